//! Batteries and other stores: Bayatloo et al., eqs. 8 and 13-17.

use std::sync::Arc;

use super::kind::{Element, Kind, KindTable, Origin, Reading};
use super::site::{ON_BUS, PLANT, Site};
use crate::input::keys::Absent::{Nothing, Refused, Word};
use crate::input::keys::Kind::{Choice, Table};
use crate::input::keys::{AMOUNT, EFFICIENCY, Key, ONE, PRICES, ZERO, key};
use crate::input::{Fields, Series};
use crate::model::{Coefficient, Declaration, Flow, Metric, Quantity, Role, Row, Source, State, Variable};

pub const KIND: Kind = Kind {
    noun: Some("store"),
    origin: Origin::Table(KindTable {
        name: "storage",
        doc: "Batteries and other stores.",
        keys: Table(&[ON_BUS, KEYS, PLANT]),
        is_buildable: true,
        read,
    }),
};

const KEYS: &[Key] = &[
    key("energy_mwh", AMOUNT, Refused, "The most it holds."),
    key("charge_mw", AMOUNT, Nothing, "By default, unlimited."),
    key("discharge_mw", AMOUNT, Nothing, "By default, unlimited."),
    key("charge_efficiency", EFFICIENCY, ONE, "The share of the charge that is stored."),
    key("discharge_efficiency", EFFICIENCY, ONE, "The share of what is withdrawn that reaches the bus."),
    key("initial_mwh", AMOUNT, ZERO, "The level at the start of each period."),
    key("final", Choice(&["free", "initial"]), Word("free"), "Whether it must end each period at its initial level."),
    key("holding_cost", PRICES, ZERO, "Per MWh held, per hour."),
    key(
        "accounting",
        Choice(&["energy", "per-period"]),
        Word("energy"),
        "`per-period` leaves the step's hours out of the level's equation.",
    ),
];

const CHARGE: Quantity = Quantity::new("charge_mw", "charging");
const DISCHARGE: Quantity = Quantity::new("discharge_mw", "discharging");
const LEVEL: Quantity = Quantity::new("level_mwh", "stored").telling_zero();

#[derive(Clone, Debug)]
struct Storage {
    site: Site,
    energy_mwh: f64,
    charge_mw: f64,
    discharge_mw: f64,
    charge_efficiency: f64,
    discharge_efficiency: f64,
    initial_mwh: f64,
    ends_at_initial: bool,
    holding_cost: Series,
    per_period: bool,
}

fn read(reading: &mut Reading, fields: &Fields) -> Arc<dyn Element> {
    reading.reader.check_order(fields, "initial_mwh", "energy_mwh", false);
    Arc::new(Storage {
        site: reading.site(fields, "bus"),
        energy_mwh: fields.number("energy_mwh"),
        charge_mw: fields.optional("charge_mw").unwrap_or(f64::INFINITY),
        discharge_mw: fields.optional("discharge_mw").unwrap_or(f64::INFINITY),
        charge_efficiency: fields.number("charge_efficiency"),
        discharge_efficiency: fields.number("discharge_efficiency"),
        initial_mwh: fields.number("initial_mwh"),
        ends_at_initial: fields.text("final") == Some("initial"),
        holding_cost: reading.reader.series(fields, "holding_cost"),
        per_period: fields.text("accounting") == Some("per-period"),
    })
}

impl Storage {
    /// The longest to empty first, and then by its other figures.
    fn precedence(&self) -> Vec<f64> {
        vec![
            -self.energy_mwh / self.discharge_mw,
            -self.energy_mwh,
            -self.charge_mw,
            -self.charge_efficiency,
            -self.discharge_efficiency,
            self.initial_mwh,
            f64::from(self.ends_at_initial),
        ]
    }
}

impl Element for Storage {
    fn path(&self) -> &str {
        &self.site.path
    }

    fn declare(&self, model: &mut Declaration) {
        let Self { energy_mwh, charge_mw, discharge_mw, charge_efficiency, discharge_efficiency, per_period, .. } =
            *self;
        model.begin("storage", self.path());
        let (hours, span) = (model.hours(), move |hours: f64| if per_period { 1.0 } else { hours });
        // In one step it can take in or give out no more than it holds.
        let most_in =
            model.compute([hours], move |[hours]| charge_mw.min(energy_mwh / span(hours) / charge_efficiency));
        let most_out =
            model.compute([hours], move |[hours]| discharge_mw.min(energy_mwh / span(hours) * discharge_efficiency));
        let level = Variable::new("Level", Role::Level, energy_mwh)
            .starts_at(self.initial_mwh)
            .counts(Metric::HoldingCost, model.rate(&self.holding_cost));
        let level = model.add(Variable { ends_at: self.ends_at_initial.then_some(self.initial_mwh.into()), ..level });
        let charge = model.add(self.site.takes(Variable::new("Charge", Role::Throughput, most_in)));
        let discharge = model.add(self.site.gives(Variable::new("Discharge", Role::Throughput, most_out)));
        let (stored, withdrawn) = (Flow::In(charge_efficiency), Flow::Out(discharge_efficiency));
        let flows = vec![(charge, stored), (discharge, withdrawn)];
        model.state(State { level, flows, retention_per_h: 1.0, per_period, precedence: self.precedence() });
        // Without the binary, a lossy battery would burn surplus wind by charging and discharging at once, to dodge
        // the spill cost.
        let needs_binary =
            charge_efficiency < 1.0 || discharge_efficiency < 1.0 || self.site.could_fake_reactive_power(model);
        model.one_way(charge, discharge, needs_binary);
        if needs_binary {
            let moved = |flow: Flow| Coefficient::of_hours(move |hours| flow.gain(span(hours)).abs());
            let row = |name| Row::new(name, "stores energy between steps").tightening();
            model.row(row("room_to_charge").before(1.0, level).now(moved(stored), charge).at_most(energy_mwh));
            model.row(row("energy_to_give").now(moved(withdrawn), discharge).before(-1.0, level).at_most(0.0));
        }
        model.output(CHARGE, Source::Used(charge), model.layer("into storage", self.site.bus, -1.0));
        model.output(DISCHARGE, Source::Used(discharge), model.layer("from storage", self.site.bus, 1.0));
        model.output(LEVEL, Source::Used(level), None);
    }

    fn placed_at(&self, path: &str, bus: usize) -> Option<Arc<dyn Element>> {
        Some(Arc::new(Self { site: self.site.moved(path, bus), ..self.clone() }))
    }

    /// A store without a limit on power counts as able to empty itself in an hour.
    fn installed_mw(&self) -> f64 {
        if self.discharge_mw.is_finite() { self.discharge_mw } else { self.energy_mwh }
    }
}
