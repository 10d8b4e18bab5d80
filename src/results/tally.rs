//! Sums over samples, for each slot. They are whole numbers, so the order in which they are added changes no bit.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::recorder::{RecorderId, Slot};
use crate::checks::{Caveat, Outcome};
use crate::dispatch::SolverPath;
use crate::sample::{Method, REPLICATES};

/// Sums are in units of 2⁻⁸⁰, taken in two halves.
const HALF: f64 = (1u64 << 40) as f64;
/// A value larger than this is divided by a power of [`SCALE`] until it is not, and summed with others of its scale.
const LARGEST: f64 = 2.0;
const SCALE: f64 = 16.0;

#[inline]
fn fixed(value: f64) -> i128 {
    let whole = (value * HALF) as i64;
    (i128::from(whole) << 40) + i128::from(((value * HALF - whole as f64) * HALF) as i64)
}

/// The fields of [`Sums`], in fixed point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Exact(pub [i128; 4]);

impl Exact {
    #[inline]
    pub fn absorb(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, term)| *sum = sum.saturating_add(term));
    }

    pub fn negated(self) -> Self {
        Self(self.0.map(i128::saturating_neg))
    }

    fn real(self, scale: u8) -> Sums {
        if self == Self::default() {
            return Sums::default();
        }
        let [sum, squares, cross, _] = self.0.map(|sum| sum as f64 / (HALF * HALF));
        let size = SCALE.powi(scale.into());
        Sums { sum: sum * size, squares: squares * size * size, cross: cross * size, count: self.0[3] as u64 }
    }
}

/// Over the samples in which a value x is not zero, with w a sample's weight.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sums {
    /// Σ w x, Σ (w x)² and Σ w² x.
    pub sum: f64,
    pub squares: f64,
    pub cross: f64,
    pub count: u64,
}

impl std::ops::Add for Sums {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            sum: self.sum + other.sum,
            squares: self.squares + other.squares,
            cross: self.cross + other.cross,
            count: self.count + other.count,
        }
    }
}

/// What is counted for each sample, beside its recorders' slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Counter {
    Dispatched,
    Failed,
    NegativeDraw,
    Path(SolverPath),
    Caveat(Caveat),
}

impl Counter {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        let paths = SolverPath::ALL.map(Self::Path);
        [Self::Dispatched, Self::Failed, Self::NegativeDraw]
            .into_iter()
            .chain(paths)
            .chain(Caveat::ALL.map(Self::Caveat))
    }

    /// What it is saved under.
    pub(super) fn name(self) -> String {
        match self {
            Self::Dispatched => "count/dispatched".into(),
            Self::Failed => "count/failed".into(),
            Self::NegativeDraw => "count/negative_draw".into(),
            Self::Path(path) => format!("path/{}", path.name()),
            Self::Caveat(caveat) => format!("caveat/{}", caveat.name()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Subject {
    /// With the power of [`SCALE`] that its values were divided by.
    Slot(Slot, u8),
    Counter(Counter),
    /// Those of a counter's samples that were saved before this recorder was kept.
    Unrecorded(RecorderId, Counter),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub variant: u16,
    /// Under `sobol`, the sequence that the samples came from.
    pub replicate: u8,
    pub subject: Subject,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tally {
    pub(super) sums: FxHashMap<Key, Exact>,
    largest_scale: u8,
}

impl Tally {
    #[inline]
    pub(super) fn enter(&mut self, key: Key, sums: Exact) {
        if let Subject::Slot(_, scale) = key.subject {
            self.largest_scale = self.largest_scale.max(scale);
        }
        self.sums.entry(key).or_default().absorb(sums);
    }

    #[inline]
    fn add_to(&mut self, method: Method, outcome: &Outcome, subject: Subject, value: f64) {
        let replicate = if method == Method::Sobol { outcome.sample % REPLICATES } else { 0 };
        let weighted = outcome.weight * value;
        let sums = Exact([fixed(weighted), fixed(weighted * weighted), fixed(outcome.weight * weighted), 1]);
        self.enter(Key { variant: outcome.variant as u16, replicate: replicate as u8, subject }, sums);
    }

    #[inline]
    pub fn add(&mut self, method: Method, outcome: &Outcome, slot: Slot, mut value: f64) {
        let mut scale = 0;
        while value.abs() > LARGEST && scale < u8::MAX {
            (value, scale) = (value / SCALE, scale + 1);
        }
        self.add_to(method, outcome, Subject::Slot(slot, scale), value);
    }

    #[inline]
    pub fn count(&mut self, method: Method, outcome: &Outcome, counter: Counter) {
        self.add_to(method, outcome, Subject::Counter(counter), 1.0);
    }

    pub fn count_status(&mut self, method: Method, outcome: &Outcome) {
        self.count(method, outcome, if outcome.status.has_dispatch() { Counter::Dispatched } else { Counter::Failed });
    }

    pub fn absorb(&mut self, other: &Self) {
        other.sums.iter().for_each(|(&key, &sums)| self.enter(key, sums));
    }

    fn get(&self, variant: usize, replicate: u64, subject: Subject) -> Exact {
        self.sums
            .get(&Key { variant: variant as u16, replicate: replicate as u8, subject })
            .copied()
            .unwrap_or_default()
    }

    /// A slot's values in one replicate.
    pub fn values(&self, variant: usize, replicate: u64, slot: Slot) -> Sums {
        let of_scale = |scale| self.get(variant, replicate, Subject::Slot(slot, scale)).real(scale);
        (0..=self.largest_scale).map(of_scale).fold(Sums::default(), |all, sums| all + sums)
    }

    /// The weights of those of `counter`'s samples that the slot's recorder has seen.
    pub fn weights(&self, variant: usize, replicate: u64, slot: Slot, counter: Counter) -> Sums {
        let mut seen = self.get(variant, replicate, Subject::Counter(counter));
        seen.absorb(self.get(variant, replicate, Subject::Unrecorded(slot.recorder, counter)).negated());
        seen.real(0)
    }

    /// Over all variants.
    pub fn counted(&self, counter: Counter) -> u64 {
        self.sums
            .iter()
            .filter(|(key, _)| key.subject == Subject::Counter(counter))
            .map(|(_, sums)| sums.0[3] as u64)
            .sum()
    }

    /// Each caveat that any sample has, with how many have it.
    pub fn caveats(&self) -> impl Iterator<Item = (Caveat, u64)> + '_ {
        Caveat::ALL
            .into_iter()
            .map(|caveat| (caveat, self.counted(Counter::Caveat(caveat))))
            .filter(|&(_, count)| count > 0)
    }

    /// Σ w x for each cell of a recorder that has any, in order.
    pub(super) fn totals(&self, variant: usize, recorder: RecorderId) -> Vec<(usize, f64)> {
        let mut cells: BTreeMap<u32, BTreeMap<u8, Exact>> = BTreeMap::new();
        for (key, &sums) in self.sums.iter().filter(|(key, _)| usize::from(key.variant) == variant) {
            if let Subject::Slot(slot, scale) = key.subject
                && slot.recorder == recorder
            {
                cells.entry(slot.cell).or_default().entry(scale).or_default().absorb(sums);
            }
        }
        let total = |scales: BTreeMap<u8, Exact>| scales.into_iter().map(|(scale, sums)| sums.real(scale).sum).sum();
        cells.into_iter().map(|(cell, scales)| (cell as usize, total(scales))).collect()
    }
}
