//! One pivot of the dual simplex, with steepest-edge pricing and the long-step ratio test.

use super::factor::NOWHERE;
use super::{FEASIBLE, Lp};
use crate::dispatch::sparse::Sparse;

/// No entry below the first is pivoted on, unless fresh factors leave no other. Heavy losses can do that.
const SMALLEST_PIVOTS: [f64; 2] = [1e-9, 1e-12];
/// A bound that no point can meet, but by less than this, is taken as met. That is HiGHS's tolerance too.
const NEARLY_FEASIBLE: f64 = 1e-7;

pub enum Step {
    Made,
    Optimal,
    Infeasible,
    /// Rounding has built up, so the basis must be factored again.
    Doubtful,
}

/// A variable that can bring the leaving one towards its bound.
#[derive(Clone, Copy)]
struct Candidate {
    variable: u32,
    /// Its reduced cost over `size`: the step in the prices at which it breaks even.
    ratio: f64,
    /// Of its entry in the pivot row.
    size: f64,
}

/// Each vector is all zeros between pivots.
#[derive(Default)]
pub struct Work {
    /// The leaving variable's row of the inverse, by place, and of the whole tableau, by variable.
    pub inverse_row: Sparse,
    tableau_row: Sparse,
    column: Sparse,
    candidates: Vec<Candidate>,
}

impl Work {
    pub fn reset(&mut self, rows: usize, variables: usize) {
        self.inverse_row.reset(rows);
        self.column.reset(rows);
        self.tableau_row.reset(variables);
    }
}

impl Lp {
    /// The place of the basic variable that is furthest outside its bounds, for the length of its edge.
    pub(super) fn leaving(&mut self) -> Option<usize> {
        let (mut leaving, mut best) = (None, 0.0);
        self.point.suspects.retain(|place| {
            let variable = self.factor.basic[place] as usize;
            let x = self.point.x[variable];
            let (under, over) = (self.lower[variable] - x, x - self.upper[variable]);
            let beyond = if under > over { under } else { over };
            let is_outside = beyond > FEASIBLE + 1e-14 * x.abs();
            if is_outside && beyond * beyond > best * self.point.weights[variable] {
                (leaving, best) = (Some(place), beyond * beyond / self.point.weights[variable]);
            }
            is_outside
        });
        leaving
    }

    pub(super) fn pivot(&mut self) -> Step {
        let Some(place) = self.leaving() else { return Step::Optimal };
        self.is_checked = false;
        let step = self.pivot_at(place);
        let Work { inverse_row, tableau_row, column, .. } = &mut self.work;
        [inverse_row, tableau_row, column].into_iter().for_each(Sparse::clear);
        step
    }

    fn pivot_at(&mut self, place: usize) -> Step {
        let leaving = self.factor.basic[place] as usize;
        let ((lower, upper), x) = (self.bounds(leaving), self.point.x[leaving]);
        let (bound, sign) = if x > upper { (upper, 1.0) } else { (lower, -1.0) };
        self.find_tableau_row(place);
        let mut smallest = SMALLEST_PIVOTS.into_iter().take(if self.factor.updates() == 0 { 2 } else { 1 });
        let Some((flipped, entering)) = smallest.find_map(|size| self.ratio_test(sign, (x - bound).abs(), size)) else {
            return self.judge_dead_end(leaving, sign);
        };
        let Work { column, tableau_row, .. } = &mut self.work;
        self.factor.scatter(1.0, &self.by_variable[entering], column);
        self.factor.solve(column);
        let pivot = column.values[place];
        if (pivot - tableau_row.values[entering]).abs() > 1e-7 * pivot.abs() || pivot == 0.0 {
            return Step::Doubtful;
        }
        for at in 0..flipped {
            let variable = self.work.candidates[at].variable as usize;
            self.point.freedom[variable] *= -1;
            let to = if self.point.freedom[variable] > 0 { self.lower[variable] } else { self.upper[variable] };
            self.move_nonbasic(variable, to);
        }
        if flipped > 0 {
            self.settle_owed();
        }
        self.move_point(place, entering, bound);
        let point = &mut self.point;
        point.freedom[leaving] = if lower < upper { -sign as i8 } else { 0 };
        (point.freedom[entering], point.places[entering], point.places[leaving]) = (0, place as u32, NOWHERE);
        self.factor.update(place, entering, &self.work.column);
        self.pivots += 1;
        Step::Made
    }

    fn find_tableau_row(&mut self, place: usize) {
        let Work { inverse_row, tableau_row, .. } = &mut self.work;
        inverse_row.add(place, 1.0);
        self.factor.solve_transposed(inverse_row);
        inverse_row.for_each(|place, value| {
            let row = self.factor.row_at[place] as usize;
            tableau_row.add_times(value, &self.problem.rows.terms[row]);
            tableau_row.add(self.columns + row, -value);
        });
    }

    /// Takes the candidates in the order in which they break even. Each goes to its other bound, until one can make up
    /// the rest of `excess`. Gives how many go, which are then the first candidates, and the variable that enters.
    fn ratio_test(&mut self, sign: f64, mut excess: f64, smallest: f64) -> Option<(usize, usize)> {
        let (Work { tableau_row, candidates, .. }, point) = (&mut self.work, &self.point);
        candidates.clear();
        tableau_row.for_each(|variable, entry| {
            let freedom = f64::from(point.freedom[variable]);
            let size = sign * freedom * entry;
            if size > smallest {
                let ratio = (freedom * point.reduced_costs[variable]).max(0.0) / size;
                candidates.push(Candidate { variable: variable as u32, ratio, size });
            }
        });
        let (mut flipped, mut rounds, slack) = (0, 0, 0.1 * self.tolerance);
        while flipped < candidates.len() {
            // Most tests end at once. A long one is quicker in order.
            const SORTS_AFTER: usize = 3;
            if rounds == SORTS_AFTER {
                candidates[flipped..]
                    .sort_unstable_by(|a, b| a.ratio.total_cmp(&b.ratio).then(a.variable.cmp(&b.variable)));
            }
            let rest = &mut candidates[flipped..];
            let tied = gather_ties(rest, slack, rounds >= SORTS_AFTER);
            let reach =
                |it: &Candidate| it.size * (self.upper[it.variable as usize] - self.lower[it.variable as usize]);
            let covered: f64 = rest[..tied].iter().map(reach).sum();
            if covered >= excess - FEASIBLE {
                // Harris's rule: of those that tie, the largest entry is the soundest pivot.
                let largest =
                    rest[..tied].iter().reduce(|best, other| if other.size > best.size { other } else { best })?;
                return Some((flipped, largest.variable as usize));
            }
            (excess, flipped, rounds) = (excess - covered, flipped + tied, rounds + 1);
        }
        None
    }

    /// No variable can bring `leaving` to its bound. The tableau's row proves that, if it is true.
    fn judge_dead_end(&mut self, leaving: usize, sign: f64) -> Step {
        // The row's terms sum to 0 at every point that meets the problem's rows.
        let (mut most, mut size) = (0.0, 0.0);
        self.work.tableau_row.for_each(|variable, entry| {
            most += (sign * entry * self.lower[variable]).max(sign * entry * self.upper[variable]);
            size += entry.abs() * self.lower[variable].abs().max(self.upper[variable].abs());
        });
        // Heavy losses make the entries huge, and their rounding with them.
        if most < -NEARLY_FEASIBLE - 1e-12 * size {
            return Step::Infeasible;
        }
        let x = self.point.x[leaving];
        let bound = if sign > 0.0 { &mut self.upper[leaving] } else { &mut self.lower[leaving] };
        if self.factor.updates() == 0 && (x - *bound).abs() <= NEARLY_FEASIBLE {
            *bound = x;
            return Step::Made;
        }
        Step::Doubtful
    }

    /// Moves the values, the reduced costs and the weights, as the variable at `place` leaves for `bound`.
    fn move_point(&mut self, place: usize, entering: usize, bound: f64) {
        let (Work { inverse_row, tableau_row, column, .. }, point) = (&mut self.work, &mut self.point);
        let (leaving, pivot) = (self.factor.basic[place] as usize, column.values[place]);
        let step = (point.x[leaving] - bound) / pivot;
        let reduced_cost = point.reduced_costs[entering];
        point.objective += reduced_cost * step;
        if reduced_cost * f64::from(point.freedom[entering]) > 0.0 {
            let price_step = reduced_cost / pivot;
            tableau_row.drain(|variable, entry| point.reduced_costs[variable] -= price_step * entry);
        }
        point.reduced_costs[entering] = 0.0;
        let mut weight = 0.0;
        inverse_row.for_each(|_, value| weight += value * value);
        self.factor.solve(inverse_row);
        let inverse = pivot.recip();
        column.for_each(|other, entry| {
            let (variable, share) = (self.factor.basic[other] as usize, entry * inverse);
            point.x[variable] -= step * entry;
            let moved = point.weights[variable] + share * (share * weight - 2.0 * inverse_row.values[other]);
            point.weights[variable] = if moved > 1e-8 { moved } else { 1e-8 };
            point.suspects.insert(other);
        });
        point.x[leaving] = bound;
        point.x[entering] += step;
        point.weights[entering] = weight * inverse * inverse;
    }
}

/// Brings to the front those that break even first, to within `slack` of reduced cost, and counts them.
fn gather_ties(candidates: &mut [Candidate], slack: f64, is_sorted: bool) -> usize {
    let mut limit = f64::INFINITY;
    if is_sorted {
        let is_tied = |candidate: &&Candidate| {
            limit = limit.min(candidate.ratio + slack / candidate.size);
            candidate.ratio <= limit
        };
        return candidates.iter().take_while(is_tied).count();
    }
    for candidate in candidates.iter() {
        if candidate.ratio < limit {
            limit = limit.min(candidate.ratio + slack / candidate.size);
        }
    }
    let mut tied = 0;
    for at in 0..candidates.len() {
        if candidates[at].ratio <= limit {
            candidates.swap(at, tied);
            tied += 1;
        }
    }
    tied
}
