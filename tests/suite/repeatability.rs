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
        let desk = Desk::new();
        let whole = desk.campaign("one", &format!("run {campaign} --samples 600 --threads 1")).samples();
        let start = desk.campaign("two", &format!("run {campaign} --samples 150 --threads 2")).samples();
        assert!(start.0.equals_missing(&whole.0.head(Some(150))), "{campaign}");
        desk.campaign("two", &format!("run {campaign} --samples 600 --threads 3"));
        desk.assert_same("one", "two");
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
        let desk = Desk::new();
        for samples in [100, 251] {
            (0..3).for_each(|shard| {
                drop(desk.campaign(&format!("s{shard}"), &format!("{campaign} --samples {samples} --shard {shard}/3")))
            });
        }
        desk.campaign("merged", "merge s2 s0 s1 s0");
        desk.campaign("whole", &format!("{campaign} --samples 251"));
        desk.assert_same("merged", "whole");
    }
}

#[test]
fn merge_names_missing_shards_and_refuses_another_campaigns() {
    let desk = Desk::new();
    [("a", "0/3"), ("b", "1/3 --seed 9"), ("c", "2/3")]
        .into_iter()
        .for_each(|(out, shard)| drop(desk.campaign(out, &format!("run {{ridge}} --samples 30 --shard {shard}"))));
    assert!(desk.expect(2, "merge a c --out all").contains("missing: 1/3"));
    assert!(desk.expect(2, "merge a b c --out all").contains("its seed is 9, not 1"));
    assert!(!desk.path("all").exists());
}

#[test]
fn a_stopping_rule_stops_at_the_same_sample_on_any_threads() {
    let desk = Desk::new();
    let [one, _] = [1, 3].map(|threads| {
        desk.campaign(
            &format!("t{threads}"),
            &format!("run {{ridge}} --samples 1000000 --until unserved_mwh=0.25 --threads {threads}"),
        )
    });
    desk.assert_same("t1", "t3");
    let mean = one.mean("unserved_mwh");
    assert!(
        (1001..1_000_000).contains(&one.0.samples_done())
            && mean.number("ci_high") - mean.number("ci_low") < 0.5 * mean.number("estimate")
    );
}

#[test]
fn a_folder_replays_any_sample_without_the_files_that_it_was_made_from() {
    let desk = Desk::new();
    desk.expect(0, "example feeder33 --out source");
    let results = desk
        .campaign("out", "run source/feeder33.toml --samples 40 --detail 40 --seed 5 --set market.substation.buy_mw=3");
    std::fs::remove_dir_all(desk.path("source")).unwrap();
    let story = desk.json("explain out --sample 17");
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
    let page = desk.read("out/report.html");
    std::fs::remove_file(desk.path("out/report.html")).unwrap();
    desk.expect(0, "report out");
    assert!(page == desk.read("out/report.html"));
    desk.campaign("again", "run out/inputs/scenario.toml");
    desk.assert_same("out", "again");
}
