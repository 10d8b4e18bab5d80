//! The adequacy rule, solved as a flow by augmenting paths.
//!
//! Over lossless links, taking all that can be had of each offer in order of priority meets every aim exactly: a later
//! path may reroute an earlier one's power, but never changes what it gave or took.

use super::links::{Direction, LinkFlows};
use super::shortage::Shortage;
use super::step::{NEGLIGIBLE_MW, Offer, StepProblem};
use super::topology::Topology;
use crate::sample::Conditions;

pub struct ByFlow {
    links: LinkFlows,
    /// For each node: the plant that is still unused there, or below 0, the demand that is still unserved.
    balance_mw: Vec<f64>,
    /// Whether plant alone has served all the demand of the step in hand.
    is_served: bool,
    shortage: Shortage,
}

impl ByFlow {
    pub fn new(topology: &Topology) -> Self {
        Self {
            links: LinkFlows::new(topology),
            balance_mw: Vec::new(),
            is_served: false,
            shortage: Shortage::default(),
        }
    }

    /// Serves each node's deficit from other nodes' spare plant. Says whether all demand is then served.
    #[inline]
    fn serve_from_plant(&mut self, step: &StepProblem, conditions: &Conditions) -> bool {
        self.links.begin(step.at);
        self.balance_mw.clone_from(&step.margin_mw);
        let mut is_served = true;
        for node in 0..self.balance_mw.len() {
            if self.balance_mw[node] < -NEGLIGIBLE_MW {
                let short_mw = -std::mem::take(&mut self.balance_mw[node]);
                self.balance_mw[node] = -self.take_spare_plant(node, short_mw, conditions);
                is_served &= self.balance_mw[node] == 0.0;
            }
        }
        is_served
    }

    /// Brings `mw` of unused plant to a node, and returns the part that could not be found.
    #[inline]
    fn take_spare_plant(&mut self, node: usize, mw: f64, conditions: &Conditions) -> f64 {
        self.links.exchange(node, mw, Direction::Inward, &mut self.balance_mw, conditions)
    }

    /// Takes each offer in `sources` in order, and sends it to the nodes that are short, until `short_mw` has been sent.
    fn send_to_short_nodes<'t>(
        &mut self,
        sources: impl Iterator<Item = &'t mut Offer>,
        mut short_mw: f64,
        conditions: &Conditions,
    ) {
        self.links.forget_dead_ends();
        for offer in sources {
            if short_mw <= NEGLIGIBLE_MW {
                break;
            }
            let offered_mw = (offer.most_mw - offer.mw).min(short_mw);
            let left_mw =
                self.links.exchange(offer.node, offered_mw, Direction::Outward, &mut self.balance_mw, conditions);
            offer.mw += offered_mw - left_mw;
            short_mw -= offered_mw - left_mw;
        }
        self.links.forget_dead_ends();
    }

    /// Repays a debt from plant, and then from `sources`.
    fn repay<'t>(&mut self, debt: &mut Offer, sources: impl Iterator<Item = &'t mut Offer>, conditions: &Conditions) {
        let mut wanting_mw = self.take_spare_plant(debt.node, debt.most_mw, conditions);
        if wanting_mw > 0.0 {
            self.balance_mw[debt.node] = -wanting_mw;
            self.send_to_short_nodes(sources, wanting_mw, conditions);
            wanting_mw = -std::mem::take(&mut self.balance_mw[debt.node]);
        }
        debt.mw = debt.most_mw - wanting_mw;
    }

    /// Says whether plant can serve all demand, repay every debt and charge every store. If so, that is the answer in
    /// whatever order they come, and over lossy links too.
    #[inline]
    pub fn with_plant_alone(&mut self, step: &mut StepProblem, conditions: &Conditions) -> bool {
        self.is_served = self.serve_from_plant(step, conditions);
        let is_enough = self.is_served
            && [&step.due, &step.owed, &step.room].into_iter().all(|offers| {
                offers.iter().all(|offer| self.take_spare_plant(offer.node, offer.most_mw, conditions) == 0.0)
            });
        if is_enough {
            step.grant_what_is_asked(1.0);
        }
        is_enough
    }

    /// Solves a step for which plant alone was not enough. No link may have losses, and the offers must be sorted.
    pub fn by_priority(&mut self, topology: &Topology, conditions: &Conditions, step: &mut StepProblem) {
        if self.is_served {
            // What the debts and stores have drawn is taken back, as their priorities now matter.
            self.serve_from_plant(step, conditions);
        } else {
            let short_mw = -self.balance_mw.iter().map(|mw| mw.min(0.0)).sum::<f64>();
            self.send_to_short_nodes(
                step.inflows.iter_mut().chain(&mut step.stored).chain(&mut step.reductions),
                short_mw,
                conditions,
            );
            if self.balance_mw.iter().any(|&mw| mw < -NEGLIGIBLE_MW) {
                self.shortage.settle(topology, conditions, step, &mut self.links, &self.balance_mw);
                self.balance_mw.iter_mut().for_each(|mw| *mw = mw.max(0.0));
                self.links.forget_dead_ends();
            }
        }
        for debt in &mut step.due {
            self.repay(debt, step.inflows.iter_mut().chain(&mut step.stored), conditions);
        }
        for debt in &mut step.owed {
            self.repay(debt, step.inflows.iter_mut(), conditions);
        }
        for room in &mut step.room {
            room.mw = room.most_mw - self.take_spare_plant(room.node, room.most_mw, conditions);
        }
    }

    /// Adds the unused plant and the links' flows to the answer.
    pub fn read_network(&self, step: &mut StepProblem) {
        step.spare_mw.iter_mut().zip(&self.balance_mw).for_each(|(spare_mw, mw)| *spare_mw = mw.max(0.0));
        step.sent_mw.iter_mut().enumerate().for_each(|(link, sent_mw)| *sent_mw = self.links.sent_mw(link));
    }
}
