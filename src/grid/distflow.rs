//! A feeder's limits as linear constraints for the dispatch.
//!
//! They are tangents to the AC power flow. Where that has no solution, they are Baran and Wu's LinDistFlow.

use std::ops::Range;

use faer::c64;

use super::newton::Newton;
use super::sensitivity::Sensitivity;
use super::{PowerFlow, TOLERANCE};
use crate::dispatch::{NetworkLimit, NetworkLimits, Schedule};
use crate::input::Rating;
use crate::sample::Conditions;

/// |Z| × |S| in p.u. that a line can carry at any power factor.
const SAFE_STRAIN: f64 = 0.25;

/// A limit on the child bus, or on the branch, of an edge of the network's tree.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Held {
    LowVoltage(usize),
    HighVoltage(usize),
    Loading(usize),
}

/// For each edge of the tree, in one step.
struct EdgeState {
    voltage_pu: f64,
    /// From the parent into the branch.
    mva: c64,
    loading: f64,
}

impl NetworkLimits for Option<PowerFlow<'_>> {
    fn linearise(
        &mut self,
        conditions: &Conditions,
        schedule: &Schedule,
        steps: Range<usize>,
        round: u32,
    ) -> Vec<NetworkLimit> {
        let Some(flow) = self else { return Vec::new() };
        if round == 0 {
            flow.held.clear();
        }
        // Aiming a little inside, and further in late rounds, makes the corrections end on the right side of a limit.
        let margin = 1e-5 * 1.8_f64.powi(round.saturating_sub(5) as i32);
        let mut limits = Vec::new();
        for (batch, state) in super::batches(conditions, steps) {
            flow.solve(conditions, schedule, batch.clone(), state);
            for (lane, step) in batch.enumerate() {
                let states = if flow.flows.solved[lane] { flow.ac_states(lane) } else { flow.linear_states(lane) };
                let each = (0..states.len())
                    .flat_map(|edge| [Held::LowVoltage(edge), Held::HighVoltage(edge), Held::Loading(edge)]);
                let is_broken = |flow: &PowerFlow, held| flow.excess(held, &states) > TOLERANCE;
                let own: Vec<Held> =
                    each.filter(|&held| is_broken(flow, held) || flow.held.contains(&(step, held))).collect();
                flow.held.extend(own.iter().map(|&held| (step, held)));
                let sensitivity = if own.is_empty() { None } else { flow.sensitivity(lane) };
                limits
                    .extend(own.into_iter().map(|held| flow.limit(held, step, &states, sensitivity.as_ref(), margin)));
            }
        }
        limits
    }
}

impl PowerFlow<'_> {
    fn ac_states(&self, lane: usize) -> Vec<EdgeState> {
        let voltage = |bus: usize| self.flows.voltages[bus].get(lane);
        let state = |edge: &crate::formats::matpower::TreeEdge| {
            let current = self.network().currents(edge.branch, voltage)
                [usize::from(self.network().branches[edge.branch].ends[1] == edge.parent)];
            let mva = voltage(edge.parent) * current.conj() * self.grid.case.base_mva;
            EdgeState {
                voltage_pu: voltage(edge.child).norm_sqr().sqrt(),
                mva,
                loading: self.flows.loading[edge.branch].0[lane],
            }
        };
        self.network().tree.iter().map(state).collect()
    }

    /// For a step with no AC solution: lossless flows, and the voltages that they give.
    fn linear_states(&self, lane: usize) -> Vec<EdgeState> {
        let (case, tree) = (&self.grid.case, &self.network().tree);
        let mut drawn: Vec<c64> = self.injections.power.iter().map(|power| -power.get(lane)).collect();
        tree.iter().rev().for_each(|edge| drawn[edge.parent] = drawn[edge.parent] + drawn[edge.child]);
        let mut squares: Vec<f64> = self.network().flat_voltages.iter().map(c64::norm_sqr).collect();
        let state = |edge: &crate::formats::matpower::TreeEdge| {
            let (branch, power) = (&case.branches[edge.branch], drawn[edge.child]);
            squares[edge.child] = squares[edge.parent] - 2.0 * (branch.r_pu * power.re + branch.x_pu * power.im);
            let loading =
                self.grid.rating_mva(edge.branch).map_or(0.0, |[rating, _]| power.norm() * case.base_mva / rating);
            EdgeState {
                voltage_pu: squares[edge.child].abs().sqrt().copysign(squares[edge.child]),
                mva: power * case.base_mva,
                loading,
            }
        };
        let mut states: Vec<EdgeState> = tree.iter().map(state).collect();
        // Lossless flows can look sound in a step that has collapsed, so the most strained branch counts as overloaded.
        let mut paths = vec![c64::default(); case.buses.len()];
        tree.iter().for_each(|edge| {
            paths[edge.child] =
                paths[edge.parent] + c64::new(case.branches[edge.branch].r_pu, case.branches[edge.branch].x_pu)
        });
        let strains = tree.iter().map(|edge| paths[edge.child].norm() * drawn[edge.child].norm());
        if let Some((state, strain)) = states.iter_mut().zip(strains).max_by(|a, b| a.1.total_cmp(&b.1)) {
            state.loading = state.loading.max(self.grid.max_loading * (strain / SAFE_STRAIN).max(1.25));
        }
        states
    }

    fn excess(&self, held: Held, states: &[EdgeState]) -> f64 {
        let band = |edge: usize| self.grid.band_pu[self.network().tree[edge].child];
        match held {
            Held::LowVoltage(edge) => band(edge).0 - states[edge].voltage_pu,
            Held::HighVoltage(edge) => states[edge].voltage_pu - band(edge).1,
            Held::Loading(edge) => states[edge].loading - self.grid.max_loading,
        }
    }

    fn sensitivity(&mut self, lane: usize) -> Option<Sensitivity> {
        let voltages =
            self.flows.solved[lane].then(|| self.flows.voltages.iter().map(|voltage| voltage.get(lane)).collect())?;
        let regulating = self.injections.regulating(lane);
        match self.outaged.in_hand() {
            Some(network) => Sensitivity::new(network, &mut Newton::new(network), voltages, regulating),
            None => {
                let newton = self.newton.get_or_insert_with(|| Newton::new(self.whole));
                Sensitivity::new(self.whole, newton, voltages, regulating)
            }
        }
    }

    /// For each bus, how the limit's side moves with a MW (real) and a MVAr (imaginary).
    fn ac_slopes(&self, held: Held, sensitivity: &Sensitivity) -> Vec<c64> {
        let (Held::LowVoltage(at) | Held::HighVoltage(at) | Held::Loading(at)) = held;
        let (edge, base_mva) = (self.network().tree[at], self.grid.case.base_mva);
        let is_power = matches!(self.grid.ratings[edge.branch], Some(Rating::Mva(_)));
        let loading = |voltage: &dyn Fn(usize) -> c64, ratings_mva: [f64; 2]| {
            let (currents, ends) =
                (self.network().currents(edge.branch, voltage), self.network().branches[edge.branch].ends);
            let at_end = |end: usize| {
                currents[end].norm() * if is_power { voltage(ends[end]).norm() } else { 1.0 } * base_mva
                    / ratings_mva[end]
            };
            at_end(0).max(at_end(1))
        };
        let slopes = sensitivity.slopes([edge.parent, edge.child], |voltage| match held {
            Held::LowVoltage(_) => -voltage(edge.child).norm_sqr(),
            Held::HighVoltage(_) => voltage(edge.child).norm_sqr(),
            Held::Loading(_) => {
                self.grid.rating_mva(edge.branch).map_or(0.0, |ratings_mva| loading(voltage, ratings_mva))
            }
        });
        slopes.into_iter().map(|slope| slope / base_mva).collect()
    }

    fn linear_slopes(&self, held: Held, states: &[EdgeState]) -> Vec<c64> {
        let (Held::LowVoltage(at) | Held::HighVoltage(at) | Held::Loading(at)) = held;
        let (case, tree, state) = (&self.grid.case, &self.network().tree, &states[at]);
        let mut on_path = vec![false; case.buses.len()];
        on_path[tree[at].child] = true;
        tree.iter().rev().for_each(|edge| on_path[edge.parent] |= on_path[edge.child]);
        // An injection moves a bus's V² by twice the impedance that their two paths to the slack share.
        let mut slopes = vec![c64::default(); case.buses.len()];
        for (index, edge) in tree.iter().enumerate() {
            let branch = &case.branches[edge.branch];
            let shared = c64::new(branch.r_pu, branch.x_pu) * (2.0 / case.base_mva) * f64::from(on_path[edge.child]);
            slopes[edge.child] = slopes[edge.parent]
                + match held {
                    Held::LowVoltage(_) => -shared,
                    Held::HighVoltage(_) => shared,
                    Held::Loading(_) if index == at && state.loading > 0.0 => {
                        -state.mva / state.mva.norm_sqr() * state.loading
                    }
                    Held::Loading(_) => c64::default(),
                };
        }
        slopes
    }

    fn limit(
        &self,
        held: Held,
        step: usize,
        states: &[EdgeState],
        sensitivity: Option<&Sensitivity>,
        margin: f64,
    ) -> NetworkLimit {
        let (Held::LowVoltage(at) | Held::HighVoltage(at) | Held::Loading(at)) = held;
        let (state, (low, high)) = (&states[at], self.grid.band_pu[self.network().tree[at].child]);
        let square = state.voltage_pu * state.voltage_pu.abs();
        let slopes = sensitivity
            .map_or_else(|| self.linear_slopes(held, states), |sensitivity| self.ac_slopes(held, sensitivity));
        let room = match held {
            Held::LowVoltage(_) => square - (low + margin).powi(2),
            Held::HighVoltage(_) => (high - margin).powi(2) - square,
            Held::Loading(_) => self.grid.max_loading * (1.0 - 10.0 * margin) - state.loading,
        };
        // Voltage is concave in the injections, so a tangent to its lower limit cuts off nothing that is allowed.
        let is_lasting = match held {
            Held::LowVoltage(_) => sensitivity.is_some(),
            Held::HighVoltage(_) => false,
            Held::Loading(_) => state.loading < 1.3 * self.grid.max_loading,
        };
        // In MW, the solver's tolerances mean the same on every feeder.
        let scale = slopes.iter().map(|slope| slope.norm_sqr()).fold(0.0, f64::max).sqrt().max(f64::MIN_POSITIVE);
        let (per_mw, per_mvar) = slopes.iter().map(|slope| (slope.re / scale, slope.im / scale)).unzip();
        NetworkLimit {
            step,
            per_mw,
            per_mvar,
            room: room / scale,
            is_broken: self.excess(held, states) > TOLERANCE,
            is_lasting,
            is_collapsed: sensitivity.is_none(),
        }
    }
}
