//! When load was lost in one sample, and whose: hours, days and events, for the system, each area and each load.

use rustc_hash::FxHashMap;

use super::findings::{Findings, LoadFindings, LostLoadEvent, ReportedLoad, reported_areas, reported_loads};
use crate::dispatch::Schedule;
use crate::input::{DayCount, Series, StepDays};
use crate::model::{Load, Metric, Metrics, VariableId};
use crate::sample::moments;
use crate::scenario::{LimitKind, System};
use crate::simd;

/// A step loses load when more electricity than this is unserved.
pub const LOST_LOAD_MW: f64 = 1e-6;
/// Steps that are looked at together for any shortage.
const STRIDE: usize = 32;

/// The figures so far of one load, one area or the whole system.
#[derive(Clone, Copy, Default)]
struct Count {
    found: LoadFindings,
    days: DayCount,
    /// The step after the last in which it lost load.
    resumes_at: usize,
}

/// What every count needs to know of a step.
#[derive(Clone, Copy)]
struct StepTime {
    at: usize,
    counted_hours: f64,
    weight: f64,
    days: StepDays,
    /// No event goes on into a new period.
    begins_period: bool,
}

impl Count {
    /// If load is lost, says whether that begins an event.
    #[inline]
    fn add(&mut self, step: StepTime, unserved_mw: f64) -> Option<bool> {
        self.found.unserved_mwh += step.counted_hours * unserved_mw;
        (unserved_mw > LOST_LOAD_MW).then(|| {
            let is_new = std::mem::replace(&mut self.resumes_at, step.at + 1) != step.at || step.begins_period;
            self.days.add(step.days);
            self.found.days = self.days.days;
            self.found.hours += step.counted_hours;
            self.found.events += if is_new { step.weight } else { 0.0 };
            is_new
        })
    }
}

/// The mean over all samples of the electricity that is demanded.
///
/// Unserved energy is a share of this, and not of the sample's own demand. Load is lost in the samples whose demand is
/// high, so the mean of their own shares would be less than EENS over the expected demand, which is how NEUE is defined.
fn expected_demand_mwh(system: &System) -> f64 {
    // A grid's loads share their random inputs, so each input's means are worked out once.
    let mut means: FxHashMap<usize, Vec<f64>> = FxHashMap::default();
    for &input in system.model.loads.iter().flat_map(|load| &load.demand_terms).flat_map(|term| &term.randoms) {
        means
            .entry(input)
            .or_insert_with(|| (0..system.steps()).map(|step| moments::mean_amount(system, input, step)).collect());
    }
    let of_load = |load: &Load| {
        let of_term =
            |term: &Series, step| term.randoms.iter().fold(term.at(step), |mean, input| mean * means[input][step]);
        let mean_mw = |step| load.demand_terms.iter().map(|term| of_term(term, step)).sum::<f64>();
        system.time.counted_hours.iter().enumerate().map(|(step, hours)| hours * mean_mw(step).max(0.0)).sum::<f64>()
    };
    system.model.loads.iter().filter(|load| load.is_electric()).map(of_load).sum()
}

pub struct LostLoad<'a> {
    system: &'a System,
    loads: Vec<ReportedLoad>,
    /// For each load. Empty if areas are not reported.
    area_of_load: Vec<usize>,
    by_load: Vec<Count>,
    by_area: Vec<Count>,
    area_mw: Vec<f64>,
    /// Worked out at the first shortage, as many campaigns never need it.
    expected_demand_mwh: Option<f64>,
    /// The first step of each stride in which any load is short.
    stretches: Vec<usize>,
}

impl<'a> LostLoad<'a> {
    pub fn new(system: &'a System) -> Self {
        let loads = reported_loads(system);
        let (areas, area_of_load) = reported_areas(system, &loads);
        Self {
            system,
            area_of_load,
            by_load: vec![Count::default(); loads.len()],
            by_area: vec![Count::default(); areas.len()],
            area_mw: vec![0.0; areas.len()],
            expected_demand_mwh: None,
            stretches: Vec::new(),
            loads,
        }
    }

    /// For a sample in which some electricity is unserved.
    pub fn count(&mut self, schedule: &Schedule, findings: &mut Findings, metrics: &mut Metrics) {
        simd::widest(
            #[inline(always)]
            || self.find_stretches(schedule),
        );
        self.by_load.fill(Count::default());
        self.by_area.fill(Count::default());
        let (mut whole, stretches) = (Count::default(), std::mem::take(&mut self.stretches));
        for &first in &stretches {
            (first..self.system.steps().min(first + STRIDE))
                .for_each(|at| self.add_step(at, schedule, &mut whole, findings));
        }
        self.stretches = stretches;
        findings.loads.extend(self.by_load.iter().map(|count| count.found));
        findings.areas.extend(self.by_area.iter().map(|count| count.found));
        let lost = &mut findings.by_limit[LimitKind::LossOfLoad];
        (lost.hours, lost.days) = (whole.found.hours, whole.days);
        lost.element_hours.extend(self.by_load.iter().map(|count| count.found.hours));
        lost.element_days.extend(self.by_load.iter().map(|count| count.days));
        let largest = |of: fn(&LostLoadEvent) -> f64| findings.events.iter().map(of).fold(0.0, f64::max);
        metrics[Metric::LossOfLoadHours] = whole.found.hours;
        metrics[Metric::LossOfLoadDays] = whole.found.days;
        metrics[Metric::LossOfLoadEvents] = whole.found.events;
        metrics[Metric::LongestEventHours] = largest(|event| event.hours);
        metrics[Metric::PeakUnservedMw] = largest(|event| event.peak_mw);
        let demand_mwh = *self.expected_demand_mwh.get_or_insert_with(|| expected_demand_mwh(self.system));
        // The sample's own shortage stands in for a demand that is expected to be 0.
        let unserved_mwh = metrics[Metric::UnservedMwh];
        metrics[Metric::UnservedPpm] = 1e6 * unserved_mwh / if demand_mwh > 0.0 { demand_mwh } else { unserved_mwh };
    }

    #[inline(always)]
    fn find_stretches(&mut self, schedule: &Schedule) {
        self.stretches.clear();
        for &part in self.loads.iter().flat_map(|load| &load.unserved) {
            for (at, stretch) in schedule.values[part].chunks(STRIDE).enumerate() {
                if stretch.iter().fold(0, |bits, mw| bits | mw.to_bits()) != 0 {
                    self.stretches.push(at * STRIDE);
                }
            }
        }
        self.stretches.sort_unstable();
        self.stretches.dedup();
    }

    #[inline]
    fn add_step(&mut self, at: usize, schedule: &Schedule, whole: &mut Count, findings: &mut Findings) {
        let (time, value) = (&self.system.time, |&part: &VariableId| schedule.values[part][at]);
        let total_mw: f64 = self.loads.iter().flat_map(|load| &load.unserved).map(value).sum();
        if total_mw <= 0.0 {
            return;
        }
        let (counted_hours, weight) = (time.counted_hours[at], time.weights[at]);
        let step =
            StepTime { at, counted_hours, weight, days: time.days_of(at), begins_period: time.previous(at).is_none() };
        for (place, load) in self.loads.iter().enumerate() {
            let unserved_mw = load.unserved.iter().map(value).sum();
            self.by_load[place].add(step, unserved_mw);
            self.area_of_load.get(place).into_iter().for_each(|&area| self.area_mw[area] += unserved_mw);
        }
        self.by_area.iter_mut().zip(&mut self.area_mw).for_each(|(count, mw)| _ = count.add(step, std::mem::take(mw)));
        let Some(is_new) = whole.add(step, total_mw) else { return };
        findings.by_limit[LimitKind::LossOfLoad].steps.push(at);
        findings.lost_mw.push(total_mw);
        findings.events.extend(is_new.then(|| LostLoadEvent { first_step: at, weight, ..LostLoadEvent::default() }));
        if let Some(event) = findings.events.last_mut() {
            event.hours += time.hours[at];
            event.unserved_mwh += time.hours[at] * total_mw;
            event.peak_mw = event.peak_mw.max(total_mw);
        }
    }
}
