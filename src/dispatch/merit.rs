//! The merit order: on one node with nothing to couple the steps, take the cheapest offers until demand is met.
//!
//! Every load and sale starts fully served. Shedding it or selling less is then one more offer.

mod markets;

use std::ops::Range;

use super::layout::Role;
use super::schedule::Schedule;
use super::ties::Ranks;
use super::{Failure, SolverPath, sharing};
use crate::sample::Conditions;
use crate::scenario::System;
use crate::simd;

/// Steps worked at once, so that their traces stay in the fastest cache.
const BATCH: usize = 1024;
const ROUNDER: f64 = 6_755_399_441_055_744.0;

#[derive(Clone, Copy)]
struct Offer {
    role: Role,
    /// Orders offers of equal cost by the tie rule.
    rank: (usize, i64),
    /// In hundred-millionths, so that sums which differ only by rounding are equal.
    cost: f64,
}

pub struct MeritOrder<'a> {
    system: &'a System,
    offers: Vec<Offer>,
    /// What the offers taken so far leave to be met.
    remaining_mw: Vec<f64>,
    /// The markets on which it may pay to buy and sell at once.
    two_way_markets: Vec<usize>,
}

impl<'a> MeritOrder<'a> {
    pub fn new(system: &'a System) -> Self {
        let segments =
            system.generators.iter().enumerate().flat_map(|(at, generator)| {
                (0..generator.segments.len()).map(move |segment| Role::Segment(at, segment))
            });
        let markets = (0..system.markets.len()).flat_map(|at| [Role::Buy(at), Role::Sell(at)]);
        let roles = (0..system.renewables.len())
            .map(Role::Renewable)
            .chain(segments)
            .chain(markets)
            .chain((0..system.loads.len()).map(Role::Served));
        let ranks = Ranks::new(system);
        let rank = |role| match role {
            Role::Served(at) => (system.loads.len() - at, 0),
            Role::Segment(_, segment) => (0, (ranks.output(role).unwrap_or(0.0) as i64) << 24 | segment as i64),
            _ => (0, (ranks.output(role).unwrap_or(0.0).abs() as i64) << 24),
        };
        Self {
            system,
            offers: roles.map(|role| Offer { role, rank: rank(role), cost: 0.0 }).collect(),
            remaining_mw: vec![0.0; BATCH.min(system.steps())],
            two_way_markets: (0..system.markets.len()).filter(|&at| system.markets[at].may_pay_both_ways()).collect(),
        }
    }

    pub fn solve(&mut self, conditions: &Conditions, schedule: &mut Schedule) -> Result<SolverPath, Failure> {
        let steps = self.system.steps();
        let prices_vary = self.offers.iter().any(|offer| {
            rates(offer.role, conditions).iter().flatten().any(|(_, rates)| rates.as_constant().is_none())
        });
        let mut start = 0;
        while start < steps {
            if start == 0 || prices_vary {
                self.price(conditions, start);
                self.offers.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost).then(a.rank.cmp(&b.rank)));
            }
            let limit = (start + BATCH).min(steps);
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
            start = end;
        }
        Ok(SolverPath::MeritOrder)
    }

    fn price(&mut self, conditions: &Conditions, step: usize) {
        for offer in &mut self.offers {
            let cost: f64 =
                rates(offer.role, conditions).iter().flatten().map(|(sign, rates)| sign * rates.at(step)).sum();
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
        let load = |offer: &Offer| if let Role::Served(at) = offer.role { Some(at) } else { None };
        if !schedule.unserved_mw.iter().any(|mw| mw[steps.clone()].iter().fold(false, |any, &mw| any | (mw > 0.0))) {
            return;
        }
        for step in steps {
            if schedule.unserved_mw.iter().all(|mw| mw[step] == 0.0) {
                continue;
            }
            self.price(conditions, step);
            for alike in self.offers.chunk_by(|a, b| a.cost == b.cost) {
                let total = |traces: &[Vec<f64>]| alike.iter().filter_map(load).map(|at| traces[at][step]).sum::<f64>();
                let (unserved_mw, demand_mw) = (total(&schedule.unserved_mw), total(&conditions.demand_mw));
                for at in alike.iter().filter_map(load).filter(|_| 0.0 < unserved_mw && unserved_mw < demand_mw) {
                    schedule.unserved_mw[at][step] = unserved_mw * (conditions.demand_mw[at][step] / demand_mw);
                }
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
        closed: &[Role],
    ) -> Result<(), Failure> {
        let remaining = &mut self.remaining_mw[..steps.len()];
        remaining.fill(0.0);
        let sales = conditions.sell_limit_mw.iter().enumerate().filter(|&(at, _)| !closed.contains(&Role::Sell(at)));
        for demand in conditions.demand_mw.iter().chain(sales.map(|(_, limit_mw)| limit_mw)) {
            remaining.iter_mut().zip(&demand[steps.clone()]).for_each(|(remaining, mw)| *remaining += mw);
        }
        for (generator, up) in
            self.system.generators.iter().zip(&conditions.units_up).filter(|(generator, _)| generator.min_mw != 0.0)
        {
            remaining
                .iter_mut()
                .zip(&up[steps.clone()])
                .for_each(|(remaining, &up)| *remaining -= generator.min_mw * f64::from(up));
        }
        if remaining.iter().fold(false, |surplus, &mw| surplus | (mw < -1e-7)) {
            return Err(Failure::Infeasible);
        }
        for offer in &self.offers {
            let (limit, result) = match offer.role {
                Role::Renewable(at) => (&conditions.available_mw[at], &mut schedule.renewable_mw[at]),
                Role::Buy(at) | Role::Sell(at) if closed.contains(&offer.role) => {
                    let side = if offer.role == Role::Buy(at) { &mut schedule.buy_mw } else { &mut schedule.sell_mw };
                    side[at][steps.clone()].fill(0.0);
                    continue;
                }
                Role::Buy(at) => (&conditions.buy_limit_mw[at], &mut schedule.buy_mw[at]),
                Role::Served(at) => (&conditions.demand_mw[at], &mut schedule.unserved_mw[at]),
                Role::Sell(at) => {
                    let each = schedule.sell_mw[at][steps.clone()]
                        .iter_mut()
                        .zip(&conditions.sell_limit_mw[at][steps.clone()]);
                    each.zip(remaining.iter_mut())
                        .for_each(|((sold, &limit), remaining)| *sold = limit - take(remaining, limit));
                    continue;
                }
                Role::Segment(at, segment) => {
                    let (min_mw, max_mw) = (self.system.generators[at].min_mw, conditions.segment_mw[at][segment]);
                    let each = schedule.output_mw[at][steps.clone()]
                        .iter_mut()
                        .zip(&conditions.units_up[at][steps.clone()])
                        .zip(remaining.iter_mut());
                    // A convex cost brings the first segment first.
                    if segment == 0 {
                        each.for_each(|((output, &up), remaining)| {
                            *output = min_mw * f64::from(up) + take(remaining, (max_mw - min_mw) * f64::from(up))
                        });
                    } else {
                        each.for_each(|((output, &up), remaining)| *output += take(remaining, max_mw * f64::from(up)));
                    }
                    continue;
                }
                _ => continue,
            };
            let each = result[steps.clone()].iter_mut().zip(&limit[steps.clone()]).zip(remaining.iter_mut());
            each.for_each(|((result, &limit), remaining)| *result = take(remaining, limit));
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

/// The rates whose signed sum is an offer's cost.
fn rates(role: Role, conditions: &Conditions) -> [Option<(f64, &crate::sample::Rates)>; 2] {
    match role {
        Role::Renewable(at) => [Some((-1.0, &conditions.spill_cost[at])), None],
        Role::Segment(at, segment) => [Some((1.0, &conditions.segment_cost[at][segment])), None],
        Role::Buy(at) => [Some((1.0, &conditions.buy_price[at])), None],
        Role::Sell(at) => [Some((1.0, &conditions.sell_price[at])), None],
        Role::Served(at) => [Some((1.0, &conditions.price[at])), Some((1.0, &conditions.shortage_cost[at]))],
        _ => [None, None],
    }
}
