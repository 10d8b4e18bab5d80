//! `[time]`.

use std::ops::Range;

use crate::bounds;
use crate::error::Problem;
use crate::formats::table::parse_moment;
use crate::formats::zone::{Occurrence, Zone};
use crate::input::Time;
use crate::input::calendar::Calendar;
use crate::input::fields::Fields;

pub fn read(fields: &Fields, format: u64, problems: &mut Vec<Problem>) -> Option<Time> {
    let steps = fields.whole("steps")? as usize;
    let mut per_step = |key| {
        let Some(pattern) = fields.numbers(key) else { return vec![1.0; steps] };
        let problem =
            wrong_length(pattern.len(), steps).map(|message| fields.problem(key, format!("`time.{key}` {message}")));
        problems.extend(problem);
        pattern.into_iter().cycle().take(steps).collect()
    };
    let mut time = one_period(per_step("step_hours"), per_step("weight"));
    let changes: Vec<usize> = (1..steps).filter(|&step| time.weights[step] != time.weights[step - 1]).collect();
    match fields.numbers("periods") {
        Some(lengths) => time.periods = split(steps, repeated_ends(&lengths)),
        None if format == 1 => time.joined_at = changes,
        None => time.periods = split(steps, changes),
    }
    let window = fields.whole("window").map_or(steps, |window| window as usize);
    let keep = fields.whole("keep").map_or(window, |keep| keep as usize);
    if fields.has("keep") && !fields.has("window") {
        problems.push(fields.problem("keep", "`time.keep` needs `time.window`"));
    } else if keep > window {
        problems.push(fields.problem("keep", format!("`time.keep` must be at most `window`, {window}, found {keep}")));
    }
    time.window = window.min(time.periods.iter().map(Range::len).max().unwrap_or(steps));
    time.keep = keep.min(time.window);
    match calendar(fields, time.starts_h[steps]) {
        Ok(calendar) => Some(Time { calendar, ..time }),
        Err(problem) => {
            problems.push(problem);
            None
        }
    }
}

fn calendar(fields: &Fields, horizon_h: f64) -> Result<Calendar, Problem> {
    let zone = fields.zone()?;
    if (zone.is_some() || fields.has("start")) && horizon_h > bounds::CALENDAR_HOURS {
        let message = format!("a horizon on the calendar is past the limit of {} hours", bounds::CALENDAR_HOURS);
        return Err(fields.problem("steps", message));
    }
    let Some(text) = fields.text("start") else { return Ok(Calendar { zone, start: None }) };
    let refuse = |what: String| fields.problem("start", format!("`time.start` {what}"));
    let moment = parse_moment(text).ok_or_else(|| {
        refuse(format!("must be a date such as 2021-07-01 or \"2021-07-01 06:00\", found \"{text}\""))
    })?;
    let start = match (moment.offset, &zone) {
        (Some(offset), _) => moment.wall - offset,
        (None, Some(zone)) if matches!(zone.occurrence(moment.wall), Occurrence::Skipped(_)) => {
            return Err(refuse(format!("is a time that the clocks of {zone} skipped")).with_help("start an hour later"));
        }
        (None, Some(zone)) => zone.instant(moment.wall),
        (None, None) => moment.wall,
    };
    Ok(Calendar { zone: zone.or(moment.offset.map(Zone::fixed)), start: Some(start) })
}

/// Stands in for a `[time]` that is wrong, so that the other tables can still be checked.
pub fn placeholder() -> Time {
    one_period(vec![1.0], vec![1.0])
}

/// Ends a sentence about a list that cannot be repeated to fill the steps.
pub fn wrong_length(length: usize, steps: usize) -> Option<String> {
    (length == 0 || !steps.is_multiple_of(length))
        .then(|| format!("has {length} values; its length must equal or divide `steps`, {steps}"))
}

/// Where each period ends, if `lengths` repeat for ever.
fn repeated_ends(lengths: &[f64]) -> impl Iterator<Item = usize> + '_ {
    lengths.iter().cycle().scan(0, |end, &length| {
        *end += (length as usize).max(1);
        Some(*end)
    })
}

/// Cuts the horizon at each of `ends` that is inside it.
fn split(steps: usize, ends: impl IntoIterator<Item = usize>) -> Vec<Range<usize>> {
    let ends = ends.into_iter().take_while(|&end| end < steps).chain([steps]);
    ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end)).collect()
}

/// When each step starts, and then when the last ends.
fn starts(hours: impl Iterator<Item = f64>) -> Vec<f64> {
    hours.chain([0.0]).scan(0.0, |clock, hours| Some(std::mem::replace(clock, *clock + hours))).collect()
}

/// No decimal is exactly 20, 10 or 5 minutes, so a length within half a percent of such a time is taken for it.
fn unrounded(hours: f64) -> f64 {
    const MINUTES: [f64; 7] = [1.0, 2.0, 4.0, 5.0, 10.0, 20.0, 40.0];
    MINUTES.into_iter().map(|minutes| minutes / 60.0).find(|exact| (hours / exact - 1.0).abs() < 0.005).unwrap_or(hours)
}

fn one_period(hours: Vec<f64>, weights: Vec<f64>) -> Time {
    let steps = hours.len();
    let counted_hours = hours.iter().zip(&weights).map(|(hours, weight)| hours * weight).collect();
    let (starts_h, clock_h) = (starts(hours.iter().copied()), starts(hours.iter().copied().map(unrounded)));
    let periods = split(steps, []);
    let (joined_at, calendar) = (Vec::new(), Calendar::default());
    let is_weighted = weights.iter().any(|&weight| weight != 1.0);
    Time {
        hours,
        weights,
        counted_hours,
        starts_h,
        clock_h,
        periods,
        joined_at,
        is_weighted,
        window: steps,
        keep: steps,
        calendar,
    }
}
