//! The merit order: on one node with nothing to couple the steps, take the cheapest offers until demand is met.
//!
//! Every load and sale starts fully served. Shedding it or selling less is then one more offer.

mod islands;
mod markets;
mod offers;
mod pools;
mod prices;

use std::ops::Range;

use self::offers::{Effect, Offer};
use self::pools::Pools;
use super::path::Refusal;
use super::schedule::Schedule;
use super::{Failure, SolverPath, sharing};
use crate::model::{FleetId, OneWay, ProfileId, Role, VariableId};
use crate::sample::Conditions;
use crate::scenario::System;
use crate::simd;

/// Steps worked at once, so that their traces stay in the fastest cache.
const BATCH: usize = 1024;
const ROUNDER: f64 = 6_755_399_441_055_744.0;

pub struct MeritOrder<'a> {
    system: &'a System,
    offers: Vec<Offer>,
    pools: Pools,
    /// Each load and sale, with the most that it takes.
    demands: Vec<(VariableId, ProfileId)>,
    /// The least output of each unit that must give any, with its fleet and its cap.
    minimums: Vec<(f64, FleetId, Option<ProfileId>)>,
    /// The variables that take what those leave over, in turn, while a branch is out.
    rejections: Vec<VariableId>,
    /// What the offers taken so far leave to be met.
    remaining_mw: Vec<f64>,
    /// The markets on which it may pay to buy and sell at once.
    two_way_markets: Vec<OneWay>,
    prices_vary: bool,
}

impl<'a> MeritOrder<'a> {
    pub fn compile(system: &'a System) -> Result<Self, Refusal> {
        let mut offers = offers::compile(system, false)?;
        // A power flow needs each unit's own output.
        let is_pooled = system.grid.is_none();
        let pools =
            if is_pooled { Pools::gather(&system.model, &mut offers, system.steps()) } else { Pools::default() };
        Ok(Self::of(system, offers, pools))
    }

    /// As if the links could carry anything. It leaves their flows alone.
    pub fn compile_as_one_node(system: &'a System) -> Result<Self, Refusal> {
        Ok(Self::of(system, offers::compile(system, true)?, Pools::default()))
    }

    fn of(system: &'a System, offers: Vec<Offer>, pools: Pools) -> Self {
        let (mut demands, mut minimums) = (Vec::new(), Vec::new());
        for offer in &offers {
            match offer.effect {
                Effect::Sheds(most) | Effect::SellsLess(most) => demands.push((offer.variable, most)),
                Effect::Runs { curve, piece, fleet, cap_mw } => {
                    let min_mw = system.model.curves[curve].min_mw;
                    minimums.extend((piece == 0 && min_mw != 0.0).then_some((min_mw, fleet, cap_mw)));
                }
                Effect::Supplies(_) | Effect::Pooled(_) => {}
            }
        }
        let variables = &system.model.variables;
        Self {
            system,
            rejections: variables.indices().filter(|&id| variables[id].role == Role::Rejection).collect(),
            pools,
            demands,
            minimums,
            prices_vary: offers.iter().any(|offer| !offer.rates.is_empty()),
            offers,
            remaining_mw: vec![0.0; BATCH.min(system.steps())],
            two_way_markets: system.model.one_ways().filter(|pair| pair.needs_binary).copied().collect(),
        }
    }

    pub fn solve(&mut self, conditions: &Conditions, schedule: &mut Schedule) -> Result<SolverPath, Failure> {
        simd::widest(
            #[inline(always)]
            || self.pools.begin(conditions, schedule),
        );
        for (steps, state) in conditions.stretches_apart(0..self.system.steps(), |state| state.is_split) {
            match state {
                Some(state) => self.solve_islands(state, conditions, schedule, steps)?,
                None => self.solve_steps(conditions, schedule, steps)?,
            }
        }
        Ok(SolverPath::MeritOrder)
    }

    /// With all its offers on one node.
    pub fn solve_steps(
        &mut self,
        conditions: &Conditions,
        schedule: &mut Schedule,
        steps: Range<usize>,
    ) -> Result<(), Failure> {
        let (mut start, prices_vary) = (steps.start, self.prices_vary);
        while start < steps.end {
            if start == steps.start || prices_vary {
                self.price(conditions, start);
                self.offers.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost).then(a.rank.cmp(&b.rank)));
            }
            let limit = (start + BATCH).min(steps.end);
            let end = if prices_vary {
                (start + 1..limit).find(|&step| !self.keeps_order(conditions, step)).unwrap_or(limit)
            } else {
                limit
            };
            simd::widest(
                #[inline(always)]
                || self.dispatch(conditions, schedule, start..end, &[]),
            )?;
            if !self.two_way_markets.is_empty() {
                (start..end).try_for_each(|step| self.trade_one_way(conditions, schedule, step))?;
            }
            if sharing::applies(self.system) {
                self.share(conditions, schedule, start..end);
            }
            if self.system.operation.has_prices {
                self.find_prices(conditions, schedule, start..end);
            }
            start = end;
        }
        Ok(())
    }

    /// After a solve, a pool's first unit holds the output of them all. This gives each its own.
    pub fn deal_pools(&mut self, conditions: &Conditions, schedule: &mut Schedule) {
        self.pools.deal(conditions, schedule);
    }

    fn price(&mut self, conditions: &Conditions, step: usize) {
        for offer in &mut self.offers {
            let mut cost = offer.fixed_cost;
            offer.rates.iter().for_each(|&(factor, rate)| cost += factor * conditions.profiles[rate][step]);
            if let Effect::Runs { curve, piece, .. } = offer.effect {
                cost += conditions.curves[curve].pieces[piece].cost;
            }
            // Adding and taking away 1.5 × 2⁵² rounds to a whole number, with no call to the maths library.
            offer.cost = (cost * 1e8 + ROUNDER) - ROUNDER;
        }
    }

    fn keeps_order(&mut self, conditions: &Conditions, step: usize) -> bool {
        self.price(conditions, step);
        self.offers.is_sorted_by(|a, b| (a.cost, a.rank) <= (b.cost, b.rank))
    }

    /// On one node, loads of the same cost lose equal shares of their demand.
    fn share(&mut self, conditions: &Conditions, schedule: &mut Schedule, steps: Range<usize>) {
        let loads = &self.system.model.loads;
        let is_short = |mw: &[f64]| mw.iter().fold(false, |any, &mw| any | (mw > 0.0));
        if !loads.iter().any(|load| is_short(&schedule.values[load.served][steps.clone()])) {
            return;
        }
        for step in steps {
            if loads.iter().all(|load| schedule.values[load.served][step] == 0.0) {
                continue;
            }
            self.price(conditions, step);
            let with_demand = |offer: &Offer| match offer.effect {
                Effect::Sheds(demand) => Some((offer.variable, conditions.profiles[demand][step])),
                Effect::Supplies(_) | Effect::SellsLess(_) | Effect::Runs { .. } | Effect::Pooled(_) => None,
            };
            for alike in self.offers.chunk_by(|a, b| a.cost == b.cost) {
                let each = || alike.iter().filter_map(with_demand);
                let unserved_mw: f64 = each().map(|(load, _)| schedule.values[load][step]).sum();
                let demand_mw: f64 = each().map(|(_, mw)| mw).sum();
                for (load, mw) in each().filter(|_| 0.0 < unserved_mw && unserved_mw < demand_mw) {
                    schedule.values[load][step] = unserved_mw * (mw / demand_mw);
                }
            }
        }
    }

    /// What must be met with every load served, every sale made, and every unit at its minimum.
    #[inline(always)]
    fn fill_remaining(&mut self, conditions: &Conditions, steps: Range<usize>, closed: &[VariableId]) {
        let remaining = &mut self.remaining_mw[..steps.len()];
        remaining.fill(0.0);
        for &(variable, demand) in &self.demands {
            if !closed.contains(&variable) {
                let each = remaining.iter_mut().zip(&conditions.profiles[demand][steps.clone()]);
                each.for_each(|(remaining, mw)| *remaining += mw);
            }
        }
        for &(min_mw, fleet, cap_mw) in &self.minimums {
            let each = remaining.iter_mut().zip(&conditions.units_up[fleet][steps.clone()]);
            match cap_mw {
                None => each.for_each(|(remaining, &up)| *remaining -= min_mw * f64::from(up)),
                Some(cap_mw) => each
                    .zip(&conditions.profiles[cap_mw][steps.clone()])
                    .for_each(|((remaining, &up), &cap_mw)| *remaining -= min_mw.min(cap_mw) * f64::from(up)),
            }
        }
    }

    /// `closed` lists the sides of markets that may not trade.
    #[inline(always)]
    fn dispatch(
        &mut self,
        conditions: &Conditions,
        schedule: &mut Schedule,
        steps: Range<usize>,
        closed: &[VariableId],
    ) -> Result<(), Failure> {
        self.fill_remaining(conditions, steps.clone(), closed);
        let remaining = &mut self.remaining_mw[..steps.len()];
        for &rejection in &self.rejections {
            let most = self.system.model.variables[rejection].upper;
            for (step, remaining) in steps.clone().zip(remaining.iter_mut()) {
                let rejected_mw = take(&mut -*remaining, conditions.at(most, step));
                (schedule.values[rejection][step], *remaining) = (rejected_mw, *remaining + rejected_mw);
            }
        }
        if remaining.iter().fold(false, |surplus, &mw| surplus | (mw < -1e-7)) {
            return Err(Failure::Infeasible);
        }
        for offer in &self.offers {
            let results = &mut schedule.values[offer.variable][steps.clone()];
            if closed.contains(&offer.variable) {
                results.fill(0.0);
                continue;
            }
            let (each, values) = (results.iter_mut().zip(remaining.iter_mut()), |profile: ProfileId| {
                &conditions.profiles[profile][steps.clone()]
            });
            match offer.effect {
                Effect::Supplies(limit) | Effect::Sheds(limit) => {
                    each.zip(values(limit)).for_each(|((result, remaining), &limit)| *result = take(remaining, limit))
                }
                Effect::Pooled(pool) => each
                    .zip(&self.pools.available_mw[pool][steps.clone()])
                    .for_each(|((output, remaining), &limit)| *output = take(remaining, limit)),
                Effect::SellsLess(limit) => each
                    .zip(values(limit))
                    .for_each(|((sold, remaining), &limit)| *sold = limit - take(remaining, limit)),
                Effect::Runs { curve, piece, fleet, cap_mw } => {
                    let (cut, min_mw) = (&conditions.curves[curve], self.system.model.curves[curve].min_mw);
                    let (each, max_mw) =
                        (each.zip(&conditions.units_up[fleet][steps.clone()]), cut.pieces[piece].max_mw);
                    // A convex cost brings the first piece first.
                    match (cap_mw, piece) {
                        (None, 0) => each.for_each(|((output, remaining), &up)| {
                            *output = min_mw * f64::from(up) + take(remaining, (max_mw - min_mw) * f64::from(up))
                        }),
                        (None, _) => each
                            .for_each(|((output, remaining), &up)| *output += take(remaining, max_mw * f64::from(up))),
                        (Some(cap_mw), _) => {
                            each.zip(values(cap_mw)).for_each(|(((output, remaining), &up), &cap_mw)| {
                                let (least, most) = cut.range(piece, min_mw, cap_mw);
                                let earlier = if piece == 0 { least * f64::from(up) } else { *output };
                                *output = earlier + take(remaining, (most - least) * f64::from(up));
                            })
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

/// Rounding must not pass for a shortage, so what is left below this is nothing.
const DUST_MW: f64 = 1e-9;

#[inline(always)]
fn take(remaining: &mut f64, limit: f64) -> f64 {
    let wanted = if *remaining > DUST_MW { *remaining } else { 0.0 };
    let taken = if wanted < limit { wanted } else { limit };
    *remaining -= taken;
    taken
}
