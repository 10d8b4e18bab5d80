//! Takes out the rows that are only bounds, and those that cannot bind.

use super::Compact;
use crate::dispatch::Failure;
use crate::dispatch::problem::{Problem, Rows, reach};
use crate::dispatch::task::{NOTHING, Task};

/// A row with one open column becomes that column's bounds. It then cannot bind, so [`open_rows`] leaves it out.
pub fn rows_to_bounds(task: Task, problem: &mut Problem) -> Result<(), Failure> {
    let Problem { lower, upper, rows, .. } = problem;
    for (terms, (least, most)) in rows.iter() {
        let is_open = |term: &&(u32, f64)| lower[term.0 as usize] < upper[term.0 as usize] && term.1 != 0.0;
        let mut open = terms.iter().filter(is_open);
        let (Some(&(column, value)), None) = (open.next(), open.next()) else { continue };
        let at = column as usize;
        // The sharing of a shortage takes a load's bounds to be 0 and its demand.
        if value.abs() < 1e-3 || task.layout.load_at(task.program.columns, at).is_some() {
            continue;
        }
        let known: f64 = terms.iter().filter(|term| term.0 != column).map(|term| term.1 * lower[term.0 as usize]).sum();
        let [low, high] =
            (if value > 0.0 { [least, most] } else { [most, least] }).map(|limit| (limit - known) / value);
        if low > upper[at] + NOTHING || high < lower[at] - NOTHING {
            return Err(Failure::Infeasible);
        }
        lower[at] = low.clamp(lower[at], upper[at]);
        upper[at] = high.clamp(lower[at], upper[at]);
    }
    Ok(())
}

/// The rows that can bind, over the columns that are open, each named once. `lower` and `upper` are those columns'.
pub fn open_rows(rows: &Rows, compact: &Compact, lower: &[f64], upper: &[f64]) -> Result<Rows, Failure> {
    let (mut kept, mut own): (_, Vec<(u32, f64)>) = (Rows::default(), Vec::new());
    // For each column, where in `own` it last was.
    let mut seen_at = vec![0; lower.len()];
    for (terms, (least, most)) in rows.iter() {
        let mut known = 0.0;
        own.clear();
        for &(column, value) in terms {
            let Some(place) = compact.place(column as usize) else {
                known += value * compact.fixed[column as usize];
                continue;
            };
            match own.get_mut(seen_at[place]).filter(|term| term.0 as usize == place) {
                Some(term) => term.1 += value,
                None => {
                    seen_at[place] = own.len();
                    own.push((place as u32, value));
                }
            }
        }
        own.retain(|term| term.1.abs() > 1e-13);
        let ((lowest, highest), (least, most)) = (reach(&own, lower, upper), (least - known, most - known));
        let allowed = NOTHING + 1e-13 * known.abs();
        if lowest > most + allowed || highest < least - allowed {
            return Err(Failure::Infeasible);
        }
        if !own.is_empty() && (lowest < least - 1e-11 || highest > most + 1e-11) {
            kept.terms.push(own.iter().copied());
            kept.limits.push((least, most));
        }
    }
    Ok(kept)
}
