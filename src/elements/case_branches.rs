//! The outages that `[grid.branch]` gives the branches of a grid's case.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::kind::{Element, Kind, Origin, Reading};
use super::site::OUTAGES;
use crate::input::{Fields, Grid, keys};
use crate::model::{Declaration, Failures, Quantity, Source};

pub const KIND: Kind = Kind { noun: Some("failing branch"), origin: Origin::Grid(read) };

pub const KEYS: keys::Kind = keys::Kind::Table(&[OUTAGES]);

/// The table whose keys stand in for any that a branch lacks.
const DEFAULT: &str = "default";

/// For each of the case's branches. At least one can fail.
#[derive(Debug)]
struct BranchOutages(Vec<Option<Failures>>);

fn read(reading: &mut Reading, fields: &Fields, grid: &Grid) -> Vec<Arc<dyn Element>> {
    let default = fields.table("branch").and_then(|all| all.table(DEFAULT));
    let (own_tables, mut failures) = (tables(reading, fields, grid), Vec::new());
    let default_mttf_h = default.as_ref().filter(|own| own.has("mttf_h")).map(|own| reading.mttf_h(own));
    let default_mttr_h = default.as_ref().and_then(|own| own.optional("mttr_h"));
    let mut is_default_half_used = false;
    for branch in 0..grid.case.branches.len() {
        let own = own_tables.get(&branch);
        let mttf_h = own.filter(|own| own.has("mttf_h")).map(|own| reading.mttf_h(own)).or(default_mttf_h.clone());
        let mttr_h = own.and_then(|own| own.optional("mttr_h")).or(default_mttr_h);
        failures.push(match (mttf_h, mttr_h) {
            (_, Some(0.0)) | (None, None) => None,
            (Some(mttf_h), Some(mttr_h)) => Some(Failures { mttf_h, mttr_h }),
            // One key is missing, which `failures` refuses. A `default` may give a repair time to only some branches.
            (mttf_h, _) => match own.filter(|own| own.has("mttf_h") || own.has("mttr_h")) {
                Some(own) => reading.failures(own),
                None => {
                    is_default_half_used |= mttf_h.is_some() || own_tables.is_empty();
                    None
                }
            },
        });
    }
    default.filter(|_| is_default_half_used).and_then(|default| reading.failures(&default));
    // A file's row for a branch that never fails has `mttr_h = 0` filled in, which a new `mttf_h` alone does not undo.
    let is_laid_over = |own: &&Fields| own.has("mttf_h") && !own.has("mttr_h") && own.optional("mttr_h").is_some();
    if let Some(Fields { path, .. }) = own_tables.values().find(is_laid_over) {
        reading.reader.warn(format!("`{path}.mttf_h` does nothing, as that branch never fails: give its `mttr_h` too"));
    }
    if failures.iter().all(Option::is_none) {
        return Vec::new();
    }
    reading.reader.grid.iter_mut().for_each(|grid| grid.has_failing_branches = true);
    vec![Arc::new(BranchOutages(failures))]
}

/// Each branch's own table, by the branch's place in the case.
fn tables<'a>(reading: &mut Reading, fields: &Fields<'a>, grid: &Grid) -> BTreeMap<usize, Fields<'a>> {
    let (case, mut by_branch, mut open) = (&grid.case, BTreeMap::<usize, Fields>::new(), Vec::new());
    let places = case.branch_places();
    let named = fields.named("branch").into_iter().filter(|(name, own)| *name != DEFAULT && own.node.table().is_some());
    for (name, own) in named {
        let problem = |message| own.problem("", message).with_key(&own.path);
        match places.get(name) {
            Some(&branch) => {
                if let Some(other) = by_branch.insert(branch, own.clone()) {
                    reading.reader.refuse(problem(format!("`{}` and `{}` are one branch", other.path, own.path)));
                }
            }
            None if case.has_open_branch(name) => open.push(own.path),
            None => {
                let names = case.branches.iter().map(|branch| branch.name.as_str()).chain([DEFAULT]);
                reading.reader.refuse(problem(format!("the case has no branch {name}")).with_choices(name, names));
            }
        }
    }
    if let Some(first) = open.first() {
        let others = if open.len() > 1 { format!(", as do {} more", open.len() - 1) } else { String::new() };
        reading.reader.warn(format!(
            "`{first}` is out of service in the case, and stays out{others}: only circuits in service are numbered"
        ));
    }
    by_branch
}

impl Element for BranchOutages {
    fn path(&self) -> &str {
        "grid.branch"
    }

    fn declare(&self, model: &mut Declaration) {
        for (branch, failures) in model.grid.into_iter().flat_map(|grid| &grid.case.branches).zip(&self.0) {
            model.begin("outages", &branch.path());
            let fleet = model.fails(failures.as_ref());
            model.model.branch_fleets.push(fleet);
            let in_service = fleet.map_or_else(|| Source::Profile(model.spread(1.0.into())), Source::UnitsUp);
            model.show_input(Quantity::IN_SERVICE, in_service, None);
        }
    }

    fn units(&self) -> usize {
        self.0.iter().flatten().count()
    }
}
