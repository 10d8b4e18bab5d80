//! A sample's prices, averaged over its loads and over its steps.

use super::Findings;
use crate::dispatch::Schedule;
use crate::sample::Conditions;
use crate::scenario::System;
use crate::simd::sum_products;

/// Gives the price of electricity weighted by demand, and fills in the findings' prices. NaN with no prices or no demand.
pub fn average(system: &System, conditions: &Conditions, schedule: &Schedule, findings: &mut Findings) -> f64 {
    let (model, hours) = (&system.model, &system.time.counted_hours);
    if model.price_probes.is_empty() {
        return f64::NAN;
    }
    let (buses, total_hours) = (0..system.buses.len(), system.time.total_hours());
    findings
        .bus_prices
        .extend(buses.clone().map(|bus| sum_products(hours, schedule.prices_at(model, bus)) / total_hours));
    let (mut paid, mut demand_mw) = (vec![0.0; hours.len()], vec![0.0; hours.len()]);
    for load in model.loads.iter().filter(|load| load.is_electric()) {
        for (step, (mw, price)) in
            conditions.profiles[load.demand_mw].iter().zip(schedule.prices_at(model, load.bus)).enumerate()
        {
            paid[step] += mw * price;
            demand_mw[step] += mw;
        }
    }
    let electric: Vec<usize> = buses.filter(|&bus| system.buses[bus].is_electric()).collect();
    let of_step = |step: usize| match demand_mw[step] {
        0.0 => electric.iter().map(|&bus| schedule.prices_at(model, bus)[step]).sum::<f64>() / electric.len() as f64,
        mw => paid[step] / mw,
    };
    findings.step_prices.extend((0..hours.len()).filter(|_| !electric.is_empty()).map(of_step));
    sum_products(hours, &paid) / sum_products(hours, &demand_mw)
}
