//! Newton's method with one factorisation for all steps, a step to each lane, for meshed grids.
//!
//! The Jacobian is taken at the network's typical voltages, so it depends only on which buses hold their voltage.

use faer::c64;
use rustc_hash::FxHashMap;

use super::injections::Injections;
use super::network::Network;
use super::newton::Newton;
use super::phasors::Phasors;
use super::radial_flow::Progress;
use crate::lu::Factors;
use crate::simd::{self, LANES, Lanes};

/// A step far from the typical voltages takes longer than this, and goes to full Newton-Raphson.
const MOST_ITERATIONS: usize = 60;

struct Linearisation {
    factors: Factors,
    start: Vec<c64>,
    /// For each unknown: 0 if it is held, else 1.
    moves: Vec<f64>,
}

pub struct Chord {
    /// By which regulators are on. `None` where the Jacobian is singular.
    known: FxHashMap<Vec<bool>, Option<Linearisation>>,
    most_known: usize,
    regulating: Vec<bool>,
    voltages: Vec<Phasors>,
    mismatch: Vec<Lanes>,
}

impl Chord {
    /// It keeps one more than `most_known` factorisations.
    pub fn new(network: &Network, most_known: usize) -> Self {
        let buses = network.buses();
        Self {
            known: FxHashMap::default(),
            most_known,
            regulating: Vec::new(),
            voltages: vec![Phasors::default(); buses],
            mismatch: vec![Lanes::ZERO; 2 * buses],
        }
    }

    pub fn solve<'n>(
        &mut self,
        network: &'n Network,
        newton: &mut Option<Newton<'n>>,
        injections: &Injections,
        mut waiting: [bool; LANES],
        voltages: &mut [Phasors],
    ) -> [bool; LANES] {
        let mut solved = [false; LANES];
        while let Some(first) = waiting.iter().position(|&waiting| waiting) {
            self.regulating.clear();
            self.regulating.extend(injections.regulating(first));
            let alike = std::array::from_fn(|lane| {
                waiting[lane] && injections.regulating(lane).eq(self.regulating.iter().copied())
            });
            self.prepare(network, newton);
            let linearisation = self.known[&self.regulating].as_ref();
            let (trial, mismatch) = (&mut self.voltages, &mut self.mismatch);
            let settled = linearisation.map(|linear| {
                simd::widest(
                    #[inline(always)]
                    || linear.iterate(network, &injections.power, alike, trial, mismatch),
                )
            });
            let mask = Lanes::each(|lane| f64::from(alike[lane]));
            voltages.iter_mut().zip(&self.voltages).for_each(|(kept, found)| *kept = found.or(mask, *kept));
            for lane in (0..LANES).filter(|&lane| alike[lane]) {
                (waiting[lane], solved[lane]) = (false, settled.is_some_and(|settled| settled[lane]));
            }
        }
        solved
    }

    fn prepare<'n>(&mut self, network: &'n Network, newton: &mut Option<Newton<'n>>) {
        if self.known.contains_key(&self.regulating) {
            return;
        }
        if self.known.len() > self.most_known {
            self.known.clear();
        }
        let newton = newton.get_or_insert_with(|| Newton::new(network));
        newton.begin(&network.typical_voltages, self.regulating.iter().copied());
        let linearisation = newton.jacobian.factorise(network, &newton.voltages, &newton.held).then(|| Linearisation {
            factors: newton.jacobian.factors().clone(),
            start: newton.voltages.clone(),
            moves: newton.held.iter().map(|&held| f64::from(!held)).collect(),
        });
        self.known.insert(self.regulating.clone(), linearisation);
    }
}

impl Linearisation {
    #[inline(always)]
    fn iterate(
        &self,
        network: &Network,
        power: &[Phasors],
        wanted: [bool; LANES],
        voltages: &mut [Phasors],
        mismatch: &mut [Lanes],
    ) -> [bool; LANES] {
        for (voltage, &start) in voltages.iter_mut().zip(&self.start) {
            *voltage = Phasors::splat(start);
        }
        let mut progress = Progress::new(wanted);
        for _ in 0..MOST_ITERATIONS {
            for (bus, row) in network.admittance.iter().enumerate() {
                let mut current = Phasors::default();
                for &(other, admittance) in row {
                    current = current + voltages[other] * admittance;
                }
                let lacking = power[bus] - voltages[bus].times_conjugate(current);
                (mismatch[2 * bus], mismatch[2 * bus + 1]) =
                    (lacking.re * self.moves[2 * bus], lacking.im * self.moves[2 * bus + 1]);
            }
            self.factors.eliminate(mismatch);
            let mut change = Lanes::ZERO;
            for (bus, voltage) in voltages.iter_mut().enumerate() {
                let (angle, growth) =
                    (self.factors.unknown(mismatch, 2 * bus), self.factors.unknown(mismatch, 2 * bus + 1));
                change = change + angle * angle + growth * growth;
                // The Cayley transform turns by nearly `angle`, keeps the magnitude exactly, and needs no sine.
                let quarter = angle * angle * 0.25;
                let turn_back = Phasors { re: Lanes::splat(1.0) - quarter, im: angle * -1.0 }
                    .scaled((growth + 1.0) / (quarter + 1.0));
                *voltage = voltage.times_conjugate(turn_back).or(progress.active, *voltage);
            }
            if !progress.goes_on(change) {
                break;
            }
        }
        progress.solved
    }
}
