//! The adequacy rule for one step: what each node has and wants, and what is decided.
//!
//! The rule is a list of aims. Each is met as well as it can be without worsening those before it.
//!
//! 1. Serve the most demand, and share what is still short by `operation.sharing`.
//! 2. Use the least demand response (`reductions`).
//! 3. Repay the most of the debts that fall due in this step (`due`).
//! 4. Take the least energy out of stores (`stored`).
//! 5. Repay the most of the debts that could wait (`owed`).
//! 6. Use the least of the inflow that stores could keep (`inflows`).
//! 7. Charge the stores the most (`room`).
//!
//! So plant, which no aim spares, is used first, and a store gives energy only for aims 1 to 3: never to charge another.
//! Within each list, offers are taken in order of priority.

use super::sparse_writer::SparseWriter;
use super::topology::Topology;
use crate::dispatch::Schedule;
use crate::model::LoadId;

/// Rounding must not pass for a shortage, so less than this is nothing.
pub const NEGLIGIBLE_MW: f64 = 1e-8;

/// Power that one store or one demand response offers to give to its node, or to take from it.
#[derive(Clone, Copy)]
pub struct Offer {
    /// The index of its store, or of its demand response.
    pub owner: usize,
    pub node: usize,
    pub most_mw: f64,
    /// The lowest priority is taken first, and among equals, the lowest `tie_break`.
    priority: i64,
    tie_break: i64,
    /// How much of it is taken, once the step is solved.
    pub mw: f64,
}

#[derive(Default)]
pub struct StepProblem {
    /// The step's index, and its length.
    pub at: usize,
    pub hours: f64,
    /// For each node: its plant, and the inflow that its stores have no room for, less its demand and its shunt.
    pub margin_mw: Vec<f64>,
    /// Inflow that a store could keep, the energy that it holds, and demand that can be given up.
    pub inflows: Vec<Offer>,
    pub stored: Vec<Offer>,
    pub reductions: Vec<Offer>,
    /// Debts that are lost load unless they are repaid now, debts that can wait, and stores that can be charged.
    pub due: Vec<Offer>,
    pub owed: Vec<Offer>,
    pub room: Vec<Offer>,
    /// For each demand response, the load that it reduces.
    responding_loads: Vec<LoadId>,
    /// Once the step is solved, what each load that goes short lacks.
    pub unserved_mw: Vec<(LoadId, f64)>,
    /// Only where a step is solved in full: each node's unused plant, and what each link sends each way.
    pub spare_mw: Vec<f64>,
    pub sent_mw: Vec<[f64; 2]>,
}

/// Adds an offer, unless it is too small to matter.
#[inline]
pub fn add_offer(offers: &mut Vec<Offer>, owner: usize, node: usize, most_mw: f64, priority: f64) {
    if most_mw > NEGLIGIBLE_MW {
        offers.push(Offer { owner, node, most_mw, priority: in_millionths(priority), tie_break: 0, mw: 0.0 });
    }
}

/// Priorities are compared in millionths, so that a solver's rounding cannot break a tie. The odd offset keeps a round
/// number, which is the likeliest to be tied, away from the edge between two millionths.
#[inline]
fn in_millionths(value: f64) -> i64 {
    (value * 1e6 + 0.37) as i64
}

impl StepProblem {
    pub fn new(topology: &Topology) -> Self {
        Self {
            margin_mw: vec![0.0; topology.nodes.len()],
            spare_mw: vec![0.0; topology.nodes.len()],
            sent_mw: vec![[0.0; 2]; topology.own_links().len()],
            responding_loads: topology.system.model.responses.iter().map(|response| response.load).collect(),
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

    /// Gives the debts and the stores this share of the power that they ask for.
    #[inline]
    pub fn grant_what_is_asked(&mut self, share: f64) {
        for offers in [&mut self.due, &mut self.owed, &mut self.room] {
            offers.iter_mut().for_each(|offer| offer.mw = share * offer.most_mw);
        }
    }

    /// Puts each list in order of priority. Among equals, the node with the least margin gives first, and the node
    /// with the most takes first.
    pub fn sort(&mut self) {
        let Self { margin_mw, inflows, stored, reductions, due, owed, room, .. } = self;
        for (offers, sign) in [(inflows, 1), (stored, 1), (reductions, 1), (due, -1), (owed, -1), (room, -1)] {
            offers
                .iter_mut()
                .for_each(|offer| offer.tie_break = in_millionths(margin_mw[offer.node]).saturating_mul(sign));
            offers.sort_unstable_by_key(|offer| (offer.priority, offer.tie_break, offer.owner));
        }
    }

    /// The reductions that one load offers, each with its index in `reductions`.
    pub fn reductions_of(&self, load: LoadId) -> impl Iterator<Item = (usize, &Offer)> {
        self.reductions.iter().enumerate().filter(move |(_, offer)| self.responding_loads[offer.owner] == load)
    }

    /// What each node would lack with no link: its demand, less all that its own plant, stores and responses can give.
    pub fn own_deficits_mw(&self, deficits_mw: &mut Vec<f64>) {
        deficits_mw.clear();
        deficits_mw.extend(self.margin_mw.iter().map(|mw| -mw));
        for offer in self.inflows.iter().chain(&self.stored).chain(&self.reductions) {
            deficits_mw[offer.node] -= offer.most_mw;
        }
        deficits_mw.iter_mut().for_each(|mw| *mw = mw.max(0.0));
    }

    #[inline]
    pub fn write_shortage(&self, topology: &Topology, writer: &mut SparseWriter, schedule: &mut Schedule) {
        for &(load, mw) in self.unserved_mw.iter().filter(|&&(_, mw)| mw > NEGLIGIBLE_MW) {
            writer.write(schedule, topology.system.model.loads[load].served, self.at, mw);
        }
    }

    pub fn write_network(&self, topology: &Topology, writer: &mut SparseWriter, schedule: &mut Schedule) {
        for (node, mw) in topology.nodes.iter().zip(&self.spare_mw) {
            schedule.spare_mw[node.in_whole_grid].1[self.at] += mw;
        }
        for (link, sent_mw) in topology.own_links().iter().zip(&self.sent_mw) {
            for (variable, &mw) in link.variables.iter().zip(sent_mw) {
                variable.iter().for_each(|&variable| writer.write(schedule, variable, self.at, mw));
            }
        }
    }
}
