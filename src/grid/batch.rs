//! Solves a batch of steps on one network: by its quick method, and any step that this leaves by Newton-Raphson.

use super::chord::Chord;
use super::flows::Flows;
use super::injections::Injections;
use super::network::Network;
use super::newton::Newton;
use super::radial_flow::RadialFlow;
use super::reactive_limits;
use crate::input::Grid;
use crate::simd::{self, LANES};

/// The quick method for a network.
pub enum Batch {
    RadialFlow(RadialFlow),
    Chord(Chord),
    /// Reactive limits change a step's equations as it is solved.
    None,
}

impl Batch {
    pub fn new(grid: &Grid, network: &Network, kept_factorisations: usize) -> Self {
        match &network.feeder {
            Some(_) => Self::RadialFlow(RadialFlow::new(network)),
            None if grid.reactive_limits => Self::None,
            None => Self::Chord(Chord::new(network, kept_factorisations)),
        }
    }

    /// For the steps that `flows` names. `newton` is made if it is needed.
    pub fn solve<'n>(
        &mut self,
        grid: &Grid,
        network: &'n Network,
        newton: &mut Option<Newton<'n>>,
        injections: &Injections,
        flows: &mut Flows,
    ) {
        let steps = flows.steps.len();
        let wanted: [bool; LANES] = std::array::from_fn(|lane| lane < steps);
        flows.solved = match self {
            Self::RadialFlow(radial) => simd::widest(
                #[inline(always)]
                || radial.solve(network, &injections.power, wanted, &mut flows.voltages),
            ),
            Self::Chord(chord) => chord.solve(network, newton, injections, wanted, &mut flows.voltages),
            Self::None => [false; LANES],
        };
        for lane in (0..steps).filter(|&lane| !flows.solved[lane]).collect::<Vec<_>>() {
            let newton = newton.get_or_insert_with(|| Newton::new(network));
            flows.solved[lane] = match injections.step(lane) {
                step if grid.reactive_limits => reactive_limits::solve(newton, network, &step),
                step => newton.solve(&step, &network.typical_voltages),
            };
            flows.voltages.iter_mut().zip(&newton.voltages).for_each(|(lanes, &voltage)| lanes.set(lane, voltage));
        }
        simd::widest(
            #[inline(always)]
            || flows.derive(network),
        );
        flows.slack_is_past_limit = grid.reactive_limits && flows.overdraws_a_slack(network, &injections.power);
    }
}
