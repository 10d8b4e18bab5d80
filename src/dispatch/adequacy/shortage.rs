//! Who loses load, over lossless links. Only the nodes that could send more to one that is short have a part in it.
//!
//! Equal shares are tried first. Where links are in the way, the nodes behind them must bear a larger share, and each
//! side is then settled by itself. This is Fujishige's decomposition, and gives the least Σ unserved² / demand.

use super::links::{Direction, LinkFlows};
use super::step::{NEGLIGIBLE_MW, StepProblem};
use super::topology::Topology;
use crate::model::LoadId;
use crate::sample::Conditions;
use crate::scenario::Sharing;

#[derive(Clone, Copy, Default)]
struct Load {
    demand_mw: f64,
    /// The demand that is left after demand response, and so the most that can go unserved.
    exposed_mw: f64,
}

#[derive(Default)]
pub struct Shortage {
    /// By [`LoadId`]. Only those of the nodes that have a part are up to date.
    loads: Vec<Load>,
    /// For each node: its shortage so far, the most that the sharing rule lets it have, and what it can send.
    short_mw: Vec<f64>,
    most_short_mw: Vec<f64>,
    giving_mw: Vec<f64>,
    /// Groups of nodes that are still to be settled.
    groups: Vec<Vec<usize>>,
}

impl Shortage {
    /// `balance_mw` is below 0 at the nodes that are short. Nothing unused can reach them.
    pub fn settle(
        &mut self,
        topology: &Topology,
        conditions: &Conditions,
        step: &mut StepProblem,
        links: &mut LinkFlows,
        balance_mw: &[f64],
    ) {
        let model = &topology.system.model;
        self.short_mw.clear();
        self.short_mw.extend(balance_mw.iter().map(|&mw| if mw < -NEGLIGIBLE_MW { -mw } else { 0.0 }));
        self.giving_mw.clear();
        self.giving_mw.resize(balance_mw.len(), 0.0);
        self.loads.resize(model.loads.len(), Load::default());
        links.find_senders((0..balance_mw.len()).filter(|&node| self.short_mw[node] > 0.0), conditions);
        let nodes = links.reached.clone();
        for &load in nodes.iter().flat_map(|&node| &topology.nodes[node].loads) {
            let demand_mw = conditions.profiles[model.loads[load].demand_mw][step.at];
            let reduced_mw: f64 = step.reductions_of(load).map(|(_, offer)| offer.mw).sum();
            self.loads[load.index()] = Load { demand_mw, exposed_mw: (demand_mw - reduced_mw).max(0.0) };
        }
        step.own_deficits_mw(&mut self.most_short_mw);
        match topology.system.operation.sharing {
            Sharing::ByName => return self.by_name(topology, conditions, step, links, &nodes),
            Sharing::ProRata => self.most_short_mw.fill(f64::INFINITY),
            Sharing::Local => {}
        }
        self.groups.push(nodes);
        while let Some(group) = self.groups.pop() {
            if !self.level(topology, conditions, links, &group) {
                continue;
            }
            for &node in group.iter().filter(|&&node| self.short_mw[node] > 0.0) {
                let share = self.share_of(topology, &[node]);
                let unserved = |&id: &LoadId| (id, self.loads[id.index()].unserved_mw(share));
                step.unserved_mw.extend(topology.nodes[node].loads.iter().map(unserved));
            }
        }
    }

    /// `sharing = "by-name"`: takes back all that the loads were served, and serves them again in order of name.
    fn by_name(
        &mut self,
        topology: &Topology,
        conditions: &Conditions,
        step: &mut StepProblem,
        links: &mut LinkFlows,
        nodes: &[usize],
    ) {
        let mut loads: Vec<(LoadId, usize)> = Vec::new();
        for &node in nodes {
            let own = topology.nodes[node].loads.iter();
            loads.extend(own.clone().map(|&load| (load, node)));
            self.giving_mw[node] =
                own.map(|load| self.loads[load.index()].exposed_mw).sum::<f64>() - self.short_mw[node];
        }
        loads.sort_unstable();
        for (load, node) in loads {
            let wanted_mw = self.loads[load.index()].exposed_mw;
            let unserved_mw = links.exchange(node, wanted_mw, Direction::Inward, &mut self.giving_mw, conditions);
            step.unserved_mw.push((load, unserved_mw));
        }
    }

    /// Moves a group's shortage towards equal shares. Says whether it got there; if not, it has split the group.
    fn level(&mut self, topology: &Topology, conditions: &Conditions, links: &mut LinkFlows, group: &[usize]) -> bool {
        if group.len() == 1 {
            return true;
        }
        let share = self.share_of(topology, group);
        for &node in group {
            let fair_mw = self.short_at(topology, node, share).0;
            self.giving_mw[node] = fair_mw - std::mem::replace(&mut self.short_mw[node], fair_mw);
        }
        let mut import_limited = Vec::new();
        links.forget_dead_ends();
        for &node in group {
            if self.giving_mw[node] < 0.0 {
                let wanted_mw = -std::mem::take(&mut self.giving_mw[node]);
                let left_mw = links.exchange(node, wanted_mw, Direction::Inward, &mut self.giving_mw, conditions);
                self.short_mw[node] += left_mw;
                import_limited.extend((left_mw > 0.0).then_some(node));
            }
        }
        group.iter().for_each(|&node| self.short_mw[node] -= std::mem::take(&mut self.giving_mw[node]));
        if import_limited.is_empty() {
            return true;
        }
        links.find_senders(import_limited, conditions);
        let (behind, others): (Vec<usize>, Vec<usize>) = group.iter().partition(|&&node| links.was_reached(node));
        // With no others, only rounding was left over.
        let is_settled = others.is_empty();
        self.groups.extend([behind, others].into_iter().filter(|_| !is_settled));
        is_settled
    }

    /// What a node lacks if each of its loads loses `share` of its demand, and how fast that rises with the share.
    fn short_at(&self, topology: &Topology, node: usize, share: f64) -> (f64, f64) {
        let (mut mw, mut slope) = (0.0, 0.0);
        for load in topology.nodes[node].loads.iter().map(|load| self.loads[load.index()]) {
            mw += load.unserved_mw(share);
            slope += if share * load.demand_mw < load.exposed_mw { load.demand_mw } else { 0.0 };
        }
        if mw < self.most_short_mw[node] { (mw, slope) } else { (self.most_short_mw[node], 0.0) }
    }

    /// The share of demand that makes up these nodes' shortage. The shortage is concave and piecewise linear in the
    /// share, so each round of Newton's method either lands on it or passes a bend.
    fn share_of(&self, topology: &Topology, nodes: &[usize]) -> f64 {
        let short_mw: f64 = nodes.iter().map(|&node| self.short_mw[node]).sum();
        let (mut share, mut last_slope) = (0.0, f64::INFINITY);
        loop {
            let each = nodes.iter().map(|&node| self.short_at(topology, node, share));
            let (mw, slope) = each.fold((0.0, 0.0), |all, own| (all.0 + own.0, all.1 + own.1));
            if slope >= last_slope || slope == 0.0 || mw >= short_mw {
                return share;
            }
            (share, last_slope) = (share + (short_mw - mw) / slope, slope);
        }
    }
}

impl Load {
    fn unserved_mw(self, share: f64) -> f64 {
        (share * self.demand_mw).min(self.exposed_mw)
    }
}
