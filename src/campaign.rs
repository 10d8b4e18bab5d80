//! Runs a scenario's samples on every core, and keeps them in a folder that survives anything.

mod chunks;
mod details;
mod disk;
mod events;
mod folder;
mod forecast;
mod importance;
mod job;
mod manifest;
mod merge;
mod opening;
mod partial_file;
mod provenance;
mod publish;
mod recheck;
mod runner;
mod sample_loop;
mod saved;
mod shard;
mod shared_tilt;
mod simulator;
pub mod slurm;
mod workers;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub use disk::{read_sealed, remove, sealed, write_atomically, write_new};
pub use folder::{Folder, JOURNAL, STATE, TRIALS, range_name};
pub use forecast::forecast;
pub use importance::prepare as prepare_tilt;
pub use job::{Job, Study};
pub use manifest::{Identity, Manifest, StopReason};
pub use merge::merge;
pub use opening::{begin, claim};
pub use provenance::provenance;
pub use publish::Finished;
pub use recheck::figures_differ;
pub use runner::chunk_time;
pub use sample_loop::{Observer, SampleLoop, replay};
pub use saved::Saved;
pub use shard::Shard;
pub use shared_tilt::{carried_tilt, with_outages_tilted};
pub use simulator::Simulator;
pub use workers::{Batch, POLL, Workers};

use crate::bounds;
use crate::dispatch::Solver;
use crate::error::{Error, Problem, Result};
use crate::sample::Method;
use crate::scenario::ScenarioFile;
use crate::stats::Until;

/// How to run a campaign. The samples and the seed are the scenario's.
#[derive(Clone, Debug, Default)]
pub struct RunSettings {
    /// For a sweep, its axes; an empty list means all of them.
    pub axes: Option<Vec<String>>,
    pub solver: Solver,
    pub method: Method,
    pub threads: Option<usize>,
    pub detail: u64,
    pub events: bool,
    pub until: Vec<Until>,
    pub max_time: Option<Duration>,
    pub shard: Option<Shard>,
    pub overwrite: bool,
    pub cancel: Arc<AtomicBool>,
}

/// What a campaign says while it runs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Something that the user should know, and that does not stop the campaign.
    Warning(&'a str),
    /// What the campaign is doing, apart from drawing samples.
    Note(&'a str),
    /// Sent several times a second. Each variant of a sweep counts as a sample.
    #[non_exhaustive]
    Progress {
        /// Samples finished, those of earlier runs included.
        done: u64,
        /// Samples asked for.
        total: u64,
    },
}

pub type Listener<'a> = &'a mut dyn FnMut(Event);

/// Says when work must stop.
#[derive(Clone)]
pub struct StopSignal {
    cancel: Arc<AtomicBool>,
    deadline: Option<Instant>,
}

impl StopSignal {
    pub fn new(settings: &RunSettings) -> Self {
        Self {
            cancel: settings.cancel.clone(),
            deadline: settings.max_time.and_then(|time| Instant::now().checked_add(time)),
        }
    }

    pub fn reason(&self) -> Option<StopReason> {
        if self.cancel.load(Ordering::Relaxed) {
            return Some(StopReason::Signal);
        }
        self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| StopReason::MaxTime)
    }
}

impl RunSettings {
    pub fn threads_refused(&self) -> Option<Problem> {
        let message = format!("threads must be from 1 to the limit of {}", bounds::THREADS);
        self.threads
            .filter(|threads| !(1..=bounds::THREADS).contains(threads))
            .map(|_| Problem::new(message).in_file("--threads"))
    }

    pub fn pool(&self) -> Result<rayon::ThreadPool> {
        let threads = self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        // HiGHS recurses deeply on large models.
        let builder = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(16 << 20);
        builder.build().map_err(|error| Error::Failed(format!("cannot start {threads} threads: {error}")))
    }
}

/// Starts the campaign in `out`, or resumes or extends the one that is there.
pub fn run(file: &ScenarioFile, out: &Path, settings: &RunSettings, listener: Listener) -> Result<Finished> {
    let stop_signal = StopSignal::new(settings);
    let mut job = Job::new(file, settings)?;
    job.variants.warnings().iter().for_each(|warning| listener(Event::Warning(warning)));
    let (folder, mut manifest) = opening::open(file, &job, out, settings, listener)?;
    job.keeps.events = manifest.events;
    let pool = settings.pool()?;
    if settings.method == Method::Importance {
        importance::prepare(&mut job, &[], &folder, &mut manifest, &pool, &stop_signal, listener)?;
    }
    let job = Arc::new(job);
    let sums = runner::Runner {
        job: &job,
        folder: &folder,
        manifest: &mut manifest,
        settings,
        pool: &pool,
        stop_signal: &stop_signal,
        listener,
    }
    .run()?;
    let finished = Finished::new(job, sums, manifest);
    finished.warnings().iter().for_each(|warning| listener(Event::Warning(warning)));
    finished.publish(&folder)?;
    Ok(finished)
}
