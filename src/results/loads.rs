//! Each electric load's own unserved energy, hours, events and days, and each area's.

use super::ceilings::demand_mwh;
use super::recorder::{Recorder, RecorderList, Slot};
use crate::checks::{Findings, LoadFindings, ReportedLoad, reported_areas};
use crate::model::Metric;
use crate::sample::Conditions;
use crate::scenario::System;

/// One figure of a load, which is a row of `summary.parquet`, or of an area.
pub struct LoadFigure {
    pub element: String,
    pub metric: Metric,
    pub slot: Slot,
    /// What the slot's values have been divided by, to be near 1 at their worst.
    pub scale: f64,
}

type Reading = fn(&LoadFindings) -> f64;

/// Loads or areas.
#[derive(Clone, Copy)]
struct Subjects {
    name: &'static str,
    of: fn(&Findings) -> &[LoadFindings],
}

struct ByLoad {
    subjects: Subjects,
    metric: Metric,
    reading: Reading,
    scales: Vec<f64>,
}

impl Recorder for ByLoad {
    fn name(&self) -> String {
        format!("{}/{}", self.subjects.name, self.metric.name())
    }

    fn cells(&self) -> usize {
        self.scales.len()
    }

    fn record(&self, findings: &Findings, add: &mut dyn FnMut(usize, f64)) {
        for (cell, (load, scale)) in (self.subjects.of)(findings).iter().zip(&self.scales).enumerate() {
            add(cell, (self.reading)(load) / scale);
        }
    }
}

/// The figures load by load, and area by area.
pub fn register(
    list: &mut RecorderList,
    system: &System,
    loads: &[ReportedLoad],
    typical: &Conditions,
) -> [Vec<LoadFigure>; 2] {
    let (model, time) = (&system.model, &system.time);
    let (total_hours, most_events, total_days) = (time.total_hours(), time.weights.iter().sum(), time.total_days());
    // A typical draw may be zero by chance, so the fixed part of the demand is a floor.
    let energy_mwh = |load: &ReportedLoad| {
        let parts = || load.parts.iter().map(|&part| &model.loads[part]);
        let fixed = parts().filter_map(|part| model.fixed_part(part.demand_mw));
        let peak_mw: f64 = fixed.map(|series| series.peak()).sum();
        parts().map(|part| demand_mwh(system, typical, part)).sum::<f64>().max(peak_mw.max(1e-3) * total_hours)
    };
    let by_load: Vec<(String, f64)> = loads.iter().map(|load| (load.path.clone(), energy_mwh(load))).collect();
    let (areas, area_of_load) = reported_areas(system, loads);
    let mut by_area: Vec<(String, f64)> = areas.into_iter().map(|name| (name, 0.0)).collect();
    area_of_load.iter().zip(&by_load).for_each(|(&area, (_, mwh))| by_area[area].1 += mwh);
    let figures = |(subjects, named): (Subjects, Vec<(String, f64)>)| {
        let kinds: [(Metric, Reading, Vec<f64>); 4] = [
            (Metric::UnservedMwh, |load| load.unserved_mwh, named.iter().map(|&(_, mwh)| mwh).collect()),
            (Metric::LossOfLoadHours, |load| load.hours, vec![total_hours; named.len()]),
            (Metric::LossOfLoadEvents, |load| load.events, vec![most_events; named.len()]),
            (Metric::LossOfLoadDays, |load| load.days, vec![total_days; named.len()]),
        ];
        let register = |(metric, reading, scales): (Metric, Reading, Vec<f64>)| {
            (metric, list.push(Box::new(ByLoad { subjects, metric, reading, scales: scales.clone() })), scales)
        };
        let registered: Vec<_> = kinds.into_iter().filter(|own| system.lacks(own.0).is_none()).map(register).collect();
        let of_one = |(cell, (name, _)): (usize, &(String, f64))| {
            registered
                .iter()
                .map(|(metric, recorder, scales)| LoadFigure {
                    element: name.clone(),
                    metric: *metric,
                    slot: Slot::new(*recorder, cell),
                    scale: scales[cell],
                })
                .collect::<Vec<_>>()
        };
        named.iter().enumerate().flat_map(of_one).collect()
    };
    [
        (Subjects { name: "by_load", of: |findings| &findings.loads }, by_load),
        (Subjects { name: "by_area", of: |findings| &findings.areas }, by_area),
    ]
    .map(figures)
}
