//! The files of `samples/`. Each has a companion in `state/`, with its checksum and its tally.
//!
//! A chunk grows out of sight, is synced, and gets its name only after its companion has. So every file that a reader
//! can see is whole, and a crash loses at most the chunk in hand.

use std::fs::{self, File};
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::{Xxh3, xxh3_64_with_seed};

use super::disk;
use super::events::EventFile;
use super::folder::{Folder, SAMPLES, STATE, range_name};
use super::partial_file::PartialFile;
use super::workers::Batch;
use crate::checks::Outcome;
use crate::error::{Error, Result};
use crate::frames::{self, GROUP_ROWS};
use crate::model::Metric;
use crate::results::{self, Recorders, Tally};
use crate::stats::Accumulator;

pub struct Chunk {
    pub rows: Range<u64>,
    pub path: PathBuf,
    pub companion: PathBuf,
}

fn checksum(path: &Path, key: u64) -> io::Result<u64> {
    let (mut file, mut hasher, mut buffer) = (File::open(path)?, Xxh3::with_seed(key), vec![0; 1 << 16]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(hasher.digest()),
            length => hasher.update(&buffer[..length]),
        }
    }
}

impl Chunk {
    pub fn at(folder: &Folder, rows: Range<u64>) -> Self {
        Self {
            path: folder.path.join(SAMPLES).join(range_name(&rows, "parquet")),
            companion: folder.path.join(STATE).join(range_name(&rows, "tally")),
            rows,
        }
    }

    /// Seeds the companion's seal, so that it checks the tally, the Parquet file and their names together.
    fn seed(&self, parquet: &Path, key: u64) -> io::Result<u64> {
        checksum(parquet, xxh3_64_with_seed(range_name(&self.rows, "").as_bytes(), key))
    }

    /// `None` if either file is missing, damaged, or another campaign's.
    fn verified_tally(&self, key: u64) -> Result<Option<Vec<u8>>> {
        let read = || {
            let bytes = fs::read(&self.companion)?;
            Ok(disk::unsealed(&bytes, self.seed(&self.path, key)?).map(<[u8]>::to_vec))
        };
        read().or_else(|error: io::Error| {
            if error.kind() == io::ErrorKind::NotFound { Ok(None) } else { Err(Error::io("read", &self.path)(error)) }
        })
    }

    pub fn is_sound(&self, key: u64) -> Result<bool> {
        Ok(self.verified_tally(key)?.is_some())
    }

    /// Adds the chunk to `sums`, unless it is damaged.
    pub fn load(&self, key: u64, recorders: &[Recorders], sums: &mut Accumulator) -> Result<bool> {
        let Some(tally) = self.verified_tally(key)?.and_then(|bytes| results::from_bytes(&bytes, recorders)) else {
            return Ok(false);
        };
        frames::read_outcomes(&self.path, GROUP_ROWS, |outcome| sums.add(outcome))
            .map_err(Error::io("read", &self.path))?;
        sums.tally.absorb(&tally);
        Ok(true)
    }

    /// Writes it again into `folder`, with only these metrics.
    pub fn copy_with(&self, metrics: &[Metric], folder: &Folder, key: u64, recorders: &[Recorders]) -> Result<()> {
        let tally = self.verified_tally(key)?.and_then(|bytes| results::from_bytes(&bytes, recorders));
        let (mut tally, mut copy) =
            (tally.ok_or(Error::Failed(self.fault()))?, OpenChunk::new(folder, self.rows.start, metrics, false)?);
        for first in (0..(self.rows.end - self.rows.start) as usize).step_by(GROUP_ROWS) {
            let outcomes =
                frames::outcomes_in(&self.path, first..first + GROUP_ROWS).map_err(Error::io("read", &self.path))?;
            copy.add(&Batch { start: copy.rows.end, outcomes, tally: std::mem::take(&mut tally), ..Batch::default() })?;
        }
        copy.save(folder, key, recorders)
    }

    /// What is wrong with a chunk that does not verify.
    pub fn fault(&self) -> String {
        let fault = match (self.path.exists(), self.companion.exists()) {
            (false, _) => "is missing",
            (true, false) => "cannot be checked, as its companion in state/ is missing",
            (true, true) => "is damaged",
        };
        format!("{} {fault}", self.path.display())
    }

    pub fn remove(&self) -> Result<()> {
        disk::remove(&self.path).and_then(|()| disk::remove(&self.companion))
    }
}

/// Every chunk that has either of its files, in order.
pub fn list(folder: &Folder) -> Vec<Chunk> {
    let mut ranges: Vec<Range<u64>> = folder
        .ranges(SAMPLES, "parquet")
        .into_iter()
        .chain(folder.ranges(STATE, "tally"))
        .map(|(rows, _)| rows)
        .collect();
    ranges.sort_by_key(|rows| (rows.start, rows.end));
    ranges.dedup();
    ranges.into_iter().map(|rows| Chunk::at(folder, rows)).collect()
}

/// The metrics that a folder's rows have, if it has any rows. One from an earlier release lacks the newer metrics.
pub fn metrics_held(folder: &Folder) -> Option<Vec<Metric>> {
    list(folder).iter().find_map(|chunk| frames::metrics_in(&chunk.path).ok())
}

/// The chunk in hand.
pub struct OpenChunk {
    pub rows: Range<u64>,
    metrics: Vec<Metric>,
    file: PartialFile,
    group: Vec<Outcome>,
    tally: Tally,
    events: Option<EventFile>,
}

impl OpenChunk {
    pub fn new(folder: &Folder, start: u64, metrics: &[Metric], keeps_events: bool) -> Result<Self> {
        Ok(Self {
            rows: start..start,
            metrics: metrics.to_vec(),
            file: PartialFile::new(folder.partial(SAMPLES), &frames::samples(&[], metrics))?,
            group: Vec::new(),
            tally: Tally::default(),
            events: keeps_events.then(|| EventFile::new(folder)).transpose()?,
        })
    }

    pub fn add(&mut self, block: &Batch) -> Result<()> {
        self.rows.end += block.outcomes.len() as u64;
        self.tally.absorb(&block.tally);
        self.events.iter_mut().try_for_each(|file| file.add(&block.events))?;
        for &outcome in &block.outcomes {
            self.group.push(outcome);
            if self.group.len() == GROUP_ROWS {
                let group = frames::samples(&self.group, &self.metrics);
                self.file.write_group(&group).map_err(Error::io("write", &self.file.path))?;
                self.group.clear();
            }
        }
        Ok(())
    }

    pub fn save(mut self, folder: &Folder, key: u64, recorders: &[Recorders]) -> Result<()> {
        let chunk = Chunk::at(folder, self.rows.clone());
        self.events.take().map(|file| file.save(folder, &chunk.rows)).transpose()?;
        let finished = self.file.finish(&frames::samples(&self.group, &self.metrics));
        let seed = finished.and_then(|()| chunk.seed(&self.file.path, key)).map_err(Error::io("write", &chunk.path))?;
        let companion = disk::sealed(results::to_bytes(&self.tally, recorders), seed);
        folder.write(Path::new(STATE).join(range_name(&chunk.rows, "tally")), &companion)?;
        self.file.commit(&chunk.path)
    }
}
