//! The DC power flow of the grid, with every branch in or with some out: each branch's flow from each bus's injection.

use std::collections::BTreeMap;
use std::ops::{Mul, Sub};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::input::{DcBranch, Grid};
use crate::lu::{Factors, Lu, Pattern};
use crate::sample::GridState;
use crate::simd::Lanes;

/// Networks with branches out are kept for this many buses in all.
const KEPT_BUSES: usize = 200_000;

pub struct DcNetwork {
    /// Those that are in service and live, each with its place in the case.
    pub branches: Vec<(usize, DcBranch)>,
    /// For each bus, the first bus of its island, which holds its angle at 0.
    pub islands: Vec<usize>,
    /// What the phase shifters amount to at each bus.
    pub shifted_mw: Vec<f64>,
    /// Of the susceptance matrix.
    factors: Factors,
}

/// The branches that carry power in `state`, each with its place in the case.
pub fn live_branches(grid: &Grid, state: Option<&GridState>) -> Vec<(usize, DcBranch)> {
    let carries = |&(at, _): &(usize, DcBranch)| state.is_none_or(|state| state.carries(&grid.case, at));
    grid.dc_branches().into_iter().enumerate().filter(carries).collect()
}

impl DcNetwork {
    /// `None` if the flows do not follow from the injections, as where reactances cancel.
    fn new(grid: &Grid, state: Option<&GridState>) -> Option<Self> {
        let (buses, branches) = (grid.case.buses.len(), live_branches(grid, state));
        let islands: Vec<usize> = match state {
            Some(state) => (0..buses).map(|bus| if state.dark[bus] { bus } else { state.islands[bus] }).collect(),
            None => grid.case.islands(),
        };
        let is_reference = |bus: usize| islands[bus] == bus;
        let mut matrix: Vec<_> = (0..buses).map(|bus| BTreeMap::from([(bus, f64::from(is_reference(bus)))])).collect();
        let mut shifted_mw = vec![0.0; buses];
        for (_, branch) in &branches {
            for (near, far, sign) in [(branch.from, branch.to, 1.0), (branch.to, branch.from, -1.0)] {
                shifted_mw[near] += sign * branch.shift_mw;
                for (bus, value) in [(near, branch.susceptance), (far, -branch.susceptance)] {
                    if !is_reference(near) && !is_reference(bus) {
                        *matrix[near].entry(bus).or_default() += value;
                    }
                }
            }
        }
        let (pattern, mut lu) = (Pattern::new(matrix.iter().map(|column| column.keys().copied())), Lu::new(buses));
        let values: Vec<f64> = matrix.iter().flat_map(|column| column.values().copied()).collect();
        lu.factorise(&pattern, &values).then_some(Self { branches, islands, shifted_mw, factors: lu.factors })
    }

    /// Gives `visit` each branch's place in [`Self::branches`], and by how much its flow is outside its range, or below
    /// 0, inside it. `given` holds each bus's injection with its `shifted_mw`, and is used up.
    #[inline(always)]
    pub fn overloads(&self, given: &mut [Lanes], mut visit: impl FnMut(usize, Lanes)) {
        self.eliminate(given);
        for (place, (_, branch)) in self.branches.iter().enumerate() {
            let across = self.factors.unknown(given, branch.from) - self.factors.unknown(given, branch.to);
            let mw = across * branch.susceptance - branch.shift_mw;
            visit(place, (mw - branch.range_mw.1).max(Lanes::splat(branch.range_mw.0) - mw));
        }
    }

    /// A branch's share of a MW given at each bus, and its flow when no bus gives any.
    pub fn shift_factors(&self, branch: &DcBranch) -> (Vec<f64>, f64) {
        let mut ends = vec![0.0; self.islands.len()];
        ends[branch.from] += branch.susceptance;
        ends[branch.to] -= branch.susceptance;
        // The matrix is symmetric, so the angles of these injections are the shares.
        self.eliminate(&mut ends);
        let shares: Vec<f64> = (0..ends.len()).map(|bus| self.factors.unknown(&ends, bus)).collect();
        let idle_mw = super::task::dot(&shares, &self.shifted_mw) - branch.shift_mw;
        (shares, idle_mw)
    }

    #[inline(always)]
    fn eliminate<T: Copy + Sub<Output = T> + Mul<f64, Output = T>>(&self, given: &mut [T]) {
        for (bus, (mw, &first)) in given.iter_mut().zip(&self.islands).enumerate() {
            if bus == first {
                *mw = *mw * 0.0;
            }
        }
        self.factors.eliminate(given);
    }
}

/// One grid's networks. Each depends on its state alone, so whether it was kept changes no bit.
pub struct DcNetworks<'a> {
    grid: &'a Grid,
    whole: Option<Arc<DcNetwork>>,
    kept: FxHashMap<Arc<GridState>, Option<Arc<DcNetwork>>>,
}

impl<'a> DcNetworks<'a> {
    pub fn new(grid: &'a Grid) -> Self {
        Self { grid, whole: DcNetwork::new(grid, None).map(Arc::new), kept: FxHashMap::default() }
    }

    /// `None` if the flows do not follow from the injections in that state.
    pub fn get(&mut self, state: Option<&Arc<GridState>>) -> Option<Arc<DcNetwork>> {
        let Some(state) = state else { return self.whole.clone() };
        if let Some(known) = self.kept.get(state) {
            return known.clone();
        }
        if self.kept.len() * state.islands.len() > KEPT_BUSES {
            self.kept.clear();
        }
        let network = DcNetwork::new(self.grid, Some(state)).map(Arc::new);
        self.kept.insert(state.clone(), network.clone());
        network
    }
}
