//! Reads each row's date and time as written.

use std::collections::{BTreeMap, HashSet};

use chrono::{Datelike, NaiveDate};

use super::cells::Row;
use super::classes::Class;
use super::header::Layout;
use super::request::{RowChoice, Stamping};
use super::stamps::{self, DateOrder, Stamp, Time};
use super::stated_zone::StatedZone;
use super::time_columns::{TimeColumns, names_an_end};
use super::timeline::Cycle;
use super::words::words;
use crate::error::Problem;
use crate::formats::zone::{DAY, Zone, midnight};

const IGNORE_TIMES: &str = "if the rows are the steps, one each and in order, set `times` to \"ignore\"";

/// How many periods a numbered day may have: of an hour, and of 30, 15, 10 and 5 minutes.
pub const PERIODS_PER_DAY: [i64; 5] = [24, 48, 96, 144, 288];

/// One time for each row.
pub struct RowTimes {
    pub rows: Vec<RowTime>,
    pub mark_ends: bool,
    /// Whether the rows of a day are numbered, so that the numbers may run on through a clock change.
    pub are_numbered: bool,
    /// The length of a numbered period, where the numbers are sure to run on.
    pub counted_period: Option<i64>,
    pub cycle: Cycle,
    /// Whether the dates are all one, such as 01/05/2021, which was read with the day first for want of a sign.
    pub is_order_guessed: bool,
    pub zone: Option<StatedZone>,
    /// The zone of the place that was measured.
    pub local_zone: Option<Zone>,
}

#[derive(Clone, Copy)]
pub struct RowTime {
    pub line: usize,
    pub date: NaiveDate,
    pub time: Time,
}

impl RowTime {
    fn at_midnight(row: &Row, date: NaiveDate) -> Self {
        Self { line: row.line, date, time: Time::default() }
    }

    pub fn wall(&self) -> i64 {
        midnight(self.date) + self.time.seconds
    }

    /// In UTC if the row gives an offset, and else as written.
    pub fn instant(&self) -> i64 {
        self.wall() - self.time.offset.unwrap_or(0)
    }
}

/// `None` where the rows carry no times.
pub fn read(layout: &Layout, columns: &TimeColumns, choice: &RowChoice) -> Result<Option<RowTimes>, Problem> {
    if layout.body.len() < 2 {
        return Ok(None);
    }
    let (mut cycle, mut is_order_guessed) = (Cycle::None, false);
    let mut rows;
    if let Some(column) = columns.date {
        (rows, is_order_guessed) = dates(layout, column, choice.date_order)?;
    } else if columns.has_dates() {
        rows = layout.body.iter().map(|row| date_in_parts(row, columns)).collect::<Result<_, _>>()?;
        cycle = if columns.year.is_none() { Cycle::Year } else { Cycle::None };
    } else if let Some(column) = columns.unread {
        return Err(unreadable(layout, &layout.body[0], column, "date in a known spelling, such as 2021-07-01 13:00"));
    } else if is_one_day(layout, columns, choice) {
        rows = layout.body.iter().map(|row| RowTime::at_midnight(row, NaiveDate::default())).collect();
        cycle = Cycle::Day;
    } else {
        return Ok(None);
    }
    let dates_have_times = rows.iter().any(|row| row.time.seconds != 0);
    let of_day = columns.time.or(columns.hour).filter(|_| !dates_have_times);
    let local_zone = layout.legend.local_zone();
    let mut times = RowTimes {
        mark_ends: false,
        are_numbered: false,
        counted_period: None,
        rows: Vec::new(),
        cycle,
        is_order_guessed,
        zone: None,
        local_zone,
    };
    if let Some(column) = of_day.filter(|_| columns.time.is_none()) {
        times.number_the_day(layout, column, columns.minute, choice.times, &mut rows)?;
    } else {
        for (stamp, row) in rows.iter_mut().zip(&layout.body) {
            let Some(column) = of_day else { break };
            let time = stamps::parse_time(row.cell(column)).or_else(|| stamps::parse_hhmm(row.cell(column)));
            stamp.time = time.ok_or_else(|| unreadable(layout, row, column, "time"))?;
        }
        let names_end = of_day.or(columns.date).is_some_and(|at| names_an_end(&layout.columns[at].name));
        let has_midnight_at_end = rows.iter().any(|row| row.time.seconds == DAY);
        times.mark_ends = choice.times.map_or(names_end || has_midnight_at_end, |times| times == Stamping::Ending);
    }
    times.rows = rows;
    times.find_zone(layout, [of_day, columns.date], choice.date_order);
    times.fold_typical_year(layout.legend.is_typical_year);
    Ok(Some(times))
}

/// Whether the rows have times of day and no dates, and no time comes twice in one series.
fn is_one_day(layout: &Layout, columns: &TimeColumns, choice: &RowChoice) -> bool {
    let mut seen = HashSet::new();
    // Without a calendar, 24 numbered rows are simply 24 steps.
    let hours = columns.hour.filter(|_| choice.study_has_start && layout.body.len() == 24);
    let is_a_days = |&column: &usize| layout.body.iter().all(|row| whole(row, column).is_ok_and(|hour| hour <= 24));
    let is_hours = |&column: &usize| layout.columns[column].stem.starts_with('h');
    let Some(column) = columns.time.or(hours.filter(is_hours).filter(is_a_days)) else { return false };
    choice.combine.is_some() || layout.body.iter().all(|row| seen.insert(row.cell(column)))
}

fn date_in_parts(row: &Row, columns: &TimeColumns) -> Result<RowTime, Problem> {
    let part = |column: Option<usize>| column.map(|column| whole(row, column)).transpose();
    // A leap year has every date; a file without 29 February has it closed up later.
    let year = match part(columns.year)?.unwrap_or(2000) {
        short @ 0..70 if columns.year.is_some_and(|column| row.cell(column).len() == 2) => 2000 + short,
        short @ 70..100 => 1900 + short,
        year => year,
    };
    let (date, text) = match part(columns.month)?.zip(part(columns.day)?) {
        Some((month, day)) => (NaiveDate::from_ymd_opt(year as i32, month as u32, day as u32), (month, day)),
        None => {
            let day = part(columns.day_of_year)?.unwrap_or(0);
            (NaiveDate::from_yo_opt(year as i32, day as u32), (1, day))
        }
    };
    let no_date = || Problem::new(format!("{year}-{:02}-{:02} is not a date", text.0, text.1)).on_line(row.line);
    Ok(RowTime::at_midnight(row, date.ok_or_else(no_date)?))
}

impl RowTimes {
    /// Hours or periods counted from 0 or from 1. Hour 1 of 24 is the one that ends at 01:00, unless `times` says not.
    fn number_the_day(
        &mut self,
        layout: &Layout,
        column: usize,
        minute: Option<usize>,
        times: Option<Stamping>,
        rows: &mut [RowTime],
    ) -> Result<(), Problem> {
        let numbers = |column| layout.body.iter().map(|row| whole(row, column)).collect::<Result<Vec<i64>, _>>();
        let counts = numbers(column)?;
        let mut minutes = minute.map_or_else(|| Ok(vec![0; rows.len()]), numbers)?;
        let (name, stem) = (&layout.columns[column].name, layout.columns[column].stem.as_str());
        let (lowest, highest) =
            counts.iter().fold((i64::MAX, 0), |(low, high), &count| (low.min(count), high.max(count)));
        let is_clock_hour = ["hour", "hr", "hh", "h", "stunde", "time", "hora", "heure", "uur"].contains(&stem)
            || stem == "hourbeginning"
            || words(name).first().is_some_and(|word| word == "hour") && !names_an_end(name) && stem != "hourending";
        // The day on which the clocks go back has 25 hours.
        let per_day =
            PERIODS_PER_DAY.into_iter().find(|&per_day| highest <= per_day + per_day / 24).ok_or_else(|| {
                Problem::new(format!("\"{name}\" runs to {highest}, so it does not number the hours of a day"))
                    .with_help(IGNORE_TIMES)
            })?;
        let from_one = lowest >= 1
            && (highest >= 24 || !is_clock_hour)
            && !(per_day == 24 && is_clock_hour && times == Some(Stamping::Beginning));
        self.mark_ends = !from_one && times.map_or(names_an_end(name), |times| times == Stamping::Ending);
        if minutes.iter().all(|&minute| minute == minutes[0]) {
            minutes.fill(0);
        } else if stem == "hourending" && !minutes.contains(&0) {
            let first = minutes.iter().copied().min().unwrap_or(0);
            minutes.iter_mut().for_each(|minute| *minute -= first);
        }
        for ((row, count), minute) in rows.iter_mut().zip(counts).zip(minutes) {
            row.time.seconds = (count - i64::from(from_one)) * (DAY / per_day) + minute * 60;
        }
        self.are_numbered = true;
        self.counted_period = (per_day > 24 || highest > 24).then_some(DAY / per_day);
        Ok(())
    }

    /// A typical year takes each month from another year. It is read as one year.
    fn fold_typical_year(&mut self, calls_itself_one: bool) {
        let rows = &mut self.rows;
        let mut years: BTreeMap<u32, BTreeMap<i32, usize>> = BTreeMap::new();
        for day in rows.chunk_by(|a, b| a.date == b.date) {
            *years.entry(day[0].date.month()).or_default().entry(day[0].date.year()).or_default() += day.len();
        }
        // The midnight that ends a month may be dated in the next.
        let main_years = |counts: &BTreeMap<i32, usize>| {
            counts
                .iter()
                .filter(|&(_, &count)| count > 1 || counts.len() == 1)
                .map(|(&year, _)| year)
                .collect::<Vec<_>>()
        };
        let months: Vec<Vec<i32>> = years.values().map(main_years).collect();
        let (first, last) = rows
            .iter()
            .fold((NaiveDate::MAX, NaiveDate::MIN), |(first, last), row| (first.min(row.date), last.max(row.date)));
        let year_changes = months.windows(2).filter(|pair| pair[0] != pair[1]).count();
        if months.iter().any(|years| years.len() != 1) {
            return;
        }
        if year_changes == 0 || (last - first).num_days() <= 366 {
            if calls_itself_one && self.cycle == Cycle::None {
                self.cycle = Cycle::Year;
            }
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
        self.cycle = Cycle::Year;
    }
}

fn whole(row: &Row, column: usize) -> Result<i64, Problem> {
    let text = row.cell(column);
    let value =
        text.parse().or_else(|_| text.replace(',', ".").parse::<f64>()).ok().filter(|value| (0.0..1e5).contains(value));
    value.map(|value| value as i64).ok_or_else(|| not_a(row, column, "part of a date").with_help("mend the cell"))
}

fn not_a(row: &Row, column: usize, what: &str) -> Problem {
    Problem::new(format!("\"{}\" is not a {what}", row.cell(column).chars().take(60).collect::<String>()))
        .on_line(row.line)
}

/// Taking rows in order is offered only where no two share a time, as they would in a long table.
fn unreadable(layout: &Layout, row: &Row, column: usize, what: &str) -> Problem {
    let is_time = |&at: &usize| at == column || matches!(layout.classes[at], Class::Date | Class::TimeOfDay);
    let timing: Vec<usize> = (0..layout.columns.len()).filter(is_time).collect();
    let distinct: HashSet<Vec<&str>> =
        layout.body.iter().map(|row| timing.iter().map(|&at| row.cell(at)).collect()).collect();
    not_a(row, column, what).with_help(if distinct.len() * 10 >= layout.body.len() * 9 {
        format!("mend the cell, or name another column in `time_column`; {IGNORE_TIMES}")
    } else {
        "mend the cell, or name another column in `time_column`".to_owned()
    })
}

/// Also says whether the order of day and month is only a guess.
pub(super) fn dates(layout: &Layout, column: usize, order: Option<DateOrder>) -> Result<(Vec<RowTime>, bool), Problem> {
    let parse =
        |text| Stamp::parse(text).or_else(|| Stamp::serial(text).filter(|_| layout.classes[column] == Class::Number));
    // A long table has each time many times over.
    let mut stamps: Vec<Stamp> = Vec::with_capacity(layout.body.len());
    for run in layout.body.chunk_by(|a, b| a.cell(column) == b.cell(column)) {
        let stamp = parse(run[0].cell(column)).ok_or_else(|| unreadable(layout, &run[0], column, "date"))?;
        stamps.extend(std::iter::repeat_n(stamp, run.len()));
    }
    let read = |order| {
        let each = |(stamp, row): (&Stamp, &Row)| {
            let date = stamp.date(order).ok_or_else(|| {
                not_a(row, column, "date in the order of the rest").with_help("mend the cell, or set `date_order`")
            })?;
            Ok(RowTime { line: row.line, date, time: stamp.time.unwrap_or_default() })
        };
        stamps.iter().zip(&layout.body).map(each).collect::<Result<Vec<_>, Problem>>()
    };
    let name = layout.columns[column].name.to_lowercase();
    let hinted = name
        .find("dd")
        .zip(name.find("mm"))
        .map(|(day, month)| if day < month { DateOrder::DayFirst } else { DateOrder::MonthFirst });
    let is_plain = !stamps.iter().any(|stamp| stamp.either_order);
    if let Some(order) = order.or(hinted).or(is_plain.then_some(DateOrder::DayFirst)) {
        return Ok((read(order)?, false));
    }
    let (day_first, month_first) = match (read(DateOrder::DayFirst), read(DateOrder::MonthFirst)) {
        (Ok(day_first), Ok(month_first)) => (day_first, month_first),
        (day_first, month_first) => return Ok((day_first.or(month_first)?, false)),
    };
    let days = |rows: &[RowTime]| {
        rows.iter()
            .map(|row| row.date)
            .max()
            .zip(rows.iter().map(|row| row.date).min())
            .map(|(last, first)| last - first)
    };
    let several_to_a_day = day_first.windows(2).any(|pair| pair[0].date == pair[1].date);
    let dotted = layout.body[0].cell(column).split(' ').next().is_some_and(|date| date.contains('.'));
    if dotted || days(&day_first) == days(&month_first) {
        let is_guess = !dotted && day_first[0].date != month_first[0].date;
        Ok((day_first, is_guess))
    } else if several_to_a_day {
        // Read the wrong way, consecutive days lie a month apart.
        Ok((if days(&day_first) < days(&month_first) { day_first } else { month_first }, false))
    } else {
        Err(Problem::new("these dates can be read with the day first or with the month first")
            .on_line(layout.body[0].line)
            .with_help("set `date_order` to \"day-first\" or \"month-first\""))
    }
}
