//! `day-ahead` on random systems: against `foresight`, against the reference, and against its own rules.

use super::*;
use crate::model::INSTANT_H;

fn recipe(seed: u64, skill: f64) -> Recipe {
    let family = if seed.is_multiple_of(70) { Family::Fleet } else { Family::Committed };
    Recipe { forecast_skill: Some(skill), ..Recipe::new(family, seed) }
}

/// Also checks each unit against its orders and its minimum times. No sample may be infeasible, unless no
/// forecast has any part in it: that gives `None`.
fn day_ahead(text: &str, solver: Solver, sample: u64) -> Result<Option<Run>, String> {
    let Some(own) = run(text, solver, sample)? else {
        return if crate::scenario::from_text(text).model.is_solved_twice() {
            Err("it is infeasible".into())
        } else {
            Ok(None)
        };
    };
    let (Some(orders), model, time) = (&own.schedule.orders, &own.system.model, &own.system.time) else {
        return Ok(Some(own));
    };
    for unit in &model.committed_units {
        let (status, on, ordered) = (&model.variables[unit.on], &own.schedule.values[unit.on], &orders.values[unit.on]);
        let (times, up) = (status.commitment.unwrap(), &own.conditions.units_up[status.fleet.unwrap()]);
        let (mut changed_h, mut is_back_from_stop) = (f64::NEG_INFINITY, false);
        for step in 0..time.steps() {
            if time.previous(step).is_none() {
                changed_h = time.starts_h[step] - times.initial_h;
            }
            let was_on = time.previous(step).map_or(status.initial.unwrap().0, |before| on[before]);
            let is_within = |least_h: f64| time.starts_h[step] - changed_h < least_h - INSTANT_H;
            let is_excused = up[step] == 0 || orders.has_forced_stop[step];
            let may_run_on = unit.is_quick_start || is_within(times.min_up_h) || model.ramp_of(unit.output).is_some();
            let fault = match (was_on > 0.0, on[step] > 0.0) {
                (false, true) if ordered[step] == 0.0 && !unit.is_quick_start => "starts with no order",
                (false, true) if is_within(times.min_down_h) => "starts too soon",
                (true, false) if ordered[step] > 0.0 && !is_excused => "stops against its orders",
                (true, false) if is_within(times.min_up_h) && !is_excused && !is_back_from_stop => "stops too soon",
                (true, true) if ordered[step] == 0.0 && !may_run_on => "runs on with no order",
                _ => "",
            };
            if !fault.is_empty() {
                return Err(format!("{} {fault} in step {step}: {on:?} against {ordered:?}", model.path(status.owner)));
            }
            if was_on != on[step] {
                changed_h = time.starts_h[step];
                is_back_from_stop =
                    time.previous(step).is_some_and(|before| ordered[before] > 0.0 && orders.has_forced_stop[before]);
            }
        }
    }
    Ok(Some(own))
}

fn has_forced_stop(own: &Run) -> bool {
    own.schedule.orders.as_ref().is_some_and(|orders| orders.has_forced_stop.contains(&true))
}

fn rejects_output(own: &Run) -> bool {
    own.system.model.outlets.iter().any(|&outlet| own.schedule.values[outlet].iter().any(|&mw| mw > 0.0))
}

#[test]
fn no_forecast_fails_a_sample_or_breaks_a_units_rules() {
    let forced = for_each_seed(1000, |seed| {
        let recipe = Recipe { has_reserves: seed % 3 == 1, ..recipe(seed, [0.0, 0.6][seed as usize % 2]) };
        let (text, solver) = (recipe.text(), if seed % 7 == 1 { Solver::Reference } else { Solver::Auto });
        day_ahead(&text, solver, 0)
            .map(|own| own.is_some_and(|own| has_forced_stop(&own)))
            .map_err(|fault| format!("{fault}\n{text}"))
    });
    assert!(forced.iter().filter(|&&is| is).count() > forced.len() / 50, "too few samples had a forced stop");
}

/// What it earns in one window, less what foresight does, which may be unable to run the system at all.
fn gain_over_foresight(recipe: Recipe) -> Result<Option<(f64, Run)>, String> {
    let recipe = Recipe { may_roll: false, ..recipe };
    let text = recipe.text();
    let own = day_ahead(&text, Solver::Auto, 0).map_err(|fault| format!("{fault}\n{text}"))?;
    let foresight = run(&Recipe { forecast_skill: None, ..recipe }.text(), Solver::Auto, 0)?;
    Ok(foresight.zip(own).map(|(foresight, own)| (own.profit - foresight.profit, own)))
}

#[test]
fn it_never_earns_more_than_foresight() {
    let losses = for_each_seed(600, |seed| match gain_over_foresight(recipe(seed, 0.5))? {
        Some((gain, own)) if gain > 1e-4 && !has_forced_stop(&own) && !rejects_output(&own) => {
            Err(format!("earns {gain} more"))
        }
        other => Ok(other.is_some_and(|(gain, _)| gain < -1.0)),
    });
    assert!(losses.iter().filter(|&&is| is).count() > losses.len() / 10, "too few forecasts cost anything");
}

#[test]
fn with_exact_forecasts_and_no_outages_it_earns_the_same() {
    for_each_seed(600, |seed| match gain_over_foresight(Recipe { has_outages: false, ..recipe(seed, 1.0) })? {
        Some((gain, own)) if gain.abs() > 1e-4 || has_forced_stop(&own) => Err(format!("earns {gain} more")),
        _ => Ok(()),
    });
}

#[test]
fn the_same_orders_earn_what_they_do_under_the_reference() {
    let compared = for_each_seed(200, |seed| {
        let text = Recipe { may_roll: false, family: Family::Committed, ..recipe(seed, 0.5) }.text();
        let Some((ours, plain)) = day_ahead(&text, Solver::Auto, 0)?.zip(day_ahead(&text, Solver::Reference, 0)?)
        else {
            return Ok(false);
        };
        let orders = |own: &Run| own.schedule.orders.clone().map(|orders| (orders.values, orders.has_forced_stop));
        let is_comparable = orders(&ours) == orders(&plain);
        if is_comparable && (ours.profit - plain.profit).abs() > 1e-4 {
            return Err(format!("earns {} against {}\n{text}", ours.profit, plain.profit));
        }
        Ok(is_comparable)
    });
    assert!(compared.iter().filter(|&&is| is).count() > compared.len() / 2, "too few systems had the same orders");
}

/// With no skill, every sample has the same forecast.
#[test]
fn the_first_solve_learns_nothing_of_the_outcome() {
    for_each_seed(300, |seed| {
        let text = Recipe { may_roll: false, has_outages: false, has_reserves: true, ..recipe(seed, 0.0) }.text();
        let orders = |sample| {
            Ok::<_, String>(day_ahead(&text, Solver::Auto, sample)?.and_then(|own| Some(own.schedule.orders?.values)))
        };
        if orders(0)? == orders(1)? { Ok(()) } else { Err(format!("the orders differ\n{text}")) }
    });
}

/// It must equal the conditions of a sample whose draws are the outcomes before the window, and the forecasts in it.
#[test]
fn the_outlook_is_the_past_as_it_was_and_the_window_as_it_is_forecast() {
    for_each_seed(400, |seed| {
        let system = crate::scenario::from_text(&Recipe { has_reserves: true, ..recipe(seed, 0.5) }.text());
        let draws = Sampler::new(&system, &Sampling::plain(7, Purpose::Campaign)).draw(0).clone();
        let mut actual = Conditions::new(&system);
        let mut outlook = crate::sample::Outlook::new(&system.model, actual.update(&system, &draws));
        for window in system.time.windows() {
            let (mut spliced, mut expected, now) = (draws.clone(), Conditions::new(&system), window.start);
            spliced
                .values
                .iter_mut()
                .zip(&draws.forecasts)
                .for_each(|(own, ahead)| own[now..].copy_from_slice(&ahead[now..]));
            spliced.outages.retain(|outage| outage.steps.start <= now);
            spliced
                .outages
                .iter_mut()
                .filter(|own| own.steps.contains(&now))
                .for_each(|own| own.steps.end = system.steps());
            let (expected, seen) = (expected.update(&system, &spliced), outlook.of_window(window.clone()));
            let is_alike = |(a, b): (&f64, &f64)| a == b || (a - b).abs() < 1e-9;
            let profiles = expected.profiles.iter().zip(&seen.profiles);
            let units = expected.units_up.iter().zip(&seen.units_up);
            if !profiles.flat_map(|(a, b)| a[..window.end].iter().zip(&b[..])).all(is_alike)
                || units.into_iter().any(|(a, b)| a[..window.end] != b[..window.end])
            {
                return Err(format!("window {window:?} differs"));
            }
        }
        Ok(())
    });
}

#[test]
fn no_forecast_fails_a_sample_on_a_grid_whose_branches_fail() {
    let folder = tempfile::tempdir().unwrap();
    for_each_seed(400, |seed| {
        let made = islands::make(seed, "day-ahead", folder.path());
        let text = made.text.replace("load_factor = [0.3, 1.2, 0.8]", "load_factor = { actual = [0.3, 1.2, 0.8], forecast = [1.1, 0.1] }")
            .replace("policy = 'day-ahead'", "policy = 'day-ahead', prices = true")
            + "generator.slow = { bus = '3', capacity_mw = 50, min_mw = 25, cost = 5, min_up_h = 4, ramp_mw_per_h = 20 }
               reserve.r = { requirement_mw = 9, providers = '*' }\ntime.window = 3";
        let fails = |text: &str| dispatch(text, Solver::Auto, 0).err();
        // A phase shifter's loop flow can overload a branch whatever the dispatch.
        match fails(&text) {
            Some(failure) if fails(&text.replace("'day-ahead'", "'foresight'")).is_none() => {
                Err(format!("{failure:?}\n{text}\n{}", made.case))
            }
            _ => Ok(()),
        }
    });
}
