//! `policy = "day-ahead"`: each window is solved on its forecast, and then again as it turns out.

use super::Windows;
use super::steps_apart::batches;
use crate::dispatch::orders::{self, Commitments};
use crate::dispatch::path::Effort;
use crate::dispatch::program::WindowInputs;
use crate::dispatch::{Failure, NetworkLimits, Schedule};
use crate::sample::{Conditions, Outlook};

impl Windows<'_> {
    pub(super) fn solve_twice(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Effort, Failure> {
        let (system, mut effort) = (self.system, Effort::on(self.path));
        let mut outlook = Outlook::new(&system.model, conditions);
        for window in system.time.windows() {
            let forecast = outlook.of_window(window.clone());
            for steps in batches(window.clone(), self.batch) {
                self.take_up(&window, steps.clone(), forecast, schedule);
                effort.add(self.solve_on_forecast(forecast, network, schedule)?);
                schedule.give_orders(steps.clone());
                effort.add(self.solve_backing_up(steps, conditions, network, schedule)?);
            }
        }
        schedule.show_reserves_as_held(&system.model);
        Ok(effort)
    }

    /// A forecast can ask the impossible. The operator then still commits plant, for the nearest that can be done.
    fn solve_on_forecast(
        &mut self,
        forecast: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Effort, Failure> {
        let mut solved = self.solve_holding_reserves(forecast, network, schedule);
        if solved == Err(Failure::Infeasible) {
            let every_step: Vec<usize> = (0..self.program.steps()).collect();
            orders::loosen_final_levels(&mut self.program, &self.layout);
            orders::open_outlets(&mut self.program, &self.layout, &every_step);
            solved = self.solve_holding_reserves(forecast, network, schedule);
        }
        solved
    }

    /// The second solve. If it fails, it leaves the program as it was.
    pub(super) fn solve_as_ordered(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Effort, Failure> {
        let unordered = self.program.clone();
        let inputs = WindowInputs { system: self.system, conditions, schedule };
        let commitments = Commitments::new(&unordered, &self.layout, inputs);
        self.program.waive_reserves(&self.layout);
        let solved = self.keep_to(&commitments, conditions, network, schedule);
        match solved {
            Ok(_) => commitments.note_forced_stops(&self.program, schedule),
            Err(_) => self.program = unordered,
        }
        solved
    }

    /// Units are stopped by force only in the steps that would otherwise have a surplus.
    fn keep_to(
        &mut self,
        commitments: &Commitments,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Effort, Failure> {
        let free = self.program.clone();
        commitments.fix(&mut self.program, &self.layout);
        match self.solve_in_network(conditions, network, schedule) {
            Ok(effort) if orders::surplus_steps(&self.program, &self.layout, &self.x).is_empty() => return Ok(effort),
            Ok(_) => {}
            Err(Failure::Infeasible) => {
                self.program = free.clone();
                orders::open_outlets(&mut self.program, &self.layout, &(0..free.steps()).collect::<Vec<_>>());
                commitments.loosen(&mut self.program, &self.layout, Vec::new());
                // What only a ramp from the last window holds up is no cause to stop a unit, as backing up avoids it.
                if self.system.time.previous(free.window.start).is_some() {
                    orders::forget_outputs(&mut self.program, &self.layout);
                }
                self.solve_steps(conditions, None, schedule)?;
            }
            Err(failure) => return Err(failure),
        }
        let surplus = orders::surplus_steps(&self.program, &self.layout, &self.x);
        self.program = free;
        orders::open_outlets(&mut self.program, &self.layout, &surplus);
        commitments.loosen(&mut self.program, &self.layout, surplus);
        self.solve_in_network(conditions, network, schedule)
    }
}
