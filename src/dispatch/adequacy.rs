//! `policy = "adequacy"`: whether load can be served, step by step, with no foresight and no costs.
//!
//! In most steps every node has plant to spare and every store is full, so there is nothing to decide. The margins
//! are worked out in bulk, and only the other steps are solved. `step` states the rule that they are solved by.

mod by_flow;
mod by_lp;
mod layout;
mod links;
mod margins;
mod notes;
mod responses;
mod shares;
mod step;
mod stores;

use self::by_flow::ByFlow;
use self::layout::Layout;
use self::margins::Margins;
use self::notes::Notes;
use self::responses::Responses;
use self::step::Step;
use self::stores::Stores;
use super::sharing::Method;
use super::{Failure, Schedule, Solver, SolverPath};
use crate::sample::Conditions;
use crate::scenario::System;

pub struct Adequacy<'a> {
    layout: Layout<'a>,
    solver: Solver,
    margins: Margins,
    stores: Stores<'a>,
    responses: Responses<'a>,
    by_flow: ByFlow,
    step: Step,
    notes: Notes,
}

impl<'a> Adequacy<'a> {
    /// `reference` sums the plant unit by unit, and solves every step as an LP in HiGHS.
    pub fn new(system: &'a System, solver: Solver) -> Self {
        let layout = Layout::new(system);
        Self {
            solver,
            margins: Margins::new(solver == Solver::Reference),
            stores: Stores::new(&layout),
            responses: Responses::new(&layout),
            by_flow: ByFlow::new(&layout),
            step: Step::new(&layout),
            notes: Notes::default(),
            layout,
        }
    }

    /// Writes only what the loads lack and give up.
    pub fn solve(&mut self, conditions: &Conditions, schedule: &mut Schedule) -> Result<SolverPath, Failure> {
        self.margins.fill(&self.layout, conditions);
        self.run(conditions, schedule, false)?;
        Ok(if self.solver == Solver::Reference { SolverPath::Reference } else { SolverPath::Adequacy })
    }

    /// Goes through the last sample again, and writes every store and link in every step too.
    pub fn solve_in_full(&mut self, conditions: &Conditions, schedule: &mut Schedule) {
        let steps = self.layout.system.steps();
        schedule.spare_mw = self.layout.nodes.iter().map(|node| (node.bus, vec![0.0; steps])).collect();
        // A failure has been reported already.
        let _ = self.run(conditions, schedule, true);
    }

    fn run(&mut self, conditions: &Conditions, schedule: &mut Schedule, in_full: bool) -> Result<(), Failure> {
        self.notes.erase(schedule);
        self.responses.begin_sample();
        let solves_every_step = in_full || self.solver == Solver::Reference;
        for period in &self.layout.system.time.periods {
            let (mut at, mut is_at_rest) = (period.start, self.stores.begin_period());
            loop {
                if is_at_rest && !solves_every_step {
                    at = self.margins.next_short_step(at).unwrap_or(period.end);
                }
                if at >= period.end {
                    break;
                }
                self.solve_step(at, conditions, in_full)?;
                let Self { layout, step, notes, .. } = self;
                is_at_rest = self.stores.settle(step) & self.responses.settle(step, notes, schedule);
                step.write_shortage(layout, notes, schedule);
                if in_full {
                    self.stores.write(step, notes, schedule);
                    step.write_network(layout, notes, schedule);
                }
                at += 1;
            }
        }
        Ok(())
    }

    fn solve_step(&mut self, at: usize, conditions: &Conditions, in_full: bool) -> Result<(), Failure> {
        let Self { layout, step, stores, responses, by_flow, .. } = self;
        step.begin(at, layout.system.time.hours[at], self.margins.at(at));
        stores.take_inflow(step, conditions);
        responses.ask_for_repayment(step, conditions);
        let is_reference = self.solver == Solver::Reference;
        if is_reference || !by_flow.with_plant_alone(step, conditions) {
            stores.offer(step, conditions);
            responses.offer(step, conditions);
            step.sort();
            if is_reference || layout.has_losses {
                let method = if is_reference { Method::Highs } else { Method::Lp };
                return by_lp::solve(layout, conditions, step, method, in_full);
            }
            by_flow.in_turn(layout, conditions, step);
        }
        if in_full {
            by_flow.read_network(step);
        }
        Ok(())
    }
}
