//! What the first solve of `day-ahead` is given: the past as it was, and one window as it is forecast, with every outage
//! as it stands at the window's start.

use std::ops::Range;
use std::sync::Arc;

use index_vec::IndexVec;

use super::conditions::Conditions;
use super::grid_states::GridState;
use super::marginal;
use super::outages::{Outage, of_fleet};
use crate::model::{Model, ProfileId, Recipe};

pub struct Outlook<'a> {
    model: &'a Model,
    actual: &'a Conditions,
    /// The same as `actual`, but in the steps of `window`.
    seen: Conditions,
    window: Range<usize>,
    /// Whether a profile's forecast can differ from its outcome.
    is_uncertain: IndexVec<ProfileId, bool>,
}

impl<'a> Outlook<'a> {
    pub fn new(model: &'a Model, actual: &'a Conditions) -> Self {
        let mut is_uncertain = IndexVec::new();
        for profile in &model.profiles {
            is_uncertain.push(match &profile.recipe {
                Recipe::Series { series, .. } => series.is_uncertain(),
                Recipe::UnitsUp(fleet) => model.fleets[*fleet].can_be_down,
                Recipe::WhileUp { .. } | Recipe::OfGrid(_) => true,
                Recipe::Computed { sources, .. } => sources.iter().any(|&source| is_uncertain[source]),
            });
        }
        Self { model, actual, seen: actual.clone(), window: 0..0, is_uncertain }
    }

    /// Nothing after the window may be read.
    pub fn of_window(&mut self, window: Range<usize>) -> &Conditions {
        let (model, actual, last) = (self.model, self.actual, std::mem::replace(&mut self.window, window.clone()));
        let standing = actual.outages.iter().filter(|outage| outage.steps.contains(&window.start));
        self.seen.outages = standing.map(|outage| Outage { steps: window.clone(), ..*outage }).collect();
        for (id, fleet) in model.fleets.iter_enumerated().filter(|(_, fleet)| fleet.can_be_down) {
            let (up, down) = (&mut self.seen.units_up[id], of_fleet(&self.seen.outages, id).count());
            up[last.clone()].copy_from_slice(&actual.units_up[id][last.clone()]);
            up[window.clone()].fill((fleet.units.len() - down) as u16);
        }
        self.seen.find_spells(model, &|mw, step| marginal::amount_at(mw.as_forecast(), step, &actual.forecasts));
        for id in model.profiles.indices() {
            if self.is_uncertain[id] {
                Arc::make_mut(&mut self.seen.profiles[id])[last.clone()]
                    .copy_from_slice(&actual.profiles[id][last.clone()]);
                self.forecast(id);
            }
            self.seen.stand_down(model, id, window.clone());
        }
        &self.seen
    }

    /// Fills a profile's steps in the window.
    fn forecast(&mut self, id: ProfileId) {
        let (Conditions { profiles, units_up, outages, spells, .. }, window) = (&mut self.seen, self.window.clone());
        let (earlier, rest) = profiles.raw.split_at_mut(id.index());
        let values = Arc::make_mut(&mut rest[0]);
        match &self.model.profiles[id].recipe {
            Recipe::Series { series, floor } => {
                let read = if *floor == 0.0 { marginal::amount_at } else { marginal::at };
                window.for_each(|step| values[step] = read(series.as_forecast(), step, &self.actual.forecasts));
            }
            Recipe::UnitsUp(fleet) => window.for_each(|step| values[step] = units_up[*fleet][step].into()),
            &Recipe::WhileUp { fleet, .. } if of_fleet(outages, fleet).next().is_some() => values[window].fill(0.0),
            Recipe::WhileUp { source, .. } => values[window.clone()].copy_from_slice(&earlier[source.index()][window]),
            &Recipe::OfGrid(flag) => GridState::fill_flags(spells, flag, values, window),
            Recipe::Computed { sources, formula } => {
                formula(&sources.iter().map(|source| &earlier[source.index()][..]).collect::<Vec<_>>(), values, window)
            }
        }
    }
}
