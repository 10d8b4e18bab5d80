//! The stores from step to step: what each can give and take, and its level afterwards.

use super::sparse_writer::SparseWriter;
use super::step::{NEGLIGIBLE_MW, StepProblem, add_offer};
use super::topology::Topology;
use crate::dispatch::Schedule;
use crate::model::{self, Amount, State, VariableId};
use crate::sample::Conditions;

struct Store<'a> {
    variables: model::Store,
    state: &'a State,
    node: usize,
    energy_mwh: f64,
    initial_mwh: f64,
    /// The hours for which each MWh of its level lasts at full discharge. It is 0 if discharge has no limit.
    hours_per_mwh: f64,
    most_in_mw: Amount,
    most_out_mw: Amount,
    inflow_mw: Option<Amount>,
    rates: Rates,
    level_mwh: f64,
    /// Whether it is full, with nothing flowing in or out. `available` is then worked out only if its energy is wanted.
    is_idle: bool,
    available: Available,
}

/// What one step does to a store's level. These are worked out again only when the length of the step changes.
#[derive(Default)]
struct Rates {
    hours: f64,
    retention: f64,
    /// The MWh of level that one MW of inflow or of charge adds, and that one MW of discharge takes.
    inflow: f64,
    charge: f64,
    discharge: f64,
}

/// What a store has in the step being solved. Power is in MW at its bus.
#[derive(Default)]
struct Available {
    hours_to_empty: f64,
    /// What it can give of the inflow that it has no room for.
    overflow_mw: f64,
    /// What it can give of the energy that it held before the step.
    held_mw: f64,
    /// The part of the inflow that stays in its level, unless it is given out.
    kept_inflow_mw: f64,
}

/// The stores, sorted by their own figures, so that a name settles only a tie between like stores.
pub struct Stores<'a>(Vec<Store<'a>>);

impl Store<'_> {
    #[cold]
    fn set_rates(&mut self, hours: f64) {
        let (state, span) = (self.state, self.state.span(hours));
        let gain = |variable: VariableId| state.flow_of(variable).map_or(span, |flow| flow.gain(span).abs());
        let (charge, discharge) = (gain(self.variables.charge), gain(self.variables.discharge));
        self.rates = Rates { hours, retention: state.retention(hours), inflow: span, charge, discharge };
    }

    /// Whether it is full and does not leak. A step in which no node is short then leaves it as it is.
    #[inline]
    fn is_at_rest(&self) -> bool {
        self.level_mwh == self.energy_mwh && self.state.retention_per_h == 1.0
    }

    /// Applies the step's leak and inflow to the level. The discharge limit then goes first to overflow, next to
    /// the inflow that was kept, and last to the energy held before.
    #[inline]
    fn take_inflow(&mut self, owner: usize, step: &mut StepProblem, conditions: &Conditions) {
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
        add_offer(&mut step.inflows, owner, self.node, from_inflow_mw, -hours_to_empty);
        add_offer(&mut step.room, owner, self.node, room_mw, hours_to_empty);
        self.available = Available { hours_to_empty, overflow_mw, held_mw, kept_inflow_mw: kept_mwh / rates.inflow };
    }
}

impl<'a> Stores<'a> {
    pub fn new(topology: &Topology<'a>) -> Self {
        let model = &topology.system.model;
        let store = |&variables: &model::Store| {
            let (level, upper) = (&model.variables[variables.level], |id: VariableId| model.variables[id].upper);
            let state = model.state_of(variables.level)?;
            Some(Store {
                variables,
                state,
                node: topology.node_of(variables.discharge),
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
                available: Available::default(),
            })
        };
        let mut stores: Vec<Store> =
            model.stores.iter().map(|own| store(own).expect("a store has a state, a size and a first level")).collect();
        let figures = |store: &Store| store.state.precedence.iter().map(|figure| figure.to_bits()).collect::<Vec<_>>();
        stores.sort_by_cached_key(figures);
        Self(stores)
    }

    /// Puts each on its node in another state of the grid. One that is dark can neither charge nor discharge.
    pub fn place(&mut self, topology: &Topology) {
        for store in &mut self.0 {
            store.node = topology.node_of(store.variables.discharge);
            let limit = |id: VariableId| match topology.nodes[store.node].is_dark {
                true => 0.0.into(),
                false => topology.system.model.variables[id].upper,
            };
            [store.most_in_mw, store.most_out_mw] = [store.variables.charge, store.variables.discharge].map(limit);
        }
    }

    /// Puts every store at its initial level. Says whether all are at rest.
    pub fn begin_period(&mut self) -> bool {
        self.0.iter_mut().for_each(|store| store.level_mwh = store.initial_mwh);
        self.0.iter().all(Store::is_at_rest)
    }

    /// Each store leaks, and takes in its inflow. What does not fit is as free as plant.
    #[inline]
    pub fn take_inflow(&mut self, step: &mut StepProblem, conditions: &Conditions) {
        for (owner, store) in self.0.iter_mut().enumerate() {
            store.is_idle = store.inflow_mw.is_none() && store.is_at_rest();
            if !store.is_idle {
                store.take_inflow(owner, step, conditions);
            }
        }
    }

    /// Offers the energy that each holds. The store with the longest time to empty gives first.
    pub fn offer_energy(&mut self, step: &mut StepProblem, conditions: &Conditions) {
        for (owner, store) in self.0.iter_mut().enumerate() {
            if store.is_idle {
                store.take_inflow(owner, step, conditions);
            }
            add_offer(&mut step.stored, owner, store.node, store.available.held_mw, -store.available.hours_to_empty);
        }
    }

    /// Moves the levels by the step's answer. Says whether all are at rest.
    #[inline]
    pub fn settle(&mut self, step: &StepProblem) -> bool {
        for offer in step.inflows.iter().chain(&step.stored).filter(|offer| offer.mw > 0.0) {
            let store = &mut self.0[offer.owner];
            store.level_mwh = (store.level_mwh - offer.mw * store.rates.discharge).max(0.0);
        }
        for offer in &step.room {
            let store = &mut self.0[offer.owner];
            store.level_mwh += offer.mw * store.rates.charge;
            if store.level_mwh >= store.energy_mwh - NEGLIGIBLE_MW * store.rates.charge {
                store.level_mwh = store.energy_mwh;
            }
        }
        self.0.iter().all(Store::is_at_rest)
    }

    /// After [`Self::settle`], for a step that was solved in full. A node's plant is counted as running before its
    /// overflow does.
    pub fn write(&self, step: &mut StepProblem, writer: &mut SparseWriter, schedule: &mut Schedule) {
        let mut given_mw = vec![0.0; self.0.len()];
        step.inflows.iter().chain(&step.stored).for_each(|offer| given_mw[offer.owner] += offer.mw);
        step.room
            .iter()
            .for_each(|offer| writer.write(schedule, self.0[offer.owner].variables.charge, step.at, offer.mw));
        for (store, given_mw) in self.0.iter().zip(given_mw) {
            let spilled_mw = store.available.overflow_mw.min(step.spare_mw[store.node]);
            step.spare_mw[store.node] -= spilled_mw;
            let passed_mw = store.available.overflow_mw - spilled_mw;
            writer.write(schedule, store.variables.discharge, step.at, given_mw + passed_mw);
            writer.write(schedule, store.variables.level, step.at, store.level_mwh);
            if let Some(inflow) = store.variables.inflow {
                let taken_mw = store.available.kept_inflow_mw + passed_mw * store.rates.discharge / store.rates.inflow;
                writer.write(schedule, inflow, step.at, taken_mw);
            }
        }
    }
}
