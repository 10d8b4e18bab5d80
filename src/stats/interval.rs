//! Intervals for means, and the verdicts that follow from them.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::sample::{DEFENSIVE_SHARE, Method, REPLICATES, beta_quantile, normal};

/// NaN stands for what cannot be had, such as the error of one sample.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    pub std_error: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    pub fn exact(value: f64) -> Self {
        Self { value, std_error: if value.is_nan() { value } else { 0.0 }, low: value, high: value }
    }

    pub fn half_width(&self) -> f64 {
        (self.high - self.low) / 2.0
    }

    pub fn scaled(self, factor: f64) -> Self {
        let (a, b) = (self.low * factor, self.high * factor);
        Self { value: self.value * factor, std_error: self.std_error * factor.abs(), low: a.min(b), high: a.max(b) }
    }

    pub fn verdict(&self, allowed: f64) -> Verdict {
        // A share of hours carries the rounding of their sum.
        let bound = allowed * (1.0 + 1e-12);
        match (self.high <= bound, self.low > bound) {
            (true, _) => Verdict::Pass,
            (_, true) => Verdict::Fail,
            _ => Verdict::Undecided,
        }
    }
}

/// Whether a chance constraint holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The whole interval is within the bound.
    Pass,
    /// The interval holds the bound: more samples are needed.
    Undecided,
    /// The whole interval is past the bound.
    Fail,
}

impl Verdict {
    /// The higher, the further from passing.
    pub fn severity(self) -> u8 {
        match self {
            Self::Pass => 0,
            Self::Undecided => 1,
            Self::Fail => 2,
        }
    }

    pub fn worst(verdicts: impl Iterator<Item = Self>) -> Option<Self> {
        verdicts.max_by_key(|verdict| verdict.severity())
    }

    /// As `constraints.parquet` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Undecided => "undecided",
            Self::Fail => "fail",
        }
    }
}

/// What an interval needs to know about a weighted mean.
#[derive(Clone, Copy, Debug)]
pub struct Mean {
    pub samples: u64,
    pub value: f64,
    /// Of the mean.
    pub variance: f64,
    /// Of the mean.
    pub skewness: f64,
    /// Σ w x and Σ (w x)², whose ratio is the size of a typical event.
    pub sum: f64,
    pub sum_of_squares: f64,
}

/// An interval that rests on fewer effective events than this is not to be trusted.
pub const ENOUGH_EVENTS: f64 = 10.0;

impl Mean {
    /// How many events of equal size and weight would be as informative as those seen.
    pub fn effective_events(&self) -> f64 {
        if self.sum_of_squares > 0.0 { self.sum.powi(2) / self.sum_of_squares } else { 0.0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Confidence {
    /// The chance that an interval misses.
    pub alpha: f64,
    pub method: Method,
    /// Whether nothing is random.
    pub is_exact: bool,
}

/// With fewer samples than this, Sobol replicates are too short to judge by, and samples count as independent.
pub const FEWEST_FOR_REPLICATES: u64 = 2 * REPLICATES;

impl Confidence {
    pub fn z(&self) -> f64 {
        -normal::quantile(self.alpha / 2.0)
    }

    /// Student's t, for the degrees of freedom behind the variance.
    fn t(&self, samples: u64) -> f64 {
        let freedom = if self.method == Method::Sobol && samples >= FEWEST_FOR_REPLICATES {
            REPLICATES - 1
        } else {
            samples.saturating_sub(1)
        } as f64;
        let z = self.z();
        if freedom > 200.0 {
            return z + (z.powi(3) + z) / (4.0 * freedom);
        }
        StudentsT::new(0.0, 1.0, freedom).map_or(f64::NAN, |t| t.inverse_cdf(1.0 - self.alpha / 2.0))
    }

    /// A t interval, lengthened on the side of the long tail by Johnson's correction.
    pub fn unbounded(&self, mean: Mean) -> Estimate {
        if self.is_exact {
            return Estimate::exact(mean.value);
        }
        let (t, std_error) = (self.t(mean.samples), mean.variance.sqrt());
        let lean = if mean.skewness.is_finite() { mean.skewness * (2.0 * self.z().powi(2) + 1.0) / 6.0 } else { 0.0 };
        Estimate {
            value: mean.value,
            std_error,
            low: mean.value - (t - lean.min(0.0)) * std_error,
            high: mean.value + (t + lean.max(0.0)) * std_error,
        }
    }

    /// A metric that is zero but for rare events has a `ceiling`, and gets the interval of a share of that.
    pub fn up_to(&self, ceiling: Option<f64>, mean: Mean) -> Estimate {
        let Some(ceiling) = ceiling.filter(|&ceiling| ceiling > 0.0 && mean.value >= 0.0 && !self.is_exact) else {
            return self.unbounded(mean);
        };
        let share = Mean {
            value: mean.value / ceiling,
            variance: mean.variance / ceiling.powi(2),
            sum: mean.sum / ceiling,
            sum_of_squares: mean.sum_of_squares / ceiling.powi(2),
            ..mean
        };
        let estimate = self.bounded(share).scaled(ceiling);
        Estimate {
            value: mean.value,
            low: estimate.low.min(mean.value),
            high: estimate.high.max(mean.value),
            ..estimate
        }
    }

    /// Two variants that have never differed in such a metric may yet differ, either way, in a sample not drawn.
    pub fn difference(&self, ceiling: Option<f64>, mean: Mean) -> Estimate {
        let estimate = self.up_to(ceiling.filter(|_| mean.sum_of_squares == 0.0), mean);
        if mean.sum_of_squares == 0.0 { Estimate { low: -estimate.high, ..estimate } } else { estimate }
    }

    /// For an element's excess of a harm, both as shares of the most that the harm could be.
    ///
    /// The upper end allows for one more sample, in which twice a typical event falls wholly while the element is out.
    /// It also allows for `unseen`, which is what outages of a kind that no sample has shown could add. It is never
    /// above the harm's own upper end by more than that.
    pub fn excess(&self, harm: Mean, excess: Mean, unseen: f64) -> Estimate {
        let estimate = self.unbounded(excess);
        if self.is_exact || harm.samples == 0 {
            return estimate;
        }
        let most = self.bounded(harm).high;
        if harm.sum <= 0.0 {
            return Estimate { high: most, ..estimate };
        }
        let imagined = 2.0 * harm.value / harm.effective_events();
        // Alone, an imagined event would give the upper end of a Poisson count of none.
        let spread = (estimate.high - estimate.value).hypot(imagined * (-(self.alpha / 2.0).ln() - 1.0));
        Estimate { high: (estimate.value + imagined + spread).min(most.max(estimate.high)) + unseen, ..estimate }
    }

    /// The most that the chance of an event can be, if none of these samples had it.
    pub fn unseen(&self, samples: u64) -> f64 {
        (self.heaviest_weight() * -(self.alpha.ln() / samples as f64).exp_m1()).min(1.0)
    }

    fn heaviest_weight(&self) -> f64 {
        if self.method == Method::Importance { DEFENSIVE_SHARE.recip() } else { 1.0 }
    }

    /// For values from 0 to 1. For 0-or-1 values it is very nearly Clopper and Pearson's interval.
    ///
    /// Each end is a quantile of the Beta distribution with the mean's own moments, after one imagined sample is added
    /// on that side, as Fay and Feuer do for rates. That sample is as bad as possible while events are few, and
    /// shrinks to twice a typical event as they mount up.
    pub fn bounded(&self, mean: Mean) -> Estimate {
        if self.is_exact {
            return Estimate::exact(mean.value);
        }
        let (count, value) = (mean.samples as f64, mean.value.clamp(0.0, 1.0));
        let (heaviest, unseen) = (self.heaviest_weight(), self.unseen(mean.samples));
        let (low, high) = if mean.samples == 0 {
            (0.0, 1.0)
        } else if value == 0.0 {
            (0.0, unseen)
        } else if value > 1.0 - 1e-14 {
            (1.0 - unseen, 1.0)
        } else {
            let variance = if mean.samples > 1 {
                mean.variance * (self.t(mean.samples) / self.z()).powi(2) * (count - 1.0) / count
            } else {
                0.0
            };
            let imagined = |sum: f64, squares: f64, worst: f64| {
                let typical = (2.0 * squares / sum).min(worst);
                typical + (worst - typical) * (-0.5 * sum * sum / squares).exp()
            };
            let end = |added: f64, probability: f64| {
                let shift = (added - value) / (count + 1.0);
                beta_with_moments(
                    value + shift,
                    variance * (count / (count + 1.0)).powi(2) + shift * shift,
                    probability,
                )
            };
            let (spare, spare_squares) = (
                count * (1.0 - value),
                (count - 2.0 * mean.sum + mean.sum_of_squares).max(count * (1.0 - value).powi(2)),
            );
            let low = end(1.0 - imagined(spare, spare_squares, 1.0), self.alpha / 2.0);
            (low.min(value), end(imagined(mean.sum, mean.sum_of_squares, heaviest), 1.0 - self.alpha / 2.0).max(value))
        };
        Estimate { value: if mean.samples == 0 { f64::NAN } else { value }, std_error: mean.variance.sqrt(), low, high }
    }
}

fn beta_with_moments(mean: f64, variance: f64, probability: f64) -> f64 {
    // Past these sizes the incomplete Beta function loses digits, and its limiting forms are as good.
    const NEARLY_NORMAL: f64 = 2e3;
    const NEARLY_GAMMA: f64 = 1e7;
    let size = mean * (1.0 - mean) / variance - 1.0;
    let (a, b) = (mean * size, (1.0 - mean) * size);
    if !(a > 0.0 && b > 0.0) {
        probability.round()
    } else if a > b {
        1.0 - beta_with_moments(1.0 - mean, variance, 1.0 - probability)
    } else if a > NEARLY_NORMAL {
        let (z, skewness) =
            (normal::quantile(probability), 2.0 * (1.0 - 2.0 * mean) / (size * mean * (1.0 - mean)).sqrt());
        mean + variance.sqrt() * (z + skewness * (z * z - 1.0) / 6.0)
    } else {
        beta_quantile(a, b.min(NEARLY_GAMMA), probability) * (a + b.min(NEARLY_GAMMA)) / (a + b)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn events(count: u64, samples: u64) -> Estimate {
        let (sum, value) = (count as f64, count as f64 / samples as f64);
        let mean = Mean {
            samples,
            value,
            variance: value * (1.0 - value) / (samples - 1) as f64,
            skewness: 0.0,
            sum,
            sum_of_squares: sum,
        };
        Confidence { alpha: 0.05, method: Method::Plain, is_exact: false }.bounded(mean)
    }

    #[test]
    fn counts_of_events_get_clopper_and_pearsons_interval() {
        // From the Poisson limits for 1, 10 and 100 events, which these approach.
        for (count, low, high) in [(1, 0.0253, 5.572), (10, 4.795, 18.39), (100, 81.36, 121.63)] {
            let found = events(count, 1_000_000_000).scaled(1e9);
            assert!((found.low / low - 1.0).abs() < 2e-3 && (found.high / high - 1.0).abs() < 2e-3, "{found:?}");
        }
    }

    #[test]
    fn no_events_in_300_samples_leave_a_limit_of_a_thousandth_undecided() {
        let none = events(0, 300);
        assert!((none.high - 0.00994).abs() < 1e-5 && none.low == 0.0);
        assert_eq!([0.001, 0.02].map(|allowed| none.verdict(allowed)), [Verdict::Undecided, Verdict::Pass]);
        assert_eq!(events(300, 300).verdict(0.9), Verdict::Fail);
    }
}
