//! A Parquet file that grows out of sight, a row group at a time, and gets its name only once it is whole and synced.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::disk;
use crate::error::{Error, Result};
use crate::frames::{DataFrame, GroupWriter};

pub struct PartialFile {
    /// Where it is until it is committed.
    pub path: PathBuf,
    file: File,
    /// `None` once it is finished.
    writer: Option<GroupWriter<File>>,
}

impl PartialFile {
    /// `columns` is a frame with no rows.
    pub fn new(path: PathBuf, columns: &DataFrame) -> Result<Self> {
        let create = || {
            let file = File::create(&path)?;
            Ok((GroupWriter::new(file.try_clone()?, columns)?, file))
        };
        let (writer, file) = create().map_err(Error::io("write", &path))?;
        Ok(Self { path, file, writer: Some(writer) })
    }

    /// A frame with no rows adds no group.
    pub fn write_group(&mut self, group: &DataFrame) -> io::Result<()> {
        match &mut self.writer {
            Some(writer) if group.height() > 0 => writer.write(group),
            _ => Ok(()),
        }
    }

    /// Writes the last group and the footer, and syncs.
    pub fn finish(&mut self, last_group: &DataFrame) -> io::Result<()> {
        self.write_group(last_group)?;
        self.writer.take().map(GroupWriter::finish).transpose()?;
        self.file.sync_all()
    }

    /// Gives a finished file its name.
    pub fn commit(self, path: &Path) -> Result<()> {
        let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
        folder.and_then(|()| disk::commit(&self.path, path)).map_err(Error::io("write", path))
    }
}

impl Drop for PartialFile {
    /// On a full disk, the room is wanted back.
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
