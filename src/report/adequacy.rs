//! The pictures that a regulator asks for: the months and hours at risk, the events, and the areas.

use super::canvas::{self, Align, FAINT, GREY, INK, LINE, PALETTE, TEXT, WIDTH, shortened, text_width};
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
    page.figure("risk_by_area", bars(&areas, &format!("loss-of-load hours {per}")), &caption);
    let row = |(name, estimates): &(String, [Estimate; 3])| {
        [name.clone()].into_iter().chain(estimates.iter().map(plus_minus)).collect()
    };
    let header = ["Area".to_owned(), format!("Hours {per}"), format!("Days {per}"), format!("Unserved MWh {per}")];
    page.table(&header, &areas.iter().map(row).collect::<Vec<_>>());
}

/// A bar for each area's first figure, with its interval.
fn bars(areas: &[(String, [Estimate; 3])], words: &str) -> String {
    const ROW: f64 = 22.0;
    let names: Vec<String> = areas.iter().map(|(name, _)| shortened(name, TEXT, 130.0)).collect();
    let left = 14.0 + names.iter().map(|name| text_width(name, TEXT)).fold(0.0, f64::max);
    // An area in which nothing was seen has a wide interval that would dwarf the others.
    let seen = || areas.iter().map(|(_, [hours, ..])| hours).filter(|hours| hours.value > 0.0);
    let (most, right) = (seen().map(|hours| hours.high.min(3.0 * hours.value)).fold(0.0, f64::max), WIDTH - 70.0);
    canvas::figure("Loss of load by area", LINE + ROW * areas.len() as f64 + 8.0, |canvas, top| {
        canvas.text(words, (8.0, top + 6.0), Align::Left, GREY);
        let x = |hours: f64| left + (right - left) * (hours / most).min(1.0);
        for (at, (name, (_, [hours, ..]))) in names.iter().zip(areas).enumerate() {
            let y = top + LINE + ROW * (at as f64 + 0.5);
            canvas.text(name, (left - 6.0, y), Align::Right, INK);
            canvas.line(&[(left, y), (right, y)], FAINT, 1.0);
            if hours.value > 0.0 {
                canvas.rectangle((left, y - 7.0), (x(hours.value), y + 7.0), PALETTE[1], 0.85);
                canvas.line(&[(x(hours.low), y), (x(hours.high), y)], INK, 1.5);
            }
            canvas.text(&shortened(&short(hours.value), TEXT, 60.0), (WIDTH - 8.0, y), Align::Right, INK);
        }
    })
}
