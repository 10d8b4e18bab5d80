//! Notes and totals under a table's data.

use super::cells::Row;
use super::header::{Class, Fit};

pub fn remove(body: &mut Vec<&Row>, classes: &[Class]) {
    let timed = classes.iter().position(|&class| class == Class::Date);
    while timed.is_none() && ends_with_summary(body) {
        body.pop();
    }
    let Some(last_data) = body.iter().rposition(|row| Fit::of(row, classes).is_data()) else { return };
    let is_note = |at: usize| {
        let (row, fit) = (body[at], Fit::of(body[at], classes));
        let label = row.cell(0).to_lowercase();
        let is_total = ["total", "sum", "mean", "average", "source", "note"].iter().any(|word| label.starts_with(word));
        let set_apart = row.line > body[at - 1].line + 1;
        match timed {
            Some(column) => {
                !row.cell(column).starts_with(|c: char| c.is_ascii_digit())
                    && Class::of(row.cell(column)) != Class::Date
            }
            None => is_total || (fit.agree == 0 && fit.disagree > 0 && (set_apart || fit.columns > 1)),
        }
    };
    if let Some(first) = (last_data + 1..body.len()).find(|&at| is_note(at)) {
        body.truncate(first);
    }
}

/// Whether the last row has a label of a kind that no row above it has: `Daily total`, or anything but the next count.
fn ends_with_summary(body: &[&Row]) -> bool {
    const WORDS: [&str; 8] = ["total", "totals", "totale", "sum", "summe", "gesamt", "mean", "average"];
    let [above @ .., before, previous, last] = body else { return false };
    let is_summary =
        |row: &&Row| row.cell(0).to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| WORDS.contains(&word));
    let count = |row: &Row| row.cell(0).parse::<i32>().ok().map(i64::from);
    let counts_up = |pair: &[&Row]| count(pair[0]).is_some_and(|count_above| count(pair[1]) == Some(count_above + 1));
    let breaks_count = last.width() > 1
        && Class::of(last.cell(0)) != Class::Number
        && body[..body.len() - 1].windows(2).all(counts_up);
    breaks_count || (is_summary(last) && !above.iter().chain([before, previous]).any(is_summary))
}

/// Whether the last of `values` is the sum of the rest, and too far above any of them to be one more measurement.
pub fn ends_with_sum(values: &[f64]) -> bool {
    let Some((&last, rest)) = values.split_last() else { return false };
    let valid = || rest.iter().copied().filter(|value| !value.is_nan());
    valid().all(|value| 4.0 * value.abs() < last.abs()) && (valid().sum::<f64>() - last).abs() <= 1e-4 * last.abs()
}
