//! The tie rule that every solver path shares: objectives that choose, in turn, among the equally profitable optima.
//!
//! Ranks stand in for a strict order. In a lossless network any weights in the right order give the same optimum, and
//! elsewhere a small fixed jitter leaves only one.

use std::ops::Range;

use super::layout::{Layout, Role};
use crate::scenario::System;

/// Earlier steps, then loads by name, are served first.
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
            converters,
            own_generators,
            renewables,
            plant: converters + system.generators.len() + renewables,
            markets: system.markets.len(),
        }
    }

    pub fn output(&self, role: Role) -> Option<f64> {
        let rank = match role {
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

pub fn objectives(system: &System, layout: &Layout, window: Range<usize>) -> Ties {
    let (steps, loads, ranks) = (window.len(), system.loads.len(), Ranks::new(system));
    let mut ties: Ties = std::array::from_fn(|_| vec![0.0; layout.columns(steps)]);
    for (block, &role) in layout.blocks.iter().enumerate() {
        let name = xxhash_rust::xxh3::xxh3_64(format!("{role:?}").as_bytes());
        for (offset, step) in window.clone().enumerate() {
            let jitter =
                (xxhash_rust::xxh3::xxh3_64_with_seed(&offset.to_le_bytes(), name) >> 44) as f64 / f64::from(1 << 22);
            let (unit, hours) = (flow_unit(system, step), system.time.hours[step]);
            let mut set = |objective: usize, weight: f64| ties[objective][block * steps + offset] = weight;
            match role {
                Role::Served(at) => set(SERVICE, -(((steps - offset) * loads - at) as f64 + jitter) * unit),
                Role::Charge(at) | Role::Discharge(at) => {
                    set(THROUGHPUT, system.storages[at].span(hours));
                    set(REST, (1.0 + at as f64 + jitter) * unit);
                }
                Role::Level(_) => {
                    set(STORED, hours);
                    set(REST, jitter);
                }
                Role::Forward(_) | Role::Backward(_) | Role::On(_) => set(REST, (1.0 + jitter) * unit),
                _ => set(OUTPUT, ranks.output(role).map_or(0.0, |rank| (rank + jitter) * unit)),
            }
        }
    }
    ties
}
