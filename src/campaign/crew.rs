//! The worker threads. They take short blocks of rows, and the blocks are handed on in order.

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::job::Job;
use super::simulator::Simulator;
use crate::checks::{Metrics, Outcome, Replay, Status};
use crate::error::{Error, Result};
use crate::sample::Sampler;
use crate::stats::Tally;

const BLOCK_TIME: Duration = Duration::from_millis(10);
const BLOCK_ROWS: u64 = 2_048;
/// Workers wait when they are this many rows ahead of the writer, for each thread.
const LEAD_ROWS: u64 = 8 * BLOCK_ROWS;
/// A worker keeps each variant's simulator, up to this many, and up to this many values in their buffers.
const KEPT_SIMULATORS: u64 = 256;
const KEPT_VALUES: u64 = 4_000_000;

pub struct Block {
    pub start: u64,
    pub outcomes: Vec<Outcome>,
    pub tally: Tally,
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
pub struct Crew {
    shared: Arc<Shared>,
    finished: Receiver<Block>,
    early: BTreeMap<u64, Block>,
}

impl Crew {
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
    pub fn next(&mut self, patience: Duration) -> Result<Option<Block>> {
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

impl Drop for Crew {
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

    fn work(&self, finished: &Sender<Block>) {
        let mut worker = Worker::new(&self.job);
        let mut size = 1;
        while let Some(rows) = self.take(size) {
            let began = Instant::now();
            let mut block = Block {
                start: rows.start,
                outcomes: Vec::with_capacity((rows.end - rows.start) as usize),
                tally: Tally::default(),
            };
            for row in rows.take_while(|_| !self.is_dismissed.load(Ordering::Relaxed)) {
                block.outcomes.push(worker.row(row, &mut block.tally));
            }
            let pace = BLOCK_TIME.div_duration_f64(began.elapsed()) * block.outcomes.len() as f64;
            size = (pace as u64).clamp(1, (2 * size).min(BLOCK_ROWS));
            if block.outcomes.is_empty() || finished.send(block).is_err() {
                return;
            }
        }
    }
}

/// One thread's simulators.
pub struct Worker<'a> {
    job: &'a Job,
    base: usize,
    /// The last place is shared by all the variants that have none of their own.
    places: Vec<Option<Place<'a>>>,
}

struct Place<'a> {
    variant: usize,
    simulator: Simulator<'a>,
    is_random: bool,
    last: Option<Outcome>,
}

impl<'a> Worker<'a> {
    pub fn new(job: &'a Job) -> Self {
        let places = job.width().min(KEPT_SIMULATORS).min(1 + KEPT_VALUES / (1 + Replay::rows(job.base())));
        Self { job, base: job.variants.base(), places: (0..places).map(|_| None).collect() }
    }

    pub fn row(&mut self, row: u64, tally: &mut Tally) -> Outcome {
        self.guarded(row, tally, Self::simulate)
    }

    /// A panic costs its own row and no more. The simulators that it may have spoilt are built again.
    fn guarded(
        &mut self,
        row: u64,
        tally: &mut Tally,
        simulate: impl FnOnce(&mut Self, usize, u64, &mut Tally) -> Outcome,
    ) -> Outcome {
        let (job, (variant, sample)) = (self.job, self.job.locate(row));
        catch_unwind(AssertUnwindSafe(|| simulate(self, variant, sample, tally))).unwrap_or_else(|_| {
            self.places.fill_with(|| None);
            let weight =
                catch_unwind(AssertUnwindSafe(|| Sampler::new(job.system(variant), &job.sampling).draw(sample).weight))
                    .unwrap_or(1.0);
            let outcome =
                Outcome { variant: variant as u32, sample, weight, status: Status::Panic, metrics: Metrics::NULL };
            tally.count_status(job.sampling.method, &outcome);
            outcome
        })
    }

    fn simulate(&mut self, variant: usize, sample: u64, tally: &mut Tally) -> Outcome {
        let (job, at) = (self.job, variant.min(self.places.len() - 1));
        self.places[at].take_if(|place| place.variant != variant);
        let fresh = || Place {
            variant,
            simulator: job.simulator(variant, &job.sampling),
            is_random: job.system(variant).is_random(),
            last: None,
        };
        let place = self.places[at].get_or_insert_with(fresh);
        let mut outcome = match place.last {
            Some(last) if !place.is_random && sample > 0 && job.sampling.tilt.components.is_empty() => {
                Outcome { sample, ..last }
            }
            _ if variant == self.base && (place.is_random || sample == 0) => {
                place.simulator.outcome_with_voltages(variant as u32, sample, tally)
            }
            _ => place.simulator.outcome(variant as u32, sample, |_, _| {}),
        };
        place.last = Some(outcome);
        place.simulator.tally(&outcome, tally);
        job.charge(&mut outcome);
        outcome
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::campaign::Settings;
    use crate::checks::Metric;
    use crate::stats::Counter;

    #[test]
    fn a_panic_keeps_its_row_and_spoils_no_other() {
        let file = crate::study::examples::find("north_dakota_hourly").unwrap().scenario().unwrap();
        let job = Job::new(&file, &Settings::default()).unwrap();
        let (mut worker, mut tally) = (Worker::new(&job), Tally::default());
        let before = worker.row(1, &mut tally);
        let failed = worker.guarded(2, &mut tally, |_, _, _, _| panic!("a fault"));
        assert_eq!((failed.sample, failed.status, failed.metrics[Metric::Profit].is_nan()), (2, Status::Panic, true));
        assert_eq!(worker.row(1, &mut tally).metrics[Metric::Profit], before.metrics[Metric::Profit]);
        assert_eq!((tally.counted(Counter::Failed), tally.counted(Counter::Dispatched)), (1, 2));
    }
}
