//! `manifest.json`: which campaign a folder holds, and how far it has come.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Shard;
use super::folder::{Folder, MANIFEST};
use super::job::Study;
use crate::bounds;
use crate::dispatch::Solver;
use crate::error::{Error, Problem, Result};
use crate::report::counted;
use crate::sample::Method;
use crate::scenario::{SCENARIO_FILE, Snapshot};

/// The newest `format` of folder that this build reads and writes.
pub const FOLDER_FORMAT: u64 = 2;

/// Why a campaign stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StopReason {
    /// It has all the samples asked for.
    Samples,
    /// Its stopping rules were met.
    Until,
    /// Its time ran out.
    MaxTime,
    /// It was cancelled, by a signal or from a program.
    Signal,
    /// It is still running, or was killed.
    Unfinished,
}

impl StopReason {
    /// A clause that ends a sentence about the samples drawn, or nothing if they are all that were asked for.
    pub(crate) fn words(self) -> &'static str {
        match self {
            Self::Until => "; stopped as --until was met",
            Self::MaxTime => "; stopped by --max-time, and the same command resumes it",
            Self::Signal => "; interrupted, and the same command resumes it",
            Self::Samples | Self::Unfinished => "",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Complete,
    Interrupted,
}

/// What fixes every row. Resuming and merging refuse any difference in it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    pub command: Study,
    pub scenario_hash: String,
    pub seed: u64,
    pub method: Method,
    pub solver: Solver,
    pub axes: Vec<String>,
    /// What `size` or `credit` was asked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub question: Option<serde_json::Value>,
}

/// Over all the runs that made the folder.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Timings {
    pub sampling_seconds: f64,
    pub pilot_seconds: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub format: u64,
    pub version: String,
    pub name: String,
    #[serde(flatten)]
    pub identity: Identity,
    pub state: State,
    pub stop_reason: StopReason,
    pub samples_requested: u64,
    /// Those that every variant has finished.
    pub samples_done: u64,
    /// For a plan: the designs evaluated, each on `samples_done` samples.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub designs_done: Option<u64>,
    pub variants: u64,
    /// Whether it keeps `events/`. Once it does, it does for every sample.
    #[serde(default)]
    pub events: bool,
    pub shard: Option<Shard>,
    /// For a shard, each `--samples` that it has been run to. It holds its part of every increase.
    pub shard_totals: Vec<u64>,
    pub confidence: f64,
    /// Higher than `confidence` under `--until`, to allow for the repeated looks.
    pub interval_level: f64,
    pub effective_samples: Option<f64>,
    pub pilot_samples: u64,
    pub timings: Timings,
    pub samples_by_solver_path: BTreeMap<String, u64>,
    pub samples_by_status: BTreeMap<String, u64>,
    /// The files in `inputs/`.
    pub inputs: Vec<String>,
}

impl Identity {
    /// The first way in which the campaign `saved` is not this one.
    pub fn difference(&self, saved: &Self) -> Option<String> {
        let pairs = [
            ("command", saved.command.name().to_owned(), self.command.name().to_owned()),
            ("seed", saved.seed.to_string(), self.seed.to_string()),
            ("method", saved.method.name().to_owned(), self.method.name().to_owned()),
            ("solver", saved.solver.name().to_owned(), self.solver.name().to_owned()),
            ("list of axes", saved.axes.join(","), self.axes.join(",")),
        ];
        let setting = pairs
            .into_iter()
            .find(|(_, saved, own)| saved != own)
            .map(|(what, saved, own)| format!("its {what} is {saved}, not {own}"));
        let is_other_scenario = saved.command == self.command && saved.scenario_hash != self.scenario_hash;
        is_other_scenario
            .then(|| "its scenario, or a file that the scenario reads, is different".to_owned())
            .or(setting)
            .or((saved.question != self.question).then(|| "it was asked another question".to_owned()))
    }

    /// Seeds the checksums, so that a file from another campaign fails them.
    pub fn key(&self) -> u64 {
        let Self { command, scenario_hash, seed, method, solver, axes, question } = self;
        let mut words = serde_json::json!([command, scenario_hash, seed, method, solver, axes]).to_string();
        words.extend(question.as_ref().map(ToString::to_string));
        xxhash_rust::xxh3::xxh3_64(words.as_bytes())
    }
}

impl Manifest {
    pub fn new(identity: Identity, system: &crate::scenario::System, snapshot: &Snapshot) -> Self {
        Self {
            format: FOLDER_FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            name: system.name.clone(),
            identity,
            state: State::Interrupted,
            stop_reason: StopReason::Unfinished,
            samples_requested: system.settings.samples,
            samples_done: 0,
            designs_done: None,
            variants: 1,
            events: false,
            shard: None,
            shard_totals: Vec::new(),
            confidence: system.settings.confidence,
            interval_level: system.settings.confidence,
            effective_samples: None,
            pilot_samples: 0,
            timings: Timings::default(),
            samples_by_solver_path: BTreeMap::new(),
            samples_by_status: BTreeMap::new(),
            inputs: snapshot.files.iter().map(|(name, _)| name.clone()).chain([SCENARIO_FILE.to_owned()]).collect(),
        }
    }

    pub fn stop(&mut self, reason: StopReason) {
        self.stop_reason = reason;
        self.state = if matches!(reason, StopReason::Samples | StopReason::Until) {
            State::Complete
        } else {
            State::Interrupted
        };
    }

    pub fn is_complete(&self) -> bool {
        self.state == State::Complete
    }

    /// The warning for a stopping rule that ran out of samples.
    pub fn until_not_met(&self) -> String {
        format!("--until was not met within {}; raise --samples to go on", counted(self.samples_done, "sample"))
    }

    fn within_range(self) -> Result<Self, String> {
        let most = self.shard_totals.iter().copied().fold(self.samples_requested.max(self.samples_done), u64::max);
        let checks = [
            ("a level", [self.confidence, self.interval_level].iter().all(|level| (0.5..1.0).contains(level))),
            ("a count of samples", most <= bounds::SAMPLES),
            ("`variants`", (1..=bounds::VARIANTS as u64).contains(&self.variants)),
            ("`shard`", self.shard.is_none_or(|shard| shard.index < shard.count && shard.count <= bounds::SHARDS)),
        ];
        match checks.iter().find(|(_, holds)| !holds) {
            Some((what, _)) => Err(format!("{what} is out of range")),
            None => Ok(self),
        }
    }

    /// The inner error is a manifest that is absent or damaged. The outer is one that must not be touched.
    pub fn try_read(folder: &Folder) -> Result<Result<Self, Problem>> {
        let path = folder.path.join(MANIFEST);
        let bytes = match std::fs::read(&path) {
            Err(error) if matches!(error.kind(), std::io::ErrorKind::NotFound | std::io::ErrorKind::NotADirectory) => {
                return Ok(Err(Problem::new(format!(
                    "{} is not a campaign's folder: it has no {MANIFEST}",
                    folder.path.display()
                ))));
            }
            read => read.map_err(Error::io("read", &path))?,
        };
        let parsed: serde_json::Result<serde_json::Value> = serde_json::from_slice(&bytes);
        if let Some(format) =
            parsed.as_ref().ok().and_then(|json| json["format"].as_u64()).filter(|&format| format > FOLDER_FORMAT)
        {
            let message = format!(
                "{} has format {format}, and this gridodds reads up to format {FOLDER_FORMAT}",
                folder.path.display()
            );
            return Err(Problem::new(message).with_help("upgrade gridodds").into());
        }
        let damaged = |error: String| {
            Problem::new(format!("{} is damaged: {error}", path.display()))
                .with_help("run the campaign's command again, to mend it")
        };
        let read = parsed.and_then(serde_json::from_value).map_err(|error| error.to_string());
        Ok(read.and_then(Self::within_range).map_err(damaged))
    }

    pub fn read(folder: &Folder) -> Result<Self> {
        Ok(Self::try_read(folder)??)
    }

    pub fn write(&self, folder: &Folder) -> Result<()> {
        folder.write(MANIFEST, format!("{:#}\n", serde_json::json!(self)).as_bytes())
    }
}
