//! The rule, by augmenting paths. Over lossless links, taking each tap in its turn meets every aim exactly.

use super::layout::Layout;
use super::links::{Direction, Links};
use super::shares::Shares;
use super::step::{DUST_MW, Step, Tap};
use crate::sample::Conditions;

pub struct ByFlow {
    links: Links,
    /// For each node: the plant that is still unused there, or below 0, the demand that is still unserved.
    balance_mw: Vec<f64>,
    /// Whether plant alone has served all the demand of the step in hand.
    is_served: bool,
    shares: Shares,
}

impl ByFlow {
    pub fn new(layout: &Layout) -> Self {
        Self { links: Links::new(layout), balance_mw: Vec::new(), is_served: false, shares: Shares::default() }
    }

    /// Says whether it is all served.
    #[inline]
    fn serve_from_plant(&mut self, step: &Step, conditions: &Conditions) -> bool {
        self.links.begin(step.at);
        self.balance_mw.clone_from(&step.margin_mw);
        let mut is_served = true;
        for node in 0..self.balance_mw.len() {
            if self.balance_mw[node] < -DUST_MW {
                let short_mw = -std::mem::take(&mut self.balance_mw[node]);
                self.balance_mw[node] = -self.draw(node, short_mw, conditions);
                is_served &= self.balance_mw[node] == 0.0;
            }
        }
        is_served
    }

    /// Brings unused plant to a node. Gives what is still wanting.
    #[inline]
    fn draw(&mut self, node: usize, mw: f64, conditions: &Conditions) -> f64 {
        self.links.exchange(node, mw, Direction::Inward, &mut self.balance_mw, conditions)
    }

    /// Sends from each source in turn to the nodes that are short, until `short_mw` has been sent.
    fn give<'t>(&mut self, sources: impl Iterator<Item = &'t mut Tap>, mut short_mw: f64, conditions: &Conditions) {
        self.links.begin_errand();
        for tap in sources {
            if short_mw <= DUST_MW {
                break;
            }
            let offered_mw = (tap.most_mw - tap.mw).min(short_mw);
            let left_mw =
                self.links.exchange(tap.node, offered_mw, Direction::Outward, &mut self.balance_mw, conditions);
            tap.mw += offered_mw - left_mw;
            short_mw -= offered_mw - left_mw;
        }
        self.links.begin_errand();
    }

    /// Repays a debt from plant, and then from `sources`.
    fn repay<'t>(&mut self, debt: &mut Tap, sources: impl Iterator<Item = &'t mut Tap>, conditions: &Conditions) {
        let mut wanting_mw = self.draw(debt.node, debt.most_mw, conditions);
        if wanting_mw > 0.0 {
            self.balance_mw[debt.node] = -wanting_mw;
            self.give(sources, wanting_mw, conditions);
            wanting_mw = -std::mem::take(&mut self.balance_mw[debt.node]);
        }
        debt.mw = debt.most_mw - wanting_mw;
    }

    /// Says whether plant can serve all demand, repay every debt and charge every store. If so, that is the answer in
    /// whatever order they come, and over lossy links too.
    #[inline]
    pub fn with_plant_alone(&mut self, step: &mut Step, conditions: &Conditions) -> bool {
        self.is_served = self.serve_from_plant(step, conditions);
        let is_enough = self.is_served
            && [&step.due, &step.owed, &step.room]
                .into_iter()
                .all(|taps| taps.iter().all(|tap| self.draw(tap.node, tap.most_mw, conditions) == 0.0));
        if is_enough {
            for taps in [&mut step.due, &mut step.owed, &mut step.room] {
                taps.iter_mut().for_each(|tap| tap.mw = tap.most_mw);
            }
        }
        is_enough
    }

    /// Any step for which plant alone was not enough, if no link has losses. Its taps must be sorted.
    pub fn in_turn(&mut self, layout: &Layout, conditions: &Conditions, step: &mut Step) {
        if self.is_served {
            // What the debts and stores have drawn is taken back, as their turns now matter.
            self.serve_from_plant(step, conditions);
        } else {
            let short_mw = -self.balance_mw.iter().map(|mw| mw.min(0.0)).sum::<f64>();
            self.give(
                step.inflows.iter_mut().chain(&mut step.stored).chain(&mut step.reductions),
                short_mw,
                conditions,
            );
            if self.balance_mw.iter().any(|&mw| mw < -DUST_MW) {
                self.shares.settle(layout, conditions, step, &mut self.links, &self.balance_mw);
                self.balance_mw.iter_mut().for_each(|mw| *mw = mw.max(0.0));
                self.links.begin_errand();
            }
        }
        for debt in &mut step.due {
            self.repay(debt, step.inflows.iter_mut().chain(&mut step.stored), conditions);
        }
        for debt in &mut step.owed {
            self.repay(debt, step.inflows.iter_mut(), conditions);
        }
        for room in &mut step.room {
            room.mw = room.most_mw - self.draw(room.node, room.most_mw, conditions);
        }
    }

    /// Adds the unused plant and the links' flows to the answer.
    pub fn read_network(&self, step: &mut Step) {
        step.spare_mw.iter_mut().zip(&self.balance_mw).for_each(|(spare_mw, mw)| *spare_mw = mw.max(0.0));
        step.sent_mw.iter_mut().enumerate().for_each(|(link, sent_mw)| *sent_mw = self.links.sent_mw(link));
    }
}
