//! Offers the model to each solver path in turn, the fastest first.

use super::Solver;
use super::flow::Arcs;
use super::layout::Layout;
use super::merit::MeritOrder;
use super::path::{Refusal, SolverPath};
use crate::bounds;
use crate::error::Problem;
use crate::model::Policy;
use crate::scenario::System;

/// The first path that can take `system`, and why each faster one cannot.
pub fn first_path(system: &System, solver: Solver) -> (SolverPath, Vec<(SolverPath, Refusal)>) {
    if solver == Solver::Reference {
        return (SolverPath::Reference, Vec::new());
    }
    if system.operation.policy == Policy::Adequacy {
        return (SolverPath::Adequacy, Vec::new());
    }
    let Err(not_merit) = MeritOrder::compile(system) else { return (SolverPath::MeritOrder, Vec::new()) };
    let not_merit = (SolverPath::MeritOrder, not_merit);
    match Arcs::compile(system) {
        Ok(_) => (SolverPath::MinCostFlow, vec![not_merit]),
        Err(not_flow) => (SolverPath::WarmLp, vec![not_merit, (SolverPath::MinCostFlow, not_flow)]),
    }
}

/// Refuses a window that is too large to be given to an LP solver.
pub fn check_size(system: &System, solver: Solver) -> Result<(), Problem> {
    let needs_no_lp = match first_path(system, solver).0 {
        SolverPath::MeritOrder => true,
        SolverPath::MinCostFlow => !system.operation.has_prices,
        _ => system.operation.policy == Policy::Adequacy,
    };
    if needs_no_lp {
        return Ok(());
    }
    let layout = Layout::new(system, solver == Solver::Reference);
    let steps = if solver == Solver::Reference { usize::MAX } else { layout.most_steps_at_once() };
    let decisions = layout.columns(system.time.window.min(steps)).count();
    if decisions <= bounds::DECISIONS {
        return Ok(());
    }
    let message =
        format!("one solve would have {decisions} decisions, past the limit of {} decisions", bounds::DECISIONS);
    Err(Problem::new(message).with_key("time.window").with_help("solve fewer steps at once, with `time.window`"))
}
