//! One column of a table, and its averages over a scenario's steps.

use std::ops::Range;
use std::sync::Arc;

use super::columns::Column;
use super::timeline::Timeline;
use crate::formats::unit::Scale;
use crate::formats::zone::HOUR;

#[derive(Clone, Debug)]
pub struct Measurements {
    pub(super) column: Column,
    /// The file's rows of data, of those that were selected.
    pub rows: usize,
    /// In time order, with NaN for a gap.
    pub values: Vec<f64>,
    pub timeline: Option<Arc<Timeline>>,
    /// Whether each value is an amount for a row with no time, still to be divided by its step's hours.
    pub is_per_row: bool,
    /// What the user should know about how the file was read.
    pub notes: Vec<String>,
}

impl Measurements {
    pub fn column(&self) -> &str {
        &self.column.name
    }

    /// The height that the column's name or a row under it gives.
    pub fn height_m(&self) -> Option<f64> {
        self.column.height
    }

    /// The height of a wind speed, as the legend or the file's format gives it.
    pub fn likely_height_m(&self) -> Option<f64> {
        self.column.likely_height
    }

    pub fn scaled(&self, scale: Scale) -> Self {
        let mut scaled = Self { is_per_row: scale.is_per_row && self.timeline.is_none(), ..self.clone() };
        if let Some(timeline) = self.timeline.as_ref().filter(|_| scale.is_per_row) {
            for (row, value) in scaled.values.iter_mut().enumerate() {
                *value /= (timeline.end(row) - timeline.starts[row]) as f64 / HOUR as f64;
            }
        }
        if scale.factor != 1.0 || scale.offset != 0.0 {
            // Dividing by 3.6 or by 10 makes 90 km/h exactly 25 m/s, which matters at a turbine's cut-out.
            let divisor = (1e6 / scale.factor).round() / 1e6;
            let divides = scale.factor < 1.0 && (divisor * scale.factor - 1.0).abs() < 1e-14;
            let convert = |value: f64| (if divides { value / divisor } else { value * scale.factor }) + scale.offset;
            scaled.values.iter_mut().for_each(|value| *value = convert(*value));
        }
        scaled
    }

    /// Empty cells, missing-value codes, and rows that the times show to be absent.
    pub fn missing(&self) -> usize {
        let absent = |timeline: &Arc<Timeline>| {
            let after =
                |row: usize| (timeline.starts[row + 1] - timeline.end(row) + timeline.interval / 2) / timeline.interval;
            (0..timeline.starts.len() - 1).map(after).sum::<i64>() as usize
        };
        self.values.iter().filter(|value| value.is_nan()).count() + self.timeline.as_ref().map_or(0, absent)
    }

    pub fn valid(&self) -> impl Iterator<Item = f64> + Clone + '_ {
        self.values.iter().copied().filter(|value| !value.is_nan())
    }

    /// The mean of what was measured in `spans` of moments, weighted by time, or NaN if nothing was. Also gives the
    /// seconds that were measured.
    pub fn mean_over(&self, timeline: &Timeline, spans: impl IntoIterator<Item = Range<i64>>) -> (f64, i64) {
        let (mut mean, mut seconds) = (f64::NAN, 0);
        for span in spans {
            let rows =
                (timeline.row_at(span.start)..self.values.len()).take_while(|&row| timeline.starts[row] < span.end);
            for row in rows.filter(|&row| !self.values[row].is_nan()) {
                let overlap = timeline.end(row).min(span.end) - timeline.starts[row].max(span.start);
                if overlap > 0 {
                    // A running mean returns a lone value to the last bit.
                    mean = if seconds == 0 {
                        self.values[row]
                    } else {
                        mean + (self.values[row] - mean) * overlap as f64 / (seconds + overlap) as f64
                    };
                    seconds += overlap;
                }
            }
        }
        (mean, seconds)
    }
}
