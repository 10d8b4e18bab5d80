//! The rule as it is stated: one linear program, minimised for each aim in turn. It is the reference, and also takes
//! the steps in which lossy links are short of plant, or in which a DC power flow cannot deliver what a flow could.

use super::kirchhoff;
use super::step::{NEGLIGIBLE_MW, Offer, StepProblem};
use super::topology::Topology;
use crate::dispatch::Failure;
use crate::dispatch::sharing::{self, Column, Method, Part};
use crate::model::LoadId;
use crate::sample::Conditions;
use crate::scenario::{Sharing, System};

/// An aim, as the cost of one unit of each column that it counts.
const MINIMISE: f64 = 1.0;
const MAXIMISE: f64 = -1.0;

/// Its first rows are the nodes' balances. Every column starts at 0.
struct StepLp<'a> {
    part: Part,
    system: &'a System,
    /// Whether [`Self::optimise_in_order`] may take its shortcut. The reference takes none.
    may_guess_order: bool,
}

impl StepLp<'_> {
    fn column(&mut self, most: f64, entries: &[(usize, f64)]) -> usize {
        self.part.columns.push(Column::new(None, (0.0, most), entries.to_vec()));
        self.part.columns.len() - 1
    }

    fn offers(&mut self, offers: &[Offer], sign: f64) -> Vec<usize> {
        offers.iter().map(|offer| self.column(offer.most_mw, &[(offer.node, sign)])).collect()
    }

    fn value(&self, column: usize) -> f64 {
        self.part.columns[column].moved.max(0.0)
    }

    fn is_at_best(&self, aim: f64, column: usize) -> bool {
        let (down, up) = self.part.columns[column].room;
        (if aim == MINIMISE { -down } else { up }) <= 1e-3 * NEGLIGIBLE_MW
    }

    /// Minimises or maximises the sum of `columns`, and holds every later aim to that optimum.
    fn optimise(&mut self, aim: f64, columns: &[usize]) -> Result<(), Failure> {
        if columns.iter().all(|&column| self.is_at_best(aim, column)) {
            columns.iter().for_each(|&at| self.part.columns[at].fix());
            return Ok(());
        }
        let mut cost = vec![0.0; self.part.columns.len()];
        columns.iter().for_each(|&at| cost[at] = aim);
        self.part.minimise(&cost, &self.system.settings)
    }

    /// Optimises the columns one by one, so that an earlier one is used before a later one.
    fn optimise_in_order(&mut self, aim: f64, columns: &[usize]) -> Result<(), Failure> {
        // One solve with graded costs leaves most columns at their best, and those then need none of their own.
        if self.may_guess_order && columns.iter().filter(|&&column| !self.is_at_best(aim, column)).count() > 2 {
            let mut cost = vec![0.0; self.part.columns.len()];
            for (turn, &column) in columns.iter().enumerate() {
                cost[column] = aim * (if aim == MINIMISE { turn + 1 } else { columns.len() - turn }) as f64;
            }
            self.part.move_to_least(&cost, &self.system.settings)?;
        }
        match aim {
            MINIMISE => columns.iter().rev().try_for_each(|&column| self.optimise(aim, &[column])),
            _ => columns.iter().try_for_each(|&column| self.optimise(aim, &[column])),
        }
    }
}

/// The columns of one step's demand.
#[derive(Default)]
struct Demand {
    /// Each load that has any: the column of what it is served or gives up, and its demand.
    loads: Vec<(LoadId, usize, f64)>,
    /// For each node, the column of what its loads take of its own supply.
    self_supplied: Vec<usize>,
    /// The column of each reduction on offer.
    reductions: Vec<usize>,
    /// For each node, the column of its plant, and the MW that it has.
    plant: Vec<(usize, f64)>,
    /// The column of each shunt that draws power.
    shunts: Vec<usize>,
}

/// Adds the nodes' plant, loads and demand response. A node's demand is split into the part that it could supply by
/// itself and the rest, so that `local` sharing can serve the first part first.
fn add_demand(lp: &mut StepLp, topology: &Topology, conditions: &Conditions, step: &StepProblem) -> Demand {
    let (mut demand, mut deficits_mw) =
        (Demand { reductions: vec![0; step.reductions.len()], ..Demand::default() }, Vec::new());
    step.own_deficits_mw(&mut deficits_mw);
    for (node, own) in topology.nodes.iter().enumerate() {
        let (loads_row, mut node_mw, mut reducible_mw) = (lp.part.add_row(), 0.0, 0.0);
        for &load in &own.loads {
            let (demand_mw, mut row) =
                (conditions.profiles[topology.system.model.loads[load].demand_mw][step.at], loads_row);
            // A load's reductions have a row of their own, so that they can serve no other.
            if step.reductions_of(load).next().is_some() {
                row = lp.part.add_row();
                lp.column(demand_mw, &[(loads_row, -1.0), (row, 1.0)]);
            }
            for (place, offer) in step.reductions_of(load) {
                demand.reductions[place] = lp.column(offer.most_mw, &[(row, 1.0)]);
                reducible_mw += offer.most_mw;
            }
            if demand_mw > 0.0 {
                demand.loads.push((load, lp.column(demand_mw, &[(row, -1.0)]), demand_mw));
            }
            node_mw += demand_mw;
        }
        let (plant_mw, own_mw) = (
            (step.margin_mw[node] + node_mw + own.shunt_mw).max(0.0),
            (node_mw - reducible_mw - deficits_mw[node]).max(0.0),
        );
        demand.plant.push((lp.column(plant_mw, &[(node, 1.0)]), plant_mw));
        demand.shunts.extend((own.shunt_mw > 0.0).then(|| lp.column(own.shunt_mw, &[(node, -1.0)])));
        demand.self_supplied.push(lp.column(own_mw, &[(node, -1.0), (loads_row, 1.0)]));
        lp.column(node_mw - own_mw, &[(node, -1.0), (loads_row, 1.0)]);
    }
    demand.loads.sort_by_key(|&(load, ..)| load);
    demand
}

/// Comes after every other column. It fails if the flows that phase shifters force are more than the branches can carry.
fn add_branches(lp: &mut StepLp, topology: &Topology, method: Method) -> Result<(), Failure> {
    // No flow is more than all that can be taken, unless a series capacitor magnifies it.
    let takes = |column: &&Column| column.entries.iter().any(|&(row, mw)| row < topology.nodes.len() && mw < 0.0);
    let most_mw = 10.0 * lp.part.columns.iter().filter(takes).map(|column| column.room.1).sum::<f64>();
    let Some(shifts) = kirchhoff::add_flows(&mut lp.part, &topology.branches, most_mw, method == Method::Highs) else {
        return Ok(());
    };
    let full_mw = lp.part.columns[shifts].room.1;
    lp.optimise(MAXIMISE, &[shifts])?;
    if lp.value(shifts) < (1.0 - 1e-9) * full_mw { Err(Failure::Infeasible) } else { Ok(()) }
}

/// The rule's first aim: the most demand served, and the shortage shared.
fn serve(lp: &mut StepLp, demand: &Demand) -> Result<(), Failure> {
    let served: Vec<usize> = demand.loads.iter().map(|&(_, column, _)| column).collect();
    lp.optimise(MAXIMISE, &demand.shunts)?;
    lp.optimise(MAXIMISE, &served)?;
    let is_short = demand.loads.iter().any(|&(_, column, mw)| lp.value(column) < mw - NEGLIGIBLE_MW);
    let sharing = lp.system.operation.sharing;
    if !is_short || sharing == Sharing::ByName {
        return lp.optimise_in_order(MAXIMISE, &served);
    }
    if sharing == Sharing::Local {
        lp.optimise(MAXIMISE, &demand.self_supplied)?;
    }
    let loads: Vec<(usize, f64)> = demand.loads.iter().map(|&(_, column, mw)| (column, mw)).collect();
    sharing::pro_rata(&mut lp.part, &loads, lp.system)
}

/// The step's offers must be sorted. `in_full` also asks for the unused plant and the links' flows.
pub fn solve(
    topology: &Topology,
    conditions: &Conditions,
    step: &mut StepProblem,
    method: Method,
    in_full: bool,
) -> Result<(), Failure> {
    let mut lp = StepLp { part: Part::new(method), system: topology.system, may_guess_order: method == Method::Lp };
    topology.nodes.iter().for_each(|_| _ = lp.part.add_row());
    let demand = add_demand(&mut lp, topology, conditions, step);
    let [inflows, stored] = [&step.inflows, &step.stored].map(|offers| lp.offers(offers, 1.0));
    let [due, owed, room] = [&step.due, &step.owed, &step.room].map(|offers| lp.offers(offers, -1.0));
    let mut sent: Vec<[usize; 2]> = Vec::new();
    for link in topology.own_links() {
        sent.push([0, 1].map(|side| {
            let most_mw = conditions.at(link.limits_mw[side], step.at);
            lp.column(most_mw, &[(link.ends[side], -1.0), (link.ends[1 - side], link.efficiency)])
        }));
    }
    add_branches(&mut lp, topology, method)?;
    serve(&mut lp, &demand)?;
    step.unserved_mw.clear();
    let aims = [
        (MINIMISE, &demand.reductions, &mut step.reductions),
        (MAXIMISE, &due, &mut step.due),
        (MINIMISE, &stored, &mut step.stored),
        (MAXIMISE, &owed, &mut step.owed),
        (MINIMISE, &inflows, &mut step.inflows),
        (MAXIMISE, &room, &mut step.room),
    ];
    for (aim, columns, offers) in aims {
        lp.optimise_in_order(aim, columns)?;
        offers.iter_mut().zip(columns).for_each(|(offer, &column)| offer.mw = lp.value(column).min(offer.most_mw));
    }
    step.unserved_mw.extend(demand.loads.iter().map(|&(load, column, mw)| (load, mw - lp.value(column))));
    if in_full {
        lp.optimise(MINIMISE, sent.as_flattened())?;
        step.sent_mw = sent.iter().map(|ways| ways.map(|column| lp.value(column))).collect();
        step.spare_mw = demand.plant.iter().map(|&(column, mw)| (mw - lp.value(column)).max(0.0)).collect();
    }
    Ok(())
}
