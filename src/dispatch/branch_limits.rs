//! The DC power flow as shift factors. Few branches ever reach their limits, so each limit becomes a row only once a
//! dispatch has broken it.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Failure;
use super::dc_network::{DcNetwork, DcNetworks};
use super::layout::{BlockId, Layout};
use super::problem::Rows;
use super::program::Program;
use super::task::{NOTHING, Task};
use crate::input::Grid;
use crate::model::Role;
use crate::simd::{LANES, Lanes};

/// Holding the worst few overloads of a step relieves most of the others.
const MOST_IN_A_STEP: usize = 8;
/// A shift factor below this is rounding.
pub const NO_SHIFT: f64 = 1e-12;

pub struct BranchLimits<'a> {
    networks: DcNetworks<'a>,
    /// The MW that a unit of each block gives to a bus of the grid: (block, bus, MW).
    injections: Vec<(BlockId, usize, f64)>,
}

/// The limits of one window.
pub struct WindowLimits<'a> {
    injections: &'a [(BlockId, usize, f64)],
    /// Each run of the window's steps, counted from its first, with the network that they have.
    stretches: Vec<(Range<usize>, Arc<DcNetwork>)>,
    /// The (branch, step) of each limit that is a row. A branch is known by its place in its step's network.
    pub held: FxHashSet<(usize, usize)>,
}

impl<'a> BranchLimits<'a> {
    /// `None` if the flows do not follow from the injections, as where reactances cancel.
    pub fn new(grid: &'a Grid, layout: &Layout) -> Option<Self> {
        let mut networks = DcNetworks::new(grid);
        networks.get(None)?;
        let plant = layout.blocks.indices().filter(|&block| layout.role(block) != Some(Role::Network));
        let injections =
            plant.flat_map(|block| layout.injections(block).iter().map(move |into| (block, into.bus, into.mw)));
        Some(Self { networks, injections: injections.filter(|&(_, bus, _)| bus < grid.case.buses.len()).collect() })
    }

    pub fn of_window(&mut self, task: Task) -> Result<WindowLimits<'_>, Failure> {
        let (window, mut stretches) = (&task.program.window, Vec::new());
        for (steps, state) in task.conditions.stretches(window.clone()) {
            let network = self.networks.get(state).ok_or(Failure::Solver)?;
            stretches.push((steps.start - window.start..steps.end - window.start, network));
        }
        Ok(WindowLimits { injections: &self.injections, stretches, held: FxHashSet::default() })
    }
}

impl WindowLimits<'_> {
    /// Rows for the worst limits that the point `x` breaks, of those not yet held. They are held from now on.
    pub fn broken(&mut self, program: &Program, x: &[f64]) -> Rows {
        let mut rows = Rows::default();
        for (steps, network) in &self.stretches {
            let worst = self.worst_overloads(network, steps.clone(), program, x);
            for of_branch in worst.chunk_by(|a, b| a.0 == b.0) {
                self.add_limits(network, program, of_branch, &mut rows);
            }
            self.held.extend(worst);
        }
        rows
    }

    /// As (branch, step), in that order.
    fn worst_overloads(
        &self,
        network: &DcNetwork,
        all: Range<usize>,
        program: &Program,
        x: &[f64],
    ) -> Vec<(usize, usize)> {
        let mut overloads = Vec::new();
        for first in all.clone().step_by(LANES) {
            let steps = first..all.end.min(first + LANES);
            let mut given: Vec<Lanes> = network.shifted_mw.iter().map(|&mw| Lanes::splat(mw)).collect();
            for &(block, bus, mw) in self.injections {
                given[bus] = given[bus] + Lanes::load(&x[program.columns.of(block)][steps.clone()]) * mw;
            }
            network.overloads(&mut given, |at, over_mw| {
                for (step, over_mw) in steps.clone().zip(over_mw.0) {
                    let is_new = over_mw > NOTHING && !self.held.contains(&(at, step));
                    overloads.extend(is_new.then_some((step, over_mw, at)));
                }
            });
        }
        overloads.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        let mut worst: Vec<(usize, usize)> = (overloads.chunk_by(|a, b| a.0 == b.0))
            .flat_map(|of_step| of_step.iter().take(MOST_IN_A_STEP).map(|&(step, _, branch)| (branch, step)))
            .collect();
        worst.sort_unstable();
        worst
    }

    /// For one branch, in each of some steps.
    fn add_limits(&self, network: &DcNetwork, program: &Program, of_branch: &[(usize, usize)], rows: &mut Rows) {
        let (_, branch) = &network.branches[of_branch[0].0];
        let (shares, idle_mw) = network.shift_factors(branch);
        for &(_, step) in of_branch {
            for &(block, bus, mw) in self.injections.iter().filter(|into| shares[into.1].abs() > NO_SHIFT) {
                rows.terms.add(program.columns.at(block, step), shares[bus] * mw);
            }
            rows.close(branch.range_mw.0 - idle_mw, branch.range_mw.1 - idle_mw);
        }
    }
}
