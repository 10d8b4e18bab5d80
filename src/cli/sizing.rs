//! `size` and `credit`.

use serde_json::json;

use super::answer_json::estimate_json;
use super::arguments::{Credit, Search, Size};
use super::progress::{Progress, stop_on_signal};
use super::terminal::{duration, paragraph, saved_in};
use super::{Exit, Reply};
use crate::campaign::{RunSettings, StopReason};
use crate::error::Result;
use crate::study::sizing::{self, Finding, Question, Trial};

pub fn size(arguments: &Size) -> Result<Reply> {
    let Size { vary, between, target, search } = arguments;
    run(Question::size(vary, *between, target)?, search)
}

pub fn credit(arguments: &Credit) -> Result<Reply> {
    let Credit { of, kind, metric, at, search } = arguments;
    run(Question::Credit { of: of.clone(), kind: *kind, metric: metric.clone(), at: at.clone() }, search)
}

fn run(question: Question, Search { out, overwrite, input, until, max_time }: &Search) -> Result<Reply> {
    let settings = RunSettings {
        overwrite: *overwrite,
        cancel: stop_on_signal(),
        until: until.iter().map(|rule| rule.parse()).collect::<Result<_, _>>()?,
        max_time: *max_time,
        ..input.settings()
    };
    let mut progress = Progress::new("samples");
    let sizing = sizing::run(&input.file()?, question, out, &settings, &mut |event| progress.hear(event))?;
    drop(progress);
    let (searched, timings, [value, low, high]) = (&sizing.searched, sizing.manifest.timings, sizing.answer());
    let opening = format!("in {}: {}", duration(timings.sampling_seconds + timings.pilot_seconds), sizing.account());
    let text = format!("{}{}\n{}", paragraph(&opening), saved_in(out), paragraph(&sizing.conclusion()));
    let trial = |trial: &Trial| estimate_json(&trial.figure, "estimate", json!({ "value": trial.value }));
    let mut json = json!(sizing.manifest);
    json["out"] = json!(out.to_string_lossy());
    json["outcome"] = json!(searched.finding.name());
    json["conclusion"] = json!(sizing.conclusion());
    json[if sizing.subject.capacity_mw().is_some() { "credit_mw" } else { "value" }] = json!(value);
    (json["ci_low"], json["ci_high"]) = (json!(low), json!(high));
    sizing.subject.capacity_mw().into_iter().for_each(|mw| json["capacity_mw"] = json!(mw));
    json["target"] = json!(searched.target);
    json["trials"] = searched.trials.iter().map(trial).collect();
    json["warnings"] = json!([sizing.subject.warnings.clone(), sizing.doubts()].concat());
    let exit = match searched.finding {
        _ if sizing.manifest.stop_reason == StopReason::Signal => Exit::Interrupted,
        _ if !sizing.manifest.is_complete() => Exit::Done,
        Finding::Found(_) => Exit::Done,
        _ => Exit::Failed,
    };
    if exit == Exit::Failed {
        json["error"] = json!(sizing.conclusion());
    }
    Ok(Reply { text, json, exit })
}
