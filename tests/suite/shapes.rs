//! Long tables, tables by day and hour, several tables in a file, and workbooks.

use std::io::Write;

use crate::support::*;

fn demand(work: &Workspace, steps: usize, keys: &str) -> (Vec<f64>, String) {
    work.demand(2, &format!("steps = {steps}"), &format!("{{ file = 'f', {keys} }}"))
}

#[test]
fn a_long_table_is_filtered_or_combined_across_the_repeated_autumn_hour() {
    let work = Workspace::new();
    let rows = |(row, hour): (usize, i32)| {
        [("north", 7, 10), ("south", 8, 200), ("west", 9, 3000)]
            .map(|(name, id, base)| format!("2021-11-07 0{hour}:00,{name},{id},{}\n", base + row))
            .concat()
    };
    let text =
        format!("time,Name,Area ID,value\n{}", [0, 1, 1, 2].into_iter().enumerate().map(rows).collect::<String>());
    work.write("f", &text);
    let refusal = work.refusal("steps = 4", "{ file = 'f' }");
    assert!(refusal.contains("`where`") && refusal.contains("\"north\"") && !refusal.contains("ignore"));
    assert!(work.refusal("steps = 4", "{ file = 'f', where.Name = 'east' }").contains("`where` keeps no row"));
    for (keys, expected) in [
        ("where = { name = 'South' }", [200.0, 201.0, 202.0, 203.0]),
        ("where = { 'Area ID' = 9 }", [3000.0, 3001.0, 3002.0, 3003.0]),
        ("combine = 'sum'", [3210.0, 3213.0, 3216.0, 3219.0]),
        ("where.Name = ['north', 'south'], combine = 'mean'", [105.0, 106.0, 107.0, 108.0]),
    ] {
        assert_eq!(demand(&work, 4, keys), (expected.to_vec(), String::new()), "{keys}");
    }
    assert!(demand(&work, 12, "times = 'ignore'").1.contains("`where`"));
    assert_eq!(work.json("fit f --quantity demand --where Name=north --where Name=west --combine sum")["mean"], 3013.0);
    work.write("f", text.replace("2021-11-07 02:00,west,9,3003\n", ""));
    assert!(work.refusal("steps = 4", "{ file = 'f', combine = 'sum' }").contains("has a gap"));
    work.write("f", text.replace("west", "Total"));
    assert!(demand(&work, 4, "combine = 'sum'").1.contains("looks like the total"));
}

#[test]
fn a_long_table_gives_its_unit_in_a_column() {
    let work = Workspace::new();
    let rows = |hour| format!("2021-01-01T0{hour},load,{hour}000,kilowatts\n2021-01-01T0{hour},wind,4,m/s\n");
    work.write("f", format!("period,type,value,value-units\n{}", (1..4).map(rows).collect::<String>()));
    assert_eq!(demand(&work, 3, "where.type = 'load'").0, [1.0, 2.0, 3.0]);
    assert!(work.refusal("steps = 3", "{ file = 'f', combine = 'sum' }").contains("different units"));
}

#[test]
fn a_row_for_each_day_is_read_hour_by_hour() {
    let labels: [(usize, &dyn Fn(usize) -> String); 5] = [
        (24, &|at| (at + 1).to_string()),
        (24, &|at| format!("h{at:02}")),
        (24, &|at| format!("HE {}", at + 1)),
        (48, &|at| format!("{}:{:02}", at.div_ceil(2) % 24, (at + 1) % 2 * 30)),
        (48, &|at| format!("{:02}{:02}", at / 2, at % 2 * 30)),
    ];
    for (per_day, label) in labels {
        let work = Workspace::new();
        let line = |first: String, cell: &dyn Fn(usize) -> String, last| {
            format!("{first},{},{last}\n", (0..per_day).map(cell).collect::<Vec<_>>().join(","))
        };
        let day = |day: usize| {
            line(format!("2021-02-0{}", day + 1), &|at| (24 * day + at * 24 / per_day).to_string(), "9000")
        };
        work.write("f", line("Date".into(), label, "Total load") + &(0..3).map(day).collect::<String>());
        let found = work.demand(2, "steps = 30, start = '2021-02-01 20:00'", "{ file = 'f' }");
        assert_eq!(found, ((20..50).map(f64::from).collect(), String::new()), "{}", label(0));
    }
}

#[test]
fn other_layouts_give_the_same_three_hours() {
    for (text, keys) in [
        ("Date,Time,MW\n2021-01-01,0100,2\n2021-01-01,0200,3\n2021-01-01,0000,1\n", ""),
        ("Date,Hour,MW\n2021-01-01,30,1\n2021-01-01,130,2\n2021-01-01,230,3\n", ""),
        ("time,MW\n2021-01-01 0015,1\n2021-01-01 0115,2\n2021-01-01 0215,3\n", ""),
        ("Year,m,d,Time,MW\n2021,1,1,02:00,3\n2021,1,1,00:00,1\n2021,1,1,01:00,2\n", ""),
        (
            "issued,valid,MW\n2021-01-01 09:00,2021-01-02 01:00,2\n2021-01-01 10:00,2021-01-02 00:00,1\n2021-01-01 \
             11:00,2021-01-02 02:00,3\n",
            "",
        ),
        (
            "a,b,MW\n2021-01-01 09:00,2021-01-02 01:00,2\n2021-01-01 10:00,2021-01-02 00:00,1\n2021-01-01 \
             11:00,2021-01-02 02:00,3\n",
            "time_column = 'b'",
        ),
        ("Date,Hour,MW\n2021-01-01,0,1\n,1,2\n,2,3\n,3,4\n", "start = '2021-01-01'"),
        (
            "time,kind,value\n2021-01-01 00:00,import (GW),0.001\n2021-01-01 01:00,import (GW),0.002\n2021-01-01 \
             02:00,import (GW),0.003\n",
            "",
        ),
        ("MW,Time,d,m,Year\n3,02:00,1,1,2021\n1,00:00,1,1,2021\n2,01:00,1,1,2021\n", "start = '2021-01-01'"),
        ("Date,Slot,MW\n2021-01-01,2,3\n2021-01-01,0,1\n2021-01-01,1,2\n", "time_column = 'Slot'"),
        ("hour,MW,MW\n1,7,1\n2,8,2\n3,9,3\n", "column = '#3'"),
        ("hour,MW,\n1,1.0,7.5\n2,2.0,7.5\n3,3.0,7.5\n", ""),
        ("MW;other\n1;1,0;7\n2;2,0;8\n3;3,0;9\n", ""),
        ("n\t\tother name\tMW\n1\t\t7\t\t1\n2\t\t8\t\t2\n3\t\t9\t\t3\n", ""),
        ("hour,MW\n1,1\n2,2\n3,3\n\nPrices\nhour,buy,sell\n1,50,40\n2,51,41\n3,52,42\n4,53,43\n", ""),
        ("Prices\nhour,buy\n1,50\n2,51\n3,52\n\nDemand\nhour,MW\n1,1\n2,2\n3,3\n", ""),
        ("East\nhour,MW\n1,7\n2,8\n3,9\n\nWest\nhour,MW\n1,1\n2,2\n3,3\n", "header_line = 8"),
    ] {
        let work = Workspace::new();
        work.write("f", text);
        assert_eq!(demand(&work, 3, keys), (vec![1.0, 2.0, 3.0], String::new()), "{text}");
    }
}

#[test]
fn a_layout_that_could_mean_two_things_is_refused() {
    for (text, named) in [
        ("East\nhour,MW\n1,7\n2,8\n3,9\n\nWest\nhour,MW\n1,1\n2,2\n3,3\n", "`header_line`"),
        ("hour,MW,\n1,1,5\n2,2,25\n3,3,75\n", "decimal comma"),
    ] {
        let work = Workspace::new();
        work.write("f", text);
        assert!(work.refusal("steps = 3", "{ file = 'f' }").contains(named), "{text}");
    }
}

#[test]
fn energy_is_divided_by_its_own_rows_length_where_a_file_moves_to_quarter_hours() {
    let work = Workspace::new();
    let row = |minute: i64, mwh| format!("{},{mwh}\n", hour_of_2021(0) + chrono::TimeDelta::minutes(minute));
    let rows: String =
        (0..24).map(|hour| row(60 * hour, 8)).chain((96..192).map(|quarter| row(15 * quarter, 2))).collect();
    work.write("f", format!("time,MWh\n{rows}"));
    assert_eq!(demand(&work, 48, ""), (vec![8.0; 48], String::new()));
}

#[test]
fn a_daily_rows_other_times_are_not_its_own() {
    let work = Workspace::new();
    work.write("f", "date,time of peak,MW\n2021-01-01,17:00,1\n2021-01-02,08:00,2\n2021-01-03,19:00,3\n");
    assert_eq!(work.demand(2, "steps = 3, step_hours = 24", "{ file = 'f' }").0, [1.0, 2.0, 3.0]);
}

#[test]
fn a_publishers_own_mark_for_a_gap_is_a_gap() {
    for (preamble, mark, keys) in
        [("", "////", ""), ("Missing data: -88\n", "-88", ""), ("", "77.7", "missing = 77.7,"), ("", "Comm Fail", "")]
    {
        let work = Workspace::new();
        work.write("f", format!("{preamble}hour,MW\n1,1\n2,2\n3,3\n4,{mark}\n5,{mark}\n6,6\n"));
        let (demand, warnings) = demand(&work, 6, &format!("{keys} gaps = 'interpolate'"));
        assert!(demand == [1.0, 2.0, 3.0, 4.0, 5.0, 6.0] && warnings.contains("2 steps with no measurement"), "{mark}");
    }
}

#[test]
fn each_kind_of_workbook_gives_its_dates_times_and_numbers() {
    for kind in ["xlsx", "xls", "ods"] {
        let work = Workspace::new();
        work.write(
            "f",
            std::fs::read(format!("{}/tests/fixtures/workbooks/demand.{kind}", env!("CARGO_MANIFEST_DIR"))).unwrap(),
        );
        assert!(work.refusal("steps = 4", "{ file = 'f' }").contains("set `sheet`"), "{kind}");
        assert!(work.refusal("steps = 4", "{ file = 'f', sheet = 'Splat' }").contains("did you mean \"Split\""));
        for sheet in ["'stamped'", "3"] {
            let series = format!("{{ file = 'f', sheet = {sheet}, gaps = 'interpolate' }}");
            assert_all_near(
                &work.demand(2, "steps = 3, start = '2021-07-01 01:00'", &series).0,
                &[1.020_125, 1.210_062_5, 1.4],
            );
        }
        let whole = work.read("f");
        work.write("f", &whole[..whole.len() / 2]);
        assert!(work.refusal("steps = 4", "{ file = 'f' }").contains("cannot read this workbook"), "{kind}");
    }
}

#[test]
fn a_small_workbook_that_claims_too_many_cells_is_refused() {
    let archive = |name: &str, content: &str| {
        let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
        archive.finish().unwrap().into_inner()
    };
    let work = Workspace::new();
    let repeated = "<table:table><table:table-row table:number-rows-repeated='1000000'>\
                    <table:table-cell office:value='1' table:number-columns-repeated='90'/></table:table-row></table:table>";
    work.write("f", archive("content.xml", repeated));
    assert!(work.refusal("steps = 1", "{ file = 'f' }").contains("limit of 20000000 cells"));
    work.write("f", archive("load.csv", "MW\n1\n"));
    assert!(work.refusal("steps = 1", "{ file = 'f' }").contains("unpack it"));
}
