//! The figures that each sample reports: the columns of `samples/`.

use std::ops::{Index, IndexMut};

use crate::scenario::System;

macro_rules! metrics {
    ($($variant:ident $name:literal $unit:literal $words:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Metric { $($variant),* }

        impl Metric {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }

            /// `currency` is whatever the scenario's prices are in.
            pub fn unit(self) -> &'static str {
                [$($unit),*][self as usize]
            }

            pub fn words(self) -> &'static str {
                [$($words),*][self as usize]
            }
        }
    };
}

metrics! {
    Profit "profit" "currency" "profit";
    Income "income" "currency" "income from loads";
    SalesIncome "sales_income" "currency" "market sales";
    ShortageCost "shortage_cost" "currency" "shortage cost";
    SpillCost "spill_cost" "currency" "spill cost";
    HoldingCost "holding_cost" "currency" "holding cost";
    GenerationCost "generation_cost" "currency" "generation cost";
    PurchaseCost "purchase_cost" "currency" "market purchases";
    StartupCost "startup_cost" "currency" "start-up cost";
    InvestmentCost "investment_cost" "currency" "investment cost";
    UnservedMwh "unserved_mwh" "MWh" "unserved energy (EENS)";
    SpilledMwh "spilled_mwh" "MWh" "spilled wind and sun";
    LossOfLoadHours "loss_of_load_hours" "h" "loss-of-load hours (LOLE)";
    LossOfLoadEvents "loss_of_load_events" "events" "loss-of-load events (LOLF)";
    RenewableMwh "renewable_mwh" "MWh" "wind and solar output";
    UnservedHeatMwh "unserved_heat_mwh" "MWh" "unserved heat";
    UnservedOtherMwh "unserved_other_mwh" "MWh" "unserved other carriers";
    LossesMwh "losses_mwh" "MWh" "network losses";
    MinVoltagePu "min_voltage_pu" "p.u." "lowest voltage";
    MaxVoltagePu "max_voltage_pu" "p.u." "highest voltage";
    MaxLoading "max_loading" "share of rating" "highest loading";
    VoltageViolationHours "voltage_violation_hours" "h" "hours of bad voltage";
    ThermalViolationHours "thermal_violation_hours" "h" "hours of overload";
}

impl Metric {
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|metric| metric.name() == name)
    }

    /// Without the adequacy engineer's abbreviation.
    pub fn plain_words(self) -> &'static str {
        self.words().split(" (").next().unwrap_or_default()
    }

    pub fn is_worse_when_low(self) -> bool {
        matches!(self, Self::Profit | Self::Income | Self::SalesIncome | Self::RenewableMwh | Self::MinVoltagePu)
    }

    /// The metric that counts unserved demand on a bus.
    pub fn unserved_on(system: &System, bus: usize) -> Self {
        match system.buses[bus].carrier.as_str() {
            crate::scenario::ELECTRICITY => Self::UnservedMwh,
            "heat" => Self::UnservedHeatMwh,
            _ => Self::UnservedOtherMwh,
        }
    }

    pub fn applies_to(self, system: &System) -> bool {
        match self {
            Self::UnservedHeatMwh | Self::UnservedOtherMwh => {
                system.loads.iter().any(|load| Self::unserved_on(system, load.site.bus) == self)
            }
            _ => self < Self::LossesMwh || system.grid.is_some(),
        }
    }
}

/// A value for each metric. NaN is null.
#[derive(Clone, Copy, Debug)]
pub struct Metrics([f64; Metric::ALL.len()]);

impl Metrics {
    pub const NULL: Self = Self([f64::NAN; _]);
}

impl Index<Metric> for Metrics {
    type Output = f64;
    fn index(&self, metric: Metric) -> &f64 {
        &self.0[metric as usize]
    }
}

impl IndexMut<Metric> for Metrics {
    fn index_mut(&mut self, metric: Metric) -> &mut f64 {
        &mut self.0[metric as usize]
    }
}
