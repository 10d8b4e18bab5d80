//! The ways to a sample's optimum, and how one says that it cannot take a model.

use crate::input::NetworkModel;
use crate::model::{Model, Rule};
use crate::scenario::System;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SolverPath {
    /// The rule of `policy = "adequacy"`, by a flow in the steps that need one.
    Adequacy,
    MeritOrder,
    MinCostFlow,
    WarmLp,
    Milp,
    Reference,
}

impl SolverPath {
    /// From the fastest to the most general.
    pub const ALL: [Self; 6] =
        [Self::Adequacy, Self::MeritOrder, Self::MinCostFlow, Self::WarmLp, Self::Milp, Self::Reference];

    pub fn name(self) -> &'static str {
        match self {
            Self::Adequacy => "adequacy",
            Self::MeritOrder => "merit_order",
            Self::MinCostFlow => "min_cost_flow",
            Self::WarmLp => "warm_lp",
            Self::Milp => "milp",
            Self::Reference => "reference",
        }
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::Adequacy => "the adequacy rule",
            Self::MeritOrder => "merit order",
            Self::MinCostFlow => "min-cost flow",
            Self::WarmLp => "warm LP",
            Self::Milp => "MILP",
            Self::Reference => "the reference solver",
        }
    }

    /// Whichever of the two is the more general.
    fn or_slower(self, other: Self) -> Self {
        Self::ALL.into_iter().rfind(|&path| path == self || path == other).unwrap_or(self)
    }
}

/// What it took to solve some steps, and how near the optimum that came.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Effort {
    /// The most general that was needed.
    pub path: SolverPath,
    /// How much more the optimum may earn.
    pub profit_gap: f64,
    /// Whether a search ran out of nodes or time before its gap was met.
    pub is_cut_short: bool,
    /// Whether any price is only near the marginal cost, as load was put before a reserve that is worth more.
    pub has_rough_prices: bool,
}

impl Effort {
    /// For the optimum itself.
    pub fn on(path: SolverPath) -> Self {
        Self { path, profit_gap: 0.0, is_cut_short: false, has_rough_prices: false }
    }

    /// Takes in that of further steps.
    pub fn add(&mut self, other: Self) {
        *self = Self { profit_gap: self.profit_gap + other.profit_gap, ..self.or_worse(other) };
    }

    /// For two solves of the same steps.
    pub fn or_worse(self, other: Self) -> Self {
        Self {
            path: self.path.or_slower(other.path),
            profit_gap: self.profit_gap.max(other.profit_gap),
            is_cut_short: self.is_cut_short || other.is_cut_short,
            has_rough_prices: self.has_rough_prices || other.has_rough_prices,
        }
    }
}

/// Why a path cannot take a model, as a sentence that names the element.
pub type Refusal = String;

/// For a path that knows balances, states and directions, and no other row.
pub fn refuse_other_rows(system: &System) -> Result<(), Refusal> {
    match system.network_model() {
        NetworkModel::Unconstrained | NetworkModel::Zonal | NetworkModel::DistFlow => {}
        NetworkModel::Dc => return Err("the grid's dispatch is dc".into()),
    }
    let model: &Model = &system.model;
    for (owner, rule) in &model.rules {
        let meaning = match rule {
            Rule::State(_) | Rule::OneWay(_) => continue,
            Rule::Row(row) if row.is_tightening => continue,
            Rule::Row(row) => row.meaning,
            Rule::Switched(_) => "has commitment",
        };
        return Err(format!("{} {meaning}", model.path(*owner)));
    }
    Ok(())
}
