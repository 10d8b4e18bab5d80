//! Settles a series' zone, from the user's word, the file's and its rows, and takes the offsets off its times.

use super::Placer;
use crate::formats::table::clock_changes::{self, Shown};
use crate::formats::table::reading::Reading;
use crate::formats::table::stated_zone::{StatedZone, Steady};
use crate::formats::table::timeline::Cycle;
use crate::formats::table::zoned;
use crate::formats::zone::{DAY, HOUR, Zone};

/// The zone that one series' readings were found to be in.
#[derive(Clone, Default)]
pub struct Basis {
    /// `None` if only the rows' own offsets are known, or nothing is.
    pub zone: Option<Zone>,
    /// Whether the readings' times are now in UTC.
    pub is_in_utc: bool,
    pub is_assumed: bool,
}

impl Basis {
    fn of(zone: Zone) -> Self {
        Self { zone: Some(zone), is_in_utc: true, is_assumed: false }
    }
}

impl Placer<'_> {
    pub(super) fn remove_offsets(&mut self, readings: &mut Vec<Reading>, offsets: &[Option<i64>]) -> Basis {
        let (typed, stated) = (self.choice.zone.as_ref(), self.times.zone.as_ref());
        // A day's row stays its own day's, and does not give an hour to its neighbour all summer.
        let is_days = self.interval >= DAY && readings.iter().all(|reading| reading.time == reading.midnight);
        if is_days && self.choice.steps_are_days && self.choice.study_zone.is_some() {
            return Basis::default();
        }
        let agrees = |zone: &&Zone| {
            let fits = |reading: &Reading, offset: i64| zone.offset(reading.time - offset) == offset;
            readings.iter().zip(offsets).all(|(reading, offset)| offset.is_none_or(|offset| fits(reading, offset)))
        };
        let least = offsets.iter().flatten().min().copied();
        if let Some(least) = least.filter(|_| typed.is_none_or(|zone| agrees(&zone))) {
            let named = if let Some(StatedZone::Zone(zone)) = stated { Some(zone) } else { None };
            let zone = typed.or(named.filter(agrees)).cloned();
            if is_days && self.choice.study_zone.is_none() {
                readings.iter_mut().for_each(|reading| reading.take_offset(least));
            } else {
                self.by_offsets_of_rows(readings, offsets, least);
            }
            return Basis { zone, is_in_utc: true, is_assumed: false };
        }
        match (typed, stated, &self.choice.study_zone) {
            (Some(zone), ..) => {
                self.note_override(zone, readings[0].time, least.is_some());
                self.in_zone(readings, zone, Source::User)
            }
            (None, Some(StatedZone::Zone(zone)), _) => self.in_zone(readings, zone, Source::File),
            (None, Some(StatedZone::Steady(steady)), _) => self.on_steady_clock(readings, steady),
            (None, None, Some(zone)) if self.times.cycle != Cycle::Day => {
                Basis { is_assumed: true, ..self.in_zone(readings, zone, Source::Study) }
            }
            (None, None, _) => {
                self.guess_changes(readings);
                Basis::default()
            }
        }
    }

    /// `least` stands in for any offset that a row lacks. Numbered hours may follow the wall clock, or be counted
    /// from midnight.
    fn by_offsets_of_rows(&self, readings: &mut Vec<Reading>, offsets: &[Option<i64>], least: i64) {
        let mut counted = if self.times.are_numbered { readings.clone() } else { Vec::new() };
        readings.iter_mut().zip(offsets).for_each(|(reading, offset)| reading.take_offset(offset.unwrap_or(least)));
        let mut at_midnight = (i64::MIN, 0);
        for (reading, placed) in counted.iter_mut().zip(readings.iter()) {
            if reading.midnight != at_midnight.0 {
                at_midnight = (reading.midnight, placed.offset);
            }
            (reading.time, reading.offset) = (reading.time - at_midnight.1, placed.offset);
        }
        if !counted.is_empty()
            && zoned::irregularities(&counted, self.interval) < zoned::irregularities(readings, self.interval)
        {
            *readings = counted;
        }
    }

    fn note_override(&mut self, zone: &Zone, first: i64, rows_disagree: bool) {
        let said = match &self.times.zone {
            _ if rows_disagree => Some("other offsets".to_owned()),
            Some(StatedZone::Zone(said)) => (said.instant(first) != zone.instant(first)).then(|| said.to_string()),
            // A bare abbreviation is what `zone` is there to settle.
            Some(StatedZone::Steady(Steady { offset: Some(offset), abbreviation: None, .. })) => {
                (first - offset != zone.instant(first)).then(|| Zone::fixed(*offset).to_string())
            }
            _ => None,
        };
        self.notes.extend(
            said.map(|said| format!("the file gives its times in {said}, and `zone` overrides that with {zone}")),
        );
    }

    fn on_steady_clock(&mut self, readings: &mut Vec<Reading>, steady: &Steady) -> Basis {
        let (first, study) = (readings[0].time, self.choice.study_zone.as_ref());
        let changes = self.changes_in_spite_of_label(readings, steady);
        let stated = if changes { steady.standard_offset() } else { steady.offset };
        // `CST` is China's time too.
        let is_the_studys = |zone: &&Zone| steady.abbreviation.as_ref() == Some(&zone.abbreviation(first));
        let assumed = study.filter(|_| stated.is_none()).map(|zone| zone.standard_offset(first));
        let own = study.filter(|zone| is_the_studys(zone) && !changes).map(|zone| zone.offset(first));
        let Some(offset) = own.or(stated).or(assumed) else { return Basis::default() };
        if let Some(zone) = study.filter(|_| !changes && (steady.abbreviation.is_some() || steady.is_loose)) {
            let is_far = (offset - zone.standard_offset(first)).abs() > 4 * HOUR;
            let is_all_summer = offset == zone.standard_offset(first)
                && readings.iter().all(|reading| zone.offset(reading.time) > offset);
            let name = steady.abbreviation.as_deref().unwrap_or("its zone");
            self.notes.extend((is_far || is_all_summer).then(|| {
                format!(
                    "{name} is taken as {} all year; if the times are those of {zone}, set `zone` to that",
                    Zone::fixed(offset)
                )
            }));
        }
        readings.iter_mut().for_each(|reading| reading.take_offset(offset));
        Basis { zone: (!changes).then(|| Zone::fixed(offset)), is_in_utc: true, is_assumed: assumed.is_some() }
    }

    fn guess_changes(&self, readings: &mut Vec<Reading>) -> Shown {
        match self.times.counted_period {
            // A typical year's dates fall on no real year's Sundays.
            _ if self.times.cycle != Cycle::None => Shown::default(),
            Some(period) => clock_changes::count_on_through_changes(readings, period),
            None if self.interval <= HOUR => clock_changes::undo_daylight_saving(readings, self.interval),
            None => Shown::default(),
        }
    }

    /// Some files say EST or GMT and keep local time. One skipped hour is a gap, but an hour that is repeated on the
    /// right night is a clock change. Under a stated offset, only both together are. Undoes any, and says whether there
    /// were.
    fn changes_in_spite_of_label(&mut self, readings: &mut Vec<Reading>, steady: &Steady) -> bool {
        let mut undone = readings.clone();
        let Shown { spring, autumn } = self.guess_changes(&mut undone);
        let changes = (spring && steady.is_loose) || (autumn && (spring || steady.abbreviation.is_some()));
        if changes {
            *readings = undone;
            let note =
                "the file names a time without clock changes, but its rows show them, so it is read as local time";
            self.notes.extend((!steady.is_loose).then(|| note.to_owned()));
        }
        changes
    }

    /// Unless the user named `zone`, rows that run straight through its changes are in its standard time.
    fn in_zone(&mut self, readings: &mut Vec<Reading>, zone: &Zone, source: Source) -> Basis {
        let standard = zone.standard_offset(readings[0].time);
        // Days are left 24 hours long, unless the study has a zone to line them up in.
        let is_coarse = self.interval > HOUR && self.choice.study_zone.is_none();
        if self.times.cycle == Cycle::None && !is_coarse {
            let local = zoned::interpret(readings, self.times, zone, self.interval);
            let has_empty_hour = local.readings.len() + local.skipped.len() < readings.len();
            let runs_straight = || {
                let misfits = zoned::irregularities(readings, self.interval) + usize::from(has_empty_hour);
                // With no word from the file, a gap in spring is a gap if autumn repeats nothing.
                let passes_autumn = local.readings.windows(2).any(|pair| pair[1].offset < pair[0].offset);
                let is_settled = source == Source::Study && passes_autumn && misfits == local.misfits;
                self.interval <= HOUR && (misfits < local.misfits || is_settled)
            };
            if !local.readings.is_empty() && (source == Source::User || !runs_straight()) {
                self.notes.extend(local.skipped.first().map(|first| {
                    format!(
                        "the clocks of {zone} skipped the time on line {}, so that hour is left out; if the file is in \
                         standard time, set `zone` to \"{}\"",
                        first.line,
                        Zone::fixed(standard)
                    )
                }));
                *readings = local.readings;
                return Basis::of(zone.clone());
            }
            self.notes.push(format!(
                "the rows run straight through a clock change of {zone}, so they are read in its standard time, {}; \
                 set `zone` to settle that",
                Zone::fixed(standard)
            ));
        }
        readings.iter_mut().for_each(|reading| reading.take_offset(standard));
        Basis::of(Zone::fixed(standard))
    }
}

/// Who named a zone.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    User,
    File,
    /// Nobody did, so the study's own is taken.
    Study,
}
