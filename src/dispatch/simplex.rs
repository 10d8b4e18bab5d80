//! A primal network simplex on real-valued flows, which can go on to break ties among its optima.
//!
//! It keeps Cunningham's strongly feasible tree, in which every node can send flow to the root, so it cannot cycle.

use super::Failure;

/// Supplies and absorbs whatever the other nodes need.
pub const ROOT: u32 = 0;
const NONE: u32 = u32::MAX;
/// Arcs priced before the best one found so far enters.
const BLOCK: usize = 8;

#[derive(Clone, Copy, Default)]
struct Arc {
    from: u32,
    to: u32,
    cost: f64,
    /// The way its flow can move: 1 at its lower bound, −1 at its upper, 0 in the tree.
    freedom: f64,
    /// Both above the lower bound.
    flow: f64,
    capacity: f64,
}

#[derive(Clone, Copy, Default)]
struct Node {
    potential: f64,
    parent: u32,
    /// The tree arc to the parent, and whether it points that way.
    arc: u32,
    points_up: bool,
    depth: u32,
    first_child: u32,
    next_sibling: u32,
    previous_sibling: u32,
}

pub struct FreeArc {
    pub index: usize,
    pub from: u32,
    pub to: u32,
    /// The least and the most by which its flow can change.
    pub room: (f64, f64),
}

pub struct NetworkSimplex {
    /// The real arcs, and then an artificial one for each node, to or from the root.
    arcs: Vec<Arc>,
    real: usize,
    nodes: Vec<Node>,
    /// The fixed starting tree: each node after its parent, with an arc that leads towards the root if it has one.
    start: Vec<(u32, u32)>,
    excess: Vec<f64>,
    /// The arcs that may still enter: those that no objective so far has a reason to keep where they are.
    free: Vec<u32>,
}

impl NetworkSimplex {
    pub fn new(nodes: usize, ends: &[(u32, u32)]) -> Self {
        let mut arriving = vec![Vec::new(); nodes];
        (0..).zip(ends).for_each(|(arc, &(from, to))| arriving[to as usize].push((from, arc)));
        let mut reached = vec![false; nodes];
        reached[ROOT as usize] = true;
        let (mut start, mut next) = (vec![(ROOT, NONE)], 0);
        while let Some(&(node, _)) = start.get(next) {
            start.extend(
                arriving[node as usize]
                    .iter()
                    .filter(|&&(from, _)| !std::mem::replace(&mut reached[from as usize], true)),
            );
            next += 1;
        }
        start.extend((0..nodes as u32).filter(|&node| !reached[node as usize]).map(|node| (node, NONE)));
        start.remove(0);
        let arcs = ends
            .iter()
            .map(|&(from, to)| Arc { from, to, ..Arc::default() })
            .chain(vec![Arc::default(); nodes])
            .collect();
        Self {
            arcs,
            real: ends.len(),
            nodes: vec![Node::default(); nodes],
            start,
            excess: vec![0.0; nodes],
            free: Vec::with_capacity(ends.len()),
        }
    }

    /// Above each real arc's lower bound.
    pub fn flows(&self) -> impl Iterator<Item = f64> + '_ {
        self.arcs[..self.real].iter().map(|arc| arc.flow)
    }

    /// The arcs that no objective so far has a reason to keep where they are.
    pub fn free_arcs(&self) -> impl Iterator<Item = FreeArc> + '_ {
        self.free.iter().map(|&index| {
            let Arc { from, to, flow, capacity, .. } = self.arcs[index as usize];
            FreeArc { index: index as usize, from, to, room: (-flow, capacity - flow) }
        })
    }

    /// Sets each arc's bounds, and goes back to the starting tree.
    pub fn restart(&mut self, bounds: impl Iterator<Item = (f64, f64)>) {
        self.excess.fill(0.0);
        self.free.clear();
        for ((at, arc), (lower, upper)) in (0..).zip(&mut self.arcs).zip(bounds) {
            (arc.flow, arc.capacity, arc.freedom) = (0.0, upper - lower, 1.0);
            if lower != 0.0 {
                self.excess[arc.from as usize] -= lower;
                self.excess[arc.to as usize] += lower;
            }
            if arc.capacity > 0.0 {
                self.free.push(at);
            }
        }
        self.nodes[ROOT as usize] = Node { parent: NONE, first_child: NONE, ..Node::default() };
        for at in 0..self.start.len() {
            let (node, mut arc) = self.start[at];
            let (excess, artificial) = (self.excess[node as usize], self.real + node as usize);
            let (from, to) = if excess >= 0.0 { (node, ROOT) } else { (ROOT, node) };
            self.arcs[artificial] = Arc { from, to, flow: excess.abs(), capacity: f64::INFINITY, ..Arc::default() };
            let mut parent = ROOT;
            match self.arcs.get_mut(arc as usize).filter(|arc| arc.capacity > 0.0 && excess == 0.0) {
                Some(real) => (real.freedom, parent) = (0.0, real.to),
                None => arc = artificial as u32,
            }
            self.nodes[node as usize] = Node { arc, points_up: excess >= 0.0, first_child: NONE, ..Node::default() };
            self.attach(node, parent);
        }
    }

    pub fn solve(&mut self, cost: &[f64], tolerance: f64) -> Result<(), Failure> {
        // A cycle meets the root at most once, so none gains as much as an artificial arc costs.
        let (mut at_root, mut elsewhere) = (0.0, 0.0);
        for (arc, &cost) in self.arcs.iter_mut().zip(cost) {
            arc.cost = cost;
            if arc.from != ROOT && arc.to != ROOT {
                elsewhere += cost.abs();
            } else if cost.abs() > at_root {
                at_root = cost.abs();
            }
        }
        self.arcs[self.real..].iter_mut().for_each(|arc| arc.cost = 1.0 + 2.0 * at_root + elsewhere);
        self.optimise(tolerance)?;
        if self.arcs[self.real + 1..].iter().any(|arc| arc.flow > 1e-7) { Err(Failure::Infeasible) } else { Ok(()) }
    }

    /// Minimises `cost` over the flows that are optimal for every objective so far.
    pub fn break_ties(&mut self, cost: &[f64], tolerance: f64) -> Result<(), Failure> {
        if self.free.iter().all(|&arc| self.arcs[arc as usize].freedom == 0.0) {
            return Ok(());
        }
        self.free.iter().for_each(|&arc| self.arcs[arc as usize].cost = cost[arc as usize]);
        self.arcs[self.real..].iter_mut().for_each(|arc| arc.cost = 0.0);
        self.optimise(tolerance)
    }

    #[inline(always)]
    fn gain(&self, arc: u32) -> f64 {
        let arc = &self.arcs[arc as usize];
        arc.freedom * (self.nodes[arc.to as usize].potential - self.nodes[arc.from as usize].potential - arc.cost)
    }

    fn optimise(&mut self, tolerance: f64) -> Result<(), Failure> {
        let mut child = self.nodes[ROOT as usize].first_child;
        while child != NONE {
            self.update_subtree(child);
            child = self.nodes[child as usize].next_sibling;
        }
        // Rounding could defeat the rule against cycling. The sample then goes to HiGHS.
        let (mut pivots_left, mut next, mut priced_in_vain) = (100 * self.arcs.len(), 0, 0);
        while priced_in_vain < self.free.len() {
            let end = (next + BLOCK).min(self.free.len());
            let (mut entering, mut best) = (NONE, tolerance);
            for &arc in &self.free[next..end] {
                let gain = self.gain(arc);
                if gain > best {
                    (entering, best) = (arc, gain);
                }
            }
            if entering == NONE {
                priced_in_vain += end - next;
                next = if end == self.free.len() { 0 } else { end };
            } else {
                pivots_left = pivots_left.checked_sub(1).ok_or(Failure::Limit)?;
                priced_in_vain = 0;
                self.pivot(entering);
            }
        }
        // Without a branch, as about half the arcs stay.
        let mut kept = 0;
        for at in 0..self.free.len() {
            self.free[kept] = self.free[at];
            kept += usize::from(self.gain(self.free[at]) >= -tolerance);
        }
        self.free.truncate(kept);
        Ok(())
    }

    /// Sends flow round the cycle that `entering` closes, and swaps it for the last arc on that cycle to block.
    fn pivot(&mut self, entering: u32) {
        let Arc { from, to, freedom, capacity, .. } = self.arcs[entering as usize];
        // Flow runs down the tree to `source`, along the entering arc, and up the tree from `sink`.
        let (source, sink) = if freedom > 0.0 { (from, to) } else { (to, from) };
        let (mut down, mut up) = (source, sink);
        let (mut down_block, mut up_block) = ((capacity, NONE), (f64::INFINITY, NONE));
        while down != up {
            let (lower, upper) = (&self.nodes[down as usize], &self.nodes[up as usize]);
            if lower.depth > upper.depth {
                let arc = &self.arcs[lower.arc as usize];
                let room = if lower.points_up { arc.flow } else { arc.capacity - arc.flow };
                down_block = if room < down_block.0 { (room, down) } else { down_block };
                down = lower.parent;
            } else {
                let arc = &self.arcs[upper.arc as usize];
                let room = if upper.points_up { arc.capacity - arc.flow } else { arc.flow };
                up_block = if room <= up_block.0 { (room, up) } else { up_block };
                up = upper.parent;
            }
        }
        let blocks_going_up = up_block.0 <= down_block.0;
        let (amount, leaving) = if blocks_going_up { up_block } else { down_block };
        if amount > 0.0 {
            self.arcs[entering as usize].flow += freedom * amount;
            self.push_up(source, up, -amount);
            self.push_up(sink, up, amount);
        }
        let Some(below) = self.nodes.get(leaving as usize) else {
            return self.rest(entering, freedom > 0.0);
        };
        self.rest(below.arc, below.points_up == blocks_going_up);
        self.arcs[entering as usize].freedom = 0.0;
        let (inside, outside) = if blocks_going_up { (sink, source) } else { (source, sink) };
        self.rehang(inside, leaving, outside, entering);
        self.update_subtree(inside);
    }

    fn push_up(&mut self, mut node: u32, apex: u32, amount: f64) {
        while node != apex {
            let Node { arc, points_up, parent, .. } = self.nodes[node as usize];
            self.arcs[arc as usize].flow += if points_up { amount } else { -amount };
            node = parent;
        }
    }

    fn rest(&mut self, arc: u32, at_upper: bool) {
        let arc = &mut self.arcs[arc as usize];
        (arc.flow, arc.freedom) = if at_upper { (arc.capacity, -1.0) } else { (0.0, 1.0) };
    }

    /// Hangs `node` from `parent` by `arc`, turning round the path from it up to `last`.
    fn rehang(&mut self, mut node: u32, last: u32, mut parent: u32, mut arc: u32) {
        loop {
            let old = self.nodes[node as usize];
            match self.nodes.get_mut(old.previous_sibling as usize) {
                Some(previous) => previous.next_sibling = old.next_sibling,
                None => self.nodes[old.parent as usize].first_child = old.next_sibling,
            }
            if let Some(next) = self.nodes.get_mut(old.next_sibling as usize) {
                next.previous_sibling = old.previous_sibling;
            }
            self.attach(node, parent);
            (self.nodes[node as usize].arc, self.nodes[node as usize].points_up) =
                (arc, self.arcs[arc as usize].from == node);
            if node == last {
                return;
            }
            (parent, arc, node) = (node, old.arc, old.parent);
        }
    }

    #[inline(always)]
    fn attach(&mut self, node: u32, parent: u32) {
        let sibling = std::mem::replace(&mut self.nodes[parent as usize].first_child, node);
        if let Some(sibling) = self.nodes.get_mut(sibling as usize) {
            sibling.previous_sibling = node;
        }
        let node = &mut self.nodes[node as usize];
        (node.parent, node.next_sibling, node.previous_sibling) = (parent, sibling, NONE);
    }

    /// Gives `top` and all below it their depths, and the potentials at which tree arcs gain nothing.
    fn update_subtree(&mut self, top: u32) {
        let mut at = top;
        loop {
            let node = self.nodes[at as usize];
            let (parent, cost) = (self.nodes[node.parent as usize], self.arcs[node.arc as usize].cost);
            self.nodes[at as usize].potential = parent.potential + if node.points_up { -cost } else { cost };
            self.nodes[at as usize].depth = parent.depth + 1;
            if node.first_child != NONE {
                at = node.first_child;
                continue;
            }
            while at != top && self.nodes[at as usize].next_sibling == NONE {
                at = self.nodes[at as usize].parent;
            }
            if at == top {
                return;
            }
            at = self.nodes[at as usize].next_sibling;
        }
    }
}
