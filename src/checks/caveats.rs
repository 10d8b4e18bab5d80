//! What the user should know about a sample whose status is `ok`: mostly, that a rule of format 1 touched its result.

mod reach;

use self::reach::Reach;
use super::{LOST_LOAD_MW, Metric, Metrics};
use crate::dispatch::Schedule;
use crate::grid::Flows;
use crate::sample::{Conditions, Rates};
use crate::scenario::{Sharing, System};

/// Saved tallies count these by their place, so a new one goes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caveat {
    SharedByName,
    SpilledByName,
    EventAcrossWeights,
    SlackPastReactiveLimit,
}

impl Caveat {
    pub const ALL: [Self; 4] =
        [Self::SharedByName, Self::SpilledByName, Self::EventAcrossWeights, Self::SlackPastReactiveLimit];

    /// Ends the sentence "In N samples, ...".
    pub fn words(self) -> &'static str {
        match self {
            Self::SharedByName => {
                "the order of the loads' names could decide which of them went short, as format 1 has it: set \
                 `operation.sharing` to \"local\" or \"pro-rata\", or set `format = 2`"
            }
            Self::SpilledByName => {
                "wind or sun was spilled while other plant ran that may have cost the same, as format 1 takes plant by \
                 name: set `format = 2` to use wind and sun first"
            }
            Self::EventAcrossWeights => {
                "a loss-of-load event ran across a change of `time.weight`, and format 1 counts it once, at its first \
                 weight: set `time.periods`, or `format = 2`, to keep typical days apart"
            }
            Self::SlackPastReactiveLimit => {
                "a slack bus went outside its generators' reactive limits, which `grid.reactive_limits` cannot \
                 hold: the voltages rest on reactive power that is not there"
            }
        }
    }
}

/// Costs that are this close are the same to the dispatch.
const SAME_COST: f64 = 1e-7;

/// Looks for caveats in one sample after another.
pub struct Watch<'a> {
    system: &'a System,
    /// By [`Caveat`].
    found: [bool; Caveat::ALL.len()],
    reach: Reach<'a>,
}

impl<'a> Watch<'a> {
    pub fn new(system: &'a System) -> Self {
        Self { system, found: Default::default(), reach: Reach::new(system) }
    }

    pub fn caveats(&self) -> impl Iterator<Item = Caveat> + '_ {
        Caveat::ALL.into_iter().filter(|&caveat| self.found[caveat as usize])
    }

    /// Begins a sample.
    pub fn dispatch(&mut self, conditions: &Conditions, schedule: &Schedule, metrics: &Metrics) {
        let operation = self.system.operation;
        let is_short = [Metric::UnservedMwh, Metric::UnservedHeatMwh, Metric::UnservedOtherMwh]
            .iter()
            .any(|&metric| metrics[metric] > 0.0);
        let shares_by_name = operation.sharing == Sharing::ByName && !operation.is_sharing_stated;
        self.found = Default::default();
        self.found[Caveat::SharedByName as usize] =
            is_short && shares_by_name && self.could_share_otherwise(conditions, schedule);
        self.found[Caveat::SpilledByName as usize] = !operation.renewables_first
            && metrics[Metric::SpilledMwh] > 0.0
            && self.could_spill_less(conditions, schedule);
        self.found[Caveat::EventAcrossWeights as usize] = is_short && self.has_event_across_weights(schedule);
    }

    pub fn flows(&mut self, flows: &Flows) {
        self.found[Caveat::SlackPastReactiveLimit as usize] |= flows.slack_is_past_limit;
    }

    fn has_event_across_weights(&self, schedule: &Schedule) -> bool {
        let system = self.system;
        let is_short = |step: usize| {
            let mut loads = system.loads.iter().zip(&schedule.unserved_mw);
            loads.any(|(load, mw)| mw[step] > LOST_LOAD_MW && system.is_electric(load.site.bus))
        };
        system.time.joined_at.iter().any(|&step| is_short(step - 1) && is_short(step))
    }

    /// Whether a load that was served could have given its power to one that was not, at no cost.
    fn could_share_otherwise(&mut self, conditions: &Conditions, schedule: &Schedule) -> bool {
        let loads = &self.system.loads;
        let value = |at: usize, step| conditions.price[at].at(step) + conditions.shortage_cost[at].at(step);
        for (short, unserved_mw) in schedule.unserved_mw.iter().enumerate().filter(|_| loads.len() > 1) {
            for step in (0..unserved_mw.len()).filter(|&step| unserved_mw[step] > LOST_LOAD_MW) {
                let is_as_dear =
                    |other: usize| other != short && (value(other, step) - value(short, step)).abs() <= SAME_COST;
                if self.reach.is_lossless && !(0..loads.len()).any(is_as_dear) {
                    continue;
                }
                self.reach.towards(loads[short].site.bus, conditions, schedule, step);
                let could_give = |other: usize| {
                    conditions.demand_mw[other][step] - schedule.unserved_mw[other][step] > LOST_LOAD_MW
                        && self.reach.could_tie(loads[other].site.bus, value(other, step), value(short, step))
                };
                if (0..loads.len()).any(|other| loads[other].site.path != loads[short].site.path && could_give(other)) {
                    return true;
                }
            }
        }
        false
    }

    /// Whether spilled wind or sun could have taken the place of plant that format 1 ranks before it, at no cost.
    fn could_spill_less(&mut self, conditions: &Conditions, schedule: &Schedule) -> bool {
        let system = self.system;
        // Only plant that costs nothing or less can tie with wind, unless spilling is paid for.
        let is_paid_to_spill =
            conditions.spill_cost.iter().any(|cost| cost.as_constant().is_none_or(|cost| cost < 0.0));
        let may_tie = |cost: &Rates| is_paid_to_spill || cost.as_constant().is_none_or(|cost| cost <= SAME_COST);
        let generators = || {
            let is_own = |&at: &usize| system.generators[at].case.is_none();
            (0..system.generators.len()).filter(is_own).filter(|&at| may_tie(&conditions.segment_cost[at][0]))
        };
        if generators().next().is_none() && system.converters.is_empty() {
            return false;
        }
        for (at, plant) in system.renewables.iter().enumerate() {
            let spilled_mw = |step: usize| conditions.available_mw[at][step] - schedule.renewable_mw[at][step];
            for step in (0..system.steps()).filter(|&step| spilled_mw(step) > LOST_LOAD_MW) {
                self.reach.away_from(plant.site.bus, conditions, schedule, step);
                let ties = |bus: usize, cost: f64| self.reach.could_tie(bus, -conditions.spill_cost[at].at(step), cost);
                let generator_ties = |other: usize| {
                    let generator = &system.generators[other];
                    let must_run = if generator.committed { 0 } else { conditions.units_up[other][step] };
                    schedule.output_mw[other][step] - generator.min_mw * f64::from(must_run) > LOST_LOAD_MW
                        && ties(generator.site.bus, conditions.segment_cost[other][0].at(step))
                };
                // A purchase comes after wind in either format, but not one that a converter turns into electricity.
                let fuel_ties = |market: usize| {
                    let bus = system.markets[market].site.bus;
                    system.buses[bus].carrier != system.buses[plant.site.bus].carrier
                        && schedule.buy_mw[market][step] > LOST_LOAD_MW
                        && conditions.buy_price[market].at(step) <= SAME_COST
                        && ties(bus, conditions.buy_price[market].at(step))
                };
                if generators().any(generator_ties) || (0..system.markets.len()).any(fuel_ties) {
                    return true;
                }
            }
        }
        false
    }
}
