//! Shift factors and lazy limits against the reference, which has every angle and every branch.

use std::fmt::Write;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::*;

/// A small mesh, with taps, phase shifters, shunts and tight ratings.
fn case(random: &mut Xoshiro256PlusPlus) -> String {
    let (buses, extra) = (random.random_range(3..=7), random.random_range(0..=4));
    let mut text = "function mpc = mesh\nmpc.version = '2';\nmpc.baseMVA = 100;\nmpc.bus = [\n".to_owned();
    for bus in 1..=buses {
        let [load, shunt] = [&[0, 20, 20, 45][..], &[0, 0, 0, 1]].map(|values| *values.choose(random).unwrap());
        writeln!(text, "{bus} {} {load} 0 {shunt} 0 1 1 0 110 1 1.1 0.9;", if bus == 1 { 3 } else { 1 }).unwrap();
    }
    text += "];\nmpc.gen = [\n1 0 0 99 -99 1 100 1 90 0;\n];\nmpc.gencost = [\n2 0 0 2 20 0;\n];\nmpc.branch = [\n";
    for at in 2..=buses + extra {
        let to = if at <= buses { at } else { random.random_range(2..=buses) };
        let from = random.random_range(1..to);
        let [x, rating, tap, shift] =
            [&[0.05, 0.1, 0.3][..], &[0.0, 15.0, 30.0, 60.0], &[0.0, 0.0, 1.05], &[0.0, 0.0, 0.0, 1.0]]
                .map(|values| *values.choose(random).unwrap());
        writeln!(text, "{from} {to} 0.01 {x} 0 {rating} 0 0 {tap} {shift} 1 -360 360;").unwrap();
    }
    text + "];\n"
}

#[test]
fn dc_dispatch_equals_the_reference_on_random_meshes() {
    let folder = tempfile::tempdir().unwrap();
    let has_shed = for_each_seed(1000, |seed| {
        let (mut random, path) = (Xoshiro256PlusPlus::seed_from_u64(seed), folder.path().join(format!("mesh{seed}.m")));
        let case = case(&mut random);
        std::fs::write(&path, &case).unwrap();
        let [sharing, unit, store] = [
            &["by-name", "pro-rata"][..],
            &["cost = 20", "cost = 50, ramp_mw_per_h = 10", "cost = 10, min_mw = 12, startup_cost = 90"],
            &["energy_mwh = 0", "energy_mwh = 20", "energy_mwh = 20, charge_efficiency = 0.9"],
        ]
        .map(|choices| *choices.choose(&mut random).unwrap());
        let text = format!(
            "time.steps = 3\ncampaign = {{ mip_gap = 0, commitment_gap = 0 }}\noperation.sharing = '{sharing}'
             grid = {{ case = {path:?}, dispatch = 'dc', load_factor = [0.3, 1.2, 0.8], shortage_cost = 300 }}
             generator.g = {{ bus = '2', capacity_mw = 40, {unit} }}\nstorage.s = {{ bus = '3', {store} }}
             wind.w = {{ bus = '3', capacity_mw = 60, available_mw = [60, 5, 30], spill_cost = 4 }}"
        );
        let system = crate::scenario::from_text(&text);
        let conditions = Conditions::typical(&system);
        compare_windows(&system, &conditions, &Schedule::new(&system))
            .map_err(|fault| format!("{fault}\n{text}\n{case}"))?;
        let mut dispatcher = Dispatcher::new(&system, Solver::Auto);
        let is_short = |schedule: &Schedule| system.model.loads.iter().any(|load| schedule.unserved_mw(load, 1) > 0.1);
        Ok(solved(&mut dispatcher, &conditions).is_ok_and(is_short))
    });
    let share = has_shed.iter().filter(|&&has_shed| has_shed).count() as f64 / has_shed.len() as f64;
    assert!((0.1..0.9).contains(&share), "{share} of the systems are short");
}
