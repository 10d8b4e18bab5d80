//! When each of a column's values applies.
//!
//! Three clocks are in use, all in seconds since 1970. A **wall time** is what the file writes. A **date** is the same
//! without clock changes. A **moment** is a date, less any 29 February that the file leaves out.

use std::ops::Range;

use chrono::{Datelike, Timelike};

use crate::formats::zone::{DAY, HOUR, calendar, written};

/// What a file's times stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cycle {
    /// The dates that they give.
    None,
    /// Any year: a typical year, or months and days with no year.
    Year,
    /// Any day: times with no date.
    Day,
}

/// How a file's dates relate to UTC and to its wall clock.
#[derive(Clone, Debug, PartialEq)]
pub struct Clock {
    /// The zone, if it is known.
    pub name: Option<String>,
    /// Whether the file says nothing of its zone, and the study's has been taken.
    pub is_assumed: bool,
    /// How far its dates are ahead of UTC, if that is known.
    pub offset: Option<i64>,
    /// From each of these dates on, how far the wall clock is ahead. Never empty.
    pub changes: Vec<(i64, i64)>,
    /// The offset of standard time at the place that was measured, if that is known.
    pub local_standard: Option<i64>,
}

impl Clock {
    pub fn wall(&self, date: i64) -> i64 {
        date + self.changes[self.changes.partition_point(|change| change.0 <= date).saturating_sub(1)].1
    }

    /// The first date at which the wall clock shows `wall`.
    pub fn date(&self, wall: i64) -> i64 {
        let is_past = |pair: &&[(i64, i64)]| wall >= pair[1].0 + pair[0].1.max(pair[1].1);
        wall - self.changes[self.changes.windows(2).take_while(is_past).count()].1
    }

    /// For the user.
    pub fn describe(&self) -> String {
        match &self.name {
            Some(name) if self.is_assumed => format!("{name} (assumed)"),
            Some(name) => name.clone(),
            None if self.changes.len() > 1 => "local time, with clock changes".into(),
            None => "zone not stated".into(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Timeline {
    /// The moment at which each value's interval starts.
    pub starts: Vec<i64>,
    /// The same as dates.
    pub dates: Vec<i64>,
    /// The moment at which each value's interval ends.
    ends: Vec<i64>,
    /// The commonest length of a row.
    pub interval: i64,
    pub clock: Clock,
    pub cycle: Cycle,
    /// Whether the dates were read with the day first for want of a sign.
    pub is_order_guessed: bool,
}

/// A value holds until the next, unless rows are missing between them. A long run of rows that are evenly further
/// apart, up to an hour, has none missing: it is from before the publisher moved to shorter rows.
fn ends(starts: &[i64], interval: i64) -> Vec<i64> {
    const LONG_RUN: usize = 12;
    let distances: Vec<i64> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mut lengths = Vec::with_capacity(starts.len());
    let mut last = interval;
    for run in distances.chunk_by(|a, b| a == b) {
        let is_coarser = run.len() >= LONG_RUN && run[0] <= HOUR;
        last = if is_coarser { run[0] } else { interval };
        lengths.extend(std::iter::repeat_n(if 2 * run[0] <= 3 * interval { run[0] } else { last }, run.len()));
    }
    starts.iter().zip(lengths.into_iter().chain([last])).map(|(start, length)| start + length).collect()
}

impl Timeline {
    /// Many publishers leave out 29 February, so that every year has 8760 hours. That is no gap.
    pub fn new(dates: Vec<i64>, interval: i64, clock: Clock, cycle: Cycle, is_order_guessed: bool) -> Self {
        let (mut previous, mut closed) = (dates[0], 0);
        let is_leap_day = |date: i64| {
            let date = calendar(clock.wall(date));
            (date.month(), date.day(), date.hour()) == (2, 29, 0)
        };
        let start = |&date: &i64| {
            if date - previous == DAY + interval && is_leap_day(previous + interval) {
                closed += DAY;
            }
            previous = date;
            date - closed
        };
        let starts: Vec<i64> = dates.iter().map(start).collect();
        Self { ends: ends(&starts, interval), starts, dates, interval, clock, cycle, is_order_guessed }
    }

    pub(super) fn end(&self, row: usize) -> i64 {
        self.ends[row]
    }

    /// The last row that starts by `time`, or else the first. `times` are `starts` or `dates`.
    fn row_among(&self, times: &[i64], time: i64) -> usize {
        let guess = ((time - times[0]) / self.interval).max(0) as usize;
        if times.get(guess) == Some(&time) {
            return guess;
        }
        times.partition_point(|&start| start <= time).saturating_sub(1)
    }

    /// Whether `row` covers exactly the moments `span`.
    pub fn is_row(&self, row: usize, span: Range<i64>) -> bool {
        self.starts.get(row) == Some(&span.start) && self.ends[row] == span.end
    }

    pub fn row_at(&self, moment: i64) -> usize {
        self.row_among(&self.starts, moment)
    }

    pub fn step_hours(&self) -> f64 {
        self.interval as f64 / HOUR as f64
    }

    pub fn moment(&self, date: i64) -> i64 {
        let row = self.row_among(&self.dates, date);
        self.starts[row] + date - self.dates[row]
    }

    pub fn date(&self, moment: i64) -> i64 {
        let row = self.row_at(moment);
        self.dates[row] + moment - self.starts[row]
    }

    /// Whether `date` is on a 29 February that the file leaves out.
    pub fn omits(&self, date: i64) -> bool {
        self.date(self.moment(date)) != date
    }

    /// The first moment of a stretch of one hour that has no rows, at a time when clocks may have gone forward.
    pub fn hour_skipped_at_night(&self) -> Option<i64> {
        let is_such_a_night = |&end: &i64| {
            let night = calendar(self.date(end) + HOUR);
            night.hour() <= 4 && [3, 4, 9, 10].contains(&night.month()) && night.weekday().number_from_monday() >= 5
        };
        let skipped = self.ends.iter().zip(&self.starts[1..]).filter(|&(end, next)| next - end == HOUR);
        skipped.map(|(&end, _)| end).find(is_such_a_night).filter(|_| self.cycle == Cycle::None)
    }

    /// Its moments.
    pub fn span(&self) -> Range<i64> {
        self.starts[0]..self.end(self.starts.len() - 1)
    }

    pub fn date_span(&self) -> Range<i64> {
        self.dates[0]..self.date(self.span().end)
    }

    /// A moment as the file's wall clock shows it, with no more of the date than the file means.
    pub fn written(&self, moment: i64) -> String {
        let wall = self.clock.wall(self.date(moment));
        match self.cycle {
            Cycle::None => written(wall),
            Cycle::Year => calendar(wall).format("%-d %b %H:%M").to_string(),
            Cycle::Day => calendar(wall).format("%H:%M").to_string(),
        }
    }
}
