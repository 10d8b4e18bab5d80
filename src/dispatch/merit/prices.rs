//! On one node, the marginal price is the cost of the first offer that is not used up.

use std::ops::Range;

use super::MeritOrder;
use super::offers::Effect;
use crate::dispatch::prices::{PROBE_MW, of_scarcity};
use crate::dispatch::schedule::Schedule;
use crate::sample::Conditions;

impl MeritOrder<'_> {
    /// The offers must be in their order for all of `steps`.
    pub(super) fn find_prices(&mut self, conditions: &Conditions, schedule: &mut Schedule, steps: Range<usize>) {
        let model = &self.system.model;
        let (loads, prices): (Vec<_>, _) = (model.loads.iter().collect(), &mut schedule.prices[model.price_probes[0]]);
        self.fill_remaining(conditions, steps.clone(), &[]);
        for step in steps.clone() {
            if self.prices_vary {
                self.price(conditions, step);
            }
            let mut remaining_mw = self.remaining_mw[step - steps.start] + PROBE_MW;
            let marginal = self.offers.iter().find(|offer| {
                remaining_mw -= self.room_mw(offer.effect, conditions, step);
                remaining_mw <= 0.0
            });
            let (cost, scarcity) =
                (marginal.map(|offer| offer.cost / 1e8), of_scarcity(model, conditions, &loads, step));
            prices[step] = cost.filter(|&cost| loads.is_empty() || cost < scarcity).unwrap_or(scarcity);
        }
    }

    /// The most that can be taken of an offer.
    fn room_mw(&self, effect: Effect, conditions: &Conditions, step: usize) -> f64 {
        match effect {
            Effect::Supplies(limit) | Effect::SellsLess(limit) | Effect::Sheds(limit) => {
                conditions.profiles[limit][step]
            }
            Effect::Pooled(pool) => self.pools.available_mw[pool][step],
            Effect::Runs { curve, piece, fleet, cap_mw } => {
                let cap_mw = cap_mw.map_or(f64::INFINITY, |cap_mw| conditions.profiles[cap_mw][step]);
                let (least, most) =
                    conditions.curves[curve].range(piece, self.system.model.curves[curve].min_mw, cap_mw);
                (most - least) * f64::from(conditions.units_up[fleet][step])
            }
        }
    }
}
