//! What a schedule puts into each bus of the grid.

use std::ops::Range;

use super::network::Network;
use super::newton::Step;
use super::phasors::Phasors;
use crate::dispatch::Schedule;
use crate::formats::matpower::BusKind;
use crate::sample::Conditions;
use crate::scenario::{Grid, LoadOrigin, Site, System};
use crate::simd::Lanes;

/// The reactive limit of a scenario's own generator, which has no key for one: a rated power factor of 0.8.
const MVAR_PER_RATED_MW: f64 = 0.75;

/// The units that are on at a PV bus, and the reactive power that they can give together.
#[derive(Clone, Copy, Default)]
struct Regulation {
    units: Lanes,
    least: Lanes,
    most: Lanes,
}

pub struct Injections {
    pub power: Vec<Phasors>,
    regulation: Vec<Regulation>,
    per_unit: f64,
    /// For each bus, the first bus of its island.
    islands: Vec<usize>,
    /// By island: its loads in the case, leaving out the negative ones, which cannot be shed.
    sheddable_mw: Vec<f64>,
    /// By island: what those loads are multiplied by, once any shedding is taken off the load factor.
    served: Vec<Lanes>,
}

impl Injections {
    pub fn new(network: &Network) -> Self {
        let (islands, mut sheddable_mw) = (network.case.islands(), vec![0.0; network.buses()]);
        islands.iter().zip(&network.case.buses).for_each(|(&island, bus)| sheddable_mw[island] += bus.load_mw.max(0.0));
        Self {
            power: vec![Phasors::default(); network.buses()],
            regulation: vec![Regulation::default(); network.regulators.len()],
            per_unit: network.case.base_mva.recip(),
            served: vec![Lanes::ZERO; islands.iter().max().map_or(0, |last| last + 1)],
            islands,
            sheddable_mw,
        }
    }

    /// A bus outside the grid is passed over.
    #[inline(always)]
    fn add(&mut self, bus: usize, mw: Lanes, mvar: Lanes) {
        if let Some(power) = self.power.get_mut(bus) {
            *power = *power + Phasors { re: mw * self.per_unit, im: mvar * self.per_unit };
        }
    }

    #[inline(always)]
    fn add_at(&mut self, site: &Site, mw: Lanes) {
        self.add(site.bus, mw, mw * site.mvar_per_mw);
    }

    /// Plant's reactive power has the sign of its power factor, whichever way its active power flows.
    #[inline(always)]
    fn add_both_ways(&mut self, site: &Site, given: Lanes, taken: Lanes) {
        self.add(site.bus, given - taken, (given + taken) * site.mvar_per_mw);
    }

    #[inline(always)]
    pub fn gather(
        &mut self,
        system: &System,
        grid: &Grid,
        network: &Network,
        conditions: &Conditions,
        schedule: &Schedule,
        steps: Range<usize>,
    ) {
        let lanes = |trace: &[f64]| Lanes::load(&trace[steps.clone()]);
        let factor = lanes(&conditions.load_factor);
        self.served.fill(factor);
        for (at, load) in system.loads.iter().enumerate().filter(|(_, load)| load.origin == LoadOrigin::WholeCase) {
            let island = load.site.bus;
            self.served[island] = factor - lanes(&schedule.unserved_mw[at]) / self.sheddable_mw[island];
        }
        for ((power, bus), &island) in self.power.iter_mut().zip(&grid.case.buses).zip(&self.islands) {
            let scale = if bus.load_mw < 0.0 { factor } else { self.served[island] };
            *power =
                Phasors { re: scale * (-bus.load_mw * self.per_unit), im: scale * (-bus.load_mvar * self.per_unit) };
        }
        for (at, load) in system.loads.iter().enumerate() {
            match load.origin {
                LoadOrigin::Table => {
                    self.add_at(&load.site, lanes(&schedule.unserved_mw[at]) - lanes(&conditions.demand_mw[at]))
                }
                LoadOrigin::CaseBus => self.add_at(&load.site, lanes(&schedule.unserved_mw[at])),
                LoadOrigin::WholeCase => {}
            }
        }
        for (plant, output) in system.renewables.iter().zip(&schedule.renewable_mw) {
            self.add_at(&plant.site, lanes(output));
        }
        for (at, storage) in system.storages.iter().enumerate() {
            self.add_both_ways(&storage.site, lanes(&schedule.discharge_mw[at]), lanes(&schedule.charge_mw[at]));
        }
        for (at, market) in system.markets.iter().enumerate() {
            self.add_both_ways(&market.site, lanes(&schedule.buy_mw[at]), lanes(&schedule.sell_mw[at]));
        }
        for (link, flow) in system.links.iter().zip(&schedule.flow_mw) {
            let (forward, backward) = (lanes(flow).max(Lanes::ZERO), (lanes(flow) * -1.0).max(Lanes::ZERO));
            self.add(link.from, backward * link.efficiency - forward, Lanes::ZERO);
            self.add(link.to, forward * link.efficiency - backward, Lanes::ZERO);
        }
        for (converter, input) in system.converters.iter().zip(&schedule.input_mw) {
            self.add_both_ways(&converter.site, Lanes::ZERO, lanes(input));
            for &(bus, efficiency) in &converter.outputs {
                self.add(bus, lanes(input) * efficiency, lanes(input) * (efficiency * converter.site.mvar_per_mw));
            }
        }
        self.regulation.fill(Regulation::default());
        for (at, generator) in system.generators.iter().enumerate() {
            let on = &schedule.units_on(at, conditions)[steps.clone()];
            let on = Lanes::each(|lane| on.get(lane).copied().map_or(0.0, f64::from));
            let unit = generator.case.as_ref().map(|&(unit, _)| &grid.case.generators[unit]);
            self.add_at(&generator.site, lanes(&schedule.output_mw[at]));
            // A dispatchable load keeps its power factor, and a slack's reactive power is a result.
            if unit
                .is_some_and(|unit| unit.load_mvar_per_mw.is_some() || grid.case.buses[unit.bus].kind == BusKind::Slack)
            {
                continue;
            }
            match network.regulators.binary_search_by_key(&generator.site.bus, |&(bus, _)| bus) {
                // A scenario's own unit holds the voltage too, unless it is given a power factor to keep.
                Ok(regulator)
                    if unit.is_some() || (generator.site.mvar_per_mw == 0.0 && generator.capacity_mw() > 0.0) =>
                {
                    let own = MVAR_PER_RATED_MW * generator.capacity_mw() * self.per_unit;
                    let (least, most) =
                        unit.map_or((-own, own), |unit| (unit.min_mvar * self.per_unit, unit.max_mvar * self.per_unit));
                    let sum = &mut self.regulation[regulator];
                    *sum = Regulation {
                        units: sum.units + on,
                        least: on.select(sum.least + on * least, sum.least),
                        most: on.select(sum.most + on * most, sum.most),
                    };
                }
                _ => self.add(generator.site.bus, Lanes::ZERO, on * unit.map_or(0.0, |unit| unit.output_mvar)),
            }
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
