//! The words on titles and axes.

use super::headline::horizon;
use crate::model::Metric;
use crate::stats::Results;

pub fn capitalised(text: &str) -> String {
    let mut characters = text.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect()
}

/// `unserved energy (MWh a day)`.
pub fn axis_label(metric: Metric, results: Results) -> String {
    let words = metric.plain_words();
    let is_amount = !matches!(metric, Metric::MinVoltagePu | Metric::MaxVoltagePu | Metric::MaxLoading);
    if is_amount {
        format!("{words} ({} {})", metric.unit(), horizon(results.system(results.base())))
    } else {
        format!("{words} ({})", metric.unit())
    }
}
