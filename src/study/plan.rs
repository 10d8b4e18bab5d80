//! Siting and sizing: searches the designs of a `[plan]` under the scenario's chance constraints.

mod accounts;
mod evaluation;
mod front;
mod genetic;
mod journal;
mod moments;
mod objective;
mod page;
mod screen;
mod space;
mod tables;
mod words;

use std::path::Path;
use std::time::{Duration, Instant};

pub use evaluation::{Evaluation, Evaluator};
pub use objective::Objective;

use self::journal::Journal;
use self::space::Space;
use crate::bounds;
use crate::campaign::{
    self, Event, Folder, Identity, Listener, Manifest, RunSettings, STATE, Saved, StopReason, StopSignal, Study,
};
use crate::dispatch::{SolverPath, first_path};
use crate::error::{Error, Problem, Result};
use crate::sample::Purpose;
use crate::scenario::{Design, ScenarioFile, SearchMethod};

/// Of a longer front, this many designs are confirmed, evenly spaced along it.
const MOST_CONFIRMED: usize = 200;

/// A plan, checked and ready to search.
pub struct Planner {
    pub evaluator: Evaluator,
    pub space: Space,
    pub is_exhaustive: bool,
}

/// A search that has stopped.
pub struct Planned {
    pub planner: Planner,
    /// In the order in which they were tried, which numbers them.
    pub designs: Vec<(Design, Evaluation)>,
    /// The feasible designs that none dominates, from the best in the first objective.
    pub front: Vec<usize>,
    /// Designs of the front, each evaluated again on fresh draws.
    pub confirmed: Vec<(usize, Evaluation)>,
    pub manifest: Manifest,
}

impl Planner {
    pub fn new(file: &ScenarioFile, settings: &RunSettings) -> Result<Self> {
        let evaluator = Evaluator::new(file, settings)?;
        let (plan, space) = (&evaluator.plan, Space::new(&evaluator.base, &evaluator.plan));
        if plan.method == SearchMethod::Exhaustive && space.size > bounds::DESIGNS as f64 {
            let problem = Problem::new(format!(
                "an exhaustive search of {:.3e} designs is past the limit of {} designs",
                space.size,
                bounds::DESIGNS
            ));
            return Err(problem.at(&plan.origin).with_help("set `method = \"genetic\"`, or list fewer sites").into());
        }
        let is_exhaustive = plan.method == SearchMethod::Exhaustive
            || (plan.method == SearchMethod::Auto && is_affordable(&evaluator, space.size));
        Ok(Self { evaluator, space, is_exhaustive })
    }

    /// The most designs that the search evaluates.
    pub fn budget(&self) -> u64 {
        let (size, asked) = (self.space.size, self.evaluator.plan.evaluations);
        if self.is_exhaustive {
            size as u64
        } else {
            asked.map_or((size / 4.0).clamp(500.0, 20_000.0), |asked| asked as f64).min(size) as u64
        }
    }

    /// The most that the search should take on one thread, from the time of one large design. `None` if that is long.
    pub fn forecast_seconds(&self) -> Option<f64> {
        const PATIENCE: Duration = Duration::from_secs(5);
        let (stop_signal, _tables) = (
            StopSignal::new(&RunSettings { max_time: Some(PATIENCE), ..RunSettings::default() }),
            self.evaluator.hold_tables(),
        );
        let design = self.space.largest();
        let time = || {
            let began = Instant::now();
            self.evaluator.evaluate(&design, Purpose::Campaign, &stop_signal).map(|_| began.elapsed().as_secs_f64())
        };
        // The first also prepares the tables that every design shares.
        let first = time()?;
        Some(time().unwrap_or(first) * self.budget() as f64)
    }

    fn search(self, mut journal: Journal, mut manifest: Manifest) -> Result<Planned> {
        journal.total = self.budget();
        let designs = if self.is_exhaustive {
            journal.evaluate(&self.evaluator, Purpose::Campaign, self.space.all())?
        } else {
            genetic::search(&self, |designs| journal.evaluate(&self.evaluator, Purpose::Campaign, designs))?
        };
        let front = front::of(&designs, &self.evaluator.maximized());
        let chosen = front::spaced(&front, MOST_CONFIRMED);
        journal.total = (designs.len() + chosen.len()) as u64;
        let again = journal.evaluate(
            &self.evaluator,
            Purpose::Confirmation,
            chosen.iter().map(|&design| designs[design].0.clone()).collect(),
        )?;
        journal.save()?;
        manifest.stop(journal.stopped.unwrap_or(StopReason::Samples));
        (manifest.samples_done, manifest.designs_done) = (self.evaluator.samples, Some(designs.len() as u64));
        Ok(Planned {
            planner: self,
            designs,
            front,
            confirmed: chosen.into_iter().zip(again.into_iter().map(|(_, evaluation)| evaluation)).collect(),
            manifest,
        })
    }
}

/// About two minutes of one core, by a rule of thumb. A timing would let the machine choose the method, and so the
/// answer.
fn is_affordable(evaluator: &Evaluator, designs: f64) -> bool {
    let system = evaluator.plan.with_every_option(&evaluator.base);
    let dispatch_us = match first_path(&system, evaluator.solver).0 {
        SolverPath::Adequacy => 0.05,
        SolverPath::MeritOrder => 0.2,
        SolverPath::MinCostFlow => 3.0,
        _ => 40.0,
    };
    let design_us = 200.0
        + (evaluator.samples * system.steps().max(4) as u64) as f64
            * (dispatch_us + system.ac_grid().map_or(0, |grid| grid.case.buses.len()) as f64 / 50.0);
    designs <= 500.0 || designs * design_us <= 120e6
}

/// Starts the search in `out`, or resumes the one that is there.
pub fn run(file: &ScenarioFile, out: &Path, settings: &RunSettings, listener: Listener) -> Result<Planned> {
    let (stop_signal, began) = (StopSignal::new(settings), Instant::now());
    let planner = Planner::new(file, settings)?;
    let (base, snapshot) = (&planner.evaluator.base, file.snapshot());
    base.warnings.iter().for_each(|warning| listener(Event::Warning(warning)));
    let identity = Identity {
        command: Study::Plan,
        scenario_hash: file.hash(Some("plan")),
        seed: base.settings.seed,
        method: settings.method,
        solver: settings.solver,
        axes: Vec::new(),
        question: None,
    };
    let mut manifest =
        Manifest { samples_requested: planner.evaluator.samples, ..Manifest::new(identity, base, &snapshot) };
    let folder = campaign::claim(out, &mut manifest, settings.overwrite, listener)?;
    campaign::begin(&folder, &manifest, &snapshot)?;
    let mut journal = Journal::open(&folder, manifest.identity.key(), Some((settings.pool()?, stop_signal)), listener);
    journal.check_saved(&planner.evaluator);
    let mut planned = planner.search(journal, manifest)?;
    for design in planned.highlights(1).into_iter().filter(|_| planned.manifest.is_complete()) {
        let caveats = planned.planner.evaluator.caveats(&planned.designs[design].0);
        caveats.iter().for_each(|warning| listener(Event::Warning(warning)));
    }
    planned.manifest.timings.sampling_seconds += began.elapsed().as_secs_f64();
    planned.publish(&folder)?;
    Ok(planned)
}

/// The search as far as its folder holds it. Nothing is evaluated anew.
pub fn open(saved: &Saved) -> Result<Planned> {
    if saved.manifest.identity.command != Study::Plan {
        let held = if saved.manifest.identity.command.keeps_samples() { "a campaign" } else { "trials" };
        return Err(Problem::new(format!("{} holds {held}, not a plan", saved.folder.path.display())).into());
    }
    let planner = Planner::new(&saved.scenario()?, &saved.settings())?;
    let (manifest, listener) = (&saved.manifest, &mut |_: Event| {});
    let planned =
        planner.search(Journal::open(&saved.folder, manifest.identity.key(), None, listener), manifest.clone())?;
    if planned.manifest.designs_done < manifest.designs_done
        || (manifest.is_complete() && !planned.manifest.is_complete())
    {
        let state = saved.folder.path.join(STATE);
        return Err(Error::Failed(format!("{} is damaged: run the plan's command again, to mend it", state.display())));
    }
    Ok(planned)
}

impl Planned {
    fn publish(&self, folder: &Folder) -> Result<()> {
        folder.write_frame("designs.parquet", &tables::designs(self))?;
        folder.write_frame("placements.parquet", &tables::placements(self))?;
        folder.write_report(&self.report())?;
        self.manifest.write(folder)
    }

    /// On fresh draws where it has been confirmed.
    pub fn merit(&self, design: usize) -> &Evaluation {
        self.confirmation(design).unwrap_or(&self.designs[design].1)
    }

    pub fn confirmation(&self, design: usize) -> Option<&Evaluation> {
        self.confirmed.iter().find(|(other, _)| *other == design).map(|(_, evaluation)| evaluation)
    }

    /// If no design is feasible, the one that comes nearest.
    pub fn nearest(&self) -> Option<usize> {
        (0..self.designs.len())
            .min_by(|&a, &b| self.designs[a].1.excess.total_cmp(&self.designs[b].1.excess))
            .filter(|_| self.front.is_empty())
    }

    /// Up to `most` confirmed designs along the front, or else the nearest to feasible.
    pub fn highlights(&self, most: usize) -> Vec<usize> {
        let pool: Vec<usize> = if self.confirmed.is_empty() {
            self.front.clone()
        } else {
            self.confirmed.iter().map(|&(design, _)| design).collect()
        };
        front::spaced(&pool, most).into_iter().chain(self.nearest()).collect()
    }
}
