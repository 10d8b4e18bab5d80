//! For a credit: the interval of a trial's difference from its target, taken sample by sample.
//!
//! Pairing makes that interval narrow, and so it must allow for what the samples have not shown. A unit that fails once
//! in a thousand samples looks firm in a thousand, and its credit would seem certain to be its whole capacity.

use super::question::CreditKind;
use crate::stats::{Confidence, Estimate, Mean};

/// What one more sample, in which the resource fails, would do to the mean difference.
#[derive(Clone, Copy, Default)]
pub struct Pairing {
    /// Its size if the resource only fails to save what it typically does, up to a whole event of the target's. This
    /// is added to the variance.
    lost_saving: f64,
    /// Its size, with its sign, if the resource is out altogether. This moves the end that would lower the credit. It is
    /// 0 for a resource that cannot fail, and for one whose failures importance sampling has made common.
    outage: f64,
}

/// What one typical event adds to a mean. Larger events count for more, as they do in the variance.
fn typical_event(mean: Mean) -> f64 {
    let size = (mean.sum_of_squares / mean.sum.abs()).min(mean.sum_of_squares.sqrt());
    if size > 0.0 { size / mean.samples as f64 } else { 0.0 }
}

impl Pairing {
    /// `saved` is the difference that the resource makes, and `target` the figure that trials are compared with.
    pub fn new(saved: Mean, target: Mean) -> Self {
        let [saving, event] = [saved, target].map(typical_event);
        Self { lost_saving: if saving > 0.0 { saving.min(event) } else { event }, outage: 0.0 }
    }

    /// `harm` is the difference from the target with the resource out in every sample. Under ELCC an outage raises the
    /// trial's figure, and under EFC it raises the target.
    pub fn allow_for_an_outage(&mut self, kind: CreditKind, harm: Mean) {
        self.outage = typical_event(harm) * if kind == CreditKind::Elcc { 1.0 } else { -1.0 };
    }

    /// The trial's figure, with the interval that says whether it differs from `target`.
    pub fn compare(&self, confidence: Confidence, difference: Mean, target: f64) -> Estimate {
        let with_one_more = |shift: f64, size: f64| {
            let (value, variance) = (target + difference.value + shift, difference.variance + size * size);
            confidence.unbounded(Mean { value, variance, ..difference })
        };
        let as_drawn = with_one_more(0.0, self.lost_saving);
        let with_outage = with_one_more(self.outage, self.outage.abs().max(self.lost_saving));
        match self.outage {
            outage if outage > 0.0 => Estimate { high: with_outage.high, ..as_drawn },
            outage if outage < 0.0 => Estimate { low: with_outage.low, ..as_drawn },
            _ => as_drawn,
        }
    }
}
