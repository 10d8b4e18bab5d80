//! All that gives power to one node, or takes it, and touches nothing else. In order of cost it is one arc.

use crate::dispatch::network_simplex::Segment;
use crate::dispatch::program::Program;

/// One block of columns.
#[derive(Clone, Copy)]
pub struct Member {
    /// In the window's first step.
    pub column: u32,
    /// A load or a sale, whose offer is to take less.
    pub takes: bool,
    /// Orders members of equal cost as the tie rule will, so that it seldom has to.
    pub rank: u32,
    pub weighed_by: u8,
}

#[derive(Clone, Default)]
pub struct Stack {
    /// In the order of the step last listed, which is nearly always the next one's too. A window begins by sorting
    /// them, so that no sum's rounding depends on an earlier sample.
    pub members: Vec<Member>,
}

impl Member {
    #[inline(always)]
    pub fn segment(&self, program: &Program, offset: usize) -> Segment {
        let (at, weighed_by) = (self.column as usize + offset, self.weighed_by);
        let (lower, upper, cost) = (program.lower[at], program.upper[at], program.cost[at]);
        let (least, most, cost) = if self.takes { (-upper, -lower, -cost) } else { (lower, upper, cost) };
        Segment { least, most, cost, column: at as u32, is_reversed: self.takes, weighed_by }
    }
}

impl Stack {
    /// Adds the segments that can move in a step, the cheapest first. Gives the power of those that cannot.
    #[inline(always)]
    pub fn list(&mut self, program: &Program, offset: usize, segments: &mut Vec<Segment>) -> f64 {
        let first = segments.len();
        let (fixed_mw, is_sorted) = self.list_as_they_stand(program, offset, segments);
        if is_sorted {
            return fixed_mw;
        }
        segments.truncate(first);
        self.sort(program, offset);
        self.list_as_they_stand(program, offset, segments).0
    }

    #[inline(always)]
    fn list_as_they_stand(&self, program: &Program, offset: usize, segments: &mut Vec<Segment>) -> (f64, bool) {
        let (mut fixed_mw, mut last, mut is_sorted) = (0.0, (f64::NEG_INFINITY, 0), true);
        for member in &self.members {
            let segment = member.segment(program, offset);
            if segment.least < segment.most {
                is_sorted &= (segment.cost > last.0) | ((segment.cost == last.0) & (member.rank > last.1));
                last = (segment.cost, member.rank);
                segments.push(segment);
            } else {
                fixed_mw += segment.least;
            }
        }
        (fixed_mw, is_sorted)
    }

    pub fn sort(&mut self, program: &Program, offset: usize) {
        // Adding 0 makes −0 into 0.
        let cost = |member: &Member| member.segment(program, offset).cost + 0.0;
        self.members.sort_by(|a, b| cost(a).total_cmp(&cost(b)).then(a.rank.cmp(&b.rank)));
    }
}
