//! Which solver path a system's structure allows.

use super::Solver;
use super::layout::Layout;
use crate::bounds;
use crate::error::Problem;
use crate::scenario::{NetworkModel, System};

/// From the fastest to the most general.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SolverPath {
    MeritOrder,
    MinCostFlow,
    WarmLp,
    Milp,
    Reference,
}

impl SolverPath {
    pub const ALL: [Self; 5] = [Self::MeritOrder, Self::MinCostFlow, Self::WarmLp, Self::Milp, Self::Reference];

    pub fn name(self) -> &'static str {
        ["merit_order", "min_cost_flow", "warm_lp", "milp", "reference"][self as usize]
    }

    pub fn words(self) -> &'static str {
        ["merit order", "min-cost flow", "warm LP", "MILP", "reference MILP"][self as usize]
    }
}

/// The first path that is exact for `system`, and why each faster one is not.
pub fn first_path(system: &System, solver: Solver) -> (SolverPath, Vec<(SolverPath, String)>) {
    if solver == Solver::Reference {
        return (SolverPath::Reference, Vec::new());
    }
    let Some(not_merit) = couples_or_converts(system).or_else(|| is_more_than_a_stack(system)) else {
        return (SolverPath::MeritOrder, Vec::new());
    };
    let mut reasons = vec![(SolverPath::MeritOrder, not_merit)];
    reasons.extend(
        couples_or_converts(system).or_else(|| loses_flow(system)).map(|reason| (SolverPath::MinCostFlow, reason)),
    );
    (SolverPath::ALL[reasons.len()], reasons)
}

/// Refuses a window that is too large for HiGHS to be given.
pub fn check_size(system: &System, solver: Solver) -> Result<(), Problem> {
    if first_path(system, solver).0 < SolverPath::WarmLp {
        return Ok(());
    }
    let decisions = Layout::new(system, solver == Solver::Reference).columns(system.time.window);
    if decisions <= bounds::DECISIONS {
        return Ok(());
    }
    let message =
        format!("one solve would have {decisions} decisions, past the limit of {} decisions", bounds::DECISIONS);
    Err(Problem::new(message).with_key("time.window").with_help("solve fewer steps at once, with `time.window`"))
}

fn couples_or_converts(system: &System) -> Option<String> {
    let committed = system
        .generators
        .iter()
        .find(|generator| generator.committed)
        .map(|generator| format!("{} has commitment", generator.site.path));
    let ramped = || {
        system
            .generators
            .iter()
            .find(|generator| generator.ramp_mw_per_h.is_some())
            .map(|generator| format!("{} has a ramp limit", generator.site.path))
    };
    let converter = || system.converters.first().map(|converter| format!("{} is a converter", converter.site.path));
    committed.or_else(ramped).or_else(converter).or_else(|| match system.network_model() {
        NetworkModel::Unconstrained => None,
        NetworkModel::Dc => Some("the grid's dispatch is dc".into()),
        NetworkModel::DistFlow => Some("the grid's dispatch is distflow".into()),
    })
}

fn is_more_than_a_stack(system: &System) -> Option<String> {
    let storage = system.storages.first().map(|storage| format!("{} stores energy between steps", storage.site.path));
    let link = || system.links.first().map(|link| format!("{} is a link between nodes", link.path));
    storage.or_else(link).or_else(|| {
        let nodes = system.nodes();
        let mut sites = system.sites();
        let first = sites.next()?;
        sites
            .find(|site| nodes[site.bus] != nodes[first.bus])
            .map(|other| format!("{} and {} are on different nodes", first.path, other.path))
    })
}

fn loses_flow(system: &System) -> Option<String> {
    let storage = system.storages.iter().find(|storage| !storage.is_lossless()).map(|storage| &storage.site.path);
    let lossy = storage.or_else(|| system.links.iter().find(|link| link.efficiency < 1.0).map(|link| &link.path));
    lossy.map(|path| format!("{path} has losses (efficiency below 1)")).or_else(|| {
        let pair = system.storages.windows(2).find(|pair| pair[0].per_period != pair[1].per_period)?;
        Some(format!("{} and {} differ in accounting", pair[0].site.path, pair[1].site.path))
    })
}
