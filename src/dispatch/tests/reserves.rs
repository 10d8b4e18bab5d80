//! Reserves on random systems. The audit works out what each provider could hold from its output alone.

use super::*;

fn recipe(seed: u64) -> Recipe {
    let family = [Family::Stack, Family::Flow, Family::Lossy, Family::Committed][seed as usize % 4];
    Recipe { has_reserves: true, ..Recipe::new(family, seed) }
}

#[test]
fn reserves_are_held_as_far_as_there_is_room_and_earn_what_the_reference_does() {
    let is_short = for_each_seed(800, |seed| {
        let text = Recipe { may_roll: false, ..recipe(seed) }.text();
        let solve = |solver| run(&text, solver, 0).map_err(|fault| format!("{fault}\n{text}"));
        match (solve(Solver::Auto)?, solve(Solver::Reference)?) {
            (Some(ours), Some(plain)) if (ours.profit - plain.profit).abs() < 1e-4 => {
                let mut variables = ours.system.model.variables.iter().zip(&ours.schedule.values);
                Ok(variables.any(|(own, mw)| own.role == Role::ReserveShortfall && mw.iter().any(|&mw| mw > 0.0)))
            }
            (None, None) => Ok(false),
            (ours, plain) => Err(format!("earns {:?}\n{text}", [ours, plain].map(|own| own.map(|own| own.profit)))),
        }
    });
    let share = is_short.iter().filter(|&&is_short| is_short).count() as f64 / is_short.len() as f64;
    assert!((0.2..0.9).contains(&share), "{share} of the systems are short of reserve");
}

#[test]
fn a_reserve_runs_short_before_load_is_shed() {
    for_each_seed(800, |seed| {
        let with = Recipe { may_roll: false, ..recipe(seed) };
        let [with, without] = [with, Recipe { has_reserves: false, ..with }].map(|recipe| recipe.text());
        let shed_mwh = |text| Ok::<_, String>(run(text, Solver::Auto, 1)?.map(|own| own.unserved_mwh()));
        match (shed_mwh(&with)?, shed_mwh(&without)?) {
            (Some(with), Some(without)) if with <= without + 1e-5 => Ok(()),
            (None, None) => Ok(()),
            found => Err(format!("sheds {found:?} MWh with reserves and without\n{with}")),
        }
    });
}

#[test]
fn rolling_windows_hold_reserves_too() {
    for_each_seed(400, |seed| {
        let text = recipe(seed).text();
        run(&text, Solver::Auto, 2).map(drop).map_err(|fault| format!("{fault}\n{text}"))
    });
}
