//! A case's admittances and structure, prepared once.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use faer::c64;

use super::jacobian::Pattern;
use super::newton::{Newton, Step};
use super::shifts::no_load_angles;
use crate::formats::matpower::{BusKind, Case, TreeEdge};

/// MATPOWER's π model: the currents into a branch are `from · [V_from, V_to]` and `to · [V_from, V_to]`.
pub(super) struct TwoPort {
    pub ends: [usize; 2],
    pub from: [c64; 2],
    pub to: [c64; 2],
}

/// The reactive power that the generators at a slack bus can give together, in p.u.
pub(super) struct SlackLimits {
    pub bus: usize,
    pub least: f64,
    pub most: f64,
}

impl SlackLimits {
    pub fn is_passed_by(&self, reactive: f64) -> bool {
        // The sweep's and the chord method's voltages are good to 1e-9, and a stiff branch multiplies that.
        const MARGIN: f64 = 1e-6;
        reactive < self.least - MARGIN || reactive > self.most + MARGIN
    }
}

pub struct Network {
    pub(super) case: Arc<Case>,
    pub(super) branches: Vec<TwoPort>,
    /// The bus admittance matrix, row by row. Its pattern is symmetric.
    pub(super) admittance: Vec<Vec<(usize, c64)>>,
    /// For each bus, its shunt and its share of line charging.
    pub(super) shunts: Vec<c64>,
    /// The PV buses that have a generator in the case, each with the voltage it holds.
    pub(super) regulators: Vec<(usize, f64)>,
    /// The slack buses that have a generator in the case.
    pub(super) slacks: Vec<SlackLimits>,
    pub(super) tree: Vec<TreeEdge>,
    /// Each tree edge's impedance, if the network is radial with no transformer ratio or PV bus.
    pub(super) feeder: Option<Vec<c64>>,
    /// As the case gives them, with each generator's setpoint.
    pub(super) printed_voltages: Vec<c64>,
    /// Each slack bus's voltage, turned by the phase shifts as it would be with no load.
    pub(super) flat_voltages: Vec<c64>,
    /// Where Newton-Raphson starts: the solution of the case as published, or else the flat voltages.
    pub(super) typical_voltages: Vec<c64>,
    pattern: OnceLock<Pattern>,
}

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

    pub(super) fn unsolved(case: &Arc<Case>) -> Self {
        let mut shunts: Vec<c64> =
            case.buses.iter().map(|bus| c64::new(bus.shunt_mw, bus.shunt_mvar) / case.base_mva).collect();
        let mut rows: Vec<BTreeMap<usize, c64>> =
            shunts.iter().enumerate().map(|(bus, &shunt)| [(bus, shunt)].into()).collect();
        let mut branches = Vec::new();
        for branch in &case.branches {
            let (series, charging) =
                (c64::new(branch.r_pu, branch.x_pu).inv(), c64::new(0.0, branch.charging_pu / 2.0));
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
        let is_feeder = tree.len() == branches.len()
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
            pattern: OnceLock::new(),
        };
        // A case that was never solved prints every angle as 0, even behind a transformer that turns it by 150°.
        if network.shift_error(&network.flat_voltages) < network.shift_error(&network.typical_voltages)
            && network.mismatch(&network.flat_voltages) < network.mismatch(&network.typical_voltages)
        {
            network.typical_voltages.clone_from(&network.flat_voltages);
        }
        network
    }

    /// The angle across a branch's impedance, which is that between its buses less its phase shift, in radians.
    fn angle_across(&self, branch: usize, voltages: &[c64]) -> f64 {
        let branch = &self.case.branches[branch];
        (voltages[branch.from] * voltages[branch.to].conj() * c64::cis(-branch.shift_deg.to_radians())).arg()
    }

    pub(super) fn has_angle_past_90(&self, voltages: &[c64]) -> bool {
        self.case.branches.iter().enumerate().any(|(at, branch)| match branch.shift_deg {
            0.0 => (voltages[branch.from] * voltages[branch.to].conj()).re < 0.0,
            _ => self.angle_across(at, voltages).abs() > std::f64::consts::FRAC_PI_2,
        })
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

    pub fn is_of(&self, case: &Arc<Case>) -> bool {
        Arc::ptr_eq(&self.case, case)
    }

    /// How its power flows are solved, in words.
    pub fn method(&self) -> &'static str {
        if self.feeder.is_some() { "backward-forward sweep" } else { "sparse Newton-Raphson" }
    }

    pub(super) fn buses(&self) -> usize {
        self.admittance.len()
    }

    /// The Jacobian's symbolic analysis, done once.
    pub(super) fn pattern(&self) -> &Pattern {
        self.pattern.get_or_init(|| Pattern::new(&self.admittance))
    }

    /// The power that flows from `bus` into the network.
    pub(super) fn power_at(&self, bus: usize, voltages: &[c64]) -> c64 {
        voltages[bus]
            * self.admittance[bus].iter().map(|&(other, admittance)| admittance * voltages[other]).sum::<c64>().conj()
    }

    /// The currents into a branch at its from and to ends.
    pub(super) fn currents(&self, branch: usize, voltage: impl Fn(usize) -> c64) -> [c64; 2] {
        let port = &self.branches[branch];
        [port.from, port.to]
            .map(|admittances| admittances[0] * voltage(port.ends[0]) + admittances[1] * voltage(port.ends[1]))
    }

    /// NaN where the case gives no `baseKV`.
    pub(super) fn amperes(&self, branch: usize, currents: [c64; 2]) -> f64 {
        let at = |end: usize| {
            let kilovolts = self.case.buses[self.branches[branch].ends[end]].base_kv;
            if kilovolts > 0.0 {
                currents[end].norm() * self.case.base_mva * 1000.0 / (3.0_f64.sqrt() * kilovolts)
            } else {
                f64::NAN
            }
        };
        at(0).max(at(1))
    }
}
