//! Whatever happens to a campaign, every finished sample is there afterwards.
#![cfg(unix)]

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::support::*;

const ENDLESS: &str = "run {ridge} --samples 1000000000 --threads 1 --out out";

fn start(work: &Workspace, line: &str) -> Child {
    work.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

fn wait_for_chunks(work: &Workspace, child: &mut Child, count: usize) {
    while work.files("out/samples").len() < count {
        assert!(child.try_wait().unwrap().is_none(), "the campaign ended early");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[test]
fn killed_at_random_instants_and_resumed_a_campaign_equals_an_undisturbed_one() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for line in ["run {ridge} --samples 80000", "sweep {north_dakota_hourly} --axes demand --samples 8000"]
        .into_iter()
        .cycle()
        .take(2 * effort() as usize)
    {
        let work = Workspace::new();
        for _ in 0..4 {
            let mut child = start(&work, &format!("{line} --threads 1 --out out"));
            std::thread::sleep(Duration::from_millis(random.random_range(0..900)));
            child.kill().and_then(|()| child.wait()).unwrap();
            // A reader meets no partial file, and no row twice.
            let seen = work.files("out/samples").into_iter().map(|file| work.table(file.to_str().unwrap()));
            let rows: Vec<(f64, f64)> =
                seen.flat_map(|chunk| chunk.numbers("sample").into_iter().zip(chunk.numbers("variant"))).collect();
            assert!(rows.is_sorted_by(|a, b| a < b));
        }
        work.campaign("out", line);
        work.campaign("calm", line);
        work.assert_same("out", "calm");
    }
}

#[test]
fn a_second_writer_is_refused_and_a_signal_saves_the_work_with_its_summary() {
    for signal in ["-INT", "-TERM"] {
        let work = Workspace::new();
        let mut child = start(&work, ENDLESS);
        wait_for_chunks(&work, &mut child, 1);
        assert!(work.expect(2, ENDLESS).contains("already writing"));
        assert!(Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]).status().unwrap().success());
        assert_eq!(child.wait().unwrap().code(), Some(130));
        let saved = work.results("out");
        assert!(!saved.0.is_complete() && saved.0.samples_done() > 0);
        assert_eq!(
            [saved.samples().0.height() as f64, saved.mean("profit").number("samples_used")],
            [saved.0.samples_done() as f64; 2]
        );
    }
}

#[test]
fn a_killed_campaign_keeps_its_chunks_and_max_time_goes_on_from_them() {
    let work = Workspace::new();
    let mut child = start(&work, ENDLESS);
    wait_for_chunks(&work, &mut child, 2);
    child.kill().and_then(|()| child.wait()).unwrap();
    let (before, first) = (work.results("out").samples().0.height(), work.files("out/samples").remove(0));
    let written = first.metadata().unwrap().modified().unwrap();
    let resumed = work.json(&format!("{ENDLESS} --max-time 1s"));
    assert_eq!([&resumed["state"], &resumed["stop_reason"]], ["interrupted", "max_time"]);
    assert!(
        resumed["samples_done"].as_u64().unwrap() >= before as u64
            && first.metadata().unwrap().modified().unwrap() == written
    );
}

#[test]
fn a_damaged_chunk_is_named_and_computed_again() {
    type Damage = fn(Vec<u8>) -> Option<Vec<u8>>;
    let damages: [Damage; 3] = [
        |bytes| Some(bytes[..bytes.len() / 2].to_vec()),
        |bytes| Some([&bytes[..200], &[!bytes[200]], &bytes[201..]].concat()),
        |_| None,
    ];
    for damage in damages {
        let work = Workspace::new();
        [100, 200, 300]
            .into_iter()
            .for_each(|samples| drop(work.campaign("out", &format!("run {{ridge}} --samples {samples}"))));
        let chunk = work.files("out/samples").remove(1);
        damage(std::fs::read(&chunk).unwrap())
            .map_or_else(|| std::fs::remove_file(&chunk), |bytes| std::fs::write(&chunk, bytes))
            .unwrap();
        assert!(
            work.expect(0, "run {ridge} --samples 300 --out out")
                .contains(chunk.file_name().unwrap().to_str().unwrap())
        );
        work.campaign("calm", "run {ridge} --samples 300");
        work.assert_same("out", "calm");
    }
}

#[test]
fn a_full_disk_gives_a_clear_error_and_a_folder_that_resumes() {
    let work = Workspace::new();
    work.campaign("out", "run {ridge} --samples 100");
    let line = format!(
        "ulimit -f 16; exec '{}' run '{}' --samples 5000 --out out",
        env!("CARGO_BIN_EXE_gridodds"),
        example("ridge")
    );
    let full = Command::new("sh").args(["-c", &line]).current_dir(work.path("")).output().unwrap();
    assert!(
        full.status.code() == Some(1) && String::from_utf8_lossy(&full.stderr).contains("disk is full"),
        "{full:?}"
    );
    ["out", "calm"].into_iter().for_each(|out| drop(work.campaign(out, "run {ridge} --samples 5000")));
    work.assert_same("out", "calm");
}

#[test]
fn another_campaigns_folder_is_refused_and_overwrite_spares_the_users_files() {
    let work = Workspace::new();
    work.campaign("out", "run {feeder33} --samples 20 --detail 1");
    let theirs = ["out/notes.txt", "out/samples/mine.csv", "out/figures/mine.svg", "out/inputs/mine.m"];
    theirs.iter().for_each(|name| work.write(name, "mine"));
    for other in [
        "{ridge}",
        "{feeder33} --seed 2",
        "{feeder33} --method sobol",
        "{feeder33} --solver reference",
        "{feeder33} --set grid.price=1",
    ] {
        assert!(work.expect(2, &format!("run {other} --samples 20 --out out")).contains("--overwrite"));
    }
    assert_eq!(work.campaign("out", "run {ridge} --samples 7 --overwrite").samples().0.height(), 7);
    assert!(theirs.iter().all(|name| work.read(name) == b"mine"));
    assert!(
        ["out/detail", "out/inputs/baran_wu_33.m", "out/figures/voltage_fan.svg"]
            .iter()
            .all(|name| !work.path(name).exists())
    );
}

#[test]
fn a_printed_slurm_script_keeps_odd_names_as_text_and_gives_the_same_campaign() {
    let (work, out) = (Workspace::new(), "it's \"$(touch pwned)\" here");
    work.write(
        "job.sh",
        work.json(&format!("slurm {{ridge}} --samples 90 --shards 2 --print --out {}", shlex::try_quote(out).unwrap()))
            ["script"]
            .as_str()
            .unwrap(),
    );
    for task in ["1", "0", ""] {
        assert!(
            Command::new("bash")
                .arg("job.sh")
                .env("SLURM_ARRAY_TASK_ID", task)
                .current_dir(work.path(""))
                .output()
                .unwrap()
                .status
                .success()
        );
    }
    work.campaign("calm", "run {ridge} --samples 90");
    work.assert_same(out, "calm");
    assert!(!work.path("pwned").exists());
}

#[test]
fn a_folder_that_has_lost_its_state_or_has_an_edited_manifest_keeps_its_count_of_samples() {
    let work = Workspace::new();
    work.campaign("out", "run {ridge} --samples 300");
    std::fs::remove_dir_all(work.path("out/state")).unwrap();
    assert!(work.expect(0, "run {ridge} --samples 100 --out out").contains("state/ is missing"));
    assert_eq!(work.results("out").samples().0.height(), 300);
    let manifest = String::from_utf8(work.read("out/manifest.json")).unwrap();
    work.write("out/manifest.json", manifest.replace("\"interval_level\": 0.95", "\"interval_level\": 7"));
    assert!(work.expect(2, "report out").contains("damaged"));
    assert_eq!(work.campaign("out", "run {ridge} --samples 100").samples().0.height(), 300);
}
