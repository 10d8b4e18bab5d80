//! Demand, which earns its price where it is served and pays its shortage cost where it is not.

use std::sync::Arc;

use super::kind::{Element, Kind, KindTable, Origin, Reading};
use super::site::{ON_BUS, POWER_FACTOR, Site};
use crate::input::keys::Absent::{self, Nothing, Refused};
use crate::input::keys::Kind::Table;
use crate::input::keys::{AMOUNT, AMOUNTS, Key, ONE, PRICES, ZERO, key};
use crate::input::{Fields, Series};
use crate::model::{self, Customers, Declaration, Metric, OnGrid, Quantity, Role, Source, Variable};

pub const KIND: Kind = Kind {
    noun: Some("load"),
    origin: Origin::Table(KindTable {
        name: "load",
        doc: "Demand.",
        keys: Table(&[ON_BUS, KEYS]),
        is_buildable: false,
        read,
    }),
};

pub const SERVICE: [Key; 2] = [
    key("price", PRICES, ZERO, "Earned per MWh served.").set_aside_by_adequacy(),
    key("shortage_cost", AMOUNTS, Absent::Number(10_000.0), "Per MWh unserved.").set_aside_by_adequacy(),
];

const KEYS: &[Key] = &[
    key("demand_mw", AMOUNTS, Refused, "The demand."),
    key("factor", AMOUNTS, ONE, "Multiplies the demand."),
    SERVICE[0],
    SERVICE[1],
    key("customers", AMOUNT, Nothing, "How many it supplies, for SAIFI and SAIDI; by default 1."),
    key("power_factor", POWER_FACTOR, ONE, "On a grid bus: positive draws reactive power, negative supplies it.")
        .set_aside_by_adequacy(),
];

pub const UNSERVED: Quantity = Quantity::new("unserved_mw", "");

#[derive(Clone, Debug)]
pub struct Load {
    pub site: Site,
    /// The demand is the sum of these. There are several only for a case's loads whose areas are scaled apart.
    pub demand_mw: Vec<Series>,
    pub price: Series,
    pub shortage_cost: Series,
    /// As its table gives them. Those of the case's loads are in `grid.customers`.
    pub customers: Option<f64>,
    /// The buses whose loads in the grid's case it stands for. Empty for a table's own.
    pub case_buses: Vec<usize>,
}

fn read(reading: &mut Reading, fields: &Fields) -> Arc<dyn Element> {
    let (site, reader) = (reading.site(fields, "bus"), &mut *reading.reader);
    reader.warn_if_a_load_looks_electric(site.bus);
    if fields.has("customers") && reader.buses.get(site.bus).is_some_and(|bus| !bus.is_electric()) {
        let message = format!("`{}.customers` is for SAIFI and SAIDI, which count only electric loads", fields.path);
        reader.refuse(fields.problem("customers", message));
    }
    Arc::new(Load {
        site,
        customers: fields.optional("customers"),
        demand_mw: vec![reader.scaled_amounts(fields, "demand_mw", "factor")],
        price: reader.series(fields, "price"),
        shortage_cost: reader.amounts(fields, "shortage_cost"),
        case_buses: Vec::new(),
    })
}

impl Element for Load {
    fn path(&self) -> &str {
        &self.site.path
    }

    fn declare(&self, model: &mut Declaration) {
        model.begin("load", self.path());
        let (bus, demand_mw) = (self.site.bus, model.total(&self.demand_mw));
        let (price, shortage_cost) = (model.rate(&self.price), model.rate(&self.shortage_cost));
        let on_grid = match &self.case_buses[..] {
            [] => OnGrid::Injects,
            buses => OnGrid::ChangesLoads(model.model.load_groups.push(buses.to_vec())),
        };
        let metric = Metric::unserved_on(&model.buses[bus]);
        let served = model.add(
            Variable::new("Served", Role::Demand(model.model.loads.next_idx()), demand_mw)
                .injects(bus, -1.0, -self.site.mvar_per_mw)
                .on_grid(on_grid)
                .counts(Metric::Income, price)
                .counts_unused(Metric::ShortageCost, shortage_cost)
                .counts_unused(metric, 1.0),
        );
        let load = model.model.loads.push(model::Load {
            owner: model.owner,
            bus,
            metric,
            demand_mw,
            demand_terms: self.demand_mw.clone(),
            price,
            shortage_cost,
            served,
            unserved: vec![served],
        });
        if self.case_buses.is_empty() && model.buses[bus].is_electric() {
            let customers = Customers { bus, load: Some(load), count: self.customers.unwrap_or(1.0) };
            model.customers(customers, self.customers.is_some_and(|count| count > 0.0));
        }
        model.input(Quantity::DEMAND, demand_mw, model.layer("demand", bus, 1.0));
        model.output(UNSERVED, Source::Unused(served), model.layer("unserved", bus, 1.0));
    }
}
