//! Which failures matter: the harm that falls while a unit or a branch is out, beyond what its share of time out would
//! explain.
//!
//! In each step that is the harm times (down − q), where down is 1 or 0 and q is the chance of being down. Its mean is
//! 0 for a unit whose failure changes nothing. Where the rate of failure follows the weather, q does too, so a unit is
//! not blamed for the storm that it fails in.

use indexmap::IndexMap;

use crate::input::Time;
use crate::model::{Failures, Outages, ProfileId};
use crate::sample::Conditions;
use crate::scenario::{LimitKind, System};

use super::findings::{Excess, Findings};

/// An element that can fail. Its units may be in several fleets, and all have the same rates.
pub struct RankedElement<'a> {
    pub path: &'a str,
    units: usize,
    failures: &'a Failures,
    drawn_mttf_h: Option<ProfileId>,
    /// The share of time that a unit is down, if its rates never change.
    pub steady_share: Option<f64>,
    /// Whether most samples may have no outage of it. Those that do are counted.
    pub is_seldom_out: bool,
}

/// The elements, and for each fleet that can fail, its element's place.
pub fn ranked_elements(system: &System) -> (Vec<RankedElement<'_>>, Vec<usize>) {
    let (model, mut elements) = (&system.model, IndexMap::new());
    let horizon_h = system.time.starts_h[system.steps()];
    let mut places = vec![usize::MAX; model.fleets.len()];
    for (fleet, place) in model.fleets.iter().zip(&mut places).filter(|(fleet, _)| !fleet.units.is_empty()) {
        let Some(failures) = &fleet.failures else { continue };
        let (path, drawn_mttf_h) = (model.path(fleet.owner), fleet.drawn_mttf_h);
        let entry = elements.entry(path);
        *place = entry.index();
        let steady_share = || failures.steady().map(|rates| rates.share_down());
        let element = entry.or_insert_with(|| RankedElement {
            path,
            units: 0,
            failures,
            drawn_mttf_h,
            steady_share: steady_share(),
            is_seldom_out: failures.steady().is_none_or(|rates| rates.mttf_h > horizon_h),
        });
        element.units += fleet.units.len();
    }
    (elements.into_values().collect(), places)
}

/// Steps that are looked at together for any harm.
const STRIDE: usize = 64;

pub struct Blame<'a> {
    time: &'a Time,
    ranked: Vec<RankedElement<'a>>,
    element_of_fleet: Vec<usize>,
    is_any_seldom_out: bool,
    /// Of the steps with harm: the harm before each, and how many come before each stride.
    before: Vec<f64>,
    before_stride: Vec<usize>,
}

impl<'a> Blame<'a> {
    /// `None` if nothing can fail.
    pub fn new(system: &'a System) -> Option<Self> {
        let (ranked, element_of_fleet) = ranked_elements(system);
        let (time, before, before_stride) = (&system.time, Vec::new(), Vec::new());
        let is_any_seldom_out = ranked.iter().any(|element| element.is_seldom_out);
        (!ranked.is_empty()).then_some(Self {
            time,
            ranked,
            element_of_fleet,
            is_any_seldom_out,
            before,
            before_stride,
        })
    }

    /// Fills in the excesses of a sample whose violations have been found.
    pub fn share_out(&mut self, conditions: &Conditions, findings: &mut Findings) {
        if self.is_any_seldom_out {
            let out = conditions.outages.iter().map(|outage| self.element_of_fleet[outage.fleet.index()]);
            findings.seldom_out.extend(out.filter(|&element| self.ranked[element].is_seldom_out));
            findings.seldom_out.sort_unstable();
            findings.seldom_out.dedup();
        }
        let (Findings { by_limit, lost_mw, excesses: [energy, overload], .. }, hours) =
            (findings, &self.time.counted_hours);
        let (short, overloaded) = (&by_limit[LimitKind::LossOfLoad].steps, &by_limit[LimitKind::Thermal].steps);
        self.find_excess(conditions, short, short.iter().zip(&*lost_mw).map(|(&step, mw)| hours[step] * mw), energy);
        self.find_excess(conditions, overloaded, overloaded.iter().map(|&step| hours[step]), overload);
    }

    /// `harms` has a value for each of `steps`, which are in order.
    fn find_excess(
        &mut self,
        conditions: &Conditions,
        steps: &[usize],
        harms: impl Iterator<Item = f64>,
        excess: &mut Excess,
    ) {
        if steps.is_empty() {
            return;
        }
        self.before.clear();
        self.before.push(0.0);
        for harm in harms {
            excess.total += harm;
            self.before.push(excess.total);
        }
        self.before_stride.clear();
        for (count, &step) in steps.iter().chain([&(self.time.steps() + STRIDE)]).enumerate() {
            self.before_stride.resize(self.before_stride.len().max(step / STRIDE + 1), count);
        }
        excess.by_element.resize(self.ranked.len(), 0.0);
        for outage in &conditions.outages {
            let near =
                self.before_stride[outage.steps.start / STRIDE]..self.before_stride[outage.steps.end / STRIDE + 1];
            if !near.is_empty() {
                let before = |step| self.before[near.start + steps[near.clone()].partition_point(|&own| own < step)];
                excess.by_element[self.element_of_fleet[outage.fleet.index()]] +=
                    before(outage.steps.end) - before(outage.steps.start);
            }
        }
        for (element, while_out) in self.ranked.iter().zip(&mut excess.by_element) {
            let by_chance = element
                .steady_share
                .map_or_else(|| self.by_chance(element, conditions, steps), |share| share * excess.total);
            *while_out = *while_out / element.units as f64 - by_chance;
        }
    }

    /// For a rate of failure that changes: each step's harm, times the chance of being down in it, given the weather.
    fn by_chance(&self, element: &RankedElement, conditions: &Conditions, steps: &[usize]) -> f64 {
        /// After this many mean repairs, nothing shows of a unit's state.
        const FORGOTTEN: f64 = 25.0;
        let (Failures { mttf_h, mttr_h }, time) = (element.failures, self.time);
        let rates = |step: usize| {
            let mttf_h = element.drawn_mttf_h.map_or_else(|| mttf_h.at(step), |drawn| conditions.profiles[drawn][step]);
            Outages { mttf_h: mttf_h.max(Failures::SHORTEST_MTTF_H), mttr_h: *mttr_h }
        };
        let (mut at, mut chance, mut total) = (0, rates(0).share_down(), 0.0);
        for (&step, harm) in steps.iter().zip(self.before.windows(2)) {
            let since_h = time.starts_h[step] - FORGOTTEN * mttr_h;
            if time.starts_h[at + 1] < since_h {
                at = time.starts_h.partition_point(|&start_h| start_h < since_h) - 1;
            }
            for earlier in std::mem::replace(&mut at, step)..step {
                let own = rates(earlier);
                chance = own.share_down() + (chance - own.share_down()) * own.memory(time.hours[earlier]);
            }
            total += chance * (harm[1] - harm[0]);
        }
        total
    }
}
