//! A value for each step.

use std::sync::Arc;

/// Every form of series comes down to this: a fixed pattern times some random inputs.
#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    /// Repeats; its length divides the number of steps.
    pub pattern: Arc<[f64]>,
    /// Indices into the system's random inputs.
    pub randoms: Vec<usize>,
    /// Only under `day-ahead`: what the first solve sees in its place.
    pub forecast: Option<Arc<Series>>,
}

impl Series {
    pub fn constant(value: f64) -> Self {
        Self::fixed([value])
    }

    pub fn fixed(pattern: impl Into<Arc<[f64]>>) -> Self {
        Self { pattern: pattern.into(), randoms: Vec::new(), forecast: None }
    }

    pub fn is_random(&self) -> bool {
        !self.randoms.is_empty()
    }

    /// Whether a solve may be given other values than its fixed part: it is drawn, or has a forecast.
    pub fn is_uncertain(&self) -> bool {
        self.is_random() || self.forecast.is_some()
    }

    /// Its forecast, or else itself. Either is read with the forecasts of its random inputs.
    pub fn as_forecast(&self) -> &Self {
        self.forecast.as_deref().unwrap_or(self)
    }

    /// Its one value, if it is the same in every step of every sample.
    pub fn as_constant(&self) -> Option<f64> {
        (!self.is_uncertain() && self.pattern.iter().all(|&value| value == self.pattern[0])).then(|| self.pattern[0])
    }

    /// The fixed part.
    pub fn at(&self, step: usize) -> f64 {
        self.pattern[step % self.pattern.len()]
    }

    /// The most of the fixed part, or 0 if that is more.
    pub fn peak(&self) -> f64 {
        self.pattern.iter().copied().fold(0.0, f64::max)
    }

    pub fn times(&self, other: &Self) -> Self {
        let length = common_period([self, other]);
        let pattern = (0..length).map(|step| self.at(step) * other.at(step)).collect();
        let has_forecast = self.forecast.is_some() || other.forecast.is_some();
        let forecast = has_forecast.then(|| Arc::new(self.as_forecast().times(other.as_forecast())));
        Self { pattern, randoms: [&self.randoms[..], &other.randoms].concat(), forecast }
    }
}

/// The fewest steps after which all the patterns repeat together.
pub fn common_period<'a>(series: impl IntoIterator<Item = &'a Series>) -> usize {
    fn gcd(a: usize, b: usize) -> usize {
        if b == 0 { a } else { gcd(b, a % b) }
    }
    series
        .into_iter()
        .map(|series| series.pattern.len())
        .fold(1, |period, length| period / gcd(period, length) * length)
}
