//! A campaign's answer: every estimate with its interval, and every verdict.

use super::accumulator::{Accumulator, MetricSums, WATCHED, Worst};
use super::interval::{Confidence, Estimate, Mean, Verdict};
use super::tally::Tally;
use crate::checks::{Constraint, LOAD_METRICS, Metric, Slots};
use crate::scenario::{LimitKind, System, Variants};

/// `cvar95` is the mean of this worst share.
const TAIL: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statistic {
    Mean,
    P05,
    P50,
    P95,
    Cvar95,
}

impl Statistic {
    pub fn name(self) -> &'static str {
        ["mean", "p05", "p50", "p95", "cvar95"][self as usize]
    }
}

pub struct SummaryRow {
    pub metric: Metric,
    pub element: String,
    pub statistic: Statistic,
    pub estimate: Estimate,
    pub samples_used: u64,
}

#[derive(Clone, Debug)]
pub struct ConstraintRow {
    pub kind: LimitKind,
    pub element: String,
    /// The bus or the branch, in the case's order.
    pub place: Option<usize>,
    pub estimate: Estimate,
    pub allowed: Option<f64>,
    pub enforced: bool,
    pub per_sample: bool,
    /// How many equally weighted events would be as informative as those seen.
    pub effective_events: f64,
}

impl ConstraintRow {
    pub fn verdict(&self) -> Option<Verdict> {
        self.allowed.map(|allowed| self.estimate.verdict(allowed))
    }

    /// Failed samples count as safe for the interval's low end, and as violations for its high end.
    fn new(slots: &Slots, slot: usize, tally: &Tally, variant: usize, confidence: Confidence) -> Self {
        let [solved, best, worst] =
            [None, Some(false), Some(true)].map(|failed_as| tally.mean(confidence.method, variant, slot, failed_as));
        let mut estimate = confidence.bounded(solved);
        if best.samples > solved.samples {
            estimate.low = confidence.bounded(best).low.min(estimate.low);
            estimate.high = confidence.bounded(worst).high.max(estimate.high);
        }
        let Constraint { kind, place, allowed, enforced, per_sample, ref element } = slots.constraints[slot];
        let effective_events = solved.sum.powi(2) / solved.sum_of_squares;
        Self { kind, element: element.clone(), place, estimate, allowed, enforced, per_sample, effective_events }
    }

    /// For a tally of one variant.
    pub fn enforced(slots: &Slots, tally: &Tally, confidence: Confidence) -> Vec<Self> {
        let enforced = (0..slots.constraints.len()).filter(|&slot| slots.constraints[slot].enforced);
        enforced.map(|slot| Self::new(slots, slot, tally, 0, confidence)).collect()
    }
}

pub struct Difference {
    pub metric: Metric,
    pub estimate: Estimate,
    pub samples_used: u64,
}

pub struct VariantResults {
    pub summary: Vec<SummaryRow>,
    pub constraints: Vec<ConstraintRow>,
    pub differences: Vec<Difference>,
    pub worst: Vec<Worst>,
}

impl VariantResults {
    pub fn mean(&self, metric: Metric) -> Option<Estimate> {
        self.summary.iter().find(|row| row.metric == metric && row.statistic == Statistic::Mean).map(|row| row.estimate)
    }

    /// From the base variant.
    pub fn difference(&self, metric: Metric) -> Option<Estimate> {
        self.differences.iter().find(|row| row.metric == metric).map(|row| row.estimate)
    }

    pub fn rows_of(&self, kind: LimitKind) -> impl Iterator<Item = &ConstraintRow> + Clone {
        self.constraints.iter().filter(move |row| row.kind == kind)
    }

    /// The enforced row that is furthest from passing, or else the `system` row.
    pub fn headline(&self, kind: LimitKind) -> Option<&ConstraintRow> {
        let enforced = self.rows_of(kind).filter(|row| row.enforced);
        enforced
            .reduce(|worst, row| {
                if (row.verdict(), row.estimate.value) > (worst.verdict(), worst.estimate.value) { row } else { worst }
            })
            .or(self.rows_of(kind).next())
    }

    /// `None` if no limit is set.
    pub fn verdict(&self) -> Option<Verdict> {
        self.constraints.iter().filter(|row| row.enforced).filter_map(ConstraintRow::verdict).max()
    }
}

/// The sums so far, with what is needed to turn them into estimates.
#[derive(Clone, Copy)]
pub struct Results<'a> {
    pub variants: &'a Variants,
    pub slots: &'a [Slots],
    pub sums: &'a Accumulator,
    /// The chance that an interval misses.
    pub alpha: f64,
}

impl<'a> Results<'a> {
    pub fn base(&self) -> usize {
        self.sums.base
    }

    pub fn system(&self, variant: usize) -> &'a System {
        &self.variants.list[variant].system
    }

    pub fn confidence(&self, variant: usize) -> Confidence {
        Confidence { alpha: self.alpha, method: self.sums.method, is_exact: !self.system(variant).is_random() }
    }

    fn sums_of(&self, variant: usize, metric: Metric) -> Option<&'a MetricSums> {
        self.sums.metrics.iter().position(|&other| other == metric).map(|at| &self.sums.variants[variant].metrics[at])
    }

    fn interval(&self, variant: usize, metric: Metric, mean: Mean, largest: f64) -> Estimate {
        self.confidence(variant).up_to(self.slots[variant].ceiling(metric).map(|ceiling| ceiling.max(largest)), mean)
    }

    pub fn mean(&self, variant: usize, metric: Metric) -> Option<Estimate> {
        self.sums_of(variant, metric)
            .map(|sums| self.interval(variant, metric, sums.moments.mean(), sums.moments.largest))
    }

    pub fn constraints(&self, variant: usize) -> Vec<ConstraintRow> {
        let (slots, confidence) = (&self.slots[variant], self.confidence(variant));
        (0..slots.constraints.len())
            .map(|slot| ConstraintRow::new(slots, slot, &self.sums.tally, variant, confidence))
            .collect()
    }

    pub fn of(&self, variant: usize) -> VariantResults {
        let (own, confidence) = (&self.sums.variants[variant], self.confidence(variant));
        let each = || self.sums.metrics.iter().copied().zip(&own.metrics);
        let mut summary: Vec<SummaryRow> =
            each().flat_map(|(metric, sums)| self.statistics(variant, metric, sums)).collect();
        let slots = &self.slots[variant];
        for (place, load) in slots.loads.iter().enumerate() {
            summary.extend(LOAD_METRICS.into_iter().enumerate().map(|(at, metric)| {
                let mean = self.sums.tally.mean(confidence.method, variant, slots.load_metric(place, at), None);
                let estimate = if mean.value < 0.5 { confidence.bounded(mean) } else { confidence.unbounded(mean) }
                    .scaled(load.scales[at]);
                SummaryRow {
                    metric,
                    element: self.system(variant).loads[load.indices.start].site.path.clone(),
                    statistic: Statistic::Mean,
                    estimate,
                    samples_used: mean.samples,
                }
            }));
        }
        let paired =
            Confidence { is_exact: confidence.is_exact && self.confidence(self.base()).is_exact, ..confidence };
        // A shortage that no sample has shown would move profit as far as its cost.
        let ceiling = |metric| slots.ceiling(if metric == Metric::Profit { Metric::ShortageCost } else { metric });
        let difference = |(metric, sums): (Metric, &MetricSums)| Difference {
            metric,
            estimate: paired.difference(ceiling(metric).filter(|_| variant != self.base()), sums.difference.mean()),
            samples_used: sums.difference.count(),
        };
        VariantResults {
            summary,
            constraints: self.constraints(variant),
            differences: each().map(difference).collect(),
            worst: own.worst.clone(),
        }
    }

    fn statistics(&self, variant: usize, metric: Metric, sums: &MetricSums) -> [SummaryRow; 5] {
        let (confidence, mut distribution) = (self.confidence(variant), sums.sketch.sorted(false));
        if let Some(ceiling) = self.slots[variant].ceiling(metric) {
            distribution = distribution.up_to(ceiling);
        }
        let mean = self.interval(variant, metric, sums.moments.mean(), sums.moments.largest);
        let mut tail = if metric.is_worse_when_low() {
            sums.sketch.sorted(true).tail_mean(TAIL, confidence).scaled(-1.0)
        } else {
            distribution.tail_mean(TAIL, confidence)
        };
        // Where events are rarer than the tail, the tail holds them all, and its mean is in proportion to theirs.
        if let Some(ceiling) =
            self.slots[variant].ceiling(metric).filter(|_| distribution.quantile(1.0 - TAIL, confidence).value == 0.0)
        {
            (tail.low, tail.high) =
                ((mean.low / TAIL).min(tail.value), (mean.high / TAIL).min(ceiling).max(tail.value));
        }
        let quantile = |probability| distribution.quantile(probability, confidence);
        [
            (Statistic::Mean, mean),
            (Statistic::P05, quantile(0.05)),
            (Statistic::P50, quantile(0.5)),
            (Statistic::P95, quantile(0.95)),
            (Statistic::Cvar95, tail),
        ]
        .map(|(statistic, estimate)| SummaryRow {
            metric,
            element: "system".into(),
            statistic,
            estimate,
            samples_used: sums.moments.count(),
        })
    }

    /// (value, share of the samples), by rising value.
    pub fn distribution(&self, variant: usize, metric: Metric) -> Vec<(f64, f64)> {
        let sorted = self.sums_of(variant, metric).map(|sums| sums.sketch.sorted(false));
        sorted.iter().flat_map(|sorted| sorted.bins.iter().map(|bin| (bin.mean(), bin.weight / sorted.total))).collect()
    }

    /// The base variant's estimate of a metric against the number of samples.
    pub fn convergence(&self, metric: Metric) -> Vec<(u64, Estimate)> {
        let Some(at) = WATCHED.iter().position(|&watched| watched == metric) else { return Vec::new() };
        let means = self.sums.convergence.iter().copied().chain([self.sums.watched()]).filter_map(|means| means[at]);
        means
            .filter(|mean| mean.samples > 1)
            .map(|mean| (mean.samples, self.interval(self.base(), metric, mean, 0.0)))
            .collect()
    }

    /// The share of time in violation, in each bin of one of the variant's profiles.
    pub fn profile(&self, variant: usize, profile: &crate::checks::Profile, kind: LimitKind) -> Vec<Estimate> {
        let share = |bin| {
            self.confidence(variant).bounded(self.sums.tally.mean(
                self.sums.method,
                variant,
                profile.slot(kind, bin),
                None,
            ))
        };
        (0..profile.bin_hours.len()).map(share).collect()
    }

    /// For each bus of the base variant, the voltages below which these shares of the time fall.
    pub fn voltage_quantiles<const N: usize>(&self, shares: [f64; N]) -> Vec<[f64; N]> {
        let slots = &self.slots[self.base()];
        let bins: Vec<((usize, f64), f64)> = self
            .sums
            .tally
            .sums_from(self.base(), slots.count)
            .into_iter()
            .filter_map(|(slot, weight)| Some((slots.voltage_of(slot)?, weight)))
            .collect();
        let quantiles = |bus: &[((usize, f64), f64)]| {
            let total: f64 = bus.iter().map(|bin| bin.1).sum();
            shares.map(|share| {
                let mut below = 0.0;
                let reached = bus.iter().find(|(_, weight)| {
                    below += weight;
                    below >= share * total
                });
                let &((_, voltage_pu), _) = reached.unwrap_or(&bus[bus.len() - 1]);
                voltage_pu
            })
        };
        bins.chunk_by(|a, b| a.0.0 == b.0.0).map(quantiles).collect()
    }

    /// Kish's, for the base variant.
    pub fn effective_samples(&self) -> f64 {
        self.sums_of(self.base(), Metric::Profit).map_or(f64::NAN, |sums| sums.moments.effective_samples())
    }
}
