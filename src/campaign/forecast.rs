//! How long a campaign will take and how much it will write, from a short pilot.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::sample_loop::replay;
use super::workers::Workers;
use super::{Job, RunSettings};
use crate::dispatch::SolverPath;
use crate::error::{Error, Result};
use crate::frames;
use crate::results::Counter;
use crate::stats::Accumulator;

/// The pilot ends after this long, or these many rows; if no row is done by then, it waits longer for one.
const PILOT_TIME: Duration = Duration::from_millis(700);
const PILOT_ROWS: u64 = 20_000;
const LONGEST_WAIT: Duration = Duration::from_secs(30);
/// About what a report, its figures and the small tables take.
const FIXED_BYTES: f64 = 300e3;

pub struct Forecast {
    pub pilot: Accumulator,
    pub threads: usize,
    /// `None` if the pilot finished no sample.
    pub seconds: Option<f64>,
    pub bytes: Option<f64>,
}

impl Forecast {
    pub fn paths(&self) -> impl Iterator<Item = (SolverPath, u64)> {
        SolverPath::ALL
            .into_iter()
            .map(|path| (path, self.pilot.tally.counted(Counter::Path(path))))
            .filter(|&(_, count)| count > 0)
    }
}

pub fn forecast(job: &Arc<Job>, settings: &RunSettings) -> Result<Forecast> {
    let (pool, rows) = (settings.pool()?, job.samples * job.width() / settings.shard.map_or(1, |shard| shard.count));
    let (mut workers, mut pilot, mut outcomes) =
        (Workers::new(job, &pool), Accumulator::new(&job.variants, job.sampling.method, None), Vec::new());
    let mut events = Vec::new();
    let (wanted, began, mut marks) = (rows.clamp(1, PILOT_ROWS), Instant::now(), Vec::new());
    workers.assign(0..wanted);
    while pilot.rows < wanted && began.elapsed() < if pilot.rows == 0 { LONGEST_WAIT } else { PILOT_TIME } {
        let Some(block) = workers.next(Duration::from_millis(20))? else { continue };
        block.outcomes.iter().for_each(|outcome| pilot.add(outcome));
        pilot.tally.absorb(&block.tally);
        outcomes.extend(block.outcomes);
        events.extend(block.events);
        marks.push((pilot.rows as f64, began.elapsed().as_secs_f64()));
    }
    // The first samples also prepare tables and models, so the pace is that of the pilot's later part.
    let pace = |&(done, time): &(f64, f64)| {
        let (early_done, early_time) = if marks.len() >= 8 { marks[marks.len() / 3] } else { (0.0, 0.0) };
        time + (rows as f64 - done).max(0.0) * (time - early_time) / (done - early_done)
    };
    let size = |frame| {
        frames::to_bytes(&frame).map(|bytes| bytes.len() as f64).map_err(|error| Error::Failed(error.to_string()))
    };
    let per_row = (size(frames::samples(&outcomes, &pilot.metrics))?
        - size(frames::samples(&outcomes[..outcomes.len().min(1)], &pilot.metrics))?
        + size(frames::events(&events))?
        - size(frames::events(&[]))?)
        / pilot.rows.max(2) as f64;
    let detail_rows = settings.detail.min(job.samples) * job.width();
    let per_detail =
        if detail_rows > 0 && pilot.rows > 0 { size(frames::detail(replay(job, 0, 0).as_slice()))? } else { 0.0 };
    let bytes = (pilot.rows > 0).then_some(FIXED_BYTES + per_row * rows as f64 + per_detail * detail_rows as f64);
    Ok(Forecast { seconds: marks.last().map(pace), bytes, threads: pool.current_num_threads(), pilot })
}
