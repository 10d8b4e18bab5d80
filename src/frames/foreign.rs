//! Reads someone else's Parquet file as cells, for the table reader.

use std::io::Cursor;

use polars::prelude::*;

use super::parquet::guarded;
use crate::bounds::{PARQUET_CELLS, TABLE_ROWS};
use crate::formats::table::{Cells, Row};
use crate::formats::zone::{DAY, Zone, calendar};

pub fn read_cells(bytes: &[u8]) -> Result<Cells, String> {
    let frame = guarded(|| {
        let mut reader = ParquetReader::new(Cursor::new(bytes));
        let (rows, columns) = (reader.num_rows()?, reader.schema()?.len());
        polars_ensure!(
            rows <= TABLE_ROWS && rows.saturating_mul(columns) <= PARQUET_CELLS,
            ComputeError: "it is past the limit of {} rows or {} cells", TABLE_ROWS, PARQUET_CELLS
        );
        if let Some(field) =
            reader.schema()?.iter_values().find(|field| matches!(field.dtype, ArrowDataType::Decimal(..)))
        {
            polars_bail!(ComputeError: "its column \"{}\" is of the type decimal; save it as floats", field.name);
        }
        reader.finish()
    });
    let frame = frame.map_err(|error| error.to_string())?;
    let header = Row::new(1, frame.columns().iter().map(|column| column.name().as_str()));
    let zone = |column: &Column| match column.dtype() {
        DataType::Datetime(_, Some(name)) => Some(Zone::parse(name).unwrap_or(Zone::fixed(0))),
        _ => None,
    };
    let zones: Vec<Option<Zone>> = frame.columns().iter().map(zone).collect();
    let row = |at: usize| {
        let cell = |(column, zone): (&Column, &Option<Zone>)| column.get(at).map(|value| text(value, zone.as_ref()));
        Row::new(at + 2, frame.columns().iter().zip(&zones).map(cell).map(Result::unwrap_or_default))
    };
    Ok(Cells { rows: [header].into_iter().chain((0..frame.height()).map(row)).collect(), separator: None })
}

/// A time with a `zone` is held in UTC, and is written as that zone's clocks show it.
fn text(value: AnyValue, zone: Option<&Zone>) -> String {
    let moment = |seconds: i64| match zone {
        Some(zone) => format!("{} {}", calendar(zone.wall(seconds)), Zone::fixed(zone.offset(seconds))),
        None => calendar(seconds).to_string(),
    };
    let seconds = |ticks: i64, unit| {
        ticks.div_euclid(match unit {
            TimeUnit::Nanoseconds => 1_000_000_000,
            TimeUnit::Microseconds => 1_000_000,
            TimeUnit::Milliseconds => 1_000,
        })
    };
    match value {
        AnyValue::Null => String::new(),
        AnyValue::Date(days) => calendar(i64::from(days) * DAY).date().to_string(),
        AnyValue::Datetime(ticks, unit, _) | AnyValue::DatetimeOwned(ticks, unit, _) => moment(seconds(ticks, unit)),
        AnyValue::List(items) => {
            format!("[{}]", items.rechunk().iter().map(|item| text(item, None)).collect::<Vec<_>>().join(", "))
        }
        _ if value.is_primitive_numeric() => {
            value.extract::<f64>().map(|number| number.to_string()).unwrap_or_default()
        }
        _ => value.str_value().into_owned(),
    }
}
