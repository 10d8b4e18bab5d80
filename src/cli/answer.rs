//! How a campaign ends on the terminal.

use std::path::Path;

use super::terminal::{self, counted, duration, headed, paragraph, saved_in, table, typed};
use crate::campaign::Finished;
use crate::model::Metric;
use crate::report::{self, headlines, horizon, percent, plus_minus, short, whole, with_unit};
use crate::sample::Method;
use crate::stats::VariantResults;

/// A longer sweep shows only its best variants.
const LISTED_VARIANTS: usize = 12;

pub fn text(finished: &Finished, out: &Path) -> String {
    let mut text = paragraph(&opening(finished)) + &saved_in(out);
    if finished.by_variant.len() == 1 {
        text += &worst(finished, out);
    }
    for (status, (count, first)) in finished.sums.unsolved() {
        let Some((variant, sample)) = first else { continue };
        let variant = if finished.by_variant.len() > 1 { format!(" of variant {variant}") } else { String::new() };
        let line = format!(
            "{} of {} {} (status {}; the first is sample {sample}{variant})",
            whole(count),
            counted(finished.sums.rows, "sample"),
            status.words(),
            status.name()
        );
        text += &format!("\n{}", paragraph(&line));
    }
    text + "\n"
        + &if finished.by_variant.len() == 1 { answer(finished.base(), finished.job.base()) } else { sweep(finished) }
}

fn opening(finished: &Finished) -> String {
    let (manifest, system) = (&finished.manifest, finished.job.base());
    let mut parts =
        vec![format!("{} of {}", counted(manifest.samples_done, "sample"), counted(system.steps() as u64, "step"))];
    parts.extend((manifest.variants > 1).then(|| format!("in each of {}", counted(manifest.variants, "variant"))));
    parts.extend(manifest.shard.map(|shard| format!("in shard {shard}")));
    parts.push(format!("in {}", duration(manifest.timings.sampling_seconds + manifest.timings.pilot_seconds)));
    let mut text = format!(
        "{}{}",
        if system.name.is_empty() { String::new() } else { format!("{}: ", system.name) },
        parts.join(" ")
    );
    text += &if finished.job.variants.is_random() {
        format!("; {} intervals", percent(manifest.interval_level))
    } else {
        "; nothing is random, so there is no sampling error".into()
    };
    if let Some(effective) = manifest.effective_samples.filter(|_| manifest.identity.method == Method::Importance) {
        text += &format!(
            "; effective sample size {}, after a pilot of {}",
            whole(effective.round() as u64),
            whole(manifest.pilot_samples)
        );
    }
    text + manifest.stop_reason.words()
}

fn answer(results: &VariantResults, system: &crate::scenario::System) -> String {
    let line = |headline: report::Headline| {
        let allowed = headline.allowed.map_or("no limit".to_owned(), |allowed| format!("allowed {allowed}"));
        vec![
            headline.kind.words().to_owned(),
            headline.odds,
            headline.interval,
            allowed,
            terminal::verdict(headline.verdict),
            headline.extent.unwrap_or_default(),
        ]
    };
    let mut rows: Vec<Vec<String>> = headlines(results).into_iter().map(line).collect();
    let loses_load = results.mean(Metric::UnservedMwh).is_some_and(|mean| mean.value > 0.0);
    let mean = |metric: Metric| results.mean(metric).filter(|_| system.lacks(metric).is_none());
    // Within one day, LOLE in days says only whether any load was lost.
    let has_days = system.time.total_days() > 1.0;
    let amounts = [
        (Metric::LossOfLoadHours, "LOLE", " h of lost load", loses_load),
        (Metric::LossOfLoadDays, "LOLE", " days", loses_load && has_days),
        (Metric::LossOfLoadEvents, "LOLF", " events", loses_load),
        (Metric::UnservedMwh, "EENS", " MWh unserved", loses_load),
        (Metric::UnservedPpm, "NEUE", " ppm of demand", loses_load),
        (Metric::Saifi, "SAIFI", " interruptions", true),
        (Metric::SaidiHours, "SAIDI", " h interrupted", true),
        (Metric::UnservedHeatMwh, "unserved heat", " MWh", true),
        (Metric::LossesMwh, "losses", " MWh", true),
        (Metric::ReserveShortfallMwh, "reserve", " MWh short", true),
        (Metric::AveragePrice, "price", " per MWh", true),
        (Metric::Profit, "profit", "", true),
    ];
    for (metric, name, unit, is_shown) in amounts {
        let Some(mean) = mean(metric).filter(|_| is_shown) else { continue };
        let figure = plus_minus(&mean);
        let unit = if figure == "1" { unit.trim_end_matches('s') } else { unit };
        let words = match metric {
            _ if mean.value.is_nan() => "unknown".into(),
            _ if metric.is_a_total() => format!("{figure}{unit} {}", horizon(system)),
            _ => format!("{figure}{unit}"),
        };
        rows.push(vec![name.to_owned(), words]);
    }
    let gap = report::profit_gap(results, system);
    rows.extend(gap.map(|gap| vec!["gap".to_owned(), format!("the optimum may earn {gap}")]));
    table(&rows)
}

fn worst(finished: &Finished, out: &Path) -> String {
    let worst = finished.worst_samples();
    let Some((_, first)) = worst.first().filter(|_| finished.job.variants.is_random()) else { return String::new() };
    let row = |(metric, samples): &(Metric, &[(u64, f64)])| {
        let each =
            samples.iter().map(|&(sample, value)| format!("{sample} ({})", with_unit(short(value), metric.unit())));
        let words = if *metric == Metric::Profit { "lowest profit" } else { metric.plain_words() };
        vec![format!("  {words}"), each.collect::<Vec<_>>().join(", ")]
    };
    let heading =
        paragraph(&format!("worst samples, to replay with: gridodds explain {} --sample {}", typed(out), first[0].0));
    format!("\n{heading}{}", table(&worst.iter().map(row).collect::<Vec<_>>()))
}

fn sweep(finished: &Finished) -> String {
    let (variants, all) = (&finished.job.variants, &finished.by_variant);
    let (is_long, comparison) = (all.len() > LISTED_VARIANTS, report::sweep::Comparison::new(variants, all));
    let mut listed: Vec<usize> = if is_long { comparison.ranked()[..5].to_vec() } else { (0..all.len()).collect() };
    listed.extend((!listed.contains(&variants.base())).then_some(variants.base()));
    let names = comparison.header().into_iter().chain([if finished.verdict().is_some() { "limits" } else { "" }]);
    let header: Vec<String> = ["variant"]
        .into_iter()
        .chain(variants.axes.iter().map(|axis| axis.name.as_str()))
        .chain(names)
        .map(str::to_owned)
        .collect();
    let row = |variant: usize| {
        let levels = variants
            .axes
            .iter()
            .zip(&variants.list[variant].levels)
            .map(|(axis, &level)| axis.levels[level].label.clone());
        let mut numbers = comparison.cells(variant);
        if variant == variants.base() {
            numbers[1] = "the base".into();
        }
        [variant.to_string()]
            .into_iter()
            .chain(levels)
            .chain(numbers)
            .chain([terminal::verdict(all[variant].verdict())])
            .collect()
    };
    let heading = if is_long {
        paragraph("the five best variants, and the base; summary.parquet has them all")
    } else {
        String::new()
    };
    let gap = report::sweep::widest_gap(all, finished.job.base()).map(|words| format!("\n{}", paragraph(&words)));
    heading + &headed(&header, &listed.into_iter().map(row).collect::<Vec<_>>()) + &gap.unwrap_or_default()
}
