//! Walks a campaign's rows in order: loads those that are saved, computes the rest, and stops when it should.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::chunks::{self, Chunk, OpenChunk};
use super::folder::Folder;
use super::manifest::{Manifest, StopReason};
use super::workers::{Batch, POLL, Workers};
use super::{Event, Job, Listener, RunSettings, StopSignal, details, events, recheck};
use crate::error::Result;
use crate::stats::{Accumulator, Results, looks};

/// How long a stopping campaign waits for the samples in hand.
const GRACE: Duration = Duration::from_millis(500);

/// Half a second at first, growing to three minutes after 200 files: a night leaves about 400.
pub fn chunk_time(files: usize) -> Duration {
    Duration::from_secs_f64((0.5 * 1.03_f64.powi(files.min(1000) as i32)).min(180.0))
}

pub struct Runner<'a> {
    pub job: &'a Arc<Job>,
    pub folder: &'a Folder,
    pub manifest: &'a mut Manifest,
    pub settings: &'a RunSettings,
    pub pool: &'a rayon::ThreadPool,
    pub stop_signal: &'a StopSignal,
    pub listener: Listener<'a>,
}

struct Walk {
    sums: Accumulator,
    saved: VecDeque<Chunk>,
    /// The rows that were saved when this run began end here. No earlier look may stop it, or they would be lost.
    saved_end: u64,
    files: usize,
    total: u64,
    workers: Option<Workers>,
}

/// The rows that a folder should hold.
pub fn rows(manifest: &Manifest) -> Vec<Range<u64>> {
    let samples = manifest.shard.map_or_else(
        || std::iter::once(0..manifest.samples_requested).collect(),
        |shard| shard.samples(&manifest.shard_totals),
    );
    samples.into_iter().map(|samples| samples.start * manifest.variants..samples.end * manifest.variants).collect()
}

impl Runner<'_> {
    pub fn run(mut self) -> Result<Accumulator> {
        let saved = self.saved_chunks()?;
        let seconds = self.manifest.timings.sampling_seconds;
        if let Some(warning) = recheck::disagreement(self.job, &saved, seconds, self.pool, self.stop_signal)? {
            self.warn(warning);
        }
        let saved: VecDeque<Chunk> = saved.into();
        // Rows that were saved and then lost count too: they are computed again.
        let once_saved = if self.manifest.shard.is_some() { 0 } else { self.manifest.samples_done * self.job.width() };
        let saved_end = saved.back().map_or(0, |chunk| chunk.rows.end).max(once_saved);
        let held = self.manifest.shard_totals.last().copied().unwrap_or(saved_end.div_ceil(self.job.width()));
        if held > self.manifest.samples_requested {
            self.warn(format!(
                "the folder has been run to {held} samples, more than the {} asked for; all are kept",
                self.manifest.samples_requested
            ));
            self.manifest.samples_requested = held;
        }
        let ranges = rows(self.manifest);
        let sums = Accumulator::new(
            &self.job.variants,
            self.job.sampling.method,
            chunks::metrics_held(self.folder).as_deref(),
        );
        let mut walk = Walk {
            sums,
            files: saved.len(),
            saved,
            saved_end,
            total: ranges.iter().map(|rows| rows.end - rows.start).sum(),
            workers: None,
        };
        // Detail comes first, so that a campaign cut short has it, but never for samples that a stop may discard.
        let certain = self.next_look(0, 0).unwrap_or(u64::MAX);
        self.details(&ranges, certain)?;
        // Before the walk too, so that the events of a chunk that was lost never stand beside those of its successors.
        self.complete_events()?;
        let reason = self.walk(&mut walk, &ranges)?;
        walk.workers = None;
        let reason = if self.complete_events()? { reason } else { self.stop_signal.reason().unwrap_or(reason) };
        self.details(&ranges, if reason == StopReason::Until { walk.sums.rows } else { u64::MAX })?;
        if !self.settings.until.is_empty() {
            self.manifest.interval_level = 1.0 - self.alpha(walk.sums.samples());
        }
        self.manifest.stop(reason);
        Ok(walk.sums)
    }

    fn warn(&mut self, warning: String) {
        (self.listener)(Event::Warning(&warning));
    }

    /// Says whether every saved sample has its events, if they are kept.
    fn complete_events(&mut self) -> Result<bool> {
        Ok(!self.job.keeps.events
            || events::complete(self.job, self.folder, self.pool, self.stop_signal, self.listener)?)
    }

    fn details(&mut self, ranges: &[Range<u64>], end: u64) -> Result<()> {
        let end = end.min(self.settings.detail.saturating_mul(self.job.width()));
        ranges.iter().try_for_each(|rows| {
            details::write(
                self.job,
                self.folder,
                rows.start..rows.end.min(end),
                self.pool,
                self.stop_signal,
                self.listener,
            )
        })
    }

    /// Those that are sound. The others are named and removed.
    fn saved_chunks(&mut self) -> Result<Vec<Chunk>> {
        let mut sound: Vec<Chunk> = Vec::new();
        for chunk in chunks::list(self.folder) {
            let overlaps = sound.last().is_some_and(|last| last.rows.end > chunk.rows.start);
            if !overlaps && chunk.is_sound(self.manifest.identity.key())? {
                sound.push(chunk);
                continue;
            }
            // A crash between a companion and its chunk leaves the first, and has lost nothing that was ever shown.
            if chunk.path.exists() || chunk.rows.end <= self.manifest.samples_done * self.job.width() {
                self.warn(format!("{}; its samples will be computed again", chunk.fault()));
            }
            chunk.remove()?;
        }
        let rows: u64 = sound.iter().map(|chunk| chunk.rows.end - chunk.rows.start).sum();
        if rows > 0 {
            (self.listener)(Event::Note(&format!("resuming from {} saved samples", rows / self.job.width())));
        }
        Ok(sound)
    }

    /// The row count of the first look after `row` that is not among the saved rows.
    fn next_look(&self, row: u64, saved_end: u64) -> Option<u64> {
        let mut counts = looks()
            .map(|(samples, _)| samples.saturating_mul(self.job.width()))
            .take_while(|_| !self.settings.until.is_empty());
        counts.find(|&look| look > row && look >= saved_end)
    }

    /// The error allowed at the look that `samples` falls in.
    fn alpha(&self, samples: u64) -> f64 {
        (1.0 - self.manifest.confidence) * looks().find(|&(count, _)| count >= samples).map_or(1.0, |(_, share)| share)
    }

    fn walk(&mut self, walk: &mut Walk, ranges: &[Range<u64>]) -> Result<StopReason> {
        for range in ranges {
            let mut row = range.start;
            while row < range.end {
                let look = self.next_look(row, walk.saved_end);
                row = match walk.saved.pop_front_if(|chunk| chunk.rows.start <= row) {
                    Some(chunk)
                        if chunk.rows.start == row
                            && chunk.load(self.manifest.identity.key(), &self.job.recorders, &mut walk.sums)? =>
                    {
                        chunk.rows.end
                    }
                    Some(stray) => stray.remove().map(|()| row)?,
                    None => {
                        let end = [walk.saved.front().map(|chunk| chunk.rows.start), look]
                            .into_iter()
                            .flatten()
                            .fold(range.end, u64::min);
                        if let Some(reason) = self.compute(walk, row..end)? {
                            return Ok(reason);
                        }
                        end
                    }
                };
                let results = Results {
                    variants: &self.job.variants,
                    recorders: &self.job.recorders,
                    sums: &walk.sums,
                    alpha: self.alpha(walk.sums.samples()),
                };
                if look == Some(row) && self.settings.until.iter().all(|until| until.is_met(results)) {
                    return Ok(StopReason::Until);
                }
            }
        }
        Ok(StopReason::Samples)
    }

    /// Computes and saves `rows`, or as many as it can before it must stop, and then says why.
    fn compute(&mut self, walk: &mut Walk, rows: Range<u64>) -> Result<Option<StopReason>> {
        let mut stop = self.stop_signal.reason().map(|reason| (reason, Instant::now()));
        let mut workers = walk.workers.take().unwrap_or_else(|| Workers::new(self.job, self.pool));
        workers.assign(rows.start..if stop.is_some() { rows.start } else { rows.end });
        let (mut reached, mut in_hand, mut last_save, mut last_word) =
            (rows.start, None, Instant::now(), Instant::now());
        (self.listener)(Event::Progress { done: walk.sums.rows, total: walk.total });
        loop {
            if let Some(block) = workers.next(POLL)? {
                reached += block.outcomes.len() as u64;
                self.take(&block, &mut in_hand, &mut walk.sums)?;
            }
            if stop.is_none() {
                stop = self
                    .stop_signal
                    .reason()
                    .inspect(|_| workers.dismiss())
                    .map(|reason| (reason, Instant::now() + GRACE));
            }
            let is_over = reached == rows.end || stop.is_some_and(|(_, deadline)| Instant::now() >= deadline);
            if let Some(chunk) = in_hand.take_if(|_| is_over || last_save.elapsed() >= chunk_time(walk.files)) {
                self.manifest.timings.sampling_seconds +=
                    std::mem::replace(&mut last_save, Instant::now()).elapsed().as_secs_f64();
                chunk.save(self.folder, self.manifest.identity.key(), &self.job.recorders)?;
                walk.files += 1;
                super::publish::record(self.manifest, &walk.sums);
                self.manifest.write(self.folder)?;
            }
            if is_over || last_word.elapsed() >= POLL {
                (self.listener)(Event::Progress { done: walk.sums.rows, total: walk.total });
                last_word = Instant::now();
            }
            if is_over {
                walk.workers = stop.is_none().then_some(workers);
                return Ok(stop.filter(|_| reached < rows.end).map(|(reason, _)| reason));
            }
        }
    }

    fn take(&self, block: &Batch, in_hand: &mut Option<OpenChunk>, sums: &mut Accumulator) -> Result<()> {
        let chunk = in_hand
            .take()
            .map_or_else(|| OpenChunk::new(self.folder, block.start, &sums.metrics, self.job.keeps.events), Ok)?;
        in_hand.insert(chunk).add(block)?;
        block.outcomes.iter().for_each(|outcome| sums.add(outcome));
        sums.tally.absorb(&block.tally);
        Ok(())
    }
}
