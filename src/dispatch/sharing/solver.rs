//! Solves a part's linear programs: by the network simplex if the part is a flow, and else by HiGHS.

use crate::dispatch::Failure;
use crate::dispatch::highs::Highs;
use crate::dispatch::network_simplex::{End, NetworkSimplex, Segment};
use crate::scenario::CampaignSettings;

pub enum Solver {
    Flow { simplex: Box<NetworkSimplex>, columns: usize },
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
        let end = |entry: Option<&(usize, f64)>| entry.map_or(End::OUTSIDE, |&(row, gain)| End { node: 1 + row as u32, gain });
        let arcs = columns.map(|entries| [end(entries.first()), end(entries.get(1))]);
        Ok(Self::Flow { simplex: Box::new(NetworkSimplex::new(1 + rows, arcs)), columns: 0 })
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
            Self::Flow { simplex, columns } => {
                simplex.clear();
                for ((column, &(least, most)), &cost) in (0..).zip(room).zip(cost) {
                    simplex.state_lone_arc(0.0, Segment { least, most, cost, column, is_reversed: false, weighed_by: 0 });
                }
                simplex.solve(tolerance)?;
                let mut moves: Vec<f64> = room.iter().map(|room| room.0).collect();
                *columns = moves.len();
                simplex.read(|segment, flow| moves[segment.column as usize] = flow).map(|()| moves)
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
            Self::Flow { simplex, columns } => {
                let mut is_free = vec![false; *columns];
                simplex.free_segments().for_each(|free| is_free[free.segment.column as usize] = true);
                is_free
            }
            Self::Lp { highs, .. } => highs.solution.reduced_costs.iter().map(|cost| cost.abs() <= tolerance).collect(),
        }
    }
}
