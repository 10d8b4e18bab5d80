//! The model as adequacy sees it: nodes with their plant and loads, and the links between them.

use crate::model::{Amount, FleetId, LoadId, Role, VariableId};
use crate::scenario::System;

pub struct Node {
    /// The bus whose balance the node's other buses share.
    pub bus: usize,
    pub loads: Vec<LoadId>,
}

/// Generators, wind, sun or a market.
#[derive(Clone, Copy)]
pub struct Plant {
    pub node: usize,
    pub unit_mw: Amount,
    pub units: usize,
    /// `None` if it never fails.
    pub fleet: Option<FleetId>,
}

pub struct Link {
    /// The nodes that it runs from and to.
    pub ends: [usize; 2],
    /// The way forward, and the way back if it is two-way. Each has the variable of the power sent, and its limit.
    pub ways: [Option<(VariableId, Amount)>; 2],
    pub efficiency: f64,
}

pub struct Topology<'a> {
    pub system: &'a System,
    pub nodes: Vec<Node>,
    pub plant: Vec<Plant>,
    pub links: Vec<Link>,
    /// Whether any link has losses. Augmenting paths are then not exact.
    pub has_losses: bool,
    node_of_bus: Vec<usize>,
}

impl<'a> Topology<'a> {
    pub fn new(system: &'a System) -> Self {
        let (model, mut buses) = (&system.model, indexmap::IndexSet::new());
        let node_of_bus: Vec<usize> = model.nodes.iter().map(|&bus| buses.insert_full(bus).0).collect();
        let mut nodes: Vec<Node> = buses.into_iter().map(|bus| Node { bus, loads: Vec::new() }).collect();
        let (mut plant, mut links) = (Vec::new(), Vec::new());
        for (id, variable) in model.variables.iter_enumerated() {
            let node = |end: usize| node_of_bus[variable.injections[end].bus];
            match variable.role {
                Role::Supply(_) | Role::Purchase => plant.push(Plant {
                    node: node(0),
                    unit_mw: variable.upper,
                    units: variable.fleet.map_or(1, |fleet| model.fleets[fleet].units.len()),
                    fleet: variable.fleet.filter(|&fleet| model.fleets[fleet].can_be_down),
                }),
                Role::Demand(load) => nodes[node(0)].loads.push(load),
                // The way back is taken with the way forward, and a link within a node carries nothing.
                Role::Transfer if variable.opposite.is_some_and(|other| other < id) || node(0) == node(1) => {}
                Role::Transfer => links.push(Link {
                    ends: [node(0), node(1)],
                    ways: [Some(id), variable.opposite].map(|way| way.map(|id| (id, model.variables[id].upper))),
                    efficiency: variable.injections[1].mw,
                }),
                // The model lists its stores and its demand response.
                Role::Throughput
                | Role::Level
                | Role::Inflow
                | Role::Reduction
                | Role::Arrears(_)
                | Role::Auxiliary => {}
                Role::Sale | Role::Status | Role::Switching | Role::Network | Role::Shunt | Role::LimitExcess => {
                    unreachable!("nothing declares {:?} under adequacy", variable.role)
                }
            }
        }
        let has_losses = links.iter().any(|link| link.efficiency < 1.0);
        Self { system, nodes, plant, links, has_losses, node_of_bus }
    }

    /// The node of the first bus that a variable gives to or takes from.
    pub fn node_of(&self, variable: VariableId) -> usize {
        self.node_of_bus[self.system.model.variables[variable].injections[0].bus]
    }
}
