//! A file's column, averaged over a scenario's steps.

use super::Builder;
use crate::formats::table::{Measurements, Quantity, Wanted, parse_moment};
use crate::scenario::fields::Fields;
use crate::scenario::node::Value;

/// Step-by-step means of a column, NaN where nothing was measured.
pub struct Stepped {
    pub values: Vec<f64>,
    /// When each step starts, on the file's clock, if it has one.
    pub moments: Vec<i64>,
}

/// Cuts `measurements` into steps of `hours`, repeated, from the moment `from` until the file ends or `most` are cut.
pub fn cut(measurements: &Measurements, hours: &[f64], from: Option<i64>, most: usize) -> Stepped {
    let Some(timeline) = &measurements.timeline else {
        let per_hour = |(value, hours): (&f64, &f64)| if measurements.is_energy() { value / hours } else { *value };
        return Stepped {
            values: measurements.values.iter().zip(hours.iter().cycle()).map(per_hour).take(most).collect(),
            moments: Vec::new(),
        };
    };
    let span = timeline.span();
    let first = from.unwrap_or(span.start);
    let (mut stepped, mut elapsed_h) = (Stepped { values: Vec::new(), moments: Vec::new() }, 0.0);
    let moment = |elapsed_h: f64| first + (elapsed_h * 3600.0).round() as i64;
    for hours in hours.iter().cycle().take(most) {
        let start = moment(elapsed_h);
        elapsed_h += hours;
        if moment(elapsed_h) > span.end {
            break;
        }
        stepped.values.push(measurements.mean_over(timeline, start..moment(elapsed_h).max(start + 1)));
        stepped.moments.push(start);
    }
    stepped
}

/// Fills each gap along the line between its neighbours, and a gap at either end with the nearest value.
pub fn interpolate(values: &mut [f64]) {
    let known: Vec<usize> = (0..values.len()).filter(|&step| !values[step].is_nan()).collect();
    for step in 0..values.len() {
        let next = known.partition_point(|&known| known < step);
        values[step] = match (next.checked_sub(1).map(|at| known[at]), known.get(next).copied()) {
            (Some(before), Some(after)) if after > step => {
                values[before] + (values[after] - values[before]) * (step - before) as f64 / (after - before) as f64
            }
            (_, Some(nearest)) | (Some(nearest), None) => values[nearest],
            (None, None) => f64::NAN,
        };
    }
}

impl Builder<'_> {
    pub(super) fn measurements(&mut self, fields: &Fields, quantity: Option<Quantity>) -> Option<Measurements> {
        if fields.node.table()?.values().any(|node| matches!(node.value, Value::Invalid)) {
            return None;
        }
        let file = fields.text("file")?;
        let wanted =
            Wanted { column: fields.text("column").map(str::to_owned), quantity, height_m: fields.optional("height") };
        let read = self.files.table(file, &fields.dialect()).and_then(|table| table.measurements(&wanted));
        let mut measurements = read.map_err(|problem| self.refuse(fields.file_problem("file", &problem))).ok()?;
        let subject = format!("{file}, column \"{}\"", measurements.column);
        measurements.notes.iter().for_each(|note| self.warn(format!("{subject}: {note}")));
        let misfit = match measurements.unit.as_deref().map(str::to_lowercase).as_deref() {
            Some("w" | "kw" | "kwh" | "gw" | "gwh") => Some("power is read as MW"),
            Some("kw/m2" | "kw/m²" | "kw/m^2") => Some("irradiance is read as W/m²"),
            Some("km/h" | "mph" | "mp/h" | "kn" | "knots") => Some("the wind curve must be in the same unit"),
            Some("f" | "°f" | "k") => Some("temperature is read as °C"),
            _ => None,
        };
        if let Some((unit, misfit)) = measurements.unit.as_ref().zip(misfit) {
            self.warn(format!("{subject} is in {unit}, and is not converted: {misfit}"));
        }
        // Pyranometers read a little below zero at night.
        let negative = measurements.valid().filter(|&value| value < 0.0).count();
        if negative > 0 && quantity == Some(Quantity::Irradiance) {
            measurements.values.iter_mut().filter(|value| **value < 0.0).for_each(|value| *value = 0.0);
            self.warn(format!("{subject}: {negative} negative values count as 0"));
        }
        Some(measurements)
    }

    pub(super) fn file_series(&mut self, fields: &Fields, quantity: Option<Quantity>) -> Option<Vec<f64>> {
        let measurements = self.measurements(fields, quantity).filter(|_| self.knows_time)?;
        let file = fields.text("file")?;
        let stepped = self.window(fields, &measurements).map_err(|problem| self.refuse(problem)).ok()?;
        let mut values = stepped.values;
        let gaps: Vec<usize> = (0..values.len()).filter(|&step| values[step].is_nan()).collect();
        let subject = format!("{file}, column \"{}\"", measurements.column);
        match gaps.first() {
            None if measurements.missing() > 0 => self.warn(format!(
                "{subject}: {} measurements are missing; each step is the mean of those it has",
                measurements.missing()
            )),
            None => {}
            Some(_) if fields.text("gaps") == Some("interpolate") && gaps.len() < values.len() => {
                interpolate(&mut values);
                self.warn(format!("{subject}: {} steps with no measurement are interpolated", gaps.len()));
            }
            Some(&step) => {
                let when = measurements
                    .timeline
                    .as_ref()
                    .map_or_else(String::new, |timeline| format!(" ({})", timeline.calendar(stepped.moments[step])));
                let message = format!(
                    "{subject} has a gap: measurements are missing for {} of {} steps, first for step {step}{when}",
                    gaps.len(),
                    values.len()
                );
                self.refuse(
                    fields.problem("file", message).with_help("mend the file, or set `gaps = \"interpolate\"`"),
                );
                return None;
            }
        }
        Some(values)
    }

    fn window(&self, fields: &Fields, measurements: &Measurements) -> Result<Stepped, crate::error::Problem> {
        let (hours, steps) = (&self.system.time.hours, self.system.steps());
        let timeline = measurements.timeline.as_ref();
        let refuse = |message: String| fields.problem("start", format!("`{}.start` {message}", fields.path));
        let (from, skip) = match fields.node.get("start").map(|node| &node.value) {
            None => (None, 0),
            Some(Value::Whole(skip)) if (0..=100 * crate::bounds::STEPS as i128).contains(skip) => {
                (None, *skip as usize)
            }
            Some(Value::Text(text)) => {
                let date = parse_moment(text).ok_or_else(|| {
                    refuse(format!("must be a date such as 2021-07-01 or \"2021-07-01 06:00\", found \"{text}\""))
                })?;
                let timeline = timeline.ok_or_else(|| {
                    refuse("is a date, but the file's rows carry no times".into()).with_help("give a count of steps")
                })?;
                let runs = || {
                    format!(
                        "the file runs from {} to {}",
                        timeline.calendar(timeline.span().start),
                        timeline.calendar(timeline.span().end)
                    )
                };
                (Some(timeline.locate(date).ok_or_else(|| refuse("is outside the file".into()).with_help(runs()))?), 0)
            }
            Some(_) => return Err(refuse("must be a date, or a whole count of steps from 0".into())),
        };
        let most = if fields.has("start") { skip + steps } else { steps + 1 };
        let mut stepped = cut(measurements, hours, from, most);
        stepped.values.drain(..skip.min(stepped.values.len()));
        stepped.moments.drain(..skip.min(stepped.moments.len()));
        let length = stepped.values.len();
        let cut_h = self.system.time.starts_h[length.min(steps)];
        let left_over = timeline
            .is_some_and(|timeline| (timeline.span().end - timeline.span().start) as f64 > cut_h * 3600.0 + 1.0);
        let repeats =
            length > 0 && steps.is_multiple_of(length) && hours.chunks(length).all(|chunk| chunk == &hours[..length]);
        let holds = match timeline {
            Some(timeline) => format!(
                "{} holds {} hours",
                fields.text("file").unwrap_or_default(),
                (timeline.span().end - timeline.span().start) as f64 / 3600.0
            ),
            None => format!("{} holds {} rows", fields.text("file").unwrap_or_default(), measurements.values.len()),
        };
        if fields.has("start") {
            return if length == steps {
                Ok(stepped)
            } else {
                Err(refuse(format!("leaves only {length} of {steps} steps in the file")))
            };
        }
        if length > steps || (length == steps && left_over) {
            let problem = fields.problem("file", format!("{holds}, which is longer than the {steps} steps"));
            return Err(problem.with_help("select a window with `start`: a date, or 0 for the beginning"));
        }
        if !repeats || left_over {
            return Err(fields.problem(
                "file",
                format!("{holds}, which give {length} whole steps; the length must equal or divide `steps`, {steps}"),
            ));
        }
        Ok(stepped)
    }
}
