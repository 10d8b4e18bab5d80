//! What the user should know about a sample whose status is `ok`: mostly, that a rule of format 1 touched its result.

mod loops;
mod reach;

use self::loops::Loops;
use self::reach::Reach;
use super::LOST_LOAD_MW;
use crate::dispatch::Schedule;
use crate::grid::Flows;
use crate::model::{
    Amount, Load, Metric, Metrics, OnGrid, Policy, Role, Running, Source, Supply, Variable, VariableId,
};
use crate::sample::Conditions;
use crate::scenario::{Sharing, System};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Caveat {
    SharedByName,
    SpilledByName,
    EventAcrossWeights,
    SlackPastReactiveLimit,
    LoopOfLinks,
    SearchCutShort,
    ArrearsPastDemand,
    OutputRejected,
    PartlyShedCustomers,
    ForcedStop,
    RoughPrices,
    PriceOfDebt,
    StoreSpentOnReserve,
}

impl Caveat {
    pub const ALL: [Self; 13] = [
        Self::SharedByName,
        Self::SpilledByName,
        Self::EventAcrossWeights,
        Self::SlackPastReactiveLimit,
        Self::LoopOfLinks,
        Self::SearchCutShort,
        Self::ArrearsPastDemand,
        Self::OutputRejected,
        Self::PartlyShedCustomers,
        Self::ForcedStop,
        Self::RoughPrices,
        Self::PriceOfDebt,
        Self::StoreSpentOnReserve,
    ];

    /// What a folder counts it under.
    pub fn name(self) -> &'static str {
        match self {
            Self::SharedByName => "shared_by_name",
            Self::SpilledByName => "spilled_by_name",
            Self::EventAcrossWeights => "event_across_weights",
            Self::SlackPastReactiveLimit => "slack_past_reactive_limit",
            Self::LoopOfLinks => "loop_of_links",
            Self::SearchCutShort => "search_cut_short",
            Self::ArrearsPastDemand => "arrears_past_demand",
            Self::OutputRejected => "output_rejected",
            Self::PartlyShedCustomers => "partly_shed_customers",
            Self::ForcedStop => "forced_stop",
            Self::RoughPrices => "rough_prices",
            Self::PriceOfDebt => "price_of_debt",
            Self::StoreSpentOnReserve => "store_spent_on_reserve",
        }
    }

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
            Self::LoopOfLinks => {
                "power was sent round a loop of links, which burns a surplus as losses and hides it from the spill: if \
                 two links are one line's two directions, write one link with `reverse_capacity_mw`"
            }
            Self::SearchCutShort => {
                "a search ran out of nodes or time, and kept a dispatch that sheds no more than its bound but may earn \
                 less than the gap allows: see `profit_gap`, and raise `campaign.max_nodes` or \
                 `campaign.max_solve_seconds`"
            }
            Self::ArrearsPastDemand => {
                "demand response could not pay back, and its debt of many steps counts as lost in the one where it fell \
                 due: the energy is right, but the hours of lost load are too few, and the peak is more than the demand"
            }
            Self::OutputRejected => {
                "plant that could not be turned down, or a negative load, had nowhere to send its power, as when an \
                 outage cuts it off: the surplus was thrown away, and is `rejected_mw` in the detail. A real unit might trip"
            }
            Self::PartlyShedCustomers => {
                "a load lost only part of its demand, and SAIFI and SAIDI count all its customers as interrupted: if \
                 such a shortage would cut off only some of them, both are too high"
            }
            Self::ForcedStop => {
                "a committed unit's minimum had nowhere to go, so it was stopped or kept from starting, whatever its \
                 ramp and its minimum up time: in the detail, `on` is then below `committed`"
            }
            Self::RoughPrices => {
                "load was served ahead of a reserve that was worth more, and prices in those windows can miss part of \
                 what more load would do to the reserve: to avoid that, lower the reserve's `shortage_cost`"
            }
            Self::PriceOfDebt => {
                "demand was put off past a window's end. The window cannot see what repaying will cost, and prices it \
                 near lost load, so prices there are too high: let the windows overlap by `payback_h`"
            }
            Self::StoreSpentOnReserve => {
                "load was lost for want of stored energy, which an earlier window may have spent to hold a reserve, as \
                 it could not see the shortage: set `time.keep` further below `time.window`, or compare with no reserve"
            }
        }
    }
}

/// Costs that are this close are the same to the dispatch.
const SAME_COST: f64 = 1e-7;

/// Looks for caveats in one sample after another.
pub struct Watch<'a> {
    system: &'a System,
    found: Vec<Caveat>,
    reach: Reach<'a>,
    loops: Loops,
    rejections: Vec<VariableId>,
}

impl<'a> Watch<'a> {
    pub fn new(system: &'a System) -> Self {
        let variables = &system.model.variables;
        let is_rejection = |own: &Variable| own.role == Role::Rejection && !matches!(own.on_grid, OnGrid::Nothing);
        let rejections = variables.indices().filter(|&id| is_rejection(&variables[id])).collect();
        Self { system, found: Default::default(), reach: Reach::new(system), loops: Loops::new(system), rejections }
    }

    pub fn note(&mut self, caveat: Caveat) {
        self.found.extend((!self.found.contains(&caveat)).then_some(caveat));
    }

    pub fn caveats(&self) -> &[Caveat] {
        &self.found
    }

    /// Begins a sample.
    pub fn dispatch(&mut self, conditions: &Conditions, schedule: &Schedule, metrics: &Metrics) {
        let operation = self.system.operation;
        let is_short = [Metric::UnservedMwh, Metric::UnservedHeatMwh, Metric::UnservedOtherMwh]
            .iter()
            .any(|&metric| metrics[metric] > 0.0);
        let shares_by_name = operation.sharing == Sharing::ByName && !operation.is_sharing_stated;
        self.found.clear();
        if is_short && shares_by_name && self.could_share_otherwise(conditions, schedule) {
            self.found.push(Caveat::SharedByName);
        }
        if !operation.renewables_first
            && metrics[Metric::SpilledMwh] > 0.0
            && self.could_spill_less(conditions, schedule)
        {
            self.found.push(Caveat::SpilledByName);
        }
        if is_short && self.has_event_across_weights(schedule) {
            self.found.push(Caveat::EventAcrossWeights);
        }
        if operation.policy != Policy::Adequacy && self.loops.has_any(conditions, schedule) {
            self.found.push(Caveat::LoopOfLinks);
        }
        if is_short && operation.policy == Policy::Adequacy && self.has_arrears_past_demand(conditions, schedule) {
            self.found.push(Caveat::ArrearsPastDemand);
        }
        if self.rejections.iter().any(|&id| schedule.values[id].iter().any(|&mw| mw > LOST_LOAD_MW)) {
            self.found.push(Caveat::OutputRejected);
        }
        if schedule.orders.as_ref().is_some_and(|orders| orders.has_forced_stop.contains(&true)) {
            self.found.push(Caveat::ForcedStop);
        }
        if schedule.effort.has_rough_prices {
            self.found.push(Caveat::RoughPrices);
        }
        if operation.has_prices && operation.policy != Policy::Adequacy && self.owes_past_a_window(schedule) {
            self.found.push(Caveat::PriceOfDebt);
        }
        // Under `day-ahead`, the solve that moves the stores holds no reserve.
        let holds_reserve = || operation.policy == Policy::Foresight && self.system.model.has_reserves();
        if is_short && holds_reserve() && self.inherits_a_low_store(conditions, schedule) {
            self.found.push(Caveat::StoreSpentOnReserve);
        }
        if schedule.effort.is_cut_short {
            self.found.push(Caveat::SearchCutShort);
        }
    }

    pub fn flows(&mut self, flows: &Flows) {
        if flows.slack_is_past_limit {
            self.note(Caveat::SlackPastReactiveLimit);
        }
    }

    fn loses_load(&self, schedule: &Schedule, step: usize) -> bool {
        self.system.model.loads.iter().any(|load| load.is_electric() && schedule.unserved_mw(load, step) > LOST_LOAD_MW)
    }

    fn has_event_across_weights(&self, schedule: &Schedule) -> bool {
        let is_short = |step| self.loses_load(schedule, step);
        self.system.time.joined_at.iter().any(|&step| is_short(step - 1) && is_short(step))
    }

    /// Whether load is lost while a store has power to spare, and has not been full since a window first saw that step.
    fn inherits_a_low_store(&self, conditions: &Conditions, schedule: &Schedule) -> bool {
        let (model, time) = (&self.system.model, &self.system.time);
        let is_below_limit =
            |id: VariableId, step: usize| schedule.values[id][step] < conditions.upper(model, id, step) - LOST_LOAD_MW;
        time.windows().zip(time.windows().skip(1)).any(|(earlier, window)| {
            let Some(before) = time.previous(window.start) else { return false };
            (earlier.end..window.end).filter(|&step| self.loses_load(schedule, step)).any(|step| {
                model.stores.iter().any(|store| {
                    is_below_limit(store.discharge, step) && (before..step).all(|at| is_below_limit(store.level, at))
                })
            })
        })
    }

    /// Whether a debt outlasts the steps that are kept of a window, and need not be repaid within the rest of it.
    fn owes_past_a_window(&self, schedule: &Schedule) -> bool {
        let time = &self.system.time;
        self.system.model.responses.iter().filter_map(|response| response.debt.as_ref()).any(|debt| {
            time.windows_with_their_own_steps().any(|(window, own)| {
                (debt.oldest[window.end - 1] as usize) < own.end
                    && schedule.values[debt.owed][own.end - 1] > LOST_LOAD_MW
            })
        })
    }

    fn has_arrears_past_demand(&self, conditions: &Conditions, schedule: &Schedule) -> bool {
        self.system.model.loads.iter().filter(|load| load.unserved.len() > 1).any(|load| {
            let mut demands_mw = conditions.profiles[load.demand_mw].iter().enumerate();
            demands_mw.any(|(step, demand_mw)| schedule.unserved_mw(load, step) > demand_mw + LOST_LOAD_MW)
        })
    }

    /// Whether a load that was served could have given its power to one that was not, at no cost.
    fn could_share_otherwise(&mut self, conditions: &Conditions, schedule: &Schedule) -> bool {
        let model = &self.system.model;
        let value = |load: &Load, step| conditions.at(load.price, step) + conditions.at(load.shortage_cost, step);
        let is_served =
            |load: &Load, step| schedule.read(model, conditions, Source::Used(load.served), step) > LOST_LOAD_MW;
        for short in model.loads.iter().filter(|_| model.loads.len() > 1) {
            let unserved_mw = &schedule.values[short.served];
            // The case's loads at one node are shed pro rata, whatever their names.
            let is_pooled = |load: &Load| !self.system.network_model().sees_each_bus() && model.is_of_case(load);
            let is_one_with = |other: &Load| {
                model.path(other.owner) == model.path(short.owner)
                    || (is_pooled(short) && is_pooled(other) && model.nodes[other.bus] == model.nodes[short.bus])
            };
            let others = || model.loads.iter().filter(|other| !is_one_with(other));
            let is_short = |&step: &usize| unserved_mw[step] > LOST_LOAD_MW && !conditions.is_dark(short.bus, step);
            for step in (0..unserved_mw.len()).filter(is_short) {
                if self.system.operation.policy == Policy::Adequacy {
                    // Its schedule has no flows to tell by, so any other load that is served might have given.
                    if others().any(|other| other.metric == short.metric && is_served(other, step)) {
                        return true;
                    }
                    continue;
                }
                let is_as_dear = |other: &Load| (value(other, step) - value(short, step)).abs() <= SAME_COST;
                if self.reach.is_lossless && !others().any(is_as_dear) {
                    continue;
                }
                self.reach.towards(short.bus, conditions, schedule, step);
                let could_give = |other: &Load| {
                    is_served(other, step) && self.reach.could_tie(other.bus, value(other, step), value(short, step))
                };
                if others().any(could_give) {
                    return true;
                }
            }
        }
        false
    }

    /// Whether spilled wind or sun could have taken the place of plant that format 1 ranks before it, at no cost.
    fn could_spill_less(&mut self, conditions: &Conditions, schedule: &Schedule) -> bool {
        let (system, model) = (self.system, &self.system.model);
        let with_role = |role: Role| model.variables.indices().filter(move |&id| model.variables[id].role == role);
        let bus_of = |id: VariableId| model.variables[id].injections[0].bus;
        let steady_cost = |id: VariableId| {
            let is_steady = model.variables[id].cost_rates().all(|(_, rate)| matches!(rate, Amount::Constant(_)));
            is_steady.then(|| conditions.cost(model, id, 0))
        };
        let first_slope = |id: VariableId| model.curve_of(id).map_or(0.0, |curve| curve.pieces[0].cost);
        // Only plant that costs nothing or less can tie with wind, unless spilling is paid for.
        let is_paid_to_spill =
            with_role(Role::Supply(Supply::Weather)).any(|id| steady_cost(id).is_none_or(|cost| cost > 0.0));
        let may_tie = |&id: &VariableId| {
            is_paid_to_spill || steady_cost(id).is_none_or(|cost| cost + first_slope(id) <= SAME_COST)
        };
        let generators = || with_role(Role::Supply(Supply::Plant)).filter(may_tie);
        if generators().chain(with_role(Role::Supply(Supply::Conversion))).next().is_none() {
            return false;
        }
        for plant in with_role(Role::Supply(Supply::Weather)) {
            let spilled_mw = |step| schedule.read(model, conditions, Source::Unused(plant), step);
            let is_spilled =
                |&step: &usize| spilled_mw(step) > LOST_LOAD_MW && !conditions.is_dark(bus_of(plant), step);
            for step in (0..system.steps()).filter(is_spilled) {
                self.reach.away_from(bus_of(plant), conditions, schedule, step);
                let cost = |id: VariableId| conditions.cost(model, id, step) + first_slope(id);
                let ties = |other: VariableId| self.reach.could_tie(bus_of(other), cost(plant), cost(other));
                let generator_ties = |other: VariableId| {
                    let must_run =
                        model.curve_of(other).is_some_and(|curve| matches!(curve.running, Running::Given(_)));
                    let least_mw = if must_run { conditions.range(model, other, 0, step).0 } else { 0.0 };
                    schedule.values[other][step] - least_mw > LOST_LOAD_MW && ties(other)
                };
                // A purchase comes after wind in either format, but not one that a converter turns into electricity.
                let fuel_ties = |bought: VariableId| {
                    system.buses[bus_of(bought)].carrier != system.buses[bus_of(plant)].carrier
                        && schedule.values[bought][step] > LOST_LOAD_MW
                        && cost(bought) <= SAME_COST
                        && ties(bought)
                };
                if generators().any(generator_ties) || with_role(Role::Purchase).any(fuel_ties) {
                    return true;
                }
            }
        }
        false
    }
}
