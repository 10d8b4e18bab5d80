//! A sample is a function of the scenario, the seed, the method, the solver and its index, and of nothing else.

use crate::support::*;

const CAMPAIGNS: [&str; 6] = [
    "{north_dakota_hourly}",
    "{north_dakota_hourly} --method sobol",
    "{feeder33}",
    "{ridge} --set storage.battery.charge_efficiency=0.9 --set wind.ridge.spill_cost=30",
    "{rare_shortage} --method importance",
    "{rts79}",
];

#[test]
fn threads_change_no_bit_and_150_samples_are_the_first_of_600() {
    for campaign in CAMPAIGNS {
        let work = Workspace::new();
        let whole = work.campaign("one", &format!("run {campaign} --samples 600 --threads 1")).samples();
        let start = work.campaign("two", &format!("run {campaign} --samples 150 --threads 2")).samples();
        assert!(start.0.equals_missing(&whole.0.head(Some(150))), "{campaign}");
        work.campaign("two", &format!("run {campaign} --samples 600 --threads 3"));
        work.assert_same("one", "two");
    }
}

#[test]
fn three_merged_shards_equal_one_run_even_after_an_extension() {
    for campaign in [
        "run {feeder33}",
        "run {ridge} --method sobol",
        "run {rare_shortage} --method importance",
        "sweep {north_dakota_hourly} --axes wind",
    ] {
        let work = Workspace::new();
        for samples in [100, 251] {
            (0..3).for_each(|shard| {
                drop(work.campaign(&format!("s{shard}"), &format!("{campaign} --samples {samples} --shard {shard}/3")))
            });
        }
        work.campaign("merged", "merge s2 s0 s1 s0");
        work.campaign("whole", &format!("{campaign} --samples 251"));
        work.assert_same("merged", "whole");
    }
}

#[test]
fn merge_names_missing_shards_and_refuses_another_campaigns() {
    let work = Workspace::new();
    [("a", "0/3"), ("b", "1/3 --seed 9"), ("c", "2/3")]
        .into_iter()
        .for_each(|(out, shard)| drop(work.campaign(out, &format!("run {{ridge}} --samples 30 --shard {shard}"))));
    assert!(work.expect(2, "merge a c --out all").contains("missing: 1/3"));
    assert!(work.expect(2, "merge a b c --out all").contains("its seed is 9, not 1"));
    assert!(!work.path("all").exists());
}

#[test]
fn a_stopping_rule_stops_at_the_same_sample_on_any_threads() {
    let work = Workspace::new();
    let [one, _] = [1, 3].map(|threads| {
        work.campaign(
            &format!("t{threads}"),
            &format!("run {{ridge}} --samples 1000000 --until unserved_mwh=0.25 --threads {threads}"),
        )
    });
    work.assert_same("t1", "t3");
    let mean = one.mean("unserved_mwh");
    assert!(
        (1001..1_000_000).contains(&one.0.samples_done())
            && mean.number("ci_high") - mean.number("ci_low") < 0.5 * mean.number("estimate")
    );
}

#[test]
fn a_folder_replays_any_sample_without_the_files_that_it_was_made_from() {
    let work = Workspace::new();
    work.expect(0, "example feeder33 --out source");
    let results = work
        .campaign("out", "run source/feeder33.toml --samples 40 --detail 40 --seed 5 --set market.substation.buy_mw=3");
    std::fs::remove_dir_all(work.path("source")).unwrap();
    let story = work.json("explain out --sample 17");
    assert_eq!(story["metrics"]["profit"], results.samples().numbers("profit")[17]);
    let voltages = &results.trace("bus.18", "voltage_pu")[17 * 24..][..24];
    let named = story["violations"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|violation| violation["element"] == "bus.18")
        .map(|violation| violation["step"].as_u64().unwrap() as usize);
    assert_eq!(
        named.collect::<Vec<_>>(),
        (0..24).filter(|&step| !(0.93..=1.05).contains(&voltages[step])).collect::<Vec<_>>()
    );
    let page = work.read("out/report.html");
    std::fs::remove_file(work.path("out/report.html")).unwrap();
    work.expect(0, "report out");
    assert!(page == work.read("out/report.html"));
    work.campaign("again", "run out/inputs/scenario.toml");
    work.assert_same("out", "again");
}
