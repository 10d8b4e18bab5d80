//! The files of `events/`. Each goes with the file of `samples/` that has the same name, and is saved just before it.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::folder::{EVENTS, Folder, SAMPLES, range_name};
use super::partial_file::PartialFile;
use super::workers::{POLL, Workers};
use super::{Event, Job, Listener, StopSignal, disk};
use crate::error::{Error, Result};
use crate::frames::{self, EventRow, GROUP_ROWS};

/// One that is still being written.
pub struct EventFile {
    file: PartialFile,
    group: Vec<EventRow>,
}

pub fn path(folder: &Folder, rows: &Range<u64>) -> PathBuf {
    folder.path.join(EVENTS).join(range_name(rows, "parquet"))
}

impl EventFile {
    pub fn new(folder: &Folder) -> Result<Self> {
        Ok(Self { file: PartialFile::new(folder.partial(EVENTS), &frames::events(&[]))?, group: Vec::new() })
    }

    pub fn add(&mut self, events: &[EventRow]) -> Result<()> {
        self.group.extend_from_slice(events);
        if self.group.len() >= GROUP_ROWS {
            self.file.write_group(&frames::events(&self.group)).map_err(Error::io("write", &self.file.path))?;
            self.group.clear();
        }
        Ok(())
    }

    /// `rows` are those of `samples/` that it has the events of.
    pub fn save(mut self, folder: &Folder, rows: &Range<u64>) -> Result<()> {
        let path = path(folder, rows);
        self.file.finish(&frames::events(&self.group)).map_err(Error::io("write", &path))?;
        self.file.commit(&path)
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
