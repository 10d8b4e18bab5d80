//! Moves power between nodes in one step, over whatever room the links have left: augmenting paths, the shortest first.
//!
//! Power that a lossless link already carries can be sent back, so no choice of path ever has to be undone.

use super::layout::Layout;
use super::step::DUST_MW;
use crate::model::Amount;
use crate::sample::Conditions;

/// One direction of a link. Ways 2k and 2k + 1 belong to link k.
struct Way {
    from: usize,
    to: usize,
    capacity_mw: Amount,
    /// For each MW that arrives.
    sent_mw: f64,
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
    search: u64,
    by: usize,
    /// What must leave this node for each MW at the search's start.
    mw: f64,
}

pub struct Links {
    ways: Vec<Way>,
    /// For each node, the ways that enter it.
    entering: Vec<Vec<usize>>,
    /// For each way, in the step in hand. A link's are read only when a search first comes to it.
    capacity_mw: Vec<f64>,
    room_mw: Vec<f64>,
    read_in: Vec<u64>,
    /// The step in hand, and a number that is new each time that one begins.
    step: usize,
    round: u64,
    visits: Vec<Visit>,
    search: u64,
    /// The nodes that the last search came to, the nearest first.
    pub reached: Vec<usize>,
}

impl Links {
    pub fn new(layout: &Layout) -> Self {
        let (mut ways, mut entering) = (Vec::new(), vec![Vec::new(); layout.nodes.len()]);
        for link in &layout.links {
            for (side, way) in link.ways.iter().enumerate() {
                let (from, to) = (link.ends[side], link.ends[1 - side]);
                entering[to].push(ways.len());
                let capacity_mw = way.map_or(0.0.into(), |(_, mw)| mw);
                ways.push(Way { from, to, capacity_mw, sent_mw: link.efficiency.recip() });
            }
        }
        Self {
            capacity_mw: vec![0.0; ways.len()],
            room_mw: vec![0.0; ways.len()],
            read_in: vec![0; layout.links.len()],
            visits: vec![Visit::default(); layout.nodes.len()],
            ways,
            entering,
            step: 0,
            round: 0,
            search: 0,
            reached: Vec::new(),
        }
    }

    /// No link carries anything yet.
    #[inline]
    pub fn begin(&mut self, step: usize) {
        (self.step, self.round) = (step, self.round + 1);
    }

    /// What a link sends each way.
    pub fn sent_mw(&self, link: usize) -> [f64; 2] {
        let is_read = self.read_in[link] == self.round;
        [2 * link, 2 * link + 1]
            .map(|way| if is_read { (self.capacity_mw[way] - self.room_mw[way]).max(0.0) } else { 0.0 })
    }

    /// Begins a search from `nodes`.
    #[inline]
    fn start_from(&mut self, nodes: impl IntoIterator<Item = usize>) {
        self.search += 1;
        self.reached.clear();
        for node in nodes {
            self.visits[node] = Visit { search: self.search, by: usize::MAX, mw: 1.0 };
            self.reached.push(node);
        }
    }

    /// Takes the search from `node` over one of its links, and gives the node beyond if it is new and there is room.
    #[inline]
    fn cross(&mut self, node: usize, entry: usize, direction: Direction, conditions: &Conditions) -> Option<usize> {
        let entering = self.entering[node][entry];
        let (way, beyond) = (entering ^ usize::from(direction == Direction::Outward), self.ways[entering].from);
        if self.visits[beyond].search == self.search {
            return None;
        }
        if std::mem::replace(&mut self.read_in[way / 2], self.round) != self.round {
            for way in [way, way ^ 1] {
                self.capacity_mw[way] = conditions.at(self.ways[way].capacity_mw, self.step);
                self.room_mw[way] = self.capacity_mw[way];
            }
        }
        (self.room_mw[way] > DUST_MW).then(|| {
            let mw = self.visits[node].mw * self.ways[way].sent_mw;
            self.visits[beyond] = Visit { search: self.search, by: way, mw };
            self.reached.push(beyond);
            beyond
        })
    }

    /// Makes [`Self::reached`] the nodes that could send more power to any of `nodes`, those included.
    pub fn find_senders(&mut self, nodes: impl IntoIterator<Item = usize>, conditions: &Conditions) {
        self.start_from(nodes);
        let mut next = 0;
        while let Some(&node) = self.reached.get(next) {
            (0..self.entering[node].len()).for_each(|entry| _ = self.cross(node, entry, Direction::Inward, conditions));
            next += 1;
        }
    }

    pub fn was_reached(&self, node: usize) -> bool {
        self.visits[node].search == self.search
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
        while left_mw > DUST_MW && self.search_once(node, &mut left_mw, direction, balance_mw, conditions) {}
        if left_mw > DUST_MW { left_mw } else { 0.0 }
    }

    /// Says whether it filled a link, so that another search may find a way round.
    fn search_once(
        &mut self,
        start: usize,
        left_mw: &mut f64,
        direction: Direction,
        balance_mw: &mut [f64],
        conditions: &Conditions,
    ) -> bool {
        let sign = if direction == Direction::Inward { 1.0 } else { -1.0 };
        let (mut next, mut has_filled_a_link) = (0, false);
        self.start_from([start]);
        while let Some(&node) = self.reached.get(next) {
            next += 1;
            for entry in 0..self.entering[node].len() {
                let found = self.cross(node, entry, direction, conditions);
                let Some(end) = found.filter(|&end| sign * balance_mw[end] > DUST_MW) else { continue };
                let wanted_mw = left_mw.min(sign * balance_mw[end] / self.visits[end].mw);
                let moved_mw = self.send(start, end, wanted_mw);
                balance_mw[end] -= sign * moved_mw * self.visits[end].mw;
                *left_mw -= moved_mw;
                has_filled_a_link |= moved_mw < wanted_mw;
                if *left_mw <= DUST_MW {
                    return false;
                }
            }
        }
        has_filled_a_link
    }

    /// Along the search's path between `start` and `end`, as much of `wanted_mw` as fits. Both are as at `start`.
    #[inline]
    fn send(&mut self, start: usize, end: usize, wanted_mw: f64) -> f64 {
        let (ways, visits) = (&self.ways, &self.visits);
        let nearer = |&node: &usize| {
            let way = &ways[visits[node].by];
            Some(if way.from == node { way.to } else { way.from }).filter(|&nearer| nearer != start)
        };
        let path = || std::iter::successors(Some(end), nearer).map(|node| visits[node]);
        let moved_mw = path().fold(wanted_mw, |mw, visit| mw.min(self.room_mw[visit.by] / visit.mw));
        for visit in path() {
            self.room_mw[visit.by] -= moved_mw * visit.mw;
            if ways[visit.by].sent_mw == 1.0 {
                self.room_mw[visit.by ^ 1] += moved_mw * visit.mw;
            }
        }
        moved_mw
    }
}
