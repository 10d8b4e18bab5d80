//! How a solved step's voltages move with each bus's injection, from the power flow's own Jacobian.

use faer::c64;

use super::network::Network;
use super::newton::Newton;
use crate::lu::Factors;

/// Per unit: small enough to be linear, and large enough to stand clear of rounding.
const NUDGE: f64 = 1e-6;

pub struct Sensitivity {
    voltages: Vec<c64>,
    factors: Factors,
    /// The unknowns that do not move.
    held: Vec<bool>,
}

impl Sensitivity {
    /// `None` at the point of collapse.
    pub fn new(
        network: &Network,
        newton: &mut Newton,
        voltages: Vec<c64>,
        regulating: impl Iterator<Item = bool>,
    ) -> Option<Self> {
        newton.begin(&voltages, regulating);
        newton.jacobian.factorise(network, &voltages, &newton.held).then_some(())?;
        Some(Self { voltages, factors: newton.jacobian.factors().clone(), held: newton.held.clone() })
    }

    /// For each bus, how `quantity` moves with its active power (real) and reactive power (imaginary). The quantity
    /// may depend only on the voltages of `buses`.
    pub fn slopes(&self, buses: [usize; 2], quantity: impl Fn(&dyn Fn(usize) -> c64) -> f64) -> Vec<c64> {
        let nudged = |moved: usize, by: c64| {
            quantity(&|bus| self.voltages[bus] + if bus == moved { self.voltages[bus] * by } else { c64::default() })
        };
        // With each bus's angle, and with its magnitude.
        let unknowns = buses.into_iter().flat_map(|bus| [(bus, 0, c64::I * NUDGE), (bus, 1, c64::from(NUDGE))]);
        let gradient =
            unknowns.map(|(bus, part, by)| (2 * bus + part, (nudged(bus, by) - nudged(bus, -by)) / (2.0 * NUDGE)));
        let mut slopes = self.factors.slopes(gradient);
        slopes.iter_mut().zip(&self.held).for_each(|(slope, &is_held)| *slope *= f64::from(!is_held));
        slopes.chunks(2).map(|both| c64::new(both[0], both[1])).collect()
    }
}
