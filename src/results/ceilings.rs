//! About the most that a metric can be, for those that are zero but for rare events. Their intervals rest on it.

use crate::elements::Renewable;
use crate::model::{Load, Metric, Reported, Role, Supply, Variable};
use crate::sample::Conditions;
use crate::scenario::System;
use crate::simd::sum_products;

pub fn demand_mwh(system: &System, conditions: &Conditions, load: &Load) -> f64 {
    sum_products(&system.time.counted_hours, &conditions.profiles[load.demand_mw])
}

pub fn of(system: &System, typical: &Conditions) -> Vec<(Metric, f64)> {
    let (loads, total_hours) = (&system.model.loads, system.time.total_hours());
    let energy_mwh = |load: &Load| demand_mwh(system, typical, load);
    let of_carrier = |metric| (metric, loads.iter().filter(|load| load.metric == metric).map(energy_mwh).sum());
    // A plant whose power is drawn in MW need not state its capacity.
    let installed_mwh: f64 = system.elements.all::<Renewable>().map(|plant| plant.capacity_mw * total_hours).sum();
    let most_mwh = |variable: &Variable| {
        let each = system.time.counted_hours.iter().enumerate();
        each.map(|(step, hours)| hours * typical.at(variable.upper, step)).sum::<f64>()
    };
    let with_role = |role| system.model.variables.iter().filter(move |variable| variable.role == role);
    let drawn_mwh: f64 = with_role(Role::Supply(Supply::Weather)).map(most_mwh).sum();
    let time = &system.time;
    let period_h = time.periods.iter().map(|period| time.starts_h[period.end] - time.starts_h[period.start]);
    let peak_mw = |load: &Load| typical.profiles[load.demand_mw].iter().copied().fold(0.0, f64::max);
    let mut ceilings = vec![
        (Metric::LossOfLoadDays, time.total_days()),
        (Metric::LongestEventHours, period_h.fold(0.0, f64::max)),
        (Metric::PeakUnservedMw, loads.iter().filter(|load| load.is_electric()).map(peak_mw).sum()),
        (Metric::UnservedPpm, 1e6),
        (Metric::LossOfLoadEvents, system.time.weights.iter().sum()),
        (Metric::ShortageCost, loads.iter().map(|load| energy_mwh(load) * typical.at(load.shortage_cost, 0)).sum()),
        (Metric::SpilledMwh, installed_mwh.max(drawn_mwh)),
    ];
    if system.reports(Metric::Saifi) {
        ceilings.extend([(Metric::Saifi, time.weights.iter().sum()), (Metric::SaidiHours, total_hours)]);
    }
    ceilings.extend([Metric::UnservedMwh, Metric::UnservedHeatMwh, Metric::UnservedOtherMwh].map(of_carrier));
    let in_hours = [Metric::LossOfLoadHours, Metric::VoltageViolationHours, Metric::ThermalViolationHours];
    ceilings.extend(in_hours.map(|metric| (metric, total_hours)));
    // Demand is given up, or a reserve left short, only when supply is short or dear, so what those count towards is rare too.
    for &metric in system.model.metrics.iter().filter(|metric| metric.reported() == Reported::IfDeclared) {
        let rates = with_role(Role::Reduction).chain(with_role(Role::ReserveShortfall)).flat_map(|variable| {
            let entries = variable.entries.iter().filter(|entry| entry.metric == metric);
            entries.map(|entry| (most_mwh(variable), entry.rate))
        });
        let range = |rate| {
            (0..system.steps())
                .map(|step| typical.at(rate, step))
                .fold((0.0, 0.0), |(a, b), rate| (rate.min(a), rate.max(b)))
        };
        let (least, most) = rates
            .fold((0.0, 0.0), |(least, most), (mwh, rate)| (least + mwh * range(rate).0, most + mwh * range(rate).1));
        ceilings.extend((least == 0.0 && most > 0.0).then_some((metric, most)));
    }
    ceilings.retain(|&(metric, _)| system.operation.policy.measures(metric));
    ceilings.retain(|&(metric, _)| metric != Metric::LossOfLoadDays || time.has_days());
    ceilings
}
