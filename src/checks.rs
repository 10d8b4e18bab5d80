//! Judges one sample: what it earned, and where and when it broke a limit.

mod blame;
mod caveats;
mod customers;
mod findings;
mod grid_totals;
mod ledger;
mod lost_load;
mod nearness;
mod outcome;
mod prices;
mod replay;

pub use blame::ranked_elements;
pub use caveats::Caveat;
pub use findings::{
    Findings, Harm, LoadFindings, LostLoadEvent, ReportedLoad, rated_branches, reported_areas, reported_loads,
};
pub use lost_load::LOST_LOAD_MW;
pub use nearness::{Nearness, Target};
pub use outcome::{Outcome, Status};
pub use replay::{Replay, Sample, Trace, Violation};

use self::blame::Blame;
use self::caveats::Watch;
use self::grid_totals::GridTotals;
use self::lost_load::LostLoad;
use crate::dispatch::Schedule;
use crate::grid::Flows;
use crate::input::{DayCount, Grid};
use crate::model::{Metric, Metrics};
use crate::sample::Conditions;
use crate::scenario::{LimitKind, Per, System};
use crate::simd::{self, Lanes};

pub struct Checks<'a> {
    system: &'a System,
    lost_load: LostLoad<'a>,
    rated: Vec<usize>,
    findings: Findings,
    metrics: Metrics,
    totals: GridTotals,
    watch: Watch<'a>,
    blame: Option<Blame<'a>>,
    has_days: bool,
    counts_customers: bool,
}

impl<'a> Checks<'a> {
    /// With `ranks_failures`, it also finds each element's excess harm.
    pub fn new(system: &'a System, ranks_failures: bool) -> Self {
        Self {
            system,
            lost_load: LostLoad::new(system),
            rated: rated_branches(system),
            findings: Findings::default(),
            metrics: Metrics::NULL,
            totals: GridTotals::new(system),
            watch: Watch::new(system),
            blame: ranks_failures.then(|| Blame::new(system)).flatten(),
            has_days: system.time.has_days(),
            counts_customers: system.reports(Metric::Saifi),
        }
    }

    /// Begins a sample.
    pub fn dispatch(&mut self, conditions: &Conditions, schedule: &Schedule) {
        self.findings.clear();
        self.metrics = simd::widest(
            #[inline(always)]
            || ledger::settle(self.system, conditions, schedule),
        );
        // Most samples serve everything.
        if self.metrics[Metric::UnservedMwh] > 0.0 {
            self.lost_load.count(schedule, &mut self.findings, &mut self.metrics);
        }
        if !self.has_days {
            self.metrics[Metric::LossOfLoadDays] = f64::NAN;
        }
        self.metrics[Metric::AveragePrice] = prices::average(self.system, conditions, schedule, &mut self.findings);
        self.totals.clear();
        self.watch.dispatch(conditions, schedule, &self.metrics);
        let short_steps = &self.findings.by_limit[LimitKind::LossOfLoad].steps;
        if self.counts_customers && customers::count(self.system, conditions, schedule, short_steps, &mut self.metrics)
        {
            self.watch.note(Caveat::PartlyShedCustomers);
        }
    }

    pub fn flows(&mut self, grid: &Grid, flows: &Flows) {
        let hours = &self.system.time.counted_hours[flows.steps.clone()];
        let broken = simd::widest(
            #[inline(always)]
            || self.totals.add(grid, flows, Lanes::load(hours)),
        );
        self.watch.flows(flows);
        for (lane, step) in flows.steps.clone().enumerate() {
            self.totals.has_unsolved_step |= !flows.solved[lane];
            self.totals.losses_mwh += flows.losses_mw.0[lane] * hours[lane];
            for (kind, broken) in [LimitKind::Voltage, LimitKind::Thermal].into_iter().zip(broken) {
                if broken.0[lane] > 0.0 || !flows.solved[lane] {
                    self.findings.by_limit[kind].steps.push(step);
                    self.findings.by_limit[kind].hours += hours[lane];
                    if self.system.per(kind) == Per::Day {
                        self.count_day(kind, grid, flows, lane);
                    }
                }
            }
        }
    }

    /// For a lane whose step is in violation.
    fn count_day(&mut self, kind: LimitKind, grid: &Grid, flows: &Flows, lane: usize) {
        let (days, own) = (self.system.time.days_of(flows.steps.start + lane), &mut self.findings.by_limit[kind]);
        let is_of_buses = kind == LimitKind::Voltage;
        own.days.add(days);
        own.element_days.resize(if is_of_buses { grid.band_pu.len() } else { self.rated.len() }, DayCount::default());
        for (at, count) in own.element_days.iter_mut().enumerate() {
            let (excess, is_dead) = match is_of_buses {
                true => (grid_totals::voltage_excess(flows.voltage_pu[at], grid.band_pu[at]), flows.is_dark[at]),
                false => {
                    (grid_totals::loading_excess(flows.loading[self.rated[at]], grid), flows.is_dead[self.rated[at]])
                }
            };
            if !is_dead && (excess.0[lane] > 0.0 || !flows.solved[lane]) {
                count.add(days);
            }
        }
    }

    /// Ends a sample.
    pub fn finish(&mut self, conditions: &Conditions) -> (Status, Metrics) {
        self.blame.iter_mut().for_each(|blame| blame.share_out(conditions, &mut self.findings));
        let (totals, findings, mut metrics) = (&self.totals, &mut self.findings, self.metrics);
        if self.system.ac_grid().is_none() {
            return (Status::Ok, metrics);
        }
        let total = |lanes: &Lanes| lanes.0.iter().sum::<f64>();
        if findings.by_limit[LimitKind::Voltage].hours > 0.0 {
            findings.by_limit[LimitKind::Voltage].element_hours.extend(totals.buses.iter().map(total));
        }
        if findings.by_limit[LimitKind::Thermal].hours > 0.0 {
            findings.by_limit[LimitKind::Thermal]
                .element_hours
                .extend(self.rated.iter().map(|&at| total(&totals.branches[at])));
        }
        if totals.has_unsolved_step {
            return (Status::NoPowerFlow, metrics);
        }
        metrics[Metric::LossesMwh] = totals.losses_mwh;
        // With every bus dark in every step, there is no voltage.
        let lowest_pu = totals.lowest_pu.0.into_iter().fold(f64::INFINITY, f64::min);
        if lowest_pu.is_finite() {
            metrics[Metric::MinVoltagePu] = lowest_pu;
            metrics[Metric::MaxVoltagePu] = totals.highest_pu.0.into_iter().fold(0.0, f64::max);
        }
        if !self.rated.is_empty() {
            metrics[Metric::MaxLoading] = totals.most_loading.0.into_iter().fold(0.0, f64::max);
        }
        metrics[Metric::VoltageViolationHours] = findings.by_limit[LimitKind::Voltage].hours;
        metrics[Metric::ThermalViolationHours] = findings.by_limit[LimitKind::Thermal].hours;
        (Status::Ok, metrics)
    }

    /// What the user should know about the finished sample.
    pub fn caveats(&self) -> &[Caveat] {
        self.watch.caveats()
    }

    /// Where and when the finished sample broke a limit.
    pub fn findings(&self) -> &Findings {
        &self.findings
    }
}
