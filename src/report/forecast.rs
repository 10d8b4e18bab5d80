//! One sample's forecasts, beside what happened.

use std::collections::HashSet;

use super::chart::{Chart, DASHES, GREY, INK, Mark, PALETTE, staircase};
use crate::checks::Replay;
use crate::model::{Quantity, Role, Supply};
use crate::scenario::System;

/// `None` if every forecast of electric power was exact.
pub fn chart(system: &System, replay: &Replay) -> Option<Chart> {
    let (model, pairs) = (&system.model, replay.beside_forecasts(&system.model));
    let paths = |is_wanted: fn(Role) -> bool| -> HashSet<&str> {
        let own = model.variables.iter().filter(|variable| is_wanted(variable.role));
        own.filter(|own| system.buses[own.injections[0].bus].is_electric()).map(|own| model.path(own.owner)).collect()
    };
    let groups = [
        ("demand", INK, paths(|role| matches!(role, Role::Demand(_))), Quantity::DEMAND),
        ("wind and sun", PALETTE[0], paths(|role| role == Role::Supply(Supply::Weather)), Quantity::AVAILABLE),
        (
            "derated plant",
            GREY,
            paths(|role| matches!(role, Role::Supply(Supply::Plant | Supply::CasePlant))),
            Quantity::AVAILABLE,
        ),
    ];
    let mut chart =
        Chart::new("The forecast, and what happened", "hours from the start", "demand, or power available (MW)");
    chart.y.includes_zero = true;
    let (edges, mut is_drawn) = (&system.time.starts_h[replay.steps.start..=replay.steps.end], false);
    for (name, colour, paths, quantity) in groups {
        let own = || {
            pairs
                .iter()
                .filter(|[outcome, _]| outcome.quantity == quantity.name && paths.contains(outcome.element.as_str()))
        };
        let total =
            |side: usize| (0..replay.steps.len()).map(|at| own().map(|pair| pair[side].values[at]).sum()).collect();
        let [outcome, forecast]: [Vec<f64>; 2] = [0, 1].map(total);
        if outcome != forecast {
            chart.add(name, colour, Mark::Line(staircase(edges, outcome), 0.0));
            chart.add(format!("{name}, forecast"), colour, Mark::Line(staircase(edges, forecast), DASHES[2]));
            is_drawn = true;
        }
    }
    is_drawn.then_some(chart)
}
