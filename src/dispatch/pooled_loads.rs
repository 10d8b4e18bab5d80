//! Under `unconstrained`, a grid whose branches fail has a load at each bus, and yet its islands shed them pro rata.
//! So a window has columns only for pools: the loads that each voltage source holds live. A feeder of hundreds of loads
//! is then dispatched about as fast as with one. The reference has no pools.

use std::ops::Range;

use super::schedule::Schedule;
use crate::model::{LoadId, LoadPool, Role};
use crate::sample::{Conditions, GridState};
use crate::scenario::{Sharing, System};

pub struct PooledLoads<'a> {
    system: &'a System,
}

impl<'a> PooledLoads<'a> {
    /// `None` if pools would not be fewer, or would change who goes short.
    pub fn new(system: &'a System) -> Option<Self> {
        let (model, pools) = (&system.model, Self { system });
        let has_response = pools.members().any(|load| model.has_response(load));
        // A link between two islands lets names choose between their loads.
        let goes_by_name = system.operation.sharing == Sharing::ByName
            && model.variables.iter().any(|variable| variable.role == Role::Transfer);
        (model.load_pools.len() < pools.members().count() && !has_response && !goes_by_name).then_some(pools)
    }

    pub fn members(&self) -> impl Iterator<Item = LoadId> + use<'a> {
        self.system.model.load_pools.iter().flat_map(|pool| pool.loads.iter().copied())
    }

    /// Gives `visit` each run of `window` with each load that is in `pool` then.
    fn for_each_load(
        &self,
        pool: &LoadPool,
        conditions: &Conditions,
        window: Range<usize>,
        mut visit: impl FnMut(Range<usize>, LoadId),
    ) {
        let loads = &self.system.model.loads;
        let is_split = |state: &GridState| state.is_split;
        for (steps, state) in conditions.stretches_apart(window, is_split) {
            // Where another of the case's islands is the one that is split, this pool is as it always is.
            let is_held =
                |state: &GridState| state.slacks.iter().any(|&slack| state.islands[slack] == state.islands[pool.bus]);
            match state.filter(|state| is_held(state) || state.dark[pool.bus]) {
                None => pool.loads.iter().for_each(|&load| visit(steps.clone(), load)),
                Some(state) if state.slacks.contains(&pool.bus) => {
                    let is_with = |&load: &LoadId| state.islands[loads[load].bus] == state.islands[pool.bus];
                    self.members().filter(is_with).for_each(|load| visit(steps.clone(), load))
                }
                Some(_) => {}
            }
        }
    }

    /// Adds a pool's demand in each step of `window` to `demand_mw`.
    pub fn add_demand(&self, pool: &LoadPool, conditions: &Conditions, window: Range<usize>, demand_mw: &mut [f64]) {
        self.for_each_load(pool, conditions, window.clone(), |steps, load| {
            let own = &conditions.profiles[self.system.model.loads[load].demand_mw][steps.clone()];
            demand_mw[steps.start - window.start..].iter_mut().zip(own).for_each(|(sum, mw)| *sum += mw);
        });
    }

    /// Gives each load of a pool its share of what the pool lacks. `shares` has that, over its demand, for `window`.
    pub fn deal(
        &self,
        pool: &LoadPool,
        conditions: &Conditions,
        window: Range<usize>,
        shares: &[f64],
        schedule: &mut Schedule,
    ) {
        let is_short = shares.iter().any(|&share| share > 0.0);
        self.for_each_load(pool, conditions, window.clone(), |steps, load| {
            let load = &self.system.model.loads[load];
            let unserved_mw = &mut schedule.values[load.served][steps.clone()];
            if !is_short {
                return unserved_mw.fill(0.0);
            }
            let each =
                conditions.profiles[load.demand_mw][steps.clone()].iter().zip(&shares[steps.start - window.start..]);
            unserved_mw
                .iter_mut()
                .zip(each)
                .for_each(|(unserved_mw, (demand_mw, share))| *unserved_mw = demand_mw * share);
        });
    }
}
