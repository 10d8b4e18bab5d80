//! How near each step came to each kind of violation: above zero past the limit, and below zero short of it.
//!
//! Importance sampling climbs these to find rare events. They steer its tilt, and cannot bias its estimates.

use super::LOST_LOAD_MW;
use crate::dispatch::Schedule;
use crate::formats::matpower::BusKind;
use crate::grid::{Flows, TOLERANCE};
use crate::input::Grid;
use crate::model::{Flow, Role, Variable, VariableId};
use crate::sample::Conditions;
use crate::scenario::{LimitKind, System};

/// A kind of violation that a tilt can aim at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    LossOfLoad,
    LowVoltage,
    HighVoltage,
    Thermal,
}

impl Target {
    pub const ALL: [Self; 4] = [Self::LossOfLoad, Self::LowVoltage, Self::HighVoltage, Self::Thermal];

    pub fn name(self) -> &'static str {
        match self {
            Self::LossOfLoad => "loss_of_load",
            Self::LowVoltage => "low_voltage",
            Self::HighVoltage => "high_voltage",
            Self::Thermal => "thermal",
        }
    }

    pub fn limit(self) -> LimitKind {
        match self {
            Self::LossOfLoad => LimitKind::LossOfLoad,
            Self::LowVoltage | Self::HighVoltage => LimitKind::Voltage,
            Self::Thermal => LimitKind::Thermal,
        }
    }
}

/// For each target: the nearest that the sample came, and in which step.
pub struct Nearness([(f64, usize); Target::ALL.len()]);

impl Nearness {
    pub const NONE: Self = Self([(f64::NEG_INFINITY, 0); _]);

    pub fn to(&self, target: Target) -> (f64, usize) {
        self.0[target as usize]
    }

    fn raise(&mut self, target: Target, nearness: f64, step: usize) {
        if nearness > self.to(target).0 {
            self.0[target as usize] = (nearness, step);
        }
    }

    pub fn flows(&mut self, grid: &Grid, flows: &Flows) {
        for (lane, step) in flows.steps.clone().enumerate() {
            if !flows.solved[lane] {
                self.raise(Target::LowVoltage, 1.0, step);
                continue;
            }
            let buses = flows.voltage_pu.iter().zip(&grid.band_pu).zip(&grid.case.buses);
            for ((voltage, (low, high)), _) in buses.filter(|(_, bus)| bus.kind == BusKind::Pq) {
                self.raise(Target::LowVoltage, low - voltage.0[lane] - TOLERANCE, step);
                self.raise(Target::HighVoltage, voltage.0[lane] - high - TOLERANCE, step);
            }
            for (loading, _) in flows.loading.iter().zip(&grid.ratings).filter(|(_, rating)| rating.is_some()) {
                self.raise(Target::Thermal, loading.0[lane] - grid.max_loading - TOLERANCE, step);
            }
        }
    }

    /// How close each step came to losing load, in MW: positive for a shortage, negative for a margin. The margin is
    /// that of the load which could have drawn the least more, and leaves out the grid's own limits.
    pub fn dispatch(&mut self, system: &System, conditions: &Conditions, schedule: &Schedule) {
        /// Spare supply is followed over this many links.
        const MOST_LINKS: usize = 4;
        let (model, nodes) = (&system.model, system.nodes_apart_from_grid());
        let electric = || model.loads.iter().filter(|load| load.is_electric());
        let links: Vec<(VariableId, &Variable)> =
            model.variables.iter_enumerated().filter(|(_, variable)| variable.role == Role::Transfer).collect();
        let scheduled: Vec<(VariableId, &Variable)> =
            model.variables.iter_enumerated().filter(|&(id, _)| !schedule.values[id].is_empty()).collect();
        let passes = links.chunk_by(|a, b| a.1.owner == b.1.owner).count().min(MOST_LINKS);
        let (mut local, mut reach) = (vec![0.0; nodes.len()], Vec::new());
        for step in 0..system.steps() {
            let unserved_mw: f64 = electric().map(|load| schedule.unserved_mw(load, step)).sum();
            if unserved_mw > LOST_LOAD_MW {
                self.raise(Target::LossOfLoad, unserved_mw, step);
                continue;
            }
            local.fill(0.0);
            schedule.spare_mw.iter().for_each(|(bus, spare_mw)| local[nodes[*bus]] += spare_mw[step]);
            for &(id, variable) in &scheduled {
                let spare = spare_supply(system, conditions, schedule, id, step);
                variable
                    .injections
                    .iter()
                    .filter(|into| into.mw > 0.0)
                    .for_each(|into| local[nodes[into.bus]] += spare * into.mw);
            }
            let total: f64 = local.iter().sum();
            reach.clone_from(&local);
            for _ in 0..passes {
                let upstream = std::mem::replace(&mut reach, local.clone());
                for &(id, link) in &links {
                    let [from, to] = [0, 1].map(|end| nodes[link.injections[end].bus]);
                    let net_mw =
                        schedule.values[id][step] - link.opposite.map_or(0.0, |other| schedule.values[other][step]);
                    reach[to] += upstream[from].min(conditions.upper(model, id, step) - net_mw);
                }
            }
            electric().for_each(|load| self.raise(Target::LossOfLoad, -reach[nodes[load.bus]].min(total), step));
        }
    }
}

/// How much more of a variable that gives power could have been had.
fn spare_supply(system: &System, conditions: &Conditions, schedule: &Schedule, id: VariableId, step: usize) -> f64 {
    let (model, value) = (&system.model, |id: VariableId| schedule.values[id][step]);
    let (variable, unused) = (&model.variables[id], || conditions.upper(model, id, step) - value(id));
    match variable.role {
        Role::Supply(_) if is_left_off(system, schedule, id, step) => 0.0,
        Role::Supply(_) | Role::Reduction => unused(),
        // What the same meter sells could be kept.
        Role::Purchase => {
            let own = model
                .variables
                .iter_enumerated()
                .skip(id.index())
                .take_while(|(_, other)| other.owner == variable.owner);
            unused() + own.filter(|(_, other)| other.role == Role::Sale).map(|(sale, _)| value(sale)).sum::<f64>()
        }
        Role::Throughput => match model.state_of(id).and_then(|state| Some((state, state.flow_of(id)?))) {
            Some((state, Flow::Out(efficiency))) => {
                let held_mw = value(state.level) * efficiency / state.span(system.time.hours[step]);
                held_mw.min(unused() + variable.opposite.map_or(0.0, value))
            }
            Some((_, Flow::In(_))) | None => 0.0,
        },
        Role::Sale
        | Role::Demand(_)
        | Role::Arrears(_)
        | Role::Level
        | Role::Inflow
        | Role::Transfer
        | Role::Status
        | Role::Switching
        | Role::Network
        | Role::Shunt
        | Role::Rejection
        | Role::LimitExcess
        | Role::Reserve
        | Role::ReserveShortfall
        | Role::PriceProbe
        | Role::Auxiliary => 0.0,
    }
}

/// Whether this is the output of a slow unit that `day-ahead` has not committed.
fn is_left_off(system: &System, schedule: &Schedule, output: VariableId, step: usize) -> bool {
    let units = &system.model.committed_units;
    let unit = || Some(units[units.binary_search_by_key(&output, |unit| unit.output).ok()?]);
    schedule.orders.is_some()
        && unit().is_some_and(|unit| !unit.is_quick_start && schedule.values[unit.on][step] == 0.0)
}
