//! Splits a file that holds several tables, one under another.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::cells::{Cells, Row};
use super::classes::Class;
use super::header::{self, Layout, Opening};
use super::request::{RowChoice, Wanted};
use super::selection::Selection;
use super::stated_unit::is_unit_row;
use crate::error::Problem;
use crate::formats::cache::Cache;

/// A file's later tables are part of the last of these.
const MOST_TABLES: usize = 1_000;
/// In rows, with its header.
const SHORT_TABLE: usize = 20;

/// One table with its titles and footnotes, and what has been worked out from it.
pub struct Part {
    pub rows: Range<usize>,
    /// The rows above the file's first table, which speak of every table.
    preamble: Range<usize>,
    opening: OnceLock<Opening>,
    /// By the header's place among `rows`.
    layouts: Cache<Option<usize>, Layout>,
    selections: Cache<(Option<usize>, RowChoice), Selection>,
}

impl Part {
    fn new(rows: Range<usize>, preamble: Range<usize>) -> Self {
        Self { rows, preamble, opening: OnceLock::new(), layouts: Cache::default(), selections: Cache::default() }
    }

    pub fn select(
        &self,
        cells: &Cells,
        header_line: Option<usize>,
        wanted: &Wanted,
    ) -> Result<Arc<Selection>, Problem> {
        let rows = &cells.rows[self.rows.clone()];
        let header = match header_line {
            Some(0) => None,
            Some(line) => Some(
                rows.iter()
                    .position(|row| row.line == line)
                    .ok_or_else(|| Problem::new(format!("`header_line` is {line}, and that line is empty")))?,
            ),
            None => self.opening.get_or_init(|| Opening::of(rows)).header(rows, wanted.column.as_deref()),
        };
        let preamble = &cells.rows[self.preamble.clone()];
        let layout =
            self.layouts.get(header, || header::layout(rows, header, preamble, cells.separator).map(Arc::new))?;
        self.selections.get((header, wanted.rows.clone()), || Selection::new(&layout, &wanted.rows).map(Arc::new))
    }
}

fn is_value(text: &str) -> bool {
    Class::of(text).is_value()
}

/// A quick test, as it is put to every row of the file.
fn holds_data(row: &Row) -> bool {
    let has_figure = |text: &&str| text.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit());
    let has_two =
        |test: &dyn Fn(&&str) -> bool| (0..row.cells.len()).map(|at| row.cell(at)).filter(test).nth(1).is_some();
    !row.is_comment() && (has_two(&has_figure) || has_two(&|text| is_value(text)))
}

/// How many rows of data, up to three, follow `rows[0]`, if that is a header: names with values under them.
fn data_under_header(rows: &[Row]) -> Option<usize> {
    let first = rows[0].texts().find(|text| !text.is_empty())?;
    if first.starts_with(|c: char| c.is_ascii_digit()) || rows[0].texts().any(is_value) {
        return None;
    }
    let is_data = |row: &&Row| {
        let under_names = (0..rows[0].width()).filter(|&at| !rows[0].cell(at).is_empty() && is_value(row.cell(at)));
        under_names.count() >= 2
    };
    let below = rows[1..].iter().take(5).skip_while(|row| is_unit_row(row));
    Some(below.take(3).take_while(is_data).count()).filter(|&count| count > 0)
}

/// The tables of `rows`, or only the one at `header_line`. A new table has a header of its own, set apart from the
/// data above. The same header again with no title between, as in files that were joined, starts none.
pub fn split(rows: &[Row], header_line: Option<usize>) -> Vec<Part> {
    let (mut starts, mut first_header, mut header, mut last_data) = (vec![0], 0, None, 0);
    for (at, row) in rows.iter().enumerate() {
        let follows_data = header.is_some() && row.line == rows[last_data].line + 1;
        let count = if follows_data { None } else { data_under_header(&rows[at..]) };
        match (count, header) {
            (None, _) if holds_data(row) => last_data = at,
            (Some(3), None) => (first_header, header) = (at, Some(row)),
            (Some(_), Some(above)) if last_data > first_header => {
                let has_title = rows[last_data + 1..at].iter().any(|row| !row.is_comment());
                // A few rows of facts that run on into a header, such as a site's latitude, are that table's own.
                let is_preamble =
                    at - first_header < SHORT_TABLE && row.line - rows[first_header].line == at - first_header;
                if (has_title || !above.texts().eq(row.texts())) && !is_preamble && starts.len() < MOST_TABLES {
                    // Rows that follow the data without a break still belong to it.
                    let set_apart = (last_data + 1..at)
                        .find(|&next| rows[next].line > rows[next - 1].line + 1 || !rows[next].texts().any(is_value));
                    starts.push(set_apart.unwrap_or(at));
                    header = Some(row);
                } else if is_preamble {
                    (first_header, header) = (at, Some(row));
                }
            }
            _ => {}
        }
    }
    starts.dedup();
    let ends = starts[1..].iter().copied().chain([rows.len()]);
    let all =
        starts.iter().zip(ends).map(|(&start, end)| Part::new(start..end, 0..if start > 0 { first_header } else { 0 }));
    let mut all: Vec<Part> = all.collect();
    if let Some(line) = header_line {
        let chosen = all.iter().rposition(|part| rows[part.rows.start].line <= line).unwrap_or(0);
        all = vec![all.swap_remove(chosen)];
    }
    all
}
