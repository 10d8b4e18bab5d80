//! The files of `samples/`. Each has a companion in `state/`, with its checksum and its tally.
//!
//! A chunk grows out of sight, is synced, and gets its name only after its companion has. So every file that a reader
//! can see is whole, and a crash loses at most the chunk in hand.

use std::fs::{self, File};
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::{Xxh3, xxh3_64_with_seed};

use super::crew::Block;
use super::folder::{self, Folder, SAMPLES, STATE, range_name};
use crate::checks::{Metric, Outcome};
use crate::error::{Error, Result};
use crate::frames::{self, GroupWriter};
use crate::stats::{Accumulator, Tally};

/// Rows in one Parquet row group: the most that are held in memory, when writing and when reading.
const GROUP_ROWS: usize = 16_384;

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

    /// Checks the tally, the Parquet file and their names together.
    fn seal(&self, parquet: &Path, tally: &[u8], key: u64) -> io::Result<[u8; 8]> {
        let named = xxh3_64_with_seed(range_name(&self.rows, "").as_bytes(), key);
        Ok(xxh3_64_with_seed(tally, checksum(parquet, named)?).to_le_bytes())
    }

    /// `None` if either file is missing, damaged, or another campaign's.
    pub fn verified_tally(&self, key: u64) -> Result<Option<Tally>> {
        let read = || {
            let bytes = fs::read(&self.companion)?;
            let Some((tally, seal)) = bytes.split_last_chunk::<8>() else { return Ok(None) };
            Ok(if self.seal(&self.path, tally, key)? == *seal { Tally::from_bytes(tally) } else { None })
        };
        read().or_else(|error: io::Error| {
            if error.kind() == io::ErrorKind::NotFound { Ok(None) } else { Err(Error::io("read", &self.path)(error)) }
        })
    }

    /// Adds the chunk to `sums`, unless it is damaged.
    pub fn load(&self, key: u64, sums: &mut Accumulator) -> Result<bool> {
        let Some(tally) = self.verified_tally(key)? else { return Ok(false) };
        frames::read_outcomes(&self.path, GROUP_ROWS, |outcome| sums.add(outcome))
            .map_err(Error::io("read", &self.path))?;
        sums.tally.absorb(&tally);
        Ok(true)
    }

    pub fn remove(&self) -> Result<()> {
        folder::remove(&self.path).and_then(|()| folder::remove(&self.companion))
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

pub fn any_belongs(folder: &Folder, key: u64) -> bool {
    list(folder).iter().any(|chunk| chunk.verified_tally(key).is_ok_and(|tally| tally.is_some()))
}

/// The chunk in hand.
pub struct Growing {
    pub rows: Range<u64>,
    metrics: Vec<Metric>,
    partial: PathBuf,
    file: File,
    writer: Option<GroupWriter<File>>,
    group: Vec<Outcome>,
    tally: Tally,
}

impl Growing {
    pub fn new(folder: &Folder, start: u64, metrics: &[Metric]) -> Result<Self> {
        let partial = folder.partial(SAMPLES);
        let create = || {
            let file = File::create(&partial)?;
            Ok((GroupWriter::new(file.try_clone()?, &frames::samples(&[], metrics))?, file))
        };
        let (writer, file) = create().map_err(Error::io("write", &partial))?;
        Ok(Self {
            rows: start..start,
            metrics: metrics.to_vec(),
            partial,
            file,
            writer: Some(writer),
            group: Vec::new(),
            tally: Tally::default(),
        })
    }

    pub fn add(&mut self, block: &Block) -> Result<()> {
        self.rows.end += block.outcomes.len() as u64;
        self.tally.absorb(&block.tally);
        for &outcome in &block.outcomes {
            self.group.push(outcome);
            if self.group.len() == GROUP_ROWS {
                self.write_group().map_err(Error::io("write", &self.partial))?;
            }
        }
        Ok(())
    }

    fn write_group(&mut self) -> io::Result<()> {
        let mut writer = self.writer.iter_mut().filter(|_| !self.group.is_empty());
        writer.try_for_each(|writer| writer.write(&frames::samples(&self.group, &self.metrics)))?;
        self.group.clear();
        Ok(())
    }

    pub fn save(mut self, folder: &Folder, key: u64) -> Result<()> {
        let chunk = Chunk::at(folder, self.rows.clone());
        let mut companion = self.tally.to_bytes();
        let mut complete = || {
            self.write_group()?;
            self.writer.take().map(GroupWriter::finish).transpose()?;
            self.file.sync_all()?;
            chunk.seal(&self.partial, &companion, key)
        };
        let seal = complete().map_err(Error::io("write", &chunk.path))?;
        companion.extend(seal);
        folder.write(Path::new(STATE).join(range_name(&chunk.rows, "tally")), &companion)?;
        fs::create_dir_all(folder.path.join(SAMPLES))
            .and_then(|()| folder::commit(&self.partial, &chunk.path))
            .map_err(Error::io("write", &chunk.path))
    }
}

impl Drop for Growing {
    /// On a full disk, the room is wanted back.
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.partial);
    }
}
