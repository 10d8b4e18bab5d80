//! What the outages of branches make of the grid, step by step: its islands, and which of them are dark.
//!
//! Where outages split the grid, an island is live if it has a generator that is up, or a market at the case's slack
//! bus. Any other is dark. A grid that is still in one piece is run as it is with every branch in.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::outages::{self, Outage};
use crate::formats::matpower::{BusKind, Case};
use crate::input::Series;
use crate::model::{FleetId, GridFlag, Model, VoltageSource};
use crate::scenario::System;

/// The grid while some of its branches are out.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct GridState {
    /// The branches that have failed, in the case's order.
    pub out: Vec<usize>,
    /// For each of the grid's buses, the first bus of its island.
    pub islands: Vec<usize>,
    /// For each island that outages have split off or left behind, the bus that holds its voltage. A dark one has none.
    pub slacks: Vec<usize>,
    /// For each of the grid's buses.
    pub dark: Vec<bool>,
    /// Whether the outages have made more islands than the case has.
    pub is_split: bool,
    /// Whether two parts of one of the case's islands are live, and so must each balance by itself.
    pub needs_more_balances: bool,
}

/// Steps in which the grid has one state.
#[derive(Clone)]
pub struct Spell {
    pub steps: Range<usize>,
    pub state: Arc<GridState>,
}

impl GridState {
    /// `bus` may be any of the system's.
    pub fn is_dark(&self, bus: usize) -> bool {
        self.dark.get(bus) == Some(&true)
    }

    /// Whether a branch is in service and live.
    pub fn carries(&self, case: &Case, branch: usize) -> bool {
        !self.dark[case.branches[branch].from] && self.out.binary_search(&branch).is_err()
    }

    /// `nodes` gives each bus the bus whose balance it shares. This gives the same, with no node across two islands.
    pub fn divide(&self, nodes: &[usize]) -> Vec<usize> {
        let mut firsts = FxHashMap::default();
        let node_of = |(bus, &node)| *firsts.entry((node, self.islands.get(bus))).or_insert(bus);
        nodes.iter().enumerate().map(node_of).collect()
    }

    /// The same, for one bus.
    pub fn node_of(&self, nodes: &[usize], bus: usize) -> usize {
        let is_with = |&other: &usize| nodes[other] == nodes[bus] && self.islands.get(other) == self.islands.get(bus);
        (0..bus).find(is_with).unwrap_or(bus)
    }

    /// `spells` all lie within `steps`.
    pub(super) fn fill_flags(spells: &[Spell], flag: GridFlag, values: &mut [f64], steps: Range<usize>) {
        values[steps].fill(Self::flag(None, flag));
        spells.iter().for_each(|own| values[own.steps.clone()].fill(Self::flag(Some(&own.state), flag)));
    }

    fn flag(state: Option<&Self>, flag: GridFlag) -> f64 {
        f64::from(match flag {
            GridFlag::AnyBranchOut => state.is_some(),
            GridFlag::Split => state.is_some_and(|state| state.is_split),
            GridFlag::Live(bus) => !state.is_some_and(|state| state.is_dark(bus)),
        })
    }
}

/// Finds the spells of one system's samples.
pub struct SpellFinder {
    case: Arc<Case>,
    /// For each bus, the first bus of its island with every branch in.
    whole_islands: Vec<usize>,
    /// By fleet.
    branches: Vec<Option<usize>>,
    /// In the order in which they would hold an island's voltage: those at a slack bus, and then the largest.
    sources: Vec<VoltageSource>,
}

impl SpellFinder {
    /// `None` if no branch can fail.
    pub fn new(system: &System) -> Option<Self> {
        let (model, case) = (&system.model, &system.grid.as_ref().filter(|grid| grid.has_failing_branches)?.case);
        let mut branches = vec![None; model.fleets.len()];
        for (branch, fleet) in model.branch_fleets.iter().enumerate() {
            fleet.iter().for_each(|fleet| branches[fleet.index()] = Some(branch));
        }
        let (mut sources, is_slack) =
            (model.voltage_sources.clone(), |bus: usize| case.buses[bus].kind == BusKind::Slack);
        sources.sort_by(|a, b| {
            (is_slack(b.bus).cmp(&is_slack(a.bus)))
                .then(b.capacity_mw.total_cmp(&a.capacity_mw))
                .then(a.bus.cmp(&b.bus))
        });
        Some(Self { case: case.clone(), whole_islands: case.islands(), branches, sources })
    }

    /// Fills `spells` with those in which any branch is out, in order.
    pub fn find(&self, plant: &Plant, spells: &mut Vec<Spell>) {
        spells.clear();
        // Each is (step, whether it fails and is not repaired, branch), so that a step's repairs come first.
        let mut changes = Vec::new();
        for Outage { fleet, steps, .. } in plant.outages {
            let branch = self.branches[fleet.index()];
            changes.extend(branch.iter().flat_map(|&branch| [(steps.start, true, branch), (steps.end, false, branch)]));
        }
        changes.sort_unstable();
        let mut out = BTreeSet::new();
        for (&(step, fails, branch), &(next, ..)) in changes.iter().zip(changes.iter().skip(1)) {
            _ = if fails { out.insert(branch) } else { out.remove(&branch) };
            if step < next && !out.is_empty() {
                self.add_spells(plant, out.iter().copied().collect(), step..next, spells);
            }
        }
    }

    /// For steps with the same branches out. Their state changes again if a generator that holds an island fails.
    fn add_spells(&self, plant: &Plant, out: Vec<usize>, steps: Range<usize>, spells: &mut Vec<Spell>) {
        let (islands, buses) = (self.islands_without(&out), self.whole_islands.len());
        // By the first bus of each of the case's own islands.
        let mut is_split = vec![false; buses];
        islands.iter().zip(&self.whole_islands).for_each(|(own, &whole)| is_split[whole] |= *own != whole);
        let is_affected = |bus: usize| is_split[self.whole_islands[bus]];
        let state = |slacks: Vec<usize>| {
            let (mut is_live, mut live_parts) = (vec![false; buses], vec![0; buses]);
            for &bus in &slacks {
                is_live[islands[bus]] = true;
                live_parts[self.whole_islands[bus]] += 1;
            }
            Arc::new(GridState {
                out: out.clone(),
                islands: islands.clone(),
                slacks,
                dark: (0..buses).map(|bus| is_affected(bus) && !is_live[islands[bus]]).collect(),
                is_split: is_split.contains(&true),
                needs_more_balances: live_parts.iter().any(|&parts| parts > 1),
            })
        };
        if !is_split.contains(&true) {
            return spells.push(Spell { steps, state: state(Vec::new()) });
        }
        for step in steps {
            let mut slacks: Vec<usize> = Vec::new();
            for source in self.sources.iter().filter(|source| is_affected(source.bus)) {
                let is_held = slacks.iter().any(|&slack| islands[slack] == islands[source.bus]);
                slacks.extend((!is_held && plant.is_up(source, step)).then_some(source.bus));
            }
            match spells.last_mut() {
                Some(last) if last.steps.end == step && last.state.out == out && last.state.slacks == slacks => {
                    last.steps.end += 1
                }
                _ => spells.push(Spell { steps: step..step + 1, state: state(slacks) }),
            }
        }
    }

    /// By union-find, in which the lower bus is always the root.
    fn islands_without(&self, out: &[usize]) -> Vec<usize> {
        fn root(firsts: &mut [usize], mut bus: usize) -> usize {
            while firsts[bus] != bus {
                firsts[bus] = firsts[firsts[bus]];
                bus = firsts[bus];
            }
            bus
        }
        let mut firsts: Vec<usize> = (0..self.whole_islands.len()).collect();
        for (_, branch) in self.case.branches.iter().enumerate().filter(|(at, _)| out.binary_search(at).is_err()) {
            let [from, to] = [branch.from, branch.to].map(|bus| root(&mut firsts, bus));
            firsts[from.max(to)] = from.min(to);
        }
        (0..firsts.len()).map(|bus| root(&mut firsts, bus)).collect()
    }
}

/// The state of the plant, as it turns out or as it is forecast.
pub struct Plant<'a> {
    pub model: &'a Model,
    pub outages: &'a [Outage],
    /// Reads a generator's series in a step.
    pub available_mw: &'a dyn Fn(&Series, usize) -> f64,
}

impl Plant<'_> {
    fn is_up(&self, source: &VoltageSource, step: usize) -> bool {
        let has_unit_up = |fleet: FleetId| {
            outages::of_fleet(self.outages, fleet).filter(|steps| steps.contains(&step)).count()
                < self.model.fleets[fleet].units.len()
        };
        source.fleet.is_none_or(has_unit_up)
            && source.derating.as_ref().is_none_or(|(mw, least_mw)| (self.available_mw)(mw, step) >= *least_mw)
    }
}
