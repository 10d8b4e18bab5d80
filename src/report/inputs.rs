//! What was read from each file, for `check` and the report.

use indexmap::IndexMap;

use super::numbers::{short, whole};
use super::page::Page;
use crate::input::FileSeries;

pub const HEADER: [&str; 7] = ["Series", "Column", "Unit", "Gaps", "Least", "Mean", "Greatest"];

/// `km/h × 0.2778 to m/s`.
fn unit(read: &FileSeries) -> String {
    let Some(unit) = &read.unit else { return "not stated".into() };
    let digits = |value: f64| format!("{value:.4e}").parse::<f64>().unwrap_or(value);
    let factor = if read.unit_factor == 1.0 { String::new() } else { format!(" × {}", digits(read.unit_factor)) };
    let offset = if read.unit_offset == 0.0 { String::new() } else { format!(" − {}", digits(-read.unit_offset)) };
    match read.converted_to {
        Some(_) if factor.is_empty() && offset.is_empty() => unit.clone(),
        Some(model) => format!("{unit}{factor}{offset} to {model}"),
        None if factor.is_empty() => format!("{unit}, not converted"),
        None => format!("{unit}{factor}"),
    }
}

fn source(read: &FileSeries) -> String {
    let sheet = read.sheet.as_ref().map(|sheet| format!(", sheet {sheet}")).unwrap_or_default();
    match read.zone.as_ref().zip(read.first_and_last.as_ref()) {
        Some((zone, [first, last])) => format!("{}{sheet}: {first} to {last}, {zone}", read.file),
        None => format!("{}{sheet}: no times, so a row for each step", read.file),
    }
}

/// Each stretch of a file that is used, with a row under [`HEADER`] for each of its series.
pub fn by_file(series: &[FileSeries]) -> IndexMap<String, Vec<Vec<String>>> {
    let mut files: IndexMap<String, Vec<Vec<String>>> = IndexMap::new();
    for read in series {
        let column = read.rows.as_ref().map_or_else(|| read.column.clone(), |rows| format!("{}, {rows}", read.column));
        let words = [read.key.clone(), column, unit(read), whole(read.gaps as u64)];
        let figures = [read.spread.min, read.spread.mean, read.spread.max].map(short);
        files.entry(source(read)).or_default().push(words.into_iter().chain(figures).collect());
    }
    files
}

pub fn section(page: &mut Page, series: &[FileSeries]) {
    page.section("What was read");
    for (source, rows) in by_file(series) {
        page.paragraph(&source);
        page.table(&HEADER, &rows);
    }
    if !series.is_empty() {
        page.aside(
            "Times are the starts of the first and last steps, on each file's own clock. Values are those of the \
             steps, once converted and before any factor.",
        );
    }
}
