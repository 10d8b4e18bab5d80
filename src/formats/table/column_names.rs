//! Gives each column of data its name, unit and height from the rows above it.

use super::cells::Row;
use super::classes::Class;
use super::columns::{Column, has_word};
use super::numbers;
use super::stated_unit::{self, is_unit_row};
use crate::error::Problem;

/// The rows that are looked at to see how a table is laid out.
const JUDGED_ROWS: usize = 200;

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A column for each of `classes`. `data` begins under the header.
pub fn name(header: Option<&Row>, classes: &[Class], data: &[Row]) -> Result<Vec<Column>, Problem> {
    let name = |at: usize| header.map_or("", |row| row.cell(at).trim_start_matches('#').trim());
    let mut names: Vec<&str> = (0..classes.len()).map(name).collect();
    if let Some(header) = header {
        let data = &data[..data.len().min(JUDGED_ROWS)];
        realign(&mut names, classes, data).map_err(|problem| problem.on_line(header.line))?;
        if header.cells.len() + 1 == classes.len() && has_row_names(names[0], classes[0], data) {
            names.rotate_right(1);
        }
    }
    let column = |(at, name): (usize, &str)| if name.is_empty() { Column::unnamed(at) } else { Column::named(name) };
    let mut columns: Vec<Column> = names.into_iter().enumerate().map(column).collect();
    forget_lettered_labels(&mut columns);
    Ok(columns)
}

/// In a table that is lined up for the eye with runs of tabs, a long name takes fewer of them than the numbers under
/// it. The names then belong to the columns in order.
fn realign(names: &mut [&str], classes: &[Class], data: &[Row]) -> Result<(), Problem> {
    let filled: Vec<usize> = (0..names.len()).filter(|&at| data.iter().any(|row| !row.cell(at).is_empty())).collect();
    let is_spaced = filled.len() > 1 && filled.windows(2).all(|pair| pair[1] > pair[0] + 1);
    let is_adrift = (0..names.len()).any(|at| !names[at].is_empty() && filled.binary_search(&at).is_err());
    if !is_spaced || !is_adrift || !filled.iter().any(|&at| names[at].is_empty() && classes[at].is_value()) {
        return Ok(());
    }
    let listed: Vec<&str> = names.iter().copied().filter(|name| !name.is_empty()).collect();
    if listed.len() != filled.len() {
        let message =
            format!("the header's {} names do not line up with the {} columns of data", listed.len(), filled.len());
        return Err(Problem::new(message).with_help("put each name in the same column as its numbers"));
    }
    names.fill("");
    filled.into_iter().zip(listed).for_each(|(at, name)| names[at] = name);
    Ok(())
}

/// Whether the first column holds dates or a count that the header has no name for, as R writes them.
fn has_row_names(first_name: &str, class: Class, data: &[Row]) -> bool {
    const INDEX_WORDS: &str = "date datum day time timestamp datetime zeit hour hr h he t step period interval index \
                               id n no nr row year fecha";
    let counts_up = data.len() > 2 && data.iter().zip(1..).all(|(row, count)| row.cell(0).parse() == Ok(count));
    (class == Class::Date || counts_up) && !first_name.is_empty() && !has_word(first_name, INDEX_WORDS)
}

/// Refuses rows with more cells than the table has columns. In a comma-separated file, such a cell may be the far side
/// of a decimal comma or a thousands mark. It is a column with no name only if it is there throughout and cannot be.
pub fn check_widths(header: Option<&Row>, width: usize, body: &[&Row], separator: Option<u8>) -> Result<(), Problem> {
    let named = header.map_or(width, Row::width);
    let may_be_split = |row: &&&Row, first: usize| {
        (first..row.width().saturating_sub(1)).any(|at| {
            let (left, right) = (row.cell(at).trim_start_matches('-'), row.cell(at + 1));
            is_digits(left)
                && (is_digits(right)
                    || right
                        .split_once('.')
                        .is_some_and(|(group, _)| group.len() == 3 && is_digits(group) && first == 0))
        })
    };
    let mut most = width;
    if let Some(header) = header.filter(|_| separator == Some(b',')) {
        let longer = || body.iter().filter(|row| row.width() > named);
        // A header that ends in a comma has made room for the column.
        let first = if header.cells.len() >= width { named.saturating_sub(1) } else { 0 };
        if 10 * longer().count() < 9 * body.len() || longer().all(|row| may_be_split(&row, first)) {
            most = named;
        }
    }
    match body.iter().find(|row| row.width() > most) {
        Some(row) => {
            Err(Problem::new(format!("this row has {} cells, and the table has {named} columns", row.width()))
                .on_line(row.line)
                .with_help(
                    "name every column, and quote any decimal comma or thousands mark in a comma-separated file",
                ))
        }
        None => Ok(()),
    }
}

/// Takes the rows of units and heights that some formats put under the names.
pub fn read_subheaders<'a>(mut rows: &'a [Row], columns: &mut [Column]) -> &'a [Row] {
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
        // One unit that is known vouches for the rest of a row of words.
        let is_words = !row.texts().any(|text| Class::of(text).is_value());
        let has_unit = || {
            label.starts_with("unit")
                || row.texts().any(|text| stated_unit::is_measure(stated_unit::without_brackets(text)))
        };
        // A data logger says under each unit how it took the value.
        let is_sampling =
            |text: &str| ["", "avg", "smp", "min", "max", "tot", "std", "wvc"].contains(&text.to_lowercase().as_str());
        if is_unit_row(row) || (is_words && !after_units && has_unit()) {
            let units = row.texts().map(stated_unit::without_brackets);
            columns
                .iter_mut()
                .zip(units)
                .filter(|(_, unit)| !numbers::is_gap(unit))
                .for_each(|(column, unit)| column.set_unit(unit));
        } else if !(after_units && row.texts().all(is_sampling)) {
            break;
        }
        (rows, after_units) = (rest, true);
    }
    rows
}

/// `load_w` beside `load_e` is a region, and in no unit.
fn forget_lettered_labels(columns: &mut [Column]) {
    let split = |column: &Column| {
        let (rest, last) = column.name.trim_end_matches([')', ']']).rsplit_once([' ', '_', '(', '['])?;
        (last.len() <= 2 && last.chars().all(char::is_alphabetic)).then(|| (rest.to_owned(), last.to_owned()))
    };
    let labelled: std::collections::HashSet<String> = columns
        .iter()
        .filter_map(split)
        .filter(|(_, last)| !stated_unit::is_measure(last))
        .map(|(rest, _)| rest)
        .collect();
    for column in columns {
        if let Some((_, last)) = split(column).filter(|(rest, _)| labelled.contains(rest)) {
            column.units.retain(|stated| {
                stated.text != last || last.len() > 1 && stated.certainty == stated_unit::Certainty::Certain
            });
        }
    }
}
