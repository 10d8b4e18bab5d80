//! A table with a row for each thing, such as a generator, in place of a row for each time.

use indexmap::IndexSet;

use super::cells::{Cells, PREAMBLE_ROWS, Row};
use super::columns::same_name;
use super::long::is_same_value;
use super::numbers::{is_gap, is_number};
use crate::error::Problem;
use crate::formats::unit::Unit;

pub struct Records<'a> {
    pub header: &'a Row,
    /// A row of units under the header.
    units: Option<&'a Row>,
    /// Those that `where` keeps.
    pub rows: Vec<&'a Row>,
    pub warnings: Vec<String>,
}

/// `#3` names a unit, and begins no comment.
fn is_comment(row: &Row) -> bool {
    row.is_comment() && !row.cell(0)[1..].starts_with(|letter: char| letter.is_ascii_digit())
}

/// Such as `Source: the regulator`, or `* retired in May`.
fn is_note(row: &Row) -> bool {
    let first = row.cell(0).to_lowercase();
    let is_label =
        |(label, _): (&str, &str)| ["source", "note", "quelle"].contains(&label.trim().trim_end_matches('s'));
    first.split_once(':').is_some_and(is_label) || (first.starts_with('*') && row.width() == 1)
}

/// Whether `first` has no number, and has a unit where the `second` row has a number.
fn is_of_units(first: &Row, second: &Row) -> bool {
    let is_unit = |text: &str| {
        let text = text.trim_matches(['(', ')', '[', ']']);
        !is_gap(text) && (Unit::parse(text, None).is_some() || ["h", "hours", "min", "days"].contains(&text))
    };
    !first.texts().any(is_number)
        && first.texts().zip(second.texts()).skip(1).any(|(text, below)| is_unit(text) && is_number(below))
}

impl<'a> Records<'a> {
    pub(super) fn find(
        cells: &'a Cells,
        header_line: Option<usize>,
        needed: &[&str],
        filter: &[(String, Vec<String>)],
    ) -> Result<Self, Problem> {
        let names = || needed.iter().copied().chain(filter.iter().map(|(column, _)| column.as_str()));
        let named = |row: &Row| names().filter(|name| row.texts().any(|text| same_name(text, name))).count();
        let top = cells.rows.iter().enumerate().take(PREAMBLE_ROWS);
        let (place, header) = match header_line {
            Some(0) => return Err(Problem::new("a table of elements needs a header, so `header_line` cannot be 0")),
            Some(line) => cells.rows.iter().enumerate().find(|(_, row)| row.line == line),
            // Of those that name the most, the first that is more than a title.
            None => top.min_by_key(|(_, row)| (std::cmp::Reverse(named(row)), is_comment(row), row.width() < 2)),
        }
        .ok_or_else(|| Problem::new("the file has no header there"))?;
        let (comments, mut rows): (Vec<&Row>, _) = cells.rows[place + 1..]
            .iter()
            .filter(|row| row.width() > 0 && !is_note(row))
            .partition(|row| is_comment(row));
        let units = matches!(rows[..], [first, second, ..] if is_of_units(first, second)).then(|| rows.remove(0));
        let warnings = comments.iter().filter(|row| row.texts().skip(1).any(is_number)).map(|row| {
            format!("line {}, \"{}\", is left out as a comment; to read it, begin it otherwise", row.line, row.cell(0))
        });
        let mut records = Self { header, units, rows, warnings: warnings.collect() };
        // A stray separator would move the row's later cells under other keys.
        if let Some(row) = records.rows.iter().find(|row| row.width() > header.cells.len()) {
            let message = format!("this row has {} cells, and the header has {}", row.width(), header.cells.len());
            return Err(Problem::new(message)
                .on_line(row.line)
                .with_help("if the row is split wrongly, set `separator`"));
        }
        filter.iter().try_for_each(|(column, values)| records.keep(column, values))?;
        if records.rows.is_empty() { Err(Problem::new("the table has no rows")) } else { Ok(records) }
    }

    fn keep(&mut self, name: &str, values: &[String]) -> Result<(), Problem> {
        let (column, mut kept) = (self.column(name)?, IndexSet::new());
        let present: IndexSet<&str> = self.rows.iter().map(|row| row.cell(column)).collect();
        for value in values.iter().map(|value| value.trim()) {
            let alike = present
                .iter()
                .filter(|cell| if present.contains(value) { **cell == value } else { is_same_value(cell, value) });
            let mut alike = alike.copied().peekable();
            if alike.peek().is_none() {
                let problem = Problem::new(format!("`where` keeps no row with \"{value}\" under \"{name}\""));
                return Err(problem.with_choices(value, &present));
            }
            kept.extend(alike);
        }
        for left_out in present.iter().filter(|cell| !kept.contains(**cell)) {
            if let Some(value) = values.iter().find(|value| is_same_value(left_out, value.trim())) {
                self.warnings.push(format!(
                    "`where` keeps \"{value}\" under \"{name}\", and leaves out the rows with \"{left_out}\"; to \
                     keep them, list both"
                ));
            }
        }
        self.rows.retain(|row| kept.contains(row.cell(column)));
        Ok(())
    }

    /// A table's totals would be one more element, as large as all the rest. `names` is the column that names the rows.
    pub fn leave_out_totals(&mut self, names: usize) {
        const TOTALS: [&str; 9] =
            ["total", "totals", "totale", "subtotal", "sum", "summe", "gesamt", "mean", "average"];
        const BESIDE: [&str; 5] = ["grand", "sub", "all", "system", "of"];
        let (mut warnings, is_alone) = (Vec::new(), self.rows.len() == 1);
        self.rows.retain(|row| {
            let (line, name, lower) = (row.line, row.cell(names), row.cell(names).to_lowercase());
            let words = || lower.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
            if is_alone || !words().any(|word| TOTALS.contains(&word)) {
                return true;
            }
            let is_total = words().all(|word| TOTALS.contains(&word) || BESIDE.contains(&word));
            warnings.push(match is_total {
                true => format!("line {line}, \"{name}\", is left out as a total of other rows"),
                false => {
                    format!("line {line}, \"{name}\", is read as an element; if it is a total of other rows, remove it")
                }
            });
            !is_total
        });
        self.warnings.extend(warnings);
    }

    /// What a row of units says under a column's header.
    pub fn unit_under(&self, column: usize) -> Option<&str> {
        self.units.map(|row| row.cell(column).trim_matches(['(', ')', '[', ']'])).filter(|unit| !is_gap(unit))
    }

    /// By its exact name, or else in any letter case.
    pub fn column(&self, name: &str) -> Result<usize, Problem> {
        let matching = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
            self.header.texts().enumerate().filter(|(_, text)| test(text)).map(|(column, _)| column).collect()
        };
        let exact = matching(&|text| text == name);
        match (if exact.is_empty() { matching(&|text| same_name(text, name)) } else { exact })[..] {
            [only] => Ok(only),
            [] => Err(Problem::new(format!("no column is named \"{name}\"")).with_choices(name, self.header.texts())),
            _ => Err(Problem::new(format!("several columns are named \"{name}\"")).on_line(self.header.line)),
        }
    }
}
