//! The figures that each sample reports: the columns of `samples/`.

use std::ops::{Index, IndexMut};

use crate::input::{Bus, ELECTRICITY};

/// How a metric enters profit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Account {
    Income,
    Cost,
    /// Energy, time or any other figure that profit leaves out.
    Other,
}

/// Which systems report a metric.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reported {
    Always,
    /// Where some element counts towards it.
    IfDeclared,
    /// With a `[grid]`, from its power flow.
    OnGrid,
}

macro_rules! metrics {
    ($($variant:ident $name:literal $unit:literal $words:literal $account:ident $reported:ident;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Metric { $($variant),* }

        impl Metric {
            /// In the order of the columns of `samples/`.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            /// `currency` is whatever the scenario's prices are in.
            pub fn unit(self) -> &'static str {
                match self { $(Self::$variant => $unit),* }
            }

            pub fn words(self) -> &'static str {
                match self { $(Self::$variant => $words),* }
            }

            pub const fn account(self) -> Account {
                match self { $(Self::$variant => Account::$account),* }
            }

            pub const fn reported(self) -> Reported {
                match self { $(Self::$variant => Reported::$reported),* }
            }
        }
    };
}

metrics! {
    Profit "profit" "currency" "profit" Other Always;
    Income "income" "currency" "income from loads" Income Always;
    SalesIncome "sales_income" "currency" "market sales" Income Always;
    ShortageCost "shortage_cost" "currency" "shortage cost" Cost Always;
    SpillCost "spill_cost" "currency" "spill cost" Cost Always;
    HoldingCost "holding_cost" "currency" "holding cost" Cost Always;
    GenerationCost "generation_cost" "currency" "generation cost" Cost Always;
    PurchaseCost "purchase_cost" "currency" "market purchases" Cost Always;
    StartupCost "startup_cost" "currency" "start-up cost" Cost Always;
    InvestmentCost "investment_cost" "currency" "investment cost" Cost Always;
    UnservedMwh "unserved_mwh" "MWh" "unserved energy (EENS)" Other Always;
    SpilledMwh "spilled_mwh" "MWh" "spilled wind and sun" Other Always;
    LossOfLoadHours "loss_of_load_hours" "h" "loss-of-load hours (LOLE)" Other Always;
    LossOfLoadEvents "loss_of_load_events" "events" "loss-of-load events (LOLF)" Other Always;
    RenewableMwh "renewable_mwh" "MWh" "wind and solar output" Other Always;
    UnservedHeatMwh "unserved_heat_mwh" "MWh" "unserved heat" Other IfDeclared;
    UnservedOtherMwh "unserved_other_mwh" "MWh" "unserved other carriers" Other IfDeclared;
    LossesMwh "losses_mwh" "MWh" "network losses" Other OnGrid;
    MinVoltagePu "min_voltage_pu" "p.u." "lowest voltage" Other OnGrid;
    MaxVoltagePu "max_voltage_pu" "p.u." "highest voltage" Other OnGrid;
    MaxLoading "max_loading" "share of rating" "highest loading" Other OnGrid;
    VoltageViolationHours "voltage_violation_hours" "h" "hours of bad voltage" Other OnGrid;
    ThermalViolationHours "thermal_violation_hours" "h" "hours of overload" Other OnGrid;
    LinkCost "link_cost" "currency" "link cost" Cost IfDeclared;
    Co2T "co2_t" "t" "CO₂ emitted" Other IfDeclared;
    DemandResponseMwh "demand_response_mwh" "MWh" "demand response" Other IfDeclared;
    DemandResponseCost "demand_response_cost" "currency" "demand response cost" Cost IfDeclared;
    ProfitGap "profit_gap" "currency" "gap to the optimum's profit" Other Always;
    LossOfLoadDays "loss_of_load_days" "days" "loss-of-load days (LOLE)" Other Always;
    LongestEventHours "longest_event_hours" "h" "longest event" Other Always;
    PeakUnservedMw "peak_unserved_mw" "MW" "deepest shortage" Other Always;
    UnservedPpm "unserved_ppm" "ppm" "unserved share of demand (NEUE)" Other Always;
    Saifi "saifi" "interruptions" "interruptions for each customer (SAIFI)" Other IfDeclared;
    SaidiHours "saidi_hours" "h" "hours interrupted for each customer (SAIDI)" Other IfDeclared;
    ReserveShortfallMwh "reserve_shortfall_mwh" "MWh" "reserve shortfall" Other IfDeclared;
    ReserveCost "reserve_cost" "currency" "cost of reserve shortfall" Cost IfDeclared;
    AveragePrice "average_price" "currency/MWh" "average price" Other IfDeclared;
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

    /// Whether it counts demand that went unserved, in energy, power or time.
    pub fn is_of_lost_load(self) -> bool {
        matches!(
            self,
            Self::UnservedMwh
                | Self::UnservedHeatMwh
                | Self::UnservedOtherMwh
                | Self::UnservedPpm
                | Self::LossOfLoadHours
                | Self::LossOfLoadDays
                | Self::LossOfLoadEvents
                | Self::LongestEventHours
                | Self::PeakUnservedMw
                | Self::Saifi
                | Self::SaidiHours
        )
    }

    /// Whether it adds up over the horizon, and so is "a day" or "a year".
    pub fn is_a_total(self) -> bool {
        !matches!(
            self,
            Self::MinVoltagePu
                | Self::MaxVoltagePu
                | Self::MaxLoading
                | Self::LongestEventHours
                | Self::PeakUnservedMw
                | Self::UnservedPpm
                | Self::AveragePrice
        )
    }

    /// The metric that counts unserved demand on a bus.
    pub fn unserved_on(bus: &Bus) -> Self {
        match bus.carrier.as_str() {
            ELECTRICITY => Self::UnservedMwh,
            "heat" => Self::UnservedHeatMwh,
            _ => Self::UnservedOtherMwh,
        }
    }
}

/// A value for each metric. NaN is null.
#[derive(Clone, Copy, Debug)]
pub struct Metrics([f64; Metric::ALL.len()]);

impl Metrics {
    pub const NULL: Self = Self([f64::NAN; _]);

    /// Zero, but for those that come from the power flow.
    pub const BEFORE_POWER_FLOW: Self = {
        let (mut values, mut at) = ([0.0; _], 0);
        while at < Metric::ALL.len() {
            if matches!(Metric::ALL[at].reported(), Reported::OnGrid) {
                values[Metric::ALL[at] as usize] = f64::NAN;
            }
            at += 1;
        }
        Self(values)
    };

    #[inline(always)]
    pub fn total(&self, account: Account) -> f64 {
        Metric::ALL.iter().filter(|metric| metric.account() == account).map(|&metric| self[metric]).sum()
    }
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
