//! Writes into a schedule that is nearly all zeros, and remembers where, so that the next sample need not clear it all.

use crate::dispatch::Schedule;
use crate::model::VariableId;

#[derive(Default)]
pub struct SparseWriter(Vec<(VariableId, u32)>);

impl SparseWriter {
    #[inline]
    pub fn write(&mut self, schedule: &mut Schedule, variable: VariableId, step: usize, value: f64) {
        if value > 0.0 {
            schedule.values[variable][step] = value;
            self.0.push((variable, step as u32));
        }
    }

    pub fn erase(&mut self, schedule: &mut Schedule) {
        self.0.drain(..).for_each(|(variable, step)| schedule.values[variable][step as usize] = 0.0);
    }
}
