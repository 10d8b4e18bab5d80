//! Dates and times of day, in the spellings that exports use.

use chrono::{Datelike, NaiveDate};

use super::stated_zone::abbreviation_offset;
use crate::formats::zone::{DAY, HOUR, calendar, midnight};

/// Which comes first in `01/02/2021`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Time {
    /// Since midnight; `24:00` is a whole day.
    pub seconds: i64,
    /// Ahead of UTC, where the text says.
    pub offset: Option<i64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Stamp {
    pub year: i32,
    /// Month and day, unless `either_order`.
    pub parts: (u32, u32),
    pub either_order: bool,
    pub time: Option<Time>,
}

impl Stamp {
    pub fn parse(text: &str) -> Option<Self> {
        if !(6..=80).contains(&text.len()) {
            return None;
        }
        // Of an interval, `01.01.2022 00:00 - 01.01.2022 01:00`, the start is read.
        let text = text.split(" - ").next()?.trim();
        let iso_interval = text.split_once('/').filter(|(start, _)| start.contains('T') && start.contains(':'));
        let text = iso_interval.map_or(text, |(start, _)| start);
        Self::compact(text).or_else(|| Self::unix(text)).or_else(|| Self::separated(text)).filter(|stamp| {
            [DateOrder::DayFirst, DateOrder::MonthFirst].iter().any(|&order| stamp.date(order).is_some())
        })
    }

    /// `20180101`, `2018010113`, `20180101:1300`, `20180101T130000`.
    fn compact(text: &str) -> Option<Self> {
        let (date, rest) =
            text.split_at_checked(8).filter(|(date, _)| date.bytes().all(|byte| byte.is_ascii_digit()))?;
        let rest = rest.trim_start_matches([':', 'T', ' ', '_']);
        let digits = rest.trim_end_matches('Z');
        let zone = &rest[digits.len()..];
        let time = match digits.len() {
            0 => None,
            2 | 4 | 6 if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
                let padded = format!("{digits:0<6}");
                Some(parse_time(&format!("{}:{}:{}{zone}", &padded[..2], &padded[2..4], &padded[4..]))?)
            }
            _ => Some(parse_time(rest)?),
        };
        let year = date[..4].parse().ok().filter(|year| (1900..2200).contains(year))?;
        Some(Self { year, parts: (date[4..6].parse().ok()?, date[6..].parse().ok()?), either_order: false, time })
    }

    /// Seconds or milliseconds since 1970, from 2001 to 2030. Later ones would look like `YYYYMMDDHH`.
    fn unix(text: &str) -> Option<Self> {
        let seconds = text
            .parse::<i64>()
            .ok()
            .map(|count| if text.len() == 13 { count / 1000 } else { count })
            .filter(|seconds| (1_000_000_000..1_900_000_000).contains(seconds))?;
        Some(Self::at(seconds, Some(0)))
    }

    /// A spreadsheet's count of days, from 1954 to 2119, to the nearest minute.
    pub fn serial(text: &str) -> Option<Self> {
        const DAYS_TO_1970: f64 = 25_569.0;
        let days = text.replace(',', ".").parse().ok().filter(|days: &f64| (20_000.0..80_000.0).contains(days))?;
        Some(Self::at(60 * ((days - DAYS_TO_1970) * 1440.0).round() as i64, None))
    }

    fn at(seconds: i64, offset: Option<i64>) -> Self {
        let (date, time) = (calendar(seconds).date(), Some(Time { seconds: seconds.rem_euclid(DAY), offset }));
        Self { year: date.year(), parts: (date.month(), date.day()), either_order: false, time }
    }

    fn separated(text: &str) -> Option<Self> {
        let (mut numbers, mut month_name, mut rest) = (Vec::new(), None, text);
        while numbers.len() + usize::from(month_name.is_some()) < 3 {
            rest = rest.trim_start_matches(['-', '/', '.', ',', ' ']);
            let numeric = rest.chars().next()?.is_ascii_digit();
            let length = rest
                .find(|c: char| if numeric { !c.is_ascii_digit() } else { !c.is_alphabetic() })
                .unwrap_or(rest.len());
            let word;
            (word, rest) = rest.split_at(length);
            match (numeric, month(word)) {
                (true, _) => numbers.push((word.parse::<u32>().ok()?, word.len())),
                (false, Some(month)) if month_name.is_none() => month_name = Some(month),
                _ if is_filler(word) => {}
                _ => return None,
            }
        }
        let rest = rest.trim_start_matches(['T', ' ', ',', '_', '.']);
        // After a date, `13`, `1330`, `13.30` and `13h30` can only be times.
        let lenient = || {
            let in_digits = parse_hhmm(rest).filter(|_| rest.len() > 2);
            in_digits
                .or_else(|| parse_time(&format!("{rest}:00")))
                .or_else(|| parse_time(&rest.replacen(['.', 'h'], ":", 2)))
        };
        let time = if rest.is_empty() { None } else { Some(parse_time(rest).or_else(lenient)?) };
        let year = |(year, digits): (u32, usize)| match digits {
            4 => Some(year as i32),
            2 => Some(year as i32 + if year < 70 { 2000 } else { 1900 }),
            _ => None,
        };
        let (year, parts, either_order) = match (month_name, numbers.as_slice()) {
            (Some(month), &[first @ (_, 4), day] | &[day, first]) => (year(first)?, (month, day.0), false),
            (None, &[first @ (_, 4), month, day]) => (year(first)?, (month.0, day.0), false),
            (None, &[first, second, last]) => (year(last)?, (first.0, second.0), true),
            _ => return None,
        };
        Some(Self { year, parts, either_order, time })
    }

    pub fn date(&self, order: DateOrder) -> Option<NaiveDate> {
        let (first, second) = self.parts;
        let (month, day) =
            if self.either_order && order == DateOrder::DayFirst { (second, first) } else { (first, second) };
        NaiveDate::from_ymd_opt(self.year, month, day)
    }
}

fn month(word: &str) -> Option<u32> {
    const MONTHS: [&str; 12] =
        ["jan", "feb", "mar mär mrz", "apr", "may mai", "jun", "jul", "aug", "sep", "oct okt", "nov", "dec dez"];
    let word = word.to_lowercase();
    MONTHS.iter().position(|names| names.split(' ').any(|name| word.starts_with(name))).map(|at| at as u32 + 1)
}

/// A weekday, or the ending of `1st`.
fn is_filler(word: &str) -> bool {
    let word = word.to_lowercase();
    ["st", "nd", "rd", "th"].contains(&word.as_str())
        || ["mon", "tue", "wed", "thu", "fri", "sat", "sun"].iter().any(|day| word.starts_with(day))
}

/// `0030`, `30` and `2400`, where these are known to be times of day.
pub fn parse_hhmm(text: &str) -> Option<Time> {
    let number: i64 = text.parse().ok().filter(|_| text.len() <= 4 && !text.starts_with(['-', '+']))?;
    (number <= 2400 && number % 100 < 60)
        .then_some(Time { seconds: number / 100 * HOUR + number % 100 * 60, offset: None })
}

/// `13:00`, `1300 UTC`, `1:00:00 PM`, `24:00`, `02:00 DST`, `13:00:00.000+01:00`.
pub fn parse_time(text: &str) -> Option<Time> {
    let length = text.find(|c: char| !c.is_ascii_digit() && c != ':' && c != '.').unwrap_or(text.len());
    let (clock, mut rest) = (&text[..length], text[length..].trim().to_ascii_uppercase());
    if clock.len() == 4 && ["UTC", "Z"].contains(&rest.as_str()) && !clock.contains(':') {
        return parse_hhmm(clock).map(|time| Time { offset: Some(0), ..time });
    }
    let mut parts = clock.split(':');
    let mut hour: i64 = parts.next()?.parse().ok().filter(|hour| *hour <= 24)?;
    let half_day = ["AM", "PM"].iter().position(|half| rest.replace('.', "").starts_with(half));
    let minute: i64 = parts.next().or(half_day.map(|_| "0"))?.parse().ok().filter(|minute| *minute < 60)?;
    let second: f64 = parts.next().unwrap_or("0").parse().ok().filter(|second| *second < 61.0)?;
    if let Some(half) = half_day {
        hour = hour % 12 + 12 * half as i64;
        rest = rest.replace('.', "")[2..].trim().to_owned();
    }
    let zone = rest.trim_start_matches("UTC").trim_start_matches("GMT").trim_end_matches(" UTC");
    let offset = match zone.chars().next() {
        // `00:00 - 01:00` is an interval.
        Some('-') if zone.starts_with("- ") => None,
        Some(sign @ ('+' | '-')) => {
            let digits = zone[1..].replace(':', "");
            let value: i64 = digits.parse().ok().filter(|_| digits.len() <= 4)?;
            let seconds = if digits.len() <= 2 { value * HOUR } else { value / 100 * HOUR + value % 100 * 60 };
            Some(if sign == '-' { -seconds } else { seconds })
        }
        _ if zone.len() <= 8 && !zone.contains(|c: char| c.is_ascii_digit()) => abbreviation_offset(&rest),
        _ => return None,
    };
    Some(Time { seconds: hour * HOUR + minute * 60 + second.round() as i64, offset })
}

/// A date and time that the user typed.
#[derive(Clone, Copy)]
pub struct Moment {
    pub wall: i64,
    /// Ahead of UTC, where the text says.
    pub offset: Option<i64>,
}

/// A date, with or without a time, that cannot be read in two ways.
pub fn parse_moment(text: &str) -> Option<Moment> {
    let stamp = Stamp::parse(text).filter(|stamp| !stamp.either_order)?;
    let time = stamp.time.unwrap_or_default();
    Some(Moment { wall: midnight(stamp.date(DateOrder::MonthFirst)?) + time.seconds, offset: time.offset })
}
