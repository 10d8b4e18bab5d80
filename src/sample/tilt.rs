//! Importance sampling's density: a mixture of the true one and of copies that are tilted in one critical step.

use serde::{Deserialize, Serialize};

use super::{Draws, Fallible};

/// This share of the samples is not tilted, so no weight is above its inverse.
pub const DEFENSIVE_SHARE: f64 = 0.25;

/// With no components, it changes nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tilt {
    pub components: Vec<Component>,
}

/// Aims at one kind of violation: the density is multiplied by exp(θ · z + η · units down), in one step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Component {
    pub target: String,
    /// For each random input.
    pub theta: Vec<f64>,
    /// For each element that can fail.
    pub eta: Vec<f64>,
    /// The chance that η gives each of that element's units of being down.
    pub share_down: Vec<f64>,
    /// Makes the tilted density integrate to 1.
    pub log_normaliser: f64,
    /// The chance that each step is the critical one.
    pub step_chances: Vec<f64>,
}

impl Component {
    /// One that changes nothing yet, for a system with this many random inputs and these fleets that can fail.
    pub fn untilted(inputs: usize, fleets: &[Fallible], step_chances: Vec<f64>) -> Self {
        Self {
            target: String::new(),
            theta: vec![0.0; inputs],
            eta: vec![0.0; fleets.len()],
            share_down: fleets.iter().map(Fallible::usual_share_down).collect(),
            log_normaliser: 0.0,
            step_chances,
        }
    }

    /// Gives each unit of `fleet`, which is at `place` among all that can fail, this chance of being down.
    pub fn set_share_down(&mut self, place: usize, fleet: &Fallible, share: f64) {
        let (usual, before) = (fleet.usual_share_down(), std::mem::replace(&mut self.share_down[place], share));
        self.eta[place] = (share / usual).ln() - ((1.0 - share) / (1.0 - usual)).ln();
        self.log_normaliser += fleet.units.len() as f64 * ((1.0 - before) / (1.0 - share)).ln();
    }
}

impl Tilt {
    /// The component and step that a sample is tilted in, if it is.
    pub(super) fn aim(&self, uniforms: impl FnOnce() -> [f64; 2]) -> Option<(&Component, usize)> {
        self.components.first()?;
        let [first, mut rest] = uniforms();
        let place = (first - DEFENSIVE_SHARE) / (1.0 - DEFENSIVE_SHARE) * self.components.len() as f64;
        let component = self.components.get(place as usize).filter(|_| place >= 0.0)?;
        let is_reached = |chance: &f64| {
            rest -= chance;
            rest < 0.0
        };
        Some((
            component,
            component.step_chances.iter().position(is_reached).unwrap_or(component.step_chances.len() - 1),
        ))
    }

    /// The true density over the mixture's. `exponents` has room for each step.
    pub(super) fn weight(&self, draws: &Draws, exponents: &mut [f64]) -> f64 {
        if self.components.is_empty() {
            return 1.0;
        }
        let mut tilted = 0.0;
        for component in &self.components {
            exponents.fill(-component.log_normaliser);
            for (theta, normals) in component.theta.iter().zip(&draws.normals).filter(|(theta, _)| **theta != 0.0) {
                exponents.iter_mut().zip(normals).for_each(|(exponent, z)| *exponent += theta * z);
            }
            for outage in &draws.outages {
                exponents[outage.steps.clone()]
                    .iter_mut()
                    .for_each(|exponent| *exponent += component.eta[outage.place]);
            }
            tilted += exponents
                .iter()
                .zip(&component.step_chances)
                .map(|(exponent, chance)| chance * exponent.exp())
                .sum::<f64>();
        }
        (DEFENSIVE_SHARE + (1.0 - DEFENSIVE_SHARE) * tilted / self.components.len() as f64).recip()
    }
}
