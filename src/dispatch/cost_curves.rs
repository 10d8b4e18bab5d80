//! Cuts a curved cost anew, over the outputs that a sample uses.
//!
//! A case's `Pmax` is often a placeholder, such as 9999 or `Inf`. Equal segments up to it are then so wide that the
//! first one's cost says nothing of the unit's real cost. So the segments are drawn together around the unit's output,
//! with one wide segment on each side for the rest of its range, and the sample is solved again.

use super::Schedule;
use crate::formats::matpower::Cost;
use crate::sample::Conditions;
use crate::scenario::System;

/// A curve that takes fewer segments than this is so straight that no chord can mislead.
const FEWEST_SEGMENTS: usize = 8;
/// A range this many times the sample's peak demand is cut anew before the first solve.
const OVERSIZED: f64 = 8.0;
/// As shares of the sample's hourly running cost: a curve is cut anew if a chord near the unit's output is further
/// from it than the first, and then until none is further than the second.
const TOO_COARSE: f64 = 1e-3;
const FINE_ENOUGH: f64 = 1e-5;
pub const MOST_ROUNDS: usize = 12;

struct Curve<'a> {
    generator: usize,
    cost: &'a Cost,
    /// The outputs at which segments meet, from `Pmin` to `Pmax`: as the system has them, and as they are now.
    stated_mw: Vec<f64>,
    edges_mw: Vec<f64>,
}

impl Curve<'_> {
    fn is_recut(&self) -> bool {
        self.edges_mw != self.stated_mw
    }

    /// Spreads the segments evenly from `low` to `high`. Says whether it could: the curve must be convex there.
    fn recut(&mut self, low: f64, high: f64) -> bool {
        let (min_mw, max_mw) = (self.stated_mw[0], self.stated_mw[self.stated_mw.len() - 1]);
        let (below, above) = ((low > min_mw).then_some(min_mw), (high < max_mw).then_some(max_mw));
        let count = self.stated_mw.len() - 1 - below.iter().chain(&above).count();
        let even = (0..count).map(|at| low + (high - low) * at as f64 / count as f64);
        let edges_mw: Vec<f64> = below.into_iter().chain(even).chain([high]).chain(above).collect();
        let slope = |ends: &[f64]| (self.cost.per_hour(ends[1]) - self.cost.per_hour(ends[0])) / (ends[1] - ends[0]);
        let is_convex = edges_mw.windows(2).map(slope).is_sorted_by(|a, b| a + 1e-7 < *b);
        if is_convex {
            self.edges_mw = edges_mw;
        }
        is_convex
    }

    /// The edges of the segments that hold or touch the outputs from `low` to `high`.
    fn edges_near(&self, low: f64, high: f64) -> &[f64] {
        let rounding = 1e-7 + 1e-12 * low.abs().max(high.abs());
        let first = self.edges_mw.partition_point(|&edge| edge < low - rounding).saturating_sub(1);
        let last = self.edges_mw.partition_point(|&edge| edge <= high + rounding).min(self.edges_mw.len() - 1);
        &self.edges_mw[first..=last]
    }

    fn chord_error(&self, ends: &[f64]) -> f64 {
        (self.cost.per_hour(ends[0]) + self.cost.per_hour(ends[1])) / 2.0
            - self.cost.per_hour((ends[0] + ends[1]) / 2.0)
    }
}

pub struct CostCurves<'a> {
    system: &'a System,
    curves: Vec<Curve<'a>>,
    peak_mw: f64,
}

impl<'a> CostCurves<'a> {
    pub fn new(system: &'a System) -> Self {
        let curve = |(at, generator): (usize, &'a crate::scenario::Generator)| {
            let Some((_, cost @ Cost::Polynomial(_))) = &generator.case else { return None };
            let ends = generator.segments.iter().scan(0.0, |mw, segment| {
                *mw += segment.max_mw;
                Some(*mw)
            });
            let stated_mw: Vec<f64> = [generator.min_mw].into_iter().chain(ends).collect();
            (generator.segments.len() >= FEWEST_SEGMENTS).then(|| Curve {
                generator: at,
                cost,
                edges_mw: stated_mw.clone(),
                stated_mw,
            })
        };
        Self { system, curves: system.generators.iter().enumerate().filter_map(curve).collect(), peak_mw: 0.0 }
    }

    /// Begins a sample, with each curve as stated unless its range is far past the sample's demand.
    pub fn begin(&mut self, conditions: &Conditions) {
        if self.curves.is_empty() {
            return;
        }
        let demand_mw = |step: usize| conditions.demand_mw.iter().map(|mw| mw[step]).sum::<f64>();
        self.peak_mw = (0..self.system.steps()).map(demand_mw).fold(0.0, f64::max);
        for curve in &mut self.curves {
            curve.edges_mw.clone_from(&curve.stated_mw);
            let (min_mw, max_mw) = (curve.stated_mw[0], curve.stated_mw[curve.stated_mw.len() - 1]);
            if self.peak_mw > 0.0 && max_mw - min_mw > OVERSIZED * self.peak_mw {
                let idle_mw = 0.0_f64.clamp(min_mw, max_mw);
                curve.recut((idle_mw - self.peak_mw).max(min_mw), (idle_mw + self.peak_mw).min(max_mw));
            }
        }
    }

    /// `conditions` with the curves as they are now, unless all are as stated.
    pub fn applied_to(&self, conditions: &Conditions) -> Option<Conditions> {
        let mut changed = None;
        for curve in self.curves.iter().filter(|curve| curve.is_recut()) {
            let points: Vec<(f64, f64)> = curve.edges_mw.iter().map(|&mw| (mw, curve.cost.per_hour(mw))).collect();
            changed.get_or_insert_with(|| conditions.clone()).set_cost_curve(curve.generator, &points);
        }
        changed
    }

    /// Cuts anew each curve that is too coarse where `schedule` ran its unit. Says whether there was any.
    pub fn refine(&mut self, conditions: &Conditions, schedule: &Schedule) -> bool {
        if self.curves.is_empty() {
            return false;
        }
        let (running_cost, mut has_changed) = (self.running_cost(conditions, schedule), false);
        for curve in &mut self.curves {
            let (min_mw, max_mw) = (curve.stated_mw[0], curve.stated_mw[curve.stated_mw.len() - 1]);
            let outputs = schedule.output_mw[curve.generator].iter().map(|mw| mw.clamp(min_mw, max_mw));
            let (low, high) = outputs.fold((max_mw, min_mw), |(low, high), mw| (low.min(mw), high.max(mw)));
            let near = curve.edges_near(low, high);
            let error = near.windows(2).map(|ends| curve.chord_error(ends)).fold(0.0, f64::max);
            // Where nothing costs anything to run, what this unit would ask for a hundredth of the peak sets the scale.
            let asked = (curve.cost.per_hour(low + 0.01 * self.peak_mw) - curve.cost.per_hour(low)).abs();
            let scale = if running_cost > 0.0 { running_cost } else { asked };
            let allowed = scale * if curve.is_recut() { FINE_ENOUGH } else { TOO_COARSE };
            let (low, high) = (near[0], near[near.len() - 1]);
            let widest = near.windows(2).map(|ends| ends[1] - ends[0]).fold(0.0, f64::max);
            let would_be_finer = (high - low) / (curve.edges_mw.len() - 3) as f64 <= 0.5 * widest;
            has_changed |= error > allowed && would_be_finer && curve.recut(low, high);
        }
        has_changed
    }

    /// The mean over the steps of what generators and purchases cost in an hour, whatever its sign.
    fn running_cost(&self, conditions: &Conditions, schedule: &Schedule) -> f64 {
        let (steps, mut total) = (self.system.steps(), 0.0);
        for (at, generator) in self.system.generators.iter().enumerate() {
            let per_hour = |(step, &mw): (usize, &f64)| match &generator.case {
                Some((_, cost)) if mw != 0.0 => cost.per_hour(mw).abs(),
                _ => (conditions.segment_cost[at][0].at(step) * mw).abs(),
            };
            total += schedule.output_mw[at].iter().enumerate().map(per_hour).sum::<f64>();
        }
        for (price, bought_mw) in conditions.buy_price.iter().zip(&schedule.buy_mw) {
            total += (0..steps).map(|step| (price.at(step) * bought_mw[step]).abs()).sum::<f64>();
        }
        total / steps as f64
    }
}
