//! Stopping when sure. Each look spends a share of the error allowed, so the intervals hold however many are taken.

use std::str::FromStr;

use super::figure::{Figure, number_or_percent};
use super::{Results, Verdict};
use crate::error::Problem;
use crate::scenario::Variants;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Until {
    /// No enforced limit is undecided.
    Decided,
    /// The half-width of the figure's interval is under this share of the figure.
    Tight(Figure, f64),
    /// The same, for the answer of `size` or `credit`.
    Answer(f64),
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
        let share = number_or_percent(share)
            .filter(|&share| share > 0.0)
            .ok_or_else(|| problem(format!("REL must be a number above 0, found \"{share}\"")))?;
        if share > 1.0 {
            return Err(problem(format!("REL must be at most 1, found {share}"))
                .with_help(format!("for {share}%, write {name}={share}%")));
        }
        if name == "answer" {
            return Ok(Self::Answer(share));
        }
        Figure::named(name).map(|figure| Self::Tight(figure, share)).map_err(|problem| problem.in_file("--until"))
    }
}

impl Until {
    /// Refuses a rule that these variants could never meet.
    pub fn check(self, variants: &Variants) -> Result<(), Problem> {
        let systems = || variants.list.iter().map(|variant| &variant.system);
        let checked = match self {
            Self::Decided if systems().all(|system| system.limits.iter().all(Option::is_none)) => {
                Err(Problem::new("`decided` needs a limit in `[limits]`"))
            }
            Self::Decided => Ok(()),
            Self::Tight(figure, _) => systems().try_for_each(|system| figure.check(system)),
            Self::Answer(_) => Err(Problem::new("only `size` and `credit` have an `answer`")
                .with_help("name a metric, as in unserved_mwh=0.05")),
        };
        checked.map_err(|problem| problem.in_file("--until"))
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
            Self::Tight(Figure::Metric(metric), share) => results.mean(variant, metric).is_some_and(|estimate| {
                is_tight(estimate, share) && (estimate.value != 0.0 || results.confidence(variant).is_exact)
            }),
            Self::Tight(Figure::Risk(kind), share) => results
                .constraints(variant)
                .iter()
                .find(|row| row.kind == kind)
                .is_some_and(|row| is_tight(row.estimate, share)),
            Self::Answer(_) => false,
        })
    }
}
