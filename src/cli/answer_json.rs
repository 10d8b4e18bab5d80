//! How a campaign ends under `--json`.

use std::path::Path;

use serde_json::{Value, json};

use crate::campaign::Finished;
use crate::stats::{Estimate, Verdict};

/// `row`, with the estimate under `name` and its interval beside it.
pub fn estimate_json(estimate: &Estimate, name: &str, mut row: Value) -> Value {
    for (key, value) in [
        (name, estimate.value),
        ("std_error", estimate.std_error),
        ("ci_low", estimate.low),
        ("ci_high", estimate.high),
    ] {
        row[key] = json!(value);
    }
    row
}

/// The manifest, with the rows of `summary.parquet` and `constraints.parquet`.
pub fn campaign(finished: &Finished, out: &Path) -> Value {
    let each = || finished.by_variant.iter().enumerate();
    let summary = each().flat_map(|(variant, results)| {
        results.summary.iter().map(move |row| {
            let keys = json!({
                "variant": variant,
                "metric": row.metric.name(),
                "element": row.element,
                "statistic": row.statistic.name(),
                "unit": row.metric.unit(),
                "samples_used": row.samples_used,
            });
            estimate_json(&row.estimate, "estimate", keys)
        })
    });
    let constraints = each().flat_map(|(variant, results)| {
        results.constraints.iter().map(move |row| {
            let keys = json!({
                "variant": variant,
                "kind": row.kind.name(),
                "element": row.element,
                "allowed": row.allowed,
                "enforced": row.enforced,
                "verdict": row.verdict().map(Verdict::name),
            });
            estimate_json(&row.estimate, "violation_probability", keys)
        })
    });
    let worst = finished.worst_samples().into_iter().flat_map(|(metric, samples)| {
        samples.iter().map(move |(sample, value)| json!({ "metric": metric.name(), "sample": sample, "value": value }))
    });
    let mut json = json!(finished.manifest);
    json["out"] = json!(out.to_string_lossy());
    json["verdict"] = json!(finished.verdict().map(Verdict::name));
    json["worst_samples"] = worst.collect();
    json["summary"] = summary.collect();
    json["constraints"] = constraints.collect();
    json
}
