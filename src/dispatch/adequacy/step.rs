//! One step's question, and its answer. The rule is these aims, each kept while the next is sought:
//!
//! 1. Serve the most demand, and share what is still short by `operation.sharing`.
//! 2. Use the least of `reductions`.
//! 3. Repay the most of `due`.
//! 4. Use the least of `stored`.
//! 5. Repay the most of `owed`.
//! 6. Use the least of `inflows`.
//! 7. Fill the most of `room`.
//!
//! Within each list, an earlier tap is used before a later one.

use super::layout::Layout;
use super::notes::Notes;
use crate::dispatch::Schedule;
use crate::model::LoadId;

/// Rounding must not pass for a shortage, so less than this is nothing.
pub const DUST_MW: f64 = 1e-8;

/// Power that one store or one demand response can give to its node, or take from it.
#[derive(Clone, Copy)]
pub struct Tap {
    /// Its owner's place among the stores, or among the responses.
    pub owner: usize,
    pub node: usize,
    pub most_mw: f64,
    /// The lowest goes first, and of those with the same turn, the lowest `tie`.
    turn: i64,
    tie: i64,
    /// The answer.
    pub mw: f64,
}

#[derive(Default)]
pub struct Step {
    pub at: usize,
    pub hours: f64,
    /// For each node: its plant, and the inflow that its stores have no room for, less its demand.
    pub margin_mw: Vec<f64>,
    /// Inflow that a store could keep, the energy that it holds, and demand that can be given up.
    pub inflows: Vec<Tap>,
    pub stored: Vec<Tap>,
    pub reductions: Vec<Tap>,
    /// Debts that are lost load unless they are repaid now, debts that can wait, and stores that can be charged.
    pub due: Vec<Tap>,
    pub owed: Vec<Tap>,
    pub room: Vec<Tap>,
    /// For each response, its load.
    responding_loads: Vec<LoadId>,
    /// The answer, for the loads that go short.
    pub unserved_mw: Vec<(LoadId, f64)>,
    /// Only where a step is solved in full: each node's unused plant, and what each link sends each way.
    pub spare_mw: Vec<f64>,
    pub sent_mw: Vec<[f64; 2]>,
}

/// Adds a tap, unless it is too small to matter.
#[inline]
pub fn open(taps: &mut Vec<Tap>, owner: usize, node: usize, most_mw: f64, turn: f64) {
    if most_mw > DUST_MW {
        taps.push(Tap { owner, node, most_mw, turn: coarse(turn), tie: 0, mw: 0.0 });
    }
}

/// In millionths, so that a solver's rounding cannot break a tie. The offset keeps round numbers off the edges.
#[inline]
fn coarse(value: f64) -> i64 {
    (value * 1e6 + 0.37) as i64
}

impl Step {
    pub fn new(layout: &Layout) -> Self {
        Self {
            margin_mw: vec![0.0; layout.nodes.len()],
            spare_mw: vec![0.0; layout.nodes.len()],
            sent_mw: vec![[0.0; 2]; layout.links.len()],
            responding_loads: layout.system.model.responses.iter().map(|response| response.load).collect(),
            ..Self::default()
        }
    }

    #[inline]
    pub fn begin(&mut self, at: usize, hours: f64, margins_mw: impl Iterator<Item = f64>) {
        (self.at, self.hours) = (at, hours);
        self.margin_mw.iter_mut().zip(margins_mw).for_each(|(own, mw)| *own = mw);
        [&mut self.inflows, &mut self.stored, &mut self.reductions, &mut self.due, &mut self.owed, &mut self.room]
            .into_iter()
            .for_each(Vec::clear);
        self.unserved_mw.clear();
    }

    /// Of taps with the same turn, that at the tightest node gives first, and that with the most to spare takes first.
    pub fn sort(&mut self) {
        let Self { margin_mw, inflows, stored, reductions, due, owed, room, .. } = self;
        for (taps, sign) in [(inflows, 1), (stored, 1), (reductions, 1), (due, -1), (owed, -1), (room, -1)] {
            taps.iter_mut().for_each(|tap| tap.tie = coarse(margin_mw[tap.node]).saturating_mul(sign));
            taps.sort_unstable_by_key(|tap| (tap.turn, tap.tie, tap.owner));
        }
    }

    /// Those of one load, each with its place in the list.
    pub fn reductions_of(&self, load: LoadId) -> impl Iterator<Item = (usize, &Tap)> {
        self.reductions.iter().enumerate().filter(move |(_, tap)| self.responding_loads[tap.owner] == load)
    }

    /// What each node would lack with no link: its demand, less all that its own plant, stores and responses can give.
    pub fn own_deficits_mw(&self, deficits_mw: &mut Vec<f64>) {
        deficits_mw.clear();
        deficits_mw.extend(self.margin_mw.iter().map(|mw| -mw));
        for tap in self.inflows.iter().chain(&self.stored).chain(&self.reductions) {
            deficits_mw[tap.node] -= tap.most_mw;
        }
        deficits_mw.iter_mut().for_each(|mw| *mw = mw.max(0.0));
    }

    #[inline]
    pub fn write_shortage(&self, layout: &Layout, notes: &mut Notes, schedule: &mut Schedule) {
        for &(load, mw) in self.unserved_mw.iter().filter(|&&(_, mw)| mw > DUST_MW) {
            notes.write(schedule, layout.system.model.loads[load].served, self.at, mw);
        }
    }

    pub fn write_network(&self, layout: &Layout, notes: &mut Notes, schedule: &mut Schedule) {
        schedule.spare_mw.iter_mut().zip(&self.spare_mw).for_each(|((_, trace), &mw)| trace[self.at] = mw);
        for (link, sent_mw) in layout.links.iter().zip(&self.sent_mw) {
            for (way, &mw) in link.ways.iter().zip(sent_mw) {
                way.iter().for_each(|&(variable, _)| notes.write(schedule, variable, self.at, mw));
            }
        }
    }
}
