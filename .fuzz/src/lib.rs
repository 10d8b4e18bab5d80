//! Feeds bytes to each of gridodds's readers. An input must be accepted or refused, without a panic.
//!
//! The readers are compiled from their source, as they are private, and need neither Polars nor HiGHS.

#[path = "../../src"]
#[allow(dead_code, unused_imports, reason = "the later stages, which use the rest, are left out")]
mod stages {
    pub mod bounds;
    pub mod elements;
    pub mod error;
    pub mod formats;
    pub mod input;
    pub mod model;
    pub mod scenario;
}

use std::hint::black_box;

use formats::table::{Dialect, Measurements, ParquetReader, Purpose, RowChoice, Table, Wanted};
use formats::unit::Quantity;
use formats::zone::Zone;
use input::FileRoot;
use scenario::ScenarioFile;
use stages::{bounds, elements, error, formats, input, model, scenario};

const NO_PARQUET: ParquetReader = |_| Err("Parquet is not fuzzed".into());

/// A scenario can name only these files, and nothing on the disk.
static EXAMPLES: include_dir::Dir = include_dir::include_dir!("$CARGO_MANIFEST_DIR/../scenario_defs");

/// A refusal is rendered too, as that cuts the source at the problem's span.
fn show(problems: &[error::Problem]) {
    assert!(!problems.is_empty(), "a refusal says why");
    black_box(error::render(problems, false));
}

pub fn read_scenario(bytes: &[u8]) {
    let read = || {
        let text = formats::text::decode(bytes, None)?;
        let file = ScenarioFile::parse("scenario.toml", &text, FileRoot::Bundled(&EXAMPLES), NO_PARQUET)?;
        file.check_axes()?;
        // A campaign's folder must replay from its own copy.
        let copy = file.snapshot().text;
        assert!(ScenarioFile::parse("copy.toml", &copy, FileRoot::Bundled(&EXAMPLES), NO_PARQUET).is_ok(), "{copy}");
        Ok(black_box(file.hash(Some("plan"))))
    };
    if let Err(error::Error::Input(problems)) = read() {
        show(&problems);
    }
}

pub fn read_case(bytes: &[u8]) {
    if let Err(problems) = formats::matpower::read("case.m", bytes, formats::matpower::Purpose::Dispatch) {
        show(&problems);
    }
}

pub fn read_table(bytes: &[u8]) {
    let table = match Table::parse("table.csv", bytes, &Dialect::default(), NO_PARQUET) {
        Ok(table) => table,
        Err(problem) => return show(&[problem]),
    };
    let in_new_york = RowChoice { study_zone: Zone::parse("America/New_York"), ..RowChoice::default() };
    let summed = RowChoice {
        zone: Zone::parse("America/Santiago"),
        ..RowChoice::from_words(|key| (key == "combine").then_some("sum"))
    };
    let filtered = RowChoice { filter: vec![("Name".into(), vec!["A".into()])], ..RowChoice::default() };
    let by_name = Wanted { column: Some("MW".into()), ..Wanted::default() };
    let by_quantity = Wanted { quantity: Some(Quantity::Wind), ..Wanted::default() };
    let by_rows = [in_new_york, summed, filtered].map(|rows| Wanted { rows, ..Wanted::default() });
    for wanted in [by_name, by_quantity, Wanted::default()].into_iter().chain(by_rows) {
        if let Err(problem) = table.measurements(&wanted).and_then(|read| use_column(&read, wanted.quantity)) {
            show(&[problem]);
        }
    }
    if let Err(problem) = formats::power_curve::read(&table, None) {
        show(&[problem]);
    }
}

fn use_column(read: &Measurements, quantity: Option<Quantity>) -> Result<(), error::Problem> {
    black_box((read.missing(), formats::table::sun_peak_hour(read, 0)));
    if let Some(timeline) = &read.timeline {
        black_box((read.mean_over(timeline, [timeline.span()]), timeline.written(timeline.span().end)));
    }
    black_box(read.scaled(read.conversion(None, Purpose { quantity, ..Purpose::default() })?.scale));
    Ok(())
}
