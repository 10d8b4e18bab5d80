//! A checked `[plan]`: what may be built where, and what it costs.

use super::replacement::Policy;
use super::system::System;
use crate::elements::Unplaced;
use crate::error::Origin;
use crate::input::paths::ElementPattern;
use crate::input::{Bus, Fields, Node, Series, Value};

/// For each site: 0 for nothing, or one more than the index of its option.
pub type Design = Vec<u16>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SearchMethod {
    Auto,
    Exhaustive,
    Genetic,
}

#[derive(Clone, Debug)]
pub struct Goal {
    pub name: String,
    pub maximize: bool,
    pub origin: Origin,
}

/// Pazouki et al., eq. 12: cost × ((rated − V) / (rated − limit))^exponent, with the limit on V's side.
#[derive(Clone, Copy, Debug)]
pub struct VoltagePenalty {
    pub cost: f64,
    pub rated_pu: f64,
    pub min_pu: f64,
    pub max_pu: f64,
    pub exponent: f64,
}

#[derive(Clone, Debug)]
pub struct PlanOption {
    pub name: String,
    pub capital_cost: f64,
    /// Per year, with that of its replacement policy.
    pub maintenance_cost: f64,
    pub carbon_t_per_mwh: f64,
    pub installed_mw: f64,
    pub policy: Option<Policy>,
    pub(super) table: &'static str,
    pub(super) element: Unplaced,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub goals: Vec<Goal>,
    /// Buses.
    pub sites: Vec<usize>,
    /// By rising installed power, so that neighbours are alike.
    pub options: Vec<PlanOption>,
    pub max_units: usize,
    pub max_penetration: Option<f64>,
    pub method: SearchMethod,
    pub evaluations: Option<u64>,
    pub population: usize,
    pub confirm_samples: Option<u64>,
    pub screens: bool,
    pub interest_rate: f64,
    pub inflation_rate: f64,
    pub lifetime_years: f64,
    pub loss_price: Series,
    pub voltage_penalty: Option<VoltagePenalty>,
    pub carbon_price: f64,
    pub std_dev_multiple: f64,
    pub origin: Origin,
}

impl PlanOption {
    fn name_at(&self, bus: &Bus) -> String {
        format!("{}@{}", self.name, bus.name)
    }

    /// The element that it becomes at `bus`: `wind.small@18`.
    pub fn path_at(&self, bus: &Bus) -> String {
        format!("{}.{}", self.table, self.name_at(bus))
    }
}

fn with_built<'a>(base: &System, placements: impl Iterator<Item = (usize, &'a PlanOption)>) -> System {
    let mut system = base.clone();
    placements.for_each(|(bus, option)| system.elements.place(&option.element, &option.path_at(&base.buses[bus]), bus));
    system.declare();
    system
}

impl Plan {
    /// Each bus that `design` builds on, with what it builds.
    pub fn placements<'a>(&'a self, design: &'a Design) -> impl Iterator<Item = (usize, &'a PlanOption)> {
        self.sites
            .iter()
            .zip(design)
            .filter_map(|(&bus, &choice)| Some((bus, &self.options[usize::from(choice).checked_sub(1)?])))
    }

    /// The same system, element for element, as the design's scenario file gives.
    pub fn build(&self, base: &System, design: &Design) -> System {
        with_built(base, self.placements(design))
    }

    /// Not a design, but it has every feature that any design can have.
    pub fn with_every_option(&self, base: &System) -> System {
        with_built(base, self.options.iter().filter_map(|option| Some((*self.sites.first()?, option))))
    }

    /// What a cost of 1 in each year of the lifetime is worth today: Pazouki et al.'s CPVF, eqs. 2 and 3.
    pub fn present_value_factor(&self) -> f64 {
        let yearly = (1.0 + self.inflation_rate) / (1.0 + self.interest_rate);
        if (yearly - 1.0).abs() < 1e-12 {
            self.lifetime_years
        } else {
            (yearly.powf(self.lifetime_years) - 1.0) / (yearly - 1.0)
        }
    }

    /// The payment at each year's end that repays a capital cost of 1, at the real rate of interest.
    pub fn capital_recovery_factor(&self) -> f64 {
        (1.0 + self.interest_rate) / (1.0 + self.inflation_rate) / self.present_value_factor()
    }

    pub(super) fn write_into(&self, typed: &Node, system: &System, design: &Design) -> Node {
        let mut tree = typed.clone();
        let node = |value| Node::new(value, &self.origin);
        for (bus, option) in self.placements(design) {
            let found =
                typed.get("plan").and_then(|plan| plan.get("option")?.get(&option.name)?.get(option.table)?.table());
            let mut element =
                indexmap::IndexMap::from([("bus".to_owned(), node(Value::Text(system.buses[bus].name.clone())))]);
            element.extend(found.cloned().unwrap_or_default());
            let cycle = option.policy.map(|policy| [("mttf_h", policy.cycle.mttf_h), ("mttr_h", policy.cycle.mttr_h)]);
            element
                .extend(cycle.into_iter().flatten().map(|(key, hours)| (key.to_owned(), node(Value::Number(hours)))));
            let table = tree.table_mut().and_then(|root| {
                root.entry(option.table.to_owned()).or_insert_with(|| Node::empty_table(&self.origin)).table_mut()
            });
            if let Some(table) = table {
                table.insert(option.name_at(&system.buses[bus]), node(Value::Table(element)));
            }
        }
        tree.remove(&["plan"]);
        self.drop_unbuilt_providers(&mut tree, system, design);
        tree
    }

    /// A reserve may name options that the design leaves out, and only a plan may do that.
    fn drop_unbuilt_providers(&self, tree: &mut Node, system: &System, design: &Design) -> Option<()> {
        let built: Vec<String> =
            self.placements(design).map(|(bus, option)| option.path_at(&system.buses[bus])).collect();
        let paths = || system.elements.iter().map(|element| element.path()).chain(built.iter().map(String::as_str));
        let names_any = |typed: &Node| {
            let pattern = ElementPattern::parse(typed.text().unwrap_or_default());
            paths().any(|path| pattern.names(path, system.grid.as_ref()))
        };
        for reserve in tree.table_mut()?.get_mut("reserve")?.table_mut()?.values_mut() {
            let kept =
                Fields::root(reserve).items("providers").iter().filter(|typed| names_any(typed)).cloned().collect();
            reserve.table_mut()?.get_mut("providers")?.value = Value::List(kept);
        }
        Some(())
    }
}
