//! `grid.customers`: how many customers each bus of the case supplies, for SAIFI and SAIDI.

use std::any::Any;
use std::collections::HashMap;
use std::sync::Arc;

use super::kind::{Element, Kind, Origin, Reading};
use super::load::Load;
use crate::input::{Fields, Grid};
use crate::model::{self, Declaration, OnGrid};

pub const KIND: Kind = Kind { noun: None, origin: Origin::Grid(read) };

#[derive(Debug)]
pub struct BusCustomers {
    /// For each of the case's buses.
    counts: Vec<f64>,
    /// Whether SAIFI and SAIDI are wanted: the scenario gives customers, or a feeder's branches fail.
    are_reported: bool,
}

fn read(reading: &mut Reading, fields: &Fields, grid: &Grid) -> Vec<Arc<dyn Element>> {
    let (case, given) = (&grid.case, fields.named("customers"));
    let places: HashMap<String, usize> = case.buses.iter().map(|bus| bus.number.to_string()).zip(0..).collect();
    let (mut stated, mut default) = (vec![None; case.buses.len()], None);
    for (name, entry) in &given {
        match places.get(*name) {
            Some(&bus) => stated[bus] = entry.node.number(),
            None if *name == "default" => default = entry.node.number(),
            None => {
                let problem = entry.problem("", format!("the case has no bus {name}")).with_key(&entry.path);
                reading.reader.refuse(problem.with_choices(name, case.buses.iter().map(|bus| bus.number.to_string())));
            }
        }
    }
    let has_load = |bus: usize| case.buses[bus].load_mw > 0.0;
    let unlisted: Vec<usize> = (0..stated.len()).filter(|&bus| has_load(bus) && stated[bus].is_none()).collect();
    let own_loads = || reading.earlier.iter().filter_map(|element| (&**element as &dyn Any).downcast_ref::<Load>());
    let is_any_given = !given.is_empty() || own_loads().any(|load| load.customers.is_some());
    if is_any_given && default.is_none() && !unlisted.is_empty() {
        reading.reader.warn(format!(
            "`grid.customers` leaves out {}, so SAIFI and SAIDI count one customer for each: list them, or give a \
             `default`",
            case.name_buses(&unlisted)
        ));
    }
    if let Some(load) = own_loads().find(|load| load.customers.is_none() && load.case_buses.is_empty())
        && !given.is_empty()
    {
        let path = &load.site.path;
        reading.reader.warn(format!("`{path}` has no `customers`, so SAIFI and SAIDI count one for it"));
    }
    let count = |bus: usize| stated[bus].unwrap_or(if has_load(bus) { default.unwrap_or(1.0) } else { 0.0 });
    let counts: Vec<f64> = (0..stated.len()).map(count).collect();
    let has_none = |load: &Load| load.customers == Some(0.0) || !load.case_buses.is_empty();
    if !given.is_empty() && counts.iter().all(|&count| count == 0.0) && own_loads().all(has_none) {
        reading
            .reader
            .refuse(fields.problem("customers", "there are no customers at all to take SAIFI and SAIDI over"));
    }
    vec![Arc::new(BusCustomers {
        counts,
        are_reported: is_any_given || (grid.has_failing_branches && case.is_radial()),
    })]
}

impl Element for BusCustomers {
    fn path(&self) -> &str {
        "grid.customers"
    }

    fn declare(&self, model: &mut Declaration) {
        let mut load_of_bus = vec![None; self.counts.len()];
        for (id, load) in model.model.loads.iter_enumerated() {
            if let OnGrid::ChangesLoads(group) = model.model.variables[load.served].on_grid {
                model.model.load_groups[group].iter().for_each(|&bus| load_of_bus[bus] = Some(id));
            }
        }
        let has_load = |bus: usize| model.grid.is_some_and(|grid| grid.case.buses[bus].load_mw > 0.0);
        let at_bus = |(bus, &count)| model::Customers { bus, load: load_of_bus[bus].filter(|_| has_load(bus)), count };
        let customers: Vec<_> = self.counts.iter().enumerate().map(at_bus).collect();
        customers.into_iter().for_each(|customers| model.customers(customers, self.are_reported));
    }
}
