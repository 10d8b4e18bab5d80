//! `policy = "day-ahead"`: each window is solved on its forecast, and then again as it turns out.

use super::Windows;
use super::steps_apart::batches;
use crate::dispatch::orders::{self, Commitments};
use crate::dispatch::path::Effort;
use crate::dispatch::problem::Rows;
use crate::dispatch::program::WindowInputs;
use crate::dispatch::task::dot;
use crate::dispatch::{Failure, NetworkLimits, Schedule, last_resorts};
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
                orders::keep_idle_units_on(&self.program, &self.layout, schedule);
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
            let every_step = self.every_step();
            last_resorts::loosen_final_levels(&mut self.program, &self.layout);
            last_resorts::open_outlets(&mut self.program, &self.layout, &every_step);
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
            Ok(_) => commitments.note_forced_stops(unordered.window, schedule),
            Err(_) => self.program = unordered,
        }
        solved
    }

    /// Keeps every unit that is due on, unless that leaves a surplus.
    fn keep_to(
        &mut self,
        commitments: &Commitments,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<Effort, Failure> {
        commitments.fix(&mut self.program, &self.layout);
        match self.solve_in_network(conditions, network, schedule) {
            Ok(effort) if last_resorts::surplus_steps(&self.program, &self.layout, &self.x).is_empty() => {
                return Ok(effort);
            }
            Ok(_) | Err(Failure::Infeasible) => {}
            Err(failure) => return Err(failure),
        }
        let (fixed, can_back_up) =
            (self.program.clone(), self.system.time.previous(self.program.window.start).is_some());
        let surplus = self.find_surplus(can_back_up, conditions, schedule)?;
        self.program = fixed.clone();
        let mut stopped = self.choose_stops(commitments, &surplus, conditions, network, schedule);
        if stopped == Err(Failure::Infeasible) && !can_back_up {
            self.program = fixed;
            stopped = self.choose_stops(commitments, &self.every_step(), conditions, network, schedule);
        }
        stopped?;
        self.solve_in_network(conditions, network, schedule)
    }

    /// The steps that would have a surplus if no store took any of it. A stop in any other would be of no use.
    fn find_surplus(
        &mut self,
        can_back_up: bool,
        conditions: &Conditions,
        schedule: &mut Schedule,
    ) -> Result<Vec<usize>, Failure> {
        let every_step = self.every_step();
        last_resorts::idle_stores(&mut self.program, &self.layout);
        last_resorts::open_outlets(&mut self.program, &self.layout, &every_step);
        // What only a ramp from the last window holds up is no cause to stop a unit, as backing up avoids it.
        if can_back_up {
            last_resorts::forget_outputs(&mut self.program, &self.layout);
        }
        self.solve_steps(conditions, None, schedule)?;
        Ok(last_resorts::surplus_steps(&self.program, &self.layout, &self.x))
    }

    /// Leaves the program with its own costs, and with the stops that are best in the steps at `surplus`.
    fn choose_stops(
        &mut self,
        commitments: &Commitments,
        surplus: &[usize],
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<(), Failure> {
        commitments.allow_stops(&mut self.program, &self.layout, surplus);
        let unweighed = self.program.clone();
        last_resorts::forbid_rejection(&mut self.program, &self.layout);
        commitments.weigh_stops(&mut self.program, &self.layout);
        match self.solve_in_network(conditions, network, schedule) {
            Err(Failure::Infeasible) => {
                self.program = unweighed.clone();
                last_resorts::open_outlets(&mut self.program, &self.layout, surplus);
                self.stop_rejecting_least(commitments, conditions, schedule)?;
            }
            solved => _ = solved?,
        }
        self.program = unweighed;
        commitments.keep_stops(&mut self.program, &self.layout, &self.x);
        let rejecting = last_resorts::surplus_steps(&self.program, &self.layout, &self.x);
        last_resorts::open_outlets(&mut self.program, &self.layout, &rejecting);
        Ok(())
    }

    /// Where no stops remove the whole surplus, chooses among those that leave the least of it.
    fn stop_rejecting_least(
        &mut self,
        commitments: &Commitments,
        conditions: &Conditions,
        schedule: &mut Schedule,
    ) -> Result<(), Failure> {
        let (mut weighed, rejections) =
            (self.program.clone(), last_resorts::rejection_columns(&self.program, &self.layout));
        let hours = |column: usize| self.system.time.hours[weighed.window.start + column % weighed.steps()];
        let rejected_mwh: Vec<(usize, f64)> = rejections.into_iter().map(|column| (column, hours(column))).collect();
        self.program.cost.fill(0.0);
        self.program.offset = 0.0;
        for &(column, hours) in &rejected_mwh {
            (self.program.cost[column], weighed.cost[column]) = (hours, 0.0);
        }
        self.solve_steps(conditions, None, schedule)?;
        let mut at_most_that = Rows::default();
        at_most_that.at_most(rejected_mwh, dot(&self.program.cost, &self.x) * (1.0 + 1e-9) + 1e-9);
        commitments.weigh_stops(&mut weighed, &self.layout);
        self.program = weighed;
        self.solve_steps(conditions, Some(&at_most_that), schedule).map(drop)
    }

    /// The offsets of the steps in hand.
    fn every_step(&self) -> Vec<usize> {
        (0..self.program.steps()).collect()
    }
}
