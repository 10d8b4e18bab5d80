//! What `slurm` asks of Slurm, as seen by stand-ins for `sbatch` and `scontrol`. Spellings are from sbatch's manual.
#![cfg(unix)]

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::*;

const SUBMIT: &str = "slurm {ridge} --out big --shards 4";
const PLAIN_ARRAY: &str = "--array=0-3";
const PLAIN_MERGE: &str = "--dependency=afterok:101 --kill-on-invalid-dep=yes";

/// Its `sbatch` takes the first job for the array, with the id 101, and the second for the merge, with 102.
struct Cluster(Workspace);

impl Cluster {
    fn new() -> Self {
        let cluster = Self(Workspace::new());
        std::fs::create_dir(cluster.0.path("bin")).unwrap();
        cluster.sbatch_answers("echo $id");
        cluster.install("scontrol", "echo 'MaxArraySize            = 1001'");
        cluster
    }

    fn install(&self, program: &str, script: &str) {
        let name = format!("bin/{program}");
        self.0.write(&name, format!("#!/usr/bin/env bash\n{script}\n"));
        std::fs::set_permissions(self.0.path(&name), std::fs::Permissions::from_mode(0o755)).unwrap();
    }

    fn sbatch_answers(&self, answer: &str) {
        let record = r#"if [ -e array.words ]; then job=merge id=102; else job=array id=101; fi
printf '%s\n' "$@" >$job.words
echo "${!SBATCH_@}" "${!SLURM_@}" >$job.variables"#;
        self.install("sbatch", &format!("{record}\n{answer}"));
    }

    /// Runs `command` with the stand-ins first on its PATH, and with no Slurm variables but `variables`.
    #[track_caller]
    fn run(&self, status: i32, mut command: Command, variables: &[(&str, &str)]) -> String {
        for record in ["array.words", "merge.words"] {
            let _ = std::fs::remove_file(self.0.path(record));
        }
        for (name, _) in std::env::vars_os() {
            if ["SBATCH_", "SLURM_"].iter().any(|start| name.to_string_lossy().starts_with(start)) {
                command.env_remove(name);
            }
        }
        let search = format!("{}:{}", self.0.path("bin").display(), std::env::var("PATH").unwrap());
        command.env("PATH", search).envs(variables.iter().copied()).current_dir(self.0.path(""));
        let output = command.output().unwrap();
        let printed = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{:?}\n{printed}", command.get_args());
        printed
    }

    #[track_caller]
    fn submit(&self, status: i32, flags: &str) -> String {
        self.submit_with(status, flags, &[])
    }

    #[track_caller]
    fn submit_with(&self, status: i32, flags: &str, variables: &[(&str, &str)]) -> String {
        self.run(status, self.0.command(&format!("{SUBMIT} {flags}")), variables)
    }

    /// Runs the submitted script as a task of the array, or with no `task` as the merge.
    #[track_caller]
    fn run_script(&self, status: i32, task: Option<&str>) -> String {
        let mut command = Command::new("bash");
        command.arg("big/slurm.sh");
        self.run(status, command, task.map(|task| ("SLURM_ARRAY_TASK_ID", task)).as_slice())
    }

    fn text(&self, name: &str) -> String {
        String::from_utf8(self.0.read(name)).unwrap()
    }

    /// The options of the array and of the merge, apart from `--parsable` and the usual log.
    fn options(&self) -> [String; 2] {
        ["array.words", "merge.words"].map(|record| {
            let text = self.text(record);
            let mut words: Vec<&str> = text.lines().collect();
            assert!(words.pop().unwrap().ends_with("big/slurm.sh"), "{text}");
            words.retain(|word| *word != "--parsable" && !word.contains("big/logs/"));
            words.join(" ")
        })
    }

    #[track_caller]
    fn assert_nothing_happened(&self) {
        assert!(!self.0.path("array.words").exists() && !self.0.path("big").exists());
    }
}

#[test]
fn a_throttle_in_any_spelling_reaches_the_array_and_not_the_merge() {
    let cluster = Cluster::new();
    for options in [
        "--array=0-3%2",
        "--array 0-3%2",
        "--ar=0-3%2",
        "--arr 0-3%2",
        "-a 0-3%2",
        "-a0-3%2",
        "-Qa0-3%2",
        "-Qa 0-3%2",
        "--array=3,0-3:2,1%2",
        "--array=0-9%7 -a0-3%2",
    ] {
        cluster.submit(0, &format!("-- {options}"));
        assert_eq!(cluster.options(), ["--array=0-3%2", PLAIN_MERGE], "{options}");
    }
}

#[test]
fn slurms_variables_count_as_options_and_are_not_inherited() {
    let cluster = Cluster::new();
    let variables = [
        ("SBATCH_ARRAY_INX", "0-3%2"),
        ("SBATCH_WAIT", "0"),
        ("SBATCH_PARTITION", "long"),
        ("SLURM_ARRAY_TASK_ID", "7"),
        ("SLURM_CPUS_PER_TASK", "64"),
    ];
    cluster.submit_with(0, "", &variables);
    assert_eq!(cluster.options(), ["--array=0-3%2", PLAIN_MERGE]);
    for record in ["array.variables", "merge.variables"] {
        assert_eq!(cluster.text(record).trim(), "SBATCH_PARTITION");
    }
    cluster.submit_with(0, "-- -a0-3%3", &variables);
    assert_eq!(cluster.options()[0], "--array=0-3%3");
}

#[test]
fn an_array_that_is_not_the_shards_is_refused() {
    let cluster = Cluster::new();
    for (indexes, fault, mended) in [
        ("0-2%2", "leaves out shard 3", "--array=0-3%2"),
        ("1-4", "leaves out shard 0", "--array=0-3,"),
        ("0-3:2", "leaves out shard 1", "--array=0-3,"),
        ("0-9%3", "has a task 9", "--array=0-3%3"),
        ("0-3:0", "is not a list", "--array=0-3%2"),
        ("0-3%some", "is not a list", "--array=0-3%2"),
    ] {
        let printed = cluster.submit(2, &format!("-- --array={indexes}"));
        assert!(printed.contains(fault) && printed.contains(mended), "{printed}");
    }
    assert!(cluster.submit_with(2, "", &[("SBATCH_ARRAY_INX", "0-1")]).contains("SBATCH_ARRAY_INX=0-1 leaves out"));
    cluster.assert_nothing_happened();
}

#[test]
fn the_merge_goes_to_the_cluster_that_took_the_array() {
    let cluster = Cluster::new();
    cluster.sbatch_answers("echo \"$id;west\"; echo 'core hours left: 500'");
    let expected = [format!("{PLAIN_ARRAY} --clusters=east,west"), format!("{PLAIN_MERGE} --clusters=west")];
    for options in ["--clusters=east,west", "--cluster east,west", "-M east,west", "-QMeast,west"] {
        assert!(cluster.submit(0, &format!("-- {options}")).contains("job 101 on cluster west"));
        assert_eq!(cluster.options(), expected, "{options}");
    }
    for variable in ["SBATCH_CLUSTERS", "SLURM_CLUSTERS"] {
        let answer = cluster.submit_with(0, "--json", &[(variable, "east,west")]);
        let answer: serde_json::Value = serde_json::from_str(&answer).unwrap();
        assert!(answer["array_job"] == "101" && answer["merge_job"] == "102", "{answer}");
        assert_eq!(cluster.options(), expected, "{variable}");
    }
}

#[test]
fn quiet_is_dropped_so_that_the_arrays_id_is_printed() {
    let cluster = Cluster::new();
    for options in ["--quiet", "--qu", "-Q", "--parsable -QQ"] {
        cluster.submit(0, &format!("-- {options}"));
        assert_eq!(cluster.options(), [PLAIN_ARRAY, PLAIN_MERGE], "{options}");
    }
    cluster.submit(0, "-- -sQc8");
    assert_eq!(cluster.options(), [PLAIN_ARRAY, PLAIN_MERGE].map(|own| format!("{own} -s -c8")));
}

#[test]
fn other_options_reach_both_jobs_even_with_values_that_look_like_options() {
    let cluster = Cluster::new();
    for options in [
        "--time=8:00:00 -c 8 --mem 4G --exclusive --nice=5 -k",
        "--comment --quiet -J -a -Jalpha -pQ",
        "--cluster-constraint=fast --wait-all-nodes 1 --output mine.log",
        "--from-a-plugin value --another",
    ] {
        cluster.submit(0, &format!("-- {options} -Q"));
        assert_eq!(cluster.options(), [PLAIN_ARRAY, PLAIN_MERGE].map(|own| format!("{own} {options}")));
    }
}

#[test]
fn options_that_delay_the_start_apply_to_the_array_alone() {
    let cluster = Cluster::new();
    for options in ["--dependency=afterany:7 --kill-on-invalid-dep=no", "-d singleton -H", "--ho -b 16:00 --dea=20:00"]
    {
        cluster.submit(0, &format!("-- {options}"));
        assert_eq!(cluster.options(), [format!("{PLAIN_ARRAY} {options}"), PLAIN_MERGE.to_owned()]);
    }
}

#[test]
fn options_that_would_not_submit_the_script_are_all_refused_at_once() {
    let cluster = Cluster::new();
    let printed = cluster.submit(2, "-- --wrap hostname --te -hV --usage --nice 5 : --time");
    for fault in ["--wrap", "--test-only", "--help", "--version", "--usage", "`5`", "`:`", "--time needs a value"] {
        assert!(printed.contains(fault), "{fault}: {printed}");
    }
    cluster.assert_nothing_happened();
}

#[test]
fn wait_returns_with_the_merged_answer_and_its_verdict() {
    let cluster = Cluster::new();
    cluster.sbatch_answers(
        r#"echo $id
[ $job = merge ] || exit 0
for task in 0 1 2 3 ''; do SLURM_ARRAY_TASK_ID=$task bash big/slurm.sh >>jobs.log 2>&1 || exit; done"#,
    );
    let expected = [PLAIN_ARRAY.to_owned(), format!("{PLAIN_MERGE} --wait")];
    assert!(cluster.submit(0, "--samples 40 -- -W").contains("the answer is in big"));
    assert_eq!(cluster.options(), expected);
    cluster.0.campaign("whole", "run {ridge} --samples 40");
    cluster.0.assert_same("big", "whole");

    cluster.0.expect(3, "run {ridge} --samples 4 --require-pass --out few");
    cluster.submit_with(3, "--samples 4 --require-pass --overwrite", &[("SBATCH_WAIT", "")]);
    assert_eq!(cluster.options(), expected);
}

#[test]
fn wait_fails_if_the_merge_fails_or_never_runs() {
    let cluster = Cluster::new();
    for answer in ["echo $id", "echo $id; [ $job = array ]"] {
        cluster.sbatch_answers(answer);
        let printed = cluster.submit(1, "-- --wait");
        assert!(printed.contains("job 102, did not finish") && printed.contains("`gridodds slurm`"), "{printed}");
    }
}

#[test]
fn more_shards_than_an_array_may_have_are_refused_with_the_limit() {
    let cluster = Cluster::new();
    for (config, refusal) in [
        ("MaxArraySize   = 3", "its MaxArraySize is 3"),
        ("MaxArraySize   = 0", "allows no job arrays"),
        ("MaxArraySize   = 1001\nSchedulerParameters = bf_continue,max_array_tasks=2", "use --shards 2 or fewer"),
    ] {
        cluster.install("scontrol", &format!("echo '{config}'"));
        assert!(cluster.submit(2, "").contains(refusal), "{config}");
    }
    cluster.install("scontrol", "[ $1 = --clusters=small ] && echo 'MaxArraySize = 3' || echo 'MaxArraySize = 4'");
    assert!(cluster.submit(2, "-- -M small").contains("cluster small"));
    cluster.assert_nothing_happened();
    for flags in ["", "-- -M small,large"] {
        assert!(cluster.submit(0, flags).contains("submitted 4 shards"));
    }
}

#[test]
fn where_scontrol_fails_sbatch_judges_the_arrays_size() {
    let cluster = Cluster::new();
    cluster.install("scontrol", "exit 1");
    cluster.submit(0, "");
    cluster.sbatch_answers("echo 'sbatch: error: Invalid job array specification' >&2; exit 1");
    assert!(cluster.submit(1, "").contains("MaxArraySize"));
}

#[test]
fn a_merge_that_sbatch_refuses_names_the_array_and_the_way_to_merge() {
    let cluster = Cluster::new();
    cluster.sbatch_answers("[ $job = array ] && echo $id || { echo 'too many jobs' >&2; exit 1; }");
    let printed = cluster.submit(1, "");
    assert!(["job 101", "too many jobs", "big/slurm.sh"].iter().all(|part| printed.contains(part)), "{printed}");
}

#[test]
fn the_commands_in_the_scripts_comment_submit_it_in_the_same_way() {
    let cluster = Cluster::new();
    cluster.sbatch_answers("echo \"$id;west\"");
    let variables = [("SBATCH_ARRAY_INX", "0-3%2")];
    cluster.submit_with(0, "-- -QH -M east,west -c8", &variables);
    let script = cluster.text("big/slurm.sh");
    let lines: Vec<&str> = script.lines().filter_map(|line| line.strip_prefix("#   ")).collect();
    let mut by_hand = Command::new("bash");
    by_hand.arg("-euc").arg(lines.join("\n").replace(" SCRIPT", " big/slurm.sh"));
    cluster.run(0, by_hand, &variables);
    assert_eq!(
        cluster.options(),
        [
            "--array=0-3%2 -H -c8 --clusters=east,west",
            "--dependency=afterok:101 --clusters=west --kill-on-invalid-dep=yes -c8"
        ]
    );
    assert_eq!(cluster.text("merge.variables").trim(), "");
}

#[test]
fn a_merge_of_unfinished_shards_says_why_and_how_to_go_on() {
    let cluster = Cluster::new();
    cluster.submit(0, "--samples 1000000000 --max-time 0.2s");
    cluster.run_script(0, Some("0"));
    let printed = cluster.run_script(2, None);
    for part in ["it reached its --max-time", "missing: 1/4, 2/4, 3/4", "same `gridodds slurm` command again"] {
        assert!(printed.contains(part), "{part}: {printed}");
    }
    cluster.0.expect(0, "run {ridge} --samples 1000000000 --max-time 0.2s --threads 1 --shard 0/1 --out part");
    let printed = cluster.0.expect(2, "merge part --out whole");
    assert!(printed.contains("shard's command again") && !printed.contains("gridodds slurm"), "{printed}");
}

#[test]
fn a_merge_of_a_half_extended_campaign_gives_advice_that_works() {
    let cluster = Cluster::new();
    let run_tasks = |tasks: &[&str]| {
        for &task in tasks {
            cluster.run_script(0, Some(task));
        }
    };
    cluster.submit(0, "--samples 20");
    run_tasks(&["0", "1", "2", "3"]);
    cluster.submit(0, "--samples 40");
    run_tasks(&["2"]);
    assert!(cluster.run_script(2, None).contains("every shard needs the larger --samples"));
    cluster.submit(0, "--samples 40");
    run_tasks(&["0", "1", "2", "3"]);
    cluster.run_script(0, None);
    assert_eq!(cluster.0.results("big").samples().0.height(), 40);
}
