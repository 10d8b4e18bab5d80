//! Units that the dispatch and the ledger cannot tell apart are one offer. Its capacity comes straight from their
//! outages, so a fleet costs no more for being listed unit by unit.

use index_vec::IndexVec;

use super::offers::{Effect, Offer};
use super::take;
use crate::dispatch::Schedule;
use crate::model::{FleetId, Model, VariableId};
use crate::sample::Conditions;

/// Taking outages from a larger total would lose digits that a shortage is judged by.
const LARGEST_MW: f64 = 1e6;

struct Member {
    variable: VariableId,
    fleet: FleetId,
    unit_mw: f64,
}

/// Its first member's schedule holds the output of them all, until it is dealt out.
struct Pool {
    /// In the order in which they are taken.
    members: Vec<Member>,
    installed_mw: f64,
}

#[derive(Default)]
pub struct Pools {
    pools: Vec<Pool>,
    /// For each fleet in a pool: the pool, and the size of a unit.
    of_fleet: IndexVec<FleetId, Option<(usize, f64)>>,
    /// For each pool, in each step of the sample.
    pub available_mw: Vec<Vec<f64>>,
    is_dealt: bool,
}

impl Member {
    /// If the offer is a whole unit that runs from 0 to its capacity at one cost, and is down only when it has failed.
    fn of(model: &Model, offer: &Offer) -> Option<Self> {
        let Effect::Runs { curve, fleet, cap_mw: None, .. } = offer.effect else { return None };
        let (curve, entries) = (&model.curves[curve], &model.variables[offer.variable].entries);
        let is_plain = curve.exact.is_none() && curve.min_mw == 0.0;
        (is_plain && entries.iter().all(|entry| entry.rate.as_constant().is_some())).then(|| Self {
            variable: offer.variable,
            fleet,
            unit_mw: curve.capacity_mw(),
        })
    }

    fn installed_mw(&self, model: &Model) -> f64 {
        self.unit_mw * model.fleets[self.fleet].units.len() as f64
    }
}

impl Pools {
    /// Replaces each run of like offers by one, where no other offer can ever come between them.
    pub fn gather(model: &Model, offers: &mut Vec<Offer>, steps: usize) -> Self {
        offers.sort_by_key(|offer| offer.rank);
        let (mut pools, mut next) = (Vec::new(), 0);
        while let Some(first) = offers.get(next) {
            next += 1;
            let Some(member) = Member::of(model, first) else { continue };
            let (cost, entries) = (first.fixed_cost, &model.variables[first.variable].entries);
            let mut pool = Pool { installed_mw: member.installed_mw(model), members: vec![member] };
            for other in &offers[next..] {
                let own = Member::of(model, other);
                let is_curved = matches!(other.effect, Effect::Runs { .. }) && own.is_none();
                let is_like = |own: &Member| {
                    model.variables[own.variable].entries == *entries
                        && pool.installed_mw + own.installed_mw(model) <= LARGEST_MW
                };
                if let Some(own) = own.filter(is_like) {
                    pool.installed_mw += own.installed_mw(model);
                    pool.members.push(own);
                } else if is_curved || !other.rates.is_empty() || (other.fixed_cost - cost).abs() < 1e-6 {
                    break;
                }
            }
            if pool.members.len() > 1 {
                offers[next - 1].effect = Effect::Pooled(pools.len());
                offers.retain(|offer| pool.members[1..].iter().all(|member| member.variable != offer.variable));
                pools.push(pool);
            }
        }
        let mut of_fleet = index_vec::index_vec![None; model.fleets.len()];
        for (place, pool) in pools.iter().enumerate() {
            pool.members.iter().for_each(|member| of_fleet[member.fleet] = Some((place, member.unit_mw)));
        }
        Self { available_mw: vec![vec![0.0; steps]; pools.len()], pools, of_fleet, is_dealt: false }
    }

    /// Begins a sample.
    #[inline(always)]
    pub fn begin(&mut self, conditions: &Conditions, schedule: &mut Schedule) {
        if std::mem::take(&mut self.is_dealt) {
            let others = self.pools.iter().flat_map(|pool| &pool.members[1..]);
            others.for_each(|member| schedule.values[member.variable].fill(0.0));
        }
        if self.pools.is_empty() {
            return;
        }
        self.available_mw.iter_mut().zip(&self.pools).for_each(|(mw, pool)| mw.fill(pool.installed_mw));
        for outage in &conditions.outages {
            if let Some((pool, unit_mw)) = self.of_fleet[outage.fleet] {
                let down = self.available_mw[pool][outage.steps.clone()].iter_mut();
                down.for_each(|mw| *mw = if *mw > unit_mw { *mw - unit_mw } else { 0.0 });
            }
        }
    }

    /// Gives each member its own output.
    pub fn deal(&mut self, conditions: &Conditions, schedule: &mut Schedule) {
        if std::mem::replace(&mut self.is_dealt, true) {
            return;
        }
        for pool in &self.pools {
            let mut left_mw = schedule.values[pool.members[0].variable].clone();
            for member in &pool.members {
                let each = schedule.values[member.variable]
                    .iter_mut()
                    .zip(&mut left_mw)
                    .zip(&conditions.units_up[member.fleet]);
                each.for_each(|((mw, left_mw), &up)| *mw = take(left_mw, member.unit_mw * f64::from(up)));
            }
        }
    }
}
