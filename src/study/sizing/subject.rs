//! A question, checked against its scenario: the system at each trial value, and the figure that is read from it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::question::{CreditKind, Question};
use super::resource::Resource;
use crate::bounds;
use crate::campaign::{Job, RunSettings, carried_tilt, with_outages_tilted};
use crate::dispatch::{Solver, check_size};
use crate::error::{Error, Problem, Result};
use crate::grid::Network;
use crate::model::Metric;
use crate::report;
use crate::results::Shares;
use crate::sample::{Method, Purpose, Sampling, Tilt};
use crate::scenario::{LimitKind, ScenarioFile, System};
use crate::stats::{Confidence, Figure, Until};

/// What a trial's value is.
pub enum Varied {
    /// A key of the scenario, between two bounds. It may take only whole numbers.
    Key { file: Box<ScenarioFile>, path: String, bounds: [f64; 2], target: f64, is_whole: bool },
    /// The MW of load added to the system with the resource, or of firm plant added to the one without it.
    Credit { resource: Resource, kind: CreditKind, with: Box<System> },
}

/// One of the systems on which a search runs a campaign. Its trials are saved under these names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Case {
    /// The system that a credit's trials are compared with.
    #[default]
    Target,
    Trial(f64),
    /// The system without the resource, and with this much load added: what an outage of the resource would cost.
    ResourceOut(f64),
}

pub struct Subject {
    pub question: Question,
    pub varied: Varied,
    pub figure: Figure,
    /// For `size`, the system between the bounds; for `credit`, that without the resource. A tilt is tuned on it.
    pub base: System,
    /// The samples in each trial.
    pub samples: u64,
    /// That of the intervals, such as 0.95, and how they are made.
    pub level: f64,
    pub confidence: Confidence,
    pub warnings: Vec<String>,
    solver: Solver,
}

fn with_value(file: &ScenarioFile, path: &str, value: f64) -> Result<System> {
    let mut file = file.clone();
    file.set_by("--vary", &format!("{path}={value:?}"));
    file.system()
}

fn refusal(flag: &str, message: impl Into<String>) -> Problem {
    Problem::new(message).in_file(flag)
}

/// For `size`: what is varied, the system midway between the bounds, and the systems at the bounds.
fn of_key(file: &ScenarioFile, path: &str, bounds: [f64; 2], target: f64) -> Result<(Varied, System, Vec<System>)> {
    if let Some(table) = path.split('.').next().filter(|table| ["campaign", "sweep", "plan", "format"].contains(table))
    {
        return Err(
            refusal("--vary", format!("`{path}` is no part of the system, so `{table}` cannot be varied")).into()
        );
    }
    let ends = vec![with_value(file, path, bounds[0])?, with_value(file, path, bounds[1])?];
    let middle = (bounds[0] + bounds[1]) / 2.0;
    // A key that takes both bounds and not a half between them is a count.
    let is_whole = bounds.iter().all(|bound| bound.fract() == 0.0) && with_value(file, path, bounds[0] + 0.5).is_err();
    let base = with_value(file, path, if is_whole { middle.floor() } else { middle })?;
    Ok((Varied::Key { file: Box::new(file.clone()), path: path.to_owned(), bounds, target, is_whole }, base, ends))
}

/// Those of the systems at the bounds, or of the one with the resource. One that holds at only one bound says so.
fn warnings_of(varied: &Varied, systems: &[System]) -> indexmap::IndexSet<String> {
    let worded = |at: usize, warning: &String| match varied {
        Varied::Key { bounds, .. } if !systems.iter().all(|system| system.warnings.contains(warning)) => {
            format!("at the bound of {}, {warning}", bounds[at])
        }
        _ => warning.clone(),
    };
    let each = systems.iter().enumerate().flat_map(|(at, system)| system.warnings.iter().map(move |own| (at, own)));
    each.map(|(at, warning)| worded(at, warning)).collect()
}

/// The figure that `question` names, if it can be asked for.
fn figure_of(question: &Question) -> Result<Figure, Problem> {
    let is_of_lost_electricity = |figure: &Figure| match *figure {
        Figure::Metric(metric) => {
            metric.is_of_lost_load() && ![Metric::UnservedHeatMwh, Metric::UnservedOtherMwh].contains(&metric)
        }
        Figure::Risk(kind) => kind == LimitKind::LossOfLoad,
    };
    match question {
        Question::Size { metric, target, .. } => match Figure::named(metric) {
            Ok(Figure::Risk(_)) if !(0.0..=1.0).contains(target) => {
                let problem = Problem::new(format!("`{metric}` is a probability, from 0 to 1, found {target}"));
                Err(problem.with_help(format!("for {target}%, write {metric}={target}%")))
            }
            named => named,
        }
        .map_err(|problem| problem.in_file("--target")),
        Question::Credit { metric, .. } => Figure::named(metric).ok().filter(is_of_lost_electricity).ok_or_else(|| {
            refusal("--metric", format!("a credit is judged by lost load, found \"{metric}\""))
                .with_choices(metric, Figure::all().filter(is_of_lost_electricity).map(Figure::name))
        }),
    }
}

/// Refuses a stopping rule that watches neither the answer nor the figure that the search follows.
fn check_rule(rule: Until, figure: Figure) -> Result<(), Problem> {
    match rule {
        Until::Answer(_) => Ok(()),
        Until::Tight(watched, _) if watched == figure => Ok(()),
        Until::Tight(..) | Until::Decided => {
            let message = format!("this search can stop only on its `answer`, or on `{}`", figure.name());
            Err(Problem::new(message).in_file("--until").with_help("for example, answer=5%"))
        }
    }
}

impl Subject {
    pub fn new(file: &ScenarioFile, question: Question, settings: &RunSettings) -> Result<Self> {
        let figure = figure_of(&question)?;
        let (varied, base, others) = match &question {
            Question::Size { vary, between, target, .. } => of_key(file, vary, *between, *target)?,
            Question::Credit { of, kind, at, .. } => {
                let with = file.variants(None)?.list.remove(0).system;
                let resource = Resource::find(&with, of, at.as_deref(), settings.method)?;
                let without = resource.without(&with);
                (Varied::Credit { resource, kind: *kind, with: Box::new(with.clone()) }, without, vec![with])
            }
        };
        let systems = || others.iter().chain([&base]);
        let (is_exact, is_credit) = (!systems().any(System::is_random), matches!(varied, Varied::Credit { .. }));
        let samples = if is_exact { 1 } else { base.settings.samples };
        let mut problems: Vec<Problem> =
            figure.check(&base).map_err(|problem| problem.in_file("--target")).err().into_iter().collect();
        problems.extend(systems().find_map(|system| check_size(system, settings.solver).err()));
        problems.extend(settings.threads_refused());
        problems.extend(settings.until.iter().filter_map(|&rule| check_rule(rule, figure).err()));
        if settings.detail > 0 || settings.events {
            let problem = Problem::new("a search keeps trials and not samples, so it takes no `detail` or `events`");
            problems.push(problem.with_help("run a campaign at the value that it finds"));
        }
        if is_credit && samples > bounds::CREDIT_SAMPLES {
            let message = format!("a credit is past the limit of {} samples", bounds::CREDIT_SAMPLES);
            problems.push(refusal("--samples", message));
        }
        let shares_a_tilt = |system| carried_tilt(&Tilt::default(), &base, system).is_some();
        if settings.method == Method::Importance && !others.iter().all(shares_a_tilt) {
            let message = "importance sampling needs every trial to have the same steps, correlations and outages";
            problems.push(refusal("--method", message).with_help("use `plain` or `sobol`"));
        }
        if !problems.is_empty() {
            return Err(Error::Input(problems));
        }
        let mut warnings = warnings_of(&varied, &others);
        if let (Varied::Credit { resource, with, .. }, Question::Credit { at: None, .. }) = (&varied, &question) {
            warnings.extend(resource.two_way_links(with));
        }
        let caveat = report::saifi_caveat(&base).filter(|_| figure == Figure::Metric(Metric::Saifi));
        warnings.extend(caveat.map(|caveat| format!("in SAIFI, {caveat}")));
        let level = base.settings.confidence;
        let confidence = Confidence { alpha: 1.0 - level, method: settings.method, is_exact };
        let (warnings, solver) = (warnings.into_iter().collect(), settings.solver);
        Ok(Self { question, varied, figure, base, samples, level, confidence, warnings, solver })
    }

    /// For a round of `--until`, which has its own number of samples and level of confidence.
    pub fn set_sampling(&mut self, samples: u64, level: f64) {
        (self.samples, self.level, self.confidence.alpha) = (samples, level, 1.0 - level);
    }

    pub fn system(&self, case: Case) -> Result<System> {
        let (resource, kind, with) = match (&self.varied, case) {
            (Varied::Key { file, path, .. }, Case::Trial(value)) => return with_value(file, path, value),
            (Varied::Key { .. }, _) => return Ok(self.base.clone()),
            (Varied::Credit { resource, kind, with }, _) => (resource, *kind, &**with),
        };
        Ok(match (kind, case) {
            (CreditKind::Elcc, Case::Target) => self.base.clone(),
            (CreditKind::Elcc, Case::Trial(mw)) => resource.with_load(with, mw),
            (CreditKind::Efc, Case::Target) => with.clone(),
            (CreditKind::Efc, Case::Trial(mw)) => resource.with_firm_plant(&self.base, mw),
            (_, Case::ResourceOut(mw)) => resource.with_load(&self.base, mw),
        })
    }

    /// The systems beside the base on which a tilt is tuned, so that some tilt suits the risk at the answer. Under ELCC
    /// that risk is the base's own.
    pub fn other_pilots(&self) -> Result<Vec<Job>> {
        let values = match &self.varied {
            Varied::Key { bounds, .. } => bounds.to_vec(),
            Varied::Credit { resource, kind: CreditKind::Efc, .. } if resource.capacity_mw > 0.0 => {
                vec![resource.capacity_mw / 2.0, resource.capacity_mw]
            }
            Varied::Credit { .. } => Vec::new(),
        };
        values.into_iter().map(|value| Ok(self.job(self.system(Case::Trial(value))?, Tilt::default()))).collect()
    }

    /// The tilt of every trial, from the one that the pilots have tuned.
    pub fn tilt(&self, tuned: &Tilt) -> Tilt {
        match &self.varied {
            Varied::Credit { resource, .. } => with_outages_tilted(tuned, &self.base, &resource.tilted_paths()),
            Varied::Key { .. } => tuned.clone(),
        }
    }

    pub fn job(&self, system: System, tilt: Tilt) -> Job {
        let plain = Sampling::plain(self.base.settings.seed, Purpose::Campaign);
        let sampling = Sampling { method: self.confidence.method, tilt: Arc::new(tilt), ..plain };
        let network = system.ac_grid().map(|grid| Arc::new(Network::new(&grid.case)));
        let mut job = Job::of_one(self.question.study(), system, network, sampling, self.solver);
        if let Figure::Risk(kind) = self.figure {
            job.keeps.share = Some(Shares::new(job.base(), kind));
        }
        job
    }

    /// The capacity of a credit's resource, which is NaN if it is random. `None` for `size`.
    pub fn capacity_mw(&self) -> Option<f64> {
        if let Varied::Credit { resource, .. } = &self.varied { Some(resource.capacity_mw) } else { None }
    }
}
