//! A campaign's answer: every estimate with its interval, and every verdict.

use super::accumulator::{Accumulator, MetricSums, WATCHED, Worst};
use super::interval::{Confidence, Estimate, Mean, Verdict};
use super::tallied;
use crate::checks::Harm;
use crate::model::Metric;
use crate::results::{Constraint, LoadFigure, Profile, Ranked, Ranking, Recorders, Slot, Tally};
use crate::scenario::{LimitKind, Per, System, Variants};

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
        match self {
            Self::Mean => "mean",
            Self::P05 => "p05",
            Self::P50 => "p50",
            Self::P95 => "p95",
            Self::Cvar95 => "cvar95",
        }
    }
}

/// What a row of the summary measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Metric(Metric),
    /// Of an element that can fail.
    Excess(Harm),
    /// A bus's mean price over the hours.
    BusPrice,
}

impl Measure {
    pub fn name(self) -> &'static str {
        match self {
            Self::Metric(metric) => metric.name(),
            Self::Excess(harm) => harm.name(),
            Self::BusPrice => "bus_price",
        }
    }

    pub fn unit(self) -> &'static str {
        match self {
            Self::Metric(metric) => metric.unit(),
            Self::Excess(harm) => harm.unit(),
            Self::BusPrice => Metric::AveragePrice.unit(),
        }
    }
}

pub struct SummaryRow {
    pub metric: Measure,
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
    pub per: Per,
    /// How many equally weighted events would be as informative as those seen.
    pub effective_events: f64,
}

/// A chance of violation, and its mean over the samples that were solved. Failed samples count as safe for the
/// interval's low end, and as violations for its high end.
fn chance(tally: &Tally, variant: usize, slot: Slot, confidence: Confidence) -> (Estimate, Mean) {
    let [solved, best, worst] = [None, Some(false), Some(true)]
        .map(|failed_as| tallied::mean(tally, confidence.method, variant, slot, failed_as));
    let mut estimate = confidence.bounded(solved);
    if best.samples > solved.samples {
        estimate.low = confidence.bounded(best).low.min(estimate.low);
        estimate.high = confidence.bounded(worst).high.max(estimate.high);
    }
    (estimate, solved)
}

impl ConstraintRow {
    pub fn verdict(&self) -> Option<Verdict> {
        self.allowed.map(|allowed| self.estimate.verdict(allowed))
    }

    fn new(constraint: &Constraint, tally: &Tally, variant: usize, confidence: Confidence) -> Self {
        let Constraint { kind, place, allowed, enforced, per, ref element, slot } = *constraint;
        let (estimate, solved) = chance(tally, variant, slot, confidence);
        let effective_events = solved.effective_events();
        Self { kind, element: element.clone(), place, estimate, allowed, enforced, per, effective_events }
    }

    /// For a tally of one variant.
    pub fn enforced(recorders: &Recorders, tally: &Tally, confidence: Confidence) -> Vec<Self> {
        let enforced = recorders.constraints.iter().filter(|constraint| constraint.enforced);
        enforced.map(|constraint| Self::new(constraint, tally, 0, confidence)).collect()
    }
}

/// The share of time in violation, in one month and hour of the day.
pub struct RiskRow {
    pub kind: LimitKind,
    pub month: usize,
    pub hour: usize,
    pub estimate: Estimate,
}

pub struct Difference {
    pub metric: Metric,
    pub estimate: Estimate,
    pub samples_used: u64,
}

pub struct VariantResults {
    pub summary: Vec<SummaryRow>,
    pub constraints: Vec<ConstraintRow>,
    pub risk: Vec<RiskRow>,
    pub differences: Vec<Difference>,
    pub worst: Vec<Worst>,
}

impl VariantResults {
    pub fn mean(&self, metric: Metric) -> Option<Estimate> {
        self.statistic(metric, Statistic::Mean)
    }

    /// Of the whole system.
    pub fn statistic(&self, metric: Metric, statistic: Statistic) -> Option<Estimate> {
        let is_wanted = |row: &&SummaryRow| {
            row.metric == Measure::Metric(metric) && row.statistic == statistic && row.element == "system"
        };
        self.summary.iter().find(is_wanted).map(|row| row.estimate)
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
                let rank = |row: &ConstraintRow| (row.verdict().map(Verdict::severity), row.estimate.value);
                if rank(row) > rank(worst) { row } else { worst }
            })
            .or(self.rows_of(kind).next())
    }

    /// `None` if no limit is set.
    pub fn verdict(&self) -> Option<Verdict> {
        Verdict::worst(self.constraints.iter().filter(|row| row.enforced).filter_map(ConstraintRow::verdict))
    }
}

/// The sums so far, with what is needed to turn them into estimates.
#[derive(Clone, Copy)]
pub struct Results<'a> {
    pub variants: &'a Variants,
    pub recorders: &'a [Recorders],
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
        self.confidence(variant)
            .up_to(self.recorders[variant].ceiling(metric).map(|ceiling| ceiling.max(largest)), mean)
    }

    pub fn mean(&self, variant: usize, metric: Metric) -> Option<Estimate> {
        self.sums_of(variant, metric)
            .map(|sums| self.interval(variant, metric, sums.moments.mean(), sums.moments.largest))
    }

    pub fn constraints(&self, variant: usize) -> Vec<ConstraintRow> {
        let (recorders, confidence) = (&self.recorders[variant], self.confidence(variant));
        let row = |constraint| ConstraintRow::new(constraint, &self.sums.tally, variant, confidence);
        recorders.constraints.iter().map(row).collect()
    }

    pub fn of(&self, variant: usize) -> VariantResults {
        let (own, confidence) = (&self.sums.variants[variant], self.confidence(variant));
        let each = || self.sums.metrics.iter().copied().zip(&own.metrics);
        let mut summary: Vec<SummaryRow> =
            each().flat_map(|(metric, sums)| self.statistics(variant, metric, sums)).collect();
        let recorders = &self.recorders[variant];
        summary.extend(recorders.load_figures.iter().map(|figure| {
            let (estimate, samples_used) = self.of_load(variant, figure);
            let (metric, element) = (Measure::Metric(figure.metric), figure.element.clone());
            SummaryRow { metric, element, statistic: Statistic::Mean, estimate, samples_used }
        }));
        summary.extend(recorders.rankings.iter().flat_map(|ranking| self.ranked(variant, ranking)));
        summary.extend(self.system(variant).buses.iter().enumerate().filter_map(|(at, bus)| {
            let ((estimate, samples_used), element) = (self.bus_price(variant, at)?, format!("bus.{}", bus.name));
            Some(SummaryRow { metric: Measure::BusPrice, element, statistic: Statistic::Mean, estimate, samples_used })
        }));
        let paired =
            Confidence { is_exact: confidence.is_exact && self.confidence(self.base()).is_exact, ..confidence };
        // A shortage that no sample has shown would move profit as far as its cost.
        let ceiling = |metric| recorders.ceiling(if metric == Metric::Profit { Metric::ShortageCost } else { metric });
        let difference = |(metric, sums): (Metric, &MetricSums)| Difference {
            metric,
            estimate: paired.difference(ceiling(metric).filter(|_| variant != self.base()), sums.difference.mean()),
            samples_used: sums.difference.count(),
        };
        VariantResults {
            summary,
            constraints: self.constraints(variant),
            risk: recorders
                .risk_cells
                .iter()
                .map(|cell| {
                    let estimate = chance(&self.sums.tally, variant, cell.slot, confidence).0;
                    RiskRow { kind: cell.kind, month: cell.month, hour: cell.hour, estimate }
                })
                .collect(),
            differences: each().map(difference).collect(),
            worst: own.worst.clone(),
        }
    }

    /// With the samples behind it. `None` unless buses can differ in price.
    pub fn bus_price(&self, variant: usize, bus: usize) -> Option<(Estimate, u64)> {
        let (confidence, slot) = (self.confidence(variant), self.recorders[variant].prices?.slot(bus)?);
        let mean = tallied::mean(&self.sums.tally, confidence.method, variant, slot, None);
        Some((confidence.unbounded(mean), mean.samples))
    }

    /// One figure of a load or an area, and the samples behind it.
    pub fn of_load(&self, variant: usize, figure: &LoadFigure) -> (Estimate, u64) {
        let confidence = self.confidence(variant);
        let mean = tallied::mean(&self.sums.tally, confidence.method, variant, figure.slot, None);
        let share = if mean.value < 0.5 { confidence.bounded(mean) } else { confidence.unbounded(mean) };
        (share.scaled(figure.scale), mean.samples)
    }

    /// Each element's excess, the largest first.
    fn ranked(&self, variant: usize, ranking: &Ranking) -> Vec<SummaryRow> {
        let confidence = self.confidence(variant);
        let mean = |slot| tallied::mean(&self.sums.tally, confidence.method, variant, slot, None);
        let whole_harm = mean(ranking.whole_harm());
        // At worst, all the harm that there could be falls while it is out. That fades as its outages are seen.
        let unseen = |element: &Ranked| {
            let most = element.most_share_down.min(confidence.unseen(whole_harm.samples));
            element.was_out.map_or(0.0, |slot| most * (-0.5 * mean(slot).effective_events()).exp())
        };
        let row = |(at, element): (usize, &Ranked)| SummaryRow {
            metric: Measure::Excess(ranking.harm),
            element: element.path.clone(),
            statistic: Statistic::Mean,
            estimate: confidence.excess(whole_harm, mean(ranking.excess(at)), unseen(element)).scaled(ranking.scale),
            samples_used: whole_harm.samples,
        };
        let mut rows: Vec<SummaryRow> = ranking.elements.iter().enumerate().map(row).collect();
        rows.sort_by(|a, b| b.estimate.value.total_cmp(&a.estimate.value));
        rows
    }

    /// The branches that no sample had out, if their outages could take unserved energy past its interval.
    pub fn branches_never_out(&self, variant: usize) -> Vec<&'a str> {
        let confidence = self.confidence(variant);
        let ranking = self.recorders[variant].rankings.iter().find(|ranking| ranking.harm == Harm::UnservedEnergy);
        let (Some(ranking), Some(unserved)) = (ranking, self.mean(variant, Metric::UnservedMwh)) else {
            return Vec::new();
        };
        let mean = |slot| tallied::mean(&self.sums.tally, confidence.method, variant, slot, None);
        let branches = ranking.elements.iter().filter(|element| element.path.starts_with("branch."));
        let never: Vec<_> = branches.filter(|own| own.was_out.is_some_and(|slot| mean(slot).sum == 0.0)).collect();
        let share: f64 = never.iter().map(|element| element.most_share_down).sum();
        let most_mwh = share.min(confidence.unseen(mean(ranking.whole_harm()).samples)) * ranking.scale;
        // With none seen, the interval already allows for the worst.
        let could_matter = unserved.value > 0.0 && unserved.value + most_mwh > unserved.high;
        never.into_iter().filter(|_| could_matter).map(|element| element.path.as_str()).collect()
    }

    fn statistics(&self, variant: usize, metric: Metric, sums: &MetricSums) -> [SummaryRow; 5] {
        let (confidence, mut distribution) = (self.confidence(variant), sums.sketch.sorted(false));
        if let Some(ceiling) = self.recorders[variant].ceiling(metric) {
            distribution = distribution.up_to(ceiling);
        }
        let mean = self.interval(variant, metric, sums.moments.mean(), sums.moments.largest);
        let mut tail = if metric.is_worse_when_low() {
            sums.sketch.sorted(true).tail_mean(TAIL, confidence).scaled(-1.0)
        } else {
            distribution.tail_mean(TAIL, confidence)
        };
        // Where events are rarer than the tail, the tail holds them all, and its mean is in proportion to theirs.
        if let Some(ceiling) = self.recorders[variant]
            .ceiling(metric)
            .filter(|_| distribution.quantile(1.0 - TAIL, confidence).value == 0.0)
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
            metric: Measure::Metric(metric),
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
    pub fn profile(&self, variant: usize, profile: &Profile, kind: LimitKind) -> Vec<Estimate> {
        let mean = |slot| tallied::mean(&self.sums.tally, self.sums.method, variant, slot, None);
        profile.slots(kind).map(|slot| self.confidence(variant).bounded(mean(slot))).collect()
    }

    /// For each bus of the base variant, the voltages below which these shares of the time fall.
    pub fn voltage_quantiles<const N: usize>(&self, shares: [f64; N]) -> Vec<[f64; N]> {
        let Some(histogram) = &self.recorders[self.base()].voltages else { return Vec::new() };
        let quantiles = |bus: &Vec<(f64, f64)>| {
            let total: f64 = bus.iter().map(|&(_, weight)| weight).sum();
            shares.map(|share| {
                let mut below = 0.0;
                let reached = bus.iter().find(|(_, weight)| {
                    below += weight;
                    below >= share * total
                });
                reached.unwrap_or(&bus[bus.len() - 1]).0
            })
        };
        histogram.by_bus(&self.sums.tally, self.base()).iter().map(quantiles).collect()
    }

    /// The effective sample size (Σ w)² / Σ w² of the base variant.
    pub fn effective_samples(&self) -> f64 {
        self.sums_of(self.base(), Metric::UnservedMwh).map_or(f64::NAN, |sums| sums.moments.effective_samples())
    }
}
