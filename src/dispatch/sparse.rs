//! Matrices and vectors that are mostly zeros.

use super::bit_set::BitSet;

/// The rows or the columns of a matrix, each a list of (index, value).
#[derive(Clone)]
pub struct Lists {
    starts: Vec<u32>,
    entries: Vec<(u32, f64)>,
}

impl Default for Lists {
    fn default() -> Self {
        Self { starts: vec![0], entries: Vec::new() }
    }
}

impl std::ops::Index<usize> for Lists {
    type Output = [(u32, f64)];

    #[inline(always)]
    fn index(&self, list: usize) -> &Self::Output {
        &self.entries[self.starts[list] as usize..self.starts[list + 1] as usize]
    }
}

impl Lists {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.entries.len()
    }

    pub fn truncate(&mut self, lists: usize) {
        self.starts.truncate(lists + 1);
        self.entries.truncate(self.starts[lists] as usize);
    }

    /// Adds to the list in hand.
    #[inline(always)]
    pub fn add(&mut self, index: usize, value: f64) {
        self.entries.push((index as u32, value));
    }

    /// Ends the list in hand.
    #[inline(always)]
    pub fn close(&mut self) {
        self.starts.push(self.entries.len() as u32);
    }

    pub fn push(&mut self, entries: impl IntoIterator<Item = (u32, f64)>) {
        self.entries.extend(entries);
        self.close();
    }

    pub fn iter(&self) -> impl Iterator<Item = &[(u32, f64)]> {
        self.starts.windows(2).map(|ends| &self.entries[ends[0] as usize..ends[1] as usize])
    }

    pub fn renumber(&mut self, numbers: &[u32]) {
        self.entries.iter_mut().for_each(|entry| entry.0 = numbers[entry.0 as usize]);
    }

    /// Becomes the transpose of `other`, whose indices are all below `lists`.
    pub fn transpose(&mut self, other: &Self, lists: usize) {
        self.starts.clear();
        self.starts.resize(lists + 2, 0);
        other.entries.iter().for_each(|&(index, _)| self.starts[index as usize + 2] += 1);
        (2..lists + 2).for_each(|list| self.starts[list] += self.starts[list - 1]);
        self.entries.resize(other.entries.len(), (0, 0.0));
        for (list, entries) in (0..).zip(other.iter()) {
            for &(index, value) in entries {
                let next = &mut self.starts[index as usize + 1];
                self.entries[*next as usize] = (list, value);
                *next += 1;
            }
        }
        self.starts.pop();
    }
}

/// Σ value × `x[index]`.
#[inline(always)]
pub fn weigh(entries: &[(u32, f64)], x: &[f64]) -> f64 {
    entries.iter().map(|&(index, value)| value * x[index as usize]).sum()
}

/// A vector that knows where it may not be zero.
#[derive(Clone, Default)]
pub struct Sparse {
    pub values: Vec<f64>,
    pub used: BitSet,
}

impl Sparse {
    /// Makes it `size` zeros.
    pub fn reset(&mut self, size: usize) {
        self.values.clear();
        self.values.resize(size, 0.0);
        self.used.reset(size);
    }

    #[inline(always)]
    pub fn add(&mut self, index: usize, value: f64) {
        self.values[index] += value;
        self.used.insert(index);
    }

    #[inline(always)]
    pub fn add_times(&mut self, factor: f64, entries: &[(u32, f64)]) {
        entries.iter().for_each(|&(index, value)| self.add(index as usize, factor * value));
    }

    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize, f64)) {
        self.used.for_each(|index| visit(index, self.values[index]));
    }

    /// Visits each value, and leaves it zero.
    #[inline(always)]
    pub fn drain(&mut self, mut visit: impl FnMut(usize, f64)) {
        self.used.retain(|index| {
            visit(index, std::mem::take(&mut self.values[index]));
            false
        });
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.drain(|_, _| {});
    }
}
