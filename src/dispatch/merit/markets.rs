//! A market that pays more for a sale than it asks for a purchase. One meter cannot do both at once, so a step in
//! which the merit order did is solved again with each side closed in turn.

use super::offers::{Effect, Offer};
use super::{DUST_MW, MeritOrder};
use crate::dispatch::{Failure, Schedule};
use crate::model::{OneWay, VariableId};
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
        let sides = |closed: &[VariableId], market: OneWay| {
            [market.first, market.second].map(|side| [closed, &[side]].concat())
        };
        // Depth first. Each open node lists the sides that it closes.
        let (mut open, mut best): (_, Option<([f64; 2], Vec<VariableId>)>) = (sides(&[], market).to_vec(), None);
        let mut nodes_left = self.system.settings.max_nodes.max(2);
        while let Some(closed) = open.pop() {
            nodes_left -= 1;
            if nodes_left < 0 {
                return Err(Failure::Limit);
            }
            if self.dispatch(conditions, schedule, step..step + 1, &closed).is_err() {
                continue;
            }
            let unserved_mw = self.system.model.loads.iter().map(|load| schedule.unserved_mw(load, step)).sum();
            let merit = [self.cost(conditions, schedule, step), unserved_mw];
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

    fn trading_both_ways(&self, schedule: &Schedule, step: usize) -> Option<OneWay> {
        let mut markets = self.two_way_markets.iter().copied();
        markets.find(|market| schedule.values[market.first][step].min(schedule.values[market.second][step]) > DUST_MW)
    }

    /// For an hour of `step`, apart from what no dispatch can change.
    fn cost(&self, conditions: &Conditions, schedule: &Schedule, step: usize) -> f64 {
        let taken_mw = |offer: &Offer| {
            let kept = schedule.values[offer.variable][step];
            match offer.effect {
                Effect::Supplies(_) | Effect::Sheds(_) | Effect::Pooled(_) => kept,
                Effect::SellsLess(_) => -kept,
                Effect::Runs { curve, piece, fleet, .. } => {
                    let (cut, up) = (&conditions.curves[curve], f64::from(conditions.units_up[fleet][step]));
                    let beyond = kept - up * cut.start_mw(piece);
                    (if piece == 0 { beyond } else { beyond.max(0.0) }).min(up * cut.pieces[piece].max_mw)
                }
            }
        };
        // An offer's cost is in hundred-millionths.
        self.offers.iter().map(|offer| offer.cost * 1e-8 * taken_mw(offer)).sum()
    }
}

/// By cost, and where that is the same, by unserved power.
fn is_better([cost, unserved_mw]: [f64; 2], [least_cost, least_mw]: [f64; 2]) -> bool {
    let rounding = 1e-9 + 1e-12 * cost.abs();
    cost < least_cost - rounding || (cost <= least_cost + rounding && unserved_mw < least_mw - DUST_MW)
}
