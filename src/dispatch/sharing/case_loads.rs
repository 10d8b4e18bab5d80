//! Under `unconstrained` and `zonal`, the case's loads at one node are shed pro rata, even under `by-name`.
//!
//! They are one load unless branches fail. Then each bus has its own, and this evens out what they were dispatched.

use std::collections::BTreeMap;

use crate::dispatch::Schedule;
use crate::model::{Load, VariableId};
use crate::sample::Conditions;
use crate::scenario::{Sharing, System};

pub struct CaseLoads<'a> {
    system: &'a System,
    loads: Vec<&'a Load>,
    /// Where it has written in the last sample. Adequacy clears only what it has written itself.
    written: Vec<(VariableId, usize)>,
}

impl<'a> CaseLoads<'a> {
    /// `None` if the dispatch already sheds them as it should.
    pub fn new(system: &'a System) -> Option<Self> {
        system.grid.as_ref().filter(|grid| grid.has_failing_branches && !grid.model.sees_each_bus())?;
        let model = &system.model;
        // One with demand response has a bound of its own on what it can shed.
        let pooled =
            model.loads.iter_enumerated().filter(|&(id, load)| model.is_of_case(load) && !model.has_response(id));
        let loads = pooled.map(|(_, load)| load).collect();
        (system.operation.sharing == Sharing::ByName).then_some(Self { system, loads, written: Vec::new() })
    }

    pub fn erase(&mut self, schedule: &mut Schedule) {
        self.written.drain(..).for_each(|(served, step)| schedule.values[served][step] = 0.0);
    }

    pub fn even_out(&mut self, conditions: &Conditions, schedule: &mut Schedule) {
        let unserved = self.loads.iter().map(|load| &schedule.values[load.served]);
        let short = unserved.filter(|mw| mw.iter().fold(false, |any, &mw| any | (mw > 0.0)));
        let mut steps: Vec<usize> = short.flat_map(|mw| (0..mw.len()).filter(|&step| mw[step] > 0.0)).collect();
        steps.sort_unstable();
        steps.dedup();
        for step in steps {
            let (state, demand_mw) =
                (conditions.state_at(step), |load: &Load| conditions.profiles[load.demand_mw][step]);
            let node = |load: &Load| (self.system.model.nodes[load.bus], state.map(|state| state.islands[load.bus]));
            // For each node: what is unserved, and what is demanded.
            let mut totals: BTreeMap<_, (f64, f64)> = BTreeMap::new();
            for load in &self.loads {
                let total = totals.entry(node(load)).or_default();
                *total = (total.0 + schedule.values[load.served][step], total.1 + demand_mw(load));
            }
            for load in &self.loads {
                let (unserved_mw, total_mw) = totals[&node(load)];
                if 0.0 < unserved_mw && unserved_mw < total_mw {
                    schedule.values[load.served][step] = unserved_mw * (demand_mw(load) / total_mw);
                    self.written.push((load.served, step));
                }
            }
        }
    }
}
