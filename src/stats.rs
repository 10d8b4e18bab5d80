//! Estimates with honest intervals, gathered in flat memory. The sample is the independent unit.

mod accumulator;
mod figure;
mod interval;
mod moments;
mod results;
mod sketch;
mod stopping;
mod tallied;

pub use accumulator::Accumulator;
pub use figure::{Figure, number_or_percent};
pub use interval::{Confidence, ENOUGH_EVENTS, Estimate, Mean, Verdict};
pub use moments::Moments;
pub use results::{ConstraintRow, Measure, Results, Statistic, VariantResults};
pub use stopping::{Until, looks};
