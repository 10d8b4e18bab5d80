//! `policy = "day-ahead"`, on systems that can be worked out on paper.

use statrs::distribution::{Continuous, ContinuousCDF, Normal};

use crate::support::*;

/// A town whose demand is `actual`, and was forecast as `forecast`.
fn town(time: &str, actual: &str, forecast: &str, plant: &str) -> String {
    format!(
        "time = {{ {time} }}\noperation.policy = 'day-ahead'\nbus.a = {{}}
         load.town = {{ bus = 'a', demand_mw = {{ actual = {actual}, forecast = {forecast} }} }}\n{plant}"
    )
}

const SLOW: &str = "generator.slow = { bus = 'a', capacity_mw = 100, min_mw = 40, cost = 20 }\n";
const BASE: &str = "generator.base = { bus = 'a', capacity_mw = 50, cost = 10 }\n";

/// Demand is 100 + 10 z, and 105 MW are always at hand. The slow unit is committed if the forecast is over 105, so load
/// is lost where z > 0.5 and yet ρ s < 0.5, for the signal s = ρ z + √(1 − ρ²) ε.
#[test]
fn one_slow_unit_loses_load_with_the_closed_form_probability() {
    let (work, normal) = (Workspace::new(), Normal::standard());
    for skill in [0.0_f64, 0.6, 0.9] {
        let text = format!(
            "time.steps = 1\noperation.policy = 'day-ahead'\nbus.a = {{}}\nload.town = {{ bus = 'a', demand_mw = 'demand' }}
             random.demand = {{ distribution = 'normal', mean = 100, std_dev = 10, forecast_skill = {skill} }}
             generator.base = {{ bus = 'a', capacity_mw = 105, cost = 10 }}\n{SLOW}"
        );
        // The forecast must be short by 0.04 MW before 10,000 a MWh outweighs the minimum's 400 more.
        let threshold = 0.5 + 400.0 / 9990.0 / 10.0;
        let is_left_off = |z: f64| normal.cdf((threshold / skill - skill * z) / (1.0 - skill * skill).sqrt());
        let expected: f64 =
            (0..7000).map(|at| 0.5005 + 0.001 * f64::from(at)).map(|z| 0.001 * normal.pdf(z) * is_left_off(z)).sum();
        let odds = work.run_text(&text, "--samples 20000").constraint("loss_of_load", "system");
        assert_near(
            odds.number("violation_probability"),
            expected,
            3.5 * (expected * (1.0 - expected) / 20_000.0).sqrt(),
        );
    }
}

#[test]
fn a_slow_unit_that_was_not_committed_cannot_help_but_a_quick_one_can() {
    let text = town("steps = 2", "[80, 80]", "[30, 90]", &[BASE, SLOW].concat());
    on_both_solvers(&text, |results| {
        assert_all_near(&results.trace("generator.slow", "committed"), &[0.0, 1.0]);
        assert_all_near(&results.trace("load.town", "unserved_mw"), &[30.0, 0.0]);
        assert_all_near(&results.trace("load.town", "forecast_demand_mw"), &[30.0, 90.0]);
    });
    on_both_solvers(&text.replace("cost = 20", "cost = 20, quick_start = true"), |results| {
        assert_all_near(&results.trace("generator.slow", "on"), &[1.0, 1.0]);
        assert_all_near(&[results.first("profit")], &[-2400.0]);
    });
}

#[test]
fn a_committed_unit_runs_though_it_is_not_needed_and_the_wind_is_spilled() {
    let wind = "wind.w = { bus = 'a', available_mw = { actual = 70, forecast = 10 } }\n";
    for quick in ["false", "true"] {
        let plant = SLOW.replace("cost = 20", &format!("cost = 20, quick_start = {quick}")) + wind;
        on_both_solvers(&town("steps = 1", "60", "60", &plant), |results| {
            assert_all_near(&[results.first("generation_cost"), results.first("spilled_mwh")], &[800.0, 50.0]);
        });
    }
}

#[test]
fn a_unit_is_stopped_only_where_its_minimum_has_nowhere_to_go() {
    let keys = "cost = 20, min_up_h = 9, min_down_h = 2, ramp_mw_per_h = 10, initial_mw = 90, initial_h = 1";
    let small = "generator.small = { bus = 'a', capacity_mw = 25, min_mw = 10, cost = 30 }";
    for time in ["steps = 5", "steps = 5, window = 5, keep = 1"] {
        let text = town(
            time,
            "[110, 20, 60, 60, 60]",
            "[110, 110, 110, 110, 110]",
            &(SLOW.replace("cost = 20", keys) + small),
        );
        on_both_solvers(&text, |results| {
            assert_all_near(&results.trace("generator.slow", "on"), &[1.0, 0.0, 0.0, 1.0, 1.0]);
            assert_all_near(&results.trace("generator.small", "on"), &[1.0; 5]);
            assert_all_near(&results.trace("load.town", "unserved_mw"), &[0.0, 0.0, 35.0, 0.0, 0.0]);
        });
        assert!(Workspace::new().run_format(2, &text, "").1.contains("minimum had nowhere to go"));
    }
}

#[test]
fn a_forecast_that_cannot_be_met_fails_no_sample() {
    let must_run = "generator.base = { bus = 'a', capacity_mw = 50, min_mw = 30, must_run = true }\n";
    let store = "storage.s = { bus = 'a', energy_mwh = 9, initial_mwh = 9, charge_mw = 9, final = 'initial' }\n";
    let wind = "wind.w = { bus = 'b', available_mw = { actual = [0, 9], forecast = 0 } }\nbus.b = {}\nload.b = { bus = 'b', demand_mw = [9, 0] }";
    let text = town("steps = 2, window = 1", "45", "5", &[must_run, SLOW, &store.replace("'a'", "'b'"), wind].concat());
    on_both_solvers(&text, |results| {
        assert_eq!(results.samples().texts("status"), ["ok"]);
        assert_all_near(&[results.first("unserved_mwh")], &[0.0]);
        assert_all_near(&results.trace("storage.s", "level_mwh"), &[0.0, 9.0]);
    });
}

#[test]
fn the_first_solve_sees_an_outage_only_once_a_window_has_begun_in_it() {
    let plant = "generator.main = { bus = 'a', capacity_mw = 100, mttf_h = 6, mttr_h = 6 }\n".to_owned() + SLOW;
    let results = Workspace::new().run_text(&town("steps = 240, window = 4", "60", "60", &plant), "--samples 1");
    let up = results.trace("generator.main", "units_up");
    let expected: Vec<f64> = (0..240).map(|step| 60.0 * up[step / 4 * 4] * (1.0 - up[step])).collect();
    assert!(expected.contains(&60.0) && up.iter().step_by(4).any(|&up| up == 0.0));
    assert_all_near(&results.trace("load.town", "unserved_mw"), &expected);
}

#[test]
fn the_first_solve_holds_a_reserve_and_the_second_uses_it() {
    let plant = [BASE, SLOW, "reserve.spin = { requirement_mw = 30, providers = 'generator.*' }"].concat();
    on_both_solvers(&town("steps = 2", "[150, 150]", "[45, 130]", &plant), |results| {
        assert_all_near(&results.trace("reserve.spin", "held_mw"), &[30.0, 20.0]);
        let metrics =
            ["unserved_mwh", "reserve_shortfall_mwh", "reserve_cost", "profit"].map(|name| results.first(name));
        assert_all_near(&metrics, &[0.0, 10.0, 10_000.0, -15_000.0]);
    });
}

#[test]
fn explain_and_the_report_set_the_forecast_beside_the_outcome() {
    let work = Workspace::new();
    work.run_text(&town("steps = 2", "[80, 80]", "[30, 90]", &[BASE, SLOW].concat()), "");
    let told = work.expect(0, "explain out --sample 0");
    assert!(told.contains("load.town 80 MW (forecast 30 MW)") && told.contains("50 MW too low in step 0"), "{told}");
    assert_eq!(work.json("explain out --sample 0")["forecast_errors"][0]["largest_error"], -50.0);
    assert!(String::from_utf8(work.read("out/figures/forecast.svg")).unwrap().contains("demand, forecast"));
}

#[test]
fn a_forecast_comes_from_a_file_is_scaled_with_its_series_and_can_be_set() {
    let work = Workspace::new();
    work.write("load.csv", "measured (kW),predicted (kW)\n40000,15000\n40000,45000\n");
    let [actual, forecast] =
        ["measured", "predicted"].map(|name| format!("{{ file = 'load.csv', column = '{name} (kW)' }}"));
    let text = town("steps = 2", &actual, &forecast, &[BASE, SLOW].concat());
    let results = work.run_text(&text, "--set load.town.factor=2");
    assert_all_near(&results.trace("load.town", "forecast_demand_mw"), &[30.0, 90.0]);
    assert_all_near(&results.trace("load.town", "unserved_mw"), &[30.0, 0.0]);
    let results = work.run_text(&text, "--set load.town.demand_mw.forecast=7");
    assert_all_near(&results.trace("load.town", "forecast_demand_mw"), &[7.0, 7.0]);
}

#[test]
fn a_forecast_that_is_missing_or_does_nothing_is_warned_of() {
    let (work, gust) = (
        Workspace::new(),
        "random.gust = { distribution = 'weibull', shape = 2, scale = 8 }\nwind.w = { bus = 'a', available_mw = 'gust' }\n",
    );
    let warnings = |time, plant: &str, flags| {
        work.run_format(2, &town(time, "60", "50", plant), &format!("--samples 2 {flags}")).1
    };
    assert_eq!(warnings("steps = 96, window = 24", SLOW, ""), "");
    assert!(warnings("steps = 96", SLOW, "").contains("commits plant for 96 h at a time"));
    assert!(warnings("steps = 1", BASE, "").contains("no generator has commitment"));
    assert!(warnings("steps = 1", &[SLOW, gust].concat(), "").contains("knows the outcome of `random.gust`"));
    assert!(
        warnings("steps = 1", SLOW, "--set operation.policy=foresight")
            .contains("`load.town.demand_mw` has a forecast")
    );
}

#[test]
fn a_bad_forecast_series_is_refused() {
    let work = Workspace::new();
    for (series, words) in [
        ("{ actual = 3 }", "needs both `actual` and `forecast`"),
        ("{ actual = 3, forcast = 4 }", "did you mean"),
        ("{ actual = 3, forecast = -4 }", "`load.a.demand_mw.forecast` must be at least 0"),
        ("{ actual = 3, forecast = { product = [-1, 2] } }", "in step 0 of its forecast"),
        ("{ actual = 3, forecast = [1, 2] }", "load.a.demand_mw.forecast"),
    ] {
        let refusal = work.refusal("steps = 1", series);
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn in_the_example_a_reserve_costs_money_and_saves_load_and_more_so_with_a_poor_forecast() {
    let work = Workspace::new();
    let results = work.campaign("sweep", "sweep {day_ahead} --samples 100 --set sweep.reserve_mw.values=[0,50,100]");
    let mean = |metric, variant| results.mean(metric).with("variant", variant).number("estimate");
    // Variants are by reserve, and then by forecast: good, and poor.
    assert!(
        mean("unserved_mwh", 1) > mean("unserved_mwh", 0) && mean("unserved_mwh", 1) > 5.0 * mean("unserved_mwh", 5)
    );
    assert!(mean("generation_cost", 4) > mean("generation_cost", 0));
    let report = String::from_utf8(work.read("sweep/report.html")).unwrap();
    assert!(
        report.contains("Generation cost against reserve_mw") && report.contains("Unserved energy against reserve_mw")
    );
}

#[test]
fn a_forced_stop_frees_no_unit_to_run_on_past_its_orders() {
    on_both_solvers(&town("steps = 4", "[39, 50, 90, 90]", "[50, 50, 0, 0]", SLOW), |results| {
        assert_all_near(&results.trace("generator.slow", "on"), &[0.0, 1.0, 0.0, 0.0]);
    });
}

#[test]
fn a_unit_that_was_forecast_to_be_out_of_service_ramps_down_before_it_stops() {
    let keys = "cost = 20, ramp_mw_per_h = 25, initial_mw = 90, available_mw = { actual = 100, forecast = 0 }";
    on_both_solvers(&town("steps = 4", "70", "70", &SLOW.replace("cost = 20", keys)), |results| {
        assert_all_near(&results.trace("generator.slow", "output_mw"), &[65.0, 40.0, 0.0, 0.0]);
    });
}

#[test]
fn a_stop_falls_where_a_store_can_cover_it_and_no_store_is_emptied_in_its_place() {
    let store = |keys| format!("{SLOW}storage.s = {{ bus = 'a', {keys} }}");
    on_both_solvers(&town("steps = 4", "30", "50", &store("energy_mwh = 30")), |results| {
        assert_all_near(&results.trace("generator.slow", "on"), &[1.0, 1.0, 1.0, 0.0]);
        assert_all_near(&[results.first("unserved_mwh")], &[0.0]);
    });
    let lossy = store("energy_mwh = 60, final = 'initial', charge_efficiency = 0.9");
    on_both_solvers(&town("steps = 3", "[50, 0, 10]", "100", &lossy), |results| {
        assert_all_near(&results.trace("generator.slow", "output_mw"), &[50.0 + 10.0 / 0.9, 0.0, 0.0]);
    });
}

#[test]
fn a_surplus_in_one_place_stops_no_unit_in_another() {
    let elsewhere = "bus.b = {}\nbus.c = {}\ngenerator.other = { bus = 'b', capacity_mw = 100, min_mw = 40, cost = 10 }
        link.l = { from = 'b', to = 'c', capacity_mw = 99, cost = 600 }\nload.far = { bus = 'c', demand_mw = 50 }
        wind.w = { bus = 'c', available_mw = { actual = 60, forecast = 0 } }";
    on_both_solvers(&town("steps = 1", "30", "50", &[SLOW, elsewhere].concat()), |results| {
        assert_all_near(
            &["generator.slow", "generator.other"].map(|unit| results.trace(unit, "output_mw")[0]),
            &[0.0, 40.0],
        );
    });
}

#[test]
fn two_small_units_are_stopped_if_stopping_one_large_unit_would_lose_load() {
    let small = "generator.small = { bus = 'a', capacity_mw = 10, min_mw = 6, cost = 5, count = 2 }";
    on_both_solvers(&town("steps = 1", "42", "115", &[SLOW, small].concat()), |results| {
        assert_all_near(&[results.trace("generator.small", "on")[0], results.first("unserved_mwh")], &[0.0, 0.0]);
    });
}

#[test]
fn a_leaking_store_that_no_committed_unit_can_refill_fails_no_sample() {
    let rest = "wind.w = { bus = 'a', available_mw = { actual = 0, forecast = 50 } }
        storage.s = { bus = 'a', energy_mwh = 20, initial_mwh = 10, final = 'initial', self_discharge_per_h = 0.1 }";
    on_both_solvers(&town("steps = 2", "10", "10", &[SLOW, rest].concat()), |results| {
        assert_all_near(&results.trace("storage.s", "level_mwh"), &[9.0, 8.1]);
        assert_all_near(&[results.first("unserved_mwh")], &[20.0]);
    });
}

#[test]
fn a_unit_that_idles_for_free_is_not_ordered_to_stop() {
    let unit = "generator.g = { bus = 'a', capacity_mw = 100, cost = 10, startup_cost = 100 }";
    on_both_solvers(&town("steps = 4", "50", "[0, 50, 0, 0]", unit), |results| {
        assert_all_near(&results.trace("load.town", "unserved_mw")[1..], &[0.0; 3]);
    });
}

#[test]
fn a_sweep_over_the_policy_is_paired_and_gives_no_warning() {
    let work = Workspace::new();
    let axis = "sweep.policy = { set = 'operation.policy', values = ['foresight', 'day-ahead', 'adequacy'] }";
    work.write("s.toml", format!("format = 2\n{}", town("steps = 1", "80", "30", &[BASE, SLOW, axis].concat())));
    assert!(!work.expect(0, "sweep s.toml --out out").contains("warning"));
    assert_all_near(&work.results("out").samples().numbers("unserved_mwh"), &[0.0, 30.0, 0.0]);
}

#[test]
fn no_surplus_is_rejected_that_a_stop_would_remove_whatever_the_stop_loses() {
    let held = "bus.b = {}\ngenerator.held = { bus = 'b', capacity_mw = 500, min_mw = 500, must_run = true }
        load.works = { bus = 'b', demand_mw = [500, 0, 500, 500] }";
    for elsewhere in ["", held] {
        let plant = SLOW.replace("cost = 20", "cost = 20, min_down_h = 8") + elsewhere;
        on_both_solvers(&town("steps = 4", "[90, 39.9, 90, 90]", "90", &plant), |results| {
            assert_all_near(&results.trace("load.town", "unserved_mw"), &[0.0, 39.9, 90.0, 90.0]);
        });
    }
}

#[test]
fn a_unit_comes_back_from_a_forced_stop_though_its_orders_end_within_its_minimum_up_time() {
    let unit = SLOW.replace("cost = 20", "cost = 20, min_up_h = 4");
    on_both_solvers(&town("steps = 5", "[90, 90, 10, 90, 0]", "[90, 90, 90, 90, 0]", &unit), |results| {
        assert_all_near(&results.trace("generator.slow", "on"), &[1.0, 1.0, 0.0, 1.0, 0.0]);
    });
}

#[test]
fn on_a_feeder_the_unit_that_holds_the_voltage_is_not_the_one_stopped() {
    let text = format!(
        "time.steps = 1\noperation.policy = 'day-ahead'\nlimits.voltage = {{ max_probability = 0.1, min_pu = 0.968 }}
         grid = {{ case = '{}', dispatch = 'distflow', load_factor = {{ actual = 0.5, forecast = 0.6 }} }}
         generator.far = {{ bus = '13', capacity_mw = 1, min_mw = 1, cost = 7 }}
         generator.near = {{ bus = '2', capacity_mw = 1, min_mw = 1, cost = 6 }}",
        feeder_case()
    );
    on_both_solvers(&text, |results| {
        let of_both = |quantity| ["generator.far", "generator.near"].map(|unit| results.trace(unit, quantity)[0]);
        assert_eq!([of_both("committed"), of_both("on")], [[1.0, 1.0], [1.0, 0.0]]);
    });
}

#[test]
fn more_load_costs_nothing_while_output_is_rejected() {
    let plant = "generator.g = { bus = 'a', capacity_mw = 100, min_mw = 20, cost = 10, must_run = true, ramp_mw_per_h = 10 }
        generator.h = { bus = 'a', capacity_mw = 60, min_mw = 1, cost = 70, quick_start = true }\noperation.prices = true";
    on_both_solvers(&town("steps = 3", "[50, 10, 50]", "50", plant), |results| {
        assert_all_near(&results.trace("bus.a", "rejected_mw"), &[0.0, 10.0, 0.0]);
        assert_all_near(&results.trace("bus.a", "price"), &[70.0, 0.0, 70.0]);
    });
}
