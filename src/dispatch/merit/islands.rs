//! Steps in which outages have split the grid. Each live island has a merit order of its own.

use std::ops::Range;

use super::MeritOrder;
use super::offers::{Effect, Offer};
use super::pools::Pools;
use crate::dispatch::{Failure, Schedule};
use crate::model::VariableId;
use crate::sample::{Conditions, GridState};

impl MeritOrder<'_> {
    pub(super) fn solve_islands(
        &self,
        state: &GridState,
        conditions: &Conditions,
        schedule: &mut Schedule,
        steps: Range<usize>,
    ) -> Result<(), Failure> {
        let bus_of = |variable: VariableId| self.system.model.variables[variable].injections[0].bus;
        for offer in self.offers.iter().filter(|offer| state.is_dark(bus_of(offer.variable))) {
            let results = &mut schedule.values[offer.variable][steps.clone()];
            match offer.effect {
                Effect::Sheds(demand) => results.copy_from_slice(&conditions.profiles[demand][steps.clone()]),
                Effect::Supplies(_) | Effect::SellsLess(_) | Effect::Runs { .. } | Effect::Pooled(_) => {
                    results.fill(0.0)
                }
            }
        }
        self.rejections.iter().for_each(|&rejection| schedule.values[rejection][steps.clone()].fill(0.0));
        // An offer may also be off the grid, or on one of the case's islands that is still whole.
        let island_of = |variable: VariableId| state.islands.get(bus_of(variable)).copied();
        let live = self.offers.iter().filter(|offer| !state.is_dark(bus_of(offer.variable)));
        for island in live.map(|offer| island_of(offer.variable)).collect::<std::collections::BTreeSet<_>>() {
            let offers: Vec<Offer> =
                self.offers.iter().filter(|own| island_of(own.variable) == island).cloned().collect();
            let mut own = Self::of(self.system, offers, Pools::default());
            own.rejections.retain(|&rejection| island_of(rejection) == island);
            own.two_way_markets.retain(|market| island_of(market.first) == island);
            own.solve_steps(conditions, schedule, steps.clone())?;
        }
        Ok(())
    }
}
