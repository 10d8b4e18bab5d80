//! Sparse LU factors of a grid's matrices, in a form that solves several steps side by side.

use std::ops::{Mul, Sub};

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::Perm;
use faer::sparse::linalg::lu::{factorize_symbolic_lu, simplicial};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};

/// Where a square matrix has entries.
pub struct Pattern {
    matrix: SymbolicSparseColMat<usize>,
    /// The column order that keeps the factors sparse.
    order: Perm<usize>,
}

impl Pattern {
    /// Each column lists its rows in rising order.
    pub fn new(columns: impl Iterator<Item = impl Iterator<Item = usize>>) -> Self {
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for column in columns {
            rows.extend(column);
            starts.push(rows.len());
        }
        let size = starts.len() - 1;
        let matrix = SymbolicSparseColMat::new_checked(size, size, starts, None, rows);
        let symbolic = factorize_symbolic_lu(matrix.as_ref(), Default::default())
            .expect("the analysis fails only when memory runs out");
        let (forward, inverse) = symbolic.col_perm().arrays();
        let order = Perm::new_checked(forward.into(), inverse.into(), size);
        Self { matrix, order }
    }

    /// Where each column's values begin, and where the last one's end.
    pub fn starts(&self) -> &[usize] {
        self.matrix.col_ptr()
    }
}

/// The factors as one list of eliminations, with their zeros left out.
#[derive(Clone, Default)]
pub struct Factors {
    /// `x[target] -= factor × x[source]`, in order.
    eliminations: Vec<(u32, u32, f64)>,
    /// For each unknown: where it ends up, and what it is then multiplied by.
    results: Vec<(u32, f64)>,
}

impl Factors {
    /// Turns the right-hand side into a form that [`Factors::unknown`] reads.
    #[inline(always)]
    pub fn eliminate<T: Copy + Sub<Output = T> + Mul<f64, Output = T>>(&self, x: &mut [T]) {
        for &(target, source, factor) in &self.eliminations {
            x[target as usize] = x[target as usize] - x[source as usize] * factor;
        }
    }

    #[inline(always)]
    pub fn unknown<T: Copy + Mul<f64, Output = T>>(&self, x: &[T], unknown: usize) -> T {
        let (place, scale) = self.results[unknown];
        x[place as usize] * scale
    }

    /// How Σ weight × unknown moves with each entry of the right-hand side. `weights` has (unknown, weight).
    pub fn slopes(&self, weights: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut slopes = vec![0.0; self.results.len()];
        for (unknown, weight) in weights {
            let (place, scale) = self.results[unknown];
            slopes[place as usize] += weight * scale;
        }
        for &(target, source, factor) in self.eliminations.iter().rev() {
            slopes[source as usize] -= slopes[target as usize] * factor;
        }
        slopes
    }
}

pub struct Lu {
    lu: simplicial::SimplicialLu<usize, f64>,
    row_order: Vec<usize>,
    row_places: Vec<usize>,
    scratch: MemBuffer,
    pub factors: Factors,
}

impl Lu {
    pub fn new(size: usize) -> Self {
        Self {
            lu: simplicial::SimplicialLu::new(),
            row_order: vec![0; size],
            row_places: vec![0; size],
            scratch: MemBuffer::new(simplicial::factorize_simplicial_numeric_lu_scratch::<usize, f64>(size, size)),
            factors: Factors::default(),
        }
    }

    /// Says whether the matrix could be factorised.
    pub fn factorise(&mut self, pattern: &Pattern, values: &[f64]) -> bool {
        values.iter().all(|value| value.is_finite())
            && simplicial::factorize_simplicial_numeric_lu(
                &mut self.row_order,
                &mut self.row_places,
                &mut self.lu,
                SparseColMatRef::new(pattern.matrix.as_ref(), values),
                pattern.order.as_ref(),
                MemStack::new(&mut self.scratch),
            )
            .is_ok()
            && self.flatten(pattern)
    }

    fn flatten(&mut self, pattern: &Pattern) -> bool {
        let (lower, upper) = (self.lu.l_factor_unsorted(), self.lu.u_factor_unsorted());
        let place = |row: usize| self.row_order[row] as u32;
        let Factors { eliminations, results } = &mut self.factors;
        eliminations.clear();
        results.resize(self.row_order.len(), (0, 0.0));
        for column in 0..results.len() {
            let entries = lower
                .row_idx_of_col(column)
                .zip(lower.val_of_col(column))
                .filter(|&(row, &value)| row != column && value != 0.0);
            eliminations.extend(entries.map(|(row, &value)| (place(row), place(column), value)));
        }
        for (column, &unknown) in pattern.order.arrays().0.iter().enumerate().rev() {
            let entries = || upper.row_idx_of_col(column).zip(upper.val_of_col(column));
            let scale = entries().find(|&(row, _)| row == column).map_or(f64::NAN, |(_, pivot)| pivot.recip());
            eliminations.extend(
                entries()
                    .filter(|&(row, &value)| row != column && value != 0.0)
                    .map(|(row, value)| (place(row), place(column), value * scale)),
            );
            results[unknown] = (place(column), scale);
        }
        results.iter().all(|(_, scale)| scale.is_finite())
    }
}
