//! The generators that a grid's case brings.

use std::sync::Arc;

use super::generator::{Generator, Reactive};
use super::kind::{Element, Kind, Origin, Reading};
use super::site::Site;
use crate::formats::matpower::BusKind;
use crate::input::{Fields, Grid};
use crate::model::Supply;

pub const KIND: Kind = Kind { noun: Some("generator"), origin: Origin::Grid(read) };

/// Stands in for a `Pmax` of `Inf`.
const UNLIMITED_MW: f64 = 1e7;

fn read(reading: &mut Reading, fields: &Fields, grid: &Grid) -> Vec<Arc<dyn Element>> {
    let mut all: Vec<Arc<dyn Element>> = Vec::new();
    for unit in grid.case.generators.iter().filter(|_| fields.flag("generators")) {
        let (min_mw, max_mw) = (unit.min_mw.max(-UNLIMITED_MW), unit.max_mw.min(UNLIMITED_MW));
        if min_mw > max_mw {
            reading.reader.refuse(fields.problem(
                "case",
                format!("generator {} of the case has `Pmin` {min_mw} above `Pmax` {max_mw}", unit.row),
            ));
            continue;
        }
        let mvar_per_mw = unit.load_mvar_per_mw.unwrap_or(0.0);
        // A dispatchable load keeps its power factor, and a slack's reactive power is a result.
        let is_machine = unit.load_mvar_per_mw.is_none() && grid.case.buses[unit.bus].kind != BusKind::Slack;
        let site = Site { path: format!("generator.grid#{}", unit.row), bus: unit.bus, mvar_per_mw };
        let generator = Generator {
            min_mw,
            capacity_mw: max_mw,
            cost_curve: Some(unit.cost.clone()),
            startup_cost: unit.startup_cost.max(0.0),
            shutdown_cost: unit.shutdown_cost.max(0.0),
            initially_on: true,
            must_run: fields.flag("must_run"),
            reactive: is_machine
                .then_some(Reactive { range_mvar: (unit.min_mvar, unit.max_mvar), fixed_mvar: unit.output_mvar }),
            ..Generator::blank(site, Supply::CasePlant)
        };
        if !generator.is_convex() {
            reading.reader.warn(format!(
                "the cost of the case's generator {} is not convex: \
                 it is dispatched on its convex hull, and charged as given",
                unit.row
            ));
        }
        all.push(Arc::new(generator));
    }
    all
}
