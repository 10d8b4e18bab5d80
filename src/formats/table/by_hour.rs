//! Turns a table with a row for each day and a column for each hour into one with a row for each hour.

use super::cells::Row;
use super::classes::Class;
use super::clock_changes::is_changeover;
use super::columns::Column;
use super::header::Layout;
use super::row_times::PERIODS_PER_DAY;
use super::stamps::{self, DateOrder, Stamp};
use super::time_columns::TimeColumns;
use super::words::words;
use crate::bounds;
use crate::formats::zone::{DAY, midnight};

/// The columns that hold a day's values.
pub struct DayColumns {
    first: usize,
    /// What each stands for, as a cell of `timing` would give it.
    labels: Vec<String>,
    /// The name of a column that would hold the labels.
    timing: &'static str,
    /// Of a day with no clock change.
    per_day: usize,
    /// Whether the names could as well number other things, such as 24 buses.
    is_bare: bool,
}

/// The number in `7`, `H07` or `Hour Ending 7`, and the letters round it.
fn numbered(name: &str) -> Option<(String, i64)> {
    const WORDS: &str = "h hh hr hour hours he hb hourending hourbeginning p sp period interval q t uur stunde hora \
                         kwh mwh kw mw";
    // `0-1` is the hour that begins at 0.
    let name = name.split(['(', '[']).next()?.trim().trim_end_matches(".0");
    let name =
        name.split_once('-').filter(|(start, _)| start.trim().parse::<u8>().is_ok()).map_or(name, |(start, _)| start);
    let digits = name.trim_matches(|c: char| !c.is_ascii_digit());
    let letters = words(name).concat();
    let number = digits.parse().ok().filter(|_| digits.len() <= 3)?;
    (letters.is_empty() || WORDS.split_whitespace().any(|word| word == letters)).then_some((letters, number))
}

/// The seconds from midnight of `00:30`, `0030`, `1 AM` or `00:00-00:30`.
fn clock_time(name: &str) -> Option<i64> {
    let start = name
        .split(['-', '–', '(', '['])
        .next()?
        .trim()
        .trim_start_matches(|c: char| c.is_alphabetic() || c == '_' || c == ' ');
    let in_digits = || stamps::parse_hhmm(start).filter(|_| start.len() == 4);
    stamps::parse_time(start).or_else(in_digits).map(|time| time.seconds)
}

/// The periods in a day, if `count` columns are a day's, with or without those of the hour that autumn adds.
fn per_day(count: usize) -> Option<usize> {
    PERIODS_PER_DAY
        .into_iter()
        .map(|periods| periods as usize)
        .find(|&periods| count == periods || count == periods + periods / 24)
}

/// Whether one of the row's cells is the date of a night on which clocks go forward.
fn is_spring(row: &Row) -> bool {
    let dates = row.texts().take(50).filter_map(Stamp::parse);
    let mut either_way =
        dates.flat_map(|stamp| [DateOrder::DayFirst, DateOrder::MonthFirst].map(|order| stamp.date(order))).flatten();
    either_way.any(|date| is_changeover(midnight(date), true))
}

/// Whether the rows are days, and the column `at` is one of about as many like-named ones as a day has hours.
pub fn may_be_one_hour(layout: &Layout, time_columns: &TimeColumns, at: usize) -> bool {
    let pattern = |column: &Column| column.name.contains(|c: char| c.is_ascii_digit()).then(|| words(&column.name));
    let Some(own) = pattern(&layout.columns[at]).filter(|_| time_columns.has_dates()) else { return false };
    let alike = layout.columns.iter().filter(|column| pattern(column).as_ref() == Some(&own)).count();
    matches!(alike, 23..=25 | 46..=50 | 92..=100) && !time_columns.has_times_of_day(layout)
}

impl DayColumns {
    pub fn find(layout: &Layout, time_columns: &TimeColumns) -> Option<Self> {
        let names: Vec<&str> =
            layout.columns.iter().map(|column| if column.unnamed { "" } else { &column.name }).collect();
        let found = (0..names.len().min(50))
            .find_map(|first| Self::by_number(&names, first).or_else(|| Self::by_time(&names, first)))?;
        let has_days = time_columns.has_dates() || layout.columns.iter().any(|column| column.stem == "day");
        (!time_columns.has_times_of_day(layout) && (has_days || !found.is_bare)).then_some(found)
    }

    fn by_number(names: &[&str], first: usize) -> Option<Self> {
        let (letters, from) = numbered(names[first]).filter(|(_, number)| *number <= 1)?;
        let follows =
            |(name, number): &(&&str, i64)| numbered(name).is_some_and(|found| found == (letters.clone(), *number));
        let labels: Vec<String> =
            names[first..].iter().zip(from..).take_while(follows).map(|(_, number)| number.to_string()).collect();
        let per_day = per_day(labels.len())?;
        let timing = match letters.as_str() {
            _ if per_day > 24 => "Period",
            "he" | "hourending" => "Hour Ending",
            _ => "Hour",
        };
        Some(Self { first, labels, timing, per_day, is_bare: !letters.starts_with('h') })
    }

    fn by_time(names: &[&str], first: usize) -> Option<Self> {
        let mut times: Vec<i64> = names[first..].iter().map_while(|name| clock_time(name)).collect();
        let per_day = per_day(times.len()).filter(|&periods| periods == times.len())?;
        let period = DAY / per_day as i64;
        // A day that runs from 00:30 to 00:00 is marked by its intervals' ends.
        if times[0] == period && times[per_day - 1] == 0 {
            times[per_day - 1] = DAY;
        }
        let labels = times.iter().map(|time| format!("{:02}:{:02}", time / 3600, time % 3600 / 60)).collect();
        let is_even = times.windows(2).all(|pair| pair[1] - pair[0] == period);
        is_even.then_some(Self { first, labels, timing: "Time", per_day, is_bare: false })
    }

    fn contains(&self, column: usize) -> bool {
        (self.first..self.first + self.labels.len()).contains(&column)
    }

    /// The table with a row for each of these cells, whose last column holds the values. `None` if it would be past
    /// the limit on rows.
    pub fn unfold(&self, layout: &Layout, is_dated: bool) -> Option<Layout> {
        // Of the rest, a day's total or peak is of no more use.
        let kept: Vec<usize> = (0..layout.columns.len())
            .filter(|&at| !self.contains(at) && (at < self.first || layout.classes[at] != Class::Number))
            .take(20)
            .collect();
        if layout.body.len() * self.labels.len() > bounds::TABLE_ROWS {
            return None;
        }
        let mut body = Vec::new();
        for (day, row) in layout.body.iter().enumerate() {
            // An empty cell is left out, as it may be an hour that the day did not have. The times then show any gap.
            let keeps_gaps = day == 0 || day + 1 == layout.body.len() || !is_dated;
            let is_zero = |at: &usize| row.cell(self.first + at).parse() == Ok(0.0);
            // A table with room for autumn's extra hour may fill that, and spring's lost one, with 0.
            let has_room = self.labels.len() > self.per_day;
            let zeros = if has_room { (0..self.per_day).filter(is_zero).count() } else { 0 };
            let is_padding = |at: usize| {
                has_room && is_zero(&at) && (at >= self.per_day || (zeros == self.per_day / 24 && is_spring(row)))
            };
            for (at, label) in self.labels.iter().enumerate().filter(|&(at, _)| !is_padding(at)) {
                let value = row.cell(self.first + at);
                if !value.is_empty() || (keeps_gaps && at < self.per_day) {
                    body.push(Row::new(row.line, kept.iter().map(|&at| row.cell(at)).chain([label.as_str(), value])));
                }
            }
        }
        let [first, last] = [0, self.labels.len() - 1].map(|at| &layout.columns[self.first + at]);
        let mut values = first.clone();
        (values.name, values.stem) = (format!("{} to {}", first.name, last.name), "value".into());
        let mut unfolded = layout.with_body(body);
        unfolded.columns =
            kept.iter().map(|&at| layout.columns[at].clone()).chain([Column::named(self.timing), values]).collect();
        let timing = if self.timing == "Time" { Class::TimeOfDay } else { Class::Number };
        unfolded.classes = kept.iter().map(|&at| layout.classes[at]).chain([timing, Class::Number]).collect();
        Some(unfolded)
    }
}
