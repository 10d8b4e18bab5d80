//! Each electric load's own unserved energy, hours and events.

use super::ceilings::demand_mwh;
use super::recorder::{Recorder, RecorderList, Slot};
use crate::checks::{Findings, LoadFindings, ReportedLoad};
use crate::model::Metric;
use crate::sample::Conditions;
use crate::scenario::System;

/// A load's row of `summary.parquet`.
pub struct LoadFigure {
    pub element: String,
    pub metric: Metric,
    pub slot: Slot,
    /// What the slot's values have been divided by, to be near 1 at their worst.
    pub scale: f64,
}

type Reading = fn(&LoadFindings) -> f64;

struct ByLoad {
    metric: Metric,
    reading: Reading,
    scales: Vec<f64>,
}

impl Recorder for ByLoad {
    fn name(&self) -> String {
        format!("by_load/{}", self.metric.name())
    }

    fn cells(&self) -> usize {
        self.scales.len()
    }

    fn record(&self, findings: &Findings, add: &mut dyn FnMut(usize, f64)) {
        for (cell, (load, scale)) in findings.loads.iter().zip(&self.scales).enumerate() {
            add(cell, (self.reading)(load) / scale);
        }
    }
}

/// The figures come load by load.
pub fn register(
    list: &mut RecorderList,
    system: &System,
    loads: &[ReportedLoad],
    typical: &Conditions,
) -> Vec<LoadFigure> {
    let (model, total_hours, most_events) =
        (&system.model, system.time.total_hours(), system.time.weights.iter().sum());
    // A typical draw may be zero by chance, so the fixed part of the demand is a floor.
    let energy_mwh = |load: &ReportedLoad| {
        let parts = || load.parts.iter().map(|&part| &model.loads[part]);
        let fixed = parts().filter_map(|part| model.fixed_part(part.demand_mw));
        let peak_mw: f64 = fixed.map(|series| series.peak()).sum();
        parts().map(|part| demand_mwh(system, typical, part)).sum::<f64>().max(peak_mw.max(1e-3) * total_hours)
    };
    let kinds: [(Metric, Reading, Vec<f64>); 3] = [
        (Metric::UnservedMwh, |load| load.unserved_mwh, loads.iter().map(energy_mwh).collect()),
        (Metric::LossOfLoadHours, |load| load.hours, vec![total_hours; loads.len()]),
        (Metric::LossOfLoadEvents, |load| load.events, vec![most_events; loads.len()]),
    ];
    let registered = kinds.map(|(metric, reading, scales)| {
        (metric, list.push(Box::new(ByLoad { metric, reading, scales: scales.clone() })), scales)
    });
    let of_load = |(cell, load): (usize, &ReportedLoad)| {
        registered.each_ref().map(|(metric, recorder, scales)| LoadFigure {
            element: load.path.clone(),
            metric: *metric,
            slot: Slot::new(*recorder, cell),
            scale: scales[cell],
        })
    };
    loads.iter().enumerate().flat_map(of_load).collect()
}
