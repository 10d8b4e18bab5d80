//! Finds the columns that date a table's rows, and reads them.

use chrono::NaiveDate;

use super::Dialect;
use super::cells::Row;
use super::header::{Class, Layout};
use super::stamps::{self, DAY, DateOrder, HOUR, Stamp, Time};
use crate::error::Problem;

/// What a row's time marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stamping {
    Beginning,
    Ending,
    /// Rows are taken in the file's order, one to a step.
    Ignore,
}

/// One time for each row, as written.
pub struct Stamps {
    pub rows: Vec<RowTime>,
    pub mark_ends: bool,
}

#[derive(Clone, Copy)]
pub struct RowTime {
    pub line: usize,
    pub date: NaiveDate,
    pub time: Time,
}

/// What a column of dates is called.
const DATE_NAMES: [&str; 12] = [
    "date",
    "datetime",
    "time",
    "timestamp",
    "datum",
    "zeit",
    "messdatum",
    "fecha",
    "datetimeutc",
    "yyyymmdd",
    "epoch",
    "unixtime",
];

#[derive(Default)]
pub struct TimeColumns {
    date: Option<usize>,
    /// Named as dates and full of digits, but in no spelling that is known.
    unread: Option<usize>,
    year: Option<usize>,
    month: Option<usize>,
    day: Option<usize>,
    time: Option<usize>,
    /// Numbers the hours, or the periods, of a day.
    hour: Option<usize>,
    minute: Option<usize>,
}

impl TimeColumns {
    pub fn find(layout: &Layout) -> Self {
        let columns = || 0..layout.columns.len();
        let numbered = |names: &[&str]| {
            columns()
                .find(|&at| layout.classes[at] == Class::Number && names.contains(&layout.columns[at].stem.as_str()))
        };
        // Of several, one that holds a time of day, then local time, then an interval's start.
        let drawbacks = |&at: &usize| {
            let name = layout.columns[at].name.to_lowercase();
            let is_date_alone = layout
                .body
                .iter()
                .take(3)
                .all(|row| Stamp::parse(row.cell(at)).is_some_and(|stamp| stamp.time.is_none()));
            (is_date_alone, name.contains("utc") || name.contains("gmt"), names_an_end(&name))
        };
        let of_class = |class| columns().filter(|&at| layout.classes[at] == class).min_by_key(drawbacks);
        let numeric_date = numbered(&DATE_NAMES).filter(|&at| {
            let first = || layout.body.iter().take(5).map(|row| row.cell(at));
            // Whole numbers of this size under `time` could as well count hours or seconds.
            let counts_days =
                layout.columns[at].stem.starts_with("dat") || first().any(|text| text.contains(['.', ',']));
            first().all(|text| Stamp::parse(text).is_some() || (counts_days && Stamp::serial(text).is_some()))
        });
        let unread = columns().find(|&at| {
            let digits = |row: &&Row| row.cell(at).chars().filter(char::is_ascii_digit).count();
            layout.classes[at] == Class::Text
                && DATE_NAMES.contains(&layout.columns[at].stem.as_str())
                && layout.body.first().map(digits) >= Some(4)
        });
        Self {
            date: of_class(Class::Date).or(numeric_date),
            unread,
            year: numbered(&["year", "yr", "yyyy", "jahr"]),
            month: numbered(&["month", "mo", "monat"]),
            day: numbered(&["day", "dy", "tag"]),
            time: of_class(Class::TimeOfDay),
            hour: numbered(&[
                "hour",
                "hr",
                "hh",
                "stunde",
                "hourending",
                "hrend",
                "he",
                "hourbeginning",
                "period",
                "settlementperiod",
                "interval",
            ]),
            minute: numbered(&["minute", "min", "minuteending"]),
        }
    }

    pub fn indices(&self) -> Vec<usize> {
        [self.date, self.year, self.month, self.day, self.time, self.hour, self.minute].into_iter().flatten().collect()
    }

    /// `None` where the rows carry no dates.
    pub fn read(&self, layout: &Layout, dialect: &Dialect) -> Result<Option<Stamps>, Problem> {
        if dialect.times == Some(Stamping::Ignore) || layout.body.len() < 2 {
            return Ok(None);
        }
        let mut rows = match (self.date, self.month.zip(self.day)) {
            (Some(column), _) => dates(layout, column, dialect.date_order)?,
            (None, Some((month, day))) => {
                layout.body.iter().map(|row| self.date_in_parts(row, month, day)).collect::<Result<_, _>>()?
            }
            (None, None) if let Some(column) = self.unread => {
                return Err(unreadable(layout.body[0], column, "date in a known spelling, such as 2021-07-01 13:00"));
            }
            (None, None) if self.is_one_day(layout) => layout
                .body
                .iter()
                .map(|row| RowTime { line: row.line, date: NaiveDate::default(), time: Time::default() })
                .collect(),
            (None, None) => return Ok(None),
        };
        let mut naming = self.date;
        let dates_have_times = rows.iter().any(|row| row.time.seconds != 0);
        match (self.time, self.hour) {
            _ if dates_have_times => {}
            (Some(column), _) => {
                naming = Some(column);
                for (stamp, row) in rows.iter_mut().zip(&layout.body) {
                    stamp.time = stamps::parse_time(row.cell(column)).ok_or_else(|| unreadable(row, column, "time"))?;
                }
            }
            (None, Some(column)) => {
                self.number_the_day(layout, column, &mut rows)?;
                return Ok(Some(Stamps { rows, mark_ends: false }));
            }
            (None, None) => {}
        }
        let name = naming.map(|at| layout.columns[at].name.to_lowercase()).unwrap_or_default();
        let has_midnight_at_end = rows.iter().any(|row| row.time.seconds == DAY);
        let mark_ends =
            dialect.times.map_or(names_an_end(&name) || has_midnight_at_end, |times| times == Stamping::Ending);
        Ok(Some(Stamps { rows, mark_ends }))
    }

    /// Whether the rows have times of day and no dates, and no time comes twice.
    fn is_one_day(&self, layout: &Layout) -> bool {
        let mut seen = std::collections::HashSet::new();
        self.time.is_some_and(|column| layout.body.iter().all(|row| seen.insert(row.cell(column))))
    }

    fn date_in_parts(&self, row: &Row, month: usize, day: usize) -> Result<RowTime, Problem> {
        // A leap year has every date; a file without 29 February has it closed up later.
        let year = self.year.map_or(Ok(2000), |column| whole(row, column))?;
        let (month, day) = (whole(row, month)?, whole(row, day)?);
        let date = NaiveDate::from_ymd_opt(year as i32, month as u32, day as u32)
            .ok_or_else(|| Problem::new(format!("{year}-{month:02}-{day:02} is not a date")).on_line(row.line))?;
        Ok(RowTime { line: row.line, date, time: Time::default() })
    }

    /// Hours or periods counted from 0 or from 1. Either way, the row's time becomes its interval's start.
    fn number_the_day(&self, layout: &Layout, column: usize, rows: &mut [RowTime]) -> Result<(), Problem> {
        let numbers = |column| layout.body.iter().map(|row| whole(row, column)).collect::<Result<Vec<i64>, _>>();
        let counts = numbers(column)?;
        let mut minutes = self.minute.map_or_else(|| Ok(vec![0; rows.len()]), numbers)?;
        let stem = layout.columns[column].stem.as_str();
        let (lowest, highest) =
            counts.iter().fold((i64::MAX, 0), |(low, high), &count| (low.min(count), high.max(count)));
        let from_one =
            lowest >= 1 && (highest >= 24 || !["hour", "hr", "hh", "stunde", "hourbeginning"].contains(&stem));
        if minutes.iter().all(|&minute| minute == minutes[0]) {
            minutes.fill(0);
        } else if stem == "hourending" && !minutes.contains(&0) {
            let first = minutes.iter().copied().min().unwrap_or(0);
            minutes.iter_mut().for_each(|minute| *minute -= first);
        }
        // The day on which the clocks go back has 25 hours.
        let per_day =
            [24, 48, 96, 144, 288].into_iter().find(|&per_day| highest <= per_day + per_day / 24).ok_or_else(|| {
                Problem::new(format!(
                    "\"{}\" runs to {highest}, so it does not number the hours of a day",
                    layout.columns[column].name
                ))
                .with_help("set `times` to \"ignore\" to take the rows in order")
            })?;
        for ((row, count), minute) in rows.iter_mut().zip(counts).zip(minutes) {
            row.time.seconds = (count - i64::from(from_one)) * (DAY / per_day) + minute * 60;
        }
        if per_day > 24 || highest > 24 {
            count_on_through_clock_changes(rows, DAY / per_day);
        }
        Ok(())
    }
}

/// AEMO's settlement date is the end of its interval.
fn names_an_end(name: &str) -> bool {
    name.split(|c: char| !c.is_alphabetic())
        .any(|word| ["end", "ending", "ende", "endtime", "hourending", "he", "settlementdate"].contains(&word))
}

/// Where periods are counted from midnight, a day of 23 or 25 hours moves the days after it.
fn count_on_through_clock_changes(rows: &mut [RowTime], period: i64) {
    rows.iter_mut().for_each(|row| row.time.offset = Some(0));
    // Some number the short day by the clock, and skip an hour's periods.
    for day in rows.chunk_by_mut(|a, b| a.date == b.date).filter(|day| {
        day.len() as i64 * period == DAY - HOUR && super::clock::is_changeover(stamps::midnight(day[0].date), true)
    }) {
        day.iter_mut().zip(0..).for_each(|(row, at)| row.time.seconds = at * period);
    }
    let mut lengths = std::collections::BTreeMap::new();
    for row in rows.iter() {
        let length = lengths.entry(row.date).or_insert(0);
        *length = (row.time.seconds + period).max(*length);
    }
    let mut offset = 0;
    for (date, length) in &mut lengths {
        let changes = chrono::Datelike::weekday(date) == chrono::Weekday::Sun && (*length - DAY).abs() == HOUR;
        let next = offset + if changes { DAY - *length } else { 0 };
        (*length, offset) = (offset, next);
    }
    rows.iter_mut().for_each(|row| row.time.offset = Some(lengths[&row.date]));
}

fn whole(row: &Row, column: usize) -> Result<i64, Problem> {
    let value = row.cell(column).replace(',', ".").parse::<f64>().ok().filter(|value| (0.0..1e5).contains(value));
    value.map(|value| value as i64).ok_or_else(|| unreadable(row, column, "part of a date"))
}

fn unreadable(row: &Row, column: usize, what: &str) -> Problem {
    Problem::new(format!("\"{}\" is not a {what}", row.cell(column).chars().take(60).collect::<String>()))
        .on_line(row.line)
        .with_help("mend the cell, or set `times` to \"ignore\" to take the rows in order")
}

fn dates(layout: &Layout, column: usize, order: Option<DateOrder>) -> Result<Vec<RowTime>, Problem> {
    let parse =
        |text| Stamp::parse(text).or_else(|| Stamp::serial(text).filter(|_| layout.classes[column] == Class::Number));
    let stamps: Vec<Stamp> = layout
        .body
        .iter()
        .map(|row| parse(row.cell(column)).ok_or_else(|| unreadable(row, column, "date")))
        .collect::<Result<_, _>>()?;
    let read = |order| {
        let each = |(stamp, row): (&Stamp, &&Row)| {
            let date = stamp.date(order).ok_or_else(|| unreadable(row, column, "date in the order of the rest"))?;
            Ok(RowTime { line: row.line, date, time: stamp.time.unwrap_or_default() })
        };
        stamps.iter().zip(&layout.body).map(each).collect::<Result<Vec<_>, Problem>>()
    };
    let name = layout.columns[column].name.to_lowercase();
    let hinted = name
        .find("dd")
        .zip(name.find("mm"))
        .map(|(day, month)| if day < month { DateOrder::DayFirst } else { DateOrder::MonthFirst });
    if let Some(order) = order.or(hinted) {
        return read(order);
    }
    let (day_first, month_first) = match (read(DateOrder::DayFirst), read(DateOrder::MonthFirst)) {
        (Ok(day_first), Ok(month_first)) => (day_first, month_first),
        (day_first, month_first) => return day_first.or(month_first),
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
        Ok(day_first)
    } else if several_to_a_day {
        // Read the wrong way, consecutive days lie a month apart.
        Ok(if days(&day_first) < days(&month_first) { day_first } else { month_first })
    } else {
        Err(Problem::new("these dates can be read with the day first or with the month first")
            .on_line(layout.body[0].line)
            .with_help("set `date_order` to \"day-first\" or \"month-first\""))
    }
}
