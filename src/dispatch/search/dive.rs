//! A first schedule, quickly: hold the fullest fraction at a whole number, solve again, and so on.

use super::branching::Branching;
use super::standing::Standing;
use crate::dispatch::Failure;
use crate::dispatch::lp::Solved;
use crate::dispatch::relaxed::{Narrowing, Relaxed};

/// A unit that is this nearly on is rounded up without a probe.
const NEARLY_ON: f64 = 0.8;
const PROBE_PIVOTS: usize = 50;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rounding {
    /// A unit too many costs money, and a unit too few may cost load.
    Up,
    /// Slower, but better where the system is long and units too many force spill.
    Cheaper,
    /// With every load served. The relaxation may shed a peak that the optimum serves, since a whole unit that it must
    /// start anyway brings room to spare.
    UpServingAll,
}

/// Offers what it finds to `standing`. It may find nothing.
pub fn run(
    relaxed: &mut Relaxed,
    standing: &mut Standing,
    branching: &mut Branching,
    rounding: Rounding,
) -> Result<(), Failure> {
    let cutoff = standing.best().map_or(f64::INFINITY, |best| best.cost);
    let solves = |relaxed: &mut Relaxed, held: &[Narrowing]| {
        Ok(relaxed.narrow_to(held) && relaxed.solve(cutoff)? == Solved::Optimal)
    };
    let mut held = if rounding == Rounding::UpServingAll { relaxed.serving_all() } else { Vec::new() };
    if !solves(relaxed, &held)? {
        return Ok(());
    }
    while let Some([first, second]) = next_sides(relaxed, branching, rounding) {
        held.push(first);
        if !solves(relaxed, &held)? {
            held.pop();
            held.push(second);
            if !solves(relaxed, &held)? {
                return Ok(());
            }
        }
    }
    standing.offer(relaxed, relaxed.lp.x().to_vec());
    Ok(())
}

/// The side to try first, and the other. `None` if the LP's point is whole.
fn next_sides(relaxed: &mut Relaxed, branching: &mut Branching, rounding: Rounding) -> Option<[Narrowing; 2]> {
    let x = relaxed.lp.x();
    branching.note_clashes(relaxed, x);
    let Some(status) = relaxed.fractions(x).max_by(|&a, &b| x[a].fract().total_cmp(&x[b].fract())) else {
        return relaxed.clashes(x).next().map(|pair| Narrowing::either_way(pair, x));
    };
    let (on, [up, down]) = (x[status], Narrowing::either_side(status, x[status]));
    let mut rise = |side| relaxed.probe(side, PROBE_PIVOTS);
    let goes_down = rounding == Rounding::Cheaper && on.fract() < NEARLY_ON && rise(down) < rise(up);
    Some(if goes_down { [down, up] } else { [up, down] })
}
