//! Solves a part's linear programs: by the network simplex if the part is a flow, and else by HiGHS.

use crate::dispatch::Failure;
use crate::dispatch::highs::Highs;
use crate::dispatch::simplex::{NetworkSimplex, ROOT};
use crate::scenario::CampaignSettings;

pub enum Solver {
    Flow(NetworkSimplex),
    Lp { highs: Box<Highs>, is_loaded: bool },
}

impl Solver {
    /// Each column is a list of (row, coefficient).
    pub fn new<'a>(
        is_flow: bool,
        rows: usize,
        columns: impl Iterator<Item = &'a [(usize, f64)]>,
        settings: &CampaignSettings,
    ) -> Result<Self, Failure> {
        if !is_flow {
            return Ok(Self::Lp { highs: Box::new(Highs::of_balances(rows, columns, settings)?), is_loaded: false });
        }
        let end = |entries: &[(usize, f64)], sign: f64| {
            entries.iter().find(|entry| entry.1 == sign).map_or(ROOT, |&(row, _)| 1 + row as u32)
        };
        let arcs: Vec<(u32, u32)> = columns.map(|entries| (end(entries, -1.0), end(entries, 1.0))).collect();
        Ok(Self::Flow(NetworkSimplex::new(1 + rows, &arcs)))
    }

    /// The moves within `room` of least `cost`. A flow takes a gain under `tolerance` for none.
    ///
    /// They are found in multiples of `unit`, so the solvers' tolerances are shares of that.
    pub fn solve(&mut self, room: &[(f64, f64)], unit: f64, cost: &[f64], tolerance: f64) -> Result<Vec<f64>, Failure> {
        let room: Vec<(f64, f64)> = room.iter().map(|&(least, most)| (least / unit, most / unit)).collect();
        Ok(self.solve_scaled(&room, cost, tolerance)?.into_iter().map(|by| by * unit).collect())
    }

    fn solve_scaled(&mut self, room: &[(f64, f64)], cost: &[f64], tolerance: f64) -> Result<Vec<f64>, Failure> {
        match self {
            Self::Flow(simplex) => {
                simplex.restart(room.iter().copied());
                simplex.solve(cost, tolerance)?;
                Ok(simplex.flows().zip(room).map(|(flow, room)| room.0 + flow).collect())
            }
            Self::Lp { highs, is_loaded } => {
                let (lower, upper): (Vec<f64>, Vec<f64>) = room.iter().copied().unzip();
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
        match self {
            Self::Flow(simplex) => {
                let mut is_free = vec![false; simplex.flows().count()];
                simplex.free_arcs().for_each(|arc| is_free[arc.index] = true);
                is_free
            }
            Self::Lp { highs, .. } => highs.solution.reduced_costs.iter().map(|cost| cost.abs() <= tolerance).collect(),
        }
    }
}
