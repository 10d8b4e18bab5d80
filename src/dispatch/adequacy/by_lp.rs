//! The rule as it is stated: one linear program, minimised for each aim in turn. It is the reference, and also takes
//! the steps in which lossy links are short of plant.

use super::layout::Layout;
use super::step::{DUST_MW, Step, Tap};
use crate::dispatch::Failure;
use crate::dispatch::sharing::{self, Column, Method, Part};
use crate::model::LoadId;
use crate::sample::Conditions;
use crate::scenario::{Sharing, System};

/// What a unit of a column costs, if the aim is the least of it, and the most.
const LEAST: f64 = 1.0;
const MOST: f64 = -1.0;

/// Its first rows are the nodes' balances. Every column starts at 0.
struct Program<'a> {
    part: Part,
    system: &'a System,
    /// Not for the reference, which takes no shortcut.
    guesses: bool,
}

impl Program<'_> {
    fn column(&mut self, most: f64, entries: &[(usize, f64)]) -> usize {
        self.part.columns.push(Column::new(None, (0.0, most), entries.to_vec()));
        self.part.columns.len() - 1
    }

    fn taps(&mut self, taps: &[Tap], sign: f64) -> Vec<usize> {
        taps.iter().map(|tap| self.column(tap.most_mw, &[(tap.node, sign)])).collect()
    }

    fn value(&self, column: usize) -> f64 {
        self.part.columns[column].moved.max(0.0)
    }

    fn is_at_best(&self, aim: f64, column: usize) -> bool {
        let (down, up) = self.part.columns[column].room;
        (if aim == LEAST { -down } else { up }) <= 1e-3 * DUST_MW
    }

    /// For the sum of `columns`.
    fn seek(&mut self, aim: f64, columns: &[usize]) -> Result<(), Failure> {
        if columns.iter().all(|&column| self.is_at_best(aim, column)) {
            columns.iter().for_each(|&at| self.part.columns[at].fix());
            return Ok(());
        }
        let mut cost = vec![0.0; self.part.columns.len()];
        columns.iter().for_each(|&at| cost[at] = aim);
        self.part.minimise(&cost, &self.system.settings)
    }

    /// An earlier column is used before a later one.
    fn seek_in_turn(&mut self, aim: f64, columns: &[usize]) -> Result<(), Failure> {
        // One solve with graded costs leaves most columns at their best, and those then need none of their own.
        if self.guesses && columns.iter().filter(|&&column| !self.is_at_best(aim, column)).count() > 2 {
            let mut cost = vec![0.0; self.part.columns.len()];
            for (turn, &column) in columns.iter().enumerate() {
                cost[column] = aim * (if aim == LEAST { turn + 1 } else { columns.len() - turn }) as f64;
            }
            self.part.move_to_least(&cost, &self.system.settings)?;
        }
        match aim {
            LEAST => columns.iter().rev().try_for_each(|&column| self.seek(aim, &[column])),
            _ => columns.iter().try_for_each(|&column| self.seek(aim, &[column])),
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
    reductions: Vec<usize>,
    /// For each node, with the most that it can be.
    plant: Vec<(usize, f64)>,
}

fn state_demand(program: &mut Program, layout: &Layout, conditions: &Conditions, step: &Step) -> Demand {
    let (mut demand, mut deficits_mw) =
        (Demand { reductions: vec![0; step.reductions.len()], ..Demand::default() }, Vec::new());
    step.own_deficits_mw(&mut deficits_mw);
    for (node, own) in layout.nodes.iter().enumerate() {
        let (loads_row, mut node_mw, mut reducible_mw) = (program.part.add_row(), 0.0, 0.0);
        for &load in &own.loads {
            let (demand_mw, mut row) =
                (conditions.profiles[layout.system.model.loads[load].demand_mw][step.at], loads_row);
            // A load's reductions have a row of their own, so that they can serve no other.
            if step.reductions_of(load).next().is_some() {
                row = program.part.add_row();
                program.column(demand_mw, &[(loads_row, -1.0), (row, 1.0)]);
            }
            for (place, tap) in step.reductions_of(load) {
                demand.reductions[place] = program.column(tap.most_mw, &[(row, 1.0)]);
                reducible_mw += tap.most_mw;
            }
            if demand_mw > 0.0 {
                demand.loads.push((load, program.column(demand_mw, &[(row, -1.0)]), demand_mw));
            }
            node_mw += demand_mw;
        }
        let (plant_mw, own_mw) =
            ((step.margin_mw[node] + node_mw).max(0.0), (node_mw - reducible_mw - deficits_mw[node]).max(0.0));
        demand.plant.push((program.column(plant_mw, &[(node, 1.0)]), plant_mw));
        demand.self_supplied.push(program.column(own_mw, &[(node, -1.0), (loads_row, 1.0)]));
        program.column(node_mw - own_mw, &[(node, -1.0), (loads_row, 1.0)]);
    }
    demand.loads.sort_by_key(|&(load, ..)| load);
    demand
}

fn serve(program: &mut Program, demand: &Demand) -> Result<(), Failure> {
    let served: Vec<usize> = demand.loads.iter().map(|&(_, column, _)| column).collect();
    program.seek(MOST, &served)?;
    let is_short = demand.loads.iter().any(|&(_, column, mw)| program.value(column) < mw - DUST_MW);
    let sharing = program.system.operation.sharing;
    if !is_short || sharing == Sharing::ByName {
        return program.seek_in_turn(MOST, &served);
    }
    if sharing == Sharing::Local {
        program.seek(MOST, &demand.self_supplied)?;
    }
    let loads: Vec<(usize, f64)> = demand.loads.iter().map(|&(_, column, mw)| (column, mw)).collect();
    sharing::pro_rata(&mut program.part, &loads, program.system)
}

/// The step's taps must be sorted. `in_full` also asks for the unused plant and the links' flows.
pub fn solve(
    layout: &Layout,
    conditions: &Conditions,
    step: &mut Step,
    method: Method,
    in_full: bool,
) -> Result<(), Failure> {
    let mut program = Program { part: Part::new(method), system: layout.system, guesses: method == Method::Lp };
    layout.nodes.iter().for_each(|_| _ = program.part.add_row());
    let demand = state_demand(&mut program, layout, conditions, step);
    let [inflows, stored] = [&step.inflows, &step.stored].map(|taps| program.taps(taps, 1.0));
    let [due, owed, room] = [&step.due, &step.owed, &step.room].map(|taps| program.taps(taps, -1.0));
    let mut sent: Vec<[usize; 2]> = Vec::new();
    for link in &layout.links {
        sent.push([0, 1].map(|side| {
            let most_mw = link.ways[side].map_or(0.0, |(_, mw)| conditions.at(mw, step.at));
            program.column(most_mw, &[(link.ends[side], -1.0), (link.ends[1 - side], link.efficiency)])
        }));
    }
    serve(&mut program, &demand)?;
    let aims = [
        (LEAST, &demand.reductions, &mut step.reductions),
        (MOST, &due, &mut step.due),
        (LEAST, &stored, &mut step.stored),
        (MOST, &owed, &mut step.owed),
        (LEAST, &inflows, &mut step.inflows),
        (MOST, &room, &mut step.room),
    ];
    for (aim, columns, taps) in aims {
        program.seek_in_turn(aim, columns)?;
        taps.iter_mut().zip(columns).for_each(|(tap, &column)| tap.mw = program.value(column).min(tap.most_mw));
    }
    step.unserved_mw.extend(demand.loads.iter().map(|&(load, column, mw)| (load, mw - program.value(column))));
    if in_full {
        program.seek(LEAST, sent.as_flattened())?;
        step.sent_mw = sent.iter().map(|ways| ways.map(|column| program.value(column))).collect();
        step.spare_mw = demand.plant.iter().map(|&(column, mw)| (mw - program.value(column)).max(0.0)).collect();
    }
    Ok(())
}
