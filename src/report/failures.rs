//! Which failures matter, and what the steps miss of them.

use std::collections::HashMap;
use std::ops::Range;

use super::bars::bars;
use super::chart::PALETTE;
use super::headline::horizon;
use super::numbers::{interval, number};
use super::page::Page;
use crate::checks::Harm;
use crate::formats::matpower::Case;
use crate::model::{Failures, Metric};
use crate::scenario::System;
use crate::stats::{Estimate, Measure, VariantResults};

/// Of units, and of branches. `summary.parquet` has them all.
const MOST_RANKED: usize = 8;

pub fn ranking(page: &mut Page, system: &System, base: &VariantResults) {
    let rows = |harm| base.summary.iter().filter(move |row| row.metric == Measure::Excess(harm));
    let seen: Vec<Harm> =
        Harm::ALL.into_iter().filter(|&harm| rows(harm).any(|row| row.estimate.value != 0.0)).collect();
    if seen.is_empty() {
        return;
    }
    page.section("Which failures matter");
    page.aside(
        "An excess is what falls while one unit or branch is out, less what its share of time out would explain. Only \
         those whose interval is above 0 are shown.",
    );
    for harm in seen {
        let (subject, unit, colour) = match harm {
            Harm::UnservedEnergy => ("unserved energy", "MWh", PALETTE[1]),
            Harm::Overload => ("overload", "hours", PALETTE[3]),
        };
        let (amount, mut table) = (format!("{unit} {}", horizon(system)), Vec::new());
        for (group, is_of_branches) in [("Units", false), ("Branches", true)] {
            let own = || rows(harm).filter(|row| row.element.starts_with("branch.") == is_of_branches);
            let clear = own().filter(|row| row.estimate.low > 0.0).take(MOST_RANKED);
            let ranked: Vec<(&str, Estimate)> = clear.map(|row| (row.element.as_str(), row.estimate)).collect();
            if !ranked.is_empty() {
                let figure = bars(&format!("{group}, by excess {subject}"), &amount, colour, &ranked);
                let caption = format!("{} of {}.", ranked.len(), own().count());
                page.figure(&format!("{}_{}", harm.name(), group.to_lowercase()), figure, &caption);
            } else if own().next().is_some() {
                page.paragraph(&format!("{group}: none stands out as a cause of {subject}."));
            }
            table.extend(ranked.iter().map(|(name, estimate)| {
                let (value, ends) = interval(estimate);
                vec![(*name).to_owned(), value, ends]
            }));
        }
        page.table(&["Out of service", &format!("Excess {subject}, {amount}"), "Interval"], &table);
    }
}

/// How SAIFI differs from a count in continuous time, if by 1% or more. An outage is seen only if it lasts until a step
/// begins, and one that is under way as a period begins counts there.
pub fn saifi_caveat(system: &System) -> Option<String> {
    let (model, time) = (&system.model, &system.time);
    let case = &system.grid.as_ref().filter(|_| system.reports(Metric::Saifi))?.case;
    let (mut all, mut seen, mut under_way) = (0.0, 0.0, 0.0);
    // Many branches share a repair time, so the steps are summed once for each.
    let (total_hours, mut seen_by_repair) = (time.total_hours(), HashMap::new());
    for (fleet, customers) in model.branch_fleets.iter().zip(customers_beyond(system, case)) {
        let Some(Failures { mttf_h, mttr_h }) = fleet.and_then(|fleet| model.fleets[fleet].failures.as_ref()) else {
            continue;
        };
        // A rate that is drawn is weighed by its fixed part.
        let rates = mttf_h.pattern.iter().map(|mttf_h| (mttf_h + mttr_h).recip());
        let rate = customers * rates.sum::<f64>() / mttf_h.pattern.len() as f64;
        // The step's hours, each times the chance that an outage which begins then lasts to the step's end.
        let seen_h = |step: usize| time.weights[step] * mttr_h * -(-time.hours[step] / mttr_h).exp_m1();
        all += rate * total_hours;
        seen += rate
            * *seen_by_repair.entry(mttr_h.to_bits()).or_insert_with(|| (0..time.steps()).map(seen_h).sum::<f64>());
        let added_h = |period: &Range<usize>| time.weights[period.start] * mttr_h - seen_h(period.end - 1);
        under_way += rate * time.periods.iter().map(added_h).sum::<f64>();
    }
    let (missed, added) = (100.0 * (1.0 - seen / all), 100.0 * under_way / all);
    let is_even = time.hours.iter().all(|&hours| hours == time.hours[0]);
    let steps = if is_even { format!("steps of {} h", number(time.hours[0])) } else { "the steps".into() };
    let begins = if time.periods.len() > 1 { "a period" } else { "the horizon" };
    let parts = [
        (missed >= 1.0).then(|| format!("{steps} miss about {missed:.0}% of branch outages")),
        (added >= 1.0).then(|| format!("outages under way as {begins} begins add about {added:.0}%")),
    ];
    parts.into_iter().flatten().reduce(|first, second| format!("{first}, and {second}"))
}

/// What each branch's outages weigh in SAIFI. On a meshed grid, they are taken to weigh the same.
fn customers_beyond(system: &System, case: &Case) -> Vec<f64> {
    let (mut by_branch, mut by_bus) = (vec![1.0; case.branches.len()], vec![0.0; system.buses.len()]);
    system.model.customers.iter().for_each(|customers| by_bus[customers.bus] += customers.count);
    let tree = if case.is_radial() { case.spanning_forest() } else { Vec::new() };
    for edge in tree.iter().rev() {
        by_bus[edge.parent] += by_bus[edge.child];
        by_branch[edge.branch] = by_bus[edge.child];
    }
    by_branch
}
