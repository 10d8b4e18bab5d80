//! One sample's operation, step by step.

use index_vec::IndexVec;

use super::path::{Effort, SolverPath};
use crate::model::{Model, Policy, Role, Running, Source, Variable, VariableId};
use crate::sample::Conditions;
use crate::scenario::System;

#[derive(Clone)]
pub struct Schedule {
    /// Each variable's value, or for a load, its unserved power. Empty where nothing after the dispatch reads it.
    pub values: IndexVec<VariableId, Vec<f64>>,
    /// Only under adequacy, which leaves open which plant runs: what plant has to spare at each bus that is a node.
    pub spare_mw: Vec<(usize, Vec<f64>)>,
    pub effort: Effort,
}

fn is_kept(variable: &Variable, policy: Policy) -> bool {
    if policy == Policy::Adequacy && matches!(variable.role, Role::Supply(_) | Role::Purchase) {
        return false;
    }
    let is_internal = matches!(variable.role, Role::Network | Role::Shunt | Role::LimitExcess | Role::Switching);
    !is_internal || !variable.entries.is_empty()
}

impl Schedule {
    pub(super) fn new(system: &System) -> Self {
        let values = |variable| vec![0.0; if is_kept(variable, system.model.policy) { system.steps() } else { 0 }];
        Self {
            values: system.model.variables.iter().map(values).collect(),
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
        };
        let kept = self.values[variable][step];
        if wants_shortfall == model.variables[variable].is_kept_as_shortfall() {
            kept
        } else {
            conditions.upper(model, variable, step) - kept
        }
    }

    /// What a load lacks in a step, with any arrears.
    pub fn unserved_mw(&self, load: &crate::model::Load, step: usize) -> f64 {
        load.unserved.iter().map(|&variable| self.values[variable][step]).sum()
    }
}
