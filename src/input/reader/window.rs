//! Which part of a file a series takes: by its `start`, by the study's calendar, or else all of it.

use super::Reader;
use super::measured::{clock_change_advice, subject};
use super::stepping::{Alignment, Stepped, in_year, one_to_a_step, seconds};
use crate::bounds;
use crate::error::Problem;
use crate::formats::table::{Cycle, Measurements, Moment, Timeline, parse_moment};
use crate::formats::zone::{DAY, HOUR, written};
use crate::input::fields::Fields;
use crate::input::node::Value;

/// A table's `start`.
enum Start {
    Unstated,
    Steps(usize),
    At(Moment),
}

fn start_problem(fields: &Fields, message: &str) -> Problem {
    fields.problem("start", format!("`{}.start` {message}", fields.path))
}

fn start(fields: &Fields) -> Result<Start, Problem> {
    match fields.node.get("start").map(|node| &node.value) {
        None => Ok(Start::Unstated),
        Some(Value::Whole(skip)) if (0..=100 * bounds::STEPS as i128).contains(skip) => {
            Ok(Start::Steps(*skip as usize))
        }
        Some(Value::Text(text)) => parse_moment(text).map(Start::At).ok_or_else(|| {
            start_problem(
                fields,
                &format!("must be a date such as 2021-07-01 or \"2021-07-01 06:00\", found \"{text}\""),
            )
        }),
        Some(_) => Err(start_problem(fields, "must be a date, or a whole count of steps from 0")),
    }
}

impl Reader<'_> {
    pub(super) fn window(&mut self, fields: &Fields, measurements: &Measurements) -> Result<Stepped, Problem> {
        let calendar = self.time.calendar.clone();
        let Some(timeline) = measurements.timeline.as_deref() else {
            return match start(fields)? {
                Start::Unstated => self.whole_file(fields, measurements),
                Start::Steps(skip) => self.after_steps(fields, measurements, skip),
                Start::At(_) => Err(start_problem(fields, "is a date, but the file's rows carry no times")
                    .with_help("give a count of steps, or name the file's `time_column`")),
            };
        };
        let (first, span) = (timeline.dates[0], timeline.span());
        let is_typical = timeline.cycle != Cycle::None && self.horizon_s() <= seconds(bounds::CALENDAR_HOURS);
        let alignment = match (start(fields)?, calendar.start_moment()) {
            (Start::Steps(skip), _) => return self.after_steps(fields, measurements, skip),
            (Start::At(moment), _) => {
                if moment.offset.is_some() && timeline.clock.offset.is_none() {
                    let subject = subject(fields, measurements);
                    self.warn(format!(
                        "{subject} states no zone, so the offset in its `start` is not used: set its `zone`"
                    ));
                }
                let as_they_come = Alignment::from_date(timeline, calendar.date_in(timeline, moment));
                let fits = as_they_come.overhang(self.horizon_s()) == (0, 0);
                Alignment { follows_calendar: is_typical && !fits, ..as_they_come }
            }
            // Part of a day, with no date, has no place on the calendar.
            (Start::Unstated, _) if timeline.cycle == Cycle::Day && span.end - span.start < DAY => {
                return self.whole_file(fields, measurements);
            }
            (Start::Unstated, Some(moment)) => {
                match calendar.start.filter(|_| timeline.cycle == Cycle::Day && timeline.clock.offset.is_none()) {
                    Some(start) => {
                        Alignment { wall_clock: calendar.zone.as_ref(), ..Alignment::on_calendar(timeline, start) }
                    }
                    None => Alignment {
                        // A dated file that leaves no day out is on the calendar as it comes.
                        follows_calendar: timeline.cycle != Cycle::None || timeline.date_span() != span,
                        ..Alignment::from_date(timeline, calendar.date_in(timeline, moment))
                    },
                }
            }
            (Start::Unstated, None) => {
                // A file that begins with a day of another zone is taken from the study's midnight of that day.
                let own = timeline.clock.wall(first);
                // Its first row may be the hour that ends at that midnight.
                let midnight = (own + HOUR).div_euclid(DAY) * DAY;
                if calendar.wall_of(timeline, first) == own
                    || own > midnight
                    || calendar.wall_of(timeline, first) % DAY == 0
                {
                    return self.whole_file(fields, measurements);
                }
                let has_leap_day = span.end - span.start > 365 * DAY;
                let wall = if timeline.cycle == Cycle::Year {
                    in_year(midnight, 2025 - i32::from(has_leap_day))
                } else {
                    midnight
                };
                let midnight = Moment { wall, offset: None };
                if timeline.cycle == Cycle::None && span.end - span.start > self.horizon_s() + 2 * DAY {
                    return Err(self.too_long(fields, measurements));
                }
                Alignment {
                    follows_calendar: is_typical,
                    ..Alignment::from_date(timeline, calendar.date_in(timeline, midnight))
                }
            }
        };
        self.aligned(fields, measurements, alignment)
    }

    fn horizon_s(&self) -> i64 {
        seconds(self.time.starts_h[self.time.steps()]).max(1)
    }

    fn aligned(
        &mut self,
        fields: &Fields,
        measurements: &Measurements,
        alignment: Alignment,
    ) -> Result<Stepped, Problem> {
        let (timeline, length, subject) = (alignment.timeline, self.horizon_s(), subject(fields, measurements));
        let (before, after) = alignment.overhang(length);
        let calendar = &self.time.calendar;
        // Two downloads of one year, in different zones, overlap by all but a few hours.
        let is_nearly_covered = calendar.zone.is_some()
            && before.max(after) < DAY.min(length)
            && timeline.span().end - timeline.span().start >= DAY;
        let fills_ends = before + after > 0 && is_nearly_covered && fields.text("gaps") == Some("interpolate");
        if before + after > 0 && !fills_ends {
            return Err(self.not_covered(fields, measurements, alignment, is_nearly_covered));
        }
        let mut stepped =
            Alignment { fills_ends, ..alignment }.cut(measurements, &self.time.hours, self.time.steps(), i64::MAX);
        if fills_ends {
            stepped.unmeasured_s[0] += before + after;
            let hours = (before + after) as f64 / HOUR as f64;
            self.warn(format!(
                "{subject}: {hours} hours of the horizon are outside the file, and are taken from the nearest day"
            ));
        }
        if alignment.follows_calendar
            && (0..length).step_by(DAY as usize / 2).any(|elapsed| alignment.lacks_leap_day(elapsed))
        {
            self.warn(format!("{subject} has no 29 February, so the day before stands in for it"));
        }
        Ok(stepped)
    }

    fn not_covered(
        &self,
        fields: &Fields,
        measurements: &Measurements,
        alignment: Alignment,
        is_nearly_covered: bool,
    ) -> Problem {
        let (timeline, calendar) = (alignment.timeline, &self.time.calendar);
        let wall = |date| written(calendar.wall_of(timeline, date));
        let (dates, file) = (timeline.date_span(), fields.text("file").unwrap_or_default());
        let zone = calendar.zone.as_ref().map(|zone| format!(" in {zone}")).unwrap_or_default();
        let runs = format!("runs from {} to {}{zone}", wall(dates.start), wall(dates.end));
        let (problem, help) = if !fields.has("start") {
            let horizon = [0, self.horizon_s()]
                .map(|elapsed| calendar.wall(elapsed).map_or_else(|| wall(alignment.start + elapsed), written));
            let problem =
                fields.problem("file", format!("{file} {runs}, and the horizon from {} to {}", horizon[0], horizon[1]));
            (
                problem,
                "set `time.start` within the file, or give this table a `start` of its own to take other dates"
                    .to_owned(),
            )
        } else if dates.contains(&alignment.start) {
            let (hours, steps) = (&self.time.hours, self.time.steps());
            let length = alignment.cut_to_end(measurements, hours, steps).values.len();
            (
                start_problem(fields, &format!("leaves only {length} of {steps} steps in the file")),
                format!("the file {runs}"),
            )
        } else {
            (start_problem(fields, "is outside the file"), format!("the file {runs}"))
        };
        problem.with_help(if timeline.is_order_guessed {
            format!(
                "the file {runs} if its dates have the day first; if the month is first, set `date_order` to \
                 \"month-first\""
            )
        } else if is_nearly_covered {
            let runs = if fields.has("start") { format!("{help}: ") } else { String::new() };
            format!(
                "{runs}get a day more of data, or set `gaps = \"interpolate\"` to take the hours that it lacks \
                 from the nearest day"
            )
        } else {
            help
        })
    }

    fn first_steps(&self, measurements: &Measurements, most: usize) -> Stepped {
        let hours = &self.time.hours;
        match measurements.timeline.as_deref() {
            Some(timeline) => Alignment::from_date(timeline, timeline.dates[0]).cut_to_end(measurements, hours, most),
            None => one_to_a_step(measurements, hours, most),
        }
    }

    fn after_steps(&self, fields: &Fields, measurements: &Measurements, skip: usize) -> Result<Stepped, Problem> {
        let steps = self.time.steps();
        let mut stepped = self.first_steps(measurements, skip + steps);
        stepped.skip(skip);
        match stepped.values.len() {
            length if length == steps => Ok(stepped),
            length => Err(start_problem(fields, &format!("leaves only {length} of {steps} steps in the file"))),
        }
    }

    fn too_long(&self, fields: &Fields, measurements: &Measurements) -> Problem {
        let message = format!("{}, which is longer than the {} steps", holds(fields, measurements), self.time.steps());
        let help = match measurements.timeline {
            Some(_) => "set `time.start`, or select a window with this table's `start`: a date, or 0 for the beginning",
            None => {
                "its rows carry no times, so each is a step; if that is right, select a window with `start`, a \
                 count of steps from 0"
            }
        };
        fields.problem("file", message).with_help(
            clock_change_advice(fields, measurements).map_or(help.into(), |advice| format!("{advice}; if not, {help}")),
        )
    }

    /// The file must fill the horizon, or repeat to fill it.
    fn whole_file(&self, fields: &Fields, measurements: &Measurements) -> Result<Stepped, Problem> {
        let (hours, steps) = (&self.time.hours, self.time.steps());
        let stepped = self.first_steps(measurements, steps + 1);
        let length = stepped.values.len();
        let cut_h = self.time.starts_h[length.min(steps)];
        let left_over =
            measurements.timeline.as_deref().is_some_and(|timeline| span_h(timeline) * 3600.0 > cut_h * 3600.0 + 1.0);
        let repeats =
            length > 0 && steps.is_multiple_of(length) && hours.chunks(length).all(|chunk| chunk == &hours[..length]);
        if length > steps || (length == steps && left_over) {
            return Err(self.too_long(fields, measurements));
        }
        if !repeats || left_over {
            let holds = holds(fields, measurements);
            let message =
                format!("{holds}, which give {length} whole steps; the length must equal or divide `steps`, {steps}");
            return Err(fields.problem("file", message));
        }
        Ok(stepped)
    }
}

fn span_h(timeline: &Timeline) -> f64 {
    (timeline.span().end - timeline.span().start) as f64 / HOUR as f64
}

fn holds(fields: &Fields, measurements: &Measurements) -> String {
    let file = fields.text("file").unwrap_or_default();
    match &measurements.timeline {
        Some(timeline) => format!("{file} holds {} hours", span_h(timeline)),
        None => format!("{file} holds {} rows", measurements.values.len()),
    }
}
