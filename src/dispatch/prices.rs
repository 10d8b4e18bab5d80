//! Marginal prices: what a little more load would cost at each node, with the commitment as it is.
//!
//! A window's profit is solved for once more, as an LP, and no tie objective plays any part. Each node's probe takes a
//! sliver of load, so where the cost has a kink, the price is the slope above it. A probe's reduced cost then sums the
//! duals of every row that load at its bus is in: its node's balance, and any limits of branches or of a feeder.

use std::collections::BTreeMap;

use super::compact::Commitment;
use super::highs::Highs;
use super::layout::Pair;
use super::lp::Solved;
use super::problem::Problem;
use super::program::Program;
use super::relaxed::{Relaxed, Workshop};
use super::schedule::Schedule;
use super::start::Start;
use super::task::{NOTHING, Task};
use super::{Failure, big_m, rows};
use crate::model::{Load, Model, Role, VariableId};
use crate::sample::Conditions;

/// It is well above the solvers' tolerances, and well below any real limit.
pub const PROBE_MW: f64 = 1e-5;
/// A probe that is to be served at any cost is worth this many times the dearest of all else.
const ABOVE_ALL: f64 = 1000.0;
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

/// A probe, with the loads whose price it finds.
struct Node<'a> {
    probe: VariableId,
    loads: Vec<&'a Load>,
}

/// Each probe, with its price in each step of the window. `x` is the dispatch, and `task.past` holds it too.
///
/// `unreserved` is given if loads were promised what they would be served with no reserve to hold. More load can then
/// be shed only in that program, so it sets the price wherever more load would be. That is near, but not exact.
pub fn find(
    task: Task,
    mut workshop: Option<&mut Workshop>,
    start: Option<&Start>,
    x: &[f64],
    unreserved: Option<&Program>,
) -> Result<Vec<(VariableId, Vec<f64>)>, Failure> {
    let (model, window) = (task.layout.model, &task.program.window);
    let mut by_probe: BTreeMap<VariableId, Vec<&Load>> =
        model.price_probes.iter().map(|&id| (id, Vec::new())).collect();
    model.loads.iter().for_each(|load| by_probe.entry(model.price_probes[load.bus]).or_default().push(load));
    let nodes: Vec<Node> = by_probe.into_iter().map(|(probe, loads)| Node { probe, loads }).collect();
    let mut prices = of_supply(task, workshop.as_deref_mut(), start, x, &nodes, unreserved.is_some())?;
    if let Some(program) = unreserved {
        let without_reserves = of_supply(Task { program, ..task }, workshop, start, x, &nodes, false)?;
        let are_short = nodes.iter().flat_map(|node| window.clone().map(|step| node.is_short(task.past, step)));
        for ((price, other), is_short) in prices.iter_mut().zip(without_reserves).zip(are_short) {
            *price = if is_short { other } else { price.or(other) };
        }
    }
    let of_node = |(node, prices): (&Node, &[Option<f64>])| {
        let or_scarcity = |(step, price): (usize, &Option<f64>)| {
            price.unwrap_or_else(|| of_scarcity(model, task.conditions, &node.loads, step))
        };
        (node.probe, window.clone().zip(prices).map(or_scarcity).collect())
    };
    Ok(nodes.iter().zip(prices.chunks(window.len())).map(of_node).collect())
}

/// For each node, and then each step: what its probe costs to serve. `None` where it is not served.
fn of_supply(
    task: Task,
    mut workshop: Option<&mut Workshop>,
    start: Option<&Start>,
    x: &[f64],
    nodes: &[Node],
    are_loads_promised: bool,
) -> Result<Vec<Option<f64>>, Failure> {
    let mut program = with_choices_fixed(task, x);
    let dearest =
        program.dearest(task.layout, |role| !role.is_last_resort() && !matches!(role, Role::Status | Role::Switching));
    nodes.iter().for_each(|node| node.open(task, &mut program, ABOVE_ALL * dearest, are_loads_promised));
    let (point, reduced_costs) = loop {
        let priced = Task { program: &program, ..task };
        let own = workshop.as_deref_mut().and_then(|workshop| by_own_simplex(priced, workshop, start, x));
        let (point, reduced_costs) = own.map_or_else(|| by_highs(priced), Ok)?;
        // Both sides of a pair that is idle are open, until they are run against each other.
        let lesser = |pair: Pair| if point[pair.first] >= point[pair.second] { pair.second } else { pair.first };
        let closed: Vec<usize> = priced.clashes(&point).map(lesser).filter(|&side| program.upper[side] > 0.0).collect();
        if closed.is_empty() {
            break (point, reduced_costs);
        }
        closed.into_iter().for_each(|side| program.upper[side] = 0.0);
    };
    // Beyond this, a probe has been served in place of another, or has only changed what an outlet rejects.
    let rejects = outlet_columns(task).any(|column| x[column] > NOTHING);
    let largest = dearest * if rejects { 10.0 } else { 0.1 * ABOVE_ALL };
    let price = |(column, hours): (usize, &f64)| {
        let cost = reduced_costs[column] - program.cost[column];
        let is_served = point[column] > 0.99 * PROBE_MW && cost < largest;
        is_served.then(|| if cost < -largest { 0.0 } else { tidied(cost / hours) })
    };
    let hours = &task.system.time.counted_hours[program.window.clone()];
    Ok(nodes.iter().flat_map(|node| program.columns.of(task.layout.block(node.probe)).zip(hours)).map(price).collect())
}

impl Node<'_> {
    fn is_short(&self, schedule: &Schedule, step: usize) -> bool {
        self.loads.iter().any(|load| schedule.values[load.served][step] > NOTHING)
    }

    /// A probe is worth what its node's dearest load is. With no load that could be shed, it is served if it can be at all.
    fn open(&self, task: Task, program: &mut Program, above_all: f64, are_loads_promised: bool) {
        let (Task { system, conditions, layout, past, .. }, loads) = (task, &self.loads);
        let bus = layout.model.variables[self.probe].injections[0].bus;
        for (step, column) in program.window.clone().zip(program.columns.of(layout.block(self.probe))) {
            let is_sheddable = self.is_short(past, step) || !(loads.is_empty() || are_loads_promised);
            let as_load = || of_scarcity(layout.model, conditions, loads, step) * system.time.counted_hours[step];
            program.cost[column] = -if is_sheddable { as_load() } else { above_all };
            program.upper[column] = if conditions.is_dark(bus, step) { 0.0 } else { PROBE_MW };
        }
    }
}

/// Without the rounding that a probe's own worth leaves in it.
fn tidied(price: f64) -> f64 {
    (price * 1e6).round() / 1e6 + 0.0
}

/// Each unit keeps its status, and each pair that runs keeps its direction. A last resort's penalty is no one's cost,
/// so each is free, as far as the dispatch has used it. An outlet keeps its own, which is all that holds its use down.
fn with_choices_fixed(task: Task, x: &[f64]) -> Program {
    let (Task { layout, program, .. }, mut fixed) = (task, task.program.clone());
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
    outlet_columns(task).for_each(|column| fixed.cost[column] = program.cost[column]);
    fixed
}

fn outlet_columns(Task { layout, program, .. }: Task) -> impl Iterator<Item = usize> {
    layout.model.outlets.iter().flat_map(move |&outlet| program.columns.of(layout.block(outlet)))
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
