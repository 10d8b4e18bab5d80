//! Averages a file's column over a scenario's steps.

use std::ops::Range;

use chrono::{Datelike, NaiveDate};

use crate::formats::table::{Cycle, Measurements, Timeline};
use crate::formats::zone::{DAY, HOUR, Zone, calendar, midnight};

/// Step-by-step means of a column, NaN where nothing was measured.
#[derive(Default)]
pub struct Stepped {
    pub values: Vec<f64>,
    /// The file's moment at which each step starts, if it has times.
    pub moments: Vec<i64>,
    /// For how long in each step nothing was measured, if it has times.
    pub unmeasured_s: Vec<i64>,
}

/// Which part of a file each part of the horizon is taken from.
#[derive(Clone, Copy)]
pub struct Alignment<'a> {
    pub timeline: &'a Timeline,
    /// The file's date at which step 0 starts.
    pub start: i64,
    /// Whether each day is taken from the file's day of the same date. If not, the rows are taken as they come.
    pub follows_calendar: bool,
    /// How many years later the file's dates are than the study's.
    pub years_later: i32,
    /// Whether hours just outside the file are taken from the nearest day.
    pub fills_ends: bool,
    /// For a typical day that follows a zone's wall clock. `start` is then an instant.
    pub wall_clock: Option<&'a Zone>,
}

/// The same time in another year. 29 February falls back on the day before.
pub fn in_year(date: i64, year: i32) -> i64 {
    let day = calendar(date).date();
    midnight(day.with_year(year).or(NaiveDate::from_ymd_opt(year, 2, 28)).unwrap_or(day)) + date.rem_euclid(DAY)
}

impl<'a> Alignment<'a> {
    pub fn from_date(timeline: &'a Timeline, start: i64) -> Self {
        Self { timeline, start, follows_calendar: false, years_later: 0, fills_ends: false, wall_clock: None }
    }

    pub fn on_calendar(timeline: &'a Timeline, start: i64) -> Self {
        Self { follows_calendar: true, ..Self::from_date(timeline, start) }
    }

    fn study_date(&self, elapsed: i64) -> i64 {
        self.wall_clock.map_or(self.start + elapsed, |zone| zone.wall(self.start + elapsed))
    }

    /// The file's date for `elapsed` seconds into the horizon, when it follows the calendar.
    fn date(&self, elapsed: i64) -> i64 {
        let date = self.study_date(elapsed);
        let first = self.timeline.dates[0];
        match self.timeline.cycle {
            Cycle::None if self.years_later == 0 => date,
            Cycle::None => in_year(date, calendar(date).year() + self.years_later),
            Cycle::Year => {
                let in_first_year = in_year(date, calendar(first).year());
                if in_first_year < first { in_year(date, calendar(first).year() + 1) } else { in_first_year }
            }
            Cycle::Day => first + (date - first).rem_euclid(DAY),
        }
    }

    /// Whether the study has a 29 February here, and the file has none to give it.
    pub fn lacks_leap_day(&self, elapsed: i64) -> bool {
        let (own, date) = (calendar(self.study_date(elapsed)), self.date(elapsed));
        let is_leap_day =
            self.follows_calendar && self.timeline.cycle != Cycle::Day && (own.month(), own.day()) == (2, 29);
        is_leap_day && (calendar(date).day() != 29 || self.timeline.omits(date))
    }

    fn unfilled_moment(&self, elapsed: i64) -> i64 {
        if !self.follows_calendar {
            return self.timeline.moment(self.start) + elapsed;
        }
        let date = self.date(elapsed);
        self.timeline.moment(if self.timeline.omits(date) { date - DAY } else { date })
    }

    /// For how many seconds a horizon of `length` starts before the file does, and for how many it ends after it.
    pub fn overhang(&self, length: i64) -> (i64, i64) {
        let span = self.timeline.span();
        if self.follows_calendar && self.timeline.cycle != Cycle::None {
            return (0, 0);
        }
        ((span.start - self.unfilled_moment(0)).max(0), (self.unfilled_moment(length - 1) + 1 - span.end).max(0))
    }

    /// The file's moments for a part of the horizon, a day or less at a time where they may jump.
    fn spans(&self, elapsed: Range<i64>) -> impl Iterator<Item = Range<i64>> {
        let (span, mut from) = (self.timeline.span(), elapsed.start);
        std::iter::from_fn(move || {
            let mut length = Some(elapsed.end - from).filter(|&left| left > 0)?;
            let mut moment = self.unfilled_moment(from);
            if self.follows_calendar {
                length = length.min(DAY - self.study_date(from).rem_euclid(DAY));
            }
            let edges = [span.start, span.end].into_iter().filter(|&edge| edge > moment);
            length = edges.map(|edge| edge - moment).fold(length, i64::min);
            if self.fills_ends && !span.contains(&moment) {
                moment += if moment < span.start { DAY } else { -DAY };
            }
            from += length;
            Some(moment..moment + length)
        })
    }

    /// Cuts steps of `hours`, repeated, until there are `most` or the next would end after `length` seconds.
    pub fn cut(&self, measurements: &Measurements, hours: &[f64], most: usize, length: i64) -> Stepped {
        let (mut stepped, mut elapsed_h) = (Stepped::default(), 0.0);
        let (first, mut elapsed) = (self.unfilled_moment(0), 0);
        let first_row = self.timeline.row_at(first);
        for (step, hours) in hours.iter().cycle().take(most).enumerate() {
            let start = elapsed;
            elapsed_h += hours;
            elapsed = seconds(elapsed_h);
            if elapsed > length {
                break;
            }
            let end = elapsed.max(start + 1);
            // Most often, the steps are the rows.
            if !self.follows_calendar && self.timeline.is_row(first_row + step, first + start..first + end) {
                let value = measurements.values[first_row + step];
                stepped.push(first + start, value, if value.is_nan() { end - start } else { 0 });
                continue;
            }
            let mut spans = self.spans(start..end).peekable();
            let moment = spans.peek().map_or(first, |span| span.start);
            let (mean, measured) = measurements.mean_over(self.timeline, spans);
            stepped.push(moment, mean, end - start - measured);
        }
        stepped
    }

    /// Cuts steps until the file ends, or there are `most`.
    pub fn cut_to_end(&self, measurements: &Measurements, hours: &[f64], most: usize) -> Stepped {
        self.cut(measurements, hours, most, self.timeline.span().end - self.unfilled_moment(0))
    }
}

pub fn seconds(hours: f64) -> i64 {
    (hours * HOUR as f64).round() as i64
}

/// Takes rows without times one to a step of `hours`, repeated, up to `most`.
pub fn one_to_a_step(measurements: &Measurements, hours: &[f64], most: usize) -> Stepped {
    let per_hour = |(value, hours): (&f64, &f64)| if measurements.is_per_row { value / hours } else { *value };
    Stepped {
        values: measurements.values.iter().zip(hours.iter().cycle()).map(per_hour).take(most).collect(),
        ..Stepped::default()
    }
}

impl Stepped {
    fn push(&mut self, moment: i64, value: f64, unmeasured_s: i64) {
        self.moments.push(moment);
        self.values.push(value);
        self.unmeasured_s.push(unmeasured_s);
    }

    pub fn skip(&mut self, steps: usize) {
        self.values.drain(..steps.min(self.values.len()));
        self.moments.drain(..steps.min(self.moments.len()));
        self.unmeasured_s.drain(..steps.min(self.unmeasured_s.len()));
    }

    /// How many of the file's measurements are missing from these steps.
    pub fn gaps(&self, timeline: Option<&Timeline>) -> usize {
        match timeline {
            Some(timeline) => (self.unmeasured_s.iter().sum::<i64>() as f64 / timeline.interval as f64).ceil() as usize,
            None => self.values.iter().filter(|value| value.is_nan()).count(),
        }
    }
}

/// Fills each gap along the line between its neighbours, and a gap at either end with the nearest value.
pub fn interpolate(values: &mut [f64]) {
    let known: Vec<usize> = (0..values.len()).filter(|&step| !values[step].is_nan()).collect();
    for step in 0..values.len() {
        let next = known.partition_point(|&known| known < step);
        values[step] = match (next.checked_sub(1).map(|at| known[at]), known.get(next).copied()) {
            (Some(before), Some(after)) if after > step => {
                values[before] + (values[after] - values[before]) * (step - before) as f64 / (after - before) as f64
            }
            (_, Some(nearest)) | (Some(nearest), None) => values[nearest],
            (None, None) => f64::NAN,
        };
    }
}

/// Bounds the steps cut from one file.
pub const MOST_STEPS: usize = 20 * crate::bounds::STEPS;

/// A file's blocks, one after another.
#[derive(Default)]
pub struct Blocks {
    pub stepped: Stepped,
    /// When each starts, in UTC if the file's zone is known. Empty if its rows carry no times.
    pub starts: Vec<i64>,
}
