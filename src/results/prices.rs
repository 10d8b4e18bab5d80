//! Marginal prices: for how long each level lasts, and each bus's mean.

use std::collections::BTreeMap;

use super::recorder::{Recorder, RecorderId, RecorderList, Slot};
use super::tally::Tally;
use crate::checks::Findings;
use crate::scenario::System;

/// Each sign has this many bins. They are even in the inverse hyperbolic sine, so away from 0, each is 2% wide.
const BINS_EACH_WAY: usize = 2000;
const BINS_PER_UNIT: f64 = 50.0;

#[derive(Clone, Copy)]
pub struct Prices {
    duration: RecorderId,
    /// `None` if all the buses have one price.
    by_bus: Option<RecorderId>,
}

/// Each bin has two cells: its share of the hours, and that times its mean price.
struct Duration {
    step_shares: Vec<f64>,
}

impl Recorder for Duration {
    fn name(&self) -> String {
        "prices/duration".into()
    }

    fn cells(&self) -> usize {
        2 * (2 * BINS_EACH_WAY + 1)
    }

    fn record(&self, findings: &Findings, add: &mut dyn FnMut(usize, f64)) {
        let mut bins: BTreeMap<usize, [f64; 2]> = BTreeMap::new();
        for (price, share) in findings.step_prices.iter().zip(&self.step_shares) {
            let bin = (BINS_EACH_WAY as f64 + price.asinh() * BINS_PER_UNIT).round() as usize;
            let [shares, paid] = bins.entry(bin.min(2 * BINS_EACH_WAY)).or_default();
            (*shares, *paid) = (*shares + share, *paid + share * price);
        }
        bins.into_iter().for_each(|(bin, sums)| (0..2).for_each(|at| add(2 * bin + at, sums[at])));
    }
}

struct ByBus(usize);

impl Recorder for ByBus {
    fn name(&self) -> String {
        "prices/by_bus".into()
    }

    fn cells(&self) -> usize {
        self.0
    }

    fn record(&self, findings: &Findings, add: &mut dyn FnMut(usize, f64)) {
        findings.bus_prices.iter().enumerate().for_each(|(bus, &price)| add(bus, price));
    }
}

pub fn register(list: &mut RecorderList, system: &System) -> Option<Prices> {
    let (probes, total_hours) = (&system.model.price_probes, system.time.total_hours());
    let has_several = probes.iter().any(|&probe| probe != probes[0]);
    let step_shares = || system.time.counted_hours.iter().map(|hours| hours / total_hours).collect();
    (!probes.is_empty()).then(|| Prices {
        duration: list.push(Box::new(Duration { step_shares: step_shares() })),
        by_bus: has_several.then(|| list.push(Box::new(ByBus(probes.len())))),
    })
}

impl Prices {
    /// (price, share of the hours), from the highest price.
    pub fn duration_curve(&self, tally: &Tally, variant: usize) -> Vec<(f64, f64)> {
        let cells: BTreeMap<usize, f64> = tally.totals(variant, self.duration).into_iter().collect();
        let bins = || cells.iter().rev().filter(|&(cell, &weight)| cell % 2 == 0 && weight > 0.0);
        let total: f64 = bins().map(|(_, weight)| weight).sum();
        bins().map(|(cell, weight)| (cells.get(&(cell + 1)).unwrap_or(&0.0) / weight, weight / total)).collect()
    }

    /// That of a bus's mean price over the hours.
    pub fn slot(&self, bus: usize) -> Option<Slot> {
        self.by_bus.map(|recorder| Slot::new(recorder, bus))
    }
}
