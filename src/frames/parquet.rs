//! Frames to and from Parquet.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use polars::io::parquet::write::BatchedWriter;
use polars::prelude::*;

use crate::error::{Error, Result};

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

/// The files' rows, in order. With no file, a frame of no columns.
pub fn read_all(paths: &[PathBuf]) -> Result<DataFrame> {
    let mut all: Option<DataFrame> = None;
    for path in paths {
        let frame = read_slice(path, None).map_err(Error::io("read", path))?;
        match &mut all {
            Some(all) => drop(all.vstack_mut_owned(frame).map_err(to_io).map_err(Error::io("read", path))?),
            None => all = Some(frame),
        }
    }
    Ok(all.unwrap_or_default())
}
