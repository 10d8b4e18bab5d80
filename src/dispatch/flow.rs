//! The min-cost flow path: where no column has more than two entries, the MILP without its binaries is a flow with
//! gains on the time-expanded network. If that runs no pair both ways, it is the MILP's optimum.

mod arcs;
mod stack;

pub use arcs::Arcs;

use self::arcs::Entry;
use self::stack::{Member, Stack};
use super::Failure;
use super::layout::{Block, BlockId};
use super::network_simplex::{End, FreeSegment, NetworkSimplex, ROOT, Segment};
use super::sharing::{self, Method, Optima, Shortage};
use super::task::Task;
use super::ties::{self, Ranks};
use crate::model::{Role, StateId};

/// A block that is an arc by itself in each step.
struct OwnArc {
    member: Member,
    /// If it is a level: its state.
    level_of: Option<StateId>,
    entries: Vec<Entry>,
}

/// The arcs of one step.
struct Shape {
    /// Each with its node.
    stacks: Vec<(usize, Stack)>,
    own_arcs: Vec<OwnArc>,
}

/// The network of every window that has these step lengths, or of one window in which the grid is in live islands.
pub struct MinCostFlow {
    simplex: NetworkSimplex,
    /// The balances of one step: the nodes', and then the states'.
    per_step: usize,
    /// The first is that of the whole grid.
    shapes: Vec<Shape>,
    /// For each step: its shape, and each state's share of its level that lasts through it.
    steps: Vec<(usize, Vec<f64>)>,
    /// The levels that the search starts from: those of stores that stand idle.
    idle_levels: Vec<f64>,
    /// A bit for each tie objective that weighs anything.
    weighed_by: u8,
}

impl Shape {
    fn new(task: Task, arcs: &Arcs, ranks: &Ranks, weighed_by: &[u8]) -> Self {
        let (mut stacks, mut own_arcs) = (vec![Stack::default(); arcs.nodes], Vec::new());
        for (block, &own) in task.layout.blocks.iter_enumerated() {
            let Block::Piece(variable, _) = own else { continue };
            let member = Member {
                column: task.program.columns.at(block, 0) as u32,
                takes: false,
                rank: ranks.place_in_stack(task.layout.model, variable),
                weighed_by: weighed_by[block.index()],
            };
            match arcs.entries[variable][..] {
                [Entry::Node(node, mw)] if mw.abs() == 1.0 => {
                    stacks[node].members.push(Member { takes: mw < 0.0, ..member })
                }
                ref entries => {
                    let level_of = if let [Entry::Level(state)] = *entries { Some(state) } else { None };
                    own_arcs.push(OwnArc { member, level_of, entries: entries.to_vec() });
                }
            }
        }
        for Stack { members } in &mut stacks {
            members.sort_by_key(|member| member.rank);
            (1..).zip(members).for_each(|(rank, member)| member.rank = rank);
        }
        Self {
            stacks: stacks.into_iter().enumerate().filter(|(_, stack)| !stack.members.is_empty()).collect(),
            own_arcs,
        }
    }
}

impl MinCostFlow {
    /// `whole` has the arcs of the grid in one piece. `None` if an island would make some variable more than an arc.
    pub fn new(task: Task, whole: &Arcs) -> Option<Self> {
        let Task { system, layout, program, conditions, .. } = task;
        let (model, hours) = (layout.model, &system.time.hours[program.window.clone()]);
        let retentions = |&hours: &f64| (0, model.states.iter().map(|state| state.retention(hours)).collect());
        let (mut steps, mut of_islands): (Vec<(usize, Vec<f64>)>, _) =
            (hours.iter().map(retentions).collect(), Vec::new());
        for (own, state) in conditions.spells_in(program.window.clone()).filter(|(_, state)| state.needs_more_balances)
        {
            of_islands.push(Arcs::between(model, &state.divide(&model.nodes)).ok()?);
            own.for_each(|step| steps[step - program.window.start].0 = of_islands.len());
        }
        let nodes = of_islands.iter().map(|arcs| arcs.nodes).fold(whole.nodes, usize::max);
        let (ranks, per_step) = (Ranks::new(system), nodes + model.states.len());
        let weighed_by: Vec<u8> = layout.blocks.indices().map(|block| weighed_by(task, block)).collect();
        let shapes: Vec<Shape> =
            [whole].into_iter().chain(&of_islands).map(|arcs| Shape::new(task, arcs, &ranks, &weighed_by)).collect();
        let end = |offset: usize, place: usize, gain: f64| End { node: (1 + offset * per_step + place) as u32, gain };
        let carried_into = |offset: usize, state: StateId| {
            let retention = steps.get(offset).map(|(_, retentions)| retentions[state.index()]);
            retention.filter(|&share| share > 0.0).map(|share| end(offset, nodes + state.index(), share))
        };
        // A level that is carried enters its state's first step. Anything else is carried only for the rows.
        let carried =
            layout.carries.iter().map(|&level| model.variables[level].state.and_then(|own| carried_into(0, own)));
        let mut ends: Vec<[End; 2]> = carried.map(|end| [end.unwrap_or(End::OUTSIDE), End::OUTSIDE]).collect();
        for (offset, &hours) in hours.iter().enumerate() {
            let Shape { stacks, own_arcs } = &shapes[steps[offset].0];
            ends.extend(stacks.iter().map(|&(node, _)| [end(offset, node, 1.0), End::OUTSIDE]));
            for arc in own_arcs {
                let mut own = arc.entries.iter().flat_map(|&entry| match entry {
                    Entry::Node(node, mw) => [Some(end(offset, node, mw)), None],
                    Entry::Flow(state, flow) => {
                        [Some(end(offset, nodes + state.index(), flow.gain(model.states[state].span(hours)))), None]
                    }
                    Entry::Level(state) => {
                        [Some(end(offset, nodes + state.index(), -1.0)), carried_into(offset + 1, state)]
                    }
                });
                ends.push([(); 2].map(|()| own.find_map(|end| end).unwrap_or(End::OUTSIDE)));
            }
        }
        Some(Self {
            simplex: NetworkSimplex::new(1 + hours.len() * per_step, ends),
            per_step,
            shapes,
            steps,
            idle_levels: vec![0.0; model.states.len()],
            weighed_by: weighed_by.iter().fold(0, |all, own| all | own),
        })
    }

    /// Leaves the optimum in `x`. A failure only means that this path has no answer that it can prove.
    pub fn solve(&mut self, task: Task, x: &mut Vec<f64>) -> Result<(), Failure> {
        self.state(task);
        self.simplex.solve(ties::tolerance(&task.program.cost))?;
        let mut shortage = None;
        for (objective, cost) in task.ties.iter().enumerate() {
            if self.weighed_by & (1 << objective) != 0 {
                self.simplex.break_ties(|segment| match segment.weighed_by & (1 << objective) {
                    0 => 0.0,
                    _ => signed(segment, cost[segment.column as usize]),
                })?;
            }
            if objective == ties::SERVICE && sharing::applies(task.system) && self.may_move_shortage(task) {
                self.read_flows(task, x)?;
                shortage = Some(Shortage::new(task, self.optima(task, x), x));
            }
        }
        self.read_flows(task, x)?;
        shortage.map_or(Ok(()), |shortage| shortage.share(x))
    }

    /// The columns of the last solve's basis.
    pub fn basis(&self) -> Vec<usize> {
        self.simplex.basic_segments().map(|segment| segment.column as usize).collect()
    }

    /// Gives the simplex each arc's bounds and costs, in the order of its arcs.
    fn state(&mut self, task: Task) {
        let (program, simplex) = (task.program, &mut self.simplex);
        simplex.clear();
        for (place, &level) in task.layout.carries.iter().enumerate() {
            let carry = Member { column: program.columns.carry(place) as u32, takes: false, rank: 0, weighed_by: 0 };
            let segment = carry.segment(program, 0);
            simplex.state_lone_arc(segment.least, segment);
            let state = task.layout.model.variables[level].state;
            state.into_iter().for_each(|state| self.idle_levels[state.index()] = segment.least);
        }
        self.shapes.iter_mut().flat_map(|shape| &mut shape.stacks).for_each(|(_, stack)| stack.sort(program, 0));
        for (offset, (shape, retentions)) in self.steps.iter().enumerate() {
            let Shape { stacks, own_arcs } = &mut self.shapes[*shape];
            for (_, stack) in stacks {
                simplex.state_arc(f64::NEG_INFINITY, |segments| stack.list(program, offset, segments));
            }
            for OwnArc { member, level_of, .. } in &*own_arcs {
                let guess = level_of.map_or(0.0, |state| {
                    self.idle_levels[state.index()] *= retentions[state.index()];
                    self.idle_levels[state.index()]
                });
                simplex.state_lone_arc(guess, member.segment(program, offset));
            }
        }
    }

    fn read_flows(&mut self, task: Task, x: &mut Vec<f64>) -> Result<(), Failure> {
        task.program.lower.clone_into(x);
        let x = &mut x[..];
        self.simplex.read(|_, segment, flow| x[segment.column as usize] = signed(segment, flow))
    }

    /// Whether, in any step, a load that goes short and another are both still free to move.
    fn may_move_shortage(&self, task: Task) -> bool {
        let mut last = None;
        // The arcs come step by step.
        self.simplex.free_segments().filter(|free| free.segment.is_reversed).any(
            |FreeSegment { segment, flow, .. }| {
                task.layout.load_at(task.program.columns, segment.column as usize).is_some_and(|(_, step)| {
                    let is_short = flow - segment.least > 1e-9;
                    last.replace((step, is_short)).is_some_and(|before| before.0 == step && (before.1 || is_short))
                })
            },
        )
    }

    /// The optima of the objectives so far. They are measured in the unit that storage conserves, so that where
    /// nothing is lost each entry is 1 or −1.
    fn optima(&self, task: Task, x: &[f64]) -> Optima {
        let Task { system, layout, program, .. } = task;
        let unit_in = |offset: usize| ties::flow_unit(system, program.window.start + offset);
        let row_unit = |node: usize| {
            let is_state = (node - 1) % self.per_step >= self.per_step - layout.model.states.len();
            if is_state { 1.0 } else { unit_in((node - 1) / self.per_step) }
        };
        let mut optima = Optima::new(Method::Flow, 1 + program.steps() * self.per_step);
        for FreeSegment { segment, ends, .. } in self.simplex.free_segments() {
            let column = segment.column as usize;
            let power = program.columns.locate(column).filter(|&(block, _)| layout.role(block) != Some(Role::Level));
            let unit = power.map_or(1.0, |(_, offset)| unit_in(offset));
            let [least, most] = [program.lower[column], program.upper[column]].map(|end| (end - x[column]) * unit);
            let entry = |end: End| (end.node as usize, signed(&segment, end.gain) * row_unit(end.node as usize) / unit);
            optima.add(Some((column, unit)), (least, most), ends.into_iter().filter(|end| end.node != ROOT).map(entry));
        }
        optima
    }
}

/// From a segment's sense to its column's, or back.
#[inline(always)]
fn signed(segment: &Segment, value: f64) -> f64 {
    if segment.is_reversed { 0.0 - value } else { value }
}

/// A bit for each tie objective that weighs the block.
fn weighed_by(task: Task, block: BlockId) -> u8 {
    let weighs = |cost: &Vec<f64>| cost[task.program.columns.of(block)].iter().any(|&weight| weight != 0.0);
    task.ties.iter().enumerate().map(|(objective, cost)| u8::from(weighs(cost)) << objective).sum()
}
