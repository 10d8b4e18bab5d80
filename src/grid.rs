//! AC power flow for every step, several steps side by side. Per-unit values stay inside this stage.

mod case_flow;
mod chord;
mod distflow;
mod flows;
mod injections;
mod jacobian;
mod network;
mod newton;
mod phasors;
mod preparation;
mod radial_flow;
mod reactive_limits;
mod sensitivity;

use std::ops::Range;

pub use case_flow::solve_case;
pub use flows::Flows;
pub use network::Network;

use self::chord::Chord;
use self::injections::Injections;
use self::newton::Newton;
use self::radial_flow::RadialFlow;
use crate::dispatch::Schedule;
use crate::input::Grid;
use crate::sample::Conditions;
use crate::scenario::System;
use crate::simd::{self, LANES};

/// A voltage or a loading is past its limit only by more than this: the power flow's own precision.
pub const TOLERANCE: f64 = 1e-8;

/// The quick method for a network. Any step that it does not settle goes to Newton-Raphson.
enum Batch {
    RadialFlow(RadialFlow),
    Chord(Chord),
    /// Reactive limits change a step's equations as it is solved.
    None,
}

pub struct PowerFlow<'a> {
    system: &'a System,
    grid: &'a Grid,
    network: &'a Network,
    injections: Injections,
    batch: Batch,
    newton: Option<Newton<'a>>,
    flows: Flows,
    /// The limits that `distflow` is holding in the current window.
    held: std::collections::BTreeSet<(usize, distflow::Held)>,
}

impl<'a> PowerFlow<'a> {
    /// `network` is that of `grid`'s case.
    pub fn new(system: &'a System, grid: &'a Grid, network: &'a Network) -> Self {
        let batch = match &network.feeder {
            Some(_) => Batch::RadialFlow(RadialFlow::new(network)),
            None if grid.reactive_limits => Batch::None,
            None => Batch::Chord(Chord::new(network)),
        };
        Self {
            system,
            grid,
            network,
            injections: Injections::new(&system.model, network),
            batch,
            newton: None,
            flows: Flows::new(grid),
            held: Default::default(),
        }
    }

    /// Every step of the horizon, a batch at a time and in order.
    pub fn solve_all(&mut self, conditions: &Conditions, schedule: &Schedule, mut visit: impl FnMut(&Grid, &Flows)) {
        let (grid, steps) = (self.grid, self.system.steps());
        for first in (0..steps).step_by(LANES) {
            visit(grid, self.solve(conditions, schedule, first..(first + LANES).min(steps)));
        }
    }

    /// At most [`LANES`] steps. Each one's result is the same whichever steps are beside it.
    fn solve(&mut self, conditions: &Conditions, schedule: &Schedule, steps: Range<usize>) -> &Flows {
        let Self { network, injections, flows, newton, .. } = self;
        flows.steps = steps.clone();
        simd::widest(
            #[inline(always)]
            || injections.gather(&self.system.model, conditions, schedule, steps.clone()),
        );
        let wanted: [bool; LANES] = std::array::from_fn(|lane| lane < steps.len());
        flows.solved = match &mut self.batch {
            Batch::RadialFlow(radial) => simd::widest(
                #[inline(always)]
                || radial.solve(network, &injections.power, wanted, &mut flows.voltages),
            ),
            Batch::Chord(chord) => chord.solve(
                network,
                newton.get_or_insert_with(|| Newton::new(network)),
                injections,
                wanted,
                &mut flows.voltages,
            ),
            Batch::None => [false; LANES],
        };
        for lane in (0..steps.len()).filter(|&lane| !flows.solved[lane]).collect::<Vec<_>>() {
            let newton = newton.get_or_insert_with(|| Newton::new(network));
            flows.solved[lane] = match injections.step(lane) {
                step if self.grid.reactive_limits => reactive_limits::solve(newton, network, &step),
                step => newton.solve(&step, &network.typical_voltages),
            };
            flows.voltages.iter_mut().zip(&newton.voltages).for_each(|(lanes, &voltage)| lanes.set(lane, voltage));
        }
        simd::widest(
            #[inline(always)]
            || flows.derive(network),
        );
        flows.slack_is_past_limit = self.grid.reactive_limits && flows.overdraws_a_slack(network, &injections.power);
        flows
    }
}

#[cfg(test)]
mod tests;
