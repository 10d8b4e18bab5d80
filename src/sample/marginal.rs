//! Turns an input's normal process into values with exactly its declared distribution.

use std::sync::Arc;

use rand::RngExt;

use super::quantile::{QuantileTable, Standard};
use super::stream::Stream;
use super::{Sampling, normal};
use crate::input::{Distribution, History, Series, common_period};

/// With more different shapes than this, each table would be used too seldom to repay its fitting.
const MOST_TABLES: usize = 600;

pub enum Marginal<'a> {
    /// A Weibull or Beta draw, times a scale. `tables` repeats over the steps, and is empty if the shapes are random.
    Scaled {
        distribution: &'a Distribution,
        scale: &'a Series,
        tables: Vec<Arc<QuantileTable>>,
    },
    /// `values[k]` holds where z is past `k` of the thresholds.
    Levels {
        thresholds: Vec<f64>,
        values: Vec<f64>,
    },
    Normal {
        mean: &'a Series,
        std_dev: &'a Series,
        min: f64,
        max: f64,
    },
    History {
        history: &'a History,
        stream: Stream,
    },
}

/// A parameter's value, given the inputs drawn before.
#[inline]
pub fn at(series: &Series, step: usize, inputs: &[Vec<f64>]) -> f64 {
    let fixed = if let [only] = *series.pattern { only } else { series.at(step) };
    series.randoms.iter().fold(fixed, |product, &input| product * inputs[input][step])
}

/// The same, for a quantity that cannot be negative: a negative draw makes it 0.
pub fn amount_at(series: &Series, step: usize, inputs: &[Vec<f64>]) -> f64 {
    if series.randoms.iter().any(|&input| inputs[input][step] < 0.0) { 0.0 } else { at(series, step, inputs) }
}

/// Fills each input's `values` in turn, so that its parameters can use those before it.
pub fn transform_all(marginals: &[Marginal], index: u64, normals: &[Vec<f64>], values: &mut [Vec<f64>]) {
    for (input, marginal) in marginals.iter().enumerate() {
        let (earlier, rest) = values.split_at_mut(input);
        marginal.transform(index, &normals[input], earlier, &mut rest[0]);
    }
}

fn standard(distribution: &Distribution, step: usize, inputs: &[Vec<f64>]) -> Standard {
    match distribution {
        Distribution::Weibull { shape, calm_probability, .. } => {
            Standard::Weibull { shape: at(shape, step, inputs).max(0.1), calm_probability: *calm_probability }
        }
        Distribution::Beta { alpha, beta, .. } => {
            Standard::Beta { alpha: at(alpha, step, inputs), beta: at(beta, step, inputs) }
        }
        _ => unreachable!("only Weibull and Beta inputs are scaled"),
    }
}

impl<'a> Marginal<'a> {
    pub fn new(distribution: &'a Distribution, sampling: &Sampling) -> Self {
        match distribution {
            Distribution::Weibull { shape, scale, .. } => Self::scaled(distribution, &[shape], scale),
            Distribution::Beta { alpha, beta, max } => Self::scaled(distribution, &[alpha, beta], max),
            Distribution::Levels(levels) => {
                let below = levels.iter().scan(0.0, |sum, level| {
                    *sum += level.1;
                    Some(*sum)
                });
                let thresholds =
                    below.take(levels.len() - 1).map(|below: f64| normal::quantile(below.min(1.0))).collect();
                Self::Levels { thresholds, values: levels.iter().map(|level| level.0).collect() }
            }
            Distribution::Normal { mean, std_dev, min, max } => Self::Normal { mean, std_dev, min: *min, max: *max },
            Distribution::History(history) => {
                Self::History { history, stream: Stream::new(sampling, "history", &history.stream) }
            }
        }
    }

    fn scaled(distribution: &'a Distribution, shapes: &[&Series], scale: &'a Series) -> Self {
        let period = common_period(shapes.iter().copied());
        let different: std::collections::HashSet<Vec<u64>> =
            (0..period).map(|step| shapes.iter().map(|shape| shape.at(step).to_bits()).collect()).collect();
        let mut tables = Vec::new();
        if different.len() <= MOST_TABLES && !shapes.iter().any(|shape| shape.is_random()) {
            tables.extend((0..period).map(|step| QuantileTable::shared(standard(distribution, step, &[]))));
        }
        Self::Scaled { distribution, scale, tables }
    }

    pub fn transform(&self, index: u64, normals: &[f64], inputs: &[Vec<f64>], values: &mut [f64]) {
        let each = values.iter_mut().zip(normals);
        match self {
            Self::Scaled { distribution, scale, tables } => {
                let mut tables = tables.iter().cycle();
                for (step, (value, &z)) in each.enumerate() {
                    let scale = at(scale, step, inputs);
                    *value = match tables.next() {
                        _ if scale <= 0.0 => 0.0,
                        Some(table) => scale * table.value(z),
                        None => scale * standard(distribution, step, inputs).exact(z),
                    };
                }
            }
            Self::Levels { thresholds, values } => {
                each.for_each(|(value, z)| *value = values[thresholds.partition_point(|threshold| threshold < z)])
            }
            Self::Normal { mean, std_dev, min, max } => {
                each.enumerate().for_each(|(step, (value, &z))| {
                    *value = truncated(at(mean, step, inputs), at(std_dev, step, inputs).max(0.0), *min, *max, z)
                });
            }
            Self::History { history, stream } => {
                let mut random = stream.open(index);
                for (block, choices) in values.chunks_mut(history.block_steps).zip(history.choices.iter().cycle()) {
                    let picked = choices[random.random_range(0..choices.len() as u32) as usize] as usize;
                    block.copy_from_slice(&history.values[picked * history.block_steps..][..block.len()]);
                }
            }
        }
    }
}

/// The quantile at Φ(z) of a normal distribution truncated to `min..=max`.
#[inline]
fn truncated(mean: f64, std_dev: f64, min: f64, max: f64, z: f64) -> f64 {
    // A bound this far out takes less than 1e-15 of the probability.
    const REMOTE: f64 = 8.0;
    if std_dev == 0.0 || (min <= mean - REMOTE * std_dev && max >= mean + REMOTE * std_dev) {
        return (mean + std_dev * z).clamp(min, max);
    }
    let (low, high) = ((min - mean) / std_dev, (max - mean) / std_dev);
    let share = normal::cdf(z);
    let between = |low: f64, high: f64, share: f64| {
        normal::quantile(
            (normal::cdf(low) * (1.0 - share) + normal::cdf(high) * share)
                .clamp(f64::MIN_POSITIVE, 1.0_f64.next_down()),
        )
    };
    // Probabilities near 1 have few digits, so an upper tail is worked as its mirror image.
    let standard = if low > 0.0 { -between(-low, -high, share) } else { between(low, high, share) };
    (mean + std_dev * standard).clamp(min, max)
}
