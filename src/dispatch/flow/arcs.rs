//! Reads the model as a network, in which each variable is an arc, or says why it is not one.

use index_vec::IndexVec;
use indexmap::IndexSet;

use crate::dispatch::path::{Refusal, refuse_other_rows};
use crate::model::{Flow, Injection, Role, State, StateId, Supply, Variable, VariableId};
use crate::scenario::System;

const HAS_LOSSES: &str = "has losses (efficiency below 1)";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// Where supply comes from, and where demand goes.
    Outside,
    /// By its place among the nodes that anything is connected to.
    Balance(usize),
    State(StateId),
    /// The same, one step later.
    NextState(StateId),
}

pub struct Arcs {
    /// Where each variable leaves, and where it enters.
    pub ends: IndexVec<VariableId, [End; 2]>,
    pub balances: usize,
}

impl Arcs {
    pub fn compile(system: &System) -> Result<Self, Refusal> {
        refuse_other_rows(system)?;
        let (model, mut nodes, mut ends) = (&system.model, IndexSet::new(), IndexVec::new());
        for (id, variable) in model.variables.iter_enumerated() {
            let balance = |into: &Injection| End::Balance(nodes.insert_full(model.nodes[into.bus]).0);
            let own = ends_of(id, variable, model.state_of(id), balance);
            ends.push(own.map_err(|words| format!("{} {words}", model.path_of(id)))?);
        }
        if let Some(two) = model.states.raw.windows(2).find(|two| two[0].per_period != two[1].per_period) {
            let [first, second] = [&two[0], &two[1]].map(|state| model.path_of(state.level));
            return Err(format!("{first} and {second} differ in accounting"));
        }
        Ok(Self { ends, balances: nodes.len() })
    }
}

/// The error ends a sentence about the variable's owner.
fn ends_of(
    id: VariableId,
    variable: &Variable,
    state: Option<&State>,
    mut balance: impl FnMut(&Injection) -> End,
) -> Result<[End; 2], &'static str> {
    // Every field is named, so that a new one cannot pass unseen. Those left unbound only set bounds and costs.
    let Variable {
        role,
        injections,
        initial,
        state: state_id,
        commitment,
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
        Role::Supply(Supply::Weather | Supply::Plant | Supply::CasePlant)
        | Role::Sale
        | Role::Purchase
        | Role::Demand(_)
        | Role::Throughput
        | Role::Level
        | Role::Inflow
        | Role::Transfer => {}
        Role::Supply(Supply::Conversion) => return Err("is a converter"),
        Role::Status | Role::Switching => return Err("has commitment"),
        Role::Arrears(_) | Role::Reduction | Role::Network | Role::Shunt | Role::LimitExcess | Role::Auxiliary => {
            return Err("is more than a flow between two places");
        }
    }
    if commitment.is_some() || (initial.is_some() && *role != Role::Level) {
        return Err("depends on the step before");
    }
    let (mut leaves, mut enters) = (Vec::new(), Vec::new());
    for into in injections {
        match into.mw {
            -1.0 => leaves.push(balance(into)),
            1.0 => enters.push(balance(into)),
            _ => return Err(HAS_LOSSES),
        }
    }
    if let Some((state, own)) = state.zip(*state_id) {
        match state.flow_of(id) {
            None if state.retention_per_h != 1.0 => return Err("loses energy while it holds it"),
            None => return Ok([End::State(own), End::NextState(own)]),
            Some(Flow::In(1.0)) => enters.push(End::State(own)),
            Some(Flow::Out(1.0)) => leaves.push(End::State(own)),
            Some(Flow::In(_) | Flow::Out(_)) => return Err(HAS_LOSSES),
        }
    }
    if leaves.len() > 1 || enters.len() > 1 {
        return Err("is more than a flow between two places");
    }
    Ok([leaves, enters].map(|ends| ends.first().copied().unwrap_or(End::Outside)))
}
