//! Solves a horizon window by window, each on the first path that is exact for it.

mod backing_up;
mod leaking_stores;

use std::ops::Range;

use super::feeder::{NetworkLimits, Rounds};
use super::flow::{Arcs, MinCostFlow};
use super::layout::Layout;
use super::program::{Program, WindowInputs};
use super::relaxation::Relaxation;
use super::rows::{self, RowsFor};
use super::schedule::Schedule;
use super::task::{Cut, Task};
use super::ties::{self, Ties};
use super::{Failure, SolverPath, big_m, branch_and_bound};
use crate::input::NetworkModel;
use crate::model::{Steps, Term};
use crate::sample::Conditions;
use crate::scenario::System;

/// With more different windows than this, the rest are prepared anew each time.
const MOST_PREPARED: usize = 8;

/// What like windows share: those with the same step lengths, whose rows look back over the same steps.
struct Prepared {
    /// The first such window.
    window: Range<usize>,
    ties: Ties,
    flow: Option<MinCostFlow>,
    relaxation: Option<Relaxation>,
}

pub struct Windows<'a> {
    system: &'a System,
    path: SolverPath,
    layout: Layout<'a>,
    /// The model as a network, on the min-cost flow path.
    arcs: Option<Arcs>,
    /// Of each term that sums a span of steps, where the span starts.
    spans: Vec<&'a [u32]>,
    rows_for: RowsFor,
    program: Program,
    prepared: Vec<Prepared>,
}

impl<'a> Windows<'a> {
    pub fn new(system: &'a System, path: SolverPath, arcs: Option<Arcs>) -> Self {
        let span = |term: &'a Term| if let Steps::Since(firsts) = &term.steps { Some(&firsts[..]) } else { None };
        Self {
            system,
            path,
            layout: Layout::new(&system.model, path == SolverPath::Reference),
            arcs,
            spans: rows::terms(&system.model).filter_map(span).collect(),
            rows_for: match path {
                SolverPath::Reference => RowsFor::Reference,
                _ if rows::depend_on_sample(&system.model) => RowsFor::OneSample,
                _ => RowsFor::AnySample,
            },
            program: Program::default(),
            prepared: Vec::new(),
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
                path = path.or_slower(self.solve_backing_up(start..start + length, conditions, network, schedule)?);
            }
        }
        Ok(path)
    }

    /// Whether, in some step, it pays to run a pair both ways: a market that buys for less than it sells.
    fn pays_both_ways(&self, conditions: &Conditions) -> bool {
        let model = &self.system.model;
        model.one_ways().any(|pair| {
            let cost = |step| conditions.cost(model, pair.first, step) + conditions.cost(model, pair.second, step);
            pair.needs_binary && (0..self.system.steps()).any(|step| cost(step) < 0.0)
        })
    }

    fn solve_in_network(
        &mut self,
        like: usize,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<SolverPath, Failure> {
        let path = self.solve_window(like, conditions, &[], schedule)?;
        if self.system.network_model() == NetworkModel::DistFlow {
            return Ok(path.or_slower(self.hold_network_limits(like, conditions, network, schedule)?));
        }
        Ok(path)
    }

    fn prepare(&mut self) -> usize {
        let (hours, wanted) = (&self.system.time.hours, self.program.window.clone());
        let is_alike = |window: &Range<usize>| {
            let offset = |window: &Range<usize>, first: u32| (first as usize).saturating_sub(window.start);
            let has_same_span = |firsts: &&[u32]| {
                let mut both = firsts[window.clone()].iter().zip(&firsts[wanted.clone()]);
                both.all(|(&own, &other)| offset(window, own) == offset(&wanted, other))
            };
            hours[window.clone()] == hours[wanted.clone()] && self.spans.iter().all(has_same_span)
        };
        if let Some(found) = self.prepared.iter().position(|like| is_alike(&like.window)) {
            return found;
        }
        let window =
            (0..wanted.start).map(|start| start..start + wanted.len()).find(is_alike).unwrap_or(wanted.clone());
        let ties = ties::objectives(self.system, &self.layout, window.clone());
        let flow =
            self.arcs.as_ref().map(|arcs| MinCostFlow::new(self.system, arcs, &self.layout, &ties, window.clone()));
        self.prepared.truncate(MOST_PREPARED);
        self.prepared.push(Prepared { window, ties, flow, relaxation: None });
        self.prepared.len() - 1
    }

    fn solve_window(
        &mut self,
        like: usize,
        conditions: &Conditions,
        cuts: &[Cut],
        schedule: &mut Schedule,
    ) -> Result<SolverPath, Failure> {
        let (system, layout, program, like) = (self.system, &self.layout, &self.program, &mut self.prepared[like]);
        let task = Task { system, layout, program, ties: &like.ties, cuts };
        if let Some(flow) = &mut like.flow {
            match flow.solve(task) {
                Err(Failure::Limit) => {}
                Ok(()) if task.clashes(&flow.x).next().is_some() => {}
                Err(failure) => return Err(failure),
                Ok(()) => {
                    program.record(layout, &flow.x, schedule);
                    return Ok(SolverPath::MinCostFlow);
                }
            }
        }
        let is_reference = self.path == SolverPath::Reference;
        let inputs = WindowInputs { system, conditions, schedule };
        let kept = like.relaxation.take();
        let relaxation = like.relaxation.insert(match (self.rows_for, kept) {
            (RowsFor::AnySample, Some(kept)) => kept,
            (RowsFor::AnySample, None) => warmed_up(system, layout, like.window.clone())?,
            (RowsFor::OneSample | RowsFor::Reference, _) => {
                Relaxation::new(rows::build(layout, inputs, program, self.rows_for)?)
            }
        });
        // The reference keeps the stated limits, and so checks that bringing them down rules out nothing.
        let big_ms = if is_reference { big_m::as_stated } else { big_m::as_usable };
        relaxation.restate(inputs, program, &big_ms(&relaxation.stated.switches, layout, program, conditions));
        let path = if is_reference {
            branch_and_bound::solve_reference(task, relaxation)
        } else {
            branch_and_bound::solve(task, relaxation)
        }?;
        program.record(layout, relaxation.x(), schedule);
        Ok(path)
    }

    fn solution(&self, like: usize) -> Vec<f64> {
        self.prepared[like].relaxation.as_ref().map(|relaxation| relaxation.x().to_vec()).unwrap_or_default()
    }

    /// The least cost of one window, which starts from what `schedule` holds before it. Not for the min-cost flow.
    #[cfg(test)]
    pub fn solve_alone(
        &mut self,
        window: Range<usize>,
        conditions: &Conditions,
        schedule: &mut Schedule,
    ) -> Result<f64, Failure> {
        self.program.fill(&self.layout, WindowInputs { system: self.system, conditions, schedule }, window);
        let like = self.prepare();
        self.solve_window(like, conditions, &[], schedule)?;
        Ok(super::task::dot(&self.program.cost, &self.solution(like)) + self.program.offset)
    }

    /// Solves again and again with the feeder's limits, until the dispatch and its AC power flow agree.
    fn hold_network_limits(
        &mut self,
        like: usize,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<SolverPath, Failure> {
        let (mut path, mut rounds) = (self.path, Rounds::default());
        loop {
            let limits = network.linearise(conditions, schedule, self.program.window.clone(), rounds.count());
            let Some(cuts) =
                rounds.next(&self.layout, &self.program, &self.prepared[like].ties, self.solution(like), &limits)
            else {
                break;
            };
            match self.solve_window(like, conditions, &cuts, schedule) {
                // Until a second round has been solved, the only dispatch in hand is one that ignores the network.
                Err(Failure::Infeasible | Failure::Solver) if rounds.count() > 1 => break,
                Err(Failure::Infeasible) => return Err(Failure::Solver),
                solved => path = path.or_slower(solved?),
            }
        }
        self.program.record(&self.layout, rounds.best(), schedule);
        Ok(path)
    }
}

/// A model whose starting basis comes from one draw that is the same for every thread, seed and campaign.
fn warmed_up(system: &System, layout: &Layout, window: Range<usize>) -> Result<Relaxation, Failure> {
    let conditions = Conditions::typical(system);
    let (schedule, mut program) = (Schedule::new(system), Program::default());
    let inputs = WindowInputs { system, conditions: &conditions, schedule: &schedule };
    program.fill(layout, inputs, window);
    let mut relaxation = Relaxation::new(rows::build(layout, inputs, &program, RowsFor::AnySample)?);
    relaxation.restate(inputs, &program, &big_m::as_usable(&relaxation.stated.switches, layout, &program, &conditions));
    relaxation.warm_up(&program);
    Ok(relaxation)
}
