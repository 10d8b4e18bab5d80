//! The min-cost flow path: with lossless links and storage, the MILP is a flow on the time-expanded network.
//!
//! A store's or a link's binary is idle, because running both ways at once nets out at no cost. A market's is not, so a
//! window in which one buys and sells at once goes to the MILP.

use std::ops::Range;

use super::Failure;
use super::layout::{Carry, Layout, Role};
use super::program::Program;
use super::relaxation::Task;
use super::sharing::{self, Optima, Shortage};
use super::simplex::{NetworkSimplex, ROOT};
use super::ties::{self, Ties};
use crate::scenario::System;

pub struct MinCostFlow {
    simplex: NetworkSimplex,
    nodes: usize,
    /// For each arc: its column, and the flow that one unit of that column is.
    columns: Vec<(u32, f64)>,
    /// For each tie objective, if it weighs anything: its cost on each arc, and its tolerance.
    ties: Vec<Option<(Vec<f64>, f64)>>,
    cost: Vec<f64>,
    pub x: Vec<f64>,
}

impl MinCostFlow {
    pub fn new(system: &System, layout: &Layout, ties: &Ties, window: Range<usize>) -> Self {
        let steps = window.len();
        let used: indexmap::IndexSet<usize> =
            layout.terms.iter().flatten().map(|term| layout.nodes[term.bus]).collect();
        let per_step = used.len() + system.storages.len();
        let store =
            |at: usize, step: usize| if step == steps { ROOT } else { (1 + step * per_step + used.len() + at) as u32 };
        let (mut arcs, mut columns) = (Vec::new(), Vec::new());
        // Step by step, so that the search for a pivot works through the horizon in order.
        for (offset, step) in window.enumerate() {
            for (block, (&role, terms)) in layout.blocks.iter().zip(&layout.terms).enumerate() {
                let end = |sign: f64| {
                    let node = terms
                        .iter()
                        .find(|term| term.mw == sign)
                        .and_then(|term| used.get_index_of(&layout.nodes[term.bus]));
                    node.map_or(ROOT, |node| (1 + offset * per_step + node) as u32)
                };
                arcs.push(match role {
                    Role::Charge(at) => (end(-1.0), store(at, offset)),
                    Role::Discharge(at) => (store(at, offset), end(1.0)),
                    Role::Level(at) => (store(at, offset), store(at, offset + 1)),
                    _ => (end(-1.0), end(1.0)),
                });
                columns.push((
                    (block * steps + offset) as u32,
                    if matches!(role, Role::Level(_)) { 1.0 } else { ties::flow_unit(system, step) },
                ));
            }
        }
        for (column, carry) in (layout.blocks.len() * steps..).zip(&layout.carries) {
            let Carry::Level(at) = *carry else { continue };
            arcs.push((ROOT, store(at, 0)));
            columns.push((column as u32, 1.0));
        }
        let on_arcs = |cost: &Vec<f64>| {
            (columns.iter().map(|&(column, unit)| cost[column as usize] / unit).collect(), ties::tolerance(cost))
        };
        Self {
            simplex: NetworkSimplex::new(1 + steps * per_step, &arcs),
            nodes: 1 + steps * per_step,
            ties: ties.iter().map(|cost| cost.iter().any(|&cost| cost != 0.0).then(|| on_arcs(cost))).collect(),
            cost: vec![0.0; arcs.len()],
            x: vec![0.0; layout.columns(steps)],
            columns,
        }
    }

    /// Leaves the optimum in `x`.
    pub fn solve(&mut self, task: Task) -> Result<(), Failure> {
        let program = task.program;
        self.cost
            .iter_mut()
            .zip(&self.columns)
            .for_each(|(cost, &(column, unit))| *cost = program.cost[column as usize] / unit);
        self.simplex.restart(
            self.columns
                .iter()
                .map(|&(column, unit)| (program.lower[column as usize] * unit, program.upper[column as usize] * unit)),
        );
        self.simplex.solve(&self.cost, ties::tolerance(&self.cost))?;
        let mut shortage = None;
        for objective in 0..self.ties.len() {
            if let Some((cost, tolerance)) = &self.ties[objective] {
                self.simplex.break_ties(cost, *tolerance)?;
            }
            if objective == ties::SERVICE && sharing::applies(task.system) && self.may_move_shortage(task) {
                self.read_flows(program);
                shortage = Some(Shortage::new(task, self.optima(), &self.x));
            }
        }
        self.read_flows(program);
        shortage.map_or(Ok(()), |shortage| shortage.share(&mut self.x).map_err(|_| Failure::Limit))
    }

    fn read_flows(&mut self, program: &Program) {
        for (&(column, unit), flow) in self.columns.iter().zip(self.simplex.flows()) {
            self.x[column as usize] = program.lower[column as usize] + flow / unit;
        }
    }

    /// Whether, in any step, a load that goes short and another are both still free to move.
    fn may_move_shortage(&self, task: Task) -> bool {
        let steps = task.program.steps();
        let (served, mut last) = (task.layout.served(steps), None);
        // The arcs come step by step.
        self.simplex.free_arcs().any(|arc| {
            let column = self.columns[arc.index].0 as usize;
            served.contains(&column) && {
                let (step, is_short) = (column % steps, arc.room.1 > 1e-9);
                last.replace((step, is_short)).is_some_and(|before| before.0 == step && (before.1 || is_short))
            }
        })
    }

    /// The optima of the objectives so far, with a row for each node but the root.
    fn optima(&self) -> Optima {
        let mut optima = Optima::of_flow(self.nodes);
        for arc in self.simplex.free_arcs().filter(|arc| arc.from != arc.to) {
            let (column, unit) = self.columns[arc.index];
            let ends = [(arc.from, -1.0), (arc.to, 1.0)].into_iter().filter(|&(node, _)| node != ROOT);
            optima.add(Some((column as usize, unit)), arc.room, ends.map(|(node, sign)| (node as usize, sign)));
        }
        optima
    }
}
