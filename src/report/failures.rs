//! Which failures matter, and what the steps miss of them.

use super::bars::bars;
use super::chart::PALETTE;
use super::headline::horizon;
use super::numbers::{number, plus_minus};
use super::page::Page;
use crate::checks::Harm;
use crate::model::Metric;
use crate::scenario::System;
use crate::stats::{Estimate, Measure, VariantResults};

/// `summary.parquet` has them all.
const MOST_RANKED: usize = 10;

pub fn ranking(page: &mut Page, system: &System, base: &VariantResults) {
    page.section("Which failures matter");
    for harm in Harm::ALL {
        let rows = || base.summary.iter().filter(|row| row.metric == Measure::Excess(harm));
        let harmful = rows().filter(|row| row.estimate.value > 0.0).take(MOST_RANKED);
        let ranked: Vec<(&str, Estimate)> = harmful.map(|row| (row.element.as_str(), row.estimate)).collect();
        if ranked.is_empty() {
            continue;
        }
        let (title, words, colour) = match harm {
            Harm::UnservedEnergy => ("Failures, by unserved energy", "Excess MWh", PALETTE[1]),
            Harm::Overload => ("Failures, by hours of overload", "Excess hours", PALETTE[3]),
        };
        let words = format!("{words} {}", horizon(system));
        let caption = format!(
            "What falls while one unit or branch is out, less what its share of time out would explain. The first {} of \
             {}. A bar whose interval reaches 0 may be chance.",
            ranked.len(),
            rows().count()
        );
        page.figure(harm.name(), bars(title, &words.replace("Excess", "excess"), colour, &ranked), &caption);
        let row = |(name, estimate): &(&str, Estimate)| vec![(*name).to_owned(), plus_minus(estimate)];
        page.table(&["Out of service", &words], &ranked.iter().map(row).collect::<Vec<_>>());
    }
}

/// How SAIFI differs from a count in continuous time, if by 1% or more. An outage is seen only if it lasts until a step
/// begins, and one that is under way as a period begins counts there.
pub fn saifi_caveat(system: &System) -> Option<String> {
    let (model, time) = (&system.model, &system.time);
    let (mut all, mut seen, mut under_way) = (0.0, 0.0, 0.0);
    let step_h = time.starts_h[time.steps()] / time.steps() as f64;
    let period_h = time.starts_h[time.steps()] / time.periods.len() as f64;
    let fleets = model.branch_fleets.iter().flatten().filter(|_| system.reports(Metric::Saifi));
    for failures in fleets.filter_map(|&fleet| model.fleets[fleet].failures.as_ref()) {
        // A rate that is drawn is weighed by its fixed part.
        let (pattern, mttr_h) = (&failures.mttf_h.pattern, failures.mttr_h);
        let rate = pattern.iter().map(|mttf_h| (mttf_h + mttr_h).recip()).sum::<f64>() / pattern.len() as f64;
        all += rate;
        seen += rate * mttr_h / step_h * -(-step_h / mttr_h).exp_m1();
        under_way += rate * mttr_h / period_h;
    }
    let (missed, added) = (100.0 * (1.0 - seen / all), 100.0 * (under_way - seen * step_h / period_h) / all);
    let begins = if time.periods.len() > 1 { "a period" } else { "the horizon" };
    let parts = [
        (missed >= 1.0).then(|| format!("steps of {} h miss about {missed:.0}% of branch outages", number(step_h))),
        (added >= 1.0).then(|| format!("outages under way as {begins} begins add about {added:.0}%")),
    ];
    parts.into_iter().flatten().reduce(|first, second| format!("{first}, and {second}"))
}
