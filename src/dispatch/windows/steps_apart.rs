//! Steps that nothing couples are solved apart: by the copper plate where it can, and else a batch at a time.

use std::ops::Range;

use super::{MOST_PREPARED, Windows};
use crate::dispatch::path::Effort;
use crate::dispatch::{Failure, NetworkLimits, Schedule};
use crate::sample::Conditions;

impl Windows<'_> {
    pub(super) fn solve_apart(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Effort, Failure> {
        let mut effort = Effort::on(self.path);
        let open = match &mut self.copper_plate {
            Some(plate) => plate.solve(conditions, schedule)?,
            None => std::iter::once(0..self.system.steps()).collect(),
        };
        // One search over many unrelated steps would take far longer than a search for each.
        let is_stepwise = self.pays_both_ways(conditions);
        // Runs of open steps come in every length, and each length needs a network of its own.
        let most_steps = if self.copper_plate.is_some() { MOST_PREPARED } else { self.batch };
        let most_steps = if is_stepwise { 1 } else { most_steps };
        for (window, own) in self.system.time.windows_with_their_own_steps() {
            let from_here = &open[open.partition_point(|run| run.end <= own.start)..];
            for run in from_here.iter().take_while(|run| run.start < own.end) {
                for steps in batches(run.start.max(own.start)..run.end.min(own.end), most_steps) {
                    self.take_up(if is_stepwise { &steps } else { &window }, steps.clone(), conditions, schedule);
                    effort.add(self.operate(conditions, network, schedule)?);
                }
            }
        }
        Ok(effort)
    }

    /// Whether, in some step, it pays to run a pair both ways: a market that buys for less than it sells.
    fn pays_both_ways(&self, conditions: &Conditions) -> bool {
        let model = &self.system.model;
        model.one_ways().any(|pair| {
            let cost = |step| conditions.cost(model, pair.first, step) + conditions.cost(model, pair.second, step);
            pair.needs_binary && (0..self.system.steps()).any(|step| cost(step) < 0.0)
        })
    }
}

pub(super) fn batches(window: Range<usize>, most_steps: usize) -> impl Iterator<Item = Range<usize>> {
    window.clone().step_by(most_steps).map(move |start| start..start + most_steps.min(window.end - start))
}
