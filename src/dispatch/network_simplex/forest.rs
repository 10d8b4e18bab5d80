//! The basis of a flow with gains, and the prices that it sets.
//!
//! Each node has one basic arc, which leads to its parent. The arc of a tree's top node leads to the outside, or else
//! back into its own tree. That closes a loop whose gain is not 1, so flow round it makes or burns what the tree needs.

use super::ROOT;
use super::arc::Arc;

/// A sum that is this small beside its terms is 0 but for rounding.
const CANCELLED: f64 = 1e-11;

/// [`ROOT`] stands for no node.
#[derive(Clone, Copy, Default)]
struct Node {
    /// For each unit that the node needs: how far its arc moves, and what the arc's other end then needs.
    flow_per_unit: f64,
    passed_on: f64,
    arc: u32,
    parent: u32,
    /// Of a top node: the other end of its arc.
    loops_to: u32,
    first_child: u32,
    next_sibling: u32,
    previous_sibling: u32,
    /// Its place among the moves while they are traced, and else 0.
    place: u32,
}

/// How fast an arc's flow changes as the entering arc moves. `node` is the one whose basic arc it is.
#[derive(Clone, Copy)]
pub struct Move {
    pub node: u32,
    pub arc: u32,
    pub rate: f64,
}

pub struct Forest {
    nodes: Vec<Node>,
    prices: Vec<f64>,
    /// The entering arc's first.
    pub moves: Vec<Move>,
    /// The nodes from which prices must be worked out again.
    changed: Vec<u32>,
    /// Whether any tree has had a loop. Without losses, none ever has.
    has_looped: bool,
}

impl Forest {
    pub fn new(nodes: usize) -> Self {
        Self {
            nodes: vec![Node::default(); nodes],
            prices: vec![0.0; nodes],
            moves: Vec::new(),
            changed: Vec::new(),
            has_looped: false,
        }
    }

    pub fn clear(&mut self) {
        self.nodes.fill(Node::default());
        self.changed.clear();
        self.has_looped = false;
    }

    /// Hangs a new node from the other end of `arc`.
    #[inline(always)]
    pub fn plant(&mut self, node: u32, arc: u32, arcs: &[Arc]) {
        self.attach(node, arcs[arc as usize].ends_from(node)[1].node, arc, arcs);
    }

    /// What a unit of an arc's flow is worth to its ends.
    #[inline(always)]
    pub fn worth(&self, arc: &Arc) -> f64 {
        let [first, second] = arc.ends;
        first.gain * self.prices[first.node as usize] + second.gain * self.prices[second.node as usize]
    }

    /// Lists the moves that keep every balance while `entering` moves in `direction`.
    #[inline(always)]
    pub fn trace(&mut self, entering: u32, direction: f64, arcs: &[Arc]) {
        self.moves.clear();
        self.moves.push(Move { node: ROOT, arc: entering, rate: direction });
        for end in arcs[entering as usize].ends.into_iter().filter(|end| end.node != ROOT) {
            let (top, need) = self.pass_up(end.node, -end.gain * direction);
            let Node { loops_to, passed_on, .. } = self.nodes[top as usize];
            self.add_move(top, need);
            if loops_to != ROOT {
                self.pass_up(loops_to, need * passed_on);
            }
        }
        let mut kept = 0;
        for at in 0..self.moves.len() {
            let moved = self.moves[at];
            (self.nodes[moved.node as usize].place, self.moves[kept]) = (0, moved);
            kept += usize::from(moved.rate != 0.0);
        }
        self.moves.truncate(kept);
    }

    /// Meets a node's need from its parent's, and so on. Gives the top node, and the need that reaches it.
    #[inline(always)]
    fn pass_up(&mut self, mut node: u32, mut need: f64) -> (u32, f64) {
        while let Node { parent: parent @ 1.., passed_on, .. } = self.nodes[node as usize] {
            self.add_move(node, need);
            (node, need) = (parent, need * passed_on);
        }
        (node, need)
    }

    #[inline(always)]
    fn add_move(&mut self, node: u32, need: f64) {
        let own = &mut self.nodes[node as usize];
        let rate = need * own.flow_per_unit;
        if own.place == 0 {
            own.place = self.moves.len() as u32;
            self.moves.push(Move { node, arc: own.arc, rate });
        } else {
            let sum = &mut self.moves[own.place as usize].rate;
            *sum = if (*sum + rate).abs() <= CANCELLED * rate.abs() { 0.0 } else { *sum + rate };
        }
    }

    /// The cost of a node's basic arc has changed.
    #[inline(always)]
    pub fn note_change(&mut self, node: u32) {
        if node != ROOT && !self.changed.contains(&node) {
            self.changed.push(node);
        }
    }

    /// Takes the arc of node `leaving` out of the basis, and puts `entering` in.
    #[inline(always)]
    pub fn exchange(&mut self, leaving: u32, entering: u32, arcs: &[Arc]) {
        // The head of the tree that is left with no way to balance itself.
        let mut loose = leaving;
        if let Some(top) = self.top_of_loop_through(leaving).filter(|&top| top != leaving) {
            let Node { loops_to, arc, .. } = self.nodes[top as usize];
            self.rehang(loops_to, leaving, top, arc, arcs);
            loose = top;
        }
        let [first, second] = arcs[entering as usize].ends.map(|end| end.node);
        let (inside, outside, loops_to) = match (self.is_under(first, loose), self.is_under(second, loose)) {
            (true, true) => (first, ROOT, second),
            (true, false) => (first, second, ROOT),
            (false, _) => (second, first, ROOT),
        };
        self.rehang(inside, loose, outside, entering, arcs);
        self.nodes[inside as usize].loops_to = loops_to;
        self.has_looped |= loops_to != ROOT;
        self.note_change(inside);
    }

    /// Whether `node` is `head`, or hangs from it.
    #[inline(always)]
    fn is_under(&self, mut node: u32, head: u32) -> bool {
        while node != head && node != ROOT {
            node = self.nodes[node as usize].parent;
        }
        node == head
    }

    /// The top of `node`'s tree, if the tree has a loop and `node` is on it.
    #[inline(always)]
    fn top_of_loop_through(&self, node: u32) -> Option<u32> {
        self.has_looped.then_some(())?;
        let mut top = node;
        while let parent @ 1.. = self.nodes[top as usize].parent {
            top = parent;
        }
        self.is_under(self.nodes[top as usize].loops_to, node).then_some(top)
    }

    /// Hangs `node` from `parent` by `arc`, turning round the path from it up to `last`.
    #[inline(always)]
    fn rehang(&mut self, mut node: u32, last: u32, mut parent: u32, mut arc: u32, arcs: &[Arc]) {
        loop {
            let old = self.nodes[node as usize];
            if old.parent != ROOT {
                match old.previous_sibling {
                    ROOT => self.nodes[old.parent as usize].first_child = old.next_sibling,
                    previous => self.nodes[previous as usize].next_sibling = old.next_sibling,
                }
                self.nodes[old.next_sibling as usize].previous_sibling = old.previous_sibling;
            }
            self.attach(node, parent, arc, arcs);
            if node == last {
                return;
            }
            (parent, arc, node) = (node, old.arc, old.parent);
        }
    }

    #[inline(always)]
    fn attach(&mut self, node: u32, parent: u32, arc: u32, arcs: &[Arc]) {
        let mut sibling = ROOT;
        if parent != ROOT {
            sibling = std::mem::replace(&mut self.nodes[parent as usize].first_child, node);
            self.nodes[sibling as usize].previous_sibling = node;
        }
        let ([near, far], own) = (arcs[arc as usize].ends_from(node), &mut self.nodes[node as usize]);
        own.flow_per_unit = near.gain.recip();
        own.passed_on = -far.gain * own.flow_per_unit;
        (own.arc, own.parent, own.loops_to, own.next_sibling, own.previous_sibling) =
            (arc, parent, ROOT, sibling, ROOT);
    }

    pub fn price_all(&mut self, arcs: &[Arc]) {
        for node in 1..self.nodes.len() as u32 {
            if self.nodes[node as usize].parent == ROOT {
                self.price_from(node, arcs, &mut |_| {});
            }
        }
    }

    /// Brings the prices up to date after a pivot, and visits each node whose price may have changed.
    #[inline(always)]
    pub fn price_changes(&mut self, arcs: &[Arc], mut visit: impl FnMut(u32)) {
        while let Some(node) = self.changed.pop() {
            // A cost on a loop sets the price of the loop's whole tree.
            self.price_from(self.top_of_loop_through(node).unwrap_or(node), arcs, &mut visit);
        }
    }

    /// Gives `head` and all under it the prices at which their basic arcs are worth what they cost.
    #[inline(always)]
    fn price_from(&mut self, head: u32, arcs: &[Arc], visit: &mut impl FnMut(u32)) {
        let mut at = head;
        loop {
            let node = self.nodes[at as usize];
            self.prices[at as usize] = match node.loops_to {
                ROOT => {
                    arcs[node.arc as usize].cost * node.flow_per_unit
                        + node.passed_on * self.prices[node.parent as usize]
                }
                _ => self.solve_loop(at, arcs),
            };
            visit(at);
            if node.first_child != ROOT {
                at = node.first_child;
                continue;
            }
            while at != head && self.nodes[at as usize].next_sibling == ROOT {
                at = self.nodes[at as usize].parent;
            }
            if at == head {
                return;
            }
            at = self.nodes[at as usize].next_sibling;
        }
    }

    /// Gives the price of a top node whose arc closes a loop, and sets how far that arc moves for a unit of need.
    fn solve_loop(&mut self, top: u32, arcs: &[Arc]) -> f64 {
        let Node { arc, loops_to: mut at, .. } = self.nodes[top as usize];
        // The price at the arc's far end is `cost` + `gain` × the top's.
        let (mut cost, mut gain) = (0.0, 1.0);
        while at != top {
            let node = self.nodes[at as usize];
            cost += gain * arcs[node.arc as usize].cost * node.flow_per_unit;
            (gain, at) = (gain * node.passed_on, node.parent);
        }
        let ([near, far], own) = (arcs[arc as usize].ends_from(top), &mut self.nodes[top as usize]);
        own.flow_per_unit = (near.gain + far.gain * gain).recip();
        own.passed_on = -far.gain * own.flow_per_unit;
        (arcs[arc as usize].cost - far.gain * cost) * own.flow_per_unit
    }
}
