//! `policy = "adequacy"`: whether load can be served, step by step, with no foresight and no costs.
//!
//! In most steps every node has plant to spare and every store is full, so there is nothing to decide. The margins
//! are worked out in bulk, and only the other steps are solved. `step` states the rule that they are solved by.

mod by_flow;
mod by_lp;
mod links;
mod margins;
mod responses;
mod shortage;
mod sparse_writer;
mod step;
mod stores;
mod topology;

use self::by_flow::ByFlow;
use self::margins::Margins;
use self::responses::Responses;
use self::sparse_writer::SparseWriter;
use self::step::StepProblem;
use self::stores::Stores;
use self::topology::Topology;
use super::sharing::Method;
use super::{Failure, Schedule, Solver, SolverPath};
use crate::sample::Conditions;
use crate::scenario::System;

pub struct Adequacy<'a> {
    topology: Topology<'a>,
    solver: Solver,
    margins: Margins,
    stores: Stores<'a>,
    responses: Responses<'a>,
    by_flow: ByFlow,
    step: StepProblem,
    writer: SparseWriter,
}

impl<'a> Adequacy<'a> {
    /// `reference` sums the plant unit by unit, and solves every step as an LP in HiGHS.
    pub fn new(system: &'a System, solver: Solver) -> Self {
        let topology = Topology::new(system);
        Self {
            solver,
            margins: Margins::new(solver == Solver::Reference),
            stores: Stores::new(&topology),
            responses: Responses::new(&topology),
            by_flow: ByFlow::new(&topology),
            step: StepProblem::new(&topology),
            writer: SparseWriter::default(),
            topology,
        }
    }

    /// Writes only unserved load and demand response into the schedule, as a campaign's figures need nothing else.
    pub fn solve(&mut self, conditions: &Conditions, schedule: &mut Schedule) -> Result<SolverPath, Failure> {
        self.margins.fill(&self.topology, conditions);
        self.run(conditions, schedule, false)?;
        Ok(if self.solver == Solver::Reference { SolverPath::Reference } else { SolverPath::Adequacy })
    }

    /// Solves the last sample again, and also writes each store's level and each link's flow in every step, for
    /// `detail/` and `explain`.
    pub fn solve_in_full(&mut self, conditions: &Conditions, schedule: &mut Schedule) {
        let steps = self.topology.system.steps();
        schedule.spare_mw = self.topology.nodes.iter().map(|node| (node.bus, vec![0.0; steps])).collect();
        // A failure has been reported already.
        let _ = self.run(conditions, schedule, true);
    }

    /// The system is at rest while every store is full and nothing is owed. It then stays so until a node is short,
    /// and the steps between are skipped.
    fn run(&mut self, conditions: &Conditions, schedule: &mut Schedule, in_full: bool) -> Result<(), Failure> {
        self.writer.erase(schedule);
        self.responses.begin_sample();
        let solves_every_step = in_full || self.solver == Solver::Reference;
        for period in &self.topology.system.time.periods {
            let (mut at, mut is_at_rest) = (period.start, self.stores.begin_period());
            loop {
                if is_at_rest && !solves_every_step {
                    at = self.margins.next_short_step(at).unwrap_or(period.end);
                }
                if at >= period.end {
                    break;
                }
                self.solve_step(at, conditions, in_full)?;
                let Self { topology, step, writer, .. } = self;
                is_at_rest = self.stores.settle(step) & self.responses.settle(step, writer, schedule);
                step.write_shortage(topology, writer, schedule);
                if in_full {
                    self.stores.write(step, writer, schedule);
                    step.write_network(topology, writer, schedule);
                }
                at += 1;
            }
        }
        Ok(())
    }

    /// Tries plant alone first, which settles most steps. Only if that is not enough do the priorities matter.
    fn solve_step(&mut self, at: usize, conditions: &Conditions, in_full: bool) -> Result<(), Failure> {
        let Self { topology, step, stores, responses, by_flow, .. } = self;
        step.begin(at, topology.system.time.hours[at], self.margins.at(at));
        stores.take_inflow(step, conditions);
        responses.ask_for_repayment(step, conditions);
        let is_reference = self.solver == Solver::Reference;
        if is_reference || !by_flow.with_plant_alone(step, conditions) {
            stores.offer_energy(step, conditions);
            responses.offer_reductions(step, conditions);
            step.sort();
            if is_reference || topology.has_losses {
                let method = if is_reference { Method::Highs } else { Method::Lp };
                return by_lp::solve(topology, conditions, step, method, in_full);
            }
            by_flow.by_priority(topology, conditions, step);
        }
        if in_full {
            by_flow.read_network(step);
        }
        Ok(())
    }
}
