//! Puts a table's rows on one steady clock: sorted, without clock changes, and each marked by its interval's start.

mod offsets;

use std::collections::BTreeMap;

pub use offsets::Basis;

use super::reading::Reading;
use super::request::RowChoice;
use super::row_times::{RowTime, RowTimes};
use super::stated_zone::StatedZone;
use super::timeline::{Clock, Timeline};
use crate::error::Problem;
use crate::formats::zone::{HOUR, Zone, midnight, written};

/// Places the series of one table.
pub struct Placer<'a> {
    times: &'a RowTimes,
    choice: &'a RowChoice,
    interval: i64,
    pub notes: Vec<String>,
}

impl<'a> Placer<'a> {
    pub fn new(times: &'a RowTimes, choice: &'a RowChoice) -> Result<Self, Problem> {
        let instants = times.rows.iter().map(RowTime::instant);
        let (first, second) = (&times.rows[0], &times.rows[1]);
        let interval = usual_interval(instants.collect())
            .ok_or_else(|| too_many_repeats(first.line, second.line, first.wall()))?;
        Ok(Self { times, choice, interval, notes: Vec::new() })
    }

    /// Whether `rows` are as far apart as the table's are.
    pub fn has_usual_interval(&self, rows: &[usize]) -> bool {
        let times = rows.iter().map(|&row| self.times.rows[row].wall()).collect();
        rows.len() < 4 || usual_interval(times).is_none_or(|own| (own - self.interval).abs() * 8 < self.interval)
    }

    /// The readings of `rows`, in order and one to a time. Fails only if many times repeat.
    pub fn place(&mut self, rows: &[usize], values: &[f64]) -> Result<(Vec<Reading>, Basis), Problem> {
        let mut rows = rows.to_vec();
        let wall = |row: usize| self.times.rows[row].wall();
        if rows.windows(2).filter(|pair| wall(pair[1]) < wall(pair[0])).count() * 2 > rows.len() {
            rows.reverse();
        }
        let reading = |&row: &usize| {
            let (time, midnight) = (&self.times.rows[row], midnight(self.times.rows[row].date));
            Reading { time: midnight + time.time.seconds, offset: 0, midnight, value: values[row], line: time.line }
        };
        let mut readings: Vec<Reading> = rows.iter().map(reading).collect();
        let offsets: Vec<Option<i64>> = rows.iter().map(|&row| self.times.rows[row].time.offset).collect();
        let basis = self.remove_offsets(&mut readings, &offsets);
        readings.sort_by_key(|reading| reading.time);
        Ok((merge_repeats(readings, &mut self.notes)?, basis))
    }

    /// `readings` are placed, and not empty.
    pub fn timeline(&self, readings: &[Reading], basis: Basis) -> Timeline {
        let interval = self.interval;
        let least = readings.iter().map(|reading| reading.offset).min().unwrap_or(0);
        let first = readings[0].time;
        let is_on_the_studys_hours = basis.is_in_utc
            && self
                .choice
                .study_zone
                .as_ref()
                .is_some_and(|zone| [zone.wall(first), first].iter().any(|time| time.rem_euclid(interval) == 0));
        // NSRDB and PVGIS stamp the middle of an interval, or the satellite's pass within it.
        let lag = if self.times.mark_ends {
            interval
        } else if interval <= HOUR && HOUR % interval == 0 && !is_on_the_studys_hours {
            (first + least).rem_euclid(interval)
        } else {
            0
        };
        let date = |reading: &Reading| reading.time + least - lag;
        let runs = readings.chunk_by(|a, b| a.offset == b.offset);
        let changes: Vec<(i64, i64)> = runs.map(|run| (date(&run[0]), run[0].offset - least)).collect();
        let most = least + changes.iter().map(|change| change.1).max().unwrap_or(0);
        let name = match &basis.zone {
            Some(zone) => Some(zone.to_string()),
            None if basis.is_in_utc && most > least => Some(format!("{} to {}", Zone::fixed(least), Zone::fixed(most))),
            None => basis.is_in_utc.then(|| Zone::fixed(least).to_string()),
        };
        let own_standard = match &self.times.zone {
            Some(StatedZone::Steady(steady)) if steady.is_summer && self.choice.zone.is_none() => {
                steady.standard_offset()
            }
            _ => basis.zone.as_ref().map(|zone| zone.standard_offset(first)),
        };
        let local = self
            .times
            .local_zone
            .as_ref()
            .filter(|_| self.choice.zone.as_ref().is_none_or(|zone| *zone == Zone::fixed(0)));
        let clock = Clock {
            name,
            is_assumed: basis.is_assumed,
            offset: basis.is_in_utc.then_some(least),
            changes,
            local_standard: local.map(|zone| zone.standard_offset(first)).or(own_standard),
        };
        Timeline::new(
            readings.iter().map(date).collect(),
            interval,
            clock,
            self.times.cycle,
            self.times.is_order_guessed,
        )
    }
}

/// The commonest step between different times.
fn usual_interval(mut times: Vec<i64>) -> Option<i64> {
    times.sort_unstable();
    let mut counts = BTreeMap::new();
    times
        .windows(2)
        .filter(|pair| pair[1] > pair[0])
        .for_each(|pair| *counts.entry(pair[1] - pair[0]).or_insert(0) += 1);
    counts.into_iter().rev().max_by_key(|&(_, count)| count).map(|(interval, _)| interval)
}

fn too_many_repeats(first_line: usize, second_line: usize, wall: i64) -> Problem {
    Problem::new(format!(
        "lines {first_line} and {second_line} both hold {}, and many other times repeat",
        written(wall)
    ))
    .on_line(second_line)
}

/// A few rows with one time are averaged. Many mean that the file holds several series.
fn merge_repeats(sorted: Vec<Reading>, notes: &mut Vec<String>) -> Result<Vec<Reading>, Problem> {
    let groups = || sorted.chunk_by(|a, b| a.time == b.time);
    let Some(first_repeat) = groups().find(|group| group.len() > 1) else { return Ok(sorted) };
    let conflicts: Vec<&[Reading]> = groups()
        .filter(|group| group.iter().any(|reading| reading.value.to_bits() != group[0].value.to_bits()))
        .collect();
    if conflicts.len() > 2 + sorted.len() / 100 || (conflicts.len() > 1 && conflicts.len() == groups().count()) {
        let [first, second] = [conflicts[0][0], conflicts[0][1]];
        return Err(too_many_repeats(first.line, second.line, first.time + first.offset));
    }
    notes.push(format!(
        "{} rows repeat an earlier row's time, the first on line {}; they are averaged",
        sorted.len() - groups().count(),
        first_repeat[1].line
    ));
    let mean = |group: &[Reading]| {
        let valid = || group.iter().map(|reading| reading.value).filter(|value| !value.is_nan());
        Reading { value: valid().sum::<f64>() / valid().count() as f64, ..group[0] }
    };
    Ok(groups().map(mean).collect())
}
