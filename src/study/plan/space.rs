//! The designs that a plan allows.

use crate::elements::{Element, Generator, Load, Renewable};
use crate::sample::moments;
use crate::scenario::{Design, Plan, System};

pub struct Space {
    /// For each site, the choices that the cap on installed power leaves it, apart from nothing.
    pub choices: Vec<Vec<u16>>,
    pub max_units: usize,
    pub size: f64,
}

impl Space {
    pub fn new(base: &System, plan: &Plan) -> Self {
        let choices = |&bus: &usize| {
            let room_mw = plan
                .max_penetration
                .map_or(f64::INFINITY, |multiple| multiple * mean_demand_mw(base, bus) - installed_mw(base, bus));
            (1..)
                .zip(&plan.options)
                .filter(|(_, option)| option.installed_mw <= room_mw + 1e-9)
                .map(|(choice, _)| choice)
                .collect()
        };
        let choices: Vec<Vec<u16>> = plan.sites.iter().map(choices).collect();
        // The designs with each number of units, taking in one site after another.
        let mut with_units = vec![0.0; plan.max_units.min(1100) + 1];
        with_units[0] = 1.0;
        for site in choices.iter().filter(|site| !site.is_empty()) {
            (1..with_units.len())
                .rev()
                .for_each(|units| with_units[units] += with_units[units - 1] * site.len() as f64);
        }
        Self { choices, max_units: plan.max_units, size: with_units.iter().sum() }
    }

    /// From the design that builds nothing, with the last site changing fastest.
    pub fn all(&self) -> Vec<Design> {
        let next = |design: &Design| {
            let (mut design, mut units) = (design.clone(), units(design));
            for (site, choices) in self.choices.iter().enumerate().rev() {
                units -= usize::from(design[site] > 0);
                design[site] = choices
                    .iter()
                    .copied()
                    .find(|&choice| choice > design[site] && units < self.max_units)
                    .unwrap_or(0);
                if design[site] > 0 {
                    return Some(design);
                }
            }
            None
        };
        std::iter::successors(Some(vec![0; self.choices.len()]), next).collect()
    }

    /// The largest option at as many sites as may be built on.
    pub fn largest(&self) -> Design {
        let mut design: Design = self.choices.iter().map(|choices| choices.last().copied().unwrap_or(0)).collect();
        design.iter_mut().filter(|choice| **choice > 0).skip(self.max_units).for_each(|choice| *choice = 0);
        design
    }

    pub fn allows(&self, design: &Design) -> bool {
        units(design) <= self.max_units
            && design
                .iter()
                .zip(&self.choices)
                .all(|(choice, choices)| *choice == 0 || choices.binary_search(choice).is_ok())
    }
}

pub fn units(design: &Design) -> usize {
    design.iter().filter(|&&choice| choice > 0).count()
}

fn mean_demand_mw(system: &System, bus: usize) -> f64 {
    let mean = |series| {
        (0..system.steps())
            .map(|step| system.time.counted_hours[step] * moments::of_series(system, series, step).mean)
            .sum::<f64>()
            / system.time.total_hours()
    };
    let loads = system.elements.all::<Load>().filter(|load| load.site.bus == bus && load.case_buses.is_empty());
    let own = loads.flat_map(|load| &load.demand_mw).map(mean);
    own.chain(
        system
            .grid
            .iter()
            .filter_map(|grid| Some(grid.case.buses.get(bus)?.load_mw.max(0.0) * mean(grid.load_factor_at(bus)))),
    )
    .sum()
}

fn installed_mw(system: &System, bus: usize) -> f64 {
    let generators =
        system.elements.all::<Generator>().filter(|plant| plant.site.bus == bus).map(Element::installed_mw);
    let renewables =
        system.elements.all::<Renewable>().filter(|plant| plant.site.bus == bus).map(Element::installed_mw);
    renewables.chain(generators).sum()
}
