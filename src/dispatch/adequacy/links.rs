//! Moves power between nodes in one step, over whatever room the links have left: augmenting paths, the shortest first.
//!
//! Power that a lossless link already carries can be sent back, so no choice of path ever has to be undone.

use std::cmp::Reverse;
use std::ops::Range;

use super::step::NEGLIGIBLE_MW;
use super::topology::Topology;
use crate::model::Amount;
use crate::sample::Conditions;

/// Marks a node from which a search has reached no power to exchange, so that later searches can skip it.
const DEAD_END: u64 = u64::MAX;

/// One direction of a link. Ways 2k and 2k + 1 belong to link k.
struct Way {
    limit_mw: Amount,
    /// The MW that must be sent for each MW that arrives.
    sent_mw: f64,
    /// Its capacity and the room left on it. They hold only if `read_in` is the present round: most steps use few
    /// links, so a link's are read only when a search first comes to it.
    capacity_mw: f64,
    room_mw: f64,
    read_in: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// To a node, from those with a balance above 0.
    Inward,
    /// From a node, to those with a balance below 0. Only for lossless links.
    Outward,
}

/// How a search came to a node.
#[derive(Clone, Copy, Default)]
struct Visit {
    /// The way that it came by, and the node at that way's other end, which is nearer the start.
    by: usize,
    nearer: usize,
    /// What must leave this node for each MW at the search's start.
    mw: f64,
}

#[derive(Default)]
pub struct LinkFlows {
    ways: Vec<Way>,
    /// The ways that enter each node, with the node that each comes from. Node n's are `entering[entries[n]]`.
    entering: Vec<(usize, usize)>,
    entries: Vec<Range<usize>>,
    /// The step being solved, and a count of the times that the links have been emptied.
    step: usize,
    round: u64,
    /// A count of the searches. A node's mark is the number of the last search that came to it, or [`DEAD_END`].
    search: u64,
    marks: Vec<u64>,
    visits: Vec<Visit>,
    dead_ends: Vec<usize>,
    /// The nodes that the last search came to, the nearest first.
    pub reached: Vec<usize>,
}

impl LinkFlows {
    pub fn new(topology: &Topology) -> Self {
        let (mut ways, mut by_node) = (Vec::new(), vec![Vec::new(); topology.nodes.len()]);
        for link in &topology.links {
            for (side, &limit_mw) in link.limits_mw.iter().enumerate() {
                by_node[link.ends[1 - side]].push((ways.len(), link.ends[side]));
                ways.push(Way {
                    limit_mw,
                    sent_mw: link.efficiency.recip(),
                    capacity_mw: 0.0,
                    room_mw: 0.0,
                    read_in: 0,
                });
            }
        }
        let (mut entering, mut entries) = (Vec::new(), Vec::new());
        for mut own in by_node {
            // Of parallel links, the largest is the most likely to carry all that is wanted.
            own.sort_by_cached_key(|&(way, _)| Reverse(topology.system.model.peak_of(ways[way].limit_mw).to_bits()));
            entries.push(entering.len()..entering.len() + own.len());
            entering.extend(own);
        }
        let (marks, visits) = (vec![0; entries.len()], vec![Visit::default(); entries.len()]);
        Self { ways, entering, entries, marks, visits, ..Self::default() }
    }

    /// Empties every link, for a step.
    #[inline]
    pub fn begin(&mut self, step: usize) {
        (self.step, self.round) = (step, self.round + 1);
        self.forget_dead_ends();
    }

    /// Dead ends hold only while power moves one way and balances shrink. So this must come before an exchange in
    /// the other direction, or after a balance has grown.
    #[inline]
    pub fn forget_dead_ends(&mut self) {
        while let Some(node) = self.dead_ends.pop() {
            self.marks[node] = 0;
        }
    }

    /// What a link sends each way.
    pub fn sent_mw(&self, link: usize) -> [f64; 2] {
        let sent_mw =
            |way: &Way| if way.read_in == self.round { (way.capacity_mw - way.room_mw).max(0.0) } else { 0.0 };
        [2 * link, 2 * link + 1].map(|way| sent_mw(&self.ways[way]))
    }

    /// Begins a search from `nodes`.
    #[inline]
    fn start_from(&mut self, nodes: impl IntoIterator<Item = usize>) {
        self.search += 1;
        self.reached.clear();
        for node in nodes {
            (self.marks[node], self.visits[node]) = (self.search, Visit { by: 0, nearer: node, mw: 1.0 });
            self.reached.push(node);
        }
    }

    /// Takes the search from `node` over one of its links, and gives the node beyond if it is new and there is room.
    #[inline(always)]
    fn cross(&mut self, node: usize, entry: usize, direction: Direction, conditions: &Conditions) -> Option<usize> {
        let (entering, beyond) = self.entering[entry];
        if self.marks[beyond] >= self.search {
            return None;
        }
        let by = entering ^ usize::from(direction == Direction::Outward);
        if self.ways[by].read_in != self.round {
            self.read(by, conditions);
        }
        let way = &self.ways[by];
        if way.room_mw <= NEGLIGIBLE_MW {
            return None;
        }
        self.visits[beyond] = Visit { by, nearer: node, mw: self.visits[node].mw * way.sent_mw };
        self.marks[beyond] = self.search;
        self.reached.push(beyond);
        Some(beyond)
    }

    /// Reads the capacity of both ways of a link.
    #[inline]
    fn read(&mut self, way: usize, conditions: &Conditions) {
        for way in &mut self.ways[way & !1..][..2] {
            way.capacity_mw = conditions.at(way.limit_mw, self.step);
            (way.room_mw, way.read_in) = (way.capacity_mw, self.round);
        }
    }

    /// Makes [`Self::reached`] the nodes that could send more power to any of `nodes`, those included.
    pub fn find_senders(&mut self, nodes: impl IntoIterator<Item = usize>, conditions: &Conditions) {
        self.forget_dead_ends();
        self.start_from(nodes);
        let mut next = 0;
        while let Some(&node) = self.reached.get(next) {
            self.entries[node].clone().for_each(|entry| _ = self.cross(node, entry, Direction::Inward, conditions));
            next += 1;
        }
    }

    pub fn was_reached(&self, node: usize) -> bool {
        self.marks[node] == self.search
    }

    /// Brings up to `mw` to `node`, or sends it from there, and enters that in the balances of the nodes that give or
    /// take it. The node's own balance is used first. Returns the part that could not be moved.
    #[inline]
    pub fn exchange(
        &mut self,
        node: usize,
        mw: f64,
        direction: Direction,
        balance_mw: &mut [f64],
        conditions: &Conditions,
    ) -> f64 {
        let sign = if direction == Direction::Inward { 1.0 } else { -1.0 };
        let own_mw = (sign * balance_mw[node]).min(mw).max(0.0);
        balance_mw[node] -= sign * own_mw;
        let mut left_mw = mw - own_mw;
        while left_mw > NEGLIGIBLE_MW && self.marks[node] != DEAD_END {
            self.search_once(node, &mut left_mw, direction, balance_mw, conditions);
        }
        if left_mw > NEGLIGIBLE_MW { left_mw } else { 0.0 }
    }

    /// One breadth-first search, which moves power to or from each node as it finds it. If that fills a link, another
    /// search may find a way round. If not, what is left has nowhere to go, and the nodes reached are dead ends.
    fn search_once(
        &mut self,
        start: usize,
        left_mw: &mut f64,
        direction: Direction,
        balance_mw: &mut [f64],
        conditions: &Conditions,
    ) {
        let sign = if direction == Direction::Inward { 1.0 } else { -1.0 };
        let (mut next, mut has_filled_a_link) = (0, false);
        self.start_from([start]);
        while let Some(&node) = self.reached.get(next) {
            next += 1;
            for entry in self.entries[node].clone() {
                let found = self.cross(node, entry, direction, conditions);
                let Some(end) = found.filter(|&end| sign * balance_mw[end] > NEGLIGIBLE_MW) else { continue };
                let wanted_mw = left_mw.min(sign * balance_mw[end] / self.visits[end].mw);
                let moved_mw = self.send(start, end, wanted_mw);
                balance_mw[end] -= sign * moved_mw * self.visits[end].mw;
                *left_mw -= moved_mw;
                has_filled_a_link |= moved_mw < wanted_mw;
                if *left_mw <= NEGLIGIBLE_MW {
                    return;
                }
            }
        }
        if !has_filled_a_link {
            self.reached.iter().for_each(|&node| self.marks[node] = DEAD_END);
            self.dead_ends.extend(&self.reached);
        }
    }

    /// Sends as much of `wanted_mw` as fits along the search's path between `start` and `end`, and returns that. Both
    /// amounts are measured at `start`.
    #[inline]
    fn send(&mut self, start: usize, end: usize, wanted_mw: f64) -> f64 {
        let visits = &self.visits;
        let nearer = |&node: &usize| Some(visits[node].nearer).filter(|&nearer| nearer != start);
        let path = || std::iter::successors(Some(end), nearer).map(|node| visits[node]);
        let fitting = |mw: f64, visit: Visit| match self.ways[visit.by].room_mw {
            room_mw if room_mw < mw * visit.mw => room_mw / visit.mw,
            _ => mw,
        };
        let moved_mw = path().fold(wanted_mw, fitting);
        for visit in path() {
            self.ways[visit.by].room_mw -= moved_mw * visit.mw;
            if self.ways[visit.by].sent_mw == 1.0 {
                self.ways[visit.by ^ 1].room_mw += moved_mw * visit.mw;
            }
        }
        moved_mw
    }
}
