//! A market that pays more for a sale than it asks for a purchase. One meter cannot do both at once, so a step in
//! which the merit order did is solved again with each side closed in turn.

use super::{DUST_MW, MeritOrder};
use crate::dispatch::layout::Role;
use crate::dispatch::{Failure, Schedule};
use crate::sample::Conditions;

impl MeritOrder<'_> {
    pub(super) fn trade_one_way(
        &mut self,
        conditions: &Conditions,
        schedule: &mut Schedule,
        step: usize,
    ) -> Result<(), Failure> {
        let Some(market) = self.trading_both_ways(schedule, step) else { return Ok(()) };
        self.price(conditions, step);
        let sides = |closed: &[Role], at| [Role::Buy(at), Role::Sell(at)].map(|side| [closed, &[side]].concat());
        // Depth first. Each open node lists the sides that it closes.
        let (mut open, mut best): (_, Option<([f64; 2], Vec<Role>)>) = (sides(&[], market).to_vec(), None);
        let mut nodes_left = self.system.settings.max_nodes.max(2);
        while let Some(closed) = open.pop() {
            nodes_left -= 1;
            if nodes_left < 0 {
                return Err(Failure::Limit);
            }
            if self.dispatch(conditions, schedule, step..step + 1, &closed).is_err() {
                continue;
            }
            let merit = [self.cost(conditions, schedule, step), schedule.unserved_mw.iter().map(|mw| mw[step]).sum()];
            if best.as_ref().is_some_and(|(least, _)| !is_better(merit, *least)) {
                continue;
            }
            match self.trading_both_ways(schedule, step) {
                Some(market) => open.extend(sides(&closed, market)),
                None => best = Some((merit, closed)),
            }
        }
        self.dispatch(conditions, schedule, step..step + 1, &best.ok_or(Failure::Infeasible)?.1)
    }

    fn trading_both_ways(&self, schedule: &Schedule, step: usize) -> Option<usize> {
        let mut markets = self.two_way_markets.iter().copied();
        markets.find(|&at| schedule.buy_mw[at][step].min(schedule.sell_mw[at][step]) > DUST_MW)
    }

    /// For an hour of `step`, apart from what no dispatch can change.
    fn cost(&self, conditions: &Conditions, schedule: &Schedule, step: usize) -> f64 {
        let taken_mw = |role| match role {
            Role::Renewable(at) => schedule.renewable_mw[at][step],
            Role::Buy(at) => schedule.buy_mw[at][step],
            Role::Sell(at) => -schedule.sell_mw[at][step],
            Role::Served(at) => schedule.unserved_mw[at][step],
            Role::Segment(at, segment) => {
                let (widths, up) = (&conditions.segment_mw[at], f64::from(conditions.units_up[at][step]));
                let beyond = schedule.output_mw[at][step] - up * widths[..segment].iter().sum::<f64>();
                (if segment == 0 { beyond } else { beyond.max(0.0) }).min(up * widths[segment])
            }
            _ => 0.0,
        };
        // An offer's cost is in hundred-millionths.
        self.offers.iter().map(|offer| offer.cost * 1e-8 * taken_mw(offer.role)).sum()
    }
}

/// By cost, and where that is the same, by unserved power.
fn is_better([cost, unserved_mw]: [f64; 2], [least_cost, least_mw]: [f64; 2]) -> bool {
    let rounding = 1e-9 + 1e-12 * cost.abs();
    cost < least_cost - rounding || (cost <= least_cost + rounding && unserved_mw < least_mw - DUST_MW)
}
