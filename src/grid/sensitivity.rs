//! How a solved step's voltages move with each bus's injection, from the power flow's own Jacobian.

use faer::c64;

use super::network::Network;
use super::newton::Newton;

/// Per unit: small enough to be linear, and large enough to stand clear of rounding.
const NUDGE: f64 = 1e-6;

pub struct Sensitivity {
    voltages: Vec<c64>,
    /// The change in every voltage for a unit of each bus's active power, and then of its reactive power.
    changes: Vec<Vec<c64>>,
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
        let factors = newton.jacobian.factors();
        let change = |row: usize| {
            let mut x = vec![0.0; newton.held.len()];
            x[row] = f64::from(!newton.held[row]);
            factors.eliminate(&mut x);
            let each = voltages.iter().enumerate();
            each.map(|(bus, voltage)| {
                voltage * c64::new(factors.unknown(&x, 2 * bus + 1), factors.unknown(&x, 2 * bus))
            })
            .collect()
        };
        let changes = (0..newton.held.len()).map(change).collect();
        Some(Self { voltages, changes })
    }

    /// For each bus, how `quantity` of the voltages moves with its active power (real) and reactive power (imaginary).
    pub fn slopes(&self, quantity: impl Fn(&dyn Fn(usize) -> c64) -> f64) -> Vec<c64> {
        let nudged = |change: &[c64], by: f64| quantity(&|bus| self.voltages[bus] + change[bus] * by);
        let slope = |change: &[c64]| (nudged(change, NUDGE) - nudged(change, -NUDGE)) / (2.0 * NUDGE);
        self.changes.chunks(2).map(|both| c64::new(slope(&both[0]), slope(&both[1]))).collect()
    }
}
