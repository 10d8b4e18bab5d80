//! The tie rule that every solver path shares: objectives that choose, in turn, among the equally profitable optima.
//!
//! Ranks stand in for a strict order. In a lossless network any weights in the right order give the same optimum, and
//! elsewhere a small fixed jitter leaves only one.

use std::ops::Range;

use index_vec::IndexVec;

use super::layout::{Block, Layout};
use crate::model::{Model, Role, State, StateId, Supply, VariableId};
use crate::scenario::{Sharing, System};
use crate::simd;

/// Earlier steps are served first. Within a step, loads are served by name, or else `sharing` decides.
pub const SERVICE: usize = 0;
pub const THROUGHPUT: usize = 1;
pub const STORED: usize = 2;
pub const OUTPUT: usize = 3;
/// What is left: which link carries the power, which battery holds it, and whether an idle unit is on.
pub const REST: usize = 4;

/// A cost for each column, for each objective.
pub type Ties = [Vec<f64>; 5];

/// Reduced costs smaller than this are ties.
pub fn tolerance(costs: &[f64]) -> f64 {
    // The bits of numbers that are not negative are in the same order as the numbers, and these compare side by side.
    let largest = simd::widest(|| costs.iter().map(|cost| cost.abs().to_bits() as i64).max());
    1e-7 + 1e-13 * f64::from_bits(largest.unwrap_or(0) as u64)
}

pub struct Ranks {
    /// Each variable's weight under [`OUTPUT`]: supplies by class and then by name; then selling less; then buying.
    /// It is 0 for any other.
    pub output: IndexVec<VariableId, f64>,
}

impl Ranks {
    pub fn new(system: &System) -> Self {
        let classes = if system.operation.renewables_first {
            [Supply::Weather, Supply::Conversion, Supply::Plant, Supply::CasePlant]
        } else {
            [Supply::Conversion, Supply::Plant, Supply::Weather, Supply::CasePlant]
        };
        let variables = &system.model.variables;
        let with_role = |role: Role| variables.indices().filter(move |&id| variables[id].role == role);
        let supplies = classes.into_iter().flat_map(|class| with_role(Role::Supply(class)));
        let (mut output, mut rank) = (index_vec::index_vec![0.0; variables.len()], 0.0);
        let mut next = || {
            rank += 1.0;
            rank
        };
        supplies.for_each(|id| output[id] = next());
        next();
        with_role(Role::Sale).rev().for_each(|id| output[id] = -next());
        with_role(Role::Purchase).for_each(|id| output[id] = next());
        Self { output }
    }

    /// Of a node's offers that cost the same, the lowest is taken first. Shedding comes last, from the last load.
    pub fn place_in_stack(&self, model: &Model, variable: VariableId) -> u32 {
        match model.variables[variable].role {
            Role::Demand(load) => u32::MAX - load.raw(),
            _ => self.output[variable].abs() as u32,
        }
    }
}

/// What turns power into the quantity that storage conserves: a step's hours, or 1 under `per-period`.
pub fn flow_unit(system: &System, step: usize) -> f64 {
    let states = &system.model.states;
    if !states.is_empty() && states.iter().all(|state| state.per_period) { 1.0 } else { system.time.hours[step] }
}

/// For each state, its place in an order that owes nothing to names: by its own figures, and then by the demand and
/// the plant at its node.
fn state_ranks(system: &System) -> IndexVec<StateId, usize> {
    let model = &system.model;
    let node = |variable: VariableId| model.variables[variable].injections.first().map(|into| model.nodes[into.bus]);
    let figures = |state: &State| {
        let own_node = state.flows.iter().find_map(|&(flow, _)| node(flow));
        let demand = |weight: fn(usize) -> f64| {
            let near = model.loads.iter().filter(|load| node(load.served) == own_node);
            let series = near.filter_map(|load| model.fixed_part(load.demand_mw));
            series.map(|mw| (0..system.steps()).map(|step| weight(step) * mw.at(step)).sum::<f64>()).sum::<f64>()
        };
        let capacity_mw = |id: VariableId| {
            let units = model.variables[id].fleet.map_or(1, |fleet| model.fleets[fleet].units.len());
            model.curve_of(id).map_or(0.0, |curve| curve.capacity_mw() * units as f64)
        };
        let plant_mw: f64 = model.variables.indices().filter(|&id| node(id) == own_node).map(capacity_mw).sum();
        // In single precision, so that the order of a sum cannot show.
        let around = [-demand(|_| 1.0), -demand(|step| jitter(step, 0)), plant_mw].map(|sum| f64::from(sum as f32));
        let all = state.precedence.iter().copied().chain(around);
        all.map(|figure| if figure.is_nan() { 0.0 } else { figure }).collect::<Vec<f64>>()
    };
    let figures: IndexVec<StateId, _> = model.states.iter().map(figures).collect();
    let mut order: Vec<StateId> = figures.indices().collect();
    order.sort_by(|&a, &b| figures[a].partial_cmp(&figures[b]).unwrap_or(std::cmp::Ordering::Equal));
    let mut ranks = index_vec::index_vec![0; order.len()];
    order.into_iter().enumerate().for_each(|(rank, at)| ranks[at] = rank);
    ranks
}

/// Fixed for a step of a window and a `seed`, and from 0 to a quarter.
fn jitter(offset: usize, seed: u64) -> f64 {
    (xxhash_rust::xxh3::xxh3_64_with_seed(&offset.to_le_bytes(), seed) >> 44) as f64 / f64::from(1 << 22)
}

/// Seeds the jitter of one piece of a variable. Which of several equal optima a released scenario gives rests on it.
fn seed(model: &Model, id: VariableId, piece: usize) -> u64 {
    let variable = &model.variables[id];
    let (name, ordinal) = (variable.name, model.owners[variable.owner].ordinal);
    let text =
        if variable.curve.is_some() { format!("{name}({ordinal}, {piece})") } else { format!("{name}({ordinal})") };
    xxhash_rust::xxh3::xxh3_64(text.as_bytes())
}

/// What the objectives of every window are made from.
pub struct Weights<'a> {
    system: &'a System,
    ranks: Ranks,
    state_ranks: Option<IndexVec<StateId, usize>>,
    /// For each piece of each variable.
    seeds: IndexVec<VariableId, Vec<u64>>,
}

impl<'a> Weights<'a> {
    pub fn new(system: &'a System) -> Self {
        let (model, by_name) = (&system.model, system.operation.sharing == Sharing::ByName);
        // Which store holds the energy decides who is short in the next window, so a name must not choose it.
        let state_ranks = (!by_name && model.states.len() > 1 && system.time.is_rolling()).then(|| state_ranks(system));
        let seeds = |id| (0..model.pieces(id)).map(|piece| seed(model, id, piece)).collect();
        Self { system, ranks: Ranks::new(system), state_ranks, seeds: model.variables.indices().map(seeds).collect() }
    }

    /// Under [`REST`], beside those of the other links in the same step of a window.
    pub fn of_link(&self, link: VariableId, offset: usize) -> f64 {
        1.0 + jitter(offset, self.seeds[link][0])
    }

    /// For the steps `part` of a `window`. A step's weights depend on its place in the whole window.
    pub fn objectives(&self, layout: &Layout, window: Range<usize>, part: Range<usize>) -> Ties {
        /// The most that a store's rank adds to its weight under [`STORED`].
        const STORE_ORDER: f64 = 1e-3;
        /// Wind and sun weigh so little under [`OUTPUT`] that they still come first after heavy losses on the way.
        const RENEWABLES: f64 = 0.01;
        /// Under [`THROUGHPUT`], taking inflow is worth too little for a store to be run in order to make room for it.
        const INFLOW: f64 = 0.05;
        /// And a MWh of demand given up weighs more than one that passes through a store.
        const REDUCTION: f64 = 10.0;
        let Self { system, ranks, state_ranks, seeds } = self;
        let (model, columns) = (&system.model, layout.columns(part.len()));
        let (steps, loads, by_name) = (window.len(), model.loads.len(), system.operation.sharing == Sharing::ByName);
        let renewables =
            model.variables.iter().filter(|variable| variable.role == Role::Supply(Supply::Weather)).count();
        let per_step = if by_name { loads } else { 1 };
        let units: Vec<f64> = part.clone().map(|step| flow_unit(system, step)).collect();
        let mut ties: Ties = std::array::from_fn(|_| vec![0.0; columns.count()]);
        for (block, &own) in layout.blocks.iter_enumerated() {
            let Block::Piece(id, piece) = own else { continue };
            let (variable, seed) = (&model.variables[id], seeds[id][piece]);
            let ordinal = model.owners[variable.owner].ordinal as f64;
            for (step, &unit) in part.clone().zip(&units) {
                let (offset, column) = (step - window.start, columns.at(block, step - part.start));
                let (own, hours, steps_left) = (jitter(offset, seed), system.time.hours[step], steps - offset);
                let span = model.state_of(id).map_or(hours, |state| state.span(hours));
                let mut set = |objective: usize, weight: f64| ties[objective][column] = weight;
                match variable.role {
                    Role::Demand(load) if by_name => {
                        set(SERVICE, -((steps_left * loads - load.index()) as f64 + own) * unit)
                    }
                    Role::Demand(_) => set(SERVICE, -(steps_left as f64 + jitter(offset, 0)) * unit),
                    // Arrears come after every load of their own step, and before any of the next.
                    Role::Arrears(_) => set(SERVICE, (((steps_left - 1) * per_step) as f64 + 0.5 + own) * unit),
                    // Putting demand off only to shed it later serves no one, so that outweighs serving any step first.
                    Role::Reduction if variable.state.is_some() => {
                        set(SERVICE, ((steps + 1) * per_step) as f64 * unit);
                        set(REST, (1.0 + ordinal + own) * unit);
                    }
                    Role::Throughput | Role::Reduction => {
                        set(THROUGHPUT, if variable.role == Role::Reduction { REDUCTION * span } else { span });
                        set(REST, (1.0 + ordinal + own) * unit);
                    }
                    // Earlier inflow is taken first, so none is spilled until the store is full.
                    Role::Inflow => set(THROUGHPUT, -INFLOW * (1.0 + steps_left as f64 / steps as f64) * span),
                    Role::Level => {
                        let order = state_ranks.as_ref().zip(variable.state).map_or(0.0, |(ranks, state)| {
                            let rank = ranks[state];
                            STORE_ORDER * (rank as f64 + jitter(offset, 1 + rank as u64)) / ranks.len() as f64
                        });
                        set(STORED, hours * (1.0 + order));
                        set(REST, own);
                    }
                    Role::Transfer => set(REST, self.of_link(id, offset) * unit),
                    Role::Rejection => set(REST, (1.0 + ordinal + own) * unit),
                    Role::Status | Role::Auxiliary => set(REST, (1.0 + own) * unit),
                    Role::Supply(Supply::Weather) if system.operation.renewables_first => {
                        set(OUTPUT, RENEWABLES * (1.0 + ordinal + own) / renewables as f64 * unit)
                    }
                    Role::Supply(_) | Role::Sale | Role::Purchase => set(OUTPUT, (ranks.output[id] + own) * unit),
                    // A reserve is held wherever that costs nothing. By whom is left open.
                    Role::ReserveShortfall => set(REST, (1.0 + ordinal + own) * unit),
                    Role::Switching
                    | Role::Network
                    | Role::Shunt
                    | Role::LimitExcess
                    | Role::Reserve
                    | Role::PriceProbe => {}
                }
            }
        }
        ties
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The hashes were taken with Python's `xxhash`, of the names that release 0.1.0 gave its columns.
    #[test]
    fn the_seeds_of_released_variables_never_change() {
        let system = crate::scenario::from_text(
            "time.steps = 1\nbus = { a = {}, b = {} }
             solar.s = { bus = 'a', capacity_mw = 1, irradiance = 1 }
             generator.g = { bus = 'a', capacity_mw = 2, min_mw = 1, count = 2 }
             storage.s = { bus = 'a', energy_mwh = 1 }
             link.l = { from = 'a', to = 'b', capacity_mw = 1, two_way = true }
             load.l = { bus = 'a', demand_mw = 1 }
             converter.c = { input = 'a', capacity_mw = 1, outputs.b = 1 }
             market.m = { bus = 'a' }",
        );
        let model = &system.model;
        let weighed = model.variables.indices().filter(|&id| model.variables[id].role != Role::Switching);
        let seeds: Vec<u64> = weighed.map(|id| seed(model, id, 0)).collect();
        assert_eq!(
            seeds,
            [
                0xa43534c67577f07e,
                0x4f1991b73cb3bd8a,
                0x14de3462b19de5d6,
                0xb5f7995a475e96d3,
                0xd482392c43d1a96e,
                0x64db7b7cba8df783,
                0x9e44e714cd105fb6,
                0xd6a7d671b10932e9,
                0xd67e698b10aad87,
                0x93a949404825fcb7,
                0xd12fe46dd2bb9642,
                0x8925ff9e23969d46,
                0x4f49476cec4c7476,
                0xa0d14663925bb02b
            ]
        );
    }
}
