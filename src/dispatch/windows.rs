//! Solves a horizon window by window, each on the first path that is exact for it.

mod backing_up;
mod leaking_stores;

use std::ops::Range;

use super::branch_limits::BranchLimits;
use super::compact::Outline;
use super::feeder::{NetworkLimits, Rounds};
use super::flow::{Arcs, MinCostFlow};
use super::layout::Layout;
use super::lp::{Lp, Start};
use super::problem::Rows;
use super::program::{Program, WindowInputs};
use super::relaxed::Workshop;
use super::schedule::Schedule;
use super::task::{Answer, Task};
use super::ties::{self, Ties};
use super::{Failure, SolverPath, big_m, milp, plain};
use crate::input::NetworkModel;
use crate::sample::Conditions;
use crate::scenario::System;

/// With more different windows than this, the rest are prepared anew each time.
const MOST_PREPARED: usize = 8;

/// The most general path that was needed, and how much more the optimum may earn.
type Outcome = (SolverPath, f64);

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

pub struct Windows<'a> {
    system: &'a System,
    path: SolverPath,
    layout: Layout<'a>,
    /// The model as a network, on the min-cost flow path.
    arcs: Option<Arcs>,
    flows: Prepared<MinCostFlow>,
    /// `None` where only HiGHS may be used.
    workshop: Option<Workshop>,
    /// The most steps of a window that are solved at once, and the tie rule's weights for each such batch.
    batch: usize,
    ties: Prepared<Vec<Ties>>,
    /// The steps in hand, the places of their weights, and their last solution.
    program: Program,
    own_ties: (usize, usize),
    x: Vec<f64>,
    /// The place of the flow whose basis is that of the steps in hand.
    solved_flow: Option<usize>,
}

impl<'a> Windows<'a> {
    pub fn new(system: &'a System, path: SolverPath, arcs: Option<Arcs>) -> Self {
        let is_reference = path == SolverPath::Reference;
        let layout = Layout::new(&system.model, is_reference);
        let workshop = || {
            let branches = match &system.grid {
                Some(grid) if grid.model == NetworkModel::Dc => Some(BranchLimits::new(grid, &layout)?),
                _ => None,
            };
            Some(Workshop { outline: Outline::new(system, &layout), branches, lp: Lp::default() })
        };
        Self {
            system,
            path,
            arcs,
            flows: Prepared(Vec::new()),
            workshop: if is_reference { None } else { workshop() },
            batch: if is_reference { usize::MAX } else { layout.most_steps_at_once() },
            layout,
            ties: Prepared(Vec::new()),
            program: Program::default(),
            own_ties: (0, 0),
            x: Vec::new(),
            solved_flow: None,
        }
    }

    pub fn solve(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Outcome, Failure> {
        let mut outcome = (self.path, 0.0);
        if self.layout.blocks.is_empty() {
            return Ok(outcome);
        }
        let mut add = |(path, gap): Outcome| outcome = (outcome.0.or_slower(path), outcome.1 + gap);
        // One search over many unrelated steps would take far longer than a search for each.
        let is_stepwise = self.layout.carries.is_empty() && self.pays_both_ways(conditions);
        for whole in self.system.time.windows() {
            let length = if is_stepwise { 1 } else { whole.len() };
            for window in whole.step_by(length).map(|start| start..start + length) {
                if !self.layout.carries.is_empty() {
                    add(self.solve_backing_up(window, conditions, network, schedule)?);
                    continue;
                }
                let like = self.prepare(&window);
                for (batch, steps) in batches(window, self.batch).enumerate() {
                    self.take_up(steps, (like, batch), conditions, schedule);
                    add(self.solve_in_network(conditions, network, schedule)?);
                }
            }
        }
        Ok(outcome)
    }

    /// Whether, in some step, it pays to run a pair both ways: a market that buys for less than it sells.
    fn pays_both_ways(&self, conditions: &Conditions) -> bool {
        let model = &self.system.model;
        model.one_ways().any(|pair| {
            let cost = |step| conditions.cost(model, pair.first, step) + conditions.cost(model, pair.second, step);
            pair.needs_binary && (0..self.system.steps()).any(|step| cost(step) < 0.0)
        })
    }

    /// Gives the place of the window's tie weights.
    fn prepare(&mut self, window: &Range<usize>) -> usize {
        let weights = |steps| ties::objectives(self.system, &self.layout, window.clone(), steps);
        self.ties.find_or(self.system, window, || batches(window.clone(), self.batch).map(weights).collect())
    }

    /// Makes `steps` the steps in hand.
    fn take_up(&mut self, steps: Range<usize>, ties: (usize, usize), conditions: &Conditions, schedule: &Schedule) {
        self.program.fill(&self.layout, WindowInputs { system: self.system, conditions, schedule }, steps);
        self.own_ties = ties;
    }

    /// Under `distflow`, solves again and again with the feeder's limits, until the dispatch and its AC power flow agree.
    fn solve_in_network(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Outcome, Failure> {
        let (mut path, mut gap) = self.solve_steps(conditions, None, schedule)?;
        if self.system.network_model() != NetworkModel::DistFlow {
            return Ok((path, gap));
        }
        let mut rounds = Rounds::default();
        loop {
            let limits = network.linearise(conditions, schedule, self.program.window.clone(), rounds.count());
            let ties = &self.ties.0[self.own_ties.0].1[self.own_ties.1];
            let Some(cuts) = rounds.next(&self.layout, &self.program, ties, self.x.clone(), &limits) else { break };
            match self.solve_steps(conditions, Some(&cuts), schedule) {
                // Until a second round has been solved, the only dispatch in hand is one that ignores the network.
                Err(Failure::Infeasible | Failure::Solver) if rounds.count() > 1 => break,
                Err(Failure::Infeasible) => return Err(Failure::Solver),
                Err(failure) => return Err(failure),
                Ok(solved) => (path, gap) = (path.or_slower(solved.0), gap.max(solved.1)),
            }
        }
        self.program.record(&self.layout, rounds.best(), schedule);
        Ok((path, gap))
    }

    /// Offers the steps in hand to each path in turn. With `cuts`, they have just been solved without.
    fn solve_steps(
        &mut self,
        conditions: &Conditions,
        cuts: Option<&Rows>,
        schedule: &mut Schedule,
    ) -> Result<Outcome, Failure> {
        let (system, layout, program, no_cuts) = (self.system, &self.layout, &self.program, Rows::default());
        let ties = &self.ties.0[self.own_ties.0].1[self.own_ties.1];
        let task = Task { system, conditions, past: schedule, layout, program, ties, cuts: cuts.unwrap_or(&no_cuts) };
        if let (Some(arcs), None) = (&self.arcs, cuts) {
            let place = self.flows.find_or(system, &program.window, || MinCostFlow::new(task, arcs));
            let solved = self.flows.0[place].1.solve(task, &mut self.x);
            self.solved_flow = solved.is_ok().then_some(place);
            if solved.is_ok() && task.clashes(&self.x).next().is_none() {
                program.record(layout, &self.x, schedule);
                return Ok((SolverPath::MinCostFlow, 0.0));
            }
            if crate::dispatch::search::tune("LOG", 0.0) > 0.0 && solved.is_err() { eprintln!("FLOWFAIL {solved:?}"); }
        }
        let start = self.solved_flow.map(|place| Start { basic: self.flows.0[place].1.basis(), x: self.x.clone() });
        let Answer { x, path, gap } = match self.workshop.as_mut().map(|workshop| milp::solve(task, workshop, start)) {
            // The reference keeps the stated limits, and so checks that bringing them down rules out nothing.
            None if self.path == SolverPath::Reference => plain::solve(task, &big_m::as_stated(task), self.path),
            None | Some(Err(Failure::Solver)) => {
            if crate::dispatch::search::tune("LOG", 0.0) > 0.0 { eprintln!("PLAIN"); }
plain::solve(task, &big_m::as_usable(task), SolverPath::Milp)},
            Some(answer) => answer,
        }?;
        program.record(layout, &x, schedule);
        self.x = x;
        Ok((path, gap))
    }

    /// The least cost of one window, which starts from what `schedule` holds before it.
    #[cfg(test)]
    pub fn solve_alone(
        &mut self,
        window: Range<usize>,
        conditions: &Conditions,
        schedule: &mut Schedule,
    ) -> Result<f64, Failure> {
        let like = self.prepare(&window);
        self.take_up(window, (like, 0), conditions, schedule);
        self.solve_steps(conditions, None, schedule)?;
        Ok(super::task::dot(&self.program.cost, &self.x) + self.program.offset)
    }
}

fn batches(window: Range<usize>, most_steps: usize) -> impl Iterator<Item = Range<usize>> {
    window.clone().step_by(most_steps).map(move |start| start..start + most_steps.min(window.end - start))
}
