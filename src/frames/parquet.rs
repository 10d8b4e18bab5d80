//! Frames to and from Parquet.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use polars::io::parquet::write::BatchedWriter;
use polars::prelude::*;

use crate::error::{Error, Result};

/// Rows in one row group: the most that are held in memory, when writing and when reading.
pub const GROUP_ROWS: usize = 16_384;

pub(super) fn to_io(error: PolarsError) -> io::Error {
    match error {
        PolarsError::IO { error, .. } => io::Error::new(error.kind(), error.to_string()),
        // The Parquet writer keeps only the text of a failed write, and the kind is what tells a full disk.
        other => {
            let text = other.to_string();
            let code = text.split_once("(os error ").and_then(|(_, rest)| rest.split(')').next()?.parse().ok());
            code.map_or_else(|| io::Error::other(text), io::Error::from_raw_os_error)
        }
    }
}

/// Writes a file one row group at a time, so that its size does not set the memory needed.
pub struct GroupWriter<W: Write>(BatchedWriter<W>);

impl<W: Write> GroupWriter<W> {
    /// `like` has the columns of every group.
    pub fn new(sink: W, like: &DataFrame) -> io::Result<Self> {
        // Snappy is the one codec that every reader has.
        ParquetWriter::new(sink)
            .with_compression(ParquetCompression::Snappy)
            .set_parallel(false)
            .batched(like.schema())
            .map(Self)
            .map_err(to_io)
    }

    pub fn write(&mut self, group: &DataFrame) -> io::Result<()> {
        self.0.write_batch(group).map_err(to_io)
    }

    pub fn finish(self) -> io::Result<()> {
        self.0.finish().map(drop).map_err(to_io)
    }
}

pub fn to_bytes(frame: &DataFrame) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut writer = GroupWriter::new(&mut bytes, frame)?;
    writer.write(frame)?;
    writer.finish()?;
    Ok(bytes)
}

/// Polars panics on some damaged files.
pub(super) fn guarded<T>(read: impl FnOnce() -> PolarsResult<T>) -> io::Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(read))
        .map_err(|_| io::Error::other("the file is damaged"))?
        .map_err(to_io)
}

pub(super) fn read_slice(path: &Path, rows: Option<(usize, usize)>) -> io::Result<DataFrame> {
    guarded(|| ParquetReader::new(File::open(path)?).read_parallel(ParallelStrategy::None).with_slice(rows).finish())
}

pub fn count_rows(path: &Path) -> io::Result<usize> {
    guarded(|| ParquetReader::new(File::open(path)?).num_rows())
}

/// The files' rows, in order. A column that only some have is null in the others. With no file, a frame of no columns.
pub fn read_all(paths: &[PathBuf]) -> Result<DataFrame> {
    let mut all: Option<DataFrame> = None;
    for path in paths {
        let frame = read_slice(path, None).map_err(Error::io("read", path))?;
        all = Some(match all {
            Some(all) => stacked(all, frame).map_err(to_io).map_err(Error::io("read", path))?,
            None => frame,
        });
    }
    Ok(all.unwrap_or_default())
}

fn stacked(mut top: DataFrame, mut bottom: DataFrame) -> PolarsResult<DataFrame> {
    fn add_missing(frame: &mut DataFrame, other: &DataFrame) -> PolarsResult<()> {
        for column in other.columns() {
            if frame.column(column.name()).is_err() {
                frame.with_column(Column::full_null(column.name().clone(), frame.height(), column.dtype()))?;
            }
        }
        Ok(())
    }
    if top.schema() != bottom.schema() {
        add_missing(&mut top, &bottom)?;
        add_missing(&mut bottom, &top)?;
        bottom = bottom.select(top.get_column_names_owned())?;
    }
    top.vstack_mut_owned(bottom)?;
    Ok(top)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_with_different_columns_are_read_as_one() {
        let folder = tempfile::tempdir().unwrap();
        let frames = [df!("a" => [1.0], "c" => [2.0]).unwrap(), df!("a" => [3.0], "b" => [4.0], "c" => [5.0]).unwrap()];
        let paths = [0, 1, 0].map(|at| {
            let path = folder.path().join(format!("{at}.parquet"));
            std::fs::write(&path, to_bytes(&frames[at]).unwrap()).unwrap();
            path
        });
        let expected = df!("a" => [1.0, 3.0, 1.0], "c" => [2.0, 5.0, 2.0], "b" => [None, Some(4.0), None]).unwrap();
        assert!(read_all(&paths).unwrap().equals_missing(&expected));
    }
}
