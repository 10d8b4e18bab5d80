//! Judges one sample: what it earned, and where and when it broke a limit.

mod caveats;
mod grid_totals;
mod ledger;
mod metric;
mod nearness;
mod outcome;
mod replay;
mod slots;

pub use caveats::Caveat;
pub use metric::{Metric, Metrics};
pub use nearness::{Nearness, TARGETS};
pub use outcome::{Outcome, Status};
pub use replay::{Replay, Trace, Violation};
pub use slots::{Constraint, LOAD_METRICS, Profile, Slots};

use self::caveats::Watch;
use self::grid_totals::GridTotals;
use crate::dispatch::Schedule;
use crate::grid::Flows;
use crate::sample::Conditions;
use crate::scenario::{Grid, LimitKind, System};
use crate::simd::{self, LANES, Lanes};

/// A step loses load when more electricity than this is unserved.
pub const LOST_LOAD_MW: f64 = 1e-6;

pub struct Checks<'a> {
    system: &'a System,
    slots: &'a Slots,
    /// This sample's value in each slot.
    values: Vec<f64>,
    metrics: Metrics,
    totals: GridTotals,
    unserved_mw: Vec<f64>,
    watch: Watch<'a>,
}

impl<'a> Checks<'a> {
    pub fn new(system: &'a System, slots: &'a Slots) -> Self {
        Self {
            system,
            slots,
            values: vec![0.0; slots.count],
            metrics: Metrics::NULL,
            totals: GridTotals::new(system),
            unserved_mw: vec![0.0; system.steps()],
            watch: Watch::new(system),
        }
    }

    /// Begins a sample.
    pub fn dispatch(&mut self, conditions: &Conditions, schedule: &Schedule) {
        self.values.fill(0.0);
        self.metrics = simd::widest(
            #[inline(always)]
            || ledger::settle(self.system, conditions, schedule),
        );
        self.lost_load(schedule);
        self.totals.clear();
        self.watch.dispatch(conditions, schedule, &self.metrics);
    }

    fn lost_load(&mut self, schedule: &Schedule) {
        let (time, slots) = (&self.system.time, self.slots);
        let (mut hours, mut events) = (0.0, 0.0);
        // Most samples serve everything, and end here.
        if self.metrics[Metric::UnservedMwh] > 0.0 {
            let is_alone = slots.loads.len() == 1;
            for (place, load) in slots.loads.iter().enumerate() {
                let unserved_mw = match &schedule.unserved_mw[load.indices.clone()] {
                    [only] => only,
                    islands => add_up(islands, &mut self.unserved_mw),
                };
                // A lone load's steps are the system's.
                let mark = |step| {
                    if is_alone {
                        slots.mark(LimitKind::LossOfLoad, step, time.counted_hours[step], &mut self.values)
                    }
                };
                (hours, events) = runs(time, unserved_mw, mark);
                let own = [simd::sum_products(&time.counted_hours, unserved_mw), hours, events];
                (0..own.len()).for_each(|at| self.values[slots.load_metric(place, at)] = own[at] / load.scales[at]);
                self.values[slots.system[LimitKind::LossOfLoad as usize] + 1 + place] = hours;
            }
            if !is_alone {
                let short = slots.loads.iter().flat_map(|load| &schedule.unserved_mw[load.indices.clone()]);
                (hours, events) = runs(time, add_up(short, &mut self.unserved_mw), |step| {
                    slots.mark(LimitKind::LossOfLoad, step, time.counted_hours[step], &mut self.values)
                });
            }
        }
        (self.metrics[Metric::LossOfLoadHours], self.metrics[Metric::LossOfLoadEvents]) = (hours, events);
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
            for (kind, _) in [LimitKind::Voltage, LimitKind::Thermal]
                .into_iter()
                .zip(broken)
                .filter(|(_, broken)| broken.0[lane] > 0.0 || !flows.solved[lane])
            {
                self.slots.mark(kind, step, hours[lane], &mut self.values);
            }
        }
    }

    /// Ends a sample.
    pub fn finish(&mut self) -> (Status, Metrics) {
        let (totals, slots, mut metrics) = (&self.totals, self.slots, self.metrics);
        if self.system.grid.is_some() {
            let [voltage, thermal] = [LimitKind::Voltage, LimitKind::Thermal].map(|kind| slots.system[kind as usize]);
            let total = |lanes: &Lanes| lanes.0.iter().sum::<f64>();
            self.values[voltage + 1..].iter_mut().zip(&totals.buses).for_each(|(value, hours)| *value = total(hours));
            self.values[thermal + 1..]
                .iter_mut()
                .zip(&slots.rated)
                .for_each(|(value, &branch)| *value = total(&totals.branches[branch]));
            if !totals.has_unsolved_step {
                metrics[Metric::LossesMwh] = totals.losses_mwh;
                metrics[Metric::MinVoltagePu] = totals.lowest_pu.0.into_iter().fold(f64::INFINITY, f64::min);
                metrics[Metric::MaxVoltagePu] = totals.highest_pu.0.into_iter().fold(0.0, f64::max);
                metrics[Metric::MaxLoading] = if slots.rated.is_empty() {
                    f64::NAN
                } else {
                    totals.most_loading.0.into_iter().fold(0.0, f64::max)
                };
                metrics[Metric::VoltageViolationHours] = self.values[voltage];
                metrics[Metric::ThermalViolationHours] = self.values[thermal];
            }
        }
        for (value, constraint) in self.values.iter_mut().zip(&slots.constraints).filter(|(value, _)| **value > 0.0) {
            *value = if constraint.per_sample { 1.0 } else { (*value / slots.total_hours).min(1.0) };
        }
        (if totals.has_unsolved_step { Status::NoPowerFlow } else { Status::Ok }, metrics)
    }

    /// What the user should know about the finished sample.
    pub fn caveats(&self) -> impl Iterator<Item = Caveat> + '_ {
        self.watch.caveats()
    }

    /// The finished sample's slots that are not zero.
    pub fn values(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.values.iter().copied().enumerate().filter(|&(_, value)| value > 0.0)
    }
}

fn add_up<'a, 'b>(traces: impl IntoIterator<Item = &'b Vec<f64>>, total: &'a mut [f64]) -> &'a [f64] {
    total.fill(0.0);
    traces.into_iter().for_each(|trace| total.iter_mut().zip(trace).for_each(|(total, mw)| *total += mw));
    total
}

/// Hours of lost load, and the runs of steps that they fall in. A run ends with its period.
fn runs(time: &crate::scenario::Time, unserved_mw: &[f64], mut each: impl FnMut(usize)) -> (f64, f64) {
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
