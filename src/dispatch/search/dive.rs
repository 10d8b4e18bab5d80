//! A first schedule, quickly. It rounds up, because a unit too many costs money and a unit too few may cost load.

use super::branching::Branching;
use super::standing::Standing;
use super::tune;
use crate::dispatch::Failure;
use crate::dispatch::lp::Solved;
use crate::dispatch::relaxed::{Narrowing, Relaxed};

/// Holds the fullest fraction at its next whole number, solves again, and so on. It may find nothing.
pub fn round_up(relaxed: &mut Relaxed, standing: &mut Standing, branching: &mut Branching) -> Result<(), Failure> {
    let mut held: Vec<Narrowing> = Vec::new();
    let mode = tune("DIVE", 0.0);
    while !relaxed.is_whole(relaxed.lp.x()) {
        let x = relaxed.lp.x();
        branching.note_clashes(relaxed, x);
        let fullest = relaxed.fractions(x).max_by(|&a, &b| x[a].fract().total_cmp(&x[b].fract()));
        let mut sides = match (fullest, relaxed.clashes(x).next()) {
            (Some(on), _) => [Narrowing::at_least(on, x[on].ceil()), Narrowing::at_most(on, x[on].floor())],
            (None, Some([first, second])) => {
                (if x[first] < x[second] { [first, second] } else { [second, first] }).map(|side| Narrowing::at_most(side, 0.0))
            }
            (None, None) => break,
        };
        if let Some(on) = fullest.filter(|&on| x[on].fract() < mode) {
            let (now, at) = (relaxed.lp.bounds(on), x[on]);
            let up = relaxed.lp.probe(on, (at.ceil(), now.1), 50);
            let down = relaxed.lp.probe(on, (now.0, at.floor()), 50);
            if down * tune("BIAS", 1.0) < up {
                sides.reverse();
            }
        }
        let mut is_feasible = false;
        for side in sides {
            held.push(side);
            is_feasible = relaxed.narrow_to(&held) && relaxed.solve(f64::INFINITY)? == Solved::Optimal;
            if is_feasible {
                break;
            }
            held.pop();
        }
        if !is_feasible {
            return Ok(());
        }
    }
    standing.offer(relaxed, relaxed.lp.x().to_vec());
    Ok(())
}
