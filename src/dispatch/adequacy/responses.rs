//! Demand response from step to step: what can be given up, what is owed, and what is lost for want of repayment.

use std::collections::VecDeque;

use super::sparse_writer::SparseWriter;
use super::step::{NEGLIGIBLE_MW, StepProblem, add_offer};
use super::topology::Topology;
use crate::dispatch::Schedule;
use crate::model::{self, Model};
use crate::sample::Conditions;

struct Response<'a> {
    declared: &'a model::Response,
    node: usize,
    is_dark: bool,
    /// The step of each reduction that is still owed, and its MWh. The oldest is first.
    debts: VecDeque<(usize, f64)>,
}

pub struct Responses<'a> {
    model: &'a Model,
    starts_h: &'a [f64],
    /// In the model's order.
    list: Vec<Response<'a>>,
    /// The order of use: first those that need no repayment, and then those whose repayment can wait the longest.
    order: Vec<usize>,
}

fn payback_h(response: &model::Response) -> f64 {
    response.debt.as_ref().map_or(f64::INFINITY, |debt| debt.payback_h)
}

impl Response<'_> {
    fn owed_mwh(&self) -> f64 {
        self.debts.iter().map(|&(_, mwh)| mwh).sum()
    }

    fn repay(&mut self, mut mwh: f64, negligible_mwh: f64) {
        while let Some((_, oldest_mwh)) = self.debts.front_mut() {
            if *oldest_mwh > mwh + negligible_mwh {
                *oldest_mwh -= mwh.max(0.0);
                return;
            }
            mwh -= *oldest_mwh;
            self.debts.pop_front();
        }
    }
}

impl<'a> Responses<'a> {
    pub fn new(topology: &Topology<'a>) -> Self {
        let model = &topology.system.model;
        let response = |declared: &'a model::Response| Response {
            declared,
            node: topology.node_of(declared.reduced),
            is_dark: false,
            debts: VecDeque::new(),
        };
        let mut order: Vec<usize> = (0..model.responses.len()).collect();
        order.sort_by(|&a, &b| payback_h(&model.responses[b]).total_cmp(&payback_h(&model.responses[a])));
        Self {
            model,
            starts_h: &topology.system.time.starts_h,
            list: model.responses.iter().map(response).collect(),
            order,
        }
    }

    /// Puts each on its node in another state of the grid.
    pub fn place(&mut self, topology: &Topology) {
        for response in &mut self.list {
            response.node = topology.node_of(response.declared.reduced);
            response.is_dark = topology.nodes[response.node].is_dark;
        }
    }

    /// Every debt falls due by its period's end, so only a sample that failed can leave any.
    pub fn begin_sample(&mut self) {
        self.list.iter_mut().for_each(|response| response.debts.clear());
    }

    /// Asks for the power that would repay each debt. The debt with the nearest deadline is repaid first.
    #[inline]
    pub fn ask_for_repayment(&self, step: &mut StepProblem, conditions: &Conditions) {
        for (owner, response) in self.list.iter().enumerate().filter(|(_, response)| !response.is_dark) {
            let Some((debt, &(oldest, _))) = response.declared.debt.as_ref().zip(response.debts.front()) else {
                continue;
            };
            let due = response.debts.iter().take_while(|&&(at, _)| at < debt.oldest[step.at] as usize);
            let (due_mw, owed_mw) =
                (due.map(|&(_, mwh)| mwh).sum::<f64>() / step.hours, response.owed_mwh() / step.hours);
            let most_mw = conditions.at(self.model.variables[debt.repaid].upper, step.at);
            let deadline_h = self.starts_h[oldest + 1] + debt.payback_h;
            add_offer(&mut step.due, owner, response.node, due_mw.min(most_mw), deadline_h);
            add_offer(&mut step.owed, owner, response.node, owed_mw.min(most_mw) - due_mw, deadline_h);
        }
    }

    /// Offers the demand that each can give up. A load's responses together give up no more than its demand.
    pub fn offer_reductions(&self, step: &mut StepProblem, conditions: &Conditions) {
        for &owner in self.order.iter().filter(|&&owner| !self.list[owner].is_dark) {
            let Response { declared, node, .. } = self.list[owner];
            let offered_mw: f64 = step.reductions_of(declared.load).map(|(_, offer)| offer.most_mw).sum();
            let left_mw = conditions.profiles[self.model.loads[declared.load].demand_mw][step.at] - offered_mw;
            let most_mw = conditions.at(self.model.variables[declared.reduced].upper, step.at).min(left_mw);
            add_offer(&mut step.reductions, owner, node, most_mw, -payback_h(declared));
        }
    }

    /// Enters the step's answer in the debts and the schedule. Says whether nothing is owed.
    #[inline]
    pub fn settle(&mut self, step: &StepProblem, writer: &mut SparseWriter, schedule: &mut Schedule) -> bool {
        for offer in step.due.iter().chain(&step.owed).filter(|offer| offer.mw > 0.0) {
            let response = &mut self.list[offer.owner];
            response.repay(offer.mw * step.hours, NEGLIGIBLE_MW * step.hours);
            if let Some(debt) = &response.declared.debt {
                writer.write(schedule, debt.repaid, step.at, schedule.values[debt.repaid][step.at] + offer.mw);
            }
        }
        for offer in step.reductions.iter().filter(|offer| offer.mw > NEGLIGIBLE_MW) {
            let response = &mut self.list[offer.owner];
            writer.write(schedule, response.declared.reduced, step.at, offer.mw);
            response.debts.extend(response.declared.debt.is_some().then_some((step.at, offer.mw * step.hours)));
        }
        for response in self.list.iter_mut().filter(|response| !response.debts.is_empty()) {
            let Some(debt) = &response.declared.debt else { continue };
            let overdue = response.debts.partition_point(|&(at, _)| at < debt.oldest[step.at] as usize);
            let arrears_mwh: f64 = response.debts.drain(..overdue).map(|(_, mwh)| mwh).sum();
            writer.write(schedule, debt.arrears, step.at, arrears_mwh / step.hours);
            writer.write(schedule, debt.owed, step.at, response.owed_mwh());
        }
        self.list.iter().all(|response| response.debts.is_empty())
    }
}
