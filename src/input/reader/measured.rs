//! A series from a file's column: read, converted to the model's unit, and cut into steps.

use chrono::Datelike;

use super::Reader;
use super::stepping::{Stepped, interpolate};
use crate::error::Problem;
use crate::formats::table::{Clock, Conversion, Measurements, Purpose, RowChoice, Wanted};
use crate::formats::unit::{Quantity, Scale};
use crate::formats::zone::{DAY, HOUR, calendar, written};
use crate::input::fields::Fields;
use crate::input::node::{Node, Value};

#[derive(Clone, Copy, Default)]
pub struct Request {
    pub purpose: Purpose,
    /// Whether the quantity finds the column, if that is not named.
    pub picks_column: bool,
    /// Whether the values are differences, so that a temperature's zero does not move.
    pub is_difference: bool,
}

/// A column, in the unit that the model takes it in.
pub struct Converted {
    pub measurements: Measurements,
    pub conversion: Conversion,
    pub purpose: Purpose,
}

/// For messages.
pub fn subject(fields: &Fields, measurements: &Measurements) -> String {
    format!("{}, column \"{}\"", fields.text("file").unwrap_or_default(), measurements.column())
}

fn is_invalid(node: &Node) -> bool {
    match &node.value {
        Value::Invalid => true,
        Value::List(items) => items.iter().any(is_invalid),
        Value::Table(entries) => entries.values().any(is_invalid),
        _ => false,
    }
}

impl Reader<'_> {
    fn wanted(&self, fields: &Fields, request: Request) -> Result<Wanted, Problem> {
        let rows = RowChoice {
            filter: fields.filter(),
            zone: fields.zone()?,
            study_zone: self.time.calendar.zone.clone(),
            study_has_start: self.time.calendar.start.is_some(),
            steps_are_days: self.time.hours.iter().all(|hours| hours % 24.0 == 0.0),
            ..RowChoice::from_words(|key| fields.text(key))
        };
        let (column, quantity) =
            (fields.text("column").map(str::to_owned), request.purpose.quantity.filter(|_| request.picks_column));
        Ok(Wanted { column, quantity, missing: fields.texts("missing"), rows, height_mm: None }
            .at_height(fields.optional("height")))
    }

    pub(super) fn measurements(&mut self, fields: &Fields, request: Request) -> Option<Converted> {
        if is_invalid(fields.node) {
            return None;
        }
        let (file, purpose) = (fields.text("file")?, request.purpose);
        let wanted = self.wanted(fields, request).map_err(|problem| self.refuse(problem)).ok()?;
        let read = self.files.table(file, &fields.dialect()).and_then(|table| table.measurements(&wanted));
        let as_written = read.map_err(|problem| self.refuse(fields.file_problem("file", &problem))).ok()?;
        let subject = subject(fields, &as_written);
        as_written.notes.iter().for_each(|note| self.warn(format!("{subject}: {note}")));
        self.warn_of_parquet_in_a_zone(fields, &as_written);
        self.warn_if_untimed_rows_miss_the_start(fields, &as_written);
        let mut conversion = self.conversion(fields, &as_written, purpose)?;
        if request.is_difference {
            conversion.scale.offset = 0.0;
        }
        let mut measurements = as_written.scaled(conversion.scale);
        // Pyranometers read a little below zero at night.
        let negative = measurements.valid().filter(|&value| value < 0.0).count();
        if negative > 0 && wanted.quantity == Some(Quantity::Irradiance) {
            measurements.values.iter_mut().filter(|value| **value < 0.0).for_each(|value| *value = 0.0);
            self.warn(format!("{subject}: {negative} negative values count as 0"));
        }
        Some(Converted { measurements, conversion, purpose })
    }

    /// Rows without times begin with step 0, though a year's most likely begin on 1 January, and a day's at midnight.
    fn warn_if_untimed_rows_miss_the_start(&mut self, fields: &Fields, measurements: &Measurements) {
        let Some(wall) = self.time.wall(0).filter(|_| measurements.timeline.is_none() && !fields.has("start")) else {
            return;
        };
        let rows = measurements.values.len();
        let misses_new_year = rows >= 8736 && calendar(wall).ordinal() != 1 && !fields.has("season_days");
        if misses_new_year || (rows.is_multiple_of(24) && wall % DAY != 0) {
            self.warn(format!(
                "{} has no times to line up, so its first row is taken for {}; if it begins at midnight, or on 1 \
                 January, give the rows dates",
                subject(fields, measurements),
                written(wall)
            ));
        }
    }

    /// Format 1 scenarios were written when such a file's times were taken in UTC.
    fn warn_of_parquet_in_a_zone(&mut self, fields: &Fields, measurements: &Measurements) {
        let is_placed = fields.text("start").is_some() || fields.has("distribution");
        let is_local = measurements
            .timeline
            .as_ref()
            .is_some_and(|timeline| timeline.clock.offset.is_some_and(|offset| offset != 0));
        let is_parquet = || {
            fields
                .text("file")
                .and_then(|file| self.files.bytes(file).ok())
                .is_some_and(|bytes| bytes.starts_with(b"PAR1"))
        };
        if !self.takes_files_at_their_word && is_placed && is_local && self.time.calendar.zone.is_none() && is_parquet()
        {
            let subject = subject(fields, measurements);
            self.warn(format!(
                "{subject}: its `start` and its days are on its own zone's clock, not in UTC: set \
                 `time.zone` to say which"
            ));
        }
    }

    /// Format 1 converts only a unit that the user gives, as its users scale by hand what the file states.
    fn conversion(&mut self, fields: &Fields, as_written: &Measurements, purpose: Purpose) -> Option<Conversion> {
        let (typed, subject) = (fields.text("unit"), subject(fields, as_written));
        let found = as_written.conversion(typed, purpose);
        if let Some(warning) = found.as_ref().ok().and_then(|conversion| conversion.warning.as_ref()) {
            self.warn(format!("{subject}: {warning}"));
        }
        if self.takes_files_at_their_word || typed.is_some() {
            let refusal = |problem: Problem| match typed {
                Some(_) => fields.file_problem("unit", &problem),
                None => fields.file_problem("file", &problem.in_file(fields.text("file").unwrap_or_default())),
            };
            return found.map_err(|problem| self.refuse(refusal(problem))).ok();
        }
        let scale = as_written.format_1_scale(purpose);
        let is_hourly = as_written
            .timeline
            .as_ref()
            .map_or_else(|| self.time.hours.iter().all(|&hours| hours == 1.0), |timeline| timeline.interval == HOUR);
        match found {
            Ok(right)
                if right.scale == scale
                    || (is_hourly && Scale { is_per_row: scale.is_per_row, ..right.scale } == scale) =>
            {
                return Some(Conversion { scale, ..right });
            }
            Ok(Conversion { unit: Some(unit), quantity: Some(quantity), .. }) => self.warn(format!(
                "{subject} is in {unit}, and is not converted: format 1 reads it as {}; to convert it, set its \
                 `unit`, or `format = 2`, and drop any factor that does so by hand",
                quantity.unit()
            )),
            Ok(_) => {}
            Err(problem) => self.warn(format!(
                "{}: {}; format 1 takes the numbers as they are, and `format = 2` needs its `unit`",
                fields.text("file")?,
                problem.message()
            )),
        }
        Some(Conversion { scale, ..Conversion::none(as_written.stated_unit(purpose.quantity).map(str::to_owned)) })
    }

    pub(super) fn file_series(&mut self, fields: &Fields, request: Request) -> Option<Vec<f64>> {
        let converted = self.measurements(fields, request).filter(|_| self.knows_time)?;
        let measurements = &converted.measurements;
        let mut stepped = self.window(fields, measurements).map_err(|problem| self.refuse(problem)).ok()?;
        let missing = stepped.gaps(measurements.timeline.as_deref());
        self.fill_gaps(fields, measurements, &mut stepped, missing).map_err(|problem| self.refuse(problem)).ok()?;
        self.record_use(fields, &converted, &stepped, missing);
        Some(stepped.values)
    }

    fn fill_gaps(
        &mut self,
        fields: &Fields,
        measurements: &Measurements,
        stepped: &mut Stepped,
        missing: usize,
    ) -> Result<(), Problem> {
        let (steps, subject) = (stepped.values.len(), subject(fields, measurements));
        let gaps: Vec<usize> = (0..steps).filter(|&step| stepped.values[step].is_nan()).collect();
        let advice = clock_change_advice(fields, measurements);
        let afterthought = advice.as_ref().map(|advice| format!("; {advice}")).unwrap_or_default();
        let Some(&step) = gaps.first() else {
            // A gap before the part that is used matters too, if it is a clock change.
            if let Some(advice) = advice.filter(|_| missing == 0 && fields.has("start")) {
                self.warn(format!("{subject}: {advice}"));
            } else if missing > 0 {
                self.warn(format!(
                    "{subject}: {missing} measurements are missing; each step is the mean of those it has{afterthought}"
                ));
            }
            return Ok(());
        };
        if (fields.text("gaps") == Some("interpolate") || self.files.were_run) && gaps.len() < steps {
            interpolate(&mut stepped.values);
            self.warn(format!("{subject}: {} steps with no measurement are interpolated{afterthought}", gaps.len()));
            return Ok(());
        }
        let timeline = measurements.timeline.as_deref();
        let when =
            timeline.map_or_else(String::new, |timeline| format!(" ({})", timeline.written(stepped.moments[step])));
        let message = format!(
            "{subject} has a gap: measurements are missing for {} of {steps} steps, first for step {step}{when}",
            gaps.len()
        );
        let help = "mend the file, or set `gaps = \"interpolate\"`";
        Err(fields
            .problem("file", message)
            .with_help(advice.map_or(help.into(), |advice| format!("{advice}; if not, {help}"))))
    }
}

/// Taking a clock change for a gap would move half the year by an hour.
pub fn clock_change_advice(fields: &Fields, measurements: &Measurements) -> Option<String> {
    let is_settled = |clock: &Clock| fields.has("zone") || (clock.name.as_deref() == Some("UTC") && !clock.is_assumed);
    let timeline = measurements.timeline.as_ref().filter(|timeline| !is_settled(&timeline.clock))?;
    let time = timeline.written(timeline.hour_skipped_at_night()?);
    Some(format!("if the file's clocks went forward at {time}, set its `zone`"))
}
