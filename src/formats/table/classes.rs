//! What a cell holds, what a column mostly holds, and so whether a row is data.

use super::cells::{PREAMBLE_ROWS, Row};
use super::{numbers, stamps};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Gap,
    Text,
    Number,
    Date,
    TimeOfDay,
}

impl Class {
    pub fn of(text: &str) -> Self {
        if numbers::is_gap(text) {
            Self::Gap
        } else if numbers::is_number(text) {
            Self::Number
        } else if stamps::parse_time(text).is_some() {
            Self::TimeOfDay
        } else if stamps::Stamp::parse(text).is_some() {
            Self::Date
        } else {
            Self::Text
        }
    }

    pub fn is_value(self) -> bool {
        !matches!(self, Self::Gap | Self::Text)
    }
}

/// The class of each column, from rows spread over the file, past its opening.
pub fn classes(rows: &[Row]) -> Vec<Class> {
    let with_values: Vec<&Row> = rows
        .iter()
        .take(20_000)
        .filter(|row| !row.is_comment() && row.texts().any(|text| Class::of(text).is_value()))
        .collect();
    // A long preamble is past where the rows take the width that they keep.
    let last_width = with_values.last().map_or(0, |row| row.cells.len());
    let steady = with_values.iter().rev().take_while(|row| row.cells.len() == last_width).count();
    let skipped = with_values.len().div_ceil(3).max(
        if steady >= 12 && last_width > 1 && with_values.len() - steady < PREAMBLE_ROWS {
            with_values.len() - steady
        } else {
            0
        },
    );
    let later = &with_values[skipped.min(with_values.len().saturating_sub(1))..];
    let sample: Vec<&Row> = later.iter().copied().step_by(later.len() / 100 + 1).collect();
    let mut widths: Vec<usize> = sample.iter().map(|row| row.cells.len()).collect();
    widths.sort_unstable();
    let class = |column| {
        let seen: Vec<Class> = sample.iter().map(|row| Class::of(row.cell(column))).collect();
        let count = |class: &Class| seen.iter().filter(|&seen| seen == class).count();
        [Class::Text, Class::Number, Class::TimeOfDay, Class::Date]
            .into_iter()
            .filter(|class| count(class) > 0)
            .max_by_key(count)
            .unwrap_or(Class::Gap)
    };
    (0..widths.get(widths.len() / 2).copied().unwrap_or(0)).map(class).collect()
}

/// How a row's cells compare with the columns that hold values.
pub struct Fit {
    pub agree: usize,
    pub disagree: usize,
    pub columns: usize,
}

impl Fit {
    pub fn of(row: &Row, classes: &[Class]) -> Self {
        let mut fit = Self { agree: 0, disagree: 0, columns: 0 };
        for (column, &class) in classes.iter().enumerate().filter(|(_, class)| class.is_value()) {
            fit.columns += 1;
            match Class::of(row.cell(column)) {
                found if found == class => fit.agree += 1,
                Class::Gap if class == Class::Number => {}
                _ => fit.disagree += 1,
            }
        }
        fit
    }

    pub fn is_data(&self) -> bool {
        self.disagree == 0 && self.agree > 0
    }
}
