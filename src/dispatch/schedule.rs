//! One sample's operation, step by step.

use super::SolverPath;
use crate::sample::Conditions;
use crate::scenario::System;

/// Each list follows the system's list of that kind of element.
#[derive(Clone)]
pub struct Schedule {
    pub renewable_mw: Vec<Vec<f64>>,
    pub output_mw: Vec<Vec<f64>>,
    /// Empty for a generator without commitment: see [`Schedule::units_on`].
    pub(super) on: Vec<Vec<u16>>,
    pub charge_mw: Vec<Vec<f64>>,
    pub discharge_mw: Vec<Vec<f64>>,
    /// At the end of each step.
    pub level_mwh: Vec<Vec<f64>>,
    pub unserved_mw: Vec<Vec<f64>>,
    /// At the sending end; negative from `to` to `from`.
    pub flow_mw: Vec<Vec<f64>>,
    pub input_mw: Vec<Vec<f64>>,
    pub buy_mw: Vec<Vec<f64>>,
    pub sell_mw: Vec<Vec<f64>>,
    /// The most general path that any window needed.
    pub path: SolverPath,
}

impl Schedule {
    pub(super) fn new(system: &System) -> Self {
        let traces = |count: usize| vec![vec![0.0; system.steps()]; count];
        Self {
            renewable_mw: traces(system.renewables.len()),
            output_mw: traces(system.generators.len()),
            on: system
                .generators
                .iter()
                .map(|generator| vec![0; if generator.committed { system.steps() } else { 0 }])
                .collect(),
            charge_mw: traces(system.storages.len()),
            discharge_mw: traces(system.storages.len()),
            level_mwh: traces(system.storages.len()),
            unserved_mw: traces(system.loads.len()),
            flow_mw: traces(system.links.len()),
            input_mw: traces(system.converters.len()),
            buy_mw: traces(system.markets.len()),
            sell_mw: traces(system.markets.len()),
            path: SolverPath::MeritOrder,
        }
    }

    /// How many of a generator's units are on. One without commitment is on unless it has failed.
    pub fn units_on<'a>(&'a self, generator: usize, conditions: &'a Conditions) -> &'a [u16] {
        if self.on[generator].is_empty() { &conditions.units_up[generator] } else { &self.on[generator] }
    }
}
