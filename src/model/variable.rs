//! A decision in each step: its bounds, what it puts into buses, and what it costs.

use super::ids::{CurveId, FleetId, LoadGroupId, LoadId, OwnerId, StateId, VariableId};
use super::metric::{Account, Metric};
use super::profile::Amount;

/// What a variable is to the tie rule and the solver paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Supply(Supply),
    Sale,
    Purchase,
    /// The power that a load is served. Its schedule holds the rest, which is unserved.
    Demand(LoadId),
    /// Energy that was owed to a load and is now unserved.
    Arrears(LoadId),
    /// Demand that is given up by agreement.
    Reduction,
    /// Power into or out of a store.
    Throughput,
    /// A state's level at the step's end.
    Level,
    /// What a store takes of a supply that is otherwise lost.
    Inflow,
    /// Power that is sent from one node to another.
    Transfer,
    /// Whether a unit is on: 0 or 1.
    Status,
    /// A unit's start or stop, which is whole wherever its status is. Its costs are for each time, not each hour.
    Switching,
    /// A flow or an angle that follows from the grid's own equations.
    Network,
    /// What a grid's bus injects whatever the dispatch. Any room above its lower bound is a last resort.
    Shunt,
    /// Output that cannot be turned down, and that an outage or a bad forecast leaves nowhere to go. It is a last resort.
    Rejection,
    /// Under `distflow`, how far a step falls short of the network's limits, in MW. It is the very last resort.
    LimitExcess,
    /// What one provider holds ready for a reserve.
    Reserve,
    /// What a reserve lacks of its requirement.
    ReserveShortfall,
    /// A little more load at a bus. It is closed except in the solve that finds that bus's price.
    PriceProbe,
    /// Anything that only its own element's rules give a meaning to. The tie rule keeps it small.
    Auxiliary,
}

impl Role {
    pub fn is_of_reserve(self) -> bool {
        matches!(self, Self::Reserve | Self::ReserveShortfall)
    }

    /// Whether using it must cost more than anything else that could be done.
    pub fn is_last_resort(self) -> bool {
        matches!(self, Self::Shunt | Self::Rejection | Self::LimitExcess)
    }
}

/// The tie rule takes supplies of the same cost by these classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Supply {
    Weather,
    Conversion,
    Plant,
    /// A generator of the grid's case.
    CasePlant,
}

/// What one unit of a variable puts into a bus.
#[derive(Clone, Copy, Debug)]
pub struct Injection {
    pub bus: usize,
    pub mw: f64,
    pub mvar: f64,
}

/// What the AC power flow makes of a variable's injections.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnGrid {
    Injects,
    /// It changes the case's own loads at these buses, each by the same share.
    ChangesLoads(LoadGroupId),
    /// The case already holds it, or the power flow works it out.
    Nothing,
}

/// Adds factor × rate × the variable's part to a metric, for each hour. Incomes and costs make up the objective.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    pub metric: Metric,
    pub part: Part,
    pub factor: f64,
    pub rate: Amount,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Used,
    /// What is left of the upper bound, which must be a profile.
    Unused,
}

impl Entry {
    /// What its rate is multiplied by in the cost of its part. `None` if it is no income or cost.
    pub fn cost_factor(&self) -> Option<f64> {
        match self.metric.account() {
            Account::Income => Some(-self.factor),
            Account::Cost => Some(self.factor),
            Account::Other => None,
        }
    }
}

/// How long a unit's status is held after it changes, from one window into the next.
#[derive(Clone, Copy, Debug)]
pub struct Commitment {
    pub min_up_h: f64,
    pub min_down_h: f64,
    /// How long it has had its status when a period begins.
    pub initial_h: f64,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub owner: OwnerId,
    /// The tie rule's weights are hashed from this, so a released one must never change.
    pub name: &'static str,
    pub role: Role,
    pub lower: Amount,
    pub upper: Amount,
    /// The bounds are then for each unit that is up.
    pub fleet: Option<FleetId>,
    /// Its pieces then set the bounds, and `upper` only caps them.
    pub curve: Option<CurveId>,
    pub injections: Vec<Injection>,
    pub on_grid: OnGrid,
    pub entries: Vec<Entry>,
    /// If it is carried from one window to the next: the least and the most that it was before a period began.
    pub initial: Option<(f64, f64)>,
    /// What it must be in a period's last step.
    pub ends_at: Option<Amount>,
    /// What a unit of it is worth in a window's last step. This guides the dispatch, and is no part of profit.
    pub end_value: Option<Amount>,
    pub commitment: Option<Commitment>,
    /// Filled in as rules are declared: the state that it is part of, and the variable that excludes it.
    pub state: Option<StateId>,
    pub opposite: Option<VariableId>,
}

impl Variable {
    /// From 0 to `upper`. It gets its owner when it is declared.
    pub fn new(name: &'static str, role: Role, upper: impl Into<Amount>) -> Self {
        Self {
            owner: OwnerId::new(0),
            name,
            role,
            lower: 0.0.into(),
            upper: upper.into(),
            fleet: None,
            curve: None,
            injections: Vec::new(),
            on_grid: OnGrid::Injects,
            entries: Vec::new(),
            initial: None,
            ends_at: None,
            end_value: None,
            commitment: None,
            state: None,
            opposite: None,
        }
    }

    pub fn down_to(self, lower: impl Into<Amount>) -> Self {
        Self { lower: lower.into(), ..self }
    }

    pub fn for_each_unit_up(self, fleet: FleetId) -> Self {
        Self { fleet: Some(fleet), ..self }
    }

    pub fn injects(mut self, bus: usize, mw: f64, mvar: f64) -> Self {
        self.injections.push(Injection { bus, mw, mvar });
        self
    }

    pub fn on_grid(self, on_grid: OnGrid) -> Self {
        Self { on_grid, ..self }
    }

    /// A rate of 0 counts nothing, and is left out.
    fn entry(mut self, entry: Entry) -> Self {
        self.entries.extend((entry.rate != Amount::Constant(0.0)).then_some(entry));
        self
    }

    pub fn counts(self, metric: Metric, rate: impl Into<Amount>) -> Self {
        self.counts_times(1.0, metric, rate)
    }

    pub fn counts_times(self, factor: f64, metric: Metric, rate: impl Into<Amount>) -> Self {
        self.entry(Entry { metric, part: Part::Used, factor, rate: rate.into() })
    }

    pub fn counts_unused(self, metric: Metric, rate: impl Into<Amount>) -> Self {
        self.entry(Entry { metric, part: Part::Unused, factor: 1.0, rate: rate.into() })
    }

    pub fn starts_at(self, value: f64) -> Self {
        Self { initial: Some((value, value)), ..self }
    }

    /// Whether its schedule holds what is left of its upper bound, and not its value.
    pub fn is_kept_as_shortfall(&self) -> bool {
        matches!(self.role, Role::Demand(_))
    }

    /// Whether it can be obliged to give power: it is a generator's output, or what a bus injects whatever the dispatch.
    pub fn may_be_forced(&self) -> bool {
        self.curve.is_some() || self.role == Role::Shunt
    }

    /// Each rate that its cost is the sum of, with what the rate is multiplied by.
    pub fn cost_rates(&self) -> impl Iterator<Item = (f64, Amount)> + '_ {
        self.entries.iter().filter_map(|entry| match entry.part {
            Part::Used => Some((entry.cost_factor()?, entry.rate)),
            Part::Unused => Some((-entry.cost_factor()?, entry.rate)),
        })
    }
}
