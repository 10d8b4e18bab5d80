//! A window that no flow can settle: its relaxation, a search if that breaks a binary, and then the tie rule.

use std::time::{Duration, Instant};

use super::compact::Commitment;
use super::lp::Solved;
use super::path::Effort;
use super::relaxed::{Narrowing, Relaxed, Workshop};
use super::search::{self, Searched};
use super::start::Start;
use super::task::{Answer, NOTHING, Task, dot};
use super::{Failure, SolverPath};

/// [`Failure::Solver`] only means that this path has no answer that it can prove.
pub fn solve(
    task: Task,
    workshop: &mut Workshop,
    start: Option<&Start>,
    commitment_gap: f64,
) -> Result<Answer, Failure> {
    let allowed = Duration::try_from_secs_f64(task.system.settings.max_solve_seconds).ok();
    let deadline = allowed.and_then(|allowed| Instant::now().checked_add(allowed));
    // With no status to decide, as in a second solve without quick units, clusters would only have to be dealt.
    let is_decided = |on: usize| task.program.lower[on] == task.program.upper[on];
    // A search by unit meets each schedule once for each order of like units. Only an exact one needs their names.
    let prefers_clusters = !task.is_small() || (commitment_gap > 0.0 && workshop.outline.has_like_units());
    let is_by_unit = !prefers_clusters || task.layout.commitment(task.program.columns).all(is_decided);
    let commitment = if is_by_unit { Commitment::EachUnit } else { Commitment::Clusters };
    let mut relaxed = Relaxed::new(task, workshop, commitment, start, deadline)?;
    if relaxed.solve(f64::INFINITY)? == Solved::Infeasible {
        return Err(Failure::Infeasible);
    }
    if is_by_unit {
        let x = relaxed.break_ties(task.ties.len())?;
        if relaxed.is_whole(&x) {
            let (has_statuses, x) = (!relaxed.compact.statuses.is_empty(), relaxed.compact.expand(&x));
            let x = if has_statuses { within_commitment(task, workshop, x, &[])? } else { x };
            return Ok(Answer { x, effort: Effort::on(SolverPath::WarmLp) });
        }
        if relaxed.solve(f64::INFINITY)? != Solved::Optimal {
            return Err(Failure::Solver);
        }
    }
    let Searched { best, bound, clashed, has_branched, is_cut_short } = search::run(&mut relaxed, commitment_gap)?;
    let x = if relaxed.compact.is_commitment_settled() {
        follow(&mut relaxed, &best.x, &clashed)?
    } else {
        let mut guide = relaxed.compact.expand(&best.x);
        relaxed.compact.deal_statuses(task, &mut guide);
        let clashed = clashed.iter().filter_map(|pair| relaxed.compact.column(pair[0])).collect::<Vec<_>>();
        within_commitment(task, workshop, guide, &clashed)?
    };
    // Each unit has now been given its own rows. It must be able to do what the search claimed.
    let cost = dot(&task.program.cost, &x) + task.program.offset;
    if !(bound - 1e3 * best.rounding..=best.cost + 1e3 * best.rounding).contains(&cost) {
        return Err(Failure::Solver);
    }
    let profit_gap = if cost - bound > 10.0 * best.rounding { cost - bound } else { 0.0 };
    let path = if has_branched || is_by_unit { SolverPath::Milp } else { SolverPath::WarmLp };
    Ok(Answer { x, effort: Effort { profit_gap, is_cut_short, ..Effort::on(path) } })
}

/// The basis of a relaxation with clusters, for other samples of the same window to start from.
pub fn warm_up(task: Task, workshop: &mut Workshop) -> Option<Start> {
    let relaxed = Relaxed::new(task, workshop, Commitment::Clusters, None, None).ok()?;
    (relaxed.lp.solve(f64::INFINITY) == Ok(Solved::Optimal)).then(|| Start::of_lp(&relaxed.compact, relaxed.lp))
}

/// The tie rule's choice among the dispatches that have the statuses of `guide`. `clashed` names each pair that has
/// clashed by its first column. Both are over the window's columns.
fn within_commitment(
    task: Task,
    workshop: &mut Workshop,
    mut guide: Vec<f64>,
    clashed: &[usize],
) -> Result<Vec<f64>, Failure> {
    task.layout.commitment(task.program.columns).for_each(|on| guide[on] = guide[on].round());
    let mut relaxed =
        Relaxed::new(task, workshop, Commitment::Given(&guide), None, None).map_err(|_| Failure::Solver)?;
    let compact = &relaxed.compact;
    let has_clashed = |pair: &[usize; 2]| compact.column(pair[0]).is_some_and(|first| clashed.contains(&first));
    let (clashed, guide): (Vec<_>, _) =
        (compact.pairs.iter().copied().filter(has_clashed).collect(), compact.pick(&guide));
    follow(&mut relaxed, &guide, &clashed)
}

/// The tie rule's choice, with the directions of `guide` wherever a pair would otherwise run both ways.
fn follow(relaxed: &mut Relaxed, guide: &[f64], clashed: &[[usize; 2]]) -> Result<Vec<f64>, Failure> {
    // These would only clash again, one round after another.
    let in_use = clashed.iter().filter(|pair| guide[pair[0]].max(guide[pair[1]]) > NOTHING);
    let mut held: Vec<Narrowing> = in_use.map(|&pair| Narrowing::following(pair, guide, guide)).collect();
    relaxed.lp.deadline = None;
    loop {
        if !relaxed.narrow_to(&held) || relaxed.solve(f64::INFINITY)? != Solved::Optimal {
            return Err(Failure::Solver);
        }
        let (x, before) = (relaxed.break_ties(relaxed.task.ties.len())?, held.len());
        held.extend(relaxed.clashes(&x).map(|pair| Narrowing::following(pair, guide, &x)));
        if held.len() == before {
            return Ok(relaxed.compact.expand(&x));
        }
        if held[before..].iter().any(|closed| held[..before].contains(closed)) {
            return Err(Failure::Solver);
        }
    }
}
