//! The files of `events/`. Each goes with the file of `samples/` that has the same name, and is saved just before it.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::folder::{EVENTS, Folder, SAMPLES, range_name};
use super::workers::{POLL, Workers};
use super::{Event, Job, Listener, StopSignal, disk};
use crate::error::{Error, Result};
use crate::frames::{self, EventRow, GROUP_ROWS, GroupWriter};

/// One that is still being written.
pub struct EventFile {
    partial: PathBuf,
    file: File,
    writer: Option<GroupWriter<File>>,
    group: Vec<EventRow>,
}

pub fn path(folder: &Folder, rows: &Range<u64>) -> PathBuf {
    folder.path.join(EVENTS).join(range_name(rows, "parquet"))
}

impl EventFile {
    pub fn new(folder: &Folder) -> Result<Self> {
        let partial = folder.partial(EVENTS);
        let create = || {
            let file = File::create(&partial)?;
            Ok((GroupWriter::new(file.try_clone()?, &frames::events(&[]))?, file))
        };
        let (writer, file) = create().map_err(Error::io("write", &partial))?;
        Ok(Self { partial, file, writer: Some(writer), group: Vec::new() })
    }

    pub fn add(&mut self, events: &[EventRow]) -> Result<()> {
        self.group.extend_from_slice(events);
        if self.group.len() >= GROUP_ROWS {
            self.write_group().map_err(Error::io("write", &self.partial))?;
        }
        Ok(())
    }

    fn write_group(&mut self) -> io::Result<()> {
        let group = std::mem::take(&mut self.group);
        self.writer
            .iter_mut()
            .filter(|_| !group.is_empty())
            .try_for_each(|writer| writer.write(&frames::events(&group)))
    }

    /// `rows` are those of `samples/` that it has the events of.
    pub fn save(mut self, folder: &Folder, rows: &Range<u64>) -> Result<()> {
        let path = path(folder, rows);
        let mut complete = || {
            self.write_group()?;
            self.writer.take().map(GroupWriter::finish).transpose()?;
            self.file.sync_all()?;
            fs::create_dir_all(folder.path.join(EVENTS))?;
            disk::commit(&self.partial, &path)
        };
        complete().map_err(Error::io("write", &path))
    }
}

impl Drop for EventFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.partial);
    }
}

/// The rows of each file of `samples/` whose events are not there.
pub fn missing(folder: &Folder) -> Vec<Range<u64>> {
    let saved = folder.ranges(SAMPLES, "parquet").into_iter().map(|(rows, _)| rows);
    saved.filter(|rows| !path(folder, rows).exists()).collect()
}

/// Gives every saved sample its events, by solving it again where they are missing, and leaves no others. Says whether
/// it finished before the stop signal came.
pub fn complete(
    job: &Arc<Job>,
    folder: &Folder,
    pool: &rayon::ThreadPool,
    stop_signal: &StopSignal,
    listener: Listener,
) -> Result<bool> {
    let saved: Vec<Range<u64>> = folder.ranges(SAMPLES, "parquet").into_iter().map(|(rows, _)| rows).collect();
    for (rows, path) in folder.ranges(EVENTS, "parquet") {
        let is_wanted = saved.contains(&rows);
        if is_wanted && frames::count_rows(&path).is_ok() {
            continue;
        } else if is_wanted {
            listener(Event::Warning(&format!("{} is damaged, and is written again", path.display())));
        }
        disk::remove(&path)?;
    }
    let missing = missing(folder);
    let (mut done, total) = (0, missing.iter().map(|rows| rows.end - rows.start).sum());
    if total == 0 {
        return Ok(true);
    }
    listener(Event::Note("solving saved samples again, for their events"));
    let mut workers = Workers::new(job, pool);
    for rows in missing {
        let (mut file, end) = (EventFile::new(folder)?, done + rows.end - rows.start);
        workers.assign(rows.clone());
        while done < end {
            if stop_signal.reason().is_some() {
                return Ok(false);
            }
            if let Some(batch) = workers.next(POLL)? {
                file.add(&batch.events)?;
                done += batch.outcomes.len() as u64;
            }
            listener(Event::Progress { done, total });
        }
        file.save(folder, &rows)?;
    }
    Ok(true)
}
