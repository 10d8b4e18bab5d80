//! A campaign's report: the verdicts first, and then what lies behind them.

use super::chart::{Chart, GREY, Mark, PALETTE, histogram};
use super::headline::{headlines, horizon, profit_gap};
use super::labels::{axis_label, capitalised};
use super::numbers::{interval, percent, plus_minus, whole, with_unit};
use super::page::{Page, Provenance, Report};
use super::{adequacy, dispatch, failures, inputs, prices, risk, sweep};
use crate::checks::{Replay, Status};
use crate::model::{Metric, Policy};
use crate::scenario::{LimitKind, Per};
use crate::stats::{Estimate, Results, Statistic, VariantResults};

/// `shown` is one sample's replay, with the metric by which it is the worst.
pub fn campaign(
    results: Results,
    by_variant: &[VariantResults],
    shown: Option<(Metric, &Replay)>,
    provenance: &Provenance,
) -> Report {
    let (system, base) = (results.system(results.base()), &by_variant[results.base()]);
    let mut page = Page::new(if system.name.is_empty() { "Campaign report" } else { &system.name });
    let count = results.sums.samples();
    page.aside(&if results.variants.is_random() {
        format!(
            "{} samples of {} steps. Every range is a {} interval.",
            whole(count),
            whole(system.steps() as u64),
            percent(1.0 - results.alpha)
        )
    } else {
        format!("{} steps. Nothing is random, so there is no sampling error.", whole(system.steps() as u64))
    });
    match system.operation.policy {
        Policy::Foresight => {}
        Policy::Adequacy => {
            page.aside("Only adequacy is judged: step by step, with no foresight, costs, commitment or power flow.")
        }
        Policy::DayAhead => page.aside("Plant is committed on a forecast, and then dispatched to meet what comes."),
    }
    provenance.caveats.iter().for_each(|caveat| page.verdict("Not the whole campaign", None, caveat));
    if by_variant.len() > 1 {
        sweep::overview(&mut page, results, by_variant);
        if let Some(words) = sweep::widest_gap(by_variant, system) {
            page.aside(&format!("{}.", capitalised(&words)));
        }
    }
    for headline in headlines(base) {
        page.verdict(&capitalised(headline.kind.words()), headline.verdict, &headline.sentence());
    }
    if let Some(profit) = base.mean(Metric::Profit).filter(|profit| profit.value.is_finite()) {
        page.verdict(
            "Profit",
            None,
            &format!(
                "{} {}{}.{}",
                plus_minus(&profit),
                horizon(system),
                if system.is_random() { ", on average" } else { "" },
                profit_gap(base, system)
                    .map(|gap| format!(" The search stopped within a gap, so the optimum may earn {gap}."))
                    .unwrap_or_default()
            ),
        );
    }
    for (status, (count, _)) in results.sums.unsolved() {
        page.verdict("Unsolved samples", None, &format!("{} {}.", whole(count), status.words()));
    }
    if by_variant.len() > 1 {
        sweep::curves(&mut page, results, by_variant);
    }
    figures(&mut page, results, base);
    if system.is_random() && count > 1 {
        distributions(&mut page, results);
        convergence(&mut page, results, base);
    }
    risk::when(&mut page, results, base);
    adequacy::by_month_and_hour(&mut page, base);
    adequacy::events(&mut page, results);
    adequacy::by_area(&mut page, results);
    risk::location(&mut page, system, base);
    failures::ranking(&mut page, system, base);
    risk::voltage_fan(&mut page, results);
    prices::section(&mut page, results);
    if let Some((metric, replay)) = shown {
        dispatch::section(&mut page, system, metric, replay);
    }
    inputs::section(&mut page, &results.variants.file_series());
    page.provenance(provenance);
    page.finish()
}

fn figures(page: &mut Page, results: Results, base: &VariantResults) {
    let system = results.system(results.base());
    page.section(&format!("The figures, {}", horizon(system)));
    let is_telling = |metric: Metric| {
        (matches!(metric, Metric::Profit | Metric::UnservedMwh | Metric::LossOfLoadHours)
            && system.lacks(metric).is_none())
            || base.mean(metric).is_some_and(|mean| mean.value.abs() > 1e-9)
    };
    let (header, statistics): (&[&str], &[Statistic]) = if system.is_random() {
        (&["", "Mean", "Median", "Mean of the worst 5%"], &[Statistic::Mean, Statistic::P50, Statistic::Cvar95])
    } else {
        (&["", ""], &[Statistic::Mean])
    };
    let row = |&metric: &Metric| {
        let cells = statistics
            .iter()
            .filter_map(|&statistic| base.statistic(metric, statistic))
            .map(|estimate| with_unit(plus_minus(&estimate), metric.unit()));
        [capitalised(metric.words())].into_iter().chain(cells).collect()
    };
    page.table(header, &results.sums.metrics.iter().filter(|&&metric| is_telling(metric)).map(row).collect::<Vec<_>>());
    if let Some(caveat) = failures::saifi_caveat(system) {
        page.aside(&format!("In SAIFI, {caveat}. SAIDI has no such bias."));
    }
}

fn distributions(page: &mut Page, results: Results) {
    page.section("How the samples spread");
    for (metric, colour) in [(Metric::Profit, PALETTE[0]), (Metric::UnservedMwh, PALETTE[1])] {
        let mut values = results.distribution(results.base(), metric);
        let mut caption = String::new();
        if metric == Metric::UnservedMwh {
            values.retain(|&(value, _)| value > 0.0);
            caption = format!(
                "The samples with any unserved energy: {} of all.",
                percent(values.iter().map(|value| value.1).sum())
            );
        }
        if values.len() > 1 || (metric == Metric::UnservedMwh && !values.is_empty()) {
            let mut chart =
                Chart::new(capitalised(metric.plain_words()), axis_label(metric, results), "share of samples (%)");
            chart.y.includes_zero = true;
            page.figure(
                &format!("distribution_{}", metric.name()),
                chart.add("", colour, Mark::Bars(histogram(&values))).svg(),
                &caption,
            );
        }
    }
}

fn convergence(page: &mut Page, results: Results, base: &VariantResults) {
    page.section("How sure the answer is");
    let in_percent = 100.0 / results.recorders[results.base()].total_hours;
    let risks = [Metric::LossOfLoadHours, Metric::VoltageViolationHours, Metric::ThermalViolationHours]
        .into_iter()
        .zip(LimitKind::ALL.map(Some));
    for (metric, kind) in [(Metric::Profit, None)].into_iter().chain(risks) {
        // A sample with no power flow has null grid metrics, so their running means would leave out its violations.
        if metric.reported() == crate::model::Reported::OnGrid && results.sums.with_status(Status::NoPowerFlow).0 > 0 {
            continue;
        }
        let all = results.convergence(metric);
        // The first few samples' wide band would flatten the rest.
        let from = all.last().map_or(0, |&(samples, _)| samples / 30);
        let points: Vec<(f64, Estimate)> = all
            .iter()
            .filter(|point| point.0 >= from)
            .map(|&(samples, estimate)| (samples as f64, estimate.scaled(kind.map_or(1.0, |_| in_percent))))
            .collect();
        let Some((_, last)) = points.last().filter(|(_, last)| points.len() > 1 && last.value.abs() > 0.0) else {
            continue;
        };
        let title = kind
            .map_or("Mean profit".to_owned(), |kind| format!("{}, anywhere in the system", capitalised(kind.words())));
        let mut chart = Chart::new(
            title,
            "samples",
            kind.map_or_else(|| axis_label(metric, results), |_| "share of hours (%)".to_owned()),
        );
        (chart.x.is_logarithmic, chart.y.includes_zero) = (true, kind.is_some());
        chart.estimates("", PALETTE[kind.map_or(0, |kind| 1 + kind as usize)], 0.0, &points);
        let limit = kind
            .and_then(|kind| base.rows_of(kind).next())
            .filter(|row| row.enforced && row.per == Per::Step)
            .and_then(|row| row.allowed);
        if let Some(allowed) = limit.filter(|allowed| 100.0 * allowed < 10.0 * last.high) {
            chart.add("allowed", GREY, Mark::Rule(100.0 * allowed));
        }
        let ((value, ends), sign) = (interval(last), if kind.is_some() { "% of hours" } else { "" });
        page.figure(
            &format!("convergence_{}", kind.map_or("profit", LimitKind::name)),
            chart.svg(),
            &format!("The band is the interval so far. It ends at {value}{sign} {ends}."),
        );
    }
}
