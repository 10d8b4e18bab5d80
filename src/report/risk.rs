//! When the risk falls, and which buses and lines carry it.

use super::bus_axis::BusAxis;
use super::chart::{Chart, INK, Mark, PALETTE, staircase};
use super::map::Map;
use super::numbers::{interval, percent};
use super::page::Page;
use crate::elements::Load;
use crate::scenario::{LimitKind, System};
use crate::stats::{ConstraintRow, Estimate, Results, VariantResults};

/// Elements listed for each kind of limit. `constraints.parquet` has them all.
const LISTED: usize = 5;

pub fn when(page: &mut Page, results: Results, base: &VariantResults) {
    page.section("When the risk falls");
    let seen: Vec<LimitKind> = LimitKind::ALL
        .into_iter()
        .filter(|&kind| base.rows_of(kind).next().is_some_and(|row| row.estimate.value > 0.0))
        .collect();
    for profile in results.recorders[results.base()].profiles.iter().filter(|_| !seen.is_empty()) {
        let end_h = profile.edges_h[profile.edges_h.len() - 1];
        let is_one_day = end_h == 24.0 && results.system(results.base()).time.hour_of_day(0) == 0;
        let (name, title, label, unit_h) = match profile.is_daily || is_one_day {
            true => ("risk_by_hour", "Risk by time of day", "hour of the day", 1.0),
            false if end_h > 96.0 => ("risk_by_time", "Risk through the horizon", "days from the start", 24.0),
            false => ("risk_by_time", "Risk through the horizon", "hours from the start", 1.0),
        };
        let mut chart = Chart::new(title, label, "chance of a violation (%)");
        chart.y.includes_zero = true;
        if end_h == 24.0 {
            chart.x.names = (0..=24).step_by(3).map(|hour| (f64::from(hour), hour.to_string())).collect();
        }
        let edges: Vec<f64> = profile.edges_h.iter().map(|hours| hours / unit_h).collect();
        for &kind in &seen {
            let shares = results
                .profile(results.base(), profile, kind)
                .into_iter()
                .map(|share| if share.value > 0.0 { share.scaled(100.0) } else { Estimate::exact(0.0) });
            chart.estimates(kind.words(), PALETTE[1 + kind.rank()], 0.0, &staircase(&edges, shares));
        }
        page.figure(
            name,
            chart.svg(),
            if results.system(results.base()).is_random() {
                "Bands are intervals. None is drawn where no violation was seen."
            } else {
                ""
            },
        );
    }
}

pub fn location(page: &mut Page, system: &System, base: &VariantResults) {
    page.section("Where the risk falls");
    let at_risk = |kind| base.rows_of(kind).skip(1).filter(|row| row.estimate.value > 0.0);
    let darkest = |kinds: &[LimitKind]| {
        kinds.iter().flat_map(|&kind| at_risk(kind)).map(|row| row.estimate.value).fold(0.0, f64::max)
    };
    let on_grid = darkest(&[LimitKind::Voltage, LimitKind::Thermal]);
    if system.ac_grid().is_some() {
        let mut map = Map::new(system);
        let placed = |kind| at_risk(kind).filter_map(|row| Some((row.place?, row.estimate.value / on_grid)));
        placed(LimitKind::Voltage).for_each(|(bus, strength)| map.buses[bus].0 = strength);
        placed(LimitKind::Thermal).for_each(|(branch, strength)| map.branches[branch] = strength);
        let key = if on_grid > 0.0 {
            "Dots: bad voltage. Lines: overload. The square is the slack bus."
        } else {
            "No violation was seen. The square is the slack bus."
        };
        page.figure(
            "network",
            map.svg("Chance of a violation, on the network", key, (on_grid > 0.0).then_some(on_grid)),
            "",
        );
    }
    let lost = darkest(&[LimitKind::LossOfLoad]);
    let bus_of = |row: &ConstraintRow| {
        let own = system.elements.all::<Load>().find(|load| load.site.path == row.element);
        // The loads of a whole island or area are on no one bus.
        own.filter(|load| load.case_buses.len() <= 1).map(|load| load.site.bus)
    };
    if system.buses.len() > 1
        && (system.grid.is_none() || at_risk(LimitKind::LossOfLoad).any(|row| bus_of(row).is_some()))
    {
        let mut map = Map::new(system);
        for (bus, row) in at_risk(LimitKind::LossOfLoad).filter_map(|row| Some((bus_of(row)?, row))) {
            map.buses[bus].0 = map.buses[bus].0.max(row.estimate.value / lost);
        }
        let key = if lost > 0.0 { "Each bus shows its worst load." } else { "No load was lost." };
        page.figure(
            "network_loss_of_load",
            map.svg("Chance of lost load, on the network", key, (lost > 0.0).then_some(lost)),
            "",
        );
    }
    let worst = |kind| {
        let mut rows: Vec<&ConstraintRow> = at_risk(kind).collect();
        rows.sort_by(|a, b| b.estimate.value.total_cmp(&a.estimate.value));
        rows.into_iter().take(LISTED)
    };
    let cells = |row: &ConstraintRow| {
        let (value, ends) = interval(&row.estimate.scaled(100.0));
        let verdict = row.verdict().filter(|_| row.enforced).map_or("not judged", |verdict| verdict.name());
        let share = if ends.is_empty() { percent(row.estimate.value) } else { format!("{value}%") };
        let chance = format!("{share} of {} {ends}", row.per.words()).trim_end().to_owned();
        vec![
            row.element.replace("load.grid#all", "the case's loads"),
            row.kind.words().to_owned(),
            chance,
            verdict.to_owned(),
        ]
    };
    page.table(
        &["Element", "Limit", "Chance", "Verdict"],
        &LimitKind::ALL.into_iter().flat_map(worst).map(cells).collect::<Vec<_>>(),
    );
}

pub fn voltage_fan(page: &mut Page, results: Results) {
    let Some(grid) = results.system(results.base()).ac_grid() else { return };
    let quantiles = results.voltage_quantiles([0.0, 0.05, 0.25, 0.5, 0.75, 0.95, 1.0]);
    if quantiles.len() != grid.case.buses.len() {
        return;
    }
    page.section("Voltage along the network");
    let axis = BusAxis::new(grid, |bus| quantiles[bus][3]);
    let (mut chart, trace) =
        (axis.chart("Voltage at each bus"), |share: usize| axis.trace(|bus| quantiles[bus][share]));
    for (name, low, high, opacity) in
        [("all seen", 0, 6, 0.15), ("90% of the time", 1, 5, 0.3), ("half the time", 2, 4, 0.5)]
    {
        let band = trace(low).into_iter().zip(trace(high)).map(|((x, low), (_, high))| (x, low, high));
        chart.add(name, PALETTE[0], Mark::Band(band.collect(), opacity));
    }
    chart.add("median", INK, Mark::Line(trace(3), 0.0));
    page.figure("voltage_fan", chart.svg(), "From the campaign's first samples, up to 256, to the nearest 0.0005 p.u.");
}
