//! Moves power between nodes in one step, over whatever room the links have left: augmenting paths, the shortest first.
//!
//! Power that a lossless link already carries can be sent back, so no choice of path ever has to be undone.

use std::cmp::Reverse;
use std::ops::Range;

use super::layout::Layout;
use super::step::DUST_MW;
use crate::model::Amount;
use crate::sample::Conditions;

/// The mark of a node through which a search has found nothing. No later one need go there.
const DEAD_END: u64 = u64::MAX;

/// One direction of a link. Ways 2k and 2k + 1 belong to link k.
struct Way {
    limit_mw: Amount,
    /// For each MW that arrives.
    sent_mw: f64,
    /// As of the round that they were read in. A link's are read only when a search first comes to it.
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
    /// The way, and the node at its other end.
    by: usize,
    nearer: usize,
    /// What must leave this node for each MW at the search's start.
    mw: f64,
}

#[derive(Default)]
pub struct Links {
    ways: Vec<Way>,
    /// Each way, with the node that it comes from. `entries` has the places of those that enter each node.
    entering: Vec<(usize, usize)>,
    entries: Vec<Range<usize>>,
    /// The step in hand, and a number that is new each time that one begins.
    step: usize,
    round: u64,
    /// Likewise for each search. A node's mark is that of the last search that came to it, or [`DEAD_END`].
    search: u64,
    marks: Vec<u64>,
    visits: Vec<Visit>,
    dead_ends: Vec<usize>,
    /// The nodes that the last search came to, the nearest first.
    pub reached: Vec<usize>,
}

impl Links {
    pub fn new(layout: &Layout) -> Self {
        let (mut ways, mut by_node) = (Vec::new(), vec![Vec::new(); layout.nodes.len()]);
        for link in &layout.links {
            for (side, way) in link.ways.iter().enumerate() {
                by_node[link.ends[1 - side]].push((ways.len(), link.ends[side]));
                let limit_mw = way.map_or(0.0.into(), |(_, mw)| mw);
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
            own.sort_by_cached_key(|&(way, _)| Reverse(layout.system.model.peak_of(ways[way].limit_mw).to_bits()));
            entries.push(entering.len()..entering.len() + own.len());
            entering.extend(own);
        }
        let (marks, visits) = (vec![0; entries.len()], vec![Visit::default(); entries.len()]);
        Self { ways, entering, entries, marks, visits, ..Self::default() }
    }

    /// No link carries anything yet.
    #[inline]
    pub fn begin(&mut self, step: usize) {
        (self.step, self.round) = (step, self.round + 1);
        self.begin_errand();
    }

    /// Forgets the dead ends. It must come before an exchange in another direction than the last, or with a balance
    /// that has grown.
    #[inline]
    pub fn begin_errand(&mut self) {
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
        if way.room_mw <= DUST_MW {
            return None;
        }
        self.visits[beyond] = Visit { by, nearer: node, mw: self.visits[node].mw * way.sent_mw };
        self.marks[beyond] = self.search;
        self.reached.push(beyond);
        Some(beyond)
    }

    /// Both ways of a link.
    #[inline]
    fn read(&mut self, way: usize, conditions: &Conditions) {
        for way in &mut self.ways[way & !1..][..2] {
            way.capacity_mw = conditions.at(way.limit_mw, self.step);
            (way.room_mw, way.read_in) = (way.capacity_mw, self.round);
        }
    }

    /// Makes [`Self::reached`] the nodes that could send more power to any of `nodes`, those included.
    pub fn find_senders(&mut self, nodes: impl IntoIterator<Item = usize>, conditions: &Conditions) {
        self.begin_errand();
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

    /// Moves as much of `mw` as it can between `node` and the balances, its own first. Gives what is left.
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
        while left_mw > DUST_MW && self.marks[node] != DEAD_END {
            self.search_once(node, &mut left_mw, direction, balance_mw, conditions);
        }
        if left_mw > DUST_MW { left_mw } else { 0.0 }
    }

    /// If it has filled a link, another search may find a way round. If not, what is left has nowhere to go.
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
                let Some(end) = found.filter(|&end| sign * balance_mw[end] > DUST_MW) else { continue };
                let wanted_mw = left_mw.min(sign * balance_mw[end] / self.visits[end].mw);
                let moved_mw = self.send(start, end, wanted_mw);
                balance_mw[end] -= sign * moved_mw * self.visits[end].mw;
                *left_mw -= moved_mw;
                has_filled_a_link |= moved_mw < wanted_mw;
                if *left_mw <= DUST_MW {
                    return;
                }
            }
        }
        if !has_filled_a_link {
            self.reached.iter().for_each(|&node| self.marks[node] = DEAD_END);
            self.dead_ends.extend(&self.reached);
        }
    }

    /// Along the search's path between `start` and `end`, as much of `wanted_mw` as fits. Both are as at `start`.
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
