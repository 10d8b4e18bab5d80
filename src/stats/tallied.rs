//! The weighted mean of a recorder's slot.

use super::interval::Mean;
use super::moments::replicate_variance;
use crate::results::{Counter, Slot, Sums, Tally};
use crate::sample::{Method, REPLICATES};

/// It is over the samples that the slot's recorder has seen. With `failed_as`, failed samples count as having that
/// value; else they are left out.
pub fn mean(tally: &Tally, method: Method, variant: usize, slot: Slot, failed_as: Option<bool>) -> Mean {
    let of_replicate = |replicate| {
        let weights = |counter| tally.weights(variant, replicate, slot, counter);
        let failed_if = |counts: bool| if counts { weights(Counter::Failed) } else { Sums::default() };
        (
            weights(Counter::Dispatched) + failed_if(failed_as.is_some()),
            tally.values(variant, replicate, slot) + failed_if(failed_as == Some(true)),
        )
    };
    let replicates: Vec<(Sums, Sums)> =
        (0..if method == Method::Sobol { REPLICATES } else { 1 }).map(of_replicate).collect();
    let (weights, values) =
        replicates.iter().fold(<(Sums, Sums)>::default(), |all, own| (all.0 + own.0, all.1 + own.1));
    let (value, samples) = (values.sum / weights.sum, weights.count);
    let spread = (values.squares - 2.0 * value * values.cross + value * value * weights.squares).max(0.0);
    let by_replicate =
        replicate_variance(replicates.iter().map(|(weights, values)| (weights.sum, values.sum)), samples, value);
    let variance = by_replicate.unwrap_or(spread / weights.sum.powi(2) * samples as f64 / (samples as f64 - 1.0));
    Mean {
        samples,
        value,
        variance,
        skewness: 0.0,
        sum: values.sum,
        sum_of_squares: values.squares.max(f64::MIN_POSITIVE),
    }
}
