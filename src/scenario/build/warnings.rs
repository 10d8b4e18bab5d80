//! Warnings that no one table gives cause for.

use crate::formats::matpower::BusKind;
use crate::input::Fields;
use crate::model::{Amount, INSTANT_H, Model, OnGrid, Policy, Role, Supply, Variable};
use crate::scenario::{Plan, System};

pub fn of_whole_system(system: &System, plan: Option<&Plan>, root: &Fields) -> Vec<String> {
    let with_options = plan.map(|plan| plan.with_every_option(system));
    let fullest = with_options.as_ref().unwrap_or(system);
    if system.operation.policy == Policy::Adequacy {
        return typical_days(fullest, root).into_iter().chain(slacks_that_go_dark(system)).collect();
    }
    [empty_slacks(system), typical_days(fullest, root), short_sighted_stores(fullest), cheap_debts(fullest)]
        .into_iter()
        .flatten()
        .chain(slacks_that_go_dark(system))
        .chain(day_ahead(fullest))
        .chain(reserves_without_providers(fullest))
        .collect()
}

/// The first solve of `day-ahead` settles only commitment, and for all the steps that a window keeps.
fn day_ahead(system: &System) -> Option<String> {
    let (model, time) = (&system.model, &system.time);
    (model.policy == Policy::DayAhead).then_some(())?;
    if model.committed_units.is_empty() {
        return Some(
            "no generator has commitment, so `day-ahead` has nothing to fix in advance, and a bad forecast does no harm: \
             a slow unit needs a `min_mw` or a `startup_cost`, and no `must_run`"
                .into(),
        );
    }
    let kept_h = time.windows_with_their_own_steps().map(|(_, own)| time.clock_h[own.end] - time.clock_h[own.start]);
    let longest_h = kept_h.fold(0.0, f64::max);
    (longest_h > 48.0 + INSTANT_H).then(|| {
        format!(
            "`day-ahead` commits plant for {longest_h:.0} h at a time, and starts no slow unit for a failure within that \
             time: to commit each day, set `time.window` and `time.keep`"
        )
    })
}

fn reserves_without_providers(system: &System) -> impl Iterator<Item = String> + '_ {
    let model = &system.model;
    let is_bare = |shortfall: &&Variable| {
        shortfall.role == Role::ReserveShortfall
            && model.holdings.iter().all(|holding| holding.reserve != shortfall.owner)
    };
    model.variables.iter().filter(is_bare).map(|shortfall| {
        format!(
            "`{}` has no provider that can change its electric power, so all of it is short",
            model.path(shortfall.owner)
        )
    })
}

/// A feeder may be supplied by a link, or by a market on another bus. Neither keeps it live once it is split.
fn slacks_that_go_dark(system: &System) -> Option<String> {
    let case = &system.grid.as_ref().filter(|grid| grid.has_failing_branches)?.case;
    let has_source = |bus: usize| system.model.voltage_sources.iter().any(|source| source.bus == bus);
    let bare: Vec<usize> =
        (0..case.buses.len()).filter(|&bus| case.buses[bus].kind == BusKind::Slack && !has_source(bus)).collect();
    (!bare.is_empty()).then(|| {
        format!(
            "slack {} has no generator and no market, so whenever an outage splits its grid, its side too is dark \
             unless a generator is up there: put a market or a generator on it",
            case.name_buses(&bare)
        )
    })
}

/// Where windows do not overlap, a store ends each one empty, whatever comes next.
fn short_sighted_stores(system: &System) -> Option<String> {
    let (model, time) = (&system.model, &system.time);
    let is_unvalued = |level: &&Variable| {
        level.role == Role::Level && level.upper != Amount::Constant(0.0) && level.end_value.is_none()
    };
    let level = model.variables.iter().find(is_unvalued).filter(|_| time.is_rolling() && time.keep == time.window)?;
    Some(format!(
        "the windows do not overlap, and what `{}` holds at the end of one has no value, so it stores nothing for \
         the next: set its `end_value`, or a `time.keep` below `time.window`",
        model.path(level.owner)
    ))
}

/// A window puts demand off in place of anything that costs more than a debt does, and may then be unable to repay.
/// Only rates that never change are compared.
fn cheap_debts(system: &System) -> Option<String> {
    let model = &system.model;
    let cost = |variable: &Variable| -> f64 {
        variable.cost_rates().map(|(factor, rate)| factor * rate.as_constant().unwrap_or(0.0)).sum()
    };
    let end_value = |variable: &Variable| variable.end_value.and_then(Amount::as_constant);
    let debts = model.variables.iter().filter(|variable| variable.role == Role::Reduction).filter_map(|reduced| {
        Some((cost(reduced) - end_value(&model.variables[model.states[reduced.state?].level])?, reduced.owner))
    });
    let (debt_cost, debtor) = debts.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| system.time.is_rolling())?;
    let is_dearer = |variable: &&Variable| match variable.role {
        Role::Supply(_) | Role::Purchase => {
            let slope =
                variable.curve.and_then(|curve| model.curves[curve].pieces.last()).map_or(0.0, |last| last.cost);
            cost(variable) + slope > debt_cost
        }
        _ => end_value(variable).is_some_and(|value| value > debt_cost.max(0.0)),
    };
    let dearer = model.variables.iter().find(is_dearer)?;
    Some(format!(
        "a MWh of `{}` is worth more than the {debt_cost:.0} that a debt of `{}` costs at a window's end, so demand \
         may \
         be put off that cannot be repaid: raise the loads' `shortage_cost`",
        model.path(dearer.owner),
        model.path(debtor)
    ))
}

/// The power flow draws losses and reactive power from a slack bus, whether or not anything is there to give them.
fn empty_slacks(system: &System) -> Option<String> {
    let case = &system.grid.as_ref()?.case;
    let mut is_supplied = case.has_generator();
    is_supplied.resize(system.buses.len(), false);
    let is_own_plant = |variable: &&Variable| {
        variable.role == Role::Purchase
            || (variable.on_grid == OnGrid::Injects
                && ![Role::Supply(Supply::CasePlant), Role::Reduction].contains(&variable.role))
    };
    for variable in system.model.variables.iter().filter(is_own_plant) {
        let supplied = variable.injections.iter().filter(|into| into.mw > 0.0 || variable.role == Role::Transfer);
        supplied.for_each(|into| is_supplied[into.bus] = true);
    }
    let empty: Vec<usize> =
        (0..case.buses.len()).filter(|&bus| case.buses[bus].kind == BusKind::Slack && !is_supplied[bus]).collect();
    (!empty.is_empty()).then(|| {
        format!(
            "slack {} has no supply, yet the power flow holds its voltage and draws the losses from it: \
             put a generator or a market there, or move the slack",
            case.name_buses(&empty)
        )
    })
}

/// The first element for which one step depends on the one before it.
fn stateful(model: &Model) -> Option<&str> {
    let holds_energy = |variable: &&Variable| variable.role == Role::Level && variable.upper != Amount::Constant(0.0);
    let remembers = |variable: &&Variable| match variable.commitment {
        Some(commitment) => commitment.min_up_h > 0.0 || commitment.min_down_h > 0.0,
        None if variable.role == Role::Switching => !variable.entries.is_empty(),
        None => variable.initial.is_some() && variable.role != Role::Level,
    };
    let variable = model.variables.iter().find(holds_energy).or_else(|| model.variables.iter().find(remembers));
    let owner = variable.map(|variable| variable.owner).or(model.fixed_charges.first().map(|charge| charge.owner));
    owner.map(|owner| model.path(owner))
}

/// For weighted steps whose periods may not be what the user meant.
fn typical_days(system: &System, root: &Fields) -> Option<String> {
    let (path, time) = (stateful(&system.model)?, &system.time);
    if let Some(step) = time.joined_at.first() {
        return Some(format!(
            "`time.weight` changes at step {step}, and in format 1 `{path}` carries its state across, which can \
             hide or invent lost load: set `time.periods`, or `format = 2`, to keep typical days apart"
        ));
    }
    let has_periods = root.table("time").is_some_and(|fields| fields.has("periods"));
    (!has_periods && time.periods.len() > 1 && time.periods.len() == time.steps()).then(|| {
        format!(
            "`time.weight` changes in every step, so each is a period of its own, and `{path}` starts afresh in \
             each: set `time.periods` to say which steps belong together"
        )
    })
}
