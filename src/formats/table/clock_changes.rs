//! Finds the clock changes of a file in an unnamed local time, from the hours that it skips and repeats.

use std::collections::{BTreeMap, BTreeSet};

use chrono::{Datelike, Timelike, Weekday};

use super::reading::Reading;
use crate::formats::zone::{DAY, HOUR, calendar};

/// Whether clocks go forward (`spring`) or back around `time`, in Europe, the Americas, Australia or New Zealand.
pub fn is_changeover(time: i64, spring: bool) -> bool {
    let moment = calendar(time);
    let (week, last_week) = ((moment.day() - 1) / 7 + 1, (moment + chrono::Days::new(7)).month() != moment.month());
    let on_the_day = match (spring, moment.month()) {
        (true, 3) => week == 2 || last_week,
        (true, 9) | (false, 3 | 10) => last_week,
        (true, 10) | (_, 4) | (false, 11) => week == 1,
        _ => false,
    };
    on_the_day && moment.weekday() == Weekday::Sun && moment.hour() <= 4
}

/// Which changes a file's rows show.
#[derive(Default)]
pub struct Shown {
    pub spring: bool,
    pub autumn: bool,
}

/// Local times skip an hour in spring and repeat one in autumn. Every row is kept, in standard time.
pub fn undo_daylight_saving(readings: &mut Vec<Reading>, interval: i64) -> Shown {
    // Some exports keep empty rows for the hour that never was.
    readings.retain(|reading| {
        !(reading.value.is_nan() && calendar(reading.time).hour() == 2 && is_changeover(reading.time, true))
    });
    if readings.windows(2).all(|pair| pair[1].time - pair[0].time == interval) {
        return Shown::default();
    }
    let mut seen = BTreeSet::new();
    let repeated: Vec<bool> =
        readings.iter().map(|reading| !seen.insert(reading.time) && is_changeover(reading.time, false)).collect();
    // From each of these local times on, the clock is ahead (true) or not.
    let mut changes: BTreeMap<i64, bool> = BTreeMap::new();
    let mut autumn_ends: BTreeMap<i64, i64> = BTreeMap::new();
    for (reading, _) in readings.iter().zip(&repeated).filter(|(_, repeated)| **repeated) {
        autumn_ends
            .entry(reading.time.div_euclid(DAY))
            .and_modify(|end| *end = reading.time.max(*end))
            .or_insert(reading.time);
    }
    changes.extend(autumn_ends.values().map(|end| (end + 1, false)));
    let times: Vec<i64> = seen.into_iter().collect();
    for pair in
        times.windows(2).filter(|pair| pair[1] - pair[0] == HOUR + interval && is_changeover(pair[0] + interval, true))
    {
        // An hour missing in spring is a plain gap if the autumn that follows repeats none.
        let autumn_follows = autumn_ends.values().any(|end| (pair[1]..pair[1] + 250 * DAY).contains(end));
        // In the south, a calendar year has its autumn first.
        let lacks_autumn_before = calendar(pair[1]).month() > 6
            && times[0] < pair[1] - 195 * DAY
            && !autumn_ends.values().any(|end| (pair[1] - 250 * DAY..pair[1]).contains(end));
        if autumn_follows || (times[times.len() - 1] < pair[1] + 240 * DAY && !lacks_autumn_before) {
            changes.insert(pair[1], true);
        }
    }
    let ahead_at_first = changes.values().next() == Some(&false);
    for (reading, repeated) in readings.iter_mut().zip(repeated) {
        let ahead = changes.range(..=reading.time).next_back().map_or(ahead_at_first, |(_, &ahead)| ahead);
        reading.take_offset(if ahead && !repeated { HOUR } else { 0 });
    }
    Shown { spring: changes.values().any(|&ahead| ahead), autumn: !autumn_ends.is_empty() }
}

/// Where periods are counted from midnight, a day of 23 or 25 hours moves the days after it.
pub fn count_on_through_changes(readings: &mut [Reading], period: i64) -> Shown {
    // Some number the short day by the clock, and skip an hour's periods.
    let is_short =
        |day: &&mut [Reading]| day.len() as i64 * period == DAY - HOUR && is_changeover(day[0].midnight, true);
    for day in readings.chunk_by_mut(|a, b| a.midnight == b.midnight).filter(is_short) {
        day.iter_mut().zip(0..).for_each(|(reading, at)| reading.time = reading.midnight + at * period);
    }
    let mut lengths = BTreeMap::new();
    for reading in readings.iter() {
        let length = lengths.entry(reading.midnight).or_insert(0);
        *length = (reading.time - reading.midnight + period).max(*length);
    }
    let (mut offsets, mut offset, mut shown) = (BTreeMap::new(), 0, Shown::default());
    for (midnight, length) in lengths {
        offsets.insert(midnight, offset);
        if calendar(midnight).weekday() == Weekday::Sun && (length - DAY).abs() == HOUR {
            offset += DAY - length;
            *(if length < DAY { &mut shown.spring } else { &mut shown.autumn }) = true;
        }
    }
    let standard = offsets.values().copied().min().unwrap_or(0);
    readings.iter_mut().for_each(|reading| reading.take_offset(offsets[&reading.midnight] - standard));
    shown
}
