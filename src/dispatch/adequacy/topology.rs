//! The model as adequacy sees it: nodes with their plant and loads, and the links between them.

use crate::dispatch::dc_network::live_branches;
use crate::input::{DcBranch, NetworkModel};
use crate::model::{Amount, FleetId, LoadId, Role, VariableId};
use crate::sample::{Conditions, GridState};
use crate::scenario::System;

pub struct Node {
    /// The bus whose balance the node's other buses share.
    pub bus: usize,
    /// The node that it is part of with every branch in.
    pub in_whole_grid: usize,
    pub loads: Vec<LoadId>,
    /// Under `dc`, what its shunt draws. That is served before any load, and is not counted as unserved.
    pub shunt_mw: f64,
    pub is_dark: bool,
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

/// One of the scenario's links, or under `dc`, a branch.
pub struct Link {
    /// The nodes that it runs from and to.
    pub ends: [usize; 2],
    /// For the way forward, and the way back: the most that can be sent, and the variable of what is.
    pub limits_mw: [Amount; 2],
    pub variables: [Option<VariableId>; 2],
    pub efficiency: f64,
}

pub struct Topology<'a> {
    pub system: &'a System,
    pub nodes: Vec<Node>,
    pub plant: Vec<Plant>,
    /// The scenario's own, and then one for each of `branches`.
    pub links: Vec<Link>,
    /// Under `dc`, those that are in service and live. Each bus is then the node of the same index.
    pub branches: Vec<DcBranch>,
    /// Whether any link has losses. Augmenting paths are then not exact.
    pub has_losses: bool,
    node_of_bus: Vec<usize>,
}

/// Numbers nodes in the order of their first buses. Gives the node of each bus, and the bus that stands for each node.
fn numbered(nodes: &[usize]) -> (Vec<usize>, Vec<usize>) {
    let mut buses = indexmap::IndexSet::<_, rustc_hash::FxBuildHasher>::default();
    (nodes.iter().map(|&bus| buses.insert_full(bus).0).collect(), buses.into_iter().collect())
}

impl<'a> Topology<'a> {
    /// With `state`, it leaves out the plant and the links that are dark.
    pub fn new(system: &'a System, state: Option<&GridState>) -> Self {
        let (model, dc_grid) = (&system.model, system.grid.as_ref().filter(|grid| grid.model == NetworkModel::Dc));
        let (in_whole_grid, _) = numbered(&model.nodes);
        let (node_of_bus, buses) =
            numbered(&state.map_or_else(|| model.nodes.clone(), |state| state.divide(&model.nodes)));
        let node = |bus: usize| {
            let is_dark = state.is_some_and(|state| state.is_dark(bus));
            let in_case = dc_grid.and_then(|grid| grid.case.buses.get(bus)).filter(|_| !is_dark);
            let shunt_mw = in_case.map_or(0.0, |bus| bus.shunt_mw.max(0.0));
            Node { bus, in_whole_grid: in_whole_grid[bus], loads: Vec::new(), shunt_mw, is_dark }
        };
        let mut nodes: Vec<Node> = buses.into_iter().map(node).collect();
        let (mut plant, mut links) = (Vec::new(), Vec::new());
        for (id, variable) in model.variables.iter_enumerated() {
            let node = |end: usize| node_of_bus[variable.injections[end].bus];
            let is_dark = (0..variable.injections.len()).any(|end| nodes[node(end)].is_dark);
            match variable.role {
                Role::Demand(load) => nodes[node(0)].loads.push(load),
                _ if is_dark => {}
                Role::Supply(_) | Role::Purchase => plant.push(Plant {
                    node: node(0),
                    unit_mw: variable.upper,
                    units: variable.fleet.map_or(1, |fleet| model.fleets[fleet].units.len()),
                    fleet: variable.fleet.filter(|&fleet| model.fleets[fleet].can_be_down),
                }),
                // The way back is taken with the way forward, and a link within a node carries nothing.
                Role::Transfer if variable.opposite.is_some_and(|other| other < id) || node(0) == node(1) => {}
                Role::Transfer => {
                    let variables = [Some(id), variable.opposite];
                    let limits_mw = variables.map(|way| way.map_or(0.0.into(), |id| model.variables[id].upper));
                    links.push(Link {
                        ends: [node(0), node(1)],
                        limits_mw,
                        variables,
                        efficiency: variable.injections[1].mw,
                    })
                }
                // The model lists its stores and its demand response.
                Role::Throughput
                | Role::Level
                | Role::Inflow
                | Role::Reduction
                | Role::Arrears(_)
                | Role::Auxiliary => {}
                Role::Sale
                | Role::Status
                | Role::Switching
                | Role::Network
                | Role::Shunt
                | Role::Rejection
                | Role::Reserve
                | Role::ReserveShortfall
                | Role::PriceProbe
                | Role::LimitExcess => unreachable!("nothing declares {:?} under adequacy", variable.role),
            }
        }
        let live = dc_grid.into_iter().flat_map(|grid| live_branches(grid, state));
        let branches: Vec<DcBranch> = live.map(|(_, branch)| branch).collect();
        links.extend(branches.iter().map(|branch| Link {
            ends: [branch.from, branch.to],
            limits_mw: [branch.range_mw.1, -branch.range_mw.0].map(|mw| mw.max(0.0).into()),
            variables: [None; 2],
            efficiency: 1.0,
        }));
        let has_losses = links.iter().any(|link| link.efficiency < 1.0);
        Self { system, nodes, plant, links, branches, has_losses, node_of_bus }
    }

    /// The links that are no branch of the grid.
    pub fn own_links(&self) -> &[Link] {
        &self.links[..self.links.len() - self.branches.len()]
    }

    /// The node of the first bus that a variable gives to or takes from.
    pub fn node_of(&self, variable: VariableId) -> usize {
        self.node_of_bus[self.system.model.variables[variable].injections[0].bus]
    }

    /// Each node's plant less its demand, summed afresh. This is for the few steps whose nodes are not the usual ones.
    pub fn margins_mw(&self, conditions: &Conditions, step: usize) -> impl Iterator<Item = f64> + use<> {
        let model = &self.system.model;
        let demand_mw = |load: &LoadId| conditions.profiles[model.loads[*load].demand_mw][step];
        let mut margins_mw: Vec<f64> =
            self.nodes.iter().map(|node| -node.shunt_mw - node.loads.iter().map(demand_mw).sum::<f64>()).collect();
        for plant in &self.plant {
            let units = plant.fleet.map_or(plant.units as f64, |fleet| conditions.units_at(model, fleet, step));
            margins_mw[plant.node] += units * conditions.at(plant.unit_mw, step);
        }
        margins_mw.into_iter()
    }
}
