//! Two-state outages, drawn as events and read at the start of each step.

use std::ops::Range;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::Exp1;

use super::Sampling;
use super::stream::Stream;
use super::tilt::Component;
use crate::scenario::{Outages, System};

/// An element that can fail, by its index among its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    Renewable(usize),
    Generator(usize),
    Link(usize),
}

pub struct Fallible<'a> {
    pub element: Element,
    pub path: &'a str,
    pub units: Range<usize>,
    pub rates: Outages,
}

/// One unit is down for these steps.
#[derive(Clone, Debug)]
pub struct Outage {
    pub element: Element,
    /// The element's place in [`fallible`].
    pub place: usize,
    pub steps: Range<usize>,
}

pub fn fallible(system: &System) -> Vec<Fallible<'_>> {
    let renewables = system
        .renewables
        .iter()
        .enumerate()
        .map(|(at, plant)| (Element::Renewable(at), &plant.site.path, 0..1, plant.outages));
    let generators = system
        .generators
        .iter()
        .enumerate()
        .map(|(at, plant)| (Element::Generator(at), &plant.site.path, plant.units.clone(), plant.outages));
    let links = system.links.iter().enumerate().map(|(at, link)| (Element::Link(at), &link.path, 0..1, link.outages));
    renewables
        .chain(generators)
        .chain(links)
        .filter_map(|(element, path, units, rates)| Some(Fallible { element, path, units, rates: rates? }))
        .collect()
}

pub struct OutageProcess<'a> {
    /// Each with a stream for each of its units.
    elements: Vec<(Fallible<'a>, Vec<Stream>)>,
    starts_h: &'a [f64],
}

impl<'a> OutageProcess<'a> {
    pub fn new(system: &'a System, sampling: &Sampling) -> Self {
        let streams = |element: &Fallible| {
            element
                .units
                .clone()
                .map(|unit| Stream::new(sampling, "outage", &format!("{}\0{unit}", element.path)))
                .collect()
        };
        let elements = fallible(system)
            .into_iter()
            .map(|element| (streams(&element), element))
            .map(|(streams, element)| (element, streams))
            .collect();
        Self { elements, starts_h: &system.time.starts_h[..system.steps()] }
    }

    /// With `aim`, each unit's odds of being down in that step are tilted, and the rest follows from there.
    pub fn draw(&self, index: u64, aim: Option<(&Component, usize)>, outages: &mut Vec<Outage>) {
        outages.clear();
        let (anchor, steps) = (aim.map_or(0, |(_, step)| step), self.starts_h.len());
        for (place, (element, streams)) in self.elements.iter().enumerate() {
            let chance = aim.map_or(element.rates.share_down(), |(component, _)| component.share_down[place]);
            let mut record = |steps: Range<usize>| {
                outages.extend((!steps.is_empty()).then_some(Outage { element: element.element, place, steps }))
            };
            for stream in streams {
                let mut random = stream.open(index);
                let down = random.random::<f64>() < chance;
                let ahead = |offset: usize| self.starts_h[anchor + offset] - self.starts_h[anchor];
                walk(element.rates, down, steps - anchor, ahead, &mut random, |run| {
                    record(anchor + run.start..anchor + run.end)
                });
                if anchor > 0 {
                    // In its long-run state the chain looks the same backwards.
                    let behind = |offset: usize| self.starts_h[anchor] - self.starts_h[anchor - offset];
                    walk(element.rates, down, anchor + 1, behind, &mut random, |run| {
                        record(anchor + 1 - run.end..(anchor + 1 - run.start).min(anchor))
                    });
                }
            }
        }
    }
}

/// Follows one unit over `count` readings, the first of which is `down`, and reports each run of readings that are.
fn walk(
    rates: Outages,
    mut down: bool,
    count: usize,
    clock: impl Fn(usize) -> f64,
    random: &mut Xoshiro256PlusPlus,
    mut report: impl FnMut(Range<usize>),
) {
    let (share, mixing) = (rates.share_down(), rates.mttf_h.recip() + rates.mttr_h.recip());
    let readings_per_hour = (count - 1) as f64 / clock(count - 1);
    let mut reading = 0;
    loop {
        let change = clock(reading) + random.sample::<f64, _>(Exp1) * if down { rates.mttr_h } else { rates.mttf_h };
        // Right at once where steps are even.
        let mut next = ((change * readings_per_hour) as usize).saturating_add(1).clamp(reading + 1, count);
        while next > reading + 1 && clock(next - 1) >= change {
            next -= 1;
        }
        while next < count && clock(next) < change {
            next += 1;
        }
        if down {
            report(reading..next);
        }
        if next == count {
            return;
        }
        // It may change again before it is read. Taking that in closed form bounds the work by the steps.
        let memory = (-mixing * (clock(next) - change)).exp();
        (reading, down) = (next, random.random::<f64>() < share + (f64::from(!down) - share) * memory);
    }
}
