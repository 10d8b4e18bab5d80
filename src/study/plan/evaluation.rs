//! Judges one design: a small campaign, held in memory, on the draws that every design shares.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::accounts::{DesignAccounts, Failures};
use super::objective::{Objective, check_goals};
use super::screen;
use crate::campaign::{Job, Observer, RunSettings, SampleLoop, StopSignal, Study};
use crate::dispatch::{Solver, check_size};
use crate::error::{Problem, Result};
use crate::grid::{Flows, Network};
use crate::input::Grid;
use crate::report::percent;
use crate::results::Tally;
use crate::sample::{Method, Purpose, Sampler, Sampling};
use crate::scenario::{Design, LimitKind, Plan, ScenarioFile, System};
use crate::stats::{Confidence, ConstraintRow, Estimate, Moments, Verdict};

#[derive(Clone, Debug)]
pub struct Evaluation {
    /// One for each of the evaluator's objectives.
    pub objectives: Vec<Estimate>,
    /// How far the design is from feasible; 0 if it is.
    pub excess: f64,
    /// What is in the way, if anything is.
    pub obstacle: Option<String>,
    /// The worst of its limits' verdicts.
    pub verdict: Option<Verdict>,
}

impl Evaluation {
    pub fn is_feasible(&self) -> bool {
        self.obstacle.is_none()
    }
}

/// For each bus: its voltage summed over the hours, and its lowest.
struct Voltages<'a> {
    counted_hours: &'a [f64],
    buses: Vec<(f64, f64)>,
    total_h: f64,
}

impl Observer for Voltages<'_> {
    fn flows(&mut self, _: &Grid, flows: &Flows) {
        for (lane, step) in flows.steps.clone().enumerate().filter(|&(lane, _)| flows.solved[lane]) {
            let hours = self.counted_hours[step];
            self.total_h += hours;
            for ((sum, lowest), voltage) in self.buses.iter_mut().zip(&flows.voltage_pu) {
                (*sum, *lowest) = (*sum + hours * voltage.0[lane], voltage.0[lane].min(*lowest));
            }
        }
    }
}

pub struct Evaluator {
    /// With nothing built.
    pub base: System,
    pub plan: Plan,
    /// The plan's goals come first.
    pub objectives: Vec<Objective>,
    pub samples: u64,
    pub solver: Solver,
    pub is_random: bool,
    method: Method,
    /// Prepared once, as no design changes it.
    network: Option<Arc<Network>>,
}

impl Evaluator {
    pub fn new(file: &ScenarioFile, settings: &RunSettings) -> Result<Self> {
        let (base, plan) = file.plan(check_goals)?;
        if settings.method == Method::Importance {
            return Err(Problem::new("a plan cannot use importance sampling: each design would need its own tilt")
                .in_file("--method")
                .with_help("use `plain` or `sobol`")
                .into());
        }
        let fullest = plan.with_every_option(&base);
        check_size(&fullest, settings.solver)?;
        if let Some(reason) = screen::verdict(&fullest).err().filter(|_| plan.screens) {
            return Err(Problem::new(format!("the moment method cannot screen this plan: {reason}"))
                .at(&plan.origin)
                .with_key("plan.screen")
                .into());
        }
        let is_random = fullest.is_random() || plan.loss_price.is_random();
        Ok(Self {
            objectives: plan.goals.iter().filter_map(|goal| Objective::named(&goal.name)).collect(),
            samples: if is_random { base.settings.samples } else { 1 },
            solver: settings.solver,
            method: settings.method,
            network: base.ac_grid().map(|grid| Arc::new(Network::new(&grid.case))),
            is_random,
            base,
            plan,
        })
    }

    pub fn maximized(&self) -> Vec<bool> {
        self.plan.goals.iter().map(|goal| goal.maximize).collect()
    }

    pub fn confirm_samples(&self) -> u64 {
        self.plan.confirm_samples.filter(|_| self.is_random).unwrap_or(self.samples)
    }

    fn sampling(&self, purpose: Purpose) -> Sampling {
        Sampling { method: self.method, ..Sampling::plain(self.base.settings.seed, purpose) }
    }

    /// While this lives, designs share its quantile tables instead of each fitting its own.
    pub fn hold_tables(&self) -> Sampler<'_> {
        Sampler::new(&self.base, &self.sampling(Purpose::Campaign))
    }

    /// `small at 6, large at 25`.
    pub fn describe(&self, design: &Design) -> String {
        let units: Vec<String> = self
            .plan
            .placements(design)
            .map(|(bus, option)| format!("{} at {}", option.name, self.base.buses[bus].name))
            .collect();
        if units.is_empty() { "nothing built".into() } else { units.join(", ") }
    }

    /// The moment method's verdict, or why it has none.
    pub fn moment_verdict(&self, design: &Design) -> Result<Option<Verdict>, String> {
        Ok(screen::verdict(&self.plan.build(&self.base, design))?.map(|screening| screening.verdict()))
    }

    fn unevaluated(&self, excess: f64, obstacle: String) -> Evaluation {
        Evaluation {
            objectives: vec![Estimate::exact(f64::NAN); self.objectives.len()],
            excess,
            obstacle: Some(obstacle),
            verdict: None,
        }
    }

    /// `None` if the stop signal comes first.
    pub fn evaluate(&self, design: &Design, purpose: Purpose, stop_signal: &StopSignal) -> Option<Evaluation> {
        let system = self.plan.build(&self.base, design);
        if self.plan.screens
            && let Ok(Some(screening)) = screen::verdict(&system)
            && screening.verdict() == Verdict::Fail
        {
            let obstacle = format!("the moment method fails it on {}", screening.kind.words());
            return Some(self.unevaluated(screening.excess, obstacle));
        }
        catch_unwind(AssertUnwindSafe(|| self.simulate(system, design, purpose, stop_signal)))
            .unwrap_or_else(|_| Some(self.unevaluated(f64::MAX, "it met a fault in gridodds".into())))
    }

    fn job(&self, system: System, purpose: Purpose) -> Job {
        Job::of_one(Study::Plan, system, self.network.clone(), self.sampling(purpose), self.solver)
    }

    /// For each bus of the grid, its mean and its lowest voltage over the first samples.
    pub fn voltages(&self, design: &Design) -> Vec<(f64, f64)> {
        let job = self.job(self.plan.build(&self.base, design), Purpose::Confirmation);
        let counted_hours = &self.base.time.counted_hours;
        let mut seen = Voltages { counted_hours, buses: vec![(0.0, f64::NAN); self.base.grid_buses()], total_h: 0.0 };
        SampleLoop::new(&job).run(0..self.samples.min(1 + 5000 / self.base.steps() as u64), None, &mut seen);
        seen.buses.iter().map(|&(sum, lowest)| (sum / seen.total_h, lowest)).collect()
    }

    /// The caveats of a design's first few samples.
    pub fn caveats(&self, design: &Design) -> Vec<String> {
        let (job, mut tally) = (self.job(self.plan.build(&self.base, design), Purpose::Campaign), Tally::default());
        SampleLoop::new(&job).run(0..self.samples.min(1 + 1000 / self.base.steps() as u64), Some(&mut tally), &mut ());
        tally.caveats().map(|(caveat, _)| format!("with {}, {}", self.describe(design), caveat.words())).collect()
    }

    fn simulate(
        &self,
        system: System,
        design: &Design,
        purpose: Purpose,
        stop_signal: &StopSignal,
    ) -> Option<Evaluation> {
        let (plan, job) = (&self.plan, self.job(system, purpose));
        let (system, recorders) = (job.base(), &job.recorders[0]);
        let is_exact = !system.is_random() && !plan.loss_price.is_random();
        let samples = match purpose {
            _ if is_exact => 1,
            Purpose::Confirmation => self.confirm_samples(),
            Purpose::Campaign | Purpose::Pilot(_) => self.samples,
        };
        let mut accounts = DesignAccounts::new(plan, design, system, &self.objectives, self.method);
        let (mut tally, mut is_stopped) = (Tally::default(), false);
        let rows = (0..samples).take_while(|_| {
            is_stopped = stop_signal.reason().is_some();
            !is_stopped
        });
        SampleLoop::new(&job).run(rows, Some(&mut tally), &mut accounts);
        if is_stopped {
            return None;
        }
        let DesignAccounts { sums, failures, .. } = accounts;
        let confidence = Confidence { alpha: 1.0 - system.settings.confidence, method: self.method, is_exact };
        // A mean over only the samples that solved would flatter the design, so one null makes the objective null.
        let estimate = |(sums, objective): (&Moments, &Objective)| {
            let margin = if objective.is_cost() { plan.std_dev_multiple * sums.std_dev() } else { 0.0 };
            let ceiling = if let Objective::Metric(metric) = objective {
                recorders.ceiling(*metric).map(|ceiling| ceiling.max(sums.largest))
            } else {
                None
            };
            let mean = if sums.count() == samples {
                confidence.up_to(ceiling, sums.mean())
            } else {
                Estimate::exact(f64::NAN)
            };
            Estimate { value: mean.value + margin, low: mean.low + margin, high: mean.high + margin, ..mean }
        };
        let rows = if system.limits.iter().any(Option::is_some) {
            ConstraintRow::enforced(recorders, &tally, confidence)
        } else {
            Vec::new()
        };
        Some(self.judge(sums.iter().zip(&self.objectives).map(estimate).collect(), &rows, &failures))
    }

    fn judge(&self, objectives: Vec<Estimate>, rows: &[ConstraintRow], failures: &Failures) -> Evaluation {
        let over = |row: &ConstraintRow| {
            row.allowed
                .filter(|_| row.verdict() != Some(Verdict::Pass))
                .map_or(0.0, |allowed| row.estimate.high - allowed)
        };
        let worst = rows
            .iter()
            .filter(|row| over(row) > 0.0)
            .reduce(|worst, row| if over(row) > over(worst) { row } else { worst });
        let limit = worst.map(|row| {
            let (odds, allowed) = (percent(row.estimate.value), percent(row.allowed.unwrap_or(0.0)));
            let place = if row.element == "system" { String::new() } else { format!(" at {}", row.element) };
            match row.verdict() {
                Some(Verdict::Fail) => {
                    format!("the {} limit fails{place}: {odds} against {allowed} allowed", row.kind.words())
                }
                _ => format!(
                    "the {} limit is undecided{place}: {odds}, and up to {}, against {allowed} allowed",
                    row.kind.words(),
                    percent(row.estimate.high)
                ),
            }
        });
        let null = self.plan.goals.iter().zip(&objectives).find(|(_, estimate)| estimate.value.is_nan());
        let null = null.map(|(goal, _)| {
            format!(
                "{} is null{}",
                goal.name,
                failures.first.map(|status| format!(", as a sample's status is {}", status.name())).unwrap_or_default()
            )
        });
        // A step with no power flow is a violation that the grid's limits count. With no such limit, nothing would.
        let judges_flows = rows.iter().any(|row| row.kind != LimitKind::LossOfLoad);
        let failed = failures.undispatched.or(failures.first.filter(|_| !judges_flows));
        let unknown = null.or(failed.map(|status| format!("a sample's status is {}", status.name())));
        let excess = rows.iter().map(over).sum::<f64>() + if unknown.is_some() { 1.0 + rows.len() as f64 } else { 0.0 };
        Evaluation {
            objectives,
            excess,
            obstacle: unknown.or(limit),
            verdict: Verdict::worst(rows.iter().filter_map(ConstraintRow::verdict)),
        }
    }
}
