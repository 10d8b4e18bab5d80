//! A set of small numbers that can be walked in order while it grows.

#[derive(Clone, Default)]
pub struct BitSet(Vec<u64>);

impl BitSet {
    /// Empties it, and makes room for the numbers below `size`.
    pub fn reset(&mut self, size: usize) {
        self.0.clear();
        self.0.resize(size.div_ceil(64), 0);
    }

    #[inline(always)]
    pub fn insert(&mut self, number: usize) {
        self.0[number / 64] |= 1 << (number % 64);
    }

    #[inline(always)]
    pub fn insert_if(&mut self, is_wanted: bool, number: usize) {
        self.0[number / 64] |= u64::from(is_wanted) << (number % 64);
    }

    #[inline(always)]
    pub fn remove(&mut self, number: usize) {
        self.0[number / 64] &= !(1 << (number % 64));
    }

    /// The least member that is `start` or more.
    #[inline(always)]
    pub fn first_from(&self, start: usize) -> Option<usize> {
        let mut word = start / 64;
        let mut bits = self.0.get(word)? & (u64::MAX << (start % 64));
        while bits == 0 {
            word += 1;
            bits = *self.0.get(word)?;
        }
        Some(word * 64 + bits.trailing_zeros() as usize)
    }

    /// The greatest member that is less than `end`.
    #[inline(always)]
    pub fn last_before(&self, end: usize) -> Option<usize> {
        let last = end.checked_sub(1)?;
        let mut word = last / 64;
        let mut bits = self.0[word] & (u64::MAX >> (63 - last % 64));
        while bits == 0 {
            word = word.checked_sub(1)?;
            bits = self.0[word];
        }
        Some(word * 64 + 63 - bits.leading_zeros() as usize)
    }

    /// Visits the members in rising order.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (word, &all) in self.0.iter().enumerate() {
            let mut bits = all;
            while bits != 0 {
                visit(word * 64 + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }

    /// Visits the members in rising order, and keeps those for which `keeps` says so.
    #[inline(always)]
    pub fn retain(&mut self, mut keeps: impl FnMut(usize) -> bool) {
        for (word, kept) in self.0.iter_mut().enumerate() {
            let mut bits = *kept;
            while bits != 0 {
                let bit = bits.trailing_zeros() as usize;
                *kept ^= u64::from(!keeps(word * 64 + bit)) << bit;
                bits &= bits - 1;
            }
        }
    }
}
