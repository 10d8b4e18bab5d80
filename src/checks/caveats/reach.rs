//! Where power could have gone instead, in one step of a schedule: over the room that links and converters have left.
//!
//! It errs towards yes. A grid's own limits are left out, and so are the links' if stores could have moved the energy
//! in another step.

use super::SAME_COST;
use crate::checks::LOST_LOAD_MW;
use crate::dispatch::Schedule;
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
    /// Whether every MW sent arrives, so that only equal costs can tie.
    pub is_lossless: bool,
    ways: Vec<Way>,
    /// For each node, the gain of the way between it and the chosen one; 0 if there is none.
    gains: Vec<f64>,
}

impl<'a> Reach<'a> {
    pub fn new(system: &'a System) -> Self {
        let nodes = system.islands();
        let has_stores_apart = system.storages.windows(2).any(|two| nodes[two[0].site.bus] != nodes[two[1].site.bus]);
        let is_lossless = system.converters.is_empty() && system.links.iter().all(|link| link.efficiency == 1.0);
        Self { system, has_stores_apart, is_lossless, ways: Vec::new(), gains: vec![0.0; nodes.len()], nodes }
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
        for (at, link) in self.system.links.iter().enumerate() {
            let (capacity_mw, flow_mw) = (conditions.link_capacity_mw[at][step], schedule.flow_mw[at][step]);
            let back_mw = if link.two_way { capacity_mw } else { 0.0 };
            for (from, to, sent_mw, most_mw) in
                [(link.from, link.to, flow_mw, capacity_mw), (link.to, link.from, -flow_mw, back_mw)]
            {
                if sent_mw < most_mw - LOST_LOAD_MW {
                    // Sending less the other way also saves that flow's losses.
                    add(from, to, if sent_mw < -LOST_LOAD_MW { link.efficiency.recip() } else { link.efficiency });
                } else if self.has_stores_apart {
                    add(from, to, if link.efficiency < 1.0 { f64::NAN } else { 1.0 });
                }
            }
        }
        for (at, converter) in self.system.converters.iter().enumerate() {
            let (input, input_mw) = (converter.site.bus, schedule.input_mw[at][step]);
            let is_simple = converter.outputs.len() == 1 && conditions.converter_cost[at].at(step) == 0.0;
            for &(output, efficiency) in &converter.outputs {
                let gain = if is_simple { efficiency } else { f64::NAN };
                if input_mw < converter.capacity_mw - LOST_LOAD_MW {
                    add(input, output, gain);
                }
                if input_mw > LOST_LOAD_MW {
                    add(output, input, gain.recip());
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
