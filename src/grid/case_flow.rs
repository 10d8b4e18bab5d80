//! One power flow of a case as published.

use std::sync::Arc;

use super::network::Network;
use super::newton::{Newton, Step};
use super::phasors::Phasors;
use super::radial_flow::RadialFlow;
use super::reactive_limits;
use crate::formats::matpower::{BusKind, Case};
use crate::simd;

pub struct CaseFlow {
    /// For each bus: magnitude in p.u., and angle in degrees.
    pub voltages: Vec<(f64, f64)>,
    /// For each branch.
    pub branches: Vec<BranchFlow>,
    pub losses_mw: f64,
    /// Where a slack bus does what the plant on it could not.
    pub warnings: Vec<String>,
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
    let step = Step::of_case(&network);
    let swept = network.feeder.as_ref().and_then(|_| {
        let power: Vec<Phasors> = step.power.iter().copied().map(Phasors::splat).collect();
        let mut voltages = power.clone();
        let solved = simd::widest(
            #[inline(always)]
            || RadialFlow::new(&network).solve(&network, &power, [true; _], &mut voltages),
        );
        solved[0].then(|| voltages.iter().map(|voltage| voltage.get(0)).collect())
    });
    let voltages: Vec<faer::c64> = swept.or_else(|| {
        let mut newton = Newton::new(&network);
        let is_solved = if reactive_limits {
            reactive_limits::solve(&mut newton, &network, &step)
        } else {
            newton.solve(&step, &network.typical_voltages)
        };
        is_solved.then_some(newton.voltages)
    })?;
    let mut flow = CaseFlow {
        voltages: voltages.iter().map(|voltage| (voltage.norm(), voltage.arg().to_degrees())).collect(),
        branches: Vec::new(),
        losses_mw: 0.0,
        warnings: slack_warnings(case),
    };
    for slack in network.slacks.iter().filter(|_| reactive_limits) {
        let given = network.power_at(slack.bus, &voltages).im - step.power[slack.bus].im;
        if slack.is_passed_by(given) {
            let [given, least, most] = [given, slack.least, slack.most].map(|pu| pu * case.base_mva);
            flow.warnings.push(format!(
                "slack bus {} gives {given:.1} MVAr, outside its reactive limits of {least:.1} to {most:.1}: \
                 a slack holds its voltage whatever that takes",
                case.buses[slack.bus].number
            ));
        }
    }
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

fn slack_warnings(case: &Case) -> Vec<String> {
    let rivals = case.rival_slacks().into_iter().map(|slacks| {
        format!(
            "{} are slack buses of one island: their printed angles, and not `Pg`, set what each gives",
            case.name_buses(&slacks)
        )
    });
    let has_generator = case.has_generator();
    let idle = (0..case.buses.len()).filter(|&bus| case.buses[bus].kind == BusKind::Slack && !has_generator[bus]);
    let idle = idle
        .map(|bus| format!("slack {} has no generator in service, yet supplies its island", case.name_buses(&[bus])));
    rivals.chain(idle).collect()
}
