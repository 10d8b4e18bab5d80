//! Judges one design: a small campaign, held in memory, on the draws that every design shares.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::objective::{Accounts, Objective, check_goals};
use super::screen;
use crate::campaign::{Brake, Settings, Simulator};
use crate::checks::{Metric, Slots, Status};
use crate::dispatch::{Solver, check_size};
use crate::error::{Problem, Result};
use crate::grid::{Flows, Network};
use crate::report::percent;
use crate::sample::{Method, Purpose, Sampler, Sampling, series_at};
use crate::scenario::{Design, LimitKind, Plan, ScenarioFile, System};
use crate::simd::sum_products;
use crate::stats::{Confidence, ConstraintRow, Estimate, Moments, Tally, Verdict};

const YEAR_H: f64 = 8760.0;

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

/// The statuses of a design's first sample that was not `ok`, and of its first that had no dispatch.
#[derive(Default)]
struct Failures {
    first: Option<Status>,
    undispatched: Option<Status>,
}

impl Failures {
    fn add(&mut self, status: Status) {
        self.first = self.first.or((status != Status::Ok).then_some(status));
        self.undispatched = self.undispatched.or((!status.has_dispatch()).then_some(status));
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
    network: Option<Network>,
}

impl Evaluator {
    pub fn new(file: &ScenarioFile, settings: &Settings) -> Result<Self> {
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
            network: base.grid.as_ref().map(|grid| Network::new(&grid.case)),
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

    /// `None` if the brake comes on first.
    pub fn evaluate(&self, design: &Design, purpose: Purpose, brake: &Brake) -> Option<Evaluation> {
        let system = self.plan.build(&self.base, design);
        if self.plan.screens
            && let Ok(Some(screening)) = screen::verdict(&system)
            && screening.verdict() == Verdict::Fail
        {
            let obstacle = format!("the moment method fails it on {}", screening.kind.words());
            return Some(self.unevaluated(screening.excess, obstacle));
        }
        catch_unwind(AssertUnwindSafe(|| self.simulate(&system, design, purpose, brake)))
            .unwrap_or_else(|_| Some(self.unevaluated(f64::MAX, "it met a fault in gridodds".into())))
    }

    /// For each bus of the grid, its mean and its lowest voltage over the first samples.
    pub fn voltages(&self, design: &Design) -> Vec<(f64, f64)> {
        let system = self.plan.build(&self.base, design);
        let slots = Slots::new(&system);
        let mut simulator =
            Simulator::new(&system, &slots, self.network.as_ref(), &self.sampling(Purpose::Confirmation), self.solver);
        let (mut buses, mut total_h) = (vec![(0.0, f64::NAN); system.grid_buses()], 0.0);
        for sample in 0..self.samples.min(1 + 5000 / system.steps() as u64) {
            simulator.outcome(0, sample, |_, flows| {
                for (lane, step) in flows.steps.clone().enumerate().filter(|&(lane, _)| flows.solved[lane]) {
                    let hours = system.time.counted_hours[step];
                    total_h += hours;
                    buses.iter_mut().zip(&flows.voltage_pu).for_each(|(bus, voltage)| {
                        *bus = (bus.0 + hours * voltage.0[lane], voltage.0[lane].min(bus.1))
                    });
                }
            });
        }
        buses.into_iter().map(|(sum, lowest)| (sum / total_h, lowest)).collect()
    }

    /// The caveats of a design's first few samples.
    pub fn caveats(&self, design: &Design) -> Vec<String> {
        let (system, mut tally) = (self.plan.build(&self.base, design), Tally::default());
        let (slots, sampling) = (Slots::new(&system), self.sampling(Purpose::Campaign));
        let mut simulator = Simulator::new(&system, &slots, self.network.as_ref(), &sampling, self.solver);
        for sample in 0..self.samples.min(1 + 1000 / system.steps() as u64) {
            let outcome = simulator.outcome(0, sample, |_, _| {});
            simulator.tally(&outcome, &mut tally);
        }
        tally.caveats().map(|(caveat, _)| format!("with {}, {}", self.describe(design), caveat.words())).collect()
    }

    fn simulate(&self, system: &System, design: &Design, purpose: Purpose, brake: &Brake) -> Option<Evaluation> {
        let (plan, slots, hours) = (&self.plan, Slots::new(system), &system.time.counted_hours);
        let mut simulator = Simulator::new(system, &slots, self.network.as_ref(), &self.sampling(purpose), self.solver);
        let is_exact = !system.is_random() && !plan.loss_price.is_random();
        let samples = if is_exact {
            1
        } else if purpose == Purpose::Confirmation {
            self.confirm_samples()
        } else {
            self.samples
        };
        let total = |part: fn(&crate::scenario::PlanOption) -> f64| {
            plan.placements(design).map(|(_, option)| part(option)).sum::<f64>()
        };
        let (capital_cost, installed_mw, maintenance_cost) = (
            total(|option| option.capital_cost),
            total(|option| option.installed_mw),
            total(|option| option.maintenance_cost),
        );
        let carbon = |path: &str| {
            plan.placements(design)
                .find(|&(bus, option)| option.path_at(system, bus) == path)
                .map_or(0.0, |(_, option)| option.carbon_t_per_mwh)
        };
        let factors: Vec<f64> = system.plant_sites().map(|site| carbon(&site.path)).collect();
        let (mut sums, mut tally, mut failures) =
            (vec![Moments::new(self.method); self.objectives.len()], Tally::default(), Failures::default());
        let (per_year, mut losses_mw) = (YEAR_H / slots.total_hours, vec![0.0; system.steps()]);
        for sample in 0..samples {
            if brake.reason().is_some() {
                return None;
            }
            let mut penalty = 0.0;
            let outcome = simulator.outcome(0, sample, |_, flows| {
                losses_mw[flows.steps.clone()].copy_from_slice(&flows.losses_mw.0[..flows.steps.len()]);
                penalty += self.voltage_penalty(flows, hours);
            });
            simulator.tally(&outcome, &mut tally);
            failures.add(outcome.status);
            let (schedule, inputs) = (simulator.schedule(), &simulator.draws().values);
            let if_known = |metric: Metric, value: f64| {
                if outcome.metrics[metric].is_nan() && metric.applies_to(system) { f64::NAN } else { per_year * value }
            };
            let outputs = schedule
                .renewable_mw
                .iter()
                .chain(&schedule.output_mw)
                .zip(&factors)
                .filter(|(_, factor)| **factor != 0.0);
            let accounts = Accounts {
                metrics: &outcome.metrics,
                capital_cost,
                installed_mw,
                maintenance_cost,
                operating_cost: -per_year * outcome.metrics[Metric::Profit],
                loss_cost: if_known(
                    Metric::LossesMwh,
                    (0..hours.len())
                        .map(|step| series_at(&plan.loss_price, step, inputs) * hours[step] * losses_mw[step])
                        .sum(),
                ),
                voltage_penalty: if_known(Metric::LossesMwh, penalty),
                carbon_saved_t: if_known(
                    Metric::Profit,
                    outputs.map(|(output_mw, factor)| factor * sum_products(hours, output_mw)).sum(),
                ),
            };
            sums.iter_mut()
                .zip(&self.objectives)
                .for_each(|(sums, objective)| sums.add(sample, 1.0, objective.value(plan, &accounts)));
        }
        let confidence = Confidence { alpha: 1.0 - system.settings.confidence, method: self.method, is_exact };
        // A mean over only the samples that solved would flatter the design, so one null makes the objective null.
        let estimate = |(sums, objective): (&Moments, &Objective)| {
            let margin = if objective.is_cost() { plan.std_dev_multiple * sums.std_dev() } else { 0.0 };
            let ceiling = if let Objective::Metric(metric) = objective {
                slots.ceiling(*metric).map(|ceiling| ceiling.max(sums.largest))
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
            ConstraintRow::enforced(&slots, &tally, confidence)
        } else {
            Vec::new()
        };
        Some(self.judge(sums.iter().zip(&self.objectives).map(estimate).collect(), &rows, &failures))
    }

    fn voltage_penalty(&self, flows: &Flows, hours: &[f64]) -> f64 {
        let Some(penalty) = self.plan.voltage_penalty else { return 0.0 };
        let each = |voltage: f64| {
            let share = (penalty.rated_pu - voltage)
                / (penalty.rated_pu - if voltage < penalty.rated_pu { penalty.min_pu } else { penalty.max_pu });
            if penalty.exponent.fract() == 0.0 {
                share.powi(penalty.exponent as i32)
            } else {
                share.abs().powf(penalty.exponent)
            }
        };
        flows
            .steps
            .clone()
            .enumerate()
            .map(|(lane, step)| {
                penalty.cost * hours[step] * flows.voltage_pu.iter().map(|voltage| each(voltage.0[lane])).sum::<f64>()
            })
            .sum()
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
            verdict: rows.iter().filter_map(ConstraintRow::verdict).max(),
        }
    }
}
