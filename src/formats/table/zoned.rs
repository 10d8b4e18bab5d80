//! Turns the wall times of a named zone into instants.

use std::collections::HashSet;

use super::reading::Reading;
use super::row_times::RowTimes;
use crate::formats::zone::{DAY, HOUR, Occurrence, Zone};

/// One way of reading a file's times.
pub struct Interpretation {
    pub readings: Vec<Reading>,
    /// Measurements at times that the zone's clocks skipped. They are left out.
    pub skipped: Vec<Reading>,
    /// How many rows are skipped, or lie at another distance from the one before than the rest do.
    pub misfits: usize,
}

pub fn irregularities(readings: &[Reading], interval: i64) -> usize {
    let mut times: Vec<i64> = readings.iter().map(|reading| reading.time).collect();
    times.sort_unstable();
    times.windows(2).filter(|pair| pair[1] - pair[0] != interval).count()
}

impl Interpretation {
    fn new(readings: Vec<Reading>, skipped: Vec<Reading>, interval: i64) -> Self {
        Self { misfits: skipped.len() + irregularities(&readings, interval), readings, skipped }
    }
}

/// Each time, less `lead`, is on the wall clock. Of two rows with one time in autumn, the first is in summer time.
fn by_wall_clock(written: &[Reading], zone: &Zone, lead: i64, interval: i64) -> Interpretation {
    let (mut readings, mut skipped, mut seen) = (Vec::with_capacity(written.len()), Vec::new(), HashSet::new());
    for mut reading in written.iter().copied() {
        let wall = reading.time - lead;
        let instant = match zone.occurrence(wall) {
            Occurrence::Once(instant) => instant,
            Occurrence::Twice(first, second) => {
                if seen.insert(wall) {
                    first
                } else {
                    second
                }
            }
            // A longer row, such as a day, still took place.
            Occurrence::Skipped(instant) if interval > HOUR => instant,
            Occurrence::Skipped(_) => {
                skipped.extend((!reading.value.is_nan()).then_some(reading));
                continue;
            }
        };
        reading.take_offset(wall - instant);
        readings.push(reading);
    }
    Interpretation::new(readings, skipped, interval)
}

/// Each day's periods are counted from its midnight, so a day has 23, 24 or 25 hours of them.
fn by_count(written: &[Reading], zone: &Zone, interval: i64) -> Interpretation {
    let mut readings = written.to_vec();
    readings.sort_by_key(|reading| (reading.midnight, reading.time));
    for day in readings.chunk_by_mut(|a, b| a.midnight == b.midnight) {
        let [start, end] = [0, DAY].map(|later| zone.instant(day[0].midnight + later));
        // The short day may skip the numbers of its lost hour.
        let is_whole = end - start != DAY && day.len() as i64 * interval == end - start;
        for (reading, at) in day.iter_mut().zip(0..) {
            reading.time = start + if is_whole { at * interval } else { reading.time - reading.midnight };
            reading.offset = zone.offset(reading.time);
        }
    }
    Interpretation::new(readings, Vec::new(), interval)
}

/// Publishers write the hours round a clock change in several ways. Gives the one that leaves the fewest misfits.
pub fn interpret(written: &[Reading], times: &RowTimes, zone: &Zone, interval: i64) -> Interpretation {
    // The hour that ends as the clocks go forward may be written as ending at 02:00, or at 03:00.
    let mut best = by_wall_clock(written, zone, if times.mark_ends { interval } else { 0 }, interval);
    let other = match best.misfits {
        0 => None,
        _ if times.mark_ends => Some(by_wall_clock(written, zone, 0, interval)),
        _ if times.are_numbered => Some(by_count(written, zone, interval)),
        _ => None,
    };
    if let Some(other) = other.filter(|other| other.misfits < best.misfits) {
        best = other;
    }
    best
}
