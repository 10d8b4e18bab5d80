//! The MILP without its integrality, in HiGHS, solved for profit and then for each tie objective in turn.
//!
//! After each objective, every column and row with a reduced cost is fixed where it stands. What is left free is
//! exactly the set of optima, so a later objective can never cost any profit.

use crate::dispatch::highs::{BASIC, Basis, Highs};
use crate::dispatch::layout::Pair;
use crate::dispatch::program::Program;
use crate::dispatch::sharing::{self, Method, Optima, Shortage};
use crate::dispatch::task::Task;
use crate::dispatch::{Failure, ties};

#[derive(Clone, Default)]
struct Bounds {
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Bounds {
    fn copy(&mut self, lower: &[f64], upper: &[f64]) {
        lower.clone_into(&mut self.lower);
        upper.clone_into(&mut self.upper);
    }

    /// Fixes what has a reduced cost at its nearer bound. Says whether anything outside the basis can still move.
    fn fix(&mut self, values: &[f64], reduced_costs: &[f64], statuses: &[i32], tolerance: f64) -> bool {
        let mut can_move = false;
        for (at, (lower, upper)) in self
            .lower
            .iter_mut()
            .zip(&mut self.upper)
            .enumerate()
            .filter(|(at, (lower, upper))| statuses[*at] != BASIC && lower < upper)
        {
            if reduced_costs[at].abs() <= tolerance || (lower.is_infinite() && upper.is_infinite()) {
                can_move = true;
            } else if values[at] - *lower < *upper - values[at] {
                *upper = *lower;
            } else {
                *lower = *upper;
            }
        }
        can_move
    }
}

pub struct Relaxation {
    pub highs: Highs,
    /// The program's bounds, with any binaries that have been fixed.
    chosen: Bounds,
    /// The same, narrowed to the optima of the objectives so far.
    columns: Bounds,
    rows: Bounds,
    basis: Basis,
}

impl Relaxation {
    pub fn new(highs: Highs) -> Self {
        let (chosen, columns, rows, basis) = Default::default();
        Self { highs, chosen, columns, rows, basis }
    }

    pub fn x(&self) -> &[f64] {
        &self.highs.solution.x
    }

    pub fn load(&mut self, task: Task) -> Result<(), Failure> {
        let Program { lower, upper, cost, .. } = task.program;
        self.chosen.copy(lower, upper);
        self.highs.load(lower, upper, cost, 0.0, None)
    }

    /// Solves within the binaries fixed so far. It stops early, with `false`, once a store is sure to run both ways.
    pub fn solve(&mut self, task: Task) -> Result<bool, Failure> {
        self.columns.clone_from(&self.chosen);
        let (lower, upper) = self.highs.row_bounds();
        self.rows.copy(lower, upper);
        let mut has_ties = self.optimise(&task.program.cost)?;
        let mut shortage = None;
        for (objective, cost) in task.ties.iter().enumerate() {
            if !has_ties {
                break;
            }
            if objective > ties::THROUGHPUT && task.clashes(self.x()).any(|pair| pair.is_storage) {
                return Ok(false);
            }
            if objective == ties::SERVICE + 1 && sharing::applies(task.system) && self.may_move_shortage(task) {
                shortage = Some(Shortage::new(task, self.optima(), self.x()));
            }
            if !self.fix_if_already_best(cost) {
                let before = self.x().to_vec();
                has_ties = match self.optimise(cost) {
                    Ok(has_ties) => has_ties,
                    Err(Failure::Timeout) => return Err(Failure::Timeout),
                    // Rounding has closed the set of optima down to the point already found.
                    Err(_) => {
                        self.highs.solution.x = before;
                        false
                    }
                };
            }
        }
        if let Some(shortage) = shortage {
            shortage.share(&mut self.highs.solution.x)?;
        }
        Ok(task.clashes(self.x()).next().is_none())
    }

    /// Whether, in any step, a load that goes short and another are both still free to move.
    fn may_move_shortage(&self, task: Task) -> bool {
        let (columns, Bounds { lower, upper }) = (task.program.columns, &self.columns);
        (0..columns.steps).any(|offset| {
            let free =
                || task.layout.served().map(|block| columns.at(block, offset)).filter(|&at| lower[at] < upper[at]);
            free().count() > 1 && free().any(|at| self.x()[at] < upper[at] - 1e-9)
        })
    }

    /// The optima of the objectives so far. A row with room to move gets a column for its slack.
    fn optima(&self) -> Optima {
        let solution = &self.highs.solution;
        let mut optima = Optima::new(Method::Highs, self.rows.lower.len());
        for (column, &value) in solution.x.iter().enumerate() {
            let room = (self.columns.lower[column] - value, self.columns.upper[column] - value);
            optima.add(Some((column, 1.0)), room, self.highs.entries(column));
        }
        for (row, &activity) in solution.activities.iter().enumerate() {
            optima.add(None, (self.rows.lower[row] - activity, self.rows.upper[row] - activity), [(row, -1.0)]);
        }
        optima
    }

    /// Says whether there may be more than one optimum.
    fn optimise(&mut self, cost: &[f64]) -> Result<bool, Failure> {
        self.highs.set_bounds(&self.columns.lower, &self.columns.upper)?;
        self.highs.set_row_bounds(&self.rows.lower, &self.rows.upper)?;
        self.highs.set_costs(cost)?;
        self.highs.run()?;
        self.highs.read_basis(&mut self.basis)?;
        let (solution, tolerance) = (&self.highs.solution, ties::tolerance(cost));
        let columns_move = self.columns.fix(&solution.x, &solution.reduced_costs, &self.basis.columns, tolerance);
        Ok(self.rows.fix(&solution.activities, &solution.duals, &self.basis.rows, tolerance) || columns_move)
    }

    /// An objective whose columns are all at their best bounds needs no solve, as when no load is unserved.
    fn fix_if_already_best(&mut self, cost: &[f64]) -> bool {
        let Bounds { lower, upper } = &mut self.columns;
        let weighted = || (0..cost.len()).filter(|&column| cost[column] != 0.0);
        let x = &self.highs.solution.x;
        let is_best = weighted()
            .all(|column| (x[column] - if cost[column] > 0.0 { lower[column] } else { upper[column] }).abs() <= 1e-10);
        if is_best {
            weighted().for_each(|column| {
                if cost[column] > 0.0 { upper[column] = lower[column] } else { lower[column] = upper[column] }
            });
        }
        is_best
    }

    pub fn fix(&mut self, column: usize, value: f64) {
        (self.chosen.lower[column], self.chosen.upper[column]) = (value, value);
    }

    /// Whether `column` has been fixed since the last load.
    pub fn is_fixed(&self, task: Task, column: usize) -> bool {
        self.chosen.lower[column] != task.program.lower[column]
            || self.chosen.upper[column] != task.program.upper[column]
    }

    pub fn has_fixed(&self, task: Task) -> bool {
        (0..self.chosen.lower.len()).any(|column| self.is_fixed(task, column))
    }

    /// Solves until no pair runs both ways, closing one side of each that does. `keeps_first` says which.
    pub fn solve_one_way(
        &mut self,
        task: Task,
        mut keeps_first: impl FnMut(Pair, &[f64]) -> bool,
    ) -> Result<(), Failure> {
        while !self.solve(task)? {
            let closed: Vec<usize> = task
                .clashes(self.x())
                .map(|pair| if keeps_first(pair, self.x()) { pair.second } else { pair.first })
                .collect();
            if closed.iter().all(|&column| self.chosen.upper[column] == 0.0) {
                return Err(Failure::Solver);
            }
            closed.into_iter().for_each(|column| self.fix(column, 0.0));
        }
        Ok(())
    }
}
