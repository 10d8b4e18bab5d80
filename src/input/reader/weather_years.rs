//! `history` in blocks of whole years, each of which begins on the same date.

use chrono::{Datelike, NaiveDate};

use super::Reader;
use super::measured::subject;
use super::stepping::{Alignment, Blocks, in_year, seconds};
use crate::formats::table::{Cycle, Measurements, Moment, Timeline};
use crate::formats::zone::{DAY, HOUR, calendar, midnight};
use crate::input::fields::Fields;

const YEAR_H: f64 = 8766.0;
/// With the year after it, stands in for the year of a study that names none.
const LEAP_YEAR: i32 = 2024;

/// How many years a block is, if it is a whole number of them, of 365 days or 366. A block of 52 weeks keeps its
/// weekdays instead.
pub fn whole_years(block_hours: f64) -> Option<i32> {
    let years = (block_hours / YEAR_H).round();
    ((1.0..=100.0).contains(&years) && (8760.0 * years..=8784.0 * years).contains(&block_hours)).then_some(years as i32)
}

/// Each run of `years` that the file covers, give or take the hours that a time zone moves, or covers for the `length`
/// of the horizon.
fn covered(timeline: &Timeline, start: i64, years: i32, length: i64) -> Vec<Alignment<'_>> {
    let first = Alignment { fills_ends: true, ..Alignment::on_calendar(timeline, start) };
    if timeline.cycle == Cycle::Year {
        return vec![first];
    }
    let [from, to] =
        [timeline.dates[0], timeline.date_span().end].map(|date| calendar(date).year() - calendar(start).year());
    let is_covered = |alignment: &Alignment| {
        let (before, after) = alignment.overhang(i64::from(years) * 365 * DAY);
        let ((used_before, used_after), is_in_its_year) =
            (alignment.overhang(length), after < i64::from(years) * 364 * DAY);
        (used_before + used_after == 0 && is_in_its_year) || before.max(after) < DAY
    };
    (from - 1..=to)
        .map(|years_later| Alignment { years_later, ..first })
        .filter(is_covered)
        .step_by(years as usize)
        .collect()
}

impl Reader<'_> {
    /// `hours` are the steps of one block. Without `time.start`, the horizon has a 29 February only if a block is
    /// longer than 365 days.
    pub(super) fn weather_years(
        &mut self,
        fields: &Fields,
        measurements: &Measurements,
        timeline: &Timeline,
        hours: &[f64],
        years: i32,
    ) -> Blocks {
        let (study, length) = (self.time.calendar.clone(), seconds(hours.iter().sum()).max(1));
        let has_leap_day = years == 1 && fields.number("block_hours") > 8760.0;
        let year = if has_leap_day { LEAP_YEAR } else { LEAP_YEAR + 1 };
        let new_year = Moment { wall: midnight(NaiveDate::from_yo_opt(year, 1).unwrap_or_default()), offset: None };
        let mut alignments = covered(timeline, self.history_start(timeline, new_year), years, length);
        // A file of years that run from, say, July to June keeps them, unless the scenario says where a year begins.
        let (first, dates) = (self.first_block_start(timeline), timeline.date_span());
        let file_years = (dates.end - dates.start) as f64 / HOUR as f64 / YEAR_H;
        let is_whole_years = (file_years - file_years.round()).abs() * YEAR_H < 48.0;
        let runs_from_new_year = !(2..364).contains(&calendar(first).ordinal0());
        let is_unplaced = study.start.is_none() && !fields.has("season_days") && timeline.cycle == Cycle::None;
        if is_unplaced && !runs_from_new_year && (alignments.is_empty() || is_whole_years) {
            let meets_leap_day_next_year = has_leap_day && calendar(first).month() > 2;
            alignments = covered(timeline, in_year(first, year - i32::from(meets_leap_day_next_year)), years, length);
            self.warn(format!(
                "{}: its years begin on {}, and so does the horizon; set `time.start` to say which day is meant",
                subject(fields, measurements),
                calendar(first).format("%-d %B")
            ));
        }
        alignments.truncate(super::stepping::MOST_STEPS / hours.len());
        let outside: i64 =
            alignments.iter().map(|alignment| alignment.overhang(length)).map(|(before, after)| before + after).sum();
        if outside > 0 {
            let (subject, hours) = (subject(fields, measurements), outside as f64 / HOUR as f64);
            self.warn(format!(
                "{subject}: {hours} hours of its years are outside the file, and are taken from the nearest day"
            ));
        }
        let mut blocks = Blocks::default();
        for alignment in alignments {
            let mut year = alignment.cut(measurements, hours, hours.len(), i64::MAX);
            blocks.starts.push(
                in_year(alignment.start, calendar(alignment.start).year() + alignment.years_later)
                    - timeline.clock.offset.unwrap_or(0),
            );
            blocks.stepped.values.append(&mut year.values);
            blocks.stepped.moments.append(&mut year.moments);
        }
        blocks
    }
}
