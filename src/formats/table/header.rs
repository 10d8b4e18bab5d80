//! Finds the header and the data among a file's titles, metadata, unit rows and footers.

use std::sync::Arc;

use super::cells::{PREAMBLE_ROWS, Row};
use super::classes::{Class, Fit, classes};
use super::columns::{self, Column};
use super::legend::Legend;
use super::{column_names, footer, stated_unit};
use crate::error::Problem;
use crate::formats::cache::Cache;

pub struct Layout {
    /// Without a header, the first line of data.
    pub header_line: usize,
    pub columns: Vec<Column>,
    /// What each column mostly holds.
    pub classes: Vec<Class>,
    pub body: Vec<Row>,
    pub legend: Arc<Legend>,
    pub groups: Groups,
}

impl Layout {
    /// The column that `key`, such as `time_column`, names.
    pub fn column_named(&self, name: &str, key: &str) -> Result<usize, Problem> {
        let stem = Column::named(name).stem;
        let find = |test: &dyn Fn(&Column) -> bool| self.columns.iter().position(test);
        find(&|column| column.name == name)
            .or_else(|| self.column_at_place(name))
            .or_else(|| find(&|column| columns::same_name(&column.name, name)))
            .or_else(|| find(&|column| !stem.is_empty() && column.stem == stem))
            .ok_or_else(|| {
                Problem::new(format!("`{key}` names \"{name}\", and no column is called that"))
                    .with_choices(name, self.columns.iter().map(|column| &column.name))
            })
    }

    /// `#3` is the third column, whatever its name.
    pub fn column_at_place(&self, name: &str) -> Option<usize> {
        name.strip_prefix('#')?.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < self.columns.len())
    }

    /// The same columns over other rows.
    pub fn with_body(&self, body: Vec<Row>) -> Self {
        let (columns, classes, legend) = (self.columns.clone(), self.classes.clone(), self.legend.clone());
        Self { header_line: self.header_line, columns, classes, body, legend, groups: Groups::default() }
    }
}

/// What the top of a table looks like, whichever column is wanted.
pub struct Opening {
    /// The rows that have text over a column of values, and how well each would do as the header.
    candidates: Vec<(usize, (bool, bool, usize))>,
    data_start: usize,
}

impl Opening {
    pub fn of(rows: &[Row]) -> Self {
        let classes = classes(rows);
        let rows = &rows[..rows.len().min(PREAMBLE_ROWS)];
        let fits: Vec<Fit> = rows.iter().map(|row| Fit::of(row, &classes)).collect();
        let run = |length: usize| fits.windows(length).position(|run| run.iter().all(Fit::is_data));
        let data_start = run(3).or_else(|| run(2)).or_else(|| run(1)).unwrap_or(rows.len());
        let candidate = |(at, row): (usize, &Row)| {
            let is_name = |&column: &usize| classes[column].is_value() && Class::of(row.cell(column)) == Class::Text;
            // In a table of one or two columns, a bad cell near the top looks like a header too.
            let follows_data = at > 0
                && fits[at - 1].is_data()
                && fits[at].columns <= 2
                && rows[at - 1].cells.len() <= row.cells.len();
            let follows_units = at > 1 && row.cell(0).is_empty() && stated_unit::is_unit_row(&rows[at - 1]);
            let names = (0..classes.len()).filter(is_name).count();
            let gives_units = || {
                let is_under_names =
                    at > 0 && rows[at - 1].width() == row.width() && row.width() > 3 && fits[at - 1].agree == 0;
                stated_unit::is_unit_row(row)
                    || (is_under_names && row.texts().any(|text| text.contains('/') && stated_unit::is_measure(text)))
            };
            (names > 0).then(|| (at, (!gives_units() && !follows_units, !follows_data, names)))
        };
        Self { candidates: rows.iter().enumerate().filter_map(candidate).collect(), data_start }
    }

    /// The header's place among `rows`, if there is one.
    pub fn header(&self, rows: &[Row], wanted: Option<&str>) -> Option<usize> {
        let names_wanted =
            |at: usize| wanted.is_some_and(|name| rows[at].texts().any(|text| columns::same_name(text, name)));
        let above_data = self.candidates.iter().filter(|&&(at, _)| at < self.data_start);
        let best = above_data.max_by_key(|&&(at, merit)| (names_wanted(at), merit)).map(|&(at, _)| at);
        if best.is_some_and(names_wanted) {
            return best;
        }
        self.candidates.iter().map(|&(at, _)| at).find(|&at| names_wanted(at)).or(best)
    }
}

fn legend(preamble: &[Row], above: &[Row], below: &[Row], separator: Option<u8>) -> Arc<Legend> {
    Arc::new(Legend::read([preamble, above, below].map(|rows| &rows[..rows.len().min(PREAMBLE_ROWS)]), separator))
}

/// The table whose header is `rows[header]`. `preamble` is the file's, if that stands above an earlier table.
pub fn layout(rows: &[Row], header: Option<usize>, preamble: &[Row], separator: Option<u8>) -> Result<Layout, Problem> {
    if rows[0].cell(0).eq_ignore_ascii_case("LOCATION")
        && let Some(last) = rows.iter().take(12).position(|row| row.cell(0).eq_ignore_ascii_case("DATA PERIODS"))
    {
        let ((above, body), columns) = (rows.split_at(last + 1), columns::energy_plus());
        let (classes, legend) = (vec![Class::Number; columns.len()], legend(&[], above, &[], separator));
        return Ok(Layout {
            header_line: rows[last].line,
            classes,
            columns,
            body: body.to_vec(),
            legend,
            groups: Groups::default(),
        });
    }
    let mut rest = &rows[header.map_or(0, |at| at + 1)..];
    let mut classes = classes(rest);
    if !classes.iter().any(|class| class.is_value()) {
        return Err(no_numbers(rows));
    }
    // A date that stands only on each day's first row may be in none of the rows that were sampled.
    if let Some((names, first)) =
        header.map(|at| &rows[at]).zip(rest.first()).filter(|_| !classes.contains(&Class::Date))
    {
        let is_date = |&at: &usize| {
            classes[at] == Class::Gap
                && names.cell(at).to_lowercase().starts_with("da")
                && Class::of(first.cell(at)) == Class::Date
        };
        (0..classes.len()).find(is_date).into_iter().for_each(|at| classes[at] = Class::Date);
    }
    let first_data = rest.iter().position(|row| Fit::of(row, &classes).is_data()).unwrap_or(0);
    let above = &rows[..header.unwrap_or(first_data)];
    let header = header.map(|at| &rows[at]);
    let width = classes.len().max(header.map_or(0, Row::width));
    classes.resize(width, Class::Gap);
    let mut columns = column_names::name(header, &classes, &rest[first_data..])?;
    rest = if header.is_some() { column_names::read_subheaders(rest, &mut columns) } else { &rest[first_data..] };
    let repeats_header =
        |row: &Row| header.is_some_and(|header| header.texts().eq(row.texts()) && !Fit::of(row, &classes).is_data());
    let mut body: Vec<&Row> = rest.iter().filter(|row| !row.is_comment() && !repeats_header(row)).collect();
    let dated = with_dates_filled_down(&body, &classes);
    if let Some(dated) = &dated {
        body = dated.iter().collect();
    }
    footer::remove(&mut body, &classes);
    column_names::check_widths(header, width, &body, separator)?;
    let last_line = body.last().map_or(0, |row| row.line);
    let legend = legend(preamble, above, &rest[rest.partition_point(|row| row.line <= last_line)..], separator);
    legend.annotate(&mut columns, &above[above.len().saturating_sub(PREAMBLE_ROWS)..]);
    let header_line = header.or(body.first().copied()).map_or(0, |row| row.line);
    Ok(Layout {
        header_line,
        columns,
        classes,
        body: body.into_iter().cloned().collect(),
        legend,
        groups: Groups::default(),
    })
}

/// The rows with every date written out, if it stands only on each day's first, as merged cells leave it.
fn with_dates_filled_down(body: &[&Row], classes: &[Class]) -> Option<Vec<Row>> {
    let column = classes.iter().position(|&class| class == Class::Date)?;
    let lacks_date = |row: &Row| row.cell(column).is_empty() && Fit::of(row, classes).agree >= 2;
    if body.len() < 4
        || body[0].cell(column).is_empty()
        || body.iter().take(100).filter(|row| lacks_date(row)).count() * 2 <= body.len().min(100)
    {
        return None;
    }
    let mut date = "";
    let mut filled = Vec::with_capacity(body.len());
    for row in body {
        date = if lacks_date(row) { date } else { row.cell(column) };
        filled.push(Row::new(row.line, (0..row.cells.len()).map(|at| if at == column { date } else { row.cell(at) })));
    }
    Some(filled)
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

/// For each column that `where` has named, the rows that hold each of its values.
type Groups = Cache<usize, indexmap::IndexMap<String, Vec<usize>>>;
