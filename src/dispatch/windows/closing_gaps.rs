//! In a rolling horizon, a schedule that is within its gap may leave a unit off that a later window needs. The gap must
//! not cost reliability, so when a window sheds load, those just before it are solved again with no commitment gap.

use std::ops::Range;

use super::Windows;
use crate::dispatch::path::Effort;
use crate::dispatch::{Failure, NetworkLimits, Schedule};
use crate::sample::Conditions;

impl Windows<'_> {
    /// For a model whose steps are coupled.
    pub(super) fn solve_in_turn(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Effort, Failure> {
        let (windows, allowed): (Vec<_>, _) =
            (self.system.time.windows().collect(), self.system.settings.commitment_gap);
        // Those before `settled` have been solved again already, or are too far back to matter.
        let (mut efforts, mut settled): (Vec<Effort>, _) = (Vec::new(), 0);
        while let Some(window) = windows.get(efforts.len()) {
            let place = efforts.len();
            self.commitment_gap = if place < settled { 0.0 } else { allowed };
            efforts.push(self.solve_backing_up(window.clone(), conditions, network, schedule)?);
            if place > settled && allowed > 0.0 && self.layout.has_commitment() && self.sheds(schedule) {
                let has_bearing =
                    |&earlier: &usize| efforts[earlier].profit_gap > 0.0 && self.reaches(&windows[earlier], window);
                let first = (settled..place).find(has_bearing);
                efforts.truncate(first.unwrap_or(efforts.len()));
                settled = place;
            }
        }
        let mut total = Effort::on(self.path);
        efforts.into_iter().for_each(|effort| total.add(effort));
        Ok(total)
    }

    /// Whether a start or a stop in the steps that are kept of an `earlier` window can still hold a unit in a `later`.
    fn reaches(&self, earlier: &Range<usize>, later: &Range<usize>) -> bool {
        let (time, variables) = (&self.system.time, &self.system.model.variables);
        let times = variables.iter().filter_map(|variable| variable.commitment);
        let longest_h = times.map(|times| times.min_up_h.max(times.min_down_h)).fold(0.0, f64::max);
        let kept_until = (earlier.start + time.keep).min(later.start);
        time.period_of(later.start).contains(&earlier.start)
            && time.starts_h[later.start] - time.starts_h[kept_until] <= longest_h
    }
}
