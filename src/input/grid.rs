//! A checked `[grid]`: the case, its limits, and how much of it the dispatch sees.

use std::sync::Arc;

use super::series::Series;
use crate::formats::matpower::Case;

#[derive(Clone, Debug)]
pub struct Grid {
    pub case: Arc<Case>,
    pub load_factor: Series,
    /// Both for the case's loads.
    pub price: Series,
    pub shortage_cost: Series,
    pub model: NetworkModel,
    /// For each branch.
    pub ratings: Vec<Option<Rating>>,
    pub reactive_limits: bool,
    /// For each bus: the lowest and highest voltage that is no violation.
    pub band_pu: Vec<(f64, f64)>,
    pub max_loading: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NetworkModel {
    Unconstrained,
    Dc,
    DistFlow,
}

impl NetworkModel {
    /// Whether the dispatch holds the network's own limits, and so tells each bus's load from the others.
    pub fn sees_each_bus(self) -> bool {
        match self {
            Self::Unconstrained => false,
            Self::Dc | Self::DistFlow => true,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rating {
    Amperes(f64),
    Mva(f64),
}

impl Grid {
    /// What multiplies the load that the case gives a bus.
    pub fn load_factor_at(&self, _bus: usize) -> &Series {
        &self.load_factor
    }

    /// For each bus, the bus whose balance it shares. `dc` balances each bus apart. The others carry power across an
    /// island without loss, and `distflow` bounds it by other means.
    pub fn nodes(&self) -> Vec<usize> {
        match self.model {
            NetworkModel::Dc => (0..self.case.buses.len()).collect(),
            NetworkModel::Unconstrained | NetworkModel::DistFlow => self.case.islands(),
        }
    }

    /// The most that the dispatch may send over a branch. It is infinite without a rating.
    pub fn dispatch_limit_mw(&self, branch: usize) -> f64 {
        self.rating_mva(branch).map_or(f64::INFINITY, |[from, to]| from.min(to) * self.max_loading)
    }

    /// A branch's rating in MVA at nominal voltage, at its from and to ends.
    pub fn rating_mva(&self, branch: usize) -> Option<[f64; 2]> {
        let ends = [self.case.branches[branch].from, self.case.branches[branch].to];
        Some(match self.ratings[branch]? {
            Rating::Mva(mva) => [mva; 2],
            Rating::Amperes(amperes) => {
                ends.map(|bus| 3.0_f64.sqrt() * self.case.buses[bus].base_kv * amperes / 1000.0)
            }
        })
    }
}
