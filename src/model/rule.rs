//! What must hold in each step, beside the nodes' balances and the variables' bounds.

use std::fmt;
use std::sync::Arc;

use super::ids::{FleetId, StateId, VariableId};
use super::profile::Amount;

#[derive(Clone, Debug)]
pub enum Rule {
    State(StateId),
    OneWay(OneWay),
    /// This variable is 0 while its curve's unit is off, and at least the curve's `min_mw` while it is on.
    Switched(VariableId),
    Row(Row),
}

impl Rule {
    /// Only a row has any.
    pub fn terms(&self) -> &[Term] {
        if let Self::Row(row) = self { &row.terms } else { &[] }
    }
}

/// level(t) = retention × level(t − 1) + span × (what flows in − what flows out).
#[derive(Clone, Debug)]
pub struct State {
    pub level: VariableId,
    pub flows: Vec<(VariableId, Flow)>,
    /// The share of the level that is left after an hour.
    pub retention_per_h: f64,
    /// Whether the span is 1, and not the step's hours.
    pub per_period: bool,
    /// Figures that order like states without their names. The first in that order is the last to be emptied.
    pub precedence: Vec<f64>,
}

/// With its efficiency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flow {
    In(f64),
    Out(f64),
}

impl State {
    /// What multiplies power in the level's equation.
    pub fn span(&self, step_hours: f64) -> f64 {
        if self.per_period { 1.0 } else { step_hours }
    }

    pub fn retention(&self, step_hours: f64) -> f64 {
        self.retention_per_h.powf(step_hours)
    }

    pub fn flow_of(&self, variable: VariableId) -> Option<Flow> {
        self.flows.iter().find(|&&(other, _)| other == variable).map(|&(_, flow)| flow)
    }
}

impl Flow {
    /// What one unit of the flow adds to the level.
    pub fn gain(self, span: f64) -> f64 {
        match self {
            Self::In(efficiency) => span * efficiency,
            Self::Out(efficiency) => -(span / efficiency),
        }
    }
}

/// Two variables that must not both be above zero in a step.
#[derive(Clone, Copy, Debug)]
pub struct OneWay {
    pub first: VariableId,
    pub second: VariableId,
    /// If not, running both at once nets out at no cost, and the tie rule alone keeps them apart.
    pub needs_binary: bool,
}

/// Σ terms, against `limit`, in each step.
#[derive(Clone, Debug)]
pub struct Row {
    /// With its owner and its step, this finds the row and its dual.
    pub name: &'static str,
    /// Ends a sentence about its owner, for a solver path that cannot take it: "has a ramp limit".
    pub meaning: &'static str,
    pub terms: Vec<Term>,
    pub sense: Sense,
    /// Where it is infinite, the row says nothing.
    pub limit: Amount,
    /// Whether every whole-number solution meets it anyway, so that it only cuts off some of the relaxation.
    pub is_tightening: bool,
    /// If it is the law of one of the grid's branches, it says nothing while that is out or dark.
    pub branch: Option<usize>,
    /// A further term, for a step in which a unit may be stopped by force.
    pub if_forced: Option<(f64, VariableId)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    Equal,
    AtMost,
}

impl Row {
    /// With no terms yet, and a limit of 0.
    pub fn new(name: &'static str, meaning: &'static str) -> Self {
        let (sense, limit) = (Sense::Equal, 0.0.into());
        Self { name, meaning, terms: Vec::new(), sense, limit, is_tightening: false, branch: None, if_forced: None }
    }

    pub fn now(self, coefficient: impl Into<Coefficient>, variable: VariableId) -> Self {
        self.over(Steps::Now, coefficient, variable)
    }

    /// The variable must be carried from one window to the next.
    pub fn before(self, coefficient: impl Into<Coefficient>, variable: VariableId) -> Self {
        self.over(Steps::Previous, coefficient, variable)
    }

    pub fn over(mut self, steps: Steps, coefficient: impl Into<Coefficient>, variable: VariableId) -> Self {
        self.terms.push(Term { variable, coefficient: coefficient.into(), steps });
        self
    }

    pub fn equals(self, limit: impl Into<Amount>) -> Self {
        Self { sense: Sense::Equal, limit: limit.into(), ..self }
    }

    pub fn at_most(self, limit: impl Into<Amount>) -> Self {
        Self { sense: Sense::AtMost, limit: limit.into(), ..self }
    }

    pub fn tightening(self) -> Self {
        Self { is_tightening: true, ..self }
    }
}

#[derive(Clone, Debug)]
pub struct Term {
    pub variable: VariableId,
    pub coefficient: Coefficient,
    pub steps: Steps,
}

/// The steps of a variable that a term sums, for a row in step t.
#[derive(Clone, Debug)]
pub enum Steps {
    Now,
    Previous,
    /// Step t, and those of its window that started less than `hours` before it. With `since_failure`, none from
    /// before that fleet's unit was last down, or last had its minimum up time waived.
    Recent {
        hours: f64,
        since_failure: Option<FleetId>,
    },
    /// From the step that this lists for t, up to t. Steps before the window count as they were dispatched.
    Since(Arc<[u32]>),
}

/// It depends on nothing but the length of the row's step, or under [`Steps::Since`], of the term's own.
#[derive(Clone)]
pub enum Coefficient {
    Constant(f64),
    OfHours(Arc<dyn Fn(f64) -> f64 + Send + Sync>),
}

impl Coefficient {
    pub fn of_hours(formula: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::OfHours(Arc::new(formula))
    }

    pub fn at(&self, step_hours: f64) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::OfHours(formula) => formula(step_hours),
        }
    }
}

impl From<f64> for Coefficient {
    fn from(value: f64) -> Self {
        Self::Constant(value)
    }
}

impl fmt::Debug for Coefficient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} in a step of an hour", self.at(1.0))
    }
}
