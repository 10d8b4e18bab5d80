//! The one reader behind every `{ file, column }` and `fit`: text, weather formats, workbooks and Parquet.
//!
//! Bytes become [`Cells`]. The tables among them are found, each with its header and legend. The rows that are wanted
//! are dated, and one column of them is read as numbers and put on one clock. The result of each of these steps is
//! kept for the file's other columns.

mod by_hour;
mod cells;
mod choice;
mod classes;
mod clock;
mod clock_changes;
mod column_names;
mod columns;
mod conversion;
mod footer;
mod header;
mod legend;
mod long;
mod measurements;
mod number_columns;
mod numbers;
mod parts;
mod plausibility;
mod reading;
mod records;
mod request;
mod row_times;
mod row_units;
mod row_zones;
mod selection;
mod stamps;
mod stated_unit;
mod stated_zone;
mod time_columns;
mod timeline;
mod words;
mod workbook;
mod zoned;

use std::sync::Arc;

pub use cells::{Cells, Row};
pub use conversion::{Conversion, Purpose};
pub use long::is_same_value;
pub use measurements::Measurements;
pub use numbers::is_number;
pub use plausibility::{Spread, sun_peak_hour};
pub use records::Records;
pub use request::{Dialect, RowChoice, Wanted};
pub use stamps::{Moment, parse_moment};
pub use timeline::{Clock, Cycle, Timeline};

use self::parts::Part;
use self::selection::Selection;
use super::cache::Cache;
use crate::error::Problem;

/// Reads a Parquet file's cells. It is handed in because only `frames` may import Polars.
pub type ParquetReader = fn(&[u8]) -> Result<Cells, String>;

/// A file, split into cells.
pub struct Table {
    name: String,
    dialect: Dialect,
    cells: Cells,
    parts: Vec<Part>,
    columns_read: Cache<Wanted, Measurements>,
}

/// Where a column is.
struct Found<'a> {
    part: &'a Part,
    rows: Arc<Selection>,
    column: usize,
}

impl Table {
    /// `name` is the file's, for messages.
    pub fn parse(name: &str, bytes: &[u8], dialect: &Dialect, parquet: ParquetReader) -> Result<Self, Problem> {
        let mut dialect = dialect.clone();
        let cells = if workbook::is_workbook(bytes) {
            workbook::read(bytes, dialect.sheet.as_deref())
        } else if dialect.sheet.is_some() {
            Err(Problem::new("`sheet` is set, and this file is no workbook"))
        } else if bytes.starts_with(b"PAR1") && (bytes.ends_with(b"PAR1") || bytes.contains(&0)) {
            dialect.header_line = Some(1);
            dialect.decimal.get_or_insert(numbers::Decimal::Point);
            parquet(bytes).map_err(|reason| Problem::new(format!("cannot read this Parquet file: {reason}")))
        } else {
            super::text::decode(bytes, dialect.encoding.as_deref())
                .and_then(|text| Cells::split(&text, dialect.separator))
        };
        let cells = cells.map_err(|problem| problem.in_file(name))?;
        let parts = parts::split(&cells.rows, dialect.header_line);
        Ok(Self { name: name.to_owned(), dialect, cells, parts, columns_read: Cache::default() })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn rows(&self) -> &[Row] {
        &self.cells.rows
    }

    /// The numbers in `texts`, with NaN for a gap. Each text comes with its line.
    pub fn numbers(&self, texts: &[(usize, &str)]) -> Result<Vec<f64>, Problem> {
        self.numbers_among(texts, &self.cells)
    }

    /// The same, where only `cells` may settle a decimal mark that `texts` leave open.
    pub fn numbers_among(&self, texts: &[(usize, &str)], cells: &Cells) -> Result<Vec<f64>, Problem> {
        number_columns::read(texts, self.dialect.decimal, cells).map_err(|problem| problem.in_file(&self.name))
    }

    /// Some of its `rows`, without `columns`.
    pub fn without(&self, rows: &[&Row], columns: &[usize]) -> Cells {
        let rest = |row: &&Row| {
            Row::new(row.line, row.texts().enumerate().filter(|(at, _)| !columns.contains(at)).map(|(_, text)| text))
        };
        Cells { rows: rows.iter().map(rest).collect(), separator: self.cells.separator }
    }

    /// The file as a list of things, with a row for each. Its header is the first row that names all of `needed`.
    pub fn records(&self, needed: &[&str], filter: &[(String, Vec<String>)]) -> Result<Records<'_>, Problem> {
        Records::find(&self.cells, self.dialect.header_line, needed, filter)
            .map_err(|problem| problem.in_file(&self.name))
    }

    /// One column, in time order and in the file's own unit.
    pub fn measurements(&self, wanted: &Wanted) -> Result<Arc<Measurements>, Problem> {
        let read = || self.read(wanted).map(Arc::new).map_err(|problem| problem.in_file(&self.name));
        self.columns_read.get(wanted.clone(), read)
    }

    fn read(&self, wanted: &Wanted) -> Result<Measurements, Problem> {
        let (found, note) = self.find(wanted)?;
        let mut measurements = found.rows.measurements(found.column, wanted, self)?;
        measurements.notes.extend(note);
        Ok(measurements)
    }

    fn find_in<'a>(&self, part: &'a Part, wanted: &Wanted) -> Result<Found<'a>, Problem> {
        let rows = part.select(&self.cells, self.dialect.header_line, wanted)?;
        let (rows, column) = rows.choose(wanted)?;
        Ok(Found { part, rows, column })
    }

    /// Of a file's tables, the one that has the column. Comes with a note if another could have been meant.
    fn find(&self, wanted: &Wanted) -> Result<(Found<'_>, Option<String>), Problem> {
        let mut by_length: Vec<&Part> = self.parts.iter().collect();
        by_length.sort_by_key(|part| std::cmp::Reverse(part.rows.len()));
        let mut found: Vec<Found> = by_length.iter().filter_map(|part| self.find_in(part, wanted).ok()).collect();
        let is_named = |found: &Found| {
            let measures = found.rows.layout.columns[found.column].quantity();
            wanted.column.is_some() || (measures.is_some() && measures == wanted.quantity)
        };
        if found.iter().any(is_named) {
            found.retain(is_named);
        } else if found.first().is_some_and(|first| first.part.rows != by_length[0].rows) {
            // A small table's only column does not stand in for a choice among the main table's.
            found.clear();
        }
        let mut found = found.into_iter();
        let Some(longest) = found.next() else { return Ok((self.find_in(by_length[0], wanted)?, None)) };
        let others: Vec<Found> = found.collect();
        let Some(other) = others.first() else { return Ok((longest, None)) };
        let lines = [&longest, other].map(|found| found.rows.layout.header_line);
        if longest.part.rows.len() >= 3 * others.iter().map(|found| found.part.rows.len()).sum::<usize>() {
            let note = format!("the table on line {} is read, and not the shorter on line {}", lines[0], lines[1]);
            return Ok((longest, Some(note)));
        }
        Err(Problem::new(format!(
            "the file holds several tables, and those on lines {} and {} could both be meant",
            lines[0].min(lines[1]),
            lines[0].max(lines[1])
        ))
        .with_help("set `header_line` to the line that names the columns of one"))
    }
}

#[cfg(test)]
mod tests;
