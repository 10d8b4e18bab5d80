//! Where power could have gone instead, in one step of a schedule: over the room that links and converters have left.
//!
//! It errs towards yes. A grid's own limits are left out, and so are the links' if stores could have moved the energy
//! in another step.

use super::SAME_COST;
use crate::checks::LOST_LOAD_MW;
use crate::dispatch::Schedule;
use crate::model::{Role, Supply, VariableId};
use crate::sample::Conditions;
use crate::scenario::System;

/// A way to move more power from one node to another. The MW that arrive for each sent are NaN if that is not simple.
struct Way {
    from: usize,
    to: usize,
    gain: f64,
}

pub struct Reach<'a> {
    system: &'a System,
    /// For each bus.
    nodes: Vec<usize>,
    has_stores_apart: bool,
    /// Each direction of each link, and each converter.
    links: Vec<VariableId>,
    converters: Vec<VariableId>,
    /// Whether every MW sent arrives, so that only equal costs can tie.
    pub is_lossless: bool,
    ways: Vec<Way>,
    /// For each node, the gain of the way between it and the chosen one; 0 if there is none.
    gains: Vec<f64>,
}

impl<'a> Reach<'a> {
    pub fn new(system: &'a System) -> Self {
        let (model, nodes) = (&system.model, system.nodes_apart_from_grid());
        let with_role =
            |role| model.variables.indices().filter(|&id| model.variables[id].role == role).collect::<Vec<_>>();
        let (links, converters) = (with_role(Role::Transfer), with_role(Role::Supply(Supply::Conversion)));
        let node_of = |id: VariableId| nodes[model.variables[id].injections[0].bus];
        let has_stores_apart = with_role(Role::Throughput).windows(2).any(|two| node_of(two[0]) != node_of(two[1]));
        let is_free =
            |&id: &VariableId| model.variables[id].injections[1].mw == 1.0 && model.variables[id].entries.is_empty();
        let (is_lossless, gains) = (converters.is_empty() && links.iter().all(is_free), vec![0.0; nodes.len()]);
        Self { system, has_stores_apart, links, converters, is_lossless, ways: Vec::new(), gains, nodes }
    }

    pub fn towards(&mut self, bus: usize, conditions: &Conditions, schedule: &Schedule, step: usize) {
        self.find_ways(conditions, schedule, step);
        self.spread(bus, |way| (way.to, way.from));
    }

    pub fn away_from(&mut self, bus: usize, conditions: &Conditions, schedule: &Schedule, step: usize) {
        self.find_ways(conditions, schedule, step);
        self.spread(bus, |way| (way.from, way.to));
    }

    /// Whether power could move between `bus` and the chosen one at no cost, given its worth at each end.
    pub fn could_tie(&self, bus: usize, worth_sent: f64, worth_arriving: f64) -> bool {
        let gain = self.gains[self.nodes[bus]];
        gain.is_nan() || (gain > 0.0 && (worth_sent - gain * worth_arriving).abs() <= SAME_COST)
    }

    fn find_ways(&mut self, conditions: &Conditions, schedule: &Schedule, step: usize) {
        self.ways.clear();
        let mut add =
            |from: usize, to: usize, gain| self.ways.push(Way { from: self.nodes[from], to: self.nodes[to], gain });
        let model = &self.system.model;
        let is_free = |id: VariableId| conditions.cost(model, id, step) == 0.0;
        for &id in &self.links {
            let link = &model.variables[id];
            let [from, to] = [link.injections[0], link.injections[1]];
            let net_mw = schedule.values[id][step] - link.opposite.map_or(0.0, |other| schedule.values[other][step]);
            let efficiency = if is_free(id) { to.mw } else { f64::NAN };
            let forward = (from.bus, to.bus, net_mw, conditions.upper(model, id, step));
            let back = link.opposite.is_none().then_some((to.bus, from.bus, -net_mw, 0.0));
            for (from, to, sent_mw, most_mw) in [forward].into_iter().chain(back) {
                if sent_mw < most_mw - LOST_LOAD_MW {
                    // Sending less the other way also saves that flow's losses.
                    add(from, to, if sent_mw < -LOST_LOAD_MW { efficiency.recip() } else { efficiency });
                } else if self.has_stores_apart {
                    add(from, to, if efficiency == 1.0 { 1.0 } else { f64::NAN });
                }
            }
        }
        for &id in &self.converters {
            let [input, outputs @ ..] = &model.variables[id].injections[..] else { continue };
            let input_mw = schedule.values[id][step];
            for output in outputs {
                let gain = if outputs.len() == 1 && is_free(id) { output.mw } else { f64::NAN };
                if input_mw < conditions.upper(model, id, step) - LOST_LOAD_MW {
                    add(input.bus, output.bus, gain);
                }
                if input_mw > LOST_LOAD_MW {
                    add(output.bus, input.bus, gain.recip());
                }
            }
        }
    }

    /// `ends` gives a way's end that is nearer the chosen bus, and then its other.
    fn spread(&mut self, bus: usize, ends: fn(&Way) -> (usize, usize)) {
        self.gains.fill(0.0);
        self.gains[self.nodes[bus]] = 1.0;
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for way in &self.ways {
                let (near, far) = ends(way);
                if self.gains[near] != 0.0 && self.gains[far] == 0.0 {
                    self.gains[far] = self.gains[near] * way.gain;
                    has_grown = true;
                }
            }
        }
    }
}
