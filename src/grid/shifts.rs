//! The angles that transformers' phase shifts give a network with no load: where Newton-Raphson can safely start.

use std::sync::Arc;

use faer::c64;

use super::jacobian::Jacobian;
use super::network::Network;
use crate::formats::matpower::{BusKind, Case};

/// For each bus, in radians from its slack's.
///
/// Each bus first takes the shifts on its path from the slack. Where those round a loop do not cancel, that leaves the
/// whole difference across one branch, however short. A DC flow then spreads it round the loop, by impedance.
pub fn no_load_angles(case: &Case) -> Vec<f64> {
    let mut angles: Vec<f64> = case.angles_along_forest().into_iter().map(f64::to_radians).collect();
    let (mut reactances, mut mismatch) = (case.clone(), vec![0.0; 2 * angles.len()]);
    for branch in &mut reactances.branches {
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
        jacobian.factors.eliminate(&mut mismatch);
        angles.iter_mut().enumerate().for_each(|(bus, angle)| *angle += jacobian.factors.unknown(&mismatch, 2 * bus));
    }
    angles
}
