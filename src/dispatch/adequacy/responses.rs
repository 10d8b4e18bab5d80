//! Demand response from step to step: what can be given up, what is owed, and what is lost for want of repayment.

use std::collections::VecDeque;

use super::layout::Layout;
use super::notes::Notes;
use super::step::{DUST_MW, Step, open};
use crate::dispatch::Schedule;
use crate::model::{self, Model};
use crate::sample::Conditions;

struct Response<'a> {
    declared: &'a model::Response,
    node: usize,
    /// The step of each reduction that is still owed, and its MWh. The oldest is first.
    debts: VecDeque<(usize, f64)>,
}

/// In the model's order.
pub struct Responses<'a> {
    model: &'a Model,
    starts_h: &'a [f64],
    list: Vec<Response<'a>>,
    /// Those that need no repayment come first, and then those that can wait the longest.
    order: Vec<usize>,
}

fn payback_h(response: &model::Response) -> f64 {
    response.debt.as_ref().map_or(f64::INFINITY, |debt| debt.payback_h)
}

impl Response<'_> {
    fn owed_mwh(&self) -> f64 {
        self.debts.iter().map(|&(_, mwh)| mwh).sum()
    }

    fn repay(&mut self, mut mwh: f64, dust_mwh: f64) {
        while let Some((_, oldest_mwh)) = self.debts.front_mut() {
            if *oldest_mwh > mwh + dust_mwh {
                *oldest_mwh -= mwh.max(0.0);
                return;
            }
            mwh -= *oldest_mwh;
            self.debts.pop_front();
        }
    }
}

impl<'a> Responses<'a> {
    pub fn new(layout: &Layout<'a>) -> Self {
        let model = &layout.system.model;
        let response = |declared: &'a model::Response| Response {
            declared,
            node: layout.node_of(declared.reduced),
            debts: VecDeque::new(),
        };
        let mut order: Vec<usize> = (0..model.responses.len()).collect();
        order.sort_by(|&a, &b| payback_h(&model.responses[b]).total_cmp(&payback_h(&model.responses[a])));
        Self {
            model,
            starts_h: &layout.system.time.starts_h,
            list: model.responses.iter().map(response).collect(),
            order,
        }
    }

    /// Every debt falls due by its period's end, so only a sample that failed can leave any.
    pub fn begin_sample(&mut self) {
        self.list.iter_mut().for_each(|response| response.debts.clear());
    }

    /// The debt with the nearest deadline is repaid first.
    #[inline]
    pub fn ask_for_repayment(&self, step: &mut Step, conditions: &Conditions) {
        for (owner, response) in self.list.iter().enumerate() {
            let Some((debt, &(oldest, _))) = response.declared.debt.as_ref().zip(response.debts.front()) else {
                continue;
            };
            let due = response.debts.iter().take_while(|&&(at, _)| at < debt.oldest[step.at] as usize);
            let (due_mw, owed_mw) =
                (due.map(|&(_, mwh)| mwh).sum::<f64>() / step.hours, response.owed_mwh() / step.hours);
            let most_mw = conditions.at(self.model.variables[debt.repaid].upper, step.at);
            let deadline_h = self.starts_h[oldest + 1] + debt.payback_h;
            open(&mut step.due, owner, response.node, due_mw.min(most_mw), deadline_h);
            open(&mut step.owed, owner, response.node, owed_mw.min(most_mw) - due_mw, deadline_h);
        }
    }

    /// A load's responses together give up no more than its demand.
    pub fn offer(&self, step: &mut Step, conditions: &Conditions) {
        for &owner in &self.order {
            let Response { declared, node, .. } = self.list[owner];
            let offered_mw: f64 = step.reductions_of(declared.load).map(|(_, tap)| tap.most_mw).sum();
            let left_mw = conditions.profiles[self.model.loads[declared.load].demand_mw][step.at] - offered_mw;
            let most_mw = conditions.at(self.model.variables[declared.reduced].upper, step.at).min(left_mw);
            open(&mut step.reductions, owner, node, most_mw, -payback_h(declared));
        }
    }

    /// Enters the step's answer in the debts and the schedule. Says whether nothing is owed.
    #[inline]
    pub fn settle(&mut self, step: &Step, notes: &mut Notes, schedule: &mut Schedule) -> bool {
        for tap in step.due.iter().chain(&step.owed).filter(|tap| tap.mw > 0.0) {
            let response = &mut self.list[tap.owner];
            response.repay(tap.mw * step.hours, DUST_MW * step.hours);
            if let Some(debt) = &response.declared.debt {
                notes.write(schedule, debt.repaid, step.at, schedule.values[debt.repaid][step.at] + tap.mw);
            }
        }
        for tap in step.reductions.iter().filter(|tap| tap.mw > DUST_MW) {
            let response = &mut self.list[tap.owner];
            notes.write(schedule, response.declared.reduced, step.at, tap.mw);
            response.debts.extend(response.declared.debt.is_some().then_some((step.at, tap.mw * step.hours)));
        }
        for response in self.list.iter_mut().filter(|response| !response.debts.is_empty()) {
            let Some(debt) = &response.declared.debt else { continue };
            let overdue = response.debts.partition_point(|&(at, _)| at < debt.oldest[step.at] as usize);
            let arrears_mwh: f64 = response.debts.drain(..overdue).map(|(_, mwh)| mwh).sum();
            notes.write(schedule, debt.arrears, step.at, arrears_mwh / step.hours);
            notes.write(schedule, debt.owed, step.at, response.owed_mwh());
        }
        self.list.iter().all(|response| response.debts.is_empty())
    }
}
