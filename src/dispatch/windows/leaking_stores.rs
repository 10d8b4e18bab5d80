//! A store that leaks may find too little power to get back to the level that `final` asks for. It then ends as full
//! as it can, and the sample does not fail: those are the very samples that are short.

use super::Windows;
use crate::dispatch::{Failure, NetworkLimits, Schedule};
use crate::model::{Role, VariableId};
use crate::sample::Conditions;

/// What is asked is this share under the most that can be held, so that rounding cannot put it out of reach.
const MARGIN: f64 = 1e-10;

impl Windows<'_> {
    /// For a period's last window that has no solution. Asks each leaking store for no more than it could hold at the
    /// end, however full earlier windows left it. Says whether that is less than was asked.
    pub(super) fn ease_final_levels(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &Schedule,
    ) -> Result<bool, Failure> {
        let (model, window, columns) = (&self.system.model, self.program.window.clone(), self.program.columns);
        let leaks = |&(_, &level): &(usize, &VariableId)| {
            model.variables[level].ends_at.is_some()
                && model.state_of(level).is_some_and(|state| state.retention_per_h < 1.0)
        };
        let stores: Vec<(usize, VariableId)> =
            self.layout.carries.iter().enumerate().filter(leaks).map(|(place, &level)| (place, level)).collect();
        if stores.is_empty() {
            return Ok(false);
        }
        let asked = self.program.clone();
        let last_column = |windows: &Self, level| columns.at(windows.layout.block(level), columns.steps - 1);
        // In the trial only the stores' last levels earn anything, and only the grid's last resorts cost anything.
        for block in self.layout.blocks.indices() {
            if !self.layout.role(block).is_some_and(Role::is_last_resort) {
                self.program.cost[columns.of(block)].fill(0.0);
            }
        }
        self.program.offset = 0.0;
        for (rank, &(place, level)) in stores.iter().enumerate() {
            let last = last_column(self, level);
            // Unequal worths leave one way to divide the power among several stores.
            (self.program.lower[last], self.program.cost[last]) = (0.0, -1.0 - 1.0 / (2.0 + rank as f64).sqrt());
            if self.system.time.previous(window.start).is_some() {
                self.program.upper[columns.carry(place)] = conditions.at(model.variables[level].upper, window.start);
            }
        }
        let mut trial = schedule.clone();
        let solved = self.solve_by_policy(conditions, network, &mut trial);
        self.program = asked;
        match solved {
            Err(Failure::Infeasible) => return Ok(false),
            solved => solved?,
        };
        let mut is_eased = false;
        for (_, level) in stores {
            let (last, most_mwh) = (last_column(self, level), trial.values[level][window.end - 1]);
            if most_mwh < self.program.lower[last] {
                (self.program.lower[last], is_eased) = (most_mwh * (1.0 - MARGIN), true);
            }
        }
        Ok(is_eased)
    }
}
