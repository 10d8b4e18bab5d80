//! What `operation.prices` adds to the model: a probe at each node, and each bus's price in the detail.

use std::collections::HashMap;

use crate::model::{Declaration, Metric, OnGrid, Quantity, Role, Source, Variable};

const PRICE: Quantity = Quantity::new("price", "price per MWh").telling_zero();

pub fn declare(model: &mut Declaration) {
    model.reports(Metric::AveragePrice);
    if model.is_for_adequacy() {
        return;
    }
    // A feeder's limits, or an outage, can part the buses of a node.
    let is_by_bus = model.grid.is_some_and(|grid| grid.has_load_by_bus());
    let mut probes = HashMap::new();
    for bus in 0..model.buses.len() {
        model.begin("price", &format!("bus.{}", model.buses[bus].name));
        let place = if is_by_bus { bus } else { model.model.nodes[bus] };
        let probe = Variable::new("Probe", Role::PriceProbe, 0.0).injects(place, -1.0, 0.0).on_grid(OnGrid::Nothing);
        let probe = *probes.entry(place).or_insert_with(|| model.add(probe));
        model.model.price_probes.push(probe);
        model.output(PRICE, Source::Price(bus), None);
    }
}
