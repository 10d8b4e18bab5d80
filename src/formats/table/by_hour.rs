//! Turns a table with a row for each day and a column for each hour into one with a row for each hour.

use super::cells::Row;
use super::columns::{Column, words};
use super::header::{Class, Layout};
use super::stamps;
use super::time_columns::TimeColumns;
use crate::bounds;
use crate::formats::zone::DAY;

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
    const WORDS: &str = "h hr hour hours he hb hourending hourbeginning p sp period interval q t uur stunde hora";
    let name = name.split(['(', '[']).next()?.trim();
    let digits = name.trim_matches(|c: char| !c.is_ascii_digit());
    let letters = words(name).concat();
    let number = digits.parse().ok().filter(|_| digits.len() <= 3)?;
    (letters.is_empty() || WORDS.split(' ').any(|word| word == letters)).then_some((letters, number))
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
    [24, 48, 96, 144, 288].into_iter().find(|&periods| count == periods || count == periods + periods / 24)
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
        Some(Self { first, labels, timing, per_day, is_bare: letters.len() < 2 && letters != "h" })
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

    pub fn contains(&self, column: usize) -> bool {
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
            for (at, label) in self.labels.iter().enumerate() {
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
