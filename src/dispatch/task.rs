//! One window of one sample, as a solver path is given it.

use super::layout::{Layout, Pair};
use super::path::Effort;
use super::problem::Rows;
use super::program::{Program, WindowInputs};
use super::schedule::Schedule;
use super::ties::Ties;
use crate::sample::Conditions;
use crate::scenario::System;

/// A power below this, in MW, is nothing; so is this much of a binary.
pub const NOTHING: f64 = 1e-7;

/// One window of one sample.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub system: &'a System,
    pub conditions: &'a Conditions,
    /// Holds the steps before the window.
    pub past: &'a Schedule,
    pub layout: &'a Layout<'a>,
    pub program: &'a Program,
    pub ties: &'a Ties,
    /// A feeder's limits, beside the model's own rows.
    pub cuts: &'a Rows,
}

/// A window's dispatch.
pub struct Answer {
    pub x: Vec<f64>,
    pub effort: Effort,
}

impl<'a> Task<'a> {
    pub fn inputs(&self) -> WindowInputs<'a> {
        WindowInputs { system: self.system, conditions: self.conditions, schedule: self.past }
    }

    /// Whether it has so few committed units times steps that the tie rule is sought across their schedules.
    pub fn is_small(&self) -> bool {
        self.layout.statuses.len() * self.program.steps() <= 200
    }

    /// The pairs that `x` runs both ways at once.
    pub fn clashes<'b>(&'b self, x: &'b [f64]) -> impl Iterator<Item = Pair> + 'b {
        self.layout.pair_columns(self.program.columns).filter(|pair| x[pair.first].min(x[pair.second]) > NOTHING)
    }

    /// The most power that `x` takes from a unit whose status rounds to 0.
    pub fn output_while_off(&self, x: &[f64]) -> f64 {
        let off = self.layout.committed_pieces(self.program.columns).filter(|&(_, on)| x[on] < 0.5);
        off.map(|(piece, _)| x[piece].abs()).fold(0.0, f64::max)
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    crate::simd::sum_products(&a[..length], &b[..length])
}

/// How far rounding alone can move an objective's value.
pub fn rounding(cost: &[f64], x: &[f64]) -> f64 {
    1e-7 + 1e-11 * cost.iter().zip(x).map(|(cost, x)| (cost * x).abs()).sum::<f64>()
}
