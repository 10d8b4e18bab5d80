//! Chooses what to branch on: whatever should raise the bound most on both sides, as earlier branches and probes say.

use std::collections::BTreeSet;

use crate::dispatch::relaxed::{Narrowing, Relaxed};

/// A side that has never been tried is probed for this many pivots.
const PROBE_PIVOTS: usize = 20;
/// The choice ends once this many candidates in a row have been no better.
const LOOK_AHEAD: usize = 4;

/// One side of a branch, and how far it moves its column.
#[derive(Clone, Copy)]
struct Side {
    narrowing: Narrowing,
    distance: f64,
    is_up: bool,
}

/// The mean rise in cost for each unit that a column was moved.
#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: f64,
}

pub struct Branching {
    /// For each column: down, and up.
    rises: Vec<[Mean; 2]>,
    /// The side that was chosen to go first, until its cost is known.
    pending: Option<Side>,
    clashed: BTreeSet<[usize; 2]>,
}

impl Branching {
    pub fn new(relaxed: &Relaxed) -> Self {
        Self { rises: vec![Default::default(); relaxed.lp.x().len()], pending: None, clashed: BTreeSet::new() }
    }

    pub fn note_clashes(&mut self, relaxed: &Relaxed, x: &[f64]) {
        self.clashed.extend(relaxed.clashes(x));
    }

    pub fn clashed(&self) -> Vec<[usize; 2]> {
        self.clashed.iter().copied().collect()
    }

    /// A node that ends with `narrowing` costs `rise` more than its parent.
    pub fn learn(&mut self, narrowing: Option<&Narrowing>, rise: f64) {
        if let Some(side) = self.pending.take().filter(|side| Some(&side.narrowing) == narrowing) {
            self.record(side, rise);
        }
    }

    fn record(&mut self, side: Side, rise: f64) {
        let mean = &mut self.rises[side.narrowing.column][usize::from(side.is_up)];
        if rise.is_finite() {
            (mean.sum, mean.count) = (mean.sum + rise.max(0.0) / side.distance, mean.count + 1.0);
        }
    }

    fn mean(&self, side: Side) -> Mean {
        self.rises[side.narrowing.column][usize::from(side.is_up)]
    }

    /// The two sides of a branch on `x`, the more promising first. It `may_probe` if the LP stands at `x`.
    pub fn choose(&mut self, relaxed: &mut Relaxed, x: &[f64], may_probe: bool) -> [Narrowing; 2] {
        self.note_clashes(relaxed, x);
        let mut candidates: Vec<[Side; 2]> =
            relaxed.fractions(x).map(|status| sides_of_status(status, x[status])).collect();
        // Statuses come first. A search over directions alone is too short for probes to pay.
        let may_probe = may_probe && !candidates.is_empty();
        if candidates.is_empty() {
            candidates.extend(relaxed.clashes(x).map(|pair| sides_of_pair(pair, x)));
        }
        let cost = &relaxed.lp.problem().cost;
        let guess = |side: Side| match self.mean(side) {
            Mean { count: 0.0, .. } => side.distance * (1.0 + cost[side.narrowing.column].abs()),
            Mean { sum, count } => side.distance * sum / count,
        };
        let score = |[first, second]: [f64; 2]| first.max(1e-6) * second.max(1e-6);
        let mut guessed: Vec<([Side; 2], [f64; 2])> =
            candidates.into_iter().map(|sides| (sides, sides.map(guess))).collect();
        guessed.sort_by(|a, b| score(b.1).total_cmp(&score(a.1)));
        let (mut best, mut in_vain) = (None, 0);
        for (sides, mut rises) in guessed {
            let is_new = sides.iter().any(|&side| self.mean(side).count == 0.0);
            if is_new && may_probe {
                rises = sides.map(|side| {
                    let rise = relaxed.probe(side.narrowing, PROBE_PIVOTS);
                    self.record(side, rise);
                    rise
                });
            }
            if best.is_none_or(|(_, most)| score(rises) > score(most)) {
                (best, in_vain) = (Some((sides, rises)), 0);
            } else {
                in_vain += 1;
                if in_vain == LOOK_AHEAD {
                    break;
                }
            }
        }
        let (mut sides, rises) = best.expect("a point that is not whole has something to branch on");
        if rises[1] < rises[0] {
            sides.reverse();
        }
        self.pending = Some(sides[0]);
        sides.map(|side| side.narrowing)
    }
}

fn sides_of_status(column: usize, on: f64) -> [Side; 2] {
    let [up, down] = Narrowing::either_side(column, on);
    [
        Side { narrowing: up, distance: up.lower - on, is_up: true },
        Side { narrowing: down, distance: on - down.upper, is_up: false },
    ]
}

fn sides_of_pair(pair: [usize; 2], x: &[f64]) -> [Side; 2] {
    Narrowing::either_way(pair, x).map(|narrowing| Side { narrowing, distance: x[narrowing.column], is_up: false })
}
