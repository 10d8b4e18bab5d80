//! The one reader behind every `{ file, column }` and `fit`: CSV in any dialect, weather formats, and Parquet.
//!
//! Bytes become [`Cells`], the header is found, one column is read as numbers, and the rows' times are put on one
//! clock.

mod cells;
mod choice;
mod clock;
mod columns;
mod footer;
mod header;
mod measurements;
mod numbers;
mod stamps;
mod times;

pub use cells::{Cells, Row};
pub use choice::Wanted;
pub use columns::Quantity;
pub use measurements::Measurements;
pub use numbers::Decimal;
pub use stamps::{DateOrder, parse_moment};
pub use times::Stamping;

use crate::error::Problem;

/// Reads a Parquet file's cells. It is handed in because only `frames` may import Polars.
pub type ParquetReader = fn(&[u8]) -> Result<Cells, String>;

/// What the user has settled about a file. The rest is found from its content.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Dialect {
    pub encoding: Option<String>,
    pub separator: Option<u8>,
    pub decimal: Option<Decimal>,
    /// The header's line, counted from 1; 0 says that there is none.
    pub header_line: Option<usize>,
    pub date_order: Option<DateOrder>,
    pub times: Option<Stamping>,
}

impl Dialect {
    /// `word` gives the checked value of a scenario key, or of the flag of the same name.
    pub fn from_words<'a>(word: impl Fn(&str) -> Option<&'a str>, header_line: Option<usize>) -> Self {
        Self {
            encoding: word("encoding").map(str::to_owned),
            separator: word("separator").map(|mark| if mark == "tab" { b'\t' } else { mark.as_bytes()[0] }),
            decimal: word("decimal").map(|mark| if mark == "," { Decimal::Comma } else { Decimal::Point }),
            header_line,
            date_order: word("date_order")
                .map(|order| if order == "day-first" { DateOrder::DayFirst } else { DateOrder::MonthFirst }),
            times: word("times").map(|times| match times {
                "beginning" => Stamping::Beginning,
                "ending" => Stamping::Ending,
                _ => Stamping::Ignore,
            }),
        }
    }
}

/// A file, split into cells.
pub struct Table {
    name: String,
    dialect: Dialect,
    cells: Cells,
}

impl Table {
    /// `name` is the file's, for messages.
    pub fn parse(name: &str, bytes: &[u8], dialect: &Dialect, parquet: ParquetReader) -> Result<Self, Problem> {
        let mut dialect = dialect.clone();
        let cells = if bytes.starts_with(b"PAR1") && (bytes.ends_with(b"PAR1") || bytes.contains(&0)) {
            dialect.header_line = Some(1);
            dialect.decimal.get_or_insert(Decimal::Point);
            parquet(bytes).map_err(|reason| Problem::new(format!("cannot read this Parquet file: {reason}")))
        } else {
            super::text::decode(bytes, dialect.encoding.as_deref())
                .and_then(|text| Cells::split(&text, dialect.separator))
        };
        Ok(Self { name: name.to_owned(), dialect, cells: cells.map_err(|problem| problem.in_file(name))? })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn rows(&self) -> &[Row] {
        &self.cells.rows
    }

    /// The numbers in `texts`, with NaN for a gap. Each text comes with its line.
    pub fn numbers(&self, texts: &[(usize, &str)]) -> Result<Vec<f64>, Problem> {
        numbers::read(texts, self.dialect.decimal, &self.cells).map_err(|problem| problem.in_file(&self.name))
    }

    /// One column, in time order.
    pub fn measurements(&self, wanted: &Wanted) -> Result<Measurements, Problem> {
        self.read(wanted).map_err(|problem| problem.in_file(&self.name))
    }

    fn read(&self, wanted: &Wanted) -> Result<Measurements, Problem> {
        let layout = header::find(&self.cells, self.dialect.header_line, wanted.column.as_deref())?;
        let time_columns = times::TimeColumns::find(&layout);
        let index = choice::choose(&layout, &time_columns.indices(), wanted)?;
        let column = &layout.columns[index];
        let texts: Vec<(usize, &str)> = layout.body.iter().map(|row| (row.line, row.cell(index))).collect();
        let mut values = self.numbers(&texts)?;
        values
            .iter_mut()
            .filter(|value| column.is_missing_code(**value, wanted.quantity))
            .for_each(|value| *value = f64::NAN);
        if values.iter().all(|value| value.is_nan()) {
            return Err(Problem::new(format!("column \"{}\" holds no measurements", column.name)));
        }
        let mut measurements = Measurements::untimed(column, values);
        if let Some(stamps) = time_columns.read(&layout, &self.dialect)? {
            clock::arrange(stamps, &mut measurements)?;
        } else if footer::ends_with_sum(&measurements.values) {
            measurements.values.pop();
            measurements.rows -= 1;
            measurements.notes.push("the last row is the sum of the others, and is left out".into());
        }
        Ok(measurements)
    }
}

#[cfg(test)]
mod tests;
