//! `reproduce`.

use std::path::Path;
use std::sync::atomic::Ordering;

use serde_json::json;

use super::progress::{Progress, stop_on_signal};
use super::terminal::{paragraph, saved_in, table};
use super::{Exit, Reply};
use crate::error::Result;
use crate::study::reproduce::{self, Finding, STANDING_RULE};

pub fn reproduce(out: &Path) -> Result<Reply> {
    let (cancel, mut progress) = (stop_on_signal(), Progress::new("done"));
    let outcome = reproduce::reproduce(out, cancel.clone(), &mut |event| progress.hear(event));
    drop(progress);
    if cancel.load(Ordering::Relaxed) && outcome.is_err() {
        return Ok(Reply {
            text: "interrupted\n".into(),
            json: json!({ "error": "interrupted" }),
            exit: Exit::Interrupted,
        });
    }
    let (findings, page) = (outcome?, out.join("report.html"));
    let mut text = saved_in(out);
    for paper in findings.chunk_by(|a, b| a.paper == b.paper) {
        let rows = |finding: &Finding| {
            [
                vec![format!("  {}", finding.standing.name()), finding.claim.clone()],
                vec![String::new(), format!("  ours: {}", finding.ours)],
                vec![String::new(), format!("  tolerance: {}", finding.tolerance)],
            ]
        };
        text += &format!("\n{}\n{}", paper[0].paper, table(&paper.iter().flat_map(rows).collect::<Vec<_>>()));
    }
    text += &format!("\n{}", paragraph(STANDING_RULE));
    let claim = |finding: &Finding| {
        json!({
            "paper": finding.paper,
            "claim": finding.claim,
            "ours": finding.ours,
            "tolerance": finding.tolerance,
            "standing": finding.standing.name(),
        })
    };
    let claims: Vec<_> = findings.iter().map(claim).collect();
    let json = json!({
        "out": out.to_string_lossy(),
        "report": page.to_string_lossy(),
        "claims": claims,
        "standing_rule": STANDING_RULE,
    });
    Ok(Reply::done(text, json))
}
