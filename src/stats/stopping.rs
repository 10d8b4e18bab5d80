//! Stopping when sure. Each look spends a share of the error allowed, so the intervals hold however many are taken.

use std::str::FromStr;

use super::{Results, Verdict};
use crate::error::Problem;
use crate::model::Metric;
use crate::scenario::{LimitKind, Variants};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Until {
    /// No enforced limit is undecided.
    Decided,
    /// The half-width of the mean's interval is under this share of the mean.
    Metric(Metric, f64),
    /// The same, for the chance that the system breaks a limit.
    Risk(LimitKind, f64),
}

/// The sample count of each look, with its share of the error. The shares sum to 1.
pub fn looks() -> impl Iterator<Item = (u64, f64)> {
    // The larger this is, the more is kept for later looks.
    const PATIENCE: f64 = 4.0;
    let counts = std::iter::successors(Some(1000u64), |count| count.checked_add(count / 2));
    counts
        .zip(0..)
        .map(|(count, look)| (count, PATIENCE / ((f64::from(look) + PATIENCE) * (f64::from(look) + PATIENCE + 1.0))))
}

impl FromStr for Until {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self, Problem> {
        let problem = |message: String| Problem::new(message).in_file("--until");
        let Some((name, share)) = text.split_once('=').map(|(name, share)| (name.trim(), share.trim())) else {
            let refused = || {
                problem(format!("a stopping rule is `decided` or METRIC=REL, found \"{text}\""))
                    .with_help("for example, unserved_mwh=0.05")
            };
            return if text == "decided" { Ok(Self::Decided) } else { Err(refused()) };
        };
        let parsed = share
            .strip_suffix('%')
            .map_or_else(|| share.parse::<f64>(), |percent| percent.parse().map(|percent: f64| percent / 100.0));
        let share = parsed
            .ok()
            .filter(|share| share.is_finite() && *share > 0.0)
            .ok_or_else(|| problem(format!("REL must be a number above 0, found \"{share}\"")))?;
        if share > 1.0 {
            return Err(problem(format!("REL must be at most 1, found {share}"))
                .with_help(format!("for {share}%, write {name}={share}%")));
        }
        let risk = LimitKind::ALL.into_iter().find(|kind| kind.name() == name).map(|kind| Self::Risk(kind, share));
        let names = Metric::ALL.iter().map(|metric| metric.name()).chain(LimitKind::ALL.map(LimitKind::name));
        risk.or(Metric::named(name).map(|metric| Self::Metric(metric, share)))
            .ok_or_else(|| problem(format!("no metric is named \"{name}\"")).with_choices(name, names))
    }
}

impl Until {
    /// Refuses a rule that these variants could never meet.
    pub fn check(self, variants: &Variants) -> Result<(), Problem> {
        let systems = || variants.list.iter().map(|variant| &variant.system);
        let refusal = match self {
            Self::Decided if systems().all(|system| system.limits.iter().all(Option::is_none)) => {
                "`decided` needs a limit in `[limits]`".to_owned()
            }
            Self::Metric(metric, _) if !systems().all(|system| system.reports(metric)) => {
                format!("this scenario has no `{}`", metric.name())
            }
            Self::Risk(kind, _) if kind != LimitKind::LossOfLoad && systems().any(|system| system.grid.is_none()) => {
                format!("`{}` needs a `[grid]`", kind.name())
            }
            _ => return Ok(()),
        };
        Err(Problem::new(refusal).in_file("--until"))
    }

    /// In every variant.
    pub fn is_met(self, results: Results) -> bool {
        let is_tight = |estimate: super::Estimate, share: f64| {
            estimate.half_width() < share * estimate.value.abs() || estimate.half_width() == 0.0
        };
        (0..results.variants.list.len()).all(|variant| match self {
            Self::Decided => results
                .constraints(variant)
                .iter()
                .all(|row| !row.enforced || row.verdict() != Some(Verdict::Undecided)),
            Self::Metric(metric, share) => results.mean(variant, metric).is_some_and(|estimate| {
                is_tight(estimate, share) && (estimate.value != 0.0 || results.confidence(variant).is_exact)
            }),
            Self::Risk(kind, share) => results
                .constraints(variant)
                .iter()
                .find(|row| row.kind == kind)
                .is_some_and(|row| is_tight(row.estimate, share)),
        })
    }
}
