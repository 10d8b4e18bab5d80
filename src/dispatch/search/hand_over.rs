//! Gives HiGHS the compact problem, with the best dispatch so far, where a gap is too stubborn for plain branching.

use std::time::Instant;

use super::branching::Branching;
use super::standing::Standing;
use crate::dispatch::highs::Highs;
use crate::dispatch::lp::Solved;
use crate::dispatch::problem::Problem;
use crate::dispatch::relaxed::{Narrowing, Relaxed};
use crate::dispatch::{Failure, big_m};

/// Up to this many binaries, HiGHS's primal heuristics cost more than they save.
const FEW_BINARIES: usize = 500;
const COSTLY_OPTIONS: [&str; 5] = [
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_allow_restart",
];

/// Raises `bound`, and betters `standing`, until the gap is met. A pair gets its binary only once it has clashed, and a
/// branch its limit only once it is overloaded, so HiGHS may be asked more than once.
pub fn finish(
    relaxed: &mut Relaxed,
    standing: &mut Standing,
    branching: &mut Branching,
    nodes: usize,
    bound: &mut f64,
) -> Result<(), Failure> {
    loop {
        let (pairs, rows, asked) = (branching.clashed(), relaxed.lp.problem().rows.len(), standing.good_enough());
        let (highs, ended) = run_highs(relaxed, standing, &pairs, nodes)?;
        if ended == Err(Failure::Infeasible) {
            return if standing.best().is_none() { ended } else { Err(Failure::Solver) };
        }
        *bound = bound.max(highs.dual_bound());
        if highs.has_feasible_point() {
            let x = &highs.solution.x[..relaxed.lp.x().len()];
            branching.note_clashes(relaxed, x);
            relaxed.hold_branches(&relaxed.compact.expand(x))?;
            make_exact(relaxed, standing, x)?;
        }
        let rounding = standing.best().map_or(0.0, |best| 1e3 * best.rounding);
        // A dispatch that costs less than the bound shows that HiGHS has cut off the optimum.
        if standing.best().is_some_and(|best| best.cost < *bound - rounding) {
            return Err(Failure::Solver);
        }
        if *bound + rounding >= standing.good_enough() {
            return Ok(());
        }
        ended?;
        let has_grown = branching.clashed().len() > pairs.len() || relaxed.lp.problem().rows.len() > rows;
        if !has_grown && standing.good_enough() == asked {
            return Err(Failure::Solver);
        }
    }
}

fn run_highs(
    relaxed: &Relaxed,
    standing: &Standing,
    pairs: &[[usize; 2]],
    nodes: usize,
) -> Result<(Highs, Result<(), Failure>), Failure> {
    let (mut problem, settings) = (relaxed.lp.problem().clone(), relaxed.task.system.settings);
    let (mut integer, mut start) = (vec![0; problem.cost.len()], standing.best().map(|best| best.x.clone()));
    relaxed.compact.statuses.iter().for_each(|&status| integer[status] = 1);
    let big_ms = relaxed.compact.pick(&big_m::as_usable(relaxed.task));
    for &pair in pairs {
        problem.rows.one_way(pair, integer.len(), pair.map(|side| big_ms[side]));
        [(&mut problem.lower, 0.0), (&mut problem.upper, 1.0), (&mut problem.cost, 0.0)]
            .into_iter()
            .for_each(|(values, value)| values.push(value));
        integer.push(1);
        start.iter_mut().for_each(|x| x.push(f64::from(x[pair[0]] >= x[pair[1]])));
    }
    let mut highs = Highs::new(&problem, &settings)?;
    let Problem { lower, upper, cost, offset, .. } = &problem;
    highs.load(lower, upper, cost, *offset, Some(&integer))?;
    // With no dispatch in hand, the gap is only a guess, and is checked afterwards.
    let (share, allowed) =
        standing.best().map_or((settings.mip_gap.max(standing.commitment_gap), 0.0), |best| (0.0, best.allowed));
    highs.set_option("mip_rel_gap", share);
    // A better dispatch is allowed a little less, and that must not call for a second search.
    highs.set_option("mip_abs_gap", 0.95 * allowed);
    highs.set_option("mip_max_nodes", nodes as i32);
    // HiGHS's presolve can cut off feasible points, and then passes an incumbent off as the optimum:
    // `a_system_that_highss_presolve_gets_wrong_is_solved` is such a case.
    highs.set_option("presolve", "off");
    if let Some(deadline) = relaxed.deadline {
        highs.set_option("time_limit", deadline.saturating_duration_since(Instant::now()).as_secs_f64());
    }
    if integer.iter().filter(|&&is| is == 1).count() <= FEW_BINARIES {
        COSTLY_OPTIONS.into_iter().for_each(|option| highs.set_option(option, false));
    }
    start.iter().try_for_each(|x| highs.set_incumbent(x))?;
    let ended = highs.run();
    Ok((highs, ended))
}

/// HiGHS's binaries are whole only to within its tolerance. Solves again with them exact, and offers the result.
fn make_exact(relaxed: &mut Relaxed, standing: &mut Standing, x: &[f64]) -> Result<(), Failure> {
    let statuses = relaxed.compact.statuses.iter();
    let mut held: Vec<Narrowing> =
        statuses.map(|&on| Narrowing { column: on, lower: x[on].round(), upper: x[on].round() }).collect();
    // The time may have run out, and this is quick.
    relaxed.lp.deadline = None;
    while relaxed.narrow_to(&held) && relaxed.solve(f64::INFINITY)? == Solved::Optimal {
        let (own, before) = (relaxed.lp.x(), held.len());
        held.extend(relaxed.clashes(own).map(|pair| Narrowing::following(pair, x, own)));
        if held.len() == before {
            standing.offer(relaxed, own.to_vec());
            break;
        } else if held[before..].iter().any(|closed| held[..before].contains(closed)) {
            // A side that is closed and still runs would be closed again for ever.
            return Err(Failure::Solver);
        }
    }
    Ok(())
}
