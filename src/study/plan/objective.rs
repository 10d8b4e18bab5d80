//! What a plan can aim for: any metric of a sample, or one of its own costs.

use crate::error::Problem;
use crate::model::{Metric, Metrics, Policy, Reported};
use crate::scenario::{Plan, System};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objective {
    /// Its mean over the samples.
    Metric(Metric),
    CapitalCost,
    InstalledMw,
    MaintenanceCost,
    OperatingCost,
    LossCost,
    VoltagePenalty,
    CarbonSaved,
    AnnualisedCost,
    PresentCost,
}

/// The name, and what the unit is in words.
const OWN: [(Objective, &str, &str); 9] = [
    (Objective::CapitalCost, "capital_cost", "currency"),
    (Objective::InstalledMw, "installed_mw", "MW"),
    (Objective::MaintenanceCost, "maintenance_cost", "currency a year"),
    (Objective::OperatingCost, "operating_cost", "currency a year"),
    (Objective::LossCost, "loss_cost", "currency a year"),
    (Objective::VoltagePenalty, "voltage_penalty", "currency a year"),
    (Objective::CarbonSaved, "carbon_saved_t", "tonnes a year"),
    (Objective::AnnualisedCost, "annualised_cost", "currency a year"),
    (Objective::PresentCost, "present_cost", "currency"),
];

/// One sample of one design. The rates are scaled to a year of 8760 hours.
pub struct Accounts<'a> {
    pub metrics: &'a Metrics,
    pub capital_cost: f64,
    pub installed_mw: f64,
    pub maintenance_cost: f64,
    pub operating_cost: f64,
    pub loss_cost: f64,
    pub voltage_penalty: f64,
    pub carbon_saved_t: f64,
}

impl Objective {
    pub fn named(name: &str) -> Option<Self> {
        OWN.iter().find(|own| own.1 == name).map(|own| own.0).or(Metric::named(name).map(Self::Metric))
    }

    pub fn name(self) -> &'static str {
        self.words().0
    }

    pub fn unit(self) -> &'static str {
        self.words().1
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Metric(metric) => (metric.name(), metric.unit()),
            _ => OWN.iter().find(|own| own.0 == self).map_or(("", ""), |own| (own.1, own.2)),
        }
    }

    fn is_measured_by(self, policy: Policy) -> bool {
        match self {
            Self::Metric(metric) => policy.measures(metric),
            Self::CapitalCost | Self::InstalledMw | Self::MaintenanceCost => true,
            Self::OperatingCost | Self::AnnualisedCost | Self::PresentCost => policy.measures(Metric::Profit),
            Self::LossCost | Self::VoltagePenalty => policy.measures(Metric::LossesMwh),
            Self::CarbonSaved => policy.measures(Metric::RenewableMwh),
        }
    }

    /// Whether it adds `std_dev_multiple` standard deviations.
    pub fn is_cost(self) -> bool {
        matches!(
            self,
            Self::OperatingCost | Self::LossCost | Self::VoltagePenalty | Self::AnnualisedCost | Self::PresentCost
        )
    }

    pub fn value(self, plan: &Plan, accounts: &Accounts) -> f64 {
        let running = || {
            accounts.maintenance_cost + accounts.operating_cost + accounts.loss_cost + accounts.voltage_penalty
                - plan.carbon_price * accounts.carbon_saved_t
        };
        match self {
            Self::Metric(metric) => accounts.metrics[metric],
            Self::CapitalCost => accounts.capital_cost,
            Self::InstalledMw => accounts.installed_mw,
            Self::MaintenanceCost => accounts.maintenance_cost,
            Self::OperatingCost => accounts.operating_cost,
            Self::LossCost => accounts.loss_cost,
            Self::VoltagePenalty => accounts.voltage_penalty,
            Self::CarbonSaved => accounts.carbon_saved_t,
            Self::AnnualisedCost => plan.capital_recovery_factor() * accounts.capital_cost + running(),
            Self::PresentCost => accounts.capital_cost + plan.present_value_factor() * running(),
        }
    }
}

/// Refuses a goal that is unknown, repeated, or could not differ between designs.
pub fn check_goals(plan: &Plan, system: &System) -> Vec<Problem> {
    let check = |(at, goal): (usize, &crate::scenario::Goal)| {
        let here = |message: String| {
            Problem::new(message).at(&goal.origin).with_key(if goal.maximize {
                "plan.maximize"
            } else {
                "plan.minimize"
            })
        };
        let Some(objective) = Objective::named(&goal.name) else {
            let names = OWN.iter().map(|own| own.1).chain(Metric::ALL.iter().map(|metric| metric.name()));
            return Some(here(format!("no objective is named \"{}\"", goal.name)).with_choices(&goal.name, names));
        };
        let needed = match objective {
            _ if plan.goals[..at].iter().any(|earlier| earlier.name == goal.name) => {
                return Some(here(format!("\"{}\" is an objective twice", goal.name)));
            }
            _ if !objective.is_measured_by(system.operation.policy) => {
                "a dispatch, and `policy = \"adequacy\"` counts only lost load: aim at that, and at `capital_cost`"
            }
            Objective::Metric(Metric::LossOfLoadDays) if !system.time.has_days() => "steps that make whole days",
            Objective::Metric(metric) if !system.reports(metric) && metric.reported() == Reported::OnGrid => {
                "a `[grid]`"
            }
            // A scenario with other mistakes has declared nothing yet.
            Objective::Metric(metric) if !system.reports(metric) && !system.model.owners.is_empty() => match metric {
                Metric::UnservedHeatMwh | Metric::UnservedOtherMwh => "a load of that carrier",
                _ => "an element that counts towards it",
            },
            Objective::Metric(Metric::MaxLoading)
                if system.grid.iter().flat_map(|grid| &grid.ratings).all(Option::is_none) =>
            {
                "a rated branch"
            }
            Objective::LossCost | Objective::VoltagePenalty if system.grid.is_none() => "a `[grid]`",
            Objective::LossCost if plan.loss_price.as_constant() == Some(0.0) => "`plan.loss_price`",
            Objective::VoltagePenalty if plan.voltage_penalty.is_none() => "`plan.voltage_penalty`",
            Objective::CarbonSaved if plan.options.iter().all(|option| option.carbon_t_per_mwh == 0.0) => {
                "an option with `carbon_t_per_mwh`"
            }
            _ => return None,
        };
        Some(here(format!("the objective \"{}\" needs {needed}", goal.name)))
    };
    plan.goals.iter().enumerate().filter_map(check).collect()
}
