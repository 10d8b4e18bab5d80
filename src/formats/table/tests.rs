use super::numbers::Decimal;
use super::*;

fn read_with(text: &str, column: Option<&str>, dialect: &Dialect) -> Result<Measurements, Problem> {
    let table = Table::parse("t.csv", text.as_bytes(), dialect, |_| Err("no Parquet here".into()))?;
    table.measurements(&Wanted { column: column.map(str::to_owned), ..Wanted::default() }).map(Arc::unwrap_or_clone)
}

fn read(text: &str) -> Result<Measurements, Problem> {
    read_with(text, Some("MW"), &Dialect::default())
}

#[test]
fn every_dialect_gives_the_clean_files_values() {
    let saved = [
        "MW\n1200.5\n3\n4.25\n",
        "mw \n1200,5\n3\n4,25",
        "Town load, 2021\n\nMW\n\"1,200.5\"\n\n3\n4.25\n",
        "sep=;\nhour;MW\n1;1.200,5\n2;3\n3;4,25\n",
        "Export;;\n;;\nx;\" MW\";y\n1;1 200,5;a\n2;3;b\n3;4,25;c\nTotal;1207,75;\n",
        "time\tMW\n2021-01-01T02:00\t4.25\n2021-01-01T01:00\t3\n2021-01-01T00:00\t1200.5\n",
        "Date,Time,MW\n31 Jan 2021,11:00 PM,1200.5\n1 Feb 2021,12:00 AM,3\n1 Feb 2021,1:00 AM,4.25\n",
        "# made by a meter\nn   MW\n1   1200.5\n2   3\n3   4.25\n",
        "when|MW\n01/02/2021 23:00|1200.5\n01/03/2021 00:00|3\n01/03/2021 01:00|4.25\n",
        "\"MTU\",\"Area\",\"MW\"\n\"a\",\"BZN|FR\",\"1200.5\"\n\"b\",\"BZN|FR\",\"3\"\n\"c\",\"BZN|FR\",\"4.25\"\n",
        "timestamp,MW\n1700002800,3\n1700006400,4.25\n1699999200,1200.5\n",
        "Zeit;MW\n27.03.2022 00:00;1200,5\n27.03.2022 01:00;3\n27.03.2022 02:00;\n27.03.2022 03:00;4,25\n",
        "Time,MW\n-,-\n00:30,4.25\n00:00,1200.5\n00:15,3\n",
        "n,\"MW\n\"\n1,1200.5\n2,3\n3,4.25\n",
        "time,MW\n44256.020833,4.25\n44256,1200.5\n44256.010417,3\n",
        "time,MW\n01.03.2021 00.30,4.25\n01.03.2021 00.00,1200.5\n01.03.2021 00.15,3\n",
        "time,MW\n01/03/2021 00h30,4.25\n01/03/2021 00h00,1200.5\n01/03/2021 00h15,3\n",
        "hour,MW\n1,1200.5\n2,3\n3,4.25\n,1207.75\nPeak,1200.5\n",
        "name,MW\na,1200.5\nb,3\nc,4.25\nDaily total,1207.75\n",
        "hour,MW,price\n-,MW,$\n1,1200.5,9\n2,3,9\n3,4.25,9\n",
    ];
    for text in saved {
        let found = read(text).unwrap_or_else(|problem| panic!("{text:?}: {problem}"));
        assert_eq!((found.values.as_slice(), found.missing()), (&[1200.5, 3.0, 4.25][..], 0), "{text:?}");
    }
}

#[test]
fn an_ambiguous_file_names_the_key_that_settles_it() {
    let help = |text| read(text).unwrap_err().help().unwrap().to_owned();
    assert!(help("n;MW\n1;11.480\n2;12.100\n").contains("`decimal`"));
    assert!(help("n\tMW\n1\t950\n2\t1.020\n").contains("`decimal`"));
    assert!(help("time,MW\n2021年03月01日 00:00,1\n2021年03月01日 00:15,2\n").contains("`times`"));
    assert!(help("day,MW\n01/02/2021,1\n01/03/2021,2\n").contains("`date_order`"));
    let settled = Dialect { decimal: Some(Decimal::Comma), ..Dialect::default() };
    assert_eq!(read_with("n;MW\n1;11.480\n2;12.100\n", Some("MW"), &settled).unwrap().values, [11_480.0, 12_100.0]);
}

#[test]
fn a_bad_cell_is_refused_with_its_line() {
    for (text, line) in [("MW\nabc\n2\n3\n4\n", 2), ("MW\n1\n2\n3\nabc\n", 5), ("n,MW\n1,2\n2,3,5\n3,4\n4,4\n", 3)] {
        assert_eq!(read(text).unwrap_err().line(), Some(line), "{text:?}");
    }
}

#[test]
fn gaps_are_counted_and_never_read_as_zero() {
    let found =
        read("t,MW\n2021-01-01 00:00,1\n2021-01-01 01:00,\n2021-01-01 02:00,-9999\n2021-01-01 05:00,3\n").unwrap();
    assert_eq!((found.missing(), found.valid().collect::<Vec<_>>()), (4, vec![1.0, 3.0]));
}

#[test]
fn the_repeated_autumn_hour_keeps_both_its_rows_in_order() {
    let times = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"];
    let rows: Vec<String> = times.iter().enumerate().map(|(row, time)| format!("30.10.2022 {time};{row}")).collect();
    let found = read(&format!("Zeit;MW\n{}", rows.join("\n"))).unwrap();
    assert_eq!((found.values.as_slice(), found.missing()), (&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0][..], 0));
}

#[test]
fn energy_is_divided_by_its_interval_and_an_ending_time_marks_the_interval_before() {
    let text = "Interval End,Load [MWh]\n2021-01-01 00:15,10\n2021-01-01 00:30,20\n";
    let found = read_with(text, Some("load"), &Dialect::default()).unwrap();
    assert_eq!(found.scaled(found.conversion(None, Purpose::default()).unwrap().scale).values, [40.0, 80.0]);
    assert_eq!(found.timeline.unwrap().starts[0], parse_moment("2021-01-01").unwrap().wall);
}

#[test]
fn a_failed_formula_or_a_quoted_blank_keeps_its_place_as_a_gap() {
    let found = read("MW\n#DIV/0!\n2\n\"\"\n4\n5\n6\n").unwrap();
    assert_eq!((found.values.len(), found.missing(), found.values[3]), (6, 2, 4.0));
}

#[test]
fn an_unlabelled_sum_under_a_column_is_left_out_with_a_note() {
    let found = read("MW\n3\n4\n5\n4\n3\n5\n\n24\n").unwrap();
    assert_eq!((found.values.len(), found.notes.len()), (6, 1));
    assert_eq!(read("MW\n1\n1\n2\n4\n").unwrap().values.len(), 4);
}
