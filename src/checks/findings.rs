//! Where and when one sample broke a limit: what the recorders are given.

use crate::input::{DayCount, NetworkModel};
use crate::model::{LoadId, VariableId};
use crate::scenario::{LimitKind, PerLimit, System};

/// Hours and days count as often as their step's weight. A list is empty if none of its members has anything to report.
#[derive(Default)]
pub struct Findings {
    pub by_limit: PerLimit<Violations>,
    /// For each reported load, and each reported area.
    pub loads: Vec<LoadFindings>,
    pub areas: Vec<LoadFindings>,
    pub events: Vec<LostLoadEvent>,
    /// For each step that loses load, how much.
    pub lost_mw: Vec<f64>,
    pub excesses: [Excess; Harm::ALL.len()],
    /// Of the ranked elements that are seldom out, those that were.
    pub seldom_out: Vec<usize>,
    /// For each step, the price of electricity weighted by demand, or with no demand, the mean over the buses.
    pub step_prices: Vec<f64>,
    /// For each bus, its mean price over the hours.
    pub bus_prices: Vec<f64>,
}

/// Of one kind of limit. A grid's days are counted only where its limit is `per = "day"`.
#[derive(Default)]
pub struct Violations {
    /// The steps in which any element is in violation, in order, and their hours and days.
    pub steps: Vec<usize>,
    pub hours: f64,
    pub days: DayCount,
    /// Those of each reported load, of each bus, or of each rated branch.
    pub element_hours: Vec<f64>,
    pub element_days: Vec<DayCount>,
}

#[derive(Clone, Copy, Default)]
pub struct LoadFindings {
    pub unserved_mwh: f64,
    pub hours: f64,
    pub days: f64,
    pub events: f64,
}

/// An unbroken run of steps that lose load, within one period. Its figures are those of one time that it happens.
#[derive(Clone, Copy, Default)]
pub struct LostLoadEvent {
    pub first_step: usize,
    /// How many times it counts.
    pub weight: f64,
    pub hours: f64,
    pub unserved_mwh: f64,
    pub peak_mw: f64,
}

/// What elements are ranked by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Harm {
    UnservedEnergy,
    Overload,
}

impl Harm {
    pub const ALL: [Self; 2] = [Self::UnservedEnergy, Self::Overload];

    /// Of its excess, as `summary.parquet` names it.
    pub fn name(self) -> &'static str {
        match self {
            Self::UnservedEnergy => "excess_unserved_mwh",
            Self::Overload => "excess_overload_hours",
        }
    }

    pub fn unit(self) -> &'static str {
        match self {
            Self::UnservedEnergy => "MWh",
            Self::Overload => "h",
        }
    }
}

/// One sample's harm of one kind.
#[derive(Default)]
pub struct Excess {
    pub total: f64,
    /// For one unit of each of the ranked elements. Empty if there was no harm.
    pub by_element: Vec<f64>,
}

impl Findings {
    pub(super) fn clear(&mut self) {
        for kind in LimitKind::ALL {
            let own = &mut self.by_limit[kind];
            (own.hours, own.days) = Default::default();
            own.steps.clear();
            own.element_hours.clear();
            own.element_days.clear();
        }
        self.loads.clear();
        self.areas.clear();
        self.events.clear();
        self.lost_mw.clear();
        self.seldom_out.clear();
        self.step_prices.clear();
        self.bus_prices.clear();
        for excess in &mut self.excesses {
            excess.total = 0.0;
            excess.by_element.clear();
        }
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

/// The areas that have a load, by name, and the area of each load. An area is one of the case's, or else a bus. Both
/// lists are empty if there is only one.
pub fn reported_areas(system: &System, loads: &[ReportedLoad]) -> (Vec<String>, Vec<usize>) {
    let name = |load: &ReportedLoad| {
        let declared = &system.model.loads[load.parts[0]];
        let Some(grid) = system.grid.as_ref().filter(|grid| declared.bus < grid.case.buses.len()) else {
            return system.buses[declared.bus].name.clone();
        };
        match grid.model {
            // Its loads are shed as one, whatever their areas.
            NetworkModel::Unconstrained => "the grid".to_owned(),
            _ => format!("area {}", grid.case.buses[declared.bus].area),
        }
    };
    let mut names = indexmap::IndexSet::new();
    let area_of_load = loads.iter().map(|load| names.insert_full(name(load)).0).collect();
    if names.len() > 1 { (names.into_iter().collect(), area_of_load) } else { Default::default() }
}

/// The branches that have a rating, if there is a power flow to judge them by.
pub fn rated_branches(system: &System) -> Vec<usize> {
    system
        .ac_grid()
        .into_iter()
        .flat_map(|grid| (0..grid.ratings.len()).filter(|&branch| grid.ratings[branch].is_some()))
        .collect()
}
