//! Branch and bound on the compact relaxation, over units' statuses and pairs' directions.
//!
//! It plunges from the open node of least bound until the best dispatch is proven within its gap. A few more nodes then
//! go to closing the gap of a small problem, and to the tie rule.

mod branching;
mod dive;
mod hand_over;
mod standing;

use std::cmp::Ordering;
use std::collections::BinaryHeap;

pub use standing::Found;

use self::branching::Branching;
use self::dive::Rounding;
use self::standing::Standing;
use super::Failure;
use super::lp::Solved;
use super::relaxed::{Narrowing, Relaxed};

/// Once the gap is met, the search goes on for at most this many nodes.
const EXTRA_NODES: usize = 200;
/// Past this many nodes, HiGHS's cuts are the quicker way.
const OWN_NODES: usize = 3000;

struct Node {
    /// Nothing within it costs less.
    bound: f64,
    narrowings: Vec<Narrowing>,
}

impl Ord for Node {
    /// The least bound comes first, and of equal ones the deepest.
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then(self.narrowings.len().cmp(&other.narrowings.len()))
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}

pub struct Searched {
    pub best: Found,
    /// No dispatch costs less.
    pub bound: f64,
    /// The pairs that any node ran both ways.
    pub clashed: Vec<[usize; 2]>,
    pub has_branched: bool,
    /// Whether it ran out of nodes or time before its gap was met.
    pub is_cut_short: bool,
}

struct Search<'a, 'b> {
    relaxed: &'b mut Relaxed<'a>,
    standing: Standing,
    branching: Branching,
    open: BinaryHeap<Node>,
    /// The node to solve next, while plunging.
    next: Option<Node>,
    nodes: usize,
}

/// `relaxed` must have been solved for profit.
pub fn run(relaxed: &mut Relaxed, commitment_gap: f64) -> Result<Searched, Failure> {
    let root = Node { bound: relaxed.lp.objective(), narrowings: Vec::new() };
    let (standing, branching) = (Standing::new(relaxed, commitment_gap), Branching::new(relaxed));
    let has_branched = !relaxed.is_whole(relaxed.lp.x());
    let mut search = Search { relaxed, standing, branching, open: BinaryHeap::from([root]), next: None, nodes: 0 };
    let mut ended = search.explore();
    let mut bound = search.least_bound();
    let nodes_left = (search.relaxed.task.system.settings.max_nodes as usize).saturating_sub(search.nodes);
    if ended == Err(Failure::Limit) && nodes_left > 0 {
        ended = hand_over::finish(search.relaxed, &mut search.standing, &mut search.branching, nodes_left, &mut bound);
    }
    let best = match ended {
        Ok(()) => search.standing.into_best().ok_or(Failure::Infeasible)?,
        Err(failure @ (Failure::Limit | Failure::Timeout)) => search.standing.into_safest().ok_or(failure)?,
        Err(failure) => return Err(failure),
    };
    Ok(Searched {
        bound: bound.min(best.cost),
        best,
        clashed: search.branching.clashed(),
        has_branched,
        is_cut_short: ended.is_err(),
    })
}

impl Search<'_, '_> {
    fn least_bound(&self) -> f64 {
        self.next.iter().chain(self.open.peek()).map(|node| node.bound).fold(f64::INFINITY, f64::min)
    }

    fn explore(&mut self) -> Result<(), Failure> {
        for rounding in [Rounding::Up, Rounding::Cheaper] {
            if self.relaxed.task.layout.has_commitment() && self.least_bound() < self.standing.good_enough() {
                dive::run(self.relaxed, &mut self.standing, &mut self.branching, rounding)?;
            }
        }
        if self.relaxed.task.layout.has_commitment() && self.standing.is_short() {
            dive::run(self.relaxed, &mut self.standing, &mut self.branching, Rounding::UpServingAll)?;
        }
        let (mut extra_nodes, own_nodes) = (0, OWN_NODES.min(self.relaxed.task.system.settings.max_nodes as usize));
        let mut is_first = true;
        loop {
            let is_proven = self.least_bound() >= self.standing.good_enough();
            let cutoff = if is_proven { self.standing.worth_a_look() } else { self.standing.good_enough() };
            if self.least_bound() >= cutoff || (is_proven && extra_nodes == EXTRA_NODES) {
                return Ok(());
            }
            self.open.extend(self.next.take_if(|node| node.bound >= cutoff));
            let Some(node) = self.next.take().or_else(|| self.open.pop()) else { return Ok(()) };
            let (bound, is_root) = (node.bound, std::mem::take(&mut is_first));
            let visited = if self.nodes < own_nodes || is_root || is_proven {
                self.visit(node, cutoff)
            } else {
                Err(Failure::Limit)
            };
            if let Err(failure) = visited {
                // Only the node's bound is still needed.
                self.open.push(Node { bound, narrowings: Vec::new() });
                return if is_proven { Ok(()) } else { Err(failure) };
            }
            self.nodes += usize::from(!is_root);
            extra_nodes += usize::from(is_proven);
        }
    }

    fn visit(&mut self, mut node: Node, cutoff: f64) -> Result<(), Failure> {
        if !self.relaxed.narrow_to(&node.narrowings) || self.relaxed.solve(cutoff)? == Solved::Infeasible {
            return Ok(());
        }
        let cost = self.relaxed.lp.objective();
        self.branching.learn(node.narrowings.last(), cost - node.bound);
        node.bound = cost;
        if cost >= cutoff {
            // A cheaper dispatch that sheds more would narrow the gap, and then this node is needed again.
            self.open.push(node);
            return Ok(());
        }
        let is_tie = self.standing.is_tied_with(cost);
        let x = if is_tie { self.relaxed.break_ties(self.standing.aims())? } else { self.relaxed.lp.x().to_vec() };
        if is_tie && !self.standing.is_bettered_by(self.relaxed, &x) {
            return Ok(());
        }
        if self.relaxed.is_whole(&x) {
            self.standing.offer(self.relaxed, x);
            // The tie rule has yet to choose among its optima.
            self.open.extend((!is_tie && self.standing.aims() > 0).then_some(node));
            return Ok(());
        }
        let [first, second] = self
            .branching
            .choose(self.relaxed, &x, !is_tie)
            .map(|narrowing| Node { bound: cost, narrowings: [&node.narrowings[..], &[narrowing]].concat() });
        self.next = Some(first);
        self.open.push(second);
        Ok(())
    }
}
