//! A primal network simplex for flows with gains, which can go on to break ties among its optima.
//!
//! Each node has a balance, and each arc is a column with at most two entries. An arc's cost may come in segments of
//! rising price, so all the plant and load of a node are one arc, and one pivot can pass many of them.

mod arc;
mod forest;

use std::hint::select_unpredictable;

pub use arc::{End, Segment};

use self::arc::Arc;
use self::forest::Forest;
use super::bit_set::BitSet;
use super::{Failure, ties};

/// The outside, which has no balance. An arc with one entry has its other end here.
pub const ROOT: u32 = 0;
/// The most that a node's balance may be out by, beside rounding in its largest flow.
const IMBALANCE: f64 = 1e-7;
/// An unmet balance costs this many times the dearest segment. If that is too little, the problem is refused.
const UNMET_PENALTY: f64 = 1e3;

/// A segment that no objective so far has a reason to keep where it is.
pub struct FreeSegment {
    pub segment: Segment,
    pub flow: f64,
    pub ends: [End; 2],
}

pub struct NetworkSimplex {
    /// The real arcs, and then one for each node, which makes up its balance until real arcs can.
    arcs: Vec<Arc>,
    real: usize,
    segments: Vec<Segment>,
    /// Where each real arc's segments begin, and where the last one's end.
    first_segments: Vec<u32>,
    /// For each node: the real arcs at it.
    arcs_at: Vec<Vec<u32>>,
    /// Each node after its parent, with the arc that it starts out hanging from, if any leads towards the outside.
    start: Vec<(u32, Option<u32>)>,
    /// For each node: what it is given whatever the flows.
    given: Vec<f64>,
    /// Room to add up each node's balance, and its largest flow.
    balances: Vec<(f64, f64)>,
    forest: Forest,
    /// The nodes at which an arc may be worth moving.
    unsettled: BitSet,
    /// The arcs with a free segment.
    free: Vec<u32>,
}

impl NetworkSimplex {
    /// An arc with one entry has it first. A node starts out balanced by the first such arc that it has.
    pub fn new(nodes: usize, ends: impl IntoIterator<Item = [End; 2]>) -> Self {
        let mut arcs: Vec<Arc> = ends.into_iter().map(Arc::new).collect();
        let (real, mut arcs_at) = (arcs.len(), vec![Vec::new(); nodes]);
        for (index, Arc { ends: [first, second], .. }) in (0..).zip(&arcs) {
            arcs_at[first.node as usize].push(index);
            arcs_at[second.node as usize].extend((second.node != ROOT).then_some(index));
        }
        let start = starting_order(&arcs, &arcs_at);
        arcs.extend((0..nodes as u32).map(|node| Arc::new([End { node, gain: 1.0 }, End::OUTSIDE])));
        Self {
            arcs,
            real,
            segments: Vec::new(),
            first_segments: Vec::new(),
            arcs_at,
            start,
            given: vec![0.0; nodes],
            balances: vec![(0.0, 0.0); nodes],
            forest: Forest::new(nodes),
            unsettled: BitSet::default(),
            free: Vec::new(),
        }
    }

    /// Forgets the last problem. Each arc must then be stated, in order.
    pub fn clear(&mut self) {
        self.segments.clear();
        self.first_segments.clear();
        self.first_segments.push(0);
        self.given.fill(0.0);
        self.balances.fill((0.0, 0.0));
        self.free.clear();
    }

    /// States the next arc. `list` adds its segments, the cheapest first and each with room to move, and gives the
    /// flow that is fixed beside them. The arc starts as near to a flow of `guess` as it can.
    #[inline(always)]
    pub fn state_arc(&mut self, guess: f64, list: impl FnOnce(&mut Vec<Segment>) -> f64) {
        let (index, first) = (self.first_segments.len() - 1, self.segments.len());
        let fixed = list(&mut self.segments);
        self.first_segments.push(self.segments.len() as u32);
        let arc = &mut self.arcs[index];
        let moving = arc.open(first..self.segments.len(), guess, &self.segments);
        for End { node, gain } in arc.ends {
            self.given[node as usize] += gain * fixed;
            self.balances[node as usize].0 += gain * (fixed + moving);
        }
        if first < self.segments.len() {
            self.free.push(index as u32);
        }
    }

    /// States the next arc as one segment, which need have no room to move.
    #[inline(always)]
    pub fn state_lone_arc(&mut self, guess: f64, segment: Segment) {
        self.state_arc(guess, |segments| {
            if segment.least >= segment.most {
                return segment.least;
            }
            segments.push(segment);
            0.0
        });
    }

    /// Finds the flows of least cost. Reduced costs within `tolerance` are ties.
    pub fn solve(&mut self, tolerance: f64) -> Result<(), Failure> {
        if self.start_forest() {
            let dearest = self.segments.iter().fold(1.0, |most: f64, segment| most.max(segment.cost.abs()));
            let penalty = UNMET_PENALTY * dearest;
            for arc in &mut self.arcs[self.real..] {
                arc.cost = if arc.most > 0.0 { penalty } else { 0.0 };
            }
            self.optimise(tolerance.max(1e-12 * penalty))?;
            for arc in self.arcs[self.real..].iter_mut().filter(|arc| arc.is_basic) {
                if arc.flow > IMBALANCE {
                    return Err(Failure::Infeasible);
                }
                (arc.flow, arc.most, arc.cost) = (0.0, 0.0, 0.0);
            }
        }
        self.optimise(tolerance)?;
        self.keep_to_optima(tolerance)
    }

    /// Minimises `cost` over the flows that are optimal for every objective so far.
    pub fn break_ties(&mut self, cost: impl Fn(&Segment) -> f64) -> Result<(), Failure> {
        let has_choice = |&arc: &u32| !self.arcs[arc as usize].is_basic || self.arcs[arc as usize].free().len() > 1;
        if !self.free.iter().any(has_choice) {
            return Ok(());
        }
        let mut largest: f64 = 0.0;
        for &arc in &self.free {
            self.arcs[arc as usize].reprice(&mut self.segments, |segment| {
                let cost = cost(segment);
                largest = if cost.abs() > largest { cost.abs() } else { largest };
                cost
            });
        }
        if largest == 0.0 {
            return Ok(());
        }
        let tolerance = ties::tolerance(&[largest]);
        self.optimise(tolerance)?;
        self.keep_to_optima(tolerance)
    }

    /// Visits each segment with its arc and its flow, and then fails unless those flows meet every balance.
    #[inline(always)]
    pub fn read(&mut self, mut visit: impl FnMut(usize, &Segment, f64)) -> Result<(), Failure> {
        self.balances.iter_mut().zip(&self.given).for_each(|(balance, &given)| *balance = (given, given.abs()));
        let ranges = self.first_segments.windows(2).enumerate();
        for (arc, (index, range)) in self.arcs.iter().zip(ranges).filter(|(_, (_, own))| own[0] < own[1]) {
            let mut total = 0.0;
            arc.for_each_flow(range[0] as usize..range[1] as usize, &self.segments, |segment, flow| {
                total += flow;
                visit(index, segment, flow);
            });
            for End { node, gain } in arc.ends {
                let (sum, size) = &mut self.balances[node as usize];
                (*sum, *size) = (*sum + gain * total, *size + (gain * total).abs());
            }
        }
        let is_met = self.balances[1..].iter().all(|(sum, size)| sum.abs() <= IMBALANCE + 1e-13 * size);
        if is_met { Ok(()) } else { Err(Failure::Solver) }
    }

    /// Arc by arc.
    pub fn free_segments(&self) -> impl Iterator<Item = FreeSegment> + '_ {
        self.free.iter().map(|&arc| &self.arcs[arc as usize]).flat_map(|arc| {
            arc.free().map(|at| FreeSegment {
                segment: self.segments[at],
                flow: arc.flow_of(at, &self.segments),
                ends: arc.ends,
            })
        })
    }

    /// The segments in the basis.
    pub fn basic_segments(&self) -> impl Iterator<Item = &Segment> {
        self.arcs[..self.real].iter().filter(|arc| arc.is_basic).map(|arc| &self.segments[arc.at as usize])
    }

    /// Lets each node balance itself where it can. Says whether any cannot.
    fn start_forest(&mut self) -> bool {
        let mut is_unmet = false;
        self.forest.clear();
        for &(node, own) in &self.start {
            let mut excess = self.balances[node as usize].0;
            let own = own.filter(|&arc| !self.arcs[arc as usize].free().is_empty());
            if let Some(arc) = own.map(|arc| &mut self.arcs[arc as usize]).filter(|arc| arc.ends[1].node == ROOT) {
                let gain = arc.ends[0].gain;
                excess = -gain * arc.move_by(-excess / gain, &self.segments);
            }
            let is_met = excess.abs() <= 1e-11;
            let makeshift = self.real + node as usize;
            self.arcs[makeshift].make_up(if is_met { 0.0 } else { excess });
            let basic = own.filter(|_| is_met).unwrap_or(makeshift as u32);
            self.arcs[basic as usize].enter_basis();
            self.forest.plant(node, basic, &self.arcs);
            is_unmet |= !is_met;
        }
        is_unmet
    }

    /// Sweeps the nodes until no arc is worth moving. An arc is looked at again only once the price at one of its ends
    /// has changed, so the work grows in step with the horizon.
    fn optimise(&mut self, tolerance: f64) -> Result<(), Failure> {
        self.forest.price_all(&self.arcs);
        self.unsettled.reset(self.given.len());
        for arc in self.free.iter().map(|&arc| &self.arcs[arc as usize]) {
            self.unsettled.insert_if(arc.saving(self.forest.worth(arc)) > tolerance, arc.ends[0].node as usize);
        }
        // Pivots that move nothing could go round in a circle.
        let (mut pivots_left, mut next) = (100 * self.arcs.len(), 0);
        while let Some(node) = self.unsettled.first_from(next).or_else(|| self.unsettled.first_from(0)) {
            next = node;
            let (mut entering, mut best) = (0, tolerance);
            for &index in &self.arcs_at[node] {
                let arc = &self.arcs[index as usize];
                let saving = arc.saving(self.forest.worth(arc));
                (entering, best) = select_unpredictable(saving > best, (index, saving), (entering, best));
            }
            if best == tolerance {
                self.unsettled.remove(node);
                continue;
            }
            pivots_left = pivots_left.checked_sub(1).ok_or(Failure::Limit)?;
            self.pivot(entering, best - tolerance)?;
            self.forest.price_changes(&self.arcs, |node| self.unsettled.insert(node as usize));
        }
        Ok(())
    }

    /// Moves `entering`, and the basic arcs with it, from segment to segment for as long as that saves anything.
    fn pivot(&mut self, entering: u32, mut saving: f64) -> Result<(), Failure> {
        let (arcs, segments) = (&mut self.arcs[..], &self.segments[..]);
        let arc = &mut arcs[entering as usize];
        let direction = arc.face(self.forest.worth(arc), segments);
        self.forest.trace(entering, direction, arcs);
        loop {
            let (mut blocking, mut amount) = (self.forest.moves[0], f64::INFINITY);
            for &moved in &self.forest.moves {
                let room = arcs[moved.arc as usize].room(moved.rate);
                if room < amount {
                    (blocking, amount) = (moved, room);
                }
            }
            if amount == f64::INFINITY {
                return Err(Failure::Solver);
            }
            if amount > 0.0 {
                self.forest.moves.iter().for_each(|moved| arcs[moved.arc as usize].flow += moved.rate * amount);
            }
            let arc = &mut arcs[blocking.arc as usize];
            saving -= arc.reach_end(blocking.rate, segments) * blocking.rate.abs();
            if saving > 0.0 {
                arc.step(blocking.rate, segments);
                self.forest.note_change(blocking.node);
                continue;
            }
            arc.rest(segments);
            if blocking.arc != entering {
                arcs[entering as usize].enter_basis();
                self.forest.exchange(blocking.node, entering, arcs);
            }
            return Ok(());
        }
    }

    /// Checks that the prices prove the optimum, and then fixes each segment that has a reduced cost.
    fn keep_to_optima(&mut self, tolerance: f64) -> Result<(), Failure> {
        let (mut is_proven, forest, arcs) = (true, &self.forest, &mut self.arcs);
        let mut kept = 0;
        for at in 0..self.free.len() {
            let arc = &mut arcs[self.free[at] as usize];
            let worth = forest.worth(arc);
            is_proven &=
                select_unpredictable(arc.is_basic, (worth - arc.cost).abs(), arc.saving(worth)) <= 2.0 * tolerance;
            self.free[kept] = self.free[at];
            kept += usize::from(arc.narrow(worth, tolerance, &self.segments));
        }
        self.free.truncate(kept);
        if is_proven { Ok(()) } else { Err(Failure::Solver) }
    }
}

/// Breadth first from the nodes that have an arc to the outside, along the arcs that lead to them.
fn starting_order(arcs: &[Arc], arcs_at: &[Vec<u32>]) -> Vec<(u32, Option<u32>)> {
    let to_outside =
        |node: u32| arcs_at[node as usize].iter().copied().find(|&arc| arcs[arc as usize].ends[1].node == ROOT);
    let nodes = 1..arcs_at.len() as u32;
    let mut order: Vec<_> =
        nodes.clone().map(|node| (node, to_outside(node))).filter(|(_, arc)| arc.is_some()).collect();
    let mut is_reached = vec![false; arcs_at.len()];
    is_reached[ROOT as usize] = true;
    order.iter().for_each(|&(node, _)| is_reached[node as usize] = true);
    let mut next = 0;
    while let Some(&(node, _)) = order.get(next) {
        for &arc in &arcs_at[node as usize] {
            let [_, other] = arcs[arc as usize].ends_from(node);
            if other.gain < 0.0 && !std::mem::replace(&mut is_reached[other.node as usize], true) {
                order.push((other.node, Some(arc)));
            }
        }
        next += 1;
    }
    order.extend(nodes.filter(|&node| !is_reached[node as usize]).map(|node| (node, None)));
    order
}
