//! The min-cost flow path: with lossless links and storage, the MILP is a flow on the time-expanded network.
//!
//! A store's or a link's binary is idle, because running both ways at once nets out at no cost. A market's is not, so a
//! window in which one buys and sells at once goes to the MILP.

mod arcs;

use std::ops::Range;

pub use arcs::Arcs;

use self::arcs::End;
use super::Failure;
use super::layout::{Block, Layout};
use super::program::Program;
use super::sharing::{self, Optima, Shortage};
use super::simplex::{NetworkSimplex, ROOT};
use super::task::Task;
use super::ties::{self, Ties};
use crate::model::Role;
use crate::scenario::System;

pub struct MinCostFlow {
    simplex: NetworkSimplex,
    nodes: usize,
    /// For each arc: its column, and the flow that one unit of that column is.
    columns: Vec<(u32, f64)>,
    /// For each arc of served load, its step.
    served_in: Vec<Option<u32>>,
    /// For each tie objective, if it weighs anything: its cost on each arc, and its tolerance.
    ties: Vec<Option<(Vec<f64>, f64)>>,
    cost: Vec<f64>,
    pub x: Vec<f64>,
}

impl MinCostFlow {
    pub fn new(system: &System, arcs: &Arcs, layout: &Layout, ties: &Ties, window: Range<usize>) -> Self {
        let (numbering, per_step) = (layout.columns(window.len()), arcs.balances + layout.model.states.len());
        let node = |end: End, offset: usize| match end {
            End::Outside => ROOT,
            End::NextState(_) if offset + 1 == numbering.steps => ROOT,
            End::Balance(place) => (1 + offset * per_step + place) as u32,
            End::State(state) => (1 + offset * per_step + arcs.balances + state.index()) as u32,
            End::NextState(state) => (1 + (offset + 1) * per_step + arcs.balances + state.index()) as u32,
        };
        let (mut ends, mut columns, mut served_in) = (Vec::new(), Vec::new(), Vec::new());
        // Step by step, so that the search for a pivot works through the horizon in order.
        for (offset, step) in window.enumerate() {
            let flow_unit = ties::flow_unit(system, step);
            for (id, &block) in layout.blocks.iter_enumerated() {
                let [from, to] = match block {
                    Block::Piece(variable, _) => arcs.ends[variable],
                    Block::Direction => [End::Outside; 2],
                };
                ends.push((node(from, offset), node(to, offset)));
                let unit = if layout.role(id) == Some(Role::Level) { 1.0 } else { flow_unit };
                columns.push((numbering.at(id, offset) as u32, unit));
                served_in.push(matches!(layout.role(id), Some(Role::Demand(_))).then_some(offset as u32));
            }
        }
        // Only levels are carried, and each enters its state's first step.
        for (place, &level) in layout.carries.iter().enumerate() {
            ends.push((ROOT, node(arcs.ends[level][0], 0)));
            columns.push((numbering.carry(place) as u32, 1.0));
            served_in.push(None);
        }
        let on_arcs = |cost: &Vec<f64>| {
            (columns.iter().map(|&(column, unit)| cost[column as usize] / unit).collect(), ties::tolerance(cost))
        };
        let nodes = 1 + numbering.steps * per_step;
        Self {
            simplex: NetworkSimplex::new(nodes, &ends),
            nodes,
            ties: ties.iter().map(|cost| cost.iter().any(|&cost| cost != 0.0).then(|| on_arcs(cost))).collect(),
            cost: vec![0.0; ends.len()],
            x: vec![0.0; numbering.count()],
            columns,
            served_in,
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
            if objective == ties::SERVICE && sharing::applies(task.system) && self.may_move_shortage() {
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
    fn may_move_shortage(&self) -> bool {
        let mut last = None;
        // The arcs come step by step.
        self.simplex.free_arcs().any(|arc| {
            self.served_in[arc.index].is_some_and(|step| {
                let is_short = arc.room.1 > 1e-9;
                last.replace((step, is_short)).is_some_and(|before| before.0 == step && (before.1 || is_short))
            })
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
