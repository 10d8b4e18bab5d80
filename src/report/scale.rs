//! A chart's axis: its range, its ticks and their labels.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;

use super::numbers::{magnitude, rounded};

#[derive(Default)]
pub struct Axis {
    pub label: String,
    /// Ticks at these places, in place of round numbers.
    pub names: Vec<(f64, String)>,
    pub is_logarithmic: bool,
    pub includes_zero: bool,
    /// Whether ticks fall only on whole numbers.
    pub is_count: bool,
}

pub struct Scale {
    low: f64,
    high: f64,
    is_logarithmic: bool,
    pub ticks: Vec<(f64, String)>,
    pub label: String,
}

impl Scale {
    pub fn new(axis: &Axis, values: impl Iterator<Item = f64>, margin: f64, most_ticks: usize) -> Self {
        let values = values
            .chain(axis.includes_zero.then_some(0.0))
            .map(|value| if axis.is_logarithmic { value.log10() } else { value });
        let (low, high) = values
            .filter(|value| value.is_finite())
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let (low, high) = if low > high { (0.0, 1.0) } else { (low, high) };
        let pad = if high - low > 1e-9 * high.abs().max(1e-6) {
            margin * (high - low)
        } else if high == 0.0 {
            1.0
        } else {
            0.05 * high.abs()
        };
        let (low, high) = (if low == 0.0 && axis.includes_zero { low } else { low - pad }, high + pad);
        let mut scale = Self {
            low,
            high,
            is_logarithmic: axis.is_logarithmic,
            ticks: axis.names.clone(),
            label: axis.label.clone(),
        };
        if axis.is_logarithmic {
            let round = (low.floor() as i32..=high.ceil() as i32)
                .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| (digit, digit * 10.0_f64.powi(power))));
            let shown = round
                .filter(|&(digit, value)| (low..=high).contains(&value.log10()) && (digit == 1.0 || high - low < 2.0));
            scale.ticks = shown.map(|(_, value)| (value, rounded(value, magnitude(value).min(0)))).collect();
        } else if axis.names.is_empty() {
            let mut places = RangedCoordf64::from(low..high).key_points(most_ticks);
            places.retain(|place| !axis.is_count || (place - place.round()).abs() < 1e-9);
            let (unit, word) = [(1e9, ", billions"), (1e6, ", millions"), (1e3, ", thousands")]
                .into_iter()
                .find(|&(unit, _)| low.abs().max(high.abs()) >= f64::max(unit, 1e5))
                .unwrap_or((1.0, ""));
            let step = places.windows(2).next().map_or(high - low, |pair| pair[1] - pair[0]) / unit;
            scale.ticks = places
                .into_iter()
                .map(|place| (place, rounded(place / unit, magnitude(step * 1.001).min(0))))
                .collect();
            scale.label += word;
        }
        scale
    }

    /// From 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        ((if self.is_logarithmic { value.log10() } else { value } - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }
}
