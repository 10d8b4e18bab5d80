//! Marginal prices: their duration curve, and their means by bus.

use super::chart::{Chart, GREY, Mark, PALETTE, staircase};
use super::numbers::{percent, plus_minus, short};
use super::page::Page;
use crate::model::Metric;
use crate::stats::{Estimate, Results};

/// A spike is left off the scale if it is this many times the prices of all but the rarest hours.
const SPIKE: f64 = 4.0;
const RAREST_SHARE: f64 = 0.05;

pub fn section(page: &mut Page, results: Results) {
    let Some(prices) = results.recorders[results.base()].prices else { return };
    page.section("Marginal prices");
    duration(page, &prices.duration_curve(&results.sums.tally, results.base()));
    by_bus(page, results);
}

fn price_axis() -> String {
    format!("price ({})", Metric::AveragePrice.unit())
}

/// `curve` has (price, share of the hours), from the highest price.
fn duration(page: &mut Page, curve: &[(f64, f64)]) {
    let ends = curve.iter().scan(0.0, |sum, (_, share)| {
        *sum += share;
        Some(100.0 * *sum)
    });
    let edges: Vec<f64> = [0.0].into_iter().chain(ends).collect();
    let Some(&(usual, _)) = curve.get(edges[1..].partition_point(|&end| end <= 100.0 * RAREST_SHARE)) else { return };
    let spikes = if usual > 0.0 { curve.partition_point(|&(price, _)| price > SPIKE * usual) } else { 0 };
    let mut chart = Chart::new("Price duration curve", "share of hours at or above the price (%)", price_axis());
    (chart.x.includes_zero, chart.y.includes_zero) = (true, true);
    chart.add("", PALETTE[0], Mark::Line(staircase(&edges[spikes..], curve[spikes..].iter().map(|own| own.0)), 0.0));
    let mut caption = "Over all samples. Each step's price is weighted by demand.".to_owned();
    if spikes > 0 {
        let (share, highest) = (percent(edges[spikes] / 100.0), short(curve[0].0));
        caption += &format!(" In {share} of hours it is above the scale, at up to {highest}.");
    }
    page.figure("price_duration", chart.svg(), &caption);
}

fn by_bus(page: &mut Page, results: Results) {
    let buses = results.system(results.base()).buses.iter().enumerate().filter(|(_, bus)| bus.is_electric());
    let mut means: Vec<(&str, Estimate)> =
        buses.filter_map(|(at, bus)| Some((bus.name.as_str(), results.bus_price(results.base(), at)?.0))).collect();
    means.retain(|(_, mean)| mean.value.is_finite());
    means.sort_by(|a, b| b.1.value.total_cmp(&a.1.value));
    let [(dearest, highest), .., (cheapest, lowest)] = &means[..] else { return };
    let mut chart = Chart::new("Mean price by bus", "bus, from the dearest to the cheapest", price_axis());
    let places = || means.iter().enumerate().map(|(at, (name, mean))| (at as f64, name, mean));
    chart.x.names = places().step_by(means.len().div_ceil(11)).map(|(at, name, _)| (at, name.to_string())).collect();
    let intervals = places().filter(|(.., mean)| mean.half_width() > 0.0);
    let whiskers = intervals.flat_map(|(at, _, mean)| [(at, mean.low), (at, mean.high), (at, f64::NAN)]);
    chart.add("", GREY, Mark::Line(whiskers.collect(), 0.0));
    chart.add("", PALETTE[0], Mark::Dots(places().map(|(at, _, mean)| (at, mean.value)).collect(), 3.0));
    let caption = format!(
        "From {} at bus {dearest} to {} at bus {cheapest}. summary.parquet has them all, as bus_price.",
        plus_minus(highest),
        plus_minus(lowest)
    );
    page.figure("price_by_bus", chart.svg(), &caption);
}
