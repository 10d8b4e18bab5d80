//! One window's compact relaxation in the dual simplex: solved for profit, and then for each tie objective in turn.

use std::time::Instant;

use super::branch_limits::{BranchLimits, WindowLimits};
use super::compact::{Commitment, Compact, Outline};
use super::lp::{Lp, Solved};
use super::problem::Problem;
use super::sharing::{self, Method, Optima, Shortage};
use super::start::Start;
use super::task::{NOTHING, Task};
use super::{Failure, ties};

/// A pair may run the other way by this much, which is twice what the simplex allows any bound. Losses of 99% each way
/// would make much more of it show in the profit.
const LEAK_MW: f64 = 2e-9;

/// Each branch's limit is a dense row. With more than this in a step, the plain LP with its angles is the quicker.
const MOST_HELD: usize = 32;

/// What lasts from one window to the next. None of it can change a result.
pub struct Workshop<'a> {
    pub outline: Outline,
    /// Under `dc`.
    pub branches: Option<BranchLimits<'a>>,
    pub lp: Lp,
}

/// Narrower bounds on a column of the compact problem.
#[derive(Clone, Copy, PartialEq)]
pub struct Narrowing {
    pub column: usize,
    pub lower: f64,
    pub upper: f64,
}

impl Narrowing {
    /// A status at or above the next whole number from `on`, and then at or below the one before.
    pub fn either_side(column: usize, on: f64) -> [Self; 2] {
        [(on.ceil(), f64::INFINITY), (f64::NEG_INFINITY, on.floor())].map(|(lower, upper)| Self {
            column,
            lower,
            upper,
        })
    }

    /// Closes the side of a pair that `x` uses less, and then the other.
    pub fn either_way([first, second]: [usize; 2], x: &[f64]) -> [Self; 2] {
        let closed = if x[first] >= x[second] { [second, first] } else { [first, second] };
        closed.map(|column| Self { column, lower: f64::NEG_INFINITY, upper: 0.0 })
    }

    /// Closes the side of a pair that `guide` does not use, or if it uses neither, the side that `x` uses less.
    pub fn following(pair: [usize; 2], guide: &[f64], x: &[f64]) -> Self {
        Self::either_way(pair, if guide[pair[0]].max(guide[pair[1]]) > NOTHING { guide } else { x })[0]
    }
}

pub struct Relaxed<'a> {
    pub task: Task<'a>,
    pub compact: Compact,
    pub lp: &'a mut Lp,
    pub deadline: Option<Instant>,
    branches: Option<WindowLimits<'a>>,
    narrowed: Vec<Narrowing>,
}

impl<'a> Relaxed<'a> {
    pub fn new(
        task: Task<'a>,
        workshop: &'a mut Workshop,
        commitment: Commitment,
        start: Option<&Start>,
        deadline: Option<Instant>,
    ) -> Result<Self, Failure> {
        let (compact, problem) = Compact::new(task, &workshop.outline, commitment)?;
        let start = start.map(|start| start.for_problem(&compact, &problem));
        workshop.lp.load(problem, start, deadline)?;
        let (lp, branches) = (&mut workshop.lp, workshop.branches.as_mut().map(|own| own.of_window(task)).transpose()?);
        Ok(Self { task, compact, lp, deadline, branches, narrowed: Vec::new() })
    }

    /// In place of any before. Says whether each column is left any room.
    pub fn narrow_to(&mut self, narrowings: &[Narrowing]) -> bool {
        let shared = self.narrowed.iter().zip(narrowings).take_while(|(before, now)| before == now).count();
        // An earlier narrowing of the same column is lost when a later one is undone, so then all are made again.
        let first_new = if shared == self.narrowed.len() { shared } else { 0 };
        for Narrowing { column, .. } in self.narrowed.drain(first_new..) {
            let Problem { lower, upper, .. } = self.lp.problem();
            self.lp.set_bounds(column, lower[column], upper[column]);
        }
        for &narrowing in &narrowings[first_new..] {
            let (lower, upper) = self.lp.bounds(narrowing.column);
            let (lower, upper) = (lower.max(narrowing.lower), upper.min(narrowing.upper));
            if lower > upper + NOTHING {
                return false;
            }
            self.lp.set_bounds(narrowing.column, lower.min(upper), upper);
            self.narrowed.push(narrowing);
        }
        true
    }

    /// Holds each load at its demand.
    pub fn serving_all(&self) -> Vec<Narrowing> {
        let served = self.task.layout.served().flat_map(|block| self.task.program.columns.of(block));
        let demand_mw = &self.lp.problem().upper;
        let in_full = |column: usize| Narrowing { column, lower: demand_mw[column], upper: f64::INFINITY };
        served.filter_map(|column| self.compact.place(column)).map(in_full).collect()
    }

    /// For profit alone.
    pub fn solve(&mut self, cutoff: f64) -> Result<Solved, Failure> {
        loop {
            let solved = self.lp.solve(cutoff)?;
            if solved != Solved::Optimal || self.branches.is_none() {
                return Ok(solved);
            }
            match self.hold_branches(&self.compact.expand(self.lp.x())) {
                Ok(true) => {}
                Ok(false) => return Ok(solved),
                Err(Failure::Infeasible) => return Ok(Solved::Infeasible),
                Err(failure) => return Err(failure),
            }
        }
    }

    /// After a solve: about how much one more narrowing would raise the cost.
    pub fn probe(&mut self, narrowing: Narrowing, most_pivots: usize) -> f64 {
        let (lower, upper) = self.lp.bounds(narrowing.column);
        let bounds = (lower.max(narrowing.lower), upper.min(narrowing.upper));
        if bounds.0 > bounds.1 { f64::INFINITY } else { self.lp.probe(narrowing.column, bounds, most_pivots) }
    }

    /// Adds the limits of the branches that a point of the window overloads. Says whether there were any.
    pub fn hold_branches(&mut self, x: &[f64]) -> Result<bool, Failure> {
        let Some(branches) = &mut self.branches else { return Ok(false) };
        let broken = branches.broken(self.task.program, x);
        if broken.len() == 0 {
            return Ok(false);
        }
        let has_binaries = self.task.layout.has_commitment() || !self.task.layout.pairs.is_empty();
        if !has_binaries && branches.held.len() > MOST_HELD * self.task.program.steps() {
            return Err(Failure::Solver);
        }
        let Problem { lower, upper, .. } = self.lp.problem();
        self.lp.add_rows(&self.compact.restate(&broken, lower, upper)?);
        Ok(true)
    }

    /// After a solve: the optimum that the first `aims` of the tie rule choose, over the compact problem's columns.
    /// With all the aims and no status open, a shortage is shared too.
    pub fn break_ties(&mut self, aims: usize) -> Result<Vec<f64>, Failure> {
        loop {
            let (task, compact) = (self.task, &self.compact);
            let x = self.lp.aside(|lp| follow_aims(task, compact, lp, aims))?;
            if self.branches.is_none() || !self.hold_branches(&self.compact.expand(&x))? {
                return Ok(x);
            }
            // The optimum in hand breaks no limit, so it is one still.
            if self.solve(f64::INFINITY)? != Solved::Optimal {
                return Err(Failure::Solver);
            }
        }
    }

    /// The pairs that `x` runs both ways at once.
    pub fn clashes<'b>(&'b self, x: &'b [f64]) -> impl Iterator<Item = [usize; 2]> + 'b {
        self.compact.pairs.iter().copied().filter(|&[first, second]| x[first].min(x[second]) > LEAK_MW)
    }

    /// The statuses that `x` leaves between whole numbers.
    pub fn fractions<'b>(&'b self, x: &'b [f64]) -> impl Iterator<Item = usize> + 'b {
        self.compact.statuses.iter().copied().filter(|&status| (x[status] - (x[status] + 0.5).floor()).abs() > 1e-9)
    }

    /// Whether `x` satisfies every binary.
    pub fn is_whole(&self, x: &[f64]) -> bool {
        self.fractions(x).next().is_none() && self.clashes(x).next().is_none()
    }
}

fn follow_aims(task: Task, compact: &Compact, lp: &mut Lp, aims: usize) -> Result<Vec<f64>, Failure> {
    let (mut has_ties, mut shortage) = (lp.keep_to_optima(), None);
    let shares = aims == task.ties.len() && compact.statuses.is_empty() && sharing::applies(task.system);
    for (objective, cost) in task.ties[..aims].iter().enumerate() {
        if !has_ties {
            break;
        }
        if objective == ties::SERVICE + 1 && shares && may_move_shortage(task, compact, lp) {
            shortage = Some(Shortage::new(task, optima(compact, lp), &compact.expand(lp.x())));
        }
        let cost = compact.costs(cost);
        if (0..cost.len()).any(|column| cost[column] != 0.0 && lp.bounds(column).0 < lp.bounds(column).1) {
            lp.set_costs(&cost);
            if lp.solve(f64::INFINITY)? != Solved::Optimal {
                return Err(Failure::Solver);
            }
            has_ties = lp.keep_to_optima();
        }
    }
    let mut x = lp.x().to_vec();
    if let Some(shortage) = shortage {
        let before = compact.expand(&x);
        let mut after = before.clone();
        shortage.share(&mut after)?;
        let moves = compact.pick(&after).into_iter().zip(compact.pick(&before));
        x.iter_mut().zip(moves).for_each(|(x, (after, before))| *x += after - before);
    }
    Ok(x)
}

/// Whether, in any step, a load that goes short and another are both still free to move.
fn may_move_shortage(task: Task, compact: &Compact, lp: &Lp) -> bool {
    (0..task.program.steps()).any(|offset| {
        let served = task.layout.served().filter_map(|block| compact.place(task.program.columns.at(block, offset)));
        let free: Vec<usize> = served.filter(|&at| lp.bounds(at).0 < lp.bounds(at).1).collect();
        free.len() > 1 && free.iter().any(|&at| lp.x()[at] < lp.bounds(at).1 - 1e-9)
    })
}

/// The optima of the objectives so far.
fn optima(compact: &Compact, lp: &Lp) -> Optima {
    let mut optima = Optima::new(Method::Lp, lp.problem().rows.len());
    for (variable, (room, entries)) in lp.variables().enumerate() {
        let source = compact.column(variable).map(|column| (column, 1.0));
        optima.add(source, room, entries.iter().map(|&(row, value)| (row as usize, value)));
    }
    optima
}
