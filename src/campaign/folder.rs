//! A campaign's folder: its lock, and which files in it are its own.

use std::fs::{self, File, TryLockError};

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::disk::{PARTIAL, remove, write_through};
use crate::error::{Error, Problem, Result};
use crate::frames::{self, DataFrame};
use crate::scenario::{SCENARIO_FILE, Snapshot};

pub const MANIFEST: &str = "manifest.json";
pub const INPUTS: &str = "inputs";
pub const SAMPLES: &str = "samples";
pub const DETAIL: &str = "detail";
pub const EVENTS: &str = "events";
pub const FIGURES: &str = "figures";
/// What resuming needs and analysts do not: the lock, checksums, tallies, and files still being written.
pub const STATE: &str = "state";
/// The extension of the files in `state/` that hold a plan's evaluations.
pub const JOURNAL: &str = "designs";
/// And of those that hold the trials of `size` or `credit`.
pub const TRIALS: &str = "trials";
/// In `state/`: the tilt that importance sampling drew with.
pub const TILT: &str = "tilt.json";
const LOCK: &str = "lock";

const RESULTS: [&str; 9] = [
    "risk.parquet",
    "trials.parquet",
    "summary.parquet",
    "constraints.parquet",
    "variants.parquet",
    "differences.parquet",
    "designs.parquet",
    "placements.parquet",
    "report.html",
];

pub struct Folder {
    pub path: PathBuf,
    /// The system releases it when the process ends, however that happens.
    lock: Option<File>,
}

impl Drop for Folder {
    /// Closing the file is not enough: a child process that another thread is just starting holds it too.
    fn drop(&mut self) {
        self.lock.iter().for_each(|file| drop(file.unlock()));
    }
}

/// A file of rows, named by their range: `0000000000001000-0000000000002500.parquet`.
pub fn range_name(rows: &Range<u64>, extension: &str) -> String {
    format!("{:016}-{:016}.{extension}", rows.start, rows.end)
}

impl Folder {
    /// To read, or to write a report in.
    pub fn unlocked(path: &Path) -> Self {
        Self { path: path.to_owned(), lock: None }
    }

    /// Creates the folder if need be, and becomes its only writer.
    pub fn lock(&mut self) -> Result<()> {
        if self.path.exists() && !self.path.is_dir() {
            return Err(
                Problem::new(format!("{} is a file, and a campaign needs a folder", self.path.display())).into()
            );
        }
        let path = self.path.join(STATE).join(LOCK);
        fs::create_dir_all(self.path.join(STATE)).map_err(Error::io("create", &self.path))?;
        let file =
            File::options().create(true).truncate(false).write(true).open(&path).map_err(Error::io("write", &path))?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => {
                return Err(Problem::new(format!(
                    "{} is locked: another gridodds is already writing to it",
                    self.path.display()
                ))
                .into());
            }
            // A cluster's file system may have no locks, and must still be usable.
            Err(TryLockError::Error(_)) | Ok(()) => self.lock = Some(file),
        }
        self.list(STATE)
            .iter()
            .filter(|path| path.extension().is_some_and(|extension| extension == PARTIAL))
            .try_for_each(|path| remove(path))
    }

    fn list(&self, subfolder: &str) -> Vec<PathBuf> {
        fs::read_dir(self.path.join(subfolder)).into_iter().flatten().flatten().map(|entry| entry.path()).collect()
    }

    /// The files of `subfolder` that are named by a range of rows, in order.
    pub fn ranges(&self, subfolder: &str, extension: &str) -> Vec<(Range<u64>, PathBuf)> {
        let parse = |path: PathBuf| {
            let (start, end) = path.file_stem()?.to_str()?.split_once('-')?;
            let rows = start.parse().ok()?..end.parse().ok()?;
            (path.file_name()? == range_name(&rows, extension).as_str() && !rows.is_empty()).then_some((rows, path))
        };
        let mut found: Vec<_> = self.list(subfolder).into_iter().filter_map(parse).collect();
        found.sort_by_key(|(rows, _)| (rows.start, rows.end));
        found
    }

    /// Where a file grows before it is given its name, out of the way of anything that reads Parquet.
    pub fn partial(&self, purpose: &str) -> PathBuf {
        self.path.join(STATE).join(format!("{purpose}-{}.{PARTIAL}", std::process::id()))
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
        write_through(&self.partial("file"), &self.path.join(name), bytes)
    }

    /// `to` is a path in this folder.
    pub fn copy_in(&self, from: &Path, to: &Path) -> Result<()> {
        write_through(&self.partial("copy"), to, File::open(from).map_err(Error::io("read", from))?)
    }

    pub fn write_frame(&self, name: impl AsRef<Path>, frame: &DataFrame) -> Result<()> {
        self.write(&name, &frames::to_bytes(frame).map_err(Error::io("write", &self.path.join(&name)))?)
    }

    /// Leaves alone any that are already as they should be.
    pub fn write_inputs(&self, snapshot: &Snapshot) -> Result<()> {
        let files = snapshot
            .files
            .iter()
            .map(|(name, bytes)| (name.as_str(), &bytes[..]))
            .chain([(SCENARIO_FILE, snapshot.text.as_bytes())]);
        let mut stale = files
            .map(|(name, bytes)| (Path::new(INPUTS).join(name), bytes))
            .filter(|(name, bytes)| fs::read(self.path.join(name)).ok().as_deref() != Some(bytes));
        stale.try_for_each(|(name, bytes)| self.write(name, bytes))
    }

    pub fn write_report(&self, report: &crate::report::Report) -> Result<()> {
        let is_kept = |path: &&PathBuf| {
            report.figures.iter().any(|figure| path.file_stem().is_some_and(|stem| *stem == *figure.name))
        };
        self.figures().iter().filter(|path| !is_kept(path)).try_for_each(|path| remove(path))?;
        report.figures.iter().try_for_each(|figure| {
            self.write(Path::new(FIGURES).join(format!("{}.svg", figure.name)), figure.svg.as_bytes())
        })?;
        self.write("report.html", report.html.as_bytes())
    }

    fn figures(&self) -> Vec<PathBuf> {
        self.list(FIGURES)
            .into_iter()
            .filter(|path| fs::read_to_string(path).is_ok_and(|text| crate::report::is_own_figure(&text)))
            .collect()
    }

    /// What a campaign with these `inputs` has written here, or would write over. The manifest is last.
    pub fn own_files(&self, inputs: &[String]) -> Vec<PathBuf> {
        let ranged = [
            (SAMPLES, "parquet"),
            (DETAIL, "parquet"),
            (EVENTS, "parquet"),
            (STATE, TRIALS),
            (STATE, "tally"),
            (STATE, JOURNAL),
        ]
        .into_iter()
        .flat_map(|(subfolder, extension)| self.ranges(subfolder, extension));
        let is_plain = |name: &&String| Path::new(name).file_name().is_some_and(|last| last == name.as_str());
        let inputs = inputs.iter().filter(is_plain).map(|name| Path::new(INPUTS).join(name));
        let named =
            RESULTS.iter().map(PathBuf::from).chain(inputs).chain([Path::new(STATE).join(TILT), MANIFEST.into()]);
        ranged
            .map(|(_, path)| path)
            .chain(self.figures())
            .chain(named.map(|name| self.path.join(name)).filter(|path| path.is_file()))
            .collect()
    }

    pub fn clear(&self, inputs: &[String]) -> Result<()> {
        self.own_files(inputs).iter().try_for_each(|path| remove(path))?;
        // Only if they are empty.
        [SAMPLES, DETAIL, EVENTS, FIGURES, INPUTS]
            .into_iter()
            .for_each(|subfolder| drop(fs::remove_dir(self.path.join(subfolder))));
        Ok(())
    }
}
