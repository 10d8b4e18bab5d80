//! Finds the autocorrelation of the normal process that gives draws the measurements' own.
//!
//! By Mehler's formula, two functions of normal values with correlation ρ have E[f g] = Σ fₖ gₖ ρᵏ, in Hermite terms.

use std::collections::BTreeMap;

use super::Reading;
use super::laws::Law;

const REACH: f64 = 5.5;

pub struct Expansion {
    /// (value, probability), on an even grid of the normal value.
    pub points: Vec<(f64, f64)>,
    terms: Vec<f64>,
}

impl Expansion {
    /// With many laws, each is smooth and gets a coarser grid.
    pub fn of(law: &Law, laws: usize) -> Self {
        let (count, terms) = if laws > 24 {
            (250, 20)
        } else if laws > 1 {
            (1_000, 60)
        } else {
            (8_000, 400)
        };
        let grid = || (0..count).map(move |at| REACH * (2.0 * (f64::from(at) + 0.5) / f64::from(count) - 1.0));
        let total: f64 = grid().map(|z| (-0.5 * z * z).exp()).sum();
        let points: Vec<(f64, f64)> = grid().map(|z| (law.at(z), (-0.5 * z * z).exp() / total)).collect();
        let mean: f64 = points.iter().map(|(value, chance)| value * chance).sum();
        let mut terms = vec![0.0; terms];
        for (z, (value, chance)) in grid().zip(&points) {
            let (mut previous, mut hermite) = (0.0, 1.0);
            for (order, term) in terms.iter_mut().enumerate() {
                *term += chance * (value - mean) * hermite;
                (previous, hermite) =
                    (hermite, (z * hermite - (order as f64).sqrt() * previous) / (order as f64 + 1.0).sqrt());
            }
        }
        terms[0] = mean;
        Self { points, terms }
    }
}

/// The measurements' correlation across `lag_s`, and the normal process's that reproduces it.
pub(super) fn matching(readings: &[Reading], laws: &[Expansion], lag_s: i64) -> (f64, f64) {
    let later = |reading: &Reading| {
        readings.binary_search_by_key(&(reading.time_s + lag_s), |other| other.time_s).ok().map(|at| &readings[at])
    };
    let pairs: Vec<(&Reading, &Reading)> =
        readings.iter().filter_map(|reading| Some((reading, later(reading)?))).collect();
    let mut kinds: BTreeMap<(usize, usize), f64> = BTreeMap::new();
    pairs.iter().for_each(|(a, b)| *kinds.entry((a.group, b.group)).or_default() += 1.0 / pairs.len() as f64);
    let measured = correlation(pairs.iter().map(|(a, b)| {
        (1.0 / pairs.len() as f64, [a.value, b.value, a.value * a.value, b.value * b.value, a.value * b.value])
    }));
    let squares: Vec<f64> =
        laws.iter().map(|law| law.points.iter().map(|(value, chance)| chance * value * value).sum()).collect();
    let modelled = |rho: f64| {
        correlation(kinds.iter().map(|(&(a, b), &share)| {
            let product = laws[a].terms.iter().zip(&laws[b].terms).rev().fold(0.0, |sum, (a, b)| sum * rho + a * b);
            (share, [laws[a].terms[0], laws[b].terms[0], squares[a], squares[b], product])
        }))
    };
    let (mut low, mut high) = (0.0, 0.9999);
    for _ in 0..30 {
        let middle = (low + high) / 2.0;
        *(if modelled(middle) < measured { &mut low } else { &mut high }) = middle;
    }
    (measured, low)
}

/// From weighted (x, y, x², y², xy).
fn correlation(terms: impl Iterator<Item = (f64, [f64; 5])>) -> f64 {
    let [x, y, xx, yy, xy] =
        terms.fold([0.0; 5], |sums, (weight, terms)| std::array::from_fn(|at| sums[at] + weight * terms[at]));
    (xy - x * y) / ((xx - x * x) * (yy - y * y)).sqrt()
}
