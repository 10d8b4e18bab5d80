//! Splits a command line into options as `sbatch` does, which is by the rules of GNU `getopt_long`.
//!
//! A value may be joined to its option or be the next word, short options may share one dash, and a long option may
//! be cut to any start that no other has. The lists are those of Slurm 22.05, with three later options. An option that
//! is not in them, from a plugin or a later Slurm, is left for `sbatch` to judge.

use crate::error::Problem;

/// The long options that must have a value.
const WITH_VALUE: &str = "\
    account acctg-freq array batch bb bbf begin chdir cluster cluster-constraint clusters comment constraint container \
    container-id context core-spec cores-per-socket cpu-freq cpus-per-gpu cpus-per-task deadline delay-boot dependency \
    distribution error exclude export export-file extra extra-node-info gid gpu-bind gpu-freq gpus gpus-per-node \
    gpus-per-socket gpus-per-task gres gres-flags hint input job-name kill-on-invalid-dep licenses mail-type mail-user \
    mcs-label mem mem-bind mem-per-cpu mem-per-gpu mincpus network nodefile nodelist nodes ntasks ntasks-per-core \
    ntasks-per-gpu ntasks-per-node ntasks-per-socket ntasks-per-tres open-mode output partition power prefer priority \
    profile qos reservation signal sockets-per-node switches tasks-per-node thread-spec threads-per-core time time-min \
    tmp uid wait-all-nodes wckey wrap";

/// The long options that never take the next word. A few of them may have a value after `=`.
const SWITCHES: &str = "\
    contiguous exclusive get-user-env help hold ignore-pbs nice no-kill no-requeue oom-kill-step overcommit \
    oversubscribe parsable propagate quiet reboot requeue spread-job test-only usage use-min-nodes verbose version \
    wait";

const SHORT_WITH_VALUE: &str = "aAbBcCdDeFGiJLmMnNopqStwx";
/// These can be followed by more options under the same dash. `-k` cannot: what follows it is its value.
const SHORT_SWITCHES: &str = "hHOQsvVW";

/// One option, with its value.
pub struct Given {
    /// The long name in full. Without one, the option is only passed on.
    pub name: Option<&'static str>,
    /// Empty if there is none.
    pub value: String,
    /// The one or two words that give it to `sbatch`.
    pub words: Vec<String>,
}

impl Given {
    fn joined(name: Option<&'static str>, word: String, value: &str) -> Self {
        Self { name, value: value.to_owned(), words: vec![word] }
    }

    fn apart(name: Option<&'static str>, word: String, value: Option<&str>) -> Result<Self, Problem> {
        let value = value.ok_or_else(|| Problem::new(format!("the sbatch option {word} needs a value")))?;
        Ok(Self { name, value: value.to_owned(), words: vec![word, value.to_owned()] })
    }
}

/// Each option in turn, or what is wrong at its place.
pub fn split(words: &[String]) -> Vec<Result<Given, Problem>> {
    let (mut rest, mut found) = (words.iter().map(String::as_str).peekable(), Vec::new());
    while let Some(word) = rest.next() {
        if !word.starts_with('-') || word == "-" || word == "--" {
            found.push(Err(not_an_option(word)));
        } else if let Some(long) = word.strip_prefix("--") {
            if let Some((typed, value)) = long.split_once('=') {
                // `--wait=no` is not `--wait`, but a mistake that `sbatch` will name.
                let name = full_name(typed).filter(|name| needs_value(name));
                found.push(Ok(Given::joined(name, word.to_owned(), value)));
                continue;
            }
            let name = full_name(long);
            let next_is_plain = rest.peek().is_some_and(|next| !next.starts_with('-') && *next != ":");
            found.push(if name.map_or(next_is_plain, needs_value) {
                Given::apart(name, word.to_owned(), rest.next())
            } else {
                Ok(Given::joined(name, word.to_owned(), ""))
            });
        } else {
            for (at, letter) in word.char_indices().skip(1) {
                let (name, value) = (long_name(letter), &word[at + letter.len_utf8()..]);
                if SHORT_SWITCHES.contains(letter) {
                    found.push(Ok(Given::joined(name, format!("-{letter}"), "")));
                    continue;
                }
                found.push(if value.is_empty() && SHORT_WITH_VALUE.contains(letter) {
                    Given::apart(name, format!("-{letter}"), rest.next())
                } else {
                    Ok(Given::joined(name, format!("-{letter}{value}"), value))
                });
                break;
            }
        }
    }
    found
}

fn not_an_option(word: &str) -> Problem {
    if word == ":" {
        return Problem::new("`:` asks sbatch for a heterogeneous job, which cannot be a job array")
            .with_help("give one set of options, for every shard");
    }
    Problem::new(format!("`{word}` is not an sbatch option, and would take the place of the job script"))
        .with_help("join a value to its option, as in --nice=10; gridodds's own arguments go before the first `--`")
}

fn needs_value(name: &str) -> bool {
    WITH_VALUE.split_whitespace().any(|known| known == name)
}

/// The option that is spelt `typed`, or else the only one that starts so.
fn full_name(typed: &str) -> Option<&'static str> {
    let known = WITH_VALUE.split_whitespace().chain(SWITCHES.split_whitespace());
    let candidates: Vec<&'static str> = known.filter(|name| name.starts_with(typed)).collect();
    candidates.iter().copied().find(|name| *name == typed || candidates.len() == 1)
}

/// Only for the letters that are not simply passed on.
fn long_name(letter: char) -> Option<&'static str> {
    Some(match letter {
        'a' => "array",
        'b' => "begin",
        'd' => "dependency",
        'h' => "help",
        'H' => "hold",
        'M' => "clusters",
        'o' => "output",
        'Q' => "quiet",
        'V' => "version",
        'W' => "wait",
        _ => return None,
    })
}
