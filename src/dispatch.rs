//! Chooses each sample's operation: by the MILP and the exact shortcuts to its optimum, or by the adequacy rule.

mod adequacy;
mod big_m;
mod bit_set;
mod branch_limits;
mod choice;
mod compact;
mod copper_plate;
mod cost_curves;
mod dc_network;
mod feeder;
mod flow;
mod highs;
mod last_resorts;
mod layout;
mod lp;
mod merit;
mod milp;
mod network_simplex;
mod orders;
mod path;
mod plain;
mod pooled_loads;
mod prices;
mod problem;
mod program;
mod relaxed;
mod rows;
mod schedule;
mod search;
mod sharing;
mod sparse;
mod start;
mod task;
mod ties;
mod windows;

use serde::{Deserialize, Serialize};

pub use choice::{check_size, first_path};
pub use feeder::{NetworkLimit, NetworkLimits};
pub use path::SolverPath;
pub use schedule::Schedule;

use self::adequacy::Adequacy;
use self::cost_curves::CostCurves;
use self::flow::Arcs;
use self::merit::MeritOrder;
use self::path::Effort;
use self::sharing::CaseLoads;
use self::windows::Windows;
use crate::model::Policy;
use crate::sample::Conditions;
use crate::scenario::System;

/// Which solver paths may be used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Solver {
    /// The fastest path that is exact for the system.
    #[default]
    Auto,
    /// The plain MILP, built afresh for each sample. The other paths are tested against it.
    Reference,
}

impl Solver {
    /// As `--solver` spells it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Reference => "reference",
        }
    }
}

/// Why a sample has no dispatch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// Output that must run has nowhere to go.
    Infeasible,
    /// Out of nodes or iterations.
    Limit,
    Timeout,
    Solver,
}

enum Engine<'a> {
    Adequacy(Box<Adequacy<'a>>),
    MeritOrder(Box<MeritOrder<'a>>),
    Windows(Box<Windows<'a>>),
}

pub struct Dispatcher<'a> {
    engine: Engine<'a>,
    curves: CostCurves<'a>,
    case_loads: Option<CaseLoads<'a>>,
    schedule: Schedule,
}

impl<'a> Dispatcher<'a> {
    pub fn new(system: &'a System, solver: Solver) -> Self {
        Self::starting_at(system, first_path(system, solver).0)
    }

    /// `path` must be one that can take the system's model.
    pub fn starting_at(system: &'a System, path: SolverPath) -> Self {
        const CHOSEN: &str = "the path was chosen because it takes this model";
        let windows = |arcs| Engine::Windows(Box::new(Windows::new(system, path, arcs)));
        let engine = match path {
            SolverPath::Adequacy => Engine::Adequacy(Box::new(Adequacy::new(system, Solver::Auto))),
            SolverPath::Reference if system.operation.policy == Policy::Adequacy => {
                Engine::Adequacy(Box::new(Adequacy::new(system, Solver::Reference)))
            }
            SolverPath::MeritOrder => Engine::MeritOrder(Box::new(MeritOrder::compile(system).expect(CHOSEN))),
            SolverPath::MinCostFlow => windows(Some(Arcs::compile(system).expect(CHOSEN))),
            // Where only its rows keep the model from being a flow, the flow without them gives the LP its start.
            SolverPath::WarmLp | SolverPath::Milp => {
                windows(Arcs::without_rows(system).ok().filter(|_| Arcs::compile(system).is_err()))
            }
            SolverPath::Reference => windows(None),
        };
        Self {
            engine,
            curves: CostCurves::new(system),
            case_loads: CaseLoads::new(system),
            schedule: Schedule::new(system),
        }
    }

    /// Like units may be left with their output together under the first of them, and adequacy keeps only what
    /// loads lack and give up. Neither changes a figure of the ledger. `network` is asked only under `distflow`.
    pub fn solve(&mut self, conditions: &Conditions, network: &mut dyn NetworkLimits) -> Result<&Schedule, Failure> {
        self.curves.begin(conditions);
        self.case_loads.iter_mut().for_each(|loads| loads.erase(&mut self.schedule));
        for _ in 0..cost_curves::MOST_ROUNDS {
            let recut = self.curves.applied_to(conditions);
            let conditions = recut.as_ref().unwrap_or(conditions);
            self.schedule.effort = match &mut self.engine {
                Engine::Adequacy(rule) => Effort::on(rule.solve(conditions, &mut self.schedule)?),
                Engine::MeritOrder(merit) => Effort::on(merit.solve(conditions, &mut self.schedule)?),
                Engine::Windows(windows) => windows.solve(conditions, network, &mut self.schedule)?,
            };
            if !self.curves.refine(conditions, &self.schedule) {
                self.case_loads.iter_mut().for_each(|loads| loads.even_out(conditions, &mut self.schedule));
                return Ok(&self.schedule);
            }
        }
        Err(Failure::Solver)
    }

    /// The last sample solved, with each unit's own output, or under adequacy, with each store and link in every step.
    pub fn unit_by_unit(&mut self, conditions: &Conditions) -> &Schedule {
        match &mut self.engine {
            Engine::Adequacy(rule) => {
                self.case_loads.iter_mut().for_each(|loads| loads.erase(&mut self.schedule));
                rule.solve_in_full(conditions, &mut self.schedule);
                self.case_loads.iter_mut().for_each(|loads| loads.even_out(conditions, &mut self.schedule));
            }
            Engine::MeritOrder(merit) => merit.deal_pools(conditions, &mut self.schedule),
            Engine::Windows(_) => {}
        }
        &self.schedule
    }

    /// The most general path that the last sample needed.
    pub fn path(&self) -> SolverPath {
        self.schedule.effort.path
    }
}

#[cfg(test)]
mod tests;
