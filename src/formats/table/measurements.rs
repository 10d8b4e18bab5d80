//! One column of a table, and its averages over a scenario's steps.

use super::columns::Column;
use super::stamps::{HOUR, calendar};

#[derive(Clone, Debug)]
pub struct Measurements {
    pub column: String,
    pub unit: Option<String>,
    pub height_m: Option<f64>,
    /// The file's rows of data.
    pub rows: usize,
    /// In time order, with NaN for a gap.
    pub values: Vec<f64>,
    pub timeline: Option<Timeline>,
    /// What the user should know about how the file was read.
    pub notes: Vec<String>,
}

/// Seconds since 1970, in the file's standard time.
#[derive(Clone, Debug)]
pub struct Timeline {
    /// When each value's interval starts, on a clock that skips no omitted leap day.
    pub starts: Vec<i64>,
    /// The same moments by the calendar.
    pub dates: Vec<i64>,
    pub interval: i64,
}

impl Timeline {
    /// A value holds until the next, unless rows are missing between them.
    fn end(&self, row: usize) -> i64 {
        let start = self.starts[row];
        self.starts
            .get(row + 1)
            .copied()
            .filter(|next| 2 * (next - start) <= 3 * self.interval)
            .unwrap_or(start + self.interval)
    }

    pub fn step_hours(&self) -> f64 {
        self.interval as f64 / HOUR as f64
    }

    /// The moment on the steady clock at which the calendar shows `date`.
    pub fn locate(&self, date: i64) -> Option<i64> {
        let row = self.dates.partition_point(|&start| start <= date).checked_sub(1)?;
        Some(self.starts[row] + date - self.dates[row]).filter(|&moment| moment < self.end(self.starts.len() - 1))
    }

    pub fn calendar(&self, moment: i64) -> chrono::NaiveDateTime {
        let row = self.starts.partition_point(|&start| start <= moment).saturating_sub(1);
        calendar(self.dates[row] + moment - self.starts[row])
    }

    pub fn span(&self) -> std::ops::Range<i64> {
        self.starts[0]..self.end(self.starts.len() - 1)
    }
}

impl Measurements {
    pub(super) fn untimed(column: &Column, values: Vec<f64>) -> Self {
        Self {
            column: column.name.clone(),
            unit: column.unit.clone(),
            height_m: column.height,
            rows: values.len(),
            values,
            timeline: None,
            notes: Vec::new(),
        }
    }

    pub(super) fn set_timeline(&mut self, timeline: Timeline) {
        if self.is_energy() {
            for (row, value) in self.values.iter_mut().enumerate() {
                *value /= (timeline.end(row) - timeline.starts[row]) as f64 / HOUR as f64;
            }
            self.unit = self.unit.as_ref().map(|unit| unit.replacen(['h', 'H'], "", 1));
        }
        self.timeline = Some(timeline);
    }

    /// Whether each value is an amount per row, still to be divided by the row's hours.
    pub fn is_energy(&self) -> bool {
        self.unit.as_ref().is_some_and(|unit| {
            ["wh", "kwh", "mwh", "gwh"].contains(&unit.to_lowercase().split('/').next().unwrap_or_default())
        })
    }

    /// Empty cells, missing-value codes, and rows that the times show to be absent.
    pub fn missing(&self) -> usize {
        let absent = |timeline: &Timeline| {
            let after =
                |row: usize| (timeline.starts[row + 1] - timeline.end(row) + timeline.interval / 2) / timeline.interval;
            (0..timeline.starts.len() - 1).map(after).sum::<i64>() as usize
        };
        self.values.iter().filter(|value| value.is_nan()).count() + self.timeline.as_ref().map_or(0, absent)
    }

    pub fn valid(&self) -> impl Iterator<Item = f64> + '_ {
        self.values.iter().copied().filter(|value| !value.is_nan())
    }

    /// The mean of what was measured in `span`, weighted by time. NaN if nothing was.
    pub fn mean_over(&self, timeline: &Timeline, span: std::ops::Range<i64>) -> f64 {
        let first = timeline.starts.partition_point(|&start| start <= span.start).saturating_sub(1);
        let rows = (first..self.values.len()).take_while(|&row| timeline.starts[row] < span.end);
        let (mut mean, mut seconds) = (f64::NAN, 0);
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
        mean
    }
}
