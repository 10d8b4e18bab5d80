//! Records what was read from each file, and looks for misreads: values that cannot be right, and clocks that differ.

use super::Builder;
use super::measured::{Converted, filter, subject};
use super::stepping::Stepped;
use crate::error::{Origin, Problem};
use crate::formats::table::{Cycle, Measurements, Spread, Timeline, sun_peak_hour};
use crate::formats::unit::Quantity;
use crate::formats::zone::{DAY, HOUR, Zone, calendar, written};
use crate::scenario::fields::Fields;
use crate::scenario::{FileSeries, Series};

/// What the checks need to know of a file series, beside what the user is shown.
pub struct Use {
    subject: String,
    origin: Origin,
    /// Of the whole column, as a window may be a storm or a night.
    spread: Spread,
    hours: f64,
    quantity: Option<Quantity>,
    /// The part of its conversion that format 1 leaves to the user.
    newly_converted_by: f64,
    clock: Option<Start>,
}

/// Where step 0 is on a file's clock.
struct Start {
    zone: Option<String>,
    /// Of its wall clock from UTC, if the file says.
    offset: Option<i64>,
    /// On the study's wall clock, if that has a zone.
    wall: i64,
    cycle: Cycle,
    /// Whether it is simply where the file begins.
    is_unstated: bool,
}

fn rows_in_words(fields: &Fields) -> Option<String> {
    let kept: Vec<String> =
        filter(fields).iter().map(|(column, values)| format!("{column} = {}", values.join(" or "))).collect();
    match (fields.text("combine"), kept.join(", ")) {
        (None, kept) => Some(kept).filter(|kept| !kept.is_empty()),
        (Some(how), kept) => Some(format!("{how} of {}", if kept.is_empty() { "all series" } else { &kept })),
    }
}

impl Builder<'_> {
    pub(super) fn record_use(&mut self, fields: &Fields, converted: &Converted, stepped: &Stepped, gaps: usize) {
        let Converted { measurements, conversion, purpose } = converted;
        let timeline = measurements.timeline.as_deref();
        let row_h = timeline.map_or(self.system.time.hours[0], Timeline::step_hours);
        let per_row = |is_per_row: bool| if is_per_row { row_h.recip() } else { 1.0 };
        let unit_factor = conversion.scale.factor * per_row(conversion.scale.is_per_row);
        let ends = timeline.zip(stepped.moments.first().zip(stepped.moments.last()));
        self.system.file_series.push(FileSeries {
            key: fields.path.clone(),
            file: fields.text("file").unwrap_or_default().to_owned(),
            sheet: fields.text("sheet").map(str::to_owned),
            column: measurements.column().to_owned(),
            rows: rows_in_words(fields),
            unit: conversion.unit.clone(),
            unit_factor,
            unit_offset: conversion.scale.offset,
            converted_to: conversion.quantity.map(Quantity::unit),
            zone: timeline.map(|timeline| timeline.clock.describe()),
            first_and_last: ends
                .map(|(timeline, (first, last))| [*first, *last].map(|moment| timeline.written(moment))),
            gaps,
            spread: Spread::of(&stepped.values),
        });
        let start = |(timeline, (&first, _)): (&Timeline, (&i64, _))| {
            let (date, clock) = (timeline.date(first), &timeline.clock);
            Start {
                zone: clock.name.clone(),
                offset: clock.offset.map(|offset| offset + clock.wall(date) - date),
                wall: self.system.time.calendar.wall_of(timeline, date),
                cycle: timeline.cycle,
                is_unstated: !fields.has("start") && !fields.has("distribution") && timeline.interval < DAY,
            }
        };
        self.uses.push(Use {
            subject: subject(fields, measurements),
            origin: fields.node.get("file").unwrap_or(fields.node).origin.clone(),
            spread: Spread::of(&measurements.values),
            hours: measurements.hours(),
            quantity: conversion.quantity,
            newly_converted_by: unit_factor / per_row(measurements.format_1_scale(*purpose).is_per_row),
            clock: ends.map(start),
        });
        if purpose.quantity == Some(Quantity::Irradiance) {
            self.warn_if_the_sun_is_off(fields, measurements);
        }
    }

    fn warn_if_the_sun_is_off(&mut self, fields: &Fields, measurements: &Measurements) {
        let (Some(timeline), zone) = (&measurements.timeline, &self.system.time.calendar.zone) else { return };
        // In a study that is kept in UTC, noon may be at any hour.
        if *zone == Some(Zone::fixed(0)) && !timeline.clock.is_assumed {
            return;
        }
        let shift = zone
            .as_ref()
            .zip(timeline.clock.offset)
            .map(|(zone, offset)| zone.standard_offset(timeline.dates[0]) - offset);
        let Some(hour) = sun_peak_hour(measurements, shift.unwrap_or(0)) else { return };
        let advice = match (zone, timeline.clock.offset) {
            (None, Some(_)) => "set `time.zone`, so that the study keeps local time",
            (None, None) => "set its `zone`, and `time.zone`",
            (Some(_), _) => "check its `zone`, and `time.zone`",
        };
        let (subject, clock) = (subject(fields, measurements), timeline.clock.describe());
        self.warn(format!("{subject} ({clock}): the sun peaks at hour {}, far from noon: {advice}", hour.floor()));
    }

    /// Warns if the file behind `series`, scaled as it is there, cannot be right. `first_use` is how many uses were
    /// recorded before the series was read.
    pub(super) fn judge_values(&mut self, first_use: usize, quantity: Option<Quantity>, series: &Series) {
        let pattern = Spread::of(&series.pattern).mean;
        let (at, scale) = match series.randoms[..] {
            [] => {
                let own = || first_use..self.uses.len();
                let Some(at) = own().find(|&at| self.uses[at].quantity.is_some()).or(own().next()) else { return };
                (at, pattern / self.system.file_series[at].spread.mean)
            }
            [input] if first_use == self.uses.len() => {
                let path = self.system.randoms.get(input).map(|input| format!("random.{}", input.name));
                let Some(at) = self.system.file_series.iter().position(|read| Some(&read.key) == path.as_ref()) else {
                    return;
                };
                (at, pattern)
            }
            _ => return,
        };
        let Use { subject, spread, hours, newly_converted_by, .. } = &self.uses[at];
        let fault =
            quantity.filter(|_| scale.is_finite()).and_then(|quantity| spread.times(scale).fault(quantity, *hours));
        // A factor of 0.001 may also hold some growth, and one of 1 / 3.6 is told from a hub's height only if it is exact.
        let (size, apart) = (newly_converted_by.ln().abs(), (scale / newly_converted_by).ln().abs());
        let twice = (size > 0.4 && apart < if size > 4.0 { 0.7 } else { 0.01 }).then(|| {
            let unit = self.system.file_series[at].unit.as_deref().unwrap_or_default();
            format!("it is converted from {unit}, and then scaled by about as much again; if that factor was for the unit, drop it")
        });
        let warnings: Vec<String> =
            [twice, fault].into_iter().flatten().map(|text| format!("{subject}: {text}")).collect();
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    /// Files that no calendar lines up must at least agree on what time it is at step 0.
    pub(super) fn compare_clocks(&mut self) {
        let calendar = self.system.time.calendar.clone();
        if calendar.zone.is_none() {
            self.compare_zones();
        }
        if calendar.start.is_some() {
            return;
        }
        let has_zone = calendar.zone.is_some();
        let differs = |a: &Start, b: &Start| {
            let place = |start: &Start| calendar_place(start.wall, a.cycle != Cycle::Day && b.cycle != Cycle::Day);
            a.is_unstated && b.is_unstated && place(a) != place(b)
        };
        if let Some([first, second]) = self.pair(|start| start.is_unstated, differs) {
            let [a, b] = [first, second]
                .map(|(at, start)| format!("{} begins at {}", self.system.file_series[at].file, written(start.wall)));
            let (message, help) = (
                format!("{a} and {b}, and both are taken as step 0"),
                "set `time.start` to line them up, or give each a `start`",
            );
            let is_out_of_step = has_zone && (first.1.wall - second.1.wall) % DAY != 0;
            if is_out_of_step {
                self.refuse_use(second.0, message, help)
            } else {
                self.warn(format!("{message}: {help}"))
            }
        }
        // Hours of the day follow the zone from where the files put step 0.
        let dated = self.starts().find(|(_, start)| start.cycle == Cycle::None).map(|(_, start)| start.wall);
        let is_history = |at: usize| self.system.file_series[at].key.matches('.').count() == 1;
        let agree = self
            .starts()
            .all(|(at, start)| start.cycle != Cycle::None || (Some(start.wall) == dated && !is_history(at)));
        if let Some((zone, wall)) = calendar.zone.zip(dated).filter(|_| agree) {
            self.system.time.calendar.start = Some(zone.instant(wall));
        }
    }

    fn compare_zones(&mut self) {
        let named = |builder: &Self, (at, start): (usize, &Start)| {
            let file = &builder.system.file_series[at].file;
            start
                .zone
                .as_ref()
                .map_or_else(|| format!("{file} states no time zone"), |zone| format!("{file} is in {zone}"))
        };
        let differs = |a: &Start, b: &Start| b.offset.is_some() && a.offset != b.offset && a.zone != b.zone;
        let is_utc = |start: &Start| start.zone.as_deref() == Some("UTC");
        if let Some([first, second]) = self.pair(|start| start.offset.is_some(), differs) {
            let message = format!("{}, and {}", named(self, first), named(self, second));
            if self.takes_files_at_their_word {
                self.refuse_use(
                    second.0,
                    message,
                    "set `time.zone` to the study's own zone, and both are lined up on it",
                );
            } else {
                self.warn(format!("{message}, and format 1 reads them side by side: set `time.zone` to line them up"));
            }
        } else if let Some([first, second]) = self.pair(is_utc, |_, other| other.offset.is_none()) {
            let (a, b) = (named(self, first), named(self, second));
            self.warn(format!("{a}, and {b}, so they are read side by side: set `time.zone` to line them up"));
        }
    }

    fn starts(&self) -> impl Iterator<Item = (usize, &Start)> {
        self.uses.iter().enumerate().filter_map(|(at, used)| Some((at, used.clock.as_ref()?)))
    }

    /// The first file that `is_first`, and another that `differs` from it.
    fn pair(
        &self,
        is_first: impl Fn(&Start) -> bool,
        differs: impl Fn(&Start, &Start) -> bool,
    ) -> Option<[(usize, &Start); 2]> {
        let first = self.starts().find(|(_, start)| is_first(start))?;
        Some([first, self.starts().find(|(_, other)| differs(first.1, other))?])
    }

    fn refuse_use(&mut self, at: usize, message: String, help: &str) {
        let key = format!("{}.file", self.system.file_series[at].key);
        self.refuse(Problem::new(message).at(&self.uses[at].origin).with_key(key).with_help(help));
    }
}

/// The hour of the day, and if `by_date` the month and day. Files of different years may stand side by side.
fn calendar_place(wall: i64, by_date: bool) -> (Option<String>, i64) {
    (by_date.then(|| calendar(wall).format("%m-%d").to_string()), wall.rem_euclid(DAY) / HOUR)
}
