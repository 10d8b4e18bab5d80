//! The DC power flow as shift factors. Few branches ever reach their limits, so each limit becomes a row only once a
//! dispatch has broken it.

use rustc_hash::FxHashSet;

use super::layout::{BlockId, Layout};
use super::problem::Rows;
use super::program::Program;
use super::task::NOTHING;
use crate::input::{DcBranch, Grid};
use crate::lu::{Factors, Lu, Pattern};
use crate::model::Role;
use crate::simd::{LANES, Lanes};

/// Holding the worst few overloads of a step relieves most of the others.
const MOST_IN_A_STEP: usize = 8;
/// A shift factor below this is rounding.
const NO_SHIFT: f64 = 1e-12;

/// The (branch, step) of each limit that a window has as a row.
pub type Held = FxHashSet<(usize, usize)>;

pub struct BranchLimits {
    branches: Vec<DcBranch>,
    /// Of the susceptance matrix, in which one bus of each island holds its angle at 0.
    factors: Factors,
    is_reference: Vec<bool>,
    /// The MW that a unit of each block gives to a bus of the grid: (block, bus, MW).
    injections: Vec<(BlockId, usize, f64)>,
    /// What the phase shifters amount to at each bus.
    shifted_mw: Vec<f64>,
}

impl BranchLimits {
    /// `None` if the flows do not follow from the injections, as where reactances cancel.
    pub fn new(grid: &Grid, layout: &Layout) -> Option<Self> {
        let (buses, branches) = (grid.case.buses.len(), grid.dc_branches());
        let is_reference: Vec<bool> =
            grid.case.islands().into_iter().enumerate().map(|(bus, first)| bus == first).collect();
        let mut matrix: Vec<_> =
            (0..buses).map(|bus| std::collections::BTreeMap::from([(bus, f64::from(is_reference[bus]))])).collect();
        let mut shifted_mw = vec![0.0; buses];
        for branch in &branches {
            for (near, far, sign) in [(branch.from, branch.to, 1.0), (branch.to, branch.from, -1.0)] {
                shifted_mw[near] += sign * branch.shift_mw;
                for (bus, value) in [(near, branch.susceptance), (far, -branch.susceptance)] {
                    if !is_reference[near] && !is_reference[bus] {
                        *matrix[near].entry(bus).or_default() += value;
                    }
                }
            }
        }
        let (pattern, mut lu) = (Pattern::new(matrix.iter().map(|column| column.keys().copied())), Lu::new(buses));
        let values: Vec<f64> = matrix.iter().flat_map(|column| column.values().copied()).collect();
        lu.factorise(&pattern, &values).then_some(())?;
        let plant = layout.blocks.indices().filter(|&block| layout.role(block) != Some(Role::Network));
        let injections =
            plant.flat_map(|block| layout.injections(block).iter().map(move |into| (block, into.bus, into.mw)));
        let injections = injections.filter(|&(_, bus, _)| bus < buses).collect();
        Some(Self { branches, factors: lu.factors, is_reference, injections, shifted_mw })
    }

    /// Rows for the worst limits that the point `x` breaks, of those not yet `held`.
    pub fn broken(&self, program: &Program, x: &[f64], held: &mut Held) -> Rows {
        let (mut rows, mut overloads) = (Rows::default(), Vec::new());
        for first in (0..program.steps()).step_by(LANES) {
            let steps = first..program.steps().min(first + LANES);
            let mut given: Vec<Lanes> = self.shifted_mw.iter().map(|&mw| Lanes::splat(mw)).collect();
            for &(block, bus, mw) in &self.injections {
                given[bus] = given[bus] + Lanes::load(&x[program.columns.of(block)][steps.clone()]) * mw;
            }
            let angles = self.angles(given);
            for (at, branch) in self.branches.iter().enumerate() {
                let across = (angles[branch.from] - angles[branch.to]) * branch.susceptance;
                for (step, mw) in steps.clone().zip(across.0.map(|mw| mw - branch.shift_mw)) {
                    let over_mw = (mw - branch.range_mw.1).max(branch.range_mw.0 - mw);
                    overloads.extend((over_mw > NOTHING && !held.contains(&(at, step))).then_some((step, over_mw, at)));
                }
            }
        }
        overloads.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        let mut worst: Vec<(usize, usize)> = (overloads.chunk_by(|a, b| a.0 == b.0))
            .flat_map(|of_step| of_step.iter().take(MOST_IN_A_STEP).map(|&(step, _, branch)| (branch, step)))
            .collect();
        worst.sort_unstable();
        for of_branch in worst.chunk_by(|a, b| a.0 == b.0) {
            self.add_limits(program, of_branch, &mut rows);
        }
        held.extend(worst);
        rows
    }

    /// For one branch, in each of some steps.
    fn add_limits(&self, program: &Program, of_branch: &[(usize, usize)], rows: &mut Rows) {
        let (branch, mut ends) = (&self.branches[of_branch[0].0], vec![0.0; self.is_reference.len()]);
        ends[branch.from] += branch.susceptance;
        ends[branch.to] -= branch.susceptance;
        // The matrix is symmetric, so these angles are also the branch's share of a MW given at each bus.
        let shares = self.angles(ends);
        let idle_mw = super::task::dot(&shares, &self.shifted_mw) - branch.shift_mw;
        for &(_, step) in of_branch {
            for &(block, bus, mw) in self.injections.iter().filter(|into| shares[into.1].abs() > NO_SHIFT) {
                rows.terms.add(program.columns.at(block, step), shares[bus] * mw);
            }
            rows.close(branch.range_mw.0 - idle_mw, branch.range_mw.1 - idle_mw);
        }
    }

    fn angles<T>(&self, mut given: Vec<T>) -> Vec<T>
    where
        T: Copy + std::ops::Sub<Output = T> + std::ops::Mul<f64, Output = T>,
    {
        given.iter_mut().zip(&self.is_reference).filter(|(_, is)| **is).for_each(|(mw, _)| *mw = *mw * 0.0);
        self.factors.eliminate(&mut given);
        (0..given.len()).map(|bus| self.factors.unknown(&given, bus)).collect()
    }
}
