//! A window's relaxation with nothing in it that is already known: no fixed column, no row that is only a bound or
//! that cannot bind, no branch of the grid until it is overloaded, and one set of columns for like units.

mod presolve;
mod units;

use self::units::{Cluster, Fleet};
use super::Failure;
use super::big_m;
use super::layout::Layout;
use super::problem::{Problem, Rows};
use super::rows::{self, Balances, RowWriter, WindowBalances};
use super::task::{NOTHING, Task, dot};
use crate::model::{Role, Rule};
use crate::scenario::System;

/// The place of a window's column that is fixed.
const FIXED: u32 = u32::MAX;

/// What every window of a system shares.
pub struct Outline {
    /// For each bus, and with every branch in.
    nodes: Vec<usize>,
    balances: Balances,
    fleet: Fleet,
}

impl Outline {
    pub fn new(system: &System, layout: &Layout) -> Self {
        let nodes = system.nodes_apart_from_grid();
        Self { balances: rows::balances(layout, &nodes, false), nodes, fleet: Fleet::new(system) }
    }

    pub fn has_like_units(&self) -> bool {
        self.fleet.has_like_units()
    }
}

/// What is left for the relaxation to decide of the units.
#[derive(Clone, Copy)]
pub enum Commitment<'a> {
    EachUnit,
    /// How many of each set of like units are on.
    Clusters,
    /// Nothing: the statuses are those of this point.
    Given(&'a [f64]),
}

/// How a compact problem's columns stand for the window's.
pub struct Compact {
    /// The window's column of each, and for each of the window's, its place here.
    columns: Vec<u32>,
    places: Vec<u32>,
    /// By the window's column: the value of each that is fixed.
    fixed: Vec<f64>,
    /// By the window's column. A unit's first piece counts here only what is above its minimum, so it has the column of
    /// the unit's status, and that minimum.
    minimums: Vec<Option<(u32, f64)>>,
    clusters: Vec<Cluster>,
    /// The columns that must be whole, and those that must not both be above zero.
    pub statuses: Vec<usize>,
    pub pairs: Vec<[usize; 2]>,
}

impl Compact {
    pub fn new(task: Task, outline: &Outline, commitment: Commitment) -> Result<(Self, Problem), Failure> {
        let Task { layout, program, .. } = task;
        let (count, mut wide) = (program.columns.count(), Problem::default());
        (wide.lower, wide.upper) = (program.lower.clone(), program.upper.clone());
        for block in layout.blocks.indices().filter(|&block| matches!(layout.role(block), None | Some(Role::Network))) {
            [&mut wide.lower, &mut wide.upper]
                .into_iter()
                .for_each(|bounds| bounds[program.columns.of(block)].fill(0.0));
        }
        let has_market_pair = layout.pairs.iter().any(|pair| layout.role(pair.first) == Some(Role::Purchase));
        let big_ms = (has_market_pair || layout.has_commitment()).then(|| big_m::as_usable(task));
        let big_ms = big_ms.as_ref().unwrap_or(&program.upper);
        let mut compact = Self {
            columns: Vec::new(),
            places: vec![FIXED; count],
            fixed: Vec::new(),
            minimums: vec![None; count],
            clusters: outline.fleet.clusters(task, commitment, big_ms, &mut wide),
            statuses: Vec::new(),
            pairs: Vec::new(),
        };
        compact.clusters.iter().for_each(|cluster| cluster.note_minimums(&mut compact.minimums));
        let stated = compact.stated_rows(task, outline, big_ms);
        compact.count_minimums(&stated, &mut wide.rows);
        presolve::rows_to_bounds(task, &mut wide)?;
        let problem = compact.keep_open_columns(task, wide)?;
        Ok((compact, problem))
    }

    /// The model's rows, but for the grid's branches and those that the clusters state more tightly.
    fn stated_rows(&self, task: Task, outline: &Outline, big_ms: &[f64]) -> Rows {
        let Task { layout, program, .. } = task;
        let (model, mut writer) = (layout.model, RowWriter::new(task));
        let uses = units::uses_of_rules(model, &self.clusters);
        let rules = model
            .rules
            .iter()
            .zip(&uses)
            .filter(|((_, rule), used)| used.steps > 0 && !matches!(rule, Rule::Row(row) if row.branch.is_some()));
        let rules: Vec<_> = rules.collect();
        let balances = WindowBalances::new(task, &outline.balances, &outline.nodes, false);
        for offset in 0..program.steps() {
            writer.offset = offset;
            balances.at(offset).iter().for_each(|(_, terms)| writer.balance(terms));
            for ((_, rule), used) in rules.iter().filter(|(_, used)| offset < used.steps) {
                match rule {
                    Rule::State(state) => writer.state(&model.states[*state]),
                    Rule::Row(row) => writer.row(row, used.units),
                    Rule::OneWay(_) | Rule::Switched(_) => {}
                }
            }
        }
        // What is left of a pair's binary: its two sides share one limit.
        for pair in layout.pair_columns(program.columns) {
            let [first_mw, second_mw] = [pair.first, pair.second].map(|side| big_ms[side]);
            let least_mw = first_mw.min(second_mw);
            if least_mw > NOTHING {
                let terms = [(pair.first, least_mw / first_mw), (pair.second, least_mw / second_mw)];
                writer.rows.at_most(terms, least_mw);
            }
        }
        writer.rows.extend(task.cuts);
        writer.rows
    }

    /// Copies rows, with a term for the minimum of each unit whose output is in them.
    fn count_minimums(&self, rows: &Rows, into: &mut Rows) {
        for (terms, (least, most)) in rows.iter() {
            for &(column, value) in terms {
                into.terms.add(column as usize, value);
                if let Some((on, min_mw)) = self.minimums[column as usize] {
                    into.terms.add(on as usize, value * min_mw);
                }
            }
            into.close(least, most);
        }
    }

    fn keep_open_columns(&mut self, task: Task, wide: Problem) -> Result<Problem, Failure> {
        let Task { layout, program, .. } = task;
        let mut is_open: Vec<bool> = wide.lower.iter().zip(&wide.upper).map(|(lower, upper)| lower < upper).collect();
        let pairs = layout.pair_columns(program.columns).map(|pair| [pair.first, pair.second]);
        let pairs: Vec<[usize; 2]> = pairs.filter(|pair| pair.iter().all(|&side| wide.upper[side] > NOTHING)).collect();
        pairs.iter().flatten().for_each(|&side| is_open[side] = true);
        self.columns = (0..is_open.len() as u32).filter(|&column| is_open[column as usize]).collect();
        (0..).zip(&self.columns).for_each(|(place, &column)| self.places[column as usize] = place);
        self.pairs = pairs.into_iter().map(|pair| pair.map(|side| self.places[side] as usize)).collect();
        self.statuses = layout.commitment(program.columns).filter_map(|column| self.place(column)).collect();
        let (lower, upper) = (self.pick(&wide.lower), self.pick(&wide.upper));
        self.fixed = wide.lower;
        let offset = program.offset + dot(&program.cost, &self.expand(&vec![0.0; lower.len()]));
        let rows = presolve::open_rows(&wide.rows, self, &lower, &upper)?;
        Ok(Problem { lower, upper, cost: self.costs(&program.cost), offset, rows })
    }

    /// Of a window's column, unless it is fixed.
    pub fn place(&self, column: usize) -> Option<usize> {
        (self.places[column] != FIXED).then_some(self.places[column] as usize)
    }

    /// The window's column at a place.
    pub fn column(&self, place: usize) -> Option<usize> {
        self.columns.get(place).map(|&column| column as usize)
    }

    /// The values of the columns that are open.
    pub fn pick(&self, values: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|&column| values[column as usize]).collect()
    }

    /// An objective over the window's columns, as one over these.
    pub fn costs(&self, cost: &[f64]) -> Vec<f64> {
        let mut own = self.pick(cost);
        for (piece, on, min_mw) in self.first_pieces() {
            self.place(on).into_iter().for_each(|place| own[place] += min_mw * cost[piece]);
        }
        own
    }

    /// More rows over the window's columns, as rows over these, whose bounds are given.
    pub fn restate(&self, rows: &Rows, lower: &[f64], upper: &[f64]) -> Result<Rows, Failure> {
        let mut counted = Rows::default();
        self.count_minimums(rows, &mut counted);
        presolve::open_rows(&counted, self, lower, upper)
    }

    /// The window's columns at the point `x`. A cluster's first unit holds the sum of them all.
    pub fn expand(&self, x: &[f64]) -> Vec<f64> {
        let mut wide = self.fixed.clone();
        self.columns.iter().zip(x).for_each(|(&column, &value)| wide[column as usize] = value);
        self.first_pieces().for_each(|(piece, on, min_mw)| wide[piece] += min_mw * wide[on]);
        wide
    }

    /// Each with the column of its unit's status, and its unit's minimum.
    fn first_pieces(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.clusters.iter().flat_map(Cluster::first_pieces)
    }

    /// Whether each unit has columns of its own, and no status is left to decide.
    pub fn is_commitment_settled(&self) -> bool {
        self.statuses.is_empty() && self.clusters.iter().all(Cluster::is_one_unit)
    }

    /// Deals the statuses of an expanded point, which must be whole, to each cluster's units.
    pub fn deal_statuses(&self, task: Task, wide: &mut [f64]) {
        self.clusters.iter().for_each(|cluster| cluster.deal_statuses(task, wide));
    }
}
