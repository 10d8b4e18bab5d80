//! Fleets that are solved in clusters, and to a gap: each unit's schedule is audited, and the gap must be honest.

use super::systems::{Family, Recipe};
use super::*;

struct Outcome {
    profit: f64,
    gap: f64,
    unserved_mwh: f64,
}

/// `None` if the system is infeasible.
fn outcome(text: &str, solver: Solver) -> Result<Option<Outcome>, String> {
    let system = crate::scenario::from_text(text);
    let (mut sampler, mut conditions) =
        (Sampler::new(&system, &Sampling::plain(7, Purpose::Campaign)), Conditions::new(&system));
    let (draws, mut dispatcher) = (sampler.draw(0), Dispatcher::new(&system, solver));
    let schedule = match solved(&mut dispatcher, conditions.update(&system, draws)) {
        Err(Failure::Infeasible) => return Ok(None),
        other => other.map_err(|failure| format!("{solver:?} gives {failure:?}"))?,
    };
    let (profit, left_over) = audit(text, &system, draws, &shown(&system, &conditions, schedule), schedule)?;
    let of_step = |step: usize| system.model.loads.iter().map(move |load| schedule.unserved_mw(load, step));
    let unserved_mwh = (0..system.steps()).map(|step| system.time.hours[step] * of_step(step).sum::<f64>()).sum();
    Ok(Some(Outcome { profit: profit + left_over, gap: schedule.effort.profit_gap, unserved_mwh }))
}

/// Says whether any gap was left.
fn is_within_its_gap(text: &str) -> Result<bool, String> {
    let (ours, plain) = match (outcome(text, Solver::Auto)?, outcome(text, Solver::Reference)?) {
        (Some(ours), Some(plain)) => (ours, plain),
        (None, None) => return Ok(false),
        _ => return Err("only one of the two is feasible".into()),
    };
    if !(ours.profit - 1e-3..=ours.profit + ours.gap + 1e-3).contains(&plain.profit) {
        return Err(format!("earns {} with a gap of {}, against {}", ours.profit, ours.gap, plain.profit));
    }
    if plain.unserved_mwh < 1e-6 && ours.unserved_mwh > 1e-5 && ours.gap > 0.0 {
        return Err(format!("sheds {} MWh where the optimum sheds none", ours.unserved_mwh));
    }
    Ok(ours.gap > 0.0)
}

fn gaps_left(systems: u64, commitment_gap: f64) -> usize {
    let has_gap = for_each_seed(systems, |seed| {
        let text = Recipe { commitment_gap, may_roll: false, ..Recipe::new(Family::Fleet, seed) }.text();
        is_within_its_gap(&text).map_err(|fault| format!("{fault}\n{text}"))
    });
    has_gap.into_iter().filter(|&has_gap| has_gap).count()
}

#[test]
fn clusters_earn_what_their_units_would() {
    assert_eq!(gaps_left(60, 0.0), 0);
}

#[test]
fn the_optimum_is_within_the_gap_that_is_reported() {
    assert!(gaps_left(60, 0.05) > 0, "no system left a gap");
}
