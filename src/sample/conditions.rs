//! What one sample's draws make of the model: each profile's values, and the units that are up, step by step.

use std::ops::Range;
use std::sync::Arc;

use index_vec::IndexVec;

use super::grid_states::{GridState, Plant, Spell, SpellFinder};
use super::outages::of_fleet;
use super::{Draws, Outage, Purpose, Sampler, Sampling, marginal};
use crate::input::Series;
use crate::model::{Amount, CurveId, FleetId, Model, Piece, Policy, Profile, ProfileId, Recipe, Running, VariableId};
use crate::scenario::System;

#[derive(Clone)]
pub struct Conditions {
    /// One that is a fixed series shares its values with the scenario.
    pub profiles: IndexVec<ProfileId, Arc<[f64]>>,
    /// Each is empty under adequacy, which works from the outages alone.
    pub units_up: IndexVec<FleetId, Vec<u16>>,
    /// The failures among what takes units down, fleet by fleet. A unit with too little available is down too.
    pub outages: Vec<Outage>,
    /// Those in which any branch of the grid is out, in order.
    pub spells: Vec<Spell>,
    /// Under `day-ahead`, each random input's forecast.
    pub(super) forecasts: Vec<Vec<f64>>,
    /// The model's own, unless the dispatch has cut a cost curve anew.
    pub curves: IndexVec<CurveId, Pieces>,
    /// Whether a negative demand, speed, irradiance or capacity was drawn, and counted as 0.
    pub had_negative_draw: bool,
    /// Those of the sample before.
    earlier_outages: Vec<Outage>,
    spell_finder: Option<Arc<SpellFinder>>,
    is_filled: bool,
}

#[derive(Clone)]
pub struct Pieces {
    pub pieces: Vec<Piece>,
    pub no_load_cost: f64,
}

fn is_shared(series: &Series, steps: usize) -> bool {
    !series.is_random() && series.pattern.len() == steps
}

/// Says whether any draw was below `floor`.
fn evaluate(series: &Series, floor: f64, inputs: &[Vec<f64>], values: &mut [f64]) -> bool {
    match *series.pattern {
        [only] => values.fill(only),
        ref pattern => {
            // What is filled doubles with each copy, as a year holds a short pattern thousands of times.
            let mut filled = pattern.len().min(values.len());
            values[..filled].copy_from_slice(&pattern[..filled]);
            while filled < values.len() {
                let more = filled.min(values.len() - filled);
                values.copy_within(..more, filled);
                filled += more;
            }
        }
    }
    let mut is_below = false;
    for &input in &series.randoms {
        for (value, &draw) in values.iter_mut().zip(&inputs[input]) {
            is_below |= draw < floor;
            *value *= if draw < floor { floor } else { draw };
        }
    }
    is_below
}

impl Conditions {
    pub fn new(system: &System) -> Self {
        let (model, steps) = (&system.model, system.steps());
        let values = |profile: &Profile| match &profile.recipe {
            Recipe::Series { series, .. } if is_shared(series, steps) => series.pattern.clone(),
            _ => std::iter::repeat_n(0.0, steps).collect(),
        };
        let counted_steps = if model.policy == Policy::Adequacy { 0 } else { steps };
        Self {
            profiles: model.profiles.iter().map(values).collect(),
            units_up: model.fleets.iter().map(|fleet| vec![fleet.units.len() as u16; counted_steps]).collect(),
            curves: model
                .curves
                .iter()
                .map(|curve| Pieces { pieces: curve.pieces.clone(), no_load_cost: curve.no_load_cost })
                .collect(),
            outages: Vec::new(),
            spells: Vec::new(),
            forecasts: Vec::new(),
            spell_finder: SpellFinder::new(system).map(Arc::new),
            earlier_outages: Vec::new(),
            had_negative_draw: false,
            is_filled: false,
        }
    }

    /// Those of one draw that is the same for every seed and campaign, for what needs only the system's scale.
    pub fn typical(system: &System) -> Self {
        let mut conditions = Self::new(system);
        conditions.update(system, Sampler::new(system, &Sampling::plain(0, Purpose::Pilot(u32::MAX))).draw(0));
        conditions
    }

    /// After the first sample it leaves alone whatever cannot have changed.
    pub fn update(&mut self, system: &System, draws: &Draws) -> &Self {
        let (model, is_first) = (&system.model, !std::mem::replace(&mut self.is_filled, true));
        std::mem::swap(&mut self.outages, &mut self.earlier_outages);
        self.outages.clone_from(&draws.outages);
        if model.policy != Policy::Adequacy {
            self.count_units_up(system);
        }
        self.forecasts.clone_from(&draws.forecasts);
        self.find_spells(model, &|mw, step| marginal::amount_at(mw, step, &draws.values));
        self.had_negative_draw = false;
        for (id, profile) in model.profiles.iter_enumerated() {
            if is_first || profile.varies {
                self.fill(model, id, &draws.values, is_first);
            }
            self.stand_down(model, id, 0..system.steps());
        }
        self
    }

    /// From its outages. `available_mw` reads a generator's series in a step.
    pub(super) fn find_spells(&mut self, model: &Model, available_mw: &dyn Fn(&Series, usize) -> f64) {
        let plant = Plant { model, outages: &self.outages, available_mw };
        self.spell_finder.iter().for_each(|finder| finder.find(&plant, &mut self.spells));
    }

    /// If a profile watches a fleet, takes its units out of service in those of `steps` where it is too low.
    #[inline]
    pub(super) fn stand_down(&mut self, model: &Model, id: ProfileId, steps: Range<usize>) {
        if let Some((fleet, least_mw)) = model.profiles[id].stands_down {
            let each = self.units_up[fleet][steps.clone()].iter_mut().zip(&self.profiles[id][steps]);
            each.for_each(|(up, &mw)| *up = if mw < least_mw { 0 } else { *up });
        }
    }

    fn count_units_up(&mut self, system: &System) {
        // A year has few steps with a unit down, so only those are put back.
        let stood_down = system.model.profiles.iter().filter_map(|profile| profile.stands_down);
        let stood_down = stood_down.map(|(fleet, _)| (fleet, 0..system.steps()));
        let failed = self.earlier_outages.iter().map(|outage| (outage.fleet, outage.steps.clone()));
        for (fleet, steps) in stood_down.chain(failed) {
            self.units_up[fleet][steps].fill(system.model.fleets[fleet].units.len() as u16);
        }
        for outage in &self.outages {
            self.units_up[outage.fleet][outage.steps.clone()].iter_mut().for_each(|up| *up -= 1);
        }
    }

    /// The steps of each time that one of a fleet's units has failed.
    pub fn outages_of(&self, fleet: FleetId) -> impl Iterator<Item = Range<usize>> + '_ {
        of_fleet(&self.outages, fleet)
    }

    /// `None` if every branch is in service.
    #[inline]
    pub fn state_at(&self, step: usize) -> Option<&Arc<GridState>> {
        self.spells_in(step..step + 1).next().map(|(_, state)| state)
    }

    pub fn is_dark(&self, bus: usize, step: usize) -> bool {
        self.state_at(step).is_some_and(|state| state.is_dark(bus))
    }

    /// The part of each spell that lies in `steps`.
    #[inline]
    pub fn spells_in(&self, steps: Range<usize>) -> impl Iterator<Item = (Range<usize>, &Arc<GridState>)> {
        let later = self.spells[self.spells.partition_point(|spell| spell.steps.end <= steps.start)..].iter();
        let within = later.take_while(move |spell| spell.steps.start < steps.end);
        within.map(move |spell| (spell.steps.start.max(steps.start)..spell.steps.end.min(steps.end), &spell.state))
    }

    /// All of `steps`, in runs that each have one state of the grid, or every branch in.
    pub fn stretches(&self, steps: Range<usize>) -> impl Iterator<Item = (Range<usize>, Option<&Arc<GridState>>)> {
        self.stretches_apart(steps, |_| true)
    }

    /// The same, but the states that `matters` passes over count as the whole grid.
    pub fn stretches_apart(
        &self,
        steps: Range<usize>,
        matters: fn(&GridState) -> bool,
    ) -> impl Iterator<Item = (Range<usize>, Option<&Arc<GridState>>)> {
        let (mut spells, mut at) =
            (self.spells_in(steps.clone()).filter(move |own| matters(own.1)).peekable(), steps.start);
        std::iter::from_fn(move || {
            let (run, state) = match spells.next_if(|(own, _)| own.start == at) {
                Some((own, state)) => (own, Some(state)),
                None => (at..spells.peek().map_or(steps.end, |(own, _)| own.start), None),
            };
            at = run.end;
            (!run.is_empty()).then_some((run, state))
        })
    }

    #[inline]
    pub fn units_at(&self, model: &Model, fleet: FleetId, step: usize) -> f64 {
        self.units_up[fleet].get(step).map_or_else(|| self.units_not_failed(model, fleet, step), |&up| up.into())
    }

    #[cold]
    fn units_not_failed(&self, model: &Model, fleet: FleetId, step: usize) -> f64 {
        (model.fleets[fleet].units.len() - self.outages_of(fleet).filter(|steps| steps.contains(&step)).count()) as f64
    }

    fn fill(&mut self, model: &Model, id: ProfileId, inputs: &[Vec<f64>], is_first: bool) {
        let (recipe, (earlier, rest)) = (&model.profiles[id].recipe, self.profiles.raw.split_at_mut(id.index()));
        if matches!(recipe, Recipe::Series { series, .. } if is_shared(series, rest[0].len())) {
            return;
        }
        let (steps, values) = (0..rest[0].len(), Arc::make_mut(&mut rest[0]));
        match recipe {
            &Recipe::WhileUp { source, fleet } => {
                let unfailed = &earlier[source.index()];
                if is_first || model.profiles[source].varies {
                    values.copy_from_slice(unfailed);
                } else {
                    let earlier_outages = of_fleet(&self.earlier_outages, fleet);
                    earlier_outages.for_each(|steps| values[steps.clone()].copy_from_slice(&unfailed[steps]));
                }
                of_fleet(&self.outages, fleet).for_each(|steps| values[steps].fill(0.0));
            }
            Recipe::Series { series, floor } => self.had_negative_draw |= evaluate(series, *floor, inputs, values),
            Recipe::UnitsUp(fleet) => {
                values.iter_mut().zip(&self.units_up[*fleet]).for_each(|(value, &up)| *value = up.into())
            }
            &Recipe::OfGrid(flag) => GridState::fill_flags(&self.spells, flag, values, steps),
            Recipe::Computed { sources, formula } => {
                let of = |source: ProfileId| &earlier[source.index()][..];
                // The usual few need no allocation.
                match sources[..] {
                    [a] => formula(&[of(a)], values, steps),
                    [a, b] => formula(&[of(a), of(b)], values, steps),
                    _ => formula(&sources.iter().copied().map(of).collect::<Vec<_>>(), values, steps),
                }
            }
        }
    }

    #[inline]
    pub fn at(&self, amount: Amount, step: usize) -> f64 {
        match amount {
            Amount::Constant(value) => value,
            Amount::Profile(profile) => self.profiles[profile][step],
        }
    }

    /// The cost of one more unit of a variable for an hour, apart from that of its curve.
    pub fn cost(&self, model: &Model, variable: VariableId, step: usize) -> f64 {
        model.variables[variable].cost_rates().map(|(factor, rate)| factor * self.at(rate, step)).sum()
    }

    /// The least and the most that one piece of a variable can be. A variable without a curve is one piece.
    #[inline]
    pub fn range(&self, model: &Model, id: VariableId, piece: usize, step: usize) -> (f64, f64) {
        let (least, most) = self.range_of_one_unit(model, id, piece, step);
        let units = model.variables[id].fleet.map_or(1.0, |fleet| self.units_at(model, fleet, step));
        (least * units, most * units)
    }

    /// The same, for one unit that is up.
    #[inline]
    pub fn range_of_one_unit(&self, model: &Model, id: VariableId, piece: usize, step: usize) -> (f64, f64) {
        let variable = &model.variables[id];
        let (mut least, mut most) = (self.at(variable.lower, step), self.at(variable.upper, step));
        if let Some(curve) = variable.curve {
            (least, most) = self.curves[curve].range(piece, model.curves[curve].min_mw, most);
            if matches!(model.curves[curve].running, Running::Decided(_)) {
                (least, most) = (least.min(0.0), most.max(0.0));
            }
        }
        (least, most)
    }

    /// The most that the whole variable can be.
    pub fn upper(&self, model: &Model, variable: VariableId, step: usize) -> f64 {
        (0..model.pieces(variable)).map(|piece| self.range(model, variable, piece, step).1).sum()
    }
}

impl Pieces {
    /// The least and the most of one piece, for a unit that is on and can give no more than `cap_mw`.
    #[inline]
    pub fn range(&self, piece: usize, min_mw: f64, cap_mw: f64) -> (f64, f64) {
        let max_mw = self.pieces[piece].max_mw;
        match piece {
            0 => (min_mw.min(cap_mw), max_mw.min(cap_mw)),
            _ if cap_mw == f64::INFINITY => (0.0, max_mw),
            _ => (0.0, max_mw.min((cap_mw - self.start_mw(piece)).max(0.0))),
        }
    }

    /// The output at which a piece begins; 0 for the first.
    pub fn start_mw(&self, piece: usize) -> f64 {
        self.pieces[..piece].iter().map(|piece| piece.max_mw).sum()
    }
}
