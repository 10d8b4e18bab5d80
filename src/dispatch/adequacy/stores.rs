//! The stores from step to step: what each can give and take, and its level afterwards.

use super::layout::Layout;
use super::notes::Notes;
use super::step::{DUST_MW, Step, open};
use crate::dispatch::Schedule;
use crate::model::{self, Amount, State, VariableId};
use crate::sample::Conditions;

struct Store<'a> {
    variables: model::Store,
    state: &'a State,
    node: usize,
    energy_mwh: f64,
    initial_mwh: f64,
    /// The time that it takes to give out each MWh that it holds.
    hours_per_mwh: f64,
    most_in_mw: Amount,
    most_out_mw: Amount,
    inflow_mw: Option<Amount>,
    rates: Rates,
    level_mwh: f64,
    /// Whether it is full, with nothing flowing in or out. `now` is then worked out only if its energy is wanted.
    is_idle: bool,
    now: Now,
}

/// For steps of one length.
#[derive(Default)]
struct Rates {
    hours: f64,
    retention: f64,
    /// The MWh of level that a MW of each adds or takes.
    inflow: f64,
    charge: f64,
    discharge: f64,
}

/// Of the step in hand, in MW at the bus but for `hours_to_empty`.
#[derive(Default)]
struct Now {
    hours_to_empty: f64,
    /// What it can give of inflow that it has no room for, and of the energy that it held before.
    overflow_mw: f64,
    held_mw: f64,
    /// The part of the inflow that stays in its level, unless it is given out.
    kept_inflow_mw: f64,
}

/// In an order that their own figures set, so that a name settles only a tie between like stores.
pub struct Stores<'a>(Vec<Store<'a>>);

impl Store<'_> {
    #[cold]
    fn set_rates(&mut self, hours: f64) {
        let (state, span) = (self.state, self.state.span(hours));
        let gain = |variable: VariableId| state.flow_of(variable).map_or(span, |flow| flow.gain(span).abs());
        let (charge, discharge) = (gain(self.variables.charge), gain(self.variables.discharge));
        self.rates = Rates { hours, retention: state.retention(hours), inflow: span, charge, discharge };
    }

    /// If so, a step in which no node is short leaves it as it is.
    #[inline]
    fn is_at_rest(&self) -> bool {
        self.level_mwh == self.energy_mwh && self.state.retention_per_h == 1.0
    }

    #[inline]
    fn take_inflow(&mut self, owner: usize, step: &mut Step, conditions: &Conditions) {
        if self.rates.hours != step.hours {
            self.set_rates(step.hours);
        }
        let (rates, most_out_mw) = (&self.rates, conditions.at(self.most_out_mw, step.at));
        let held_mwh = self.level_mwh * rates.retention;
        let inflow_mwh = self.inflow_mw.map_or(0.0, |mw| conditions.at(mw, step.at) * rates.inflow);
        self.level_mwh = self.energy_mwh.min(held_mwh + inflow_mwh);
        let kept_mwh = inflow_mwh.min(self.energy_mwh - held_mwh);
        let overflow_mw = most_out_mw.min((inflow_mwh - kept_mwh) / rates.discharge);
        let from_inflow_mw = (most_out_mw - overflow_mw).min(kept_mwh / rates.discharge);
        let held_mw = (most_out_mw - overflow_mw - from_inflow_mw).min(held_mwh / rates.discharge);
        let room_mw = conditions.at(self.most_in_mw, step.at).min((self.energy_mwh - self.level_mwh) / rates.charge);
        let hours_to_empty = held_mwh * self.hours_per_mwh;
        step.margin_mw[self.node] += overflow_mw;
        open(&mut step.inflows, owner, self.node, from_inflow_mw, -hours_to_empty);
        open(&mut step.room, owner, self.node, room_mw, hours_to_empty);
        self.now = Now { hours_to_empty, overflow_mw, held_mw, kept_inflow_mw: kept_mwh / rates.inflow };
    }
}

impl<'a> Stores<'a> {
    pub fn new(layout: &Layout<'a>) -> Self {
        let model = &layout.system.model;
        let store = |&variables: &model::Store| {
            let (level, upper) = (&model.variables[variables.level], |id: VariableId| model.variables[id].upper);
            let state = model.state_of(variables.level)?;
            Some(Store {
                variables,
                state,
                node: layout.node_of(variables.discharge),
                energy_mwh: level.upper.as_constant()?,
                initial_mwh: level.initial?.0,
                hours_per_mwh: (state.flow_of(variables.discharge)?.gain(-1.0) * variables.rated_discharge_mw)
                    .recip()
                    .min(f64::MAX),
                most_in_mw: upper(variables.charge),
                most_out_mw: upper(variables.discharge),
                inflow_mw: variables.inflow.map(upper),
                rates: Rates::default(),
                level_mwh: 0.0,
                is_idle: false,
                now: Now::default(),
            })
        };
        let mut stores: Vec<Store> =
            model.stores.iter().map(|own| store(own).expect("a store has a state, a size and a first level")).collect();
        let figures = |store: &Store| store.state.precedence.iter().map(|figure| figure.to_bits()).collect::<Vec<_>>();
        stores.sort_by_cached_key(figures);
        Self(stores)
    }

    /// Says whether all are at rest.
    pub fn begin_period(&mut self) -> bool {
        self.0.iter_mut().for_each(|store| store.level_mwh = store.initial_mwh);
        self.0.iter().all(Store::is_at_rest)
    }

    /// Each store leaks, and takes in its inflow. What does not fit is as free as plant.
    #[inline]
    pub fn take_inflow(&mut self, step: &mut Step, conditions: &Conditions) {
        for (owner, store) in self.0.iter_mut().enumerate() {
            store.is_idle = store.inflow_mw.is_none() && store.is_at_rest();
            if !store.is_idle {
                store.take_inflow(owner, step, conditions);
            }
        }
    }

    /// The energy that each holds, from the longest time to empty.
    pub fn offer(&mut self, step: &mut Step, conditions: &Conditions) {
        for (owner, store) in self.0.iter_mut().enumerate() {
            if store.is_idle {
                store.take_inflow(owner, step, conditions);
            }
            open(&mut step.stored, owner, store.node, store.now.held_mw, -store.now.hours_to_empty);
        }
    }

    /// Moves the levels by the step's answer. Says whether all are at rest.
    #[inline]
    pub fn settle(&mut self, step: &Step) -> bool {
        for tap in step.inflows.iter().chain(&step.stored).filter(|tap| tap.mw > 0.0) {
            let store = &mut self.0[tap.owner];
            store.level_mwh = (store.level_mwh - tap.mw * store.rates.discharge).max(0.0);
        }
        for tap in &step.room {
            let store = &mut self.0[tap.owner];
            store.level_mwh += tap.mw * store.rates.charge;
            if store.level_mwh >= store.energy_mwh - DUST_MW * store.rates.charge {
                store.level_mwh = store.energy_mwh;
            }
        }
        self.0.iter().all(Store::is_at_rest)
    }

    /// After [`Self::settle`], for a step that was solved in full. A node's plant is counted as running before its
    /// overflow does.
    pub fn write(&self, step: &mut Step, notes: &mut Notes, schedule: &mut Schedule) {
        let mut given_mw = vec![0.0; self.0.len()];
        step.inflows.iter().chain(&step.stored).for_each(|tap| given_mw[tap.owner] += tap.mw);
        step.room.iter().for_each(|tap| notes.write(schedule, self.0[tap.owner].variables.charge, step.at, tap.mw));
        for (store, given_mw) in self.0.iter().zip(given_mw) {
            let spilled_mw = store.now.overflow_mw.min(step.spare_mw[store.node]);
            step.spare_mw[store.node] -= spilled_mw;
            let passed_mw = store.now.overflow_mw - spilled_mw;
            notes.write(schedule, store.variables.discharge, step.at, given_mw + passed_mw);
            notes.write(schedule, store.variables.level, step.at, store.level_mwh);
            if let Some(inflow) = store.variables.inflow {
                let taken_mw = store.now.kept_inflow_mw + passed_mw * store.rates.discharge / store.rates.inflow;
                notes.write(schedule, inflow, step.at, taken_mw);
            }
        }
    }
}
