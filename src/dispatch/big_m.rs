//! The big-Ms: how much power a binary allows, when it allows any.
//!
//! HiGHS takes a binary within 1e-6 of 0 for 0. With an M of 1e7, a unit that is "off" could then give 10 MW. So an M
//! far above what the step can use is brought down near to that, which rules out no dispatch.

use std::collections::BTreeMap;

use index_vec::IndexVec;

use super::layout::{Block, BlockId, Layout};
use super::program::Program;
use super::task::Task;
use crate::model::Role;

/// An element's own limit serves as its M, up to this many times what can be used.
const OVERSIZED: f64 = 10.0;
/// Where less than this can be used, an M of nearly 0 would trouble HiGHS as much as a huge one.
const SMALLEST_MW: f64 = 0.01;
/// Each pass carries a bound one link further.
const MOST_PASSES: usize = 10;

/// For each column, its M from its element's own limit.
pub fn as_stated(task: Task) -> Vec<f64> {
    let (Task { layout, program, conditions, .. }, mut big_ms) = (task, task.program.upper.clone());
    for (block, &own) in layout.blocks.iter_enumerated() {
        if let (Block::Piece(_, piece), Some(curve)) = (own, layout.variable(block).and_then(|power| power.curve)) {
            big_ms[program.columns.of(block)].fill(conditions.curves[curve].pieces[piece].max_mw);
        }
    }
    big_ms
}

/// The same, brought down where the step cannot use it.
pub fn as_usable(task: Task) -> Vec<f64> {
    let (Task { layout, program, .. }, mut big_ms) = (task, as_stated(task));
    let balances = Balances::new(layout);
    for step in 0..program.steps() {
        for (block, most) in balances.usable(program, step).into_iter_enumerated() {
            // A market's binary matters only where it pays to cheat it, and there every MW of M lengthens the search.
            let times = if matches!(layout.role(block), Some(Role::Purchase | Role::Sale)) { 1.0 } else { OVERSIZED };
            let big_m = &mut big_ms[program.columns.at(block, step)];
            *big_m = big_m.min(times * most.max(SMALLEST_MW));
        }
    }
    big_ms
}

struct Balances {
    /// Each node's balance, and their sum, as (block, MW into it for each unit of the block).
    rows: Vec<Vec<(BlockId, f64)>>,
    /// For each block, the one that is 0 whenever it is not.
    opposite: IndexVec<BlockId, Option<BlockId>>,
}

impl Balances {
    fn new(layout: &Layout) -> Self {
        let mut rows: BTreeMap<Option<usize>, BTreeMap<BlockId, f64>> = BTreeMap::new();
        for block in layout.blocks.indices() {
            for term in layout.injections(block) {
                for node in [None, Some(layout.model.nodes[term.bus])] {
                    *rows.entry(node).or_default().entry(block).or_default() += term.mw;
                }
            }
        }
        let mut opposite = index_vec::index_vec![None; layout.blocks.len()];
        for pair in &layout.pairs {
            (opposite[pair.first], opposite[pair.second]) = (Some(pair.second), Some(pair.first));
        }
        let rows = rows.into_values().map(|row| row.into_iter().filter(|&(_, mw)| mw != 0.0).collect()).collect();
        Self { rows, opposite }
    }

    /// For each block, an upper bound in `step`: it can give no more than all else can take, and the reverse.
    fn usable(&self, program: &Program, step: usize) -> IndexVec<BlockId, f64> {
        let of_step = |bounds: &[f64]| -> IndexVec<BlockId, f64> {
            self.opposite.indices().map(|block| bounds[program.columns.at(block, step)]).collect()
        };
        let (lower, mut upper) = (of_step(&program.lower), of_step(&program.upper));
        for _ in 0..MOST_PASSES {
            let mut has_halved = false;
            for (row, sign) in self.rows.iter().flat_map(|row| [(row, 1.0), (row, -1.0)]) {
                let taken = |upper: &IndexVec<BlockId, f64>, &(block, mw): &(BlockId, f64)| {
                    -sign * mw * if sign * mw > 0.0 { lower[block] } else { upper[block] }
                };
                let all: f64 = row.iter().map(|term| taken(&upper, term)).sum();
                let rounding = 1e-12 * row.iter().map(|term| taken(&upper, term).abs()).sum::<f64>();
                for term @ &(block, mw) in row.iter().filter(|&&(_, mw)| sign * mw > 0.0 && all.is_finite()) {
                    let opposite = self.opposite[block]
                        .and_then(|other| row.binary_search_by_key(&other, |&(block, _)| block).ok())
                        .map_or(0.0, |place| taken(&upper, &row[place]));
                    let most = ((all - taken(&upper, term) - opposite + rounding) / (sign * mw)).max(lower[block]);
                    has_halved |= most < 0.5 * upper[block];
                    upper[block] = upper[block].min(most);
                }
            }
            if !has_halved {
                break;
            }
        }
        upper
    }
}
