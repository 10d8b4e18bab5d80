//! Published results that need no outside file.

use crate::support::*;

#[test]
fn the_north_dakota_day_gives_tables_5_to_9_on_both_solvers() {
    let links = [
        ("farm1_station1", [172.0, 284.0, 228.0]),
        ("farm1_station2", [223.0; 3]),
        ("farm2_station2", [1114.0; 3]),
        ("farm3_station1", [391.0; 3]),
        ("farm3_station2", [783.0; 3]),
        ("farm4_station2", [17.4, 177.4, 97.4]),
        ("farm2_near", [310.0, 320.0, 320.0]),
        ("station1_denver", [563.0, 675.0, 619.0]),
        ("station2_chicago", [2137.4, 2297.4, 2217.4]),
    ];
    // Charge, discharge, level and purge.
    let farms = [
        [[56.0, 0.0, 0.0], [0.0, 56.0, 0.0], [56.0, 0.0, 0.0], [0.0; 3]],
        [[0.0, 50.0, 0.0], [0.0; 3], [0.0, 50.0, 50.0], [175.7, 115.7, 165.7]],
        [[0.0, 60.0, 0.0], [0.0; 3], [0.0, 60.0, 60.0], [673.0, 613.0, 673.0]],
        [[80.0, 0.0, 0.0], [0.0, 80.0, 0.0], [80.0, 0.0, 0.0], [0.0; 3]],
    ];
    for solver in ["auto", "reference"] {
        let work = Workspace::new();
        let day = work.campaign("day", &format!("run {{north_dakota}} --detail 1 --solver {solver}"));
        links.iter().for_each(|(link, flows)| assert_all_near(&day.trace(&format!("link.{link}"), "flow_mw"), flows));
        for (farm, cells) in (1..).zip(farms) {
            let places = [
                ("storage", "charge_mw"),
                ("storage", "discharge_mw"),
                ("storage", "level_mwh"),
                ("wind", "spilled_mw"),
            ];
            places.into_iter().zip(cells).for_each(|((table, quantity), cells)| {
                assert_all_near(&day.trace(&format!("{table}.farm{farm}"), quantity), &cells)
            });
        }
        let terms = [
            ("profit", 5_976_374.4),
            ("income", 7_270_440.0),
            ("shortage_cost", 873_360.0),
            ("spill_cost", 415_113.6),
            ("holding_cost", 5_592.0),
        ];
        terms.into_iter().for_each(|(term, value)| assert_near(day.first(term), value, 1e-4));
        assert_eq!(day.mean("profit").number("ci_low"), day.mean("profit").number("ci_high"));
        let conserving = work
            .campaign("energy", &format!("run {{north_dakota}} --set storage.*.accounting=energy --solver {solver}"));
        assert_near(conserving.first("profit"), 5_753_386.4, 1e-4);
    }
}

#[test]
fn the_bundled_feeder_has_baran_and_wus_losses_and_lowest_voltage() {
    let flow = Workspace::new().json(&format!("flow '{}'", feeder_case()));
    assert_near(flow["losses_mw"].as_f64().unwrap(), 0.202_677_1, 1e-7);
    assert_near(flow["buses"][17]["voltage_pu"].as_f64().unwrap(), 0.913_090, 1e-6);
}

#[test]
fn rts_79_is_within_three_standard_errors_of_its_exact_indices() {
    for flags in ["--samples 20000", "--samples 5000 --method importance"] {
        let work = Workspace::new();
        let year = work.campaign("out", &format!("run {{rts79}} {flags}"));
        for (metric, exact) in [("loss_of_load_hours", 9.394_175), ("unserved_mwh", 1_176.298)] {
            assert_near(year.mean(metric).number("estimate"), exact, 3.0 * year.mean(metric).number("std_error"));
        }
    }
}

#[test]
fn reproduce_needs_no_input_and_judges_each_claim() {
    let work = Workspace::new();
    let printed = work.expect(0, "reproduce --out papers");
    let claims = work.table("papers/claims.parquet");
    let standings = |paper: &str| claims.with("paper", paper).texts("standing");
    let (in_part, fails) = ("holds in part", "does not hold");
    assert_eq!(standings("Bayatloo et al."), ["holds", "calibrated", "holds", "holds", in_part, in_part, in_part]);
    assert_eq!(standings("Pazouki et al."), [fails, "reconstruction", "reconstruction", fails]);
    assert_eq!(standings("Jin and Chen"), [in_part, "calibrated", in_part]);
    let page = String::from_utf8(work.read("papers/report.html")).unwrap();
    for tolerance in claims.texts("tolerance") {
        assert!(!tolerance.is_empty() && printed.contains(&tolerance) && page.contains(&tolerance), "{tolerance}");
    }
    for output in [&printed, &page] {
        assert!(output.contains("holds in part if at least half do") && !output.contains("reproduced"));
    }
    assert_eq!(work.table("papers/bayatloo_tables_5_to_9.parquet").with("agrees", true).0.height(), 75);
    let fig7 = work.table("papers/figures/fig7_nine_scenarios.parquet");
    assert_eq!(fig7.0.height(), 9 * 13);
    assert_near(fig7.with("demand", "medium").with("wind", "medium").numbers("estimate")[0], 5_976_374.4, 1e-4);
    let figures = work.files("papers/figures");
    assert!(
        figures.len() >= 20
            && figures
                .iter()
                .all(|path| path.with_extension("svg").exists() && path.with_extension("parquet").exists())
    );
    assert!(page.contains("16.9928"));
}

#[test]
fn every_example_can_be_written_out_and_checked() {
    let listed = Workspace::new().json("example");
    assert!(listed["examples"].as_array().unwrap().len() >= 6);
    for name in listed["examples"].as_array().unwrap().iter().map(|example| example["name"].as_str().unwrap()) {
        let work = Workspace::new();
        work.expect(0, &format!("example {name}"));
        assert_eq!(work.json(&format!("check {name}.toml --samples 2"))["warnings"], serde_json::json!([]), "{name}");
    }
}
