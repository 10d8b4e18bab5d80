//! How many loss-of-load events there are of each length and depth.

use super::recorder::{Recorder, RecorderId, RecorderList};
use super::tally::Tally;
use crate::checks::Findings;

/// A class holds what is above the power of 2 before it, and up to its own. The first and the last are open.
const LEAST_POWER: i32 = -20;
const CLASSES: usize = 48;

#[derive(Clone, Copy)]
pub struct EventHistogram(RecorderId);

/// Events whose hours and peak MW are at most these powers of 2, and over half of them.
pub struct EventClass {
    pub length: i32,
    pub depth: i32,
    pub events: f64,
}

fn class(value: f64) -> usize {
    // The hours of an event carry the rounding of their sum.
    (((value * (1.0 - 1e-9)).log2().ceil() as i32 - LEAST_POWER).max(0) as usize).min(CLASSES - 1)
}

impl Recorder for EventHistogram {
    fn name(&self) -> String {
        "events_by_length_and_depth".into()
    }

    fn cells(&self) -> usize {
        CLASSES * CLASSES
    }

    fn record(&self, findings: &Findings, add: &mut dyn FnMut(usize, f64)) {
        // It has no interval, so a cell may be added to more than once.
        findings.events.iter().for_each(|event| add(CLASSES * class(event.hours) + class(event.peak_mw), event.weight));
    }
}

pub fn register(list: &mut RecorderList) -> EventHistogram {
    let histogram = EventHistogram(list.next_idx());
    list.push(Box::new(histogram));
    histogram
}

impl EventHistogram {
    /// Those with any event, over all the samples.
    pub fn classes(&self, tally: &Tally, variant: usize) -> Vec<EventClass> {
        let power = |class: usize| class as i32 + LEAST_POWER;
        let of_cell =
            |(cell, events)| EventClass { length: power(cell / CLASSES), depth: power(cell % CLASSES), events };
        tally.totals(variant, self.0).into_iter().map(of_cell).collect()
    }
}
