//! The answer for each kind of limit, in the words that the terminal and the report share.

use super::numbers::{interval, number, percent, short};
use crate::model::Metric;
use crate::scenario::{LimitKind, System};
use crate::stats::{VariantResults, Verdict};

pub struct Headline {
    pub kind: LimitKind,
    /// `0.84% of hours`, `6.2% of hours at bus 18`, or `none seen`.
    pub odds: String,
    /// In percent. Empty if the figure is exact.
    pub interval: String,
    pub allowed: Option<String>,
    pub verdict: Option<Verdict>,
    /// `3 of 33 buses`: those that share a verdict other than a pass.
    pub extent: Option<String>,
}

pub fn headlines(results: &VariantResults) -> Vec<Headline> {
    LimitKind::ALL.into_iter().filter_map(|kind| headline(results, kind)).collect()
}

fn headline(results: &VariantResults, kind: LimitKind) -> Option<Headline> {
    let row = results
        .headline(kind)
        .filter(|row| row.allowed.is_some() || kind != LimitKind::Thermal || results.rows_of(kind).count() > 1)?;
    let (value, interval) = interval(&row.estimate.scaled(100.0));
    let basis = row.per.words();
    let place = row
        .element
        .split_once('.')
        .map(|(table, name)| format!(" {} {table} {name}", if table == "bus" { "at" } else { "on" }))
        .unwrap_or_default();
    let odds = match row.estimate.value {
        0.0 if interval.is_empty() => "never".to_owned(),
        0.0 => "none seen".to_owned(),
        share if share.is_nan() => "unknown".to_owned(),
        share if interval.is_empty() => format!("{} of {basis}{place}", percent(share)),
        _ => format!("{value}% of {basis}{place}"),
    };
    let enforced = results.rows_of(kind).filter(|row| row.enforced && row.place.is_some());
    let alike = enforced.clone().filter(|other| other.verdict() == row.verdict()).count();
    let noun = if kind == LimitKind::Voltage { "buses" } else { "branches" };
    let extent =
        (alike > 0 && row.verdict() != Some(Verdict::Pass)).then(|| format!("{alike} of {} {noun}", enforced.count()));
    Some(Headline { kind, odds, interval, allowed: row.allowed.map(percent), verdict: row.verdict(), extent })
}

impl Headline {
    pub fn sentence(&self) -> String {
        let subject = match self.kind {
            LimitKind::LossOfLoad => "Load is lost",
            LimitKind::Voltage => "Voltage is outside its band",
            LimitKind::Thermal => "A branch is overloaded",
        };
        let range = self.interval.trim_matches(['[', ']']).replace(", ", "% to ");
        let range = if range.is_empty() { range } else { format!(" (the true figure could be {range}%)") };
        let odds = match self.odds.as_str() {
            "never" => "It never happens.".to_owned(),
            "none seen" => format!("It was not seen in any sample{range}."),
            "unknown" => "No sample was solved.".to_owned(),
            odds => format!("{subject} in {odds}{range}."),
        };
        let extent = self.extent.as_ref().map(|extent| format!(", for {extent}")).unwrap_or_default();
        match self.allowed.as_ref().zip(self.verdict) {
            Some((allowed, Verdict::Pass)) => format!("{odds} That is within the {allowed} allowed."),
            Some((allowed, Verdict::Fail)) => format!("{odds} That is more than the {allowed} allowed{extent}."),
            Some((allowed, _)) => {
                format!("{odds} More samples are needed to tell that from the {allowed} allowed{extent}.")
            }
            None => format!("{odds} No limit is set."),
        }
    }
}

/// How far mean profit may be from the optimum's, where that is more than rounding: `up to 1,200 more a day`.
pub fn profit_gap(results: &VariantResults, system: &System) -> Option<String> {
    let [profit, gap] = [Metric::Profit, Metric::ProfitGap].map(|metric| results.mean(metric));
    let gap = gap?.value;
    (gap > 1e-6 * profit?.value.abs()).then(|| format!("up to {} more {}", short(gap), horizon(system)))
}

/// What one sample covers, to follow an amount: `a day`, `a year`, `per 36 h`.
pub fn horizon(system: &System) -> String {
    match system.time.total_hours().round() {
        _ if (system.time.total_hours() - 1.0).abs() < 1e-9 => "an hour".into(),
        24.0 => "a day".into(),
        168.0 => "a week".into(),
        8736.0..=8784.0 => "a year".into(),
        _ => format!("per {} h", number(system.time.total_hours())),
    }
}
