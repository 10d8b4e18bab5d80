//! Splits text into rows of cells, finding the separator.

use std::collections::BTreeMap;
use std::sync::Arc;

use csv::StringRecord;

use super::numbers;
use crate::bounds;
use crate::error::Problem;

/// How far down a header is looked for.
pub const PREAMBLE_ROWS: usize = 300;

/// The rows that hold anything, comments aside.
pub struct Cells {
    pub rows: Vec<Row>,
    pub separator: Option<u8>,
}

#[derive(Clone)]
pub struct Row {
    /// Counted from 1.
    pub line: usize,
    pub cells: Arc<StringRecord>,
}

impl Row {
    pub fn new<T: AsRef<str>>(line: usize, cells: impl IntoIterator<Item = T>) -> Self {
        Self { line, cells: Arc::new(cells.into_iter().collect()) }
    }

    pub fn is_comment(&self) -> bool {
        let first = self.cell(0);
        first.starts_with(['#', '%']) && !numbers::is_gap(first)
    }

    /// Trimmed; empty past the row's end.
    pub fn cell(&self, column: usize) -> &str {
        let cell = self.cells.get(column).unwrap_or_default().trim();
        // A space before the opening quote hides it from the CSV reader.
        cell.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).map_or(cell, str::trim)
    }

    /// Up to the last cell that holds anything.
    pub fn width(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }
}

impl Cells {
    pub fn split(text: &str, separator: Option<u8>) -> Result<Self, Problem> {
        check_size(text)?;
        let separator =
            separator.or_else(|| text.lines().take(5).find_map(declared_separator)).or_else(|| guess_separator(text));
        let mut splitter = Splitter::new(separator);
        let lines = text.lines().enumerate().filter(|(_, line)| declared_separator(line).is_none());
        let mut rows: Vec<Row> = Vec::new();
        let mut unfinished: Option<(usize, String)> = None;
        for (index, line) in lines {
            // A spreadsheet's header cell may hold a line break, inside quotes.
            let (index, line) = match unfinished.take() {
                Some((first, start)) => (first, std::borrow::Cow::Owned(format!("{start} {line}"))),
                None => (index, line.into()),
            };
            if line.matches('"').count() % 2 == 1
                && rows.len() < 50
                && line.len() < 10_000
                && opens_cell(&line, separator)
            {
                unfinished = Some((index, line.into_owned()));
                continue;
            }
            let row = Row { line: index + 1, cells: Arc::new(splitter.split(&line)) };
            // In a table of one column, `""` is how a gap is told from an empty line.
            if row.width() > 0 || (separator.is_none() && line.trim() == "\"\"") {
                rows.push(row);
            }
        }
        if let Some((index, _)) = unfinished {
            return Err(Problem::new("a quotation mark opens on this line and never closes").on_line(index + 1));
        }
        if rows.is_empty() { Err(Problem::new("the file is empty")) } else { Ok(Self { rows, separator }) }
    }
}

fn check_size(text: &str) -> Result<(), Problem> {
    if text.bytes().filter(|&byte| byte == b'\n').count() > bounds::TABLE_ROWS {
        return Err(Problem::new(format!("the table is past the limit of {} rows", bounds::TABLE_ROWS)));
    }
    match text.lines().position(|line| line.len() > bounds::ROW_BYTES) {
        Some(at) => {
            Err(Problem::new(format!("this row is past the limit of {} MiB", bounds::ROW_BYTES >> 20)).on_line(at + 1))
        }
        None => Ok(()),
    }
}

/// Whether the line's last quotation mark stands at the start of a cell.
fn opens_cell(line: &str, separator: Option<u8>) -> bool {
    line.rfind('"').is_some_and(|at| at == 0 || Some(line.as_bytes()[at - 1]) == separator)
}

/// Excel's `sep=;` line.
fn declared_separator(line: &str) -> Option<u8> {
    let line = line.trim_matches('"');
    line.get(..4).filter(|start| start.eq_ignore_ascii_case("sep=")).and_then(|_| line.as_bytes().get(4).copied())
}

/// Splits one line at a time, so that a stray quotation mark cannot swallow the lines after it.
struct Splitter {
    separator: Option<u8>,
    reader: csv::Reader<std::io::Cursor<Vec<u8>>>,
    /// Of the last line, as a guess at the next.
    width: usize,
}

impl Splitter {
    fn new(separator: Option<u8>) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(separator.unwrap_or(0));
        Self { separator, reader: builder.from_reader(Default::default()), width: 0 }
    }

    fn split(&mut self, line: &str) -> StringRecord {
        let mut record = StringRecord::with_capacity(line.len(), self.width);
        match self.separator {
            Some(b' ') => record.extend(line.split_whitespace()),
            Some(separator) if !line.contains('"') => record.extend(line.split(char::from(separator))),
            _ => {
                *self.reader.get_mut() = std::io::Cursor::new(line.as_bytes().to_vec());
                let rewound = self.reader.seek_raw(std::io::SeekFrom::Start(0), csv::Position::new());
                if rewound.and_then(|()| self.reader.read_record(&mut record)).is_err() {
                    record = StringRecord::from(vec![line]);
                }
            }
        }
        self.width = record.len();
        record
    }
}

/// `None` for a file of one column.
fn guess_separator(text: &str) -> Option<u8> {
    const LINES_JUDGED: usize = 600;
    let lines: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).take(LINES_JUDGED).collect();
    let mut with_digits: Vec<&str> =
        lines.iter().copied().filter(|line| line.contains(|c: char| c.is_ascii_digit())).collect();
    // A list of buses and their carriers may hold no number at all.
    if with_digits.is_empty() {
        with_digits.clone_from(&lines);
    }
    // Lines of prose above a short table must not outvote it.
    let is_prose = |line: &str| {
        line.starts_with('#')
            || (line.split(' ').count() > 3 && line.matches(char::is_alphabetic).count() * 2 > line.len())
    };
    let after_prose = with_digits.iter().position(|line| !is_prose(line)).unwrap_or(0);
    let body = &with_digits[after_prose.max(with_digits.len() / 3)..];
    let usual_width = |separator: u8| {
        let mut splitter = Splitter::new(Some(separator));
        let mut counts = BTreeMap::new();
        body.iter().for_each(|line| *counts.entry(splitter.split(line).len()).or_insert(0usize) += 1);
        counts.into_iter().max_by_key(|&(_, count)| count).map_or(1, |(width, _)| width)
    };
    // A comma or a space may be part of a number, so the other marks come first.
    let is_bare = |separator: u8| {
        body.iter().any(|line| line.split('"').step_by(2).any(|outside| outside.contains(char::from(separator))))
    };
    if let Some(separator) =
        [b'\t', b';', b'|'].into_iter().find(|&separator| is_bare(separator) && usual_width(separator) > 1)
    {
        return Some(separator);
    }
    let each_is_one_number = body.iter().filter(|line| numbers::is_number(line.trim())).count() * 10 >= body.len() * 9;
    let header = lines.iter().take_while(|line| !numbers::is_number(line.trim())).last();
    [b',', b' '].into_iter().find(|&separator| {
        let width = usual_width(separator);
        let header_agrees = header.is_some_and(|header| Splitter::new(Some(separator)).split(header).len() == width);
        width > 1 && (!each_is_one_number || (header_agrees && separator == b','))
    })
}
