//! The MILP's constraints, stated once: Bayatloo et al.'s model, with commitment, converters and a network added.

use good_lp::{Constraint, Expression, ProblemVariables, SolverModel, Variable, variable};

use super::Failure;
use super::big_m::Switch;
use super::highs::Highs;
use super::layout::{Carry, Layout, Role};
use super::program::{INSTANT_H, Program, Situation};
use crate::scenario::{NetworkModel, System};

/// Whether the constraints themselves, and not only bounds, costs and big-Ms, change from sample to sample.
pub fn depends_on_sample(system: &System) -> bool {
    system.generators.iter().any(|generator| {
        generator.outages.is_some()
            && (generator.ramp_mw_per_h.is_some() || (generator.committed && generator.min_up_h > 0.0))
    })
}

struct Model<'a> {
    layout: &'a Layout,
    situation: Situation<'a>,
    program: &'a Program,
    columns: Vec<Variable>,
    constraints: Vec<Constraint>,
    switches: Vec<Switch>,
}

/// `tightened` adds inequalities that every integer solution meets, and that cut off much of the relaxation. The
/// switches' big-Ms are left for each window to set.
pub fn build(
    layout: &Layout,
    situation: Situation,
    program: &Program,
    tightened: bool,
) -> Result<(Highs, Vec<Switch>), Failure> {
    let mut variables = ProblemVariables::new();
    let columns: Vec<Variable> = program
        .lower
        .iter()
        .zip(&program.upper)
        .map(|(&lower, &upper)| variables.add(variable().min(lower).max(upper)))
        .collect();
    let objective: Expression = columns.iter().zip(&program.cost).map(|(&column, &cost)| cost * column).sum();
    let mut model = Model { layout, situation, program, columns, constraints: Vec::new(), switches: Vec::new() };
    let system = situation.system;
    for step in 0..program.steps() {
        model.balance(step);
        (0..system.storages.len()).for_each(|at| model.storage(at, step, tightened));
        (0..system.links.len())
            .for_each(|at| model.one_way([Role::Forward(at), Role::Backward(at)], Role::Sending(at), step));
        (0..system.markets.len()).for_each(|at| model.one_way([Role::Buy(at), Role::Sell(at)], Role::Buying(at), step));
        for at in 0..system.generators.len() {
            model.commitment(at, step);
            model.ramp(at, step);
        }
        model.dc_flows(step);
    }
    let problem = variables.minimise(objective).using(good_lp::highs).with_all(model.constraints);
    Ok((Highs::new(problem.try_into_inner().map_err(|_| Failure::Solver)?, &system.settings)?, model.switches))
}

impl Model<'_> {
    fn column(&self, role: Role, step: usize) -> Option<usize> {
        Some(self.layout.block(role)? * self.program.steps() + step)
    }

    fn find(&self, role: Role, step: usize) -> Option<Variable> {
        Some(self.columns[self.column(role, step)?])
    }

    fn x(&self, role: Role, step: usize) -> Variable {
        self.find(role, step).expect("the layout has a block for each of an element's decisions")
    }

    fn carried(&self, carry: Carry) -> Variable {
        let place =
            self.layout.carries.iter().position(|&other| other == carry).expect("the layout carries each state");
        self.columns[self.layout.blocks.len() * self.program.steps() + place]
    }

    fn hours(&self, step: usize) -> f64 {
        self.situation.system.time.hours[self.program.window.start + step]
    }

    /// Eqs. 2-7: what enters a node leaves it.
    fn balance(&mut self, step: usize) {
        let mut balances: std::collections::BTreeMap<usize, Expression> = Default::default();
        for (block, terms) in self.layout.terms.iter().enumerate() {
            for term in terms {
                balances
                    .entry(self.layout.nodes[term.bus])
                    .or_default()
                    .add_mul(term.mw, self.columns[block * self.program.steps() + step]);
            }
        }
        self.constraints.extend(balances.into_values().map(|net| net.eq(0.0)));
    }

    /// Eqs. 8 and 13-17. Without the binary, a lossy battery would burn surplus wind by charging and discharging
    /// at once, to dodge the spill cost.
    fn storage(&mut self, at: usize, step: usize, tightened: bool) {
        let storage = &self.situation.system.storages[at];
        let (charge, discharge) = (self.x(Role::Charge(at), step), self.x(Role::Discharge(at), step));
        let before = step
            .checked_sub(1)
            .map_or_else(|| self.carried(Carry::Level(at)), |previous| self.x(Role::Level(at), previous));
        let span = storage.span(self.hours(step));
        let (stored, withdrawn) =
            (span * storage.charge_efficiency * charge, span / storage.discharge_efficiency * discharge);
        self.constraints.push((before + stored.clone() - withdrawn.clone()).eq(self.x(Role::Level(at), step)));
        self.one_way([Role::Charge(at), Role::Discharge(at)], Role::Charging(at), step);
        if tightened && self.find(Role::Charging(at), step).is_some() {
            self.constraints.extend([(before + stored).leq(storage.energy_mwh), withdrawn.leq(before)]);
        }
    }

    /// Where the layout has `binary`, it allows the first of two flows, or else the second.
    fn one_way(&mut self, [first, second]: [Role; 2], binary: Role, step: usize) {
        if self.find(binary, step).is_some() {
            self.switch(first, binary, true, step);
            self.switch(second, binary, false, step);
        }
    }

    /// power ≤ M × binary, or if the power is not `allowed_by_one`, power ≤ M × (1 − binary). M is 1 for now.
    fn switch(&mut self, power: Role, binary: Role, allowed_by_one: bool, step: usize) {
        let column = |role| self.column(role, step).expect("the layout has both blocks of a switch");
        let (power, binary) = (column(power), column(binary));
        self.switches.push(Switch { row: self.constraints.len(), power, binary, allowed_by_one });
        let (power, binary) = (self.columns[power], self.columns[binary]);
        self.constraints.push(if allowed_by_one { (power - binary).leq(0.0) } else { (power + binary).leq(1.0) });
    }

    /// Rajan and Takriti's minimum up and down times. A failure ends the obligation to stay on.
    fn commitment(&mut self, at: usize, step: usize) {
        let Some(on) = self.find(Role::On(at), step) else { return };
        let (generator, first) = (&self.situation.system.generators[at], self.program.window.start);
        self.constraints.push((generator.min_mw * on).leq(self.x(Role::Segment(at, 0), step)));
        for segment in 0..generator.segments.len() {
            self.switch(Role::Segment(at, segment), Role::On(at), true, step);
        }
        let before =
            step.checked_sub(1).map_or_else(|| self.carried(Carry::On(at)), |previous| self.x(Role::On(at), previous));
        self.constraints.push((on - before).eq(self.x(Role::Start(at), step) - self.x(Role::Stop(at), step)));
        let (starts_h, up) =
            (&self.situation.system.time.starts_h[first..], &self.situation.conditions.units_up[at][first..]);
        let within = |hours: f64| {
            (0..step).rev().take_while(move |&earlier| starts_h[step] - starts_h[earlier] < hours - INSTANT_H)
        };
        let unbroken = within(generator.min_up_h).take_while(|&earlier| up[earlier + 1] > 0);
        let starts: Expression = unbroken.chain([step]).map(|step| self.x(Role::Start(at), step)).sum();
        let stops: Expression =
            within(generator.min_down_h).chain([step]).map(|step| self.x(Role::Stop(at), step)).sum();
        self.constraints.extend([starts.leq(on), (stops + on).leq(1.0)]);
    }

    /// A unit that starts may jump to its minimum, one that stops may drop from it, and one that fails drops at once.
    fn ramp(&mut self, at: usize, step: usize) {
        let generator = &self.situation.system.generators[at];
        let Some(rate) = generator.ramp_mw_per_h else { return };
        let (now, up) = (self.program.window.start + step, &self.situation.conditions.units_up[at]);
        let before = step
            .checked_sub(1)
            .map_or_else(|| self.carried(Carry::Output(at)), |previous| self.x(Role::Segment(at, 0), previous));
        let rise = self.x(Role::Segment(at, 0), step) - before;
        let reach = rate * self.hours(step);
        let jump =
            |role| self.find(role, step).map(|switch| (generator.min_mw - reach).max(0.0) * switch).unwrap_or_default();
        let (start_jump, stop_jump) = (jump(Role::Start(at)), jump(Role::Stop(at)));
        let was_down = self.situation.system.time.previous(now).is_some_and(|previous| up[previous] == 0);
        let is_repaired = !generator.committed && was_down;
        self.constraints.push((rise.clone() - start_jump).leq(if is_repaired {
            reach.max(generator.min_mw)
        } else {
            reach
        }));
        if up[now] > 0 {
            self.constraints.push((-rise - stop_jump).leq(reach));
        }
    }

    /// MATPOWER's DC model: flow = (θ_from − θ_to − shift) / (x × tap).
    fn dc_flows(&mut self, step: usize) {
        let Some(grid) = self.situation.system.grid.as_ref().filter(|grid| grid.model == NetworkModel::Dc) else {
            return;
        };
        for (at, branch) in grid.case.branches.iter().enumerate() {
            let across = self.x(Role::Angle(branch.from), step)
                - self.x(Role::Angle(branch.to), step)
                - branch.shift_deg.to_radians() * grid.case.base_mva;
            self.constraints.push((across / (branch.x_pu * branch.tap)).eq(self.x(Role::BranchFlow(at), step)));
        }
    }
}
