//! The share of a sample's hours in violation: for the system, and then for each load, bus or rated branch.

use super::recorder::{Recorder, RecorderList, Slot};
use crate::checks::{Findings, ReportedLoad, rated_branches};
use crate::scenario::{LimitKind, System};

/// A row of `constraints.parquet`.
pub struct Constraint {
    pub slot: Slot,
    pub kind: LimitKind,
    pub element: String,
    /// The bus or the branch, in the case's order.
    pub place: Option<usize>,
    pub allowed: Option<f64>,
    pub enforced: bool,
    pub per_sample: bool,
}

struct Violations {
    kind: LimitKind,
    elements: usize,
    /// Whether any violation counts as the whole sample.
    per_sample: bool,
    total_hours: f64,
}

impl Recorder for Violations {
    fn name(&self) -> String {
        format!("violations/{}", self.kind.name())
    }

    fn cells(&self) -> usize {
        1 + self.elements
    }

    fn record(&self, findings: &Findings, add: &mut dyn FnMut(usize, f64)) {
        let hours = [&findings.hours[self.kind]].into_iter().chain(&findings.element_hours[self.kind]);
        for (cell, &hours) in hours.enumerate().filter(|&(_, &hours)| hours > 0.0) {
            add(cell, if self.per_sample { 1.0 } else { (hours / self.total_hours).min(1.0) });
        }
    }
}

pub fn register(list: &mut RecorderList, system: &System, loads: &[ReportedLoad]) -> Vec<Constraint> {
    let mut kinds: Vec<(LimitKind, Vec<_>)> =
        vec![(LimitKind::LossOfLoad, loads.iter().map(|load| (load.path.clone(), None)).collect())];
    if let Some(grid) = &system.grid {
        let buses = grid.case.buses.iter().enumerate().map(|(at, bus)| (format!("bus.{}", bus.number), Some(at)));
        let branch = |at: usize| (format!("branch.{}", grid.case.branches[at].name), Some(at));
        kinds.push((LimitKind::Voltage, buses.collect()));
        kinds.push((LimitKind::Thermal, rated_branches(system).into_iter().map(branch).collect()));
    }
    let mut constraints = Vec::new();
    for (kind, elements) in kinds {
        let limit = system.limits[kind];
        let (allowed, per_sample) =
            (limit.map(|limit| limit.max_probability), limit.is_some_and(|limit| limit.per_sample));
        let on_system = limit.map(|limit| limit.joint || kind == LimitKind::LossOfLoad || elements.is_empty());
        let total_hours = system.time.total_hours();
        let recorder = list.push(Box::new(Violations { kind, elements: elements.len(), per_sample, total_hours }));
        for (cell, (element, place)) in [("system".to_owned(), None)].into_iter().chain(elements).enumerate() {
            let (slot, enforced) = (Slot::new(recorder, cell), on_system == Some(cell == 0));
            constraints.push(Constraint { slot, kind, element, place, allowed, enforced, per_sample });
        }
    }
    constraints
}
