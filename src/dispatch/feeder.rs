//! `distflow`: a feeder's limits enter the MILP once they are broken, and are linearised afresh in each round.

use std::ops::Range;

use super::layout::Layout;
use super::problem::Rows;
use super::program::Program;
use super::schedule::Schedule;
use super::task::dot;
use super::ties::{OUTPUT, Ties};
use crate::model::Role;
use crate::sample::Conditions;

const MOST_ROUNDS: u32 = 14;
/// Linearised far from where it would be met, a limit can look impossible and not be. It is tried for this many rounds.
const HOPEFUL_ROUNDS: u32 = 3;
/// The rounds end when the cost of holding the limits changes by less than this share.
const SETTLED: f64 = 2e-3;
const ROUNDING: f64 = 1e-9;

/// Σ per_mw × ΔP + per_mvar × ΔQ ≤ room, over the changes to each bus's injection in one step.
pub struct NetworkLimit {
    pub step: usize,
    pub per_mw: Vec<f64>,
    pub per_mvar: Vec<f64>,
    pub room: f64,
    pub is_broken: bool,
    /// Whether it stays true away from where it was made, as a tangent to a rating's circle does.
    pub is_lasting: bool,
    /// Whether its step has no power-flow solution, which is worse than any number of broken limits.
    pub is_collapsed: bool,
}

/// What `distflow` needs from the grid stage, which comes after this one.
pub trait NetworkLimits {
    /// Every limit that a schedule has broken in `steps` since round 0, linearised about `schedule`.
    fn linearise(
        &mut self,
        conditions: &Conditions,
        schedule: &Schedule,
        steps: Range<usize>,
        round: u32,
    ) -> Vec<NetworkLimit>;
}

/// A dispatch, and the cuts that it was solved under.
type Solved = (Vec<f64>, Rows);

#[derive(Default)]
pub struct Rounds {
    /// Each round's cost without penalties, and its tie objective for output, which shows curtailment that is free.
    /// The first are those of ignoring the network.
    costs: Vec<[f64; 2]>,
    lasting: Rows,
    /// The fewest limits broken, the least costs with those, and that dispatch.
    best: Option<(usize, [f64; 2], Solved)>,
}

impl Rounds {
    pub fn count(&self) -> u32 {
        self.costs.len() as u32
    }

    /// Where the limits cannot all be met, the checks count those that this dispatch still breaks.
    pub fn into_best(self) -> Option<Solved> {
        self.best.map(|(_, _, best)| best)
    }

    /// Takes in a dispatch with its limits, and gives the cuts for another round, if one is needed.
    pub fn next(
        &mut self,
        layout: &Layout,
        program: &Program,
        ties: &Ties,
        solved: Solved,
        limits: &[NetworkLimit],
    ) -> Option<Rows> {
        let round = self.count();
        let excess = layout.blocks.indices().find(|&block| layout.role(block) == Some(Role::LimitExcess))?;
        let mut x = solved.0.clone();
        x[program.columns.of(excess)].fill(0.0);
        let (cost, broken) = (
            [&program.cost, &ties[OUTPUT]].map(|cost| dot(cost, &x)),
            limits
                .iter()
                .filter(|limit| limit.is_broken)
                .map(|limit| if limit.is_collapsed { 1 << 20 } else { 1 })
                .sum(),
        );
        let (mut cuts, mut is_met) = (self.lasting.clone(), true);
        for limit in limits {
            let Cut { mut terms, most, least } = cut(layout, program, limit, &x);
            // One that no dispatch could meet must not have load shed for it in vain.
            let is_possible = least <= most;
            if terms.is_empty() || (!is_possible && round >= HOPEFUL_ROUNDS) {
                continue;
            }
            is_met &= !limit.is_broken;
            terms.push((program.columns.at(excess, limit.step - program.window.start), -1.0));
            if limit.is_lasting && limit.is_broken && is_possible && round > 0 {
                self.lasting.at_most(terms.iter().copied(), most);
            }
            cuts.at_most(terms, most.max(least));
        }
        let is_better = |&(fewest, least, _): &(usize, [f64; 2], _)| {
            let deciding = usize::from((cost[0] - least[0]).abs() <= ROUNDING * cost[0].abs());
            (broken, cost[deciding]) < (fewest, least[deciding])
        };
        if self.best.as_ref().is_none_or(is_better) {
            self.best = Some((broken, cost, solved));
        }
        let (first, last) = (*self.costs.first().unwrap_or(&cost), *self.costs.last().unwrap_or(&cost));
        self.costs.push(cost);
        let is_settled = (0..2).all(|at| {
            (cost[at] - last[at]).abs() <= SETTLED * (cost[at] - first[at]).abs() + ROUNDING * cost[at].abs()
        });
        (!(is_met && is_settled) && round < MOST_ROUNDS).then_some(cuts)
    }
}

/// A limit over the window's columns: Σ terms ≤ `most`.
struct Cut {
    terms: Vec<(usize, f64)>,
    most: f64,
    /// The least that the terms can add up to.
    least: f64,
}

fn cut(layout: &Layout, program: &Program, limit: &NetworkLimit, x: &[f64]) -> Cut {
    let mut cut = Cut { terms: Vec::new(), most: limit.room, least: 0.0 };
    // Output is rejected only when it has nowhere to go, never to meet a limit.
    for block in layout.blocks.indices().filter(|&block| layout.role(block) != Some(Role::Rejection)) {
        let column = program.columns.at(block, limit.step - program.window.start);
        let on_grid = layout.injections(block).iter().filter(|term| term.bus < limit.per_mw.len());
        let value: f64 =
            on_grid.map(|term| term.mw * limit.per_mw[term.bus] + term.mvar * limit.per_mvar[term.bus]).sum();
        if value.abs() > 1e-6 {
            cut.terms.push((column, value));
            cut.most += value * x[column];
            cut.least += (value * program.lower[column]).min(value * program.upper[column]);
        }
    }
    cut
}
