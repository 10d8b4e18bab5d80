//! One distribution, fitted to one group of measurements.

use crate::sample::{Standard, normal};

pub enum Law {
    Weibull {
        shape: f64,
        scale: f64,
        calm_probability: f64,
    },
    Beta {
        alpha: f64,
        beta: f64,
        max: f64,
    },
    /// (value, probability), by rising value.
    Levels(Vec<(f64, f64)>),
    Normal {
        mean: f64,
        std_dev: f64,
    },
}

fn mean_and_variance(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64)
}

impl Law {
    /// By maximum likelihood, with calm hours apart. `None` without two different speeds above 0.
    pub fn weibull(speeds: &[f64]) -> Option<Self> {
        let fastest = speeds.iter().copied().fold(0.0, f64::max);
        let logs: Vec<f64> = speeds.iter().filter(|&&speed| speed > 0.0).map(|speed| (speed / fastest).ln()).collect();
        let mean_log = Some(logs.iter().sum::<f64>() / logs.len() as f64).filter(|&mean| mean < 0.0)?;
        // The likelihood is greatest where Σ vᵏ ln v / Σ vᵏ − 1/k equals the mean of ln v, and the left side only
        // rises.
        let sums = |shape: f64| {
            logs.iter().fold((0.0, 0.0), |(plain, weighted), log| {
                (plain + (shape * log).exp(), weighted + (shape * log).exp() * log)
            })
        };
        let (mut low, mut high) = (0.1_f64, 1000.0_f64);
        for _ in 0..40 {
            let shape = (low * high).sqrt();
            let (plain, weighted) = sums(shape);
            *(if weighted / plain - shape.recip() < mean_log { &mut low } else { &mut high }) = shape;
        }
        let scale = fastest * (sums(low).0 / logs.len() as f64).powf(low.recip());
        Some(Self::Weibull { shape: low, scale, calm_probability: 1.0 - logs.len() as f64 / speeds.len() as f64 })
    }

    /// By its moments, up to the largest value seen, as Jin and Chen do.
    pub fn beta(values: &[f64]) -> Self {
        let (max, (mean, variance)) = (values.iter().copied().fold(0.0, f64::max), mean_and_variance(values));
        if max == 0.0 {
            return Self::Beta { alpha: 1.0, beta: 1.0, max };
        }
        // A value that never varies would sit on the end of its own range.
        let max = if variance <= 1e-12 * max * max { 1.01 * max } else { max };
        let share = mean / max;
        let size = (share * (1.0 - share) * max * max / variance - 1.0).clamp(0.01, 9_000.0);
        Self::Beta { alpha: share * size, beta: (1.0 - share) * size, max }
    }

    pub fn normal(values: &[f64]) -> Self {
        let (mean, variance) = mean_and_variance(values);
        Self::Normal { mean, std_dev: variance.sqrt() }
    }

    /// Lloyd's levels, each the mean of the values nearest to it, with up to three more for the peak, then spread out
    /// to restore the variance.
    pub fn levels(values: &[f64], count: usize) -> Self {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let (low, high) = (sorted[0], sorted[sorted.len() - 1]);
        let mut levels: Vec<(f64, f64)> =
            (0..count).map(|at| (low + (high - low) * (at as f64 + 0.5) / count as f64, 0.0)).collect();
        for _ in 0..100 {
            let inner =
                levels.windows(2).map(|pair| sorted.partition_point(|&value| value <= (pair[0].0 + pair[1].0) / 2.0));
            let cuts: Vec<usize> = [0].into_iter().chain(inner).chain([sorted.len()]).collect();
            let parts = cuts.windows(2).filter(|cut| cut[0] < cut[1]).map(|cut| &sorted[cut[0]..cut[1]]);
            levels = parts
                .map(|part| (part.iter().sum::<f64>() / part.len() as f64, part.len() as f64 / sorted.len() as f64))
                .collect();
        }
        // Risk lies in the peak, which one level for the whole top would hide.
        for tail in [0.03, 0.01, 0.001] {
            let (top, (highest, chance)) =
                (&sorted[sorted.len() - (tail * sorted.len() as f64) as usize..], levels[levels.len() - 1]);
            let (share, peak) = (top.len() as f64 / sorted.len() as f64, mean_and_variance(top).0);
            if count > 1 && share < 0.7 * chance && peak > highest + 1e-9 * highest.abs() {
                levels.pop();
                levels.extend([((highest * chance - peak * share) / (chance - share), chance - share), (peak, share)]);
            }
        }
        let (mean, variance) = mean_and_variance(values);
        let kept: f64 = levels.iter().map(|(value, chance)| chance * (value - mean).powi(2)).sum();
        let stretch = if levels.len() > 1 { (variance / kept).sqrt() } else { 1.0 };
        Self::Levels(
            levels
                .into_iter()
                .map(|(value, chance)| ((mean + stretch * (value - mean)).max(low.min(0.0)), chance))
                .collect(),
        )
    }

    /// The value that a standard normal `z` stands for.
    pub fn at(&self, z: f64) -> f64 {
        match *self {
            Self::Weibull { shape, scale, calm_probability } => {
                scale * Standard::Weibull { shape, calm_probability }.exact(z)
            }
            Self::Beta { max: 0.0, .. } => 0.0,
            Self::Beta { alpha, beta, max } => max * Standard::Beta { alpha, beta }.exact(z),
            Self::Normal { mean, std_dev } => mean + std_dev * z,
            Self::Levels(ref levels) => {
                let mut rest = normal::cdf(z);
                let is_reached = |level: &&(f64, f64)| {
                    rest -= level.1;
                    rest < 0.0
                };
                levels.iter().find(is_reached).unwrap_or(&levels[levels.len() - 1]).0
            }
        }
    }

    /// Each scenario key that can differ from step to step, with its value.
    pub fn parameters(&self) -> Vec<(&'static str, f64)> {
        match *self {
            Self::Weibull { shape, scale, .. } => vec![("shape", shape), ("scale", scale)],
            Self::Beta { alpha, beta, max } => vec![("alpha", alpha), ("beta", beta), ("max", max)],
            Self::Normal { mean, std_dev } => vec![("mean", mean), ("std_dev", std_dev)],
            Self::Levels(_) => Vec::new(),
        }
    }
}
