//! The chance constraints.

use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LimitKind {
    LossOfLoad,
    Voltage,
    Thermal,
}

impl LimitKind {
    /// The gravest first.
    pub const ALL: [Self; 3] = [Self::LossOfLoad, Self::Voltage, Self::Thermal];

    pub fn name(self) -> &'static str {
        match self {
            Self::LossOfLoad => "loss_of_load",
            Self::Voltage => "voltage",
            Self::Thermal => "thermal",
        }
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::LossOfLoad => "loss of load",
            Self::Voltage | Self::Thermal => self.name(),
        }
    }

    /// Its place in [`Self::ALL`].
    pub fn rank(self) -> usize {
        Self::ALL.iter().position(|&other| other == self).unwrap_or_default()
    }
}

/// What a chance of violation is a share of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Per {
    #[default]
    Step,
    Day,
    Sample,
}

impl Per {
    pub const ALL: [Self; 3] = [Self::Step, Self::Day, Self::Sample];

    /// As a limit's `per` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Step => "step",
            Self::Day => "day",
            Self::Sample => "sample",
        }
    }

    /// Ends "a share of ...".
    pub fn words(self) -> &'static str {
        match self {
            Self::Step => "hours",
            Self::Day => "days",
            Self::Sample => "samples",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limit {
    pub max_probability: f64,
    pub per: Per,
    pub joint: bool,
}

/// A value for each kind of limit.
#[derive(Clone, Copy, Debug, Default)]
pub struct PerLimit<T> {
    loss_of_load: T,
    voltage: T,
    thermal: T,
}

impl<T> PerLimit<T> {
    pub fn from_fn(value: impl FnMut(LimitKind) -> T) -> Self {
        let [loss_of_load, voltage, thermal] =
            [LimitKind::LossOfLoad, LimitKind::Voltage, LimitKind::Thermal].map(value);
        Self { loss_of_load, voltage, thermal }
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        LimitKind::ALL.into_iter().map(|kind| &self[kind])
    }
}

impl<T> Index<LimitKind> for PerLimit<T> {
    type Output = T;
    fn index(&self, kind: LimitKind) -> &T {
        match kind {
            LimitKind::LossOfLoad => &self.loss_of_load,
            LimitKind::Voltage => &self.voltage,
            LimitKind::Thermal => &self.thermal,
        }
    }
}

impl<T> IndexMut<LimitKind> for PerLimit<T> {
    fn index_mut(&mut self, kind: LimitKind) -> &mut T {
        match kind {
            LimitKind::LossOfLoad => &mut self.loss_of_load,
            LimitKind::Voltage => &mut self.voltage,
            LimitKind::Thermal => &mut self.thermal,
        }
    }
}
