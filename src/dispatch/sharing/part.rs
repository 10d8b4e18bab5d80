//! A set of optima, as the moves that lead from one of them to the others, and its independent parts.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::solver::{Method, Solver};
use crate::dispatch::{Failure, ties};
use crate::scenario::CampaignSettings;

/// A load with less room than this to be served more, in MW, is fully served.
const DUST: f64 = 1e-9;

/// The window's column, and how much of a move one unit of that column is. `None` for a row's slack or a meter.
type Source = Option<(usize, f64)>;

/// The moves of the columns that are still free. In each row, they must sum to 0.
pub struct Optima {
    method: Method,
    rows: usize,
    /// Each with its room to move, and its range of `entries`.
    columns: Vec<(Source, (f64, f64), Range<usize>)>,
    entries: Vec<(usize, f64)>,
}

impl Optima {
    /// For a flow, each column must be measured in the unit that storage conserves.
    pub fn new(method: Method, rows: usize) -> Self {
        Self { method, rows, columns: Vec::new(), entries: Vec::new() }
    }

    /// `room` is the least and the most that the column can move. One with no room is left out.
    pub fn add(&mut self, source: Source, room: (f64, f64), entries: impl IntoIterator<Item = (usize, f64)>) {
        if room.0 < room.1 {
            let first = self.entries.len();
            self.entries.extend(entries.into_iter().filter(|&(_, value)| value != 0.0));
            self.columns.extend((first < self.entries.len()).then_some((source, room, first..self.entries.len())));
        }
    }

    /// A column that is alone in a row cannot move, and leaving it out may leave another alone.
    fn drop_what_cannot_move(&mut self) {
        // For each row: how many columns are in it, and the sum of their places, which names the last one left.
        let mut rows = vec![(0_usize, 0_usize); self.rows];
        for (place, (_, _, entries)) in self.columns.iter().enumerate() {
            self.entries[entries.clone()]
                .iter()
                .for_each(|&(row, _)| rows[row] = (rows[row].0 + 1, rows[row].1 + place));
        }
        let mut lone_rows: Vec<usize> = (0..self.rows).filter(|&row| rows[row].0 == 1).collect();
        while let Some(lone_row) = lone_rows.pop() {
            let (1, place) = rows[lone_row] else { continue };
            for &(row, _) in &self.entries[std::mem::take(&mut self.columns[place].2)] {
                rows[row] = (rows[row].0 - 1, rows[row].1 - place);
                lone_rows.extend((rows[row].0 == 1).then_some(row));
            }
        }
        self.columns.retain(|(_, _, entries)| !entries.is_empty());
    }

    /// The parts that hold two or more columns of served load, with at least one of them short.
    pub(super) fn parts_with_a_choice(mut self, is_served: impl Fn(usize) -> bool) -> Vec<Part> {
        // Union-find: rows that share a column end up with one root.
        fn root(parents: &mut [usize], mut row: usize) -> usize {
            while parents[row] != row {
                parents[row] = parents[parents[row]];
                row = parents[row];
            }
            row
        }
        self.drop_what_cannot_move();
        let mut parents: Vec<usize> = (0..self.rows).collect();
        for (_, _, entries) in &self.columns {
            for pair in self.entries[entries.clone()].windows(2) {
                let joined = root(&mut parents, pair[0].0);
                parents[joined] = root(&mut parents, pair[1].0);
            }
        }
        let roots: Vec<usize> =
            self.columns.iter().map(|(_, _, entries)| root(&mut parents, self.entries[entries.start].0)).collect();
        let (mut loads, mut is_short) = (vec![0_u32; self.rows], vec![false; self.rows]);
        for ((source, room, _), &root) in self.columns.iter().zip(&roots) {
            if source.is_some_and(|(column, _)| is_served(column)) {
                loads[root] += 1;
                is_short[root] |= room.1 > DUST;
            }
        }
        let (mut parts, mut own_rows) = (BTreeMap::new(), FxHashMap::default());
        for ((source, room, entries), &root) in self.columns.iter().zip(&roots) {
            if loads[root] > 1 && is_short[root] {
                let part = parts.entry(root).or_insert(Part::new(self.method));
                let renumbered =
                    |&(row, value): &(usize, f64)| (*own_rows.entry(row).or_insert_with(|| part.add_row()), value);
                let entries = self.entries[entries.clone()].iter().map(renumbered).collect();
                part.columns.push(Column::new(*source, *room, entries));
            }
        }
        for part in parts.values_mut().filter(|part| part.is_flow()) {
            part.method = if part.columns.iter().all(Column::is_lossless_arc) { Method::Flow } else { Method::Lp };
        }
        parts.into_values().collect()
    }
}

#[derive(Clone)]
pub struct Column {
    pub source: Source,
    /// How far it can still fall and rise. It always holds 0, so standing still is always feasible.
    pub room: (f64, f64),
    pub moved: f64,
    /// (row, coefficient).
    pub entries: Vec<(usize, f64)>,
}

impl Column {
    pub fn new(source: Source, room: (f64, f64), entries: Vec<(usize, f64)>) -> Self {
        Self { source, room: (room.0.min(0.0), room.1.max(0.0)), moved: 0.0, entries }
    }

    /// Whether it has −1 in the row that it leaves, and 1 in the row that it enters, if any.
    fn is_lossless_arc(&self) -> bool {
        matches!(self.entries[..], [(_, 1.0 | -1.0)] | [(_, 1.0), (_, -1.0)] | [(_, -1.0), (_, 1.0)])
    }

    pub fn add_entry(&mut self, row: usize, value: f64) {
        match self.entries.iter_mut().find(|entry| entry.0 == row) {
            Some(entry) => entry.1 += value,
            None => self.entries.push((row, value)),
        }
        self.entries.retain(|&(_, value)| value != 0.0);
    }

    pub fn shift(&mut self, by: f64) {
        self.moved += by;
        self.room = ((self.room.0 - by).min(0.0), (self.room.1 - by).max(0.0));
    }

    pub fn fix(&mut self) {
        self.room = (0.0, 0.0);
    }
}

/// Columns that share no row with any other part's.
#[derive(Clone)]
pub struct Part {
    method: Method,
    pub rows: usize,
    pub columns: Vec<Column>,
}

impl Part {
    pub fn new(method: Method) -> Self {
        Self { method, rows: 0, columns: Vec::new() }
    }

    pub fn is_flow(&self) -> bool {
        self.method == Method::Flow
    }

    /// What its moves are measured in for a solve. An LP's tolerance then adds little to the window's own errors.
    pub fn unit(&self) -> f64 {
        if self.is_flow() { 1.0 } else { 0.01 }
    }

    /// For its columns, and then a copy of each that `copies` lists.
    pub fn solver(&self, copies: &[usize], settings: &CampaignSettings) -> Result<Solver, Failure> {
        let columns = (0..self.columns.len()).chain(copies.iter().copied()).map(|at| &self.columns[at].entries[..]);
        Solver::new(self.method, self.rows, columns, settings)
    }

    pub fn add_row(&mut self) -> usize {
        self.rows += 1;
        self.rows - 1
    }

    /// Moves to the least `cost`, and gives the solver that found it, unless nothing that costs could move.
    pub fn move_to_least(&mut self, cost: &[f64], settings: &CampaignSettings) -> Result<Option<Solver>, Failure> {
        if self.columns.iter().zip(cost).all(|(column, &cost)| cost == 0.0 || column.room.0 == column.room.1) {
            return Ok(None);
        }
        let mut solver = self.solver(&[], settings)?;
        let room: Vec<(f64, f64)> = self.columns.iter().map(|column| column.room).collect();
        let moves = solver.solve(&room, self.unit(), cost, ties::tolerance(cost))?;
        self.columns.iter_mut().zip(moves).for_each(|(column, by)| column.shift(by));
        Ok(Some(solver))
    }

    /// Moves to the least `cost`, and leaves free only what can move without raising it.
    pub fn minimise(&mut self, cost: &[f64], settings: &CampaignSettings) -> Result<(), Failure> {
        if let Some(solver) = self.move_to_least(cost, settings)? {
            let each = self.columns.iter_mut().zip(solver.still_free(ties::tolerance(cost)));
            each.filter(|&(_, is_free)| !is_free).for_each(|(column, _)| column.fix());
        }
        Ok(())
    }
}
