//! What every recorder provides.

use index_vec::IndexVec;

use crate::checks::Findings;

index_vec::define_index_type! {
    pub struct RecorderId = u16;
}

pub type RecorderList = IndexVec<RecorderId, Box<dyn Recorder>>;

/// Gives each sample a value in each of its cells. A value may be of any sign and size.
pub trait Recorder: Send + Sync {
    /// What it is saved under. This, and what each cell stands for, are part of the folder format.
    fn name(&self) -> String;

    fn cells(&self) -> usize;

    /// Calls `add` at most once for each cell that is given an interval. A cell that it leaves out is 0.
    fn record(&self, findings: &Findings, add: &mut dyn FnMut(usize, f64));
}

/// One cell of one of a system's recorders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    pub(super) recorder: RecorderId,
    pub(super) cell: u32,
}

impl Slot {
    pub(super) fn new(recorder: RecorderId, cell: usize) -> Self {
        Self { recorder, cell: cell as u32 }
    }
}
