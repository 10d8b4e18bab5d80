//! What the user should know about a sample whose status is `ok`: mostly, that a rule of format 1 touched its result.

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
                "the order of the loads' names chose which of them went short, as format 1 has it: set \
                 `operation.sharing` to \"local\" or \"pro-rata\", or set `format = 2`"
            }
            Self::SpilledByName => {
                "wind or sun was spilled while other plant of the same cost ran, as format 1 takes plant by name: \
                 set `format = 2` to use wind and sun first"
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
    /// For each bus. A grid's limits are left out, so its islands are the nodes.
    nodes: Vec<usize>,
    /// For each node, the MW that reach one chosen node for each MW sent; 0 if none can.
    reach: Vec<f64>,
}

impl<'a> Watch<'a> {
    pub fn new(system: &'a System) -> Self {
        let mut nodes = system.grid.as_ref().map(|grid| grid.case.islands()).unwrap_or_default();
        nodes.extend(nodes.len()..system.buses.len());
        Self { system, found: Default::default(), reach: vec![0.0; nodes.len()], nodes }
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
                self.find_reach(loads[short].site.bus, true, conditions, schedule, step);
                let could_give = |other: usize| {
                    let reach = self.reach[self.nodes[loads[other].site.bus]];
                    reach > 0.0
                        && conditions.demand_mw[other][step] - schedule.unserved_mw[other][step] > LOST_LOAD_MW
                        && (value(other, step) - reach * value(short, step)).abs() <= SAME_COST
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
        for (at, plant) in system.renewables.iter().enumerate() {
            let spill_cost = &conditions.spill_cost[at];
            let may_tie = |cost: &Rates| {
                cost.as_constant().zip(spill_cost.as_constant()).is_none_or(|(a, b)| (a + b).abs() <= SAME_COST)
            };
            let own_generators = system.generators.iter().enumerate().filter(|(_, generator)| generator.case.is_none());
            for (other, generator) in own_generators.filter(|&(other, _)| may_tie(&conditions.segment_cost[other][0])) {
                let (on, output_mw) = (schedule.units_on(other, conditions), &schedule.output_mw[other]);
                for step in 0..system.steps() {
                    if conditions.available_mw[at][step] - schedule.renewable_mw[at][step] > LOST_LOAD_MW
                        && output_mw[step] - generator.min_mw * f64::from(on[step]) > LOST_LOAD_MW
                        && (conditions.segment_cost[other][0].at(step) + spill_cost.at(step)).abs() <= SAME_COST
                    {
                        self.find_reach(plant.site.bus, false, conditions, schedule, step);
                        if self.reach[self.nodes[generator.site.bus]] > 0.0 {
                            return true;
                        }
                    }
                }
            }
        }
        false
    }

    /// Fills `reach`, for power sent towards `bus` or away from it, over the room that the links have left in `step`.
    fn find_reach(&mut self, bus: usize, is_towards: bool, conditions: &Conditions, schedule: &Schedule, step: usize) {
        self.reach.fill(0.0);
        self.reach[self.nodes[bus]] = 1.0;
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (at, link) in self.system.links.iter().enumerate() {
                let (capacity_mw, flow_mw) = (conditions.link_capacity_mw[at][step], schedule.flow_mw[at][step]);
                let back_mw = if link.two_way { capacity_mw } else { 0.0 };
                for (from, to, sent_mw, most_mw) in
                    [(link.from, link.to, flow_mw, capacity_mw), (link.to, link.from, -flow_mw, back_mw)]
                {
                    // Sending less the other way also saves that flow's losses.
                    let gain = if sent_mw < -LOST_LOAD_MW { link.efficiency.recip() } else { link.efficiency };
                    let [known, new] = if is_towards { [to, from] } else { [from, to] }.map(|bus| self.nodes[bus]);
                    if sent_mw < most_mw - LOST_LOAD_MW && self.reach[known] > 0.0 && self.reach[new] == 0.0 {
                        self.reach[new] = self.reach[known] * gain;
                        has_grown = true;
                    }
                }
            }
        }
    }
}
