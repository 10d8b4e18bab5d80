//! What matters once outages can split the grid: what keeps an island live, and who is cut off if nothing does.

use super::ids::{FleetId, LoadId, VariableId};
use crate::input::Series;

/// A generator, or a market at a slack bus. An island that an outage leaves with none of these up is dark.
#[derive(Clone, Debug)]
pub struct VoltageSource {
    pub bus: usize,
    /// Of each unit. The largest source in an island holds its voltage, unless one is at the case's slack bus.
    pub capacity_mw: f64,
    /// `None` for a market, which never fails.
    pub fleet: Option<FleetId>,
    /// If it can be derated: the MW that a unit has available, and the least at which it counts as up.
    pub derating: Option<(Series, f64)>,
}

/// The case's loads in the island whose voltage is held at `bus`. A dispatch may serve them as one, or each by itself.
#[derive(Clone, Debug)]
pub struct LoadPool {
    pub bus: usize,
    /// It stands in for its loads' own variables. It counts towards nothing, and its schedule stays at 0.
    pub served: VariableId,
    /// With every branch in. Only a pool at a slack bus then has any.
    pub loads: Vec<LoadId>,
}

/// Those of one load, or of one bus of the case.
#[derive(Clone, Copy, Debug)]
pub struct Customers {
    pub bus: usize,
    /// Without one, they are interrupted only while their bus is dark.
    pub load: Option<LoadId>,
    pub count: f64,
}
