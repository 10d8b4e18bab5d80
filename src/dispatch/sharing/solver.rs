//! Solves a part's linear programs: by the network simplex if the part is a lossless flow, and else as an LP.

use crate::dispatch::Failure;
use crate::dispatch::highs::Highs;
use crate::dispatch::lp::{Lp, Solved};
use crate::dispatch::network_simplex::{End, NetworkSimplex, Segment};
use crate::dispatch::problem::{Problem, Rows};
use crate::dispatch::sparse::Lists;
use crate::scenario::CampaignSettings;

/// A path shares a shortage with its own solver, so the reference leans on none of the others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Flow,
    Lp,
    Highs,
}

pub enum Solver {
    Flow {
        simplex: Box<NetworkSimplex>,
        columns: usize,
    },
    /// The rows wait here for the first solve.
    Lp {
        lp: Box<Lp>,
        rows: Option<Rows>,
    },
    Highs {
        highs: Box<Highs>,
        is_loaded: bool,
    },
}

impl Solver {
    /// Each column is a list of (row, coefficient), and each row must sum to 0.
    pub fn new<'a>(
        method: Method,
        rows: usize,
        columns: impl Iterator<Item = &'a [(usize, f64)]>,
        settings: &CampaignSettings,
    ) -> Result<Self, Failure> {
        Ok(match method {
            Method::Flow => {
                let end = |entry: Option<&(usize, f64)>| {
                    entry.map_or(End::OUTSIDE, |&(row, gain)| End { node: 1 + row as u32, gain })
                };
                let arcs = columns.map(|entries| [end(entries.first()), end(entries.get(1))]);
                Self::Flow { simplex: Box::new(NetworkSimplex::new(1 + rows, arcs)), columns: 0 }
            }
            Method::Lp => {
                let (mut by_column, mut terms) = (Lists::default(), Lists::default());
                columns.for_each(|entries| by_column.push(entries.iter().map(|&(row, value)| (row as u32, value))));
                terms.transpose(&by_column, rows);
                Self::Lp { lp: Box::default(), rows: Some(Rows { terms, limits: vec![(0.0, 0.0); rows] }) }
            }
            Method::Highs => {
                Self::Highs { highs: Box::new(Highs::of_balances(rows, columns, settings)?), is_loaded: false }
            }
        })
    }

    /// The moves within `room` of least `cost`. A flow takes a gain under `tolerance` for none.
    ///
    /// They are found in multiples of `unit`, so the solvers' tolerances are shares of that.
    pub fn solve(&mut self, room: &[(f64, f64)], unit: f64, cost: &[f64], tolerance: f64) -> Result<Vec<f64>, Failure> {
        let (lower, upper) = room.iter().map(|&(least, most)| (least / unit, most / unit)).unzip();
        Ok(self.solve_scaled(lower, upper, cost, tolerance)?.into_iter().map(|by| by * unit).collect())
    }

    fn solve_scaled(
        &mut self,
        lower: Vec<f64>,
        upper: Vec<f64>,
        cost: &[f64],
        tolerance: f64,
    ) -> Result<Vec<f64>, Failure> {
        match self {
            Self::Flow { simplex, columns } => {
                simplex.clear();
                for (at, &cost) in cost.iter().enumerate() {
                    simplex.state_lone_arc(0.0, Segment::new(at as u32, lower[at], upper[at], cost));
                }
                simplex.solve(tolerance)?;
                let mut moves = lower;
                *columns = moves.len();
                simplex.read(|arc, _, flow| moves[arc] = flow).map(|()| moves)
            }
            Self::Lp { lp, rows } => {
                if let Some(rows) = rows.take() {
                    lp.load(Problem { lower, upper, cost: cost.to_vec(), offset: 0.0, rows }, None, None)?;
                } else {
                    (0..cost.len()).for_each(|column| lp.set_bounds(column, lower[column], upper[column]));
                    lp.set_costs(cost);
                }
                if lp.solve(f64::INFINITY)? == Solved::Optimal { Ok(lp.x().to_vec()) } else { Err(Failure::Solver) }
            }
            Self::Highs { highs, is_loaded } => {
                if std::mem::replace(is_loaded, true) {
                    highs.set_bounds(&lower, &upper)?;
                    highs.set_costs(cost)?;
                } else {
                    highs.load(&lower, &upper, cost, 0.0, None)?;
                    highs.set_option("presolve", "off");
                    // Its own changes to the costs would be larger than the differences between them.
                    highs.set_option("dual_simplex_cost_perturbation_multiplier", 0.0);
                }
                // Where large costs nearly cancel, HiGHS can find the optimum and then doubt it, until it starts there.
                match highs.run() {
                    Err(Failure::Solver) => highs.run()?,
                    outcome => outcome?,
                }
                Ok(highs.solution.x.clone())
            }
        }
    }

    /// After a solve: for each column, whether it can move at no cost.
    pub fn still_free(&self, tolerance: f64) -> Vec<bool> {
        let reduced_costs = match self {
            Self::Flow { simplex, columns } => {
                let mut is_free = vec![false; *columns];
                simplex.free_segments().for_each(|free| is_free[free.segment.column as usize] = true);
                return is_free;
            }
            Self::Lp { lp, .. } => lp.reduced_costs(),
            Self::Highs { highs, .. } => &highs.solution.reduced_costs,
        };
        reduced_costs.iter().map(|cost| cost.abs() <= tolerance).collect()
    }
}
