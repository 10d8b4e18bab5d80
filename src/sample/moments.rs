//! The mean and variance of a series in closed form, from the distributions of its random inputs.

use statrs::function::gamma::gamma;

use super::normal;
use crate::input::{Distribution, Series};
use crate::model::Failures;
use crate::scenario::System;

#[derive(Clone, Copy, Debug)]
pub struct Moments {
    pub mean: f64,
    /// E[X²].
    pub square: f64,
}

impl Moments {
    pub fn constant(value: f64) -> Self {
        Self { mean: value, square: value * value }
    }

    pub fn variance(self) -> f64 {
        (self.square - self.mean * self.mean).max(0.0)
    }

    /// Of the product with an independent variable.
    pub fn times(self, other: Self) -> Self {
        Self { mean: self.mean * other.mean, square: self.square * other.square }
    }

    /// Of 1 while a unit is up, and 0 while it is down.
    pub fn availability(failures: Option<&Failures>) -> Self {
        let up = 1.0 - failures.and_then(Failures::steady).map_or(0.0, |outages| outages.share_down());
        Self { mean: up, square: up }
    }

    /// Of a variable that takes each value with its chance.
    pub fn of_weighted(values: impl Iterator<Item = (f64, f64)>) -> Self {
        values.fold(Self::constant(0.0), |sum, (value, chance)| Self {
            mean: sum.mean + chance * value,
            square: sum.square + chance * value * value,
        })
    }
}

/// Its random factors are taken to be independent, and a random parameter to be at its mean.
pub fn of_series(system: &System, series: &Series, step: usize) -> Moments {
    let factors = series.randoms.iter().map(|&input| of_input(system, input, step, f64::NEG_INFINITY));
    factors.fold(Moments::constant(series.at(step)), Moments::times)
}

/// The mean of one input as a factor of a quantity such as demand, in which a negative draw counts as 0.
pub fn mean_amount(system: &System, input: usize, step: usize) -> f64 {
    of_input(system, input, step, 0.0).mean
}

/// A draw below `floor`, which is 0 or minus infinity, counts as `floor`.
fn of_input(system: &System, input: usize, step: usize, floor: f64) -> Moments {
    let at = |series| of_series(system, series, step).mean;
    match &system.randoms[input].distribution {
        Distribution::Weibull { shape, scale, calm_probability } => {
            let raw = |order: f64| (1.0 - calm_probability) * gamma(1.0 + order / at(shape));
            Moments { mean: raw(1.0), square: raw(2.0) }.times(of_series(system, scale, step))
        }
        Distribution::Beta { alpha, beta, max } => {
            let (a, total) = (at(alpha), (at(alpha) + at(beta)).max(f64::MIN_POSITIVE));
            Moments { mean: a / total, square: a / total * (a + 1.0) / (total + 1.0) }
                .times(of_series(system, max, step))
        }
        Distribution::Levels(levels) => {
            Moments::of_weighted(levels.iter().map(|&(value, chance)| (value.max(floor), chance)))
        }
        Distribution::Normal { mean, std_dev, min, max } => {
            let (mean, std_dev) = (at(mean), at(std_dev));
            let above = truncated_normal(mean, std_dev, min.max(floor), max.max(floor));
            let mass_from = |low: f64| normal::cdf((max - mean) / std_dev) - normal::cdf((low - mean) / std_dev);
            let is_cut = *min < floor && std_dev > 0.0 && mass_from(*min) > 0.0;
            let chance = if is_cut { (mass_from(floor) / mass_from(*min)).max(0.0) } else { 1.0 };
            above.times(Moments { mean: chance, square: chance })
        }
        Distribution::History(history) => {
            let choices = &history.choices[step / history.block_steps % history.choices.len()];
            let value = |block: u32| history.values[block as usize * history.block_steps + step % history.block_steps];
            Moments::of_weighted(choices.iter().map(|&block| (value(block).max(floor), 1.0 / choices.len() as f64)))
        }
    }
}

fn truncated_normal(mean: f64, std_dev: f64, min: f64, max: f64) -> Moments {
    let [low, high] = [min, max].map(|bound| ((bound - mean) / std_dev).clamp(-30.0, 30.0));
    let mass = normal::cdf(high) - normal::cdf(low);
    if std_dev <= 0.0 || mass < 1e-12 {
        return Moments::constant(mean.clamp(min, max));
    }
    let density = |z: f64| (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt() / mass;
    let (first, second) = (density(low) - density(high), 1.0 + low * density(low) - high * density(high));
    Moments {
        mean: mean + std_dev * first,
        square: mean * mean + 2.0 * mean * std_dev * first + std_dev * std_dev * second,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_half_normal_has_its_textbook_moments() {
        let half = truncated_normal(0.0, 2.0, 0.0, f64::INFINITY);
        assert!(
            (half.mean - 2.0 * (2.0 / std::f64::consts::PI).sqrt()).abs() < 1e-9 && (half.square - 4.0).abs() < 1e-9
        );
    }
}
