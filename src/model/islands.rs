//! What matters once outages can split the grid: what keeps an island live, and who is cut off if nothing does.

use super::ids::{FleetId, LoadId};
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

/// Those of one load, or of one bus of the case.
#[derive(Clone, Copy, Debug)]
pub struct Customers {
    pub bus: usize,
    /// Without one, they are interrupted only while their bus is dark.
    pub load: Option<LoadId>,
    pub count: f64,
}
