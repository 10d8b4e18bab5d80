//! The figures that a campaign tallies without keeping them for each sample: by element, and by time.
//!
//! Each kind is a recorder. It is saved under its name with its own count of samples, so a folder can gain a new one.

mod calendar;
mod ceilings;
mod events;
mod format1;
mod loads;
mod prices;
mod profiles;
mod ranking;
mod recorder;
mod records;
mod saved;
mod tally;
mod violations;
mod voltages;

pub use events::EventClass;
pub use loads::LoadFigure;
pub use profiles::Profile;
pub use ranking::{Ranked, Ranking};
pub use recorder::Slot;
pub use saved::{from_bytes, to_bytes};
pub use tally::{Counter, Sums, Tally};
pub use violations::{Constraint, Shares};
pub use voltages::VoltageHistogram;

use self::calendar::RiskCell;
use self::events::EventHistogram;
use self::prices::Prices;
use self::recorder::{RecorderId, RecorderList};
use crate::checks::{Findings, reported_loads};
use crate::model::Metric;
use crate::sample::Conditions;
use crate::scenario::System;

/// One system's recorders, and what their slots stand for.
pub struct Recorders {
    list: RecorderList,
    /// The rows of `constraints.parquet`.
    pub constraints: Vec<Constraint>,
    pub load_figures: Vec<LoadFigure>,
    pub area_figures: Vec<LoadFigure>,
    /// The rows of `risk.parquet`.
    pub risk_cells: Vec<RiskCell>,
    pub events: EventHistogram,
    pub profiles: Vec<Profile>,
    pub voltages: Option<VoltageHistogram>,
    pub prices: Option<Prices>,
    /// Empty where no summary is written.
    pub rankings: Vec<Ranking>,
    pub total_hours: f64,
    /// For each metric that is zero but for rare events, about the most that it can be.
    ceilings: Vec<(Metric, f64)>,
}

impl Recorders {
    pub fn new(system: &System) -> Self {
        let (mut list, typical, loads) = (RecorderList::new(), Conditions::typical(system), reported_loads(system));
        let constraints = violations::register(&mut list, system, &loads);
        let [load_figures, area_figures] = loads::register(&mut list, system, &loads, &typical);
        Self {
            constraints,
            load_figures,
            area_figures,
            risk_cells: calendar::register(&mut list, system),
            events: events::register(&mut list),
            profiles: profiles::register(&mut list, system),
            voltages: voltages::register(&mut list, system),
            prices: prices::register(&mut list, system),
            rankings: Vec::new(),
            total_hours: system.time.total_hours(),
            ceilings: ceilings::of(system, &typical),
            list,
        }
    }

    /// With those that rank the failures, which only a campaign's summary and report show.
    pub fn with_rankings(system: &System) -> Self {
        let mut own = Self::new(system);
        let demand_mwh = own.ceiling(Metric::UnservedMwh).unwrap_or(0.0);
        own.rankings = ranking::register(&mut own.list, system, demand_mwh);
        own
    }

    /// Gives `add` each slot that is not zero in a sample.
    #[inline]
    pub fn record(&self, findings: &Findings, mut add: impl FnMut(Slot, f64)) {
        for (id, recorder) in self.list.iter_enumerated() {
            recorder.record(findings, &mut |cell, value| {
                if value != 0.0 {
                    add(Slot::new(id, cell), value)
                }
            });
        }
    }

    fn named(&self, name: &str) -> Option<RecorderId> {
        self.list.position(|recorder| recorder.name() == name)
    }

    pub fn ceiling(&self, metric: Metric) -> Option<f64> {
        self.ceilings.iter().find(|&&(other, _)| other == metric).map(|&(_, ceiling)| ceiling)
    }
}
