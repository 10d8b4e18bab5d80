//! Small cases whose optimum can be worked out on paper, on both solvers.

use crate::support::*;

fn on_both_solvers(text: &str, check: impl Fn(&Results)) {
    ["--solver auto", "--solver reference"].into_iter().for_each(|solver| check(&Desk::new().run_text(text, solver)));
}

#[test]
fn a_hubs_dispatch_equals_the_case_worked_on_paper() {
    // At 40, power is bought and the boiler makes the heat. At 150, the CHP unit follows the heat demand.
    let text = "time.steps = 2\nbus = { site = {}, gas = { carrier = 'gas' }, heat = { carrier = 'heat' } }
        market.power = { bus = 'site', buy_mw = 9, buy_price = [40, 150] }\nmarket.gas = { bus = 'gas', buy_mw = 9, buy_price = 45 }
        converter.chp = { input = 'gas', capacity_mw = 3, outputs = { site = 0.35, heat = 0.45 } }
        converter.boiler = { input = 'gas', capacity_mw = 1, outputs = { heat = 0.9 } }
        load.power = { bus = 'site', demand_mw = 2 }\nload.heat = { bus = 'heat', demand_mw = 0.9 }";
    on_both_solvers(text, |hub| {
        assert_all_near(
            &[hub.trace("converter.chp", "input_mw"), hub.trace("converter.boiler", "input_mw")].concat(),
            &[0.0, 2.0, 1.0, 0.0],
        );
        assert_all_near(
            &[hub.trace("market.gas", "buy_mw"), hub.trace("market.power", "buy_mw")].concat(),
            &[1.0, 2.0, 2.0, 1.3],
        );
        assert_near(hub.first("profit"), -(3.0 * 45.0 + 2.0 * 40.0 + 1.3 * 150.0), 1e-6);
    });
    let desk = Desk::new();
    let cold = desk.run_text(text, "--set load.heat.demand_mw=3");
    assert_all_near(
        &["unserved_heat_mwh", "unserved_mwh", "loss_of_load_hours"].map(|metric| cold.first(metric)),
        &[2.0 * (3.0 - 1.35 - 0.9), 0.0, 0.0],
    );
}

#[test]
fn ties_serve_earlier_steps_first_and_then_loads_by_name() {
    let text = "time.steps = 3\nbus.a = {}\nstorage.s = { bus = 'a', energy_mwh = 5, initial_mwh = 5 }
        load.z = { bus = 'a', demand_mw = 2 }\nload.b = { bus = 'a', demand_mw = 2 }";
    on_both_solvers(text, |day| {
        assert_all_near(
            &[day.trace("load.b", "unserved_mw"), day.trace("load.z", "unserved_mw")].concat(),
            &[0.0, 1.0, 2.0, 0.0, 2.0, 2.0],
        );
        assert_all_near(&["loss_of_load_hours", "loss_of_load_events"].map(|metric| day.first(metric)), &[2.0, 1.0]);
    });
}

#[test]
fn lossy_storage_never_charges_and_discharges_at_once() {
    let text = "time.steps = 1\nbus.a = {}\nsolar.s = { bus = 'a', capacity_mw = 10, irradiance = 1000, spill_cost = 20 }
        storage.b = { bus = 'a', energy_mwh = 4, initial_mwh = 3, charge_efficiency = 0.5, discharge_efficiency = 0.5 }";
    on_both_solvers(text, |hour| assert_near(hour.first("spilled_mwh"), 8.0, 1e-6));
}

const PEAKER: &str = "bus.a = {}\nmarket.m = { bus = 'a', sell_mw = 99, sell_price = [0, 0, 100, 0, 0, 0] }";

#[test]
fn a_minimum_up_time_holds_across_rolling_windows() {
    for time in ["steps = 6", "steps = 6, window = 1"] {
        let unit = "generator.g = { bus = 'a', capacity_mw = 10, min_mw = 4, cost = 10, startup_cost = 50, min_up_h = 3, count = 2 }";
        on_both_solvers(&format!("time = {{ {time} }}\n{PEAKER}\n{unit}"), |day| {
            assert_near(day.trace("generator.g", "on").iter().sum(), 6.0, 0.0);
            assert_near(day.first("profit"), 2.0 * (900.0 - 2.0 * 40.0 - 50.0), 1e-6);
        });
    }
}

#[test]
fn a_minimum_down_time_keeps_a_unit_on_through_a_short_lull() {
    let unit =
        "generator.g = { bus = 'a', capacity_mw = 10, min_mw = 4, cost = 10, min_down_h = 3, initially_on = true }";
    on_both_solvers(&format!("time.steps = 6\n{PEAKER}\n{unit}"), |day| {
        assert_all_near(&day.trace("generator.g", "output_mw"), &[4.0, 4.0, 10.0, 0.0, 0.0, 0.0])
    });
}

#[test]
fn a_ramp_limit_spreads_a_peak() {
    let unit = "generator.g = { bus = 'a', capacity_mw = 10, cost = 10, ramp_mw_per_h = 4 }";
    on_both_solvers(&format!("time.steps = 6\n{PEAKER}\n{unit}"), |day| {
        assert_all_near(&day.trace("generator.g", "output_mw"), &[2.0, 6.0, 10.0, 6.0, 2.0, 0.0])
    });
}

#[test]
fn a_rolling_horizon_carries_the_level_and_sees_only_its_window() {
    let text = |time: &str| {
        format!(
        "time = {{ steps = 4{time} }}\nbus.a = {{}}\nstorage.s = {{ bus = 'a', energy_mwh = 1, holding_cost = 15 }}
         market.m = {{ bus = 'a', buy_mw = 1, sell_mw = 1, buy_price = [10, 99, 99, 99], sell_price = [0, 30, 0, 90] }}"
    )
    };
    on_both_solvers(&text(""), |day| assert_near(day.first("profit"), 90.0 - 10.0 - 45.0, 1e-6));
    on_both_solvers(&text(", window = 2, keep = 1"), |day| assert_near(day.first("profit"), 30.0 - 10.0 - 15.0, 1e-6));
}

#[test]
fn a_system_just_outside_a_paths_conditions_takes_the_next_and_check_says_why() {
    let desk = Desk::new();
    let cases = [
        ("{rts79}", "merit_order", ""),
        ("{rts79} --set 'storage.s={bus=\"system\",energy_mwh=1}'", "min_cost_flow", "storage.s"),
        ("{ridge} --set link.feeder.efficiency=0.999", "warm_lp", "link.feeder has losses"),
        ("{ridge} --set generator.engine.min_mw=0.1", "warm_lp", "generator.engine has commitment"),
        ("{north_dakota} --set storage.farm2.accounting=energy", "warm_lp", "differ in accounting"),
    ];
    for (scenario, path, reason) in cases {
        let check = desk.json(&format!("check {scenario} --samples 1"));
        assert!(check["solver_path"] == path && check["paths_ruled_out"].to_string().contains(reason), "{check}");
    }
}

#[test]
fn a_failed_sample_keeps_its_row_and_widens_the_verdict_both_ways() {
    let desk = Desk::new();
    let text = "time.steps = 1\nbus.a = {}\nrandom.d = { distribution = 'levels', values = [1, 5, 20], probabilities = [0.1, 0.7, 0.2] }
        load.a = { bus = 'a', demand_mw = 'd' }\ngenerator.g = { bus = 'a', capacity_mw = 10, min_mw = 2, must_run = true }
        limits.loss_of_load.max_probability = 0.26";
    let results = desk.run_text(text, "--samples 20000");
    let (samples, row) = (results.samples(), results.constraint("loss_of_load", "system"));
    let failed = samples.with("status", "infeasible");
    assert!(
        samples.0.height() == 20_000
            && failed.0.height() > 1500
            && failed.numbers("profit").iter().all(|profit| profit.is_nan())
    );
    assert!(row.covers(0.2) && row.covers(0.3) && row.text("verdict") == "undecided");
    assert_eq!(results.mean("profit").number("samples_used"), (20_000 - failed.0.height()) as f64);
    assert!(desk.expect(0, "run s.toml --samples 20000 --out out").contains("failed as infeasible"));
}

#[test]
fn a_solve_that_runs_out_of_nodes_fails_only_its_own_sample() {
    let desk = Desk::new();
    let lossy = "--set storage.*.charge_efficiency=0.8 --set campaign.max_nodes=0";
    let statuses =
        desk.campaign("out", &format!("run {{north_dakota_hourly}} --samples 30 {lossy}")).samples().texts("status");
    assert!(
        statuses.len() == 30 && ["ok", "limit"].iter().all(|status| statuses.iter().any(|found| found == status)),
        "{statuses:?}"
    );
}

#[test]
fn a_window_that_is_left_no_way_on_decides_the_earlier_steps_again() {
    let text = "time = { steps = 4, window = 2 }\nbus.a = {}\nload.a = { bus = 'a', demand_mw = [50, 50, 30, 30] }
        generator.slow = { bus = 'a', capacity_mw = 50, cost = 10, ramp_mw_per_h = 10 }\ngenerator.peak = { bus = 'a', capacity_mw = 50, cost = 90 }";
    on_both_solvers(text, |day| assert_all_near(&day.trace("generator.slow", "output_mw"), &[50.0, 40.0, 30.0, 30.0]));
}

#[test]
fn a_store_returns_to_its_initial_level_at_the_horizons_end_and_not_each_windows() {
    let text = "time = { steps = 4, window = 1 }\nbus.a = {}\nload.a = { bus = 'a', demand_mw = [8, 0, 0, 0] }
        generator.g = { bus = 'a', capacity_mw = 2, cost = 1 }\nstorage.s = { bus = 'a', energy_mwh = 6, initial_mwh = 6, final = 'initial' }";
    on_both_solvers(text, |day| assert_all_near(&day.trace("storage.s", "level_mwh"), &[0.0, 2.0, 4.0, 6.0]));
}
