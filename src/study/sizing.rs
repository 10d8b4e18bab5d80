//! `size` and `credit`: the value at which a figure meets a target, with the interval of that value.
//!
//! Each trial is a campaign at one value, on the same draws as every other. For a credit, the target is what a second
//! system gives on those draws, and the two are compared sample by sample.

mod doubts;
mod journal;
mod page;
mod pairing;
mod question;
mod resource;
mod root;
mod search;
mod stopping;
mod subject;
mod trials;
mod words;

use std::path::Path;
use std::time::Instant;

pub use question::{CreditKind, Question};
pub use search::{Finding, Trial};

use self::journal::Journal;
use self::search::Searched;
use self::subject::Subject;
use self::trials::{Trials, Work};
use crate::campaign::{self, Event, Folder, Identity, Listener, Manifest, RunSettings, STATE, Saved, StopSignal};
use crate::error::{Error, Problem, Result};
use crate::frames::{DataFrame, FrameBuilder};
use crate::report::counted;
use crate::sample::{Method, Tilt};
use crate::scenario::ScenarioFile;

/// A search that has stopped.
pub struct Sizing {
    pub subject: Subject,
    pub searched: Searched,
    pub manifest: Manifest,
}

/// Starts the search in `out`, or resumes the one that is there.
pub fn run(
    file: &ScenarioFile,
    question: Question,
    out: &Path,
    settings: &RunSettings,
    listener: Listener,
) -> Result<Sizing> {
    let stop_signal = StopSignal::new(settings);
    let mut subject = Subject::new(file, question, settings)?;
    subject.warnings.iter().for_each(|warning| listener(Event::Warning(warning)));
    let identity = Identity {
        command: subject.question.study(),
        scenario_hash: file.hash(None),
        seed: subject.base.settings.seed,
        method: settings.method,
        solver: settings.solver,
        axes: Vec::new(),
        question: Some(serde_json::json!(subject.question)),
    };
    let (snapshot, pool) = (file.snapshot(), settings.pool()?);
    let mut manifest =
        Manifest { samples_requested: subject.samples, ..Manifest::new(identity, &subject.base, &snapshot) };
    let folder = campaign::claim(out, &mut manifest, settings.overwrite, listener)?;
    let samples_before = manifest.samples_done;
    campaign::begin(&folder, &manifest, &snapshot)?;
    let mut tilt = Tilt::default();
    if settings.method == Method::Importance {
        let (mut tuned, others) = (subject.job(subject.base.clone(), Tilt::default()), subject.other_pilots()?);
        campaign::prepare_tilt(&mut tuned, &others, &folder, &mut manifest, &pool, &stop_signal, listener)?;
        tilt = subject.tilt(&tuned.sampling.tilt);
    }
    let (began, mut journal) = (Instant::now(), Journal::open(&folder, manifest.identity.key(), listener));
    let work = Work { folder: &folder, pool: &pool, stop_signal: &stop_signal, tilt: &tilt };
    let (searched, reason) = stopping::search_until(&mut subject, &settings.until, |subject| {
        if !settings.until.is_empty() {
            listener(Event::Note(&format!("searching on {}", counted(subject.samples, "sample"))));
        }
        search::search(subject, &mut Trials::new(subject, &mut journal, Some(work), listener))
    })?;
    manifest.stop(reason);
    manifest.samples_done = if searched.trials.is_empty() { 0 } else { subject.samples };
    manifest.interval_level = subject.level;
    manifest.timings.sampling_seconds += began.elapsed().as_secs_f64();
    if samples_before > subject.samples && manifest.is_complete() {
        listener(Event::Warning(&format!(
            "this answer replaces one on {}, whose trials are kept: its command brings it back",
            counted(samples_before, "sample")
        )));
    }
    let sizing = Sizing { subject, searched, manifest };
    sizing.doubts().iter().for_each(|warning| listener(Event::Warning(warning)));
    sizing.publish(&folder)?;
    Ok(sizing)
}

/// The search as far as its folder holds it. No sample is drawn.
pub fn open(saved: &Saved) -> Result<Sizing> {
    let (manifest, listener) = (&saved.manifest, &mut |_: Event| {});
    let question = manifest.identity.question.clone().and_then(|question| serde_json::from_value(question).ok());
    let question =
        question.ok_or_else(|| Problem::new(format!("{} has lost its question", saved.folder.path.display())))?;
    let mut subject = Subject::new(&saved.scenario()?, question, &saved.settings())?;
    if manifest.samples_done > 0 {
        subject.set_sampling(manifest.samples_done, manifest.interval_level);
    }
    let mut journal = Journal::open(&saved.folder, manifest.identity.key(), listener);
    let searched = search::search(&subject, &mut Trials::new(&subject, &mut journal, None, listener))?;
    if manifest.is_complete() && matches!(searched.finding, Finding::Unfinished(_)) {
        let state = saved.folder.path.join(STATE);
        return Err(Error::Failed(format!(
            "{} is damaged: run the search's command again, to mend it",
            state.display()
        )));
    }
    Ok(Sizing { subject, searched, manifest: manifest.clone() })
}

impl Sizing {
    /// The value, and the two ends of its interval. NaN stands for what was not found.
    pub fn answer(&self) -> [f64; 3] {
        match self.searched.finding {
            Finding::Found(root) => [root.value, root.low.unwrap_or(f64::NAN), root.high.unwrap_or(f64::NAN)],
            _ => [f64::NAN; 3],
        }
    }

    pub fn table(&self) -> DataFrame {
        let (trials, target) = (&self.searched.trials, self.searched.target);
        let each = |of: fn(&Trial) -> f64| trials.iter().map(of);
        FrameBuilder::default()
            .whole("trial", 0..trials.len() as u64)
            .numbers("value", each(|trial| trial.value))
            .texts("metric", trials.iter().map(|_| self.subject.figure.name()))
            .estimates(trials.iter().map(|trial| trial.figure))
            .numbers("target", trials.iter().map(|_| target))
            .numbers("difference", trials.iter().map(|trial| trial.against(target).value))
            .numbers("difference_ci_low", trials.iter().map(|trial| trial.against(target).low))
            .numbers("difference_ci_high", trials.iter().map(|trial| trial.against(target).high))
            .whole("samples", trials.iter().map(|_| self.subject.samples))
            .frame()
    }

    fn publish(&self, folder: &Folder) -> Result<()> {
        folder.write_frame("trials.parquet", &self.table())?;
        folder.write_report(&self.report())?;
        self.manifest.write(folder)
    }
}
