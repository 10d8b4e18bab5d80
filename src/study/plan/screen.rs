//! Jin and Chen's moment method: each margin is taken to be normal, with a mean and a variance in closed form.
//!
//! It is quick and rough. Wind power is far from normal, nothing is curtailed, and the feeder is linearised.

use std::any::Any;
use std::collections::BTreeMap;

use super::moments::of_renewable;
use crate::elements::{BusCustomers, Generator, Load, Market, Network, Renewable, Resource, Site};
use crate::input::{Grid, Series};
use crate::model::Failures;
use crate::sample::moments::{Moments, of_series};
use crate::sample::normal;
use crate::scenario::{LimitKind, Per, PerLimit, System};
use crate::stats::Verdict;

/// The limit that is furthest past its bound, or nearest to it.
pub struct Screening {
    pub kind: LimitKind,
    /// Its chance of violation, less the chance allowed.
    pub excess: f64,
}

impl Screening {
    pub fn verdict(&self) -> Verdict {
        if self.excess > 0.0 { Verdict::Fail } else { Verdict::Pass }
    }
}

/// An injection that the dispatch does not choose.
struct Injection {
    bus: usize,
    /// Per unit of `size`.
    mw: f64,
    mvar: f64,
    size: Moments,
    /// Injections with the same random inputs move together, so their standard deviations add.
    inputs: Vec<usize>,
}

/// Mean and standard deviation.
#[derive(Clone, Copy)]
struct Normal(f64, f64);

impl Normal {
    /// Of Σ weight × injection.
    fn sum(injections: &[Injection], weight: impl Fn(&Injection) -> f64) -> Self {
        let mut spreads: BTreeMap<(&[usize], usize), f64> = BTreeMap::new();
        for (at, injection) in injections.iter().enumerate() {
            *spreads.entry((&injection.inputs, if injection.inputs.is_empty() { at } else { 0 })).or_default() +=
                weight(injection) * injection.size.variance().sqrt();
        }
        Self(
            injections.iter().map(|injection| weight(injection) * injection.size.mean).sum(),
            spreads.values().map(|spread| spread * spread).sum::<f64>().sqrt(),
        )
    }

    fn chance_outside(self, low: f64, high: f64) -> f64 {
        let below = |margin: f64| if self.1 > 0.0 { normal::cdf(-margin / self.1) } else { f64::from(margin < -1e-8) };
        (below(self.0 - low) + below(high - self.0)).min(1.0)
    }
}

/// Whether the method can take an element. It sees only what may supply a step, and no cost.
fn is_known(element: &dyn Any) -> bool {
    let is_steady = |failures: &Option<Failures>| failures.as_ref().is_none_or(|failures| failures.steady().is_some());
    element.downcast_ref().is_some_and(|plant: &Renewable| is_steady(&plant.failures))
        || element
            .downcast_ref()
            .is_some_and(|plant: &Generator| is_steady(&plant.failures) && plant.available_mw.is_none())
        || element.downcast_ref().is_some_and(|market: &Market| market.buy_mw.len() == 1)
        || element.is::<Load>()
        || element.is::<Network>()
        || element.is::<BusCustomers>()
}

/// `None` if no limit is set. The error says why the method does not apply.
pub fn verdict(system: &System) -> Result<Option<Screening>, String> {
    if let Some(unknown) = system.elements.iter().find(|&element| !is_known(element)) {
        return Err(format!("it knows no storage, links or converters, and nothing like `{}`", unknown.path()));
    }
    if system
        .grid
        .as_ref()
        .is_some_and(|grid| !grid.case.is_radial() || grid.case.islands().iter().any(|&first| first > 0))
        || system.buses.len() > system.grid_buses().max(1)
    {
        return Err("it needs one bus, or one radial feeder".into());
    }
    if system.limits.iter().flatten().any(|limit| limit.per != Per::Step && system.steps() > 1) {
        return Err("it judges hours, not days or samples".into());
    }
    let (mut chances, total_hours): (PerLimit<Vec<f64>>, _) = (Default::default(), system.time.total_hours());
    for step in 0..system.steps() {
        let injections = injections(system, step)
            .ok_or("it needs each wind speed to be fixed, or one Weibull input, and each `available_mw` to be fixed")?;
        let [voltage, thermal] = system.grid.as_ref().map(|grid| on_feeder(grid, &injections)).unwrap_or_default();
        let lost = vec![lost_load(system, &injections, step)];
        for (kind, found) in
            [(LimitKind::LossOfLoad, lost), (LimitKind::Voltage, voltage), (LimitKind::Thermal, thermal)]
        {
            let sums = &mut chances[kind];
            sums.resize(found.len(), 0.0);
            sums.iter_mut()
                .zip(found)
                .for_each(|(sum, chance)| *sum += chance * system.time.counted_hours[step] / total_hours);
        }
    }
    // A joint limit is judged by its worst element too, which can only understate it.
    let excess = |kind: LimitKind| {
        Some(Screening {
            kind,
            excess: chances[kind].iter().copied().fold(0.0, f64::max) - system.limits[kind]?.max_probability,
        })
    };
    Ok(LimitKind::ALL.into_iter().filter_map(excess).max_by(|a, b| a.excess.total_cmp(&b.excess)))
}

fn injections(system: &System, step: usize) -> Option<Vec<Injection>> {
    let at = |site: &Site, sign: f64, size: Moments, inputs: &[usize]| Injection {
        bus: site.bus,
        mw: sign,
        mvar: sign * site.mvar_per_mw,
        size,
        inputs: inputs.to_vec(),
    };
    let mut all = Vec::new();
    for plant in system.elements.all::<Renewable>() {
        let (Resource::Wind { speed: driver, .. }
        | Resource::Sun { irradiance: driver, .. }
        | Resource::Given { available_mw: driver, .. }) = &plant.resource;
        all.push(at(
            &plant.site,
            1.0,
            of_renewable(system, plant, step)?.times(Moments::availability(plant.failures.as_ref())),
            &driver.randoms,
        ));
    }
    for load in system.elements.all::<Load>().filter(|load| load.case_buses.is_empty()) {
        all.extend(load.demand_mw.iter().map(|mw| at(&load.site, -1.0, of_series(system, mw, step), &mw.randoms)));
    }
    let running = system.elements.all::<Generator>().filter(|plant| !plant.is_committed() && plant.min_mw != 0.0);
    all.extend(running.map(|plant| {
        at(
            &plant.site,
            1.0,
            Moments::constant(plant.min_mw * plant.count as f64).times(Moments::availability(plant.failures.as_ref())),
            &[],
        )
    }));
    if let Some(grid) = &system.grid {
        all.extend(grid.case.buses.iter().enumerate().map(|(bus, load)| {
            let factor = grid.load_factor_at(bus);
            let (size, inputs) = (of_series(system, factor, step), factor.randoms.clone());
            Injection { bus, mw: -load.load_mw, mvar: -load.load_mvar, size, inputs }
        }));
    }
    Some(all)
}

/// The supply includes the substation's: wind and sun alone would never meet the bound.
fn lost_load(system: &System, injections: &[Injection], step: usize) -> f64 {
    let Normal(mut mean, spread) = Normal::sum(injections, |injection| injection.mw);
    let mut variance = spread * spread;
    let bought = |series: &Series| (1.0, of_series(system, series, step));
    let spare = system.elements.all::<Generator>().map(|plant| {
        let unit_mw = plant.capacity_mw - if plant.is_committed() { 0.0 } else { plant.min_mw };
        (plant.count as f64, Moments::constant(unit_mw).times(Moments::availability(plant.failures.as_ref())))
    });
    for (units, each) in spare.chain(system.elements.all::<Market>().flat_map(|market| &market.buy_mw).map(bought)) {
        (mean, variance) = (mean + units * each.mean, variance + units * each.variance());
    }
    Normal(mean, variance.sqrt()).chance_outside(0.0, f64::INFINITY)
}

/// For each bus but the slack, and for each rated branch.
fn on_feeder(grid: &Grid, injections: &[Injection]) -> [Vec<f64>; 2] {
    let (case, tree) = (&grid.case, grid.case.spanning_forest());
    let setpoint = |bus: usize| {
        case.generators.iter().rfind(|unit| unit.bus == bus).map_or(case.buses[bus].voltage_pu, |unit| unit.setpoint_pu)
    };
    let mut source_pu: Vec<f64> = (0..case.buses.len()).map(setpoint).collect();
    // For each bus: the resistance and reactance that its path to the slack shares with every other's.
    let mut shared = vec![vec![(0.0, 0.0); case.buses.len()]; case.buses.len()];
    let (mut voltage, mut thermal) = (Vec::new(), Vec::new());
    for edge in &tree {
        let mut is_beyond = vec![false; case.buses.len()];
        tree.iter().for_each(|other| is_beyond[other.child] = other.child == edge.child || is_beyond[other.parent]);
        let branch = &case.branches[edge.branch];
        shared[edge.child] = shared[edge.parent]
            .iter()
            .zip(&is_beyond)
            .map(|(&(r, x), &beyond)| if beyond { (r + branch.r_pu, x + branch.x_pu) } else { (r, x) })
            .collect();
        source_pu[edge.child] = source_pu[edge.parent];
        let (path, source, (low, high)) = (&shared[edge.child], source_pu[edge.child], grid.band_pu[edge.child]);
        let Normal(rise, spread) = Normal::sum(injections, |at| {
            (path[at.bus].0 * at.mw + path[at.bus].1 * at.mvar) / (case.base_mva * source)
        });
        voltage.push(Normal(source + rise, spread).chance_outside(low, high));
        if let Some([rating_mva, _]) = grid.rating_mva(edge.branch) {
            let mvar = Normal::sum(injections, |at| f64::from(is_beyond[at.bus]) * at.mvar).0;
            let room_mw = ((rating_mva * grid.max_loading).powi(2) - mvar * mvar).max(0.0).sqrt();
            thermal.push(
                Normal::sum(injections, |at| f64::from(is_beyond[at.bus]) * at.mw).chance_outside(-room_mw, room_mw),
            );
        }
    }
    [voltage, thermal]
}
