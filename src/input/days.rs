//! The days that steps fall in, and their months and hours of the day.

use chrono::{Datelike, NaiveDate};

use super::time::Time;
use crate::formats::zone::{DAY, HOUR, calendar};

/// The days that one step touches, and how many times the step counts.
#[derive(Clone, Copy)]
pub struct StepDays {
    first: i64,
    last: i64,
    weight: f64,
}

/// Counts the days that some steps touch, each once, and as often as the heaviest of its steps among them.
#[derive(Clone, Copy, Default)]
pub struct DayCount {
    pub days: f64,
    /// The last day so far, and what it has counted for.
    latest: Option<(i64, f64)>,
}

impl DayCount {
    /// Steps must come in order.
    #[inline]
    pub fn add(&mut self, StepDays { first, last, weight }: StepDays) {
        let (day, counted) = self.latest.filter(|&(day, _)| day >= first).unwrap_or((first, 0.0));
        self.days += (weight - counted).max(0.0) + (last - day).max(0) as f64 * weight;
        self.latest = Some(if last > day { (last, weight) } else { (day, weight.max(counted)) });
    }
}

impl Time {
    /// The seconds from the start of step 0 that `step` covers. It is never empty.
    fn seconds(&self, step: usize) -> std::ops::Range<i64> {
        let [start, end] = [step, step + 1].map(|edge| (self.starts_h[edge] * HOUR as f64 + 1e-3) as i64);
        start..end.max(start + 1)
    }

    /// With `time.zone`, a day runs from midnight on its clocks. Without, it is 24 hours from step 0. A typical day is
    /// 24 hours from where its period begins, at whatever hour.
    pub fn days_of(&self, step: usize) -> StepDays {
        let day = |second: i64| {
            if self.is_weighted {
                let joined_at = self.joined_at[..self.joined_at.partition_point(|&at| at <= step)].last();
                let first = joined_at.map_or(self.period_of(step).start, |&at| at);
                let begins = self.seconds(first).start;
                // The first two terms number each period's days after those of the period before.
                return first as i64 + begins / DAY + (second - begins) / DAY;
            }
            self.calendar.zone.as_ref().and_then(|_| self.calendar.wall(second)).unwrap_or(second).div_euclid(DAY)
        };
        let seconds = self.seconds(step);
        StepDays { first: day(seconds.start), last: day(seconds.end - 1), weight: self.weights[step] }
    }

    /// A part of a day counts as one.
    pub fn total_days(&self) -> f64 {
        let mut count = DayCount::default();
        (0..self.steps()).for_each(|step| count.add(self.days_of(step)));
        count.days
    }

    /// Not if the weights would put more days in a year than it has, as those of a load duration curve do.
    pub fn has_days(&self) -> bool {
        !self.is_weighted || self.total_days() <= 367.0 * (self.total_hours() / 8784.0).ceil()
    }

    /// Visits each hour of the clock that `step` touches: its month from 0, its hour of the day, and its share of the
    /// step. With no calendar, step 0 begins 1 January, in a leap year only if the horizon is one.
    pub fn for_each_clock_hour(&self, step: usize, mut visit: impl FnMut(usize, usize, f64)) {
        let (year, days) = if (self.starts_h[self.steps()] - 8784.0).abs() < 1e-3 { (2000, 366) } else { (2001, 365) };
        let (seconds, mut second) = (self.seconds(step), self.seconds(step).start);
        while second < seconds.end {
            let (wall, date) = match self.calendar.wall(second) {
                Some(wall) => (wall, Some(calendar(wall).date())),
                None => (second, NaiveDate::from_yo_opt(year, (1 + second / DAY % days) as u32)),
            };
            let end = seconds.end.min(second + HOUR - wall.rem_euclid(HOUR));
            let share = (end - second) as f64 / (seconds.end - seconds.start) as f64;
            visit(date.map_or(0, |date| date.month0() as usize), (wall.rem_euclid(DAY) / HOUR) as usize, share);
            second = end;
        }
    }
}
