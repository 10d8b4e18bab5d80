//! `history` on the calendar.

use std::collections::BTreeMap;

use crate::support::*;

/// The years 2011 to 2020 in UTC, in rows of `row_h` hours. A row's value is its date and hour, as `YYMMDDHH`.
fn ten_years(work: &Workspace, row_h: usize) {
    let row = |hour| hour_of_2021(hour).format("%F %R,%y%m%d%H\n").to_string();
    work.write("past.csv", format!("time (UTC),x\n{}", (-3653 * 24..0).step_by(row_h).map(row).collect::<String>()));
}

fn draws(work: &Workspace, time: &str, keys: &str, samples: usize) -> Vec<i64> {
    let text = format!(
        "time = {{ {time} }}\nbus.a = {{}}\nload.a = {{ bus = 'a', demand_mw = 1, price = 'x' }}
         random.x = {{ distribution = 'history', file = 'past.csv', {keys} }}"
    );
    work.write("s.toml", format!("format = 2\n{text}"));
    let results = work.campaign("out", &format!("run s.toml --overwrite --samples {samples} --detail {samples}"));
    results.trace("random.x", "value").into_iter().map(|value| value as i64).collect()
}

#[test]
fn ten_weather_years_are_ten_equally_likely_samples_each_from_1_january() {
    let work = Workspace::new();
    ten_years(&work, 24);
    for keys in ["block_hours = 8760", "block_hours = 8760, season_days = 0"] {
        let mut counts = BTreeMap::new();
        for year in draws(&work, "steps = 365, step_hours = 24", keys, 400).chunks(365) {
            assert_eq!(
                [year[0], year[59], year[364]].map(|value| value - year[0] / 1_000_000 * 1_000_000),
                [10100, 30100, 123100]
            );
            *counts.entry(year[0]).or_insert(0) += 1;
        }
        // Four standard errors of a count of 40 in 400.
        assert!(counts.len() == 10 && counts.values().all(|count| (16..=64).contains(count)), "{counts:?}");
    }
}

#[test]
fn blocks_begin_at_the_studys_own_date_and_hour() {
    let work = Workspace::new();
    ten_years(&work, 1);
    let time = "steps = 48, start = '2030-07-01 06:00', zone = 'America/New_York'";
    for keys in ["block_hours = 8760", "season_days = 0"] {
        for days in draws(&work, time, keys, 30).chunks(48) {
            assert_eq!([days[0], days[24]].map(|value| value % 1_000_000), [70110, 70210], "{keys}");
        }
    }
    // Midnight in New York is at 05:00 UTC in winter, and at 04:00 in summer.
    for day in draws(&work, "steps = 24, zone = 'America/New_York'", "", 60).chunks(24) {
        let month = day[0] / 10_000 % 100;
        assert!(
            [3, 11].contains(&month) || day[0] % 100 == if (4..=10).contains(&month) { 4 } else { 5 },
            "{}",
            day[0]
        );
    }
    // The first local year begins an hour before the file does, and is drawn all the same.
    let first_hours = draws(&work, "steps = 24, zone = 'Europe/Berlin'", "block_hours = 8760", 100);
    assert_eq!(first_hours.iter().skip(1).step_by(24).collect::<std::collections::BTreeSet<_>>().len(), 10);
}

#[test]
fn series_of_one_long_table_draw_the_same_days_though_one_begins_later() {
    let work = Workspace::new();
    let rows = |name: &str, from: i64| {
        (from..240).map(|hour| format!("{},{name},{hour}\n", hour_of_2021(hour))).collect::<String>()
    };
    work.write("past.csv", format!("time,site,x\n{}{}", rows("a", 0), rows("b", 72)));
    let input =
        |name| format!("random.{name} = {{ distribution = 'history', file = 'past.csv', where.site = '{name}' }}\n");
    let text = format!(
        "time.steps = 240\nbus.a = {{}}\n{}{}load.a = {{ bus = 'a', demand_mw = 'a', factor = 'b' }}",
        input("a"),
        input("b")
    );
    let results = work.run_text(&text, "--samples 1");
    assert_eq!(results.trace("random.a", "value"), results.trace("random.b", "value"));
}
