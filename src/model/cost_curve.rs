//! A unit's cost against its output, in straight pieces of rising slope.

use super::ids::{FleetId, VariableId};
use crate::formats::matpower::Cost;

/// A curved cost is cut into pieces until no chord is further from it than this share of the cost at full output.
const CHORD_ERROR: f64 = 1e-4;
const MOST_PIECES: usize = 32;

/// How many units are on.
#[derive(Clone, Copy, Debug)]
pub enum Running {
    /// The dispatch decides, for one unit.
    Decided(VariableId),
    /// All that are up.
    Given(FleetId),
}

#[derive(Clone, Debug)]
pub struct CostCurve {
    pub running: Running,
    /// The least output of a unit that is on.
    pub min_mw: f64,
    /// The first runs from `min_mw` to its `max_mw`, and each other from 0.
    pub pieces: Vec<Piece>,
    /// For each hour on, beside the pieces' cost.
    pub no_load_cost: f64,
    /// The cost of an hour that the pieces stand in for, which is what the ledger charges. `None` if they cost nothing.
    pub exact: Option<Cost>,
}

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub max_mw: f64,
    /// Per MWh.
    pub cost: f64,
}

impl CostCurve {
    /// Without `exact`, one piece that costs nothing. A cost that is not convex is taken on its convex hull.
    pub fn new(running: Running, min_mw: f64, max_mw: f64, exact: Option<Cost>) -> Self {
        let Some(cost) = &exact else {
            return Self { running, min_mw, pieces: vec![Piece { max_mw, cost: 0.0 }], no_load_cost: 0.0, exact };
        };
        let (points, _) = chords(cost, min_mw, max_mw);
        let slope = |pair: &[(f64, f64)]| {
            if pair[1].0 > pair[0].0 { (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0) } else { 0.0 }
        };
        let piece = |(at, pair): (usize, &[(f64, f64)])| Piece {
            max_mw: pair[1].0 - if at == 0 { 0.0 } else { pair[0].0 },
            cost: slope(pair),
        };
        let pieces = points.windows(2).enumerate().map(piece).collect();
        Self { running, min_mw, pieces, no_load_cost: points[0].1 - slope(&points) * min_mw, exact }
    }

    pub fn is_convex(cost: &Cost, min_mw: f64, max_mw: f64) -> bool {
        chords(cost, min_mw, max_mw).1
    }

    /// What the ledger charges for an hour of one unit. A unit that must run can be derated to below its curve's first
    /// point, and then pays that point's cost for each MW.
    pub fn exact_per_hour(&self, mw: f64) -> f64 {
        match &self.exact {
            Some(Cost::Piecewise(points)) if (0.0..points[0].0.min(self.min_mw)).contains(&mw) => {
                let first_mw = points[0].0.min(self.min_mw);
                self.exact_per_hour(first_mw) * mw / first_mw
            }
            Some(cost) => cost.per_hour(mw),
            None => 0.0,
        }
    }

    /// Of one unit.
    pub fn capacity_mw(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.max_mw).sum()
    }
}

/// Two or more (MW, cost per hour) points on the lower convex hull of `cost`, and whether that left none out.
fn chords(cost: &Cost, min_mw: f64, max_mw: f64) -> (Vec<(f64, f64)>, bool) {
    let even = |count: usize| (0..=count).map(move |at| min_mw + (max_mw - min_mw) * at as f64 / count as f64);
    let outputs: Vec<f64> = match cost {
        Cost::Piecewise(points) => [min_mw]
            .into_iter()
            .chain(points.iter().map(|point| point.0).filter(|&mw| mw > min_mw && mw < max_mw))
            .chain([max_mw])
            .collect(),
        Cost::Polynomial(_) => {
            let allowed = CHORD_ERROR * cost.per_hour(max_mw).abs().max(cost.per_hour(min_mw).abs());
            let is_close = |&count: &usize| {
                let mut ends = even(count).zip(even(count).skip(1));
                ends.all(|(a, b)| {
                    ((cost.per_hour(a) + cost.per_hour(b)) / 2.0 - cost.per_hour((a + b) / 2.0)).abs() <= allowed
                })
            };
            even((1..MOST_PIECES).find(is_close).unwrap_or(MOST_PIECES)).collect()
        }
    };
    let (mut hull, mut is_convex): (Vec<(f64, f64)>, bool) = (Vec::new(), true);
    for point in outputs.into_iter().map(|mw| (mw, cost.per_hour(mw))) {
        while let [.., a, b] = hull[..] {
            let above = b.1 - (a.1 + (point.1 - a.1) * (b.0 - a.0) / (point.0 - a.0));
            if above < 0.0 {
                break;
            }
            is_convex &= above <= 1e-9 * b.1.abs();
            hull.pop();
        }
        hull.push(point);
    }
    (hull, is_convex)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chords_stay_within_their_stated_error_of_a_quadratic() {
        let cost = Cost::Polynomial(vec![150.0, 5.0, 0.11]);
        let chords = Cost::Piecewise(chords(&cost, 10.0, 250.0).0);
        let worst = (10..=250).map(f64::from).map(|mw| chords.per_hour(mw) - cost.per_hour(mw)).fold(0.0, f64::max);
        // With 32 equal pieces, the gap to a parabola is a × width² / 4.
        assert!(worst > 0.0 && worst <= 0.11 * (240.0_f64 / 32.0).powi(2) / 4.0, "{worst}");
    }
}
