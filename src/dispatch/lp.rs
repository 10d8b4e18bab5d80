//! A dual simplex that keeps its basis from one solve to the next, and checks each optimum that it finds.
//!
//! Each row has a slack, which equals its terms' sum. Every column and slack has two finite bounds, so any basis is
//! dual feasible once each other variable stands at its cheaper bound. So one method serves a first solve, a new
//! row, a branch and a tie objective alike.

mod certificate;
mod factor;
mod pivot;
mod probe;

use std::time::Instant;

use self::factor::{Factor, NOWHERE};
use super::bit_set::BitSet;
use super::problem::{Problem, Rows, reach};
use super::sparse::{Lists, Sparse};
use super::{Failure, ties};

/// How far a variable may be outside its bounds.
const FEASIBLE: f64 = 1e-9;

/// What a pivot changes. Variables are the columns, and then the slacks.
#[derive(Clone, Default)]
struct Point {
    x: Vec<f64>,
    reduced_costs: Vec<f64>,
    /// The way that it can move: 1 from its lower bound, −1 from its upper, and 0 if it is basic or fixed.
    freedom: Vec<i8>,
    /// In the basis.
    places: Vec<u32>,
    /// Of a basic variable: the squared length of its row of the inverse, for steepest-edge pricing.
    weights: Vec<f64>,
    /// The places whose variables may be outside their bounds.
    suspects: BitSet,
    /// While the basis is dual feasible, no feasible point costs less.
    objective: f64,
}

/// How a solve ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Solved {
    Optimal,
    /// Nothing costs less than the cutoff.
    CutOff,
    Infeasible,
}

#[derive(Default)]
pub struct Lp {
    /// How many variables are columns.
    columns: usize,
    /// As it was loaded, with any rows added since.
    problem: Problem,
    by_variable: Lists,
    lower: Vec<f64>,
    upper: Vec<f64>,
    cost: Vec<f64>,
    /// Reduced costs within this are ties.
    tolerance: f64,
    point: Point,
    /// Whether the point has been checked, and nothing has moved since.
    is_checked: bool,
    /// Whether the costs have changed since the reduced costs were worked out.
    has_new_costs: bool,
    factor: Factor,
    /// What the basic variables have yet to make up for, since others moved to new bounds.
    owed: Sparse,
    work: pivot::Work,
    saved: Point,
    pub deadline: Option<Instant>,
    /// Since the last load.
    pub pivots: usize,
}

impl Lp {
    /// Nothing of an earlier problem is left, so none can change a bit of this one. `start` has the variables
    /// to take into the basis, as far as they are independent, and the columns' values near the optimum.
    pub fn load(
        &mut self,
        problem: Problem,
        start: Option<(Vec<usize>, Vec<f64>)>,
        deadline: Option<Instant>,
    ) -> Result<(), Failure> {
        let [lower, upper, cost] = [&problem.lower, &problem.upper, &problem.cost].map(Vec::clone);
        if lower.iter().chain(&upper).any(|bound| !bound.is_finite()) {
            return Err(Failure::Solver);
        }
        let (basic, x) = start.unwrap_or_else(|| (Vec::new(), lower.clone()));
        (self.columns, self.tolerance, self.deadline, self.pivots) = (cost.len(), ties::tolerance(&cost), deadline, 0);
        (self.lower, self.upper, self.cost, self.problem) = (lower, upper, cost, problem);
        self.point.x = x;
        self.point.weights.clear();
        self.take_new_rows(basic.into_iter().map(|variable| variable as u32).collect());
        Ok(())
    }

    pub fn add_rows(&mut self, rows: &Rows) {
        let slacks = self.lower.len() as u32..(self.lower.len() + rows.len()) as u32;
        self.problem.rows.extend(rows);
        self.take_new_rows(self.factor.basic.iter().copied().chain(slacks).collect());
    }

    fn take_new_rows(&mut self, basic: Vec<u32>) {
        for row in self.lower.len() - self.columns..self.problem.rows.len() {
            let (terms, (least, most)) = (&self.problem.rows.terms[row], self.problem.rows.limits[row]);
            let (lowest, highest) = reach(terms, &self.problem.lower, &self.problem.upper);
            // A missing limit is put where no feasible point can reach it.
            self.lower.push(if least.is_finite() { least } else { lowest.min(most) - 1.0 });
            self.upper.push(if most.is_finite() { most } else { highest.max(least) + 1.0 });
        }
        let variables = self.lower.len();
        self.by_variable.transpose(&self.problem.rows.terms, self.columns);
        (0..self.problem.rows.len() as u32).for_each(|row| self.by_variable.push([(row, -1.0)]));
        for values in [&mut self.cost, &mut self.point.x, &mut self.point.reduced_costs] {
            values.resize(variables, 0.0);
        }
        self.point.weights.resize(variables, 1.0);
        self.point.freedom.resize(variables, 0);
        self.work.reset(self.problem.rows.len(), variables);
        self.refactor(&basic);
    }

    fn refactor(&mut self, basic: &[u32]) {
        self.factor.rebuild(&self.by_variable, basic, self.columns);
        self.point.places.clear();
        self.point.places.resize(self.lower.len(), NOWHERE);
        (0..).zip(&self.factor.basic).for_each(|(place, &variable)| self.point.places[variable as usize] = place);
        self.owed.reset(self.problem.rows.len());
        self.point.suspects.reset(self.problem.rows.len());
        self.refresh();
    }

    /// The columns' values.
    pub fn x(&self) -> &[f64] {
        &self.point.x[..self.columns]
    }

    /// The optimum's cost, or after a cutoff, a bound on it.
    pub fn objective(&self) -> f64 {
        self.point.objective + self.problem.offset
    }

    /// The columns'.
    pub fn reduced_costs(&self) -> &[f64] {
        &self.point.reduced_costs[..self.columns]
    }

    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    pub fn is_basic(&self, variable: usize) -> bool {
        self.point.places[variable] != NOWHERE
    }

    pub fn bounds(&self, variable: usize) -> (f64, f64) {
        (self.lower[variable], self.upper[variable])
    }

    /// Each column and then each slack: how far it can fall and rise, and its entries.
    pub fn variables(&self) -> impl Iterator<Item = ((f64, f64), &[(u32, f64)])> {
        let room = |at: usize| (self.lower[at] - self.point.x[at], self.upper[at] - self.point.x[at]);
        (0..self.lower.len()).map(room).zip(self.by_variable.iter())
    }

    pub fn set_bounds(&mut self, variable: usize, lower: f64, upper: f64) {
        self.is_checked = false;
        (self.lower[variable], self.upper[variable]) = (lower, upper);
        match self.point.places[variable] {
            NOWHERE => self.go_to_cheaper_bound(variable),
            place => self.point.suspects.insert(place as usize),
        }
    }

    /// With no reason to choose, it goes to the nearer.
    #[inline(always)]
    fn cheaper_bound(&self, variable: usize) -> (f64, i8) {
        let ((lower, upper), x) = (self.bounds(variable), self.point.x[variable]);
        let reduced_cost = self.point.reduced_costs[variable];
        let is_low =
            if reduced_cost.abs() > 0.5 * self.tolerance { reduced_cost > 0.0 } else { x - lower <= upper - x };
        let can_move = i8::from(lower < upper);
        if is_low { (lower, can_move) } else { (upper, -can_move) }
    }

    fn go_to_cheaper_bound(&mut self, variable: usize) {
        let (bound, freedom) = self.cheaper_bound(variable);
        self.point.freedom[variable] = freedom;
        self.move_nonbasic(variable, bound);
    }

    #[inline(always)]
    fn move_nonbasic(&mut self, variable: usize, to: f64) {
        let change = to - std::mem::replace(&mut self.point.x[variable], to);
        if change != 0.0 {
            self.point.objective += self.point.reduced_costs[variable] * change;
            self.factor.scatter(-change, &self.by_variable[variable], &mut self.owed);
        }
    }

    /// Moves the basic variables so that every row holds again.
    fn settle_owed(&mut self) {
        self.factor.solve(&mut self.owed);
        self.owed.drain(|place, change| {
            self.point.x[self.factor.basic[place] as usize] += change;
            self.point.suspects.insert(place);
        });
    }

    /// For the columns.
    pub fn set_costs(&mut self, cost: &[f64]) {
        self.cost[..self.columns].copy_from_slice(cost);
        self.tolerance = ties::tolerance(cost);
        self.has_new_costs = true;
    }

    /// Stops early once it is clear that nothing costs less than `cutoff`.
    pub fn solve(&mut self, cutoff: f64) -> Result<Solved, Failure> {
        let (most_pivots, mut doubts) = (self.pivots + 1000 + 20 * self.lower.len(), 0);
        if self.has_new_costs {
            self.refresh();
        }
        self.settle_owed();
        while self.pivots < most_pivots && doubts < 8 {
            if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
                return Err(Failure::Timeout);
            }
            let (before, cutoff) = (self.pivots, cutoff - self.problem.offset);
            let ended = loop {
                match self.pivot() {
                    pivot::Step::Made if self.point.objective >= cutoff => break Some(Solved::CutOff),
                    pivot::Step::Made if !self.factor.is_stale() => {}
                    pivot::Step::Made | pivot::Step::Doubtful => break None,
                    pivot::Step::Optimal => break Some(Solved::Optimal),
                    pivot::Step::Infeasible => return Ok(Solved::Infeasible),
                }
            };
            doubts = if self.pivots == before { doubts + 1 } else { 0 };
            match ended.filter(|_| self.is_checked || self.refresh()) {
                Some(Solved::CutOff) if self.point.objective >= cutoff => return Ok(Solved::CutOff),
                Some(Solved::Optimal) if self.leaving().is_none() => return Ok(Solved::Optimal),
                Some(_) => {}
                None => self.refactor(&self.factor.basic.clone()),
            }
        }
        Err(Failure::Solver)
    }

    /// After a solve, fixes each variable that has a reduced cost, so that only the optima are left. Says whether
    /// there may be more than one.
    pub fn keep_to_optima(&mut self) -> bool {
        let mut can_move = false;
        for (at, freedom) in self.point.freedom.iter_mut().enumerate().filter(|(_, freedom)| **freedom != 0) {
            if self.point.reduced_costs[at].abs() > self.tolerance {
                (self.lower[at], self.upper[at], *freedom) = (self.point.x[at], self.point.x[at], 0);
            } else {
                can_move = true;
            }
        }
        can_move
    }

    /// Runs `job`, and then puts the bounds and the costs back as they were, for the next solve.
    pub fn aside<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let (kept, tolerance) = ([&self.lower, &self.upper, &self.cost].map(Vec::clone), self.tolerance);
        let outcome = job(self);
        ([self.lower, self.upper, self.cost], self.tolerance) = (kept, tolerance);
        self.has_new_costs = true;
        outcome
    }
}
