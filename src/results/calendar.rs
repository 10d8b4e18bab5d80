//! The share of time in violation in each month and hour of the day: `risk.parquet`.

use std::sync::Arc;

use super::recorder::{Recorder, RecorderList, Slot};
use crate::bounds;
use crate::checks::Findings;
use crate::input::Time;
use crate::scenario::{LimitKind, System};

/// A cell is 24 × the month, from 0, plus the hour.
const CELLS: usize = 12 * 24;

pub struct RiskCell {
    pub kind: LimitKind,
    /// From 1, and from 0.
    pub month: usize,
    pub hour: usize,
    pub slot: Slot,
}

struct ByMonthAndHour {
    kind: LimitKind,
    /// The steps, and the hours that count in each cell.
    horizon: Arc<(Time, [f64; CELLS])>,
}

fn hours_by_cell(time: &Time, steps: impl Iterator<Item = usize>) -> [f64; CELLS] {
    let mut hours = [0.0; CELLS];
    for step in steps {
        time.for_each_clock_hour(step, |month, hour, share| {
            hours[24 * month + hour] += share * time.counted_hours[step]
        });
    }
    hours
}

impl Recorder for ByMonthAndHour {
    fn name(&self) -> String {
        format!("by_month_and_hour/{}", self.kind.name())
    }

    fn cells(&self) -> usize {
        CELLS
    }

    fn record(&self, findings: &Findings, add: &mut dyn FnMut(usize, f64)) {
        let ((time, all_hours), steps) = (&*self.horizon, &findings.by_limit[self.kind].steps);
        if !steps.is_empty() {
            let hours = hours_by_cell(time, steps.iter().copied());
            (0..CELLS).filter(|&cell| hours[cell] > 0.0).for_each(|cell| add(cell, hours[cell] / all_hours[cell]));
        }
    }
}

/// The cells that the horizon covers. One that is too long for any calendar has none.
pub fn register(list: &mut RecorderList, system: &System) -> Vec<RiskCell> {
    let (time, mut cells) = (&system.time, Vec::new());
    if time.starts_h[time.steps()] > bounds::CALENDAR_HOURS {
        return cells;
    }
    let horizon = Arc::new((time.clone(), hours_by_cell(time, 0..time.steps())));
    for kind in LimitKind::ALL.into_iter().filter(|&kind| system.cannot_judge(kind).is_none()) {
        let recorder = list.push(Box::new(ByMonthAndHour { kind, horizon: horizon.clone() }));
        let cell =
            |cell: usize| RiskCell { kind, month: 1 + cell / 24, hour: cell % 24, slot: Slot::new(recorder, cell) };
        cells.extend((0..CELLS).filter(|&cell| horizon.1[cell] > 0.0).map(cell));
    }
    cells
}
