//! Running sums for the weighted mean of one metric.

use serde::{Deserialize, Serialize};

use super::interval::{FEWEST_FOR_REPLICATES, Mean};
use crate::sample::{Method, REPLICATES};

/// Sums are of the distance from a recent mean, so that a small spread about a large mean keeps its digits. The
/// trials of `size` and `credit` are saved under these fields' names.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Moments {
    count: u64,
    origin: f64,
    /// Σ w dᵏ for k to 1, Σ w² dᵏ for k to 2, and Σ w³ dᵏ for k to 3.
    first: [f64; 2],
    second: [f64; 3],
    third: [f64; 4],
    /// Σ w x and Σ (w x)².
    raw: [f64; 2],
    pub largest: f64,
    /// For Sobol: each replicate's count and Σ d.
    replicates: Vec<(f64, f64)>,
}

impl Moments {
    pub fn new(method: Method) -> Self {
        Self {
            replicates: vec![(0.0, 0.0); if method == Method::Sobol { REPLICATES as usize } else { 0 }],
            ..Self::default()
        }
    }

    /// NaN is passed over.
    #[inline]
    pub fn add(&mut self, sample: u64, weight: f64, value: f64) {
        if value.is_nan() {
            return;
        }
        if self.count == 0 {
            (self.origin, self.largest) = (value, value);
        }
        if self.count.is_power_of_two() || weight > self.first[0] {
            self.recentre((self.first[1] + weight * (value - self.origin)) / (self.first[0] + weight));
        }
        let (w, d) = (weight, weight * (value - self.origin));
        self.count += 1;
        self.largest = if value > self.largest { value } else { self.largest };
        let add = |sums: &mut [f64], terms: &[f64]| sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        add(&mut self.first, &[w, d]);
        add(&mut self.second, &[w * w, w * d, d * d]);
        add(&mut self.third, &[w * w * w, w * w * d, w * d * d, d * d * d]);
        add(&mut self.raw, &[w * value, (w * value).powi(2)]);
        if let Some(replicate) = self.replicates.get_mut((sample % REPLICATES) as usize) {
            *replicate = (replicate.0 + 1.0, replicate.1 + d);
        }
    }

    /// Moves the origin by `shift`, before a value that could outweigh the sums so far.
    #[cold]
    fn recentre(&mut self, shift: f64) {
        // The shift that the origin can really take, after rounding.
        let moved = self.origin + if shift.is_finite() { shift } else { 0.0 };
        let shift = moved - std::mem::replace(&mut self.origin, moved);
        // Horner's rule turns Σ dᵏ into Σ (d − shift)ᵏ.
        for sums in [&mut self.first[..], &mut self.second, &mut self.third] {
            (1..sums.len())
                .for_each(|from| (from..sums.len()).rev().for_each(|power| sums[power] -= shift * sums[power - 1]));
        }
        self.replicates.iter_mut().for_each(|(count, sum)| *sum -= shift * *count);
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// The effective sample size, (Σ w)² / Σ w².
    pub fn effective_samples(&self) -> f64 {
        self.first[0].powi(2) / self.second[0]
    }

    /// Of the values themselves, if their weights are equal.
    pub fn std_dev(&self) -> f64 {
        if self.count < 2 { 0.0 } else { (self.spread() / (self.count - 1) as f64).sqrt() }
    }

    /// Σ w² (x − mean)².
    fn spread(&self) -> f64 {
        let ([w, wd, dd], shift) = (self.second, self.first[1] / self.first[0]);
        (dd - 2.0 * shift * wd + shift * shift * w).max(0.0)
    }

    pub fn mean(&self) -> Mean {
        let (count, total, shift, spread) =
            (self.count as f64, self.first[0], self.first[1] / self.first[0], self.spread());
        let [www, wwd, wdd, ddd] = self.third;
        let lopsidedness = ddd - 3.0 * shift * wdd + 3.0 * shift * shift * wwd - shift.powi(3) * www;
        let variance = replicate_variance(self.replicates.iter().copied(), self.count, shift)
            .unwrap_or(spread / (total * total) * count / (count - 1.0));
        let value = self.origin + shift;
        Mean {
            samples: self.count,
            value,
            variance,
            skewness: (lopsidedness / spread.powf(1.5)).clamp(-1.0, 1.0),
            sum: self.raw[0],
            sum_of_squares: self.raw[1],
        }
    }
}

/// The variance of `mean` from the (count, sum) of each replicate, if there are enough.
pub fn replicate_variance(
    replicates: impl ExactSizeIterator<Item = (f64, f64)>,
    samples: u64,
    mean: f64,
) -> Option<f64> {
    let count = replicates.len() as f64;
    (count > 1.0 && samples >= FEWEST_FOR_REPLICATES).then(|| {
        replicates.map(|(size, sum)| (sum - mean * size).powi(2)).sum::<f64>() * count
            / (count - 1.0)
            / (samples as f64).powi(2)
    })
}
