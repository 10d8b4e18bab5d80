//! The true MILP, for samples whose relaxation is not integer-feasible, and the plain reference that checks all paths.

use super::layout::Pair;
use super::relaxation::Relaxation;
use super::task::{NOTHING, Task, dot};
use super::{Failure, SolverPath, dive, sharing, ties};
use crate::model::Role;

/// A tie between commitments is searched for this many nodes. Past that, the best found stands.
const TIE_NODES: i32 = 200;
/// With more units times steps than this, ties that leave risk alone are broken only within the commitment found.
const TIE_COMMITMENTS: usize = 200;
/// Up to this many binaries, `reference` also searches the ties between the directions of stores and links.
const TIE_DIRECTIONS: usize = 48;
/// Up to this many binaries, HiGHS's primal heuristics cost more than they save.
const FEW_BINARIES: usize = 500;
/// A last resort in place of HiGHS's 1e-6, for a model in which a binary that is nearly 0 lets much power through.
const STRICT_TOLERANCE: f64 = 1e-9;
/// The most power, in MW, that HiGHS's tolerances alone can leave where a binary forbids it.
const LEAK_MW: f64 = 1e-5;
const COSTLY_OPTIONS: [&str; 5] = [
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_allow_restart",
];

struct Search<'a> {
    task: Task<'a>,
    lp: &'a mut Relaxation,
    /// 1 for each column that must be whole.
    integer: Vec<i32>,
    /// If not, HiGHS keeps its defaults.
    is_tuned: bool,
    /// A second try, with a tighter tolerance and no presolve.
    is_strict: bool,
}

/// Leaves the optimum in `lp`. A sample that trips the warm solver goes to the plain one.
pub fn solve(task: Task, lp: &mut Relaxation) -> Result<SolverPath, Failure> {
    match solve_warm(task, lp) {
        Err(Failure::Solver) => solve_reference(task, lp).map(|_| SolverPath::Milp),
        outcome => outcome,
    }
}

fn solve_warm(task: Task, lp: &mut Relaxation) -> Result<SolverPath, Failure> {
    lp.load(task)?;
    let is_one_way = lp.solve(task)?;
    if is_one_way && task.is_committed(lp.x()) {
        return Ok(SolverPath::WarmLp);
    }
    let relaxed = lp.x().to_vec();
    let mut search = Search::new(task, lp);
    if !task.layout.has_commitment() {
        search.choose_directions(&relaxed)?;
        if search.ties_to_search() > 0 {
            search.settle(search.lp.x().to_vec())?;
        }
        return Ok(SolverPath::Milp);
    }
    let repaired = search.repair(&relaxed)?;
    let is_as_good = |x: &Vec<f64>| {
        let mut objectives = [&task.program.cost].into_iter().chain(&task.ties[..ties::REST]);
        is_one_way && objectives.all(|cost| dot(cost, x) <= dot(cost, &relaxed) + slack(cost, &relaxed))
    };
    if repaired.as_ref().is_some_and(is_as_good) {
        return Ok(SolverPath::WarmLp);
    }
    let best = search.branch(&task.program.cost, task.program.offset, &[], repaired)?;
    search.settle(best).map(|()| SolverPath::Milp)
}

/// Every binary from the start, with HiGHS's default settings.
pub fn solve_reference(task: Task, lp: &mut Relaxation) -> Result<SolverPath, Failure> {
    match solve_plain(task, lp, false) {
        Err(Failure::Solver) => solve_plain(task, lp, true),
        outcome => outcome,
    }
}

fn solve_plain(task: Task, lp: &mut Relaxation, is_strict: bool) -> Result<SolverPath, Failure> {
    let mut search = Search { is_tuned: false, is_strict, ..Search::new(task, lp) };
    task.layout.pair_columns(task.program.columns).for_each(|pair| search.integer[pair.binary] = 1);
    if search.integer.contains(&1) {
        let best = search.branch(&task.program.cost, task.program.offset, &[], None)?;
        search.settle(best)?;
    } else {
        lp.load(task)?;
        lp.solve(task)?;
    }
    Ok(SolverPath::Reference)
}

/// How far rounding alone can move an objective's value.
fn slack(cost: &[f64], x: &[f64]) -> f64 {
    1e-7 + 1e-11 * cost.iter().zip(x).map(|(cost, x)| (cost * x).abs()).sum::<f64>()
}

impl<'a> Search<'a> {
    fn new(task: Task<'a>, lp: &'a mut Relaxation) -> Self {
        let mut integer = vec![0; task.program.cost.len()];
        task.layout.commitment(task.program.columns).for_each(|column| integer[column] = 1);
        Self { task, lp, integer, is_tuned: true, is_strict: false }
    }

    /// Where the only binaries are pairs'. The LP is still as `relaxed` left it.
    fn choose_directions(&mut self, relaxed: &[f64]) -> Result<(), Failure> {
        let (task, settings) = (self.task, self.task.system.settings);
        let dive = dive::search(task, self.lp, settings.mip_gap, settings.max_nodes as usize)?;
        let best = match dive.best {
            None if dive.is_proven => return Err(Failure::Infeasible),
            Some(best) if dive.is_proven => best,
            incumbent => {
                task.clashes(relaxed).chain(dive.pairs.iter().copied()).for_each(|pair| self.integer[pair.binary] = 1);

                let best = self.branch(&task.program.cost, task.program.offset, &[], incumbent)?;
                self.lp.load(task)?;
                best
            }
        };
        // These would only clash again, one round after another.
        for pair in
            task.clashes(relaxed).chain(dive.pairs).filter(|pair| best[pair.first].max(best[pair.second]) > NOTHING)
        {
            self.lp.fix(if best[pair.first] > best[pair.second] { pair.second } else { pair.first }, 0.0);
        }
        self.follow(&best)?;
        self.check_claim(&best)
    }

    /// Fails unless the LP's solution, whose binaries are exactly 0 or 1, earns what the search claimed for `best`.
    /// Less means that a binary leaked. More, by over the gap, means that the search cut off the optimum.
    fn check_claim(&self, best: &[f64]) -> Result<(), Failure> {
        let program = self.task.program;
        let claimed = dot(&program.cost, best);
        let allowed =
            self.task.system.settings.mip_gap * (claimed + program.offset).abs() + 1e3 * slack(&program.cost, best);
        if (dot(&program.cost, self.lp.x()) - claimed).abs() <= allowed { Ok(()) } else { Err(Failure::Solver) }
    }

    /// Rounds commitment up, and runs each pair the way it mostly went. Each pair that needed this gets its binary.
    fn repair(&mut self, relaxed: &[f64]) -> Result<Option<Vec<f64>>, Failure> {
        self.task
            .layout
            .commitment(self.task.program.columns)
            .for_each(|column| self.lp.fix(column, f64::from(relaxed[column] > NOTHING)));
        self.task.clashes(relaxed).for_each(|pair| self.integer[pair.binary] = 1);
        let keeps_first = |pair: Pair, x: &[f64]| {
            self.integer[pair.binary] = 1;
            x[pair.first] >= x[pair.second]
        };
        match self.lp.solve_one_way(self.task, keeps_first) {
            Ok(()) => Ok(Some(self.lp.x().to_vec())),
            Err(Failure::Timeout) => Err(Failure::Timeout),
            Err(_) => Ok(None),
        }
    }

    /// Minimises `cost`, keeping each earlier objective within its bound, and adding binaries until no pair clashes.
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

        let is_small = self.integer.iter().filter(|&&integer| integer == 1).count() <= FEW_BINARIES;
        // HiGHS's presolve can cut off feasible points, and then passes an incumbent off as the optimum:
        // `a_system_that_highss_presolve_gets_wrong_is_solved` is such a case.
        let mut presolves = incumbent.is_none() && !self.is_strict && !(self.is_tuned && is_small);
        loop {
            highs.load(&task.program.lower, &task.program.upper, cost, offset, Some(&self.integer))?;
            highs.set_option("mip_rel_gap", gap);
            highs.set_option("presolve", if presolves { "choose" } else { "off" });
            highs.set_option("mip_max_nodes", nodes);
            if self.is_strict {
                highs.set_option("mip_feasibility_tolerance", STRICT_TOLERANCE);
            }
            if self.is_tuned && is_small {
                COSTLY_OPTIONS.into_iter().for_each(|option| highs.set_option(option, false));
            }
            task.cuts.iter().try_for_each(|cut| highs.add_row(&cut.columns, &cut.values, cut.upper))?;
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
            let unguarded: Vec<Pair> =
                task.clashes(&highs.solution.x).filter(|pair| self.integer[pair.binary] == 0).collect();
            if unguarded.is_empty() {
                return Ok(highs.solution.x.clone());
            }
            // Where one step of an element clashes, its neighbours are next.
            let columns = task.program.columns;
            for (block, _) in unguarded.iter().filter_map(|pair| columns.locate(pair.binary)) {
                self.integer[columns.of(block)].fill(1);
            }
        }
    }

    /// How many of the tie objectives could be bettered by other binaries than those polished, and are worth a search.
    fn ties_to_search(&self) -> usize {
        let (layout, steps) = (self.task.layout, self.task.program.steps());
        if !layout.has_commitment() {
            // When a debt is run up and when it is repaid decides which steps are short.
            let has_debts = layout.model.loads.iter().any(|load| load.unserved.len() > 1);
            return match self.lp.has_fixed(self.task) {
                true if !self.is_tuned && layout.pairs.len() * steps <= TIE_DIRECTIONS => self.task.ties.len(),
                true if has_debts || self.sheds_beside_held_market() => ties::SERVICE + 1,
                _ => 0,
            };
        }
        // Risk depends on who is served. The rest matters only to a power flow or to the next window.
        let is_small = layout.statuses.len() * steps <= TIE_COMMITMENTS;
        if is_small && (self.task.system.grid.is_some() || self.task.system.time.is_rolling()) {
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
            let best_possible: f64 = (0..cost.len())
                .filter(|&at| cost[at] != 0.0)
                .map(|at| (cost[at] * program.lower[at]).min(cost[at] * program.upper[at]))
                .sum();
            if dot(cost, &best) <= best_possible + slack(cost, &best) {
                continue;
            }
            let earlier: Vec<(&[f64], f64)> =
                objectives[..stage].iter().map(|&cost| (cost, dot(cost, &best) + slack(cost, &best))).collect();
            let found = match self.branch(cost, 0.0, &earlier, Some(best.clone())) {
                Err(Failure::Timeout) => return Err(Failure::Timeout),
                found => found.ok().filter(|found| dot(cost, found) < dot(cost, &best) - slack(cost, &best)),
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
