//! One sample in full, step by step: the rows of `detail/`, and what `explain` and the report show.

use super::{LOST_LOAD_MW, Outcome};
use crate::dispatch::Schedule;
use crate::grid::{Flows, Network, TOLERANCE};
use crate::sample::{Conditions, Draws};
use crate::scenario::{Grid, LimitKind, System};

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
        let (threes, twos) = (
            system.renewables.len() + system.storages.len(),
            system.generators.len() + system.loads.len() + system.markets.len(),
        );
        ((on_grid + 3 * threes + 2 * twos + system.randoms.len() + system.links.len() + system.converters.len())
            * system.steps()) as u64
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

    /// Units that share a table are summed.
    fn add(&mut self, element: &str, quantity: &'static str, values: impl IntoIterator<Item = f64>) {
        match self.traces.iter_mut().rev().take(2).find(|trace| trace.element == element && trace.quantity == quantity)
        {
            Some(trace) => trace.values.iter_mut().zip(values).for_each(|(sum, value)| *sum += value),
            None => {
                self.traces.push(Trace { element: element.to_owned(), quantity, values: values.into_iter().collect() })
            }
        }
    }

    /// A sample whose dispatch failed has only these.
    pub fn inputs(&mut self, system: &System, draws: &Draws, conditions: &Conditions) {
        system
            .randoms
            .iter()
            .zip(&draws.values)
            .for_each(|(input, values)| self.add(&format!("random.{}", input.name), "value", values.clone()));
        system
            .renewables
            .iter()
            .zip(&conditions.available_mw)
            .for_each(|(plant, values)| self.add(&plant.site.path, "available_mw", values.clone()));
        system
            .loads
            .iter()
            .zip(&conditions.demand_mw)
            .for_each(|(load, values)| self.add(&load.site.path, "demand_mw", values.clone()));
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
        for (at, plant) in system.renewables.iter().enumerate() {
            self.add(&plant.site.path, "output_mw", schedule.renewable_mw[at].clone());
            self.add(
                &plant.site.path,
                "spilled_mw",
                conditions.available_mw[at]
                    .iter()
                    .zip(&schedule.renewable_mw[at])
                    .map(|(available, output)| available - output),
            );
        }
        for (at, generator) in system.generators.iter().enumerate() {
            self.add(&generator.site.path, "output_mw", schedule.output_mw[at].clone());
            self.add(&generator.site.path, "on", schedule.units_on(at, conditions).iter().copied().map(f64::from));
        }
        for (at, storage) in system.storages.iter().enumerate() {
            self.add(&storage.site.path, "charge_mw", schedule.charge_mw[at].clone());
            self.add(&storage.site.path, "discharge_mw", schedule.discharge_mw[at].clone());
            self.add(&storage.site.path, "level_mwh", schedule.level_mwh[at].clone());
        }
        for (load, unserved_mw) in system.loads.iter().zip(&schedule.unserved_mw) {
            self.add(&load.site.path, "unserved_mw", unserved_mw.clone());
            let lost = unserved_mw
                .iter()
                .enumerate()
                .filter(|&(_, &mw)| mw > LOST_LOAD_MW && system.is_electric(load.site.bus));
            self.violations.extend(lost.map(|(step, &value)| Violation {
                step,
                kind: LimitKind::LossOfLoad,
                element: load.site.path.clone(),
                value,
                limit: 0.0,
            }));
        }
        system
            .links
            .iter()
            .zip(&schedule.flow_mw)
            .for_each(|(link, values)| self.add(&link.path, "flow_mw", values.clone()));
        system
            .converters
            .iter()
            .zip(&schedule.input_mw)
            .for_each(|(converter, values)| self.add(&converter.site.path, "input_mw", values.clone()));
        for (at, market) in system.markets.iter().enumerate() {
            self.add(&market.site.path, "buy_mw", schedule.buy_mw[at].clone());
            self.add(&market.site.path, "sell_mw", schedule.sell_mw[at].clone());
        }
        self.violations.sort_by_key(|violation| (violation.step, violation.kind));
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
