//! `run`, `sweep`, `merge`, `report` and `slurm`.

use std::path::Path;

use serde_json::json;

use super::arguments::{Campaign, Destination, Merge, Slurm};
use super::progress::{Progress, stop_on_signal};
use super::terminal::{complain, counted, typed, warning};
use super::{Exit, Reply, answer};
use crate::campaign::slurm::Submission;
use crate::campaign::{self, Finished, Job, Saved, Settings, StopReason, Study};
use crate::error::{Problem, Result};
use crate::stats::Verdict;
use crate::study::plan;

pub fn run(arguments: &Campaign, axes: Option<Vec<String>>, json: bool) -> Result<Reply> {
    let Campaign { destination, input, extent } = arguments;
    let settings =
        Settings { overwrite: destination.overwrite, cancel: stop_on_signal(), ..extent.settings(input, axes)? };
    let mut progress = Progress::new("samples");
    let finished = campaign::run(&input.file()?, &destination.out, &settings, &mut |event| progress.hear(event))?;
    drop(progress);
    if !settings.until.is_empty()
        && finished.manifest.stop_reason == StopReason::Samples
        && finished.job.variants.is_random()
    {
        complain(&warning(&format!(
            "--until was not met within {}; raise --samples to go on",
            counted(finished.manifest.samples_done, "sample")
        )));
    }
    Ok(reply(&finished, destination, json))
}

pub fn merge(arguments: &Merge, json: bool) -> Result<Reply> {
    let (destination, mut progress) = (&arguments.destination, Progress::new("samples"));
    let finished =
        campaign::merge(&arguments.shards, &destination.out, destination.overwrite, &mut |event| progress.hear(event))?;
    Ok(reply(&finished, destination, json))
}

fn reply(finished: &Finished, destination: &Destination, json: bool) -> Reply {
    if destination.require_pass && finished.verdict().is_none() {
        complain(&warning("--require-pass has nothing to judge: the scenario sets no [limits]"));
    }
    let exit = match finished.verdict() {
        _ if finished.manifest.stop_reason == StopReason::Signal => Exit::Interrupted,
        Some(Verdict::Fail | Verdict::Undecided) if destination.require_pass => Exit::DidNotPass,
        _ => Exit::Done,
    };
    // A large sweep's rows take a while to spell out.
    let json = if json { answer::json(finished, &destination.out) } else { json!({}) };
    Reply { text: answer::text(finished, &destination.out), json, exit }
}

pub fn report(folder: &Path) -> Result<Reply> {
    let saved = Saved::open(folder)?;
    let report = if saved.manifest.identity.command == Study::Plan {
        plan::open(&saved)?.report()
    } else {
        saved.summarise()?.report()
    };
    saved.folder.write_report(&report)?;
    let page = folder.join("report.html");
    let figures: Vec<String> = report.figures.iter().map(|figure| format!("figures/{}.svg", figure.name)).collect();
    Ok(Reply::done(
        format!("wrote {} and {}\n", page.display(), counted(figures.len() as u64, "figure")),
        json!({ "report": page.to_string_lossy(), "figures": figures }),
    ))
}

pub fn slurm(arguments: &Slurm) -> Result<Reply> {
    let Campaign { destination, input, extent } = &arguments.campaign;
    if !extent.until.is_empty() || extent.shard.is_some() {
        return Err(
            Problem::new("`slurm` takes neither --until nor --shard: each task runs its own fixed share").into()
        );
    }
    let settings = Settings { overwrite: destination.overwrite, ..extent.settings(input, arguments.axes.clone())? };
    let file = input.file()?;
    let job = Job::new(&file, &settings)?;
    let word = |value: serde_json::Value| value.as_str().unwrap_or_default().to_owned();
    let mut flags = vec![
        format!("--solver={}", word(json!(input.solver))),
        format!("--method={}", word(json!(input.method))),
        format!("--detail={}", extent.detail),
    ];
    flags.extend(input.threads.map(|threads| format!("--threads={threads}")));
    flags.extend(extent.max_time.map(|time| format!("--max-time={}", time.as_secs_f64())));
    flags
        .extend(arguments.axes.iter().filter(|axes| !axes.is_empty()).map(|axes| format!("--axes={}", axes.join(","))));
    let submission = Submission {
        out: &destination.out,
        shards: arguments.shards,
        settings: &settings,
        flags,
        require_pass: destination.require_pass,
        options: &arguments.options,
    };
    if arguments.print {
        let script = submission.script(&input.scenario, &input.overrides())?.0;
        return Ok(Reply::done(script.clone(), json!({ "script": script })));
    }
    let mut progress = Progress::new("samples");
    let [array, merge] = submission.submit(&file, &job, &mut |event| progress.hear(event))?;
    let out = typed(&destination.out);
    let text = format!(
        "submitted {} as job {array}, and their merge as job {merge}\nthe answer will be in {out}, and the logs in its logs/\n",
        counted(arguments.shards, "shard")
    );
    Ok(Reply::done(text, json!({ "array_job": array, "merge_job": merge, "out": destination.out.to_string_lossy() })))
}
