//! Builds a network from its case, with the voltages that Newton-Raphson can safely start from.

use std::collections::BTreeMap;
use std::sync::Arc;

use faer::c64;

use super::jacobian::Jacobian;
use super::network::{Network, SlackLimits, TwoPort};
use super::newton::{Newton, Step};
use crate::formats::matpower::{BusKind, Case};
use crate::sample::GridState;

impl Network {
    pub fn new(case: &Arc<Case>) -> Self {
        let mut network = Self::unsolved(case);
        if network.feeder.is_none() {
            let mut newton = Newton::new(&network);
            let is_solved = newton.solve(&Step::of_case(&network), &network.typical_voltages);
            network.typical_voltages = if is_solved { newton.voltages } else { network.flat_voltages.clone() };
        }
        network
    }

    /// The same network in a step with some branches out. Every bus and branch keeps its place, and the Jacobian its
    /// pattern, so the symbolic analysis is not done again.
    ///
    /// A dark bus is a slack with nothing joined to it. A bus that takes over an island holds the `Vg` of the case's
    /// generator there, or else 1 p.u.
    pub(super) fn in_state(&self, state: &GridState) -> Self {
        let mut case = Case::clone(&self.case);
        for (at, branch) in case.branches.iter_mut().enumerate() {
            branch.has_failed = !state.carries(&self.case, at);
        }
        for (at, bus) in case.buses.iter_mut().enumerate() {
            let holder = state.slacks.iter().find(|&&slack| state.islands[slack] == state.islands[at]);
            if bus.kind != BusKind::Slack && (state.dark[at] || holder == Some(&at)) {
                (bus.kind, bus.voltage_pu) = (BusKind::Slack, 1.0);
                bus.angle_deg = self.typical_voltages[at].arg().to_degrees();
            } else if bus.kind == BusKind::Slack && holder.is_some_and(|&holder| holder != at) {
                bus.kind = BusKind::Pq;
            }
        }
        let mut network = Self::unsolved(&Arc::new(case));
        network.slacks.retain(|slack| !state.dark[slack.bus]);
        (network.regulators, network.pattern) = (self.regulators.clone(), self.pattern.clone());
        network.feeder.take_if(|_| self.feeder.is_none());
        if network.feeder.is_none() {
            for (at, bus) in network.case.buses.iter().enumerate() {
                let own = if bus.kind == BusKind::Slack { &network.printed_voltages } else { &self.typical_voltages };
                network.typical_voltages[at] = own[at];
            }
        }
        network
    }

    pub(super) fn unsolved(case: &Arc<Case>) -> Self {
        let mut shunts: Vec<c64> =
            case.buses.iter().map(|bus| c64::new(bus.shunt_mw, bus.shunt_mvar) / case.base_mva).collect();
        let mut rows: Vec<BTreeMap<usize, c64>> =
            shunts.iter().enumerate().map(|(bus, &shunt)| [(bus, shunt)].into()).collect();
        let mut branches = Vec::new();
        for branch in &case.branches {
            let (series, charging) = match branch.has_failed {
                true => Default::default(),
                false => (c64::new(branch.r_pu, branch.x_pu).inv(), c64::new(0.0, branch.charging_pu / 2.0)),
            };
            let ratio = c64::from_polar(branch.tap, branch.shift_deg.to_radians());
            let port = TwoPort {
                ends: [branch.from, branch.to],
                from: [(series + charging) / ratio.norm_sqr(), -series / ratio.conj()],
                to: [-series / ratio, series + charging],
            };
            for (row, admittances) in port.ends.into_iter().zip([port.from, port.to]) {
                shunts[row] += charging;
                port.ends
                    .into_iter()
                    .zip(admittances)
                    .for_each(|(column, admittance)| *rows[row].entry(column).or_default() += admittance);
            }
            branches.push(port);
        }
        // As in MATPOWER, the last generator on a bus sets its voltage.
        let setpoints: BTreeMap<usize, f64> = case
            .machines()
            .map(|unit| (unit.bus, unit.setpoint_pu))
            .filter(|&(bus, _)| case.buses[bus].kind != BusKind::Pq)
            .collect();
        let printed = |(at, bus): (usize, &crate::formats::matpower::Bus)| {
            c64::from_polar(setpoints.get(&at).copied().unwrap_or(bus.voltage_pu), bus.angle_deg.to_radians())
        };
        let typical_voltages: Vec<c64> = case.buses.iter().enumerate().map(printed).collect();
        let regulators: Vec<(usize, f64)> = setpoints
            .iter()
            .map(|(&bus, &pu)| (bus, pu))
            .filter(|&(bus, _)| case.buses[bus].kind == BusKind::Pv)
            .collect();
        let slack = |bus: usize| {
            let units = || case.machines().filter(|unit| unit.bus == bus);
            let least = units().map(|unit| unit.min_mvar / case.base_mva).sum();
            SlackLimits { bus, least, most: units().map(|unit| unit.max_mvar / case.base_mva).sum() }
        };
        let slacks =
            setpoints.keys().copied().filter(|&bus| case.buses[bus].kind == BusKind::Slack).map(slack).collect();
        let (tree, mut flat_voltages) = (case.spanning_forest(), typical_voltages.clone());
        tree.iter().for_each(|edge| flat_voltages[edge.child] = flat_voltages[edge.parent]);
        if case.branches.iter().any(|branch| branch.shift_deg != 0.0) {
            flat_voltages.iter_mut().zip(no_load_angles(case)).for_each(|(voltage, angle)| *voltage *= c64::cis(angle));
        }
        let is_feeder = tree.len() == case.branches.iter().filter(|branch| !branch.has_failed).count()
            && regulators.is_empty()
            && case.branches.iter().all(|branch| branch.tap == 1.0 && branch.shift_deg == 0.0);
        let feeder = is_feeder.then(|| {
            tree.iter()
                .map(|edge| &case.branches[edge.branch])
                .map(|branch| c64::new(branch.r_pu, branch.x_pu))
                .collect()
        });
        let admittance = rows.into_iter().map(|row| row.into_iter().collect()).collect();
        let mut network = Self {
            case: case.clone(),
            branches,
            admittance,
            shunts,
            regulators,
            slacks,
            tree,
            feeder,
            printed_voltages: typical_voltages.clone(),
            flat_voltages,
            typical_voltages,
            pattern: Arc::default(),
        };
        // A case that was never solved prints every angle as 0, even behind a transformer that turns it by 150°.
        if network.shift_error(&network.flat_voltages) < network.shift_error(&network.typical_voltages)
            && network.mismatch(&network.flat_voltages) < network.mismatch(&network.typical_voltages)
        {
            network.typical_voltages.clone_from(&network.flat_voltages);
        }
        network
    }

    /// How far `voltages` are from following the phase shifts.
    fn shift_error(&self, voltages: &[c64]) -> f64 {
        let shifting = (0..self.branches.len()).filter(|&branch| self.case.branches[branch].shift_deg != 0.0);
        shifting.map(|branch| self.angle_across(branch, voltages).abs()).sum()
    }

    /// How far `voltages` are from solving the case as published.
    fn mismatch(&self, voltages: &[c64]) -> f64 {
        let wanted = Step::of_case(self).power;
        let lacking = |bus: usize| match self.case.buses[bus].kind {
            BusKind::Slack => 0.0,
            BusKind::Pv => (wanted[bus] - self.power_at(bus, voltages)).re.abs(),
            BusKind::Pq => (wanted[bus] - self.power_at(bus, voltages)).norm(),
        };
        (0..self.buses()).map(lacking).sum()
    }
}

/// For each bus, in radians from its slack's.
///
/// Each bus first takes the shifts on its path from the slack. Where those round a loop do not cancel, that leaves the
/// whole difference across one branch, however short. A DC flow then spreads it round the loop, by impedance.
fn no_load_angles(case: &Case) -> Vec<f64> {
    let mut angles: Vec<f64> = case.angles_along_forest().into_iter().map(f64::to_radians).collect();
    let (mut reactances, mut mismatch) = (case.clone(), vec![0.0; 2 * angles.len()]);
    for branch in reactances.branches.iter_mut().filter(|branch| !branch.has_failed) {
        let across = c64::cis(angles[branch.from] - angles[branch.to] - branch.shift_deg.to_radians()).arg();
        branch.x_pu = branch.r_pu.hypot(branch.x_pu);
        (branch.r_pu, branch.charging_pu, branch.tap, branch.shift_deg) = (0.0, 0.0, 1.0, 0.0);
        if across.abs() > 1e-9 {
            mismatch[2 * branch.from] -= across / branch.x_pu;
            mismatch[2 * branch.to] += across / branch.x_pu;
        }
    }
    if mismatch.iter().all(|&mw| mw == 0.0) {
        return angles;
    }
    // With every magnitude held at 1 and every angle at 0, the Jacobian of pure reactances is the DC flow's matrix.
    let network = Network::unsolved(&Arc::new(reactances));
    let held: Vec<bool> = case.buses.iter().flat_map(|bus| [bus.kind == BusKind::Slack, true]).collect();
    mismatch.iter_mut().zip(&held).filter(|(_, held)| **held).for_each(|(mismatch, _)| *mismatch = 0.0);
    let mut jacobian = Jacobian::new(&network);
    if jacobian.factorise(&network, &vec![c64::ONE; angles.len()], &held) {
        jacobian.factors().eliminate(&mut mismatch);
        angles.iter_mut().enumerate().for_each(|(bus, angle)| *angle += jacobian.factors().unknown(&mismatch, 2 * bus));
    }
    angles
}
