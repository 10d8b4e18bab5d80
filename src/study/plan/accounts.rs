//! Turns each sample of one design into the values of its objectives.

use super::objective::{Accounts, Objective};
use crate::campaign::{Observer, Simulator};
use crate::checks::{Outcome, Status};
use crate::grid::Flows;
use crate::input::Grid;
use crate::model::{Metric, Role, VariableId};
use crate::sample::{Method, series_at};
use crate::scenario::{Design, Plan, PlanOption, System};
use crate::simd::sum_products;
use crate::stats::Moments;

const YEAR_H: f64 = 8760.0;

/// The statuses of a design's first sample that was not `ok`, and of its first that had no dispatch.
#[derive(Default)]
pub struct Failures {
    pub first: Option<Status>,
    pub undispatched: Option<Status>,
}

impl Failures {
    fn add(&mut self, status: Status) {
        self.first = self.first.or((status != Status::Ok).then_some(status));
        self.undispatched = self.undispatched.or((!status.has_dispatch()).then_some(status));
    }
}

pub struct DesignAccounts<'a> {
    /// One for each objective.
    pub sums: Vec<Moments>,
    pub failures: Failures,
    plan: &'a Plan,
    objectives: &'a [Objective],
    system: &'a System,
    per_year: f64,
    capital_cost: f64,
    installed_mw: f64,
    maintenance_cost: f64,
    /// The output of each plant that is built, with the tonnes of carbon that a MWh of it saves.
    carbon_savers: Vec<(VariableId, f64)>,
    /// Of the sample in hand.
    losses_mw: Vec<f64>,
    voltage_penalty: f64,
}

impl<'a> DesignAccounts<'a> {
    /// `system` has `design` built.
    pub fn new(
        plan: &'a Plan,
        design: &Design,
        system: &'a System,
        objectives: &'a [Objective],
        method: Method,
    ) -> Self {
        let total = |part: fn(&PlanOption) -> f64| plan.placements(design).map(|(_, option)| part(option)).sum::<f64>();
        let model = &system.model;
        let saver = |id: VariableId| {
            let (_, option) = plan
                .placements(design)
                .find(|&(bus, option)| option.path_at(&system.buses[bus]) == model.path_of(id))?;
            (option.carbon_t_per_mwh != 0.0).then_some((id, option.carbon_t_per_mwh))
        };
        let supplies = model.variables.indices().filter(|&id| matches!(model.variables[id].role, Role::Supply(_)));
        Self {
            sums: vec![Moments::new(method); objectives.len()],
            failures: Failures::default(),
            plan,
            objectives,
            system,
            per_year: YEAR_H / system.time.total_hours(),
            capital_cost: total(|option| option.capital_cost),
            installed_mw: total(|option| option.installed_mw),
            maintenance_cost: total(|option| option.maintenance_cost),
            carbon_savers: supplies.filter_map(saver).filter(|_| model.policy.measures(Metric::RenewableMwh)).collect(),
            losses_mw: vec![0.0; system.steps()],
            voltage_penalty: 0.0,
        }
    }

    fn penalty_of(&self, flows: &Flows, hours: &[f64]) -> f64 {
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
                let live = flows.voltage_pu.iter().zip(&flows.is_dark).filter(|(_, is_dark)| !**is_dark);
                penalty.cost * hours[step] * live.map(|(voltage, _)| each(voltage.0[lane])).sum::<f64>()
            })
            .sum()
    }
}

impl Observer for DesignAccounts<'_> {
    fn flows(&mut self, _: &Grid, flows: &Flows) {
        self.losses_mw[flows.steps.clone()].copy_from_slice(&flows.losses_mw.0[..flows.steps.len()]);
        self.voltage_penalty += self.penalty_of(flows, &self.system.time.counted_hours);
    }

    fn sample(&mut self, outcome: &Outcome, simulator: Option<&mut Simulator>) {
        self.failures.add(outcome.status);
        let penalty = std::mem::take(&mut self.voltage_penalty);
        let Some(simulator) = simulator else { return };
        let hours = &self.system.time.counted_hours;
        let saved_t =
            |&(output, factor): &(VariableId, f64)| factor * sum_products(hours, &simulator.last().2.values[output]);
        let (carbon_saved_t, inputs) = (self.carbon_savers.iter().map(saved_t).sum(), &simulator.draws().values);
        let if_known = |metric: Metric, value: f64| {
            if outcome.metrics[metric].is_nan() && self.system.reports(metric) {
                f64::NAN
            } else {
                self.per_year * value
            }
        };
        let loss_cost =
            |step: usize| series_at(&self.plan.loss_price, step, inputs) * hours[step] * self.losses_mw[step];
        let accounts = Accounts {
            metrics: &outcome.metrics,
            capital_cost: self.capital_cost,
            installed_mw: self.installed_mw,
            maintenance_cost: self.maintenance_cost,
            operating_cost: -self.per_year * outcome.metrics[Metric::Profit],
            loss_cost: if_known(Metric::LossesMwh, (0..hours.len()).map(loss_cost).sum()),
            voltage_penalty: if_known(Metric::LossesMwh, penalty),
            carbon_saved_t: if_known(Metric::Profit, carbon_saved_t),
        };
        for (sums, objective) in self.sums.iter_mut().zip(self.objectives) {
            sums.add(outcome.sample, 1.0, objective.value(self.plan, &accounts));
        }
    }
}
