//! An arc whose cost comes in segments of rising price. Those before the one in use are full, and those after it empty.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::ROOT;

/// A node, and what one unit of an arc's flow adds to its balance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct End {
    pub node: u32,
    pub gain: f64,
}

impl End {
    pub const OUTSIDE: Self = Self { node: ROOT, gain: 0.0 };
}

#[derive(Clone, Copy)]
pub struct Segment {
    pub least: f64,
    pub most: f64,
    pub cost: f64,
    /// The caller's own: which column it is, whether that runs against the arc, and which objectives weigh it.
    pub column: u32,
    pub is_reversed: bool,
    pub weighed_by: u8,
}

impl Segment {
    #[inline(always)]
    pub fn new(column: u32, least: f64, most: f64, cost: f64) -> Self {
        Self { least, most, cost, column, is_reversed: false, weighed_by: 0 }
    }
}

#[derive(Clone)]
pub struct Arc {
    pub ends: [End; 2],
    /// What one more unit costs, and what one less saves. Infinite where it cannot move that way, or is basic.
    rise_cost: f64,
    fall_cost: f64,
    /// These four are of the segment in use, `at`.
    pub flow: f64,
    pub least: f64,
    pub most: f64,
    pub cost: f64,
    pub at: u32,
    /// The segments that are still free.
    first: u32,
    end: u32,
    pub is_basic: bool,
}

impl Arc {
    pub fn new(ends: [End; 2]) -> Self {
        let (rise_cost, fall_cost, [flow, least, most, cost]) = (f64::INFINITY, f64::NEG_INFINITY, [0.0; 4]);
        Self { ends, rise_cost, fall_cost, flow, least, most, cost, at: 0, first: 0, end: 0, is_basic: false }
    }

    /// The end at `node`, and then the other.
    #[inline(always)]
    pub fn ends_from(&self, node: u32) -> [End; 2] {
        if self.ends[0].node == node { self.ends } else { [self.ends[1], self.ends[0]] }
    }

    #[inline(always)]
    pub fn free(&self) -> Range<usize> {
        self.first as usize..self.end as usize
    }

    #[inline(always)]
    fn go_to(&mut self, at: u32, segments: &[Segment]) {
        let Segment { least, most, cost, .. } = segments[at as usize];
        (self.at, self.least, self.most, self.cost) = (at, least, most, cost);
    }

    /// Takes the segments `own`, and stands as near to a flow of `guess` as it can. Gives that flow.
    #[inline(always)]
    pub fn open(&mut self, own: Range<usize>, guess: f64, segments: &[Segment]) -> f64 {
        (self.first, self.end, self.is_basic) = (own.start as u32, own.end as u32, false);
        if own.is_empty() {
            (self.flow, self.rise_cost, self.fall_cost) = (0.0, f64::INFINITY, f64::NEG_INFINITY);
            return 0.0;
        }
        self.go_to(self.first, segments);
        // The flow of the segments other than the one in use.
        let mut others: f64 = segments[own.start + 1..own.end].iter().map(|segment| segment.least).sum();
        while guess - others > self.most && self.at + 1 < self.end {
            others += self.most;
            self.go_to(self.at + 1, segments);
            others -= self.least;
        }
        self.flow = (guess - others).clamp(self.least, self.most);
        self.rest(segments);
        others + self.flow
    }

    /// Makes it the arc that takes up a node's `excess`.
    #[inline(always)]
    pub fn make_up(&mut self, excess: f64) {
        self.ends[0].gain = if excess > 0.0 { -1.0 } else { 1.0 };
        (self.flow, self.most) = (excess.abs(), if excess == 0.0 { 0.0 } else { f64::INFINITY });
        (self.cost, self.is_basic) = (0.0, false);
    }

    /// Moves through the free segments. Gives what there was no room for.
    #[inline(always)]
    pub fn move_by(&mut self, mut amount: f64, segments: &[Segment]) -> f64 {
        while amount > self.most - self.flow && self.at + 1 < self.end {
            amount -= self.most - self.flow;
            self.step(1.0, segments);
        }
        let wanted = self.flow + amount;
        self.flow = wanted.clamp(self.least, self.most);
        self.rest(segments);
        wanted - self.flow
    }

    /// What moving it by a unit would save, where a unit is worth `worth` to its ends.
    #[inline(always)]
    pub fn saving(&self, worth: f64) -> f64 {
        let (rising, falling) = (worth - self.rise_cost, self.fall_cost - worth);
        if rising > falling { rising } else { falling }
    }

    /// Turns to the segment that it pays to move in. Gives 1 to rise, and −1 to fall.
    #[inline(always)]
    pub fn face(&mut self, worth: f64, segments: &[Segment]) -> f64 {
        let direction = if worth - self.rise_cost > self.fall_cost - worth { 1.0 } else { -1.0 };
        if if direction > 0.0 { self.flow >= self.most } else { self.flow <= self.least } {
            self.step(direction, segments);
        }
        direction
    }

    /// How long it can move at `rate` within its segment.
    #[inline(always)]
    pub fn room(&self, rate: f64) -> f64 {
        ((if rate > 0.0 { self.most } else { self.least }) - self.flow) / rate
    }

    /// Stands at the end of its segment. Gives how much dearer it is to go on, which is infinite if it cannot.
    #[inline(always)]
    pub fn reach_end(&mut self, direction: f64, segments: &[Segment]) -> f64 {
        if direction > 0.0 {
            self.flow = self.most;
            self.next_cost(segments) - self.cost
        } else {
            self.flow = self.least;
            self.cost - self.previous_cost(segments)
        }
    }

    #[inline(always)]
    fn next_cost(&self, segments: &[Segment]) -> f64 {
        if self.at + 1 < self.end { segments[self.at as usize + 1].cost } else { f64::INFINITY }
    }

    #[inline(always)]
    fn previous_cost(&self, segments: &[Segment]) -> f64 {
        if self.at > self.first { segments[self.at as usize - 1].cost } else { f64::NEG_INFINITY }
    }

    /// From the end of one segment to the start of the next.
    #[inline(always)]
    pub fn step(&mut self, direction: f64, segments: &[Segment]) {
        self.go_to(if direction > 0.0 { self.at + 1 } else { self.at - 1 }, segments);
        self.flow = if direction > 0.0 { self.least } else { self.most };
    }

    /// Stands outside the basis.
    #[inline(always)]
    pub fn rest(&mut self, segments: &[Segment]) {
        self.is_basic = false;
        self.rise_cost = if self.flow < self.most { self.cost } else { self.next_cost(segments) };
        self.fall_cost = if self.flow > self.least { self.cost } else { self.previous_cost(segments) };
    }

    #[inline(always)]
    pub fn enter_basis(&mut self) {
        (self.is_basic, self.rise_cost, self.fall_cost) = (true, f64::INFINITY, f64::NEG_INFINITY);
    }

    /// For an arc with one free segment.
    #[inline(always)]
    fn offer_lone_segment(&mut self, may_enter: bool) {
        self.rise_cost = select_unpredictable(may_enter & (self.flow < self.most), self.cost, f64::INFINITY);
        self.fall_cost = select_unpredictable(may_enter & (self.flow > self.least), self.cost, f64::NEG_INFINITY);
    }

    /// Leaves free only the segments that cost `worth`. Says whether there is any.
    #[inline(always)]
    pub fn narrow(&mut self, worth: f64, tolerance: f64, segments: &[Segment]) -> bool {
        let ties = |cost: f64| (cost - worth).abs() <= tolerance;
        // Most arcs have one segment left, and about half of them stay, so these go without a branch.
        if self.first + 1 == self.end {
            let stays = self.is_basic | ties(self.cost);
            self.offer_lone_segment(stays & !self.is_basic);
            return stays;
        }
        if !self.is_basic && !ties(self.cost) {
            if self.saving(worth) < -tolerance {
                (self.rise_cost, self.fall_cost) = (f64::INFINITY, f64::NEG_INFINITY);
                return false;
            }
            self.face(worth, segments);
        }
        let (mut first, mut end) = (self.at, self.at + 1);
        while first > self.first && ties(segments[first as usize - 1].cost) {
            first -= 1;
        }
        while end < self.end && ties(segments[end as usize].cost) {
            end += 1;
        }
        (self.first, self.end) = (first, end);
        true
    }

    /// Gives the free segments new costs, and fills them again in their new order. That changes no earlier objective.
    #[inline(always)]
    pub fn reprice(&mut self, segments: &mut [Segment], mut cost: impl FnMut(&Segment) -> f64) {
        if self.first + 1 == self.end {
            self.cost = cost(&segments[self.at as usize]);
            return self.offer_lone_segment(!self.is_basic);
        }
        let (own, was_basic) = (&mut segments[self.free()], self.is_basic);
        own.iter_mut().for_each(|segment| segment.cost = cost(segment));
        if own.is_sorted_by(|a, b| a.cost <= b.cost) {
            self.cost = segments[self.at as usize].cost;
            self.rest(segments);
        } else {
            let full = own[..(self.at - self.first) as usize].iter().map(|segment| segment.most - segment.least);
            let filled = full.sum::<f64>() + (self.flow - self.least);
            own.sort_by(|a, b| a.cost.total_cmp(&b.cost));
            self.open(self.free(), f64::NEG_INFINITY, segments);
            self.move_by(filled, segments);
        }
        if was_basic {
            self.enter_basis();
        }
    }

    #[inline(always)]
    pub fn flow_of(&self, segment: usize, segments: &[Segment]) -> f64 {
        match segment.cmp(&(self.at as usize)) {
            std::cmp::Ordering::Less => segments[segment].most,
            std::cmp::Ordering::Equal => self.flow.clamp(self.least, self.most),
            std::cmp::Ordering::Greater => segments[segment].least,
        }
    }

    /// `own` is all of its segments, free or not.
    #[inline(always)]
    pub fn for_each_flow(&self, own: Range<usize>, segments: &[Segment], mut visit: impl FnMut(&Segment, f64)) {
        let at = self.at as usize;
        segments[own.start..at].iter().for_each(|segment| visit(segment, segment.most));
        visit(&segments[at], self.flow_of(at, segments));
        segments[at + 1..own.end].iter().for_each(|segment| visit(segment, segment.least));
    }
}
