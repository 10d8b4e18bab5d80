//! Tries a branch for a few pivots, and takes it back.

use super::pivot::Step;
use super::{Lp, Point};

impl Point {
    /// Without allocating.
    fn copy(&mut self, other: &Self) {
        self.x.clone_from(&other.x);
        self.reduced_costs.clone_from(&other.reduced_costs);
        self.freedom.clone_from(&other.freedom);
        self.places.clone_from(&other.places);
        self.weights.clone_from(&other.weights);
        self.suspects.clone_from(&other.suspects);
        self.objective = other.objective;
    }
}

impl Lp {
    /// After a solve: about how much the cost would rise with a column held to `bounds`. It is not checked, so it may
    /// guide a search but never end one.
    pub fn probe(&mut self, column: usize, bounds: (f64, f64), most_pivots: usize) -> f64 {
        let (before, updates, basic) = (self.bounds(column), self.factor.updates(), self.factor.basic.clone());
        self.saved.copy(&self.point);
        self.set_bounds(column, bounds.0, bounds.1);
        self.settle_owed();
        let ended = (0..most_pivots).map(|_| self.pivot()).find(|step| !matches!(step, Step::Made));
        let is_infeasible = matches!(ended, Some(Step::Infeasible));
        let rise = if is_infeasible { f64::INFINITY } else { self.point.objective - self.saved.objective };
        std::mem::swap(&mut self.point, &mut self.saved);
        (self.lower[column], self.upper[column]) = before;
        self.factor.forget_updates(updates);
        self.factor.basic = basic;
        rise.max(0.0)
    }
}
