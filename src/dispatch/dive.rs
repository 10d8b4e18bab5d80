//! A short branch and bound on the warm LP, for samples in which only a few pairs run both ways.
//!
//! HiGHS spends some milliseconds before its first node. A node here is a few dual pivots, and most samples need few.

use super::Failure;
use super::layout::Pair;
use super::relaxation::Relaxation;
use super::task::{Task, dot};

/// Past this, HiGHS's cuts are the quicker way.
const MOST_NODES: usize = 48;

pub struct Dive {
    /// The best point found that runs no pair both ways.
    pub best: Option<Vec<f64>>,
    /// Whether nothing can be better by more than the gap.
    pub is_proven: bool,
    /// The pairs that were branched on.
    pub pairs: Vec<Pair>,
}

/// Depth first. Each branch closes one side of a pair, the smaller side first.
pub fn search(task: Task, lp: &mut Relaxation, gap: f64, most_nodes: usize) -> Result<Dive, Failure> {
    let mut dive = Dive { best: None, is_proven: false, pairs: Vec::new() };
    // Each open node: the columns that it closes, and its parent's cost.
    let (mut open, mut cutoff) = (vec![(Vec::new(), f64::NEG_INFINITY)], f64::INFINITY);
    lp.aim_at_profit(task)?;
    for _ in 0..MOST_NODES.min(most_nodes) {
        open.retain(|&(_, bound)| bound < cutoff);
        let Some((closed, _)) = open.pop() else { break };
        match lp.solve_closing(&closed) {
            Err(Failure::Infeasible) => continue,
            outcome => outcome?,
        }
        let (x, cost) = (lp.x(), dot(&task.program.cost, lp.x()) + task.program.offset);
        let overlap = |pair: &Pair| x[pair.first].min(x[pair.second]);
        match task.clashes(x).max_by(|a, b| overlap(a).total_cmp(&overlap(b))) {
            _ if cost >= cutoff => {}
            None => (cutoff, dive.best) = (cost - (gap * cost.abs()).max(1e-6), Some(x.to_vec())),
            Some(pair) => {
                let sides =
                    if x[pair.first] >= x[pair.second] { [pair.first, pair.second] } else { [pair.second, pair.first] };
                open.extend(sides.map(|side| ([&closed[..], &[side]].concat(), cost)));
                dive.pairs.push(pair);
            }
        }
    }
    dive.is_proven = open.iter().all(|&(_, bound)| bound >= cutoff);
    Ok(dive)
}
