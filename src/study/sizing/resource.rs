//! The elements that `credit` is asked about, and the system with them, without them, and with load or firm plant added.

use std::collections::{BTreeMap, HashSet};

use crate::elements::{Capacity, Generator, Link, Load, Site};
use crate::error::{Error, Problem, Result};
use crate::input::Series;
use crate::input::paths::ElementPattern;
use crate::model::{Amount, Fleet, Model, Owner};
use crate::sample::{Conditions, Method};
use crate::scenario::System;

/// A resource's outages are rare if, on average, fewer of its units than this are down.
const RARELY_DOWN: f64 = 0.05;

pub struct Resource {
    /// Its elements, as results name them.
    pub paths: Vec<String>,
    /// Their total capacity. NaN if it is random.
    pub capacity_mw: f64,
    /// The buses at which load or firm plant is added, each with its share.
    pub sites: Vec<(usize, f64)>,
    /// Whether its outages, or the power that it has available, are drawn.
    is_random: bool,
    /// Its units whose outages importance sampling tilts. Empty under any other method, or if they are not rare.
    tilted: Vec<(Owner, Fleet)>,
    /// The most that a MWh of any electric load is worth, in any step.
    dearest: f64,
}

impl Resource {
    pub fn find(system: &System, of: &[String], at: Option<&str>, method: Method) -> Result<Self> {
        let (mut named, mut problems) = (HashSet::new(), Vec::new());
        let credited =
            || system.elements.iter().filter_map(|own| Some((own.path(), own.capacity(&system.model, &system.time)?)));
        for pattern in of {
            let (wanted, paths) = (ElementPattern::parse(pattern), system.elements.iter().map(|own| own.path()));
            let found: HashSet<&str> = paths.filter(|path| wanted.names(path, system.grid.as_ref())).collect();
            if credited().any(|(path, _)| found.contains(path)) {
                named.extend(found);
                continue;
            }
            let problem = match found.is_empty() {
                true => Problem::new(format!("`{pattern}` matches no element that is in service"))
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
                is_random: is_random(&system.model, &named),
                tilted: if method == Method::Importance { rarely_down(&system.model, &named) } else { Vec::new() },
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

    /// Whether it may fail in a way that no sample has drawn.
    pub fn may_fail_unseen(&self) -> bool {
        self.is_random && self.tilted.is_empty()
    }

    pub fn tilted_paths(&self) -> Vec<&str> {
        self.tilted.iter().map(|(owner, _)| owner.path.as_str()).collect()
    }

    /// Makes a system's model afresh. A sample's weight depends on every outage that is tilted, so a system that lacks
    /// the resource still draws the resource's outages, though they take nothing down.
    fn declared(&self, mut system: System) -> System {
        system.declare();
        let model = &mut system.model;
        let present: HashSet<String> = model.owners.iter().map(|owner| owner.path.clone()).collect();
        for (owner, fleet) in self.tilted.iter().filter(|(owner, _)| !present.contains(&owner.path)) {
            let owner = model.owners.push(owner.clone());
            model.fleets.push(Fleet { owner, ..fleet.clone() });
        }
        system
    }

    pub fn without(&self, system: &System) -> System {
        let (mut system, paths) = (system.clone(), self.paths.iter().map(String::as_str).collect::<HashSet<_>>());
        system.elements.retain(|element| !paths.contains(element.path()));
        self.declared(system)
    }

    /// `system` with a flat load. It is worth what the dearest load is, so that no dispatch sheds it by choice.
    pub fn with_load(&self, system: &System, mw: f64) -> System {
        let mut with = system.clone();
        for &(bus, share) in self.sites.iter().filter(|_| mw > 0.0) {
            with.elements.add(Load {
                customers: Some(0.0),
                site: Site { path: added("load", system, bus), bus, mvar_per_mw: 0.0 },
                demand_mw: vec![Series::constant(share * mw)],
                price: Series::constant(0.0),
                shortage_cost: Series::constant(self.dearest),
                case_buses: Vec::new(),
            });
        }
        self.declared(with)
    }

    /// `system` with plant that never fails.
    pub fn with_firm_plant(&self, system: &System, mw: f64) -> System {
        let mut with = system.clone();
        for &(bus, share) in self.sites.iter().filter(|_| mw > 0.0) {
            with.elements.add(Generator::firm(added("generator", system, bus), bus, share * mw));
        }
        self.declared(with)
    }
}

fn is_random(model: &Model, paths: &HashSet<&str>) -> bool {
    let varies = |amount: Amount| matches!(amount, Amount::Profile(profile) if model.profiles[profile].varies);
    model.fleets.iter().any(|fleet| fleet.varies && paths.contains(model.path(fleet.owner)))
        || model.variables.iter().any(|variable| varies(variable.upper) && paths.contains(model.path(variable.owner)))
}

/// The fleets at `paths` that fail at a steady rate, if their outages are rare. Else none.
fn rarely_down(model: &Model, paths: &HashSet<&str>) -> Vec<(Owner, Fleet)> {
    let units_down = |fleet: &Fleet| Some(fleet.failures.as_ref()?.steady()?.share_down() * fleet.units.len() as f64);
    let own = model.fleets.iter().filter(|fleet| paths.contains(model.path(fleet.owner)));
    let failing: Vec<&Fleet> = own.filter(|fleet| units_down(fleet).is_some_and(|units| units > 0.0)).collect();
    let is_rare = failing.iter().copied().filter_map(units_down).sum::<f64>() < RARELY_DOWN;
    failing.into_iter().filter(|_| is_rare).map(|fleet| (model.owners[fleet.owner].clone(), fleet.clone())).collect()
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
