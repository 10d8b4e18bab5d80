//! A sweep's curves and its table of variants.

use super::chart::{Chart, DASHES, PALETTE};
use super::headline::profit_gap;
use super::labels::{axis_label, capitalised};
use super::numbers::{plus_minus, whole, with_unit};
use super::page::Page;
use crate::model::Metric;
use crate::scenario::{System, Variants};
use crate::stats::{Estimate, Results, VariantResults, Verdict};

/// The Parquet files have them all.
const LISTED: usize = 30;

/// What variants are compared by: profit, or where a policy has none, unserved energy.
pub struct Comparison<'a> {
    all: &'a [VariantResults],
    lead: Metric,
}

impl<'a> Comparison<'a> {
    pub fn new(variants: &Variants, all: &'a [VariantResults]) -> Self {
        let has_profit = variants.list.iter().all(|variant| variant.system.lacks(Metric::Profit).is_none());
        Self { all, lead: if has_profit { Metric::Profit } else { Metric::UnservedMwh } }
    }

    fn lead_of(&self, variant: usize) -> Option<Estimate> {
        self.all[variant].mean(self.lead).filter(|mean| mean.value.is_finite())
    }

    /// Variants that pass their limits first, and then from the best.
    pub fn ranked(&self) -> Vec<usize> {
        let (mut order, sign): (Vec<usize>, _) =
            ((0..self.all.len()).collect(), if self.lead.is_worse_when_low() { -1.0 } else { 1.0 });
        let badness = |variant: usize| self.lead_of(variant).map_or(f64::MAX, |mean| sign * mean.value);
        let severity = |variant: usize| self.all[variant].verdict().map(|verdict| verdict.severity());
        order.sort_by(|&a, &b| severity(a).cmp(&severity(b)).then(badness(a).total_cmp(&badness(b))));
        order
    }

    pub fn header(&self) -> [&'static str; 3] {
        match self.lead {
            Metric::Profit => ["profit", "against the base", "unserved MWh"],
            _ => ["unserved MWh", "against the base", "loss-of-load hours"],
        }
    }

    /// A variant's figures, under [`Self::header`].
    pub fn cells(&self, variant: usize) -> [String; 3] {
        let (own, other) = (
            &self.all[variant],
            if self.lead == Metric::Profit { Metric::UnservedMwh } else { Metric::LossOfLoadHours },
        );
        [own.mean(self.lead), own.difference(self.lead), own.mean(other)]
            .map(|estimate| estimate.as_ref().map(plus_minus).unwrap_or_default())
    }
}

pub fn overview(page: &mut Page, results: Results, by_variant: &[VariantResults]) {
    let comparison = Comparison::new(results.variants, by_variant);
    let best = comparison.ranked()[0];
    let count = |verdict| by_variant.iter().filter(|variant| variant.verdict() == Some(verdict)).count();
    let (limits, among) = match by_variant[best].verdict() {
        Some(verdict) => (
            format!(
                "{} pass every limit, {} fail one, and {} are undecided. ",
                count(Verdict::Pass),
                count(Verdict::Fail),
                count(Verdict::Undecided)
            ),
            if verdict == Verdict::Pass {
                " that passes"
            } else if verdict == Verdict::Undecided {
                " that does not fail"
            } else {
                ""
            },
        ),
        None => (String::new(), ""),
    };
    let figure =
        comparison.lead_of(best).map(|mean| format!(", at {}", with_unit(plus_minus(&mean), comparison.lead.unit())));
    let (quality, figure) =
        (if comparison.lead == Metric::Profit { "profitable" } else { "reliable" }, figure.unwrap_or_default());
    page.verdict(
        &format!("{} variants", whole(by_variant.len() as u64)),
        None,
        &format!("{limits}The most {quality}{among} is {}{figure}.", results.variants.label(best)),
    );
    page.aside(&format!(
        "Apart from the sweep's own section, this page is about the base variant: {}.",
        results.variants.label(results.base())
    ));
}

pub fn curves(page: &mut Page, results: Results, by_variant: &[VariantResults]) {
    page.section("The sweep");
    let (axes, comparison) = (&results.variants.axes, Comparison::new(results.variants, by_variant));
    let lead = comparison.lead;
    let main = (0..axes.len()).max_by_key(|&axis| axes[axis].levels.len()).unwrap_or(0);
    let varies = |metric: &Metric| {
        let is_measured = results.variants.list.iter().all(|variant| variant.system.operation.policy.measures(*metric));
        *metric != lead
            && is_measured
            && by_variant.iter().any(|variant| {
                variant.mean(*metric).map(|mean| mean.value.to_bits())
                    != by_variant[0].mean(*metric).map(|mean| mean.value.to_bits())
            })
    };
    let others = [
        Metric::UnservedMwh,
        Metric::LossOfLoadHours,
        Metric::SpilledMwh,
        Metric::VoltageViolationHours,
        Metric::ThermalViolationHours,
        Metric::LossesMwh,
    ];
    // What a reserve costs to hold shows in the plant that runs for it.
    let has_reserves = results.variants.list.iter().any(|variant| variant.system.model.has_reserves());
    let of_reserves = [Metric::GenerationCost, Metric::ReserveShortfallMwh].into_iter().filter(|_| has_reserves);
    let others = others.into_iter().chain(of_reserves).chain([Metric::AveragePrice]);
    let along_main = [lead].into_iter().chain(others.filter(varies)).map(|metric| (metric, main));
    for (metric, axis) in along_main
        .chain((0..axes.len()).filter(|&axis| axis != main && axes[axis].levels.len() > 1).map(|axis| (lead, axis)))
    {
        let title = format!("{} against {}", capitalised(metric.plain_words()), axes[axis].name);
        let mut chart = Chart::new(title, &axes[axis].name, axis_label(metric, results));
        let held = draw(&mut chart, results, axis, |place| place, |variant| by_variant[variant].mean(metric));
        page.figure(&format!("sweep_{}_{axis}", metric.name()), chart.svg(), &held);
    }
    let row = |&variant: &usize| {
        let own = &by_variant[variant];
        let numbers = comparison.cells(variant);
        [format!("{variant}: {}", results.variants.label(variant))]
            .into_iter()
            .chain(numbers)
            .chain([own.verdict().map_or("", Verdict::name).to_owned()])
            .collect()
    };
    let listed =
        if by_variant.len() > LISTED { comparison.ranked()[..10].to_vec() } else { (0..by_variant.len()).collect() };
    if listed.len() < by_variant.len() {
        page.paragraph("The ten best variants. summary.parquet and differences.parquet hold them all.");
    }
    let limits = if by_variant[0].verdict().is_some() { "Limits" } else { "" };
    let header = ["variant"].into_iter().chain(comparison.header()).chain([limits]);
    page.table(&header.map(capitalised).collect::<Vec<_>>(), &listed.iter().map(row).collect::<Vec<_>>());
}

/// A line along `axis` for each level of up to two others: one sets its colour, and one its dashes.
/// The remaining axes are held at their base, and are named in the result.
pub fn draw(
    chart: &mut Chart,
    results: Results,
    axis: usize,
    across: impl Fn(f64) -> f64,
    value: impl Fn(usize) -> Option<Estimate>,
) -> String {
    let (axes, variants) = (&results.variants.axes, &results.variants.list);
    let fitting = |room: usize, taken: Option<usize>| {
        (0..axes.len())
            .find(|&other| other != axis && Some(other) != taken && (2..=room).contains(&axes[other].levels.len()))
    };
    let coloured = fitting(PALETTE.len(), None);
    let dashed =
        fitting(DASHES.len(), coloured).filter(|_| coloured.is_some_and(|coloured| axes[coloured].levels.len() <= 4));
    let held: Vec<usize> =
        (0..axes.len()).filter(|&other| other != axis && Some(other) != coloured && Some(other) != dashed).collect();
    let levels = &axes[axis].levels;
    let is_numeric = levels.iter().all(|level| level.number.is_some());
    let place = |level: usize| levels[level].number.filter(|_| is_numeric).map_or(level as f64, &across);
    if levels.iter().any(|level| level.label.parse::<f64>().is_err()) {
        chart.x.names = levels.iter().enumerate().map(|(at, level)| (place(at), level.label.clone())).collect();
        chart.x.names.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
    let mut lines: std::collections::BTreeMap<[usize; 2], Vec<(f64, Estimate)>> = Default::default();
    for (index, variant) in variants
        .iter()
        .enumerate()
        .filter(|(_, variant)| held.iter().all(|&other| variant.levels[other] == axes[other].base))
    {
        let style = [coloured, dashed].map(|other| other.map_or(0, |other| variant.levels[other]));
        lines.entry(style).or_default().extend(value(index).map(|estimate| (place(variant.levels[axis]), estimate)));
    }
    let name = |other: Option<usize>, level: usize| {
        other.map(|other| format!("{} {}", axes[other].name, axes[other].levels[level].label))
    };
    for ([colour, dash], mut points) in lines {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        chart.estimates(
            name(coloured, colour).into_iter().chain(name(dashed, dash)).collect::<Vec<_>>().join(", "),
            PALETTE[colour],
            DASHES[dash],
            &points,
        );
    }
    let held: Vec<String> = held.iter().filter_map(|&other| name(Some(other), axes[other].base)).collect();
    if held.is_empty() { String::new() } else { format!("At {}.", held.join(", ")) }
}

/// Says so, if any variant's search has left a gap. The intervals of the differences do not cover it.
pub fn widest_gap(all: &[VariantResults], system: &System) -> Option<String> {
    let gap = |results: &VariantResults| results.mean(Metric::ProfitGap).map_or(0.0, |gap| gap.value);
    let words = all.iter().filter_map(|results| Some((gap(results), profit_gap(results, system)?)));
    let (_, widest) = words.max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(format!(
        "a variant's optimum may earn {widest}, so a smaller difference in profit may be the search's doing: to tell, \
         lower `campaign.commitment_gap`"
    ))
}
