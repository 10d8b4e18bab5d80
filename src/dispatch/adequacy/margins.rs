//! Each node's available plant less its demand, in every step of a sample.
//!
//! What is the same in every sample is summed once. Each outage then takes its unit out of the steps that it lasts.

use index_vec::IndexVec;

use super::step::NEGLIGIBLE_MW;
use super::topology::{Plant, Topology};
use crate::dispatch::bit_set::BitSet;
use crate::input::NetworkModel;
use crate::model::{Amount, FleetId, ProfileId};
use crate::sample::Conditions;
use crate::simd;

/// Plant larger than this, such as a unit that stands for "no limit", is summed afresh in each sample. Subtracting its
/// outage from a total would lose the digits that a small shortage is judged by.
const LARGEST_MW: f64 = 1e6;
/// Steps that are looked at together for a shortage.
const STRIDE: usize = 32;

pub struct Margins {
    /// Whether all plant is summed afresh for each sample.
    sums_afresh: bool,
    /// For each node and step, the part of the margin that no draw changes, with every unit up. Empty until the first
    /// sample.
    fixed_mw: Vec<Vec<f64>>,
    /// The node and the size of each unit that `fixed_mw` holds and that can fail.
    units: IndexVec<FleetId, Option<(usize, Amount)>>,
    /// The plant and the demands that `fixed_mw` leaves out, the latter each with its node.
    other_plant: Vec<Plant>,
    other_demands: Vec<(usize, ProfileId)>,
    /// The sample's margins, by node and step.
    mw: Vec<Vec<f64>>,
    /// Room to count one fleet's units that are up.
    units_up: Vec<f64>,
    /// The steps in which any node's margin is below 0. Under `dc` that is nearly all, and they are not listed.
    short_steps: BitSet,
}

/// Adds `factor` times an amount's values in `steps`.
#[inline(always)]
fn add(mw: &mut [f64], steps: std::ops::Range<usize>, factor: f64, amount: Amount, conditions: &Conditions) {
    match amount {
        Amount::Constant(value) => mw[steps].iter_mut().for_each(|mw| *mw += factor * value),
        Amount::Profile(profile) => {
            let each = mw[steps.clone()].iter_mut().zip(&conditions.profiles[profile][steps]);
            each.for_each(|(mw, value)| *mw += factor * value);
        }
    }
}

impl Margins {
    pub fn new(sums_afresh: bool) -> Self {
        Self {
            sums_afresh,
            fixed_mw: Vec::new(),
            units: IndexVec::new(),
            other_plant: Vec::new(),
            other_demands: Vec::new(),
            mw: Vec::new(),
            units_up: Vec::new(),
            short_steps: BitSet::default(),
        }
    }

    fn sum_what_is_fixed(&mut self, topology: &Topology, conditions: &Conditions) {
        let (model, steps) = (&topology.system.model, topology.system.steps());
        self.fixed_mw = topology.nodes.iter().map(|node| vec![0.0 - node.shunt_mw; steps]).collect();
        (self.mw, self.units) = (self.fixed_mw.clone(), index_vec::index_vec![None; model.fleets.len()]);
        for &plant in &topology.plant {
            let (varies, peak_mw) = match plant.unit_mw {
                Amount::Constant(mw) => (false, mw),
                Amount::Profile(id) => {
                    (model.profiles[id].varies, conditions.profiles[id].iter().copied().fold(0.0, f64::max))
                }
            };
            if self.sums_afresh || varies || (plant.fleet.is_some() && peak_mw * plant.units as f64 > LARGEST_MW) {
                self.other_plant.push(plant);
                continue;
            }
            add(&mut self.fixed_mw[plant.node], 0..steps, plant.units as f64, plant.unit_mw, conditions);
            plant.fleet.into_iter().for_each(|fleet| self.units[fleet] = Some((plant.node, plant.unit_mw)));
        }
        for load in &model.loads {
            let node = topology.node_of(load.served);
            if model.profiles[load.demand_mw].varies {
                self.other_demands.push((node, load.demand_mw));
            } else {
                add(&mut self.fixed_mw[node], 0..steps, -1.0, load.demand_mw.into(), conditions);
            }
        }
    }

    pub fn fill(&mut self, topology: &Topology, conditions: &Conditions) {
        if self.fixed_mw.is_empty() {
            self.sum_what_is_fixed(topology, conditions);
        }
        let steps = topology.system.steps();
        simd::widest(
            #[inline(always)]
            || {
                self.add_what_varies(steps, conditions);
                if topology.system.network_model() != NetworkModel::Dc {
                    self.find_short_steps(steps);
                }
            },
        );
    }

    #[inline(always)]
    fn add_what_varies(&mut self, steps: usize, conditions: &Conditions) {
        self.mw.iter_mut().zip(&self.fixed_mw).for_each(|(mw, fixed_mw)| mw.copy_from_slice(fixed_mw));
        for outage in &conditions.outages {
            if let Some((node, unit_mw)) = self.units[outage.fleet] {
                add(&mut self.mw[node], outage.steps.clone(), -1.0, unit_mw, conditions);
            }
        }
        for plant in &self.other_plant {
            let mw = &mut self.mw[plant.node];
            let Some(fleet) = plant.fleet else {
                add(mw, 0..steps, plant.units as f64, plant.unit_mw, conditions);
                continue;
            };
            self.units_up.clear();
            self.units_up.resize(steps, plant.units as f64);
            for outage in conditions.outages_of(fleet) {
                self.units_up[outage].iter_mut().for_each(|up| *up -= 1.0);
            }
            for (step, (mw, up)) in mw.iter_mut().zip(&self.units_up).enumerate() {
                *mw += up * conditions.at(plant.unit_mw, step);
            }
        }
        for &(node, demand_mw) in &self.other_demands {
            add(&mut self.mw[node], 0..steps, -1.0, demand_mw.into(), conditions);
        }
    }

    #[inline(always)]
    fn find_short_steps(&mut self, steps: usize) {
        self.short_steps.reset(steps);
        for node_mw in &self.mw {
            for (at, stretch) in node_mw.chunks(STRIDE).enumerate() {
                if stretch.iter().fold(0, |short, &mw| short | u64::from(mw < -NEGLIGIBLE_MW)) > 0 {
                    for (step, &mw) in (at * STRIDE..).zip(stretch) {
                        self.short_steps.insert_if(mw < -NEGLIGIBLE_MW, step);
                    }
                }
            }
        }
    }

    /// The first step from `start` in which some node's own plant cannot meet its demand.
    pub fn next_short_step(&self, start: usize) -> Option<usize> {
        self.short_steps.first_from(start)
    }

    /// One node's margin in each step.
    #[inline(always)]
    pub fn of(&self, node: usize) -> &[f64] {
        &self.mw[node]
    }

    /// Each node's margin in one step.
    pub fn at(&self, step: usize) -> impl Iterator<Item = f64> + '_ {
        self.mw.iter().map(move |node_mw| node_mw[step])
    }
}
