//! Runs a campaign as a Slurm job array, with a merge that waits for it.

use std::path::Path;
use std::process::Command;

use super::disk::in_the_way;
use super::folder::INPUTS;
use super::{Job, Listener, Saved, Settings, opening};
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
        let shards: Vec<Saved> = (0..self.shards)
            .filter_map(|index| Saved::open(&self.out.join(SHARDS).join(index.to_string())).ok())
            .collect();
        if !self.settings.overwrite {
            self.check_against_earlier(job, &shards)?;
        }
        let (folder, _) = opening::open(file, job, self.out, self.settings, listener)?;
        for mut shard in shards.into_iter().filter(|_| self.settings.overwrite) {
            shard.folder.lock()?;
            shard.folder.clear(&shard.manifest.inputs)?;
        }
        folder.write(SCRIPT, self.script(&folder.path.join(INPUTS), &[])?.0.as_bytes())?;
        std::fs::create_dir_all(self.out.join(LOGS)).map_err(Error::io("create", &self.out.join(LOGS)))?;
        drop(folder);
        let array = self.sbatch("shard-%a.log", &[format!("--array=0-{}", self.shards - 1)])?;
        match self.sbatch("merge.log", &[format!("--dependency=afterok:{array}"), "--kill-on-invalid-dep=yes".into()]) {
            Ok(merge) => Ok([array, merge]),
            Err(error) => {
                Err(Error::Failed(format!("the array is job {array}, but its merge was not submitted: {error}")))
            }
        }
    }

    /// Refuses now what the tasks, or their merge, would refuse after waiting in the queue.
    fn check_against_earlier(&self, job: &Job, shards: &[Saved]) -> Result<()> {
        let whole = Saved::open(self.out).ok();
        let reached = shards.iter().filter_map(|shard| shard.manifest.shard_totals.last().copied());
        let most = reached.chain(whole.map(|whole| whole.manifest.samples_done)).max().unwrap_or(0);
        let other_count =
            shards.iter().filter_map(|shard| shard.manifest.shard).find(|shard| shard.count != self.shards);
        let message = match other_count {
            Some(shard) => format!("{} was begun with {} shards, not {}", self.out.display(), shard.count, self.shards),
            None if most > job.samples => format!(
                "{} has been run to {most} samples, more than the {} asked for",
                self.out.display(),
                job.samples
            ),
            None => return Ok(()),
        };
        Err(in_the_way(message))
    }

    /// Of two options that clash Slurm takes the later, so the user's can move the log, but not undo `fixed`.
    fn sbatch(&self, log: &str, fixed: &[String]) -> Result<String> {
        // Slurm reads `%` in a log's path as a pattern, unless the path has a backslash, which it then reads as an
        // escape.
        let logs = absolute(&self.out.join(LOGS))?;
        let logs = if logs.contains('\\') { logs.replace('\\', "\\\\") } else { logs.replace('%', "%%") };
        let mut command = Command::new("sbatch");
        command
            .args(["--parsable", &format!("--output={logs}/{log}")])
            .args(self.options)
            .args(fixed)
            .arg(absolute(&self.out.join(SCRIPT))?);
        // A merge submitted from inside some other array must not take itself for a task.
        let printed = run(command.env_remove("SLURM_ARRAY_TASK_ID"))?;
        let id = printed
            .split_whitespace()
            .last()
            .and_then(|word| word.split(';').next())
            .filter(|id| id.parse::<u64>().is_ok());
        id.map(str::to_owned).ok_or_else(|| Error::Failed(format!("sbatch gave no job id: {printed}")))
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
