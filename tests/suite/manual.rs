//! The manual's commands and scenarios work as they are printed.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;

use crate::support::*;

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// An hourly year in the form of a SAM weather file.
fn weather() -> String {
    let months = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let hours = (1..)
        .zip(months)
        .flat_map(|(month, days)| (1..=days).flat_map(move |day| (0..24).map(move |hour| (month, day, hour))));
    let row = |((month, day, hour), at): ((i32, i32, i32), i32)| {
        let (sun, clouds, wind) = (
            (f64::from(hour - 6) * 0.26).sin().max(0.0),
            (f64::from(at) * 0.11).sin(),
            (f64::from(at) * 0.07).sin() + (f64::from(at) * 0.41).sin(),
        );
        format!("2001,{month},{day},{hour},{:.0},10,{:.1}\n", sun * (600.0 + 300.0 * clouds), 5.0 + 2.4 * wind)
    };
    format!(
        "Source,Location ID\nTMY2,0\nYear,Month,Day,Hour,GHI,Tdry,Wspd\n{}",
        hours.zip(0..).map(row).collect::<String>()
    )
}

#[test]
fn each_pages_commands_run_and_its_scenarios_are_valid() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = std::fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([root.join("README.md")]);
    let binary = Path::new(env!("CARGO_BIN_EXE_gridodds"));
    let search = format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
    for path in pages.filter(|path| path.extension().is_some_and(|extension| extension == "md")) {
        let (desk, page) = (Desk::new(), std::fs::read_to_string(&path).unwrap());
        desk.write("weather.csv", weather());
        desk.write("case.m", std::fs::read(feeder_case()).unwrap());
        let output = Command::new("bash")
            .args(["-euc", &blocks(&page, "sh").concat()])
            .env("PATH", &search)
            .current_dir(desk.path(""))
            .output()
            .unwrap();
        assert!(output.status.success(), "{}: {}", path.display(), String::from_utf8_lossy(&output.stderr));
        assert!(!path.ends_with("real-data.md") || desk.path("results/report.html").exists());
        for scenario in blocks(&page, "toml").into_iter().filter(|block| block.starts_with("format = ")) {
            desk.write("block.toml", scenario);
            desk.expect(0, "check block.toml --samples 10");
        }
    }
}
