//! Runs a campaign as a Slurm job array, with a merge that waits for it.

use std::path::Path;
use std::process::Command;

use super::folder::INPUTS;
use super::{Job, Listener, Settings, opening};
use crate::error::{Error, Problem, Result};
use crate::scenario::ScenarioFile;

const SHARDS: &str = "shards";
const SCRIPT: &str = "slurm.sh";
const LOGS: &str = "logs";

pub struct Submission<'a> {
    pub out: &'a Path,
    pub shards: u64,
    pub settings: &'a Settings,
    /// The flags that each task passes on to `run` or `sweep`.
    pub flags: Vec<String>,
    pub require_pass: bool,
    /// The user's own options for `sbatch`.
    pub options: &'a [String],
}

/// A task of the array runs its shard. Outside an array, the same script merges them.
pub struct Script(pub String);

fn quoted(word: &str) -> Result<String> {
    Ok(shlex::try_quote(word).map_err(|_| Problem::new("a path or a flag holds a zero byte"))?.into_owned())
}

fn absolute(path: &Path) -> Result<String> {
    let path = std::path::absolute(path).map_err(Error::io("find", path))?;
    path.to_str().map(str::to_owned).ok_or_else(|| {
        Problem::new(format!("{} is not valid Unicode, so no script can name it", path.display())).into()
    })
}

impl Submission<'_> {
    /// The tasks read `scenario`, after applying `overrides` to it.
    pub fn script(&self, scenario: &Path, overrides: &[String]) -> Result<Script> {
        let program = quoted(&absolute(&std::env::current_exe().map_err(Error::io("find", Path::new("gridodds")))?)?)?;
        let (out, count, last) = (quoted(&absolute(self.out)?)?, self.shards, self.shards - 1);
        let words = overrides.iter().map(|assignment| format!("--set={assignment}")).chain(self.flags.iter().cloned());
        let flags: String = words.map(|word| Ok(format!(" {}", quoted(&word)?))).collect::<Result<_>>()?;
        let threads = if self.settings.threads.is_some() {
            ""
        } else {
            " --threads \"${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}\""
        };
        let command = if self.settings.axes.is_some() { "sweep" } else { "run" };
        let (scenario, pass) = (quoted(&absolute(scenario)?)?, if self.require_pass { " --require-pass" } else { "" });
        let options: String = self
            .options
            .iter()
            .map(|option| Ok(format!(" {}", quoted(option)?.replace('\n', " "))))
            .collect::<Result<_>>()?;
        Ok(Script(format!(
            r#"#!/bin/bash
#SBATCH --job-name=gridodds
#SBATCH --requeue
#SBATCH --open-mode=append
# Submit it twice: once as the array, and once for the merge.
#   array=$(sbatch --parsable --array=0-{last}{options} SCRIPT)
#   sbatch --dependency=afterok:$array{options} SCRIPT
set -euo pipefail
out={out}
if [ -n "${{SLURM_ARRAY_TASK_ID:-}}" ]; then
    # A task that is preempted saves its work, and resumes when it is requeued.
    exec {program} {command} {scenario} --out "$out/{SHARDS}/$SLURM_ARRAY_TASK_ID" --shard "$SLURM_ARRAY_TASK_ID/{count}"{threads}{flags}
fi
shards=()
for index in $(seq 0 {last}); do shards+=("$out/{SHARDS}/$index"); done
exec {program} merge "${{shards[@]}}" --out "$out"{pass}
"#
        )))
    }

    /// Copies the scenario into the folder first, so that editing it cannot change a task that is still queued.
    /// Gives the ids of the array and of the merge.
    pub fn submit(&self, file: &ScenarioFile, job: &Job, listener: Listener) -> Result<[String; 2]> {
        if !std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
            .any(|folder| folder.join("sbatch").is_file())
        {
            return Err(Error::Failed("sbatch is not on the PATH; on a machine without Slurm, use --print".into()));
        }
        let (folder, _) = opening::open(file, job, self.out, self.settings, listener)?;
        for index in (0..self.shards).filter(|_| self.settings.overwrite) {
            let shard = super::Saved::open(&self.out.join(SHARDS).join(index.to_string()));
            shard.into_iter().try_for_each(|mut saved| {
                saved.folder.lock().and_then(|()| saved.folder.clear(&saved.manifest.inputs))
            })?;
        }
        let script = self.script(&folder.path.join(INPUTS), &[])?;
        folder.write(SCRIPT, script.0.as_bytes())?;
        let logs = self.out.join(LOGS);
        std::fs::create_dir_all(&logs).map_err(Error::io("create", &logs))?;
        drop(folder);
        let (script, logs) = (&self.out.join(SCRIPT), &logs);
        let array =
            self.sbatch(script, logs, &["--output=shard-%a.log".into()], &[format!("--array=0-{}", self.shards - 1)])?;
        let merge = self.sbatch(
            script,
            logs,
            &["--output=merge.log".into(), "--kill-on-invalid-dep=yes".into()],
            &[format!("--dependency=afterok:{array}")],
        );
        merge.map(|merge| [array.clone(), merge]).map_err(|error| {
            Error::Failed(format!("the array is job {array}, but its merge was not submitted: {error}"))
        })
    }

    /// The user's options come after `defaults` and before `fixed`; of two that clash, Slurm takes the later.
    fn sbatch(&self, script: &Path, logs: &Path, defaults: &[String], fixed: &[String]) -> Result<String> {
        let is_array = fixed[0].starts_with("--array");
        let mut command = Command::new("sbatch");
        // Logs are named relative to this folder, as a `%` in a path would be read as a pattern.
        command
            .arg("--parsable")
            .arg(format!("--chdir={}", absolute(logs)?))
            .args(defaults)
            .args(self.options)
            .args(fixed)
            .arg(absolute(script)?);
        // A merge submitted from inside some other array must not take itself for a task.
        let printed = run(command.env_remove("SLURM_ARRAY_TASK_ID"))?;
        let id = printed
            .split_whitespace()
            .last()
            .and_then(|word| word.split(';').next())
            .filter(|id| id.parse::<u64>().is_ok());
        id.map(str::to_owned).ok_or_else(|| {
            Error::Failed(format!(
                "sbatch gave no job id for the {}: {printed}",
                if is_array { "array" } else { "merge" }
            ))
        })
    }
}

fn run(command: &mut Command) -> Result<String> {
    let output = command.output().map_err(|error| Error::Failed(format!("cannot run sbatch: {error}")))?;
    if !output.status.success() {
        return Err(Error::Failed(format!(
            "sbatch refused the job: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        )));
    }
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
