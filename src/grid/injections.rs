//! What a schedule puts into each bus of the grid.

use std::ops::Range;

use super::network::Network;
use super::newton::Step;
use super::phasors::Phasors;
use crate::dispatch::Schedule;
use crate::formats::matpower::Bus;
use crate::model::{Injection, LoadGroupId, Machine, Model, OnGrid, ProfileId, Role, Running, VariableId};
use crate::sample::Conditions;
use crate::simd::{LANES, Lanes};

/// The units that are on at a PV bus, and the reactive power that they can give together.
#[derive(Clone, Copy, Default)]
struct Regulation {
    units: Lanes,
    least: Lanes,
    most: Lanes,
}

/// The load that the case gives a bus, in p.u., and what multiplies it.
struct CaseLoad {
    active: f64,
    reactive: f64,
    factor: ProfileId,
}

pub struct Injections {
    pub power: Vec<Phasors>,
    regulation: Vec<Regulation>,
    per_unit: f64,
    /// For each bus.
    case_loads: Vec<CaseLoad>,
    /// The variables whose schedule takes from those loads, each with the MW that one unit of it takes.
    relief: Vec<(VariableId, LoadGroupId, f64)>,
    /// For each run of [`LANES`] steps, whether any of those takes anything. Empty unless that has been looked up.
    is_relieved: Vec<bool>,
    /// What one unit of a variable's schedule puts into a bus of the grid.
    scheduled: Vec<(VariableId, Injection)>,
    /// Likewise for a load's whole demand, of which its schedule gives back what is unserved.
    demanded: Vec<(ProfileId, Injection)>,
    /// Each machine that holds a voltage, with its place among the network's regulators, and each that does not.
    regulating: Vec<(usize, Machine)>,
    fixed: Vec<Machine>,
}

impl Injections {
    pub fn new(model: &Model, network: &Network) -> Self {
        let per_unit = network.case.base_mva.recip();
        let case_load = |(bus, &factor): (&Bus, _)| CaseLoad {
            active: bus.load_mw * per_unit,
            reactive: bus.load_mvar * per_unit,
            factor,
        };
        let (mut relief, mut scheduled, mut demanded) = (Vec::new(), Vec::new(), Vec::new());
        for (id, variable) in model.variables.iter_enumerated() {
            let sign = if variable.is_kept_as_shortfall() { -1.0 } else { 1.0 };
            for &into in variable.injections.iter().filter(|into| into.bus < network.buses()) {
                match variable.on_grid {
                    OnGrid::Nothing => {}
                    OnGrid::ChangesLoads(group) => relief.push((id, group, sign * into.mw)),
                    OnGrid::Injects => {
                        scheduled.push((id, Injection { mw: sign * into.mw, mvar: sign * into.mvar, ..into }));
                        if let Role::Demand(load) = variable.role {
                            demanded.push((model.loads[load].demand_mw, into));
                        }
                    }
                }
            }
        }
        let (mut regulating, mut fixed) = (Vec::new(), Vec::new());
        for &machine in model.machines.iter().filter(|machine| machine.bus < network.buses()) {
            match network.regulators.binary_search_by_key(&machine.bus, |&(bus, _)| bus) {
                Ok(regulator) => regulating.push((regulator, machine)),
                Err(_) => fixed.extend((machine.fixed_mvar != 0.0).then_some(machine)),
            }
        }
        Self {
            power: vec![Phasors::default(); network.buses()],
            regulation: vec![Regulation::default(); network.regulators.len()],
            per_unit,
            case_loads: network.case.buses.iter().zip(&model.load_factors).map(case_load).collect(),
            relief,
            is_relieved: Vec::new(),
            scheduled,
            demanded,
            regulating,
            fixed,
        }
    }

    /// For a finished schedule: finds the few steps in which any load is relieved. With hundreds of loads, that is much
    /// quicker than asking each of them in every batch. `None` forgets them, as the schedule may change again.
    pub fn find_relief(&mut self, schedule: Option<&Schedule>) {
        self.is_relieved.clear();
        for kept in
            schedule.iter().flat_map(|schedule| self.relief.iter().map(|&(variable, ..)| &schedule.values[variable]))
        {
            self.is_relieved.resize(kept.len().div_ceil(LANES), false);
            for (is_relieved, run) in self.is_relieved.iter_mut().zip(kept.chunks(LANES)) {
                *is_relieved |= run.iter().fold(0, |bits, mw| bits | mw.to_bits()) != 0;
            }
        }
    }

    #[inline(always)]
    pub fn gather(&mut self, model: &Model, conditions: &Conditions, schedule: &Schedule, steps: Range<usize>) {
        let (power, per_unit) = (&mut self.power, self.per_unit);
        let lanes = |trace: &[f64]| Lanes::load(&trace[steps.clone()]);
        let factor = |load: &CaseLoad| lanes(&conditions.profiles[load.factor]);
        for (power, load) in power.iter_mut().zip(&self.case_loads) {
            let factor = factor(load);
            *power = Phasors { re: factor * -load.active, im: factor * -load.reactive };
        }
        let may_be_relieved =
            [steps.start, steps.end - 1].iter().any(|step| self.is_relieved.get(step / LANES) != Some(&false));
        for &(variable, group, mw) in if may_be_relieved { &self.relief[..] } else { &[] } {
            let kept = &schedule.values[variable];
            if kept[steps.clone()].iter().all(|&mw| mw == 0.0) {
                continue;
            }
            let loads = || model.load_groups[group].iter().map(|&bus| (bus, &self.case_loads[bus]));
            let total = loads().fold(Lanes::ZERO, |total, (_, load)| total + factor(load) * load.active);
            // Where the loads are all 0 in a step, what is repaid to them is spread as the case has them.
            let printed = Lanes::splat(loads().map(|(_, load)| load.active).sum());
            let share = lanes(kept) * (mw * per_unit) / total.select(total, printed);
            for (bus, load) in loads() {
                let relief = share * total.select(factor(load), Lanes::splat(1.0));
                power[bus] = power[bus] + Phasors { re: relief * load.active, im: relief * load.reactive };
            }
        }
        let mut add = |into: Injection, amount: Lanes| {
            let added = Phasors { re: amount * (into.mw * per_unit), im: amount * (into.mvar * per_unit) };
            power[into.bus] = power[into.bus] + added;
        };
        for &(demand_mw, into) in &self.demanded {
            add(into, lanes(&conditions.profiles[demand_mw]));
        }
        for &(variable, into) in &self.scheduled {
            add(into, lanes(&schedule.values[variable]));
        }
        let units_on = |running: Running| match running {
            Running::Decided(status) => lanes(&schedule.values[status]),
            Running::Given(fleet) => {
                let up = &conditions.units_up[fleet][steps.clone()];
                Lanes::each(|lane| up.get(lane).copied().map_or(0.0, f64::from))
            }
        };
        for machine in &self.fixed {
            add(Injection { bus: machine.bus, mw: 0.0, mvar: machine.fixed_mvar }, units_on(machine.running));
        }
        self.regulation.fill(Regulation::default());
        for &(regulator, Machine { running, range_mvar: (least, most), .. }) in &self.regulating {
            let (on, sum) = (units_on(running), &mut self.regulation[regulator]);
            *sum = Regulation {
                units: sum.units + on,
                least: on.select(sum.least + on * (least * per_unit), sum.least),
                most: on.select(sum.most + on * (most * per_unit), sum.most),
            };
        }
    }

    /// For each of the network's regulators, whether it has a unit on.
    pub fn regulating(&self, lane: usize) -> impl Iterator<Item = bool> + '_ {
        self.regulation.iter().map(move |regulation| regulation.units.0[lane] > 0.0)
    }

    pub fn step(&self, lane: usize) -> Step {
        let limits =
            |(regulation, on): (&Regulation, bool)| on.then_some((regulation.least.0[lane], regulation.most.0[lane]));
        Step {
            power: self.power.iter().map(|power| power.get(lane)).collect(),
            regulation: self.regulation.iter().zip(self.regulating(lane)).map(limits).collect(),
        }
    }
}
