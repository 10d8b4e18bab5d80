//! From a validated tree to a [`System`]: resolves names, reads files, and checks what involves several keys.

mod buses;
mod case_plant;
mod correlation;
mod curve;
mod elements;
mod file_checks;
mod file_clocks;
mod grid;
mod history;
mod measured;
mod plan;
mod purposes;
mod random;
mod series;
mod shared_history;
mod stepping;
mod time;
mod typical_days;
mod weather_years;
mod window;

use std::collections::HashMap;

use self::file_checks::Use;
use super::fields::Fields;
use super::files::Files;
use super::node::Node;
use super::plan::Plan;
use super::system::{Limit, LimitKind, Operation, Outages, Settings, Sharing, System};
use super::{FORMAT, Time, keys, validate};
use crate::bounds;
use crate::error::Problem;
use crate::formats::table::Purpose;

const ELEMENT_TABLES: [&str; 10] =
    ["random", "bus", "wind", "solar", "generator", "storage", "load", "link", "converter", "market"];

pub struct Builder<'a> {
    files: &'a Files,
    /// Whether `[time]` is sound, so that lengths can be checked against it.
    knows_time: bool,
    /// Whether every bus is known, which it is not if the grid's case cannot be read.
    knows_buses: bool,
    bus_index: HashMap<String, usize>,
    random_index: HashMap<String, usize>,
    /// What each random input is used for, by its path.
    input_purposes: HashMap<String, Purpose>,
    /// Whether a unit that a file states is converted, and files in different zones are refused.
    takes_files_at_their_word: bool,
    /// One for each of the system's `file_series`.
    uses: Vec<Use>,
    /// When each block of each `history` starts, by its path.
    block_starts: HashMap<String, Vec<i64>>,
    /// Set while a plan's option is read, if its replacement policy gives it outages.
    imposed_outages: Option<Outages>,
    pub system: System,
    pub plan: Option<Plan>,
    pub problems: Vec<Problem>,
}

/// Checks `typed` and builds its system. Also gives the tree with its defaults filled in.
pub fn build<'a>(typed: &Node, files: &'a Files) -> (Builder<'a>, Node) {
    let mut tree = typed.clone();
    let mut problems = Vec::new();
    if let Some(table) = tree.table_mut() {
        table.entry("campaign".into()).or_insert_with(|| Node { is_default: true, ..Node::empty_table(&typed.origin) });
    }
    validate::validate(&mut tree, &keys::ROOT, "", &mut problems);
    let root = Fields::root(&tree);
    let time = root.table("time").and_then(|fields| time::read(&fields, format(&root), &mut problems));
    let mut builder = Builder {
        files,
        knows_time: time.is_some(),
        knows_buses: true,
        bus_index: HashMap::new(),
        random_index: HashMap::new(),
        input_purposes: purposes::of_inputs(&tree),
        takes_files_at_their_word: format(&root) > 1,
        uses: Vec::new(),
        block_starts: HashMap::new(),
        system: empty_system(&root, time.unwrap_or_else(time::placeholder)),
        plan: None,
        imposed_outages: None,
        problems,
    };
    builder.all(&root);
    (builder, tree)
}

fn format(root: &Fields) -> u64 {
    root.whole("format").unwrap_or(FORMAT)
}

fn operation(root: &Fields) -> Operation {
    let word = root.table("operation").and_then(|fields| fields.text("sharing"));
    let stated = Sharing::ALL.into_iter().find(|sharing| Some(sharing.name()) == word);
    Operation {
        sharing: stated.unwrap_or(Sharing::default_in(format(root))),
        is_sharing_stated: stated.is_some(),
        renewables_first: format(root) > 1,
    }
}

fn count_elements(root: &Fields, table: &str) -> usize {
    let entries = root.node.get(table).and_then(Node::table).into_iter().flat_map(|entries| entries.values());
    entries.map(|entry| Fields::root(entry).whole("count").unwrap_or(1) as usize).sum()
}

fn empty_system(root: &Fields, time: Time) -> System {
    let campaign = root.table("campaign").unwrap_or_else(|| root.clone());
    let limits = root.table("limits");
    let limit = |kind: LimitKind| {
        let fields = limits.as_ref()?.table(kind.name())?;
        Some(Limit {
            max_probability: fields.number("max_probability"),
            per_sample: fields.text("per") == Some("sample"),
            joint: fields.flag("joint"),
        })
    };
    System {
        name: root.text("name").unwrap_or_default().to_owned(),
        time,
        settings: Settings {
            samples: campaign.whole("samples").unwrap_or(1),
            seed: campaign.whole("seed").unwrap_or(0),
            confidence: campaign.number("confidence"),
            mip_gap: campaign.number("mip_gap"),
            max_nodes: campaign.whole("max_nodes").unwrap_or(0) as i32,
            max_solve_seconds: campaign.number("max_solve_seconds"),
        },
        operation: operation(root),
        elements: 0,
        randoms: Vec::new(),
        groups: Vec::new(),
        buses: Vec::new(),
        renewables: Vec::new(),
        generators: Vec::new(),
        storages: Vec::new(),
        loads: Vec::new(),
        links: Vec::new(),
        converters: Vec::new(),
        markets: Vec::new(),
        grid: None,
        limits: LimitKind::ALL.map(limit),
        file_series: Vec::new(),
        warnings: Vec::new(),
    }
}

impl Builder<'_> {
    fn all(&mut self, root: &Fields) {
        let case = self.case(root);
        let in_case = case.as_ref().map_or(0, |case| case.buses.len() + case.branches.len() + case.generators.len());
        self.system.elements =
            in_case + ELEMENT_TABLES.into_iter().map(|table| count_elements(root, table)).sum::<usize>();
        if let Some(message) = self.past_bounds(0) {
            return self.refuse(root.table("time").unwrap_or_else(|| root.clone()).problem("steps", message));
        }
        self.randoms(root);
        self.buses(root, case.as_deref());
        self.elements(root);
        self.grid(root, case);
        self.plan = root.table("plan").map(|fields| self.read_plan(&fields));
        self.compare_clocks();
        self.warn_of_unused_randoms();
        self.warn_of_loads_that_look_electric();
        self.warn_of_typical_days(root);
    }

    /// Names the limit that the system would be past with `more` elements, if there is one.
    fn past_bounds(&self, more: usize) -> Option<String> {
        let (elements, steps) = (self.system.elements + more, self.system.steps());
        if elements > bounds::ELEMENTS {
            return Some(format!("{elements} elements are past the limit of {} elements", bounds::ELEMENTS));
        }
        (steps * elements > bounds::STEP_ELEMENTS).then(|| {
            format!(
                "{steps} steps of {elements} elements are past the limit of {} on steps times elements",
                bounds::STEP_ELEMENTS
            )
        })
    }

    fn refuse(&mut self, problem: Problem) {
        self.problems.push(problem);
    }

    fn warn(&mut self, warning: String) {
        if !self.system.warnings.contains(&warning) {
            self.system.warnings.push(warning);
        }
    }

    /// The system, or every problem in the order of the file.
    pub fn finish(mut self) -> Result<System, Vec<Problem>> {
        if self.problems.is_empty() {
            return Ok(self.system);
        }
        self.problems.sort_by_key(|problem| (problem.file().map(str::to_owned), problem.line()));
        self.problems.dedup_by_key(|problem| problem.brief());
        Err(self.problems)
    }
}
