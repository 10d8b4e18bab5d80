//! A table with a row for each thing, such as a generator, in place of a row for each time.

use indexmap::IndexSet;

use super::cells::{Cells, PREAMBLE_ROWS, Row};
use super::columns::same_name;
use super::long::is_same_value;
use crate::error::Problem;

pub struct Records<'a> {
    pub header: &'a Row,
    /// Those that `where` keeps.
    pub rows: Vec<&'a Row>,
    pub warnings: Vec<String>,
}

/// `#3` names a unit, and begins no comment.
fn is_comment(row: &Row) -> bool {
    row.is_comment() && !row.cell(0)[1..].starts_with(|letter: char| letter.is_ascii_digit())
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
        let rows = cells.rows[place + 1..].iter().filter(|row| row.width() > 0 && !is_comment(row)).collect();
        let mut records = Self { header, rows, warnings: Vec::new() };
        // A stray separator would move the row's later cells under other keys.
        if let Some(row) = records.rows.iter().find(|row| row.width() > header.cells.len()) {
            let message = format!("this row has {} cells, and the header has {}", row.width(), header.cells.len());
            return Err(Problem::new(message).on_line(row.line));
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
                    "`where` keeps \"{value}\" under \"{name}\", and leaves out the rows with \"{left_out}\"; to keep them, list both"
                ));
            }
        }
        self.rows.retain(|row| kept.contains(row.cell(column)));
        Ok(())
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
