//! What one sample's draws mean for each element: the power it has or needs, and its prices, step by step.

use super::outages::{Element, Outage};
use super::{Draws, Purpose, Sampler, Sampling};
use crate::scenario::{Resource, Series, System, solar_derating};

/// A price or a cost in each step. One that never changes is stored once.
#[derive(Clone)]
pub struct Rates(Vec<f64>);

impl Rates {
    #[inline]
    pub fn at(&self, step: usize) -> f64 {
        self.0[step.min(self.0.len() - 1)]
    }

    pub fn as_constant(&self) -> Option<f64> {
        (self.0.len() == 1).then(|| self.0[0])
    }
}

/// Each list follows the system's list of that kind of element.
#[derive(Clone)]
pub struct Conditions {
    pub available_mw: Vec<Vec<f64>>,
    pub spill_cost: Vec<Rates>,
    /// How many of a generator's units have not failed.
    pub units_up: Vec<Vec<u16>>,
    /// For each generator, for each segment.
    pub segment_cost: Vec<Vec<Rates>>,
    /// Likewise, each segment's `max_mw`. It is the system's, unless the dispatch has cut the cost curve anew.
    pub segment_mw: Vec<Vec<f64>>,
    pub no_load_cost: Vec<f64>,
    pub holding_cost: Vec<Rates>,
    pub demand_mw: Vec<Vec<f64>>,
    pub price: Vec<Rates>,
    pub shortage_cost: Vec<Rates>,
    pub link_capacity_mw: Vec<Vec<f64>>,
    pub converter_cost: Vec<Rates>,
    pub buy_limit_mw: Vec<Vec<f64>>,
    pub sell_limit_mw: Vec<Vec<f64>>,
    pub buy_price: Vec<Rates>,
    pub sell_price: Vec<Rates>,
    /// Empty without a grid.
    pub load_factor: Vec<f64>,
    /// Whether a negative demand, speed, irradiance or capacity was drawn, and counted as 0.
    pub had_negative_draw: bool,
    scratch: Vec<f64>,
    is_filled: bool,
}

/// Evaluates series. After the first sample it leaves alone those that cannot have changed.
struct Filler<'a> {
    inputs: &'a [Vec<f64>],
    everything: bool,
    had_negative_draw: bool,
}

impl Filler<'_> {
    fn fill(&mut self, series: &Series, floor: f64, values: &mut [f64]) {
        match *series.pattern {
            [only] => values.fill(only),
            ref pattern => {
                values.chunks_mut(pattern.len()).for_each(|chunk| chunk.copy_from_slice(&pattern[..chunk.len()]))
            }
        }
        for &input in &series.randoms {
            for (value, &draw) in values.iter_mut().zip(&self.inputs[input]) {
                self.had_negative_draw |= draw < floor;
                *value *= if draw < floor { floor } else { draw };
            }
        }
    }

    fn amounts(&mut self, series: &Series, values: &mut [f64]) {
        if self.everything || series.is_random() {
            self.fill(series, 0.0, values);
        }
    }

    fn rates(&mut self, series: &Series, rates: &mut Rates) {
        if self.everything || series.is_random() {
            self.fill(series, f64::NEG_INFINITY, &mut rates.0);
        }
    }
}

impl Conditions {
    pub fn new(system: &System) -> Self {
        let steps = system.steps();
        let traces = |count: usize| vec![vec![0.0; steps]; count];
        let rates = |series: &Series| Rates(vec![0.0; if series.as_constant().is_some() { 1 } else { steps }]);
        Self {
            available_mw: traces(system.renewables.len()),
            spill_cost: system.renewables.iter().map(|plant| rates(&plant.spill_cost)).collect(),
            units_up: system.generators.iter().map(|generator| vec![generator.units.len() as u16; steps]).collect(),
            segment_cost: system
                .generators
                .iter()
                .map(|generator| generator.segments.iter().map(|segment| rates(&segment.cost)).collect())
                .collect(),
            segment_mw: system
                .generators
                .iter()
                .map(|generator| generator.segments.iter().map(|segment| segment.max_mw).collect())
                .collect(),
            no_load_cost: system.generators.iter().map(|generator| generator.no_load_cost).collect(),
            holding_cost: system.storages.iter().map(|storage| rates(&storage.holding_cost)).collect(),
            demand_mw: traces(system.loads.len()),
            price: system.loads.iter().map(|load| rates(&load.price)).collect(),
            shortage_cost: system.loads.iter().map(|load| rates(&load.shortage_cost)).collect(),
            link_capacity_mw: traces(system.links.len()),
            converter_cost: system.converters.iter().map(|converter| rates(&converter.cost)).collect(),
            buy_limit_mw: traces(system.markets.len()),
            sell_limit_mw: traces(system.markets.len()),
            buy_price: system.markets.iter().map(|market| rates(&market.buy_price)).collect(),
            sell_price: system.markets.iter().map(|market| rates(&market.sell_price)).collect(),
            load_factor: vec![0.0; if system.grid.is_some() { steps } else { 0 }],
            had_negative_draw: false,
            scratch: vec![0.0; steps],
            is_filled: false,
        }
    }

    /// Those of one draw that is the same for every seed and campaign, for what needs only the system's scale.
    pub fn typical(system: &System) -> Self {
        let mut conditions = Self::new(system);
        conditions.update(system, Sampler::new(system, &Sampling::plain(0, Purpose::Pilot(u32::MAX))).draw(0));
        conditions
    }

    pub fn update(&mut self, system: &System, draws: &Draws) -> &Self {
        let mut filler = Filler {
            inputs: &draws.values,
            everything: !std::mem::replace(&mut self.is_filled, true),
            had_negative_draw: false,
        };
        self.update_renewables(system, &mut filler);
        for (generator, costs) in system.generators.iter().zip(&mut self.segment_cost) {
            generator.segments.iter().zip(costs).for_each(|(segment, cost)| filler.rates(&segment.cost, cost));
        }
        system
            .storages
            .iter()
            .zip(&mut self.holding_cost)
            .for_each(|(storage, cost)| filler.rates(&storage.holding_cost, cost));
        system
            .converters
            .iter()
            .zip(&mut self.converter_cost)
            .for_each(|(converter, cost)| filler.rates(&converter.cost, cost));
        for (at, load) in system.loads.iter().enumerate() {
            filler.amounts(&load.demand_mw, &mut self.demand_mw[at]);
            filler.rates(&load.price, &mut self.price[at]);
            filler.rates(&load.shortage_cost, &mut self.shortage_cost[at]);
        }
        for (link, capacity_mw) in system.links.iter().zip(&mut self.link_capacity_mw) {
            if filler.everything || link.capacity_mw.is_random() || link.outages.is_some() {
                filler.fill(&link.capacity_mw, 0.0, capacity_mw);
            }
        }
        for (at, market) in system.markets.iter().enumerate() {
            filler.amounts(&market.buy_mw, &mut self.buy_limit_mw[at]);
            filler.amounts(&market.sell_mw, &mut self.sell_limit_mw[at]);
            filler.rates(&market.buy_price, &mut self.buy_price[at]);
            filler.rates(&market.sell_price, &mut self.sell_price[at]);
        }
        if let Some(grid) = &system.grid {
            filler.amounts(&grid.load_factor, &mut self.load_factor);
        }
        self.had_negative_draw = filler.had_negative_draw;
        self.apply(system, &draws.outages);
        self
    }

    /// Gives a generator as many segments as before, each with its `max_mw` and its cost.
    pub fn set_segments(&mut self, generator: usize, segments: &[(f64, f64)], no_load_cost: f64) {
        (self.segment_mw[generator], self.segment_cost[generator]) =
            segments.iter().map(|&(max_mw, cost)| (max_mw, Rates(vec![cost]))).unzip();
        self.no_load_cost[generator] = no_load_cost;
    }

    fn update_renewables(&mut self, system: &System, filler: &mut Filler) {
        for ((plant, available_mw), spill_cost) in
            system.renewables.iter().zip(&mut self.available_mw).zip(&mut self.spill_cost)
        {
            filler.rates(&plant.spill_cost, spill_cost);
            match &plant.resource {
                Resource::Wind { speed, curve } => {
                    filler.fill(speed, 0.0, available_mw);
                    available_mw.iter_mut().for_each(|value| *value = plant.capacity_mw * curve.share(*value));
                }
                Resource::Sun { irradiance, temperature_c } => {
                    filler.fill(irradiance, 0.0, available_mw);
                    filler.fill(temperature_c, f64::NEG_INFINITY, &mut self.scratch);
                    for (value, &celsius) in available_mw.iter_mut().zip(&self.scratch) {
                        *value = plant.capacity_mw * (*value / 1000.0) * solar_derating(celsius);
                    }
                }
            }
        }
    }

    fn apply(&mut self, system: &System, outages: &[Outage]) {
        for (generator, up) in
            system.generators.iter().zip(&mut self.units_up).filter(|(generator, _)| generator.outages.is_some())
        {
            up.fill(generator.units.len() as u16);
        }
        for outage in outages {
            let steps = outage.steps.clone();
            match outage.element {
                Element::Renewable(at) => self.available_mw[at][steps].fill(0.0),
                Element::Link(at) => self.link_capacity_mw[at][steps].fill(0.0),
                Element::Generator(at) => self.units_up[at][steps].iter_mut().for_each(|up| *up -= 1),
            }
        }
    }
}
