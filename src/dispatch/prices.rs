//! Marginal prices: what a little more load would cost at each node, with the commitment as it is.
//!
//! A window's profit is solved for once more, as an LP, and no tie objective plays any part. Each node's probe takes a
//! sliver of load, so where the cost has a kink, the price is the slope above it. A probe's reduced cost then sums the
//! duals of every row that load at its bus is in: its node's balance, and any limits of branches or of a feeder.

use index_vec::IndexVec;

use super::compact::Commitment;
use super::highs::Highs;
use super::lp::Solved;
use super::problem::Problem;
use super::program::Program;
use super::relaxed::{Relaxed, Workshop};
use super::start::Start;
use super::task::{NOTHING, Task};
use super::{Failure, big_m, rows};
use crate::model::{Load, Model, Role, VariableId};
use crate::sample::Conditions;

/// It is well above the solvers' tolerances, and well below any real limit.
pub const PROBE_MW: f64 = 1e-5;
/// What a load is worth if its table says nothing.
const USUAL_SHORTAGE_COST: f64 = 10_000.0;

/// What a MWh of a load is worth in a step.
fn worth(conditions: &Conditions, load: &Load, step: usize) -> f64 {
    conditions.at(load.price, step) + conditions.at(load.shortage_cost, step)
}

/// The price where no more power can be had: the worth of the dearest of a node's `loads`, or if it has none, of any.
pub fn of_scarcity(model: &Model, conditions: &Conditions, loads: &[&Load], step: usize) -> f64 {
    let of_all = || model.loads.iter().map(|load| worth(conditions, load, step)).reduce(f64::max);
    loads
        .iter()
        .map(|load| worth(conditions, load, step))
        .reduce(f64::max)
        .or_else(of_all)
        .unwrap_or(USUAL_SHORTAGE_COST)
}

/// Each probe, with its price in each step of the window. `x` is the dispatch, and `task.past` holds it too.
pub fn find(
    task: Task,
    mut workshop: Option<&mut Workshop>,
    start: Option<&Start>,
    x: &[f64],
) -> Result<Vec<(VariableId, Vec<f64>)>, Failure> {
    let (model, mut program) = (task.layout.model, with_choices_fixed(task, x));
    let mut loads: IndexVec<VariableId, Vec<&Load>> = index_vec::index_vec![Vec::new(); model.variables.len()];
    model.loads.iter().for_each(|load| loads[model.price_probes[load.bus]].push(load));
    let probes = || model.variables.indices().filter(|&id| model.variables[id].role == Role::PriceProbe);
    let above_all = 100.0 * program.dearest(task.layout, |role| !matches!(role, Role::Status | Role::Switching));
    probes().for_each(|probe| open(task, &mut program, probe, &loads[probe], above_all));
    let (point, reduced_costs) = loop {
        let priced = Task { program: &program, ..task };
        let own = workshop.as_deref_mut().and_then(|workshop| by_own_simplex(priced, workshop, start, x));
        let (point, reduced_costs) = own.map_or_else(|| by_highs(priced), Ok)?;
        // Both sides of a pair that is idle are open, until they are run against each other.
        let lesser =
            |pair: super::layout::Pair| if point[pair.first] >= point[pair.second] { pair.second } else { pair.first };
        let closed: Vec<usize> = priced.clashes(&point).map(lesser).filter(|&side| program.upper[side] > 0.0).collect();
        if closed.is_empty() {
            break (point, reduced_costs);
        }
        closed.into_iter().for_each(|side| program.upper[side] = 0.0);
    };
    let prices = |probe: VariableId| {
        let in_step = |(step, column): (usize, usize)| match point[column] > 0.99 * PROBE_MW {
            true => tidied((reduced_costs[column] - program.cost[column]) / task.system.time.counted_hours[step]),
            false => of_scarcity(model, task.conditions, &loads[probe], step),
        };
        (probe, program.window.clone().zip(program.columns.of(task.layout.block(probe))).map(in_step).collect())
    };
    Ok(probes().map(prices).collect())
}

/// Without the rounding that a probe's own worth leaves in it.
fn tidied(price: f64) -> f64 {
    (price * 1e7).round() / 1e7 + 0.0
}

/// Each unit keeps its status, and each pair that runs keeps its direction. A last resort's penalty is no one's cost,
/// so each is free, as far as the dispatch has used it.
fn with_choices_fixed(Task { layout, program, .. }: Task, x: &[f64]) -> Program {
    let mut fixed = program.clone();
    layout
        .commitment(program.columns)
        .for_each(|on| (fixed.lower[on], fixed.upper[on]) = (x[on].round(), x[on].round()));
    for pair in layout.pair_columns(program.columns).filter(|pair| x[pair.first].max(x[pair.second]) > NOTHING) {
        fixed.upper[if x[pair.first] > x[pair.second] { pair.second } else { pair.first }] = 0.0;
    }
    for column in program.columns_of(layout, Role::is_last_resort) {
        (fixed.cost[column], fixed.upper[column]) =
            (0.0, x[column].clamp(program.lower[column], program.upper[column]));
    }
    fixed
}

/// Where load is already being shed, more of it is shed too. Anywhere else, a probe is served if it can be at all.
fn open(task: Task, program: &mut Program, probe: VariableId, loads: &[&Load], above_all: f64) {
    let (Task { system, conditions, layout, past, .. }, bus) =
        (task, task.layout.model.variables[probe].injections[0].bus);
    for (step, column) in program.window.clone().zip(program.columns.of(layout.block(probe))) {
        let is_short = |load: &&Load| past.values[load.served][step] > NOTHING;
        let has_no_demand = |load: &&Load| conditions.profiles[load.demand_mw][step] <= NOTHING;
        let is_sheddable = loads.iter().any(is_short) || (!loads.is_empty() && loads.iter().all(has_no_demand));
        let as_load = || of_scarcity(layout.model, conditions, loads, step) * system.time.counted_hours[step];
        program.cost[column] = -if is_sheddable { as_load() } else { above_all };
        program.upper[column] = if conditions.is_dark(bus, step) { 0.0 } else { PROBE_MW };
    }
}

/// The optimum and its reduced costs, over the window's columns. `None` if it has no answer that it can prove.
fn by_own_simplex(
    task: Task,
    workshop: &mut Workshop,
    start: Option<&Start>,
    x: &[f64],
) -> Option<(Vec<f64>, Vec<f64>)> {
    let statuses: Vec<f64> = x.iter().map(|on| on.round()).collect();
    let mut relaxed = Relaxed::new(task, workshop, Commitment::Given(&statuses), start, None).ok()?;
    (relaxed.solve(f64::INFINITY).ok()? == Solved::Optimal).then_some(())?;
    let reduced_cost = |column| relaxed.compact.place(column).map_or(0.0, |place| relaxed.lp.reduced_costs()[place]);
    Some((relaxed.compact.expand(relaxed.lp.x()), (0..x.len()).map(reduced_cost).collect()))
}

fn by_highs(task: Task) -> Result<(Vec<f64>, Vec<f64>), Failure> {
    let (Program { lower, upper, cost, .. }, (mut rows, _)) =
        (task.program, rows::as_stated(task, &big_m::as_stated(task)));
    rows.extend(task.cuts);
    let mut highs = Highs::new(&Problem { cost: cost.clone(), rows, ..Problem::default() }, &task.system.settings)?;
    highs.load(lower, upper, cost, 0.0, None)?;
    highs.set_option("presolve", "off");
    // The dispatch itself is a feasible point.
    highs.run().map_err(|failure| if failure == Failure::Infeasible { Failure::Solver } else { failure })?;
    Ok((highs.solution.x, highs.solution.reduced_costs))
}
