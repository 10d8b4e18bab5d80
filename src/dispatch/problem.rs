//! A linear program as plain numbers.

use super::sparse::Lists;

/// Each is least ≤ Σ value × x[column] ≤ most.
#[derive(Clone, Default)]
pub struct Rows {
    pub terms: Lists,
    pub limits: Vec<(f64, f64)>,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.limits.len()
    }

    pub fn clear(&mut self) {
        self.terms.truncate(0);
        self.limits.clear();
    }

    /// Ends the row whose terms have just been added.
    pub fn close(&mut self, least: f64, most: f64) {
        self.terms.close();
        self.limits.push((least, most));
    }

    /// Adds Σ terms ≤ `most`.
    pub fn at_most(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, most: f64) {
        terms.into_iter().for_each(|(column, value)| self.terms.add(column, value));
        self.close(f64::NEG_INFINITY, most);
    }

    /// Lets a binary allow the first of two columns, or else the second, up to its big-M.
    pub fn one_way(&mut self, [first, second]: [usize; 2], binary: usize, big_ms: [f64; 2]) {
        self.at_most([(first, 1.0), (binary, -big_ms[0])], 0.0);
        self.at_most([(second, 1.0), (binary, big_ms[1])], big_ms[1]);
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[(u32, f64)], (f64, f64))> {
        self.terms.iter().zip(self.limits.iter().copied())
    }

    pub fn extend(&mut self, other: &Self) {
        for (terms, limits) in other.iter() {
            self.terms.push(terms.iter().copied());
            self.limits.push(limits);
        }
    }
}

/// Minimises `cost · x + offset`.
#[derive(Clone, Default)]
pub struct Problem {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub cost: Vec<f64>,
    pub offset: f64,
    pub rows: Rows,
}

/// The least and the most that a row's terms can add up to, within the columns' bounds.
pub fn reach(terms: &[(u32, f64)], lower: &[f64], upper: &[f64]) -> (f64, f64) {
    terms.iter().fold((0.0, 0.0), |(least, most), &(column, value)| {
        let [low, high] = [lower, upper].map(|bounds| value * bounds[column as usize]);
        if value > 0.0 { (least + low, most + high) } else { (least + high, most + low) }
    })
}
