//! The tie rule that every solver path shares: objectives that choose, in turn, among the equally profitable optima.
//!
//! Ranks stand in for a strict order. In a lossless network any weights in the right order give the same optimum, and
//! elsewhere a small fixed jitter leaves only one.

use std::ops::Range;

use super::layout::{Layout, Role};
use crate::scenario::{Load, Sharing, System};

/// Earlier steps are served first. Within a step, loads are served by name, or else [`super::sharing`] decides.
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
    1e-7 + 1e-13 * costs.iter().fold(0.0, |largest: f64, cost| if cost.abs() > largest { cost.abs() } else { largest })
}

/// Weights for [`OUTPUT`]: plant by path and then the case's generators; then selling less; then buying.
pub struct Ranks {
    renewables_first: bool,
    converters: usize,
    own_generators: usize,
    renewables: usize,
    plant: usize,
    markets: usize,
}

impl Ranks {
    pub fn new(system: &System) -> Self {
        let (converters, renewables) = (system.converters.len(), system.renewables.len());
        let own_generators = system.generators.iter().filter(|generator| generator.case.is_none()).count();
        Self {
            renewables_first: system.operation.renewables_first,
            converters,
            own_generators,
            renewables,
            plant: converters + system.generators.len() + renewables,
            markets: system.markets.len(),
        }
    }

    pub fn output(&self, role: Role) -> Option<f64> {
        let rank = match role {
            Role::Renewable(at) if self.renewables_first => at,
            Role::Input(at) if self.renewables_first => self.renewables + at,
            Role::Segment(at, _) if self.renewables_first => self.renewables + self.converters + at,
            Role::Input(at) => at,
            Role::Segment(at, _) => self.converters + at + if at < self.own_generators { 0 } else { self.renewables },
            Role::Renewable(at) => self.converters + self.own_generators + at,
            Role::Sell(at) => return Some(-((1 + self.plant + self.markets - at) as f64)),
            Role::Buy(at) => 1 + self.plant + self.markets + at,
            _ => return None,
        };
        Some((1 + rank) as f64)
    }
}

/// What turns power into the quantity that storage conserves: a step's hours, or 1 under `per-period`.
pub fn flow_unit(system: &System, step: usize) -> f64 {
    if !system.storages.is_empty() && system.storages.iter().all(|storage| storage.per_period) {
        1.0
    } else {
        system.time.hours[step]
    }
}

/// For each store, its place in an order that owes nothing to names: the longest to empty first, then by its other
/// figures, and then by the demand at its node.
fn store_ranks(system: &System, layout: &Layout) -> Vec<usize> {
    let figures = |at: usize| {
        let store = &system.storages[at];
        let is_near = |bus: usize| layout.nodes[bus] == layout.nodes[store.site.bus];
        let demand = |weight: fn(usize) -> f64| {
            let loads = system.loads.iter().filter(|load| is_near(load.site.bus));
            let of_load =
                |load: &Load| (0..system.steps()).map(|step| weight(step) * load.demand_mw.at(step)).sum::<f64>();
            loads.map(of_load).sum::<f64>()
        };
        let plant = system.generators.iter().filter(|generator| is_near(generator.site.bus));
        [
            -store.energy_mwh / store.discharge_mw,
            -store.energy_mwh,
            -store.charge_mw,
            -store.charge_efficiency,
            -store.discharge_efficiency,
            store.initial_mwh,
            f64::from(store.ends_at_initial),
            // In single precision, so that the order of a sum cannot show.
            f64::from(-demand(|_| 1.0) as f32),
            f64::from(-demand(|step| jitter(step, 0)) as f32),
            f64::from(plant.map(|generator| generator.capacity_mw() * generator.units.len() as f64).sum::<f64>() as f32),
        ]
        .map(|figure| if figure.is_nan() { 0.0 } else { figure })
    };
    let figures: Vec<_> = (0..system.storages.len()).map(figures).collect();
    let mut order: Vec<usize> = (0..figures.len()).collect();
    order.sort_by(|&a, &b| figures[a].partial_cmp(&figures[b]).unwrap_or(std::cmp::Ordering::Equal));
    let mut ranks = vec![0; order.len()];
    order.into_iter().enumerate().for_each(|(rank, at)| ranks[at] = rank);
    ranks
}

/// Fixed for a step of a window and a `seed`, and from 0 to a quarter.
fn jitter(offset: usize, seed: u64) -> f64 {
    (xxhash_rust::xxh3::xxh3_64_with_seed(&offset.to_le_bytes(), seed) >> 44) as f64 / f64::from(1 << 22)
}

pub fn objectives(system: &System, layout: &Layout, window: Range<usize>) -> Ties {
    /// The most that a store's rank adds to its weight under [`STORED`].
    const STORE_ORDER: f64 = 1e-3;
    /// Wind and sun weigh so little under [`OUTPUT`] that they still come first after heavy losses on the way.
    const RENEWABLES: f64 = 0.01;
    let (steps, loads, ranks) = (window.len(), system.loads.len(), Ranks::new(system));
    let by_name = system.operation.sharing == Sharing::ByName;
    // Which store holds the energy decides who is short in the next window, so a name must not choose it.
    let store_ranks =
        (!by_name && system.storages.len() > 1 && system.time.is_rolling()).then(|| store_ranks(system, layout));
    let mut ties: Ties = std::array::from_fn(|_| vec![0.0; layout.columns(steps)]);
    for (block, &role) in layout.blocks.iter().enumerate() {
        let name = xxhash_rust::xxh3::xxh3_64(format!("{role:?}").as_bytes());
        for (offset, step) in window.clone().enumerate() {
            let own = jitter(offset, name);
            let (unit, hours) = (flow_unit(system, step), system.time.hours[step]);
            let mut set = |objective: usize, weight: f64| ties[objective][block * steps + offset] = weight;
            match role {
                Role::Served(at) if by_name => set(SERVICE, -(((steps - offset) * loads - at) as f64 + own) * unit),
                Role::Served(_) => set(SERVICE, -((steps - offset) as f64 + jitter(offset, 0)) * unit),
                Role::Charge(at) | Role::Discharge(at) => {
                    set(THROUGHPUT, system.storages[at].span(hours));
                    set(REST, (1.0 + at as f64 + own) * unit);
                }
                Role::Level(at) => {
                    let order = store_ranks.as_ref().map_or(0.0, |ranks| {
                        STORE_ORDER * (ranks[at] as f64 + jitter(offset, 1 + ranks[at] as u64)) / ranks.len() as f64
                    });
                    set(STORED, hours * (1.0 + order));
                    set(REST, own);
                }
                Role::Forward(_) | Role::Backward(_) | Role::On(_) => set(REST, (1.0 + own) * unit),
                Role::Renewable(at) if system.operation.renewables_first => {
                    set(OUTPUT, RENEWABLES * (1.0 + at as f64 + own) / system.renewables.len() as f64 * unit)
                }
                _ => set(OUTPUT, ranks.output(role).map_or(0.0, |rank| (rank + own) * unit)),
            }
        }
    }
    ties
}
