//! One row's value, with its time.

#[derive(Clone, Copy)]
pub struct Reading {
    /// At first, the wall time as written. Once it is placed, in UTC, or in standard time if the zone is unknown.
    pub time: i64,
    /// How far the wall clock is ahead of `time`.
    pub offset: i64,
    /// The midnight that begins its date, as written.
    pub midnight: i64,
    pub value: f64,
    pub line: usize,
}

impl Reading {
    pub fn take_offset(&mut self, offset: i64) {
        (self.time, self.offset) = (self.time - offset, self.offset + offset);
    }
}
