//! Notes and totals under a table's data.

use super::cells::Row;
use super::classes::{Class, Fit};

pub fn remove(body: &mut Vec<&Row>, classes: &[Class]) {
    let timed = classes.iter().position(|&class| class == Class::Date);
    if timed.is_none() {
        body.truncate(end_of_count(body));
        while ends_with_summary(body) {
            body.pop();
        }
    }
    let Some(last_data) = body.iter().rposition(|row| Fit::of(row, classes).is_data()) else { return };
    let is_note = |at: usize| {
        let (row, fit) = (body[at], Fit::of(body[at], classes));
        let label = row.cell(0).to_lowercase();
        let is_total = ["total", "sum", "mean", "average", "source", "note"].iter().any(|word| label.starts_with(word));
        let set_apart = row.line > body[at - 1].line + 1;
        match timed {
            Some(column) => {
                // A mangled date is still data, and `48 lines` is not.
                let cell = row.cell(column);
                let is_count = cell
                    .split_once(' ')
                    .is_some_and(|(count, word)| count.parse::<u32>().is_ok() && word.chars().all(char::is_alphabetic));
                (is_count || !cell.starts_with(|c: char| c.is_ascii_digit())) && Class::of(cell) != Class::Date
            }
            None => is_total || (fit.agree == 0 && fit.disagree > 0 && (set_apart || fit.columns > 1)),
        }
    };
    if let Some(first) = (last_data + 1..body.len()).find(|&at| is_note(at)) {
        body.truncate(first);
    }
}

/// Where the first column counts the rows, a few under the count with something else there are not data.
fn end_of_count(body: &[&Row]) -> usize {
    const MOST_NOTES: usize = 6;
    let count = |row: &Row| row.cell(0).parse::<i32>().ok().map(i64::from).filter(|_| row.cells.len() > 1);
    let counts_up = |pair: &&[&Row]| count(pair[0]).is_some_and(|above| count(pair[1]) == Some(above + 1));
    let counted = 1 + body.windows(2).take_while(counts_up).count();
    let is_note = |row: &&Row| Class::of(row.cell(0)) != Class::Number;
    if counted >= 3 && body.len() - counted <= MOST_NOTES.min(counted) && body[counted..].iter().all(is_note) {
        counted
    } else {
        body.len()
    }
}

/// Whether the last row has a label such as `Daily total`, and no row above it has.
fn ends_with_summary(body: &[&Row]) -> bool {
    const WORDS: [&str; 8] = ["total", "totals", "totale", "sum", "summe", "gesamt", "mean", "average"];

    let is_summary =
        |row: &&Row| row.cell(0).to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| WORDS.contains(&word));
    body.split_last()
        .is_some_and(|(last, above)| !above.is_empty() && is_summary(last) && !above.iter().any(is_summary))
}

/// Whether the last of `values` is the sum of the rest, and too far above any of them to be one more measurement.
pub fn ends_with_sum(values: &[f64]) -> bool {
    let Some((&last, rest)) = values.split_last() else { return false };
    let valid = || rest.iter().copied().filter(|value| !value.is_nan());
    valid().all(|value| 4.0 * value.abs() < last.abs()) && (valid().sum::<f64>() - last).abs() <= 1e-4 * last.abs()
}
