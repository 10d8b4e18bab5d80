//! Who loses load, among the dispatches that earn the most and serve the earliest steps first.
//!
//! Those dispatches differ only in the columns that no objective has yet fixed, and these fall into small independent
//! parts. Each part that holds a shortage is solved again by itself, for these aims in turn:
//!
//! 1. Under `local`, the least that is shed beyond each node's own deficit.
//! 2. The least Σ unserved² / demand. This has one optimum, so no name or order can matter.
//! 3. The rest of the tie rule.

mod case_loads;
mod local;
mod part;
mod pro_rata;
mod solver;

pub use case_loads::CaseLoads;
pub use part::{Column, Optima, Part};
pub use solver::Method;

use super::task::Task;
use super::{Failure, ties};
use crate::scenario::{Sharing, System};

/// Whether the tie rule's weights leave the sharing to this module.
pub fn applies(system: &System) -> bool {
    system.operation.sharing != Sharing::ByName && system.model.loads.len() > 1
}

/// Shares one step's shortage pro rata. Each load is the place of a column that began at 0, and its demand.
pub fn pro_rata(part: &mut Part, loads: &[(usize, f64)], system: &System) -> Result<(), Failure> {
    let load = |&(place, demand): &(usize, f64)| Load { place, step: 0, node: 0, demand, unserved: demand };
    pro_rata::level(part, &loads.iter().map(load).collect::<Vec<_>>(), system)
}

/// A column of served load that is free to move.
struct Load {
    /// Its place among its part's columns.
    place: usize,
    step: usize,
    node: usize,
    /// Both in its column's unit. `unserved` is as it was before the part moved.
    demand: f64,
    unserved: f64,
}

pub struct Shortage<'a> {
    task: Task<'a>,
    parts: Vec<Part>,
    /// The optimum that the parts' moves are measured from.
    start: Vec<f64>,
}

impl<'a> Shortage<'a> {
    /// `x` is one of `optima`.
    pub fn new(task: Task<'a>, optima: Optima, x: &[f64]) -> Self {
        let is_served = |column| task.layout.load_at(task.program.columns, column).is_some();
        Self { task, parts: optima.parts_with_a_choice(is_served), start: x.to_vec() }
    }

    /// Overwrites the parts' columns in `x`, which may be any of the optima.
    pub fn share(mut self, x: &mut [f64]) -> Result<(), Failure> {
        let task = self.task;
        for mut part in std::mem::take(&mut self.parts) {
            let loads = self.loads(&part);
            if task.system.operation.sharing == Sharing::Local && loads.iter().any(|load| load.node != loads[0].node) {
                part = self.share_locally(part, &loads)?;
            } else {
                pro_rata::level(&mut part, &loads, task.system)?;
            }
            for objective in &task.ties[ties::SERVICE + 1..] {
                let weight = |column: &Column| column.source.map_or(0.0, |(at, unit)| objective[at] / unit);
                let cost: Vec<f64> = part.columns.iter().map(weight).collect();
                match part.minimise(&cost, &task.system.settings) {
                    Ok(()) => {}
                    Err(Failure::Timeout) => return Err(Failure::Timeout),
                    // Rounding has closed the set of optima down to the point already found.
                    Err(_) => break,
                }
            }
            for column in &part.columns {
                column.source.iter().for_each(|&(at, unit)| x[at] = self.start[at] + column.moved / unit);
            }
        }
        Ok(())
    }

    /// The node whose own deficit a bus counts towards, `offset` steps into the window.
    fn node_of(&self, bus: usize, offset: usize) -> usize {
        let Task { system, conditions, program, .. } = self.task;
        let nodes = &system.model.nodes;
        match conditions.state_at(program.window.start + offset) {
            _ if system.network_model().sees_each_bus() => bus,
            Some(state) if state.needs_more_balances => state.node_of(nodes, bus),
            _ => nodes[bus],
        }
    }

    fn loads(&self, part: &Part) -> Vec<Load> {
        let Task { layout, program, .. } = self.task;
        let load = |(place, column): (usize, &Column)| {
            let (at, unit) = column.source?;
            let (bus, step) = layout.load_at(program.columns, at)?;
            Some(Load {
                place,
                step,
                node: self.node_of(bus, step),
                demand: program.upper[at] * unit,
                unserved: (program.upper[at] - self.start[at]).max(0.0) * unit,
            })
        };
        part.columns.iter().enumerate().filter_map(load).collect()
    }
}

impl Load {
    fn unserved_in(&self, part: &Part) -> f64 {
        (self.unserved - part.columns[self.place].moved).max(0.0)
    }
}
