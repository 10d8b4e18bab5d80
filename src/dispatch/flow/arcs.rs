//! Reads the model as a network, in which each variable is an arc, or says why it is not one.

use index_vec::IndexVec;
use indexmap::IndexSet;

use crate::dispatch::path::{Refusal, refuse_other_rows};
use crate::model::{Flow, Model, Role, State, StateId, Variable, VariableId};
use crate::scenario::System;

/// A balance that a variable takes part in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Entry {
    /// A node, by its place among those that anything is connected to, and the MW that a unit gives it.
    Node(usize, f64),
    /// Power into or out of a state.
    Flow(StateId, Flow),
    /// A level leaves its own step's balance, and what is left of it enters the next step's.
    Level(StateId),
}

pub struct Arcs {
    /// At most two for each variable, or a level alone.
    pub entries: IndexVec<VariableId, Vec<Entry>>,
    pub nodes: usize,
}

impl Arcs {
    pub fn compile(system: &System) -> Result<Self, Refusal> {
        // A feeder's limits are added only once they are broken, and that window then goes to the LP.
        refuse_other_rows(system)?;
        Self::without_rows(system)
    }

    /// The model less any rows that its elements declare, such as ramps.
    pub fn without_rows(system: &System) -> Result<Self, Refusal> {
        Self::between(&system.model, &system.model.nodes)
    }

    /// `node_of_bus` gives each bus the bus whose balance it shares.
    pub fn between(model: &Model, node_of_bus: &[usize]) -> Result<Self, Refusal> {
        let (mut nodes, mut entries) = (IndexSet::new(), IndexVec::new());
        for (id, variable) in model.variables.iter_enumerated() {
            let node_of = |bus: usize| nodes.insert_full(node_of_bus[bus]).0;
            let own = entries_of(id, variable, model.state_of(id), node_of);
            entries.push(own.map_err(|words| format!("{} {words}", model.path_of(id)))?);
        }
        Ok(Self { entries, nodes: nodes.len() })
    }
}

/// The error ends a sentence about the variable's owner.
fn entries_of(
    id: VariableId,
    variable: &Variable,
    state: Option<&State>,
    mut node_of: impl FnMut(usize) -> usize,
) -> Result<Vec<Entry>, &'static str> {
    const NO_ARC: &str = "is more than a flow between two places";
    // Every field is named, so that a new one cannot pass unseen. Those left unbound add no entry to a balance.
    let Variable {
        role,
        injections,
        state: state_id,
        initial: _,
        commitment: _,
        owner: _,
        name: _,
        lower: _,
        upper: _,
        fleet: _,
        curve: _,
        on_grid: _,
        entries: _,
        ends_at: _,
        end_value: _,
        opposite: _,
    } = variable;
    match role {
        Role::Supply(_)
        | Role::Sale
        | Role::Purchase
        | Role::Demand(_)
        | Role::Reduction
        | Role::Throughput
        | Role::Level
        | Role::Inflow
        | Role::Transfer
        | Role::Shunt
        | Role::Rejection
        | Role::LimitExcess
        | Role::Reserve
        | Role::ReserveShortfall
        | Role::PriceProbe => {}
        Role::Status | Role::Switching => return Err("has commitment"),
        Role::Arrears(_) | Role::Network | Role::Auxiliary => return Err(NO_ARC),
    }
    let mut by_node: Vec<(usize, f64)> = Vec::new();
    for into in injections {
        let node = node_of(into.bus);
        match by_node.iter_mut().find(|entry| entry.0 == node) {
            Some(entry) => entry.1 += into.mw,
            None => by_node.push((node, into.mw)),
        }
    }
    let at_nodes = by_node.into_iter().filter(|&(_, mw)| mw != 0.0).map(|(node, mw)| Entry::Node(node, mw));
    let in_state = state.zip(*state_id).map(|(state, own)| match state.flow_of(id) {
        Some(flow) => Entry::Flow(own, flow),
        None => Entry::Level(own),
    });
    let entries: Vec<Entry> = at_nodes.chain(in_state).collect();
    if entries.len() > if matches!(in_state, Some(Entry::Level(_))) { 1 } else { 2 } {
        Err(NO_ARC)
    } else {
        Ok(entries)
    }
}
