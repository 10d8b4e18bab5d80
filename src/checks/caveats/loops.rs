//! Finds power that a dispatch sends round a loop of lossy links. One link's binary cannot forbid that.

use crate::checks::LOST_LOAD_MW;
use crate::dispatch::Schedule;
use crate::input::NetworkModel;
use crate::model::{Role, VariableId};
use crate::sample::Conditions;
use crate::scenario::System;

/// One direction of a link, between two nodes.
#[derive(Clone, Copy)]
struct Edge {
    flow: VariableId,
    from: usize,
    to: usize,
    is_lossy: bool,
}

pub struct Loops {
    /// Empty if no link has losses.
    edges: Vec<Edge>,
    in_use: Vec<Edge>,
    /// For each node: whether an edge in use enters it, and whether one leaves it.
    touched: Vec<[bool; 2]>,
}

impl Loops {
    pub fn new(system: &System) -> Self {
        let model = &system.model;
        let links = model.variables.iter_enumerated().filter(|(_, variable)| variable.role == Role::Transfer);
        let mut edges: Vec<Edge> = links
            .map(|(flow, link)| {
                let [from, to] = [0, 1].map(|end| model.nodes[link.injections[end].bus]);
                Edge { flow, from, to, is_lossy: link.injections[1].mw < 1.0 }
            })
            .collect();
        // Under `distflow`, a link within one feeder has its use: it relieves the feeder's limits.
        edges.retain(|edge| edge.from != edge.to || system.network_model() != NetworkModel::DistFlow);
        if !edges.iter().any(|edge| edge.is_lossy) {
            edges.clear();
        }
        Self { edges, in_use: Vec::new(), touched: vec![[false; 2]; model.nodes.len()] }
    }

    pub fn has_any(&mut self, conditions: &Conditions, schedule: &Schedule) -> bool {
        let steps = self.edges.first().map_or(0, |edge| schedule.values[edge.flow].len());
        // While the grid is in islands, a link between two buses of one node may be all that joins them.
        let is_whole = |&step: &usize| conditions.state_at(step).is_none_or(|state| !state.needs_more_balances);
        (0..steps).filter(is_whole).any(|step| self.has_one_in(schedule, step))
    }

    /// An edge that nothing feeds, or that feeds nothing, is in no loop. Leaving those out leaves the loops.
    fn has_one_in(&mut self, schedule: &Schedule, step: usize) -> bool {
        let Self { edges, in_use, touched } = self;
        in_use.clear();
        in_use.extend(edges.iter().filter(|edge| schedule.values[edge.flow][step] > LOST_LOAD_MW));
        loop {
            let before = in_use.len();
            in_use.iter().for_each(|edge| (touched[edge.from], touched[edge.to]) = Default::default());
            in_use.iter().for_each(|edge| (touched[edge.to][0], touched[edge.from][1]) = (true, true));
            in_use.retain(|edge| touched[edge.from][0] && touched[edge.to][1]);
            if in_use.len() == before {
                return in_use.iter().any(|edge| edge.is_lossy);
            }
        }
    }
}
