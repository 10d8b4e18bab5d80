//! Two-state outages, drawn as events and read at the start of each step.

use std::ops::Range;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::Exp1;

use super::Sampling;
use super::hazard::Hazard;
use super::stream::Stream;
use super::tilt::Component;
use crate::model::{Failures, FleetId, Outages};
use crate::scenario::System;

pub struct Fallible<'a> {
    pub fleet: FleetId,
    pub path: &'a str,
    pub units: Range<usize>,
    pub failures: &'a Failures,
}

impl Fallible<'_> {
    /// The long-run share of time that a unit is down. It is 0 where the rate of failure changes, as no tilt uses it.
    pub fn usual_share_down(&self) -> f64 {
        self.failures.steady().map_or(0.0, |rates| rates.share_down())
    }
}

/// One unit is down for these steps.
#[derive(Clone, Debug)]
pub struct Outage {
    pub fleet: FleetId,
    /// The fleet's place in [`fallible`].
    pub place: usize,
    pub steps: Range<usize>,
}

/// The steps of each outage of one fleet. A sample's `outages` come fleet by fleet.
pub fn of_fleet(outages: &[Outage], fleet: FleetId) -> impl Iterator<Item = Range<usize>> + '_ {
    let own = outages[outages.partition_point(|outage| outage.fleet < fleet)..].iter();
    own.take_while(move |outage| outage.fleet == fleet).map(|outage| outage.steps.clone())
}

/// The fleets whose units can fail.
pub fn fallible(system: &System) -> Vec<Fallible<'_>> {
    let each = system.model.fleets.iter_enumerated().filter_map(|(id, fleet)| {
        let failures = fleet.failures.as_ref()?;
        Some(Fallible { fleet: id, path: system.model.path(fleet.owner), units: fleet.units.clone(), failures })
    });
    each.collect()
}

/// One fleet's units, and how they move between up and down.
struct Chain<'a> {
    fallible: Fallible<'a>,
    streams: Vec<Stream>,
    rates: Rates,
}

enum Rates {
    Steady(Steady),
    /// By its place among the hazards.
    Changing(usize),
}

struct Steady {
    rates: Outages,
    /// Where steps are even: the mean of the exponential whose ceiling is the readings spent up, and spent down.
    stays: Option<[f64; 2]>,
}

pub struct OutageProcess<'a> {
    chains: Vec<Chain<'a>>,
    hazards: Vec<Hazard<'a>>,
    starts_h: &'a [f64],
}

impl<'a> OutageProcess<'a> {
    pub fn new(system: &'a System, sampling: &Sampling) -> Self {
        let (hours, mut hazards) = (&system.time.hours, Vec::<Hazard>::new());
        let even_h = hours.iter().all(|&other| other == hours[0]).then_some(hours[0]);
        let chain = |fallible: Fallible<'a>| {
            let stream = |unit| Stream::new(sampling, "outage", &format!("{}\0{unit}", fallible.path));
            let rates = match fallible.failures.steady() {
                Some(rates) => {
                    let (share, forgotten) = (rates.share_down(), |hours| 1.0 - rates.memory(hours));
                    let stays = |hours| [share, 1.0 - share].map(|other| -(-other * forgotten(hours)).ln_1p().recip());
                    Rates::Steady(Steady { rates, stays: even_h.map(stays) })
                }
                None => {
                    let mttf_h = &fallible.failures.mttf_h;
                    Rates::Changing(hazards.iter().position(|known| known.series == mttf_h).unwrap_or_else(|| {
                        hazards.push(Hazard::new(mttf_h, &system.time));
                        hazards.len() - 1
                    }))
                }
            };
            Chain { streams: fallible.units.clone().map(stream).collect(), rates, fallible }
        };
        let chains = fallible(system).into_iter().map(chain).collect();
        Self { chains, hazards, starts_h: &system.time.starts_h[..system.steps()] }
    }

    /// With `aim`, each unit's odds of being down in that step are tilted, and the rest follows from there. A unit whose
    /// rate of failure changes is not tilted. `inputs` are the sample's random inputs.
    pub fn draw(
        &mut self,
        index: u64,
        aim: Option<(&Component, usize)>,
        inputs: &[Vec<f64>],
        outages: &mut Vec<Outage>,
    ) {
        outages.clear();
        self.hazards.iter_mut().for_each(|hazard| hazard.update(inputs));
        let (anchor, steps) = (aim.map_or(0, |(_, step)| step), self.starts_h.len());
        for (place, chain) in self.chains.iter().enumerate() {
            let mut record = |steps: Range<usize>| {
                if !steps.is_empty() {
                    outages.push(Outage { fleet: chain.fallible.fleet, place, steps });
                }
            };
            for stream in &chain.streams {
                let mut random = stream.open(index);
                let steady = match &chain.rates {
                    Rates::Steady(steady) => steady,
                    Rates::Changing(hazard) => {
                        self.hazards[*hazard].walk(chain.fallible.failures.mttr_h, &mut random, &mut record);
                        continue;
                    }
                };
                let chance = aim.map_or(steady.rates.share_down(), |(component, _)| component.share_down[place]);
                let down = random.random::<f64>() < chance;
                let ahead = |offset: usize| self.starts_h[anchor + offset] - self.starts_h[anchor];
                steady
                    .walk(down, steps - anchor, ahead, &mut random, |run| record(anchor + run.start..anchor + run.end));
                if anchor > 0 {
                    // In its long-run state the chain looks the same backwards.
                    let behind = |offset: usize| self.starts_h[anchor] - self.starts_h[anchor - offset];
                    steady.walk(down, anchor + 1, behind, &mut random, |run| {
                        record(anchor + 1 - run.end..(anchor + 1 - run.start).min(anchor))
                    });
                }
            }
        }
    }
}

impl Steady {
    /// Follows one unit over `count` readings, the first of which is `down`, and reports each run of readings that are.
    fn walk(
        &self,
        mut down: bool,
        count: usize,
        clock: impl Fn(usize) -> f64,
        random: &mut Xoshiro256PlusPlus,
        mut report: impl FnMut(Range<usize>),
    ) {
        let (rates, mut reading) = (self.rates, 0);
        while reading < count {
            let (wait, was_down, first): (f64, _, _) = (random.sample(Exp1), down, reading);
            if let Some(stays) = self.stays {
                (reading, down) = (count.min(reading + 1 + (wait * stays[usize::from(down)]) as u32 as usize), !down);
            } else {
                let change = clock(reading) + wait * if down { rates.mttr_h } else { rates.mttf_h };
                reading = (reading + 1..count).find(|&later| clock(later) >= change).unwrap_or(count);
                // It may change again before it is read. Taking that in closed form bounds the work by the steps.
                down = random.random::<f64>() < rates.chance_down(!down, clock(reading.min(count - 1)) - change);
            }
            if was_down {
                report(first..reading);
            }
        }
    }
}
