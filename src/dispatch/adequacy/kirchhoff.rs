//! The DC power flow in one step's linear program.
//!
//! The reference has an angle for each bus. The quicker form has none, and instead makes the angles across the branches
//! add up to 0 round each loop.

use crate::dispatch::sharing::{Column, Part};
use crate::input::DcBranch;

/// Adds a flow for each branch to `part`, whose first rows are the buses' balances. None needs more than `most_mw`.
///
/// A part starts with every column at 0, which a phase shifter does not allow. So the shifts are one more column, and
/// this gives its place. It must be raised to its bound before anything else is sought.
pub fn add_flows(part: &mut Part, branches: &[DcBranch], most_mw: f64, with_angles: bool) -> Option<usize> {
    // The flow nearest to 0 that each branch's range allows. Its column holds what it carries beyond that.
    let least_mw = |branch: &DcBranch| 0.0_f64.max(branch.range_mw.0).min(branch.range_mw.1);
    let forced_mw: f64 = branches.iter().map(|branch| branch.shift_mw.abs() + least_mw(branch).abs()).sum();
    let (first, most_mw) = (part.columns.len(), most_mw + 10.0 * forced_mw);
    let mut shifts = Column::new(None, (0.0, forced_mw), Vec::new());
    for branch in branches {
        let (ends, least_mw) = ([(branch.from, -1.0), (branch.to, 1.0)], least_mw(branch));
        let room = ((branch.range_mw.0 - least_mw).max(-most_mw), (branch.range_mw.1 - least_mw).min(most_mw));
        part.columns.push(Column::new(None, room, ends.to_vec()));
        ends.into_iter()
            .filter(|_| least_mw != 0.0)
            .for_each(|(bus, sign)| shifts.add_entry(bus, sign * least_mw / forced_mw));
    }
    let buses = branches.iter().map(|branch| 1 + branch.from.max(branch.to)).max().unwrap_or(0);
    let forest = Forest::new(branches, buses);
    let mut add_law = |part: &mut Part, terms: &[(usize, f64)]| {
        let row = part.add_row();
        for &(at, weight) in terms {
            part.columns[first + at].entries.push((row, weight));
            if forced_mw > 0.0 {
                shifts.add_entry(row, weight * (branches[at].shift_mw + least_mw(&branches[at])) / forced_mw);
            }
        }
        row
    };
    if with_angles {
        let mut angles = vec![Column::new(None, (f64::NEG_INFINITY, f64::INFINITY), Vec::new()); buses];
        for (at, branch) in branches.iter().enumerate() {
            let row = add_law(part, &[(at, -1.0)]);
            angles[branch.from].entries.push((row, branch.susceptance));
            angles[branch.to].entries.push((row, -branch.susceptance));
        }
        // The first bus of each island holds its angle at 0.
        part.columns.extend(angles.into_iter().zip(&forest.up).filter(|(_, up)| up.is_some()).map(|(angle, _)| angle));
    } else {
        let closing = (0..branches.len()).filter(|&at| !forest.is_in_tree[at]);
        closing.for_each(|at| _ = add_law(part, &forest.loop_of(branches, at)));
    }
    (forced_mw > 0.0).then(|| {
        part.columns.push(shifts);
        part.columns.len() - 1
    })
}

/// A breadth-first tree in each island.
struct Forest {
    /// For each bus but the first of its island: the branch towards that, and the bus at its other end.
    up: Vec<Option<(usize, usize)>>,
    depths: Vec<usize>,
    is_in_tree: Vec<bool>,
}

impl Forest {
    fn new(branches: &[DcBranch], buses: usize) -> Self {
        let mut neighbours = vec![Vec::new(); buses];
        for (at, branch) in branches.iter().enumerate() {
            neighbours[branch.from].push((at, branch.to));
            neighbours[branch.to].push((at, branch.from));
        }
        let mut forest =
            Self { up: vec![None; buses], depths: vec![0; buses], is_in_tree: vec![false; branches.len()] };
        let mut is_reached = vec![false; buses];
        for first in 0..buses {
            let mut queue = std::collections::VecDeque::from_iter((!is_reached[first]).then_some(first));
            is_reached[first] = true;
            while let Some(bus) = queue.pop_front() {
                for &(at, other) in &neighbours[bus] {
                    if !std::mem::replace(&mut is_reached[other], true) {
                        (forest.up[other], forest.depths[other]) = (Some((at, bus)), forest.depths[bus] + 1);
                        forest.is_in_tree[at] = true;
                        queue.push_back(other);
                    }
                }
            }
        }
        forest
    }

    /// The loop that a branch closes: each of its branches with its reactance, signed by its direction round the loop
    /// and scaled so that the largest is 1.
    fn loop_of(&self, branches: &[DcBranch], closing: usize) -> Vec<(usize, f64)> {
        let (mut ends, mut terms) = ([branches[closing].to, branches[closing].from], vec![(closing, 1.0)]);
        while ends[0] != ends[1] {
            let side = usize::from(self.depths[ends[1]] > self.depths[ends[0]]);
            let Some((at, above)) = self.up[ends[side]] else { break };
            // The loop runs up the tree from the closing branch's far end, and down to its near end.
            terms.push((at, if (branches[at].from == ends[side]) == (side == 0) { 1.0 } else { -1.0 }));
            ends[side] = above;
        }
        let least = terms.iter().map(|&(at, _)| branches[at].susceptance.abs()).fold(f64::INFINITY, f64::min);
        terms.into_iter().map(|(at, sign)| (at, sign * least / branches[at].susceptance)).collect()
    }
}
