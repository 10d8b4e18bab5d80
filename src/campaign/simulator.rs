//! The sample loop's body: draw, dispatch, power flow, checks.

use crate::checks::{Checks, Metrics, Nearness, Outcome, Replay, Slots, Status};
use crate::dispatch::{Dispatcher, Failure, Schedule, Solver};
use crate::grid::{Flows, Network, PowerFlow};
use crate::sample::{Conditions, Draws, Method, Sampler, Sampling};
use crate::scenario::{Grid, System};

use crate::stats::{Counter, Tally};

/// The voltage histogram is taken from the first samples: this many, or as many as give this many voltages.
const HISTOGRAM_SAMPLES: usize = 256;
const HISTOGRAM_VOLTAGES: usize = 2_000_000;

/// Owns its buffers, so a sample allocates nothing unless it needs HiGHS or full Newton-Raphson.
pub struct Simulator<'a> {
    system: &'a System,
    slots: &'a Slots,
    network: Option<&'a Network>,
    method: Method,
    sampler: Sampler<'a>,
    conditions: Conditions,
    dispatcher: Dispatcher<'a>,
    power_flow: Option<PowerFlow<'a>>,
    checks: Checks<'a>,
}

impl<'a> Simulator<'a> {
    /// `network` is that of the system's case, if it has one.
    pub fn new(
        system: &'a System,
        slots: &'a Slots,
        network: Option<&'a Network>,
        sampling: &Sampling,
        solver: Solver,
    ) -> Self {
        Self {
            system,
            slots,
            network,
            method: sampling.method,
            sampler: Sampler::new(system, sampling),
            conditions: Conditions::new(system),
            dispatcher: Dispatcher::new(system, solver),
            power_flow: system.grid.as_ref().zip(network).map(|(grid, network)| PowerFlow::new(system, grid, network)),
            checks: Checks::new(system, slots),
        }
    }

    fn simulate(&mut self, sample: u64, mut watch: impl FnMut(&Grid, &Flows)) -> Result<(Status, Metrics), Failure> {
        let draws = self.sampler.draw(sample);
        let conditions = self.conditions.update(self.system, draws);
        let schedule = self.dispatcher.solve(conditions, &mut self.power_flow)?;
        self.checks.dispatch(conditions, schedule);
        if let Some(power_flow) = &mut self.power_flow {
            power_flow.solve_all(conditions, schedule, |grid, flows| {
                self.checks.flows(grid, flows);
                watch(grid, flows);
            });
        }
        Ok(self.checks.finish())
    }

    /// Those of the sample last simulated.
    pub fn schedule(&self) -> &Schedule {
        self.dispatcher.schedule()
    }

    pub fn draws(&self) -> &Draws {
        self.sampler.draws()
    }

    /// `watch` sees each batch of power flows.
    pub fn outcome(&mut self, variant: u32, sample: u64, watch: impl FnMut(&Grid, &Flows)) -> Outcome {
        let (status, metrics) = self.simulate(sample, watch).unwrap_or_else(|failure| (failure.into(), Metrics::NULL));
        Outcome { variant, sample, weight: self.sampler.draws().weight, status, metrics }
    }

    /// Adds the sample last simulated to `tally`.
    pub fn tally(&self, outcome: &Outcome, tally: &mut Tally) {
        tally.count_status(self.method, outcome);
        if self.conditions.had_negative_draw {
            tally.count(self.method, outcome, Counter::NegativeDraw);
        }
        if outcome.status.has_dispatch() {
            tally.count(self.method, outcome, Counter::Path(self.dispatcher.schedule().path));
            self.checks.caveats().for_each(|caveat| tally.count(self.method, outcome, Counter::Caveat(caveat)));
            self.checks.values().for_each(|(slot, value)| tally.add(self.method, outcome, slot, value));
        }
    }

    /// The same as [`Simulator::outcome`], and for an early sample also adds its voltages to the histogram.
    pub fn outcome_with_voltages(&mut self, variant: u32, sample: u64, tally: &mut Tally) -> Outcome {
        let (system, slots) = (self.system, self.slots);
        let wanted = HISTOGRAM_VOLTAGES
            .checked_div(system.grid_buses() * system.steps())
            .map_or(0, |samples| samples.clamp(1, HISTOGRAM_SAMPLES));
        if sample >= wanted as u64 {
            return self.outcome(variant, sample, |_, _| {});
        }
        let mut shares = rustc_hash::FxHashMap::default();
        let outcome = self.outcome(variant, sample, |_, flows| {
            for (lane, step) in flows.steps.clone().enumerate().filter(|&(lane, _)| flows.solved[lane]) {
                for (bus, voltage) in flows.voltage_pu.iter().enumerate() {
                    *shares.entry(slots.voltage_slot(bus, voltage.0[lane])).or_insert(0.0) +=
                        system.time.counted_hours[step] / slots.total_hours;
                }
            }
        });
        // The histogram has no interval, so it needs no replicates.
        shares.into_iter().for_each(|(slot, share)| tally.add(Method::Plain, &outcome, slot, share));
        outcome
    }

    pub fn replay(&mut self, variant: u32, sample: u64) -> Replay {
        let (network, mut replay) = (
            self.network,
            Replay::new(Outcome { variant, sample, weight: 1.0, status: Status::Ok, metrics: Metrics::NULL }),
        );
        replay.outcome = self.outcome(variant, sample, |grid, flows| {
            if let Some(network) = network {
                replay.flows(grid, network, flows);
            }
        });
        replay.inputs(self.system, self.sampler.draws(), &self.conditions);
        if replay.outcome.status.has_dispatch() {
            replay.dispatch(self.system, &self.conditions, self.dispatcher.schedule());
        }
        replay
    }

    pub fn nearness(&mut self, sample: u64) -> (Nearness, &Draws) {
        let mut nearness = Nearness::NONE;
        if self.simulate(sample, |grid, flows| nearness.flows(grid, flows)).is_ok() {
            nearness.dispatch(self.system, &self.conditions, self.dispatcher.schedule());
        }
        (nearness, self.sampler.draws())
    }
}
