//! How the second solve of `day-ahead` is held to the first's commitment, and what gives way where a forecast has made
//! that impossible. Each of these changes only a window's bounds and costs.

use super::layout::Layout;
use super::program::{Program, WindowInputs};
use super::schedule::Schedule;
use super::task::NOTHING;
use crate::model::{CommittedUnit, INSTANT_H, OnGrid, Role, VariableId};

/// A last resort costs this many times the dearest of all else.
const LAST_RESORT: f64 = 100.0;

/// Each committed unit, and whether it is due to be on in each step of a window.
pub struct Commitments(Vec<(CommittedUnit, Vec<bool>)>);

impl Commitments {
    /// A unit follows its orders as soon as it can. An outage takes it off, and once it is repaired, it comes back after
    /// its minimum down time, and then stays for its minimum up time.
    pub fn new(program: &Program, layout: &Layout, inputs: WindowInputs) -> Self {
        let (model, starts_h) = (layout.model, &inputs.system.time.starts_h);
        let due = |unit: &CommittedUnit| {
            let (ordered, times) =
                (&inputs.schedule.orders.as_ref()?.values[unit.on], model.variables[unit.on].commitment?);
            // The bounds already hold it for any start or stop before the window.
            let (mut is_on, mut held_until_h) =
                (program.lower[program.columns.carry(layout.carry_place(unit.on))] > 0.5, 0.0);
            let in_step = |(step, column): (usize, usize)| {
                let wanted = if starts_h[step] < held_until_h - INSTANT_H { is_on } else { ordered[step] > 0.5 };
                let next = program.upper[column] > 0.5 && (wanted || program.lower[column] > 0.5);
                if std::mem::replace(&mut is_on, next) != next {
                    held_until_h = starts_h[step] + if next { times.min_up_h } else { times.min_down_h };
                }
                next
            };
            Some((*unit, program.window.clone().zip(program.columns.of(layout.block(unit.on))).map(in_step).collect()))
        };
        Self(model.committed_units.iter().filter_map(due).collect())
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

    /// In place of [`Self::fix`]. A unit may also be stopped in the steps at `surplus`, and a slow one that cannot stop
    /// when it is due to may run on. Each step that it is out of line costs more than that could save.
    pub fn loosen(&self, program: &mut Program, layout: &Layout, surplus: Vec<usize>) {
        let dearest_mw = program.dearest(layout, |role| matches!(role, Role::Supply(_) | Role::Purchase | Role::Sale));
        for (unit, due) in &self.0 {
            let [on, start, stop] = [unit.on, unit.start, unit.stop].map(|id| program.columns.of(layout.block(id)));
            let dearest = |own: &std::ops::Range<usize>| {
                program.cost[own.clone()].iter().fold(0.0, |most, cost| cost.abs().max(most))
            };
            let min_mw = layout.model.curve_of(unit.output).map_or(0.0, |curve| curve.min_mw.abs());
            let penalty = 1.0 + 2.0 * (2.0 * dearest_mw * min_mw + dearest(&on) + dearest(&start) + dearest(&stop));
            for (offset, &is_due) in due.iter().enumerate() {
                let [on, start, stop] = [&on, &start, &stop].map(|own| own.start + offset);
                let may_be_off = surplus.first().is_some_and(|&first| first <= offset);
                program.lower[on] = f64::from(is_due && !may_be_off);
                if is_due {
                    program.cost[on] -= penalty;
                    program.offset += penalty;
                    program.upper[stop] = surplus.contains(&offset).into();
                } else if !unit.is_quick_start {
                    program.cost[on] += penalty;
                    program.upper[start] = 0.0;
                }
            }
        }
        program.forced_stops = surplus;
    }

    /// Once `program` has been solved into `schedule`.
    pub fn note_forced_stops(&self, program: &Program, schedule: &mut Schedule) {
        let Some(orders) = &mut schedule.orders else { return };
        for (offset, step) in program.window.clone().enumerate() {
            let is_stopped =
                |(unit, due): &(CommittedUnit, Vec<bool>)| due[offset] && schedule.values[unit.on][step] == 0.0;
            orders.has_forced_stop[step] = program.forced_stops.contains(&offset) && self.0.iter().any(is_stopped);
        }
    }
}

fn last_resort_cost(program: &Program, layout: &Layout) -> f64 {
    LAST_RESORT * program.dearest(layout, |role| !role.is_last_resort() && role != Role::Level)
}

/// In the steps at `offsets`, lets each bus reject as much as it could be made to give, as a last resort.
pub fn open_outlets(program: &mut Program, layout: &Layout, offsets: &[usize]) {
    let (model, columns, cost) = (layout.model, program.columns, last_resort_cost(program, layout));
    let bus_of = |id: VariableId| model.variables[id].injections[0].bus;
    for id in model.variables.indices().filter(|&id| model.variables[id].may_be_forced()) {
        let Ok(place) = model.outlets.binary_search_by_key(&bus_of(id), |&outlet| bus_of(outlet)) else { continue };
        for (block, &offset) in layout.pieces(id).flat_map(|block| offsets.iter().map(move |offset| (block, offset))) {
            let outlet = columns.at(layout.block(model.outlets[place]), offset);
            program.upper[outlet] += program.upper[columns.at(block, offset)].max(0.0);
            program.cost[outlet] = cost;
        }
    }
}

/// The offsets of the steps in which `x` rejects output.
pub fn surplus_steps(program: &Program, layout: &Layout, x: &[f64]) -> Vec<usize> {
    let rejects = |&block: &_| {
        layout.variable(block).is_some_and(|own| own.role == Role::Rejection && own.on_grid != OnGrid::Nothing)
    };
    let blocks: Vec<_> = layout.blocks.indices().filter(rejects).collect();
    (0..program.steps())
        .filter(|&offset| blocks.iter().any(|&block| x[program.columns.at(block, offset)] > NOTHING))
        .collect()
}

/// Lets each unit that was on have ended the last window as low as its minimum.
pub fn forget_outputs(program: &mut Program, layout: &Layout) {
    for (place, &carried) in layout.carries.iter().enumerate() {
        if let Some(curve) = layout.model.curve_of(carried) {
            let before = &mut program.lower[program.columns.carry(place)];
            *before = before.min(curve.min_mw);
        }
    }
}

/// Lets each store that must end a period at its `final` level come only as near as it can.
pub fn loosen_final_levels(program: &mut Program, layout: &Layout) {
    let (columns, worth) = (program.columns, last_resort_cost(program, layout) / 10.0);
    for (place, &level) in
        layout.carries.iter().enumerate().filter(|&(_, &id)| layout.model.variables[id].ends_at.is_some())
    {
        let (before_mwh, last) =
            (program.upper[columns.carry(place)], columns.at(layout.block(level), columns.steps - 1));
        let final_mwh = program.upper[last];
        if program.lower[last] == final_mwh {
            (program.lower[last], program.upper[last]) = (0.0, final_mwh.max(before_mwh));
            program.cost[last] -= if before_mwh <= final_mwh { worth } else { 0.0 };
        }
    }
}
