//! The words on titles and axes.

use super::headline::horizon;
use crate::model::Metric;
use crate::scenario::System;
use crate::stats::Results;

pub fn capitalised(text: &str) -> String {
    let mut characters = text.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect()
}

/// `MWh a day`, or `p.u.`.
pub fn unit_of(metric: Metric, system: &System) -> String {
    if metric.is_a_total() { format!("{} {}", metric.unit(), horizon(system)) } else { metric.unit().to_owned() }
}

/// `unserved energy (MWh a day)`.
pub fn axis_label(metric: Metric, results: Results) -> String {
    format!("{} ({})", metric.plain_words(), unit_of(metric, results.system(results.base())))
}
