//! A case's admittances and structure, prepared once.

use std::sync::{Arc, OnceLock};

use faer::c64;

use crate::formats::matpower::{Case, TreeEdge};
use crate::lu::Pattern;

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
    /// Shared with its copies that have branches out.
    pub(super) pattern: Arc<OnceLock<Pattern>>,
}

impl Network {
    /// The angle across a branch's impedance, which is that between its buses less its phase shift, in radians.
    pub(super) fn angle_across(&self, branch: usize, voltages: &[c64]) -> f64 {
        let branch = &self.case.branches[branch];
        (voltages[branch.from] * voltages[branch.to].conj() * c64::cis(-branch.shift_deg.to_radians())).arg()
    }

    pub(super) fn has_angle_past_90(&self, voltages: &[c64]) -> bool {
        self.case.branches.iter().enumerate().any(|(at, branch)| match branch.shift_deg {
            _ if branch.has_failed => false,
            0.0 => (voltages[branch.from] * voltages[branch.to].conj()).re < 0.0,
            _ => self.angle_across(at, voltages).abs() > std::f64::consts::FRAC_PI_2,
        })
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
    /// Where the Jacobian has entries, which is the same in every step.
    pub(super) fn pattern(&self) -> &Pattern {
        let rows = |column: usize| self.admittance[column / 2].iter().flat_map(|&(bus, _)| [2 * bus, 2 * bus + 1]);
        self.pattern.get_or_init(|| Pattern::new((0..2 * self.buses()).map(rows)))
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
