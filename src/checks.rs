//! Judges one sample: what it earned, and where and when it broke a limit.

mod caveats;
mod findings;
mod grid_totals;
mod ledger;
mod nearness;
mod outcome;
mod replay;

pub use caveats::Caveat;
pub use findings::{Findings, LoadFindings, ReportedLoad, rated_branches, reported_loads};
pub use nearness::{Nearness, Target};
pub use outcome::{Outcome, Status};
pub use replay::{Replay, Trace, Violation};

use self::caveats::Watch;
use self::grid_totals::GridTotals;
use crate::dispatch::Schedule;
use crate::grid::Flows;
use crate::input::Grid;
use crate::model::{Metric, Metrics};
use crate::sample::Conditions;
use crate::scenario::{LimitKind, System};
use crate::simd::{self, LANES, Lanes};

/// A step loses load when more electricity than this is unserved.
pub const LOST_LOAD_MW: f64 = 1e-6;

pub struct Checks<'a> {
    system: &'a System,
    loads: Vec<ReportedLoad>,
    rated: Vec<usize>,
    findings: Findings,
    metrics: Metrics,
    totals: GridTotals,
    unserved_mw: Vec<f64>,
    watch: Watch<'a>,
}

impl<'a> Checks<'a> {
    pub fn new(system: &'a System) -> Self {
        Self {
            system,
            loads: reported_loads(system),
            rated: rated_branches(system),
            findings: Findings::default(),
            metrics: Metrics::NULL,
            totals: GridTotals::new(system),
            unserved_mw: vec![0.0; system.steps()],
            watch: Watch::new(system),
        }
    }

    /// Begins a sample.
    pub fn dispatch(&mut self, conditions: &Conditions, schedule: &Schedule) {
        self.findings.clear();
        self.metrics = simd::widest(
            #[inline(always)]
            || ledger::settle(self.system, conditions, schedule),
        );
        // Most samples serve everything.
        if self.metrics[Metric::UnservedMwh] > 0.0 {
            self.lost_load(schedule);
        }
        self.totals.clear();
        self.watch.dispatch(conditions, schedule, &self.metrics);
    }

    fn lost_load(&mut self, schedule: &Schedule) {
        let (time, Findings { steps, loads: by_load, .. }) = (&self.system.time, &mut self.findings);
        let (short_steps, is_alone) = (&mut steps[LimitKind::LossOfLoad], self.loads.len() == 1);
        let (mut hours, mut events) = (0.0, 0.0);
        for load in &self.loads {
            let unserved_mw = match load.unserved[..] {
                [only] => &schedule.values[only][..],
                ref several => add_up(several.iter().map(|&part| &schedule.values[part]), &mut self.unserved_mw),
            };
            // A lone load's steps are the system's.
            (hours, events) = runs(time, unserved_mw, |step| short_steps.extend(is_alone.then_some(step)));
            by_load.push(LoadFindings {
                unserved_mwh: simd::sum_products(&time.counted_hours, unserved_mw),
                hours,
                events,
            });
        }
        if !is_alone {
            let all = self.loads.iter().flat_map(|load| &load.unserved).map(|&part| &schedule.values[part]);
            (hours, events) = runs(time, add_up(all, &mut self.unserved_mw), |step| short_steps.push(step));
        }
        (self.metrics[Metric::LossOfLoadHours], self.metrics[Metric::LossOfLoadEvents]) = (hours, events);
        self.findings.hours[LimitKind::LossOfLoad] = hours;
        self.findings.element_hours[LimitKind::LossOfLoad].extend(self.findings.loads.iter().map(|load| load.hours));
    }

    pub fn flows(&mut self, grid: &Grid, flows: &Flows) {
        let hours = &self.system.time.counted_hours[flows.steps.clone()];
        let broken = simd::widest(
            #[inline(always)]
            || self.totals.add(grid, flows, Lanes::load(hours)),
        );
        self.watch.flows(flows);
        for (lane, step) in flows.steps.clone().enumerate() {
            self.totals.has_unsolved_step |= !flows.solved[lane];
            self.totals.losses_mwh += flows.losses_mw.0[lane] * hours[lane];
            for (kind, broken) in [LimitKind::Voltage, LimitKind::Thermal].into_iter().zip(broken) {
                if broken.0[lane] > 0.0 || !flows.solved[lane] {
                    self.findings.steps[kind].push(step);
                    self.findings.hours[kind] += hours[lane];
                }
            }
        }
    }

    /// Ends a sample.
    pub fn finish(&mut self) -> (Status, Metrics) {
        let (totals, findings, mut metrics) = (&self.totals, &mut self.findings, self.metrics);
        if self.system.grid.is_none() {
            return (Status::Ok, metrics);
        }
        let total = |lanes: &Lanes| lanes.0.iter().sum::<f64>();
        if findings.hours[LimitKind::Voltage] > 0.0 {
            findings.element_hours[LimitKind::Voltage].extend(totals.buses.iter().map(total));
        }
        if findings.hours[LimitKind::Thermal] > 0.0 {
            findings.element_hours[LimitKind::Thermal].extend(self.rated.iter().map(|&at| total(&totals.branches[at])));
        }
        if totals.has_unsolved_step {
            return (Status::NoPowerFlow, metrics);
        }
        metrics[Metric::LossesMwh] = totals.losses_mwh;
        metrics[Metric::MinVoltagePu] = totals.lowest_pu.0.into_iter().fold(f64::INFINITY, f64::min);
        metrics[Metric::MaxVoltagePu] = totals.highest_pu.0.into_iter().fold(0.0, f64::max);
        if !self.rated.is_empty() {
            metrics[Metric::MaxLoading] = totals.most_loading.0.into_iter().fold(0.0, f64::max);
        }
        metrics[Metric::VoltageViolationHours] = findings.hours[LimitKind::Voltage];
        metrics[Metric::ThermalViolationHours] = findings.hours[LimitKind::Thermal];
        (Status::Ok, metrics)
    }

    /// What the user should know about the finished sample.
    pub fn caveats(&self) -> &[Caveat] {
        self.watch.caveats()
    }

    /// Where and when the finished sample broke a limit.
    pub fn findings(&self) -> &Findings {
        &self.findings
    }
}

fn add_up<'a, 'b>(traces: impl IntoIterator<Item = &'b Vec<f64>>, total: &'a mut [f64]) -> &'a [f64] {
    total.fill(0.0);
    traces.into_iter().for_each(|trace| total.iter_mut().zip(trace).for_each(|(total, mw)| *total += mw));
    total
}

/// Hours of lost load, and the runs of steps that they fall in. A run ends with its period.
fn runs(time: &crate::input::Time, unserved_mw: &[f64], mut each: impl FnMut(usize)) -> (f64, f64) {
    const STRIDE: usize = 8 * LANES;
    let (mut hours, mut events) = (0.0, 0.0);
    let has_any = |stretch: &[f64]| stretch.iter().fold(false, |any, &mw| any | (mw > LOST_LOAD_MW));
    for (at, stretch) in unserved_mw.chunks(STRIDE).enumerate().filter(|(_, stretch)| has_any(stretch)) {
        for step in (at * STRIDE..at * STRIDE + stretch.len()).filter(|&step| unserved_mw[step] > LOST_LOAD_MW) {
            hours += time.counted_hours[step];
            let goes_on = time.previous(step).is_some_and(|previous| unserved_mw[previous] > LOST_LOAD_MW);
            events += if goes_on { 0.0 } else { time.weights[step] };
            each(step);
        }
    }
    (hours, events)
}
