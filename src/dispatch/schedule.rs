//! One sample's operation, step by step.

use super::SolverPath;
use super::layout::{Layout, Role};
use super::program::Program;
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

    /// Writes the solution `x` of `program` into its window's steps.
    pub(super) fn record(&mut self, layout: &Layout, program: &Program, x: &[f64]) {
        // What a solver leaves within its tolerance of a bound is at that bound.
        const SNAP: f64 = 1e-9;
        let (steps, window) = (program.steps(), || program.window.clone());
        for (block, &role) in layout.blocks.iter().enumerate() {
            let columns = block * steps..(block + 1) * steps;
            let bounded = x[columns.clone()].iter().zip(&program.lower[columns.clone()]).zip(&program.upper[columns]);
            let values = bounded.map(|((&x, &lower), &upper)| {
                (
                    if x < lower + SNAP {
                        lower
                    } else if x > upper - SNAP {
                        upper
                    } else {
                        x
                    },
                    upper,
                )
            });
            let (trace, combine): (_, fn(f64, f64, f64) -> f64) = match role {
                Role::Renewable(at) => (&mut self.renewable_mw[at], |_, x, _| x),
                Role::Segment(at, 0) => (&mut self.output_mw[at], |_, x, _| x),
                Role::Segment(at, _) => (&mut self.output_mw[at], |sum, x, _| sum + x),
                Role::Charge(at) => (&mut self.charge_mw[at], |_, x, _| x),
                Role::Discharge(at) => (&mut self.discharge_mw[at], |_, x, _| x),
                Role::Level(at) => (&mut self.level_mwh[at], |_, x, _| x),
                Role::Served(at) => (&mut self.unserved_mw[at], |_, x, demand| demand - x),
                Role::Forward(at) => (&mut self.flow_mw[at], |_, x, _| x),
                Role::Backward(at) => (&mut self.flow_mw[at], |forward, x, _| forward - x),
                Role::Input(at) => (&mut self.input_mw[at], |_, x, _| x),
                Role::Buy(at) => (&mut self.buy_mw[at], |_, x, _| x),
                Role::Sell(at) => (&mut self.sell_mw[at], |_, x, _| x),
                Role::On(at) => {
                    self.on[at][window()].iter_mut().zip(values).for_each(|(on, (x, _))| *on = x.round() as u16);
                    continue;
                }
                _ => continue,
            };
            trace[window()].iter_mut().zip(values).for_each(|(value, (x, upper))| *value = combine(*value, x, upper));
        }
    }
}
