//! One window of one sample, as a solver path is given it.

use super::layout::{Layout, Pair};
use super::program::Program;
use super::ties::Ties;
use crate::scenario::System;

/// A power below this, in MW, is nothing; so is this much of a binary.
pub const NOTHING: f64 = 1e-7;

/// `values · x[columns] ≤ upper`, beside the stated constraints.
#[derive(Clone)]
pub struct Cut {
    pub columns: Vec<i32>,
    pub values: Vec<f64>,
    pub upper: f64,
}

/// One window of one sample.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub system: &'a System,
    pub layout: &'a Layout<'a>,
    pub program: &'a Program,
    pub ties: &'a Ties,
    pub cuts: &'a [Cut],
}

impl Task<'_> {
    /// The pairs that `x` runs both ways at once.
    pub fn clashes<'b>(&'b self, x: &'b [f64]) -> impl Iterator<Item = Pair> + 'b {
        self.layout.pair_columns(self.program.columns).filter(|pair| x[pair.first].min(x[pair.second]) > NOTHING)
    }

    pub fn is_committed(&self, x: &[f64]) -> bool {
        self.layout.commitment(self.program.columns).all(|column| (x[column] - x[column].round()).abs() <= 1e-9)
            && self.output_while_off(x) <= NOTHING
    }

    /// The most power that `x` takes from a unit whose status rounds to 0.
    pub fn output_while_off(&self, x: &[f64]) -> f64 {
        let off = self.layout.committed_pieces(self.program.columns).filter(|&(_, on)| x[on] < 0.5);
        off.map(|(piece, _)| x[piece].abs()).fold(0.0, f64::max)
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
