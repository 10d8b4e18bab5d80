//! Numbers the figures that a campaign tallies without keeping them for each sample: by element, and by time.
//!
//! The numbering is part of the folder format, because saved tallies use it.

use std::ops::Range;

use super::Metric;
use crate::sample::Conditions;
use crate::scenario::{LimitKind, System};
use crate::simd::sum_products;

pub const LOAD_METRICS: [Metric; 3] = [Metric::UnservedMwh, Metric::LossOfLoadHours, Metric::LossOfLoadEvents];

/// A row of `constraints.parquet`. Its slot is its index.
pub struct Constraint {
    pub kind: LimitKind,
    pub element: String,
    /// The bus or the branch, in the case's order.
    pub place: Option<usize>,
    pub allowed: Option<f64>,
    pub enforced: bool,
    pub per_sample: bool,
}

pub struct ElectricLoad {
    /// Among the system's loads. There are several only for a case's islands, whose loads report as one.
    pub indices: Range<usize>,
    /// What each of [`LOAD_METRICS`] is divided by, to be near 1 at its worst.
    pub scales: [f64; 3],
}

/// A grouping of steps, to show when risk falls.
pub struct Profile {
    /// Whether it folds the horizon onto one day.
    pub is_daily: bool,
    /// Each bin's start and end in hours.
    pub edges_h: Vec<f64>,
    pub bin_hours: Vec<f64>,
    bin_of_step: Vec<u16>,
    first_slot: usize,
}

impl Profile {
    pub fn slot(&self, kind: LimitKind, bin: usize) -> usize {
        self.first_slot + kind as usize * self.bin_hours.len() + bin
    }
}

pub struct Slots {
    pub constraints: Vec<Constraint>,
    /// For each kind, its `system` row. Its elements follow that.
    pub system: [usize; 3],
    pub loads: Vec<ElectricLoad>,
    /// The branches that have a rating.
    pub rated: Vec<usize>,
    pub profiles: Vec<Profile>,
    pub total_hours: f64,
    /// Slots from here on are the voltage histogram's.
    pub count: usize,
    /// For each metric that is zero but for rare events, about the most that it can be.
    ceilings: Vec<(Metric, f64)>,
}

impl Slots {
    pub fn new(system: &System) -> Self {
        let (time, typical) = (&system.time, Conditions::typical(system));
        let (total_hours, most_events) = (time.total_hours(), time.weights.iter().sum::<f64>());
        let demand_mwh = |load: usize| sum_products(&time.counted_hours, &typical.demand_mw[load]);
        // A typical draw may be zero by chance, so the fixed part of the demand is a floor.
        let scale = |loads: Range<usize>| {
            let peak_mw = |load: usize| system.loads[load].demand_mw.pattern.iter().copied().fold(0.0, f64::max);
            loads.clone().map(demand_mwh).sum::<f64>().max(loads.map(peak_mw).sum::<f64>().max(1e-3) * total_hours)
        };
        let electric: Vec<usize> =
            (0..system.loads.len()).filter(|&load| system.is_electric(system.loads[load].site.bus)).collect();
        let loads: Vec<ElectricLoad> = electric
            .chunk_by(|&a, &b| system.loads[a].site.path == system.loads[b].site.path)
            .map(|alike| alike[0]..alike[0] + alike.len())
            .map(|indices| ElectricLoad { scales: [scale(indices.clone()), total_hours, most_events], indices })
            .collect();
        let rated: Vec<usize> = system
            .grid
            .iter()
            .flat_map(|grid| (0..grid.ratings.len()).filter(|&branch| grid.ratings[branch].is_some()))
            .collect();
        let mut constraints = Vec::new();
        let mut add = |kind, elements: Vec<(String, Option<usize>)>| {
            let first = constraints.len();
            add_constraints(system, kind, elements, &mut constraints);
            first
        };
        let mut first = [add(
            LimitKind::LossOfLoad,
            loads.iter().map(|load| (system.loads[load.indices.start].site.path.clone(), None)).collect(),
        ); 3];
        if let Some(grid) = &system.grid {
            first[1] = add(
                LimitKind::Voltage,
                grid.case.buses.iter().enumerate().map(|(at, bus)| (format!("bus.{}", bus.number), Some(at))).collect(),
            );
            first[2] = add(
                LimitKind::Thermal,
                rated.iter().map(|&at| (format!("branch.{}", grid.case.branches[at].name), Some(at))).collect(),
            );
        }
        let mut count = constraints.len() + LOAD_METRICS.len() * loads.len();
        let profiles = profiles(system, &mut count);
        let of_carrier = |metric| {
            (0..system.loads.len())
                .filter(|&load| Metric::unserved_on(system, system.loads[load].site.bus) == metric)
                .map(demand_mwh)
                .sum()
        };
        let shortage = |load: usize| demand_mwh(load) * typical.shortage_cost[load].at(0);
        let mut ceilings = vec![
            (Metric::LossOfLoadEvents, most_events),
            (Metric::ShortageCost, (0..system.loads.len()).map(shortage).sum()),
            (Metric::SpilledMwh, system.renewables.iter().map(|plant| plant.capacity_mw * total_hours).sum()),
        ];
        ceilings.extend(
            [Metric::UnservedMwh, Metric::UnservedHeatMwh, Metric::UnservedOtherMwh]
                .map(|metric| (metric, of_carrier(metric))),
        );
        ceilings.extend(
            [Metric::LossOfLoadHours, Metric::VoltageViolationHours, Metric::ThermalViolationHours]
                .map(|metric| (metric, total_hours)),
        );
        Self { constraints, system: first, loads, rated, profiles, total_hours, count, ceilings }
    }

    pub fn ceiling(&self, metric: Metric) -> Option<f64> {
        self.ceilings.iter().find(|&&(other, _)| other == metric).map(|&(_, ceiling)| ceiling)
    }

    /// `load` counts the electric loads, and `metric` is a place in [`LOAD_METRICS`].
    pub fn load_metric(&self, load: usize, metric: usize) -> usize {
        self.constraints.len() + load * LOAD_METRICS.len() + metric
    }

    /// Counts a step in which the system breaks a limit.
    pub(super) fn mark(&self, kind: LimitKind, step: usize, hours: f64, values: &mut [f64]) {
        values[self.system[kind as usize]] += hours;
        for profile in &self.profiles {
            let bin = usize::from(profile.bin_of_step[step]);
            values[profile.slot(kind, bin)] += hours / profile.bin_hours[bin];
        }
    }

    const VOLTAGE_BINS: usize = 4000;
    const BINS_PER_PU: f64 = 2000.0;

    pub fn voltage_slot(&self, bus: usize, voltage_pu: f64) -> usize {
        self.count
            + bus * Self::VOLTAGE_BINS
            + ((voltage_pu * Self::BINS_PER_PU).round() as usize).min(Self::VOLTAGE_BINS - 1)
    }

    /// The bus and the voltage of a slot of the histogram.
    pub fn voltage_of(&self, slot: usize) -> Option<(usize, f64)> {
        slot.checked_sub(self.count)
            .map(|at| (at / Self::VOLTAGE_BINS, (at % Self::VOLTAGE_BINS) as f64 / Self::BINS_PER_PU))
    }
}

fn add_constraints(
    system: &System,
    kind: LimitKind,
    elements: Vec<(String, Option<usize>)>,
    constraints: &mut Vec<Constraint>,
) {
    let limit = system.limits[kind as usize];
    let on_system = limit.map(|limit| limit.joint || kind == LimitKind::LossOfLoad || elements.is_empty());
    for (at, (element, place)) in [("system".to_owned(), None)].into_iter().chain(elements).enumerate() {
        let (allowed, per_sample) =
            (limit.map(|limit| limit.max_probability), limit.is_some_and(|limit| limit.per_sample));
        constraints.push(Constraint {
            kind,
            element,
            place,
            allowed,
            enforced: on_system == Some(at == 0),
            per_sample,
        });
    }
}

/// The horizon in at most a hundred bins, and, if it is longer than two days, the hours of the day too.
fn profiles(system: &System, next_slot: &mut usize) -> Vec<Profile> {
    const MOST_STEPS_APART: usize = 96;
    const LONG_BINS: usize = 52;
    let (time, steps) = (&system.time, system.steps());
    let bins = if steps <= MOST_STEPS_APART { steps } else { LONG_BINS };
    let mut profile = |is_daily, edges_h: Vec<f64>, bin_of_step: Vec<u16>| {
        let mut bin_hours = vec![0.0; edges_h.len() - 1];
        bin_of_step.iter().zip(&time.counted_hours).for_each(|(&bin, hours)| bin_hours[usize::from(bin)] += hours);
        let first_slot = std::mem::replace(next_slot, *next_slot + LimitKind::ALL.len() * bin_hours.len());
        Profile { is_daily, edges_h, bin_hours, bin_of_step, first_slot }
    };
    let edges_h = (0..=bins).map(|bin| time.starts_h[(bin * steps).div_ceil(bins)]).collect();
    let mut profiles = vec![profile(false, edges_h, (0..steps).map(|step| (step * bins / steps) as u16).collect())];
    if time.starts_h[steps] > 48.0 && time.hours.iter().all(|&hours| hours < 24.0) {
        let hour_of_step: Vec<u16> = (0..steps).map(|step| time.hour_of_day(step)).collect();
        let hours: Vec<u16> = (0..24).filter(|hour| hour_of_step.contains(hour)).collect();
        let edges_h = hours.iter().map(|&hour| f64::from(hour)).chain([24.0]).collect();
        profiles.insert(
            0,
            profile(
                true,
                edges_h,
                hour_of_step.iter().map(|hour| hours.partition_point(|other| other < hour) as u16).collect(),
            ),
        );
    }
    profiles
}
