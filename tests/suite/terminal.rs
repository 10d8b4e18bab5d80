//! The command behaves in a pipe, without colour, and in a narrow terminal.

use std::process::Stdio;

use crate::support::*;

const ANSWERS: [&str; 5] = [
    "run {feeder33} --samples 30 --out out",
    "sweep {north_dakota} --axes demand,wind --out sweep",
    "plan {siting} --set plan.max_units=1 --out plan",
    "explain out --sample 3",
    "example",
];

#[test]
fn a_closed_pipe_is_no_failure_and_loses_no_work() {
    let work = Workspace::new();
    for line in ANSWERS.into_iter().chain(["--help", "schema", "completions bash"]) {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = work.command(line).stderr(writer.try_clone().unwrap()).stdout(writer).status().unwrap();
        assert_eq!(status.code(), Some(0), "{line}");
    }
    assert!(work.results("out").0.is_complete());
}

#[test]
fn every_line_fits_a_narrow_terminal_and_a_table_keeps_its_names() {
    let work = Workspace::new();
    for line in ANSWERS {
        let output = work.command(line).env("COLUMNS", "40").stderr(Stdio::null()).output().unwrap();
        let printed = String::from_utf8(output.stdout).unwrap();
        assert!(output.status.success() && printed.lines().all(|line| line.chars().count() <= 40), "{printed}");
        assert!(!line.starts_with("sweep") || printed.contains("demand: high"), "{printed}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_has_colour_unless_no_color_is_set() {
    let work = Workspace::new();
    work.write("bad.toml", "format = 1\ntime.steps = -1");
    let in_terminal = |line: &str, no_color: bool| {
        let mut script = std::process::Command::new("script");
        script.args(["-qc", &format!("'{}' {line}", env!("CARGO_BIN_EXE_gridodds")), "/dev/null"]);
        script.current_dir(work.path("")).env_clear().env("PATH", std::env::var_os("PATH").unwrap());
        script.env("TERM", "xterm").envs(no_color.then_some(("NO_COLOR", "1")));
        let printed = String::from_utf8(script.output().unwrap().stdout).unwrap();
        // A style is an escape that ends in `m`. The progress bar's only move the cursor.
        let ending = |escape: &str| escape.chars().find(char::is_ascii_alphabetic);
        printed.split("\x1b[").skip(1).any(|escape| ending(escape) == Some('m'))
    };
    for line in [&format!("run '{}' --samples 30 --out out", example("ridge")), "check bad.toml", "--help"] {
        assert_eq!([in_terminal(line, false), in_terminal(line, true)], [true, false], "{line}");
    }
}

#[test]
fn a_mistake_in_the_flags_is_named_under_json() {
    let output = Workspace::new().command("run {ridge} --json").output().unwrap();
    let answer: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.code() == Some(2) && answer["error"].as_str().unwrap().contains("--out"), "{answer}");
}
