//! One sample in full, step by step: the rows of `detail/`, and what `explain` and the report show.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::{LOST_LOAD_MW, Outcome};
use crate::dispatch::Schedule;
use crate::grid::{Flows, Network, TOLERANCE};
use crate::input::Grid;
use crate::model::{Model, Output, Policy};
use crate::sample::{Conditions, Draws, GridState, Outlook, Spell};
use crate::scenario::{LimitKind, System};

/// The quantities of a random input.
const DRAWN: &str = "value";
const FORECAST: &str = "forecast";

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
    /// Those that the traces cover.
    pub steps: Range<usize>,
    pub traces: Vec<Trace>,
    /// By step.
    pub violations: Vec<Violation>,
    /// By element, the steps of each time that a unit is down.
    outages: Vec<(String, Vec<Range<usize>>)>,
    spells: Vec<Spell>,
}

/// One that has been drawn and dispatched.
pub type Sample<'a> = (&'a Draws, &'a Conditions, &'a Schedule);

impl Replay {
    /// An upper bound on a sample's rows of detail.
    pub fn rows(system: &System) -> u64 {
        let on_grid = system.ac_grid().map_or(0, |grid| grid.case.buses.len() + 2 * grid.case.branches.len());
        let with_forecasts = if system.model.policy == Policy::DayAhead { 2 } else { 1 };
        let shown = with_forecasts * (system.randoms.len() + system.model.inputs.len()) + system.model.outputs.len();
        ((on_grid + shown) * system.steps()) as u64
    }

    pub fn new(outcome: Outcome) -> Self {
        Self {
            outcome,
            steps: 0..0,
            traces: Vec::new(),
            violations: Vec::new(),
            outages: Vec::new(),
            spells: Vec::new(),
        }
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

    fn show(&mut self, model: &Model, outputs: &[Output], conditions: &Conditions, schedule: &Schedule) {
        for output in outputs {
            let values = self.steps.clone().map(|step| schedule.show(model, conditions, output, step));
            self.add(model.path(output.owner), output.quantity.name, values);
        }
    }

    /// What the first solve saw of each step, in the last window that held it.
    fn show_forecasts(&mut self, system: &System, (draws, conditions, schedule): Sample) {
        for (input, values) in system.randoms.iter().zip(&draws.forecasts) {
            self.add(&format!("random.{}", input.name), FORECAST, values[self.steps.clone()].iter().copied());
        }
        let (model, first, mut outlook) = (&system.model, self.traces.len(), Outlook::new(&system.model, conditions));
        let inputs = || model.inputs.iter().filter_map(|input| Some((input, input.quantity.forecast?)));
        inputs().for_each(|(input, name)| self.add(model.path(input.owner), name, []));
        for (window, own) in system.time.windows_with_their_own_steps() {
            let (forecast, steps) =
                (outlook.of_window(window), own.start.max(self.steps.start)..own.end.min(self.steps.end));
            for (trace, (input, _)) in self.traces[first..].iter_mut().zip(inputs()) {
                trace.values.extend(steps.clone().map(|step| schedule.show(model, forecast, input, step)));
            }
        }
    }

    /// Each input that has a forecast: the trace of its outcome, and then that of its forecast.
    pub fn beside_forecasts<'a>(&'a self, model: &Model) -> Vec<[&'a Trace; 2]> {
        let mut names: HashMap<&str, &str> =
            model.inputs.iter().filter_map(|own| Some((own.quantity.name, own.quantity.forecast?))).collect();
        names.insert(DRAWN, FORECAST);
        let traces: HashMap<_, _> = self.traces.iter().map(|own| ((own.element.as_str(), own.quantity), own)).collect();
        let pair = |own: &'a Trace| Some([own, *traces.get(&(own.element.as_str(), *names.get(own.quantity)?))?]);
        self.traces.iter().filter_map(pair).collect()
    }

    /// Ends the replay, after any power flows. Of a longer horizon, it keeps `most_steps` about the worst step. A sample
    /// whose dispatch failed has only its inputs.
    pub fn finish(&mut self, system: &System, (draws, conditions, schedule): Sample, most_steps: usize) {
        let (model, has_dispatch) = (&system.model, self.outcome.status.has_dispatch());
        if has_dispatch {
            self.add_lost_load(system, schedule);
        }
        self.keep_about_the_worst(system.steps(), most_steps);
        for (input, values) in system.randoms.iter().zip(&draws.values) {
            self.add(&format!("random.{}", input.name), DRAWN, values[self.steps.clone()].iter().copied());
        }
        self.show(model, &model.inputs, conditions, schedule);
        if model.policy == Policy::DayAhead {
            self.show_forecasts(system, (draws, conditions, schedule));
        }
        if has_dispatch {
            self.show(model, &model.outputs, conditions, schedule);
        }
        self.spells.clone_from(&conditions.spells);
        let branches: HashSet<_> = model.branch_fleets.iter().flatten().collect();
        for outage in draws.outages.iter().filter(|outage| !branches.contains(&outage.fleet)) {
            let element = model.path(model.fleets[outage.fleet].owner);
            if self.outages.last().is_none_or(|(last, _)| last != element) {
                self.outages.push((element.to_owned(), Vec::new()));
            }
            self.outages.last_mut().into_iter().for_each(|(_, own)| own.push(outage.steps.clone()));
        }
    }

    fn add_lost_load(&mut self, system: &System, schedule: &Schedule) {
        for load in system.model.loads.iter().filter(|load| load.is_electric()) {
            let each = (0..system.steps()).map(|step| (step, schedule.unserved_mw(load, step)));
            self.violations.extend(each.filter(|&(_, mw)| mw > LOST_LOAD_MW).map(|(step, value)| Violation {
                step,
                kind: LimitKind::LossOfLoad,
                element: system.model.path(load.owner).to_owned(),
                value,
                limit: 0.0,
            }));
        }
        self.violations.sort_by_key(|violation| (violation.step, violation.kind.rank()));
    }

    fn keep_about_the_worst(&mut self, steps: usize, most: usize) {
        let mildness = |violation: &&Violation| (violation.kind.rank(), -(violation.value - violation.limit).abs());
        let worst =
            self.violations.iter().min_by(|a, b| mildness(a).partial_cmp(&mildness(b)).unwrap_or(Ordering::Equal));
        let start =
            worst.map_or(0, |violation| violation.step).saturating_sub(most / 2).min(steps.saturating_sub(most));
        self.steps = start..start.saturating_add(most).min(steps);
        for trace in self.traces.iter_mut().filter(|trace| trace.values.len() > most) {
            trace.values = trace.values[self.steps.clone()].to_vec();
        }
    }

    /// Each element that ever has a unit down, with how many it has in `step`.
    pub fn units_down(&self, step: usize) -> impl Iterator<Item = (&str, f64)> {
        let count = move |outages: &[Range<usize>]| outages.iter().filter(|steps| steps.contains(&step)).count() as f64;
        self.outages.iter().map(move |(element, outages)| (element.as_str(), count(outages)))
    }

    /// `None` if every branch is in service.
    pub fn grid_state(&self, step: usize) -> Option<&GridState> {
        self.spells.iter().find(|spell| spell.steps.contains(&step)).map(|spell| &*spell.state)
    }

    /// Batches come in order, and before any other trace.
    pub fn flows(&mut self, grid: &Grid, network: &Network, flows: &Flows) {
        let case = &grid.case;
        if flows.steps.start == 0 {
            case.buses.iter().for_each(|bus| self.add(&format!("bus.{}", bus.number), "voltage_pu", []));
            case.branches.iter().for_each(|branch| {
                ["current_a", "loading"].into_iter().for_each(|quantity| self.add(&branch.path(), quantity, []))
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
