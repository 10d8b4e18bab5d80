//! Running totals over a sample's power flows, kept by lane until its end.

use crate::grid::{Flows, TOLERANCE};
use crate::input::Grid;
use crate::scenario::System;
use crate::simd::Lanes;

#[derive(Default)]
pub struct GridTotals {
    /// Hours in violation, for each bus and for each branch.
    pub buses: Vec<Lanes>,
    pub branches: Vec<Lanes>,
    pub lowest_pu: Lanes,
    pub highest_pu: Lanes,
    pub most_loading: Lanes,
    pub losses_mwh: f64,
    pub has_unsolved_step: bool,
}

/// Both are above 0 in a violation.
#[inline(always)]
pub fn voltage_excess(voltage_pu: Lanes, (low, high): (f64, f64)) -> Lanes {
    (Lanes::splat(low) - voltage_pu).max(voltage_pu - high) - TOLERANCE
}

#[inline(always)]
pub fn loading_excess(loading: Lanes, grid: &Grid) -> Lanes {
    loading - (grid.max_loading + TOLERANCE)
}

impl GridTotals {
    pub fn new(system: &System) -> Self {
        Self {
            buses: vec![Lanes::ZERO; system.grid_buses()],
            branches: vec![Lanes::ZERO; system.grid.as_ref().map_or(0, |grid| grid.ratings.len())],
            ..Self::default()
        }
    }

    pub fn clear(&mut self) {
        self.buses.fill(Lanes::ZERO);
        self.branches.fill(Lanes::ZERO);
        self.lowest_pu = Lanes::splat(f64::INFINITY);
        (self.highest_pu, self.most_loading) = (Lanes::ZERO, Lanes::ZERO);
        (self.losses_mwh, self.has_unsolved_step) = (0.0, false);
    }

    /// Gives the hours, by lane, in which any bus and any branch is in violation.
    #[inline(always)]
    pub fn add(&mut self, grid: &Grid, flows: &Flows, hours: Lanes) -> [Lanes; 2] {
        let solved = Lanes::each(|lane| f64::from(flows.solved[lane]));
        let mut any = [Lanes::ZERO; 2];
        let (mut lowest, mut highest, mut most) = (self.lowest_pu, self.highest_pu, self.most_loading);
        let buses = self.buses.iter_mut().zip(&flows.voltage_pu).zip(&grid.band_pu).zip(&flows.is_dark);
        for (((total, &voltage), &band_pu), _) in buses.filter(|(_, is_dark)| !**is_dark) {
            let broken = solved.select(voltage_excess(voltage, band_pu).select(hours, Lanes::ZERO), hours);
            (*total, any[0]) = (*total + broken, any[0].max(broken));
            (lowest, highest) = (voltage.min(lowest), voltage.max(highest));
        }
        let branches = self.branches.iter_mut().zip(&flows.loading).zip(&grid.ratings).zip(&flows.is_dead);
        for (((total, &loading), _), _) in branches.filter(|((_, rating), is_dead)| rating.is_some() && !**is_dead) {
            let broken = solved.select(loading_excess(loading, grid).select(hours, Lanes::ZERO), hours);
            (*total, any[1], most) = (*total + broken, any[1].max(broken), loading.max(most));
        }
        self.lowest_pu = solved.select(lowest, self.lowest_pu);
        self.highest_pu = solved.select(highest, self.highest_pu);
        self.most_loading = solved.select(most, self.most_loading);
        any
    }
}
