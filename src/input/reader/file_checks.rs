//! Records what was read from each file, and warns of values that cannot be right.

use super::Reader;
use super::file_clocks::Start;
use super::measured::{Converted, subject};
use super::stepping::Stepped;
use crate::error::Origin;
use crate::formats::table::{Measurements, Spread, Timeline, sun_peak_hour};
use crate::formats::unit::Quantity;
use crate::formats::zone::Zone;
use crate::input::fields::Fields;
use crate::input::{FileSeries, Series};

/// What the checks need to know of a file series, beside what the user is shown.
pub struct Use {
    subject: String,
    pub(super) origin: Origin,
    /// Of the whole column, as a window may be a storm or a night.
    spread: Spread,
    hours: f64,
    quantity: Option<Quantity>,
    /// The part of its conversion that format 1 leaves to the user.
    newly_converted_by: f64,
    pub(super) clock: Option<Start>,
}

fn rows_in_words(fields: &Fields) -> Option<String> {
    let kept: Vec<String> =
        fields.filter().iter().map(|(column, values)| format!("{column} = {}", values.join(" or "))).collect();
    match (fields.text("combine"), kept.join(", ")) {
        (None, kept) => Some(kept).filter(|kept| !kept.is_empty()),
        (Some(how), kept) => Some(format!("{how} of {}", if kept.is_empty() { "all series" } else { &kept })),
    }
}

impl Reader<'_> {
    pub(super) fn record_use(&mut self, fields: &Fields, converted: &Converted, stepped: &Stepped, gaps: usize) {
        let Converted { measurements, conversion, purpose } = converted;
        let timeline = measurements.timeline.as_deref();
        let row_h = timeline.map_or(self.time.hours[0], Timeline::step_hours);
        let per_row = |is_per_row: bool| if is_per_row { row_h.recip() } else { 1.0 };
        let unit_factor = conversion.scale.factor * per_row(conversion.scale.is_per_row);
        let ends = timeline.zip(stepped.moments.first().zip(stepped.moments.last()));
        self.file_series.push(FileSeries {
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
        self.uses.push(Use {
            subject: subject(fields, measurements),
            origin: fields.node.get("file").unwrap_or(fields.node).origin.clone(),
            spread: Spread::of(&measurements.values),
            hours: measurements.hours(),
            quantity: conversion.quantity,
            newly_converted_by: unit_factor / per_row(measurements.format_1_scale(*purpose).is_per_row),
            clock: ends.map(|(timeline, (&first, _))| Start::new(fields, timeline, first, &self.time.calendar)),
        });
        if purpose.quantity == Some(Quantity::Irradiance) {
            self.warn_if_the_sun_is_off(fields, measurements);
        }
    }

    fn warn_if_the_sun_is_off(&mut self, fields: &Fields, measurements: &Measurements) {
        let (Some(timeline), zone) = (&measurements.timeline, &self.time.calendar.zone) else { return };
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
        let pattern_mean = || Spread::of(&series.pattern).mean;
        let (at, scale) = match series.randoms[..] {
            [] => {
                let own = || first_use..self.uses.len();
                let Some(at) = own().find(|&at| self.uses[at].quantity.is_some()).or(own().next()) else { return };
                (at, pattern_mean() / self.file_series[at].spread.mean)
            }
            [input] if first_use == self.uses.len() => {
                let path = self.randoms.get(input).map(|input| format!("random.{}", input.name));
                let Some(at) = self.file_series.iter().position(|read| Some(&read.key) == path.as_ref()) else {
                    return;
                };
                (at, pattern_mean())
            }
            _ => return,
        };
        let Use { subject, spread, hours, newly_converted_by, .. } = &self.uses[at];
        let fault =
            quantity.filter(|_| scale.is_finite()).and_then(|quantity| spread.times(scale).fault(quantity, *hours));
        // A factor of 0.001 may also hold some growth. One such as 1 / 3.6 is told from a derating only if it is exact.
        let ratio = |a: f64, b: f64| (a / b).max(b / a);
        let (size, apart) = (ratio(*newly_converted_by, 1.0), ratio(scale, *newly_converted_by));
        let twice = (scale > 0.0 && size > 1.5 && apart < if size > 50.0 { 2.0 } else { 1.01 }).then(|| {
            let unit = self.file_series[at].unit.as_deref().unwrap_or_default();
            format!(
                "it is converted from {unit}, and then scaled by about as much again; if that factor was for the \
                 unit, drop it"
            )
        });
        let warnings: Vec<String> =
            [twice, fault].into_iter().flatten().map(|text| format!("{subject}: {text}")).collect();
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }
}
