//! Sums by element and by time. They are whole numbers, so the order in which they are added changes no bit.

use rustc_hash::FxHashMap;

use super::interval::Mean;
use super::moments::replicate_variance;
use crate::checks::{Caveat, Outcome};
use crate::dispatch::SolverPath;
use crate::sample::{Method, REPLICATES};

/// Sums are in units of 2⁻⁸⁰, taken in two halves.
const HALF: f64 = (1u64 << 40) as f64;

#[inline]
fn fixed(value: f64) -> i128 {
    let whole = (value * HALF) as i64;
    (i128::from(whole) << 40) + i128::from(((value * HALF - whole as f64) * HALF) as i64)
}

fn real(sum: i128) -> f64 {
    sum as f64 / (HALF * HALF)
}

/// Σ w x, Σ (w x)² and Σ w² x, over the samples in which x is not zero, and their count.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Sums([i128; 4]);

impl Sums {
    #[inline]
    fn absorb(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, term)| *sum = sum.saturating_add(term));
    }
}

/// What is counted for each sample, beside the system's own slots.
#[derive(Clone, Copy)]
pub enum Counter {
    Dispatched,
    Failed,
    NegativeDraw,
    Path(SolverPath),
    Caveat(Caveat),
}

impl Counter {
    fn slot(self) -> u32 {
        u32::MAX
            - match self {
                Self::Dispatched => 0,
                Self::Failed => 1,
                Self::NegativeDraw => 2,
                Self::Path(path) => 3 + path as u32,
                Self::Caveat(caveat) => 32 + caveat as u32,
            }
    }
}

/// By variant, Sobol replicate and slot.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tally(FxHashMap<(u16, u16, u32), Sums>);

const ENTRY_BYTES: usize = 8 + 4 * 16;

impl Tally {
    /// Slots from here on are counters.
    const COUNTERS: u32 = u32::MAX - 255;

    #[inline]
    pub fn add(&mut self, method: Method, outcome: &Outcome, slot: usize, value: f64) {
        let replicate = if method == Method::Sobol { outcome.sample % REPLICATES } else { 0 };
        let weighted = outcome.weight * value;
        let sums = Sums([fixed(weighted), fixed(weighted * weighted), fixed(outcome.weight * weighted), 1]);
        self.0.entry((outcome.variant as u16, replicate as u16, slot as u32)).or_default().absorb(sums);
    }

    pub fn count(&mut self, method: Method, outcome: &Outcome, counter: Counter) {
        self.add(method, outcome, counter.slot() as usize, 1.0);
    }

    pub fn count_status(&mut self, method: Method, outcome: &Outcome) {
        self.count(method, outcome, if outcome.status.has_dispatch() { Counter::Dispatched } else { Counter::Failed });
    }

    pub fn absorb(&mut self, other: &Self) {
        other.0.iter().for_each(|(&key, &sums)| self.0.entry(key).or_default().absorb(sums));
    }

    fn replicates(&self, method: Method, variant: usize, slot: u32) -> Vec<Sums> {
        let count = if method == Method::Sobol { REPLICATES as u16 } else { 1 };
        (0..count)
            .map(|replicate| self.0.get(&(variant as u16, replicate, slot)).copied().unwrap_or_default())
            .collect()
    }

    /// Over all variants.
    pub fn counted(&self, counter: Counter) -> u64 {
        self.0.iter().filter(|(key, _)| key.2 == counter.slot()).map(|(_, sums)| sums.0[3] as u64).sum()
    }

    /// Each caveat that any sample has, with how many have it.
    pub fn caveats(&self) -> impl Iterator<Item = (Caveat, u64)> + '_ {
        Caveat::ALL
            .into_iter()
            .map(|caveat| (caveat, self.counted(Counter::Caveat(caveat))))
            .filter(|&(_, count)| count > 0)
    }

    /// The weighted mean of a slot. With `failed_as`, failed samples count as having that value; else they are left
    /// out.
    pub fn mean(&self, method: Method, variant: usize, slot: usize, failed_as: Option<bool>) -> Mean {
        let of = |slot: u32| self.replicates(method, variant, slot);
        let (mut values, mut weights) = (of(slot as u32), of(Counter::Dispatched.slot()));
        for (at, failed) in of(Counter::Failed.slot()).into_iter().enumerate().filter(|_| failed_as.is_some()) {
            weights[at].absorb(failed);
            values[at].absorb(if failed_as == Some(true) { failed } else { Sums::default() });
        }
        let total = |replicates: &[Sums]| {
            let mut total = Sums::default();
            replicates.iter().for_each(|&sums| total.absorb(sums));
            total.0
        };
        let ([sum, squares, cross, _], [weight, weight_squares, _, samples]) = (total(&values), total(&weights));
        let (value, count) = (real(sum) / real(weight), samples as f64);
        let spread = (real(squares) - 2.0 * value * real(cross) + value * value * real(weight_squares)).max(0.0);
        let by_replicate = replicate_variance(
            weights.iter().zip(&values).map(|(weights, values)| (real(weights.0[0]), real(values.0[0]))),
            samples as u64,
            value,
        );
        let variance = by_replicate.unwrap_or(spread / real(weight).powi(2) * count / (count - 1.0));
        Mean {
            samples: samples as u64,
            value,
            variance,
            skewness: 0.0,
            sum: real(sum),
            sum_of_squares: real(squares).max(f64::MIN_POSITIVE),
        }
    }

    /// Σ w x for each slot of a variant from `first` on, in order.
    pub fn sums_from(&self, variant: usize, first: usize) -> Vec<(usize, f64)> {
        let mut sums = std::collections::BTreeMap::new();
        for (key, entry) in self
            .0
            .iter()
            .filter(|(key, _)| usize::from(key.0) == variant && (first as u32..Self::COUNTERS).contains(&key.2))
        {
            *sums.entry(key.2 as usize).or_insert(0) += entry.0[0];
        }
        sums.into_iter().map(|(slot, sum)| (slot, real(sum))).collect()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut entries: Vec<_> = self.0.iter().collect();
        entries.sort_by_key(|&(key, _)| key);
        let mut bytes = Vec::with_capacity(entries.len() * ENTRY_BYTES);
        for (&(variant, replicate, slot), sums) in entries {
            bytes.extend((u64::from(variant) << 48 | u64::from(replicate) << 32 | u64::from(slot)).to_le_bytes());
            bytes.extend(sums.0.iter().flat_map(|sum| sum.to_le_bytes()));
        }
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let entry = |bytes: &[u8]| {
            let (key, sums) = bytes.split_first_chunk::<8>()?;
            let (key, sums): (u64, [[u8; 16]; 4]) = (u64::from_le_bytes(*key), sums.as_chunks().0.try_into().ok()?);
            Some((((key >> 48) as u16, (key >> 32) as u16, key as u32), Sums(sums.map(i128::from_le_bytes))))
        };
        bytes.chunks(ENTRY_BYTES).map(entry).collect::<Option<_>>().map(Self)
    }
}
