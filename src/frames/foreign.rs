//! Reads someone else's Parquet file as cells, for the table reader.

use std::io::Cursor;

use polars::prelude::*;

use super::parquet::guarded;
use crate::bounds::{PARQUET_CELLS, TABLE_ROWS};
use crate::formats::table::{Cells, Row};

pub fn read_cells(bytes: &[u8]) -> Result<Cells, String> {
    let frame = guarded(|| {
        let mut reader = ParquetReader::new(Cursor::new(bytes));
        let (rows, columns) = (reader.num_rows()?, reader.schema()?.len());
        polars_ensure!(
            rows <= TABLE_ROWS && rows.saturating_mul(columns) <= PARQUET_CELLS,
            ComputeError: "it is past the limit of {} rows or {} cells", TABLE_ROWS, PARQUET_CELLS
        );
        reader.finish()
    });
    let frame = frame.map_err(|error| error.to_string())?;
    let header = Row { line: 1, cells: frame.columns().iter().map(|column| column.name().as_str()).collect() };
    let row = |at: usize| Row {
        line: at + 2,
        cells: frame.columns().iter().map(|column| column.get(at).map(text).unwrap_or_default()).collect(),
    };
    Ok(Cells { rows: [header].into_iter().chain((0..frame.height()).map(row)).collect(), separator: None })
}

fn text(value: AnyValue) -> String {
    let moment =
        |seconds: i64| chrono::DateTime::from_timestamp(seconds, 0).unwrap_or_default().naive_utc().to_string();
    let seconds = |ticks: i64, unit| {
        ticks.div_euclid(match unit {
            TimeUnit::Nanoseconds => 1_000_000_000,
            TimeUnit::Microseconds => 1_000_000,
            TimeUnit::Milliseconds => 1_000,
        })
    };
    match value {
        AnyValue::Null => String::new(),
        AnyValue::Date(days) => moment(i64::from(days) * 86_400),
        AnyValue::Datetime(ticks, unit, _) | AnyValue::DatetimeOwned(ticks, unit, _) => moment(seconds(ticks, unit)),
        _ if value.dtype().is_primitive_numeric() => {
            value.extract::<f64>().map(|number| number.to_string()).unwrap_or_default()
        }
        _ => value.str_value().into_owned(),
    }
}
