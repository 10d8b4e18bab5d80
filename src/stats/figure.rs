//! What a stopping rule or a target names: a metric's mean, or the chance of a kind of violation.

use crate::error::Problem;
use crate::model::Metric;
use crate::scenario::{LimitKind, System};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Figure {
    Metric(Metric),
    /// That any element of the system is in violation.
    Risk(LimitKind),
}

impl Figure {
    pub fn all() -> impl Iterator<Item = Self> {
        Metric::ALL.iter().copied().map(Self::Metric).chain(LimitKind::ALL.map(Self::Risk))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Metric(metric) => metric.name(),
            Self::Risk(kind) => kind.name(),
        }
    }

    pub fn named(name: &str) -> Result<Self, Problem> {
        let unknown =
            || Problem::new(format!("no metric is named \"{name}\"")).with_choices(name, Self::all().map(Self::name));
        Self::all().find(|figure| figure.name() == name).ok_or_else(unknown)
    }

    /// Refuses one that `system` can have no value of.
    pub fn check(self, system: &System) -> Result<(), Problem> {
        let refusal = match self {
            Self::Metric(metric) => {
                system.lacks(metric).map(|why| format!("this scenario has no `{}`{why}", metric.name()))
            }
            Self::Risk(kind) => system.cannot_judge(kind).map(|why| format!("`{}` {why}", kind.name())),
        };
        refusal.map_or(Ok(()), |message| Err(Problem::new(message)))
    }
}

/// A number, or a percentage such as `5%`.
pub fn number_or_percent(text: &str) -> Option<f64> {
    let (digits, whole) = text.strip_suffix('%').map_or((text, 1.0), |digits| (digits, 100.0));
    digits.trim().parse::<f64>().ok().filter(|number| number.is_finite()).map(|number| number / whole)
}
