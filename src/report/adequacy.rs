//! The pictures that a regulator asks for: the months and hours at risk, the events, and the areas.

use super::bars::bars;
use super::canvas::PALETTE;
use super::headline::horizon;
use super::heat_map::HeatMap;
use super::numbers::{plus_minus, short};
use super::page::Page;
use crate::model::Metric;
use crate::results::EventClass;
use crate::scenario::LimitKind;
use crate::stats::{Estimate, Results, VariantResults};

const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
/// The classes of an event's length, and of its depth, that are drawn. Smaller ones join the smallest.
const MOST_CLASSES: i32 = 10;
const MOST_AREAS: usize = 15;

/// For a horizon that reaches more than one month.
pub fn by_month_and_hour(page: &mut Page, base: &VariantResults) {
    for kind in LimitKind::ALL {
        let own = || base.risk.iter().filter(|row| row.kind == kind);
        let months: Vec<usize> = (1..=12).filter(|&month| own().any(|row| row.month == month)).collect();
        if months.len() < 2 || !own().any(|row| row.estimate.value > 0.0) {
            continue;
        }
        let map = HeatMap {
            title: format!("Risk by month and hour: {}", kind.words()),
            row_words: "chance of a violation".into(),
            column_words: "hour of the day".into(),
            rows: months.iter().map(|month| MONTHS[month - 1].to_owned()).collect(),
            columns: (0..24).map(|hour| if hour % 3 == 0 { hour.to_string() } else { String::new() }).collect(),
            cells: own()
                .map(|row| (months.partition_point(|&month| month < row.month), row.hour, row.estimate.value))
                .collect(),
        };
        let caption = "risk.parquet has each cell with its interval.";
        page.figure(&format!("risk_by_month_and_hour_{}", kind.name()), map.svg(), caption);
    }
}

pub fn events(page: &mut Page, results: Results) {
    let classes = results.recorders[results.base()].events.classes(&results.sums.tally, results.base());
    let range = |of: fn(&EventClass) -> i32| {
        let (least, most) = (classes.iter().map(of).min()?, classes.iter().map(of).max()?);
        Some(least.max(most - MOST_CLASSES + 1)..=most)
    };
    let Some((lengths, depths)) = range(|class| class.length).zip(range(|class| class.depth)) else { return };
    let (columns, total) = (lengths.clone().count(), classes.iter().map(|class| class.events).sum::<f64>());
    let mut cells: Vec<_> = (0..columns * depths.clone().count()).map(|at| (at / columns, at % columns, 0.0)).collect();
    for class in &classes {
        let row = (depths.end() - class.depth.max(*depths.start())) as usize;
        cells[row * columns + (class.length - lengths.start()).max(0) as usize].2 += class.events / total;
    }
    let name = |power: i32| short(2.0_f64.powi(power));
    let map = HeatMap {
        title: "Loss-of-load events by length and depth".into(),
        row_words: "deepest shortage, up to (MW)".into(),
        column_words: "length, up to (hours)".into(),
        rows: depths.rev().map(name).collect(),
        columns: lengths.map(name).collect(),
        cells,
    };
    page.section("How long and how deep");
    page.figure("events", map.svg(), "Each cell's share of all events. A campaign with --events lists them.");
}

/// The areas that lose load, the worst first.
pub fn by_area(page: &mut Page, results: Results) {
    let figures = &results.recorders[results.base()].area_figures;
    let of_area = |own: &'_ [crate::results::LoadFigure]| {
        let of = |metric| own.iter().find(|figure| figure.metric == metric);
        let estimates = [Metric::LossOfLoadHours, Metric::LossOfLoadDays, Metric::UnservedMwh].map(|metric| {
            of(metric).map_or(Estimate::exact(f64::NAN), |figure| results.of_load(results.base(), figure).0)
        });
        (own[0].element.clone(), estimates)
    };
    let mut areas: Vec<(String, [Estimate; 3])> =
        figures.chunk_by(|a, b| a.element == b.element).map(of_area).collect();
    areas.sort_by(|a, b| b.1[0].value.total_cmp(&a.1[0].value));
    if !areas.iter().any(|(_, [hours, ..])| hours.value > 0.0) {
        return;
    }
    let caption =
        if areas.len() > MOST_AREAS { format!("The worst {MOST_AREAS} of {}.", areas.len()) } else { String::new() };
    areas.truncate(MOST_AREAS);
    let per = horizon(results.system(results.base()));
    page.section("Risk by area");
    let hours: Vec<(&str, Estimate)> = areas.iter().map(|(name, [hours, ..])| (name.as_str(), *hours)).collect();
    let figure = bars("Loss of load by area", &format!("loss-of-load hours {per}"), PALETTE[1], &hours);
    page.figure("risk_by_area", figure, &caption);
    let row = |(name, estimates): &(String, [Estimate; 3])| {
        [name.clone()].into_iter().chain(estimates.iter().map(plus_minus)).collect()
    };
    let header = ["Area".to_owned(), format!("Hours {per}"), format!("Days {per}"), format!("Unserved MWh {per}")];
    page.table(&header, &areas.iter().map(row).collect::<Vec<_>>());
}
