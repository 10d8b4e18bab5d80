//! How near each step came to each kind of violation: above zero past the limit, and below zero short of it.
//!
//! Importance sampling climbs these to find rare events. They steer its tilt, and cannot bias its estimates.

use super::LOST_LOAD_MW;
use crate::dispatch::{Schedule, storage_rates};
use crate::formats::matpower::BusKind;
use crate::grid::{Flows, TOLERANCE};
use crate::sample::Conditions;
use crate::scenario::{Grid, System};

pub const TARGETS: [&str; 4] = ["loss_of_load", "low_voltage", "high_voltage", "thermal"];

/// For each of [`TARGETS`]: the nearest that the sample came, and in which step.
pub struct Nearness(pub [(f64, usize); TARGETS.len()]);

impl Nearness {
    pub const NONE: Self = Self([(f64::NEG_INFINITY, 0); _]);

    fn raise(&mut self, target: usize, nearness: f64, step: usize) {
        if nearness > self.0[target].0 {
            self.0[target] = (nearness, step);
        }
    }

    pub fn flows(&mut self, grid: &Grid, flows: &Flows) {
        for (lane, step) in flows.steps.clone().enumerate() {
            if !flows.solved[lane] {
                self.raise(1, 1.0, step);
                continue;
            }
            let buses = flows.voltage_pu.iter().zip(&grid.band_pu).zip(&grid.case.buses);
            for ((voltage, (low, high)), _) in buses.filter(|(_, bus)| bus.kind == BusKind::Pq) {
                self.raise(1, low - voltage.0[lane] - TOLERANCE, step);
                self.raise(2, voltage.0[lane] - high - TOLERANCE, step);
            }
            for (loading, _) in flows.loading.iter().zip(&grid.ratings).filter(|(_, rating)| rating.is_some()) {
                self.raise(3, loading.0[lane] - grid.max_loading - TOLERANCE, step);
            }
        }
    }

    /// The unserved power, or else minus the least that any load could still have drawn.
    pub fn dispatch(&mut self, system: &System, conditions: &Conditions, schedule: &Schedule) {
        // The DC network's limits are left out of the headroom.
        let islands = system.islands();
        let node = |bus: usize| islands[bus];
        let electric = || system.loads.iter().enumerate().filter(|(_, load)| system.is_electric(load.site.bus));
        let (mut local, mut reach) = (vec![0.0; system.buses.len()], Vec::new());
        for step in 0..system.steps() {
            let unserved_mw: f64 = electric().map(|(at, _)| schedule.unserved_mw[at][step]).sum();
            if unserved_mw > LOST_LOAD_MW {
                self.raise(0, unserved_mw, step);
                continue;
            }
            local.fill(0.0);
            spare_supply(system, conditions, schedule, step, |bus, mw| local[node(bus)] += mw);
            let total: f64 = local.iter().sum();
            reach.clone_from(&local);
            for _ in 0..system.links.len().min(4) {
                let upstream = std::mem::replace(&mut reach, local.clone());
                for (at, link) in system.links.iter().enumerate() {
                    let (capacity_mw, flow_mw) = (conditions.link_capacity_mw[at][step], schedule.flow_mw[at][step]);
                    reach[node(link.to)] += upstream[node(link.from)].min(capacity_mw - flow_mw);
                    reach[node(link.from)] +=
                        if link.two_way { upstream[node(link.to)].min(capacity_mw + flow_mw) } else { 0.0 };
                }
            }
            electric().for_each(|(_, load)| self.raise(0, -reach[node(load.site.bus)].min(total), step));
        }
    }
}

fn spare_supply(
    system: &System,
    conditions: &Conditions,
    schedule: &Schedule,
    step: usize,
    mut add: impl FnMut(usize, f64),
) {
    for (at, plant) in system.renewables.iter().enumerate() {
        add(plant.site.bus, conditions.available_mw[at][step] - schedule.renewable_mw[at][step]);
    }
    for (at, generator) in system.generators.iter().enumerate() {
        add(
            generator.site.bus,
            generator.capacity_mw() * f64::from(conditions.units_up[at][step]) - schedule.output_mw[at][step],
        );
    }
    for (at, market) in system.markets.iter().enumerate() {
        add(
            market.site.bus,
            conditions.buy_limit_mw[at][step] - schedule.buy_mw[at][step] + schedule.sell_mw[at][step],
        );
    }
    for (at, storage) in system.storages.iter().enumerate() {
        let hours = system.time.hours[step];
        let held_mw = schedule.level_mwh[at][step] * storage.discharge_efficiency / storage.span(hours);
        add(
            storage.site.bus,
            held_mw
                .min(storage_rates(storage, hours).1 - schedule.discharge_mw[at][step] + schedule.charge_mw[at][step]),
        );
    }
    for (converter, input_mw) in system.converters.iter().zip(&schedule.input_mw) {
        converter
            .outputs
            .iter()
            .for_each(|&(bus, efficiency)| add(bus, (converter.capacity_mw - input_mw[step]) * efficiency));
    }
}
