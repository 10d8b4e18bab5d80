//! Solves a horizon window by window, each on the first path that is exact for it.

use std::ops::Range;

use super::flow::MinCostFlow;
use super::layout::Layout;
use super::program::{Program, Situation};
use super::relaxation::{Cut, Relaxation, Task};
use super::schedule::Schedule;
use super::ties::{self, Ties};
use super::{Failure, SolverPath, branch, model};
use crate::sample::Conditions;
use crate::scenario::{NetworkModel, System};

/// How often `distflow` corrects its limits by an AC power flow.
const NETWORK_ROUNDS: u32 = 8;
/// With more different windows than this, the rest are prepared anew each time.
const KEPT_SHAPES: usize = 8;

/// Σ per_mw × ΔP + per_mvar × ΔQ ≤ room, over the changes to each bus's injection in one step.
pub struct NetworkLimit {
    pub step: usize,
    pub per_mw: Vec<f64>,
    pub per_mvar: Vec<f64>,
    pub room: f64,
    pub is_broken: bool,
}

/// What `distflow` needs from the grid stage, which comes after this one.
pub trait NetworkLimits {
    /// Every limit that a schedule has broken in `steps` since round 0, linearised about `schedule`.
    fn linearise(
        &mut self,
        conditions: &Conditions,
        schedule: &Schedule,
        steps: Range<usize>,
        round: u32,
    ) -> Vec<NetworkLimit>;
}

/// What windows with the same step lengths share.
struct Shape {
    /// The first such window.
    window: Range<usize>,
    ties: Ties,
    flow: Option<MinCostFlow>,
    relaxation: Option<Relaxation>,
}

pub struct Windows<'a> {
    system: &'a System,
    path: SolverPath,
    layout: Layout,
    program: Program,
    shapes: Vec<Shape>,
}

impl<'a> Windows<'a> {
    pub fn new(system: &'a System, path: SolverPath) -> Self {
        Self {
            system,
            path,
            layout: Layout::new(system, path == SolverPath::Reference),
            program: Program::default(),
            shapes: Vec::new(),
        }
    }

    pub fn solve(
        &mut self,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<SolverPath, Failure> {
        let mut path = self.path;
        if self.layout.blocks.is_empty() {
            return Ok(path);
        }
        for window in self.system.time.windows() {
            self.program.fill(&self.layout, Situation { system: self.system, conditions, schedule }, window);
            let shape = self.shape();
            path = path.max(self.solve_window(shape, conditions, &[], schedule)?);
            if self.system.network_model() == NetworkModel::DistFlow {
                path = path.max(self.hold_network_limits(shape, conditions, network, schedule)?);
            }
        }
        Ok(path)
    }

    fn shape(&mut self) -> usize {
        let time = &self.system.time;
        let is_alike = |window: &Range<usize>| time.hours[window.clone()] == time.hours[self.program.window.clone()];
        if let Some(found) = self.shapes.iter().position(|shape| is_alike(&shape.window)) {
            return found;
        }
        let window = time.windows().find(is_alike).unwrap_or(self.program.window.clone());
        let ties = ties::objectives(self.system, &self.layout, window.clone());
        let flow = (self.path == SolverPath::MinCostFlow)
            .then(|| MinCostFlow::new(self.system, &self.layout, &ties, window.clone()));
        self.shapes.truncate(KEPT_SHAPES);
        self.shapes.push(Shape { window, ties, flow, relaxation: None });
        self.shapes.len() - 1
    }

    fn solve_window(
        &mut self,
        shape: usize,
        conditions: &Conditions,
        cuts: &[Cut],
        schedule: &mut Schedule,
    ) -> Result<SolverPath, Failure> {
        let (system, layout, program, shape) = (self.system, &self.layout, &self.program, &mut self.shapes[shape]);
        if let Some(flow) = &mut shape.flow {
            match flow.solve(program) {
                Err(Failure::Limit) => {}
                outcome => {
                    return outcome
                        .map(|()| program.record(layout, &flow.x, schedule))
                        .map(|()| SolverPath::MinCostFlow);
                }
            }
        }
        let is_reference = self.path == SolverPath::Reference;
        let kept = shape.relaxation.take().filter(|_| !is_reference && !model::depends_on_sample(system));
        let relaxation = shape.relaxation.insert(match kept {
            Some(kept) => kept,
            None if is_reference || model::depends_on_sample(system) => Relaxation::new(model::build(
                layout,
                Situation { system, conditions, schedule },
                program,
                !is_reference,
            )?),
            None => warmed_up(system, layout, shape.window.clone())?,
        });
        let task = Task { layout, program, ties: &shape.ties, cuts };
        let path = if is_reference {
            branch::solve_reference(system, task, relaxation)
        } else {
            branch::solve(system, task, relaxation)
        }?;
        program.record(layout, relaxation.x(), schedule);
        Ok(path)
    }

    /// LinDistFlow's limits enter only once they are broken, and each round moves them by their error against AC.
    /// If they cannot all be met, the last dispatch stands, and the checks count what it breaks.
    fn hold_network_limits(
        &mut self,
        shape: usize,
        conditions: &Conditions,
        network: &mut dyn NetworkLimits,
        schedule: &mut Schedule,
    ) -> Result<SolverPath, Failure> {
        let (mut path, mut last_within) = (self.path, None);
        let mut x =
            self.shapes[shape].relaxation.as_ref().map(|relaxation| relaxation.x().to_vec()).unwrap_or_default();
        for round in 0..=NETWORK_ROUNDS {
            let limits = network.linearise(conditions, schedule, self.program.window.clone(), round);
            let (cuts, broken): (Vec<Cut>, Vec<bool>) =
                limits.iter().filter_map(|limit| Some((self.cut(limit, &x)?, limit.is_broken))).unzip();
            let is_within = !broken.contains(&true);
            // The first correction is made far from where it lands, and is often more than is needed.
            if cuts.is_empty() || (is_within && round != 1) {
                return Ok(path);
            }
            last_within = if is_within { Some(x) } else { last_within };
            match (round < NETWORK_ROUNDS).then(|| self.solve_window(shape, conditions, &cuts, schedule)) {
                None | Some(Err(Failure::Infeasible)) => break,
                Some(solved) => path = path.max(solved?),
            }
            x = self.shapes[shape].relaxation.as_ref().map(|relaxation| relaxation.x().to_vec()).unwrap_or_default();
        }
        last_within.iter().for_each(|x| self.program.record(&self.layout, x, schedule));
        Ok(path)
    }

    /// `None` for a limit that no dispatch could meet, which must not stand in the way of the others.
    fn cut(&self, limit: &NetworkLimit, x: &[f64]) -> Option<Cut> {
        let program = &self.program;
        let (mut cut, mut least) = (Cut { columns: Vec::new(), values: Vec::new(), upper: limit.room }, 0.0);
        for (block, terms) in self.layout.terms.iter().enumerate() {
            let column = block * program.steps() + limit.step - program.window.start;
            let on_grid = terms.iter().filter(|term| term.bus < limit.per_mw.len());
            let value: f64 =
                on_grid.map(|term| term.mw * limit.per_mw[term.bus] + term.mvar * limit.per_mvar[term.bus]).sum();
            if value.abs() > 1e-8 {
                cut.columns.push(column as i32);
                cut.values.push(value);
                cut.upper += value * x[column];
                least += (value * program.lower[column]).min(value * program.upper[column]);
            }
        }
        (least <= cut.upper && !cut.columns.is_empty()).then_some(cut)
    }
}

/// A model whose starting basis comes from one draw that is the same for every thread, seed and campaign.
fn warmed_up(system: &System, layout: &Layout, window: Range<usize>) -> Result<Relaxation, Failure> {
    let conditions = Conditions::typical(system);
    let (schedule, mut program) = (Schedule::new(system), Program::default());
    let situation = Situation { system, conditions: &conditions, schedule: &schedule };
    program.fill(layout, situation, window);
    let mut relaxation = Relaxation::new(model::build(layout, situation, &program, true)?);
    // A tie objective starts from a feasible basis, where the primal simplex is quicker.
    relaxation.highs.set_option("simplex_strategy", 0);
    relaxation.warm_up(&program);
    Ok(relaxation)
}
