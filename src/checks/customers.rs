//! SAIFI and SAIDI: how often, and for how long, the average customer is interrupted.
//!
//! A load's customers are all interrupted in a step in which it loses any load, or in which its bus is dark.

use super::LOST_LOAD_MW;
use crate::dispatch::Schedule;
use crate::model::{Metric, Metrics};
use crate::sample::Conditions;
use crate::scenario::System;

/// `short_steps` are those that lose load, in order. Says whether any load that was counted lost only part of its demand.
pub fn count(
    system: &System,
    conditions: &Conditions,
    schedule: &Schedule,
    short_steps: &[usize],
    metrics: &mut Metrics,
) -> bool {
    let (model, time) = (&system.model, &system.time);
    let split = conditions.spells.iter().filter(|spell| spell.state.is_split).flat_map(|spell| spell.steps.clone());
    let mut steps: Vec<usize> = split.chain(short_steps.iter().copied()).collect();
    if steps.is_empty() || model.customers.is_empty() {
        return false;
    }
    steps.sort_unstable();
    steps.dedup();
    let states: Vec<_> = steps.iter().map(|&step| conditions.state_at(step)).collect();
    let (mut interruptions, mut hours, mut is_any_partial) = (0.0, 0.0, false);
    for customers in &model.customers {
        let (load, mut last) = (customers.load.map(|load| &model.loads[load]), None);
        for (&step, state) in steps.iter().zip(&states) {
            let (unserved_mw, demand_mw) = load.map_or((0.0, 0.0), |load| {
                (schedule.unserved_mw(load, step), conditions.profiles[load.demand_mw][step])
            });
            if unserved_mw > LOST_LOAD_MW || state.is_some_and(|state| state.is_dark(customers.bus)) {
                let goes_on = last.replace(step).is_some_and(|last| time.previous(step) == Some(last));
                interruptions += if goes_on { 0.0 } else { customers.count * time.weights[step] };
                hours += customers.count * time.counted_hours[step];
                is_any_partial |= unserved_mw < demand_mw - LOST_LOAD_MW;
            }
        }
    }
    let all: f64 = model.customers.iter().map(|customers| customers.count).sum();
    (metrics[Metric::Saifi], metrics[Metric::SaidiHours]) = (interruptions / all, hours / all);
    is_any_partial
}
