//! One sample in full, step by step: the rows of `detail/`, and what `explain` and the report show.

use super::{LOST_LOAD_MW, Outcome};
use crate::dispatch::Schedule;
use crate::grid::{Flows, Network, TOLERANCE};
use crate::input::Grid;
use crate::model::{Model, Output};
use crate::sample::{Conditions, Draws};
use crate::scenario::{LimitKind, System};

/// NaN stands for a value that does not exist, such as a voltage in a step with no solution.
pub struct Trace {
    pub element: String,
    pub quantity: &'static str,
    pub values: Vec<f64>,
}

pub struct Violation {
    pub step: usize,
    pub kind: LimitKind,
    /// `system` for a step with no power-flow solution.
    pub element: String,
    /// Unserved MW, p.u., or loading.
    pub value: f64,
    pub limit: f64,
}

pub struct Replay {
    pub outcome: Outcome,
    pub traces: Vec<Trace>,
    /// By step.
    pub violations: Vec<Violation>,
    /// Elements with units down: how many in each step.
    pub outages: Vec<Trace>,
}

impl Replay {
    /// An upper bound on a sample's rows of detail.
    pub fn rows(system: &System) -> u64 {
        let on_grid = system.grid.as_ref().map_or(0, |grid| grid.case.buses.len() + 2 * grid.case.branches.len());
        let shown = system.randoms.len() + system.model.inputs.len() + system.model.outputs.len();
        ((on_grid + shown) * system.steps()) as u64
    }

    pub fn new(outcome: Outcome) -> Self {
        Self { outcome, traces: Vec::new(), violations: Vec::new(), outages: Vec::new() }
    }

    pub fn find(&self, element: &str, quantity: &str) -> Option<&[f64]> {
        self.traces
            .iter()
            .find(|trace| trace.element == element && trace.quantity == quantity)
            .map(|trace| &trace.values[..])
    }

    fn add(&mut self, element: &str, quantity: &'static str, values: impl IntoIterator<Item = f64>) {
        self.traces.push(Trace { element: element.to_owned(), quantity, values: values.into_iter().collect() })
    }

    fn show(&mut self, system: &System, outputs: &[Output], conditions: &Conditions, schedule: &Schedule) {
        let model: &Model = &system.model;
        for Output { owner, quantity, terms, .. } in outputs {
            let value = |step| {
                terms.iter().map(|&(factor, source)| factor * schedule.read(model, conditions, source, step)).sum()
            };
            self.add(model.path(*owner), quantity.name, (0..system.steps()).map(value));
        }
    }

    /// A sample whose dispatch failed has only these.
    pub fn inputs(&mut self, system: &System, draws: &Draws, conditions: &Conditions, schedule: &Schedule) {
        system
            .randoms
            .iter()
            .zip(&draws.values)
            .for_each(|(input, values)| self.add(&format!("random.{}", input.name), "value", values.clone()));
        self.show(system, &system.model.inputs, conditions, schedule);
        let fallible = crate::sample::fallible(system);
        for outage in &draws.outages {
            let element = fallible[outage.place].path;
            if self.outages.last().is_none_or(|trace| trace.element != element) {
                self.outages.push(Trace {
                    element: element.to_owned(),
                    quantity: "units_down",
                    values: vec![0.0; system.steps()],
                });
            }
            if let Some(trace) = self.outages.last_mut() {
                trace.values[outage.steps.clone()].iter_mut().for_each(|down| *down += 1.0);
            }
        }
    }

    pub fn dispatch(&mut self, system: &System, conditions: &Conditions, schedule: &Schedule) {
        let model = &system.model;
        self.show(system, &model.outputs, conditions, schedule);
        for load in model.loads.iter().filter(|load| load.is_electric()) {
            let each = (0..system.steps()).map(|step| (step, schedule.unserved_mw(load, step)));
            self.violations.extend(each.filter(|&(_, mw)| mw > LOST_LOAD_MW).map(|(step, value)| Violation {
                step,
                kind: LimitKind::LossOfLoad,
                element: model.path(load.owner).to_owned(),
                value,
                limit: 0.0,
            }));
        }
        self.violations.sort_by_key(|violation| (violation.step, violation.kind.rank()));
    }

    /// Batches come in order, and before any other trace.
    pub fn flows(&mut self, grid: &Grid, network: &Network, flows: &Flows) {
        let case = &grid.case;
        if flows.steps.start == 0 {
            case.buses.iter().for_each(|bus| self.add(&format!("bus.{}", bus.number), "voltage_pu", []));
            case.branches.iter().for_each(|branch| {
                ["current_a", "loading"]
                    .into_iter()
                    .for_each(|quantity| self.add(&format!("branch.{}", branch.name), quantity, []))
            });
        }
        let (buses, branches) = self.traces.split_at_mut(case.buses.len());
        for (lane, step) in flows.steps.clone().enumerate() {
            let if_solved = |value: f64| if flows.solved[lane] { value } else { f64::NAN };
            let mut report = |kind, element: &str, value, limit| {
                self.violations.push(Violation { step, kind, element: element.to_owned(), value, limit })
            };
            if !flows.solved[lane] {
                report(LimitKind::Voltage, "system", f64::NAN, f64::NAN);
                report(LimitKind::Thermal, "system", f64::NAN, f64::NAN);
            }
            for ((trace, voltage), &(low, high)) in buses.iter_mut().zip(&flows.voltage_pu).zip(&grid.band_pu) {
                let voltage = if_solved(voltage.0[lane]);
                trace.values.push(voltage);
                if (low - voltage).max(voltage - high) > TOLERANCE {
                    report(LimitKind::Voltage, &trace.element, voltage, if voltage < low { low } else { high });
                }
            }
            for (branch, traces) in branches.chunks_mut(2).enumerate() {
                let loading = grid.ratings[branch].map_or(f64::NAN, |_| if_solved(flows.loading[branch].0[lane]));
                traces[0].values.push(if_solved(flows.current_a(network, branch, lane)));
                traces[1].values.push(loading);
                if loading > grid.max_loading + TOLERANCE {
                    report(LimitKind::Thermal, &traces[1].element, loading, grid.max_loading);
                }
            }
        }
    }
}
