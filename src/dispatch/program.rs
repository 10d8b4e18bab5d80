//! One window's bounds and costs: all of the MILP that changes from sample to sample.

use std::ops::Range;

use super::layout::{Carry, Layout, Role};
use super::schedule::Schedule;
use crate::formats::matpower::BusKind;
use crate::sample::{Conditions, Rates};
use crate::scenario::{Grid, NetworkModel, System};

/// Times closer than this, in hours, are the same.
pub const INSTANT_H: f64 = 1e-9;

/// Minimises `cost · x + offset`, which is minus the profit.
#[derive(Default)]
pub struct Program {
    pub window: Range<usize>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub cost: Vec<f64>,
    pub offset: f64,
}

/// The inputs to one window. `schedule` holds the steps before it.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    pub system: &'a System,
    pub conditions: &'a Conditions,
    pub schedule: &'a Schedule,
}

/// The most that a store can take in and give out in a step of `hours`.
pub fn storage_rates(storage: &crate::scenario::Storage, hours: f64) -> (f64, f64) {
    let full_mw = storage.energy_mwh / storage.span(hours);
    (
        storage.charge_mw.min(full_mw / storage.charge_efficiency),
        storage.discharge_mw.min(full_mw * storage.discharge_efficiency),
    )
}

struct Block<'a> {
    window: Range<usize>,
    counted_hours: &'a [f64],
    lower: &'a mut [f64],
    upper: &'a mut [f64],
    cost: &'a mut [f64],
}

impl Block<'_> {
    fn bounds(&mut self, bounds: impl Fn(usize) -> (f64, f64)) {
        for ((lower, upper), step) in self.lower.iter_mut().zip(self.upper.iter_mut()).zip(self.window.clone()) {
            (*lower, *upper) = bounds(step);
        }
    }

    fn up_to(&mut self, trace: &[f64]) {
        self.upper.copy_from_slice(&trace[self.window.clone()]);
    }

    fn cost(&mut self, per_hour: impl Fn(usize) -> f64) {
        self.cost
            .iter_mut()
            .zip(self.window.clone())
            .for_each(|(cost, step)| *cost = per_hour(step) * self.counted_hours[step]);
    }

    /// What it would cost to use none of the upper bound.
    fn forgone(&self, rates: &Rates) -> f64 {
        self.upper
            .iter()
            .zip(self.window.clone())
            .map(|(mw, step)| mw * rates.at(step) * self.counted_hours[step])
            .sum()
    }
}

impl Program {
    pub fn steps(&self) -> usize {
        self.window.len()
    }

    pub fn fill(&mut self, layout: &Layout, situation: Situation, window: Range<usize>) {
        let steps = window.len();
        for values in [&mut self.lower, &mut self.upper, &mut self.cost] {
            values.clear();
            values.resize(layout.columns(steps), 0.0);
        }
        let counted_hours = &situation.system.time.counted_hours;
        let slices = self.lower.chunks_mut(steps).zip(self.upper.chunks_mut(steps)).zip(self.cost.chunks_mut(steps));
        let blocks =
            slices.map(|((lower, upper), cost)| Block { window: window.clone(), counted_hours, lower, upper, cost });
        self.offset = layout.blocks.iter().zip(blocks).map(|(&role, mut block)| situation.fill(role, &mut block)).sum();
        for (column, &carry) in (layout.blocks.len() * steps..).zip(&layout.carries) {
            (self.lower[column], self.upper[column]) =
                situation.carried(carry, situation.system.time.previous(window.start));
        }
        self.window = window;
        if situation.system.network_model() != NetworkModel::Unconstrained {
            self.penalise_last_resorts(layout);
        }
    }

    /// Leaving a shunt unsupplied, or a feeder's limit unmet, must cost more than anything else that could be done.
    fn penalise_last_resorts(&mut self, layout: &Layout) {
        let (steps, dearest) = (self.steps(), self.cost.iter().fold(1.0, |dearest: f64, cost| dearest.max(cost.abs())));
        for (block, role) in
            layout.blocks.iter().enumerate().filter(|(_, role)| matches!(role, Role::Fixed(_) | Role::Excess))
        {
            for column in (block * steps..(block + 1) * steps).filter(|&column| self.lower[column] < self.upper[column])
            {
                self.cost[column] = dearest * if *role == Role::Excess { 1000.0 } else { 10.0 };
                self.offset -= self.cost[column] * self.lower[column];
            }
        }
    }
}

impl Situation<'_> {
    /// Gives the block's part of the objective's constant.
    fn fill(&self, role: Role, block: &mut Block) -> f64 {
        let Self { system, conditions, .. } = *self;
        let (hours, weights) = (&system.time.hours, &system.time.weights);
        match role {
            Role::Renewable(at) => {
                block.up_to(&conditions.available_mw[at]);
                block.cost(|step| -conditions.spill_cost[at].at(step));
                return block.forgone(&conditions.spill_cost[at]);
            }
            Role::Served(at) => {
                block.up_to(&conditions.demand_mw[at]);
                block.cost(|step| -conditions.price[at].at(step) - conditions.shortage_cost[at].at(step));
                return block.forgone(&conditions.shortage_cost[at]);
            }
            Role::Segment(at, segment) => return self.fill_segment(at, segment, block),
            Role::On(at) => {
                let (held_until, state) = self.held(at, block.window.clone());
                let up = |step: usize| f64::from(conditions.units_up[at][step]);
                block.bounds(|step| if step < held_until { (state, state) } else { (0.0, up(step)) });
                block.cost(|_| conditions.no_load_cost[at]);
            }
            Role::Start(at) | Role::Stop(at) => {
                let generator = &system.generators[at];
                let each = if role == Role::Start(at) { generator.startup_cost } else { generator.shutdown_cost };
                block.upper.fill(1.0);
                block
                    .cost
                    .iter_mut()
                    .zip(&weights[block.window.clone()])
                    .for_each(|(cost, weight)| *cost = each * weight);
            }
            Role::Charging(_) | Role::Sending(_) | Role::Buying(_) => block.upper.fill(1.0),
            Role::Excess => block.upper.fill(1e7),
            Role::Charge(at) => block.bounds(|step| (0.0, storage_rates(&system.storages[at], hours[step]).0)),
            Role::Discharge(at) => block.bounds(|step| (0.0, storage_rates(&system.storages[at], hours[step]).1)),
            Role::Level(at) => {
                let (storage, end) = (&system.storages[at], system.time.period_of(block.window.start).end);
                block.bounds(|step| {
                    if storage.ends_at_initial && step + 1 == end {
                        (storage.initial_mwh, storage.initial_mwh)
                    } else {
                        (0.0, storage.energy_mwh)
                    }
                });
                block.cost(|step| conditions.holding_cost[at].at(step));
            }
            Role::Forward(at) | Role::Backward(at) => block.up_to(&conditions.link_capacity_mw[at]),
            Role::Input(at) => {
                block.upper.fill(system.converters[at].capacity_mw);
                block.cost(|step| conditions.converter_cost[at].at(step));
            }
            Role::Buy(at) => {
                block.up_to(&conditions.buy_limit_mw[at]);
                block.cost(|step| conditions.buy_price[at].at(step));
            }
            Role::Sell(at) => {
                block.up_to(&conditions.sell_limit_mw[at]);
                block.cost(|step| -conditions.sell_price[at].at(step));
            }
            Role::Fixed(_) | Role::Angle(_) | Role::BranchFlow(_) => {
                if let Some(grid) = &system.grid {
                    self.fill_network(grid, role, block);
                }
            }
        }
        0.0
    }

    fn fill_segment(&self, at: usize, segment: usize, block: &mut Block) -> f64 {
        let (generator, up) = (&self.system.generators[at], &self.conditions.units_up[at]);
        let (low, high) = (if segment == 0 { generator.min_mw } else { 0.0 }, self.conditions.segment_mw[at][segment]);
        let (low, high) = if generator.committed { (low.min(0.0), high.max(0.0)) } else { (low, high) };
        block.bounds(|step| (low * f64::from(up[step]), high * f64::from(up[step])));
        block.cost(|step| self.conditions.segment_cost[at][segment].at(step));
        if generator.committed || segment > 0 {
            return 0.0;
        }
        let no_load_cost = self.conditions.no_load_cost[at];
        block.window.clone().map(|step| no_load_cost * f64::from(up[step]) * block.counted_hours[step]).sum()
    }

    fn fill_network(&self, grid: &Grid, role: Role, block: &mut Block) {
        let case = &grid.case;
        match role {
            Role::Fixed(bus) => {
                let shunt_mw = if grid.model == NetworkModel::Dc { case.buses[bus].shunt_mw } else { 0.0 };
                let injected =
                    |step: usize| -case.buses[bus].load_mw.min(0.0) * self.conditions.load_factor[step] - shunt_mw;
                block.bounds(|step| (injected(step), injected(step) + shunt_mw.max(0.0)));
            }
            Role::Angle(bus) => {
                let angle = case.buses[bus].angle_deg.to_radians() * case.base_mva;
                block.bounds(|_| {
                    if case.buses[bus].kind == BusKind::Slack {
                        (angle, angle)
                    } else {
                        (f64::NEG_INFINITY, f64::INFINITY)
                    }
                });
            }
            Role::BranchFlow(at) => {
                let branch = &case.branches[at];
                let rating = grid.rating_mva(at).map_or(f64::INFINITY, |[from, to]| from.min(to) * grid.max_loading);
                let [a, b] = [branch.min_angle_deg, branch.max_angle_deg]
                    .map(|angle| (angle - branch.shift_deg).to_radians() * case.base_mva / (branch.x_pu * branch.tap));
                block.bounds(|_| (a.min(b).max(-rating), a.max(b).min(rating)));
            }
            _ => {}
        }
    }

    /// The step until which a start or a stop before the window holds a unit as it is, and whether that is on.
    fn held(&self, at: usize, window: Range<usize>) -> (usize, f64) {
        let (generator, starts_h) = (&self.system.generators[at], &self.system.time.starts_h);
        let (on, first) = (&self.schedule.on[at], self.system.time.period_of(window.start).start);
        let Some(&state) = on[first..window.start].last() else { return (0, 0.0) };
        let least_h = if state > 0 { generator.min_up_h } else { generator.min_down_h };
        let mut recent =
            (first..window.start).rev().take_while(|&step| starts_h[window.start] - starts_h[step] < least_h);
        let before = |step: usize| if step == first { u16::from(generator.initially_on) } else { on[step - 1] };
        let Some(change) = recent.find(|&step| before(step) != state) else { return (0, 0.0) };
        let is_free = |&step: &usize| {
            starts_h[step] - starts_h[change] >= least_h - INSTANT_H || self.conditions.units_up[at][step] < state
        };
        (window.clone().find(is_free).unwrap_or(window.end), state.into())
    }

    /// `previous` is the step before the window, unless the window begins a period.
    fn carried(&self, carry: Carry, previous: Option<usize>) -> (f64, f64) {
        let value = match (carry, previous) {
            (Carry::Level(at), None) => self.system.storages[at].initial_mwh,
            (Carry::Level(at), Some(step)) => self.schedule.level_mwh[at][step],
            (Carry::On(at), None) => self.system.generators[at].initially_on.into(),
            (Carry::On(at), Some(step)) => self.schedule.on[at][step].into(),
            (Carry::Output(at), None)
                if self.system.generators[at].committed && !self.system.generators[at].initially_on =>
            {
                0.0
            }
            // A running unit's output before the first step is not known, so that step has no ramp limit.
            (Carry::Output(at), None) => return (0.0, self.system.generators[at].capacity_mw()),
            (Carry::Output(at), Some(step)) => self.schedule.output_mw[at][step],
        };
        (value, value)
    }
}
