//! When the risk falls: the share of each bin of steps that is in violation.

use std::sync::Arc;

use super::recorder::{Recorder, RecorderId, RecorderList, Slot};
use crate::checks::Findings;
use crate::scenario::{LimitKind, PerLimit, System};

/// A horizon of up to this many steps has a bin for each.
const MOST_BINS: usize = 96;
const LONG_BINS: usize = 52;

/// A grouping of steps.
pub struct Profile {
    /// Whether it folds the horizon onto one day.
    pub is_daily: bool,
    /// Each bin's start and end in hours.
    pub edges_h: Vec<f64>,
    /// Without a grid, only lost load has one.
    recorders: PerLimit<Option<RecorderId>>,
}

impl Profile {
    pub fn bins(&self) -> usize {
        self.edges_h.len() - 1
    }

    pub fn slots(&self, kind: LimitKind) -> impl Iterator<Item = Slot> + '_ {
        self.recorders[kind].into_iter().flat_map(|recorder| (0..self.bins()).map(move |bin| Slot::new(recorder, bin)))
    }
}

struct ByBin {
    name: String,
    kind: LimitKind,
    bins: usize,
    /// For each step: its bin, and its share of that bin's hours.
    steps: Arc<[(u16, f64)]>,
}

impl Recorder for ByBin {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn cells(&self) -> usize {
        self.bins
    }

    fn record(&self, findings: &Findings, add: &mut dyn FnMut(usize, f64)) {
        if findings.by_limit[self.kind].steps.is_empty() {
            return;
        }
        let mut shares = [0.0; MOST_BINS];
        for (bin, share) in findings.by_limit[self.kind].steps.iter().map(|&step| self.steps[step]) {
            shares[usize::from(bin)] += share;
        }
        shares[..self.bins]
            .iter()
            .enumerate()
            .filter(|&(_, &share)| share > 0.0)
            .for_each(|(bin, &share)| add(bin, share));
    }
}

/// The hours of the day, if the horizon is longer than two days, and then the horizon itself.
pub fn register(list: &mut RecorderList, system: &System) -> Vec<Profile> {
    let (time, steps) = (&system.time, system.steps());
    let mut profile = |is_daily, edges_h: Vec<f64>, bin_of_step: Vec<u16>| {
        let mut bin_hours = vec![0.0; edges_h.len() - 1];
        let each = || bin_of_step.iter().zip(&time.counted_hours);
        each().for_each(|(&bin, hours)| bin_hours[usize::from(bin)] += hours);
        let steps: Arc<[_]> = each().map(|(&bin, hours)| (bin, hours / bin_hours[usize::from(bin)])).collect();
        let recorders = PerLimit::from_fn(|kind| {
            let name = format!("{}/{}", if is_daily { "by_hour" } else { "by_time" }, kind.name());
            let recorder = ByBin { name, kind, bins: bin_hours.len(), steps: steps.clone() };
            system.cannot_judge(kind).is_none().then(|| list.push(Box::new(recorder)))
        });
        Profile { is_daily, edges_h, recorders }
    };
    let mut profiles = Vec::new();
    if time.starts_h[steps] > 48.0 && time.hours.iter().all(|&hours| hours < 24.0) {
        let hour_of_step: Vec<u16> = (0..steps).map(|step| time.hour_of_day(step)).collect();
        let hours: Vec<u16> = (0..24).filter(|hour| hour_of_step.contains(hour)).collect();
        let edges_h = hours.iter().map(|&hour| f64::from(hour)).chain([24.0]).collect();
        let bins = hour_of_step.iter().map(|hour| hours.partition_point(|other| other < hour) as u16);
        profiles.push(profile(true, edges_h, bins.collect()));
    }
    let bins = if steps <= MOST_BINS { steps } else { LONG_BINS };
    let edges_h = (0..=bins).map(|bin| time.starts_h[(bin * steps).div_ceil(bins)]).collect();
    profiles.push(profile(false, edges_h, (0..steps).map(|step| (step * bins / steps) as u16).collect()));
    profiles
}
