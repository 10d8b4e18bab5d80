//! Small cases whose optimum can be worked out on paper, on both solvers.

use crate::support::*;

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
    let work = Workspace::new();
    let cold = work.run_text(text, "--set load.heat.demand_mw=3");
    assert_all_near(
        &["unserved_heat_mwh", "unserved_mwh", "loss_of_load_hours"].map(|metric| cold.first(metric)),
        &[2.0 * (3.0 - 1.35 - 0.9), 0.0, 0.0],
    );
}

#[test]
fn ties_serve_earlier_steps_first_and_then_loads_by_name() {
    let text = "time.steps = 3\noperation.sharing = 'by-name'\nbus.a = {}\nstorage.s = { bus = 'a', energy_mwh = 5, initial_mwh = 5 }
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
    let work = Workspace::new();
    let cases = [
        ("{rts79}", "merit_order", ""),
        ("{rts79} --set 'storage.s={bus=\"system\",energy_mwh=1}'", "min_cost_flow", "storage.s"),
        ("{ridge} --set link.feeder.efficiency=0.999", "min_cost_flow", "merit_order"),
        ("{ridge} --set generator.engine.ramp_mw_per_h=0.1", "warm_lp", "generator.engine has a ramp limit"),
        ("{ridge} --set generator.engine.min_mw=0.1", "warm_lp", "generator.engine has commitment"),
        ("{feeder33} --set grid.dispatch=dc", "warm_lp", "the grid's dispatch is dc"),
    ];
    for (scenario, path, reason) in cases {
        let check = work.json(&format!("check {scenario} --samples 1"));
        assert!(check["solver_path"] == path && check["paths_ruled_out"].to_string().contains(reason), "{check}");
    }
}

#[test]
fn a_failed_sample_keeps_its_row_and_widens_the_verdict_both_ways() {
    let work = Workspace::new();
    let text = "time.steps = 1\nbus.a = {}\nrandom.d = { distribution = 'levels', values = [1, 5, 20], probabilities = [0.1, 0.7, 0.2] }
        load.a = { bus = 'a', demand_mw = 'd' }\ngenerator.g = { bus = 'a', capacity_mw = 10, min_mw = 2, must_run = true }
        limits.loss_of_load.max_probability = 0.26";
    let results = work.run_text(text, "--samples 20000");
    let (samples, row) = (results.samples(), results.constraint("loss_of_load", "system"));
    let failed = samples.with("status", "infeasible");
    assert!(
        samples.0.height() == 20_000
            && failed.0.height() > 1500
            && failed.numbers("profit").iter().all(|profit| profit.is_nan())
    );
    assert!(row.covers(0.2) && row.covers(0.3) && row.text("verdict") == "undecided");
    assert_eq!(results.mean("profit").number("samples_used"), (20_000 - failed.0.height()) as f64);
    assert!(work.expect(0, "run s.toml --samples 20000 --out out").contains("failed as infeasible"));
}

#[test]
fn a_solve_that_runs_out_of_nodes_fails_only_its_own_sample() {
    let work = Workspace::new();
    let lossy = "--set storage.*.charge_efficiency=0.8 --set campaign.max_nodes=0";
    let statuses =
        work.campaign("out", &format!("run {{north_dakota_hourly}} --samples 30 {lossy}")).samples().texts("status");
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

#[test]
fn a_last_window_sheds_no_load_to_refill_what_earlier_ones_drained() {
    // The engine has 1 MW to spare, so the store can regain only 4 MWh in the last window.
    let text = "time = { steps = 12, window = 4 }\nbus.a = {}\nload.a = { bus = 'a', demand_mw = 9 }
        generator.g = { bus = 'a', capacity_mw = 10, cost = 7 }\nstorage.s = { bus = 'a', energy_mwh = 30, initial_mwh = 30, final = 'initial' }";
    on_both_solvers(text, |day| {
        assert_all_near(&[day.first("unserved_mwh"), day.first("profit")], &[0.0, -7.0 * 108.0])
    });
}

#[test]
fn a_shortage_that_refilling_does_not_cause_gives_earlier_windows_no_foresight() {
    // The first window sells the store's energy. The second meets a peak with it empty, and then refills it with ease.
    let text = "time = { steps = 4, window = 2 }\nbus.a = {}\nload.a = { bus = 'a', demand_mw = [10, 10, 12, 0] }
        generator.g = { bus = 'a', capacity_mw = 10, cost = 7 }\nmarket.m = { bus = 'a', sell_mw = 9, sell_price = [9, 0, 0, 0] }
        storage.s = { bus = 'a', energy_mwh = 2, initial_mwh = 2, final = 'initial' }";
    on_both_solvers(text, |day| assert_all_near(&day.trace("load.a", "unserved_mw"), &[0.0, 0.0, 2.0, 0.0]));
}

#[test]
fn one_meter_never_buys_and_sells_at_once() {
    // Selling 3 MW at 70 beats buying 2 MW at 10; with the sun down, the load is bought for.
    let text = "time.steps = 2\nbus.a = {}\nload.a = { bus = 'a', demand_mw = 2 }\nsolar.s = { bus = 'a', capacity_mw = 5, irradiance = [1000, 0] }
        market.m = { bus = 'a', buy_mw = 1e7, sell_mw = 1e7, buy_price = 10, sell_price = 70 }";
    // The merit order, the min-cost flow, and the LP.
    for (more, profit) in [
        ("", 210.0 - 20.0),
        ("storage.s = { bus = 'a', energy_mwh = 0 }", 210.0 - 20.0),
        ("storage.s = { bus = 'a', energy_mwh = 4, initial_mwh = 4, discharge_efficiency = 0.5 }", 350.0 - 20.0),
    ] {
        on_both_solvers(&format!("{text}\n{more}"), |day| assert_near(day.first("profit"), profit, 1e-6));
    }
}

#[test]
fn a_unit_or_a_link_of_placeholder_size_is_still_switched() {
    for size in ["1e7", "1e9", "1e12"] {
        let text = format!(
            "time.steps = 4\nbus = {{ a = {{}}, b = {{}} }}\nload.b = {{ bus = 'b', demand_mw = [4, 0, 8, 0] }}
             generator.g = {{ bus = 'a', capacity_mw = {size}, min_mw = 2, cost = 20, startup_cost = 300 }}
             link.l = {{ from = 'a', to = 'b', capacity_mw = {size}, two_way = true, efficiency = 0.8 }}"
        );
        let day = Workspace::new().run_text(&text, "");
        assert_all_near(&day.trace("generator.g", "output_mw"), &[5.0, 0.0, 10.0, 0.0]);
        assert_near(day.first("profit"), -900.0, 1e-6);
    }
}

#[test]
fn a_unit_that_could_use_its_placeholder_size_is_not_run_while_off() {
    // The sale makes all 1e7 MW usable, though never worth it, so the big-M cannot be brought down.
    let text = "time.steps = 2\nbus.a = {}\nload.a = { bus = 'a', demand_mw = 3 }\nmarket.m = { bus = 'a', sell_mw = 1e7, sell_price = 1 }
        generator.g = { bus = 'a', capacity_mw = 1e7, min_mw = 2, cost = 20, startup_cost = 300 }";
    on_both_solvers(text, |day| assert_all_near(&[day.first("profit"), day.first("unserved_mwh")], &[-420.0, 0.0]));
}

#[test]
fn wind_and_sun_run_before_free_plant_in_format_2_and_format_1_warns() {
    let text = "time.steps = 1\nbus.a = {}\nload.a = { bus = 'a', demand_mw = 6 }\ngenerator.hydro = { bus = 'a', capacity_mw = 5 }
        solar.s = { bus = 'a', capacity_mw = 4, irradiance = 1000 }";
    for (format, flags, spilled_mwh, warns) in [
        (2, "", 0.0, false),
        (2, "--solver reference", 0.0, false),
        (1, "", 3.0, true),
        (1, "--set generator.hydro.cost=-1", 3.0, false),
        (1, "--set load.a.demand_mw=9", 0.0, false),
    ] {
        let (hour, warnings) = Workspace::new().run_format(format, text, flags);
        assert_eq!((hour.first("spilled_mwh"), warnings.contains("`format = 2`")), (spilled_mwh, warns), "{flags}");
    }
}

#[test]
fn sun_behind_a_lossy_link_still_runs_first() {
    let text = "time.steps = 1\nbus = { a = {}, far = {} }\nload.a = { bus = 'a', demand_mw = 3 }\ngenerator.hydro = { bus = 'a', capacity_mw = 5 }
        solar.s = { bus = 'far', capacity_mw = 20, irradiance = 1000 }\nlink.l = { from = 'far', to = 'a', capacity_mw = 20, efficiency = 0.25 }";
    on_both_solvers(text, |hour| assert_near(hour.first("spilled_mwh"), 8.0, 1e-6));
}

#[test]
fn a_carrier_that_sounds_like_electricity_is_warned_of() {
    for (carrier, warns) in
        [("power", true), ("AC", true), ("elec", true), ("low voltage", true), ("heat", false), ("electrolyte", false)]
    {
        let text = format!("time.steps = 1\nbus.a.carrier = '{carrier}'\nload.a = {{ bus = 'a', demand_mw = 1 }}");
        assert_eq!(Workspace::new().run_format(2, &text, "").1.contains("no loss-of-load figure"), warns, "{carrier}");
    }
}

#[test]
fn a_system_that_highss_presolve_gets_wrong_is_solved() {
    // With presolve on and an incumbent given, HiGHS keeps the peaker on in both steps, and calls 1,680.97 optimal.
    // It should run in the first alone, for what the second's 9 MW of spare sun cannot put back into the store.
    let text = "time = { steps = 2, step_hours = 0.5 }
        campaign.mip_gap = 0
        bus = { a = {}, b = {}, c = {} }
        solar.s = { bus = 'c', capacity_mw = 100, irradiance = [600, 290], spill_cost = 15 }
        generator.peak = { bus = 'c', capacity_mw = 10, cost = 60, min_mw = 6, startup_cost = 300 }
        generator.stranded = { bus = 'a', capacity_mw = 20, cost = [-5, 60] }
        load.b = { bus = 'b', demand_mw = [15, 0], price = 50, shortage_cost = 100 }
        load.c = { bus = 'c', demand_mw = [60, 20], price = 50, shortage_cost = 100 }
        storage.s = { bus = 'c', energy_mwh = 30, initial_mwh = 15, charge_efficiency = 0.95, discharge_efficiency = 0.95, final = 'initial', accounting = 'per-period' }
        link.b = { from = 'b', to = 'c', capacity_mw = [30, 0], two_way = true }
        link.a = { from = 'c', to = 'a', capacity_mw = 0, two_way = true, efficiency = 0.8 }";
    let peaker_mw = 15.0 - 9.0 * 0.95 * 0.95;
    on_both_solvers(text, |hour| {
        assert_near(hour.first("profit"), 0.5 * (50.0 * 95.0 - 60.0 * peaker_mw) - 300.0, 1e-6)
    });
}

#[test]
fn a_step_in_which_a_large_store_has_no_use_does_not_trouble_the_solver() {
    let text = "time.steps = 7\nbus.a = {}\nrandom.gust = { distribution = 'weibull', shape = 2, scale = 9 }
        wind.w = { bus = 'a', capacity_mw = 2e4, speed = 'gust', curve = { kind = 'linear', cut_in = 3, rated = 10, cut_out = 25 }, spill_cost = 15 }
        load.a = { bus = 'a', demand_mw = [2e4, 0, 4e4, 0, 2e4, 4e4, 4e4], price = 50, shortage_cost = 100 }
        storage.s = { bus = 'a', energy_mwh = 3e4, charge_mw = 5e3, discharge_mw = 8e3, charge_efficiency = 0.8, discharge_efficiency = 0.8, holding_cost = 1 }";
    assert_eq!(Workspace::new().run_text(text, "--samples 100").samples().with("status", "ok").0.height(), 100);
}
