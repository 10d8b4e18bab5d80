//! The big-Ms: how much power a binary allows, when it allows any.
//!
//! HiGHS takes a binary within 1e-6 of 0 for 0. With an M of 1e7, a unit that is "off" could then give 10 MW. So an M
//! far above what the step can use is brought down near to that, which rules out no dispatch.

use std::collections::BTreeMap;

use index_vec::IndexVec;

use super::layout::{Block, BlockId, Layout};
use super::program::Program;
use crate::model::Role;
use crate::sample::Conditions;

/// An element's own limit serves as its M, up to this many times what can be used.
const OVERSIZED: f64 = 10.0;
/// Where less than this can be used, an M of nearly 0 would trouble HiGHS as much as a huge one.
const SMALLEST_MW: f64 = 0.01;
/// Each pass carries a bound one link further.
const MOST_PASSES: usize = 10;

/// A row that lets a binary hold a power at 0.
#[derive(Clone, Copy)]
pub struct Switch {
    pub row: usize,
    pub power: BlockId,
    pub binary: BlockId,
    /// Its step, from the window's first.
    pub offset: usize,
    /// If not, the power is allowed while the binary is 0.
    pub allowed_by_one: bool,
}

/// Each switch's M, from its element's own limit.
pub fn as_stated(switches: &[Switch], layout: &Layout, program: &Program, conditions: &Conditions) -> Vec<f64> {
    let stated = |switch: &Switch| match (
        layout.blocks[switch.power],
        layout.variable(switch.power).and_then(|power| power.curve),
    ) {
        (Block::Piece(_, piece), Some(curve)) => conditions.curves[curve].pieces[piece].max_mw,
        _ => program.upper[program.columns.at(switch.power, switch.offset)],
    };
    switches.iter().map(stated).collect()
}

/// The same, brought down where the step cannot use it.
pub fn as_usable(switches: &[Switch], layout: &Layout, program: &Program, conditions: &Conditions) -> Vec<f64> {
    let mut big_ms = as_stated(switches, layout, program, conditions);
    if switches.is_empty() {
        return big_ms;
    }
    let (steps, balances) = (program.steps(), Balances::new(layout));
    let usable: Vec<_> = (0..steps).map(|step| balances.usable(program, step)).collect();
    for (big_m, switch) in big_ms.iter_mut().zip(switches) {
        let most = usable[switch.offset][switch.power];
        // A market's binary matters only where it pays to cheat it, and there every MW of M lengthens the search.
        if matches!(layout.role(switch.power), Some(Role::Purchase | Role::Sale)) {
            *big_m = big_m.min(most.max(SMALLEST_MW));
        } else {
            *big_m = big_m.min(OVERSIZED * most.max(SMALLEST_MW));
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
