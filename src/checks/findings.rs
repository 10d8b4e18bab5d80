//! Where and when one sample broke a limit: what the recorders are given.

use crate::model::{LoadId, VariableId};
use crate::scenario::{LimitKind, PerLimit, System};

/// Hours count as often as their step's weight. A list by element is empty if none of them has anything to report.
#[derive(Default)]
pub struct Findings {
    /// The steps in which any element is in violation, in order, and their hours.
    pub steps: PerLimit<Vec<usize>>,
    pub hours: PerLimit<f64>,
    /// The hours in violation of each reported load, of each bus, and of each rated branch.
    pub element_hours: PerLimit<Vec<f64>>,
    /// For each reported load.
    pub loads: Vec<LoadFindings>,
}

#[derive(Clone, Copy)]
pub struct LoadFindings {
    pub unserved_mwh: f64,
    pub hours: f64,
    pub events: f64,
}

impl Findings {
    pub(super) fn clear(&mut self) {
        for kind in LimitKind::ALL {
            self.steps[kind].clear();
            self.hours[kind] = 0.0;
            self.element_hours[kind].clear();
        }
        self.loads.clear();
    }
}

/// An electric load, as results list it.
pub struct ReportedLoad {
    pub path: String,
    /// There are several only for a case's islands, whose loads report as one.
    pub parts: Vec<LoadId>,
    /// The variables whose sum is its unserved power.
    pub unserved: Vec<VariableId>,
}

pub fn reported_loads(system: &System) -> Vec<ReportedLoad> {
    let model = &system.model;
    let electric: Vec<LoadId> = model.loads.indices().filter(|&load| model.loads[load].is_electric()).collect();
    let path = |load: LoadId| model.path(model.loads[load].owner);
    let reported = |parts: &[LoadId]| ReportedLoad {
        path: path(parts[0]).to_owned(),
        parts: parts.to_vec(),
        unserved: parts.iter().flat_map(|&load| model.loads[load].unserved.iter().copied()).collect(),
    };
    electric.chunk_by(|&a, &b| path(a) == path(b)).map(reported).collect()
}

/// The branches that have a rating.
pub fn rated_branches(system: &System) -> Vec<usize> {
    system
        .grid
        .iter()
        .flat_map(|grid| (0..grid.ratings.len()).filter(|&branch| grid.ratings[branch].is_some()))
        .collect()
}
