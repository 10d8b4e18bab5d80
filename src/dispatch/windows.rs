//! Solves a horizon window by window, each on the first path that is exact for it.

mod backing_up;
mod closing_gaps;
mod day_ahead;
mod leaking_stores;
mod reserves;
mod steps_apart;

use std::ops::Range;
use std::sync::Arc;

use super::branch_limits::BranchLimits;
use super::compact::Outline;
use super::copper_plate::CopperPlate;
use super::feeder::{NetworkLimits, Rounds};
use super::flow::{Arcs, MinCostFlow};
use super::layout::Layout;
use super::lp::Lp;
use super::path::Effort;
use super::problem::Rows;
use super::program::{Program, WindowInputs};
use super::relaxed::Workshop;
use super::schedule::Schedule;
use super::start::Start;
use super::task::{Answer, Task};
use super::ties::{Ties, Weights};
use super::{Failure, SolverPath, big_m, milp, plain, prices, rows};
use crate::input::NetworkModel;
use crate::sample::Conditions;
use crate::scenario::System;

/// With more different windows than this, the rest are prepared anew each time.
const MOST_PREPARED: usize = 16;

/// What is prepared once for all the windows that have the same step lengths, each with the first such window.
struct Prepared<T>(Vec<(Range<usize>, T)>);

impl<T> Prepared<T> {
    /// Gives its place.
    fn find_or(&mut self, system: &System, window: &Range<usize>, prepare: impl FnOnce() -> T) -> usize {
        let hours = |window: &Range<usize>| &system.time.hours[window.clone()];
        self.0.iter().position(|(like, _)| hours(like) == hours(window)).unwrap_or_else(|| {
            self.0.truncate(MOST_PREPARED);
            self.0.push((window.clone(), prepare()));
            self.0.len() - 1
        })
    }
}

#[derive(Clone, Copy)]
enum FlowPlace {
    Prepared(usize),
    OfIslands,
}

pub struct Windows<'a> {
    system: &'a System,
    path: SolverPath,
    layout: Layout<'a>,
    /// The model as a network. On any path but the min-cost flow, that leaves out some rows.
    arcs: Option<Arcs>,
    flows: Prepared<Option<MinCostFlow>>,
    /// That of the steps in hand, if the grid is in several live islands in any of them.
    flow_of_islands: Option<MinCostFlow>,
    /// `None` where only HiGHS may be used.
    workshop: Option<Workshop<'a>>,
    copper_plate: Option<CopperPlate<'a>>,
    /// The most steps of a window that are solved at once.
    batch: usize,
    weights: Weights<'a>,
    whole_windows: Prepared<Arc<Ties>>,
    /// The steps in hand, their tie objectives, and their last solution, with a feeder's limits that it was held to.
    program: Program,
    ties: Arc<Ties>,
    x: Vec<f64>,
    cuts: Rows,
    /// Their program with no reserve to hold, if that has set what each load is served.
    unreserved: Option<Program>,
    /// The commitment gap that the steps in hand are allowed.
    commitment_gap: f64,
    /// The flow whose basis is that of the steps in hand.
    solved_flow: Option<FlowPlace>,
    /// For a fleet whose horizon is one window. It comes from one draw that is the same for every thread and seed.
    typical: Option<Start>,
}

impl<'a> Windows<'a> {
    pub fn new(system: &'a System, path: SolverPath, arcs: Option<Arcs>) -> Self {
        let is_reference = path == SolverPath::Reference;
        let layout = Layout::new(system, is_reference);
        let workshop = || {
            let branches = match &system.grid {
                Some(grid) if grid.model == NetworkModel::Dc => Some(BranchLimits::new(grid, &layout)?),
                _ => None,
            };
            Some(Workshop { outline: Outline::new(system, &layout), branches, lp: Lp::default() })
        };
        let mut windows = Self {
            system,
            path,
            copper_plate: arcs.as_ref().and_then(|_| CopperPlate::if_it_pays(system)),
            arcs,
            flows: Prepared(Vec::new()),
            flow_of_islands: None,
            workshop: if is_reference { None } else { workshop() },
            batch: if is_reference { usize::MAX } else { layout.most_steps_at_once() },
            layout,
            weights: Weights::new(system),
            whole_windows: Prepared(Vec::new()),
            program: Program::default(),
            ties: Arc::default(),
            x: Vec::new(),
            cuts: Rows::default(),
            unreserved: None,
            commitment_gap: system.settings.commitment_gap,
            solved_flow: None,
            typical: None,
        };
        windows.typical = windows.warm_up();
        windows
    }

    fn warm_up(&mut self) -> Option<Start> {
        let (system, whole) = (self.system, 0..self.system.steps());
        (self.workshop.is_some() && self.layout.has_commitment() && system.time.windows().count() == 1).then_some(())?;
        let (conditions, past, cuts) = (&Conditions::typical(system), &Schedule::new(system), &Rows::default());
        self.take_up(&whole, whole.clone(), conditions, past);
        let task =
            Task { system, conditions, past, layout: &self.layout, program: &self.program, ties: &self.ties, cuts };
        if task.is_small() { None } else { milp::warm_up(task, self.workshop.as_mut()?) }
    }

    pub fn solve(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Effort, Failure> {
        if self.layout.blocks.is_empty() {
            Ok(Effort::on(self.path))
        } else if self.system.model.is_solved_twice() {
            self.solve_twice(conditions, network, schedule)
        } else if self.layout.couples_steps() {
            self.solve_in_turn(conditions, network, schedule)
        } else {
            self.solve_apart(conditions, network, schedule)
        }
    }

    /// Makes some `steps` of a `window` the steps in hand.
    fn take_up(&mut self, window: &Range<usize>, steps: Range<usize>, conditions: &Conditions, schedule: &Schedule) {
        let objectives = || Arc::new(self.weights.objectives(&self.layout, window.clone(), steps.clone()));
        self.ties = if steps == *window {
            let place = self.whole_windows.find_or(self.system, window, objectives);
            self.whole_windows.0[place].1.clone()
        } else {
            objectives()
        };
        self.program.fill(&self.layout, WindowInputs { system: self.system, conditions, schedule }, steps);
    }

    /// Finds the result in the steps in hand, and their prices.
    fn operate(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Effort, Failure> {
        let mut effort = self.solve_by_policy(conditions, network, schedule)?;
        if self.system.operation.has_prices {
            effort.has_rough_prices = self.unreserved.is_some();
            let start = self.start_from_flow();
            let (system, layout, program, ties, cuts) =
                (self.system, &self.layout, &self.program, &self.ties, &self.cuts);
            let task = Task { system, conditions, past: schedule, layout, program, ties, cuts };
            for (probe, prices) in
                prices::find(task, self.workshop.as_mut(), start.as_ref(), &self.x, self.unreserved.as_ref())?
            {
                schedule.prices[probe][self.program.window.clone()].copy_from_slice(&prices);
            }
        }
        Ok(effort)
    }

    /// Under `day-ahead`, this is the second solve.
    fn solve_by_policy(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Effort, Failure> {
        self.unreserved = None;
        if self.system.model.is_solved_twice() {
            self.solve_as_ordered(conditions, network, schedule)
        } else {
            self.solve_holding_reserves(conditions, network, schedule)
        }
    }

    fn start_from_flow(&self) -> Option<Start> {
        let flow = match self.solved_flow? {
            FlowPlace::Prepared(place) => &self.flows.0[place].1,
            FlowPlace::OfIslands => &self.flow_of_islands,
        };
        flow.as_ref().map(|flow| Start::of_flow(flow.basis(), self.x.clone()))
    }

    /// Under `distflow`, solves again with the feeder's limits, until the dispatch and its AC power flow agree.
    fn solve_in_network(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Effort, Failure> {
        let mut effort = self.solve_steps(conditions, None, schedule)?;
        if self.system.network_model() != NetworkModel::DistFlow {
            return Ok(effort);
        }
        let (mut rounds, mut cuts) = (Rounds::default(), Rows::default());
        loop {
            let limits = network.linearise(conditions, schedule, self.program.window.clone(), rounds.count());
            let solved = (self.x.clone(), cuts);
            let Some(next) = rounds.next(&self.layout, &self.program, &self.ties, solved, &limits) else { break };
            cuts = next;
            match self.solve_steps(conditions, Some(&cuts), schedule) {
                // Until a second round has been solved, the only dispatch in hand is one that ignores the network.
                Err(Failure::Infeasible | Failure::Solver) if rounds.count() > 1 => break,
                Err(Failure::Infeasible) => return Err(Failure::Solver),
                Err(failure) => return Err(failure),
                Ok(solved) => effort = effort.or_worse(solved),
            }
        }
        (self.x, self.cuts) = rounds.into_best().ok_or(Failure::Solver)?;
        self.program.record(&self.layout, conditions, &self.x, schedule);
        Ok(effort)
    }

    /// Offers the steps in hand to each path in turn. With `cuts`, they have just been solved without.
    fn solve_steps(
        &mut self,
        conditions: &Conditions,
        cuts: Option<&Rows>,
        schedule: &mut Schedule,
    ) -> Result<Effort, Failure> {
        let (system, layout, program, no_cuts) = (self.system, &self.layout, &self.program, Rows::default());
        let ties = &self.ties;
        let task = Task { system, conditions, past: schedule, layout, program, ties, cuts: cuts.unwrap_or(&no_cuts) };
        if let (Some(arcs), None) = (&self.arcs, cuts) {
            let (place, flow) = if conditions.spells_in(program.window.clone()).any(|own| own.1.needs_more_balances) {
                self.flow_of_islands = MinCostFlow::new(task, arcs);
                (FlowPlace::OfIslands, &mut self.flow_of_islands)
            } else {
                let place = self.flows.find_or(system, &program.window, || MinCostFlow::new(task, arcs));
                (FlowPlace::Prepared(place), &mut self.flows.0[place].1)
            };
            let is_solved = flow.as_mut().is_some_and(|flow| flow.solve(task, &mut self.x).is_ok());
            self.solved_flow = is_solved.then_some(place);
            let is_whole_model = self.path == SolverPath::MinCostFlow;
            if is_solved && task.clashes(&self.x).next().is_none() && (is_whole_model || rows::hold_at(task, &self.x)) {
                program.record(layout, conditions, &self.x, schedule);
                return Ok(Effort::on(self.path));
            }
        }
        let from_flow = self.start_from_flow();
        let start = from_flow.as_ref().or(self.typical.as_ref());
        let Answer { x, effort } =
            match self.workshop.as_mut().map(|workshop| milp::solve(task, workshop, start, self.commitment_gap)) {
                // The reference keeps the stated limits, and so checks that bringing them down rules out nothing.
                None if self.path == SolverPath::Reference => plain::solve(task, &big_m::as_stated(task), self.path),
                // No window is called infeasible on one solver's word.
                None | Some(Err(Failure::Solver | Failure::Infeasible)) => {
                    plain::solve(task, &big_m::as_usable(task), SolverPath::Milp)
                }
                Some(answer) => answer,
            }?;
        program.record(layout, conditions, &x, schedule);
        self.x = x;
        Ok(effort)
    }

    /// The least cost of one window, which starts from what `schedule` holds before it.
    #[cfg(test)]
    pub fn solve_alone(
        &mut self,
        window: Range<usize>,
        conditions: &Conditions,
        schedule: &mut Schedule,
    ) -> Result<f64, Failure> {
        self.take_up(&window, window.clone(), conditions, schedule);
        self.solve_steps(conditions, None, schedule)?;
        Ok(super::task::dot(&self.program.cost, &self.x) + self.program.offset)
    }
}
