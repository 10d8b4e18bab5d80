//! What the user has settled about a file. The rest is found from its content.

use super::numbers::Decimal;
use super::stamps::DateOrder;
use crate::formats::unit::Quantity;
use crate::formats::zone::Zone;

/// How a file is split into cells and numbers.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Dialect {
    pub encoding: Option<String>,
    pub separator: Option<u8>,
    pub decimal: Option<Decimal>,
    /// The header's line, counted from 1; 0 says that there is none.
    pub header_line: Option<usize>,
    pub sheet: Option<String>,
}

/// What a row's time marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stamping {
    Beginning,
    Ending,
    /// Rows are taken in the file's order, one to a step.
    Ignore,
}

/// How rows of one time are joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Combine {
    Sum,
    Mean,
}

/// Which rows to read, and how their times are written.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct RowChoice {
    /// The `where` key: a row is kept if each of these columns holds one of its values.
    pub filter: Vec<(String, Vec<String>)>,
    pub combine: Option<Combine>,
    pub time_column: Option<String>,
    pub date_order: Option<DateOrder>,
    pub times: Option<Stamping>,
    /// Overrides the zone that the file states.
    pub zone: Option<Zone>,
    /// Stands in if neither `zone` nor the file gives one.
    pub study_zone: Option<Zone>,
    /// Whether the study has `time.start`, for which a column of a day's hours is lined up too.
    pub study_has_start: bool,
    /// Whether each of the study's steps is a whole number of days.
    pub steps_are_days: bool,
}

/// Which column to read: by name, or else by what it measures.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Wanted {
    pub column: Option<String>,
    pub quantity: Option<Quantity>,
    /// To the millimetre, so that it can key a cache.
    pub height_mm: Option<u64>,
    /// Words and numbers that stand for a gap, beside the usual ones.
    pub missing: Vec<String>,
    pub rows: RowChoice,
}

impl Dialect {
    /// `word` gives the checked value of a scenario key, or of the flag of the same name.
    pub fn from_words<'a>(word: impl Fn(&str) -> Option<&'a str>, header_line: Option<usize>) -> Self {
        Self {
            encoding: word("encoding").map(str::to_owned),
            separator: word("separator").map(|mark| if mark == "tab" { b'\t' } else { mark.as_bytes()[0] }),
            decimal: word("decimal").map(|mark| if mark == "," { Decimal::Comma } else { Decimal::Point }),
            header_line,
            sheet: word("sheet").map(str::to_owned),
        }
    }
}

impl RowChoice {
    /// The keys that hold one word, as for [`Dialect::from_words`].
    pub fn from_words<'a>(word: impl Fn(&str) -> Option<&'a str>) -> Self {
        Self {
            combine: word("combine").map(|how| if how == "sum" { Combine::Sum } else { Combine::Mean }),
            time_column: word("time_column").map(str::to_owned),
            date_order: word("date_order")
                .map(|order| if order == "day-first" { DateOrder::DayFirst } else { DateOrder::MonthFirst }),
            times: word("times").map(|times| match times {
                "beginning" => Stamping::Beginning,
                "ending" => Stamping::Ending,
                _ => Stamping::Ignore,
            }),
            ..Self::default()
        }
    }
}

impl Wanted {
    pub fn at_height(self, height_m: Option<f64>) -> Self {
        Self { height_mm: height_m.map(millimetres), ..self }
    }
}

pub fn millimetres(metres: f64) -> u64 {
    (1000.0 * metres).round() as u64
}
