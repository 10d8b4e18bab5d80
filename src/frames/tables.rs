//! A campaign's other tables.

use std::iter::repeat_n;

use polars::prelude::DataFrame;

use super::table::FrameBuilder;
use crate::checks::{LostLoadEvent, Replay};
use crate::scenario::Variants;
use crate::stats::{VariantResults, Verdict};

/// Every variant's rows of one kind, and a table that starts with their `variant` column.
fn by_variant<'a, Row>(
    results: &'a [VariantResults],
    rows: impl Fn(&'a VariantResults) -> &'a [Row],
) -> (FrameBuilder, Vec<&'a Row>) {
    let variants = results.iter().zip(0..).flat_map(|(results, variant)| repeat_n(variant, rows(results).len()));
    (FrameBuilder::default().whole("variant", variants), results.iter().flat_map(&rows).collect())
}

pub fn summary(results: &[VariantResults]) -> DataFrame {
    let (table, rows) = by_variant(results, |results| &results.summary);
    table
        .texts("metric", rows.iter().map(|row| row.metric.name()))
        .texts("element", rows.iter().map(|row| &row.element))
        .texts("statistic", rows.iter().map(|row| row.statistic.name()))
        .estimates(rows.iter().map(|row| row.estimate))
        .texts("unit", rows.iter().map(|row| row.metric.unit()))
        .whole("samples_used", rows.iter().map(|row| row.samples_used))
        .frame()
}

pub fn constraints(results: &[VariantResults]) -> DataFrame {
    let (table, rows) = by_variant(results, |results| &results.constraints);
    table
        .texts("kind", rows.iter().map(|row| row.kind.name()))
        .texts("element", rows.iter().map(|row| &row.element))
        .numbers("violation_probability", rows.iter().map(|row| row.estimate.value))
        .numbers("ci_low", rows.iter().map(|row| row.estimate.low))
        .numbers("ci_high", rows.iter().map(|row| row.estimate.high))
        .numbers("allowed", rows.iter().map(|row| row.allowed.unwrap_or(f64::NAN)))
        .flags("enforced", rows.iter().map(|row| row.enforced))
        .optional_texts("verdict", rows.iter().map(|row| row.verdict().map(Verdict::name)))
        .frame()
}

pub fn risk(results: &[VariantResults]) -> DataFrame {
    let (table, rows) = by_variant(results, |results| &results.risk);
    table
        .texts("kind", rows.iter().map(|row| row.kind.name()))
        .whole("month", rows.iter().map(|row| row.month as u64))
        .whole("hour", rows.iter().map(|row| row.hour as u64))
        .numbers("violation_probability", rows.iter().map(|row| row.estimate.value))
        .numbers("ci_low", rows.iter().map(|row| row.estimate.low))
        .numbers("ci_high", rows.iter().map(|row| row.estimate.high))
        .frame()
}

#[derive(Clone, Copy)]
pub struct EventRow {
    pub variant: u32,
    pub sample: u64,
    pub sample_weight: f64,
    pub event: LostLoadEvent,
}

pub fn events(rows: &[EventRow]) -> DataFrame {
    FrameBuilder::default()
        .whole("variant", rows.iter().map(|row| row.variant.into()))
        .whole("sample", rows.iter().map(|row| row.sample))
        .whole("first_step", rows.iter().map(|row| row.event.first_step as u64))
        .numbers("hours", rows.iter().map(|row| row.event.hours))
        .numbers("unserved_mwh", rows.iter().map(|row| row.event.unserved_mwh))
        .numbers("peak_mw", rows.iter().map(|row| row.event.peak_mw))
        .numbers("weight", rows.iter().map(|row| row.sample_weight * row.event.weight))
        .frame()
}

pub fn differences(results: &[VariantResults], base: usize) -> DataFrame {
    let (table, rows) = by_variant(results, |results| &results.differences);
    table
        .whole("base_variant", repeat_n(base as u64, rows.len()))
        .texts("metric", rows.iter().map(|row| row.metric.name()))
        .texts("element", repeat_n("system", rows.len()))
        .texts("statistic", repeat_n("mean", rows.len()))
        .estimates(rows.iter().map(|row| row.estimate))
        .texts("unit", rows.iter().map(|row| row.metric.unit()))
        .whole("samples_used", rows.iter().map(|row| row.samples_used))
        .frame()
}

pub fn variants(variants: &Variants) -> DataFrame {
    let mut table = FrameBuilder::default().whole("variant", 0..variants.list.len() as u64);
    for (at, axis) in variants.axes.iter().enumerate() {
        let levels = || variants.list.iter().map(|variant| &axis.levels[variant.levels[at]]);
        table = table
            .numbers(&axis.name, levels().map(|level| level.number.unwrap_or(f64::NAN)))
            .texts(&format!("{}_level", axis.name), levels().map(|level| &level.label));
    }
    table.frame()
}

pub fn detail(replays: &[Replay]) -> DataFrame {
    let traces = || {
        replays
            .iter()
            .flat_map(|replay| replay.traces.iter().map(move |trace| (&replay.outcome, trace, trace.values.len())))
    };
    FrameBuilder::default()
        .whole("variant", traces().flat_map(|(outcome, _, steps)| repeat_n(outcome.variant.into(), steps)))
        .whole("sample", traces().flat_map(|(outcome, _, steps)| repeat_n(outcome.sample, steps)))
        .whole("step", traces().flat_map(|(_, _, steps)| 0..steps as u64))
        .texts("element", traces().flat_map(|(_, trace, steps)| repeat_n(&trace.element, steps)))
        .texts("quantity", traces().flat_map(|(_, trace, steps)| repeat_n(trace.quantity, steps)))
        .numbers("value", traces().flat_map(|(_, trace, _)| trace.values.iter().copied()))
        .frame()
}
