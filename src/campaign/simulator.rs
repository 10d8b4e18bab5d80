//! The sample loop's body: draw, dispatch, power flow, checks.

use super::job::Job;
use crate::checks::{Checks, Findings, Outcome, Sample, Status};
use crate::dispatch::{Dispatcher, Failure};
use crate::grid::{Flows, PowerFlow};
use crate::input::Grid;
use crate::model::Metrics;
use crate::results::{Counter, Recorders, Tally};
use crate::sample::{Conditions, Draws, Method, Sampler, Sampling};
use crate::scenario::System;

/// Owns its buffers, so a sample allocates nothing unless it needs HiGHS or full Newton-Raphson, or a branch fails.
pub struct Simulator<'a> {
    pub system: &'a System,
    method: Method,
    sampler: Sampler<'a>,
    conditions: Conditions,
    dispatcher: Dispatcher<'a>,
    power_flow: Option<PowerFlow<'a>>,
    checks: Checks<'a>,
}

impl<'a> Simulator<'a> {
    pub(super) fn new(job: &'a Job, variant: usize, sampling: &Sampling) -> Self {
        let (system, network, solver) = (job.system(variant), job.network(variant), job.solver);
        Self {
            system,
            method: sampling.method,
            sampler: Sampler::new(system, sampling),
            conditions: Conditions::new(system),
            dispatcher: Dispatcher::new(system, solver),
            power_flow: system.ac_grid().zip(network).map(|(grid, network)| PowerFlow::new(system, grid, network)),
            checks: Checks::new(system, !job.recorders[variant].rankings.is_empty()),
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
        Ok(self.checks.finish(conditions))
    }

    /// `watch` sees each batch of power flows.
    pub(super) fn outcome(&mut self, variant: u32, sample: u64, watch: impl FnMut(&Grid, &Flows)) -> Outcome {
        let (status, metrics) = self.simulate(sample, watch).unwrap_or_else(|failure| (failure.into(), Metrics::NULL));
        Outcome { variant, sample, weight: self.sampler.draws().weight, status, metrics }
    }

    /// Adds the sample last simulated to `tally`.
    pub(super) fn tally(&self, outcome: &Outcome, recorders: &Recorders, tally: &mut Tally) {
        tally.count_status(self.method, outcome);
        if self.conditions.had_negative_draw {
            tally.count(self.method, outcome, Counter::NegativeDraw);
        }
        if outcome.status.has_dispatch() {
            tally.count(self.method, outcome, Counter::Path(self.dispatcher.path()));
            self.checks.caveats().iter().for_each(|&caveat| tally.count(self.method, outcome, Counter::Caveat(caveat)));
            recorders.record(self.checks.findings(), |slot, value| tally.add(self.method, outcome, slot, value));
        }
    }

    /// Of the sample last simulated, if it has a dispatch.
    pub fn findings(&self) -> &Findings {
        self.checks.findings()
    }

    pub fn draws(&self) -> &Draws {
        self.sampler.draws()
    }

    /// The sample last simulated. The schedule means nothing if its dispatch failed.
    pub fn last(&mut self) -> Sample<'_> {
        (self.sampler.draws(), &self.conditions, self.dispatcher.unit_by_unit(&self.conditions))
    }
}
