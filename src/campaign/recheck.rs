//! Before a folder gains samples, a few of those it holds are solved again. A result that a later build has corrected
//! must not be mixed with new rows in silence.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};

use super::chunks::Chunk;
use super::sample_loop::SampleLoop;
use super::workers::POLL;
use super::{Job, StopSignal};
use crate::checks::{Outcome, Status};
use crate::error::{Error, Result};
use crate::frames;
use crate::model::Metric;
use crate::report::number;

/// The rows that are read from each end of the folder, to choose from.
const ROWS_READ: usize = 16_384;
/// The worst row in each of these is replayed, and then the first few.
const TELLING: [Metric; 4] = [Metric::UnservedMwh, Metric::Profit, Metric::MinVoltagePu, Metric::MaxLoading];
const FIRST_ROWS: usize = 3;
const MOST_VARIANTS: usize = 32;
/// Slow samples are cut down to as many as should take this long, but never to none.
const MOST_SECONDS: f64 = 10.0;

/// By more than solvers' tolerances and another build's rounding explain. NaN is null.
pub fn figures_differ(saved: f64, now: f64) -> bool {
    saved.is_nan() != now.is_nan() || (saved - now).abs() > 1e-6 + 1e-5 * saved.abs().max(now.abs())
}

/// A warning, if any replayed sample differs from its row in `chunks`, which took `seconds` to compute.
pub fn disagreement(
    job: &Arc<Job>,
    chunks: &[Chunk],
    seconds: f64,
    pool: &rayon::ThreadPool,
    stop_signal: &StopSignal,
) -> Result<Option<String>> {
    let (mut rows, mut metrics) = (Vec::new(), Metric::ALL.to_vec());
    for chunk in chunks.first().into_iter().chain(chunks.iter().skip(1).last()) {
        rows.extend(frames::outcomes_in(&chunk.path, 0..ROWS_READ).map_err(Error::io("read", &chunk.path))?);
        let held = frames::metrics_in(&chunk.path).map_err(Error::io("read", &chunk.path))?;
        metrics.retain(|metric| held.contains(metric));
    }
    let saved_rows: u64 = chunks.iter().map(|chunk| chunk.rows.end - chunk.rows.start).sum();
    let affordable = (MOST_SECONDS * saved_rows as f64 / seconds) as usize;
    let mut replays = Vec::new();
    for at in choose(&rows, job.width() as usize).into_iter().take(affordable.max(1)) {
        let (job, saved, stop_signal, (sender, receiver)) = (job.clone(), rows[at], stop_signal.clone(), channel());
        let metrics = metrics.clone();
        // Not joined, so that Ctrl-C need not wait for a slow sample.
        pool.spawn(move || {
            drop(sender.send(stop_signal.reason().is_none().then(|| replay(&job, &saved, &metrics)).flatten()))
        });
        replays.push(receiver);
    }
    for receiver in replays {
        while stop_signal.reason().is_none() {
            match receiver.recv_timeout(POLL) {
                Ok(Some(difference)) => {
                    return Ok(Some(format!(
                        "{difference}, so old and new rows disagree: run again with --overwrite, to compute all alike"
                    )));
                }
                Err(RecvTimeoutError::Timeout) => {}
                Ok(None) | Err(RecvTimeoutError::Disconnected) => break,
            }
        }
    }
    Ok(None)
}

/// The places of the rows to replay, those most likely to show a change first.
fn choose(rows: &[Outcome], variants: usize) -> indexmap::IndexSet<usize> {
    let usable = || (0..rows.len()).filter(|&at| is_repeatable(&rows[at]));
    let worst = |metric: Metric| {
        let known = usable().filter(|&at| !rows[at].metrics[metric].is_nan());
        let order = |&a: &usize, &b: &usize| rows[a].metrics[metric].total_cmp(&rows[b].metrics[metric]);
        if metric.is_worse_when_low() { known.min_by(order) } else { known.max_by(order) }
    };
    let failed = usable().find(|&at| rows[at].status != Status::Ok);
    let first = usable().take(variants.clamp(FIRST_ROWS, MOST_VARIANTS));
    TELLING.into_iter().filter_map(worst).chain(failed).chain(first).collect()
}

/// A time limit is the machine's doing, and a panic would only be met again.
fn is_repeatable(outcome: &Outcome) -> bool {
    ![Status::Timeout, Status::Panic].contains(&outcome.status)
}

fn replay(job: &Job, saved: &Outcome, metrics: &[Metric]) -> Option<String> {
    let mut now = Vec::new();
    SampleLoop::new(job).run([job.row(saved.variant as usize, saved.sample)], None, &mut now);
    difference(job, saved, metrics, now.first()?)
}

/// How a sample's result `now` differs from its `saved` row, if it does. `metrics` are those that the row was saved with.
pub fn difference(job: &Job, saved: &Outcome, metrics: &[Metric], now: &Outcome) -> Option<String> {
    (is_repeatable(saved) && is_repeatable(now)).then_some(())?;
    let variant = if job.width() > 1 { format!(" of variant {}", saved.variant) } else { String::new() };
    let name = format!("sample {}{variant}", saved.sample);
    if now.status != saved.status {
        return Some(format!("{name} was saved as {}, and is now {}", saved.status.name(), now.status.name()));
    }
    let mut metrics = metrics.iter().copied().filter(|&metric| job.system(saved.variant as usize).reports(metric));
    let metric = metrics.find(|&metric| figures_differ(saved.metrics[metric], now.metrics[metric]))?;
    let [before, after] = [saved, now].map(|outcome| number(outcome.metrics[metric]));
    Some(format!("{name} was saved with {} of {before}, and now gives {after}", metric.name()))
}
