//! A reserve runs short before load is shed.
//!
//! Costs alone do not ensure that. A shortfall may be dearer than lost load, and a MWh that is shed once can stay in a
//! store and hold reserve for many hours. So no load is served less than it would be with no reserve to hold.

use super::Windows;
use crate::dispatch::path::Effort;
use crate::dispatch::task::NOTHING;
use crate::dispatch::{Failure, NetworkLimits, Schedule};
use crate::model::Role;
use crate::sample::Conditions;

/// A load that goes short may lack this much more, so that rounding cannot put what it is promised out of reach.
const MARGIN_MW: f64 = 1e-9;

impl Windows<'_> {
    pub(super) fn solve_holding_reserves(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Effort, Failure> {
        let effort = self.solve_in_network(conditions, network, schedule)?;
        let holds_any =
            || self.program.columns_of(&self.layout, |role| role == Role::Reserve).any(|at| self.x[at] > NOTHING);
        if !(self.system.model.has_reserves() && self.sheds(schedule) && holds_any()) {
            return Ok(effort);
        }
        let (with_reserves, x, cuts) = (self.program.clone(), self.x.clone(), self.cuts.clone());
        self.program.waive_reserves(&self.layout);
        let without = self.solve_in_network(conditions, network, schedule);
        let unreserved = std::mem::replace(&mut self.program, with_reserves);
        without?;
        if self.promise_service(&x) {
            self.unreserved = Some(unreserved);
            return self.solve_in_network(conditions, network, schedule);
        }
        (self.x, self.cuts) = (x, cuts);
        self.program.record(&self.layout, conditions, &self.x, schedule);
        Ok(effort)
    }

    /// Bounds each load to be served as well as in the last solution. Says whether `other` serves any of them less.
    fn promise_service(&mut self, other: &[f64]) -> bool {
        let (program, x) = (&mut self.program, &self.x);
        let served: Vec<usize> = program.columns_of(&self.layout, |role| matches!(role, Role::Demand(_))).collect();
        let arrears: Vec<usize> = program.columns_of(&self.layout, |role| matches!(role, Role::Arrears(_))).collect();
        let is_broken = served.iter().any(|&at| other[at] < x[at] - NOTHING)
            || arrears.iter().any(|&at| other[at] > x[at] + NOTHING);
        if is_broken {
            for at in served {
                let is_in_full = x[at] > program.upper[at] - MARGIN_MW;
                program.lower[at] = if is_in_full { program.upper[at] } else { (x[at] - MARGIN_MW).max(0.0) };
            }
            for at in arrears {
                program.upper[at] = if x[at] < MARGIN_MW { 0.0 } else { (x[at] + MARGIN_MW).min(program.upper[at]) };
            }
        }
        is_broken
    }
}
