//! Full Newton-Raphson for one step, in polar form.

use faer::c64;

use super::jacobian::Jacobian;
use super::network::Network;
use crate::formats::matpower::BusKind;

const MOST_ITERATIONS: usize = 30;
/// Convergence is quadratic, so after a correction this small the error is at the level of rounding.
const LAST_CORRECTION: f64 = 1e-8;

/// The equations have a second, collapsed solution, at low voltage and high current, which no real network runs at. A
/// solution with a voltage under this, in p.u., may be that one.
const LOWEST_NORMAL_PU: f64 = 0.8;
/// A continuation gives up when its strides are this small a share of the way.
const SHORTEST_STRIDE: f64 = 1.0 / 64.0;

/// One step's injections.
#[derive(Clone)]
pub struct Step {
    /// For each bus, without the reactive power that holds a voltage, at a PV bus or a slack.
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
                _ if unit.load_mvar_per_mw.is_some() => power[unit.bus].im += unit.output_mvar / case.base_mva,
                Ok(at) => {
                    regulation[at] = (
                        regulation[at].0 + unit.min_mvar / case.base_mva,
                        regulation[at].1 + unit.max_mvar / case.base_mva,
                    )
                }
                Err(_) if case.buses[unit.bus].kind == BusKind::Slack => {}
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

    /// Says whether `voltages` now solve the step. If no attempt's solution looks normal, the best of them stands.
    pub fn solve(&mut self, step: &Step, start: &[c64]) -> bool {
        let (network, mut best): (_, Option<Vec<c64>>) = (self.network, None);
        let starts = [start, &network.flat_voltages, &network.printed_voltages];
        for attempt in 0..=starts.len() {
            let is_solved = match starts.get(attempt) {
                Some(start) => !starts[..attempt].contains(start) && self.iterate(step, start),
                // A plain feeder that has a solution has shown it by now.
                None => (best.is_some() || network.feeder.is_none()) && self.continue_from_flat(step),
            };
            if is_solved && self.soundness(&self.voltages) >= LOWEST_NORMAL_PU {
                return true;
            }
            if is_solved && best.as_ref().is_none_or(|best| self.is_sounder_than(best)) {
                best = Some(self.voltages.clone());
            }
        }
        best.map(|best| self.voltages = best).is_some()
    }

    /// The lowest voltage, or 0 if the angle across a branch is past the 90° at which it carries the most power.
    fn soundness(&self, voltages: &[c64]) -> f64 {
        if self.network.has_angle_past_90(voltages) {
            return 0.0;
        }
        voltages.iter().map(c64::norm_sqr).fold(f64::INFINITY, f64::min).sqrt()
    }

    fn is_sounder_than(&self, other: &[c64]) -> bool {
        let rank = |voltages: &[c64]| {
            (!self.network.has_angle_past_90(voltages), voltages.iter().map(|voltage| voltage.norm()).sum::<f64>())
        };
        rank(&self.voltages) > rank(other)
    }

    /// Moves the injections in short strides from those that the flat voltages solve to the step's own. That follows
    /// the normal solution all the way.
    fn continue_from_flat(&mut self, step: &Step) -> bool {
        let network = self.network;
        self.begin(&network.flat_voltages, step.regulation.iter().map(Option::is_some));
        let mut reached = self.voltages.clone();
        let at_flat: Vec<c64> = (0..reached.len()).map(|bus| network.power_at(bus, &reached)).collect();
        let (mut partial, mut done, mut stride) = (step.clone(), 0.0, 0.125);
        while done < 1.0 && stride >= SHORTEST_STRIDE {
            let share = f64::min(done + stride, 1.0);
            partial.power =
                at_flat.iter().zip(&step.power).map(|(&flat, &own)| own + (flat - own) * (1.0 - share)).collect();
            if self.iterate(&partial, &reached) {
                reached.clone_from(&self.voltages);
                done = share;
            } else {
                stride /= 2.0;
            }
        }
        done == 1.0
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
            let factors = self.jacobian.factors();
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
