//! What was asked, as it was typed. A folder's manifest keeps it.

use serde::{Deserialize, Serialize};

use crate::campaign::Study;
use crate::error::Problem;
use crate::model::Metric;
use crate::stats::number_or_percent;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Question {
    Size { vary: String, between: [f64; 2], metric: String, target: f64 },
    Credit { of: Vec<String>, kind: CreditKind, metric: String, at: Option<String> },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CreditKind {
    /// Effective load-carrying capability: the flat load that the resource lets the system carry.
    Elcc,
    /// Equivalent firm capacity: the plant that never fails which could take its place.
    Efc,
}

impl CreditKind {
    pub fn words(self) -> &'static str {
        match self {
            Self::Elcc => "ELCC",
            Self::Efc => "EFC",
        }
    }
}

impl Question {
    pub const USUAL_METRIC: &str = "unserved_mwh";

    /// `target` is `METRIC=VALUE`.
    pub fn size(vary: &str, [a, b]: [f64; 2], target: &str) -> Result<Self, Problem> {
        if a == b || !(a - b).is_finite() {
            let message = format!("the bounds must be two different numbers, found {a} and {b}");
            return Err(Problem::new(message).in_file("--between"));
        }
        let (is_percent, parsed) = (
            target.trim_end().ends_with('%'),
            target.split_once('=').and_then(|(name, value)| Some((name.trim(), number_or_percent(value.trim())?))),
        );
        let (metric, target) = parsed.ok_or_else(|| {
            let problem = Problem::new(format!("a target is METRIC=VALUE, found \"{target}\""));
            problem.in_file("--target").with_help("for example, loss_of_load_days=0.1")
        })?;
        if let Some(named) = Metric::named(metric).filter(|&named| is_percent && named != Metric::MaxLoading) {
            let message = format!("`{metric}` is in {}, so its target cannot be a percentage", named.unit());
            return Err(Problem::new(message).in_file("--target"));
        }
        Ok(Self::Size {
            vary: vary.trim().to_owned(),
            between: [a.min(b), a.max(b)],
            metric: metric.to_owned(),
            target,
        })
    }

    pub fn study(&self) -> Study {
        match self {
            Self::Size { .. } => Study::Size,
            Self::Credit { .. } => Study::Credit,
        }
    }

    /// As a shell would need them typed, each after a space.
    pub fn flags(&self) -> String {
        let flags: Vec<(&str, String)> = match self {
            Self::Size { vary, between: [a, b], metric, target } => {
                vec![("vary", vary.clone()), ("between", format!("{a},{b}")), ("target", format!("{metric}={target}"))]
            }
            Self::Credit { of, kind, metric, at } => {
                let own = [("kind", kind.words().to_lowercase()), ("metric", metric.clone())];
                let of = of.iter().map(|path| ("of", path.clone()));
                of.chain(own).chain(at.clone().map(|bus| ("at", bus))).collect()
            }
        };
        flags.iter().map(|(name, value)| format!(" --{name} {}", shlex::try_quote(value).unwrap_or_default())).collect()
    }
}
