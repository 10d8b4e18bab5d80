//! The worker threads. They take short blocks of rows, and the blocks are handed on in order.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::job::{Job, Keeps};
use super::sample_loop::{Observer, SampleLoop};
use super::simulator::Simulator;
use crate::checks::Outcome;
use crate::error::{Error, Result};
use crate::frames::EventRow;
use crate::results::Tally;

/// How often the stop signal and the clock are looked at.
pub const POLL: Duration = Duration::from_millis(50);
const BLOCK_TIME: Duration = Duration::from_millis(10);
const BLOCK_ROWS: u64 = 2_048;
/// Workers wait when they are this many rows ahead of the writer, for each thread.
const LEAD_ROWS: u64 = 8 * BLOCK_ROWS;

#[derive(Default)]
pub struct Batch {
    pub start: u64,
    pub outcomes: Vec<Outcome>,
    pub tally: Tally,
    /// These two only if the job keeps them. A row that has no dispatch has a share of NaN.
    pub events: Vec<EventRow>,
    pub shares: Vec<f64>,
}

impl Observer for (&mut Batch, Keeps) {
    fn sample(&mut self, outcome: &Outcome, simulator: Option<&mut Simulator>) {
        let ((batch, keeps), Outcome { variant, sample, weight, .. }) = (self, *outcome);
        let findings = simulator.filter(|_| outcome.status.has_dispatch()).map(|own| own.findings());
        batch.outcomes.push(*outcome);
        batch.shares.extend(keeps.share.map(|shares| findings.map_or(f64::NAN, |own| shares.of_system(own))));
        if let Some(findings) = findings.filter(|_| keeps.events) {
            let row = |&event| EventRow { variant, sample, sample_weight: weight, event };
            batch.events.extend(findings.events.iter().map(row));
        }
    }
}

#[derive(Default)]
struct Queue {
    waiting: Range<u64>,
    /// The first row that has not been handed on.
    collected: u64,
}

struct Shared {
    job: Arc<Job>,
    threads: u64,
    queue: Mutex<Queue>,
    changed: Condvar,
    is_dismissed: AtomicBool,
}

/// Its threads own what they use, so a campaign can save its work without waiting for a long solve.
pub struct Workers {
    shared: Arc<Shared>,
    finished: Receiver<Batch>,
    early: BTreeMap<u64, Batch>,
}

impl Workers {
    pub fn new(job: &Arc<Job>, pool: &rayon::ThreadPool) -> Self {
        let threads = pool.current_num_threads() as u64;
        let shared = Arc::new(Shared {
            job: job.clone(),
            threads,
            queue: Mutex::default(),
            changed: Condvar::new(),
            is_dismissed: AtomicBool::new(false),
        });
        let ((sender, finished), theirs) = (channel(), shared.clone());
        pool.spawn_broadcast(move |_| theirs.work(&sender));
        Self { shared, finished, early: BTreeMap::new() }
    }

    pub fn assign(&mut self, rows: Range<u64>) {
        *self.shared.queue() = Queue { collected: rows.start, waiting: rows };
        self.shared.changed.notify_all();
    }

    /// The next block in order, if it is finished within `patience`.
    pub fn next(&mut self, patience: Duration) -> Result<Option<Batch>> {
        let (wanted, deadline) = (self.shared.queue().collected, Instant::now() + patience);
        while !self.early.contains_key(&wanted) {
            match self.finished.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(block) => drop(self.early.insert(block.start, block)),
                Err(RecvTimeoutError::Disconnected) if !self.shared.is_dismissed.load(Ordering::Relaxed) => {
                    return Err(Error::Failed("the worker threads ended early".into()));
                }
                Err(_) => return Ok(None),
            }
        }
        let block = self.early.remove(&wanted);
        self.shared.queue().collected += block.as_ref().map_or(0, |block| block.outcomes.len() as u64);
        self.shared.changed.notify_all();
        Ok(block)
    }

    /// Workers hand in what they have after their current sample.
    pub fn dismiss(&self) {
        let _queue = self.shared.queue();
        self.shared.is_dismissed.store(true, Ordering::Relaxed);
        self.shared.changed.notify_all();
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.dismiss();
    }
}

impl Shared {
    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self, most: u64) -> Option<Range<u64>> {
        let is_dismissed = || self.is_dismissed.load(Ordering::Relaxed);
        let must_wait = |queue: &mut Queue| {
            !is_dismissed()
                && (queue.waiting.is_empty() || queue.waiting.start > queue.collected + LEAD_ROWS * self.threads)
        };
        let mut queue = self.changed.wait_while(self.queue(), must_wait).unwrap_or_else(PoisonError::into_inner);
        let Range { start, end } = queue.waiting;
        queue.waiting.start += most.min((end - start).div_ceil(2 * self.threads));
        (!is_dismissed()).then_some(start..queue.waiting.start)
    }

    fn work(&self, finished: &Sender<Batch>) {
        let mut samples = SampleLoop::new(&self.job);
        let mut size = 1;
        while let Some(rows) = self.take(size) {
            let began = Instant::now();
            let outcomes = Vec::with_capacity((rows.end - rows.start) as usize);
            let (mut block, mut tally) = (Batch { start: rows.start, outcomes, ..Batch::default() }, Tally::default());
            let rows = rows.take_while(|_| !self.is_dismissed.load(Ordering::Relaxed));
            samples.run(rows, Some(&mut tally), &mut (&mut block, self.job.keeps));
            block.tally = tally;
            let pace = BLOCK_TIME.div_duration_f64(began.elapsed()) * block.outcomes.len() as f64;
            size = (pace as u64).clamp(1, (2 * size).min(BLOCK_ROWS));
            if block.outcomes.is_empty() || finished.send(block).is_err() {
                return;
            }
        }
    }
}
