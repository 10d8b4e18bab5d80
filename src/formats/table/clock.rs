//! Puts a table's rows on one steady clock: sorted, without clock changes, and each marked by its interval's start.

use std::collections::BTreeMap;

use super::clock_changes::{self, Shown};
use super::request::RowChoice;
use super::row_times::RowTimes;
use super::stated_zone::StatedZone;
use super::timeline::{Clock, Cycle, Timeline};
use super::zoned;
use crate::error::Problem;
use crate::formats::zone::{HOUR, Zone, midnight, written};

#[derive(Clone, Copy)]
pub struct Reading {
    /// At first, the wall time as written. Once it is placed, in UTC, or in standard time if the zone is unknown.
    pub time: i64,
    /// How far the wall clock is ahead of `time`.
    pub offset: i64,
    /// The midnight that begins its date, as written.
    pub midnight: i64,
    pub value: f64,
    pub line: usize,
}

impl Reading {
    pub fn take_offset(&mut self, offset: i64) {
        (self.time, self.offset) = (self.time - offset, self.offset + offset);
    }
}

/// The zone that one series' readings were found to be in.
#[derive(Clone, Default)]
pub struct Basis {
    /// `None` if only the rows' own offsets are known, or nothing is.
    zone: Option<Zone>,
    is_in_utc: bool,
    is_assumed: bool,
}

impl Basis {
    fn of(zone: Zone) -> Self {
        Self { zone: Some(zone), is_in_utc: true, is_assumed: false }
    }
}

/// Places the series of one table.
pub struct Placer<'a> {
    times: &'a RowTimes,
    choice: &'a RowChoice,
    interval: i64,
    pub notes: Vec<String>,
}

impl<'a> Placer<'a> {
    pub fn new(times: &'a RowTimes, choice: &'a RowChoice) -> Result<Self, Problem> {
        let instants = times.rows.iter().map(|row| row.wall() - row.time.offset.unwrap_or(0));
        let (first, second) = (&times.rows[0], &times.rows[1]);
        let interval = usual_interval(instants.collect())
            .ok_or_else(|| too_many_repeats(first.line, second.line, first.wall()))?;
        Ok(Self { times, choice, interval, notes: Vec::new() })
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

    fn remove_offsets(&mut self, readings: &mut Vec<Reading>, offsets: &[Option<i64>]) -> Basis {
        let (typed, stated) = (self.choice.zone.as_ref(), self.times.zone.as_ref());
        let first = readings[0].time;
        let agrees = |zone: &&Zone| {
            let fits = |reading: &Reading, offset: i64| zone.offset(reading.time - offset) == offset;
            readings.iter().zip(offsets).all(|(reading, offset)| offset.is_none_or(|offset| fits(reading, offset)))
        };
        let least = offsets.iter().flatten().min().copied();
        if let Some(least) = least.filter(|_| typed.is_none_or(|zone| agrees(&zone))) {
            let named = if let Some(StatedZone::Zone(zone)) = stated { Some(zone) } else { None };
            let zone = typed.or(named.filter(agrees)).cloned();
            readings.iter_mut().zip(offsets).for_each(|(reading, offset)| reading.take_offset(offset.unwrap_or(least)));
            return Basis { zone, is_in_utc: true, is_assumed: false };
        }
        if let Some(zone) = typed {
            let said = match stated {
                _ if least.is_some() => Some("other offsets".to_owned()),
                Some(StatedZone::Zone(said)) => (said.instant(first) != zone.instant(first)).then(|| said.to_string()),
                Some(StatedZone::Steady { offset, .. }) => offset
                    .filter(|offset| first - offset != zone.instant(first))
                    .map(|offset| Zone::fixed(offset).to_string()),
                None => None,
            };
            self.notes.extend(
                said.map(|said| format!("the file gives its times in {said}, and `zone` overrides that with {zone}")),
            );
            return self.in_zone(readings, zone, true);
        }
        match (stated, &self.choice.study_zone) {
            (Some(StatedZone::Zone(zone)), _) => self.in_zone(readings, zone, false),
            (Some(&StatedZone::Steady { offset, is_summer, is_loose }), study) => {
                let standard = offset.map(|offset| offset - i64::from(is_summer) * HOUR);
                let changes = self.changes_in_spite_of_label(readings, is_loose);
                let offset = if changes { standard } else { offset };
                let assumed = study.as_ref().filter(|_| offset.is_none()).map(|zone| zone.standard_offset(first));
                let Some(known) = offset.or(assumed) else { return Basis::default() };
                readings.iter_mut().for_each(|reading| reading.take_offset(known));
                Basis { zone: (!changes).then(|| Zone::fixed(known)), is_in_utc: true, is_assumed: assumed.is_some() }
            }
            (None, Some(zone)) if self.times.cycle != Cycle::Day => {
                Basis { is_assumed: true, ..self.in_zone(readings, zone, false) }
            }
            (None, _) => {
                self.guess_changes(readings);
                Basis::default()
            }
        }
    }

    fn guess_changes(&self, readings: &mut Vec<Reading>) -> Shown {
        match self.times.counted_period {
            // A typical year's dates fall on no real year's Sundays.
            _ if self.times.cycle != Cycle::None => Shown::default(),
            Some(period) => clock_changes::count_on_through_changes(readings, period),
            None if self.interval <= HOUR => clock_changes::undo_daylight_saving(readings, self.interval),
            None => Shown::default(),
        }
    }

    /// Some files say EST or CET and keep local time. One skipped hour is a gap, but a skipped and a repeated one on
    /// the right nights are clock changes. Undoes them, and says whether there were any.
    fn changes_in_spite_of_label(&mut self, readings: &mut Vec<Reading>, is_loose: bool) -> bool {
        let mut undone = readings.clone();
        let Shown { spring, autumn } = self.guess_changes(&mut undone);
        let changes = if is_loose { spring || autumn } else { spring && autumn };
        if changes {
            *readings = undone;
            let note =
                "the file names a time without clock changes, but its rows show them, so it is read as local time";
            self.notes.extend((!is_loose).then(|| note.to_owned()));
        }
        changes
    }

    /// Unless the user `is_sure` of `zone`, rows that run straight through its changes are in its standard time.
    fn in_zone(&mut self, readings: &mut Vec<Reading>, zone: &Zone, is_sure: bool) -> Basis {
        let standard = zone.standard_offset(readings[0].time);
        // Days are left 24 hours long, unless the study has a zone to line them up in.
        let is_coarse = self.interval > HOUR && self.choice.study_zone.is_none();
        if self.times.cycle == Cycle::None && !is_coarse {
            let local = zoned::interpret(readings, self.times, zone, self.interval);
            let has_empty_hour = local.readings.len() + local.skipped.len() < readings.len();
            let runs_straight = || {
                self.interval <= HOUR
                    && !has_empty_hour
                    && zoned::irregularities(readings, self.interval) < local.misfits
            };
            if !local.readings.is_empty() && (is_sure || !runs_straight()) {
                self.notes.extend(local.skipped.first().map(|first| {
                    format!(
                        "the clocks of {zone} skipped the time on line {}, so that hour is left out; if the file is in \
                         standard time, set `zone` to \"{}\"",
                        first.line,
                        Zone::fixed(standard)
                    )
                }));
                *readings = local.readings;
                return Basis::of(zone.clone());
            }
            self.notes.push(format!(
                "the rows run straight through a clock change of {zone}, so they are read in its standard time, {}; \
                 set `zone` to settle that",
                Zone::fixed(standard)
            ));
        }
        readings.iter_mut().for_each(|reading| reading.take_offset(standard));
        Basis::of(Zone::fixed(standard))
    }

    /// `readings` are placed, and not empty.
    pub fn timeline(&self, readings: &[Reading], basis: Basis) -> Timeline {
        let interval = self.interval;
        let least = readings.iter().map(|reading| reading.offset).min().unwrap_or(0);
        let first = readings[0].time;
        let is_on_the_studys_hours = basis.is_in_utc
            && self.choice.study_zone.as_ref().is_some_and(|zone| zone.wall(first).rem_euclid(interval) == 0);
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
        let is_summer = matches!(self.times.zone, Some(StatedZone::Steady { is_summer: true, .. })) && most == least;
        let own_standard = basis
            .zone
            .as_ref()
            .map(|zone| zone.standard_offset(first) - i64::from(is_summer && self.choice.zone.is_none()) * HOUR);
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
