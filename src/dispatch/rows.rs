//! The model's balances and rules as the MILP's rows. Each has a name, by which its dual can be found.

use std::collections::BTreeMap;

use good_lp::{Constraint, Expression, ProblemVariables, SolverModel, Variable, variable};

use super::Failure;
use super::big_m::Switch;
use super::highs::Highs;
use super::layout::{BlockId, Layout};
use super::program::{Program, WindowInputs};
use crate::model::{
    Amount, CostCurve, INSTANT_H, Model, OneWay, OwnerId, Row, Rule, RuleId, Running, Sense, State, Steps, Term,
    VariableId,
};

/// With an offset into the window, it names one row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowName {
    /// Of the node that this bus stands for.
    Balance(usize),
    Of(OwnerId, &'static str),
}

/// One window's rows, as HiGHS holds them.
#[derive(Default)]
pub struct Rows {
    names: Vec<(RowName, usize)>,
    pub switches: Vec<Switch>,
    /// The rows whose limits change from window to window: (row, rule, offset).
    moving: Vec<(usize, RuleId, usize)>,
}

impl Rows {
    /// Its place among HiGHS's rows and their duals.
    #[cfg_attr(not(test), expect(dead_code, reason = "no result reads a dual yet"))]
    pub fn find(&self, name: RowName, offset: usize) -> Option<usize> {
        self.names.iter().position(|&named| named == (name, offset))
    }

    /// Brings the limits up to date for the window that starts at step `start`.
    pub fn move_limits(&self, highs: &mut Highs, inputs: WindowInputs, start: usize) {
        for &(place, rule, offset) in &self.moving {
            if let Rule::Row(row) = &inputs.system.model.rules[rule].1 {
                let limit = limit(row, inputs, start, start + offset);
                highs.restate_bounds(place, if row.sense == Sense::Equal { limit } else { f64::NEG_INFINITY }, limit);
            }
        }
    }
}

pub fn terms(model: &Model) -> impl Iterator<Item = &Term> {
    model.rules.iter().flat_map(|(_, rule)| if let Rule::Row(row) = rule { &row.terms[..] } else { &[] })
}

/// Whether the rows' coefficients, and not only bounds, costs, limits and big-Ms, change from sample to sample.
pub fn depend_on_sample(model: &Model) -> bool {
    terms(model).any(|term| matches!(term.steps, Steps::Recent { since_failure: Some(_), .. }))
}

/// A row's limit in `step`, less its terms from before the window that starts at `start`.
fn limit(row: &Row, inputs: WindowInputs, start: usize, step: usize) -> f64 {
    let settled = |term: &Term| match &term.steps {
        Steps::Since(firsts) => {
            let (hours, values) = (&inputs.system.time.hours, &inputs.schedule.values[term.variable]);
            (firsts[step] as usize..start).map(|past| term.coefficient.at(hours[past]) * values[past]).sum()
        }
        Steps::Now | Steps::Previous | Steps::Recent { .. } => 0.0,
    };
    inputs.conditions.at(row.limit, step) - row.terms.iter().map(settled).sum::<f64>()
}

/// What the rows are built for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowsFor {
    /// Every window like this one, in every sample.
    AnySample,
    OneSample,
    /// The same, without the rows that only tighten the relaxation.
    Reference,
}

struct Builder<'a> {
    layout: &'a Layout<'a>,
    inputs: WindowInputs<'a>,
    program: &'a Program,
    purpose: RowsFor,
    columns: Vec<Variable>,
    constraints: Vec<Constraint>,
    rows: Rows,
    /// The step in hand, from the window's first.
    offset: usize,
}

/// The switches' big-Ms, and the limits that move, are left for each window to set.
pub fn build(
    layout: &Layout,
    inputs: WindowInputs,
    program: &Program,
    purpose: RowsFor,
) -> Result<(Highs, Rows), Failure> {
    let mut variables = ProblemVariables::new();
    let bounds = program.lower.iter().zip(&program.upper);
    let columns: Vec<Variable> =
        bounds.map(|(&lower, &upper)| variables.add(variable().min(lower).max(upper))).collect();
    let objective: Expression = columns.iter().zip(&program.cost).map(|(&column, &cost)| cost * column).sum();
    let (constraints, rows) = Default::default();
    let mut builder = Builder { layout, inputs, program, purpose, columns, constraints, rows, offset: 0 };
    let model = layout.model;
    for offset in 0..program.steps() {
        builder.offset = offset;
        builder.balances();
        for (id, (owner, rule)) in model.rules.iter_enumerated() {
            match rule {
                Rule::State(state) => builder.state(*owner, &model.states[*state]),
                Rule::OneWay(one_way) => builder.one_way(*owner, one_way),
                Rule::Switched(output) => {
                    model.curve_of(*output).into_iter().for_each(|curve| builder.switched(*owner, *output, curve))
                }
                Rule::Row(row) => builder.row(*owner, id, row),
            }
        }
    }
    let problem = variables.minimise(objective).using(good_lp::highs).with_all(builder.constraints);
    Ok((Highs::new(problem.try_into_inner().map_err(|_| Failure::Solver)?, &inputs.system.settings)?, builder.rows))
}

impl Builder<'_> {
    fn push(&mut self, name: RowName, constraint: Constraint) {
        self.rows.names.push((name, self.offset));
        self.constraints.push(constraint);
    }

    fn column(&self, block: BlockId, offset: usize) -> Variable {
        self.columns[self.program.columns.at(block, offset)]
    }

    fn hours(&self, offset: usize) -> f64 {
        self.inputs.system.time.hours[self.program.window.start + offset]
    }

    /// Adds a whole variable, all its pieces. An offset of `None` is the step before the window.
    fn add(&self, sum: &mut Expression, coefficient: f64, variable: VariableId, offset: Option<usize>) {
        match offset {
            Some(offset) => {
                self.layout.pieces(variable).for_each(|block| sum.add_mul(coefficient, self.column(block, offset)))
            }
            None => {
                sum.add_mul(coefficient, self.columns[self.program.columns.carry(self.layout.carry_place(variable))])
            }
        }
    }

    /// Bayatloo et al., eqs. 2-7: what enters a node leaves it.
    fn balances(&mut self) {
        let mut balances: BTreeMap<usize, Expression> = BTreeMap::new();
        for block in self.layout.blocks.indices() {
            for into in self.layout.injections(block) {
                let balance = balances.entry(self.layout.model.nodes[into.bus]).or_default();
                balance.add_mul(into.mw, self.column(block, self.offset));
            }
        }
        balances.into_iter().for_each(|(node, net)| self.push(RowName::Balance(node), net.eq(0.0)));
    }

    fn state(&mut self, owner: OwnerId, state: &State) {
        let (mut change, hours, now) = (Expression::default(), self.hours(self.offset), Some(self.offset));
        self.add(&mut change, state.retention(hours), state.level, self.offset.checked_sub(1));
        for &(variable, flow) in &state.flows {
            self.add(&mut change, flow.gain(state.span(hours)), variable, now);
        }
        self.add(&mut change, -1.0, state.level, now);
        self.push(RowName::Of(owner, "level"), change.eq(0.0));
    }

    /// Where the layout has a binary for the pair, it allows the first, or else the second.
    fn one_way(&mut self, owner: OwnerId, one_way: &OneWay) {
        if let Some(binary) = self.layout.direction(one_way.second) {
            self.switch(RowName::Of(owner, "first_direction"), self.layout.block(one_way.first), binary, true);
            self.switch(RowName::Of(owner, "second_direction"), self.layout.block(one_way.second), binary, false);
        }
    }

    fn switched(&mut self, owner: OwnerId, output: VariableId, curve: &CostCurve) {
        let Running::Decided(status) = curve.running else { return };
        let status = self.layout.block(status);
        let [on, first_piece] = [status, self.layout.block(output)].map(|block| self.column(block, self.offset));
        self.push(RowName::Of(owner, "min_output"), (curve.min_mw * on).leq(first_piece));
        self.layout.pieces(output).for_each(|piece| self.switch(RowName::Of(owner, "max_output"), piece, status, true));
    }

    /// power ≤ M × binary, or if the power is not `allowed_by_one`, power ≤ M × (1 − binary). M is 1 for now.
    fn switch(&mut self, name: RowName, power: BlockId, binary: BlockId, allowed_by_one: bool) {
        let (row, offset) = (self.constraints.len(), self.offset);
        self.rows.switches.push(Switch { row, power, binary, offset, allowed_by_one });
        let [power, binary] = [power, binary].map(|block| self.column(block, offset));
        self.push(name, if allowed_by_one { (power - binary).leq(0.0) } else { (power + binary).leq(1.0) });
    }

    fn row(&mut self, owner: OwnerId, id: RuleId, row: &Row) {
        let start = self.program.window.start;
        let limit = limit(row, self.inputs, start, start + self.offset);
        let says_nothing = limit == f64::INFINITY && self.purpose != RowsFor::AnySample;
        if says_nothing || (row.is_tightening && self.purpose == RowsFor::Reference) {
            return;
        }
        let looks_back = row.terms.iter().any(|term| matches!(term.steps, Steps::Since(_)));
        let is_moving = looks_back || matches!(row.limit, Amount::Profile(_));
        self.rows.moving.extend(is_moving.then_some((self.constraints.len(), id, self.offset)));
        let mut sum = Expression::default();
        row.terms.iter().for_each(|term| self.add_term(&mut sum, term));
        let limit = if is_moving { 0.0 } else { limit };
        let constraint = match row.sense {
            Sense::Equal => sum.eq(limit),
            Sense::AtMost => sum.leq(limit),
        };
        self.push(RowName::Of(owner, row.name), constraint);
    }

    fn add_term(&self, sum: &mut Expression, term: &Term) {
        let (start, now) = (self.program.window.start, self.offset);
        let coefficient = term.coefficient.at(self.hours(now));
        match term.steps {
            Steps::Now => self.add(sum, coefficient, term.variable, Some(now)),
            Steps::Previous => self.add(sum, coefficient, term.variable, now.checked_sub(1)),
            Steps::Recent { hours, since_failure } => {
                let starts_h = &self.inputs.system.time.starts_h[start..];
                let is_recent = |&earlier: &usize| {
                    starts_h[now] - starts_h[earlier] < hours - INSTANT_H
                        && since_failure
                            .is_none_or(|fleet| self.inputs.conditions.units_up[fleet][start + earlier + 1] > 0)
                };
                for offset in (0..now).rev().take_while(is_recent).chain([now]) {
                    self.add(sum, coefficient, term.variable, Some(offset));
                }
            }
            Steps::Since(ref firsts) => {
                for offset in (firsts[start + now] as usize).saturating_sub(start)..=now {
                    self.add(sum, term.coefficient.at(self.hours(offset)), term.variable, Some(offset));
                }
            }
        }
    }
}
