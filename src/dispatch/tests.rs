//! Every path against the reference solver, and every schedule against the physics.

mod audit;
mod relations;
mod systems;

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use self::audit::{Shown, audit, shown};
use self::systems::{Family, Recipe};
use super::*;
use crate::model::Role;
use crate::sample::{Purpose, Sampler, Sampling};

struct NoNetwork;

impl NetworkLimits for NoNetwork {
    fn linearise(&mut self, _: &Conditions, _: &Schedule, _: Range<usize>, _: u32) -> Vec<NetworkLimit> {
        Vec::new()
    }
}

/// Unserved power first, and then all else but whether units are on.
fn traces(shown: &Shown) -> Vec<f64> {
    let of = |is_wanted: fn(&str) -> bool| shown.iter().filter(move |((_, quantity), _)| is_wanted(quantity));
    let unserved = of(|quantity| quantity == "unserved_mw");
    unserved
        .chain(of(|quantity| !["unserved_mw", "on"].contains(&quantity)))
        .flat_map(|(_, values)| values)
        .copied()
        .collect()
}

fn is_close(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-5)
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
        let draws = sampler.draw(sample);
        conditions.update(&system, draws);
        let (ours, plain) =
            match (fast.solve(&conditions, &mut NoNetwork), reference.solve(&conditions, &mut NoNetwork)) {
                (Ok(ours), Ok(plain)) => (ours, plain),
                (Err(Failure::Infeasible), Err(Failure::Infeasible)) => continue,
                (ours, plain) => return Err(format!("{:?} against {:?}", ours.err(), plain.err())),
            };
        let both = [ours, plain].map(|schedule| shown(&system, &conditions, schedule));
        let audited = [audit(text, &system, draws, &both[0])?, audit(text, &system, draws, &both[1])?];
        let (model, profits) = (&system.model, audited.map(|(profit, left_over)| profit + left_over));
        let mut statuses = model.variables.indices().filter(|&id| model.variables[id].role == Role::Status).peekable();
        let is_committed = statuses.peek().is_some();
        // Whether an idle unit is left on is a tie that no path searches, and it changes the next window's problem.
        if system.time.is_rolling() && statuses.any(|id| ours.values[id] != plain.values[id]) {
            continue;
        }
        let has_binary =
            |role| model.one_ways().any(|pair| pair.needs_binary && model.variables[pair.first].role == role);
        // Where binaries bind, only profit and who is served are promised.
        let unserved = model.loads.len() * system.steps();
        let compared = if ours.path == SolverPath::Milp || is_committed || has_binary(Role::Purchase) {
            unserved
        } else {
            usize::MAX
        };
        let [a, b] = both.each_ref().map(|shown| traces(shown).into_iter().take(compared).collect::<Vec<_>>());
        let promised = ..if has_binary(Role::Throughput) { unserved } else { a.len() };
        if (profits[0] - profits[1]).abs() > 1e-4 || !is_close(&a[promised], &b[promised]) {
            return Err(format!("sample {sample} on {:?}: profits {profits:?}\n{a:?}\n{b:?}", ours.path));
        }
        if ours.values != Dispatcher::starting_at(&system, start).solve(&conditions, &mut NoNetwork).unwrap().values {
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

#[test]
fn a_rows_dual_is_found_by_its_name() {
    use super::layout::Layout;
    use super::program::{Program, WindowInputs};
    use super::rows::{RowName, RowsFor};

    // The store is part full between the steps, so a MWh is worth 20 in it and at the bus, in both steps.
    let system = crate::scenario::from_text(
        "time.steps = 2\nbus.a = {}\ngenerator.g = { bus = 'a', capacity_mw = 10, cost = [20, 70] }
         storage.s = { bus = 'a', energy_mwh = 9 }\nload.l = { bus = 'a', demand_mw = [1, 4] }",
    );
    let (layout, conditions, schedule) =
        (Layout::new(&system.model, false), Conditions::typical(&system), Schedule::new(&system));
    let (inputs, mut program) =
        (WindowInputs { system: &system, conditions: &conditions, schedule: &schedule }, Program::default());
    program.fill(&layout, inputs, 0..2);
    let (mut highs, rows) = super::rows::build(&layout, inputs, &program, RowsFor::Reference).unwrap();
    highs.load(&program.lower, &program.upper, &program.cost, 0.0, None).and_then(|()| highs.run()).unwrap();
    let store = system.model.owners.position(|owner| owner.path == "storage.s").unwrap();
    for name in [RowName::Balance(0), RowName::Of(store, "level")] {
        assert_eq!([0, 1].map(|step| highs.solution.duals[rows.find(name, step).unwrap()]), [20.0; 2], "{name:?}");
    }
}
