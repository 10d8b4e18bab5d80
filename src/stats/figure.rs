//! What a stopping rule or a target names: a metric's mean, or the chance of a kind of violation.

use crate::error::Problem;
use crate::model::Metric;
use crate::scenario::{LimitKind, System};

/// The field's usual names for the indices of lost load, and ours.
const INDICES: [(&str, &str); 7] = [
    ("LOLE", "loss_of_load_days or loss_of_load_hours"),
    ("LOLH", "loss_of_load_hours"),
    ("LOLP", "loss_of_load"),
    ("LOLF", "loss_of_load_events"),
    ("EENS", "unserved_mwh"),
    ("EUE", "unserved_mwh"),
    ("NEUE", "unserved_ppm"),
];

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
        let unknown = || {
            let problem = Problem::new(format!("no metric is named \"{name}\""));
            match INDICES.iter().find(|(index, _)| index.eq_ignore_ascii_case(name)) {
                Some((_, metrics)) => problem.with_help(format!("write {metrics}")),
                None => problem.with_choices(name, Self::all().map(Self::name)),
            }
        };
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
