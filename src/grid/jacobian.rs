//! The power flow's Jacobian and its sparse LU factors.
//!
//! Bus i has rows 2i (P) and 2i + 1 (Q), and columns 2i (angle) and 2i + 1 (relative change of magnitude). A quantity
//! that is held keeps its place, as a row of the identity, so one symbolic analysis serves whichever units are on.

use std::ops::{Mul, Sub};

use faer::c64;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::lu::simplicial;

use super::network::Network;
use super::pattern::Pattern;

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
}

pub struct Jacobian {
    values: Vec<f64>,
    lu: simplicial::SimplicialLu<usize, f64>,
    row_order: Vec<usize>,
    row_places: Vec<usize>,
    scratch: MemBuffer,
    pub factors: Factors,
}

impl Jacobian {
    pub fn new(network: &Network) -> Self {
        let size = 2 * network.buses();
        Self {
            values: vec![0.0; network.pattern().matrix.row_idx().len()],
            lu: simplicial::SimplicialLu::new(),
            row_order: vec![0; size],
            row_places: vec![0; size],
            scratch: MemBuffer::new(simplicial::factorize_simplicial_numeric_lu_scratch::<usize, f64>(size, size)),
            factors: Factors::default(),
        }
    }

    /// `held` marks the unknowns that do not move. Says whether the matrix could be factorised.
    pub fn factorise(&mut self, network: &Network, voltages: &[c64], held: &[bool]) -> bool {
        let pattern = network.pattern();
        let starts = pattern.matrix.col_ptr();
        for (i, row) in network.admittance.iter().enumerate() {
            for &(j, admittance) in row {
                let mutual = voltages[i] * (admittance * voltages[j]).conj();
                let own = if i == j { network.power_at(i, voltages) } else { c64::default() };
                let place = 2 * network.admittance[j].partition_point(|&(bus, _)| bus < i);
                for (column, slope) in [(2 * j, c64::I * (own - mutual)), (2 * j + 1, own + mutual)] {
                    for (part, value) in [slope.re, slope.im].into_iter().enumerate() {
                        let row = 2 * i + part;
                        self.values[starts[column] + place + part] =
                            if held[row] || held[column] { f64::from(row == column) } else { value };
                    }
                }
            }
        }
        let matrix = SparseColMatRef::new(pattern.matrix.as_ref(), &self.values);
        let stack = MemStack::new(&mut self.scratch);
        self.values.iter().all(|value| value.is_finite())
            && simplicial::factorize_simplicial_numeric_lu(
                &mut self.row_order,
                &mut self.row_places,
                &mut self.lu,
                matrix,
                pattern.order.as_ref(),
                stack,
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
