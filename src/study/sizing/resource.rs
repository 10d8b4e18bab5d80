//! The elements that `credit` is asked about, and the system with them, without them, and with load or firm plant added.

use std::collections::{BTreeMap, HashSet};

use crate::elements::{Capacity, Generator, Link, Load, Site};
use crate::error::{Error, Problem, Result};
use crate::input::Series;
use crate::sample::Conditions;
use crate::scenario::{System, elements_at};

pub struct Resource {
    /// Its elements, as results name them.
    pub paths: Vec<String>,
    /// Their total capacity. NaN if it is random.
    pub capacity_mw: f64,
    /// The buses at which load or firm plant is added, each with its share.
    pub sites: Vec<(usize, f64)>,
    /// The most that a MWh of any electric load is worth, in any step.
    dearest: f64,
}

impl Resource {
    pub fn find(system: &System, of: &[String], at: Option<&str>) -> Result<Self> {
        let (mut named, mut problems) = (HashSet::new(), Vec::new());
        let credited = || system.elements.iter().filter_map(|own| Some((own.path(), own.capacity(&system.model)?)));
        for pattern in of {
            let found = elements_at(system, pattern);
            if credited().any(|(path, _)| found.contains(path)) {
                named.extend(found);
                continue;
            }
            let problem = match found.is_empty() {
                true => Problem::new(format!("`{pattern}` matches no element"))
                    .with_choices(pattern, credited().map(|own| own.0)),
                false => Problem::new(format!("`{pattern}` has no capacity to credit"))
                    .with_help("name a generator, wind, solar, storage, demand response, link or market"),
            };
            problems.push(problem.in_file("--of"));
        }
        problems.extend(of.is_empty().then(|| Problem::new("a credit needs a resource").in_file("--of")));
        let members: Vec<(&str, Capacity)> = credited().filter(|(path, _)| named.contains(path)).collect();
        let sites = match at {
            Some(name) => bus_named(system, name).map(|bus| vec![(bus, 1.0)]),
            None => own_buses(system, &members),
        };
        match sites {
            Ok(sites) if problems.is_empty() => Ok(Self {
                paths: members.iter().map(|(path, _)| (*path).to_owned()).collect(),
                capacity_mw: members.iter().map(|(_, capacity)| capacity.mw).sum(),
                sites,
                dearest: dearest(system),
            }),
            sites => Err(Error::Input(problems.into_iter().chain(sites.err()).collect())),
        }
    }

    /// A warning for each two-way link, as its credit differs by end. It is for a credit with no `--at`.
    pub fn two_way_links<'a>(&'a self, system: &'a System) -> impl Iterator<Item = String> + 'a {
        let links = system.elements.all::<Link>().filter(|link| self.paths.contains(&link.path));
        links.filter(|link| link.reverse_capacity_mw.is_some()).map(|link| {
            let [from, to] = [link.from, link.to].map(|bus| &system.buses[bus].name);
            format!("`{}` is two-way, and is credited at bus {to}: for its other end, add --at {from}", link.path)
        })
    }

    pub fn without(&self, system: &System) -> System {
        let (mut system, paths) = (system.clone(), self.paths.iter().map(String::as_str).collect::<HashSet<_>>());
        system.elements.retain(|element| !paths.contains(element.path()));
        system.declare();
        system
    }

    /// `system` with a flat load. It is worth what the dearest load is, so that no dispatch sheds it by choice.
    pub fn with_load(&self, system: &System, mw: f64) -> System {
        let mut with = system.clone();
        for &(bus, share) in self.sites.iter().filter(|_| mw > 0.0) {
            with.elements.add(Load {
                site: Site { path: added("load", system, bus), bus, mvar_per_mw: 0.0 },
                demand_mw: vec![Series::constant(share * mw)],
                price: Series::constant(0.0),
                shortage_cost: Series::constant(self.dearest),
                case_buses: Vec::new(),
            });
        }
        with.declare();
        with
    }

    /// `system` with plant that never fails.
    pub fn with_firm_plant(&self, system: &System, mw: f64) -> System {
        let mut with = system.clone();
        for &(bus, share) in self.sites.iter().filter(|_| mw > 0.0) {
            with.elements.add(Generator::firm(added("generator", system, bus), bus, share * mw));
        }
        with.declare();
        with
    }
}

fn dearest(system: &System) -> f64 {
    let (typical, mut most) = (Conditions::typical(system), 0.0_f64);
    for load in system.model.loads.iter().filter(|load| load.is_electric()) {
        let worth = |step| typical.at(load.price, step) + typical.at(load.shortage_cost, step);
        most = (0..system.steps()).map(worth).fold(most, f64::max);
    }
    most
}

/// The path of what a trial adds at a bus.
fn added(table: &str, system: &System, bus: usize) -> String {
    format!("{table}.credit#{}", system.buses[bus].name)
}

fn bus_named(system: &System, name: &str) -> Result<usize, Problem> {
    let name = name.strip_prefix("bus.").filter(|_| system.buses.iter().all(|bus| bus.name != name)).unwrap_or(name);
    let problem = match system.buses.iter().position(|bus| bus.name == name) {
        Some(bus) if system.buses[bus].is_electric() => return Ok(bus),
        Some(bus) => {
            Problem::new(format!("bus {name} carries {}, and a credit is in electricity", system.buses[bus].carrier))
        }
        None => Problem::new(format!("no bus is named \"{name}\""))
            .with_choices(name, system.buses.iter().map(|bus| &bus.name)),
    };
    Err(problem.in_file("--at"))
}

/// The buses that the resource is on, each with its share of the capacity.
fn own_buses(system: &System, members: &[(&str, Capacity)]) -> Result<Vec<(usize, f64)>, Problem> {
    let needs_a_bus =
        |message: String| Problem::new(message).in_file("--of").with_help("name an electric bus with --at");
    let mut by_bus: BTreeMap<usize, f64> = BTreeMap::new();
    for &(path, Capacity { bus, mw }) in members {
        if !system.buses[bus].is_electric() {
            return Err(needs_a_bus(format!("`{path}` is on a bus that carries {}", system.buses[bus].carrier)));
        }
        *by_bus.entry(bus).or_default() += mw;
    }
    let (total_mw, count) = (by_bus.values().sum::<f64>(), by_bus.len());
    if count > 1 && total_mw.is_nan() {
        return Err(needs_a_bus("the resource is on several buses, and its capacity is drawn".into()));
    }
    Ok(by_bus
        .into_iter()
        .map(|(bus, mw)| (bus, if total_mw > 0.0 { mw / total_mw } else { 1.0 / count as f64 }))
        .collect())
}
