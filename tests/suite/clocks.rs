//! Files are put on one clock. Each row's value is its own hour of 2021 in UTC, so a row out of place shows.

use std::ops::Range;

use crate::support::*;

const NEW_YORK_YEAR: &str = "steps = 8760, start = '2021-01-01', zone = 'America/New_York'";

fn file(header: &str, hours: Range<i64>, time: impl Fn(i64) -> String) -> String {
    format!("{header}\n{}", hours.map(|hour| format!("{},{hour}\n", time(hour))).collect::<String>())
}

fn at_offset(hour: i64, offset_h: i64) -> String {
    hour_of_2021(hour + offset_h).format("%F %R").to_string()
}

fn in_new_york(hour: i64) -> String {
    at_offset(hour, new_york_offset_h(hour))
}

fn hours(range: Range<i64>) -> Vec<f64> {
    range.map(|hour| hour as f64).collect()
}

/// The date in New York, and the hours since its midnight.
fn counted(hour: i64) -> (String, i64) {
    let date = |hour| in_new_york(hour)[..10].to_owned();
    (date(hour), (1..=25).take_while(|back| date(hour - back) == date(hour)).count() as i64)
}

#[test]
fn a_year_is_lined_up_however_its_publisher_writes_its_times() {
    let name = |hour| if new_york_offset_h(hour) == -4 { "EDT" } else { "EST" };
    let ways: [(&str, &dyn Fn(i64) -> String); 16] = [
        ("Time (UTC),MW", &|hour| at_offset(hour, 0)),
        ("time,MW", &|hour| format!("{}Z", at_offset(hour, 0))),
        ("Time zone: UTC+05:00\ntime,MW", &|hour| at_offset(hour, 5)),
        ("Time (EST),MW", &|hour| at_offset(hour, -5)),
        ("time_ept,MW", &in_new_york),
        ("time,MW", &in_new_york),
        ("Date et heure,MW", &in_new_york),
        ("Times are local, not in UTC\ntime,MW", &in_new_york),
        ("time (UTC),timezone,MW", &|hour| format!("{},America/New_York", at_offset(hour, 0))),
        ("Date,Hour,Time Zone,MW", &|hour| format!("{},{},{}", counted(hour).0, counted(hour).1 + 1, name(hour))),
        ("time,MW", &|hour| format!("{}-0{}:00", in_new_york(hour), -new_york_offset_h(hour))),
        ("time,Time Zone,MW", &|hour| format!("{},{}", in_new_york(hour), name(hour))),
        ("time_utc,time_local,MW", &|hour| format!("{},{}", at_offset(hour, 0), in_new_york(hour))),
        ("Hour Ending,MW", &|hour| at_offset(hour + 1, new_york_offset_h(hour))),
        ("Interval End,MW", &|hour| in_new_york(hour + 1)),
        ("Date,Hour,MW", &|hour| format!("{},{}", counted(hour).0, counted(hour).1 + 1)),
    ];
    for (header, time) in ways {
        let work = Workspace::new();
        work.write("f.csv", file(header, 0..8770, time));
        let (demand, warnings) = work.demand(2, NEW_YORK_YEAR, "{ file = 'f.csv' }");
        assert!(demand == hours(5..8765) && warnings.is_empty(), "{header}: {} {warnings}", time(4000));
    }
}

#[test]
fn start_is_on_the_wall_clock() {
    let work = Workspace::new();
    // 1 July begins 181 days into the year, at 04:00 UTC.
    let july = hours(181 * 24 + 4..181 * 24 + 6);
    work.write("f.csv", file("time,MW", 5..8765, in_new_york));
    assert_eq!(work.demand(1, "steps = 2", "{ file = 'f.csv', start = '2021-07-01' }").0, july);
    assert_eq!(work.demand(2, "steps = 2, start = 2021-07-01", "{ file = 'f.csv' }").0, july);
    work.write("f.csv", file("time (UTC),MW", 0..8760, |hour| at_offset(hour, 0)));
    assert_eq!(
        work.demand(2, "steps = 2, zone = 'America/New_York'", "{ file = 'f.csv', start = '2021-07-01' }").0,
        july
    );
    assert_eq!(work.demand(2, "steps = 2, start = 2021-07-01T00:00:00-04:00", "{ file = 'f.csv' }").0, july);
    assert!(work.refusal("steps = 2, start = '2021-03-14 02:00', zone = 'America/New_York'", "1").contains("skipped"));
    assert!(work.refusal("steps = 2, zone = 'new york'", "1").contains("did you mean \"America/New_York\""));
    assert!(work.refusal("steps = 2, start = '2023-07-01'", "{ file = 'f.csv' }").contains("runs from 2021-01-01"));
}

#[test]
fn an_hour_missing_in_utc_or_standard_time_is_a_gap() {
    // Clocks go forward at 02:00 on 14 March in America, and on 26 September in New Zealand.
    for (header, missing, end) in
        [("time (UTC),MW", 72 * 24 + 2, 2000), ("time (EST),MW", 72 * 24 + 2, 2000), ("time,MW", 268 * 24 + 2, 8760)]
    {
        let work = Workspace::new();
        let whole = file(header, 0..end, |hour| at_offset(hour, 0));
        work.write("f.csv", whole.replace(&format!("{},{missing}\n", at_offset(missing, 0)), ""));
        let (demand, warnings) = work.demand(1, &format!("steps = {end}"), "{ file = 'f.csv', gaps = 'interpolate' }");
        assert!(demand == hours(0..end) && warnings.contains("1 steps with no measurement"), "{header}");
        assert_eq!(warnings.contains("clocks went forward"), !header.contains("UTC"), "{header}");
    }
}

#[test]
fn a_year_in_chile_is_read_given_its_zone() {
    // Its clocks went back at 03:00 UTC on 4 April 2021, and forward at 04:00 UTC on 5 September.
    let offset_h = |hour| if (93 * 24 + 3..247 * 24 + 4).contains(&hour) { -4 } else { -3 };
    let work = Workspace::new();
    work.write("f.csv", file("time,MW", 3..8763, |hour| at_offset(hour, offset_h(hour))));
    assert!(work.refusal("steps = 8760", "{ file = 'f.csv' }").contains("`zone`"));
    assert_eq!(
        work.demand(2, "steps = 8760", "{ file = 'f.csv', zone = 'America/Santiago' }"),
        (hours(3..8763), String::new())
    );
}

#[test]
fn files_in_different_zones_need_the_studys() {
    let work = Workspace::new();
    work.write("utc.csv", file("time (UTC),x", 0..48, |hour| at_offset(hour, 0)));
    work.write("local.csv", file("time_ept,x", 5..53, in_new_york));
    let both = "{ product = [{ file = 'utc.csv' }, { file = 'local.csv' }] }";
    assert!(work.refusal("steps = 48", both).contains("`time.zone`"));
    let (side_by_side, warnings) = work.demand(1, "steps = 48", both);
    assert!(side_by_side[1] == 6.0 && warnings.contains("`time.zone`"));
    let zoned = "steps = 48, zone = 'America/New_York'";
    assert!(work.refusal(zoned, both).contains("interpolate"));
    let (lined_up, warnings) = work.demand(2, zoned, &both.replace("'utc.csv'", "'utc.csv', gaps = 'interpolate'"));
    assert!(lined_up[..43] == (5..48).map(|hour| f64::from(hour * hour)).collect::<Vec<_>>());
    assert!(lined_up[43] == 24.0 * 48.0 && warnings.contains("5 hours of the horizon are outside the file"));
}

#[test]
fn rows_that_run_through_a_clock_change_are_in_standard_time() {
    let work = Workspace::new();
    work.write("f.csv", file("time,MW", 5..8765, |hour| at_offset(hour, -5)));
    let (demand, warnings) = work.demand(2, NEW_YORK_YEAR, "{ file = 'f.csv' }");
    assert!(demand == hours(5..8765) && warnings.contains("standard time, UTC-05:00"));
}

#[test]
fn a_local_year_that_is_labelled_standard_time_is_read_by_its_rows() {
    let work = Workspace::new();
    work.write("f.csv", file("time (EST),MW", 5..8765, in_new_york));
    let (demand, warnings) = work.demand(1, "steps = 8760", "{ file = 'f.csv' }");
    assert!(demand == hours(5..8765) && warnings.contains("read as local time"));
}

#[test]
fn an_abbreviation_that_the_studys_zone_uses_means_that_zone() {
    let work = Workspace::new();
    work.write("f.csv", file("time (CST),MW", 0..48, |hour| at_offset(hour, 8)));
    assert_eq!(
        work.demand(2, "steps = 2, start = '2021-01-02', zone = 'Asia/Shanghai'", "{ file = 'f.csv' }").0,
        [16.0, 17.0]
    );
}

#[test]
fn a_count_of_steps_that_misses_the_studys_hour_gets_a_warning() {
    let work = Workspace::new();
    work.write("f.csv", file("time (UTC),MW", 0..48, |hour| at_offset(hour, 0)));
    let warnings = |start| {
        work.demand(
            2,
            "steps = 2, start = '2021-01-01', zone = '-05:00'",
            &format!("{{ file = 'f.csv', start = {start} }}"),
        )
        .1
    };
    assert!(warnings(0).contains("step 0 is at hour 0") && warnings(5).is_empty());
}

#[test]
fn a_days_numbered_hours_are_lined_up_and_other_untimed_rows_get_a_warning() {
    let (work, time) = (Workspace::new(), "steps = 24, start = '2021-07-01 22:00'");
    work.write("f.csv", file("hour,MW", 0..24, |hour| (hour + 1).to_string()));
    assert_eq!(work.demand(2, time, "{ file = 'f.csv' }").0[..3], [22.0, 23.0, 0.0]);
    work.write("f.csv", file("row,MW", 0..24, |hour| hour.to_string()));
    assert!(work.demand(2, time, "{ file = 'f.csv' }").1.contains("its first row is taken for 2021-07-01 22:00"));
}

#[test]
fn daily_rows_stay_whole_in_daily_steps() {
    let work = Workspace::new();
    work.write("f.csv", file("date,MW", 0..365, |day| hour_of_2021(24 * day).format("%F").to_string()));
    let days = "steps = 365, step_hours = 24, start = '2021-01-01', zone = 'America/New_York'";
    assert_eq!(work.demand(2, days, "{ file = 'f.csv' }").0, hours(0..365));
}

#[test]
fn a_typical_year_is_lined_up_by_month_and_day() {
    let work = Workspace::new();
    let row = |hour| {
        let time = hour_of_2021(hour);
        format!("{},{}", 1990 + chrono::Datelike::month(&time) % 5, time.format("%-m,%-d,%-H"))
    };
    work.write("f.csv", file("Source,Place,Time Zone\nmade up,here,-5\nYear,Month,Day,Hour,MW", 0..8760, row));
    let from = |start: &str| {
        work.demand(2, &format!("steps = 3, start = '{start}', zone = 'America/New_York'"), "{ file = 'f.csv' }")
    };
    // Midnight in summer is 23:00 in standard time.
    assert_eq!(from("2030-07-01").0, hours(181 * 24 - 1..181 * 24 + 2));
    assert_eq!(from("2030-12-31 23:00").0, [8759.0, 0.0, 1.0]);
    let (leap_day, warnings) = from("2028-02-29 23:00");
    assert!(leap_day == hours(59 * 24 - 1..59 * 24 + 2) && warnings.contains("29 February"));
}

#[test]
fn times_ending_applies_to_a_date_in_parts_and_one_ambiguous_day_names_its_key() {
    let work = Workspace::new();
    work.write(
        "f.csv",
        file("Year,Month,Day,Hour,MW", 0..48, |hour| hour_of_2021(hour).format("%Y,%-m,%-d,%-H").to_string()),
    );
    assert_eq!(
        work.demand(1, "steps = 1", "{ file = 'f.csv', start = '2021-01-02 03:00', times = 'ending' }").0,
        [28.0]
    );
    work.write("f.csv", file("time,MW", 0..24, |hour| format!("02/03/2021 {hour}:00")));
    assert!(work.refusal("steps = 1, start = '2021-02-03'", "{ file = 'f.csv' }").contains("`date_order`"));
}

#[test]
fn fit_gives_hours_in_local_standard_time_or_says_that_the_sun_is_off() {
    let work = Workspace::new();
    // The sun is up from 18:00 to 24:00 UTC, and brightest at 21:00, which is noon in Alaska.
    let row = |hour: i64| format!("{},{}\n", at_offset(hour, 0), (4 - (hour % 24 - 21).abs()).max(0) * (150 + hour));
    let fit = |preamble: &str, flags: &str| {
        work.write("f.csv", format!("{preamble}\ntime,GHI\n{}", (0..96).map(row).collect::<String>()));
        let fit = work.json(&format!("fit f.csv --quantity irradiance {flags}"));
        let peaks = fit["random"]["max"].as_array().unwrap().iter().map(|peak| peak.as_f64().unwrap());
        (peaks.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0, fit["warnings"].to_string().contains("noon"))
    };
    assert_eq!(fit("Source,Time Zone,Local Time Zone\nNSRDB,0,-9", ""), (12, false));
    assert_eq!(fit("All times are in UTC", ""), (21, true));
    assert_eq!(fit("All times are in UTC", "--local-zone America/Anchorage"), (12, false));
    assert_eq!(fit("", "--zone UTC --local-zone -09:00"), (12, false));
}

#[test]
fn explain_gives_each_steps_time_on_the_wall_clock() {
    let work = Workspace::new();
    work.demand(2, "steps = 3, start = '2021-03-14', zone = 'America/New_York'", "[0, 0, 1]");
    assert!(work.expect(0, "explain out --sample 0").contains("hours 2 to 3, 2021-03-14 03:00"));
}
