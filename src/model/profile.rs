//! What a sample is given, step by step: profiles of weather, demand, limits and prices, and the units that are up.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::ids::{FleetId, OwnerId, ProfileId};
use crate::input::Series;

/// A bound, a price or a limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Amount {
    Constant(f64),
    Profile(ProfileId),
}

impl Amount {
    pub fn as_constant(self) -> Option<f64> {
        if let Self::Constant(value) = self { Some(value) } else { None }
    }
}

impl From<f64> for Amount {
    fn from(value: f64) -> Self {
        Self::Constant(value)
    }
}

impl From<ProfileId> for Amount {
    fn from(profile: ProfileId) -> Self {
        Self::Profile(profile)
    }
}

/// A value for each step of a sample.
#[derive(Clone, Debug)]
pub struct Profile {
    pub recipe: Recipe,
    /// Takes a fleet's units out of service wherever it is below this many MW.
    pub stands_down: Option<(FleetId, f64)>,
    /// Whether it can differ from one sample to the next.
    pub varies: bool,
}

/// Fills some steps of its second argument from its first, which holds each source's values. It may read earlier steps,
/// but no later one. It is called once for a sample, and once for each window that is forecast.
type Formula = dyn Fn(&[&[f64]], &mut [f64], Range<usize>) + Send + Sync;

#[derive(Clone)]
pub enum Recipe {
    /// A draw below `floor` counts as `floor`.
    Series {
        series: Series,
        floor: f64,
    },
    UnitsUp(FleetId),
    /// The source's value, or 0 while the fleet's one unit has failed.
    WhileUp {
        source: ProfileId,
        fleet: FleetId,
    },
    /// 1 in the steps of which this is true, and else 0.
    OfGrid(GridFlag),
    Computed {
        sources: Vec<ProfileId>,
        formula: Arc<Formula>,
    },
}

/// What the outages of branches have made of the grid in a step.
#[derive(Clone, Copy, Debug)]
pub enum GridFlag {
    AnyBranchOut,
    Split,
    /// This bus is not dark.
    Live(usize),
}

impl fmt::Debug for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Series { series, .. } => series.fmt(f),
            Self::UnitsUp(fleet) => write!(f, "the units up in {fleet:?}"),
            Self::WhileUp { source, fleet } => write!(f, "{source:?} while {fleet:?} is up"),
            Self::OfGrid(flag) => flag.fmt(f),
            Self::Computed { sources, .. } => write!(f, "computed from {sources:?}"),
        }
    }
}

/// Identical units, each of which is up or down in each step.
#[derive(Clone, Debug)]
pub struct Fleet {
    pub owner: OwnerId,
    /// Which of its table's `count` units it stands for. Each one's outages are drawn by its number.
    pub units: Range<usize>,
    pub failures: Option<Failures>,
    /// If its mean time to failure is drawn: that, in each step.
    pub drawn_mttf_h: Option<ProfileId>,
    /// Whether a unit can ever be down.
    pub can_be_down: bool,
    /// Whether the units that are up can differ from one sample to the next.
    pub varies: bool,
}

/// How often a unit fails, and how long its repair takes.
#[derive(Clone, Debug, PartialEq)]
pub struct Failures {
    pub mttf_h: Series,
    pub mttr_h: f64,
}

/// Rates of failure and repair that do not change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outages {
    pub mttf_h: f64,
    pub mttr_h: f64,
}

impl Failures {
    /// A shorter one, if it is drawn, counts as this.
    pub const SHORTEST_MTTF_H: f64 = 1e-3;

    /// `None` if the rate of failure changes.
    pub fn steady(&self) -> Option<Outages> {
        self.mttf_h.as_constant().map(|mttf_h| Outages { mttf_h, mttr_h: self.mttr_h })
    }
}

impl From<Outages> for Failures {
    fn from(outages: Outages) -> Self {
        Self { mttf_h: Series::constant(outages.mttf_h), mttr_h: outages.mttr_h }
    }
}

impl Outages {
    /// In the long run.
    pub fn share_down(&self) -> f64 {
        self.mttr_h / (self.mttf_h + self.mttr_h)
    }

    /// How much of a unit's state still shows after `hours`.
    pub fn memory(&self, hours: f64) -> f64 {
        (-hours * (self.mttf_h.recip() + self.mttr_h.recip())).exp()
    }

    /// That a unit is down, `hours` after it was known to be down or up.
    pub fn chance_down(&self, was_down: bool, hours: f64) -> f64 {
        self.share_down() + (f64::from(was_down) - self.share_down()) * self.memory(hours)
    }
}
