//! What every kind of element provides.

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use crate::input::{Fields, Grid, Reader, Series, Time, keys};
use crate::model::{Declaration, Model, Outages};

/// A table that has been checked: names are indices, lengths agree and ranges hold.
pub trait Element: Any + Debug + Send + Sync {
    /// As results name it: `wind.ridge`.
    fn path(&self) -> &str;

    /// Says what it is: its variables, rules, costs, injections and outputs.
    fn declare(&self, model: &mut Declaration);

    /// How many it counts as.
    fn units(&self) -> usize {
        1
    }

    /// For a kind that a plan can build: a copy with another path, on another bus.
    fn placed_at(&self, _path: &str, _bus: usize) -> Option<Arc<dyn Element>> {
        None
    }

    /// Likewise: the most power that it gives.
    fn installed_mw(&self) -> f64 {
        0.0
    }

    /// For a kind that can be given a capacity credit. `model` and `time` are those of the system that it is in.
    fn capacity(&self, _model: &Model, _time: &Time) -> Option<Capacity> {
        None
    }
}

/// What a resource can give, and where.
#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    pub bus: usize,
    pub mw: f64,
}

impl Capacity {
    /// The MW of a resource that has a limit in each step. NaN if that is drawn.
    pub(super) fn of_limit(limit_mw: &Series) -> f64 {
        if limit_mw.is_random() { f64::NAN } else { limit_mw.peak() }
    }
}

pub struct Kind {
    /// What `check` counts it as.
    pub noun: Option<&'static str>,
    pub origin: Origin,
}

pub enum Origin {
    /// An element for each `[table.NAME]`.
    Table(KindTable),
    /// Those that a `[grid]` brings.
    Grid(fn(&mut Reading, &Fields, &Grid) -> Vec<Arc<dyn Element>>),
}

pub struct KindTable {
    pub name: &'static str,
    pub doc: &'static str,
    pub keys: keys::Kind,
    /// Whether a plan's option may be one. Its first group of keys is then `bus` alone.
    pub is_buildable: bool,
    pub read: fn(&mut Reading, &Fields) -> Arc<dyn Element>,
}

/// What an element is read with.
pub struct Reading<'a, 'b> {
    pub reader: &'a mut Reader<'b>,
    /// Those of the kinds before its own.
    pub earlier: &'a [Arc<dyn Element>],
    /// Set for a plan's option, if its replacement policy gives it outages.
    pub imposed_outages: Option<Outages>,
}
