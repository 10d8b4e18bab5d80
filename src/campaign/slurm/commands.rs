//! Runs `sbatch` and `scontrol`, and reads their answers.

use std::fmt;
use std::process::Command;

use super::options::WITHHELD_VARIABLES;
use crate::campaign::{Event, Listener};
use crate::error::{Error, Problem, Result};

/// A job that Slurm has taken.
pub struct Queued {
    pub id: String,
    /// Slurm names it only if it was given `--clusters`. An id means nothing on another cluster.
    pub cluster: Option<String>,
}

impl Queued {
    /// Reads `ID` or `ID;CLUSTER`, or the sentence that a site's wrapper gives if it drops `--parsable`.
    fn from_line(line: &str) -> Option<Self> {
        let line = line.trim().trim_start_matches("Submitted batch job ");
        let parts = line.split_once(';').or_else(|| line.split_once(" on cluster "));
        let (id, cluster) = parts.unwrap_or((line, ""));
        let cluster = (!cluster.is_empty()).then(|| cluster.to_owned());
        id.parse::<u64>().is_ok().then(|| Self { id: id.to_owned(), cluster })
    }
}

impl fmt::Display for Queued {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cluster {
            Some(cluster) => write!(f, "job {} on cluster {cluster}", self.id),
            None => write!(f, "job {}", self.id),
        }
    }
}

fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    for name in WITHHELD_VARIABLES {
        command.env_remove(name);
    }
    command
}

pub fn has_sbatch() -> bool {
    std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).any(|folder| folder.join("sbatch").is_file())
}

/// Gives the job and the exit status of `sbatch`, which under `--wait` is the job's own.
pub fn sbatch(arguments: &[String], listener: Listener) -> Result<(Queued, Option<i32>)> {
    let output = command("sbatch")
        .arg("--parsable")
        .args(arguments)
        .output()
        .map_err(|error| Error::Failed(format!("cannot run sbatch: {error}")))?;
    let (printed, remarks) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    let Some(job) = printed.lines().rev().find_map(Queued::from_line) else {
        return Err(Error::Failed(if output.status.success() {
            let said = format!("{printed}{remarks}");
            format!("sbatch gave no job id, so look in `squeue` before you submit again: {}", said.trim())
        } else if remarks.contains("Invalid job array specification") {
            format!(
                "sbatch refused the job: {}\n--shards may be more than the cluster's MaxArraySize or max_array_tasks, \
                 which `scontrol show config` lists",
                remarks.trim()
            )
        } else {
            format!("sbatch refused the job: {}", remarks.trim())
        }));
    };
    for line in remarks.lines() {
        listener(Event::Note(line));
    }
    Ok((job, output.status.code()))
}

/// Refuses more shards than an array may have on any of `clusters`. Where `scontrol` cannot say, `sbatch` decides.
pub fn check_array_size(shards: u64, clusters: Option<&str>) -> Result<()> {
    let choices: Vec<Option<&str>> = clusters.map_or_else(|| vec![None], |list| list.split(',').map(Some).collect());
    let mut problems = Vec::new();
    for cluster in choices {
        let Some((most, setting)) = array_limit(cluster).filter(|&(most, _)| shards > most) else { return Ok(()) };
        let place = cluster.map_or_else(|| "this cluster".to_owned(), |name| format!("cluster {name}"));
        problems.push(if most == 0 {
            Problem::new(format!("{place} allows no job arrays: its {setting} is 0"))
                .with_help("submit `gridodds run --shard I/N` as a job for each shard, and then `gridodds merge`")
        } else {
            Problem::new(format!("--shards {shards} is more than {place} allows: its {setting} is {most}"))
                .with_help(format!("use --shards {most} or fewer, and give each more CPUs with -- --cpus-per-task=N"))
        });
    }
    Err(Error::Input(problems))
}

/// The most tasks in an array that counts from 0, and the setting that says so.
fn array_limit(cluster: Option<&str>) -> Option<(u64, &'static str)> {
    // `scontrol` answers for one cluster at a time.
    if cluster == Some("all") {
        return None;
    }
    let output =
        command("scontrol").args(cluster.map(|name| format!("--clusters={name}"))).args(["show", "config"]).output();
    let output = output.ok().filter(|output| output.status.success())?;
    let config = String::from_utf8_lossy(&output.stdout);
    let size = setting(config.lines(), "MaxArraySize");
    let tasks = setting(config.lines(), "SchedulerParameters")
        .and_then(|parameters| setting(parameters.split(','), "max_array_tasks"));
    [(size, "MaxArraySize"), (tasks, "max_array_tasks")]
        .into_iter()
        .filter_map(|(value, name)| Some((value?.parse::<u64>().ok()?, name)))
        .min()
}

/// The value of the first of `entries` that reads `name = value`.
fn setting<'a>(entries: impl Iterator<Item = &'a str>, name: &str) -> Option<&'a str> {
    entries
        .filter_map(|entry| entry.split_once('='))
        .find(|(key, _)| key.trim().eq_ignore_ascii_case(name))
        .map(|(_, value)| value.trim())
}
