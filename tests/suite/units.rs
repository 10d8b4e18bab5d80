//! A file's unit is found wherever its publisher states it, and converted as the scenario's format says.

use crate::support::*;

/// Four half hours of 18, 36, 54 and 36 under `header`. `{}` in `layout` stands for the table.
fn table(layout: &str, header: &str) -> String {
    let rows = ["00:00,18", "00:30,36", "01:00,54", "01:30,36"].map(|row| format!("2021-06-01 {row}\n")).concat();
    layout.replace("{}", &format!("time,{header}\n{rows}"))
}

/// The mean of the file as the series `key`, and the warnings.
fn mean_as(work: &Workspace, format: u8, key: &str, series: &str) -> (f64, String) {
    let element = match key {
        "speed" => "wind.x = { capacity_mw = 1, curve = { kind = 'linear', cut_in = 3, rated = 12, cut_out = 25 },",
        "irradiance" => "solar.x = { capacity_mw = 1,",
        "temperature_c" | "air_temperature_c" => "solar.x = { capacity_mw = 1, irradiance = 500,",
        "price" => "load.x = { demand_mw = 1,",
        _ => "load.x = {",
    };
    work.write(
        "s.toml",
        format!("format = {format}\ntime.steps = 2\nbus.a = {{}}\n{element} bus = 'a', {key} = {series} }}"),
    );
    let check = work.json("check s.toml");
    (check["file_series"][0]["mean"].as_f64().unwrap(), check["warnings"].to_string())
}

#[test]
fn a_unit_is_found_in_a_name_a_unit_row_a_legend_or_a_title() {
    let cases = [
        ("speed", "{}", "wind (km/h)", 10.0),
        ("speed", "{}", "wind_speed_km_h", 10.0),
        ("speed", "{}", "WindSpeedMph", 16.093_44),
        ("speed", "{}", "ws_kt", 18.52),
        ("speed", "{}", "\"Wind (10 m, knots)\"", 18.52),
        ("speed", "{}", "ff\nUTC,[0.1 m/s]", 3.6),
        ("speed", "FF = mean wind (in tenths of m/s)\n\n{}", "FF", 3.6),
        ("speed", "{}\nV10: wind speed at 10 m (km h-1)\n", "V10", 10.0),
        ("speed", "Source,Speed Units,Site\nmast,mph,hill\n{}", "Speed", 16.093_44),
        ("irradiance", "# 2. GHI. Global irradiation (Wh/m2)\n{}", "GHI", 72.0),
        ("irradiance", "# Units: time in UTC, sun in J/cm²\n{}", "sun", 200.0),
        ("irradiance", "{}", "ssrd [kJ m**-2]", 20.0),
        ("demand_mw", "Half-hourly consumption (kWh)\n{}", "Meter 7", 0.072),
        ("demand_mw", "Unit:,GW\n{}", "value", 36_000.0),
        ("demand_mw", "{}", "power_w", 0.000_036),
        ("air_temperature_c", "{}", "temp_f", 20.0 / 9.0),
        ("temperature_c", "{}", "cell_temp_f", 20.0 / 9.0),
        ("speed", "{}", "WindSpeedKmph", 10.0),
        (
            "speed",
            "place,hill\nlat,47.5\nlon,7.5\nasl,279\nunit,km/h\nlevel,10 m\nresolution,half hours\n{}",
            "A",
            10.0,
        ),
        ("irradiance", "{}", "ssrd (J/m2)", 0.02),
        ("demand_mw", "Unit,kW\n{}", "A", 0.036),
        ("demand_mw", "Hourly load (kW), 2021\n{}Total (GWh),0.24\n", "A", 0.036),
        ("demand_mw", "{}", "load_GW_actual", 36_000.0),
        // A remark does not outweigh the unit.
        ("demand_mw", "Load in MW (converted from kW)\n{}\nNote: no rooftop PV (under 30 kW)", "A", 36.0),
        ("demand_mw", "{}", "Load MW (less PV < 30 kW)", 36.0),
        ("speed", "Wind in km/h, gusts in knots\n{}", "A", 10.0),
        // None of these states a unit.
        ("demand_mw", "Site: a hill (40.0 N, 105.2 W)\nLoad in W Yorkshire\n{}", "A", 36.0),
        ("demand_mw", "{}", "Load w/ losses", 36.0),
        ("demand_mw", "{}", "Watts Bar", 36.0),
        ("demand_mw", "{}", "Load (PA)", 36.0),
        ("demand_mw", "{}", "Zone F", 36.0),
        ("demand_mw", "{}", "BHKW", 36.0),
        ("demand_mw", "{}", "Load (North)", 36.0),
        ("demand_mw", "{}", "Plant (500 kW)", 36.0),
        ("demand_mw", "Capacity (kW),500\n{}", "output", 36.0),
        // A price is no energy.
        ("price", "{}", "price_eur_kwh", 36.0),
        ("price", "{}", "Day ahead [MWh]", 36.0),
    ];
    for (key, layout, header, expected) in cases {
        let work = Workspace::new();
        work.write("f.csv", table(layout, header));
        let (mean, warnings) = mean_as(&work, 2, key, "{ file = 'f.csv' }");
        assert!((mean / expected - 1.0).abs() < 1e-9 && warnings == "[]", "{layout} {header}: {mean} {warnings}");
    }
}

#[test]
fn what_may_or_may_not_be_a_unit_is_not_converted_and_gets_a_warning() {
    for (layout, header) in [("{}", "PV 500 kW"), ("{}", "Demand (100 kW)"), ("Load in MW\nMetered in kWh\n{}", "A")] {
        let work = Workspace::new();
        work.write("f.csv", table(layout, header));
        let (mean, warnings) = mean_as(&work, 2, "demand_mw", "{ file = 'f.csv' }");
        assert!(mean == 36.0 && warnings.contains("set `unit`"), "{layout} {header}: {warnings}");
    }
}

#[test]
fn sun_in_joules_is_not_taken_for_a_code_for_a_gap() {
    let work = Workspace::new();
    work.write("f.csv", "time,ssrd (J m**-2)\n2021-06-01 10:00,0\n2021-06-01 10:30,900000\n2021-06-01 11:00,1080000\n2021-06-01 11:30,1260000");
    assert_eq!(mean_as(&work, 2, "irradiance", "{ file = 'f.csv' }"), (450.0, "[]".into()));
}

#[test]
fn format_1_converts_only_a_unit_that_the_user_gives() {
    let (work, by_hand) = (Workspace::new(), "{ file = 'f.csv' }, factor = 0.001");
    work.write("f.csv", table("{}", "load_kw"));
    let (demand, warnings) = work.demand(1, "steps = 2", by_hand);
    assert!(
        demand == [27.0 * 0.001, 45.0 * 0.001] && warnings.contains("not converted") && warnings.contains("format = 2")
    );
    assert!(work.demand(2, "steps = 2", by_hand).1.contains("drop it"));
    for series in ["{ file = 'f.csv', unit = 'kW' }", "{ file = 'f.csv', unit = '1' }, factor = 0.001"] {
        let (demand, warnings) = work.demand(1, "steps = 2", series);
        assert_all_near(&demand, &[0.027, 0.045]);
        assert_eq!(warnings, "");
    }
    // It divides an energy in the header by the row's hours, and not one in a legend.
    work.write("f.csv", table("{}", "load [kWh]"));
    assert_eq!(work.demand(1, "steps = 2", "{ file = 'f.csv' }").0, [54.0, 90.0]);
    work.write("f.csv", table("# load: metered (MWh)\n{}", "load"));
    let (demand, warnings) = work.demand(1, "steps = 2", "{ file = 'f.csv' }");
    assert!(demand == [27.0, 45.0] && warnings.contains("is in MWh"));
}

#[test]
fn a_unit_that_is_not_known_is_refused_until_it_is_given() {
    let work = Workspace::new();
    for header in ["Load (MVA)", "Load (Btu/h)", "Load (m/s)", "Load\n-,hp", "Load (MWh/yr)", "load_kva"] {
        work.write("f.csv", table("{}", header));
        assert!(work.refusal("steps = 2", "{ product = [{ file = 'f.csv', unit = 'ergs' }] }").contains("`unit`"));
        assert!(work.refusal("steps = 2", "{ file = 'f.csv' }").contains("`unit`"), "{header}");
        assert!(work.demand(1, "steps = 2", "{ file = 'f.csv' }").1.contains("`unit`"));
        assert_eq!(work.demand(2, "steps = 2", "{ file = 'f.csv', unit = 'GW' }").0, [27e3, 45e3]);
    }
    work.write("f.csv", table("{}", "wind (Beaufort)"));
    assert!(work.expect(2, "fit f.csv --quantity wind").contains("--unit"));
}

#[test]
fn a_product_a_history_and_a_power_curve_are_converted_too() {
    let work = Workspace::new();
    work.write("f.csv", table("{}", "wind (km/h)"));
    work.write("curve.csv", "speed (km/h),power\n0,0\n72,1\n90,1\n");
    let text = "time.steps = 2\nbus.a = {}\nrandom.past = { distribution = 'history', file = 'f.csv', block_hours = 2 }
        [wind]
        drawn = { bus = 'a', capacity_mw = 20, speed = 'past', curve = { kind = 'table', file = 'curve.csv' } }
        fixed = { bus = 'a', capacity_mw = 20, speed = { product = [{ file = 'f.csv' }, 1.2] }, curve = { kind = 'table', file = 'curve.csv' } }";
    let results = work.run_text(text, "--samples 1");
    assert_all_near(&results.trace("wind.drawn", "available_mw"), &[7.5, 12.5]);
    assert_all_near(&results.trace("wind.fixed", "available_mw"), &[9.0, 15.0]);
    let in_km_h = "--set 'wind.drawn.curve={ kind = \"linear\", cut_in = 11, rated = 43, cut_out = 90 }'";
    assert!(work.run_format(2, text, in_km_h).1.contains("give the curve in m/s too"));
}

#[test]
fn values_that_cannot_be_right_get_a_warning_whatever_the_file_says() {
    let work = Workspace::new();
    work.write("f.csv", table("{}", "wind (m/s)"));
    assert!(mean_as(&work, 2, "speed", "{ file = 'f.csv' }").1.contains("a mean wind of 36 m/s cannot be right"));
    assert_eq!(mean_as(&work, 1, "speed", "{ file = 'f.csv' }, speed_factor = 0.2778").1, "[]");
    assert!(work.expect(0, "fit f.csv --quantity wind").contains("cannot be right"));
    let year: String = (0..8760).map(|hour| if hour % 24 == 12 { "1\n" } else { "0\n" }).collect();
    work.write("f.csv", format!("GHI (W/m2)\n{year}"));
    assert!(mean_as(&work, 1, "irradiance", "{ file = 'f.csv', start = 11 }").1.contains("a peak sun of 1 W/m²"));
}

#[test]
fn fit_prints_its_table_in_the_models_unit_and_keeps_the_measured_mean() {
    let work = Workspace::new();
    for (layout, header, unit, mean, factor) in [
        ("{}", "load (kW)", "kW", 36.0, 0.001),
        ("{}", "load (kWh)", "kW", 72.0, 0.001),
        ("load = metered (in kWh)\n{}", "load", "kWh", 36.0, 0.002),
    ] {
        work.write("f.csv", table(layout, header));
        let fit = work.json("fit f.csv --quantity demand --levels 1");
        assert_eq!(fit["unit"], unit);
        let found =
            [&fit["mean"], &fit["unit_factor"], &fit["random"]["values"][0]].map(|value| value.as_f64().unwrap());
        assert_all_near(&found, &[mean, factor, mean * factor]);
    }
}

#[test]
fn a_wind_speeds_height_comes_from_its_legend_or_its_format() {
    let work = Workspace::new();
    for (layout, flags, height_m) in [
        ("Source,Location ID,Time Zone\nNSRDB,1,-6\n{}", "", 2.0),
        ("Source,Location ID,Time Zone\nNSRDB,1,-6\n{}", "--height 5", 5.0),
        ("Hub height: 60 m\n{}", "", 60.0),
        ("Station height: 60 m\n{}", "", 10.0_f64),
    ] {
        work.write("f.csv", table(layout, "Wind Speed"));
        let fit = work.json(&format!("fit f.csv --quantity wind --hub-height 80 {flags}"));
        assert_near(fit["height_factor"].as_f64().unwrap(), (80.0 / height_m).powf(1.0 / 7.0), 1e-12);
    }
}

#[test]
fn check_shows_what_was_read() {
    let work = Workspace::new();
    work.write(
        "f.csv",
        "Time (UTC),Load (kW)\n2021-06-01 04:00,1000\n2021-06-01 05:00,\n2021-06-01 06:00,5000\n2021-06-01 07:00,9",
    );
    work.demand(
        2,
        "steps = 3, start = '2021-06-01', zone = 'America/New_York'",
        "{ file = 'f.csv', gaps = 'interpolate' }",
    );
    let expected = serde_json::json!([{
        "key": "load.a.demand_mw", "file": "f.csv", "sheet": null, "column": "Load (kW)", "rows": null, "unit": "kW",
        "unit_factor": 0.001, "unit_offset": 0.0, "zone": "UTC", "first": "2021-06-01 04:00",
        "last": "2021-06-01 06:00", "gaps": 1, "min": 1.0, "mean": 3.0, "max": 5.0,
    }]);
    assert_eq!(work.json("check s.toml")["file_series"], expected);
    for shown in [work.expect(0, "check s.toml"), String::from_utf8(work.read("out/report.html")).unwrap()] {
        assert!(
            shown.contains("f.csv: 2021-06-01 04:00 to 2021-06-01 06:00, UTC") && shown.contains("kW × 0.001 to MW")
        );
    }
}

#[test]
fn check_shows_what_each_level_of_a_sweep_reads() {
    let work = Workspace::new();
    work.write("f.csv", table("{}", "load"));
    work.demand(2, "steps = 2", "{ file = 'f.csv' }");
    let sweep = "--set 'sweep.unit={ set = \"load.a.demand_mw.unit\", values = [\"kW\", \"GW\"] }' --axes unit";
    let read = work.json(&format!("check s.toml {sweep}"))["file_series"].clone();
    assert_all_near(&[0, 1].map(|at| read[at]["mean"].as_f64().unwrap()), &[0.036, 36e3]);
}
