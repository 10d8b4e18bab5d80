//! The edge to HiGHS's C interface, for what its safe wrapper lacks: bases, bounds in bulk, and reloading a model.
#![allow(unsafe_code)]

use std::ptr::null;

use good_lp::{Expression, ProblemVariables, SolverModel, Variable, variable};
use highs_sys as sys;

use super::Failure;
use super::problem::Problem;
use crate::scenario::CampaignSettings;

type Int = sys::HighsInt;

/// The constraints as `good_lp` stated them, column by column.
#[derive(Default)]
struct Matrix {
    starts: Vec<Int>,
    rows: Vec<Int>,
    values: Vec<f64>,
    row_lower: Vec<f64>,
    row_upper: Vec<f64>,
}

impl Matrix {
    fn places(&self, column: usize) -> std::ops::Range<usize> {
        self.starts[column] as usize..self.starts[column + 1] as usize
    }
}

#[derive(Default)]
pub struct Solution {
    pub x: Vec<f64>,
    pub reduced_costs: Vec<f64>,
    pub activities: Vec<f64>,
    pub duals: Vec<f64>,
}

#[derive(Clone, Default)]
pub struct Basis {
    pub columns: Vec<Int>,
    pub rows: Vec<Int>,
}

pub const BASIC: Int = 1;

/// Every method sizes or checks its buffers against the model before it passes their pointers.
pub struct Highs {
    model: highs::Model,
    matrix: Matrix,
    columns: usize,
    settings: CampaignSettings,
    pub solution: Solution,
}

fn checked(status: Int) -> Result<(), Failure> {
    if status == sys::STATUS_ERROR { Err(Failure::Solver) } else { Ok(()) }
}

impl Highs {
    /// Takes the problem's rows. Its bounds and costs are given with each load.
    pub fn new(problem: &Problem, settings: &CampaignSettings) -> Result<Self, Failure> {
        let mut variables = ProblemVariables::new();
        let columns: Vec<Variable> = problem.cost.iter().map(|_| variables.add(variable())).collect();
        let constraints = problem.rows.iter().flat_map(|(terms, (least, most))| {
            let sum: Expression = terms.iter().map(|&(column, value)| value * columns[column as usize]).sum();
            match (least == most, least.is_finite(), most.is_finite()) {
                (true, ..) => [Some(sum.eq(most)), None],
                (false, has_least, has_most) => {
                    [has_least.then(|| sum.clone().geq(least)), has_most.then(|| sum.leq(most))]
                }
            }
        });
        let stated = variables.minimise(0).using(good_lp::highs).with_all(constraints.flatten());
        let model = stated.try_into_inner().map_err(|_| Failure::Solver)?;
        let (columns, rows) = (model.num_cols(), model.num_rows());
        // SAFETY: the pointer is that of a live model.
        let entries = unsafe { sys::Highs_getNumNz(model.as_ptr()) } as usize;
        let mut matrix = Matrix {
            starts: vec![0; columns + 1],
            rows: vec![0; entries],
            values: vec![0.0; entries],
            row_lower: vec![0.0; rows],
            row_upper: vec![0.0; rows],
        };
        let [mut cost, mut lower, mut upper] = std::array::from_fn(|_| vec![0.0; columns]);
        let (mut sizes, mut offset, mut integrality) = ([0; 4], 0.0, vec![0; columns]);
        let [a, b, c, sense] = &mut sizes;
        // SAFETY: each buffer has the length that HiGHS has just reported for it.
        checked(unsafe {
            sys::Highs_getLp(
                model.as_ptr(),
                sys::MATRIX_FORMAT_COLUMN_WISE,
                a,
                b,
                c,
                sense,
                &mut offset,
                cost.as_mut_ptr(),
                lower.as_mut_ptr(),
                upper.as_mut_ptr(),
                matrix.row_lower.as_mut_ptr(),
                matrix.row_upper.as_mut_ptr(),
                matrix.starts.as_mut_ptr(),
                matrix.rows.as_mut_ptr(),
                matrix.values.as_mut_ptr(),
                integrality.as_mut_ptr(),
            )
        })?;
        matrix.starts[columns] = entries as Int;
        Ok(Self { model, matrix, columns, settings: *settings, solution: Solution::default() })
    }

    /// A model whose rows must each sum to 0. Each column is a list of (row, coefficient).
    pub fn of_balances<'a>(
        rows: usize,
        columns: impl Iterator<Item = &'a [(usize, f64)]>,
        settings: &CampaignSettings,
    ) -> Result<Self, Failure> {
        let mut matrix =
            Matrix { starts: vec![0], row_lower: vec![0.0; rows], row_upper: vec![0.0; rows], ..Matrix::default() };
        for entries in columns {
            matrix.rows.extend(entries.iter().map(|&(row, _)| row as Int));
            matrix.values.extend(entries.iter().map(|&(_, value)| value));
            matrix.starts.push(matrix.rows.len() as Int);
        }
        let model = highs::Model::try_new(highs::ColProblem::default()).map_err(|_| Failure::Solver)?;
        Ok(Self { model, columns: matrix.starts.len() - 1, matrix, settings: *settings, solution: Solution::default() })
    }

    /// A column of the stated constraints, as (row, coefficient).
    pub fn entries(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.matrix.places(column).map(|place| (self.matrix.rows[place] as usize, self.matrix.values[place]))
    }

    /// Until the next load.
    pub fn set_option(&mut self, name: &str, value: impl highs::HighsOptionValue) {
        self.model.set_option(name, value);
    }

    /// Starts again from the stated constraints. Nothing of an earlier solve is left, so none can change a bit of this
    /// one.
    pub fn load(
        &mut self,
        lower: &[f64],
        upper: &[f64],
        cost: &[f64],
        offset: f64,
        integer: Option<&[Int]>,
    ) -> Result<(), Failure> {
        assert!(
            [lower.len(), upper.len(), cost.len(), integer.map_or(self.columns, <[Int]>::len)] == [self.columns; 4]
        );
        // An instance that is only reloaded keeps enough of its past to change the last digits.
        self.model = highs::Model::try_new(highs::ColProblem::default()).map_err(|_| Failure::Solver)?;
        let iterations = 10_000 + 200 * (self.columns + self.matrix.row_lower.len());
        // Rayon owns the cores.
        self.set_option("threads", 1);
        self.set_option("simplex_iteration_limit", Int::try_from(iterations).unwrap_or(Int::MAX));
        self.set_option("time_limit", self.settings.max_solve_seconds);
        let matrix = &self.matrix;
        // SAFETY: the column buffers have been checked just above, and the matrix is as HiGHS gave it.
        checked(unsafe {
            sys::Highs_passMip(
                self.model.as_mut_ptr(),
                self.columns as Int,
                matrix.row_lower.len() as Int,
                matrix.values.len() as Int,
                sys::MATRIX_FORMAT_COLUMN_WISE,
                sys::OBJECTIVE_SENSE_MINIMIZE,
                offset,
                cost.as_ptr(),
                lower.as_ptr(),
                upper.as_ptr(),
                matrix.row_lower.as_ptr(),
                matrix.row_upper.as_ptr(),
                matrix.starts.as_ptr(),
                matrix.rows.as_ptr(),
                matrix.values.as_ptr(),
                integer.map_or(null(), <[Int]>::as_ptr),
            )
        })
    }

    /// The bounds of the stated constraints.
    pub fn row_bounds(&self) -> (&[f64], &[f64]) {
        (&self.matrix.row_lower, &self.matrix.row_upper)
    }

    /// Adds `values · x[columns] ≤ upper`, until the next load.
    pub fn add_row(&mut self, columns: &[Int], values: &[f64], upper: f64) -> Result<(), Failure> {
        assert_eq!(columns.len(), values.len());
        // SAFETY: both buffers have the length passed, and HiGHS checks the indices.
        checked(unsafe {
            sys::Highs_addRow(
                self.model.as_mut_ptr(),
                f64::NEG_INFINITY,
                upper,
                columns.len() as Int,
                columns.as_ptr(),
                values.as_ptr(),
            )
        })
    }

    pub fn set_costs(&mut self, cost: &[f64]) -> Result<(), Failure> {
        // SAFETY: the range is the buffer's own, and HiGHS checks it against the model.
        checked(unsafe {
            sys::Highs_changeColsCostByRange(self.model.as_mut_ptr(), 0, cost.len() as Int - 1, cost.as_ptr())
        })
    }

    pub fn set_bounds(&mut self, lower: &[f64], upper: &[f64]) -> Result<(), Failure> {
        assert_eq!(lower.len(), upper.len());
        // SAFETY: the range is the buffers' own, and HiGHS checks it against the model.
        checked(unsafe {
            sys::Highs_changeColsBoundsByRange(
                self.model.as_mut_ptr(),
                0,
                lower.len() as Int - 1,
                lower.as_ptr(),
                upper.as_ptr(),
            )
        })
    }

    pub fn set_row_bounds(&mut self, lower: &[f64], upper: &[f64]) -> Result<(), Failure> {
        assert_eq!(lower.len(), upper.len());
        // SAFETY: the range is the buffers' own, and HiGHS checks it against the model.
        checked(unsafe {
            sys::Highs_changeRowsBoundsByRange(
                self.model.as_mut_ptr(),
                0,
                lower.len() as Int - 1,
                lower.as_ptr(),
                upper.as_ptr(),
            )
        })
    }

    /// Only after a linear program has been solved.
    pub fn read_basis(&mut self, basis: &mut Basis) -> Result<(), Failure> {
        basis.columns.resize(self.columns, BASIC);
        basis.rows.resize(self.model.num_rows(), BASIC);
        // SAFETY: both buffers have just been sized to the model.
        checked(unsafe {
            sys::Highs_getBasis(self.model.as_ptr(), basis.columns.as_mut_ptr(), basis.rows.as_mut_ptr())
        })
    }

    pub fn set_incumbent(&mut self, x: &[f64]) -> Result<(), Failure> {
        assert_eq!(x.len(), self.columns);
        // SAFETY: the buffer has been checked against the model, and the other three may be null.
        checked(unsafe { sys::Highs_setSolution(self.model.as_mut_ptr(), x.as_ptr(), null(), null(), null()) })
    }

    /// On any outcome, `solution` holds what HiGHS has.
    pub fn run(&mut self) -> Result<(), Failure> {
        let (rows, solution) = (self.model.num_rows(), &mut self.solution);
        solution.x.resize(self.columns, 0.0);
        solution.reduced_costs.resize(self.columns, 0.0);
        solution.activities.resize(rows, 0.0);
        solution.duals.resize(rows, 0.0);
        let model = self.model.as_mut_ptr();
        // SAFETY: the pointer is that of a live model, and the buffers have just been sized to it.
        let status = unsafe {
            sys::Highs_zeroAllClocks(model);
            sys::Highs_run(model);
            // Now and then the simplex gives up on a warm start, and then succeeds from a cold one.
            if [sys::MODEL_STATUS_UNKNOWN, sys::MODEL_STATUS_SOLVE_ERROR, sys::MODEL_STATUS_NOTSET]
                .contains(&sys::Highs_getModelStatus(model))
            {
                sys::Highs_clearSolver(model);
                sys::Highs_run(model);
            }
            sys::Highs_getSolution(
                model,
                solution.x.as_mut_ptr(),
                solution.reduced_costs.as_mut_ptr(),
                solution.activities.as_mut_ptr(),
                solution.duals.as_mut_ptr(),
            );
            sys::Highs_getModelStatus(model)
        };
        match status {
            sys::MODEL_STATUS_OPTIMAL | sys::MODEL_STATUS_MODEL_EMPTY => Ok(()),
            // Every column with a cost is bounded.
            sys::MODEL_STATUS_INFEASIBLE | sys::MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE => Err(Failure::Infeasible),
            sys::MODEL_STATUS_REACHED_ITERATION_LIMIT | sys::MODEL_STATUS_REACHED_SOLUTION_LIMIT => Err(Failure::Limit),
            sys::MODEL_STATUS_REACHED_TIME_LIMIT => Err(Failure::Timeout),
            _ => Err(Failure::Solver),
        }
    }

    /// After a search: no point costs less.
    pub fn dual_bound(&self) -> f64 {
        let mut bound = f64::NEG_INFINITY;
        // SAFETY: the name ends with a zero byte, and HiGHS writes one number.
        let status =
            unsafe { sys::Highs_getDoubleInfoValue(self.model.as_ptr(), c"mip_dual_bound".as_ptr(), &mut bound) };
        if status == sys::STATUS_OK { bound } else { f64::NEG_INFINITY }
    }

    /// Whether the last run ended with a feasible point, optimal or not.
    pub fn has_feasible_point(&self) -> bool {
        let mut status = 0;
        // SAFETY: the name ends with a zero byte, and HiGHS writes one integer.
        unsafe { sys::Highs_getIntInfoValue(self.model.as_ptr(), c"primal_solution_status".as_ptr(), &mut status) };
        status == sys::SOLUTION_STATUS_FEASIBLE
    }
}
