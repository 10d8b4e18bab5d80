//! Two-state outages, drawn as events and read at the start of each step.

use std::ops::Range;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::Exp1;

use super::Sampling;
use super::stream::Stream;
use super::tilt::Component;
use crate::model::{FleetId, Outages};
use crate::scenario::System;

pub struct Fallible<'a> {
    pub fleet: FleetId,
    pub path: &'a str,
    pub units: Range<usize>,
    pub rates: Outages,
}

/// One unit is down for these steps.
#[derive(Clone, Debug)]
pub struct Outage {
    pub fleet: FleetId,
    /// The fleet's place in [`fallible`].
    pub place: usize,
    pub steps: Range<usize>,
}

/// The fleets whose units can fail.
pub fn fallible(system: &System) -> Vec<Fallible<'_>> {
    let each = system.model.fleets.iter_enumerated().filter_map(|(id, fleet)| {
        let rates = fleet.failures.as_ref()?.steady()?;
        Some(Fallible { fleet: id, path: system.model.path(fleet.owner), units: fleet.units.clone(), rates })
    });
    each.collect()
}

/// One element's units, and how they move between up and down.
struct Chain<'a> {
    fallible: Fallible<'a>,
    streams: Vec<Stream>,
    /// Where steps are even: the mean of the exponential whose ceiling is the readings spent up, and spent down.
    stays: Option<[f64; 2]>,
}

pub struct OutageProcess<'a> {
    chains: Vec<Chain<'a>>,
    starts_h: &'a [f64],
}

impl<'a> OutageProcess<'a> {
    pub fn new(system: &'a System, sampling: &Sampling) -> Self {
        let hours = &system.time.hours;
        let even_h = hours.iter().all(|&other| other == hours[0]).then_some(hours[0]);
        let chain = |fallible: Fallible<'a>| {
            let stream = |unit| Stream::new(sampling, "outage", &format!("{}\0{unit}", fallible.path));
            let (share, forgotten) = (fallible.rates.share_down(), |hours| 1.0 - memory(fallible.rates, hours));
            let stays =
                even_h.map(|hours| [share, 1.0 - share].map(|other| -(-other * forgotten(hours)).ln_1p().recip()));
            Chain { streams: fallible.units.clone().map(stream).collect(), stays, fallible }
        };
        Self {
            chains: fallible(system).into_iter().map(chain).collect(),
            starts_h: &system.time.starts_h[..system.steps()],
        }
    }

    /// With `aim`, each unit's odds of being down in that step are tilted, and the rest follows from there.
    pub fn draw(&self, index: u64, aim: Option<(&Component, usize)>, outages: &mut Vec<Outage>) {
        outages.clear();
        let (anchor, steps) = (aim.map_or(0, |(_, step)| step), self.starts_h.len());
        for (place, chain) in self.chains.iter().enumerate() {
            let chance = aim.map_or(chain.fallible.rates.share_down(), |(component, _)| component.share_down[place]);
            let mut record = |steps: Range<usize>| {
                if !steps.is_empty() {
                    outages.push(Outage { fleet: chain.fallible.fleet, place, steps });
                }
            };
            for stream in &chain.streams {
                let mut random = stream.open(index);
                let down = random.random::<f64>() < chance;
                let ahead = |offset: usize| self.starts_h[anchor + offset] - self.starts_h[anchor];
                chain
                    .walk(down, steps - anchor, ahead, &mut random, |run| record(anchor + run.start..anchor + run.end));
                if anchor > 0 {
                    // In its long-run state the chain looks the same backwards.
                    let behind = |offset: usize| self.starts_h[anchor] - self.starts_h[anchor - offset];
                    chain.walk(down, anchor + 1, behind, &mut random, |run| {
                        record(anchor + 1 - run.end..(anchor + 1 - run.start).min(anchor))
                    });
                }
            }
        }
    }
}

/// How much of a unit's state still shows after `hours`.
fn memory(rates: Outages, hours: f64) -> f64 {
    (-hours * (rates.mttf_h.recip() + rates.mttr_h.recip())).exp()
}

impl Chain<'_> {
    /// Follows one unit over `count` readings, the first of which is `down`, and reports each run of readings that are.
    fn walk(
        &self,
        mut down: bool,
        count: usize,
        clock: impl Fn(usize) -> f64,
        random: &mut Xoshiro256PlusPlus,
        mut report: impl FnMut(Range<usize>),
    ) {
        let (rates, mut reading) = (self.fallible.rates, 0);
        while reading < count {
            let (wait, was_down, first): (f64, _, _) = (random.sample(Exp1), down, reading);
            if let Some(stays) = self.stays {
                (reading, down) = (count.min(reading + 1 + (wait * stays[usize::from(down)]) as u32 as usize), !down);
            } else {
                let change = clock(reading) + wait * if down { rates.mttr_h } else { rates.mttf_h };
                reading = (reading + 1..count).find(|&later| clock(later) >= change).unwrap_or(count);
                // It may change again before it is read. Taking that in closed form bounds the work by the steps.
                let remembered = memory(rates, clock(reading.min(count - 1)) - change);
                down =
                    random.random::<f64>() < rates.share_down() + (f64::from(!down) - rates.share_down()) * remembered;
            }
            if was_down {
                report(first..reading);
            }
        }
    }
}
