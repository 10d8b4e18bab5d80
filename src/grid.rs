//! AC power flow for every step, several steps side by side. Per-unit values stay inside this stage.

mod batch;
mod case_flow;
mod chord;
mod distflow;
mod flows;
mod injections;
mod jacobian;
mod network;
mod newton;
mod outaged;
mod phasors;
mod preparation;
mod radial_flow;
mod reactive_limits;
mod sensitivity;

use std::ops::Range;
use std::sync::Arc;

pub use case_flow::solve_case;
pub use flows::Flows;
pub use network::Network;

use self::batch::Batch;
use self::injections::Injections;
use self::newton::Newton;
use self::outaged::OutagedNetworks;
use crate::dispatch::Schedule;
use crate::input::Grid;
use crate::sample::{Conditions, GridState};
use crate::scenario::System;
use crate::simd::{self, LANES};

/// A voltage or a loading is past its limit only by more than this: the power flow's own precision.
pub const TOLERANCE: f64 = 1e-8;

/// With every branch in, factorisations are kept for this many buses in all.
const KEPT_BUSES: usize = 100_000;

pub struct PowerFlow<'a> {
    system: &'a System,
    grid: &'a Grid,
    /// With every branch in.
    whole: &'a Network,
    batch: Batch,
    newton: Option<Newton<'a>>,
    outaged: OutagedNetworks,
    injections: Injections,
    flows: Flows,
    /// The limits that `distflow` is holding in the current window.
    held: std::collections::BTreeSet<(usize, distflow::Held)>,
}

/// `steps`, in batches of at most [`LANES`] that each have one state of the grid.
fn batches(
    conditions: &Conditions,
    steps: Range<usize>,
) -> impl Iterator<Item = (Range<usize>, Option<&Arc<GridState>>)> {
    conditions.stretches(steps).flat_map(|(steps, state)| {
        steps.clone().step_by(LANES).map(move |first| (first..steps.end.min(first + LANES), state))
    })
}

impl<'a> PowerFlow<'a> {
    /// `network` is that of `grid`'s case.
    pub fn new(system: &'a System, grid: &'a Grid, network: &'a Network) -> Self {
        Self {
            system,
            grid,
            whole: network,
            batch: Batch::new(grid, network, KEPT_BUSES / network.buses()),
            newton: None,
            outaged: OutagedNetworks::default(),
            injections: Injections::new(&system.model, network),
            flows: Flows::new(grid),
            held: Default::default(),
        }
    }

    /// Every step of the horizon, a batch at a time and in order.
    pub fn solve_all(&mut self, conditions: &Conditions, schedule: &Schedule, mut visit: impl FnMut(&Grid, &Flows)) {
        self.injections.find_relief(Some(schedule));
        for (steps, state) in batches(conditions, 0..self.system.steps()) {
            visit(self.grid, self.solve(conditions, schedule, steps, state));
        }
        self.injections.find_relief(None);
    }

    /// At most [`LANES`] steps. Each one's result is the same whichever steps are beside it.
    fn solve(
        &mut self,
        conditions: &Conditions,
        schedule: &Schedule,
        steps: Range<usize>,
        state: Option<&Arc<GridState>>,
    ) -> &Flows {
        let Self { grid, injections, flows, .. } = self;
        if self.outaged.enter(grid, self.whole, state) {
            flows.enter(grid, state.map(Arc::as_ref));
        }
        flows.steps = steps.clone();
        simd::widest(
            #[inline(always)]
            || injections.gather(&self.system.model, conditions, schedule, steps.clone()),
        );
        match self.outaged.in_hand_mut() {
            Some((network, batch)) => batch.solve(grid, network, &mut None, injections, flows),
            None => self.batch.solve(grid, self.whole, &mut self.newton, injections, flows),
        }
        flows
    }

    /// That of the batch last solved.
    fn network(&self) -> &Network {
        self.outaged.in_hand().unwrap_or(self.whole)
    }
}

#[cfg(test)]
mod tests;
