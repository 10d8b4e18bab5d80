//! `[time]`.

use crate::error::Problem;
use crate::scenario::fields::Fields;
use crate::scenario::system::Time;

pub fn read(fields: &Fields, problems: &mut Vec<Problem>) -> Option<Time> {
    let steps = fields.whole("steps")? as usize;
    let mut per_step = |key| {
        let pattern = fields.numbers(key)?;
        let problem =
            wrong_length(pattern.len(), steps).map(|message| fields.problem(key, format!("`time.{key}` {message}")));
        problems.extend(problem);
        Some(pattern.into_iter().cycle().take(steps).collect::<Vec<f64>>())
    };
    let (hours, weights) = (per_step("step_hours"), per_step("weight"));
    let window = fields.whole("window").map_or(steps, |window| window as usize);
    let keep = fields.whole("keep").map_or(window, |keep| keep as usize);
    if fields.has("keep") && !fields.has("window") {
        problems.push(fields.problem("keep", "`time.keep` needs `time.window`"));
    } else if keep > window {
        problems.push(fields.problem("keep", format!("`time.keep` must be at most `window`, {window}, found {keep}")));
    }
    let ones = || vec![1.0; steps];
    Some(assemble(
        hours.unwrap_or_else(ones),
        weights.unwrap_or_else(ones),
        window.min(steps),
        keep.min(window).min(steps),
    ))
}

/// Stands in for a `[time]` that is wrong, so that the other tables can still be checked.
pub fn placeholder() -> Time {
    assemble(vec![1.0], vec![1.0], 1, 1)
}

/// Ends a sentence about a list that cannot be repeated to fill the steps.
pub fn wrong_length(length: usize, steps: usize) -> Option<String> {
    (length == 0 || !steps.is_multiple_of(length))
        .then(|| format!("has {length} values; its length must equal or divide `steps`, {steps}"))
}

fn assemble(hours: Vec<f64>, weights: Vec<f64>, window: usize, keep: usize) -> Time {
    let counted_hours = hours.iter().zip(&weights).map(|(hours, weight)| hours * weight).collect();
    let starts_h =
        hours.iter().chain([&0.0]).scan(0.0, |clock, hours| Some(std::mem::replace(clock, *clock + hours))).collect();
    Time { hours, weights, counted_hours, starts_h, window, keep }
}
