//! Evaluates designs in parallel, and keeps every result on disk. A search resumes by asking the same questions again.

use std::path::Path;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{Evaluation, Evaluator};
use crate::campaign::{
    Event, Folder, JOURNAL, Listener, STATE, StopReason, StopSignal, chunk_time, figures_differ, range_name,
    read_sealed, sealed,
};
use crate::error::Result;
use crate::sample::Purpose;
use crate::scenario::Design;
use crate::stats::{Estimate, Verdict};

const BATCH_TIME: Duration = Duration::from_millis(300);

/// Numbers are kept as their bits, as JSON has no NaN.
#[derive(Serialize, Deserialize)]
struct Entry {
    design: Design,
    is_confirmation: bool,
    objectives: Vec<[u64; 4]>,
    excess: u64,
    obstacle: Option<String>,
    verdict: Option<String>,
}

impl Entry {
    fn new(design: &Design, is_confirmation: bool, evaluation: &Evaluation) -> Self {
        let objectives = evaluation
            .objectives
            .iter()
            .map(|estimate| [estimate.value, estimate.std_error, estimate.low, estimate.high].map(f64::to_bits))
            .collect();
        let verdict = evaluation.verdict.map(|verdict| verdict.name().to_owned());
        Self {
            design: design.clone(),
            is_confirmation,
            objectives,
            excess: evaluation.excess.to_bits(),
            obstacle: evaluation.obstacle.clone(),
            verdict,
        }
    }

    fn open(self) -> ((Design, bool), Evaluation) {
        let objectives = self
            .objectives
            .into_iter()
            .map(|bits| bits.map(f64::from_bits))
            .map(|[value, std_error, low, high]| Estimate { value, std_error, low, high })
            .collect();
        let verdict = [Verdict::Pass, Verdict::Undecided, Verdict::Fail]
            .into_iter()
            .find(|verdict| Some(verdict.name()) == self.verdict.as_deref());
        (
            (self.design, self.is_confirmation),
            Evaluation { objectives, excess: f64::from_bits(self.excess), obstacle: self.obstacle, verdict },
        )
    }
}

pub struct Journal<'a> {
    folder: &'a Folder,
    key: u64,
    /// `None` where only what is saved may be used.
    workers: Option<(rayon::ThreadPool, StopSignal)>,
    listener: Listener<'a>,
    saved: FxHashMap<(Design, bool), Evaluation>,
    unsaved: Vec<Entry>,
    /// Entries written, and files.
    written: (u64, usize),
    last_save: Instant,
    batch: usize,
    done: u64,
    /// For progress.
    pub total: u64,
    pub stopped: Option<StopReason>,
}

impl<'a> Journal<'a> {
    pub fn open(
        folder: &'a Folder,
        key: u64,
        workers: Option<(rayon::ThreadPool, StopSignal)>,
        listener: Listener<'a>,
    ) -> Self {
        let (files, mut saved) = (folder.ranges(STATE, JOURNAL), FxHashMap::default());
        for (_, path) in &files {
            match read_sealed::<Vec<Entry>>(path, key) {
                Some(entries) => saved.extend(entries.into_iter().map(Entry::open)),
                None => listener(Event::Warning(&format!(
                    "{} is damaged; its designs will be evaluated again",
                    path.display()
                ))),
            }
        }
        if !saved.is_empty() {
            listener(Event::Note(&format!("resuming from {} saved evaluations", saved.len())));
        }
        let written = (files.iter().map(|(entries, _)| entries.end).max().unwrap_or(0), files.len());
        Self {
            folder,
            key,
            workers,
            listener,
            saved,
            unsaved: Vec::new(),
            written,
            last_save: Instant::now(),
            batch: 1,
            done: 0,
            total: 0,
            stopped: None,
        }
    }

    /// Evaluates the smallest and the largest saved design again, and warns if either now differs.
    pub fn check_saved(&mut self, evaluator: &Evaluator) {
        let Some((pool, stop_signal)) = &self.workers else { return };
        let size = |&design: &&Design| (evaluator.plan.placements(design).count(), design.clone());
        let designs = || self.saved.keys().filter(|(_, is_confirmation)| !is_confirmation).map(|(design, _)| design);
        let differs = |design: &&Design| {
            let saved = &self.saved[&((*design).clone(), false)];
            pool.install(|| evaluator.evaluate(design, Purpose::Campaign, stop_signal)).is_some_and(|now| {
                let mut objectives = saved.objectives.iter().zip(&now.objectives);
                now.is_feasible() != saved.is_feasible() || objectives.any(|(a, b)| figures_differ(a.value, b.value))
            })
        };
        if let Some(design) = designs().min_by_key(size).into_iter().chain(designs().max_by_key(size)).find(differs) {
            (self.listener)(Event::Warning(&format!(
                "the saved design with {} now evaluates differently, so old and new rows disagree: \
                 run again with --overwrite",
                evaluator.describe(design)
            )));
        }
    }

    /// In order, as far as it gets before it must stop.
    pub fn evaluate(
        &mut self,
        evaluator: &Evaluator,
        purpose: Purpose,
        designs: Vec<Design>,
    ) -> Result<Vec<(Design, Evaluation)>> {
        let (is_confirmation, _tables) = (purpose == Purpose::Confirmation, evaluator.hold_tables());
        let mut results: Vec<Option<Evaluation>> =
            designs.iter().map(|design| self.saved.remove(&(design.clone(), is_confirmation))).collect();
        let mut waiting: &[usize] = &(0..designs.len()).filter(|&at| results[at].is_none()).collect::<Vec<_>>();
        self.done += (designs.len() - waiting.len()) as u64;
        while !waiting.is_empty() && self.stopped.is_none() {
            let Some((pool, stop_signal)) = &self.workers else {
                self.stopped = Some(StopReason::Unfinished);
                break;
            };
            let (batch, began);
            ((batch, waiting), began) =
                (waiting.split_at(waiting.len().min(self.batch * pool.current_num_threads())), Instant::now());
            let evaluate = |&at: &usize| {
                stop_signal.reason().is_none().then(|| evaluator.evaluate(&designs[at], purpose, stop_signal))?
            };
            let found: Vec<Option<Evaluation>> = pool.install(|| batch.par_iter().map(evaluate).collect());
            self.stopped = stop_signal.reason().filter(|_| found.iter().any(Option::is_none));
            self.batch = if began.elapsed() < BATCH_TIME { (2 * self.batch).min(4096) } else { self.batch.div_ceil(2) };
            for (&at, evaluation) in batch.iter().zip(found) {
                self.unsaved.extend(
                    evaluation.as_ref().map(|evaluation| Entry::new(&designs[at], is_confirmation, evaluation)),
                );
                results[at] = evaluation;
            }
            self.done += batch.len() as u64;
            (self.listener)(Event::Progress { done: self.done, total: self.total.max(self.done) });
            if self.last_save.elapsed() >= chunk_time(self.written.1) {
                self.save()?;
            }
        }
        Ok(designs.into_iter().zip(results).map_while(|(design, evaluation)| Some((design, evaluation?))).collect())
    }

    pub fn save(&mut self) -> Result<()> {
        if self.unsaved.is_empty() {
            return Ok(());
        }
        let entries = self.written.0..self.written.0 + self.unsaved.len() as u64;
        let bytes = sealed(serde_json::to_vec(&std::mem::take(&mut self.unsaved)).unwrap_or_default(), self.key);
        (self.written, self.last_save) = ((entries.end, self.written.1 + 1), Instant::now());
        self.folder.write(Path::new(STATE).join(range_name(&entries, JOURNAL)), &bytes)
    }
}
