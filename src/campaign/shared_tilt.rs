//! One tilt for all the trials of a search, so that a sample has the same draws and the same weight in each.

use std::collections::HashMap;

use super::job::draw_alike;
use crate::sample::{Component, Fallible, Tilt, fallible};
use crate::scenario::System;

/// The mean number of a resource's units that are down, in a sample that is tilted towards its outages.
const UNITS_DOWN: f64 = 0.5;

/// A tilt that was tuned on `tuned`, for `system`, so that each sample has the same draws and weight in both. What only
/// `system` has that can fail is not tilted. `None` if they differ in any other way that a tilt sees.
pub fn carried_tilt(tilt: &Tilt, tuned: &System, system: &System) -> Option<Tilt> {
    let (theirs, own) = (fallible(tuned), fallible(system));
    let places: HashMap<_, _> =
        theirs.iter().enumerate().map(|(place, fleet)| ((fleet.path, &fleet.units), place)).collect();
    let place = |fleet: &Fallible| {
        places.get(&(fleet.path, &fleet.units)).copied().filter(|&at| theirs[at].failures == fleet.failures)
    };
    let places: Vec<Option<usize>> = own.iter().map(place).collect();
    let carried = |component: &Component| {
        let of_fleet = |(fleet, place): (&Fallible, &Option<usize>)| {
            place.map_or((0.0, fleet.usual_share_down()), |at| (component.eta[at], component.share_down[at]))
        };
        let (eta, share_down) = own.iter().zip(&places).map(of_fleet).unzip();
        Component { eta, share_down, ..component.clone() }
    };
    (draw_alike(tuned, system) && places.iter().flatten().count() == theirs.len())
        .then(|| Tilt { components: tilt.components.iter().map(carried).collect() })
}

/// `tilt`, with further components in which one of the units at `paths` is usually down. One has no other tilt, for a
/// shortage that such an outage causes by itself. The others add the outage to each component that `tilt` has.
pub fn with_outages_tilted(tilt: &Tilt, system: &System, paths: &[&str]) -> Tilt {
    let fleets = fallible(system);
    let chosen = || fleets.iter().enumerate().filter(|(_, fleet)| paths.contains(&fleet.path));
    let units: usize = chosen().map(|(_, fleet)| fleet.units.len()).sum();
    if units == 0 {
        return tilt.clone();
    }
    let steps = system.steps();
    let step_chances = tilt.components.first().map_or(vec![1.0 / steps as f64; steps], |own| own.step_chances.clone());
    let untilted = Component::untilted(system.randoms.len(), &fleets, step_chances);
    let with_an_outage = |component: &Component| {
        let mut component = component.clone();
        for (place, fleet) in chosen() {
            let share = (UNITS_DOWN / units as f64).max(component.share_down[place]);
            component.set_share_down(place, fleet, share);
        }
        component
    };
    let added = tilt.components.iter().chain([&untilted]).map(with_an_outage);
    Tilt { components: tilt.components.iter().cloned().chain(added).collect() }
}
