//! The MILP's columns: a block for each decision, with a column for each step of the window.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::scenario::{NetworkModel, Site, System};

/// A decision, with its element's index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Renewable(usize),
    /// A generator, and one of its segments.
    Segment(usize, usize),
    On(usize),
    Start(usize),
    Stop(usize),
    Charge(usize),
    Discharge(usize),
    Level(usize),
    /// The binary that allows `Charge`, and not `Discharge`.
    Charging(usize),
    Served(usize),
    Forward(usize),
    Backward(usize),
    /// The binary that allows `Forward`, and not `Backward`.
    Sending(usize),
    Input(usize),
    Buy(usize),
    Sell(usize),
    /// The binary that allows `Buy`, and not `Sell`.
    Buying(usize),
    /// What a grid's bus injects whatever the dispatch: its negative load, less its shunt.
    Fixed(usize),
    /// In radians times the case's base MVA.
    Angle(usize),
    BranchFlow(usize),
    /// Under `distflow`, how far a step falls short of the network's limits, in MW.
    Excess,
}

/// A value from before the window, held in one column by its bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Carry {
    Level(usize),
    On(usize),
    Output(usize),
}

/// What one unit of a block puts into a bus.
#[derive(Clone, Copy)]
pub struct Term {
    pub bus: usize,
    pub mw: f64,
    pub mvar: f64,
}

/// Two blocks that must not both be above zero in a step, and the binary that chooses.
#[derive(Clone, Copy)]
pub struct Pair {
    pub first: usize,
    pub second: usize,
    pub binary: usize,
    pub is_storage: bool,
}

pub struct Layout {
    pub blocks: Vec<Role>,
    pub carries: Vec<Carry>,
    /// For each block.
    pub terms: Vec<Vec<Term>>,
    pub pairs: Vec<Pair>,
    /// For each bus, the bus whose balance it shares.
    pub nodes: Vec<usize>,
    /// The blocks of `Served`, in the order of the loads.
    served: Range<usize>,
    places: FxHashMap<Role, usize>,
}

impl Layout {
    /// Without `all_binaries`, a lossless pair gets none: its two sides net out at no cost.
    pub fn new(system: &System, all_binaries: bool) -> Self {
        let (mut blocks, mut carries) = (Vec::new(), Vec::new());
        blocks.extend((0..system.renewables.len()).map(Role::Renewable));
        for (at, generator) in system.generators.iter().enumerate() {
            blocks.extend((0..generator.segments.len()).map(|segment| Role::Segment(at, segment)));
            if generator.committed {
                blocks.extend([Role::On(at), Role::Start(at), Role::Stop(at)]);
                carries.push(Carry::On(at));
            }
            carries.extend(generator.ramp_mw_per_h.map(|_| Carry::Output(at)));
        }
        let could_fake_reactive_power =
            |site: &Site| site.mvar_per_mw != 0.0 && system.network_model() == NetworkModel::DistFlow;
        let mut pairs = Vec::new();
        let mut add_pair = |blocks: &mut Vec<Role>, binary: Role| {
            pairs.push(Pair {
                first: blocks.len() - 2,
                second: blocks.len() - 1,
                binary: blocks.len(),
                is_storage: matches!(binary, Role::Charging(_)),
            });
            blocks.push(binary);
        };
        for (at, storage) in system.storages.iter().enumerate() {
            blocks.extend([Role::Level(at), Role::Charge(at), Role::Discharge(at)]);
            carries.push(Carry::Level(at));
            if all_binaries || !storage.is_lossless() || could_fake_reactive_power(&storage.site) {
                add_pair(&mut blocks, Role::Charging(at));
            }
        }
        for (at, link) in system.links.iter().enumerate() {
            blocks.push(Role::Forward(at));
            blocks.extend(link.two_way.then_some(Role::Backward(at)));
            if link.two_way && (all_binaries || link.efficiency < 1.0) {
                add_pair(&mut blocks, Role::Sending(at));
            }
        }
        let served = blocks.len()..blocks.len() + system.loads.len();
        blocks.extend((0..system.loads.len()).map(Role::Served));
        blocks.extend((0..system.converters.len()).map(Role::Input));
        for (at, market) in system.markets.iter().enumerate() {
            blocks.extend([Role::Buy(at), Role::Sell(at)]);
            if market.may_pay_both_ways() || (market.trades_both_ways() && could_fake_reactive_power(&market.site)) {
                add_pair(&mut blocks, Role::Buying(at));
            }
        }
        if let Some(grid) = system.grid.as_ref().filter(|grid| grid.model != NetworkModel::Unconstrained) {
            let (buses, is_dc) = (&grid.case.buses, grid.model == NetworkModel::Dc);
            blocks.extend(
                (0..buses.len())
                    .filter(|&bus| buses[bus].load_mw < 0.0 || (is_dc && buses[bus].shunt_mw != 0.0))
                    .map(Role::Fixed),
            );
            blocks.extend(
                (0..buses.len())
                    .map(Role::Angle)
                    .chain((0..grid.case.branches.len()).map(Role::BranchFlow))
                    .filter(|_| is_dc),
            );
            blocks.extend((!is_dc).then_some(Role::Excess));
        }
        Self {
            terms: blocks.iter().map(|&role| terms(system, role)).collect(),
            places: blocks.iter().enumerate().map(|(block, &role)| (role, block)).collect(),
            nodes: system.nodes(),
            served,
            blocks,
            carries,
            pairs,
        }
    }

    pub fn block(&self, role: Role) -> Option<usize> {
        self.places.get(&role).copied()
    }

    pub fn columns(&self, steps: usize) -> usize {
        self.blocks.len() * steps + self.carries.len()
    }

    /// The columns of served load: load by load, and for each, step by step.
    pub fn served(&self, steps: usize) -> Range<usize> {
        self.served.start * steps..self.served.end * steps
    }

    pub fn has_commitment(&self) -> bool {
        self.commitment(1).next().is_some()
    }

    /// The columns that say whether a committed unit is on.
    pub fn commitment(&self, steps: usize) -> impl Iterator<Item = usize> + '_ {
        self.blocks
            .iter()
            .enumerate()
            .filter(|(_, role)| matches!(role, Role::On(_)))
            .flat_map(move |(block, _)| block * steps..(block + 1) * steps)
    }

    /// For each segment of a committed unit in each step: its column, and that of the unit's `On`.
    pub fn committed_segments(&self, steps: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        let blocks = self.blocks.iter().enumerate().filter_map(|(block, &role)| match role {
            Role::Segment(at, _) => Some((block, self.block(Role::On(at))?)),
            _ => None,
        });
        blocks.flat_map(move |(segment, on)| (0..steps).map(move |step| (segment * steps + step, on * steps + step)))
    }

    /// Each pair in each step, by column.
    pub fn pair_columns(&self, steps: usize) -> impl Iterator<Item = Pair> + '_ {
        self.pairs.iter().flat_map(move |pair| {
            (0..steps).map(move |step| Pair {
                first: pair.first * steps + step,
                second: pair.second * steps + step,
                binary: pair.binary * steps + step,
                ..*pair
            })
        })
    }
}

fn terms(system: &System, role: Role) -> Vec<Term> {
    let active = |bus, mw| Term { bus, mw, mvar: 0.0 };
    let plant = |site: &Site, mw| vec![Term { bus: site.bus, mw, mvar: site.mvar_per_mw }];
    match role {
        Role::Renewable(at) => plant(&system.renewables[at].site, 1.0),
        Role::Segment(at, _) => plant(&system.generators[at].site, 1.0),
        Role::Charge(at) => plant(&system.storages[at].site, -1.0),
        Role::Discharge(at) => plant(&system.storages[at].site, 1.0),
        Role::Buy(at) => plant(&system.markets[at].site, 1.0),
        Role::Sell(at) => plant(&system.markets[at].site, -1.0),
        Role::Served(at) => {
            vec![Term { bus: system.loads[at].site.bus, mw: -1.0, mvar: -system.loads[at].site.mvar_per_mw }]
        }
        Role::Forward(at) => {
            vec![active(system.links[at].from, -1.0), active(system.links[at].to, system.links[at].efficiency)]
        }
        Role::Backward(at) => {
            vec![active(system.links[at].to, -1.0), active(system.links[at].from, system.links[at].efficiency)]
        }
        Role::Input(at) => {
            let converter = &system.converters[at];
            let flows = [(converter.site.bus, -1.0)].into_iter().chain(converter.outputs.iter().copied());
            flows.map(|(bus, mw)| Term { bus, mw, mvar: converter.site.mvar_per_mw * f64::abs(mw) }).collect()
        }
        Role::Fixed(bus) => vec![active(bus, 1.0)],
        Role::BranchFlow(at) => system
            .grid
            .iter()
            .map(|grid| &grid.case.branches[at])
            .flat_map(|branch| [active(branch.from, -1.0), active(branch.to, 1.0)])
            .collect(),
        Role::On(_)
        | Role::Start(_)
        | Role::Stop(_)
        | Role::Level(_)
        | Role::Charging(_)
        | Role::Sending(_)
        | Role::Buying(_)
        | Role::Angle(_)
        | Role::Excess => Vec::new(),
    }
}
