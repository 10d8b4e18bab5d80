//! Time zones, from the IANA database. It is built into the program, so that every machine reads a file alike.
//!
//! An instant is in seconds since 1970 in UTC. A wall time is what a local clock shows, counted in the same way.

use std::fmt;

use chrono::Datelike;
use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

pub const HOUR: i64 = 3_600;
pub const DAY: i64 = 24 * HOUR;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Zone {
    name: String,
    rules: TimeZone,
}

/// The instants at which a zone's clocks show one wall time.
pub enum Occurrence {
    Once(i64),
    /// The clocks went back over it.
    Twice(i64, i64),
    /// The clocks went forward over it. Holds the instant at which it would have come.
    Skipped(i64),
}

impl Zone {
    /// `offset` is in seconds ahead of UTC.
    pub fn fixed(offset: i64) -> Self {
        let (sign, minutes) = (if offset < 0 { '-' } else { '+' }, offset.abs() / 60);
        let name = if offset == 0 { "UTC".into() } else { format!("UTC{sign}{:02}:{:02}", minutes / 60, minutes % 60) };
        Self { name, rules: TimeZone::fixed(Offset::from_seconds(offset as i32).unwrap_or(Offset::UTC)) }
    }

    /// An IANA name, or an offset such as `-05:00`, `+1` or `UTC+05:30`.
    pub fn parse(text: &str) -> Option<Self> {
        let upper = text.trim().to_uppercase();
        let offset = upper.trim_start_matches("UTC").trim_start_matches("GMT").trim();
        if offset == "Z" || (offset.is_empty() && !upper.is_empty()) {
            return Some(Self::fixed(0));
        }
        parse_offset(offset).map(Self::fixed).or_else(|| {
            let rules = TimeZone::get(text.trim()).ok()?;
            Some(Self { name: rules.iana_name()?.to_owned(), rules })
        })
    }

    /// Like [`Self::parse`], with a message for the user.
    pub fn typed(text: &str) -> Result<Self, String> {
        Self::parse(text).ok_or_else(|| {
            let names: Vec<String> = jiff::tz::db().available().map(|name| name.to_string()).collect();
            let city = format!("/{}", text.rsplit('/').next().unwrap_or_default().replace(' ', "_").to_lowercase());
            let by_city = names.iter().map(String::as_str).find(|name| name.to_lowercase().ends_with(&city));
            match by_city.or_else(|| crate::error::nearest(text, names.iter().map(String::as_str))) {
                Some(name) if name.contains('/') => format!("did you mean \"{name}\"?"),
                _ => "give an IANA name such as \"America/New_York\", or an offset such as \"-05:00\"".into(),
            }
        })
    }

    /// How far its clocks are ahead of UTC at `instant`.
    pub fn offset(&self, instant: i64) -> i64 {
        i64::from(self.rules.to_offset(timestamp(instant)).seconds())
    }

    /// The offset without daylight saving, in the year of `instant`.
    pub fn standard_offset(&self, instant: i64) -> i64 {
        let january = instant - i64::from(calendar(instant).ordinal0()) * DAY + 14 * DAY;
        self.offset(january).min(self.offset(january + 182 * DAY))
    }

    /// What it calls its time at `instant`, such as `CST`.
    pub fn abbreviation(&self, instant: i64) -> String {
        self.rules.to_offset_info(timestamp(instant)).abbreviation().to_owned()
    }

    pub fn wall(&self, instant: i64) -> i64 {
        instant + self.offset(instant)
    }

    pub fn occurrence(&self, wall: i64) -> Occurrence {
        let less = |offset: Offset| wall - i64::from(offset.seconds());
        match self.rules.to_ambiguous_timestamp(Offset::UTC.to_datetime(timestamp(wall))).offset() {
            AmbiguousOffset::Unambiguous { offset } => Occurrence::Once(less(offset)),
            AmbiguousOffset::Fold { before, after } => Occurrence::Twice(less(before), less(after)),
            AmbiguousOffset::Gap { before, .. } => Occurrence::Skipped(less(before)),
        }
    }

    /// The first instant at which its clocks show `wall`, or would have.
    pub fn instant(&self, wall: i64) -> i64 {
        let (Occurrence::Once(instant) | Occurrence::Twice(instant, _) | Occurrence::Skipped(instant)) =
            self.occurrence(wall);
        instant
    }
}

impl std::hash::Hash for Zone {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.name)
    }
}

fn timestamp(seconds: i64) -> Timestamp {
    Timestamp::from_second(seconds).unwrap_or(Timestamp::UNIX_EPOCH)
}

/// `-5`, `+5.5`, `+0530` or `-05:00`, in seconds.
pub fn parse_offset(text: &str) -> Option<i64> {
    let (sign, digits) = text.strip_prefix(['-', '−']).map_or((1, text.trim_start_matches('+')), |digits| (-1, digits));
    let digits = digits.trim();
    if !digits.bytes().all(|byte| byte.is_ascii_digit() || b":.".contains(&byte)) {
        return None;
    }
    let glued = (digits.len() == 4 && !digits.contains('.')).then(|| digits.split_at(2));
    let (hours, minutes) = digits.split_once(':').or(glued).unwrap_or((digits, "0"));
    let minutes =
        60.0 * hours.parse::<f64>().ok()? + f64::from(minutes.parse::<u8>().ok().filter(|&count| count < 60)?);
    (minutes <= 14.0 * 60.0 && minutes % 15.0 == 0.0).then(|| sign * 60 * minutes as i64)
}

pub fn midnight(date: chrono::NaiveDate) -> i64 {
    date.and_time(chrono::NaiveTime::MIN).and_utc().timestamp()
}

pub fn calendar(seconds: i64) -> chrono::NaiveDateTime {
    chrono::DateTime::from_timestamp(seconds, 0).unwrap_or_default().naive_utc()
}

/// `2021-07-01 06:00`, with the seconds only if there are any.
pub fn written(wall: i64) -> String {
    calendar(wall).format(if wall % 60 == 0 { "%Y-%m-%d %H:%M" } else { "%Y-%m-%d %H:%M:%S" }).to_string()
}
