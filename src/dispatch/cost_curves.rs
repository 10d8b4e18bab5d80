//! Cuts a curved cost anew, over the outputs that a sample uses.
//!
//! A case's `Pmax` is often a placeholder, such as 9999 or `Inf`. Equal chords up to it are then so long that the first
//! one's slope says nothing of the unit's real cost. So such a unit is priced by tangents instead, and the sample is
//! solved again until they lie close around the unit's outputs.

mod tangents;

use self::tangents::{Tangents, marginal_cost};
use super::Schedule;
use crate::formats::matpower::Cost;
use crate::model::{CurveId, Model, Piece, Role, VariableId};
use crate::sample::{Conditions, Pieces};
use crate::scenario::System;

/// A curve that takes fewer chords than this is so straight that none can mislead.
const FEWEST_SEGMENTS: usize = 8;
/// Tangents are used from the start if the unit's range is this many times the sample's peak demand, or if its marginal
/// cost gets so steep that the solver would lose sight of the ordinary ones.
const OVERSIZED: f64 = 8.0;
const STEEPEST: f64 = 1e6;
/// As shares of the sample's hourly running cost: the error that ends the use of chords, and the one allowed tangents.
const TOO_COARSE: f64 = 1e-3;
const FINE_ENOUGH: f64 = 1e-5;
pub const MOST_ROUNDS: usize = 40;

struct Curve<'a> {
    output: VariableId,
    id: CurveId,
    cost: &'a Cost,
    coefficients: &'a [f64],
    /// The outputs at which its chords meet, from `Pmin` to `Pmax`.
    edges_mw: Vec<f64>,
    /// In place of the chords, for this sample.
    tangents: Option<Tangents<'a>>,
}

impl<'a> Curve<'a> {
    fn of(model: &'a Model, output: VariableId) -> Option<Self> {
        let id = model.variables[output].curve?;
        let curve = &model.curves[id];
        let Some(cost @ Cost::Polynomial(coefficients)) = &curve.exact else { return None };
        let ends = curve.pieces.iter().scan(0.0, |mw, piece| {
            *mw += piece.max_mw;
            Some(*mw)
        });
        let edges_mw = [curve.min_mw].into_iter().chain(ends).collect();
        (curve.pieces.len() >= FEWEST_SEGMENTS).then_some(Self {
            output,
            id,
            cost,
            coefficients,
            edges_mw,
            tangents: None,
        })
    }

    fn range(&self) -> (f64, f64) {
        (self.edges_mw[0], self.edges_mw[self.edges_mw.len() - 1])
    }

    fn is_too_steep(&self, (low, high): (f64, f64)) -> bool {
        [low, high].iter().any(|&mw| marginal_cost(self.coefficients, mw).abs() > STEEPEST)
    }

    /// Spreads tangents over the outputs that are within `reach_mw` of idling, or less if the curve is too steep there.
    fn use_tangents(&mut self, reach_mw: f64) {
        let (min_mw, max_mw) = self.range();
        let idle_mw = 0.0_f64.clamp(min_mw, max_mw);
        let spread = |halvings: i32| {
            let reach_mw = reach_mw * 0.5_f64.powi(halvings);
            ((idle_mw - reach_mw).max(min_mw), (idle_mw + reach_mw).min(max_mw))
        };
        let gentle = (0..30).map(spread).find(|&spread| !self.is_too_steep(spread)).unwrap_or(spread(0));
        self.tangents = Some(Tangents::new(self.coefficients, self.range(), gentle, self.edges_mw.len() - 1));
    }

    /// The most by which a chord that holds or touches any of `outputs` overstates the cost of an hour.
    fn chord_error(&self, outputs: &[f64]) -> f64 {
        let (min_mw, max_mw) = self.range();
        let within = outputs.iter().map(|mw| mw.clamp(min_mw, max_mw));
        let (low, high) = within.fold((max_mw, min_mw), |(low, high), mw| (low.min(mw), high.max(mw)));
        let near = self.edges_mw.windows(2).filter(|ends| ends[0] <= high + 1e-6 && ends[1] >= low - 1e-6);
        let cost = |mw| self.cost.per_hour(mw);
        near.map(|ends| (cost(ends[0]) + cost(ends[1])) / 2.0 - cost((ends[0] + ends[1]) / 2.0)).fold(0.0, f64::max)
    }
}

pub struct CostCurves<'a> {
    system: &'a System,
    curves: Vec<Curve<'a>>,
    /// The sample's highest demand, or 1 MW if it has none.
    peak_mw: f64,
}

impl<'a> CostCurves<'a> {
    pub fn new(system: &'a System) -> Self {
        let curves = system.model.variables.indices().filter_map(|output| Curve::of(&system.model, output));
        Self { system, curves: curves.collect(), peak_mw: 0.0 }
    }

    /// Begins a sample.
    pub fn begin(&mut self, conditions: &Conditions) {
        if self.curves.is_empty() {
            return;
        }
        let mut demand_mw = vec![0.0; self.system.steps()];
        for load in &self.system.model.loads {
            demand_mw.iter_mut().zip(conditions.profiles[load.demand_mw].iter()).for_each(|(sum, mw)| *sum += mw);
        }
        let peak_mw = demand_mw.into_iter().fold(0.0, f64::max);
        self.peak_mw = if peak_mw > 0.0 { peak_mw } else { 1.0 };
        for curve in &mut self.curves {
            let (min_mw, max_mw) = curve.range();
            curve.tangents = None;
            if max_mw - min_mw > OVERSIZED * self.peak_mw || curve.is_too_steep(curve.range()) {
                curve.use_tangents(self.peak_mw);
            }
        }
    }

    /// `conditions` with the tangents in place of the chords, if any curve has them.
    pub fn applied_to(&self, conditions: &Conditions) -> Option<Conditions> {
        let mut changed = None;
        for curve in &self.curves {
            if let Some((segments, no_load_cost)) = curve.tangents.as_ref().map(Tangents::segments) {
                let pieces = segments.into_iter().map(|(max_mw, cost)| Piece { max_mw, cost }).collect();
                changed.get_or_insert_with(|| conditions.clone()).curves[curve.id] = Pieces { pieces, no_load_cost };
            }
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
            let output_mw = &schedule.values[curve.output];
            if let Some(tangents) = &mut curve.tangents {
                let running = self.system.model.curves[curve.id].running;
                let on = (0..output_mw.len()).filter(|&step| schedule.units_on(running, conditions, step) > 0.0);
                let outputs: Vec<f64> = on.map(|step| output_mw[step]).collect();
                let shortfall = outputs.iter().map(|&mw| tangents.shortfall(mw)).sum::<f64>() / output_mw.len() as f64;
                has_changed |= shortfall > 1e-9 + FINE_ENOUGH * running_cost && tangents.gather(&outputs);
            } else if curve.chord_error(output_mw) > TOO_COARSE * running_cost {
                curve.use_tangents(self.peak_mw);
                has_changed = true;
            }
        }
        has_changed
    }

    /// The mean over the steps of what generators and purchases cost in an hour, whatever its sign.
    fn running_cost(&self, conditions: &Conditions, schedule: &Schedule) -> f64 {
        let (model, steps, mut total) = (&self.system.model, self.system.steps(), 0.0);
        for (id, variable) in model.variables.iter_enumerated() {
            if variable.curve.is_some() || variable.role == Role::Purchase {
                let exact = model.curve_of(id).and_then(|curve| curve.exact.as_ref());
                let per_hour = |(step, &mw): (usize, &f64)| match exact {
                    Some(cost) if mw != 0.0 => cost.per_hour(mw).abs(),
                    _ => (conditions.cost(model, id, step) * mw).abs(),
                };
                total += schedule.values[id].iter().enumerate().map(per_hour).sum::<f64>();
            }
        }
        total / steps as f64
    }
}
