//! Puts a table's rows on one steady clock: sorted, in standard time, each marked by its interval's start.

use std::collections::{BTreeMap, BTreeSet};

use chrono::{Datelike, NaiveDate, Timelike, Weekday};

use super::measurements::{Measurements, Timeline};
use super::stamps::{DAY, HOUR, calendar, midnight};
use super::times::{RowTime, Stamps};
use crate::error::Problem;

#[derive(Clone, Copy)]
struct Reading {
    time: i64,
    value: f64,
    line: usize,
}

pub fn arrange(mut stamps: Stamps, measurements: &mut Measurements) -> Result<(), Problem> {
    fold_typical_year(&mut stamps.rows);
    let standard = stamps.rows.iter().filter_map(|row| row.time.offset).min();
    let time = |row: &RowTime| {
        midnight(row.date) + row.time.seconds
            - row.time.offset.zip(standard).map_or(0, |(offset, standard)| offset - standard)
    };
    let mut readings: Vec<Reading> = stamps
        .rows
        .iter()
        .zip(&measurements.values)
        .map(|(row, &value)| Reading { time: time(row), value, line: row.line })
        .collect();
    if readings.windows(2).filter(|pair| pair[1].time < pair[0].time).count() * 2 > readings.len() {
        readings.reverse();
    }
    let interval = usual_interval(&readings).ok_or_else(|| too_many_repeats(&readings[0], &readings[1]))?;
    if standard.is_none() && interval <= HOUR {
        // Some exports keep empty rows for the hour that never was.
        let never_was = |reading: &Reading| {
            reading.value.is_nan() && calendar(reading.time).hour() == 2 && is_changeover(reading.time, true)
        };
        readings.retain(|reading| !never_was(reading));
        undo_daylight_saving(&mut readings, interval);
    }
    readings.sort_by_key(|reading| reading.time);
    let mut readings = merge_repeats(&readings, &mut measurements.notes)?;
    // NSRDB and PVGIS stamp the middle of an interval, or the satellite's pass within it.
    let lag = if stamps.mark_ends {
        interval
    } else if interval <= HOUR && HOUR % interval == 0 {
        readings[0].time.rem_euclid(interval)
    } else {
        0
    };
    readings.iter_mut().for_each(|reading| reading.time -= lag);
    let dates: Vec<i64> = readings.iter().map(|reading| reading.time).collect();
    close_omitted_leap_days(&mut readings, interval);
    measurements.values = readings.iter().map(|reading| reading.value).collect();
    measurements.set_timeline(Timeline {
        starts: readings.iter().map(|reading| reading.time).collect(),
        dates,
        interval,
    });
    Ok(())
}

/// A typical year takes each month from another year. It is read as one year.
fn fold_typical_year(rows: &mut [RowTime]) {
    let mut years: BTreeMap<u32, BTreeMap<i32, usize>> = BTreeMap::new();
    for row in rows.iter() {
        *years.entry(row.date.month()).or_default().entry(row.date.year()).or_default() += 1;
    }
    // The midnight that ends a month may be dated in the next.
    let main_years = |counts: &BTreeMap<i32, usize>| {
        counts.iter().filter(|&(_, &count)| count > 1 || counts.len() == 1).map(|(&year, _)| year).collect::<Vec<_>>()
    };
    let months: Vec<Vec<i32>> = years.values().map(main_years).collect();
    let (first, last) = rows
        .iter()
        .fold((NaiveDate::MAX, NaiveDate::MIN), |(first, last), row| (first.min(row.date), last.max(row.date)));
    let year_changes = months.windows(2).filter(|pair| pair[0] != pair[1]).count();
    if months.iter().any(|years| years.len() != 1) || year_changes == 0 || (last - first).num_days() <= 366 {
        return;
    }
    let leap_day_rows = rows.iter().filter(|row| (row.date.month(), row.date.day()) == (2, 29)).count();
    let year = if leap_day_rows > 1 { 2000 } else { 2001 };
    let count = rows.len();
    for (at, row) in rows.iter_mut().enumerate() {
        let closes_the_year = at + 1 == count && row.date.ordinal() == 1 && row.time.seconds == 0;
        let first_of_march = NaiveDate::from_ymd_opt(year, 3, 1).unwrap_or(row.date);
        row.date = row.date.with_year(year + i32::from(closes_the_year)).unwrap_or(first_of_march);
    }
}

/// The commonest step between different times.
fn usual_interval(readings: &[Reading]) -> Option<i64> {
    let mut times: Vec<i64> = readings.iter().map(|reading| reading.time).collect();
    times.sort_unstable();
    let mut counts = BTreeMap::new();
    times
        .windows(2)
        .filter(|pair| pair[1] > pair[0])
        .for_each(|pair| *counts.entry(pair[1] - pair[0]).or_insert(0) += 1);
    counts.into_iter().rev().max_by_key(|&(_, count)| count).map(|(interval, _)| interval)
}

/// Whether clocks go forward (`spring`) or back around `time`, in Europe, the Americas, Australia or New Zealand.
pub fn is_changeover(time: i64, spring: bool) -> bool {
    let moment = calendar(time);
    let (week, last_week) = ((moment.day() - 1) / 7 + 1, (moment + chrono::Days::new(7)).month() != moment.month());
    let on_the_day = match (spring, moment.month()) {
        (true, 3) => week == 2 || last_week,
        (true, 9) | (false, 3 | 10) => last_week,
        (true, 10) | (_, 4) | (false, 11) => week == 1,
        _ => false,
    };
    on_the_day && moment.weekday() == Weekday::Sun && moment.hour() <= 4
}

/// Local times skip an hour in spring and repeat one in autumn. Every row is kept, in standard time.
fn undo_daylight_saving(readings: &mut [Reading], interval: i64) {
    let mut seen = BTreeSet::new();
    let repeated: Vec<bool> =
        readings.iter().map(|reading| !seen.insert(reading.time) && is_changeover(reading.time, false)).collect();
    // From each of these local times on, the clock is ahead (true) or not.
    let mut changes: BTreeMap<i64, bool> = BTreeMap::new();
    let mut autumn_ends: BTreeMap<i64, i64> = BTreeMap::new();
    for (reading, _) in readings.iter().zip(&repeated).filter(|(_, repeated)| **repeated) {
        autumn_ends
            .entry(reading.time.div_euclid(DAY))
            .and_modify(|end| *end = reading.time.max(*end))
            .or_insert(reading.time);
    }
    changes.extend(autumn_ends.values().map(|end| (end + 1, false)));
    let times: Vec<i64> = seen.into_iter().collect();
    for pair in
        times.windows(2).filter(|pair| pair[1] - pair[0] == HOUR + interval && is_changeover(pair[0] + interval, true))
    {
        // An hour missing in spring is a plain gap if the autumn that follows repeats none.
        let autumn_follows = autumn_ends.values().any(|end| (pair[1]..pair[1] + 250 * DAY).contains(end));
        if autumn_follows || times[times.len() - 1] < pair[1] + 240 * DAY {
            changes.insert(pair[1], true);
        }
    }
    let ahead_at_first = changes.values().next() == Some(&false);
    for (reading, repeated) in readings.iter_mut().zip(repeated) {
        let ahead = changes.range(..=reading.time).next_back().map_or(ahead_at_first, |(_, &ahead)| ahead);
        reading.time -= if ahead && !repeated { HOUR } else { 0 };
    }
}

fn too_many_repeats(first: &Reading, second: &Reading) -> Problem {
    Problem::new(format!(
        "lines {} and {} both hold {}, and many other times repeat",
        first.line,
        second.line,
        calendar(first.time)
    ))
    .on_line(second.line)
    .with_help("keep one series to a file, or set `times` to \"ignore\" to take the rows in order")
}

/// A few rows with one time are averaged. Many mean that the file holds several series.
fn merge_repeats(sorted: &[Reading], notes: &mut Vec<String>) -> Result<Vec<Reading>, Problem> {
    let groups = || sorted.chunk_by(|a, b| a.time == b.time);
    let conflicts: Vec<&[Reading]> = groups()
        .filter(|group| group.iter().any(|reading| reading.value.to_bits() != group[0].value.to_bits()))
        .collect();
    if conflicts.len() > 2 + sorted.len() / 100 {
        return Err(too_many_repeats(&conflicts[0][0], &conflicts[0][1]));
    }
    if let Some(group) = groups().find(|group| group.len() > 1) {
        notes.push(format!(
            "{} rows repeat an earlier row's time, the first on line {}; they are averaged",
            sorted.len() - groups().count(),
            group[1].line
        ));
    }
    let mean = |group: &[Reading]| {
        let valid = || group.iter().map(|reading| reading.value).filter(|value| !value.is_nan());
        Reading { value: valid().sum::<f64>() / valid().count() as f64, ..group[0] }
    };
    Ok(groups().map(mean).collect())
}

/// Many publishers leave out 29 February, so that every year has 8760 hours. That is no gap.
fn close_omitted_leap_days(readings: &mut [Reading], interval: i64) {
    let (mut previous, mut closed) = (readings[0].time, 0);
    for reading in readings {
        let skipped = calendar(previous + interval);
        if reading.time - previous == DAY + interval && (skipped.month(), skipped.day(), skipped.hour()) == (2, 29, 0) {
            closed += DAY;
        }
        previous = reading.time;
        reading.time -= closed;
    }
}
