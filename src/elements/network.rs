//! The grid itself, as far as the dispatch sees it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::kind::{Element, Kind, Origin, Reading};
use super::link::Link;
use crate::formats::matpower::BusKind;
use crate::input::{Fields, Grid, NetworkModel, Series};
use crate::model::{
    Declaration, GridFlag, LoadId, LoadPool, Model, OnGrid, Quantity, Role, Row, Source, Supply, Variable, VariableId,
};

pub const KIND: Kind = Kind { noun: None, origin: Origin::Grid(read) };

/// More than any tie could carry, or any feeder be short of its limits.
const UNLIMITED_MW: f64 = 1e7;

pub(super) const REJECTED: Quantity = Quantity::new("rejected_mw", "output rejected");

#[derive(Debug)]
pub struct Network;

fn read(reading: &mut Reading, _: &Fields, grid: &Grid) -> Vec<Arc<dyn Element>> {
    let ties = if grid.model == NetworkModel::Zonal { ties(reading, grid) } else { Vec::new() };
    ties.into_iter().chain([Arc::new(Network) as Arc<dyn Element>]).collect()
}

/// A two-way link for each two areas that branches join, as large as their ratings together. Where branches can fail,
/// each is a link by itself, and those of two areas are reported as one.
fn ties(reading: &mut Reading, grid: &Grid) -> Vec<Arc<dyn Element>> {
    let (case, nodes) = (&grid.case, grid.nodes());
    // By the area and the bus of each end, the lower area first, and by any one branch that it stands for.
    let mut limits_mw: BTreeMap<_, f64> = BTreeMap::new();
    for (at, branch) in case.branches.iter().enumerate().filter(|(_, branch)| nodes[branch.from] != nodes[branch.to]) {
        let own = grid.has_failing_branches.then_some(at);
        let mut ends = [branch.from, branch.to].map(|bus| (case.buses[bus].area, own.map_or(nodes[bus], |_| bus)));
        ends.sort_unstable();
        *limits_mw.entry((ends, own)).or_default() += grid.dispatch_limit_mw(at);
    }
    if limits_mw.is_empty() {
        reading.reader.warn("no branch joins two of the case's areas, so `zonal` limits no flow".into());
    }
    let mut links: Vec<Arc<dyn Element>> = Vec::new();
    for (([(from_area, from), (to_area, to)], branch), limit_mw) in limits_mw {
        if limit_mw.is_infinite() {
            reading.reader.warn(format!(
                "a branch between areas {from_area} and {to_area} has no rating, so `zonal` lets any power pass there"
            ));
        }
        let capacity_mw = Series::constant(limit_mw.min(UNLIMITED_MW));
        links.push(Arc::new(Link {
            path: format!("link.grid#{from_area}-{to_area}"),
            from,
            to,
            reverse_capacity_mw: Some(capacity_mw.clone()),
            capacity_mw,
            efficiency: 1.0,
            cost: Series::constant(0.0),
            failures: None,
            branch,
            on_grid: OnGrid::Nothing,
        }));
    }
    links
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
        if model.is_for_adequacy() {
            return negative_loads_as_plant(model, grid);
        }
        if grid.has_load_by_bus() {
            fixed_injections(model, grid, grid.model == NetworkModel::Dc);
        }
        match grid.model {
            NetworkModel::Unconstrained | NetworkModel::Zonal => {}
            NetworkModel::Dc => dc_flows(model, grid),
            NetworkModel::DistFlow => _ = model.add(Variable::new("Excess", Role::LimitExcess, UNLIMITED_MW)),
        }
        if grid.has_failing_branches {
            load_pools(model, grid);
            surpluses(model, grid);
            rejections(model, grid);
        }
    }
}

/// Adequacy obliges nothing to run. It reads the branches, and the shunts that draw power, from the grid itself.
fn negative_loads_as_plant(model: &mut Declaration, grid: &Grid) {
    for (at, bus) in grid.case.buses.iter().enumerate().filter(|_| grid.has_load_by_bus()) {
        let given_mw = -bus.load_mw.min(0.0);
        let shunt_mw = if grid.model == NetworkModel::Dc { bus.shunt_mw.min(0.0) } else { 0.0 };
        if given_mw > 0.0 || shunt_mw < 0.0 {
            let most = model.compute([model.model.load_factors[at]], move |[factor]| given_mw * factor - shunt_mw);
            model.add(Variable::new("Fixed", Role::Supply(Supply::CasePlant), most).injects(at, 1.0, 0.0));
        }
    }
}

/// A pool for each bus that may come to hold an island's voltage.
fn load_pools(model: &mut Declaration, grid: &Grid) {
    let Model { loads, nodes, voltage_sources, .. } = &model.model;
    let members: Vec<LoadId> = loads.indices().filter(|&load| model.model.is_of_case(&loads[load])).collect();
    let Some(&first) = members.first().filter(|_| grid.model == NetworkModel::Unconstrained) else { return };
    let mut pools: BTreeMap<usize, Vec<LoadId>> = voltage_sources.iter().map(|own| (own.bus, Vec::new())).collect();
    for slack in (0..grid.case.buses.len()).filter(|&bus| grid.case.buses[bus].kind == BusKind::Slack) {
        pools.insert(slack, members.iter().copied().filter(|&load| nodes[loads[load].bus] == nodes[slack]).collect());
    }
    for (bus, loads) in pools {
        // The case's loads all have one price and one shortage cost, so the first speaks for them.
        let served = Variable::new("Pooled", Role::Demand(first), 0.0).injects(bus, -1.0, 0.0);
        let served = model.add(served.on_grid(OnGrid::Nothing));
        model.model.load_pools.push(LoadPool { bus, served, loads });
    }
}

/// Where the dispatch does not see each bus, it need not use all that a negative load gives. The power flow still has
/// that power, and the slack takes it.
fn surpluses(model: &mut Declaration, grid: &Grid) {
    for (at, bus) in grid.case.buses.iter().enumerate().filter(|_| !grid.model.sees_each_bus()) {
        let given_mw = -bus.load_mw;
        if given_mw > 0.0 {
            let most = model.compute([model.model.load_factors[at]], move |[factor]| given_mw * factor);
            model.begin("rejection", &format!("bus.{}", model.buses[at].name));
            model.add(Variable::new("Surplus", Role::Rejection, most).injects(at, -1.0, 0.0).on_grid(OnGrid::Nothing));
        }
    }
}

/// An outage can cut plant off from its load while it must run, or faster than it can ramp down. So that the sample
/// does not fail, such a bus may then throw power away. So may one whose negative load the dispatch must use.
fn rejections(model: &mut Declaration, grid: &Grid) {
    let flag = if grid.model == NetworkModel::Unconstrained { GridFlag::Split } else { GridFlag::AnyBranchOut };
    let mut is_allowed = None;
    for (at, forced_mw) in model.forced_mw.clone().into_iter().enumerate() {
        let bus = grid.case.buses.get(at).filter(|_| grid.model.sees_each_bus());
        let given_mw = bus.map_or(0.0, |bus| -bus.load_mw.min(0.0));
        let forced_mw =
            forced_mw - bus.filter(|_| grid.model == NetworkModel::Dc).map_or(0.0, |bus| bus.shunt_mw.min(0.0));
        if forced_mw <= 0.0 && given_mw <= 0.0 {
            continue;
        }
        let is_allowed = *is_allowed.get_or_insert_with(|| model.grid_flag(flag));
        let factor = model.model.load_factors.get(at).copied().unwrap_or(is_allowed);
        let most = model
            .compute([is_allowed, factor], move |[is_allowed, factor]| is_allowed * (forced_mw + given_mw * factor));
        model.begin("rejection", &format!("bus.{}", model.buses[at].name));
        let rejected = model.add(Variable::new("Rejected", Role::Rejection, most).injects(at, -1.0, 0.0));
        model.output(REJECTED, Source::Used(rejected), model.layer("rejected", at, -1.0));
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
    for (at, (branch, dc)) in case.branches.iter().zip(grid.dc_branches()).enumerate() {
        model.begin("branch", &branch.path());
        let flow = model.add(between("BranchFlow", dc.range_mw).injects(dc.from, -1.0, 0.0).injects(dc.to, 1.0, 0.0));
        model.model.branch_flows.push(flow);
        model.row(
            Row { branch: Some(at), ..Row::new("dc_flow", "has a DC power flow") }
                .now(dc.susceptance, angles[dc.from])
                .now(-dc.susceptance, angles[dc.to])
                .now(-1.0, flow)
                .equals(dc.shift_mw),
        );
    }
}
