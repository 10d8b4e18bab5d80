//! Shares the user's `sbatch` options between the array and the merge, and refuses those that would break either.

use super::spelling::{self, Given};
use crate::error::{Error, Problem, Result};

const ARRAY_VARIABLE: &str = "SBATCH_ARRAY_INX";
const WAIT_VARIABLE: &str = "SBATCH_WAIT";
/// The first that is set counts.
const CLUSTER_VARIABLES: [&str; 2] = ["SLURM_CLUSTERS", "SBATCH_CLUSTERS"];

/// What Slurm's commands must not inherit. The first four are read here, and go as options to the job that they suit.
/// The last two describe a job that this command is itself run from: with them, the merge would take itself for a
/// task, and a task would count the other job's CPUs.
pub const WITHHELD_VARIABLES: [&str; 6] = [
    ARRAY_VARIABLE,
    WAIT_VARIABLE,
    CLUSTER_VARIABLES[0],
    CLUSTER_VARIABLES[1],
    "SLURM_ARRAY_TASK_ID",
    "SLURM_CPUS_PER_TASK",
];

/// The user's options for `sbatch`, from the command line and the environment, once checked.
#[derive(Default)]
pub struct Options {
    /// The value of `--array`: every shard, and the user's limit on how many run at once.
    pub indexes: String,
    /// The rest of the array's options.
    pub for_array: Vec<String>,
    /// The merge's, apart from its cluster and its dependency, which are known only once the array is queued.
    pub for_merge: Vec<String>,
    /// The clusters that Slurm may choose from, with commas between.
    pub clusters: Option<String>,
    /// Whether to return only when the merge has ended.
    pub waits: bool,
    pub moves_logs: bool,
}

impl Options {
    /// As in `sbatch`, an option overrides its variable, and a later option an earlier one.
    pub fn read(words: &[String], shards: u64) -> Result<Self> {
        let variable = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
        let mut array = variable(ARRAY_VARIABLE).map(|value| (ARRAY_VARIABLE, value));
        let mut options = Self {
            clusters: CLUSTER_VARIABLES.into_iter().find_map(variable),
            waits: std::env::var(WAIT_VARIABLE).is_ok_and(|value| is_switched_on(&value)),
            ..Self::default()
        };
        let mut problems = Vec::new();
        for given in spelling::split(words) {
            let Given { name, value, words } = match given {
                Ok(given) => given,
                Err(problem) => {
                    problems.push(problem);
                    continue;
                }
            };
            match name {
                Some("array") => array = Some(("--array", value)),
                Some("cluster" | "clusters") => options.clusters = (!value.is_empty()).then_some(value),
                // Waiting for the array would leave the merge unsubmitted if this command were then stopped.
                Some("wait") => options.waits = true,
                // The merge needs the array's id, so `--parsable` is always given, and `--quiet` would hide the id.
                Some("parsable" | "quiet") => {}
                // These say whether and when the campaign starts. The merge waits for the array and nothing else.
                Some("begin" | "deadline" | "dependency" | "hold" | "kill-on-invalid-dep") => {
                    options.for_array.extend(words);
                }
                Some(name @ ("help" | "test-only" | "usage" | "version")) => problems.push(
                    Problem::new(format!("with --{name}, sbatch submits nothing"))
                        .with_help("leave it out; --print gives the job script, to try with sbatch yourself"),
                ),
                Some("wrap") => problems.push(
                    Problem::new("--wrap would take the place of the job script")
                        .with_help("leave it out; --print gives the job script, to edit and submit yourself"),
                ),
                _ => {
                    options.moves_logs |= name == Some("output");
                    options.for_array.extend_from_slice(&words);
                    options.for_merge.extend(words);
                }
            }
        }
        match array.map_or(Ok(None), |(source, value)| throttle(source, &value, shards)) {
            Ok(Some(most)) => options.indexes = format!("0-{}%{most}", shards - 1),
            Ok(None) => options.indexes = format!("0-{}", shards - 1),
            Err(problem) => problems.push(problem),
        }
        options.for_array.extend(options.clusters.iter().map(|clusters| format!("--clusters={clusters}")));
        options.for_merge.extend(options.waits.then(|| "--wait".to_owned()));
        if problems.is_empty() { Ok(options) } else { Err(Error::Input(problems)) }
    }
}

/// Slurm's rule for a variable that stands for an option with no value.
fn is_switched_on(value: &str) -> bool {
    value.is_empty() || value.eq_ignore_ascii_case("yes") || value.parse::<i64>().is_ok_and(|number| number != 0)
}

/// The most tasks to run at once, which follows `%` in the user's `--array`. The indexes before it must be the shards.
fn throttle(source: &str, value: &str, shards: u64) -> Result<Option<u32>, Problem> {
    let (list, most) = value.split_once('%').map_or((value, None), |(list, most)| (list, Some(most)));
    let last = shards - 1;
    let (Some(ranges), Ok(most)) = (index_ranges(list), most.map(str::parse::<u32>).transpose()) else {
        return Err(Problem::new(format!("{source}={value} is not a list of array indexes"))
            .with_help(format!("to run at most 2 shards at once, write {source}=0-{last}%2")));
    };
    let is_listed = |shard: u64| {
        ranges.iter().any(|&[first, end, step]| (first..=end).contains(&shard) && (shard - first).is_multiple_of(step))
    };
    let highest = ranges.iter().map(|&[first, end, step]| end - (end - first) % step).max().unwrap_or(0);
    let fault = match (0..shards).find(|&shard| !is_listed(shard)) {
        Some(shard) => format!("leaves out shard {shard}"),
        None if highest > last => format!("has a task {highest}, for which there is no shard"),
        None => return Ok(most),
    };
    let most = most.map_or_else(String::new, |most| format!("%{most}"));
    Err(Problem::new(format!("{source}={value} {fault}: --shards {shards} needs the tasks 0 to {last}"))
        .with_help(format!("write {source}=0-{last}{most}, or change --shards; a finished shard is not run twice")))
}

/// The first index, the last and the step of each part of a list such as `0,6,16-32:4`.
fn index_ranges(list: &str) -> Option<Vec<[u64; 3]>> {
    let range = |part: &str| {
        let (span, step) = part.split_once(':').unwrap_or((part, "1"));
        let (first, last) = span.split_once('-').unwrap_or((span, span));
        let [first, last, step]: [u64; 3] = [first.parse().ok()?, last.parse().ok()?, step.parse().ok()?];
        (first <= last && step > 0).then_some([first, last, step])
    };
    list.trim_start_matches('[').trim_end_matches(']').split(',').map(range).collect()
}
