//! One window's bounds and costs: all of the MILP that changes from sample to sample, but for its rows.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::layout::{Block, Columns, Layout};
use super::schedule::Schedule;
use crate::model::{Amount, Commitment, INSTANT_H, OwnerId, Part, Role, Running, Variable, VariableId};
use crate::sample::Conditions;
use crate::scenario::System;

/// Minimises `cost · x + offset`, which is minus the profit.
#[derive(Clone, Default)]
pub struct Program {
    pub window: Range<usize>,
    pub columns: Columns,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub cost: Vec<f64>,
    pub offset: f64,
    /// By unit and offset. Only the second solve of `day-ahead` has any.
    pub waivers: FxHashMap<(OwnerId, usize), Waiver>,
}

/// What does not keep a unit from stopping in a step.
#[derive(Clone, Copy, PartialEq)]
pub enum Waiver {
    MinUp,
    MinUpAndRamp,
}

/// What one window is solved from. `schedule` holds the steps before it.
#[derive(Clone, Copy)]
pub struct WindowInputs<'a> {
    pub system: &'a System,
    pub conditions: &'a Conditions,
    pub schedule: &'a Schedule,
}

/// One block's part of a program.
struct BlockColumns<'a> {
    window: Range<usize>,
    lower: &'a mut [f64],
    upper: &'a mut [f64],
    cost: &'a mut [f64],
}

impl Program {
    pub fn steps(&self) -> usize {
        self.window.len()
    }

    /// How far rounding alone can move the cost of `x`. A column at its upper bound, as a load that is served, is
    /// known to its last digits, however much it is worth.
    pub fn rounding(&self, x: &[f64]) -> f64 {
        let each = self.cost.iter().zip(x).zip(&self.upper);
        1e-7 + each
            .map(|((cost, x), upper)| cost.abs() * (1e-11 * x.abs().min((upper - x).abs()) + 1e-14 * x.abs()))
            .sum::<f64>()
    }

    /// The least that an objective can be within the bounds alone.
    pub fn least(&self, cost: &[f64]) -> f64 {
        let weighed = (0..cost.len()).filter(|&at| cost[at] != 0.0);
        weighed.map(|at| (cost[at] * self.lower[at]).min(cost[at] * self.upper[at])).sum()
    }

    /// The columns of each block whose role `is_wanted`.
    pub fn columns_of<'a, 'b, F: Fn(Role) -> bool>(
        &self,
        layout: &'a Layout<'b>,
        is_wanted: F,
    ) -> impl Iterator<Item = usize> + use<'a, 'b, F> {
        let blocks = layout.blocks.indices().filter(move |&block| layout.role(block).is_some_and(&is_wanted));
        let columns = self.columns;
        blocks.flat_map(move |block| columns.of(block))
    }

    /// The largest cost, of either sign, among the columns whose role `is_wanted`. It is at least 1.
    pub fn dearest(&self, layout: &Layout, is_wanted: impl Fn(Role) -> bool) -> f64 {
        self.columns_of(layout, is_wanted).map(|column| self.cost[column].abs()).fold(1.0, f64::max)
    }

    /// That of the unit that `variable` belongs to.
    #[inline]
    pub fn waiver(&self, layout: &Layout, variable: VariableId, offset: usize) -> Option<Waiver> {
        if self.waivers.is_empty() {
            return None;
        }
        self.waivers.get(&(layout.model.variables[variable].owner, offset)).copied()
    }

    /// Nothing is held, and no shortfall costs anything.
    pub fn waive_reserves(&mut self, layout: &Layout) {
        self.columns_of(layout, |role| role == Role::Reserve).for_each(|column| self.upper[column] = 0.0);
        self.columns_of(layout, |role| role == Role::ReserveShortfall).for_each(|column| self.cost[column] = 0.0);
    }

    pub fn fill(&mut self, layout: &Layout, inputs: WindowInputs, window: Range<usize>) {
        let columns = layout.columns(window.len());
        for values in [&mut self.lower, &mut self.upper, &mut self.cost] {
            values.clear();
            values.resize(columns.count(), 0.0);
        }
        self.offset = 0.0;
        self.waivers.clear();
        for (id, &block) in layout.blocks.iter_enumerated() {
            let [lower, upper, cost] =
                [&mut self.lower, &mut self.upper, &mut self.cost].map(|values| &mut values[columns.of(id)]);
            let mut own = BlockColumns { window: window.clone(), lower, upper, cost };
            match block {
                Block::Direction => own.upper.fill(1.0),
                Block::Piece(variable, piece) => {
                    let pool = layout.pool(variable);
                    let priced_as = match (pool, layout.model.variables[variable].role) {
                        (Some((all, pool)), Role::Demand(load)) => {
                            all.add_demand(pool, inputs.conditions, window.clone(), own.upper);
                            layout.model.loads[load].served
                        }
                        _ => {
                            inputs.fill_bounds(variable, piece, &mut own);
                            variable
                        }
                    };
                    self.offset += inputs.fill_costs(priced_as, piece, &mut own);
                }
            }
        }
        let previous = inputs.system.time.previous(window.start);
        for (place, &variable) in layout.carries.iter().enumerate() {
            let carried = previous.map(|step| inputs.schedule.values[variable][step]).map(|value| (value, value));
            let range = carried.or(layout.model.variables[variable].initial).unwrap_or_default();
            (self.lower[columns.carry(place)], self.upper[columns.carry(place)]) = range;
        }
        (self.window, self.columns) = (window, columns);
        self.price_no_load(layout, inputs);
        self.close_what_is_cut_off(layout, inputs);
        if inputs.system.grid.as_ref().is_some_and(|grid| grid.has_load_by_bus()) {
            self.penalise_last_resorts(layout);
        }
        if layout.model.has_held_output {
            self.price_rejection_below_lost_load(layout, &inputs.system.time.counted_hours[self.window.clone()]);
        }
    }

    /// Nothing flows to or from a dark bus, or over a branch that is out.
    fn close_what_is_cut_off(&mut self, layout: &Layout, inputs: WindowInputs) {
        let (model, start) = (layout.model, self.window.start);
        for (steps, state) in inputs.conditions.spells_in(self.window.clone()) {
            let is_dark = |&id: &VariableId| model.variables[id].injections.iter().any(|into| state.is_dark(into.bus));
            let dark = model.variables.indices().filter(|_| state.is_split).filter(is_dark);
            let failed = state.out.iter().filter_map(|&branch| model.branch_flows.get(branch).copied());
            for variable in dark.chain(failed) {
                for block in layout.pieces(variable) {
                    let own = self.columns.at(block, steps.start - start)..self.columns.at(block, steps.end - start);
                    self.lower[own.clone()].fill(0.0);
                    self.upper[own].fill(0.0);
                }
            }
        }
    }

    /// A committed unit pays its curve's no-load cost through its status.
    fn price_no_load(&mut self, layout: &Layout, inputs: WindowInputs) {
        for (curve, cut) in layout.model.curves.iter().zip(&inputs.conditions.curves) {
            if let Running::Decided(status) = curve.running {
                let hours = &inputs.system.time.counted_hours[self.window.clone()];
                let costs = self.cost[self.columns.of(layout.block(status))].iter_mut().zip(hours);
                costs.for_each(|(cost, hours)| *cost += cut.no_load_cost * hours);
            }
        }
    }

    /// Where a ramp or a least time on holds plant up, a dispatch that sees an outage coming could avoid rejection by
    /// shedding load ahead of it. So rejection costs far less than lost load, though more than turning anything down.
    fn price_rejection_below_lost_load(&mut self, layout: &Layout, hours: &[f64]) {
        const SHARE_OF_LOST_LOAD: f64 = 0.04;
        let rejections = layout.blocks.indices().filter(|&block| layout.role(block) == Some(Role::Rejection));
        let rejections: Vec<_> = rejections.collect();
        for (offset, &hours) in hours.iter().enumerate() {
            let columns = || rejections.iter().map(|&block| self.columns.at(block, offset));
            if columns().all(|column| self.upper[column] <= 0.0) {
                continue;
            }
            let (mut lost_load, mut turning_down) = (f64::INFINITY, 0.0_f64);
            for block in layout.blocks.indices() {
                let cost = self.cost[self.columns.at(block, offset)];
                match layout.role(block) {
                    Some(Role::Demand(_)) => lost_load = lost_load.min(-cost),
                    Some(Role::Supply(_) | Role::Purchase | Role::Sale | Role::Throughput | Role::Transfer) => {
                        let each = layout.injections(block).iter().filter(|into| into.mw != 0.0);
                        turning_down = each.map(|into| -cost / into.mw).fold(turning_down, f64::max);
                    }
                    _ => {}
                }
            }
            let of_lost_load = if lost_load.is_finite() { SHARE_OF_LOST_LOAD * lost_load } else { 0.0 };
            columns().for_each(|column| self.cost[column] = of_lost_load.max(2.0 * turning_down).max(hours));
        }
    }

    /// Leaving a shunt unsupplied, rejecting output or leaving a feeder's limit unmet must cost more than anything else
    /// that could be done.
    fn penalise_last_resorts(&mut self, layout: &Layout) {
        let mut dearest = None;
        for block in layout.blocks.indices() {
            let times = match layout.role(block) {
                Some(Role::Shunt) => 10.0,
                Some(Role::Rejection) if !layout.model.has_held_output => 100.0,
                Some(Role::LimitExcess) => 1000.0,
                _ => continue,
            };
            for column in self.columns.of(block).filter(|&column| self.lower[column] < self.upper[column]) {
                let of_all = || self.cost.iter().fold(1.0, |dearest: f64, cost| dearest.max(cost.abs()));
                self.cost[column] = *dearest.get_or_insert_with(of_all) * times;
                self.offset -= self.cost[column] * self.lower[column];
            }
        }
    }

    /// Writes the solution `x` into the window's steps of `schedule`.
    pub fn record(&self, layout: &Layout, conditions: &Conditions, x: &[f64], schedule: &mut Schedule) {
        // What a solver leaves within its tolerance of a bound is at that bound.
        const SNAP: f64 = 1e-9;
        for (id, &block) in layout.blocks.iter_enumerated() {
            let Block::Piece(variable, piece) = block else { continue };
            let [x, lower, upper] = [x, &self.lower, &self.upper].map(|values| &values[self.columns.of(id)]);
            let snapped = x.iter().zip(lower).zip(upper).map(|((&x, &lower), &upper)| match x {
                _ if x < lower + SNAP => (lower, upper),
                _ if x > upper - SNAP => (upper, upper),
                _ => (x, upper),
            });
            if let Some((all, pool)) = layout.pool(variable) {
                let shares: Vec<f64> =
                    snapped.map(|(x, upper)| if x < upper { (upper - x) / upper } else { 0.0 }).collect();
                all.deal(pool, conditions, self.window.clone(), &shares, schedule);
                continue;
            }
            let Some(kept) = schedule.values[variable].get_mut(self.window.clone()) else { continue };
            let (each, variable) = (kept.iter_mut().zip(snapped), &layout.model.variables[variable]);
            if variable.is_kept_as_shortfall() {
                each.for_each(|(kept, (x, upper))| *kept = upper - x);
            } else if matches!(variable.role, Role::Status | Role::Switching) {
                each.for_each(|(kept, (x, _))| *kept = x.round());
            } else if piece == 0 {
                each.for_each(|(kept, (x, _))| *kept = x);
            } else {
                each.for_each(|(kept, (x, _))| *kept += x);
            }
        }
        // A dark load's columns are closed, so they do not show what it lacks.
        for (steps, state) in conditions.spells_in(self.window.clone()) {
            for load in layout.model.loads.iter().filter(|load| state.is_dark(load.bus)) {
                schedule.values[load.served][steps.clone()]
                    .copy_from_slice(&conditions.profiles[load.demand_mw][steps.clone()]);
            }
        }
    }
}

impl WindowInputs<'_> {
    fn fill_bounds(&self, id: VariableId, piece: usize, block: &mut BlockColumns) {
        let (model, conditions, window) = (&self.system.model, self.conditions, block.window.clone());
        let variable = &model.variables[id];
        if variable.curve.is_none() && variable.fleet.is_none() {
            for (amount, bounds) in [(variable.lower, &mut *block.lower), (variable.upper, &mut *block.upper)] {
                match amount {
                    Amount::Constant(value) => bounds.fill(value),
                    Amount::Profile(profile) => bounds.copy_from_slice(&conditions.profiles[profile][window.clone()]),
                }
            }
        } else if let (Some(fleet), Amount::Constant(_), Amount::Constant(_)) =
            (variable.fleet, variable.lower, variable.upper)
        {
            let (least, most) = conditions.range_of_one_unit(model, id, piece, window.start);
            let up = &conditions.units_up[fleet][window.clone()];
            for (mw, bounds) in [(least, &mut *block.lower), (most, &mut *block.upper)] {
                bounds.iter_mut().zip(up).for_each(|(bound, &up)| *bound = mw * f64::from(up));
            }
        } else {
            for ((lower, upper), step) in block.lower.iter_mut().zip(block.upper.iter_mut()).zip(window.clone()) {
                (*lower, *upper) = conditions.range(model, id, piece, step);
            }
        }
        if let Some(commitment) = variable.commitment {
            let (steps, status) = self.held(id, commitment, block);
            block.lower[..steps].fill(status);
            block.upper[..steps].fill(status);
        }
        if let Some(ends_at) = variable.ends_at.filter(|_| self.system.time.period_of(window.start).end == window.end) {
            let (last, value) = (window.len() - 1, conditions.at(ends_at, window.end - 1));
            (block.lower[last], block.upper[last]) = (value, value);
        }
    }

    /// Gives the block's part of the objective's constant.
    fn fill_costs(&self, id: VariableId, piece: usize, block: &mut BlockColumns) -> f64 {
        let (time, model, conditions) = (&self.system.time, &self.system.model, self.conditions);
        let (variable, window) = (&model.variables[id], block.window.clone());
        let Variable { entries, curve, end_value, role, .. } = variable;
        let counted = &(if *role == Role::Switching { &time.weights } else { &time.counted_hours })[window.clone()];
        for (factor, rate) in variable.cost_rates() {
            match rate {
                Amount::Constant(rate) => block.cost.iter_mut().for_each(|cost| *cost += factor * rate),
                Amount::Profile(rates) => {
                    let each = block.cost.iter_mut().zip(&conditions.profiles[rates][window.clone()]);
                    each.for_each(|(cost, rate)| *cost += factor * rate);
                }
            }
        }
        let slope = curve.map_or(0.0, |curve| conditions.curves[curve].pieces[piece].cost);
        block.cost.iter_mut().zip(counted).for_each(|(cost, counted)| *cost = (*cost + slope) * counted);
        if let Some(value) = *end_value {
            block.cost[window.len() - 1] -= conditions.at(value, window.end - 1) * time.weights[window.end - 1];
        }
        let mut constant = 0.0;
        for entry in entries.iter().filter(|entry| entry.part == Part::Unused) {
            // What it would cost to use none of the upper bound.
            let Some(factor) = entry.cost_factor() else { continue };
            let each = block.upper.iter().zip(window.clone()).zip(counted);
            constant +=
                factor * each.map(|((mw, step), hours)| mw * conditions.at(entry.rate, step) * hours).sum::<f64>();
        }
        if let Some(curve) = curve.filter(|_| piece == 0)
            && let Running::Given(fleet) = model.curves[curve].running
        {
            let (no_load_cost, up) = (conditions.curves[curve].no_load_cost, &conditions.units_up[fleet][window]);
            constant += up.iter().zip(counted).map(|(&up, hours)| no_load_cost * f64::from(up) * hours).sum::<f64>();
        }
        constant
    }

    /// For how many of the window's steps an earlier start or stop holds a unit as it is, and whether that is on.
    /// The block's upper bounds say where the unit is up.
    fn held(&self, status: VariableId, commitment: Commitment, block: &BlockColumns) -> (usize, f64) {
        let (time, start) = (&self.system.time, block.window.start);
        let (on, starts_h, first) = (&self.schedule.values[status], &time.starts_h, time.period_of(start).start);
        let initial = self.system.model.variables[status].initial.map_or(0.0, |(on, _)| on);
        let before = |step: usize| if step == first { initial } else { on[step - 1] };
        let now = before(start);
        let least_h = if now > 0.0 { commitment.min_up_h } else { commitment.min_down_h };
        let mut recent = (first..start).rev().take_while(|&step| starts_h[start] - starts_h[step] < least_h);
        let changed_h = recent
            .find(|&step| before(step) != now)
            .map_or(starts_h[first] - commitment.initial_h, |step| starts_h[step]);
        let is_held = |&(step, up): &(usize, &f64)| starts_h[step] - changed_h < least_h - INSTANT_H && *up >= now;
        (block.window.clone().zip(block.upper.iter()).take_while(is_held).count(), now)
    }
}
