//! Solves a horizon window by window, each on the first path that is exact for it.

mod backing_up;

use std::ops::Range;

use super::feeder::{NetworkLimits, Rounds};
use super::flow::MinCostFlow;
use super::layout::{Layout, Role};
use super::program::{Program, Situation};
use super::relaxation::{Cut, Relaxation, Task};
use super::schedule::Schedule;
use super::ties::{self, Ties};
use super::{Failure, SolverPath, big_m, branch, model};
use crate::sample::Conditions;
use crate::scenario::{NetworkModel, System};

/// With more different windows than this, the rest are prepared anew each time.
const KEPT_SHAPES: usize = 8;

/// What windows with the same step lengths share.
struct Shape {
    /// The first such window.
    window: Range<usize>,
    ties: Ties,
    flow: Option<MinCostFlow>,
    relaxation: Option<Relaxation>,
}

pub struct Windows<'a> {
    system: &'a System,
    path: SolverPath,
    layout: Layout,
    program: Program,
    shapes: Vec<Shape>,
}

impl<'a> Windows<'a> {
    pub fn new(system: &'a System, path: SolverPath) -> Self {
        Self {
            system,
            path,
            layout: Layout::new(system, path == SolverPath::Reference),
            program: Program::default(),
            shapes: Vec::new(),
        }
    }

    pub fn solve(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<SolverPath, Failure> {
        let mut path = self.path;
        if self.layout.blocks.is_empty() {
            return Ok(path);
        }
        // One search over many unrelated steps would take far longer than a search for each.
        let is_stepwise = self.layout.carries.is_empty() && self.pays_both_ways(conditions);
        for window in self.system.time.windows() {
            let length = if is_stepwise { 1 } else { window.len() };
            for start in window.step_by(length) {
                path = path.max(self.solve_backing_up(start..start + length, conditions, network, schedule)?);
            }
        }
        Ok(path)
    }

    /// Whether, in some step, a market pays more for a sale than it asks for a purchase.
    fn pays_both_ways(&self, conditions: &Conditions) -> bool {
        let markets =
            self.layout.blocks.iter().filter_map(|&role| if let Role::Buying(at) = role { Some(at) } else { None });
        markets
            .map(|at| (&conditions.buy_price[at], &conditions.sell_price[at]))
            .any(|(buy, sell)| (0..self.system.steps()).any(|step| sell.at(step) > buy.at(step)))
    }

    fn solve_in_network(
        &mut self,
        shape: usize,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<SolverPath, Failure> {
        let path = self.solve_window(shape, conditions, &[], schedule)?;
        if self.system.network_model() == NetworkModel::DistFlow {
            return Ok(path.max(self.hold_network_limits(shape, conditions, network, schedule)?));
        }
        Ok(path)
    }

    fn shape(&mut self) -> usize {
        let (hours, wanted) = (&self.system.time.hours, self.program.window.clone());
        let is_alike = |window: &Range<usize>| hours[window.clone()] == hours[wanted.clone()];
        if let Some(found) = self.shapes.iter().position(|shape| is_alike(&shape.window)) {
            return found;
        }
        let window =
            (0..wanted.start).map(|start| start..start + wanted.len()).find(is_alike).unwrap_or(wanted.clone());
        let ties = ties::objectives(self.system, &self.layout, window.clone());
        let flow = (self.path == SolverPath::MinCostFlow)
            .then(|| MinCostFlow::new(self.system, &self.layout, &ties, window.clone()));
        self.shapes.truncate(KEPT_SHAPES);
        self.shapes.push(Shape { window, ties, flow, relaxation: None });
        self.shapes.len() - 1
    }

    fn solve_window(
        &mut self,
        shape: usize,
        conditions: &Conditions,
        cuts: &[Cut],
        schedule: &mut Schedule,
    ) -> Result<SolverPath, Failure> {
        let (system, layout, program, shape) = (self.system, &self.layout, &self.program, &mut self.shapes[shape]);
        let task = Task { system, layout, program, ties: &shape.ties, cuts };
        if let Some(flow) = &mut shape.flow {
            match flow.solve(task) {
                Err(Failure::Limit) => {}
                Ok(()) if task.clashes(&flow.x).next().is_some() => {}
                Err(failure) => return Err(failure),
                Ok(()) => {
                    schedule.record(layout, program, &flow.x);
                    return Ok(SolverPath::MinCostFlow);
                }
            }
        }
        let is_reference = self.path == SolverPath::Reference;
        let kept = shape.relaxation.take().filter(|_| !is_reference && !model::depends_on_sample(system));
        let relaxation = shape.relaxation.insert(match kept {
            Some(kept) => kept,
            None if is_reference || model::depends_on_sample(system) => Relaxation::new(model::build(
                layout,
                Situation { system, conditions, schedule },
                program,
                !is_reference,
            )?),
            None => warmed_up(system, layout, shape.window.clone())?,
        });
        // The reference keeps the stated limits, and so checks that bringing them down rules out nothing.
        let big_ms = if is_reference { big_m::as_stated } else { big_m::as_usable };
        relaxation.set_big_ms(&big_ms(&relaxation.switches, layout, program, conditions));
        let path =
            if is_reference { branch::solve_reference(task, relaxation) } else { branch::solve(task, relaxation) }?;
        schedule.record(layout, program, relaxation.x());
        Ok(path)
    }

    fn solution(&self, shape: usize) -> Vec<f64> {
        self.shapes[shape].relaxation.as_ref().map(|relaxation| relaxation.x().to_vec()).unwrap_or_default()
    }

    /// Solves again and again with the feeder's limits, until the dispatch and its AC power flow agree.
    fn hold_network_limits(
        &mut self,
        shape: usize,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<SolverPath, Failure> {
        let (mut path, mut rounds) = (self.path, Rounds::default());
        loop {
            let limits = network.linearise(conditions, schedule, self.program.window.clone(), rounds.count());
            let Some(cuts) =
                rounds.next(&self.layout, &self.program, &self.shapes[shape].ties, self.solution(shape), &limits)
            else {
                break;
            };
            match self.solve_window(shape, conditions, &cuts, schedule) {
                // Until a second round has been solved, the only dispatch in hand is one that ignores the network.
                Err(Failure::Infeasible | Failure::Solver) if rounds.count() > 1 => break,
                Err(Failure::Infeasible) => return Err(Failure::Solver),
                solved => path = path.max(solved?),
            }
        }
        schedule.record(&self.layout, &self.program, rounds.best());
        Ok(path)
    }
}

/// A model whose starting basis comes from one draw that is the same for every thread, seed and campaign.
fn warmed_up(system: &System, layout: &Layout, window: Range<usize>) -> Result<Relaxation, Failure> {
    let conditions = Conditions::typical(system);
    let (schedule, mut program) = (Schedule::new(system), Program::default());
    let situation = Situation { system, conditions: &conditions, schedule: &schedule };
    program.fill(layout, situation, window);
    let mut relaxation = Relaxation::new(model::build(layout, situation, &program, true)?);
    relaxation.set_big_ms(&big_m::as_usable(&relaxation.switches, layout, &program, &conditions));
    relaxation.warm_up(&program);
    Ok(relaxation)
}
