//! Tests of the formulation itself. The reference solver shares it, so these use relations that must hold instead.
//!
//! Each system is solved in one window for each period, to a gap of 0.

use super::systems::{Family, Recipe};
use super::*;

const FAMILIES: [(Family, u64); 4] =
    [(Family::Stack, 300), (Family::Flow, 400), (Family::Lossy, 120), (Family::Committed, 60)];

struct Answer {
    profit: f64,
    /// By each load's path.
    unserved_mw: BTreeMap<String, Vec<f64>>,
}

/// `None` if the system is infeasible.
fn answer(text: &str) -> Result<Option<Answer>, String> {
    let system = crate::scenario::from_text(text);
    let (mut sampler, mut conditions) =
        (Sampler::new(&system, &Sampling::plain(0, Purpose::Pilot(u32::MAX))), Conditions::new(&system));
    let draws = sampler.draw(0);
    match solved(&mut Dispatcher::new(&system, Solver::Auto), conditions.update(&system, draws)) {
        Ok(schedule) => {
            let shown = shown(&system, &conditions, schedule);
            let (profit, left_over) = audit(text, &system, draws, &shown, schedule)?;
            let unserved = shown.into_iter().filter(|((_, quantity), _)| *quantity == "unserved_mw");
            Ok(Some(Answer {
                profit: profit + left_over,
                unserved_mw: unserved.map(|((path, _), mw)| (path, mw)).collect(),
            }))
        }
        Err(Failure::Infeasible) => Ok(None),
        Err(failure) => Err(format!("{failure:?}")),
    }
}

/// Both answers, or `None` if both systems are infeasible.
fn answers(first: Recipe, second: Recipe) -> Result<Option<[Answer; 2]>, String> {
    match (answer(&first.text())?, answer(&second.text())?) {
        (Some(first), Some(second)) => Ok(Some([first, second])),
        (None, None) => Ok(None),
        _ => Err("only one of the two is feasible".into()),
    }
}

fn same_profit(a: f64, b: f64) -> Result<(), String> {
    if (a - b).abs() <= 1e-3 + 1e-7 * a.abs() { Ok(()) } else { Err(format!("profits of {a} and {b}")) }
}

fn same_shortage(path: &str, a: &[f64], b: &[f64]) -> Result<(), String> {
    if is_close(a, b) { Ok(()) } else { Err(format!("{path} lacks {a:?}, and then {b:?}")) }
}

/// `relation` says whether its system put it to a real test, as one in ten must.
fn holds(relation: impl Fn(Recipe) -> Result<bool, String> + Sync) {
    for (family, systems) in FAMILIES {
        let tested = for_each_seed(systems, |seed| {
            let sharing = Some(["local", "pro-rata"][seed as usize % 2]);
            let recipe = Recipe { may_roll: false, sharing, ..Recipe::new(family, seed) };
            relation(recipe).map_err(|fault| format!("{family:?}: {fault}\n{}", recipe.text()))
        });
        assert!(10 * tested.iter().filter(|&&is_tested| is_tested).count() >= tested.len(), "{family:?} tests little");
    }
}

fn renaming_changes_nothing(recipe: Recipe) -> Result<bool, String> {
    // Each element's outages are drawn by its name, so these have none.
    let recipe = Recipe { has_outages: false, ..recipe };
    let renamed = Recipe { is_renamed: true, ..recipe };
    let Some([before, after]) = answers(recipe, renamed)? else { return Ok(false) };
    same_profit(before.profit, after.profit)?;
    for (number, (path, unserved_mw)) in before.unserved_mw.iter().enumerate() {
        same_shortage(path, unserved_mw, &after.unserved_mw[&format!("load.{}", renamed.name(number))])?;
    }
    Ok(before.unserved_mw.values().filter(|mw| mw.iter().any(|&mw| mw > 0.1)).count() > 1)
}

#[test]
fn renaming_and_reordering_change_no_loads_shortage() {
    holds(renaming_changes_nothing);
}

#[test]
fn renaming_changes_no_shortage_in_rolling_windows_with_stores() {
    for_each_seed(1000, |seed| {
        let recipe = Recipe { sharing: Some("local"), ..Recipe::new(Family::Flow, seed) };
        renaming_changes_nothing(recipe).map_err(|fault| format!("{fault}\n{}", recipe.text()))
    });
}

#[test]
fn scaling_every_mw_scales_the_answer() {
    for scale in [1e-3, 1e3] {
        holds(|recipe| {
            let Some([plain, scaled]) = answers(recipe, Recipe { scale, ..recipe })? else { return Ok(false) };
            same_profit(plain.profit, scaled.profit / scale)?;
            for (path, unserved_mw) in &plain.unserved_mw {
                let unscaled: Vec<f64> = scaled.unserved_mw[path].iter().map(|mw| mw / scale).collect();
                same_shortage(path, unserved_mw, &unscaled)?;
            }
            Ok(plain.profit != 0.0)
        });
    }
}

#[test]
fn a_larger_link_store_or_optional_generator_never_earns_less() {
    holds(|recipe| {
        let Some(plain) = answer(&recipe.text())? else { return Ok(false) };
        let mut has_gained = false;
        for table in ["link", "storage", "generator"] {
            // A million times is the size of a placeholder.
            let mut least = plain.profit;
            for factor in [2.0, 1e6] {
                let grown = answer(&Recipe { grown: (table, factor), ..recipe }.text());
                let grown = grown.and_then(|grown| grown.ok_or("infeasible".into()));
                let profit = grown.map_err(|fault| format!("{table} × {factor}: {fault}"))?.profit;
                if profit < least && same_profit(profit, least).is_err() {
                    return Err(format!("{table} × {factor} earns {profit}, down from {least}"));
                }
                (least, has_gained) = (profit, has_gained || profit > plain.profit + 1.0);
            }
        }
        Ok(has_gained)
    });
}

#[test]
fn two_unconnected_systems_together_equal_the_two_apart() {
    holds(|recipe| {
        let other = Recipe { part: 1, ..recipe };
        let together = answer(&(recipe.text() + &other.elements()))?;
        let (together, apart) = match (together, answer(&recipe.text())?.zip(answer(&other.text())?)) {
            (Some(together), Some(apart)) => (together, apart),
            (None, None) => return Ok(false),
            _ => return Err("feasible one way, and not the other".into()),
        };
        same_profit(together.profit, apart.0.profit + apart.1.profit)?;
        for (path, unserved_mw) in apart.0.unserved_mw.iter().chain(&apart.1.unserved_mw) {
            same_shortage(path, unserved_mw, &together.unserved_mw[path])
                .map_err(|fault| format!("{fault}\n{}", other.elements()))?;
        }
        Ok(true)
    });
}
