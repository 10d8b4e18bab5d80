//! The backward-forward sweep for radial feeders, a step to each lane.

use super::network::Network;
use super::phasors::Phasors;
use crate::simd::{LANES, Lanes};

/// A step near voltage collapse takes longer than this, and goes to Newton-Raphson.
const MOST_ITERATIONS: usize = 40;
/// A lane stops once its corrections, squared and summed over the buses, are below this.
pub const SETTLED: f64 = 1e-19;

/// Which lanes are still being solved. A lane that has settled is left as it is, so its neighbours cannot change it.
pub struct Progress {
    pub active: Lanes,
    pub solved: [bool; LANES],
}

impl Progress {
    #[inline(always)]
    pub fn new(wanted: [bool; LANES]) -> Self {
        Self { active: Lanes::each(|lane| f64::from(wanted[lane])), solved: [false; LANES] }
    }

    /// Says whether any lane needs another iteration.
    #[inline(always)]
    pub fn goes_on(&mut self, change: Lanes) -> bool {
        for lane in 0..LANES {
            self.solved[lane] |= self.active.0[lane] > 0.0 && change.0[lane] < SETTLED;
            if self.solved[lane] || !(0.0..1e6).contains(&change.0[lane]) {
                self.active.0[lane] = 0.0;
            }
        }
        self.active.0.contains(&1.0)
    }
}

pub struct RadialFlow {
    /// What each bus and all beyond it inject.
    currents: Vec<Phasors>,
    has_shunts: bool,
}

impl RadialFlow {
    pub fn new(network: &Network) -> Self {
        Self {
            currents: vec![Phasors::default(); network.buses()],
            has_shunts: network.shunts.iter().any(|shunt| shunt.norm_sqr() > 0.0),
        }
    }

    #[inline(always)]
    pub fn solve(
        &mut self,
        network: &Network,
        power: &[Phasors],
        wanted: [bool; LANES],
        voltages: &mut [Phasors],
    ) -> [bool; LANES] {
        let impedances = network.feeder.as_deref().unwrap_or_default();
        for (voltage, &flat) in voltages.iter_mut().zip(&network.flat_voltages) {
            *voltage = Phasors::splat(flat);
        }
        let mut progress = Progress::new(wanted);
        for _ in 0..MOST_ITERATIONS {
            for (bus, current) in self.currents.iter_mut().enumerate() {
                let voltage = voltages[bus];
                *current = voltage.times_conjugate(power[bus]).scaled(Lanes::splat(1.0) / voltage.norm_sqr());
                if self.has_shunts {
                    *current = *current - voltage * network.shunts[bus];
                }
            }
            for edge in network.tree.iter().rev() {
                self.currents[edge.parent] = self.currents[edge.parent] + self.currents[edge.child];
            }
            let mut change = Lanes::ZERO;
            for (edge, &impedance) in network.tree.iter().zip(impedances) {
                let (old, new) = (voltages[edge.child], voltages[edge.parent] + self.currents[edge.child] * impedance);
                change = change + (new - old).norm_sqr();
                voltages[edge.child] = new.or(progress.active, old);
            }
            if !progress.goes_on(change) {
                break;
            }
        }
        progress.solved
    }
}
