//! Outages whose rate of failure changes from step to step, as it does with the weather.
//!
//! A unit that is up fails when the hazard that it has run up, Σ hours / mttf, passes an exponential draw.

use std::ops::Range;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::Exp1;

use super::marginal;
use crate::input::{Series, Time};
use crate::model::{Failures, Outages};

pub struct Hazard<'a> {
    /// The mean time to failure.
    pub series: &'a Series,
    time: &'a Time,
    /// Its value in each step of this sample, and the hazard up to the start of each.
    mttf_h: Vec<f64>,
    cumulative: Vec<f64>,
}

impl<'a> Hazard<'a> {
    pub fn new(series: &'a Series, time: &'a Time) -> Self {
        Self { series, time, mttf_h: Vec::new(), cumulative: Vec::new() }
    }

    pub fn update(&mut self, inputs: &[Vec<f64>]) {
        if !self.series.is_random() && !self.mttf_h.is_empty() {
            return;
        }
        self.mttf_h.clear();
        self.cumulative.clear();
        let mut total = 0.0;
        for (step, hours) in self.time.hours.iter().enumerate() {
            self.mttf_h.push(marginal::amount_at(self.series, step, inputs).max(Failures::SHORTEST_MTTF_H));
            self.cumulative.push(total);
            total += hours / self.mttf_h[step];
        }
    }

    /// Follows one unit over the horizon, and reports each run of steps at whose start it is down.
    pub fn walk(&self, mttr_h: f64, random: &mut Xoshiro256PlusPlus, mut report: impl FnMut(Range<usize>)) {
        let (steps, rates) = (self.mttf_h.len(), |step: usize| Outages { mttf_h: self.mttf_h[step], mttr_h });
        let (mut step, mut down) = (0, random.random::<f64>() < rates(0).share_down());
        while step < steps {
            let (wait, was_down, first): (f64, _, _) = (random.sample(Exp1), down, step);
            // A repair waits on the clock, and a failure on the hazard.
            let (scale, change) = match down {
                true => (&self.time.starts_h[..steps], self.time.starts_h[step] + wait * mttr_h),
                false => (&self.cumulative[..], self.cumulative[step] + wait),
            };
            step = scale.partition_point(|&reached| reached < change).max(step + 1);
            if step < steps {
                // It may change again before it is read. Taking that in closed form bounds the work by the steps.
                let left_h = (scale[step] - change) * if down { 1.0 } else { self.mttf_h[step - 1] };
                down = random.random::<f64>() < rates(step - 1).chance_down(!down, left_h);
            }
            if was_down {
                report(first..step);
            }
        }
    }
}
