//! Plant that runs on demand, with its commitment and its ramps.

use std::ops::Range;
use std::sync::Arc;

use super::kind::{Element, Kind, KindTable, Origin, Reading};
use super::renewable::OUTPUT;
use super::site::{ON_BUS, OUTAGES, PLANT, Site};
use crate::formats::matpower::Cost;
use crate::input::keys::Absent::{Nothing, Refused};
use crate::input::keys::Kind::{Flag, Table, Whole};
use crate::input::keys::{AMOUNT, Key, NO, ONE, PRICES, ZERO, key};
use crate::input::{Fields, Series};
use crate::model::{
    Amount, Coefficient, Commitment, CostCurve, Declaration, Failures, FixedCharge, FleetId, Machine, Metric, Quantity,
    Role, Row, Rule, Running, Source, Steps, Supply, Variable, VariableId,
};

pub const KIND: Kind = Kind {
    noun: Some("generator"),
    origin: Origin::Table(KindTable {
        name: "generator",
        doc: "Plant that runs on demand.",
        keys: Table(&[ON_BUS, KEYS, OUTAGES, PLANT]),
        is_buildable: true,
        read,
    }),
};

const KEYS: &[Key] = &[
    key("capacity_mw", AMOUNT, Refused, "Of each unit."),
    key("cost", PRICES, ZERO, "Per MWh."),
    key("min_mw", AMOUNT, ZERO, "The least output of a unit that is on."),
    key("startup_cost", AMOUNT, ZERO, "Per start."),
    key("initially_on", Flag, NO, "Whether it is on before each period's first step."),
    key("must_run", Flag, NO, "Whether it is on whenever it has not failed."),
    key("count", Whole(0, u16::MAX as u64), ONE, "Identical units, each with its own commitment and outages."),
    key("min_up_h", AMOUNT, ZERO, "Once started, a unit stays on this long."),
    key("min_down_h", AMOUNT, ZERO, "Once stopped, a unit stays off this long."),
    key("ramp_mw_per_h", AMOUNT, Nothing, "How fast a unit's output may change."),
];

const ON: Quantity = Quantity::new("on", "");

/// The reactive limit of a scenario's own generator, which has no key for one: a rated power factor of 0.8.
const MVAR_PER_RATED_MW: f64 = 0.75;

/// `count` identical units.
#[derive(Clone, Debug)]
pub struct Generator {
    pub site: Site,
    pub count: usize,
    /// Both of each unit.
    pub min_mw: f64,
    pub capacity_mw: f64,
    /// Per MWh.
    pub cost: Series,
    /// The cost of an hour at each output.
    pub cost_curve: Option<Cost>,
    pub startup_cost: f64,
    pub shutdown_cost: f64,
    pub initially_on: bool,
    /// Whether the dispatch decides when it is on. If not, it is on unless it has failed.
    pub committed: bool,
    pub min_up_h: f64,
    pub min_down_h: f64,
    pub ramp_mw_per_h: Option<f64>,
    pub failures: Option<Failures>,
    pub reactive: Option<Reactive>,
    pub class: Supply,
}

/// The reactive power of a unit that is on, beside that of its power factor.
#[derive(Clone, Copy, Debug)]
pub struct Reactive {
    /// The least and the most that it gives to hold the voltage of a PV bus.
    pub range_mvar: (f64, f64),
    /// What it gives on any other bus.
    pub fixed_mvar: f64,
}

impl Reactive {
    /// A scenario's own unit holds the voltage, unless it is given a power factor to keep.
    pub fn of_own_unit(site: &Site, capacity_mw: f64) -> Option<Self> {
        let most_mvar = MVAR_PER_RATED_MW * capacity_mw;
        (site.mvar_per_mw == 0.0 && capacity_mw > 0.0)
            .then_some(Self { range_mvar: (-most_mvar, most_mvar), fixed_mvar: 0.0 })
    }
}

fn read(reading: &mut Reading, fields: &Fields) -> Arc<dyn Element> {
    reading.reader.check_order(fields, "min_mw", "capacity_mw", false);
    let (min_mw, startup_cost, initially_on) =
        (fields.number("min_mw"), fields.number("startup_cost"), fields.flag("initially_on"));
    let (failures, site, capacity_mw) =
        (reading.failures(fields), reading.site(fields, "bus"), fields.number("capacity_mw"));
    // A unit that can idle for free, and need never start, gains nothing by switching off.
    let committed =
        !fields.flag("must_run") && (min_mw > 0.0 || (startup_cost > 0.0 && (!initially_on || failures.is_some())));
    Arc::new(Generator {
        reactive: Reactive::of_own_unit(&site, capacity_mw),
        site,
        count: fields.whole("count").unwrap_or(1) as usize,
        min_mw,
        capacity_mw,
        cost: reading.reader.series(fields, "cost"),
        cost_curve: None,
        startup_cost,
        shutdown_cost: 0.0,
        initially_on,
        committed,
        min_up_h: fields.number("min_up_h"),
        min_down_h: fields.number("min_down_h"),
        ramp_mw_per_h: fields.optional("ramp_mw_per_h"),
        failures,
        class: Supply::Plant,
    })
}

/// The variables of a unit with commitment.
#[derive(Clone, Copy)]
struct Status {
    on: VariableId,
    start: VariableId,
    stop: VariableId,
}

impl Generator {
    /// `units` are dispatched as one.
    fn declare_units(&self, model: &mut Declaration, units: Range<usize>) {
        model.begin("generator", self.path());
        let fleet = model.fleet(units, self.failures.as_ref());
        let output = Variable::new("Segment", Role::Supply(self.class), f64::INFINITY)
            .for_each_unit_up(fleet)
            .counts(Metric::GenerationCost, model.rate(&self.cost));
        let initial = self.ramp_mw_per_h.map(|_| self.initial_output_mw());
        let output = model.add(Variable { initial, ..self.site.gives(output) });
        let status = self.committed.then(|| self.commitment(model, fleet, output));
        let (running, on) = match status {
            Some(status) => (Running::Decided(status.on), Source::Used(status.on)),
            None => (Running::Given(fleet), Source::UnitsUp(fleet)),
        };
        model.curve(output, CostCurve::new(running, self.min_mw, self.capacity_mw, self.cost_curve.clone()));
        if status.is_none() {
            self.forced_switching(model, fleet);
        }
        if let Some(rate) = self.ramp_mw_per_h {
            self.ramps(model, rate, fleet, output, status);
        }
        let bus = self.site.bus;
        model.model.machines.extend(self.reactive.map(|Reactive { range_mvar, fixed_mvar }| Machine {
            bus,
            running,
            range_mvar,
            fixed_mvar,
        }));
        model.output(OUTPUT, Source::Used(output), model.layer("generators", bus, 1.0));
        model.output(ON, on, None);
    }

    /// The least and the most that a unit gave before a period began.
    fn initial_output_mw(&self) -> (f64, f64) {
        // A running unit's output is not known, so its first step has no ramp limit.
        if self.committed && !self.initially_on { (0.0, 0.0) } else { (self.min_mw.min(0.0), self.capacity_mw) }
    }

    /// Rajan and Takriti's minimum up and down times. A failure ends the obligation to stay on.
    fn commitment(&self, model: &mut Declaration, fleet: FleetId, output: VariableId) -> Status {
        let Self { min_up_h, min_down_h, .. } = *self;
        let commitment = Some(Commitment { min_up_h, min_down_h, initial_h: f64::INFINITY });
        let on = Variable::new("On", Role::Status, 1.0).for_each_unit_up(fleet).starts_at(self.initially_on.into());
        let on = model.add(Variable { commitment, ..on });
        let [start, stop] = [("Start", self.startup_cost), ("Stop", self.shutdown_cost)]
            .map(|(name, cost)| model.add(Variable::new(name, Role::Switching, 1.0).counts(Metric::StartupCost, cost)));
        let row = |name| Row::new(name, "has commitment");
        model.rule(Rule::Switched(output));
        model.row(row("switching").now(1.0, on).before(-1.0, on).now(-1.0, start).now(1.0, stop).equals(0.0));
        let since_failure = (min_up_h > 0.0 && model.model.fleets[fleet].can_be_down).then_some(fleet);
        let [up, down] = [(min_up_h, since_failure), (min_down_h, None)]
            .map(|(hours, since_failure)| Steps::Recent { hours, since_failure });
        model.row(row("min_up").over(up, 1.0, start).now(-1.0, on).at_most(0.0));
        model.row(row("min_down").over(down, 1.0, stop).now(1.0, on).at_most(1.0));
        Status { on, start, stop }
    }

    /// A unit without commitment still pays to start when it is repaired, and to stop when it fails.
    fn forced_switching(&self, model: &mut Declaration, fleet: FleetId) {
        let initial = if self.initially_on { model.model.fleets[fleet].units.len() as f64 } else { 0.0 };
        for (cost, direction) in [(self.startup_cost, 1.0), (self.shutdown_cost, -1.0)] {
            if cost == 0.0 {
                continue;
            }
            let (up, periods) = (model.units_up(fleet), model.time.periods.clone());
            let switches = model.compute_across_steps(&[up], move |sources, switches| {
                for period in &periods {
                    let mut before = initial;
                    for step in period.clone() {
                        let up = sources[0][step];
                        switches[step] = (direction * (up - std::mem::replace(&mut before, up))).max(0.0);
                    }
                }
            });
            let charge = FixedCharge { owner: model.owner, metric: Metric::StartupCost, cost, times: switches };
            model.model.fixed_charges.push(charge);
        }
    }

    /// A unit that starts may jump to its minimum, one that stops may drop from it, and one that fails drops at once.
    fn ramps(&self, model: &mut Declaration, rate: f64, fleet: FleetId, output: VariableId, status: Option<Status>) {
        let (min_mw, committed, periods) = (self.min_mw, self.committed, model.time.periods.clone());
        let sources = [model.hours(), model.units_up(fleet)];
        let most_rise: Amount = model
            .compute_across_steps(&sources, move |sources, most_mw| {
                let &[hours, up] = sources else { return };
                for (period, step) in periods.iter().flat_map(|period| period.clone().map(move |step| (period, step))) {
                    let is_repaired = !committed && step > period.start && up[step - 1] == 0.0;
                    most_mw[step] = (rate * hours[step]).max(if is_repaired { min_mw } else { 0.0 });
                }
            })
            .into();
        let most_fall = model.compute(sources, move |[hours, up]| if up > 0.0 { rate * hours } else { f64::INFINITY });
        let row = |name, direction: f64, switch: Option<VariableId>| {
            let row = Row::new(name, "has a ramp limit").now(direction, output).before(-direction, output);
            let jump = Coefficient::of_hours(move |hours| -(min_mw - rate * hours).max(0.0));
            switch.into_iter().fold(row, |row, switch| row.now(jump.clone(), switch))
        };
        model.row(row("ramp_up", 1.0, status.map(|status| status.start)).at_most(most_rise));
        model.row(row("ramp_down", -1.0, status.map(|status| status.stop)).at_most(most_fall));
    }
}

impl Element for Generator {
    fn path(&self) -> &str {
        &self.site.path
    }

    fn declare(&self, model: &mut Declaration) {
        if self.committed || self.ramp_mw_per_h.is_some() {
            (0..self.count).for_each(|unit| self.declare_units(model, unit..unit + 1));
        } else {
            self.declare_units(model, 0..self.count);
        }
    }

    fn units(&self) -> usize {
        self.count
    }

    fn placed_at(&self, path: &str, bus: usize) -> Option<Arc<dyn Element>> {
        Some(Arc::new(Self { site: self.site.moved(path, bus), ..self.clone() }))
    }

    fn installed_mw(&self) -> f64 {
        self.capacity_mw * self.count as f64
    }
}
