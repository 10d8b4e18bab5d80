//! Fleets that are solved in clusters, and to a gap: each unit's schedule is audited, and the gap must be honest.

use super::systems::{Family, Recipe};
use super::*;

/// Says whether any gap was left.
fn is_within_its_gap(text: &str) -> Result<bool, String> {
    let (ours, plain) = match (run(text, Solver::Auto, 0)?, run(text, Solver::Reference, 0)?) {
        (Some(ours), Some(plain)) => (ours, plain),
        (None, None) => return Ok(false),
        _ => return Err("only one of the two is feasible".into()),
    };
    let gap = ours.schedule.effort.profit_gap;
    if !(ours.profit - 1e-3..=ours.profit + gap + 1e-3).contains(&plain.profit) {
        return Err(format!("earns {} with a gap of {gap}, against {}", ours.profit, plain.profit));
    }
    if plain.unserved_mwh() < 1e-6 && ours.unserved_mwh() > 1e-5 && gap > 0.0 {
        return Err(format!("sheds {} MWh where the optimum sheds none", ours.unserved_mwh()));
    }
    Ok(gap > 0.0)
}

fn gaps_left(recipe: Recipe, systems: u64, commitment_gap: f64) -> usize {
    let has_gap = for_each_seed(systems, |seed| {
        let text = Recipe { commitment_gap, may_roll: false, seed, ..recipe }.text();
        is_within_its_gap(&text).map_err(|fault| format!("{fault}\n{text}"))
    });
    has_gap.into_iter().filter(|&has_gap| has_gap).count()
}

#[test]
fn clusters_earn_what_their_units_would() {
    assert_eq!(gaps_left(Recipe::new(Family::Fleet, 0), 60, 0.0), 0);
}

#[test]
fn the_optimum_is_within_the_gap_that_is_reported() {
    assert!(gaps_left(Recipe::new(Family::Fleet, 0), 60, 0.05) > 0, "no system left a gap");
}

#[test]
fn so_is_that_of_a_few_like_units() {
    gaps_left(Recipe::new(Family::Committed, 0), 200, 0.05);
}

#[test]
fn clusters_hold_the_reserves_that_their_units_would() {
    assert_eq!(gaps_left(Recipe { has_reserves: true, ..Recipe::new(Family::Fleet, 0) }, 40, 0.0), 0);
}
