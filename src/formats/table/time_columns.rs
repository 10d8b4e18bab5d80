//! Finds the columns that date a table's rows.

use std::collections::HashSet;

use super::cells::Row;
use super::classes::Class;
use super::columns::{Column, has_word};
use super::header::Layout;
use super::stamps::{self, Stamp};
use super::stated_zone::is_zone_word;
use super::words::words;
use crate::error::Problem;

const DATE_NAMES: &str = "date datetime time timestamp datum zeit messdatum fecha datetimeutc yyyymmdd epoch unixtime";
const HOUR_NAMES: &str = "hour hr hh stunde hourending hrend he hourbeginning period settlementperiod interval";
/// These number the hours, or give the time as `0030`, only beside a date.
const TIME_NAMES: &str = "time hhmm hrmn uhrzeit zeit hora heure uur deliveryhour tradinghour tradingperiod oprhr";
/// The rows that are looked at to tell one column of times from another.
const JUDGED_ROWS: usize = 400;

#[derive(Clone, Default)]
pub struct TimeColumns {
    pub date: Option<usize>,
    /// Named as dates and full of digits, but in no spelling that is known.
    pub unread: Option<usize>,
    pub year: Option<usize>,
    pub month: Option<usize>,
    pub day: Option<usize>,
    pub day_of_year: Option<usize>,
    pub time: Option<usize>,
    /// Numbers the hours, or the periods, of a day.
    pub hour: Option<usize>,
    pub minute: Option<usize>,
}

/// Whether the column has one of `names`, with or without a zone after it.
fn is_called(column: &Column, names: &str) -> bool {
    let mut without_zone = words(&column.name);
    let has_zone = without_zone.len() > 1 && without_zone.pop_if(|word| is_zone_word(word)).is_some();
    names.split(' ').any(|name| name == column.stem || (has_zone && name == without_zone.concat()))
}

/// AEMO's settlement date is the end of its interval.
pub fn names_an_end(name: &str) -> bool {
    name.to_lowercase()
        .split(|c: char| !c.is_alphabetic())
        .any(|word| ["end", "ending", "ende", "endtime", "hourending", "he", "settlementdate"].contains(&word))
}

fn judged(layout: &Layout) -> &[Row] {
    &layout.body[..layout.body.len().min(JUDGED_ROWS)]
}

fn is_date_alone(layout: &Layout, column: usize) -> bool {
    layout.body.iter().take(3).all(|row| Stamp::parse(row.cell(column)).is_some_and(|stamp| stamp.time.is_none()))
}

/// Whether no two rows agree in all of `columns`.
fn tell_rows_apart(layout: &Layout, columns: &[usize]) -> bool {
    let mut seen = HashSet::new();
    let cells = |row| columns.iter().map(|&at| Row::cell(row, at)).collect::<Vec<_>>();
    layout.body.len() > 2 && layout.body.iter().all(|row| seen.insert(cells(row)))
}

/// Whether the time of day in `column` differs from row to row.
fn varies(layout: &Layout, column: usize) -> bool {
    let time = |row: &Row| match Stamp::parse(row.cell(column)) {
        Some(stamp) => Ok(stamp.time.map(|time| time.seconds)),
        None => Err(row.cell(column).to_owned()),
    };
    judged(layout).iter().any(|row| time(row) != time(&layout.body[0]))
}

/// Of several columns of one class, the likeliest to say when a row applies.
fn likeliest(layout: &Layout, class: Class) -> Option<usize> {
    const EVENTS: &str = "sunrise sunset created creation issue issued publish published updated modified run";
    let all: Vec<usize> = (0..layout.columns.len()).filter(|&at| layout.classes[at] == class).take(50).collect();
    let distinct = |at: usize| judged(layout).iter().map(|row| row.cell(at)).collect::<HashSet<_>>().len();
    let most_distinct = all.iter().map(|&at| distinct(at)).max()?;
    // Where each row is a day, its other times are things that happened on it, such as the peak.
    let days = all.iter().copied().find(|&at| is_date_alone(layout, at) && tell_rows_apart(layout, &[at]));
    let drawbacks = |&at: &usize| {
        let name = layout.columns[at].name.to_lowercase();
        let names_event = has_word(&layout.columns[at].name, EVENTS);
        let is_event = names_event || (days.is_some() && varies(layout, at));
        let is_utc = name.contains("utc") || name.contains("gmt");
        (
            is_event,
            is_date_alone(layout, at),
            2 * distinct(at) <= most_distinct && most_distinct > 3,
            is_utc,
            names_an_end(&name),
        )
    };
    all.into_iter().min_by_key(drawbacks)
}

/// Whether a column of numbers holds dates: `20210701`, Unix times, or a spreadsheet's day numbers.
fn holds_dates(layout: &Layout, at: usize) -> bool {
    let first = || layout.body.iter().take(5).map(|row| row.cell(at));
    // Whole numbers of this size under `time` could as well count hours or seconds.
    let counts_days = layout.columns[at].stem.starts_with("dat") || first().any(|text| text.contains(['.', ',']));
    first().all(|text| Stamp::parse(text).is_some() || (counts_days && Stamp::serial(text).is_some()))
}

/// Whether a column of numbers holds times of day, as `0030` or `2330`, and does not count hours or periods.
fn holds_hhmm(layout: &Layout, at: usize, is_dated: bool) -> bool {
    let texts = || layout.body.iter().map(|row| row.cell(at));
    let is_padded = texts().all(|text| text.len() == 4) && texts().any(|text| text.starts_with('0'));
    texts().all(|text| stamps::parse_hhmm(text).is_some())
        && (is_padded || (is_dated && texts().any(|text| text.len() > 2)))
}

impl TimeColumns {
    /// `chosen` is the `time_column` key.
    pub fn find(layout: &Layout, chosen: Option<&str>) -> Result<Self, Problem> {
        let columns = || 0..layout.columns.len();
        let numbered_after = |first: usize, names: &str| {
            columns()
                .skip(first)
                .find(|&at| layout.classes[at] == Class::Number && is_called(&layout.columns[at], names))
        };
        let numbered = |names: &str| numbered_after(0, names);
        let unread = columns().find(|&at| {
            let digits = |row: &Row| row.cell(at).chars().filter(char::is_ascii_digit).count();
            layout.classes[at] == Class::Text
                && is_called(&layout.columns[at], DATE_NAMES)
                && layout.body.first().map(digits) >= Some(4)
        });
        let year = numbered("year yr yyyy jahr yy vuosi año ano année annee jaar");
        // Such short names are taken for parts of a date only beside its other parts.
        let next_to =
            |before: Option<usize>, names| numbered_after(before? + 1, names).filter(|at| Some(at - 1) == before);
        let up_to = |most: u8| {
            move |&at: &usize| {
                judged(layout).iter().all(|row| row.cell(at).parse().is_ok_and(|part: u8| (1..=most).contains(&part)))
            }
        };
        let short_month = numbered("m mm mon mnth kk mes mois maand").filter(up_to(12));
        let short_day = numbered("d dd da pv dia día jour dag").filter(up_to(31));
        let (month, day) = (numbered("month mo monat"), numbered("day dy tag"));
        let (month, day) = match year.and(month.or(short_month).zip(day.or(short_day))) {
            Some((month, day)) => (Some(month), Some(day)),
            None => (month, day),
        };
        let mut found = Self {
            date: likeliest(layout, Class::Date).or(numbered(DATE_NAMES).filter(|&at| holds_dates(layout, at))),
            unread,
            year,
            month,
            day,
            day_of_year: numbered("doy dayofyear").filter(|_| year.is_some() && month.is_none()),
            time: likeliest(layout, Class::TimeOfDay),
            hour: numbered(HOUR_NAMES).or(next_to(day, "h")),
            minute: numbered("minute min minuteending"),
        };
        found.minute = found.minute.or(next_to(found.hour, "mm mi mn"));
        if let Some(name) = chosen {
            found.choose(layout, layout.column_named(name, "time_column")?);
        }
        found.settle_time_of_day(layout, numbered(TIME_NAMES), chosen.is_some());
        Ok(found)
    }

    fn choose(&mut self, layout: &Layout, at: usize) {
        match layout.classes[at] {
            Class::Date => self.date = Some(at),
            Class::Number if holds_dates(layout, at) => self.date = Some(at),
            Class::Number => (self.time, self.hour) = (None, Some(at)),
            Class::TimeOfDay => self.time = Some(at),
            Class::Text | Class::Gap => *self = Self { unread: Some(at), ..Self::default() },
        }
    }

    fn settle_time_of_day(&mut self, layout: &Layout, named_time: Option<usize>, is_chosen: bool) {
        let dating: Vec<usize> = match self.date {
            Some(date) => vec![date],
            None if self.day.and(self.month).or(self.day_of_year).is_none() => Vec::new(),
            None => [self.year, self.month, self.day, self.day_of_year].into_iter().flatten().collect(),
        };
        let lacks_time = self.date.is_none_or(|date| is_date_alone(layout, date));
        let named_time = named_time.filter(|&at| Some(at) != self.date && lacks_time);
        let hhmm = [self.hour, named_time].into_iter().flatten().find(|&at| holds_hhmm(layout, at, !dating.is_empty()));
        if self.time.is_none() && hhmm.is_some() {
            (self.time, self.hour) = (hhmm, None);
        } else if !dating.is_empty() && self.time.is_none() {
            self.hour = self.hour.or(named_time);
        }
        let of_day = self.time.or(self.hour).filter(|_| !is_chosen && !dating.is_empty() && lacks_time);
        if of_day.is_some_and(|at| tell_rows_apart(layout, &dating) && varies(layout, at)) {
            (self.time, self.hour, self.minute) = (None, None, None);
        }
    }

    pub fn indices(&self) -> Vec<usize> {
        let all = [self.date, self.year, self.month, self.day, self.day_of_year, self.time, self.hour, self.minute];
        all.into_iter().flatten().collect()
    }

    pub fn has_dates(&self) -> bool {
        self.date.or(self.month.and(self.day)).or(self.day_of_year).is_some()
    }

    /// Whether the rows have times of day, beside any dates.
    pub fn has_times_of_day(&self, layout: &Layout) -> bool {
        self.time.or(self.hour).is_some() || self.date.is_some_and(|date| varies(layout, date))
    }
}
