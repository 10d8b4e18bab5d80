//! The result of a power flow, for a batch of steps.

use std::ops::Range;

use super::network::Network;
use super::phasors::Phasors;
use crate::input::{Grid, Rating};
use crate::sample::GridState;
use crate::simd::{LANES, Lanes};

/// Lane `k` is step `steps.start + k`. A lane that is not `solved` holds nothing of meaning.
pub struct Flows {
    pub steps: Range<usize>,
    pub solved: [bool; LANES],
    /// For each bus, whether it is dark, and for each branch, whether it is out or dark. A batch has one state.
    pub is_dark: Vec<bool>,
    pub is_dead: Vec<bool>,
    /// For each bus. NaN where it is dark.
    pub voltage_pu: Vec<Lanes>,
    /// For each branch: the larger end's current, or MVA, over its rating; 0 without one.
    pub loading: Vec<Lanes>,
    pub losses_mw: Lanes,
    /// Under `reactive_limits`: whether, in any step, a slack bus gives more reactive power than its generators can.
    pub slack_is_past_limit: bool,
    pub(super) voltages: Vec<Phasors>,
    /// For each rated branch: 1 / rating² at each end, and whether that is of power, not current.
    ratings: Vec<Option<([f64; 2], bool)>>,
}

impl Flows {
    pub(super) fn new(grid: &Grid) -> Self {
        let (buses, branches) = (grid.case.buses.len(), grid.case.branches.len());
        let rating = |at| {
            Some((
                grid.rating_mva(at)?.map(|mva| (grid.case.base_mva / mva).powi(2)),
                matches!(grid.ratings[at], Some(Rating::Mva(_))),
            ))
        };
        Self {
            steps: 0..0,
            solved: [false; LANES],
            is_dark: vec![false; buses],
            is_dead: vec![false; branches],
            voltage_pu: vec![Lanes::ZERO; buses],
            loading: vec![Lanes::ZERO; branches],
            losses_mw: Lanes::ZERO,
            slack_is_past_limit: false,
            voltages: vec![Phasors::default(); buses],
            ratings: (0..branches).map(rating).collect(),
        }
    }

    pub(super) fn enter(&mut self, grid: &Grid, state: Option<&GridState>) {
        self.is_dark.iter_mut().enumerate().for_each(|(bus, is)| *is = state.is_some_and(|state| state.dark[bus]));
        self.is_dead
            .iter_mut()
            .enumerate()
            .for_each(|(at, is)| *is = state.is_some_and(|own| !own.carries(&grid.case, at)));
    }

    #[inline(always)]
    pub(super) fn derive(&mut self, network: &Network) {
        for ((magnitude, voltage), &is_dark) in self.voltage_pu.iter_mut().zip(&self.voltages).zip(&self.is_dark) {
            *magnitude = if is_dark { Lanes::splat(f64::NAN) } else { voltage.norm_sqr().sqrt() };
        }
        let mut losses = Lanes::ZERO;
        for ((port, rating), loading) in network.branches.iter().zip(&self.ratings).zip(&mut self.loading) {
            let (from, to) = (self.voltages[port.ends[0]], self.voltages[port.ends[1]]);
            let (into_from, into_to) = (from * port.from[0] + to * port.from[1], from * port.to[0] + to * port.to[1]);
            losses = losses + (from.times_conjugate(into_from).re + to.times_conjugate(into_to).re);
            if let Some(([from_scale, to_scale], is_power)) = *rating {
                let (at_from, at_to) = (into_from.norm_sqr() * from_scale, into_to.norm_sqr() * to_scale);
                *loading =
                    if is_power { (at_from * from.norm_sqr()).max(at_to * to.norm_sqr()) } else { at_from.max(at_to) }
                        .sqrt();
            }
        }
        self.losses_mw = losses * network.case.base_mva;
    }

    /// `power` is what all else at each bus injects.
    pub(super) fn overdraws_a_slack(&self, network: &Network, power: &[Phasors]) -> bool {
        network.slacks.iter().any(|slack| {
            let row = network.admittance[slack.bus].iter();
            let current = row.fold(Phasors::default(), |sum, &(bus, admittance)| sum + self.voltages[bus] * admittance);
            let given = self.voltages[slack.bus].times_conjugate(current).im - power[slack.bus].im;
            (0..self.steps.len()).any(|lane| self.solved[lane] && slack.is_passed_by(given.0[lane]))
        })
    }

    /// The larger end's. NaN where the case gives no `baseKV`.
    pub fn current_a(&self, network: &Network, branch: usize, lane: usize) -> f64 {
        let voltage = |bus: usize| if self.is_dead[branch] { Default::default() } else { self.voltages[bus].get(lane) };
        network.amperes(branch, network.currents(branch, voltage))
    }
}
