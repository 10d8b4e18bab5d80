//! One power flow of a case as published.

use std::sync::Arc;

use super::network::Network;
use super::newton::{Newton, Step};
use super::phasors::Phasors;
use super::sweep::Sweep;
use crate::formats::matpower::Case;
use crate::simd;

pub struct CaseFlow {
    /// For each bus: magnitude in p.u., and angle in degrees.
    pub voltages: Vec<(f64, f64)>,
    /// For each branch.
    pub branches: Vec<BranchFlow>,
    pub losses_mw: f64,
}

pub struct BranchFlow {
    /// Into the from end.
    pub mw: f64,
    pub mvar: f64,
    pub current_a: f64,
    /// Against `rateA`.
    pub loading: Option<f64>,
}

/// `None` if it has no solution.
pub fn solve_case(case: &Arc<Case>, reactive_limits: bool) -> Option<CaseFlow> {
    let network = Network::unsolved(case);
    let mut step = Step::of_case(&network);
    let swept = network.feeder.as_ref().and_then(|_| {
        let power: Vec<Phasors> = step.power.iter().copied().map(Phasors::splat).collect();
        let mut voltages = power.clone();
        let solved = simd::widest(
            #[inline(always)]
            || Sweep::new(&network).solve(&network, &power, [true; _], &mut voltages),
        );
        solved[0].then(|| voltages.iter().map(|voltage| voltage.get(0)).collect())
    });
    let voltages: Vec<faer::c64> = swept.or_else(|| {
        let mut newton = Newton::new(&network);
        newton.solve(&mut step, reactive_limits, &network.typical_voltages).then_some(newton.voltages)
    })?;
    let mut flow = CaseFlow {
        voltages: voltages.iter().map(|voltage| (voltage.norm(), voltage.arg().to_degrees())).collect(),
        branches: Vec::new(),
        losses_mw: 0.0,
    };
    for (at, branch) in case.branches.iter().enumerate() {
        let currents = network.currents(at, |bus| voltages[bus]);
        let (from, to) = (
            voltages[branch.from] * currents[0].conj() * case.base_mva,
            voltages[branch.to] * currents[1].conj() * case.base_mva,
        );
        let loading = (branch.rating_mva > 0.0).then(|| from.norm().max(to.norm()) / branch.rating_mva);
        flow.branches.push(BranchFlow {
            mw: from.re,
            mvar: from.im,
            current_a: network.amperes(at, currents),
            loading,
        });
        flow.losses_mw += from.re + to.re;
    }
    Some(flow)
}
