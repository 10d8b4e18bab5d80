//! The plain MILP in HiGHS, with every binary from the start. It is the reference that checks all other paths, and it
//! takes any window for which they have no answer that they can prove.

mod relaxation;

use self::relaxation::Relaxation;
use super::highs::Highs;
use super::layout::Pair;
use super::path::Effort;
use super::problem::Problem;
use super::task::{Answer, NOTHING, Task, dot, rounding};
use super::{Failure, SolverPath, rows, sharing, ties};
use crate::model::Role;

/// A tie between commitments is searched for this many nodes. Past that, the best found stands.
const TIE_NODES: i32 = 200;
/// Up to this many binaries, every aim of the tie rule is sought across directions.
const TIE_DIRECTIONS: usize = 48;
/// A last resort in place of HiGHS's 1e-6, for a model in which a binary that is nearly 0 lets much power through.
const STRICT_TOLERANCE: f64 = 1e-9;
/// The most power, in MW, that HiGHS's tolerances alone can leave where a binary forbids it.
const LEAK_MW: f64 = 1e-5;

struct Search<'a> {
    task: Task<'a>,
    lp: &'a mut Relaxation,
    /// 1 for each column that must be whole.
    integer: Vec<i32>,
    /// A second try, with a tighter tolerance and no presolve.
    is_strict: bool,
}

/// `big_ms` has the power that a binary allows each column. `path` is what the answer is counted as.
pub fn solve(task: Task, big_ms: &[f64], path: SolverPath) -> Result<Answer, Failure> {
    let (mut rows, _) = rows::as_stated(task, big_ms);
    rows.extend(task.cuts);
    let problem = Problem { cost: task.program.cost.clone(), rows, ..Problem::default() };
    let mut lp = Relaxation::new(Highs::new(&problem, &task.system.settings)?);
    let profit_gap = match Search::new(task, &mut lp, false).run() {
        Err(Failure::Solver) => Search::new(task, &mut lp, true).run(),
        outcome => outcome,
    }?;
    Ok(Answer { x: lp.highs.solution.x, effort: Effort { profit_gap, ..Effort::on(path) } })
}

impl<'a> Search<'a> {
    fn new(task: Task<'a>, lp: &'a mut Relaxation, is_strict: bool) -> Self {
        let mut integer = vec![0; task.program.cost.len()];
        task.layout.commitment(task.program.columns).for_each(|column| integer[column] = 1);
        task.layout.pair_columns(task.program.columns).for_each(|pair| integer[pair.binary] = 1);
        Self { task, lp, integer, is_strict }
    }

    /// Leaves the dispatch in `lp`, and gives its gap.
    fn run(&mut self) -> Result<f64, Failure> {
        let program = self.task.program;
        if !self.integer.contains(&1) {
            self.lp.load(self.task)?;
            return self.lp.solve(self.task).map(|_| 0.0);
        }
        let best = self.branch(&program.cost, program.offset, &[], None)?;
        let bound = self.lp.highs.dual_bound();
        self.settle(best)?;
        let gap = dot(&program.cost, self.lp.x()) + program.offset - bound;
        Ok(if gap > 1e3 * program.rounding(self.lp.x()) { gap } else { 0.0 })
    }

    /// Fails unless the LP's solution, whose binaries are exactly 0 or 1, earns what the search claimed for `best`.
    /// Less means that a binary leaked. More, by over the gap, means that the search cut off the optimum.
    fn check_claim(&self, best: &[f64]) -> Result<(), Failure> {
        let program = self.task.program;
        let claimed = dot(&program.cost, best);
        let allowed =
            self.task.system.settings.mip_gap * (claimed + program.offset).abs() + 1e3 * rounding(&program.cost, best);
        if (dot(&program.cost, self.lp.x()) - claimed).abs() <= allowed { Ok(()) } else { Err(Failure::Solver) }
    }

    /// Minimises `cost`, keeping each earlier objective within its bound.
    fn branch(
        &mut self,
        cost: &[f64],
        offset: f64,
        earlier: &[(&[f64], f64)],
        mut incumbent: Option<Vec<f64>>,
    ) -> Result<Vec<f64>, Failure> {
        let (task, highs) = (self.task, &mut self.lp.highs);
        let (gap, nodes) = if earlier.is_empty() {
            (self.task.system.settings.mip_gap, self.task.system.settings.max_nodes)
        } else {
            (0.0, TIE_NODES)
        };
        if let Some(x) = &mut incumbent {
            task.layout
                .pair_columns(task.program.columns)
                .for_each(|pair| x[pair.binary] = f64::from(x[pair.first] >= x[pair.second]));
        }
        // HiGHS's presolve can cut off feasible points, and then passes an incumbent off as the optimum:
        // `a_system_that_highss_presolve_gets_wrong_is_solved` is such a case.
        let mut presolves = incumbent.is_none() && !self.is_strict;
        loop {
            highs.load(&task.program.lower, &task.program.upper, cost, offset, Some(&self.integer))?;
            highs.set_option("mip_rel_gap", gap);
            highs.set_option("presolve", if presolves { "choose" } else { "off" });
            highs.set_option("mip_max_nodes", nodes);
            if self.is_strict {
                highs.set_option("mip_feasibility_tolerance", STRICT_TOLERANCE);
            }
            for &(objective, bound) in earlier {
                let (columns, values): (Vec<i32>, Vec<f64>) =
                    (0..).zip(objective.iter().copied()).filter(|&(_, value)| value != 0.0).unzip();
                // Wider than the solver's own tolerance. What it finds is checked against the bound itself.
                highs.add_row(&columns, &values, bound + 1e-5)?;
            }
            incumbent.iter().try_for_each(|x| highs.set_incumbent(x))?;
            match highs.run() {
                Err(Failure::Limit) if !earlier.is_empty() && highs.has_feasible_point() => {}
                Err(Failure::Infeasible) if presolves => {
                    presolves = false;
                    continue;
                }
                outcome => outcome?,
            }
            return Ok(highs.solution.x.clone());
        }
    }

    /// How many of the tie objectives could be bettered by other binaries than those polished, and are worth a search.
    fn ties_to_search(&self) -> usize {
        let (layout, steps) = (self.task.layout, self.task.program.steps());
        if !layout.has_commitment() {
            // When a debt is run up and when it is repaid decides which steps are short.
            let has_debts = layout.model.has_debts();
            return match self.lp.has_fixed(self.task) {
                true if layout.pairs.len() * steps <= TIE_DIRECTIONS => self.task.ties.len(),
                true if has_debts || self.sheds_beside_held_market() => ties::SERVICE + 1,
                _ => 0,
            };
        }
        // Risk depends on who is served. The rest matters only to a power flow or to the next window.
        if self.task.is_small() && (self.task.system.grid.is_some() || self.task.system.time.is_rolling()) {
            ties::REST
        } else {
            ties::SERVICE + 1
        }
    }

    /// Whether load is shed while a market is held to one direction. The other may earn as much, and shed less.
    fn sheds_beside_held_market(&self) -> bool {
        let Task { layout, program, .. } = self.task;
        let mut served = layout.served().flat_map(|block| program.columns.of(block));
        let markets = layout.pairs.iter().filter(|pair| layout.role(pair.first) == Some(Role::Purchase));
        let mut trades = markets.flat_map(|pair| [pair.first, pair.second]).flat_map(|block| program.columns.of(block));
        trades.any(|at| self.lp.is_fixed(self.task, at))
            && served.any(|at| self.lp.x()[at] < program.upper[at] - NOTHING)
    }

    /// Applies the tie rule to the optimum `best`: across binaries where that can matter, and then within one choice.
    fn settle(&mut self, mut best: Vec<f64>) -> Result<(), Failure> {
        self.polish(&best)?;
        self.check_claim(&best)?;
        let (task, program) = (self.task, self.task.program);
        let needed = self.ties_to_search();
        let objectives: Vec<&[f64]> =
            [&program.cost].into_iter().chain(&task.ties[..needed]).map(Vec::as_slice).collect();
        for (stage, &cost) in objectives.iter().enumerate().skip(1) {
            best = self.lp.x().to_vec();
            if dot(cost, &best) <= program.least(cost) + rounding(cost, &best) {
                continue;
            }
            let earlier: Vec<(&[f64], f64)> =
                objectives[..stage].iter().map(|&cost| (cost, dot(cost, &best) + rounding(cost, &best))).collect();
            let found = match self.branch(cost, 0.0, &earlier, Some(best.clone())) {
                Err(Failure::Timeout) => return Err(Failure::Timeout),
                found => found.ok().filter(|found| dot(cost, found) < dot(cost, &best) - rounding(cost, &best)),
            };
            // The solver's tolerances can pass a commitment that is a little worse in an earlier objective.
            let is_polished = found.is_some_and(|found| self.polish(&found).is_ok());
            // Sharing a shortage comes before every aim but the first.
            let moves_shortage = stage > ties::SERVICE + 1
                && sharing::applies(task.system)
                && task
                    .layout
                    .served()
                    .flat_map(|block| program.columns.of(block))
                    .any(|at| (self.lp.x()[at] - best[at]).abs() > NOTHING);
            let holds = is_polished
                && !moves_shortage
                && earlier.iter().all(|&(cost, bound)| dot(cost, self.lp.x()) <= bound)
                && dot(cost, self.lp.x()) < dot(cost, &best);
            if !holds {
                self.lp.highs.solution.x = best;
            }
        }
        Ok(())
    }

    /// Keeps the commitment of `guide`, and its directions wherever the LP would otherwise run a pair both ways.
    fn polish(&mut self, guide: &[f64]) -> Result<(), Failure> {
        self.lp.load(self.task)?;
        self.task
            .layout
            .commitment(self.task.program.columns)
            .for_each(|column| self.lp.fix(column, guide[column].round()));
        self.follow(guide)
    }

    fn follow(&mut self, guide: &[f64]) -> Result<(), Failure> {
        let is_idle = |pair: Pair| guide[pair.first].max(guide[pair.second]) <= NOTHING;
        let both_ways = self.task.clashes(guide).map(|pair| guide[pair.first].min(guide[pair.second]));
        let leak_mw = both_ways.fold(self.task.output_while_off(guide), f64::max);
        match self.lp.solve_one_way(self.task, |pair, x| {
            if is_idle(pair) { x[pair.first] >= x[pair.second] } else { guide[pair.first] > guide[pair.second] }
        }) {
            Err(Failure::Infeasible) if leak_mw > LEAK_MW => return Err(Failure::Solver),
            // Feasible only within the MILP's wider tolerance.
            Err(Failure::Infeasible) => guide.clone_into(&mut self.lp.highs.solution.x),
            outcome => outcome?,
        }
        Ok(())
    }
}
