//! Each key of an element, on a system that can be worked out on paper.

use crate::support::*;

/// One bus, with `more`.
fn system(time: &str, demand: &str, more: &str) -> String {
    format!("time = {{ {time} }}\nbus.a = {{}}\nload.town = {{ bus = 'a', demand_mw = {demand} }}\n{more}")
}

const BACKUP: &str = "generator.backup = { bus = 'a', capacity_mw = 1000, cost = 100 }";

fn refusal(more: &str) -> String {
    let work = Workspace::new();
    work.write("s.toml", format!("format = 2\n{}", system("steps = 1", "1", more)));
    work.expect(2, "check s.toml")
}

#[test]
fn a_generator_gives_no_more_than_is_available_of_each_unit() {
    let units = "generator.g = { bus = 'a', capacity_mw = 10, count = 2, available_mw = [10, 4, 0, 50] }";
    on_both_solvers(&system("steps = 4", "25", units), |results| {
        assert_all_near(&results.trace("generator.g", "output_mw"), &[20.0, 8.0, 0.0, 20.0]);
        assert_all_near(&results.trace("generator.g", "on"), &[2.0, 2.0, 0.0, 2.0]);
    });
    assert!(Workspace::new().run_format(1, &system("steps = 4", "25", units), "").1.contains("reaches 50"));
}

#[test]
fn a_unit_derated_below_its_minimum_is_off_unless_it_must_run() {
    let unit = "generator.g = { bus = 'a', capacity_mw = 10, min_mw = 5, min_up_h = 3, available_mw = [10, 4, 10]";
    for (more, output_mw) in [("", [8.0, 0.0, 8.0]), (", must_run = true", [8.0, 4.0, 8.0])] {
        on_both_solvers(&system("steps = 3", "8", &format!("{unit}{more} }}")), |results| {
            assert_all_near(&results.trace("generator.g", "output_mw"), &output_mw)
        });
    }
}

#[test]
fn a_derating_overrides_a_ramp_only_down_to_what_is_left() {
    let unit = "generator.g = { bus = 'a', capacity_mw = 100, ramp_mw_per_h = 10, available_mw = [100, 40, 100] }";
    on_both_solvers(&system("steps = 3", "100", unit), |results| {
        assert_all_near(&results.trace("generator.g", "output_mw"), &[100.0, 40.0, 50.0])
    });
    // To be at 20 MW in the second step, which is below what is available, it must come from 30.
    on_both_solvers(&system("steps = 3", "[100, 20, 20]", unit), |results| {
        assert_all_near(&results.trace("generator.g", "output_mw"), &[30.0, 20.0, 20.0])
    });
}

#[test]
fn wind_and_sun_take_their_power_in_place_of_the_weather() {
    let plant = "wind.w = { bus = 'a', capacity_mw = 6, available_mw = [2, 9] }
                 solar.s = { bus = 'a', available_mw = [1, 7], spill_cost = 1 }";
    on_both_solvers(&system("steps = 2", "10", plant), |results| {
        assert_all_near(&[results.first("unserved_mwh"), results.first("spilled_mwh")], &[7.0, 3.0]);
    });
    assert!(refusal("wind.w = { bus = 'a', available_mw = 1, speed = 5 }").contains("cannot stand beside"));
    assert!(refusal("solar.s = { bus = 'a', capacity_mw = 1 }").contains("needs `irradiance`"));
}

#[test]
fn a_cost_curve_is_the_cost_of_an_hour_at_each_output() {
    // 20 a MWh up to 60 MW, and then 50, which is dearer than the other unit's 40. At 10 MW of demand it must be off.
    let plant = "generator.g = { bus = 'a', min_mw = 20, capacity_mw = 100, cost_curve = { mw = [20, 60, 100], cost \
     = [500, 1300, 3300] } }
                 generator.other = { bus = 'a', capacity_mw = 30, cost = 40 }";
    on_both_solvers(&system("steps = 4", "[10, 50, 80, 110]", plant), |results| {
        assert_all_near(&results.trace("generator.g", "output_mw"), &[0.0, 50.0, 60.0, 80.0]);
        assert_near(results.first("generation_cost"), 400.0 + 1100.0 + (1300.0 + 800.0) + (2300.0 + 1200.0), 1e-6);
    });
    // Two units share 14 MW, for 7 × 10 + 2 × 20 each, and then for half as much again.
    let pair =
        "generator.g = { bus = 'a', count = 2, capacity_mw = 10, cost_curve = { mw = [0, 5, 10], cost = [0, 50, 200] }";
    for (more, cost) in [("", 220.0), (", cost_factor = 1.5", 330.0)] {
        on_both_solvers(&system("steps = 1", "14", &format!("{pair}{more} }}")), |results| {
            assert_near(results.first("generation_cost"), cost, 1e-6)
        });
    }
}

#[test]
fn a_cost_curve_that_leaves_a_cost_in_doubt_is_refused() {
    for (keys, words) in [
        ("cost_curve = { mw = [5, 10], cost = [1, 2] }", "above `min_mw`"),
        ("cost_curve = { mw = [0, 9], cost = [1, 2] }", "below `capacity_mw`"),
        ("cost_curve = { mw = [10, 0], cost = [1, 2] }", "rising"),
        ("cost_curve = { mw = [0, 10], cost = [1] }", "2 outputs and 1 costs"),
        ("cost_curve = { mw = [0, 10], cost = [1, 2] }, cost = 3", "cost_factor"),
    ] {
        assert!(refusal(&format!("generator.g = {{ bus = 'a', capacity_mw = 10, {keys} }}")).contains(words), "{keys}");
    }
}

#[test]
fn a_unit_ramps_from_its_initial_output_in_each_period() {
    let unit =
        format!("generator.g = {{ bus = 'a', capacity_mw = 100, ramp_mw_per_h = 10, initial_mw = 30 }}\n{BACKUP}");
    on_both_solvers(&system("steps = 4, periods = 2", "100", &unit), |results| {
        assert_all_near(&results.trace("generator.g", "output_mw"), &[40.0, 50.0, 40.0, 50.0])
    });
    let keys = "bus = 'a', capacity_mw = 10, min_mw = 5";
    assert!(refusal(&format!("generator.g = {{ {keys}, initial_mw = 2 }}")).contains("at least `min_mw`"));
    assert!(refusal(&format!("generator.g = {{ {keys}, initial_mw = 6, initially_on = false }}")).contains("is false"));
}

#[test]
fn a_unit_serves_out_the_minimum_time_that_it_had_begun() {
    let on = "cost = 500, min_mw = 5, initial_mw = 5, initial_h = 1, min_up_h = 4";
    for time in ["steps = 5", "steps = 5, window = 2", "steps = 5, window = 1"] {
        for (keys, output_mw) in
            [(on, [5.0, 5.0, 5.0, 0.0, 0.0]), ("initial_h = 2, min_down_h = 5", [0.0, 0.0, 0.0, 8.0, 8.0])]
        {
            let plant = format!("generator.g = {{ bus = 'a', capacity_mw = 10, {keys} }}\n{BACKUP}");
            on_both_solvers(&system(time, "8", &plant), |results| {
                assert_all_near(&results.trace("generator.g", "output_mw"), &output_mw)
            });
        }
    }
}

#[test]
fn inflow_is_spilled_only_once_the_store_is_full() {
    let lake = "storage.lake = { bus = 'a', energy_mwh = 10, charge_mw = 0, inflow_mw = [8, 8, 0, 30] }";
    for time in ["steps = 4", "steps = 4, window = 1"] {
        on_both_solvers(&system(time, "[0, 0, 12, 25]", lake), |results| {
            assert_all_near(&results.trace("storage.lake", "level_mwh"), &[8.0, 10.0, 0.0, 5.0]);
            assert_all_near(&results.trace("storage.lake", "spilled_inflow_mw"), &[0.0, 6.0, 0.0, 0.0]);
            assert_all_near(&[results.first("unserved_mwh"), results.first("spilled_mwh")], &[2.0, 0.0]);
        });
    }
}

#[test]
fn a_store_leaks_from_the_first_step_on_by_the_hour() {
    let store = "storage.s = { bus = 'a', energy_mwh = 100, initial_mwh = 100, self_discharge_per_h = 0.1 }";
    on_both_solvers(&system("steps = 2, step_hours = [2, 1]", "[0, 100]", store), |results| {
        assert_all_near(&results.trace("storage.s", "level_mwh"), &[81.0, 0.0]);
        assert_near(results.first("unserved_mwh"), 100.0 - 72.9, 1e-6);
    });
    // It can take in 4 MWh against the 10 that it loses, so it ends as full as it can.
    let kept = store.replace(" }", ", charge_mw = 4, final = 'initial' }");
    on_both_solvers(&system("steps = 1", "0", &format!("{kept}\n{BACKUP}")), |results| {
        assert_all_near(&results.trace("storage.s", "level_mwh"), &[94.0])
    });
}

#[test]
fn a_leaking_store_that_finds_no_power_ends_as_full_as_it_can() {
    let plant =
        "storage.s = { bus = 'a', energy_mwh = 100, initial_mwh = 100, self_discharge_per_h = 0.1, final = 'initial' }
                 solar.s = { bus = 'a', capacity_mw = 500, available_mw = [0, 500, 0, 0] }";
    for time in ["steps = 4", "steps = 4, window = 1", "steps = 4, window = 2, keep = 1"] {
        on_both_solvers(&system(time, "5", plant), |results| {
            assert_all_near(&results.trace("storage.s", "level_mwh"), &[85.0, 100.0, 90.0, 81.0]);
            assert_near(results.first("unserved_mwh"), 10.0, 1e-6);
        });
    }
}

#[test]
fn a_unit_that_must_run_below_its_curve_pays_the_first_point_for_each_mw() {
    let unit = "generator.g = { bus = 'a', capacity_mw = 20, min_mw = 10, must_run = true, available_mw = [2, 10], \
                cost_curve = { mw = [10, 20], cost = [300, 800] } }";
    on_both_solvers(&system("steps = 2", "20", unit), |results| {
        assert_near(results.first("generation_cost"), 360.0, 1e-6)
    });
}

#[test]
fn a_unit_that_is_stood_down_serves_out_its_minimum_down_time() {
    let unit = "generator.g = { bus = 'a', capacity_mw = 20, available_mw = [20, 0, 20, 20, 20], min_down_h = 3 }";
    on_both_solvers(&system("steps = 5, window = 1", "10", unit), |results| {
        assert_all_near(&results.trace("generator.g", "output_mw"), &[10.0, 0.0, 0.0, 0.0, 10.0]);
    });
}

#[test]
fn a_store_that_is_down_gives_nothing_and_keeps_its_energy() {
    let store = "storage.s = { bus = 'a', energy_mwh = 50, initial_mwh = 50, mttf_h = 3, mttr_h = 1, end_value = 1 }";
    let work = Workspace::new();
    work.write("s.toml", format!("format = 2\n{}", system("steps = 2", "1", store)));
    let results = work.campaign("out", "run s.toml --samples 20000 --detail 50");
    let unserved = results.mean("unserved_mwh");
    assert_near(unserved.number("estimate"), 2.0 * 0.25, 4.0 * unserved.number("std_error"));
    let (levels, lacking) = (results.trace("storage.s", "level_mwh"), results.trace("load.town", "unserved_mw"));
    for (levels, lacking) in levels.chunks(2).zip(lacking.chunks(2)) {
        assert_near(levels[1], 48.0 + lacking[0] + lacking[1], 1e-9);
    }
}

#[test]
fn an_end_value_fills_a_store_for_the_next_window_and_is_no_part_of_profit() {
    let plant = "generator.gas = { bus = 'a', capacity_mw = 8, cost = 30 }\nstorage.s = { bus = 'a', energy_mwh = 3";
    let text = |more: &str| system("steps = 2, window = 1", "[2, 10]", &format!("{plant}{more} }}"));
    let (blind, warnings) = Workspace::new().run_format(2, &text(""), "");
    assert!(warnings.contains("`end_value`") && blind.first("unserved_mwh") == 2.0);
    on_both_solvers(&text(", end_value = 40"), |results| {
        assert_all_near(&results.trace("storage.s", "level_mwh"), &[3.0, 1.0]);
        assert_near(results.first("profit"), -30.0 * (5.0 + 8.0), 1e-6);
    });
    assert_eq!(Workspace::new().run_format(2, &text(", end_value = 40"), "").1, "");
}

#[test]
fn a_link_has_a_limit_for_each_way_and_a_cost_for_both() {
    let text = "time.steps = 2\nbus = { a = {}, b = {} }
        generator.a = { bus = 'a', capacity_mw = 99, available_mw = [99, 0] }
        generator.b = { bus = 'b', capacity_mw = 99, available_mw = [0, 99] }
        load = { a = { bus = 'a', demand_mw = 20 }, b = { bus = 'b', demand_mw = 20 } }
        link.tie = { from = 'a', to = 'b', capacity_mw = 10, reverse_capacity_mw = 4, efficiency = 0.5, cost = [2, 3] }";
    on_both_solvers(text, |results| {
        assert_all_near(&results.trace("link.tie", "flow_mw"), &[10.0, -4.0]);
        assert_all_near(&[results.first("link_cost"), results.first("profit")], &[32.0, -32.0 - 33.0 * 10_000.0]);
    });
}

#[test]
fn power_burnt_round_a_loop_of_links_is_warned_of() {
    let base = "time.steps = 1\nbus = { a = {}, b = {}, c = {} }\nload.l = { bus = 'b', demand_mw = 9 }
        wind.w = { bus = 'a', available_mw = 60, spill_cost = 5 }
        link.ab = { from = 'a', to = 'b', capacity_mw = 100, efficiency = 0.9";
    let ring =
        "link.bc = { from = 'b', to = 'c', capacity_mw = 50 }\nlink.ca = { from = 'c', to = 'a', capacity_mw = 50 }";
    for more in ["link.ba = { from = 'b', to = 'a', capacity_mw = 50 }", ring] {
        assert!(Workspace::new().run_format(1, &format!("{base} }}\n{more}"), "").1.contains("`reverse_capacity_mw`"));
    }
    let (results, warnings) = Workspace::new().run_format(1, &format!("{base}, reverse_capacity_mw = 50 }}"), "");
    assert!(warnings.is_empty() && (results.first("spilled_mwh") - 50.0).abs() < 1e-6);
}

#[test]
fn the_sun_warms_cells_above_the_air() {
    // At 800 W/m² the cells are 25 degrees above the air, or 30 with a NOCT of 50.
    for (keys, available_mw) in [("air_temperature_c = 20", 7.2), ("air_temperature_c = 20, noct_c = 50", 7.0)] {
        let plant = format!("solar.s = {{ bus = 'a', capacity_mw = 10, irradiance = 800, {keys} }}");
        let results = Workspace::new().run_text(&system("steps = 1", "1", &plant), "");
        assert_all_near(&results.trace("solar.s", "available_mw"), &[available_mw]);
    }
    let work = Workspace::new();
    work.write("site.csv", "Air temperature (K),Module temperature (C)\n293.15,45\n293.15,45\n");
    for (key, column, available_mw, warns) in [
        ("air_temperature_c", "#1", 7.2, false),
        ("temperature_c", "#2", 7.2, false),
        ("temperature_c", "#1", 8.2, true),
    ] {
        let plant = format!(
            "solar.s = {{ bus = 'a', capacity_mw = 10, irradiance = 800, {key} = {{ file = 'site.csv', column = \
             '{column}' }} }}"
        );
        let (results, warnings) = work.run_format(2, &system("steps = 2", "1", &plant), "");
        assert_all_near(&results.trace("solar.s", "available_mw"), &[available_mw; 2]);
        assert_eq!(warnings.contains("`air_temperature_c`"), warns, "{warnings}");
    }
}

#[test]
fn carbon_is_counted_on_output_purchases_and_input_by_weight() {
    let plant = "bus.gas.carrier = 'gas'
        generator.g = { bus = 'a', capacity_mw = 4, cost = 1, co2_t_per_mwh = 0.9 }
        market.fuel = { bus = 'gas', buy_mw = 99, buy_price = 1, co2_t_per_mwh = 0.05 }
        converter.engine = { input = 'gas', capacity_mw = 99, outputs.a = 0.5, co2_t_per_mwh = 0.2 }";
    on_both_solvers(&system("steps = 1, step_hours = 2, weight = 3", "10", plant), |results| {
        assert_near(results.first("co2_t"), 6.0 * (4.0 * 0.9 + 12.0 * (0.05 + 0.2)), 1e-9)
    });
    assert!(Workspace::new().run_text(&system("steps = 1", "1", BACKUP), "").samples().0.column("co2_t").is_err());
}

#[test]
fn a_changing_rate_of_failure_follows_the_two_state_chain() {
    let (mttf_h, hours, mttr_h) = ([90.0, 2.0, 0.01, 500.0, 500.0, 20.0], [1.0, 2.0, 1.0, 3.0, 0.5, 1.0], 10.0);
    let fleet = format!(
        "generator.g = {{ bus = 'a', capacity_mw = 1, count = 60000, mttf_h = {mttf_h:?}, mttr_h = {mttr_h} }}"
    );
    let results =
        Workspace::new().run_text(&system(&format!("steps = 6, step_hours = {hours:?}"), "1", &fleet), "--samples 1");
    let mut chance: f64 = mttr_h / (mttf_h[0] + mttr_h);
    for (step, on) in results.trace("generator.g", "on").into_iter().enumerate() {
        assert_near(1.0 - on / 60_000.0, chance, 4.0 * (chance * (1.0 - chance) / 60_000.0).sqrt());
        let settled = mttr_h / (mttf_h[step] + mttr_h);
        chance = settled + (chance - settled) * (-hours[step] * (1.0 / mttf_h[step] + 1.0 / mttr_h)).exp();
    }
}

#[test]
fn a_storm_fails_units_together_under_every_method() {
    // Both units are down with a chance of 1 / 4 in a storm, and of 1 / 10,000 otherwise.
    let plant = "random.storm = { distribution = 'levels', values = [1, 99], probabilities = [0.02, 0.98] }
        generator.g = { bus = 'a', capacity_mw = 5, count = 2, mttf_h = { product = [10, 'storm'] }, mttr_h = 10 }";
    for method in ["plain", "sobol", "importance"] {
        let results =
            Workspace::new().run_text(&system("steps = 3", "5", plant), &format!("--samples 40000 --method {method}"));
        let hours = results.mean("loss_of_load_hours");
        assert_near(hours.number("estimate"), 3.0 * (0.02 / 4.0 + 0.98e-4), 4.0 * hours.number("std_error"));
    }
}
