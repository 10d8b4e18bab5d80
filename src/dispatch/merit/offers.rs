//! Reads the model as a stack of offers on one node, or says why it is not one.

use crate::dispatch::path::{Refusal, refuse_other_rows};
use crate::dispatch::ties::Ranks;
use crate::input::NetworkModel;
use crate::model::{Amount, CurveId, FleetId, Model, ProfileId, Role, Running, Supply, Variable, VariableId};
use crate::scenario::System;

/// What taking an offer does.
#[derive(Clone, Copy)]
pub enum Effect {
    /// Gives up to this much.
    Supplies(ProfileId),
    /// Sells less than this.
    SellsLess(ProfileId),
    /// Sheds up to this demand.
    Sheds(ProfileId),
    /// Runs one piece of a curve, on each unit that is up.
    Runs { curve: CurveId, piece: usize, fleet: FleetId, cap_mw: Option<ProfileId> },
    /// Runs the units of this pool.
    Pooled(usize),
}

#[derive(Clone)]
pub struct Offer {
    pub variable: VariableId,
    pub effect: Effect,
    /// Orders offers of equal cost by the tie rule.
    pub rank: (u32, u32),
    /// Its cost is this, and each of these rates times its factor, and that of its piece.
    pub fixed_cost: f64,
    pub rates: Vec<(f64, ProfileId)>,
    /// In the step last priced, and in hundred-millionths, so that sums which differ only by rounding are equal.
    pub cost: f64,
}

/// With `as_one_node`, it takes any nodes, and leaves out the links that are lossless and free.
pub fn compile(system: &System, as_one_node: bool) -> Result<Vec<Offer>, Refusal> {
    if system.network_model() == NetworkModel::DistFlow {
        return Err("the grid's dispatch is distflow".into());
    }
    refuse_other_rows(system)?;
    let (model, ranks, mut offers) = (&system.model, Ranks::new(system), Vec::new());
    for (id, variable) in model.variables.iter_enumerated() {
        let is_free_link =
            variable.role == Role::Transfer && variable.entries.is_empty() && variable.injections[1].mw == 1.0;
        // Rejecting output is no offer, but what is done with a surplus. A search over markets would have to price it.
        let is_plain_rejection = variable.role == Role::Rejection && !model.one_ways().any(|pair| pair.needs_binary);
        let is_lone_probe = variable.role == Role::PriceProbe && !as_one_node && has_one_price(model);
        if (as_one_node && is_free_link) || is_plain_rejection || is_lone_probe || model.load_pool(id).is_some() {
            continue;
        }
        let effects = effects(model, variable).map_err(|words| format!("{} {words}", model.path_of(id)))?;
        // An offer to use less saves what the variable costs.
        let sign = variable.injections[0].mw;
        let (mut fixed_cost, mut rates) = (0.0, Vec::new());
        for (factor, rate) in variable.cost_rates() {
            match rate {
                Amount::Constant(rate) => fixed_cost += sign * factor * rate,
                Amount::Profile(profile) => rates.push((sign * factor, profile)),
            }
        }
        for (piece, effect) in (0..).zip(effects) {
            let rank = (ranks.place_in_stack(model, id), piece);
            offers.push(Offer { variable: id, effect, rank, fixed_cost, rates: rates.clone(), cost: 0.0 });
        }
    }
    let node = |offer: &Offer| model.nodes[model.variables[offer.variable].injections[0].bus];
    match offers.iter().find(|offer| !as_one_node && node(offer) != node(&offers[0])) {
        Some(other) => {
            let [first, other] = [&offers[0], other].map(|offer| model.path_of(offer.variable));
            Err(format!("{first} and {other} are on different nodes"))
        }
        None => Ok(offers),
    }
}

/// Whether the next offer in the stack sets the price at every bus.
fn has_one_price(model: &Model) -> bool {
    let has_one_probe = model.price_probes.iter().all(|&probe| probe == model.price_probes[0]);
    has_one_probe && model.branch_fleets.is_empty() && !model.one_ways().any(|pair| pair.needs_binary)
}

/// One for each piece. The error ends a sentence about the variable's owner.
fn effects(model: &Model, variable: &Variable) -> Result<Vec<Effect>, &'static str> {
    const UNKNOWN: &str = "is more than an offer to give or take power";
    // Every field is named, so that a new one cannot pass unseen. Those left unbound do not change the order.
    let Variable {
        role,
        lower,
        upper,
        fleet,
        curve,
        injections,
        initial,
        ends_at,
        end_value,
        commitment,
        state,
        owner: _,
        name: _,
        on_grid: _,
        entries: _,
        opposite: _,
    } = variable;
    let (effect, mw): (fn(ProfileId) -> Effect, f64) = match role {
        Role::Supply(Supply::Weather | Supply::Plant | Supply::CasePlant) | Role::Purchase => (Effect::Supplies, 1.0),
        Role::Sale => (Effect::SellsLess, -1.0),
        Role::Demand(_) => (Effect::Sheds, -1.0),
        Role::Supply(Supply::Conversion) => return Err("is a converter"),
        Role::Level | Role::Throughput | Role::Inflow => return Err("stores energy between steps"),
        Role::Transfer => return Err("is a link between nodes"),
        Role::Status | Role::Switching => return Err("has commitment"),
        Role::Rejection => return Err("may have to reject output"),
        Role::Reserve | Role::ReserveShortfall => return Err("holds a reserve"),
        Role::PriceProbe => return Err("is to be priced"),
        Role::Arrears(_) | Role::Reduction | Role::Network | Role::Shunt | Role::LimitExcess | Role::Auxiliary => {
            return Err(UNKNOWN);
        }
    };
    let couples_steps =
        initial.is_some() || ends_at.is_some() || end_value.is_some() || commitment.is_some() || state.is_some();
    if couples_steps || *lower != Amount::Constant(0.0) || !matches!(injections[..], [only] if only.mw == mw) {
        return Err(UNKNOWN);
    }
    match (*upper, *fleet, *curve) {
        (Amount::Profile(limit), None, None) => Ok(vec![effect(limit)]),
        (upper, Some(fleet), Some(curve)) if mw > 0.0 && matches!(model.curves[curve].running, Running::Given(_)) => {
            let cap_mw = match upper {
                Amount::Profile(cap_mw) => Some(cap_mw),
                Amount::Constant(f64::INFINITY) => None,
                Amount::Constant(_) => return Err(UNKNOWN),
            };
            Ok((0..model.curves[curve].pieces.len())
                .map(|piece| Effect::Runs { curve, piece, fleet, cap_mw })
                .collect())
        }
        _ => Err(UNKNOWN),
    }
}
