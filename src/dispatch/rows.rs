//! The model's balances and rules as rows over a window's columns.

use std::ops::Range;

use super::layout::{BlockId, Layout};
use super::problem::Rows;
use super::program::{Program, Waiver, WindowInputs};
use super::sparse::weigh;
use super::task::Task;
use crate::model::{INSTANT_H, OneWay, OwnerId, Role, Row, Rule, Running, Sense, State, Steps, Term, VariableId};

/// With an offset into the window, it names one row, and so its dual.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowName {
    /// Of the node that this bus stands for.
    Balance(usize),
    Of(OwnerId, &'static str),
}

/// For each node: its bus, and the MW that a unit of each block gives it.
pub type Balances = Vec<(usize, Vec<(BlockId, f64)>)>;

/// `nodes` gives each bus the bus whose balance it shares. Without `has_branches`, the grid's own flows are left out.
pub fn balances(layout: &Layout, nodes: &[usize], has_branches: bool) -> Balances {
    let mut by_node = vec![Vec::new(); nodes.len()];
    for block in layout.blocks.indices().filter(|&block| has_branches || layout.role(block) != Some(Role::Network)) {
        layout.injections(block).iter().for_each(|into| by_node[nodes[into.bus]].push((block, into.mw)));
    }
    by_node.into_iter().enumerate().filter(|(_, terms)| !terms.is_empty()).collect()
}

/// The balances of each step of a window. They differ only while outages leave the grid in several live islands.
pub struct WindowBalances<'a> {
    whole: &'a Balances,
    /// Each with its steps, counted from the window's first.
    of_islands: Vec<(Range<usize>, Balances)>,
}

impl<'a> WindowBalances<'a> {
    /// `whole` is what [`balances`] gives for the other two.
    pub fn new(task: Task, whole: &'a Balances, nodes: &[usize], has_branches: bool) -> Self {
        let window = &task.program.window;
        let spells = task.conditions.spells_in(window.clone()).filter(|(_, state)| state.needs_more_balances);
        let of_islands = spells.map(|(steps, state)| {
            let offsets = steps.start - window.start..steps.end - window.start;
            (offsets, balances(task.layout, &state.divide(nodes), has_branches))
        });
        Self { whole, of_islands: of_islands.collect() }
    }

    pub fn at(&self, offset: usize) -> &Balances {
        let next = self.of_islands.get(self.of_islands.partition_point(|(offsets, _)| offsets.end <= offset));
        next.filter(|(offsets, _)| offsets.contains(&offset)).map_or(self.whole, |(_, balances)| balances)
    }
}

/// Writes one window's rows. A row may name a column more than once.
pub struct RowWriter<'a> {
    layout: &'a Layout<'a>,
    inputs: WindowInputs<'a>,
    program: &'a Program,
    /// The step in hand, from the window's first.
    pub offset: usize,
    pub rows: Rows,
}

/// The MILP as the manual states it, with each row's name. `big_ms` has the power that a binary allows each column.
pub fn as_stated(task: Task, big_ms: &[f64]) -> (Rows, Vec<(RowName, usize)>) {
    let Task { layout, program, .. } = task;
    let (model, mut writer, mut names) = (layout.model, RowWriter::new(task), Vec::new());
    let whole = balances(layout, &model.nodes, true);
    let balances = WindowBalances::new(task, &whole, &model.nodes, true);
    for offset in 0..program.steps() {
        writer.offset = offset;
        for (node, terms) in balances.at(offset) {
            writer.balance(terms);
            names.push((RowName::Balance(*node), offset));
        }
        for (owner, rule) in &model.rules {
            match rule {
                Rule::State(state) => writer.state(&model.states[*state]),
                Rule::OneWay(one_way) => writer.one_way(one_way, big_ms),
                Rule::Switched(output) => writer.switched(*output, big_ms),
                Rule::Row(row) if row.is_tightening => {}
                Rule::Row(row) => writer.row(row, 1.0),
            }
            let name = match rule {
                Rule::State(_) => "level",
                Rule::OneWay(_) => "direction",
                Rule::Switched(_) => "output",
                Rule::Row(row) => row.name,
            };
            names.resize(writer.rows.len(), (RowName::Of(*owner, name), offset));
        }
    }
    (writer.rows, names)
}

/// Whether `x` meets the rows that the elements have declared.
pub fn hold_at(task: Task, x: &[f64]) -> bool {
    let mut writer = RowWriter::new(task);
    (0..task.program.steps()).all(|offset| {
        writer.offset = offset;
        writer.rows.clear();
        for (_, rule) in &task.layout.model.rules {
            if let Rule::Row(row) = rule {
                writer.row(row, 1.0);
            }
        }
        writer.rows.iter().all(|(terms, (least, most))| (least - 1e-9..=most + 1e-9).contains(&weigh(terms, x)))
    })
}

impl<'a> RowWriter<'a> {
    pub fn new(task: Task<'a>) -> Self {
        Self { layout: task.layout, inputs: task.inputs(), program: task.program, offset: 0, rows: Rows::default() }
    }

    fn column(&self, block: BlockId) -> usize {
        self.program.columns.at(block, self.offset)
    }

    fn hours(&self, offset: usize) -> f64 {
        self.inputs.system.time.hours[self.program.window.start + offset]
    }

    /// Adds a whole variable, all its pieces. An offset of `None` is the step before the window.
    fn add(&mut self, coefficient: f64, variable: VariableId, offset: Option<usize>) {
        let (terms, columns) = (&mut self.rows.terms, self.program.columns);
        match offset {
            Some(offset) => {
                self.layout.pieces(variable).for_each(|block| terms.add(columns.at(block, offset), coefficient))
            }
            None => terms.add(columns.carry(self.layout.carry_place(variable)), coefficient),
        }
    }

    /// Bayatloo et al., eqs. 2-7: what enters a node leaves it.
    pub fn balance(&mut self, terms: &[(BlockId, f64)]) {
        terms.iter().for_each(|&(block, mw)| self.rows.terms.add(self.column(block), mw));
        self.rows.close(0.0, 0.0);
    }

    pub fn state(&mut self, state: &State) {
        let (hours, now) = (self.hours(self.offset), Some(self.offset));
        self.add(state.retention(hours), state.level, self.offset.checked_sub(1));
        for &(variable, flow) in &state.flows {
            self.add(flow.gain(state.span(hours)), variable, now);
        }
        self.add(-1.0, state.level, now);
        self.rows.close(0.0, 0.0);
    }

    /// Where the layout has a binary for the pair, it allows the first, or else the second.
    fn one_way(&mut self, one_way: &OneWay, big_ms: &[f64]) {
        if let Some(binary) = self.layout.direction(one_way.second) {
            let [first, second] = [one_way.first, one_way.second].map(|side| self.column(self.layout.block(side)));
            self.rows.one_way([first, second], self.column(binary), [big_ms[first], big_ms[second]]);
        }
    }

    fn switched(&mut self, output: VariableId, big_ms: &[f64]) {
        let Some(curve) = self.layout.model.curve_of(output) else { return };
        let Running::Decided(status) = curve.running else { return };
        let [on, first_piece] = [status, output].map(|variable| self.column(self.layout.block(variable)));
        self.rows.at_most([(on, curve.min_mw), (first_piece, -1.0)], 0.0);
        for piece in self.layout.pieces(output) {
            let piece = self.column(piece);
            self.rows.at_most([(piece, 1.0), (on, -big_ms[piece])], 0.0);
        }
    }

    /// For the sum of so many like `units`. A row whose limit is infinite says nothing, and is left out.
    pub fn row(&mut self, row: &Row, units: f64) {
        let limit = units * self.limit(row);
        if limit < f64::INFINITY && row.branch.is_none_or(|branch| self.carries(branch)) {
            row.terms.iter().for_each(|term| self.add_term(term));
            if let Some((coefficient, stop)) = row
                .if_forced
                .filter(|&(_, stop)| self.program.waiver(self.layout, stop, self.offset) == Some(Waiver::MinUpAndRamp))
            {
                self.add(coefficient, stop, Some(self.offset));
            }
            self.rows.close(if row.sense == Sense::Equal { limit } else { f64::NEG_INFINITY }, limit);
        }
    }

    fn carries(&self, branch: usize) -> bool {
        let state = self.inputs.conditions.state_at(self.program.window.start + self.offset);
        state.zip(self.inputs.system.grid.as_ref()).is_none_or(|(state, grid)| state.carries(&grid.case, branch))
    }

    /// Less its terms from before the window.
    fn limit(&self, row: &Row) -> f64 {
        let (inputs, start) = (self.inputs, self.program.window.start);
        let settled = |term: &Term| match &term.steps {
            Steps::Since(firsts) => {
                let (hours, values) = (&inputs.system.time.hours, &inputs.schedule.values[term.variable]);
                let past = firsts[start + self.offset] as usize..start;
                past.map(|step| term.coefficient.at(hours[step]) * values[step]).sum()
            }
            Steps::Now | Steps::Previous | Steps::Recent { .. } => 0.0,
        };
        inputs.conditions.at(row.limit, start + self.offset) - row.terms.iter().map(settled).sum::<f64>()
    }

    fn add_term(&mut self, term: &Term) {
        let (inputs, start, now) = (self.inputs, self.program.window.start, self.offset);
        let coefficient = term.coefficient.at(self.hours(now));
        match term.steps {
            Steps::Now => self.add(coefficient, term.variable, Some(now)),
            Steps::Previous => self.add(coefficient, term.variable, now.checked_sub(1)),
            Steps::Recent { hours, since_failure } => {
                let starts_h = &inputs.system.time.starts_h[start..];
                let (program, layout) = (self.program, self.layout);
                let is_recent = |&earlier: &usize| {
                    starts_h[now] - starts_h[earlier] < hours - INSTANT_H
                        && since_failure.is_none_or(|fleet| {
                            inputs.conditions.units_up[fleet][start + earlier + 1] > 0
                                && program.waiver(layout, term.variable, earlier + 1).is_none()
                        })
                };
                for offset in (0..now).rev().take_while(is_recent).chain([now]) {
                    self.add(coefficient, term.variable, Some(offset));
                }
            }
            Steps::Since(ref firsts) => {
                for offset in (firsts[start + now] as usize).saturating_sub(start)..=now {
                    self.add(term.coefficient.at(self.hours(offset)), term.variable, Some(offset));
                }
            }
        }
    }
}
