//! Under `dc`: proves that plant can meet what the buses need with no branch overloaded, by finding one such dispatch.
//!
//! Adequacy leaves open which plant runs, so any dispatch will do. The first one tried runs each bus's plant at the share
//! of its capacity that last worked, scaled to the step. That costs one DC power flow, and several steps are tried side
//! by side. Only if it overloads a branch does a small LP look for another, with as much room on the branches as it can.

use std::ops::Range;
use std::sync::Arc;

use super::margins::Margins;
use super::step::{NEGLIGIBLE_MW, StepProblem};
use super::topology::Topology;
use crate::dispatch::branch_limits::NO_SHIFT;
use crate::dispatch::dc_network::{DcNetwork, DcNetworks};
use crate::dispatch::lp::{Lp, Solved};
use crate::dispatch::problem::{Problem, Rows};
use crate::input::{DcBranch, Grid};
use crate::model::ProfileId;
use crate::sample::{Conditions, GridState};
use crate::simd::{self, LANES, Lanes};

/// The LP seeks to leave up to this share of each watched branch's rating free.
const MOST_ROOM: f64 = 0.5;
/// The branches that it adds in one round, and that it keeps watching from one step to the next.
const MOST_ADDED: usize = 4;
const MOST_WATCHED: usize = 16;

/// Of one island: its need, its plant, and what the plant gives at its shares.
#[derive(Clone, Copy, Default)]
struct Totals {
    need_mw: Lanes,
    plant_mw: Lanes,
    at_shares_mw: Lanes,
}

/// Under `dc` each bus is a node, so one index serves for both.
pub struct DcProof<'a> {
    networks: DcNetworks<'a>,
    /// `None` if its flows do not follow from the injections. Nothing can then be proved.
    network: Option<Arc<DcNetwork>>,
    demands: Vec<(usize, ProfileId)>,
    shunt_mw: Vec<f64>,
    /// The buses that can have plant. For each: what it has and gives in the steps in hand, and its share.
    suppliers: Vec<usize>,
    plant_mw: Vec<Lanes>,
    output_mw: Vec<Lanes>,
    shares: Vec<f64>,
    /// For each bus, in the steps in hand.
    need_mw: Vec<Lanes>,
    given_mw: Vec<Lanes>,
    /// By the first bus of each island.
    totals: Vec<Totals>,
    /// The branches that the sample has overloaded, by their places in the case, and the latest last.
    watched: Vec<usize>,
    lp: Lp,
}

/// The first bus of a bus's island. One that is off the grid is an island by itself.
#[inline(always)]
fn island_of(network: &DcNetwork, bus: usize) -> usize {
    network.islands.get(bus).copied().unwrap_or(bus)
}

impl<'a> DcProof<'a> {
    /// `topology` is that of the whole grid.
    pub fn new(grid: &'a Grid, topology: &Topology) -> Self {
        let (model, buses) = (&topology.system.model, topology.nodes.len());
        let with_inflow = model.stores.iter().filter(|store| store.inflow.is_some());
        let mut suppliers: Vec<usize> = topology.plant.iter().map(|plant| plant.node).collect();
        suppliers.extend(with_inflow.map(|store| topology.node_of(store.discharge)));
        suppliers.sort_unstable();
        suppliers.dedup();
        Self {
            networks: DcNetworks::new(grid),
            network: None,
            demands: model.loads.iter().map(|load| (load.bus, load.demand_mw)).collect(),
            shunt_mw: topology.nodes.iter().map(|node| node.shunt_mw).collect(),
            plant_mw: vec![Lanes::ZERO; suppliers.len()],
            output_mw: vec![Lanes::ZERO; suppliers.len()],
            shares: vec![1.0; suppliers.len()],
            suppliers,
            need_mw: vec![Lanes::ZERO; buses],
            given_mw: vec![Lanes::ZERO; grid.case.buses.len()],
            totals: vec![Totals::default(); buses],
            watched: Vec::new(),
            lp: Lp::default(),
        }
    }

    /// Forgets what the last sample taught it, so that no row depends on another.
    pub fn begin_sample(&mut self) {
        self.shares.fill(1.0);
        self.watched.clear();
    }

    pub fn enter(&mut self, state: Option<&Arc<GridState>>) {
        self.network = self.networks.get(state);
    }

    /// The first of `steps` in which it cannot at once show all demand to be served by plant, with every link idle. The
    /// grid must be in one piece.
    pub fn first_unproven(&mut self, steps: Range<usize>, margins: &Margins, conditions: &Conditions) -> Option<usize> {
        let Some(network) = self.network.clone() else { return Some(steps.start) };
        simd::widest(
            #[inline(always)]
            || {
                for first in steps.clone().step_by(LANES) {
                    let batch = first..steps.end.min(first + LANES);
                    self.need_mw
                        .iter_mut()
                        .zip(&self.shunt_mw)
                        .for_each(|(mw, &shunt_mw)| *mw = Lanes::splat(shunt_mw));
                    for &(bus, demand_mw) in &self.demands {
                        self.need_mw[bus] =
                            self.need_mw[bus] + Lanes::load(&conditions.profiles[demand_mw][batch.clone()]);
                    }
                    for (plant_mw, &bus) in self.plant_mw.iter_mut().zip(&self.suppliers) {
                        *plant_mw = (Lanes::load(&margins.of(bus)[batch.clone()]) + self.need_mw[bus]).max(Lanes::ZERO);
                    }
                    let mut worst_mw = self.dispatch(&network);
                    network.overloads(&mut self.given_mw, |_, over_mw| worst_mw = over_mw.max(worst_mw));
                    if let Some(lane) = (0..batch.len()).find(|&lane| worst_mw.0[lane] > NEGLIGIBLE_MW) {
                        return Some(first + lane);
                    }
                }
                None
            },
        )
    }

    /// Meets each island's need: by less than the shares alike, or by as much more of what each bus has left. Gives the
    /// most that any island lacks.
    #[inline(always)]
    fn dispatch(&mut self, network: &DcNetwork) -> Lanes {
        for (bus, &need_mw) in self.need_mw.iter().enumerate() {
            match island_of(network, bus) {
                first if first == bus => self.totals[bus] = Totals { need_mw, ..Totals::default() },
                first => self.totals[first].need_mw = self.totals[first].need_mw + need_mw,
            }
        }
        for ((&bus, &plant_mw), &share) in self.suppliers.iter().zip(&self.plant_mw).zip(&self.shares) {
            let totals = &mut self.totals[island_of(network, bus)];
            (totals.plant_mw, totals.at_shares_mw) =
                (totals.plant_mw + plant_mw, totals.at_shares_mw + plant_mw * share);
        }
        for ((given_mw, &need_mw), &shifted_mw) in self.given_mw.iter_mut().zip(&self.need_mw).zip(&network.shifted_mw)
        {
            *given_mw = Lanes::splat(shifted_mw) - need_mw;
        }
        // 0 over 0 counts as 0.
        let as_share = |ratio: Lanes| ratio.max(Lanes::ZERO).min(Lanes::splat(1.0));
        let (mut island, mut kept, mut added) = (usize::MAX, Lanes::ZERO, Lanes::ZERO);
        for (at, &bus) in self.suppliers.iter().enumerate() {
            if std::mem::replace(&mut island, island_of(network, bus)) != island {
                let Totals { need_mw, plant_mw, at_shares_mw } = self.totals[island];
                (kept, added) =
                    (as_share(need_mw / at_shares_mw), as_share((need_mw - at_shares_mw) / (plant_mw - at_shares_mw)));
            }
            self.output_mw[at] = self.plant_mw[at] * (kept * self.shares[at] + added * (1.0 - self.shares[at]));
            if let Some(given_mw) = self.given_mw.get_mut(bus) {
                *given_mw = *given_mw + self.output_mw[at];
            }
        }
        let islands = self.totals.iter().enumerate().filter(|&(bus, _)| island_of(network, bus) == bus);
        islands.fold(Lanes::ZERO, |lacking_mw, (_, own)| (own.need_mw - own.plant_mw).max(lacking_mw))
    }

    /// Makes one step the step in hand, with its offers, its shortage and the flows on its links as `step` has them.
    pub fn take_up(&mut self, topology: &Topology, conditions: &Conditions, step: &StepProblem) {
        let mut need_mw: Vec<f64> = topology.nodes.iter().map(|node| node.shunt_mw).collect();
        self.demands.iter().for_each(|&(bus, demand_mw)| need_mw[bus] += conditions.profiles[demand_mw][step.at]);
        for (plant_mw, &bus) in self.plant_mw.iter_mut().zip(&self.suppliers) {
            *plant_mw = Lanes::splat((step.margin_mw[bus] + need_mw[bus]).max(0.0));
        }
        step.unserved_mw.iter().for_each(|&(load, mw)| need_mw[topology.system.model.loads[load].bus] -= mw);
        for (lists, sign) in
            [([&step.inflows, &step.stored, &step.reductions], -1.0), ([&step.due, &step.owed, &step.room], 1.0)]
        {
            lists.into_iter().flatten().for_each(|offer| need_mw[offer.node] += sign * offer.mw);
        }
        for (link, sent_mw) in topology.own_links().iter().zip(&step.sent_mw) {
            for side in [0, 1] {
                need_mw[link.ends[side]] += sent_mw[side];
                need_mw[link.ends[1 - side]] -= sent_mw[side] * link.efficiency;
            }
        }
        self.need_mw.iter_mut().zip(need_mw).for_each(|(own, mw)| *own = Lanes::splat(mw));
    }

    /// Of the step in hand at the present shares: the branches that are overloaded, the worst first, by their places in
    /// the network. `None` if an island lacks plant.
    fn overloaded(&mut self, network: &DcNetwork) -> Option<Vec<usize>> {
        (self.dispatch(network).0[0] <= NEGLIGIBLE_MW).then_some(())?;
        let mut found = Vec::new();
        network
            .overloads(&mut self.given_mw, |at, mw| found.extend((mw.0[0] > NEGLIGIBLE_MW).then_some((mw.0[0], at))));
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        Some(found.into_iter().map(|(_, at)| at).collect())
    }

    /// Whether the present shares serve the step in hand.
    pub fn holds(&mut self) -> bool {
        self.network.clone().is_some_and(|network| self.overloaded(&network).is_some_and(|found| found.is_empty()))
    }

    /// Whether any dispatch does, for a step that leaves plant to choose from. Its shares are kept for the next steps.
    pub fn holds_somehow(&mut self) -> bool {
        let before = self.shares.clone();
        let is_found = self.network.clone().and_then(|network| self.search(&network)).is_some();
        if !is_found {
            self.shares = before;
        }
        is_found
    }

    /// The same, for a step that is short of plant. It first tries leaving just `spare_mw` unused at each bus.
    pub fn holds_when_tight(&mut self, spare_mw: &[f64]) -> bool {
        let before = self.shares.clone();
        self.set_shares(|_, bus, plant_mw| plant_mw - spare_mw[bus]);
        let is_found = self.holds_somehow();
        self.shares = before;
        is_found
    }

    /// `output_mw` is given a supplier's place, its bus and its plant.
    fn set_shares(&mut self, output_mw: impl Fn(usize, usize, f64) -> f64) {
        for (at, (&bus, plant_mw)) in
            self.suppliers.iter().zip(&self.plant_mw).enumerate().filter(|(_, own)| own.1.0[0] > 0.0)
        {
            self.shares[at] = (output_mw(at, bus, plant_mw.0[0]) / plant_mw.0[0]).clamp(0.0, 1.0);
        }
    }

    /// What the dispatch last found leaves unused at each bus.
    pub fn read_spare(&self, spare_mw: &mut [f64]) {
        spare_mw.fill(0.0);
        for (at, &bus) in self.suppliers.iter().enumerate() {
            spare_mw[bus] = (self.plant_mw[at] - self.output_mw[at]).0[0].max(0.0);
        }
    }

    /// The LP has a column for each supplier, and a last one for the room that it leaves. A branch gets rows only once
    /// it has been overloaded.
    fn search(&mut self, network: &DcNetwork) -> Option<()> {
        let mut overloaded = self.overloaded(network)?;
        if overloaded.is_empty() {
            return Some(());
        }
        self.lp.load(self.balances(network), None, None).ok()?;
        let place_of = |branch: &usize| network.branches.binary_search_by_key(branch, |own| own.0).ok();
        let (mut held, mut added): (_, Vec<usize>) = (Vec::new(), self.watched.iter().filter_map(place_of).collect());
        while !overloaded.is_empty() {
            // A branch that has its rows and is still overloaded is beyond the LP's precision.
            overloaded.retain(|at| !held.contains(at));
            overloaded.truncate(MOST_ADDED);
            overloaded.first()?;
            let branches: Vec<usize> = overloaded.iter().map(|&at| network.branches[at].0).collect();
            self.watched.retain(|branch| !branches.contains(branch));
            self.watched.extend(branches);
            self.watched.drain(..self.watched.len().saturating_sub(MOST_WATCHED));
            added.retain(|at| !overloaded.contains(at));
            added.extend(overloaded);
            let mut rows = Rows::default();
            added.iter().for_each(|&at| self.add_limits(network, &network.branches[at].1, &mut rows));
            held.append(&mut added);
            self.lp.add_rows(&rows);
            (self.lp.solve(f64::INFINITY).ok()? == Solved::Optimal).then_some(())?;
            let output_mw = self.lp.x().to_vec();
            self.set_shares(|at, _, _| output_mw[at]);
            overloaded = self.overloaded(network)?;
        }
        Some(())
    }

    fn balances(&self, network: &DcNetwork) -> Problem {
        let need_mw = |island: usize| self.totals[island].need_mw.min(self.totals[island].plant_mw).0[0].max(0.0);
        let mut by_island: Vec<(usize, usize)> =
            self.suppliers.iter().map(|&bus| island_of(network, bus)).zip(0..).collect();
        let most_mw = by_island.iter().map(|&(island, at)| self.plant_mw[at].0[0].min(need_mw(island)));
        let (upper, mut rows): (Vec<f64>, _) = (most_mw.chain([MOST_ROOM]).collect(), Rows::default());
        by_island.sort_unstable();
        for own in by_island.chunk_by(|a, b| a.0 == b.0) {
            own.iter().for_each(|&(_, at)| rows.terms.add(at, 1.0));
            rows.close(need_mw(own[0].0), need_mw(own[0].0));
        }
        let cost = self.suppliers.iter().map(|_| 0.0).chain([-1.0]).collect();
        Problem { lower: vec![0.0; upper.len()], upper, cost, offset: 0.0, rows }
    }

    fn add_limits(&self, network: &DcNetwork, branch: &DcBranch, rows: &mut Rows) {
        let (shares, idle_mw) = network.shift_factors(branch);
        let without_plant_mw =
            idle_mw - shares.iter().zip(&self.need_mw).map(|(share, mw)| share * mw.0[0]).sum::<f64>();
        for (sign, limit_mw) in [(-1.0, branch.range_mw.0), (1.0, branch.range_mw.1)] {
            let of_plant =
                self.suppliers.iter().enumerate().filter_map(|(at, &bus)| Some((at, sign * shares.get(bus)?)));
            let terms = of_plant.chain([(self.suppliers.len(), limit_mw.abs())]).filter(|term| term.1.abs() > NO_SHIFT);
            if limit_mw.is_finite() {
                rows.at_most(terms, sign * (limit_mw - without_plant_mw));
            }
        }
    }
}
