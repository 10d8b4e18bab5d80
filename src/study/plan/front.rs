//! Dominance among designs.

use std::cmp::Ordering;

use super::Evaluation;
use crate::scenario::Design;

/// The goals' values, turned so that less is better, and rounded so that sums in another order are equal.
pub fn costs(evaluation: &Evaluation, maximized: &[bool]) -> Vec<f64> {
    let rounded = |value: f64| f64::from_bits(value.to_bits().wrapping_add(1 << 7) & !0xff) + 0.0;
    evaluation
        .objectives
        .iter()
        .zip(maximized)
        .map(|(estimate, &maximize)| rounded(if maximize { -estimate.value } else { estimate.value }))
        .collect()
}

pub fn dominates(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b) && a != b
}

/// Those of `candidates` that none of the others dominates, from the least in the first cost.
pub fn undominated(mut candidates: Vec<(usize, Vec<f64>)>) -> Vec<usize> {
    candidates.sort_by(|a, b| a.1.partial_cmp(&b.1).unwrap_or(Ordering::Equal).then(a.0.cmp(&b.0)));
    let mut front: Vec<(usize, Vec<f64>)> = Vec::new();
    for candidate in candidates {
        // In this order only an earlier design can dominate, and with up to two costs only the latest kept.
        let rivals = if candidate.1.len() <= 2 { 1 } else { usize::MAX };
        if !front.iter().rev().take(rivals).any(|(_, kept)| dominates(kept, &candidate.1)) {
            front.push(candidate);
        }
    }
    front.into_iter().map(|(design, _)| design).collect()
}

pub fn of(designs: &[(Design, Evaluation)], maximized: &[bool]) -> Vec<usize> {
    undominated(
        designs
            .iter()
            .enumerate()
            .filter(|(_, (_, evaluation))| evaluation.is_feasible())
            .map(|(at, (_, evaluation))| (at, costs(evaluation, maximized)))
            .collect(),
    )
}

/// Up to `most` designs, evenly spaced along `front` from its first to its last.
pub fn spaced(front: &[usize], most: usize) -> Vec<usize> {
    let count = front.len().min(most);
    (0..count).map(|at| front[at * (front.len() - 1) / (count - 1).max(1)]).collect()
}
