//! The share of a sample's hours or days in violation: for the system, and then for each load, bus or rated branch.

use super::recorder::{Recorder, RecorderList, Slot};
use crate::checks::{Findings, ReportedLoad, rated_branches};
use crate::scenario::{LimitKind, Per, System};

/// A row of `constraints.parquet`.
pub struct Constraint {
    pub slot: Slot,
    pub kind: LimitKind,
    pub element: String,
    /// The bus or the branch, in the case's order.
    pub place: Option<usize>,
    pub allowed: Option<f64>,
    pub enforced: bool,
    pub per: Per,
}

/// Turns a sample's violations of one kind into the shares that its limit bounds.
#[derive(Clone, Copy)]
pub struct Shares {
    kind: LimitKind,
    per: Per,
    /// The horizon's hours, or its days.
    total: f64,
}

impl Shares {
    pub fn new(system: &System, kind: LimitKind) -> Self {
        let per = system.per(kind);
        Self { kind, per, total: if per == Per::Day { system.time.total_days() } else { system.time.total_hours() } }
    }

    fn of(&self, hours: f64, days: impl FnOnce() -> f64) -> f64 {
        match self.per {
            _ if hours == 0.0 => 0.0,
            Per::Step => (hours / self.total).min(1.0),
            Per::Day => (days() / self.total).min(1.0),
            Per::Sample => 1.0,
        }
    }

    /// For any element being in violation.
    pub fn of_system(&self, findings: &Findings) -> f64 {
        let own = &findings.by_limit[self.kind];
        self.of(own.hours, || own.days.days)
    }
}

struct Violations {
    shares: Shares,
    elements: usize,
}

impl Recorder for Violations {
    fn name(&self) -> String {
        format!("violations/{}", self.shares.kind.name())
    }

    fn cells(&self) -> usize {
        1 + self.elements
    }

    fn record(&self, findings: &Findings, add: &mut dyn FnMut(usize, f64)) {
        let own = &findings.by_limit[self.shares.kind];
        add(0, self.shares.of_system(findings));
        for (at, &hours) in own.element_hours.iter().enumerate().filter(|&(_, &hours)| hours > 0.0) {
            add(1 + at, self.shares.of(hours, || own.element_days[at].days));
        }
    }
}

pub fn register(list: &mut RecorderList, system: &System, loads: &[ReportedLoad]) -> Vec<Constraint> {
    let mut kinds: Vec<(LimitKind, Vec<_>)> =
        vec![(LimitKind::LossOfLoad, loads.iter().map(|load| (load.path.clone(), None)).collect())];
    if let Some(grid) = system.ac_grid() {
        let buses = grid.case.buses.iter().enumerate().map(|(at, bus)| (format!("bus.{}", bus.number), Some(at)));
        let branch = |at: usize| (grid.case.branches[at].path(), Some(at));
        kinds.push((LimitKind::Voltage, buses.collect()));
        kinds.push((LimitKind::Thermal, rated_branches(system).into_iter().map(branch).collect()));
    }
    let mut constraints = Vec::new();
    for (kind, elements) in kinds {
        let limit = system.limits[kind];
        let (allowed, per) = (limit.map(|limit| limit.max_probability), system.per(kind));
        let on_system = limit.map(|limit| limit.joint || kind == LimitKind::LossOfLoad || elements.is_empty());
        let recorder = list.push(Box::new(Violations { shares: Shares::new(system, kind), elements: elements.len() }));
        for (cell, (element, place)) in [("system".to_owned(), None)].into_iter().chain(elements).enumerate() {
            let (slot, enforced) = (Slot::new(recorder, cell), on_system == Some(cell == 0));
            constraints.push(Constraint { slot, kind, element, place, allowed, enforced, per });
        }
    }
    constraints
}
