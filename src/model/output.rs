//! What an element shows of a sample: in `detail/`, in `explain`, and in the report's figure of the dispatch.

use super::ids::{FleetId, OwnerId, ProfileId, VariableId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quantity {
    /// As `detail/` names it, with its unit.
    pub name: &'static str,
    /// What `explain` lists it under. Empty if it lists it nowhere.
    pub words: &'static str,
    /// Whether a value of 0 is worth telling, as for an empty store.
    pub tells_zero: bool,
    /// For an input whose forecast `day-ahead` shows: what `detail/` names that.
    pub forecast: Option<&'static str>,
}

impl Quantity {
    pub const AVAILABLE: Self =
        Self::new("available_mw", "available").telling_zero().forecast_as("forecast_available_mw");
    pub const DEMAND: Self = Self::new("demand_mw", "demand").forecast_as("forecast_demand_mw");
    pub const IN_SERVICE: Self = Self::new("in_service", "");

    pub const fn new(name: &'static str, words: &'static str) -> Self {
        Self { name, words, tells_zero: false, forecast: None }
    }

    pub const fn telling_zero(self) -> Self {
        Self { tells_zero: true, ..self }
    }

    pub const fn forecast_as(self, name: &'static str) -> Self {
        Self { forecast: Some(name), ..self }
    }

    pub fn unit(&self) -> &'static str {
        match self.name.rsplit_once('_') {
            Some((_, "mw")) => "MW",
            Some((_, "mwh")) => "MWh",
            _ => "",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Source {
    Used(VariableId),
    /// What a variable leaves of its upper bound.
    Unused(VariableId),
    /// A variable's upper bound, for all its units that are up.
    Available(VariableId),
    Profile(ProfileId),
    UnitsUp(FleetId),
    /// Under `day-ahead`, a status as the first solve had it.
    Ordered(VariableId),
    /// The marginal price at a bus.
    Price(usize),
}

/// A band of the report's figure of supply and demand.
#[derive(Clone, Copy, Debug)]
pub struct Layer {
    pub name: &'static str,
    /// The MW of electricity that one unit of the output gives. It is negative for a use.
    pub mw: f64,
}

#[derive(Clone, Debug)]
pub struct Output {
    pub owner: OwnerId,
    pub quantity: Quantity,
    /// It is the sum of these, each times its factor.
    pub terms: Vec<(f64, Source)>,
    pub layer: Option<Layer>,
}
