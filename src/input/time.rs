//! The steps of one sample, and how they fall into periods and windows.

use std::ops::Range;

use super::calendar::Calendar;
use crate::formats::zone::{DAY, HOUR};

#[derive(Clone, Debug, PartialEq)]
pub struct Time {
    pub hours: Vec<f64>,
    /// How many times each step counts.
    pub weights: Vec<f64>,
    /// Their product: what a rate is multiplied by.
    pub counted_hours: Vec<f64>,
    /// When each step starts, and then when the last ends.
    pub starts_h: Vec<f64>,
    /// The same by the clock, for days and deadlines: a length such as 0.1667 h is taken as the ten minutes it stands for.
    pub clock_h: Vec<f64>,
    /// Each is a horizon of its own: no stored energy, commitment or loss-of-load event crosses into the next.
    pub periods: Vec<Range<usize>>,
    /// The steps at which the weight changes and format 1 starts no period. Empty if `time.periods` is given.
    pub joined_at: Vec<usize>,
    /// Whether any weight is not 1. The steps then stand for typical days, and not for dates.
    pub is_weighted: bool,
    /// At most the longest period.
    pub window: usize,
    pub keep: usize,
    pub calendar: Calendar,
}

impl Time {
    pub fn steps(&self) -> usize {
        self.hours.len()
    }

    pub fn total_hours(&self) -> f64 {
        self.counted_hours.iter().sum()
    }

    /// What the wall clock shows as `step` starts, if the study has a calendar.
    pub fn wall(&self, step: usize) -> Option<i64> {
        self.calendar.wall((self.starts_h[step] * HOUR as f64).round() as i64)
    }

    /// From 0 to 23. Without a calendar, step 0 starts at midnight.
    pub fn hour_of_day(&self, step: usize) -> u16 {
        match self.wall(step) {
            Some(wall) => (wall.rem_euclid(DAY) / HOUR) as u16,
            None => ((self.starts_h[step] + 1e-6) % 24.0) as u16,
        }
    }

    pub fn period_of(&self, step: usize) -> Range<usize> {
        self.periods[self.periods.partition_point(|period| period.end <= step)].clone()
    }

    /// The step before `step`, unless `step` begins a period.
    pub fn previous(&self, step: usize) -> Option<usize> {
        (self.period_of(step).start < step).then(|| step - 1)
    }

    /// Whether any period takes more than one solve.
    pub fn is_rolling(&self) -> bool {
        self.periods.iter().any(|period| period.len() > self.window)
    }

    /// The steps of each solve, period by period. The next window overwrites those that are not kept.
    pub fn windows(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        let (window, keep) = (self.window, self.keep);
        self.periods.iter().flat_map(move |period| {
            (0..=period.len().saturating_sub(window).div_ceil(keep))
                .map(move |index| period.start + index * keep)
                .map(move |start| start..(start + window).min(period.end))
        })
    }

    /// Each window, with those of its steps that no later one solves again.
    pub fn windows_with_their_own_steps(&self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> + '_ {
        let next_starts = self.windows().skip(1).map(|next| next.start).chain([self.steps()]);
        self.windows().zip(next_starts).map(|(window, next)| (window.clone(), window.start..next))
    }
}
