//! Runs a campaign as a Slurm job array, with a merge that waits for it.

mod commands;
mod options;
mod spelling;

use std::path::Path;

pub use options::Options;

use self::commands::Queued;
use self::options::WITHHELD_VARIABLES;
use super::disk::in_the_way;
use super::folder::INPUTS;
use super::{Event, Job, Listener, RunSettings, Saved, opening};
use crate::error::{Error, Problem, Result};
use crate::scenario::ScenarioFile;

const SHARDS: &str = "shards";
const SCRIPT: &str = "slurm.sh";
const LOGS: &str = "logs";
/// Without it, a merge whose array has failed would stay in the queue for ever.
const CANCEL_IF_ARRAY_FAILS: &str = "--kill-on-invalid-dep=yes";
/// The exit status of a merge that is whole, but fails `--require-pass`.
const DID_NOT_PASS: i32 = 3;

/// How to go on with a campaign whose tasks did not all finish.
pub const RESUBMIT: &str = "give the same `gridodds slurm` command again, without --overwrite: saved work is kept";

pub struct Submission<'a> {
    pub out: &'a Path,
    pub shards: u64,
    pub settings: &'a RunSettings,
    /// The flags that each task passes on to `run` or `sweep`.
    pub flags: Vec<String>,
    pub require_pass: bool,
    pub options: &'a Options,
}

pub struct Submitted {
    pub array: Queued,
    pub merge: Queued,
    /// Under `--wait`, that the merged campaign failed `--require-pass`.
    pub did_not_pass: bool,
}

/// A task of the array runs its shard. Outside an array, the same script merges them.
pub struct Script(pub String);

/// Whether `shard` is the folder of a task that `gridodds slurm` submitted.
pub fn is_task_folder(shard: &Path) -> bool {
    shard.parent().is_some_and(|shards| shards.ends_with(SHARDS) && shards.with_file_name(SCRIPT).is_file())
}

fn quoted(word: &str) -> Result<String> {
    Ok(shlex::try_quote(word).map_err(|_| Problem::new("a path or a flag holds a zero byte"))?.into_owned())
}

/// Each word after a space, and all on one line, to stand in a comment.
fn in_comment(words: &[String]) -> Result<String> {
    words.iter().map(|word| Ok(format!(" {}", quoted(word)?.replace('\n', " ")))).collect()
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
        let (out, count) = (quoted(&absolute(self.out)?)?, self.shards);
        let words = overrides.iter().map(|assignment| format!("--set={assignment}")).chain(self.flags.iter().cloned());
        let flags: String = words.map(|word| Ok(format!(" {}", quoted(&word)?))).collect::<Result<_>>()?;
        let threads = if self.settings.threads.is_some() {
            ""
        } else {
            " --threads \"${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}\""
        };
        let command = if self.settings.axes.is_some() { "sweep" } else { "run" };
        let (scenario, pass) = (quoted(&absolute(scenario)?)?, if self.require_pass { " --require-pass" } else { "" });
        let by_hand = self.by_hand()?;
        Ok(Script(format!(
            r#"#!/bin/bash
#SBATCH --job-name=gridodds
#SBATCH --requeue
#SBATCH --open-mode=append
# Submit it twice: once as the array, and once for the merge.
{by_hand}
set -euo pipefail
out={out}
if [ -n "${{SLURM_ARRAY_TASK_ID:-}}" ]; then
    # A task that is preempted saves its work, and resumes when it is requeued.
    exec {program} {command} {scenario} --out "$out/{SHARDS}/$SLURM_ARRAY_TASK_ID" --shard "$SLURM_ARRAY_TASK_ID/{count}"{threads}{flags}
fi
shards=()
for ((index = 0; index < {count}; index++)); do shards+=("$out/{SHARDS}/$index"); done
exec {program} merge "${{shards[@]}}" --out "$out"{pass}
"#
        )))
    }

    /// The two commands that submit the script as [`Self::submit`] does, as comment lines.
    fn by_hand(&self) -> Result<String> {
        let Options { indexes, for_array, for_merge, clusters, .. } = self.options;
        let (for_array, for_merge) = (in_comment(for_array)?, in_comment(for_merge)?);
        let set: Vec<&str> = WITHHELD_VARIABLES.into_iter().filter(|name| std::env::var_os(name).is_some()).collect();
        let sbatch = if set.is_empty() { "sbatch".to_owned() } else { format!("env -u {} sbatch", set.join(" -u ")) };
        // With `--clusters`, `$array` is `ID;CLUSTER`.
        let after = if clusters.is_some() { r#""${array%;*}" --clusters="${array#*;}""# } else { "$array" };
        Ok(format!(
            "#   array=$({sbatch} --parsable --array={indexes}{for_array} SCRIPT)\n\
             #   {sbatch} --dependency=afterok:{after} {CANCEL_IF_ARRAY_FAILS}{for_merge} SCRIPT"
        ))
    }

    /// Copies the scenario into the folder first, so that editing it cannot change a task that is still queued.
    pub fn submit(&self, file: &ScenarioFile, job: &Job, listener: Listener) -> Result<Submitted> {
        if !commands::has_sbatch() {
            return Err(Error::Failed("sbatch is not on the PATH; on a machine without Slurm, use --print".into()));
        }
        commands::check_array_size(self.shards, self.options.clusters.as_deref())?;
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
        let indexes = vec![format!("--array={}", self.options.indexes)];
        let (array, _) =
            commands::sbatch(&self.arguments("shard-%a.log", indexes, &self.options.for_array)?, listener)?;
        self.submit_merge(array, listener)
    }

    fn submit_merge(&self, array: Queued, listener: Listener) -> Result<Submitted> {
        let mut own = vec![format!("--dependency=afterok:{}", array.id), CANCEL_IF_ARRAY_FAILS.to_owned()];
        let cluster = array.cluster.as_ref().or(self.options.clusters.as_ref());
        own.extend(cluster.map(|cluster| format!("--clusters={cluster}")));
        if self.options.waits {
            listener(Event::Note(&format!("the array is {array}; waiting for it and for its merge")));
        }
        let script = quoted(&absolute(&self.out.join(SCRIPT))?)?;
        let arguments = self.arguments("merge.log", own, &self.options.for_merge)?;
        let (merge, status) = commands::sbatch(&arguments, listener).map_err(|error| {
            Error::Failed(format!(
                "the array is {array}, but its merge was not submitted: {error}\n\
                 when the array has ended, merge its shards with: bash {script}"
            ))
        })?;
        if self.options.waits {
            // A merge that Slurm cancelled never ran, so its exit status alone proves nothing.
            let is_merged = Saved::open(self.out).is_ok_and(|saved| saved.manifest.is_complete());
            if !is_merged || !matches!(status, Some(0 | DID_NOT_PASS)) {
                return Err(Error::Failed(format!(
                    "the array, {array}, or its merge, {merge}, did not finish, and their logs say why\n\
                     to go on, {RESUBMIT}"
                )));
            }
        }
        Ok(Submitted { array, merge, did_not_pass: status == Some(DID_NOT_PASS) })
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

    /// Of two options that clash Slurm takes the later, so the user's can move the log. None clashes with `own`.
    fn arguments(&self, log: &str, own: Vec<String>, users: &[String]) -> Result<Vec<String>> {
        // Slurm reads `%` in a log's path as a pattern, unless the path has a backslash, which it then reads as an
        // escape.
        let logs = absolute(&self.out.join(LOGS))?;
        let logs = if logs.contains('\\') { logs.replace('\\', "\\\\") } else { logs.replace('%', "%%") };
        let mut arguments = own;
        arguments.push(format!("--output={logs}/{log}"));
        arguments.extend_from_slice(users);
        arguments.push(absolute(&self.out.join(SCRIPT))?);
        Ok(arguments)
    }
}
