//! Finds the header and the data among a file's titles, metadata, unit rows and footers.

use super::cells::{Cells, Row};
use super::columns::{self, Column};
use super::{footer, numbers, stamps};
use crate::error::Problem;

/// How far down a header is looked for.
const PREAMBLE_ROWS: usize = 300;

pub struct Layout<'a> {
    pub columns: Vec<Column>,
    /// What each column mostly holds.
    pub classes: Vec<Class>,
    pub body: Vec<&'a Row>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Gap,
    Text,
    Number,
    Date,
    TimeOfDay,
}

impl Class {
    pub fn of(text: &str) -> Self {
        if numbers::is_gap(text) {
            Self::Gap
        } else if numbers::is_number(text) {
            Self::Number
        } else if stamps::parse_time(text).is_some() {
            Self::TimeOfDay
        } else if stamps::Stamp::parse(text).is_some() {
            Self::Date
        } else {
            Self::Text
        }
    }

    fn is_value(self) -> bool {
        !matches!(self, Self::Gap | Self::Text)
    }
}

fn is_comment(row: &Row) -> bool {
    let first = row.cell(0);
    first.starts_with(['#', '%']) && !numbers::is_gap(first)
}

/// The class of each column, from rows spread over the file, past its opening.
fn classes(rows: &[Row]) -> Vec<Class> {
    let with_values: Vec<&Row> = rows
        .iter()
        .take(20_000)
        .filter(|row| !is_comment(row) && row.texts().any(|text| Class::of(text).is_value()))
        .collect();
    let later = &with_values[with_values.len().div_ceil(3).min(with_values.len().saturating_sub(1))..];
    let sample: Vec<&Row> = later.iter().copied().step_by(later.len() / 100 + 1).collect();
    let mut widths: Vec<usize> = sample.iter().map(|row| row.cells.len()).collect();
    widths.sort_unstable();
    let class = |column| {
        let seen: Vec<Class> = sample.iter().map(|row| Class::of(row.cell(column))).collect();
        let count = |class: &Class| seen.iter().filter(|&seen| seen == class).count();
        [Class::Text, Class::Number, Class::TimeOfDay, Class::Date]
            .into_iter()
            .filter(|class| count(class) > 0)
            .max_by_key(count)
            .unwrap_or(Class::Gap)
    };
    (0..widths.get(widths.len() / 2).copied().unwrap_or(0)).map(class).collect()
}

/// How a row's cells compare with the columns that hold values.
pub struct Fit {
    pub agree: usize,
    pub disagree: usize,
    pub columns: usize,
}

impl Fit {
    pub fn of(row: &Row, classes: &[Class]) -> Self {
        let mut fit = Self { agree: 0, disagree: 0, columns: 0 };
        for (column, &class) in classes.iter().enumerate().filter(|(_, class)| class.is_value()) {
            fit.columns += 1;
            match Class::of(row.cell(column)) {
                found if found == class => fit.agree += 1,
                Class::Gap if class == Class::Number => {}
                _ => fit.disagree += 1,
            }
        }
        fit
    }

    pub fn is_data(&self) -> bool {
        self.disagree == 0 && self.agree > 0
    }
}

pub fn find<'a>(cells: &'a Cells, header_line: Option<usize>, wanted: Option<&str>) -> Result<Layout<'a>, Problem> {
    let rows = &cells.rows;
    if rows[0].cell(0).eq_ignore_ascii_case("LOCATION")
        && let Some(last) = rows.iter().take(12).position(|row| row.cell(0).eq_ignore_ascii_case("DATA PERIODS"))
    {
        let body: Vec<&Row> = rows[last + 1..].iter().collect();
        let columns = columns::energy_plus();
        return Ok(Layout { classes: vec![Class::Number; columns.len()], columns, body });
    }
    let header = match header_line {
        Some(0) => None,
        Some(line) => Some(
            rows.iter()
                .position(|row| row.line == line)
                .ok_or_else(|| Problem::new(format!("`header_line` is {line}, and that line is empty")))?,
        ),
        None => guess_header(rows, &classes(rows), wanted),
    };
    let mut rest = &rows[header.map_or(0, |at| at + 1)..];
    let mut classes = classes(rest);
    if !classes.iter().any(|class| class.is_value()) {
        return Err(no_numbers(rows));
    }
    let header = header.map(|at| &rows[at]);
    let width = classes.len().max(header.map_or(0, Row::width));
    classes.resize(width, Class::Gap);
    let name = |column: usize| {
        header.map(|row| row.cell(column).trim_start_matches('#').trim()).filter(|name| !name.is_empty())
    };
    let mut columns: Vec<Column> =
        (0..width).map(|at| name(at).map_or_else(|| Column::unnamed(at), Column::named)).collect();
    if header.is_some() {
        rest = read_subheaders(rest, &mut columns);
    } else {
        rest = &rest[rest.iter().position(|row| Fit::of(row, &classes).is_data()).unwrap_or(0)..];
    }
    let repeats_header =
        |row: &Row| header.is_some_and(|header| header.texts().eq(row.texts()) && !Fit::of(row, &classes).is_data());
    let mut body: Vec<&Row> = rest.iter().filter(|row| !is_comment(row) && !repeats_header(row)).collect();
    footer::remove(&mut body, &classes);
    let named = header.map_or(width, Row::width);
    if let Some(row) = body
        .iter()
        .find(|row| row.width() > width || (row.width() > named && cells.separator == Some(b',') && header.is_some()))
    {
        return Err(Problem::new(format!("this row has {} cells, and the table has {named} columns", row.width()))
            .on_line(row.line)
            .with_help("a decimal comma or a thousands mark in a comma-separated file must be quoted"));
    }
    Ok(Layout { columns, classes, body })
}

fn guess_header(rows: &[Row], classes: &[Class], wanted: Option<&str>) -> Option<usize> {
    let rows = &rows[..rows.len().min(PREAMBLE_ROWS)];
    let fits: Vec<Fit> = rows.iter().map(|row| Fit::of(row, classes)).collect();
    let run = |length: usize| fits.windows(length).position(|run| run.iter().all(Fit::is_data));
    let data_start = run(3).or_else(|| run(2)).or_else(|| run(1)).unwrap_or(rows.len());
    let names_wanted =
        |at: &usize| wanted.is_some_and(|name| rows[*at].texts().any(|text| columns::same_name(text, name)));
    let texts = |at: &usize| {
        (0..classes.len())
            .filter(|&column| classes[column].is_value() && Class::of(rows[*at].cell(column)) == Class::Text)
            .count()
    };
    let candidates = || (0..data_start).filter(|at| texts(at) > 0);
    // In a table of one or two columns, a bad cell near the top looks like a header too.
    let follows_data = |at: usize| at > 0 && fits[at - 1].is_data() && fits[at].columns <= 2;
    let best = candidates()
        .max_by_key(|at| (names_wanted(at), !columns::is_unit_row(&rows[*at]), !follows_data(*at), texts(at)));
    if best.is_some_and(|at| names_wanted(&at)) {
        return best;
    }
    (0..rows.len()).find(|at| names_wanted(at) && texts(at) > 0).or(best)
}

/// Takes the rows of units and heights that some formats put under the names.
fn read_subheaders<'a>(mut rows: &'a [Row], columns: &mut [Column]) -> &'a [Row] {
    let is_srw = columns
        .iter()
        .filter(|column| !column.unnamed)
        .all(|column| ["temperature", "pressure", "speed", "direction"].contains(&column.name.to_lowercase().as_str()));
    let mut after_units = false;
    while let [row, rest @ ..] = rows {
        let label = row.cell(0).to_lowercase();
        if (is_srw && after_units) || label == "height" {
            for (at, column) in columns.iter_mut().enumerate() {
                column.height = row.cell(at).replace(',', ".").parse().ok();
            }
            return rest;
        }
        if !columns::is_unit_row(row) {
            break;
        }
        for (at, column) in columns.iter_mut().enumerate().filter(|(at, _)| !numbers::is_gap(row.cell(*at))) {
            column.unit = Some(row.cell(at).trim_matches(['[', ']', '(', ')']).to_owned());
        }
        (rows, after_units) = (rest, true);
    }
    rows
}

fn no_numbers(rows: &[Row]) -> Problem {
    let last = &rows[rows.len() - 1];
    Problem::new("the file has no rows of numbers").with_help(if rows[0].cell(0).starts_with('<') {
        "it holds HTML or XML: did its download fail?"
    } else if last.width() == 1 && last.cell(0).contains([',', ';', '\t']) {
        "each line is one cell: remove any quotation marks round whole lines, or set `separator`"
    } else {
        "if its rows are split wrongly, set `separator`"
    })
}
