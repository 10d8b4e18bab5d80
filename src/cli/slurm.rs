//! `slurm`.

use serde_json::json;

use super::arguments::{Campaign, Slurm};
use super::progress::Progress;
use super::terminal::{counted, typed};
use super::{Exit, Reply};
use crate::campaign::slurm::{Options, RESUBMIT, Submission, Submitted};
use crate::campaign::{Job, RunSettings};
use crate::error::{Problem, Result};

pub fn slurm(arguments: &Slurm) -> Result<Reply> {
    let Campaign { destination, input, extent } = &arguments.campaign;
    if !extent.until.is_empty() || extent.shard.is_some() {
        return Err(
            Problem::new("`slurm` takes neither --until nor --shard: each task runs its own fixed share").into()
        );
    }
    let settings = RunSettings { overwrite: destination.overwrite, ..extent.settings(input, arguments.axes.clone())? };
    let options = Options::read(&arguments.options, arguments.shards)?;
    let file = input.file()?;
    let job = Job::new(&file, &settings)?;
    let mut flags = vec![
        format!("--solver={}", input.solver.name()),
        format!("--method={}", input.method.name()),
        format!("--detail={}", extent.detail),
    ];
    flags.extend(extent.events.then(|| "--events".to_owned()));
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
        options: &options,
    };
    if arguments.print {
        let script = submission.script(&input.scenario, &input.overrides())?.0;
        return Ok(Reply::done(script.clone(), json!({ "script": script })));
    }
    let mut progress = Progress::new("samples");
    let Submitted { array, merge, did_not_pass } = submission.submit(&file, &job, &mut |event| progress.hear(event))?;
    let (out, shards) = (typed(&destination.out), counted(arguments.shards, "shard"));
    let logs = if options.moves_logs { "" } else { ", and the logs in its logs/" };
    let text = if options.waits {
        let verdict = if did_not_pass { "an enforced limit fails or is undecided\n" } else { "" };
        format!("ran {shards} as {array}, and their merge as {merge}\nthe answer is in {out}{logs}\n{verdict}")
    } else {
        format!(
            "submitted {shards} as {array}, and their merge as {merge}\nthe answer will be in {out}{logs}\n\
             if a task fails or runs out of time, nothing is merged; to go on,\n{RESUBMIT}\n"
        )
    };
    let json = json!({ "array_job": array.id, "merge_job": merge.id, "out": destination.out.to_string_lossy() });
    Ok(Reply { text, json, exit: if did_not_pass { Exit::DidNotPass } else { Exit::Done } })
}
