//! One sample's operation, step by step.

use std::ops::Range;

use index_vec::IndexVec;

use super::path::{Effort, SolverPath};
use crate::model::{Model, Output, Policy, Role, Running, Source, Variable, VariableId};
use crate::sample::Conditions;
use crate::scenario::System;

#[derive(Clone)]
pub struct Schedule {
    /// Each variable's value, or for a load, its unserved power. Empty where nothing after the dispatch reads it.
    pub values: IndexVec<VariableId, Vec<f64>>,
    /// Only under adequacy, which leaves open which plant runs: what plant has to spare at each bus that is a node.
    pub spare_mw: Vec<(usize, Vec<f64>)>,
    /// Only where `day-ahead` solves twice.
    pub orders: Option<Orders>,
    /// For each probe, its price per MWh. Empty for any other variable.
    pub prices: IndexVec<VariableId, Vec<f64>>,
    pub effort: Effort,
}

/// What the first solve of `day-ahead` has settled, and where the second could not keep to it.
#[derive(Clone)]
pub struct Orders {
    /// The values of each status, and of each reserve's variables. Empty for any other variable.
    pub values: IndexVec<VariableId, Vec<f64>>,
    /// For each step: whether a committed unit had to be stopped, or kept from starting.
    pub has_forced_stop: Vec<bool>,
}

fn is_kept(variable: &Variable, policy: Policy) -> bool {
    if policy == Policy::Adequacy && matches!(variable.role, Role::Supply(_) | Role::Purchase) {
        return false;
    }
    let is_internal =
        matches!(variable.role, Role::Network | Role::Shunt | Role::LimitExcess | Role::Switching | Role::PriceProbe);
    !is_internal || !variable.entries.is_empty()
}

impl Schedule {
    pub(super) fn new(system: &System) -> Self {
        let (model, steps) = (&system.model, system.steps());
        let zeros = |is_wanted: &dyn Fn(&Variable) -> bool| {
            model.variables.iter().map(|variable| vec![0.0; if is_wanted(variable) { steps } else { 0 }]).collect()
        };
        let orders = || Orders {
            values: zeros(&|variable| variable.role == Role::Status || variable.role.is_of_reserve()),
            has_forced_stop: vec![false; steps],
        };
        Self {
            values: zeros(&|variable| is_kept(variable, model.policy)),
            orders: model.is_solved_twice().then(orders),
            prices: zeros(&|variable| variable.role == Role::PriceProbe),
            spare_mw: Vec::new(),
            effort: Effort::on(SolverPath::MeritOrder),
        }
    }

    #[inline]
    pub fn units_on(&self, running: Running, conditions: &Conditions, step: usize) -> f64 {
        match running {
            Running::Decided(status) => self.values[status][step],
            Running::Given(fleet) => conditions.units_up[fleet][step].into(),
        }
    }

    #[inline]
    pub fn read(&self, model: &Model, conditions: &Conditions, source: Source, step: usize) -> f64 {
        let (variable, wants_shortfall) = match source {
            Source::Used(variable) => (variable, false),
            Source::Unused(variable) => (variable, true),
            Source::Available(variable) => return conditions.upper(model, variable, step),
            Source::Profile(profile) => return conditions.profiles[profile][step],
            Source::UnitsUp(fleet) => return conditions.units_at(model, fleet, step),
            Source::Ordered(status) => return self.orders.as_ref().map_or(f64::NAN, |own| own.values[status][step]),
            Source::Price(bus) => return self.prices_at(model, bus)[step],
        };
        let kept = self.values[variable][step];
        if wants_shortfall == model.variables[variable].is_kept_as_shortfall() {
            kept
        } else {
            conditions.upper(model, variable, step) - kept
        }
    }

    /// The value of an input or an output.
    pub fn show(&self, model: &Model, conditions: &Conditions, output: &Output, step: usize) -> f64 {
        output.terms.iter().map(|&(factor, source)| factor * self.read(model, conditions, source, step)).sum()
    }

    /// Keeps what the first solve has just found in `steps`.
    pub(super) fn give_orders(&mut self, steps: Range<usize>) {
        let ordered = self.orders.iter_mut().flat_map(|orders| &mut orders.values);
        for (ordered, values) in ordered.zip(&self.values).filter(|(ordered, _)| !ordered.is_empty()) {
            ordered[steps.clone()].copy_from_slice(&values[steps.clone()]);
        }
    }

    /// The second solve is free to use the reserves, so what they held and lacked is the first solve's.
    pub(super) fn show_reserves_as_held(&mut self, model: &Model) {
        let Some(orders) = &self.orders else { return };
        let of_reserves = model.variables.indices().filter(|&id| model.variables[id].role.is_of_reserve());
        of_reserves.for_each(|id| self.values[id].clone_from(&orders.values[id]));
    }

    /// Only if prices are asked for.
    pub fn prices_at(&self, model: &Model, bus: usize) -> &[f64] {
        &self.prices[model.price_probes[bus]]
    }

    /// What a load lacks in a step, with any arrears.
    pub fn unserved_mw(&self, load: &crate::model::Load, step: usize) -> f64 {
        load.unserved.iter().map(|&variable| self.values[variable][step]).sum()
    }
}
