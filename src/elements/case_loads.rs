//! The loads that a grid's case brings.

use std::sync::Arc;

use super::kind::{Element, Kind, Origin, Reading};
use super::load::Load;
use super::market::Market;
use super::site::Site;
use crate::formats::matpower::BusKind;
use crate::input::{Fields, Grid, NetworkModel, Series};

pub const LOADS: Kind = Kind { noun: Some("load"), origin: Origin::Grid(read_loads) };
pub const SURPLUS: Kind = Kind { noun: Some("market"), origin: Origin::Grid(read_surplus) };

/// Buses that the dispatch does not tell apart, so that their loads are netted and shed pro rata.
struct Pool {
    name: String,
    /// The bus whose balance they share, and the one at which a surplus is offered.
    node: usize,
    outlet: usize,
    buses: Vec<usize>,
}

impl Pool {
    fn all(grid: &Grid) -> Vec<Self> {
        let (buses, nodes) = (&grid.case.buses, grid.nodes());
        let mut members = vec![Vec::new(); buses.len()];
        nodes.iter().enumerate().for_each(|(bus, &node)| members[node].push(bus));
        let mut pool = |name: String, outlet: usize| Self {
            name,
            node: nodes[outlet],
            outlet,
            buses: std::mem::take(&mut members[nodes[outlet]]),
        };
        match grid.model {
            _ if grid.has_failing_branches => Vec::new(),
            NetworkModel::Unconstrained => {
                let slacks = (0..buses.len()).filter(|&bus| buses[bus].kind == BusKind::Slack);
                slacks.map(|slack| pool("all".into(), slack)).collect()
            }
            NetworkModel::Zonal => {
                let mut firsts: Vec<usize> = (0..buses.len()).filter(|&bus| nodes[bus] == bus).collect();
                firsts.sort_by_key(|&bus| buses[bus].area);
                firsts.into_iter().map(|bus| pool(format!("area{}", buses[bus].area), bus)).collect()
            }
            NetworkModel::Dc | NetworkModel::DistFlow => Vec::new(),
        }
    }

    /// Series whose sum is the pool's net load times `sign`. `None` if that can never be above 0.
    fn net_mw(&self, grid: &Grid, sign: f64) -> Option<Vec<Series>> {
        let mut totals: Vec<(&Series, f64)> = Vec::new();
        for &bus in &self.buses {
            let (factor, mw) = (grid.load_factor_at(bus), sign * grid.case.buses[bus].load_mw);
            match totals.iter_mut().find(|(other, _)| std::ptr::eq(*other, factor)) {
                Some((_, total)) => *total += mw,
                None => totals.push((factor, mw)),
            }
        }
        let terms = totals.iter().filter(|(_, mw)| *mw != 0.0).map(|(factor, mw)| factor.times(&Series::constant(*mw)));
        totals.iter().any(|&(_, mw)| mw > 0.0).then(|| terms.collect())
    }
}

fn read_loads(_: &mut Reading, _: &Fields, grid: &Grid) -> Vec<Arc<dyn Element>> {
    let buses = &grid.case.buses;
    let load = |name: &str, bus, mvar_per_mw, demand_mw, case_buses| -> Arc<dyn Element> {
        Arc::new(Load {
            site: Site { path: format!("load.grid#{name}"), bus, mvar_per_mw },
            demand_mw,
            price: grid.price.clone(),
            shortage_cost: grid.shortage_cost.clone(),
            customers: None,
            case_buses,
        })
    };
    if grid.has_load_by_bus() {
        let of_bus = |at: usize| {
            let (bus, factor) = (&buses[at], grid.load_factor_at(at));
            let demand_mw = vec![factor.times(&Series::constant(bus.load_mw))];
            load(&bus.number.to_string(), at, bus.load_mvar / bus.load_mw, demand_mw, vec![at])
        };
        return (0..buses.len()).filter(|&at| buses[at].load_mw > 0.0).map(of_bus).collect();
    }
    let of_pool = |pool: &Pool| {
        // A negative load cannot be shed.
        let sheddable = pool.buses.iter().copied().filter(|&bus| buses[bus].load_mw >= 0.0).collect();
        Some(load(&pool.name, pool.node, 0.0, pool.net_mw(grid, 1.0)?, sheddable))
    };
    Pool::all(grid).iter().filter_map(of_pool).collect()
}

/// What a pool's negative loads give beyond its other loads is offered free, and is already in the power flow.
fn read_surplus(_: &mut Reading, _: &Fields, grid: &Grid) -> Vec<Arc<dyn Element>> {
    let of_pool = |pool: &Pool| -> Option<Arc<dyn Element>> {
        let site = Site { path: "market.grid#surplus".into(), bus: pool.outlet, mvar_per_mw: 0.0 };
        Some(Arc::new(Market::of_surplus(site, pool.net_mw(grid, -1.0)?)))
    };
    Pool::all(grid).iter().rev().filter_map(of_pool).collect()
}
