//! Full Newton-Raphson for one step, in polar form, with optional reactive limits.

use faer::c64;

use super::jacobian::Jacobian;
use super::network::Network;
use crate::formats::matpower::BusKind;

const MOST_ITERATIONS: usize = 30;
/// Convergence is quadratic, so after a correction this small the error is at the level of rounding.
const LAST_CORRECTION: f64 = 1e-8;

/// One step's injections.
pub struct Step {
    /// For each bus, without the reactive power that holds a voltage.
    pub power: Vec<c64>,
    /// For each of the network's regulators that has a unit on: the least and most reactive power it can add.
    pub regulation: Vec<Option<(f64, f64)>>,
}

impl Step {
    /// The case as published.
    pub fn of_case(network: &Network) -> Self {
        let case = &network.case;
        let mut power: Vec<c64> =
            case.buses.iter().map(|bus| -c64::new(bus.load_mw, bus.load_mvar) / case.base_mva).collect();
        let mut regulation = vec![(0.0, 0.0); network.regulators.len()];
        for unit in &case.generators {
            power[unit.bus].re += unit.output_mw / case.base_mva;
            match network.regulators.binary_search_by_key(&unit.bus, |&(bus, _)| bus) {
                Ok(at) => {
                    regulation[at] = (
                        regulation[at].0 + unit.min_mvar / case.base_mva,
                        regulation[at].1 + unit.max_mvar / case.base_mva,
                    )
                }
                Err(_) => power[unit.bus].im += unit.output_mvar / case.base_mva,
            }
        }
        Self { power, regulation: regulation.into_iter().map(Some).collect() }
    }
}

pub struct Newton<'a> {
    network: &'a Network,
    pub jacobian: Jacobian,
    pub voltages: Vec<c64>,
    /// For each unknown.
    pub held: Vec<bool>,
    mismatch: Vec<f64>,
}

impl<'a> Newton<'a> {
    pub fn new(network: &'a Network) -> Self {
        let buses = network.buses();
        Self {
            network,
            jacobian: Jacobian::new(network),
            voltages: vec![c64::default(); buses],
            held: vec![false; 2 * buses],
            mismatch: vec![0.0; 2 * buses],
        }
    }

    /// Goes to `start`, but for the voltages that are held.
    pub fn begin(&mut self, start: &[c64], regulating: impl Iterator<Item = bool>) {
        self.voltages.copy_from_slice(start);
        self.held
            .chunks_mut(2)
            .zip(&self.network.case.buses)
            .for_each(|(held, bus)| held.fill(bus.kind == BusKind::Slack));
        for (&(bus, setpoint), _) in
            self.network.regulators.iter().zip(regulating).filter(|(_, regulating)| *regulating)
        {
            self.held[2 * bus + 1] = true;
            self.voltages[bus] = start[bus] * (setpoint / start[bus].norm());
        }
    }

    /// Says whether `voltages` now solve the step. A regulator that meets a reactive limit stays at it.
    pub fn solve(&mut self, step: &mut Step, reactive_limits: bool, start: &[c64]) -> bool {
        let network = self.network;
        if !self.iterate(step, start) && !self.iterate(step, &network.flat_voltages) {
            return false;
        }
        let mut has_changed = reactive_limits;
        while std::mem::take(&mut has_changed) {
            for (&(bus, _), regulation) in network.regulators.iter().zip(&mut step.regulation) {
                let needed = network.power_at(bus, &self.voltages).im - step.power[bus].im;
                if let Some((least, most)) = regulation
                    .take_if(|&mut (least, most)| needed < least - super::TOLERANCE || needed > most + super::TOLERANCE)
                {
                    step.power[bus].im += needed.min(most).max(least);
                    has_changed = true;
                }
            }
            if has_changed && !self.iterate(step, &self.voltages.clone()) {
                return false;
            }
        }
        true
    }

    fn iterate(&mut self, step: &Step, start: &[c64]) -> bool {
        self.begin(start, step.regulation.iter().map(Option::is_some));
        for _ in 0..MOST_ITERATIONS {
            if !self.jacobian.factorise(self.network, &self.voltages, &self.held) {
                return false;
            }
            for (bus, (mismatch, held)) in self.mismatch.chunks_mut(2).zip(self.held.chunks(2)).enumerate() {
                let lacking = step.power[bus] - self.network.power_at(bus, &self.voltages);
                mismatch
                    .copy_from_slice(&[if held[0] { 0.0 } else { lacking.re }, if held[1] { 0.0 } else { lacking.im }]);
            }
            let factors = &self.jacobian.factors;
            factors.eliminate(&mut self.mismatch);
            let mut is_settled = true;
            for (bus, voltage) in self.voltages.iter_mut().enumerate() {
                let [angle, growth] = [2 * bus, 2 * bus + 1].map(|unknown| factors.unknown(&self.mismatch, unknown));
                *voltage *= c64::from_polar(1.0 + growth, angle);
                is_settled &= angle.abs() < LAST_CORRECTION && growth.abs() < LAST_CORRECTION;
            }
            if is_settled {
                return true;
            }
            if !self.voltages.iter().all(|voltage| (1e-6..1e4).contains(&voltage.norm_sqr())) {
                return false;
            }
        }
        false
    }
}
