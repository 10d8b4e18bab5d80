//! The manual's commands and scenarios work as they are printed.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;

use crate::support::*;

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// A year as Open-Meteo gives it, in UTC and km/h, for a place where noon is at 17:00 UTC. The mean wind is 5 m/s.
fn weather() -> String {
    let row = |hour: i64| {
        let (at, sun) = (hour as f64, (((hour + 13) % 24) as f64 + 0.5) * std::f64::consts::PI / 12.0);
        let (clouds, gusts) = ((at * 0.11).sin(), (at * 0.07).sin() + (at * 0.41).sin());
        let (wind, sun) = (3.6 * (5.0 + 2.4 * gusts), sun.sin().max(0.0) * (600.0 + 300.0 * clouds));
        format!("{},{wind:.1},{sun:.0}\n", hour_of_2021(hour).format("%FT%R"))
    };
    format!(
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n42.6,-75.0,400.0,0,GMT,GMT\n\n\
         time,wind_speed_10m (km/h),shortwave_radiation (W/m²)\n{}",
        (0..8760).map(row).collect::<String>()
    )
}

/// The same year from a meter in New York, in kW. It peaks at 18:00 on the wall clock.
fn load() -> String {
    let row = |hour: i64| {
        let wall = hour + new_york_offset_h(hour + 5) + 5;
        let from_peak = ((wall + 6) % 24).min(24 - (wall + 6) % 24);
        format!("{},{}\n", hour_of_2021(wall).format("%m/%d/%Y %R"), 3600 - 150 * from_peak)
    };
    format!("Time,Feeder load (kW)\n{}", (0..8760).map(row).collect::<String>())
}

/// The guide's weather is in m/s, and its sun and load are on one clock.
fn check_the_guide(work: &Workspace) {
    for (out, line) in [("fitted", "run study.toml"), ("drawn", "run resampled/inputs/scenario.toml")] {
        let results = work.campaign(out, &format!("{line} --samples 40 --detail 40"));
        let peak_hour = |values: Vec<f64>| {
            let at_hour = |hour: usize| values.iter().skip(hour).step_by(24).sum::<f64>();
            (0..24).max_by(|&a, &b| at_hour(a).total_cmp(&at_hour(b))).unwrap()
        };
        assert!([11, 12].contains(&peak_hour(results.trace("random.irradiance", "value"))), "{out}");
        let (demand, wind) = (results.trace("load.grid#all", "demand_mw"), results.trace("random.wind", "value"));
        assert_near(demand[18], 3.6, 1e-3);
        assert_eq!(peak_hour(demand), 18);
        let to_hub = if out == "fitted" { 8.0_f64.powf(1.0 / 7.0) } else { 1.0 };
        assert_near(wind.iter().sum::<f64>() / wind.len() as f64 / to_hub, 5.0, 0.4);
    }
    let report = String::from_utf8(work.read("results/report.html")).unwrap();
    assert!(report.contains("What was read") && report.contains("kW × 0.001 to MW"));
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
        let (work, page) = (Workspace::new(), std::fs::read_to_string(&path).unwrap());
        work.write("weather.csv", weather());
        work.write("load.csv", load());
        work.write("case.m", std::fs::read(feeder_case()).unwrap());
        let output = Command::new("bash")
            .args(["-euc", &blocks(&page, "sh").concat()])
            .env("PATH", &search)
            .current_dir(work.path(""))
            .output()
            .unwrap();
        assert!(output.status.success(), "{}: {}", path.display(), String::from_utf8_lossy(&output.stderr));
        if path.ends_with("real-data.md") {
            check_the_guide(&work);
        }
        for scenario in blocks(&page, "toml").into_iter().filter(|block| block.starts_with("format = ")) {
            work.write("block.toml", scenario);
            work.expect(0, "check block.toml --samples 10");
        }
    }
}
