//! The grid itself, as far as the dispatch sees it.

use std::sync::Arc;

use super::kind::{Element, Kind, Origin, Reading};
use crate::formats::matpower::BusKind;
use crate::input::{Fields, Grid, NetworkModel};
use crate::model::{Declaration, OnGrid, Role, Row, Variable, VariableId};

pub const KIND: Kind = Kind { noun: None, origin: Origin::Grid(read) };

/// More than any feeder could be short of its limits.
const MOST_EXCESS_MW: f64 = 1e7;

#[derive(Debug)]
pub struct Network;

fn read(_: &mut Reading, _: &Fields, _: &Grid) -> Vec<Arc<dyn Element>> {
    vec![Arc::new(Network)]
}

impl Element for Network {
    fn path(&self) -> &str {
        "grid"
    }

    fn declare(&self, model: &mut Declaration) {
        let Some(grid) = model.grid else { return };
        model.begin("grid", self.path());
        model.model.load_factors =
            (0..grid.case.buses.len()).map(|bus| model.amounts(grid.load_factor_at(bus))).collect();
        match grid.model {
            NetworkModel::Unconstrained => {}
            NetworkModel::Dc => {
                fixed_injections(model, grid, true);
                dc_flows(model, grid);
            }
            NetworkModel::DistFlow => {
                fixed_injections(model, grid, false);
                model.add(Variable::new("Excess", Role::LimitExcess, MOST_EXCESS_MW));
            }
        }
    }
}

/// What each bus injects whatever the dispatch: its negative load, less its shunt. A shunt is shed last of all.
fn fixed_injections(model: &mut Declaration, grid: &Grid, with_shunts: bool) {
    for (at, bus) in grid.case.buses.iter().enumerate() {
        let (given_mw, shunt_mw) = (-bus.load_mw.min(0.0), if with_shunts { bus.shunt_mw } else { 0.0 });
        if given_mw > 0.0 || shunt_mw != 0.0 {
            let least = model.compute([model.model.load_factors[at]], move |[factor]| given_mw * factor - shunt_mw);
            let most = model.compute([least], move |[mw]| mw + shunt_mw.max(0.0));
            let fixed = Variable::new("Fixed", Role::Shunt, most).down_to(least);
            model.add(fixed.injects(at, 1.0, 0.0).on_grid(OnGrid::Nothing));
        }
    }
}

/// MATPOWER's DC model: flow = (θ_from − θ_to − shift) / (x × tap). Angles are in radians times the base MVA.
fn dc_flows(model: &mut Declaration, grid: &Grid) {
    let case = &grid.case;
    let between = |name, (least, most): (f64, f64)| {
        Variable::new(name, Role::Network, most).down_to(least).on_grid(OnGrid::Nothing)
    };
    let mut angles: Vec<VariableId> = Vec::new();
    for bus in &case.buses {
        let angle = bus.angle_deg.to_radians() * case.base_mva;
        let range = if bus.kind == BusKind::Slack { (angle, angle) } else { (f64::NEG_INFINITY, f64::INFINITY) };
        angles.push(model.add(between("Angle", range)));
    }
    for (at, branch) in case.branches.iter().enumerate() {
        model.begin("branch", &format!("branch.{}", branch.name));
        let (rating_mw, reactance) = (grid.dispatch_limit_mw(at), branch.x_pu * branch.tap);
        let [a, b] = [branch.min_angle_deg, branch.max_angle_deg]
            .map(|angle| (angle - branch.shift_deg).to_radians() * case.base_mva / reactance);
        let flow = between("BranchFlow", (a.min(b).max(-rating_mw), a.max(b).min(rating_mw)));
        let flow = model.add(flow.injects(branch.from, -1.0, 0.0).injects(branch.to, 1.0, 0.0));
        model.row(
            Row::new("dc_flow", "has a DC power flow")
                .now(1.0 / reactance, angles[branch.from])
                .now(-1.0 / reactance, angles[branch.to])
                .now(-1.0, flow)
                .equals(branch.shift_deg.to_radians() * case.base_mva / reactance),
        );
    }
}
