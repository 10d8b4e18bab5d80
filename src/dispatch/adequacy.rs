//! `policy = "adequacy"`: whether load can be served, step by step, with no foresight and no costs.
//!
//! In most steps every node has plant to spare and every store is full, so there is nothing to decide. The margins
//! are worked out in bulk, and only the other steps are solved. `step` states the rule that they are solved by.
//!
//! Under `dc`, a step is skipped only if some dispatch is shown to overload no branch. Any other is first solved as if
//! the branches were links. That can only be too kind, so its answer stands if a DC power flow can deliver it.

mod by_flow;
mod by_lp;
mod dc_proof;
mod kirchhoff;
mod links;
mod margins;
mod responses;
mod shortage;
mod sparse_writer;
mod step;
mod stores;
mod topology;

use std::ops::Range;
use std::sync::Arc;

use self::by_flow::ByFlow;
use self::dc_proof::DcProof;
use self::margins::Margins;
use self::responses::Responses;
use self::sparse_writer::SparseWriter;
use self::step::StepProblem;
use self::stores::Stores;
use self::topology::Topology;
use super::sharing::Method;
use super::{Failure, Schedule, Solver, SolverPath};
use crate::input::NetworkModel;
use crate::sample::{Conditions, GridState};
use crate::scenario::System;

/// All that depends on which branches are out.
struct Setting<'a> {
    /// `None` for the whole grid.
    state: Option<Arc<GridState>>,
    topology: Topology<'a>,
    by_flow: ByFlow,
    step: StepProblem,
}

impl<'a> Setting<'a> {
    fn new(system: &'a System, state: Option<&Arc<GridState>>) -> Self {
        let topology = Topology::new(system, state.map(Arc::as_ref));
        Self { state: state.cloned(), by_flow: ByFlow::new(&topology), step: StepProblem::new(&topology), topology }
    }
}

pub struct Adequacy<'a> {
    system: &'a System,
    solver: Solver,
    /// That of the step in hand. While it is not the whole grid's, the whole grid's waits in `whole`.
    setting: Setting<'a>,
    whole: Option<Setting<'a>>,
    margins: Margins,
    /// Under `dc`, but for the reference.
    dc_proof: Option<DcProof<'a>>,
    stores: Stores<'a>,
    responses: Responses<'a>,
    writer: SparseWriter,
}

impl<'a> Adequacy<'a> {
    /// `reference` sums the plant unit by unit, and solves every step as an LP in HiGHS.
    pub fn new(system: &'a System, solver: Solver) -> Self {
        let setting = Setting::new(system, None);
        let dc_grid = system.grid.as_ref().filter(|grid| grid.model == NetworkModel::Dc && solver != Solver::Reference);
        Self {
            system,
            solver,
            margins: Margins::new(solver == Solver::Reference),
            dc_proof: dc_grid.map(|grid| DcProof::new(grid, &setting.topology)),
            stores: Stores::new(&setting.topology),
            responses: Responses::new(&setting.topology),
            writer: SparseWriter::default(),
            setting,
            whole: None,
        }
    }

    /// Writes only unserved load and demand response into the schedule, as a campaign's figures need nothing else.
    pub fn solve(&mut self, conditions: &Conditions, schedule: &mut Schedule) -> Result<SolverPath, Failure> {
        self.enter(None);
        self.margins.fill(&self.setting.topology, conditions);
        self.run(conditions, schedule, false)?;
        Ok(if self.solver == Solver::Reference { SolverPath::Reference } else { SolverPath::Adequacy })
    }

    /// Solves the last sample again, and also writes each store's level and each link's flow in every step, for
    /// `detail/` and `explain`.
    pub fn solve_in_full(&mut self, conditions: &Conditions, schedule: &mut Schedule) {
        self.enter(None);
        let nodes = self.setting.topology.nodes.iter();
        schedule.spare_mw = nodes.map(|node| (node.bus, vec![0.0; self.system.steps()])).collect();
        // A failure has been reported already.
        let _ = self.run(conditions, schedule, true);
    }

    /// Makes `state` that of the step in hand.
    #[inline]
    fn enter(&mut self, state: Option<&Arc<GridState>>) {
        if self.setting.state.as_ref().map(Arc::as_ptr) == state.map(Arc::as_ptr) {
            return;
        }
        let kept = self.whole.take_if(|_| state.is_none());
        let left = std::mem::replace(&mut self.setting, kept.unwrap_or_else(|| Setting::new(self.system, state)));
        if left.state.is_none() {
            self.whole = Some(left);
        }
        self.stores.place(&self.setting.topology);
        self.responses.place(&self.setting.topology);
    }

    /// The system is at rest while every store is full and nothing is owed. It then stays so until a step is in doubt,
    /// and the steps between are skipped.
    fn run(&mut self, conditions: &Conditions, schedule: &mut Schedule, in_full: bool) -> Result<(), Failure> {
        self.writer.erase(schedule);
        self.responses.begin_sample();
        self.dc_proof.iter_mut().for_each(DcProof::begin_sample);
        let solves_every_step = in_full || self.solver == Solver::Reference;
        // A tie between zones is a link, which is closed while it is out.
        let matters: fn(&GridState) -> bool =
            if self.system.network_model() == NetworkModel::Dc { |_| true } else { |state| state.is_split };
        for period in &self.system.time.periods {
            let mut is_at_rest = self.stores.begin_period();
            for (Range { start: mut at, end }, state) in conditions.stretches_apart(period.clone(), matters) {
                self.dc_proof.iter_mut().for_each(|proof| proof.enter(state));
                let may_skip = !solves_every_step && !state.is_some_and(|state| state.is_split);
                loop {
                    if is_at_rest && may_skip {
                        at = self.first_in_doubt(at..end, conditions).unwrap_or(end);
                    }
                    if at >= end {
                        break;
                    }
                    self.enter(state);
                    self.solve_step(at, conditions, in_full)?;
                    let (Setting { topology, step, .. }, writer) = (&mut self.setting, &mut self.writer);
                    is_at_rest = self.stores.settle(step) & self.responses.settle(step, writer, schedule);
                    step.write_shortage(topology, writer, schedule);
                    if in_full {
                        self.stores.write(step, writer, schedule);
                        step.write_network(topology, writer, schedule);
                    }
                    at += 1;
                }
            }
        }
        Ok(())
    }

    /// It may be past the end of `steps`.
    #[inline]
    fn first_in_doubt(&mut self, steps: Range<usize>, conditions: &Conditions) -> Option<usize> {
        match &mut self.dc_proof {
            Some(proof) => proof.first_unproven(steps, &self.margins, conditions),
            None => self.margins.next_short_step(steps.start),
        }
    }

    /// Tries plant alone first, which settles most steps. Only if that is not enough do the priorities matter.
    fn solve_step(&mut self, at: usize, conditions: &Conditions, in_full: bool) -> Result<(), Failure> {
        let Self { setting: Setting { state, topology, by_flow, step }, stores, responses, dc_proof, .. } = self;
        match state {
            Some(state) if state.is_split => {
                step.begin(at, self.system.time.hours[at], topology.margins_mw(conditions, at))
            }
            _ => step.begin(at, self.system.time.hours[at], self.margins.at(at)),
        }
        stores.take_inflow(step, conditions);
        responses.ask_for_repayment(step, conditions);
        let is_reference = self.solver == Solver::Reference;
        let is_settled = match dc_proof {
            Some(proof) => with_plant_alone_on_dc(proof, by_flow, topology, conditions, step),
            None => !is_reference && by_flow.with_plant_alone(step, conditions),
        };
        if !is_settled {
            stores.offer_energy(step, conditions);
            responses.offer_reductions(step, conditions);
            step.sort();
            let is_solved = !is_reference && !topology.has_losses && {
                by_flow.by_priority(topology, conditions, step);
                dc_proof.as_mut().is_none_or(|proof| is_deliverable(proof, by_flow, topology, conditions, step))
            };
            if !is_solved {
                let method = if is_reference { Method::Highs } else { Method::Lp };
                return by_lp::solve(topology, conditions, step, method, in_full);
            }
        }
        match dc_proof {
            Some(proof) if in_full => proof.read_spare(&mut step.spare_mw),
            None if in_full => by_flow.read_network(step),
            _ => {}
        }
        Ok(())
    }
}

/// Whether plant can serve all demand, repay every debt and charge every store, within the branches' limits.
fn with_plant_alone_on_dc(
    proof: &mut DcProof,
    by_flow: &mut ByFlow,
    topology: &Topology,
    conditions: &Conditions,
    step: &mut StepProblem,
) -> bool {
    step.grant_what_is_asked(1.0);
    step.sent_mw.fill([0.0; 2]);
    proof.take_up(topology, conditions, step);
    let is_enough = proof.holds()
        || by_flow.with_plant_alone(step, conditions) && {
            by_flow.read_network(step);
            proof.take_up(topology, conditions, step);
            proof.holds_somehow()
        };
    step.grant_what_is_asked(is_enough.into());
    is_enough
}

/// Whether a DC power flow can deliver what `by_flow` has decided. A flow knows nothing of shedding shunts last.
fn is_deliverable(
    proof: &mut DcProof,
    by_flow: &ByFlow,
    topology: &Topology,
    conditions: &Conditions,
    step: &mut StepProblem,
) -> bool {
    by_flow.read_network(step);
    proof.take_up(topology, conditions, step);
    let may_shed_shunt = !step.unserved_mw.is_empty() && topology.nodes.iter().any(|node| node.shunt_mw > 0.0);
    !may_shed_shunt && proof.holds_when_tight(&step.spare_mw)
}
