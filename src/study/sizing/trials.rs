//! Runs one trial after another on every core, or takes it from the journal.

use std::sync::Arc;

use super::journal::{Journal, TrialSums};
use super::subject::{Case, Subject};
use crate::campaign::{
    Batch, Event, Folder, Job, Listener, POLL, StopReason, StopSignal, Workers, carried_tilt, figures_differ,
};
use crate::checks::Status;
use crate::error::{Error, Problem};
use crate::model::Metric;
use crate::results::Counter;
use crate::sample::{Purpose, Sampler, Sampling, Tilt};
use crate::stats::Figure;

/// Why a search cannot go on.
pub enum Halt {
    Stopped(StopReason),
    /// In this case, a sample has no figure, for this reason.
    Failed(Case, String),
    Error(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// What drawing samples needs.
#[derive(Clone, Copy)]
pub struct Work<'a> {
    /// Locked, so that trials can be saved in it.
    pub folder: &'a Folder,
    pub pool: &'a rayon::ThreadPool,
    pub stop_signal: &'a StopSignal,
    /// As it was tuned, on the subject's base.
    pub tilt: &'a Tilt,
}

pub struct Trials<'a> {
    subject: &'a Subject,
    journal: &'a mut Journal,
    /// `None` where only what is saved may be used.
    work: Option<Work<'a>>,
    pub listener: Listener<'a>,
    /// While this lives, trials share its quantile tables instead of each fitting its own.
    _tables: Sampler<'a>,
}

impl<'a> Trials<'a> {
    pub fn new(subject: &'a Subject, journal: &'a mut Journal, work: Option<Work<'a>>, listener: Listener<'a>) -> Self {
        let tables = Sampler::new(&subject.base, &Sampling::plain(0, Purpose::Campaign));
        Self { subject, journal, work, listener, _tables: tables }
    }

    /// The sums of all a case's samples.
    pub fn at(&mut self, case: Case) -> Result<TrialSums, Halt> {
        let subject = self.subject;
        let saved = self.journal.find(case, subject.samples).cloned();
        let mut sums = saved.unwrap_or_else(|| TrialSums::new(case, subject.confidence.method));
        if let Some(work) = self.work {
            if sums.samples() > 0 && std::mem::take(&mut self.journal.is_unchecked) {
                self.check_saved(&sums, work)?;
            }
            if sums.samples() < subject.samples {
                let outcome = self.draw(&mut sums, work);
                self.journal.add(&sums);
                outcome?;
            }
        }
        match sums.failure.take() {
            _ if sums.samples() == subject.samples => Ok(sums),
            Some(failure) => Err(Halt::Failed(case, failure)),
            None => Err(Halt::Stopped(StopReason::Unfinished)),
        }
    }

    /// Saves all that has been drawn since the last save.
    pub fn save(&mut self) -> Result<(), Error> {
        self.work.map_or(Ok(()), |work| self.journal.save(work.folder))
    }

    fn job(&self, case: Case, work: Work) -> Result<Arc<Job>, Error> {
        let system = self.subject.system(case)?;
        let tilt = match work.tilt.components.is_empty() {
            true => Tilt::default(),
            false => carried_tilt(work.tilt, &self.subject.base, &system)
                .ok_or_else(|| Problem::new("a trial cannot share the others' tilt").in_file("--method"))?,
        };
        Ok(Arc::new(self.subject.job(system, tilt)))
    }

    /// The next rows, unless the stop signal comes first.
    fn wait(workers: &mut Workers, work: Work) -> Result<Batch, Halt> {
        loop {
            if let Some(reason) = work.stop_signal.reason() {
                return Err(Halt::Stopped(reason));
            } else if let Some(batch) = workers.next(POLL)? {
                return Ok(batch);
            }
        }
    }

    fn figure_in(&self, batch: &Batch, row: usize) -> f64 {
        match self.subject.figure {
            Figure::Metric(metric) => batch.outcomes[row].metrics[metric],
            Figure::Risk(_) => batch.shares[row],
        }
    }

    /// A result that a later build has corrected must not be mixed with new trials in silence.
    fn check_saved(&mut self, sums: &TrialSums, work: Work) -> Result<(), Halt> {
        let mut workers = Workers::new(&self.job(sums.case, work)?, work.pool);
        workers.assign(sums.worst..sums.worst + 1);
        if figures_differ(sums.figure.largest, self.figure_in(&Self::wait(&mut workers, work)?, 0)) {
            (self.listener)(Event::Warning(&format!(
                "sample {} of a saved trial now gives another figure, so old and new trials disagree: run again with \
                 --overwrite",
                sums.worst
            )));
        }
        Ok(())
    }

    /// Goes on to the last sample, or to the first that has no figure.
    fn draw(&mut self, sums: &mut TrialSums, work: Work) -> Result<(), Halt> {
        let (job, total) = (self.job(sums.case, work)?, self.subject.samples);
        sums.failure = None;
        sums.ceiling = match self.subject.figure {
            Figure::Metric(metric) => job.recorders[0].ceiling(metric),
            Figure::Risk(_) => Some(1.0),
        };
        let mut workers = Workers::new(&job, work.pool);
        workers.assign(sums.samples()..total);
        while sums.samples() < total && sums.failure.is_none() {
            (self.listener)(Event::Progress { done: sums.samples(), total });
            self.take(&Self::wait(&mut workers, work)?, sums);
            if self.journal.is_due() {
                self.journal.add(sums);
                self.journal.save(work.folder)?;
            }
        }
        (self.listener)(Event::Progress { done: sums.samples(), total });
        Ok(())
    }

    fn take(&mut self, batch: &Batch, sums: &mut TrialSums) {
        sums.caveats.extend(batch.tally.caveats().map(|(caveat, _)| caveat.words().to_owned()));
        if batch.tally.counted(Counter::NegativeDraw) > 0 {
            sums.caveats.insert("a negative demand, speed, irradiance or capacity was drawn, which counts as 0".into());
        }
        for (row, outcome) in batch.outcomes.iter().enumerate() {
            let (figure, sample) = (self.figure_in(batch, row), outcome.sample);
            if figure.is_nan() {
                let why = if outcome.status == Status::Ok { "has none" } else { outcome.status.words() };
                sums.failure = Some(format!("sample {sample} {why}"));
                return;
            }
            if outcome.status == Status::NoPowerFlow {
                sums.caveats
                    .insert("a step had no power-flow solution, which counts as breaking every grid limit".into());
            }
            sums.worst = if sums.samples() == 0 || figure > sums.figure.largest { sample } else { sums.worst };
            sums.figure.add(sample, outcome.weight, figure);
            sums.events += u64::from(figure != 0.0);
            sums.short_samples += u64::from(outcome.metrics[Metric::UnservedMwh] > 0.0);
            let baseline = &mut self.journal.baseline;
            baseline.extend((sums.case == Case::Target && baseline.len() as u64 == sample).then_some(figure));
            if let Some(&compared) = baseline.get(sample as usize) {
                let is_rounding = (figure - compared).abs() <= 1e-9 * compared.abs();
                sums.difference.add(sample, outcome.weight, if is_rounding { 0.0 } else { figure - compared });
            }
        }
    }
}
