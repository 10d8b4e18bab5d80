//! Against public data and other tools' results. `GRIDODDS_SHARED` names their folder, and `make test` then runs these.

use std::path::PathBuf;

use crate::plans::siting;
use crate::support::*;

pub fn shared(name: &str) -> PathBuf {
    let path = PathBuf::from(std::env::var_os("GRIDODDS_SHARED").expect("GRIDODDS_SHARED must name the data's folder"))
        .join(name);
    path.canonicalize().unwrap_or_else(|_| panic!("{} is missing", path.display()))
}

fn data(name: &str) -> String {
    shared(&format!("data/{name}")).display().to_string()
}

pub fn number(text: &str) -> f64 {
    text.parse().unwrap()
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn every_case_has_pypowers_voltages_and_losses_with_and_without_simd() {
    let (work, voltages) = (Workspace::new(), csv_rows(&shared("data/matpower/expected_voltages.csv")));
    let cases = csv_rows(&shared("data/matpower/expected_flows.csv"));
    assert_eq!(cases.len(), 16);
    for case in cases {
        let line = format!("flow '{}' --json", data(&format!("matpower/{}.m", case[0].trim_end_matches(".m"))));
        let portable = work.command(&line).env("GRIDODDS_PORTABLE", "1").output().unwrap().stdout;
        assert!(portable == work.command(&line).output().unwrap().stdout);
        let flow: serde_json::Value = serde_json::from_slice(&portable).unwrap();
        assert_near(flow["losses_mw"].as_f64().unwrap() / number(&case[3]), 1.0, 1e-5);
        let expected: Vec<_> = voltages.iter().filter(|row| row[0] == case[0]).collect();
        assert_eq!(expected.len(), flow["buses"].as_array().unwrap().len());
        for (bus, row) in flow["buses"].as_array().unwrap().iter().zip(expected) {
            assert_eq!(bus["bus"].as_f64(), Some(number(&row[1])));
            assert_near(bus["voltage_pu"].as_f64().unwrap(), number(&row[2]), 1e-6);
            assert_near(bus["angle_deg"].as_f64().unwrap(), number(&row[3]), 1e-4);
        }
    }
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn the_five_bus_prices_equal_pypowers() {
    let case = data("matpower/pglib_opf_case5_pjm.m");
    on_both_solvers(
        &format!("time.steps = 1\noperation.prices = true\ngrid = {{ case = '{case}', dispatch = 'dc' }}"),
        |results| {
            for (bus, price) in (1..).zip([16.977, 26.384, 30.0, 39.943, 10.0]) {
                assert_near(results.trace(&format!("bus.{bus}"), "price")[0], price, 5e-4);
            }
            assert_near(results.first("average_price"), 0.3 * 26.384 + 0.3 * 30.0 + 0.4 * 39.943, 5e-4);
        },
    );
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn dc_dispatch_costs_equal_pypowers() {
    for (case, cost, tolerance) in
        [("case5_pjm", 17_479.90, 1e-5), ("case24_ieee_rts", 61_001.24, 1e-3), ("case30_ieee", 7_504.44, 1e-5)]
    {
        for solver in ["--solver auto", "--solver reference"] {
            let text = format!(
                "time.steps = 1\ngrid = {{ case = '{}', dispatch = 'dc', must_run = true }}",
                data(&format!("matpower/pglib_opf_{case}.m"))
            );
            assert_near(Workspace::new().run_text(&text, solver).first("generation_cost") / cost, 1.0, tolerance);
        }
    }
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn the_nine_scenarios_equal_an_independent_model() {
    let work = Workspace::new();
    let samples = work.campaign("nine", "sweep {north_dakota} --axes demand,wind,expansion").samples();
    let (variants, expected) =
        (work.table("nine/variants.parquet"), csv_rows(&shared("papers/nine_scenarios_expected.csv")));
    let levels = ["demand", "wind", "expansion"].map(|axis| variants.numbers(axis));
    assert_eq!(expected.len(), 99);
    for row in expected {
        let wanted = [number(&row[0]), number(&row[1]), number(&row[2])];
        let variant = (0..levels[0].len())
            .find(|&variant| levels.iter().zip(wanted).all(|(levels, wanted)| (levels[variant] - wanted).abs() < 1e-9))
            .unwrap();
        for (column, at) in [("investment_cost", 4), ("profit", 5), ("unserved_mwh", 6), ("spilled_mwh", 7)] {
            assert_near(samples.numbers(column)[variant], number(&row[at]), 1.0);
        }
    }
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn the_roy_billinton_system_is_within_three_standard_errors() {
    let unit = |(at, row): (usize, &Vec<String>)| {
        format!(
            "generator.g{at} = {{ bus = 'a', capacity_mw = {}, count = {}, mttf_h = {}, mttr_h = {} }}\n",
            row[0], row[1], row[2], row[3]
        )
    };
    let units: String = csv_rows(&shared("data/adequacy/rbts_units.csv")).iter().enumerate().map(unit).collect();
    let load = format!(
        "load.a = {{ bus = 'a', factor = 185, demand_mw = {{ file = '{}', column = 'share_of_peak' }} }}",
        data("adequacy/rts79_load.csv")
    );
    let work = Workspace::new();
    let year = work.run_text(&format!("time.steps = 8736\nbus.a = {{}}\n{units}{load}"), "--samples 30000");
    for (metric, exact) in [("loss_of_load_hours", 1.088_051), ("unserved_mwh", 9.823_233)] {
        assert_near(year.mean(metric).number("estimate"), exact, 3.0 * year.mean(metric).number("std_error"));
    }
}

/// The file, its flags, mean wind, calm hours, shape, scale and mean irradiance.
const WEATHER: [(&str, &str, [f64; 5]); 8] = [
    ("fargo_sam_tmy.csv", "", [5.3772, 155.0, 2.1266, 6.1944, 160.2403]),
    ("greensboro_tmy3.csv", "", [3.0544, 1050.0, 2.3566, 3.9259, 178.7903]),
    ("piedmont_pvgis_tmy.csv", "", [1.2094, 25.0, 1.7136, 1.3641, 163.9111]),
    ("piedmont_pvgis_tmy.epw", "", [1.2101, 25.0, 1.7112, 1.3642, 163.9111]),
    ("amarillo_nsrdb_2012.csv", "", [3.5318, 0.0, 2.1065, 3.9910, 228.5618]),
    ("amarillo_windtoolkit_2012.srw", "--height 80", [8.2304, 0.0, 2.3232, 9.2721, f64::NAN]),
    ("amarillo_windtoolkit_2012.srw", "--height 100", [8.6485, 0.0, 2.2493, 9.7481, f64::NAN]),
    ("windpowerlib_2010.csv", "--height 80", [6.3752, 0.0, 3.4460, 7.0739, f64::NAN]),
];

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn every_weather_file_gives_its_rows_mean_and_scipys_weibull_fit() {
    let work = Workspace::new();
    for (file, flags, [mean, calm, shape, scale, irradiance]) in WEATHER {
        let fit = |quantity: &str| {
            work.json(&format!("fit '{}' --quantity {quantity} {flags}", data(&format!("weather/{file}"))))
        };
        let wind = fit("wind");
        assert_eq!(
            [&wind["rows"], &wind["missing"], &wind["step_hours"]].map(|value| value.as_f64().unwrap()),
            [8760.0, 0.0, 1.0],
            "{file}"
        );
        assert_near(wind["mean"].as_f64().unwrap(), mean, 1e-4);
        [("shape", shape), ("scale", scale), ("calm_probability", calm / 8760.0)]
            .into_iter()
            .for_each(|(key, value)| assert_near(wind["random"][key].as_f64().unwrap(), value, 2e-4));
        if !irradiance.is_nan() {
            assert_near(fit("irradiance")["mean"].as_f64().unwrap(), irradiance, 1e-4);
        }
    }
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn every_load_file_gives_its_rows_and_mean_to_fit_and_to_a_scenario() {
    let smard = "Gesamt (Netzlast) [MWh] Berechnete Auflösungen";
    for (file, column, rows, mean) in [
        ("ercot_2021", "ERCOT", 8760.0, 44_828.814_4),
        ("smard_2022", smard, 8760.0, 55_054.734_1),
        ("rts_gmlc_2020", "1", 8784.0, 1_385.390_5),
    ] {
        let (work, path) = (Workspace::new(), data(&format!("load/{file}.csv")));
        let fit = work.json(&format!("fit '{path}' --quantity demand --column '{column}'"));
        assert_eq!([&fit["rows"], &fit["missing"]].map(|value| value.as_f64().unwrap()), [rows, 0.0]);
        assert_near(fit["mean"].as_f64().unwrap(), mean, 1e-4);
        let text = format!(
            "time.steps = {rows}\nbus.a = {{}}\nload.a = {{ bus = 'a', demand_mw = {{ file = '{path}', column = '{column}' }} }}"
        );
        assert_near(work.run_text(&text, "").first("unserved_mwh") / rows, mean, 1e-4);
    }
}

/// Mean, standard deviation, and correlation from one step to the next within runs of `length`.
fn statistics(values: &[f64], length: usize) -> [f64; 3] {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64;
    let products: Vec<f64> =
        values.chunks(length).flat_map(|run| run.windows(2)).map(|pair| (pair[0] - mean) * (pair[1] - mean)).collect();
    [mean, variance.sqrt(), products.iter().sum::<f64>() / products.len() as f64 / variance]
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn draws_from_a_fitted_table_have_the_measurements_mean_spread_and_autocorrelation() {
    let fits = [
        ("weather/fargo_sam_tmy.csv", "Wspd", "wind"),
        ("weather/fargo_sam_tmy.csv", "Wspd", "wind --by-month"),
        ("weather/greensboro_tmy3.csv", "GHI", "irradiance"),
        ("weather/greensboro_tmy3.csv", "GHI", "irradiance --by-month"),
        ("load/ercot_2021.csv", "ERCOT", "demand"),
        ("load/ercot_2021.csv", "ERCOT", "demand --by-month"),
    ];
    for (file, column, quantity) in fits {
        let (work, path) = (Workspace::new(), data(file));
        let table = work.json(&format!("fit '{path}' --column {column} --name x --quantity {quantity}"));
        let loads = format!(
            "[load]\nreal = {{ bus = 'a', demand_mw = {{ file = '{path}', column = '{column}', unit = '1' }} }}\ndrawn = {{ bus = 'a', demand_mw = 'x' }}"
        );
        work.write(
            "s.toml",
            format!("format = 2\ntime.steps = 8760\nbus.a = {{}}\n{}{loads}", table["toml"].as_str().unwrap()),
        );
        let year = work.campaign("out", "run s.toml --samples 20 --detail 20");
        let [real, drawn] = ["load.real", "load.drawn"].map(|load| statistics(&year.trace(load, "demand_mw"), 8760));
        let years: Vec<[f64; 3]> =
            year.trace("load.drawn", "demand_mw").chunks(8760).map(|year| statistics(year, 8760)).collect();
        // Three standard errors of twenty years, beside an allowance for the fit: a likelihood matches no moment exactly.
        for (at, allowance) in [0.01 * real[0], 0.04 * real[1], 0.005].into_iter().enumerate() {
            let spread = statistics(&years.iter().map(|year| year[at]).collect::<Vec<_>>(), 20)[1];
            assert_near(drawn[at], real[at], allowance + 3.0 * spread / 19.0_f64.sqrt());
        }
    }
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn a_makers_power_curve_is_read_across_its_gaps() {
    let curve = format!("{{ kind = 'table', file = '{}', turbine = 'E-101/3500' }}", data("turbines/power_curves.csv"));
    let text = format!(
        "time.steps = 3\nbus.a = {{}}\nwind.w = {{ bus = 'a', capacity_mw = 3.5, speed = [5, 5.5, 16], curve = {curve} }}"
    );
    assert_all_near(
        &Workspace::new().run_text(&text, "").trace("wind.w", "available_mw"),
        &[0.253, (0.253 + 0.469) / 2.0, 3.5],
    );
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn the_69_bus_feeders_best_units_have_their_published_losses() {
    let (work, case) = (Workspace::new(), data("matpower/case69.m"));
    work.write("one.toml", siting(&case, "minimize = 'losses_mwh'\nsites = 'all'\nmax_units = 1", &[1.6, 1.8727, 2.2]));
    let best = &work.json("plan one.toml --out one")["front"][0];
    assert_eq!(best["placements"], serde_json::json!([{ "site": "61", "option": "s1" }]));
    assert_near(best["objectives"]["losses_mwh"]["estimate"].as_f64().unwrap(), 0.083_221, 1e-6);
    work.write(
        "three.toml",
        siting(
            &case,
            "minimize = 'losses_mwh'\nsites = 'all'\nmax_units = 3",
            &(2..=20).map(|tenths| f64::from(tenths) / 10.0).collect::<Vec<_>>(),
        ),
    );
    assert_near(
        work.json("plan three.toml --out three")["front"][0]["objectives"]["losses_mwh"]["estimate"].as_f64().unwrap()
            / 0.069_426,
        1.0,
        0.005,
    );
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn the_genetic_search_finds_nine_tenths_of_the_front_from_a_quarter_of_the_designs() {
    let work = Workspace::new();
    let plan = "minimize = ['capital_cost', 'losses_mwh']\nsites = [11, 18, 27, 50, 61, 64]";
    work.write("s.toml", siting(&data("matpower/case69.m"), plan, &[0.15, 0.3, 0.55, 0.9, 1.5]));
    let front = |plan: &serde_json::Value| {
        plan["front"].as_array().unwrap().iter().map(|design| design["placements"].to_string()).collect::<Vec<_>>()
    };
    let all = work.json("plan s.toml --out all --set plan.method=exhaustive");
    assert_eq!(all["designs_done"], 46_656);
    for seed in 0..5 {
        let search = work.json(&format!("plan s.toml --out g{seed} --set plan.method=genetic --seed {seed}"));
        let (whole, found) = (front(&all), front(&search));
        assert!(search["designs_done"].as_u64().unwrap() <= 46_656 / 4);
        assert!(whole.iter().filter(|design| found.contains(design)).count() * 10 >= whole.len() * 9, "seed {seed}");
    }
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn renaming_the_areas_of_rts_gmlc_moves_no_areas_risk() {
    let text = std::fs::read_to_string(shared("systems/gmlc_year_no_storage.toml")).unwrap();
    let text = text.replacen("format = 1", "", 1).replace("../data", &data(""));
    let risk = |names: [&str; 3]| {
        let renamed =
            (1..).zip(names).fold(text.clone(), |text, (area, name)| text.replace(&format!("area{area}"), name));
        let work = Workspace::new();
        let summary = Rows(work.run_text(&renamed, "--samples 6 --set load.*.factor=1.25").0.summary().unwrap());
        let of_area = |name| summary.with("element", format!("load.{name}")).numbers("estimate");
        names.into_iter().flat_map(of_area).collect::<Vec<f64>>()
    };
    let before = risk(["a", "b", "c"]);
    assert!(before.len() == 12 && before.iter().all(|&figure| figure > 0.0), "{before:?}");
    assert_all_near(&risk(["z", "x", "y"]), &before);
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn the_known_faults_of_the_model_have_their_right_values() {
    let (work, fault) = (Workspace::new(), |name: &str| shared(&format!("faults/model/{name}")).display().to_string());
    for (case, flags, lowest_pu) in [
        ("shifted_transformer.m", "", 0.9890),
        ("reactive_limits.m", "--reactive-limits", 0.9927),
        ("isolated_bus.m", "", 0.9638),
    ] {
        let flow = work.json(&format!("flow '{}' {flags}", fault(case)));
        let voltages = flow["buses"].as_array().unwrap().iter().map(|bus| bus["voltage_pu"].as_f64().unwrap());
        assert_near(voltages.fold(2.0, f64::min), lowest_pu, 5e-5);
    }
    for (name, metric, right) in [
        ("idle_slack", "min_voltage_pu", 0.917),
        ("islands", "unserved_mwh", 50.0),
        ("two_slacks", "unserved_mwh", 0.0),
        ("dispatchable_load", "min_voltage_pu", 0.974),
        ("version_1", "profit", -500.0),
        ("infinite_pmax", "profit", -525.0),
        ("placeholder_pmax", "profit", -1600.0),
        ("large_unit", "profit", -150.0),
        ("rolling_final", "unserved_mwh", 0.0),
        ("buy_and_sell", "profit", -20.0),
        ("typical_days_hidden", "unserved_mwh", 7200.0),
        ("typical_days_invented", "unserved_mwh", 0.0),
        ("typical_days_events", "loss_of_load_events", 365.0),
    ] {
        let results = work.campaign(name, &format!("run '{}' --set format=2", fault(&format!("{name}.toml"))));
        assert_near(results.first(metric), right, 5e-4);
    }
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn opposed_links_and_short_windows_name_the_key_that_mends_them() {
    let work = Workspace::new();
    let fault = |name: &str| {
        let text = std::fs::read_to_string(shared(&format!("faults/model/{name}.toml"))).unwrap();
        text.replacen("format = 1", "", 1)
    };
    let links = fault("opposed_links");
    assert!(work.run_format(1, &links, "").1.contains("`reverse_capacity_mw`"));
    let (back, load) = (links.find("[link.back]").unwrap(), links.find("[load.l]").unwrap());
    let one_link = format!("{}reverse_capacity_mw = 400\n{}", &links[..back], &links[load..]);
    let (results, warnings) = work.run_format(2, &one_link, "");
    assert_near(results.first("spilled_mwh"), 80.0, 1e-6);
    assert_eq!(warnings, "");

    let window = fault("one_step_window");
    assert!(work.run_format(1, &window, "").1.contains("`end_value`"));
    let (results, warnings) = work.run_format(2, &window, "--set storage.battery.end_value=100");
    assert_near(results.first("unserved_mwh"), 0.0, 1e-9);
    assert_eq!(warnings, "");
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn a_weather_files_temperature_is_the_airs() {
    let (work, file) = (Workspace::new(), data("weather/greensboro_tmy3.csv"));
    let year = |key: &str| {
        let plant = format!("bus = 'a', capacity_mw = 1, irradiance.file = '{file}', {key}.file = '{file}'");
        let load = "load.a = { bus = 'a', demand_mw = 5 }";
        work.run_format(2, &format!("time.steps = 8760\nbus.a = {{}}\nsolar.s = {{ {plant} }}\n{load}"), "")
    };
    assert!(year("temperature_c").1.contains("`air_temperature_c`"));
    // The fifth column is the irradiance, and the 32nd the dry-bulb temperature.
    let hours = csv_rows(file.as_ref()).into_iter().skip(1).map(|row| (number(&row[4]), number(&row[31])));
    let expected: f64 = hours.map(|(sun, air)| sun / 1000.0 * (1.0 - 0.005 * (air + sun * 25.0 / 800.0 - 25.0))).sum();
    let (results, warnings) = year("air_temperature_c");
    assert_near(results.first("renewable_mwh"), expected, 1e-6);
    assert!(!warnings.contains("`air_temperature_c`"), "{warnings}");
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn the_known_faults_of_files_have_their_right_values() {
    let (work, fault) = (Workspace::new(), |name: &str| shared(&format!("faults/files/{name}")).display().to_string());
    for (file, flags, key, right) in [
        ("open_meteo_kmh.csv", "wind", "/data/mean", 5.0),
        ("knmi.txt", "wind --column FH", "/data/mean", 5.0),
        ("knmi.txt", "irradiance --column Q", "/data/mean", 125.0),
        ("nasa_power_mj.csv", "irradiance", "/data/mean", 125.0),
        ("ninja_pv.csv", "irradiance --column irradiance_direct", "/data/mean", 135.0),
        ("ninja_pv.csv", "demand --column electricity", "/data/mean", 0.0075),
        ("ninja_wind.csv", "wind --hub-height 80", "/height_factor", 1.0),
        ("open_meteo_daily.csv", "wind --column wind_speed_10m_max", "/step_hours", 24.0),
        ("caiso.txt", "demand --column 'WIND TOTAL'", "/data/mean", 2000.0),
        ("unnamed_column.csv", "wind", "/rows", 24.0),
        ("nyiso_pal.csv", "demand --combine sum", "/data/mean", 3500.0),
        ("nyiso_pal.csv", "demand --where Name=ALPHA", "/data/mean", 1000.0),
    ] {
        let fit = work.json(&format!("fit '{}' --quantity {flags}", fault(file)));
        assert_near(fit.pointer(key).unwrap().as_f64().unwrap(), right, 1e-9);
    }
    for (name, key, right) in [
        ("cams", "mean", 600.0),
        ("day_by_hour", "mean", 220.0),
        ("dst_start", "min", 1500.0),
        ("hour_ending", "mean", 7.0),
    ] {
        let check = work.json(&format!("check '{}' --set format=2", fault(&format!("{name}.toml"))));
        assert_near(check["file_series"][0][key].as_f64().unwrap(), right, 1e-9);
    }
    assert_eq!(work.json(&format!("check '{}'", fault("fmi.toml")))["file_series"][0]["first"], "2021-07-01 00:00");
    for (status, line, named) in [
        (0, format!("check '{}'", fault("cams.toml")), "format = 2"),
        (2, format!("fit '{}' --quantity demand", fault("nyiso_pal.csv")), "--where"),
        (2, format!("check '{}'", fault("one_us_day.toml")), "`date_order`"),
        (2, format!("check '{}' --set format=2", fault("utc_local.toml")), "`time.zone`"),
    ] {
        assert!(work.expect(status, &line).contains(named), "{line}");
    }
    let lined_up = "--set format=2 --set 'solar.x.irradiance.product[1]=1' --set time.zone=America/New_York --detail 1";
    let day = work.campaign("out", &format!("run '{}' {lined_up}", fault("utc_local.toml")));
    for values in [day.trace("solar.x", "available_mw"), day.trace("load.l", "demand_mw")] {
        assert!(values.iter().enumerate().all(|(step, &value)| step == 12 || value < values[12]));
    }
}
