//! A basis as sparse triangular factors, and the pivots since then in product form.
//!
//! Rows and basic variables are both numbered by their place in the order of elimination. A solve visits only the
//! places that are not zero, so its cost does not grow with the horizon.

use crate::dispatch::bit_set::BitSet;
use crate::dispatch::sparse::{Lists, Sparse, weigh};

pub const NOWHERE: u32 = u32::MAX;
/// A value below this is rounding.
const TINY: f64 = 1e-14;
/// A column with no entry above this depends on those before it.
const SINGULAR: f64 = 1e-9;
/// For the sake of sparsity, a pivot may be this much smaller than its column's largest entry.
const THRESHOLD: f64 = 0.1;

#[derive(Clone, Default)]
pub struct Factor {
    /// The variable and the row at each place, and the place of each row.
    pub basic: Vec<u32>,
    pub row_at: Vec<u32>,
    pub place_of: Vec<u32>,
    /// One over each pivot.
    inverses: Vec<f64>,
    /// Off the diagonal: by column, and by row.
    lower: [Lists; 2],
    upper: [Lists; 2],
    /// For each pivot since: its place, one over its value, and the rest of its column.
    update_pivots: Vec<(usize, f64)>,
    updates: Lists,
    /// Room to work in: a column by row, its rows that are done by place, and the candidates in each row.
    column: Sparse,
    done: BitSet,
    by_row: Lists,
    candidates: Lists,
}

impl Factor {
    pub fn updates(&self) -> usize {
        self.update_pivots.len()
    }

    /// Whether the updates have come to cost more than new factors would.
    pub fn is_stale(&self) -> bool {
        let size = self.basic.len() + self.lower[0].entries() + self.upper[0].entries();
        self.updates() >= 100 || self.updates() * self.updates.entries() > 30 * size + 1000
    }

    /// Factors as many of `wanted` as are independent. Each row that is left gets its own slack, `first_slack` + row.
    pub fn rebuild(&mut self, columns: &Lists, wanted: &[u32], first_slack: usize) {
        let rows = columns.len() - first_slack;
        [&mut self.basic, &mut self.row_at, &mut self.place_of].into_iter().for_each(Vec::clear);
        self.place_of.resize(rows, NOWHERE);
        self.inverses.clear();
        [&mut self.lower[0], &mut self.upper[0], &mut self.candidates].into_iter().for_each(|lists| lists.truncate(0));
        self.forget_updates(0);
        self.column.reset(rows);
        self.done.reset(rows);
        let (slacks, others): (Vec<u32>, Vec<u32>) = wanted.iter().partition(|&&at| at as usize >= first_slack);
        slacks.iter().for_each(|&slack| self.take_as_it_is(columns, slack, slack as usize - first_slack));
        for &variable in &others {
            let open = columns[variable as usize].iter().filter(|entry| self.place_of[entry.0 as usize] == NOWHERE);
            self.candidates.push(open.copied());
        }
        self.by_row.transpose(&self.candidates, rows);
        let (nucleus, in_row) = self.take_triangles(columns, &others);
        nucleus.into_iter().for_each(|variable| self.eliminate(columns, variable, &in_row));
        for row in 0..rows {
            if self.place_of[row] == NOWHERE {
                self.take_as_it_is(columns, (first_slack + row) as u32, row);
            }
        }
        self.lower[0].renumber(&self.place_of);
        for [by_column, by_row] in [&mut self.lower, &mut self.upper] {
            by_row.transpose(by_column, rows);
        }
    }

    /// Takes each column that has one entry left, and then each that is alone in a row. Gives the rest, the sparsest
    /// first, and how many of them are in each row.
    fn take_triangles(&mut self, columns: &Lists, variables: &[u32]) -> (Vec<u32>, Vec<u32>) {
        let (candidates, by_row) = (std::mem::take(&mut self.candidates), std::mem::take(&mut self.by_row));
        let mut in_column: Vec<u32> = candidates.iter().map(|entries| entries.len() as u32).collect();
        let mut is_taken = vec![false; variables.len()];
        let mut lone: Vec<usize> = (0..variables.len()).rev().filter(|&at| in_column[at] == 1).collect();
        while let Some(at) = lone.pop() {
            let open = candidates[at].iter().find(|entry| self.place_of[entry.0 as usize] == NOWHERE);
            let Some(&(row, _)) = open.filter(|entry| entry.1.abs() > SINGULAR) else { continue };
            self.take_as_it_is(columns, variables[at], row as usize);
            is_taken[at] = true;
            for other in by_row[row as usize].iter().map(|entry| entry.0 as usize) {
                in_column[other] -= 1;
                lone.extend((in_column[other] == 1).then_some(other));
            }
        }
        let mut in_row: Vec<u32> = by_row.iter().map(|entries| entries.len() as u32).collect();
        lone.extend((0..in_row.len()).filter(|&row| in_row[row] == 1 && self.place_of[row] == NOWHERE));
        while let Some(row) = lone.pop() {
            let open = by_row[row].iter().find(|entry| !is_taken[entry.0 as usize]);
            let Some(&(at, _)) = open.filter(|entry| entry.1.abs() > SINGULAR) else { continue };
            self.take_as_it_is(columns, variables[at as usize], row);
            is_taken[at as usize] = true;
            for other in candidates[at as usize].iter().map(|entry| entry.0 as usize) {
                in_row[other] -= 1;
                lone.extend((in_row[other] == 1 && self.place_of[other] == NOWHERE).then_some(other));
            }
        }
        let mut rest: Vec<usize> = (0..variables.len()).filter(|&at| !is_taken[at]).collect();
        rest.sort_by_key(|&at| in_column[at]);
        (self.candidates, self.by_row) = (candidates, by_row);
        (rest.into_iter().map(|at| variables[at]).collect(), in_row)
    }

    /// For a column that no earlier one changes.
    #[inline(always)]
    fn take_as_it_is(&mut self, columns: &Lists, variable: u32, row: usize) {
        let entries = &columns[variable as usize];
        let pivot = entries.iter().find(|entry| entry.0 as usize == row).map_or(1.0, |entry| entry.1);
        for &(other, value) in entries.iter().filter(|entry| entry.0 as usize != row) {
            match self.place_of[other as usize] {
                NOWHERE => self.lower[0].add(other as usize, value / pivot),
                place => self.upper[0].add(place as usize, value),
            }
        }
        self.close_place(variable, row, pivot);
    }

    #[inline(always)]
    fn close_place(&mut self, variable: u32, row: usize, pivot: f64) {
        self.place_of[row] = self.basic.len() as u32;
        self.basic.push(variable);
        self.row_at.push(row as u32);
        self.inverses.push(pivot.recip());
        self.lower[0].close();
        self.upper[0].close();
    }

    /// Gilbert and Peierls's step: takes the earlier columns out of this one, and pivots on its sparsest large entry.
    fn eliminate(&mut self, columns: &Lists, variable: u32, in_row: &[u32]) {
        let Self { column, done, place_of, .. } = self;
        let add = |column: &mut Sparse, done: &mut BitSet, factor: f64, entries: &[(u32, f64)]| {
            column.add_times(factor, entries);
            let places = entries.iter().map(|entry| place_of[entry.0 as usize]).filter(|&place| place != NOWHERE);
            places.for_each(|place| done.insert(place as usize));
        };
        add(column, done, 1.0, &columns[variable as usize]);
        let mut next = 0;
        while let Some(place) = done.first_from(next) {
            done.remove(place);
            let value = column.values[self.row_at[place] as usize];
            if value.abs() > TINY {
                add(column, done, -value, &self.lower[0][place]);
            }
            next = place + 1;
        }
        let mut largest: f64 = 0.0;
        column
            .for_each(|row, value| largest = if place_of[row] == NOWHERE { largest.max(value.abs()) } else { largest });
        if largest <= SINGULAR {
            return column.clear();
        }
        let mut pivot_row = None;
        column.for_each(|row, value| {
            let is_large = place_of[row] == NOWHERE && value.abs() >= THRESHOLD * largest;
            if is_large && pivot_row.is_none_or(|best: usize| in_row[row] < in_row[best]) {
                pivot_row = Some(row);
            }
        });
        let Some(pivot_row) = pivot_row else { return column.clear() };
        let pivot = column.values[pivot_row];
        column.drain(|row, value| match place_of[row] {
            _ if row == pivot_row || value.abs() <= TINY => {}
            NOWHERE => self.lower[0].add(row, value / pivot),
            place => self.upper[0].add(place as usize, value),
        });
        self.close_place(variable, pivot_row, pivot);
    }

    /// Adds a multiple of a column of the problem, which is numbered by row, to `vector`.
    #[inline(always)]
    pub fn scatter(&self, factor: f64, entries: &[(u32, f64)], vector: &mut Sparse) {
        entries.iter().for_each(|&(row, value)| vector.add(self.place_of[row as usize] as usize, factor * value));
    }

    /// Turns `vector` into the mix of basic columns that makes it.
    pub fn solve(&self, vector: &mut Sparse) {
        if self.lower[0].entries() > 0 {
            let mut next = 0;
            while let Some(place) = vector.used.first_from(next) {
                substitute(vector, place, 1.0, &self.lower[0][place]);
                next = place + 1;
            }
        }
        let mut end = self.basic.len();
        while let Some(place) = vector.used.last_before(end) {
            substitute(vector, place, self.inverses[place], &self.upper[0][place]);
            end = place;
        }
        for (update, &(place, inverse)) in self.update_pivots.iter().enumerate() {
            if vector.values[place] != 0.0 {
                substitute(vector, place, inverse, &self.updates[update]);
            }
        }
    }

    /// Turns `vector` into the prices of the rows at which the basic columns are worth that much.
    pub fn solve_transposed(&self, vector: &mut Sparse) {
        for (update, &(place, inverse)) in self.update_pivots.iter().enumerate().rev() {
            let value = (vector.values[place] - weigh(&self.updates[update], &vector.values)) * inverse;
            vector.values[place] = value;
            if value != 0.0 {
                vector.used.insert(place);
            }
        }
        let mut next = 0;
        while let Some(place) = vector.used.first_from(next) {
            substitute(vector, place, self.inverses[place], &self.upper[1][place]);
            next = place + 1;
        }
        let mut end = if self.lower[0].entries() > 0 { self.basic.len() } else { 0 };
        while let Some(place) = vector.used.last_before(end) {
            substitute(vector, place, 1.0, &self.lower[1][place]);
            end = place;
        }
    }

    /// Puts `variable` at `place`. `solved` is its column, after [`Factor::solve`].
    pub fn update(&mut self, place: usize, variable: usize, solved: &Sparse) {
        solved.for_each(|other, value| {
            if other != place && value.abs() > TINY {
                self.updates.add(other, value);
            }
        });
        self.updates.close();
        self.update_pivots.push((place, solved.values[place].recip()));
        self.basic[place] = variable as u32;
    }

    /// The caller puts `basic` back as it was.
    pub fn forget_updates(&mut self, kept: usize) {
        self.update_pivots.truncate(kept);
        self.updates.truncate(kept);
    }
}

/// Settles the value at `place`, and takes its share out of the others.
#[inline(always)]
fn substitute(vector: &mut Sparse, place: usize, inverse: f64, entries: &[(u32, f64)]) {
    let value = vector.values[place];
    if value.abs() > TINY {
        vector.values[place] = value * inverse;
        vector.add_times(-value * inverse, entries);
    } else {
        vector.values[place] = 0.0;
        vector.used.remove(place);
    }
}
