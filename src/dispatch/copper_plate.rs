//! Where links are lossless and free and nothing couples the steps, all the nodes are first dispatched as one, by the
//! merit order. In each step whose flows the links can carry, that is the optimum. Only the others need a solve.

use std::ops::Range;

use indexmap::{IndexMap, IndexSet};

use super::merit::MeritOrder;
use super::network_simplex::{End, NetworkSimplex, Segment};
use super::schedule::Schedule;
use super::{Failure, sharing, ties};
use crate::model::{Amount, Role, VariableId};
use crate::sample::Conditions;
use crate::scenario::System;
use crate::simd;

/// Steps that are routed at once.
const BATCH: usize = 32;
/// A step is congested if the links leave more than this, in MW, where it is.
const STRANDED_MW: f64 = 1e-9;
/// Marks a segment that stands for no link.
const STRANDED: u32 = u32::MAX;

/// One direction of a link, as a segment of the corridor between its two nodes.
#[derive(Clone, Copy)]
struct Lane {
    variable: VariableId,
    is_reversed: bool,
    /// The tie rule's weight, in the corridor's direction.
    cost: f64,
}

pub struct CopperPlate<'a> {
    system: &'a System,
    merit: MeritOrder<'a>,
    /// Each variable but the links, with its node and the MW that a unit of it gives there.
    plant: Vec<(VariableId, usize, f64)>,
    /// For each node, in each step: what it has for the links to carry away.
    surplus_mw: Vec<Vec<f64>>,
    /// For each pair of nodes that links join: how many lanes it has, and each step's lanes, the cheapest first.
    corridors: Vec<(usize, Vec<Lane>)>,
    /// Links with both ends on one node. They carry nothing, but may have done while an outage split that node.
    idle_links: Vec<VariableId>,
    /// Whether an outage can leave output with nowhere to go.
    may_reject: bool,
    simplex: NetworkSimplex,
}

impl<'a> CopperPlate<'a> {
    /// `None` if the system is not of that kind, or would gain nothing: with little plant for its links, or with many
    /// steps congested in a typical draw.
    pub fn if_it_pays(system: &'a System) -> Option<Self> {
        let mut plate = Self::compile(system)?;
        let links: usize = plate.corridors.iter().map(|corridor| corridor.0).sum();
        (plate.plant.len() >= links + plate.surplus_mw.len()).then_some(())?;
        let open = plate.solve(&Conditions::typical(system), &mut Schedule::new(system)).ok()?;
        (4 * open.iter().map(Range::len).sum::<usize>() <= system.steps()).then_some(plate)
    }

    fn compile(system: &'a System) -> Option<Self> {
        let (model, merit, mut nodes) = (&system.model, MeritOrder::compile_as_one_node(system).ok()?, IndexSet::new());
        (!model.one_ways().any(|pair| pair.needs_binary)).then_some(())?;
        let (mut plant, mut idle_links, mut links) = (Vec::new(), Vec::new(), IndexMap::<_, Vec<_>>::new());
        for (id, variable) in model.variables.iter_enumerated() {
            let mut node = |end: usize| nodes.insert_full(model.nodes[variable.injections[end].bus]).0;
            if variable.role != Role::Transfer {
                plant.push((id, node(0), variable.injections[0].mw));
            } else if let (from, to) = (node(0), node(1))
                && from != to
            {
                links.entry((from.min(to), from.max(to))).or_default().push((id, from > to));
            } else {
                idle_links.push(id);
            }
        }
        let end = |offset: usize, node: usize, gain: f64| End { node: (1 + offset * nodes.len() + node) as u32, gain };
        let arcs = (0..BATCH).flat_map(|offset| {
            let stranded = (0..nodes.len()).map(move |node| [end(offset, node, 1.0), End::OUTSIDE]);
            stranded.chain(links.keys().map(move |&(from, to)| [end(offset, from, -1.0), end(offset, to, 1.0)]))
        });
        Some(Self {
            system,
            merit,
            plant,
            surplus_mw: vec![vec![0.0; system.steps()]; nodes.len()],
            corridors: links.values().map(|links| (links.len(), lanes(system, links))).collect(),
            idle_links,
            may_reject: model.variables.iter().any(|variable| variable.role == Role::Rejection),
            simplex: NetworkSimplex::new(1 + BATCH * nodes.len(), arcs),
        })
    }

    /// Gives the runs of steps whose dispatch it has not settled.
    pub fn solve(&mut self, conditions: &Conditions, schedule: &mut Schedule) -> Result<Vec<Range<usize>>, Failure> {
        let (model, steps) = (&self.system.model, self.system.steps());
        self.merit.solve_steps(conditions, schedule, 0..steps)?;
        self.idle_links.iter().for_each(|&link| schedule.values[link].fill(0.0));
        simd::widest(
            #[inline(always)]
            || self.find_surpluses(conditions, schedule),
        );
        let mut is_open = vec![false; steps];
        for first in (0..steps).step_by(BATCH) {
            let batch = first..steps.min(first + BATCH);
            if self.route(batch.clone(), conditions, schedule, &mut is_open).is_err() {
                is_open[batch].fill(true);
            }
        }
        // Islands are not one node, and where output is rejected depends on the links.
        for spell in conditions.spells.iter().filter(|spell| spell.state.is_split || self.may_reject) {
            is_open[spell.steps.clone()].fill(true);
        }
        // Who goes short depends on where they are.
        for load in model.loads.iter().filter(|_| sharing::applies(self.system)) {
            is_open.iter_mut().zip(&schedule.values[load.served]).for_each(|(is_open, &mw)| *is_open |= mw > 0.0);
        }
        let (mut runs, mut start) = (Vec::new(), 0);
        for run in is_open.chunk_by(|a, b| a == b) {
            runs.extend(run[0].then_some(start..start + run.len()));
            start += run.len();
        }
        Ok(runs)
    }

    #[inline(always)]
    fn find_surpluses(&mut self, conditions: &Conditions, schedule: &Schedule) {
        self.surplus_mw.iter_mut().for_each(|mw| mw.fill(0.0));
        for &(id, node, mw) in &self.plant {
            let (variable, each) =
                (&self.system.model.variables[id], self.surplus_mw[node].iter_mut().zip(&schedule.values[id]));
            match variable.upper {
                Amount::Profile(demand) if variable.is_kept_as_shortfall() => each
                    .zip(conditions.profiles[demand].iter())
                    .for_each(|((sum, unserved), demand)| *sum += mw * (demand - unserved)),
                _ => each.for_each(|(sum, value)| *sum += mw * value),
            }
        }
    }

    /// Sends the surpluses over the links that the tie rule prefers. Marks each step in which some are stranded.
    fn route(
        &mut self,
        steps: Range<usize>,
        conditions: &Conditions,
        schedule: &mut Schedule,
        is_open: &mut [bool],
    ) -> Result<(), Failure> {
        let (model, simplex) = (&self.system.model, &mut self.simplex);
        // Dearer than any way through the links.
        let penalty = 2.0 * self.surplus_mw.len() as f64;
        let stranded = |least, most, cost| Segment::new(STRANDED, least, most, cost);
        simplex.clear();
        for step in steps.start..steps.start + BATCH {
            let is_real = step < steps.end;
            for surplus_mw in &self.surplus_mw {
                let mw = if is_real { surplus_mw[step] } else { 0.0 };
                simplex.state_arc(0.0, |segments| {
                    segments.push(if mw > 0.0 { stranded(-mw, 0.0, -penalty) } else { stranded(0.0, -mw, penalty) });
                    segments.pop_if(|_| mw == 0.0);
                    mw
                });
            }
            for (count, lanes) in &self.corridors {
                simplex.state_arc(0.0, |segments| {
                    for lane in lanes.iter().skip(step * count).take(if is_real { *count } else { 0 }) {
                        let (mw, Lane { variable, is_reversed, cost }) =
                            (conditions.at(model.variables[lane.variable].upper, step), *lane);
                        let (least, most) = if is_reversed { (-mw, 0.0) } else { (0.0, mw) };
                        schedule.values[variable][step] = 0.0;
                        segments.extend((mw > 0.0).then_some(Segment::new(variable.raw(), least, most, cost)));
                    }
                    0.0
                });
            }
        }
        simplex.solve(ties::tolerance(&[penalty]))?;
        let per_step = self.surplus_mw.len() + self.corridors.len();
        simplex.read(|arc, segment, flow| match (segment.column, steps.start + arc / per_step) {
            (STRANDED, step) => is_open[step] |= flow.abs() > STRANDED_MW,
            (link, step) => schedule.values[VariableId::from_raw(link)][step] = flow.abs(),
        })
    }
}

/// `links` has each direction of a corridor's links, and whether it runs against the corridor.
fn lanes(system: &System, links: &[(VariableId, bool)]) -> Vec<Lane> {
    let (weights, mut lanes) = (ties::Weights::new(system), Vec::new());
    for (window, steps) in system.time.windows_with_their_own_steps() {
        for step in steps {
            let first = lanes.len();
            lanes.extend(links.iter().map(|&(variable, is_reversed)| {
                let weight = weights.of_link(variable, step - window.start);
                Lane { variable, is_reversed, cost: if is_reversed { -weight } else { weight } }
            }));
            lanes[first..].sort_by(|a: &Lane, b: &Lane| a.cost.total_cmp(&b.cost));
        }
    }
    lanes
}
