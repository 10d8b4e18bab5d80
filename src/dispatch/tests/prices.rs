//! A price lies between what a little less load saves and what a little more costs.

use super::*;

const LITTLE_MW: f64 = 0.01;

/// `text`, with prices, and with one more load at `bus`, which is dearer than any other. Its forecast never changes, so
/// under `day-ahead`, nor does the commitment.
fn with_load(text: &str, bus: &str, (step, steps): (usize, usize), more_mw: f64) -> String {
    let actual: Vec<f64> = (0..steps).map(|own| if own == step { 1.0 + more_mw } else { 1.0 }).collect();
    let load = format!("bus = '{bus}', demand_mw = {{ actual = {actual:?}, forecast = 1 }}, shortage_cost = 900");
    format!("{text}\nload.zz = {{ {load} }}\n").replacen(
        "sharing =",
        "prices = true, sharing =",
        usize::from(text.contains("operation = {")),
    ) + if text.contains("operation = {") { "" } else { "operation.prices = true" }
}

/// The cost of an hour, the price, and the statuses. `None` if the sample is infeasible, or the campaign would warn of it.
fn cost_and_price(text: &str, solver: Solver, bus: &str, step: usize) -> Result<Option<(f64, f64, Vec<f64>)>, String> {
    let (system, _, conditions, schedule) = match dispatch(text, solver, 0) {
        Err(Failure::Infeasible) => return Ok(None),
        other => other.map_err(|failure| format!("{solver:?} gives {failure:?}"))?,
    };
    let (model, bus) = (&system.model, system.buses.iter().position(|own| own.name == bus).unwrap());
    let with_role = |is_wanted: fn(Role) -> bool| {
        let own = model.variables.iter().zip(&schedule.values).filter(move |(own, _)| is_wanted(own.role));
        own.flat_map(|(_, values)| values.iter().copied())
    };
    if with_role(Role::is_last_resort).any(|mw| mw > 0.0) || schedule.effort.has_rough_prices {
        return Ok(None);
    }
    let left_over = model.variables.iter().zip(&schedule.values).filter_map(|(own, level)| {
        let ends = system.time.periods.iter().map(|period| period.end - 1);
        own.end_value.map(|value| ends.map(|last| conditions.at(value, last) * level[last]).sum::<f64>())
    });
    let mut checks = crate::checks::Checks::new(&system, false);
    checks.dispatch(&conditions, &schedule);
    let cost = -checks.finish(&conditions).1[crate::model::Metric::Profit] - left_over.sum::<f64>();
    let statuses = with_role(|role| role == Role::Status).collect();
    Ok(Some((cost / system.time.hours[step], schedule.prices_at(model, bus)[step], statuses)))
}

/// Says whether the system could be judged: it cannot if a little load changes its commitment.
fn check(text: &str, bus: &str, seed: u64) -> Result<bool, String> {
    let steps = crate::scenario::from_text(text).steps();
    let (step, solver) = (seed as usize % steps, if seed % 5 == 1 { Solver::Reference } else { Solver::Auto });
    let solve = |more_mw| cost_and_price(&with_load(text, bus, (step, steps), more_mw), solver, bus, step);
    let (Some(less), Some((cost, price, statuses)), Some(more)) = (solve(-LITTLE_MW)?, solve(0.0)?, solve(LITTLE_MW)?)
    else {
        return Ok(false);
    };
    let (saved, added) = ((cost - less.0) / LITTLE_MW, (more.0 - cost) / LITTLE_MW);
    // Where a store, a link or a market changes its direction, the cost need not be convex.
    if less.2 != statuses || more.2 != statuses || saved > added + 1e-3 {
        return Ok(false);
    }
    if !(saved - 1e-3..=added + 1e-3).contains(&price) {
        return Err(format!("the price at {bus} in step {step} is {price}, against {saved} to {added}\n{text}"));
    }
    Ok(true)
}

fn assert_most_were_judged(judged: Vec<bool>) {
    assert!(judged.iter().filter(|&&is| is).count() > judged.len() * 2 / 3, "too few systems could be judged");
}

#[test]
fn a_price_lies_between_the_costs_of_a_little_less_and_a_little_more_load() {
    assert_most_were_judged(for_each_seed(1200, |seed| {
        let family = [Family::Stack, Family::Linked, Family::Flow, Family::Gains, Family::Lossy, Family::Committed]
            [seed as usize % 6];
        let forecast_skill = (seed % 12 == 11).then_some(0.5);
        let recipe =
            Recipe { may_roll: false, has_reserves: seed % 7 < 2, forecast_skill, ..Recipe::new(family, seed) };
        check(&recipe.text(), &recipe.name(0), seed)
    }));
}

#[test]
fn so_does_that_of_a_bus_on_a_grid_whose_branches_fail() {
    let folder = tempfile::tempdir().unwrap();
    assert_most_were_judged(for_each_seed(400, |seed| {
        let made = islands::make(seed, "foresight", folder.path());
        check(&made.text, &(1 + seed % 3).to_string(), seed).map_err(|fault| format!("{fault}\n{}", made.case))
    }));
}

#[test]
fn asking_for_prices_changes_no_dispatch() {
    for_each_seed(600, |seed| {
        let family = [Family::Stack, Family::Linked, Family::Lossy, Family::Committed][seed as usize % 4];
        let text = Recipe::new(family, seed).text();
        let values = |text: &str| {
            Ok::<_, String>(
                run(text, Solver::Auto, 0)?.map(|own| own.schedule.values.into_iter().flatten().collect::<Vec<_>>()),
            )
        };
        match (values(&text)?, values(&format!("{text}operation.prices = true"))?) {
            (Some(off), Some(on)) if is_close(&off, &on) => Ok(()),
            (None, None) => Ok(()),
            _ => Err(format!("the dispatch differs\n{text}")),
        }
    });
}
