//! A histogram of each bus's voltage, over a campaign's first samples.

use rustc_hash::FxHashMap;

use super::recorder::{Recorder, RecorderId, RecorderList, Slot};
use super::tally::Tally;
use crate::checks::Findings;
use crate::grid::Flows;
use crate::scenario::System;

/// It takes this many samples, or as many as give this many voltages.
const MOST_SAMPLES: usize = 256;
const MOST_VOLTAGES: usize = 2_000_000;
const BINS: usize = 4000;
const BINS_PER_PU: f64 = 2000.0;

#[derive(Clone, Copy)]
pub struct VoltageHistogram {
    recorder: RecorderId,
    buses: usize,
    total_hours: f64,
    /// The samples before this one are in it.
    pub samples: u64,
}

impl Recorder for VoltageHistogram {
    fn name(&self) -> String {
        "voltages".into()
    }

    fn cells(&self) -> usize {
        self.buses * BINS
    }

    /// It is fed from the power flow as that goes, by [`VoltageHistogram::add`].
    fn record(&self, _: &Findings, _: &mut dyn FnMut(usize, f64)) {}
}

pub fn register(list: &mut RecorderList, system: &System) -> Option<VoltageHistogram> {
    let (buses, total_hours) = (system.ac_grid()?.case.buses.len(), system.time.total_hours());
    let samples = MOST_VOLTAGES.checked_div(buses * system.steps())?.clamp(1, MOST_SAMPLES) as u64;
    let histogram = VoltageHistogram { recorder: list.next_idx(), buses, total_hours, samples };
    list.push(Box::new(histogram));
    Some(histogram)
}

impl VoltageHistogram {
    /// Adds a batch of steps to one sample's shares of time.
    pub fn add(&self, counted_hours: &[f64], flows: &Flows, shares: &mut FxHashMap<Slot, f64>) {
        for (lane, step) in flows.steps.clone().enumerate().filter(|&(lane, _)| flows.solved[lane]) {
            for (bus, voltage) in flows.voltage_pu.iter().enumerate().filter(|&(bus, _)| !flows.is_dark[bus]) {
                let bin = ((voltage.0[lane] * BINS_PER_PU).round() as usize).min(BINS - 1);
                *shares.entry(Slot::new(self.recorder, bus * BINS + bin)).or_default() +=
                    counted_hours[step] / self.total_hours;
            }
        }
    }

    /// For each bus that has any, its voltages in rising order, each with its weight.
    pub fn by_bus(&self, tally: &Tally, variant: usize) -> Vec<Vec<(f64, f64)>> {
        let cells = tally.totals(variant, self.recorder);
        let bin = |&(cell, weight): &(usize, f64)| ((cell % BINS) as f64 / BINS_PER_PU, weight);
        cells.chunk_by(|a, b| a.0 / BINS == b.0 / BINS).map(|bus| bus.iter().map(bin).collect()).collect()
    }
}
