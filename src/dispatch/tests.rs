//! Every path against the reference solver, and every schedule against the physics.

mod relations;
mod systems;

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use self::systems::{Family, Recipe};
use super::*;
use crate::sample::{Purpose, Sampler, Sampling};

struct NoNetwork;

impl NetworkLimits for NoNetwork {
    fn linearise(&mut self, _: &Conditions, _: &Schedule, _: Range<usize>, _: u32) -> Vec<NetworkLimit> {
        Vec::new()
    }
}

fn traces(schedule: &Schedule) -> Vec<f64> {
    let Schedule {
        renewable_mw,
        output_mw,
        charge_mw,
        discharge_mw,
        level_mwh,
        unserved_mw,
        flow_mw,
        input_mw,
        buy_mw,
        sell_mw,
        ..
    } = schedule;
    [unserved_mw, renewable_mw, output_mw, charge_mw, discharge_mw, level_mwh, flow_mw, input_mw, buy_mw, sell_mw]
        .into_iter()
        .flatten()
        .flatten()
        .copied()
        .collect()
}

fn is_close(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-5)
}

/// Checks balances, levels and commitment from the schedule alone, and gives its profit.
fn audit(system: &System, conditions: &Conditions, schedule: &Schedule) -> Result<f64, String> {
    let mut profit = 0.0;
    for (step, &hours) in system.time.hours.iter().enumerate() {
        let mut net = vec![0.0; system.buses.len()];
        let previous = (!system.time.periods.iter().any(|period| period.start == step)).then(|| step - 1);
        let mut add = |bus: usize, mw: f64, earned_per_hour: f64| {
            (net[bus], profit) = (net[bus] + mw, profit + hours * earned_per_hour)
        };
        for (at, plant) in system.renewables.iter().enumerate() {
            let output = schedule.renewable_mw[at][step];
            add(
                plant.site.bus,
                output,
                -conditions.spill_cost[at].at(step) * (conditions.available_mw[at][step] - output),
            );
        }
        for (at, plant) in system.generators.iter().enumerate() {
            let (output, on) = (schedule.output_mw[at][step], schedule.units_on(at, conditions));
            let before = previous.map_or(u16::from(plant.initially_on) * plant.units.len() as u16, |step| on[step]);
            add(
                plant.site.bus,
                output,
                -conditions.segment_cost[at][0].at(step) * output
                    - plant.startup_cost * f64::from(on[step].saturating_sub(before)) / hours,
            );
            if !(plant.min_mw * f64::from(on[step]) - 1e-6..=plant.capacity_mw() * f64::from(on[step]) + 1e-6)
                .contains(&output)
                || on[step] > conditions.units_up[at][step]
            {
                return Err(format!("{} gives {output} MW with {} on in step {step}", plant.site.path, on[step]));
            }
        }
        for (at, store) in system.storages.iter().enumerate() {
            let (charge, discharge, level) =
                (schedule.charge_mw[at][step], schedule.discharge_mw[at][step], schedule.level_mwh[at][step]);
            let before = previous.map_or(store.initial_mwh, |step| schedule.level_mwh[at][step]);
            add(store.site.bus, discharge - charge, -conditions.holding_cost[at].at(step) * level);
            if charge.min(discharge) > 1e-6
                || (before
                    + store.span(hours) * (store.charge_efficiency * charge - discharge / store.discharge_efficiency)
                    - level)
                    .abs()
                    > 1e-5
            {
                return Err(format!("{} charges {charge} and discharges {discharge} in step {step}", store.site.path));
            }
        }
        for (at, load) in system.loads.iter().enumerate() {
            let (unserved, served) =
                (schedule.unserved_mw[at][step], conditions.demand_mw[at][step] - schedule.unserved_mw[at][step]);
            add(
                load.site.bus,
                -served,
                conditions.price[at].at(step) * served - conditions.shortage_cost[at].at(step) * unserved,
            );
        }
        for (link, flow) in system.links.iter().zip(&schedule.flow_mw) {
            let (from, to) = if flow[step] >= 0.0 { (link.from, link.to) } else { (link.to, link.from) };
            add(from, -flow[step].abs(), 0.0);
            add(to, link.efficiency * flow[step].abs(), 0.0);
        }
        for (at, converter) in system.converters.iter().enumerate() {
            let input = schedule.input_mw[at][step];
            add(converter.site.bus, -input, -conditions.converter_cost[at].at(step) * input);
            converter.outputs.iter().for_each(|&(bus, efficiency)| add(bus, efficiency * input, 0.0));
        }
        for (at, market) in system.markets.iter().enumerate() {
            let (bought, sold) = (schedule.buy_mw[at][step], schedule.sell_mw[at][step]);
            if bought.min(sold) > 1e-6 {
                return Err(format!("{} buys {bought} and sells {sold} in step {step}", market.site.path));
            }
            add(
                market.site.bus,
                bought - sold,
                conditions.sell_price[at].at(step) * sold - conditions.buy_price[at].at(step) * bought,
            );
        }
        if net.iter().any(|mw| mw.abs() > 1e-5) {
            return Err(format!("the buses are out of balance by {net:?} in step {step}"));
        }
    }
    Ok(profit)
}

/// Gives the path that each sample took, or `None` if the two differ only in a tie between a lossy store's directions.
fn compare(text: &str, start: Option<SolverPath>) -> Result<Vec<Option<SolverPath>>, String> {
    let system = crate::scenario::from_text(text);
    let (mut sampler, mut conditions) =
        (Sampler::new(&system, &Sampling::plain(7, Purpose::Campaign)), Conditions::new(&system));
    let start = start.unwrap_or(first_path(&system, Solver::Auto).0);
    let (mut fast, mut reference, mut paths) =
        (Dispatcher::starting_at(&system, start), Dispatcher::new(&system, Solver::Reference), Vec::new());
    for sample in 0..2 {
        conditions.update(&system, sampler.draw(sample));
        let (ours, plain) =
            match (fast.solve(&conditions, &mut NoNetwork), reference.solve(&conditions, &mut NoNetwork)) {
                (Ok(ours), Ok(plain)) => (ours, plain),
                (Err(Failure::Infeasible), Err(Failure::Infeasible)) => continue,
                (ours, plain) => return Err(format!("{:?} against {:?}", ours.err(), plain.err())),
            };
        let profits = [audit(&system, &conditions, ours)?, audit(&system, &conditions, plain)?];
        // Whether an idle unit is left on is a tie that no path searches, and it changes the next window's problem.
        if system.time.is_rolling() && ours.on != plain.on {
            continue;
        }
        // Where binaries bind, only profit and who is served are promised.
        let compared = if ours.path == SolverPath::Milp
            || system.generators.iter().any(|plant| plant.committed)
            || system.markets.iter().any(|market| market.may_pay_both_ways())
        {
            system.loads.len() * system.steps()
        } else {
            usize::MAX
        };
        let [a, b] = [ours, plain].map(|schedule| traces(schedule).into_iter().take(compared).collect::<Vec<_>>());
        let has_lossy_store = system.storages.iter().any(|store| !store.is_lossless());
        let promised = ..if has_lossy_store { system.loads.len() * system.steps() } else { a.len() };
        if (profits[0] - profits[1]).abs() > 1e-4 || !is_close(&a[promised], &b[promised]) {
            return Err(format!("sample {sample} on {:?}: profits {profits:?}\n{a:?}\n{b:?}", ours.path));
        }
        if traces(ours) != traces(Dispatcher::starting_at(&system, start).solve(&conditions, &mut NoNetwork).unwrap()) {
            return Err(format!("sample {sample} depends on the one before it"));
        }
        paths.push(is_close(&a, &b).then_some(ours.path));
    }
    Ok(paths)
}

/// Fails with the shortest fault, if there is any. `GRIDODDS_EFFORT` multiplies the number of seeds.
fn for_each_seed<T: Send>(seeds: u64, one: impl Fn(u64) -> Result<T, String> + Sync) -> Vec<T> {
    let effort: u64 = std::env::var("GRIDODDS_EFFORT").map_or(1, |effort| effort.parse().unwrap());
    let one = |seed| one(seed).map_err(|fault| format!("seed {seed}: {fault}"));
    let results: Vec<Result<T, String>> = (0..seeds * effort).into_par_iter().map(one).collect();
    let faults = || results.iter().filter_map(|result| result.as_ref().err());
    if let Some(shortest) = faults().min_by_key(|fault| fault.len()) {
        let heads: Vec<&str> = faults().take(12).map(|fault| &fault[..fault.floor_char_boundary(70)]).collect();
        panic!("{} systems fail, such as {heads:#?}\nThe shortest is {shortest}", faults().count());
    }
    results.into_iter().flatten().collect()
}

fn check(family: Family, systems: u64, start: Option<SolverPath>, must_take: SolverPath) {
    let paths = for_each_seed(systems, |seed| {
        let text = Recipe::new(family, seed).text();
        compare(&text, start).map_err(|fault| format!("{fault}\n{text}"))
    });
    let count = |wanted| paths.iter().flatten().filter(|&&path| path == wanted).count();
    assert!(count(Some(must_take)) > paths.len() / 5, "too few samples took {must_take:?}");
    // The reference's search of such ties is cut short, so now and then it misses what the relaxation proves.
    assert!(count(None) <= paths.len() / 1000, "{} samples differ in a tie", count(None));
}

#[test]
fn the_merit_order_equals_the_reference() {
    check(Family::Stack, 2000, None, SolverPath::MeritOrder);
}

#[test]
fn the_min_cost_flow_equals_the_reference() {
    check(Family::Flow, 2000, None, SolverPath::MinCostFlow);
}

#[test]
fn the_warm_lp_equals_the_reference_where_a_flow_would_do() {
    check(Family::Flow, 500, Some(SolverPath::WarmLp), SolverPath::WarmLp);
}

#[test]
fn lossy_systems_equal_the_reference_and_never_charge_and_discharge_at_once() {
    check(Family::Lossy, 800, None, SolverPath::Milp);
}

#[test]
fn committed_systems_equal_the_reference() {
    check(Family::Committed, 400, None, SolverPath::Milp);
}
