//! A checked scenario: names are indices, lengths agree and ranges hold. Nothing downstream checks again.
//!
//! Each kind of element is sorted by name, so the order of a file's tables changes nothing.

use super::limits::{Limit, LimitKind, Per, PerLimit};
use crate::elements::Elements;
use crate::input::{Bus, FileSeries, Grid, Group, NetworkModel, RandomInput, Time};
use crate::model::{Declaration, Metric, Model, Policy, Reported};

#[derive(Clone, Debug)]
pub struct System {
    pub name: String,
    pub time: Time,
    pub settings: CampaignSettings,
    pub operation: Operation,
    /// Its elements, as the limits on input count them.
    pub size: usize,
    /// An input comes after any that its parameters use.
    pub randoms: Vec<RandomInput>,
    /// Every input with a normal process is in exactly one.
    pub groups: Vec<Group>,
    /// A grid's buses come first, in the case's order.
    pub buses: Vec<Bus>,
    pub grid: Option<Grid>,
    pub elements: Elements,
    /// What the elements have declared. This, and not they, is what a sample is solved and judged by.
    pub model: Model,
    pub limits: PerLimit<Option<Limit>>,
    pub file_series: Vec<FileSeries>,
    pub warnings: Vec<String>,
    /// The one of them that says so, if it has a forecast and its policy is `foresight`.
    pub unused_forecast: Option<String>,
}

/// How the system is run, and what settles a choice between dispatches that are equally good.
#[derive(Clone, Copy, Debug)]
pub struct Operation {
    pub policy: Policy,
    pub sharing: Sharing,
    /// If not, the scenario's format has chosen it.
    pub is_sharing_stated: bool,
    /// Whether wind and sun run before other plant of the same cost. If not, plant runs in order of name.
    pub renewables_first: bool,
    pub has_prices: bool,
}

/// Who loses load within a step, where the cost is the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    ByName,
    /// Equal shares of demand, as far as the network allows.
    ProRata,
    /// No node sheds load in order to export. Beyond that, pro rata.
    Local,
}

impl Sharing {
    pub const ALL: [Self; 3] = [Self::ByName, Self::ProRata, Self::Local];

    pub fn name(self) -> &'static str {
        match self {
            Self::ByName => "by-name",
            Self::ProRata => "pro-rata",
            Self::Local => "local",
        }
    }

    pub fn default_in(format: u64) -> Self {
        if format == 1 { Self::ByName } else { Self::Local }
    }
}

/// `[campaign]`.
#[derive(Clone, Copy, Debug)]
pub struct CampaignSettings {
    pub samples: u64,
    pub seed: u64,
    pub confidence: f64,
    pub mip_gap: f64,
    pub commitment_gap: f64,
    pub max_nodes: i32,
    pub max_solve_seconds: f64,
}

impl CampaignSettings {
    pub fn default_commitment_gap(format: u64) -> f64 {
        if format == 1 { 0.0 } else { 0.01 }
    }
}

/// Why a scenario has no figure that counts days.
pub(super) const NO_DAYS: &str = ", as its weighted steps are not whole days";

impl System {
    pub fn steps(&self) -> usize {
        self.time.steps()
    }

    pub fn grid_buses(&self) -> usize {
        self.grid.as_ref().map_or(0, |grid| grid.case.buses.len())
    }

    /// The grid, if each step gets an AC power flow on it.
    pub fn ac_grid(&self) -> Option<&Grid> {
        self.grid.as_ref().filter(|_| self.operation.policy != Policy::Adequacy)
    }

    /// What the chance of a kind of violation is a share of.
    pub fn per(&self, kind: LimitKind) -> Per {
        self.limits[kind].map_or(Per::Step, |limit| limit.per)
    }

    pub fn network_model(&self) -> NetworkModel {
        self.grid.as_ref().map_or(NetworkModel::Unconstrained, |grid| grid.model)
    }

    /// For each bus, the bus that it shares a balance with if the grid's own equations are left out: only links then
    /// keep buses apart.
    pub fn nodes_apart_from_grid(&self) -> Vec<usize> {
        let mut nodes = self.model.nodes.clone();
        if let Some(grid) = self.grid.as_ref().filter(|grid| grid.model.sees_each_bus()) {
            nodes[..grid.case.buses.len()].copy_from_slice(&grid.case.islands());
        }
        nodes
    }

    /// Makes the model that of the elements as they now are.
    pub fn declare(&mut self) {
        let Operation { policy, has_prices, .. } = self.operation;
        self.model =
            self.elements.declare(Declaration::new(&self.time, &self.buses, self.grid.as_ref(), policy), has_prices);
    }

    /// Whether `samples/` has this column.
    pub fn reports(&self, metric: Metric) -> bool {
        match metric.reported() {
            Reported::Always => true,
            Reported::IfDeclared => self.model.metrics.contains(&metric),
            Reported::OnGrid => self.grid.is_some(),
        }
    }

    /// Why no sample can have a value of a metric, if none can. It ends "this scenario has no `metric`".
    pub fn lacks(&self, metric: Metric) -> Option<&'static str> {
        match self.operation.policy.measures(metric) {
            false => Some(" under `policy = \"adequacy\"`, which counts only lost load"),
            true if metric == Metric::LossOfLoadDays && !self.time.has_days() => Some(NO_DAYS),
            true if metric == Metric::AveragePrice && !self.operation.has_prices => {
                Some(" without `operation.prices = true`")
            }
            true => (!self.reports(metric)).then_some(""),
        }
    }

    /// Likewise, for the chance of a kind of violation. It ends a sentence that begins with the kind's name.
    pub fn cannot_judge(&self, kind: LimitKind) -> Option<&'static str> {
        match &self.grid {
            _ if kind == LimitKind::LossOfLoad || self.ac_grid().is_some() => None,
            Some(_) => Some("needs a power flow, and `policy = \"adequacy\"` runs none"),
            None => Some("needs a `[grid]`"),
        }
    }

    /// If not, every sample is the same, and one gives the exact answer.
    pub fn is_random(&self) -> bool {
        self.model.is_random()
    }
}
