//! `slurm`.

use serde_json::json;

use super::Reply;
use super::arguments::{Campaign, Slurm};
use super::progress::Progress;
use super::terminal::{counted, typed};
use crate::campaign::slurm::Submission;
use crate::campaign::{Job, Settings};
use crate::error::{Problem, Result};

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
    let mut flags = vec![
        format!("--solver={}", input.solver.name()),
        format!("--method={}", input.method.name()),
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
        "submitted {} as job {array}, and their merge as job {merge}\nthe answer will be in {out}, and the logs in \
         its logs/\n",
        counted(arguments.shards, "shard")
    );
    Ok(Reply::done(text, json!({ "array_job": array, "merge_job": merge, "out": destination.out.to_string_lossy() })))
}
