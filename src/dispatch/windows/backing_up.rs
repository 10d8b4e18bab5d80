//! A rolling window that earlier ones have trapped is solved again, together with the steps before it.
//!
//! That lends those steps foresight, so it is done only where the window has no way on, or none but to shed load in
//! order to refill a store for `final`.

use std::ops::Range;

use super::Windows;
use crate::dispatch::path::Effort;
use crate::dispatch::{Failure, NetworkLimits, Schedule};
use crate::model::VariableId;
use crate::sample::Conditions;
use crate::simd::sum_products;

/// Two amounts of unserved energy that are this close are the same.
const SAME_MWH: f64 = 1e-6;

/// A store that begins a period's last window below the level at which it must end it.
struct RunDown {
    /// The columns of its level before the window, and at the window's end.
    before: usize,
    after: usize,
    level_mwh: f64,
    final_mwh: f64,
}

impl Windows<'_> {
    pub(super) fn solve_backing_up(
        &mut self,
        mut steps: Range<usize>,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Effort, Failure> {
        let period = self.system.time.period_of(steps.start);
        loop {
            self.take_up(&steps, steps.clone(), conditions, schedule);
            let mut solved = self.operate(conditions, network, schedule);
            let is_trapped_at_end = solved == Err(Failure::Infeasible) && steps.end == period.end;
            if is_trapped_at_end && self.ease_final_levels(conditions, network, schedule)? {
                solved = self.operate(conditions, network, schedule);
            }
            let backs_up = steps.start > period.start
                && match solved {
                    Ok(_) => steps.end == period.end && self.sheds_to_refill(conditions, network, schedule)?,
                    Err(failure) => failure == Failure::Infeasible,
                };
            if !backs_up {
                return solved;
            }
            steps.start = steps.start.saturating_sub(steps.len()).max(period.start);
        }
    }

    /// For a period's last window, just solved. Its debt to the stores is the cause only if it would shed less both
    /// with the debt forgiven, and with the debt paid beforehand. The first alone would also ease a shortage in its
    /// last step, and the second alone one in its first.
    fn sheds_to_refill(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &Schedule,
    ) -> Result<bool, Failure> {
        let (stores, shed_mwh) = (self.run_down_stores(), self.shed_mwh(schedule));
        if stores.is_empty() || shed_mwh <= SAME_MWH {
            return Ok(false);
        }
        let mut trial = schedule.clone();
        for is_forgiven in [true, false] {
            for store in &stores {
                let level_mwh = if is_forgiven { store.level_mwh } else { store.final_mwh };
                (self.program.upper[store.before], self.program.lower[store.after]) = (level_mwh, level_mwh);
            }
            self.solve_in_network(conditions, network, &mut trial)?;
            if self.shed_mwh(&trial) >= shed_mwh - SAME_MWH {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn run_down_stores(&self) -> Vec<RunDown> {
        let columns = self.program.columns;
        let run_down = |(place, &level): (usize, &VariableId)| {
            self.system.model.variables[level].ends_at?;
            let (before, after) = (columns.carry(place), columns.at(self.layout.block(level), columns.steps - 1));
            let (level_mwh, final_mwh) = (self.program.upper[before], self.program.lower[after]);
            (level_mwh < final_mwh).then_some(RunDown { before, after, level_mwh, final_mwh })
        };
        self.layout.carries.iter().enumerate().filter_map(run_down).collect()
    }

    /// In the steps in hand.
    pub(super) fn sheds(&self, schedule: &Schedule) -> bool {
        self.shed_mwh(schedule) > SAME_MWH
    }

    fn shed_mwh(&self, schedule: &Schedule) -> f64 {
        let window = || self.program.window.clone();
        let unserved = self.system.model.loads.iter().flat_map(|load| &load.unserved);
        unserved.map(|&mw| sum_products(&self.system.time.hours[window()], &schedule.values[mw][window()])).sum()
    }
}
