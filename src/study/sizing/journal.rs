//! Keeps each trial's sums on disk as they grow. A search resumes by asking for the same trials again.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::subject::Case;
use crate::campaign::{Event, Folder, Listener, STATE, TRIALS, chunk_time, range_name, read_sealed, remove, sealed};
use crate::error::Result;
use crate::sample::Method;
use crate::stats::Moments;

/// The running sums of one trial, over its first samples.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct TrialSums {
    pub case: Case,
    pub figure: Moments,
    /// For a credit: the figure less that of the system that it is compared with, sample by sample.
    pub difference: Moments,
    /// About the most that the figure can be, if it is zero but for rare events.
    pub ceiling: Option<f64>,
    /// The sample with the highest figure.
    pub worst: u64,
    /// The samples in which the figure is not 0, and those that lose load.
    pub events: u64,
    pub short_samples: u64,
    /// Each ends the sentence "In some samples, ...".
    pub caveats: BTreeSet<String>,
    /// Why the next sample has no figure, if it has been tried and has none.
    pub failure: Option<String>,
}

impl TrialSums {
    pub fn new(case: Case, method: Method) -> Self {
        let (figure, difference) = (Moments::new(method), Moments::new(method));
        Self { case, figure, difference, ..Self::default() }
    }

    pub fn samples(&self) -> u64 {
        self.figure.count()
    }
}

/// What one file of the journal holds: all that is new since the file before.
#[derive(Serialize, Deserialize)]
struct Entry {
    sums: Vec<TrialSums>,
    /// A stretch of [`Journal::baseline`], and where it starts.
    first_sample: usize,
    baseline: Vec<f64>,
}

pub struct Journal {
    key: u64,
    sums: Vec<TrialSums>,
    /// Each sample's figure in the system that a credit's trials are compared with.
    pub baseline: Vec<f64>,
    /// How many of `sums`, and of `baseline`, are on disk.
    saved: (usize, usize),
    /// The number of the next file.
    files: u64,
    last_save: Instant,
    /// Whether it holds trials of an earlier run, none of which has been solved again to see that it still stands.
    pub is_unchecked: bool,
    /// The files that could not be read. They go at the next save.
    damaged: Vec<PathBuf>,
}

impl Journal {
    pub fn open(folder: &Folder, key: u64, listener: Listener) -> Self {
        let (files, mut sums, mut baseline) = (folder.ranges(STATE, TRIALS), Vec::new(), Vec::new());
        let mut damaged = Vec::new();
        for (_, path) in &files {
            let Some(entry) = read_sealed::<Entry>(path, key) else {
                listener(Event::Warning(&format!(
                    "{} is damaged; what it held will be computed again",
                    path.display()
                )));
                damaged.push(path.clone());
                continue;
            };
            sums.extend(entry.sums);
            // A stretch beyond one that was lost is of no use.
            if let Some(known) = baseline.len().checked_sub(entry.first_sample) {
                baseline.extend(entry.baseline.into_iter().skip(known));
            }
        }
        sums.retain(|own| own.case != Case::Target || own.samples() <= baseline.len() as u64);
        if !sums.is_empty() {
            listener(Event::Note("resuming from saved trials"));
        }
        let (saved, files) = ((sums.len(), baseline.len()), files.last().map_or(0, |(numbers, _)| numbers.end));
        let is_unchecked = !sums.is_empty();
        Self { key, sums, baseline, saved, files, last_save: Instant::now(), is_unchecked, damaged }
    }

    /// The furthest that a case has come, within `samples`.
    pub fn find(&self, case: Case, samples: u64) -> Option<&TrialSums> {
        self.sums.iter().filter(|own| own.case == case && own.samples() <= samples).max_by_key(|own| own.samples())
    }

    pub fn add(&mut self, sums: &TrialSums) {
        self.sums.push(sums.clone());
    }

    pub fn is_due(&self) -> bool {
        self.last_save.elapsed() >= chunk_time(self.files as usize)
    }

    pub fn save(&mut self, folder: &Folder) -> Result<()> {
        let (sums, first_sample) = (self.sums[self.saved.0..].to_vec(), self.saved.1);
        if sums.is_empty() {
            return Ok(());
        }
        self.damaged.drain(..).try_for_each(|path| remove(&path))?;
        let entry = Entry { sums, first_sample, baseline: self.baseline[first_sample..].to_vec() };
        let name = range_name(&(self.files..self.files + 1), TRIALS);
        (self.saved, self.files, self.last_save) =
            ((self.sums.len(), self.baseline.len()), self.files + 1, Instant::now());
        folder.write(Path::new(STATE).join(name), &sealed(serde_json::to_vec(&entry).unwrap_or_default(), self.key))
    }
}
