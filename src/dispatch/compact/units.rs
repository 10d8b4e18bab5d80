//! Committed units, stated tightly: the relaxation of one unit is then nearly the hull of its whole schedules.
//!
//! The rows are those of Gentile, Morales-España and Ramos for the steps of a start and a stop, and of Damcı-Kurt et
//! al. for ramps. Like units form a cluster, with one whole number for how many are on. That is done only where every
//! schedule of the cluster can be dealt to its units, which a ramp that can bind would not allow.

use std::ops::Range;

use index_vec::IndexVec;

use super::Commitment;
use crate::dispatch::problem::Problem;
use crate::dispatch::program::Waiver;
use crate::dispatch::task::{NOTHING, Task};
use crate::input::NetworkModel;
use crate::model::{CommittedUnit, Holding, INSTANT_H, Model, OwnerId, Role, Rule, VariableId};
use crate::scenario::System;

/// The model's committed units, in sets that differ in nothing but their costs, their bounds and their past.
pub struct Fleet {
    kinds: Vec<Vec<CommittedUnit>>,
    /// By owner: what it holds, reserve by reserve.
    holdings: IndexVec<OwnerId, Vec<Holding>>,
}

/// One or more units that are the same in all ways, in this window. The first one's columns stand for them all.
pub struct Cluster {
    units: Vec<CommittedUnit>,
    min_mw: f64,
    first_piece: Range<usize>,
    on: Range<usize>,
    /// In how many of the window's first steps the model's own ramp rows are still needed.
    stated_ramps: usize,
}

/// A rule is stated in this many of the window's first steps, for the sum of this many units.
#[derive(Clone, Copy)]
pub struct Use {
    pub steps: usize,
    pub units: f64,
}

impl Fleet {
    pub fn new(system: &System) -> Self {
        let model = &system.model;
        // A unit that another element's row names, or that has more variables than these, stands alone. A reserve
        // only sums what its providers hold, so it parts no units.
        let mut stands_alone = index_vec::index_vec![false; model.owners.len()];
        for (owner, rule) in &model.rules {
            for term in rule.terms() {
                let named = &model.variables[term.variable];
                stands_alone[named.owner] |=
                    (named.owner != *owner && named.role != Role::Reserve) || named.role == Role::Auxiliary;
            }
        }
        let mut holdings = index_vec::index_vec![Vec::new(); model.owners.len()];
        model.holdings.iter().for_each(|&holding| holdings[model.variables[holding.variable].owner].push(holding));
        let likeness = |unit: &CommittedUnit| {
            let (output, times) = (&model.variables[unit.output], model.variables[unit.on].commitment?);
            let into = output.injections[0];
            // A feeder's limits tell its buses apart, and count reactive power.
            let place = match system.network_model() {
                NetworkModel::DistFlow => (into.bus, into.mvar),
                // An outage can put two buses of a node in different islands.
                _ if !model.branch_fleets.is_empty() => (into.bus, 0.0),
                NetworkModel::Unconstrained | NetworkModel::Zonal | NetworkModel::Dc => (model.nodes[into.bus], 0.0),
            };
            let (curve, ramp) = (model.curve_of(unit.output)?, unit.ramp.map(|ramp| ramp.mw_per_h));
            let figures = (place, curve.min_mw, curve.pieces.len(), times.min_up_h, times.min_down_h, ramp);
            let reserves: Vec<OwnerId> = holdings[output.owner].iter().map(|holding| holding.reserve).collect();
            (!stands_alone[output.owner]).then_some((figures, reserves))
        };
        let mut kinds: Vec<Vec<CommittedUnit>> = Vec::new();
        for unit in &model.committed_units {
            let own = likeness(unit);
            match kinds.iter_mut().find(|kind| own.is_some() && likeness(&kind[0]) == own) {
                Some(kind) => kind.push(*unit),
                None => kinds.push(vec![*unit]),
            }
        }
        Self { kinds, holdings }
    }

    pub fn has_like_units(&self) -> bool {
        self.kinds.iter().any(|kind| kind.len() > 1)
    }

    /// Gives the units their bounds and their own rows in `problem`, which has the window's columns.
    pub fn clusters(&self, task: Task, commitment: Commitment, big_ms: &[f64], problem: &mut Problem) -> Vec<Cluster> {
        let mut clusters = Vec::new();
        for kind in &self.kinds {
            let mut sets: Vec<Vec<Unit>> = Vec::new();
            for &declared in kind {
                let unit = Unit::new(task, declared, &self.holdings[task.layout.model.variables[declared.on].owner]);
                unit.bound(commitment, big_ms, problem);
                let may_join = matches!(commitment, Commitment::Clusters) && unit.can_be_dealt_to();
                match sets.iter_mut().find(|set| may_join && set[0].is_same_as(&unit, problem)) {
                    Some(set) => set.push(unit),
                    None => sets.push(vec![unit]),
                }
            }
            clusters.extend(sets.iter().map(|set| Cluster::new(set, problem)));
        }
        clusters
    }
}

/// For each rule.
pub fn uses_of_rules(model: &Model, clusters: &[Cluster]) -> Vec<Use> {
    // For a unit: its cluster, and whether it is the first of it.
    let mut by_owner = index_vec::index_vec![None; model.owners.len()];
    for cluster in clusters {
        for (place, unit) in cluster.units.iter().enumerate() {
            by_owner[model.variables[unit.on].owner] = Some((cluster, place == 0));
        }
    }
    let used = |(owner, rule): &(OwnerId, Rule)| match by_owner[*owner] {
        None => Use { steps: usize::MAX, units: 1.0 },
        Some((_, false)) => Use { steps: 0, units: 0.0 },
        Some((cluster, true)) => {
            let ramp = cluster.units[0].ramp;
            let is_ramp = matches!(rule, Rule::Row(row) if ramp.is_some_and(|ramp| ramp.rows.contains(&row.name)));
            Use { steps: if is_ramp { cluster.stated_ramps } else { usize::MAX }, units: cluster.units.len() as f64 }
        }
    };
    model.rules.iter().map(used).collect()
}

/// One unit in one window.
struct Unit<'a> {
    task: Task<'a>,
    declared: CommittedUnit,
    min_mw: f64,
    /// In MW an hour, if its ramps can be stated tightly.
    ramp: Option<f64>,
    /// Its columns in the window's first step.
    pieces: Vec<usize>,
    held: Vec<usize>,
    on: usize,
    start: usize,
    stop: usize,
}

impl<'a> Unit<'a> {
    fn new(task: Task<'a>, declared: CommittedUnit, holdings: &[Holding]) -> Self {
        let Task { layout, program, .. } = task;
        let min_mw = layout.model.curve_of(declared.output).map_or(0.0, |curve| curve.min_mw);
        let ramp = declared.ramp.map(|ramp| ramp.mw_per_h).filter(|_| min_mw >= 0.0);
        let pieces = layout.pieces(declared.output).map(|block| program.columns.at(block, 0)).collect();
        let first_column = |variable| program.columns.at(layout.block(variable), 0);
        let [on, start, stop] = [declared.on, declared.start, declared.stop].map(first_column);
        let held = holdings.iter().map(|holding| first_column(holding.variable)).collect();
        Self { task, declared, min_mw, ramp, pieces, held, on, start, stop }
    }

    fn hours(&self) -> &'a [f64] {
        &self.task.system.time.hours[self.task.program.window.clone()]
    }

    fn carry(&self, variable: VariableId) -> usize {
        self.task.program.columns.carry(self.task.layout.carry_place(variable))
    }

    fn is_up(&self, offset: usize) -> bool {
        let fleet = self.task.layout.model.variables[self.declared.on].fleet;
        fleet.is_none_or(|fleet| self.task.conditions.units_up[fleet][self.task.program.window.start + offset] > 0)
    }

    fn waiver(&self, offset: usize) -> Option<Waiver> {
        self.task.program.waiver(self.task.layout, self.declared.on, offset)
    }

    fn capacity_mw(&self) -> f64 {
        self.task.layout.model.curve_of(self.declared.output).map_or(0.0, |curve| curve.capacity_mw())
    }

    /// The most above its minimum that it can give in the step of a start.
    fn jump_mw(&self, offset: usize) -> f64 {
        self.ramp.map_or(f64::INFINITY, |rate| (rate * self.hours()[offset] - self.min_mw).max(0.0))
    }

    /// Likewise, just before a stop in that step.
    fn drop_mw(&self, offset: usize) -> f64 {
        self.jump_mw(offset).max(if self.waiver(offset) == Some(Waiver::MinUpAndRamp) {
            self.capacity_mw() - self.min_mw
        } else {
            0.0
        })
    }

    /// Whether its ramp can hold it back from one step on to the next.
    fn is_slow(&self) -> bool {
        self.ramp.is_some_and(|rate| self.hours().iter().any(|hours| rate * hours < self.capacity_mw() - self.min_mw))
    }

    /// Whether a start in this step keeps it on in the next.
    fn stays_on(&self, offset: usize) -> bool {
        let times = self.task.layout.model.variables[self.declared.on].commitment;
        times.is_some_and(|times| self.hours()[offset] < times.min_up_h - INSTANT_H)
            && self.waiver(offset + 1).is_none()
    }

    fn can_be_dealt_to(&self) -> bool {
        let (steps, range_mw) = (0..self.hours().len(), self.capacity_mw() - self.min_mw);
        let has_plain_ramp = self.ramp.is_some() == self.declared.ramp.is_some() && !self.is_slow();
        // Else the unit that stops may be the one that has just started, and the two limits would count it twice.
        let switches_apart = steps.clone().all(|offset| self.stays_on(offset));
        let jumps_freely = steps.clone().all(|offset| self.jump_mw(offset) >= range_mw);
        let pays_to_switch = [self.start, self.stop].iter().all(|&first| self.task.program.cost[first] >= 0.0);
        // Units share a reserve equally only if they can share their output equally.
        has_plain_ramp && ((switches_apart && self.held.is_empty()) || jumps_freely) && pays_to_switch
    }

    /// Its status, and then its pieces, reserves, starts and stops.
    fn columns(&self) -> impl Iterator<Item = usize> + '_ {
        let firsts =
            [self.on].into_iter().chain(self.pieces.iter().chain(&self.held).copied()).chain([self.start, self.stop]);
        firsts.flat_map(|first| first..first + self.hours().len()).chain([self.carry(self.declared.on)])
    }

    fn is_same_as(&self, other: &Self, problem: &Problem) -> bool {
        let figures = |at: usize| (problem.lower[at], problem.upper[at], self.task.program.cost[at]);
        let state = |unit: &Self, offset| (unit.is_up(offset), unit.waiver(offset));
        self.columns().zip(other.columns()).all(|(own, other)| figures(own) == figures(other))
            && (0..self.hours().len()).all(|offset| state(self, offset) == state(other, offset))
            && self.can_be_dealt_to()
    }

    /// Counts its first piece from its minimum, and fixes what is known of its status.
    fn bound(&self, commitment: Commitment, big_ms: &[f64], problem: &mut Problem) {
        let (program, Problem { lower, upper, .. }) = (self.task.program, problem);
        for (piece, &first) in self.pieces.iter().enumerate() {
            for (offset, at) in (first..first + program.steps()).enumerate() {
                let most_mw = big_ms[at].min(program.upper[at]) - if piece == 0 { self.min_mw } else { 0.0 };
                (lower[at], upper[at]) = (0.0, if self.is_up(offset) { most_mw.max(0.0) } else { 0.0 });
            }
        }
        // One that ended the last window too high to stop stays on.
        let before_mw = self.ramp.map_or(0.0, |_| program.lower[self.carry(self.declared.output)]);
        if before_mw > self.min_mw + self.drop_mw(0) + NOTHING && upper[self.on] > 0.0 {
            lower[self.on] = 1.0;
        }
        let Commitment::Given(x) = commitment else { return };
        let mut was_on = lower[self.carry(self.declared.on)];
        for offset in 0..program.steps() {
            let on = x[self.on + offset];
            for (first, value) in [(self.on, on), (self.start, on - was_on), (self.stop, was_on - on)] {
                (lower[first + offset], upper[first + offset]) = (value.max(0.0), value.max(0.0));
            }
            was_on = on;
        }
    }

    /// Each piece is open only while the unit is on, and less so as it starts and before it stops.
    fn limit_pieces(&self, problem: &mut Problem) {
        let steps = self.hours().len();
        for offset in 0..steps {
            let is_followed = offset + 1 < steps && self.is_up(offset + 1);
            let jumps_mw = [self.jump_mw(offset), if is_followed { self.drop_mw(offset + 1) } else { f64::INFINITY }];
            let mut below_mw = 0.0;
            for piece in self.pieces.iter().map(|first| first + offset) {
                let width_mw = problem.upper[piece];
                let [starting, stopping] = jumps_mw.map(|jump_mw| width_mw - (jump_mw - below_mw).clamp(0.0, width_mw));
                let open = [(piece, 1.0), (self.on + offset, -width_mw)];
                let closed = [(self.start + offset, starting), (self.stop + offset + 1, stopping)];
                let together = if self.stays_on(offset) || starting.min(stopping) == 0.0 { 2 } else { 1 };
                for closed in closed.chunks(together) {
                    let closed = closed.iter().copied().filter(|term| term.1 > 0.0);
                    problem.rows.at_most(open.into_iter().chain(closed), 0.0);
                }
                below_mw += width_mw;
            }
        }
    }

    /// From the window's second step on.
    fn limit_ramps(&self, rate: f64, problem: &mut Problem) {
        for (now, hours) in self.hours().iter().enumerate().skip(1) {
            let most_mw = rate * hours;
            let mut limit = |high: usize, low: usize, switch: usize, jump_mw: f64| {
                let change = self.pieces.iter().flat_map(|first| [(first + high, 1.0), (first + low, -1.0)]);
                problem
                    .rows
                    .at_most(change.chain([(self.on + high, -most_mw), (switch + now, most_mw - jump_mw)]), 0.0);
            };
            limit(now, now - 1, self.start, self.jump_mw(now));
            if self.is_up(now) {
                limit(now - 1, now, self.stop, self.drop_mw(now));
            }
        }
    }
}

impl Cluster {
    fn new(units: &[Unit], problem: &mut Problem) -> Self {
        let (first, steps) = (&units[0], units[0].hours().len());
        first.limit_pieces(problem);
        let slow_ramp = first.ramp.filter(|_| first.is_slow());
        slow_ramp.into_iter().for_each(|rate| first.limit_ramps(rate, problem));
        for (place, unit) in units.iter().enumerate() {
            let times = if place == 0 { units.len() as f64 } else { 0.0 };
            for at in unit.columns() {
                problem.lower[at] *= times;
                problem.upper[at] *= times;
            }
        }
        Self {
            units: units.iter().map(|unit| unit.declared).collect(),
            min_mw: first.min_mw,
            first_piece: first.pieces[0]..first.pieces[0] + steps,
            on: first.on..first.on + steps,
            stated_ramps: if first.ramp.is_none() { steps } else { usize::from(slow_ramp.is_some()) },
        }
    }

    pub fn is_one_unit(&self) -> bool {
        self.units.len() == 1
    }

    /// In each step: the column of the first piece, that of the status, and the minimum of one unit.
    pub fn first_pieces(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.first_piece.clone().zip(self.on.clone()).map(|(piece, on)| (piece, on, self.min_mw))
    }

    pub fn note_minimums(&self, minimums: &mut [Option<(u32, f64)>]) {
        self.first_pieces().for_each(|(piece, on, min_mw)| minimums[piece] = Some((on as u32, min_mw)));
    }

    /// The unit that has been off longest starts first, and the one that has been on longest stops first. That keeps
    /// each unit's minimum times wherever the cluster keeps its own.
    pub fn deal_statuses(&self, task: Task, x: &mut [f64]) {
        let Task { layout, program, .. } = task;
        let was_on = program.lower[program.columns.carry(layout.carry_place(self.units[0].on))] > 0.0;
        // Each unit's status, and since when. Of those that tie, the first by name starts first and stops last.
        let mut states = vec![(was_on, 0); self.units.len()];
        for (offset, column) in self.on.clone().enumerate() {
            let change = x[column].round() as isize - states.iter().filter(|state| state.0).count() as isize;
            let mut others: Vec<usize> = (0..states.len()).filter(|&unit| states[unit].0 != (change > 0)).collect();
            others.sort_by_key(|&unit| (states[unit].1, unit as isize * change.signum()));
            others.into_iter().take(change.unsigned_abs()).for_each(|unit| states[unit] = (change > 0, offset + 1));
            for (unit, &(is_on, _)) in self.units.iter().zip(&states) {
                x[program.columns.at(layout.block(unit.on), offset)] = is_on.into();
            }
        }
    }
}
