//! Grids whose branches fail, on every path and under both policies: against the reference, and against the islands
//! that the test works out for itself.

use std::fmt::Write;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::scenario::from_text;

const STEPS: usize = 6;

/// A scenario, with what the audit needs to know of it. Buses count from 1, and the first is the slack.
pub struct Made {
    pub text: String,
    pub case: String,
    buses: usize,
    /// Each with its name.
    branches: Vec<(usize, usize, String)>,
    /// The path and the bus of each element that has one bus.
    sites: Vec<(String, usize)>,
    link: Option<[usize; 2]>,
    /// What each bus injects whatever the dispatch: a negative load, and under `dc`, less its shunt.
    has_fixed_power: bool,
}

fn pick<T: Copy>(random: &mut Xoshiro256PlusPlus, values: &[T]) -> T {
    *values.choose(random).unwrap()
}

pub fn make(seed: u64, policy: &str, folder: &std::path::Path) -> Made {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let (buses, extra, dispatch) =
        (random.random_range(3..=7), random.random_range(0..=3), pick(random, &["unconstrained", "zonal", "dc"]));
    let (has_fixed_power, mut sites) = (random.random_bool(0.15), vec![("generator.grid#1".to_owned(), 1)]);
    let mut case = "function mpc = mesh\nmpc.version = '2';\nmpc.baseMVA = 100;\nmpc.bus = [\n".to_owned();
    for bus in 1..=buses {
        let [load, shunt] = if has_fixed_power { [&[-4, 20, 45][..], &[0, 1]] } else { [&[0, 20, 20, 45][..], &[0]] }
            .map(|values| pick(random, values));
        let (kind, area) = (if bus == 1 { 3 } else { 1 }, pick(random, &[1, 1, 2, 3]));
        writeln!(case, "{bus} {kind} {load} 0 {shunt} 0 {area} 1 0 110 1 1.1 0.9;").unwrap();
        sites.extend((load > 0).then(|| (format!("load.grid#{bus}"), bus)));
    }
    case += "];\nmpc.gen = [\n1 0 0 99 -99 1 100 1 90 0;\n];\nmpc.gencost = [\n2 0 0 2 20 0;\n];\nmpc.branch = [\n";
    let mut branches: Vec<(usize, usize, String)> = Vec::new();
    for at in 2..=buses + extra {
        let to = if at <= buses { at } else { random.random_range(2..=buses) };
        let from = random.random_range(1..to);
        let [x, rating, shift] = [&[0.05, 0.1, 0.3][..], &[0.0, 15.0, 30.0, 60.0], &[0.0, 0.0, 0.0, 0.0, 0.5]]
            .map(|values| pick(random, values));
        writeln!(case, "{from} {to} 0.01 {x} 0 {rating} 0 0 0 {shift} 1 -360 360;").unwrap();
        let circuit = 1 + branches.iter().filter(|own| (own.0, own.1) == (from, to)).count();
        branches.push((
            from,
            to,
            format!("branch.{from}-{to}{}", if circuit > 1 { format!("#{circuit}") } else { "".into() }),
        ));
    }
    case += "];\n";
    let path = folder.join(format!("mesh{seed}.m"));
    std::fs::write(&path, &case).unwrap();
    let mut text = format!(
        "time.steps = {STEPS}\ncampaign = {{ mip_gap = 0, commitment_gap = 0 }}
         operation = {{ policy = '{policy}', sharing = '{}' }}
         grid = {{ case = {path:?}, dispatch = '{dispatch}', load_factor = [0.3, 1.2, 0.8], shortage_cost = 300, \
         branch.default = {{ mttf_h = {}, mttr_h = 2 }}, generator.1 = {{ mttf_h = 12, mttr_h = 2 }} }}\n",
        pick(random, &["by-name", "pro-rata", "local"]),
        pick(random, &[6, 20]),
    );
    let elements: [(&str, f64, &[&str]); 7] = [
        (
            "generator.a",
            0.7,
            &[
                "capacity_mw = 40, cost = 30, mttf_h = 8, mttr_h = 2",
                "capacity_mw = 40, cost = 10, available_mw = [40, 0, 25]",
                "capacity_mw = 40, cost = 35, min_mw = 5, must_run = true",
                "capacity_mw = 40, cost = 50, ramp_mw_per_h = 10",
                "capacity_mw = 40, cost = 10, min_mw = 12, startup_cost = 90",
            ],
        ),
        ("generator.b", 0.4, &["capacity_mw = 15, cost = 60, count = 2, mttf_h = 4, mttr_h = 2"]),
        ("wind.w", 0.7, &["capacity_mw = 60, available_mw = [60, 5, 30], spill_cost = 4"]),
        (
            "storage.s",
            0.4,
            &["energy_mwh = 20, initial_mwh = 20", "energy_mwh = 20, charge_efficiency = 0.9, inflow_mw = 3"],
        ),
        ("market.m", 0.3, &["buy_mw = 10, buy_price = 25, sell_mw = 10, sell_price = 5"]),
        ("load.own", 0.3, &["demand_mw = 10, shortage_cost = 300"]),
        ("link.l", 0.25, &["capacity_mw = 10, two_way = true"]),
    ];
    let mut link = None;
    for (path, chance, keys) in elements {
        let (bus, keys) = (random.random_range(1..=buses), pick(random, keys));
        if !random.random_bool(chance) {
            continue;
        } else if path == "link.l" {
            let to = 1 + (bus + random.random_range(0..buses - 1)) % buses;
            writeln!(text, "{path} = {{ from = '{bus}', to = '{to}', {keys} }}").unwrap();
            link = Some([bus, to]);
            continue;
        }
        writeln!(text, "{path} = {{ bus = '{bus}', {keys} }}").unwrap();
        sites.push((path.to_owned(), bus));
        if path == "load.own" && random.random_bool(0.5) {
            text += "demand_response.r = { load = 'own', reduce_mw = 4, cost = 100 }\n";
            sites.push(("demand_response.r".to_owned(), bus));
        }
    }
    sites.extend((1..=buses).map(|bus| (format!("bus.{bus}"), bus)));
    Made { text, case, buses, branches, sites, link, has_fixed_power }
}

/// Nothing flows at a dark bus, and each live island balances, or under adequacy has plant enough. Says whether there
/// were ever two live islands.
fn audit_islands(made: &Made, shown: &Shown, is_adequacy: bool) -> Result<bool, String> {
    let mut has_had_two = false;
    for step in 0..STEPS {
        let now = |path: &str, quantity| shown.get(&(path.to_owned(), quantity)).map_or(0.0, |values| values[step]);
        let mut island: Vec<usize> = (0..=made.buses).collect();
        for (from, to, _) in made.branches.iter().filter(|branch| now(&branch.2, "in_service") == 1.0) {
            let (joined, into) = (island[*to], island[*from]);
            island.iter_mut().filter(|own| **own == joined).for_each(|own| *own = into);
        }
        let is_whole = island[1..].iter().all(|&own| own == island[1]);
        let holds = |(path, bus): &(String, usize)| match path.split_once('.') {
            Some(("generator", _)) if is_adequacy => now(path, "available_mw") > 0.0,
            Some(("generator", _)) => now(path, "units_up") > 0.0,
            _ => path == "market.m" && *bus == 1,
        };
        let is_live =
            |bus: usize| is_whole || made.sites.iter().any(|site| island[site.1] == island[bus] && holds(site));
        let mut flows: Vec<(usize, f64)> = Vec::new();
        for (path, bus) in &made.sites {
            let gives = ["output_mw", "discharge_mw", "buy_mw", "reduced_mw", "unserved_mw"].map(|own| now(path, own));
            let takes = ["charge_mw", "sell_mw", "demand_mw", "rejected_mw"].map(|own| now(path, own));
            let available_mw = if is_adequacy && is_live(*bus) { now(path, "available_mw") } else { 0.0 };
            flows.push((*bus, available_mw + gives.iter().sum::<f64>() - takes.iter().sum::<f64>()));
        }
        flows.extend(
            made.link
                .iter()
                .flat_map(|&[from, to]| [(from, -now("link.l", "flow_mw")), (to, now("link.l", "flow_mw"))]),
        );
        if let Some((bus, mw)) = flows.iter().find(|&&(bus, mw)| !is_live(bus) && mw.abs() > 1e-6) {
            return Err(format!("{mw} MW flow at dark bus {bus} in step {step}"));
        }
        for bus in (1..=made.buses).filter(|_| !made.has_fixed_power) {
            let net_mw: f64 = flows.iter().filter(|own| island[own.0] == island[bus]).map(|own| own.1).sum();
            if net_mw < -1e-5 || (net_mw > 1e-5 && !is_adequacy) {
                return Err(format!("the island of bus {bus} has {net_mw} MW over in step {step}"));
            }
        }
        has_had_two |= is_live(1) && (1..=made.buses).any(|bus| is_live(bus) && island[bus] != island[1]);
    }
    Ok(has_had_two)
}

/// Gives the path that the last sample took, and whether it had two live islands.
fn compare(made: &Made, is_adequacy: bool) -> Result<Option<(SolverPath, bool)>, String> {
    let system = from_text(&made.text);
    let (mut sampler, mut conditions) =
        (Sampler::new(&system, &Sampling::plain(7, Purpose::Campaign)), Conditions::new(&system));
    let ([mut fast, mut reference], mut seen) =
        ([Solver::Auto, Solver::Reference].map(|own| Dispatcher::new(&system, own)), None);
    for sample in 0..2 {
        conditions.update(&system, sampler.draw(sample));
        let brief = fast.solve(&conditions, &mut NoNetwork).cloned();
        let (brief, ours, plain) = match (brief, fast.unit_by_unit(&conditions), solved(&mut reference, &conditions)) {
            (Ok(brief), ours, Ok(plain)) => (brief, ours, plain),
            (Err(Failure::Infeasible), _, Err(Failure::Infeasible)) => continue,
            (ours, _, plain) => return Err(format!("{:?} against {:?}", ours.err(), plain.err())),
        };
        let [brief_shown, ours_shown, plain_shown] = [&brief, ours, plain].map(|own| shown(&system, &conditions, own));
        let has_had_two =
            audit_islands(made, &ours_shown, is_adequacy)? & audit_islands(made, &plain_shown, is_adequacy)?;
        // Where binaries bind, a shortage is shared within one choice of them.
        let is_free_of_binaries = !made.text.contains("startup_cost") && ours.effort.path != SolverPath::Milp;
        let compared =
            if is_adequacy { &["unserved_mw", "level_mwh"][..] } else { &["unserved_mw", "output_mw", "rejected_mw"] };
        for (key, values) in ours_shown.iter().filter(|(key, _)| compared.contains(&key.1) && is_free_of_binaries) {
            let is_near = |other: &[f64]| values.iter().zip(other).all(|(a, b)| (a - b).abs() < 2e-3);
            if !is_near(&plain_shown[key]) || (key.1 == "unserved_mw" && !is_near(&brief_shown[key])) {
                return Err(format!(
                    "{key:?}: {values:?} against {:?}, and briefly {:?}",
                    plain_shown[key], brief_shown[key]
                ));
            }
        }
        let totals = [&ours_shown, &plain_shown]
            .map(|own| own.iter().filter(|own| own.0.1 == "unserved_mw").flat_map(|own| own.1).sum::<f64>());
        if (totals[0] - totals[1]).abs() > 1e-4 {
            return Err(format!("sample {sample} leaves {totals:?} unserved"));
        }
        if ours.values != solved(&mut Dispatcher::new(&system, Solver::Auto), &conditions).unwrap().values {
            return Err(format!("sample {sample} depends on the one before it"));
        }
        seen = Some((brief.effort.path, has_had_two));
    }
    Ok(seen)
}

fn check(policy: &str, seeds: u64, paths: &[SolverPath]) {
    let folder = tempfile::tempdir().unwrap();
    let seen = for_each_seed(seeds, |seed| {
        let made = make(seed, policy, folder.path());
        compare(&made, policy == "adequacy").map_err(|fault| format!("{fault}\n{}\n{}", made.text, made.case))
    });
    for &path in paths {
        let count = seen.iter().filter(|&&own| own == Some((path, true))).count();
        assert!(count > seen.len() / 100, "only {count} samples on {path:?} had two live islands");
    }
}

#[test]
fn islands_are_dispatched_as_the_reference_does_on_every_path() {
    check("foresight", 1200, &[SolverPath::MeritOrder, SolverPath::MinCostFlow, SolverPath::WarmLp, SolverPath::Milp]);
}

#[test]
fn adequacy_on_a_failing_grid_equals_its_reference() {
    check("adequacy", 1200, &[SolverPath::Adequacy]);
}

/// Foresight has the model's own angles, so this checks adequacy's DC flow against rows that it does not share.
#[test]
fn with_nothing_to_foresee_adequacy_leaves_as_much_unserved_as_foresight() {
    let folder = tempfile::tempdir().unwrap();
    let compared = for_each_seed(1500, |seed| {
        let both = ["adequacy", "foresight"].map(|policy| make(seed, policy, folder.path()));
        if ["storage", "min_mw", "ramp"].iter().any(|word| both[0].text.contains(word)) || both[0].has_fixed_power {
            return Ok(false);
        }
        let [rule, best] = both.each_ref().map(|made| {
            // Lost load must outweigh every cost, however little of it a MW of plant saves.
            let text = made.text.replace("shortage_cost = 300", "shortage_cost = 1e6");
            // Adequacy makes no sales, whereas foresight would sell wherever the counterflow relieves a branch.
            let system = from_text(&text.replace("sell_mw = 10", "sell_mw = 0"));
            let (conditions, mut dispatcher) = (Conditions::typical(&system), Dispatcher::new(&system, Solver::Auto));
            let schedule = solved(&mut dispatcher, &conditions)?;
            // The schedule of `served` holds what is unserved.
            Ok::<_, Failure>(system.model.loads.iter().flat_map(|load| &schedule.values[load.served]).sum::<f64>())
        });
        match (rule, best) {
            (Ok(rule), Ok(best)) if (rule - best).abs() < 1e-5 => Ok(true),
            (Err(Failure::Infeasible), Err(Failure::Infeasible)) => Ok(false),
            _ => Err(format!("{rule:?} against {best:?}\n{}\n{}", both[0].text, both[0].case)),
        }
    });
    assert!(compared.iter().filter(|&&is_compared| is_compared).count() > compared.len() / 5);
}
