//! Works a basis's point out afresh from the problem, so that no rounding in the pivots can pass for an optimum.

use super::Lp;
use super::factor::NOWHERE;
use crate::dispatch::sparse::weigh;
use crate::dispatch::task::dot;

/// The most that a row may be out by, beside rounding in its largest terms.
const IMBALANCE: f64 = 1e-9;

impl Lp {
    /// Leaves each variable outside the basis at its cheaper bound. Says whether the rows hold, and the basic columns
    /// are worth what they cost. If so, and every variable is within its bounds, that proves the point optimal.
    pub(super) fn refresh(&mut self) -> bool {
        let are_prices_sound = self.refresh_prices();
        for variable in 0..self.lower.len() {
            if self.point.places[variable] == NOWHERE {
                (self.point.x[variable], self.point.freedom[variable]) = self.cheaper_bound(variable);
            } else {
                self.point.freedom[variable] = 0;
            }
        }
        self.owed.clear();
        // Each pass corrects what the last one's rounding left. New factors correct even what is within tolerance,
        // since heavy losses can magnify that into a bound that seems broken.
        let is_new = self.factor.updates() == 0;
        let do_rows_hold = (0..4).any(|pass| self.correct_rows(is_new && pass == 0));
        (0..self.problem.rows.len()).for_each(|place| self.point.suspects.insert(place));
        self.point.objective = dot(&self.cost[..self.columns], &self.point.x);
        (self.is_checked, self.has_new_costs) = (are_prices_sound && do_rows_hold, false);
        self.is_checked
    }

    fn refresh_prices(&mut self) -> bool {
        let (prices, reduced_costs) = (&mut self.work.inverse_row, &mut self.point.reduced_costs);
        for (place, &variable) in self.factor.basic.iter().enumerate() {
            if self.cost[variable as usize] != 0.0 {
                prices.add(place, self.cost[variable as usize]);
            }
        }
        self.factor.solve_transposed(prices);
        reduced_costs.copy_from_slice(&self.cost);
        prices.drain(|place, price| {
            let row = self.factor.row_at[place] as usize;
            self.problem.rows.terms[row]
                .iter()
                .for_each(|&(column, value)| reduced_costs[column as usize] -= price * value);
            reduced_costs[self.columns + row] = price;
        });
        let errors = self.factor.basic.iter().map(|&variable| std::mem::take(&mut reduced_costs[variable as usize]));
        errors.fold(true, |is_sound, error| is_sound & (error.abs() <= self.tolerance))
    }

    /// Says whether every row held already. With `always`, it takes it that they do not.
    fn correct_rows(&mut self, always: bool) -> bool {
        let (x, mut is_met) = (&self.point.x, !always);
        for (row, terms) in self.problem.rows.terms.iter().enumerate() {
            let missing = x[self.columns + row] - weigh(terms, x);
            if missing != 0.0 {
                let size = || terms.iter().map(|&(column, value)| (value * x[column as usize]).abs()).sum::<f64>();
                is_met = is_met && (missing.abs() <= IMBALANCE || missing.abs() <= 1e-14 * size());
                self.owed.add(self.factor.place_of[row] as usize, missing);
            }
        }
        if is_met {
            self.owed.clear();
        } else {
            self.settle_owed();
        }
        is_met
    }
}
