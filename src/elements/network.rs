//! The grid itself, as far as the dispatch sees it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::kind::{Element, Kind, Origin, Reading};
use super::link::Link;
use crate::formats::matpower::BusKind;
use crate::input::{Fields, Grid, NetworkModel, Series};
use crate::model::{Declaration, OnGrid, Role, Row, Variable, VariableId};

pub const KIND: Kind = Kind { noun: None, origin: Origin::Grid(read) };

/// More than any tie could carry, or any feeder be short of its limits.
const UNLIMITED_MW: f64 = 1e7;

#[derive(Debug)]
pub struct Network;

fn read(reading: &mut Reading, _: &Fields, grid: &Grid) -> Vec<Arc<dyn Element>> {
    let ties = if grid.model == NetworkModel::Zonal { ties(reading, grid) } else { Vec::new() };
    ties.into_iter().chain([Arc::new(Network) as Arc<dyn Element>]).collect()
}

/// A two-way link for each two areas that branches join, as large as their ratings together.
fn ties(reading: &mut Reading, grid: &Grid) -> Vec<Arc<dyn Element>> {
    let (case, nodes) = (&grid.case, grid.nodes());
    // By the area and the node of each end, the lower area first.
    let mut limits_mw: BTreeMap<[(u64, usize); 2], f64> = BTreeMap::new();
    for (at, branch) in case.branches.iter().enumerate().filter(|(_, branch)| nodes[branch.from] != nodes[branch.to]) {
        let mut ends = [branch.from, branch.to].map(|bus| (case.buses[bus].area, nodes[bus]));
        ends.sort_unstable();
        *limits_mw.entry(ends).or_default() += grid.dispatch_limit_mw(at);
    }
    if limits_mw.is_empty() {
        reading.reader.warn("no branch joins two of the case's areas, so `zonal` limits no flow".into());
    }
    let mut link = |([(from_area, from), (to_area, to)], limit_mw): ([(u64, usize); 2], f64)| -> Arc<dyn Element> {
        if limit_mw.is_infinite() {
            reading.reader.warn(format!(
                "a branch between areas {from_area} and {to_area} has no rating, so `zonal` lets any power pass there"
            ));
        }
        let capacity_mw = Series::constant(limit_mw.min(UNLIMITED_MW));
        Arc::new(Link {
            path: format!("link.grid#{from_area}-{to_area}"),
            from,
            to,
            reverse_capacity_mw: Some(capacity_mw.clone()),
            capacity_mw,
            efficiency: 1.0,
            cost: Series::constant(0.0),
            failures: None,
            on_grid: OnGrid::Nothing,
        })
    };
    limits_mw.into_iter().map(&mut link).collect()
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
            NetworkModel::Unconstrained | NetworkModel::Zonal => {}
            NetworkModel::Dc => {
                fixed_injections(model, grid, true);
                dc_flows(model, grid);
            }
            NetworkModel::DistFlow => {
                fixed_injections(model, grid, false);
                model.add(Variable::new("Excess", Role::LimitExcess, UNLIMITED_MW));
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

/// An angle for each bus, and a flow for each branch.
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
    for (branch, dc) in case.branches.iter().zip(grid.dc_branches()) {
        model.begin("branch", &format!("branch.{}", branch.name));
        let flow = model.add(between("BranchFlow", dc.range_mw).injects(dc.from, -1.0, 0.0).injects(dc.to, 1.0, 0.0));
        model.row(
            Row::new("dc_flow", "has a DC power flow")
                .now(dc.susceptance, angles[dc.from])
                .now(-dc.susceptance, angles[dc.to])
                .now(-1.0, flow)
                .equals(dc.shift_mw),
        );
    }
}
