//! What gives way under `day-ahead`, where a window cannot be solved as it stands.

use super::layout::{BlockId, Layout};
use super::program::Program;
use super::task::NOTHING;
use crate::model::{OnGrid, Role, Running, VariableId};

/// A last resort costs this many times the dearest of all else.
const LAST_RESORT: f64 = 100.0;

fn last_resort_cost(program: &Program, layout: &Layout) -> f64 {
    LAST_RESORT * program.dearest(layout, |role| !role.is_last_resort() && role != Role::Level)
}

/// Those in which output is thrown away.
fn rejections(layout: &Layout) -> Vec<BlockId> {
    let rejects = |&block: &BlockId| {
        layout.variable(block).is_some_and(|own| own.role == Role::Rejection && own.on_grid != OnGrid::Nothing)
    };
    layout.blocks.indices().filter(rejects).collect()
}

/// In the steps at `offsets`, lets each bus reject as much as its plant that may be on could give.
pub fn open_outlets(program: &mut Program, layout: &Layout, offsets: &[usize]) {
    let (model, columns, cost) = (layout.model, program.columns, last_resort_cost(program, layout));
    let bus_of = |id: VariableId| model.variables[id].injections[0].bus;
    for id in model.variables.indices().filter(|&id| model.variables[id].may_be_forced()) {
        let Ok(place) = model.outlets.binary_search_by_key(&bus_of(id), |&outlet| bus_of(outlet)) else { continue };
        for (block, &offset) in layout.pieces(id).flat_map(|block| offsets.iter().map(move |offset| (block, offset))) {
            if let Some(Running::Decided(on)) = model.curve_of(id).map(|curve| curve.running)
                && program.upper[columns.at(layout.block(on), offset)] == 0.0
            {
                continue;
            }
            let outlet = columns.at(layout.block(model.outlets[place]), offset);
            program.upper[outlet] += program.upper[columns.at(block, offset)].max(0.0);
            program.cost[outlet] = cost;
        }
    }
}

pub fn rejection_columns(program: &Program, layout: &Layout) -> Vec<usize> {
    rejections(layout).into_iter().flat_map(|block| program.columns.of(block)).collect()
}

/// Even where the outage of a branch would allow it.
pub fn forbid_rejection(program: &mut Program, layout: &Layout) {
    rejection_columns(program, layout)
        .into_iter()
        .for_each(|column| (program.upper[column], program.cost[column]) = (0.0, 0.0));
}

/// The offsets of the steps in which `x` rejects output.
pub fn surplus_steps(program: &Program, layout: &Layout, x: &[f64]) -> Vec<usize> {
    let blocks = rejections(layout);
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

/// No store, and no demand response, moves energy from one step to another.
pub fn idle_stores(program: &mut Program, layout: &Layout) {
    loosen_final_levels(program, layout);
    program
        .columns_of(layout, |role| matches!(role, Role::Throughput | Role::Reduction))
        .for_each(|column| program.upper[column] = 0.0);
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
        if program.lower[last] > 0.0 || final_mwh < before_mwh {
            (program.lower[last], program.upper[last]) = (0.0, final_mwh.max(before_mwh));
            program.cost[last] -= if before_mwh <= final_mwh { worth } else { 0.0 };
        }
    }
}
