//! The days that steps fall in, and their months and hours of the day.

use std::ops::Range;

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
    fn seconds(&self, step: usize) -> Range<i64> {
        let [start, end] = [step, step + 1].map(|edge| (self.clock_h[edge] * HOUR as f64).round() as i64);
        start..end.max(start + 1)
    }

    /// The steps around `step` that are one typical day, or one run of them: its period, cut where format 1's weight
    /// changes.
    fn typical_stretch(&self, step: usize) -> Range<usize> {
        let (period, cuts) = (self.period_of(step), &self.joined_at);
        let (before, after) = cuts.split_at(cuts.partition_point(|&at| at <= step));
        before.last().map_or(period.start, |&at| at)..after.first().map_or(period.end, |&at| at)
    }

    /// With `time.zone`, a day runs from midnight on its clocks. Without, it is 24 hours from step 0.
    ///
    /// Where steps are weighted, each period begins a new day. One of up to 24 hours is a single typical day, at
    /// whatever hour it begins.
    pub fn days_of(&self, step: usize) -> StepDays {
        self.days_by(step, self.calendar.zone.is_some() && self.calendar.start.is_some())
    }

    fn days_by(&self, step: usize, follows_zone: bool) -> StepDays {
        let date = |second: i64| self.calendar.wall(second).filter(|_| follows_zone).unwrap_or(second).div_euclid(DAY);
        let day = |second: i64| {
            if !self.is_weighted {
                return date(second);
            }
            let stretch = self.typical_stretch(step);
            let (begins, ends) = (self.seconds(stretch.start).start, self.seconds(stretch.end - 1).end);
            let days_in = match follows_zone && ends - begins > DAY {
                true => date(second) - date(begins),
                false => (second - begins) / DAY,
            };
            // A stretch touches at most three days more than its whole ones, so this numbers its days after all earlier.
            3 * stretch.start as i64 + begins / DAY + days_in
        };
        let seconds = self.seconds(step);
        StepDays { first: day(seconds.start), last: day(seconds.end - 1), weight: self.weights[step] }
    }

    /// A part of a day counts as one.
    pub fn total_days(&self) -> f64 {
        self.count_days(|step| self.days_of(step))
    }

    fn count_days(&self, days_of: impl Fn(usize) -> StepDays) -> f64 {
        let mut count = DayCount::default();
        (0..self.steps()).for_each(|step| count.add(days_of(step)));
        count.days
    }

    /// Whether a count of days means anything. It does not for a load duration curve, whose weights are hours.
    pub fn has_days(&self) -> bool {
        if !self.is_weighted {
            return true;
        }
        let days = self.count_days(|step| self.days_by(step, false));
        // Lone hours, each with its own weight, are the peaks of typical days only if their weights make up a year.
        let is_lone_hour = |step: usize| self.typical_stretch(step).len() == 1 && self.hours[step] < 23.0;
        if self.steps() > 1 && (0..self.steps()).all(is_lone_hour) {
            return (363.0..=367.0).contains(&days);
        }
        days <= 367.0 * (self.total_hours() / 8784.0).ceil()
    }

    /// Visits each hour of the clock that `step` touches: its month from 0, its hour of the day, and its share of the
    /// step. With no calendar, step 0 begins 1 January, in a leap year only if the horizon is one.
    pub fn for_each_clock_hour(&self, step: usize, mut visit: impl FnMut(usize, usize, f64)) {
        let (year, days) = if (self.clock_h[self.steps()] - 8784.0).abs() < 1e-3 { (2000, 366) } else { (2001, 365) };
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
