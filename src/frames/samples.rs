//! The rows of `samples/`, written and read back.

use std::io;
use std::ops::Range;
use std::path::Path;

use polars::prelude::*;

use super::parquet::{count_rows, read_slice, to_io};
use super::table::FrameBuilder;
use crate::checks::{Outcome, Status};
use crate::model::{Metric, Metrics};

pub fn samples(outcomes: &[Outcome], metrics: &[Metric]) -> DataFrame {
    let each = || outcomes.iter();
    let table = FrameBuilder::default()
        .whole("variant", each().map(|outcome| outcome.variant.into()))
        .whole("sample", each().map(|outcome| outcome.sample))
        .numbers("weight", each().map(|outcome| outcome.weight))
        .texts("status", each().map(|outcome| outcome.status.name()));
    metrics
        .iter()
        .fold(table, |table, &metric| table.numbers(metric.name(), each().map(|outcome| outcome.metrics[metric])))
        .frame()
}

/// Visits a file's rows in order, holding `batch` of them at a time. A metric that the file lacks is null.
pub fn read_outcomes(path: &Path, batch: usize, mut visit: impl FnMut(&Outcome)) -> io::Result<()> {
    for start in (0..count_rows(path)?).step_by(batch) {
        outcomes_in(path, start..start + batch)?.iter().for_each(&mut visit);
    }
    Ok(())
}

/// Those of `rows` that the file has.
pub fn outcomes_in(path: &Path, rows: Range<usize>) -> io::Result<Vec<Outcome>> {
    outcomes(&read_slice(path, Some((rows.start, rows.len())))?).map_err(to_io)
}

/// Those that the file has a column for.
pub fn metrics_in(path: &Path) -> io::Result<Vec<Metric>> {
    Ok(read_slice(path, Some((0, 1)))?.columns().iter().filter_map(|column| Metric::named(column.name())).collect())
}

fn outcomes(frame: &DataFrame) -> PolarsResult<Vec<Outcome>> {
    let whole = |name| frame.column(name)?.i64().map(|values| values.iter().map(|value| value.unwrap_or(0) as u64));
    let status = |name: Option<&str>| {
        Status::ALL.into_iter().find(|status| Some(status.name()) == name).unwrap_or(Status::SolverError)
    };
    let keys = whole("variant")?
        .zip(whole("sample")?)
        .zip(frame.column("weight")?.f64()?.iter())
        .zip(frame.column("status")?.str()?.iter());
    let outcome = |(((variant, sample), weight), name): (((u64, u64), Option<f64>), _)| Outcome {
        variant: variant as u32,
        sample,
        weight: weight.unwrap_or(1.0),
        status: status(name),
        metrics: Metrics::NULL,
    };
    let mut outcomes: Vec<Outcome> = keys.map(outcome).collect();
    for (metric, column) in frame.columns().iter().filter_map(|column| Some((Metric::named(column.name())?, column))) {
        outcomes
            .iter_mut()
            .zip(column.f64()?.iter())
            .for_each(|(outcome, value)| outcome.metrics[metric] = value.unwrap_or(f64::NAN));
    }
    Ok(outcomes)
}
