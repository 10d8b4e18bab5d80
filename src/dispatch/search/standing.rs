//! The best dispatch found so far, and how near the bound must come to it.
//!
//! The commitment gap may cost money, never reliability. It holds only for a dispatch that sheds no more than the
//! relaxation does. Any other must be proven within `mip_gap`.

use crate::dispatch::relaxed::Relaxed;
use crate::dispatch::task::{Task, dot, rounding};
use crate::dispatch::{sharing, ties};
use crate::model::{LoadId, Metric, Role, Supply};
use crate::simd::sum_products;

/// Two amounts of unserved energy that are this close are the same.
const SAME_MWH: f64 = 1e-7;

/// A point that satisfies every binary.
#[derive(Clone)]
pub struct Found {
    /// Over the compact problem's columns.
    pub x: Vec<f64>,
    pub cost: f64,
    /// How far rounding alone can move its cost.
    pub rounding: f64,
    /// How much less than it the optimum may be allowed to cost.
    pub allowed: f64,
    is_short: bool,
    /// The value of each tie objective that is worth a search, with its rounding.
    aims: Vec<(f64, f64)>,
}

pub struct Standing {
    /// What the relaxation sheds.
    shed: Shed,
    best: Option<Found>,
    /// The best of those that shed no more than the relaxation.
    safest: Option<Found>,
    is_small: bool,
    /// 0 without commitment.
    pub commitment_gap: f64,
}

/// In MWh: of electricity, of heat, of other carriers, and by the grid's last resorts.
type Shed = [f64; 4];

impl Standing {
    pub fn new(relaxed: &Relaxed, commitment_gap: f64) -> Self {
        let shed = shed(relaxed.task, &relaxed.compact.expand(relaxed.lp.x()));
        Self {
            shed,
            commitment_gap: if relaxed.task.layout.has_commitment() { commitment_gap } else { 0.0 },
            best: None,
            safest: None,
            is_small: relaxed.task.layout.has_commitment() && relaxed.task.is_small(),
        }
    }

    pub fn best(&self) -> Option<&Found> {
        self.best.as_ref()
    }

    /// Whether the best sheds any load.
    pub fn is_short(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.is_short)
    }

    pub fn into_best(self) -> Option<Found> {
        self.best
    }

    pub fn into_safest(self) -> Option<Found> {
        self.safest
    }

    /// Once no open node's bound is below this, the best stands.
    pub fn good_enough(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.cost - best.allowed)
    }

    /// After that, a node whose bound is below this may still be worth an extra look.
    pub fn worth_a_look(&self) -> f64 {
        match &self.best {
            Some(best) if !best.aims.is_empty() => best.cost + best.rounding,
            Some(best) if self.is_small => best.cost - best.rounding,
            Some(_) | None => self.good_enough(),
        }
    }

    /// How many of the tie rule's aims other binaries might better.
    pub fn aims(&self) -> usize {
        self.best.as_ref().map_or(0, |best| best.aims.len())
    }

    pub fn is_tied_with(&self, cost: f64) -> bool {
        self.best.as_ref().is_some_and(|best| cost >= best.cost - best.rounding)
    }

    /// Whether the tie rule prefers `x`, which costs the same as the best.
    pub fn is_bettered_by(&self, relaxed: &Relaxed, x: &[f64]) -> bool {
        let (wide, aims) = (relaxed.compact.expand(x), self.best.iter().flat_map(|best| &best.aims));
        let mut gains =
            aims.zip(relaxed.task.ties).map(|(&(value, rounding), cost)| (value - dot(cost, &wide), rounding));
        gains.find(|(gain, rounding)| gain.abs() > *rounding).is_some_and(|(gain, _)| gain > 0.0)
    }

    /// `x` must satisfy every binary.
    pub fn offer(&mut self, relaxed: &Relaxed, x: Vec<f64>) {
        let (task, wide) = (relaxed.task, relaxed.compact.expand(&x));
        let (program, settings) = (task.program, task.system.settings);
        // Summed as the LP sums it, so that a node's bound is the very cost of its own point.
        let cost = dot(&relaxed.lp.problem().cost, &x) + relaxed.lp.problem().offset;
        let own_rounding = program.rounding(&wide);
        let own_shed = shed(task, &wide);
        let is_short = own_shed.iter().any(|&mwh| mwh > SAME_MWH);
        let is_safe = own_shed.iter().zip(self.shed).all(|(own, bound)| *own <= bound + SAME_MWH);
        let share = if is_safe { self.commitment_gap } else { 0.0 };
        let allowed = (settings.mip_gap * cost.abs()).max(share * running_cost(task, &wide)).max(own_rounding);
        let aims = task.ties[..self.aims_for(task, &wide)].iter().map(|cost| (dot(cost, &wide), rounding(cost, &wide)));
        let found = Found { x, cost, rounding: own_rounding, allowed, is_short, aims: aims.collect() };
        let is_beaten = |old: &Option<Found>| old.as_ref().is_none_or(|old| cost <= old.cost + old.rounding);
        if is_safe && is_beaten(&self.safest) {
            self.safest = Some(found.clone());
        }
        if is_beaten(&self.best) {
            self.best = Some(found);
        }
    }

    /// Risk depends on who is served. The later aims matter only to a power flow or to the next window, and they come
    /// after the sharing of a shortage.
    fn aims_for(&self, task: Task, x: &[f64]) -> usize {
        let (system, service) = (task.system, &task.ties[ties::SERVICE]);
        let is_short = dot(service, x) > task.program.least(service) + rounding(service, x);
        let has_sequel = system.grid.is_some() || system.time.is_rolling();
        if self.is_small && has_sequel && !(is_short && sharing::applies(system)) {
            ties::REST
        } else {
            is_short.into()
        }
    }
}

fn shed(task: Task, x: &[f64]) -> Shed {
    let (Task { system, layout, program, .. }, mut shed) = (task, [0.0; 4]);
    let carrier = |load: LoadId| match layout.model.loads[load].metric {
        Metric::UnservedMwh => 0,
        Metric::UnservedHeatMwh => 1,
        _ => 2,
    };
    for block in layout.blocks.indices() {
        let (kind, served_in_full) = match layout.role(block) {
            Some(Role::Demand(load)) => (carrier(load), &program.upper),
            Some(Role::Arrears(load)) => (carrier(load), &program.lower),
            Some(role) if role.is_last_resort() => (3, &program.lower),
            _ => continue,
        };
        let each = program.columns.of(block).zip(&system.time.counted_hours[program.window.clone()]);
        shed[kind] += each.map(|(at, hours)| hours * (x[at] - served_in_full[at]).abs()).sum::<f64>();
    }
    shed
}

/// What generation, starts and purchases cost.
fn running_cost(task: Task, x: &[f64]) -> f64 {
    let Task { layout, program, .. } = task;
    let is_running = |role| match role {
        Role::Supply(supply) => supply != Supply::Weather,
        _ => matches!(role, Role::Status | Role::Switching | Role::Purchase),
    };
    let blocks = layout.blocks.indices().filter(|&block| layout.role(block).is_some_and(is_running));
    blocks.map(|block| program.columns.of(block)).map(|own| sum_products(&program.cost[own.clone()], &x[own])).sum()
}
