//! A schedule's money and energy, from the user's own prices and costs.

use super::{Metric, Metrics};
use crate::dispatch::Schedule;
use crate::sample::{Conditions, Rates};
use crate::scenario::{Generator, System};
use crate::simd::sum_products;

const EARNINGS: [Metric; 2] = [Metric::Income, Metric::SalesIncome];
const COSTS: [Metric; 6] = [
    Metric::ShortageCost,
    Metric::SpillCost,
    Metric::HoldingCost,
    Metric::GenerationCost,
    Metric::PurchaseCost,
    Metric::StartupCost,
];

/// Σ rate × hours × amount.
#[inline(always)]
fn priced(rates: &Rates, hours: &[f64], amounts: &[f64]) -> f64 {
    match rates.as_constant() {
        Some(0.0) => 0.0,
        Some(rate) => rate * sum_products(hours, amounts),
        None => (0..hours.len()).map(|step| rates.at(step) * hours[step] * amounts[step]).sum(),
    }
}

/// The same for `whole − part`, which is exactly zero where the two are equal.
#[inline(always)]
fn priced_rest(rate: impl Fn(usize) -> f64, hours: &[f64], whole: &[f64], part: &[f64]) -> f64 {
    hours
        .iter()
        .zip(whole)
        .zip(part)
        .enumerate()
        .map(|(step, ((hours, whole), part))| rate(step) * hours * (whole - part))
        .sum()
}

/// Every metric but the loss-of-load counts and the grid's.
#[inline(always)]
pub fn settle(system: &System, conditions: &Conditions, schedule: &Schedule) -> Metrics {
    let hours = &system.time.counted_hours[..];
    let mut metrics = Metrics::NULL;
    Metric::ALL.iter().filter(|&&metric| metric < Metric::LossesMwh).for_each(|&metric| metrics[metric] = 0.0);
    for (at, load) in system.loads.iter().enumerate() {
        let (unserved_mw, price) = (&schedule.unserved_mw[at], &conditions.price[at]);
        let unserved_mwh = sum_products(hours, unserved_mw);
        metrics[Metric::unserved_on(system, load.site.bus)] += unserved_mwh;
        metrics[Metric::Income] += priced(price, hours, &conditions.demand_mw[at]);
        if unserved_mwh > 0.0 {
            metrics[Metric::Income] -= priced(price, hours, unserved_mw);
            metrics[Metric::ShortageCost] += priced(&conditions.shortage_cost[at], hours, unserved_mw);
        }
    }
    for ((available_mw, output_mw), cost) in
        conditions.available_mw.iter().zip(&schedule.renewable_mw).zip(&conditions.spill_cost)
    {
        let spilled_mwh = priced_rest(|_| 1.0, hours, available_mw, output_mw);
        metrics[Metric::RenewableMwh] += sum_products(hours, output_mw);
        metrics[Metric::SpilledMwh] += spilled_mwh;
        metrics[Metric::SpillCost] += cost.as_constant().map_or_else(
            || priced_rest(|step| cost.at(step), hours, available_mw, output_mw),
            |cost| cost * spilled_mwh,
        );
    }
    for (at, generator) in system.generators.iter().enumerate() {
        let (on, output_mw) = (schedule.units_on(at, conditions), &schedule.output_mw[at]);
        metrics[Metric::GenerationCost] += match &generator.case {
            Some((_, curve)) => (0..hours.len())
                .filter(|&step| on[step] > 0)
                .map(|step| hours[step] * curve.per_hour(output_mw[step]))
                .sum(),
            None => priced(&conditions.segment_cost[at][0], hours, output_mw),
        };
        if generator.startup_cost != 0.0 || generator.shutdown_cost != 0.0 {
            for period in &system.time.periods {
                metrics[Metric::StartupCost] +=
                    switching_cost(generator, &on[period.clone()], &system.time.weights[period.clone()]);
            }
        }
    }
    for (cost, level_mwh) in conditions.holding_cost.iter().zip(&schedule.level_mwh) {
        metrics[Metric::HoldingCost] += priced(cost, hours, level_mwh);
    }
    for (cost, input_mw) in conditions.converter_cost.iter().zip(&schedule.input_mw) {
        metrics[Metric::GenerationCost] += priced(cost, hours, input_mw);
    }
    for at in 0..system.markets.len() {
        metrics[Metric::PurchaseCost] += priced(&conditions.buy_price[at], hours, &schedule.buy_mw[at]);
        metrics[Metric::SalesIncome] += priced(&conditions.sell_price[at], hours, &schedule.sell_mw[at]);
    }
    metrics[Metric::Profit] =
        EARNINGS.iter().map(|&term| metrics[term]).sum::<f64>() - COSTS.iter().map(|&term| metrics[term]).sum::<f64>();
    metrics
}

/// Over one period.
fn switching_cost(generator: &Generator, on: &[u16], weights: &[f64]) -> f64 {
    let initial = if generator.initially_on { generator.units.len() as u16 } else { 0 };
    let changes =
        on.iter().zip([&initial].into_iter().chain(on)).map(|(&now, &before)| f64::from(now) - f64::from(before));
    changes
        .zip(weights)
        .map(|(change, weight)| {
            weight * if change > 0.0 { change * generator.startup_cost } else { -change * generator.shutdown_cost }
        })
        .sum()
}
