//! Tells values that cannot be right, whatever their file says.

use std::f64::consts::TAU;

use super::measurements::Measurements;
use crate::formats::unit::Quantity;
use crate::formats::zone::{DAY, HOUR};

/// The least, mean and greatest of some values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    pub min: f64,
    pub mean: f64,
    pub max: f64,
}

/// To three digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

impl Spread {
    /// Of the `values` that are not NaN.
    pub fn of(values: &[f64]) -> Self {
        let (mut count, mut spread) = (0, Self { min: f64::NAN, mean: 0.0, max: f64::NAN });
        for &value in values.iter().filter(|value| !value.is_nan()) {
            count += 1;
            spread = Self { min: spread.min.min(value), mean: spread.mean + value, max: spread.max.max(value) };
        }
        Self { mean: spread.mean / f64::from(count), ..spread }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { min: self.min * factor, mean: self.mean * factor, max: self.max * factor }
    }

    /// Why `hours` of such values cannot be right, in the model's unit of `quantity`. The bounds lie well outside
    /// what the windiest, darkest and hottest sites record.
    pub fn fault(&self, quantity: Quantity, hours: f64) -> Option<String> {
        let (is_a_month, is_half_a_year) = (hours >= 28.0 * 24.0, hours >= 180.0 * 24.0);
        let (what, value) = match quantity {
            Quantity::Wind if self.mean > if is_a_month { 16.0 } else { 25.0 } => ("mean wind", self.mean),
            Quantity::Wind if is_a_month && self.mean < 0.3 && self.max > 0.0 => ("mean wind", self.mean),
            Quantity::Wind if self.max > 115.0 => ("peak wind", self.max),
            Quantity::Irradiance if self.max > 2_000.0 => ("peak sun", self.max),
            Quantity::Irradiance
                if self.max > 0.0 && hours >= 12.0 && self.max < if is_half_a_year { 100.0 } else { 5.0 } =>
            {
                ("peak sun", self.max)
            }
            Quantity::Demand if self.max > 3e6 => ("peak", self.max),
            Quantity::Temperature if self.mean > 55.0 && hours >= 24.0 => ("mean temperature", self.mean),
            Quantity::Temperature if self.max > 100.0 => ("peak temperature", self.max),
            _ => return None,
        };
        let value = if value.abs() < 1e9 { rounded(value).to_string() } else { format!("{value:.2e}") };
        Some(format!("a {what} of {value} {} cannot be right: check its `unit`", quantity.unit()))
    }
}

impl Measurements {
    /// Whether an energy looks like a meter's running total: each value a little above the last.
    pub(super) fn is_running_total(&self) -> bool {
        let pairs = || self.valid().zip(self.valid().skip(1));
        self.column.plain_energy.is_some()
            && pairs().all(|(before, after)| (0.0..0.002 * before).contains(&(after - before)))
            && pairs().filter(|(before, after)| after > before).count() >= 24
    }

    /// The hours that it covers. Rows without times count as one each.
    pub fn hours(&self) -> f64 {
        self.values.len() as f64 * self.timeline.as_ref().map_or(1.0, |timeline| timeline.step_hours())
    }
}

/// The hour of the day at which irradiance is centred, if that is far from noon. Dates are moved by `shift` first.
pub fn sun_peak_hour(measurements: &Measurements, shift: i64) -> Option<f64> {
    // Solar noon is at 13:40 standard time in western Spain.
    const FAR_H: f64 = 2.5;
    let timeline = measurements.timeline.as_ref().filter(|timeline| timeline.interval <= 3 * HOUR)?;
    let whole_days = (timeline.span().end - timeline.span().start) / DAY * DAY;
    let mut by_minute = [0.0; 24 * 60];
    for ((&date, &start), &value) in timeline.dates.iter().zip(&timeline.starts).zip(&measurements.values) {
        if value > 0.0 && start < timeline.starts[0] + whole_days {
            by_minute[((date + shift + timeline.interval / 2).rem_euclid(DAY) / 60) as usize] += value;
        }
    }
    let (mut east, mut north, mut total) = (0.0, 0.0, 0.0);
    for (minute, &value) in by_minute.iter().enumerate().filter(|(_, value)| **value > 0.0) {
        let angle = minute as f64 / by_minute.len() as f64 * TAU;
        (east, north, total) = (east + value * angle.sin(), north + value * angle.cos(), total + value);
    }
    let hour = east.atan2(north).rem_euclid(TAU) / TAU * 24.0;
    // Values with no daily rhythm have no peak.
    (east.hypot(north) > 0.4 * total && (hour - 12.0).abs() > FAR_H).then_some(hour)
}
