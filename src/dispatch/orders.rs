//! How the second solve of `day-ahead` is held to the first's commitment. This changes only a window's bounds and costs.

use std::ops::Range;

use super::layout::Layout;
use super::program::{Program, Waiver, WindowInputs};
use super::schedule::Schedule;
use super::task::NOTHING;
use crate::model::{CommittedUnit, INSTANT_H, Role};

/// In choosing forced stops, each aim outweighs the next by about this much.
const OUTWEIGHS: f64 = 10.0;

/// Each committed unit, and whether it is due to be on in each step of a window.
pub struct Commitments(Vec<(CommittedUnit, Vec<bool>)>);

/// For a first solve that has just been recorded. Stopping a unit that idles for free would save nothing, and would
/// leave it out of the second solve's reach, so it stays on.
pub fn keep_idle_units_on(program: &Program, layout: &Layout, schedule: &mut Schedule) {
    for unit in layout.model.committed_units.iter().filter(|unit| unit.idles_for_free) {
        let (on, may_be_on) = (
            &mut schedule.values[unit.on][program.window.clone()],
            &program.upper[program.columns.of(layout.block(unit.on))],
        );
        let mut was_on = program.lower[program.columns.carry(layout.carry_place(unit.on))];
        for offset in 0..on.len() {
            if on[offset] < was_on {
                // But one that stops ahead of a spell out of service serves out its minimum down time sooner.
                let restart = (offset..on.len()).find(|&later| on[later] > 0.0);
                let stops_early = restart.is_some_and(|restart| may_be_on[offset..restart].contains(&0.0));
                on[offset] = if stops_early { 0.0 } else { may_be_on[offset] };
            }
            was_on = on[offset];
        }
    }
}

/// A unit follows its orders as soon as it can. An outage takes it off, and once it is repaired, it comes back after its
/// minimum down time. It runs on past an order to stop only for its minimum up time, or to ramp down.
fn when_due(unit: &CommittedUnit, program: &Program, layout: &Layout, inputs: WindowInputs) -> Option<Vec<bool>> {
    let (model, time, carried) =
        (layout.model, &inputs.system.time, |id| program.lower[program.columns.carry(layout.carry_place(id))]);
    let (ordered, times) = (&inputs.schedule.orders.as_ref()?.values[unit.on], model.variables[unit.on].commitment?);
    let (min_mw, ramp) = (model.curve_of(unit.output)?.min_mw, model.ramp_of(unit.output));
    // The bounds already hold it for any start or stop before the window.
    let (mut is_on, mut held_until_h) = (carried(unit.on) > 0.5, 0.0);
    // The lowest that it can have come down to.
    let mut least_mw = ramp.map_or(0.0, |_| carried(unit.output));
    let in_step = |(step, column): (usize, usize)| {
        let fall_mw = ramp.unwrap_or(f64::INFINITY) * time.hours[step];
        let is_held = time.starts_h[step] < held_until_h - INSTANT_H || least_mw > min_mw.max(fall_mw) + NOTHING;
        let wanted = if is_held { is_on } else { ordered[step] > 0.5 };
        let next = program.upper[column] > 0.5 && (wanted || program.lower[column] > 0.5);
        if std::mem::replace(&mut is_on, next) != next {
            held_until_h = time.starts_h[step] + if next { times.min_up_h } else { times.min_down_h };
        }
        least_mw = if next { (least_mw - fall_mw).min(inputs.conditions.upper(model, unit.output, step)) } else { 0.0 };
        next
    };
    Some(program.window.clone().zip(program.columns.of(layout.block(unit.on))).map(in_step).collect())
}

impl Commitments {
    pub fn new(program: &Program, layout: &Layout, inputs: WindowInputs) -> Self {
        let units = layout.model.committed_units.iter();
        Self(units.filter_map(|unit| Some((*unit, when_due(unit, program, layout, inputs)?))).collect())
    }

    /// Each unit is on when it is due to be. Only a quick one may be on at other times.
    pub fn fix(&self, program: &mut Program, layout: &Layout) {
        for (unit, due) in &self.0 {
            for (on, &is_due) in program.columns.of(layout.block(unit.on)).zip(due) {
                program.lower[on] = is_due.into();
                program.upper[on] = if unit.is_quick_start { program.upper[on] } else { is_due.into() };
            }
        }
    }

    /// The columns of the statuses that are due to be on, each with its unit and its offset.
    fn due_columns(&self, program: &Program, layout: &Layout) -> Vec<(usize, &CommittedUnit, usize)> {
        let each = self.0.iter().flat_map(|(unit, due)| {
            let offsets = (0..due.len()).filter(|&offset| due[offset]);
            offsets.map(move |offset| (program.columns.at(layout.block(unit.on), offset), unit, offset))
        });
        each.collect()
    }

    /// After [`Self::fix`]. A unit may be stopped in the steps at `surplus`, and then be off for its minimum down time.
    pub fn allow_stops(&self, program: &mut Program, layout: &Layout, surplus: &[usize]) {
        for (on, unit, offset) in self.due_columns(program, layout) {
            if surplus.first().is_some_and(|&first| first <= offset) {
                program.lower[on] = 0.0;
            }
            if surplus.binary_search(&offset).is_ok() {
                program.waivers.insert((layout.model.variables[unit.on].owner, offset), Waiver::MinUpAndRamp);
            } else {
                program.upper[program.columns.at(layout.block(unit.stop), offset)] = 0.0;
            }
        }
        // One that has come back still stops when it is due to, however soon that is.
        for (unit, due) in &self.0 {
            let mut has_surplus = false;
            for (offset, &is_due) in due.iter().enumerate() {
                if has_surplus && !is_due {
                    program.waivers.insert((layout.model.variables[unit.on].owner, offset), Waiver::MinUp);
                }
                has_surplus = is_due && (has_surplus || surplus.binary_search(&offset).is_ok());
            }
        }
    }

    /// Makes the objective choose the stops: to lose the least load, then to have units off for the fewest steps, and only
    /// then to cost the least.
    pub fn weigh_stops(&self, program: &mut Program, layout: &Layout) {
        let is_running = |role| matches!(role, Role::Supply(_) | Role::Purchase | Role::Sale | Role::Transfer);
        let minimums = self.0.iter().filter_map(|(unit, _)| Some(layout.model.curve_of(unit.output)?.min_mw.abs()));
        let of_output = program.dearest(layout, is_running) * minimums.fold(1.0, f64::max);
        let penalty =
            OUTWEIGHS * (of_output + program.dearest(layout, |role| matches!(role, Role::Status | Role::Switching)));
        for (on, ..) in self.due_columns(program, layout) {
            program.cost[on] -= penalty;
            program.offset += penalty;
        }
        let is_of_load = |role| matches!(role, Role::Demand(_) | Role::Arrears(_));
        let factor = (OUTWEIGHS * penalty / program.dearest(layout, is_of_load)).max(1.0);
        for column in program.columns_of(layout, is_of_load) {
            program.offset -= (factor - 1.0) * program.cost[column].min(0.0) * program.upper[column];
            program.cost[column] *= factor;
        }
    }

    /// After [`Self::allow_stops`]. Each unit that is due is on or off as in `x`.
    pub fn keep_stops(&self, program: &mut Program, layout: &Layout, x: &[f64]) {
        for (on, unit, _) in self.due_columns(program, layout) {
            program.lower[on] = x[on].round();
            program.upper[on] = if unit.is_quick_start { program.upper[on] } else { x[on].round() };
        }
    }

    /// Once `window` has been solved into `schedule`.
    pub fn note_forced_stops(&self, window: Range<usize>, schedule: &mut Schedule) {
        let Some(orders) = &mut schedule.orders else { return };
        for (offset, step) in window.enumerate() {
            orders.has_forced_stop[step] =
                self.0.iter().any(|(unit, due)| due[offset] && schedule.values[unit.on][step] == 0.0);
        }
    }
}
