//! The manual's RTS-GMLC scenario, run on the published files and checked against those files' own numbers.

use std::collections::HashMap;

use crate::conformance::{number, shared};
use crate::support::*;

const PAGE: &str = include_str!("../../docs/rts-gmlc.md");

fn blocks(language: &str) -> Vec<&'static str> {
    PAGE.split("```").filter_map(|block| block.strip_prefix(language)).collect()
}

/// A workspace with the page's scenario, beside the files as they are published.
fn from_the_manual() -> Workspace {
    let scenario = blocks("toml\n")[0];
    assert!(scenario.lines().count() < 80);
    let work = Workspace::new();
    work.write("rts_gmlc.toml", scenario);
    for path in std::fs::read_dir(shared("data/rts_gmlc")).unwrap().map(|entry| entry.unwrap().path()) {
        work.write(path.file_name().unwrap().to_str().unwrap(), std::fs::read(&path).unwrap());
    }
    work
}

/// Each row of a published table, by its headers.
fn table(name: &str) -> Vec<HashMap<String, String>> {
    let text = std::fs::read_to_string(shared(&format!("data/rts_gmlc/{name}"))).unwrap();
    let mut rows = text.lines().map(|line| line.split(',').map(str::to_owned));
    let headers: Vec<String> = rows.next().unwrap().collect();
    rows.map(|row| headers.iter().cloned().zip(row).collect()).collect()
}

/// Each series of a day-ahead file on 10 June, by its header.
fn tenth_of_june(series: &str) -> Vec<(String, Vec<f64>)> {
    let mut hours = table(&format!("DAY_AHEAD_{series}.csv"));
    hours.retain(|hour| hour["Month"] == "6" && hour["Day"] == "10");
    let headers = hours[0].keys().filter(|header| !["Year", "Month", "Day", "Period"].contains(&header.as_str()));
    headers.map(|header| (header.clone(), hours.iter().map(|hour| number(&hour[header])).collect())).collect()
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn the_day_has_the_published_load_wind_sun_and_water() {
    let work = from_the_manual();
    let day =
        work.campaign("june", "run rts_gmlc.toml --samples 2 --detail 1 --set grid.generator.*_HYDRO_*.mttr_h=1e-9");
    assert_eq!(day.samples().texts("status"), ["ok", "ok"]);
    assert_eq!(day.first("unserved_mwh"), 0.0);
    let detail = Rows(day.0.detail().unwrap());
    let trace = |element: String, quantity| detail.with("quantity", quantity).with("element", element).numbers("value");
    let mut compared = 0;
    for (series, element, quantity) in [
        ("regional_Load", "load.grid#area", "demand_mw"),
        ("wind", "wind.", "available_mw"),
        ("pv", "solar.", "available_mw"),
        ("rtpv", "solar.", "available_mw"),
    ] {
        for (name, published) in tenth_of_june(series) {
            assert_all_near(&trace(format!("{element}{name}"), quantity), &published);
            compared += 1;
        }
    }
    assert_eq!(compared, 3 + 4 + 25 + 31);
    let total = |quantity| detail.with("quantity", quantity).numbers("value").iter().sum::<f64>();
    let published = |series: &[&str]| -> f64 {
        series.iter().flat_map(|series| tenth_of_june(series)).flat_map(|(_, values)| values).sum()
    };
    assert_near(total("available_mw"), published(&["hydro", "wind", "pv", "rtpv"]), 1e-4);
    assert_near(total("output_mw") + total("discharge_mw") - total("charge_mw"), published(&["regional_Load"]), 1e-3);
}

/// With far too much load, every unit that is up runs flat out, so what is not generated is what is out.
#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn the_thermal_units_are_out_for_their_published_share_of_the_time() {
    const SAMPLES: f64 = 600.0;
    let flags = "--set time.steps=1 --set grid.load_factor=4 --set grid.generator.*_HYDRO_*.count=0";
    let work = from_the_manual();
    let hour = work.campaign("short", &format!("run rts_gmlc.toml --samples {SAMPLES} --detail {SAMPLES} {flags}"));
    let output = Rows(hour.0.detail().unwrap()).with("quantity", "output_mw");
    let of_generators = output.texts("element").into_iter().map(|element| element.starts_with("generator."));
    let generated: f64 =
        output.numbers("value").iter().zip(of_generators).filter(|pair| pair.1).map(|pair| pair.0).sum();

    let (mut mean, mut variance) = (0.0, 0.0);
    for unit in table("gen.csv").iter().filter(|unit| ["CT", "CC", "STEAM", "NUCLEAR"].contains(&&*unit["Unit Type"])) {
        let (size_mw, outage_rate) = (number(&unit["PMax MW"]), number(&unit["FOR"]));
        mean += size_mw * (1.0 - outage_rate);
        variance += size_mw * size_mw * outage_rate * (1.0 - outage_rate);
    }
    assert_near(generated / SAMPLES, mean, 3.0 * (variance / SAMPLES).sqrt());
}

#[test]
#[ignore = "needs GRIDODDS_SHARED"]
fn a_week_is_committed_on_its_own_forecasts_and_holds_its_spinning_reserves() {
    let work = from_the_manual();
    work.write("rts_gmlc.toml", blocks("toml\n").concat());
    let line = blocks("text\ngridodds ").into_iter().find(|line| line.contains("day-ahead")).unwrap();
    work.expect(0, &format!("{} --samples 2 --detail 1", line.replace("\\\n", "").trim()));
    let week = work.results("week");
    assert!(week.samples().numbers("profit").iter().all(|profit| profit.is_finite()));
    let detail = Rows(week.0.detail().unwrap());
    let [available, forecast, held, on, committed] =
        ["available_mw", "forecast_available_mw", "held_mw", "on", "committed"]
            .map(|name| detail.with("quantity", name));
    let trace = |rows: &Rows, element: String| rows.with("element", element).numbers("value");

    let [ahead, real] = ["DAY_AHEAD_wind.csv", "REAL_TIME_wind.csv"].map(|name| {
        let is_in_week =
            |row: &HashMap<String, String>| row["Month"] == "6" && (10.0..17.0).contains(&number(&row["Day"]));
        table(name).into_iter().filter(is_in_week).collect::<Vec<_>>()
    });
    for farm in ["309_WIND_1", "317_WIND_1", "303_WIND_1", "122_WIND_1"] {
        let hourly = |rows: &[HashMap<String, String>], each: usize| -> Vec<f64> {
            rows.chunks(each).map(|hour| hour.iter().map(|row| number(&row[farm])).sum::<f64>() / each as f64).collect()
        };
        assert_all_near(&trace(&forecast, format!("wind.{farm}")), &hourly(&ahead, 1));
        assert_all_near(&trace(&available, format!("wind.{farm}")), &hourly(&real, 12));
    }
    let spinning = std::fs::read_to_string(shared("data/rts_gmlc/reserves.csv")).unwrap();
    for (area, row) in (1..).zip(spinning.lines().filter(|row| row.starts_with("Spin_Up"))) {
        let (held_mw, required_mw) =
            (trace(&held, format!("reserve.spin_{area}")), number(row.split(',').nth(2).unwrap()));
        let short_mw = week.trace(&format!("reserve.spin_{area}"), "shortfall_mw");
        assert_all_near(
            &held_mw.iter().zip(&short_mw).map(|(held, short)| held + short).collect::<Vec<_>>(),
            &[required_mw; 168],
        );
        assert!(held_mw.iter().sum::<f64>() > 0.99 * 168.0 * required_mw);
    }
    // The case's generators are in the order of gen.csv.
    let mut quick_starts = 0;
    for (row, unit) in (1..).zip(table("gen.csv")).take(74) {
        let [on, committed] = [&on, &committed].map(|rows| trace(rows, format!("generator.grid#{row}")));
        let starts = (1..committed.len()).filter(|&step| on[step] > on[step - 1] && committed[step] == 0.0).count();
        assert!(starts == 0 || unit["Unit Type"] == "CT", "{} starts with no order", unit["GEN UID"]);
        quick_starts += starts;
    }
    assert!(quick_starts > 0);
    let total = |quantity| detail.with("quantity", quantity).numbers("value").iter().sum::<f64>();
    assert_near(
        total("output_mw") + total("discharge_mw") - total("charge_mw") + total("unserved_mw"),
        total("demand_mw"),
        1e-3,
    );
}
