//! Takes a campaign's rows in order, and keeps only what its summary needs.

use super::interval::Mean;
use super::moments::Moments;
use super::sketch::Sketch;
use crate::checks::{Outcome, Status};
use crate::model::{Metric, Metrics};
use crate::results::Tally;
use crate::sample::Method;
use crate::scenario::Variants;

/// The metrics whose convergence is recorded.
pub const WATCHED: [Metric; 4] =
    [Metric::Profit, Metric::LossOfLoadHours, Metric::VoltageViolationHours, Metric::ThermalViolationHours];
/// The metrics by which the worst samples are named.
const RANKED: [Metric; 5] =
    [Metric::UnservedMwh, Metric::MinVoltagePu, Metric::MaxVoltagePu, Metric::MaxLoading, Metric::Profit];
const WORST_KEPT: usize = 3;

#[derive(Clone, Debug)]
pub struct Worst {
    pub metric: Metric,
    /// (sample, value), the worst first.
    pub samples: Vec<(u64, f64)>,
}

pub(super) struct MetricSums {
    pub moments: Moments,
    pub sketch: Sketch,
    /// Against the base variant, on the same draws.
    pub difference: Moments,
}

pub(super) struct VariantSums {
    /// For each of the campaign's metrics.
    pub metrics: Vec<MetricSums>,
    pub worst: Vec<Worst>,
}

pub struct Accumulator {
    pub metrics: Vec<Metric>,
    pub tally: Tally,
    /// For each status: how many rows have it, and the first that does.
    statuses: [(u64, Option<(u32, u64)>); Status::ALL.len()],
    pub rows: u64,
    pub(super) method: Method,
    pub(super) variants: Vec<VariantSums>,
    /// The base variant's running means of [`WATCHED`], at counts about a tenth apart.
    pub(super) convergence: Vec<[Option<Mean>; WATCHED.len()]>,
    pub(super) base: usize,
    /// The current sample's rows, until every variant has come.
    pending: Vec<Metrics>,
    next_record: u64,
}

impl Accumulator {
    /// `held` has the metrics of the rows that a folder holds already, if any. It keeps to those, so that all its files
    /// have the same columns.
    pub fn new(variants: &Variants, method: Method, held: Option<&[Metric]>) -> Self {
        let applies = |metric: &Metric| {
            held.is_none_or(|held| held.contains(metric))
                && variants.list.iter().any(|variant| variant.system.reports(*metric))
        };
        let metrics: Vec<Metric> = Metric::ALL.iter().copied().filter(applies).collect();
        let room = ((1 << 19) / variants.list.len()).clamp(128, 14_000);
        let sums = |_| VariantSums {
            metrics: metrics
                .iter()
                .map(|_| MetricSums {
                    moments: Moments::new(method),
                    sketch: Sketch::new(room),
                    difference: Moments::new(method),
                })
                .collect(),
            worst: RANKED.map(|metric| Worst { metric, samples: Vec::new() }).into(),
        };
        Self {
            variants: variants.list.iter().map(sums).collect(),
            metrics,
            tally: Tally::default(),
            statuses: Default::default(),
            rows: 0,
            method,
            convergence: Vec::new(),
            base: variants.base(),
            pending: Vec::new(),
            next_record: 10,
        }
    }

    /// How many rows have a status, and the variant and the sample of the first that does.
    pub fn with_status(&self, status: Status) -> (u64, Option<(u32, u64)>) {
        self.statuses[status as usize]
    }

    /// Each status but `ok` that any row has, with what [`Self::with_status`] gives for it.
    pub fn unsolved(&self) -> impl Iterator<Item = (Status, (u64, Option<(u32, u64)>))> + '_ {
        let each = Status::ALL.into_iter().map(|status| (status, self.with_status(status)));
        each.filter(|&(status, (count, _))| status != Status::Ok && count > 0)
    }

    /// The samples that every variant has finished.
    pub fn samples(&self) -> u64 {
        self.rows / self.variants.len() as u64
    }

    pub fn add(&mut self, outcome: &Outcome) {
        let Outcome { variant, sample, weight, status, metrics } = outcome;
        self.rows += 1;
        let (count, first) = &mut self.statuses[*status as usize];
        *count += 1;
        first.get_or_insert((*variant, *sample));
        let own = &mut self.variants[*variant as usize];
        for (sums, &metric) in own.metrics.iter_mut().zip(&self.metrics) {
            sums.moments.add(*sample, *weight, metrics[metric]);
            sums.sketch.add(*weight, metrics[metric]);
        }
        own.worst.iter_mut().for_each(|worst| worst.consider(*sample, metrics[worst.metric]));
        if self.variants.len() > 1 {
            self.pair(outcome);
        }
        if self.samples() >= self.next_record {
            self.convergence.push(self.watched());
            self.next_record += self.next_record / 10;
        }
    }

    pub(super) fn watched(&self) -> [Option<Mean>; WATCHED.len()] {
        WATCHED.map(|watched| {
            Some(
                self.variants[self.base].metrics[self.metrics.iter().position(|&metric| metric == watched)?]
                    .moments
                    .mean(),
            )
        })
    }

    fn pair(&mut self, outcome: &Outcome) {
        self.pending.push(outcome.metrics);
        if self.pending.len() < self.variants.len() {
            return;
        }
        let base = self.pending[self.base];
        for (variant, metrics) in self.variants.iter_mut().zip(self.pending.drain(..)) {
            variant.metrics.iter_mut().zip(&self.metrics).for_each(|(sums, &metric)| {
                let difference = metrics[metric] - base[metric];
                let is_rounding = difference.abs() <= 1e-13 * base[metric].abs();
                sums.difference.add(outcome.sample, outcome.weight, if is_rounding { 0.0 } else { difference });
            });
        }
    }
}

impl Worst {
    #[inline]
    fn consider(&mut self, sample: u64, value: f64) {
        let is_worse = |other: f64| if self.metric.is_worse_when_low() { value < other } else { value > other };
        if !value.is_nan() && self.samples.get(WORST_KEPT - 1).is_none_or(|&(_, mildest)| is_worse(mildest)) {
            let place = self.samples.partition_point(|&(_, other)| !is_worse(other));
            self.samples.insert(place, (sample, value));
            self.samples.truncate(WORST_KEPT);
        }
    }
}
