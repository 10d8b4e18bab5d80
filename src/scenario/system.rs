//! A checked scenario: names are indices, lengths agree and ranges hold. Nothing downstream checks again.
//!
//! Each kind of element is sorted by name, so the order of a file's tables changes nothing.

use std::ops::Range;
use std::sync::Arc;

use super::correlation::Group;
use super::curve::Curve;
use super::file_series::FileSeries;
use super::series::Series;
use super::time::Time;
use crate::formats::matpower::{Case, Cost};

pub const ELECTRICITY: &str = "electricity";

#[derive(Clone, Debug)]
pub struct System {
    pub name: String,
    pub time: Time,
    pub settings: Settings,
    pub operation: Operation,
    /// As the limits on input count them.
    pub elements: usize,
    /// An input comes after any that its parameters use.
    pub randoms: Vec<RandomInput>,
    /// Every input with a normal process is in exactly one.
    pub groups: Vec<Group>,
    /// A grid's buses come first, in the case's order.
    pub buses: Vec<Bus>,
    pub renewables: Vec<Renewable>,
    pub generators: Vec<Generator>,
    pub storages: Vec<Storage>,
    pub loads: Vec<Load>,
    pub links: Vec<Link>,
    pub converters: Vec<Converter>,
    pub markets: Vec<Market>,
    pub grid: Option<Grid>,
    pub limits: Limits,
    pub file_series: Vec<FileSeries>,
    pub warnings: Vec<String>,
}

/// What settles a choice between equally profitable dispatches.
#[derive(Clone, Copy, Debug)]
pub struct Operation {
    pub sharing: Sharing,
    /// If not, the scenario's format has chosen it.
    pub is_sharing_stated: bool,
    /// Whether wind and sun run before other plant of the same cost. If not, plant runs in order of name.
    pub renewables_first: bool,
}

/// Who loses load within a step, where the cost is the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    ByName,
    /// Equal shares of demand, as far as the network allows.
    ProRata,
    /// No node sheds load in order to export. Beyond that, pro rata.
    Local,
}

impl Sharing {
    pub const ALL: [Self; 3] = [Self::ByName, Self::ProRata, Self::Local];

    pub fn name(self) -> &'static str {
        ["by-name", "pro-rata", "local"][self as usize]
    }

    pub fn default_in(format: u64) -> Self {
        if format == 1 { Self::ByName } else { Self::Local }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub samples: u64,
    pub seed: u64,
    pub confidence: f64,
    pub mip_gap: f64,
    pub max_nodes: i32,
    pub max_solve_seconds: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RandomInput {
    pub name: String,
    pub distribution: Distribution,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Distribution {
    Weibull {
        shape: Series,
        scale: Series,
        calm_probability: f64,
    },
    Beta {
        alpha: Series,
        beta: Series,
        max: Series,
    },
    /// (value, probability), by rising value.
    Levels(Vec<(f64, f64)>),
    Normal {
        mean: Series,
        std_dev: Series,
        min: f64,
        max: f64,
    },
    History(History),
}

impl Distribution {
    pub fn parameters(&self) -> Vec<&Series> {
        match self {
            Self::Weibull { shape, scale, .. } => vec![shape, scale],
            Self::Beta { alpha, beta, max } => vec![alpha, beta, max],
            Self::Normal { mean, std_dev, .. } => vec![mean, std_dev],
            Self::Levels(_) | Self::History(_) => Vec::new(),
        }
    }
}

/// Measurements, cut into blocks.
#[derive(Clone, Debug, PartialEq)]
pub struct History {
    /// Names the stream: of the inputs that read this file, the first by name.
    pub stream: String,
    /// A hash of the file's bytes, to tell which inputs read the same one.
    pub file: u128,
    pub block_steps: usize,
    /// Block after block.
    pub values: Arc<[f64]>,
    /// The blocks that may be picked, for each block of the horizon in turn; repeats if shorter.
    pub choices: Arc<[Vec<u32>]>,
}

#[derive(Clone, Debug)]
pub struct Bus {
    pub name: String,
    pub carrier: String,
}

/// What every element on one bus has.
#[derive(Clone, Debug)]
pub struct Site {
    /// Its table's path: `wind.ridge`.
    pub path: String,
    pub bus: usize,
    /// Reactive power per unit of active power.
    pub mvar_per_mw: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outages {
    pub mttf_h: f64,
    pub mttr_h: f64,
}

impl Outages {
    pub fn share_down(&self) -> f64 {
        self.mttr_h / (self.mttf_h + self.mttr_h)
    }
}

#[derive(Clone, Debug)]
pub struct Renewable {
    pub site: Site,
    pub capacity_mw: f64,
    pub resource: Resource,
    pub spill_cost: Series,
    pub outages: Option<Outages>,
}

#[derive(Clone, Debug)]
pub enum Resource {
    Wind { speed: Series, curve: Curve },
    Sun { irradiance: Series, temperature_c: Series },
}

/// What panels give at `celsius`, as a share of what they give at 25 °C.
#[inline]
pub fn solar_derating(celsius: f64) -> f64 {
    (1.0 - 0.005 * (celsius - 25.0)).max(0.0)
}

/// Identical units that are dispatched as one. Units that are committed or ramped each stand alone.
#[derive(Clone, Debug)]
pub struct Generator {
    pub site: Site,
    /// Which of its table's `count` units it stands for.
    pub units: Range<usize>,
    pub min_mw: f64,
    /// One unit's output, in slices of rising cost. The first starts at `min_mw`, and the others at 0.
    pub segments: Vec<Segment>,
    /// Per hour on, beside the segments' cost.
    pub no_load_cost: f64,
    pub startup_cost: f64,
    pub shutdown_cost: f64,
    pub initially_on: bool,
    /// Whether the dispatch decides when it is on. If not, it is on unless it has failed.
    pub committed: bool,
    pub min_up_h: f64,
    pub min_down_h: f64,
    pub ramp_mw_per_h: Option<f64>,
    pub outages: Option<Outages>,
    /// For a generator of the grid's case: its index there, and the cost curve that the segments approximate.
    pub case: Option<(usize, Cost)>,
}

#[derive(Clone, Debug)]
pub struct Segment {
    pub max_mw: f64,
    pub cost: Series,
}

impl Generator {
    /// Of one unit.
    pub fn capacity_mw(&self) -> f64 {
        self.segments.iter().map(|segment| segment.max_mw).sum()
    }
}

#[derive(Clone, Debug)]
pub struct Storage {
    pub site: Site,
    pub energy_mwh: f64,
    pub charge_mw: f64,
    pub discharge_mw: f64,
    pub charge_efficiency: f64,
    pub discharge_efficiency: f64,
    pub initial_mwh: f64,
    pub ends_at_initial: bool,
    pub holding_cost: Series,
    pub per_period: bool,
}

impl Storage {
    pub fn is_lossless(&self) -> bool {
        self.charge_efficiency == 1.0 && self.discharge_efficiency == 1.0
    }

    /// What multiplies power in the level's equation.
    pub fn span(&self, step_hours: f64) -> f64 {
        if self.per_period { 1.0 } else { step_hours }
    }
}

#[derive(Clone, Debug)]
pub struct Load {
    pub site: Site,
    pub demand_mw: Series,
    pub price: Series,
    pub shortage_cost: Series,
    pub origin: LoadOrigin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LoadOrigin {
    Table,
    /// The load of one bus of the case.
    CaseBus,
    /// All the case's loads on one island, shed pro rata. Every island's has the same path, and they report as one.
    WholeCase,
}

#[derive(Clone, Debug)]
pub struct Link {
    pub path: String,
    pub from: usize,
    pub to: usize,
    pub capacity_mw: Series,
    pub two_way: bool,
    pub efficiency: f64,
    pub outages: Option<Outages>,
}

#[derive(Clone, Debug)]
pub struct Converter {
    /// Its bus is the input.
    pub site: Site,
    pub capacity_mw: f64,
    /// (bus, MW delivered per MW of input).
    pub outputs: Vec<(usize, f64)>,
    pub cost: Series,
}

#[derive(Clone, Debug)]
pub struct Market {
    pub site: Site,
    pub buy_mw: Series,
    pub sell_mw: Series,
    pub buy_price: Series,
    pub sell_price: Series,
}

impl Market {
    pub fn trades_both_ways(&self) -> bool {
        [&self.buy_mw, &self.sell_mw].iter().all(|limit| limit.pattern.iter().any(|&mw| mw > 0.0))
    }

    /// Whether, in some step of some sample, selling may pay more than buying costs.
    pub fn may_pay_both_ways(&self) -> bool {
        let (buy, sell) = (&self.buy_price, &self.sell_price);
        let is_one_price = buy == sell;
        let may_cross = buy.is_random()
            || sell.is_random()
            || (0..super::common_period([buy, sell])).any(|step| sell.at(step) > buy.at(step));
        self.trades_both_ways() && !is_one_price && may_cross
    }
}

#[derive(Clone, Debug)]
pub struct Grid {
    pub case: Arc<Case>,
    pub load_factor: Series,
    pub model: NetworkModel,
    /// For each branch.
    pub ratings: Vec<Option<Rating>>,
    pub reactive_limits: bool,
    /// For each bus: the lowest and highest voltage that is no violation.
    pub band_pu: Vec<(f64, f64)>,
    pub max_loading: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NetworkModel {
    Unconstrained,
    Dc,
    DistFlow,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rating {
    Amperes(f64),
    Mva(f64),
}

impl Grid {
    /// A branch's rating in MVA at nominal voltage, at its from and to ends.
    pub fn rating_mva(&self, branch: usize) -> Option<[f64; 2]> {
        let ends = [self.case.branches[branch].from, self.case.branches[branch].to];
        Some(match self.ratings[branch]? {
            Rating::Mva(mva) => [mva; 2],
            Rating::Amperes(amperes) => {
                ends.map(|bus| 3.0_f64.sqrt() * self.case.buses[bus].base_kv * amperes / 1000.0)
            }
        })
    }
}

/// By [`LimitKind`].
pub type Limits = [Option<Limit>; 3];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LimitKind {
    LossOfLoad,
    Voltage,
    Thermal,
}

impl LimitKind {
    pub const ALL: [Self; 3] = [Self::LossOfLoad, Self::Voltage, Self::Thermal];

    pub fn name(self) -> &'static str {
        ["loss_of_load", "voltage", "thermal"][self as usize]
    }

    pub fn words(self) -> &'static str {
        ["loss of load", "voltage", "thermal"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limit {
    pub max_probability: f64,
    pub per_sample: bool,
    pub joint: bool,
}

impl System {
    pub fn steps(&self) -> usize {
        self.time.steps()
    }

    pub fn grid_buses(&self) -> usize {
        self.grid.as_ref().map_or(0, |grid| grid.case.buses.len())
    }

    pub fn network_model(&self) -> NetworkModel {
        self.grid.as_ref().map_or(NetworkModel::Unconstrained, |grid| grid.model)
    }

    /// For each bus, the bus whose balance it shares. Only `dc` balances each of a grid's buses apart. The other two
    /// carry power across an island without loss, and `distflow` bounds it by other means.
    pub fn nodes(&self) -> Vec<usize> {
        if self.network_model() == NetworkModel::Dc { (0..self.buses.len()).collect() } else { self.islands() }
    }

    /// For each bus, the first bus of its island of the grid. A bus outside the grid stands alone.
    pub fn islands(&self) -> Vec<usize> {
        let mut islands = self.grid.as_ref().map(|grid| grid.case.islands()).unwrap_or_default();
        islands.extend(islands.len()..self.buses.len());
        islands
    }

    /// Those of wind and sun, and then of generators.
    pub fn plant_sites(&self) -> impl Iterator<Item = &Site> {
        self.renewables.iter().map(|plant| &plant.site).chain(self.generators.iter().map(|plant| &plant.site))
    }

    /// Those of every element that is on one bus.
    pub fn sites(&self) -> impl Iterator<Item = &Site> {
        self.plant_sites()
            .chain(self.storages.iter().map(|storage| &storage.site))
            .chain(self.loads.iter().map(|load| &load.site))
            .chain(self.markets.iter().map(|market| &market.site))
    }

    pub fn is_electric(&self, bus: usize) -> bool {
        self.buses[bus].carrier == ELECTRICITY
    }

    pub fn has_outages(&self) -> bool {
        self.renewables.iter().any(|plant| plant.outages.is_some())
            || self.generators.iter().any(|generator| generator.outages.is_some())
            || self.links.iter().any(|link| link.outages.is_some())
    }

    /// Every series that an element reads.
    pub fn series(&self) -> Vec<&Series> {
        let mut all: Vec<&Series> = self.grid.iter().map(|grid| &grid.load_factor).collect();
        for plant in &self.renewables {
            all.push(&plant.spill_cost);
            match &plant.resource {
                Resource::Wind { speed, .. } => all.push(speed),
                Resource::Sun { irradiance, temperature_c } => all.extend([irradiance, temperature_c]),
            }
        }
        all.extend(self.generators.iter().flat_map(|generator| &generator.segments).map(|segment| &segment.cost));
        all.extend(self.storages.iter().map(|storage| &storage.holding_cost));
        all.extend(self.loads.iter().flat_map(|load| [&load.demand_mw, &load.price, &load.shortage_cost]));
        all.extend(self.links.iter().map(|link| &link.capacity_mw));
        all.extend(self.converters.iter().map(|converter| &converter.cost));
        all.extend(
            self.markets
                .iter()
                .flat_map(|market| [&market.buy_mw, &market.sell_mw, &market.buy_price, &market.sell_price]),
        );
        all
    }

    /// If not, every sample is the same, and one gives the exact answer.
    pub fn is_random(&self) -> bool {
        self.has_outages() || self.series().iter().any(|series| series.is_random())
    }
}
