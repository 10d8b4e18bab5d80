//! The cells of a table of elements as the values of keys, each of which knows its row of the file.

use std::ops::Range;
use std::sync::Arc;

use super::columns::Mapping;
use crate::error::{Origin, Problem, Source};
use crate::formats::table::{Cells, Records, Table, is_number, is_same_value};
use crate::input::keys::Kind;
use crate::input::{Node, Value};

/// These leave a key at its default, as an empty cell does, unless the key takes a name. A spreadsheet's `#N/A` is
/// not among them: it is a look-up that failed.
const NOTHING: [&str; 6] = ["na", "n/a", "nan", "null", "none", "-"];

/// Codes for a gap that some keys would take as a number.
const GAP_CODES: [f64; 3] = [-999.0, -9999.0, -99999.0];

pub struct Sheet<'a> {
    table: &'a Table,
    records: &'a Records<'a>,
    /// The file's own words for an empty cell.
    missing: Vec<String>,
    /// The rows as text, each on its own line of the file, for messages.
    source: Arc<Source>,
    /// For each row, where its cells are in that text.
    spans: Vec<Vec<Range<usize>>>,
    /// The rows without their names, as a bus called `1.1` says nothing of the decimal mark.
    unnamed: Cells,
}

impl<'a> Sheet<'a> {
    pub fn new(table: &'a Table, records: &'a Records, missing: Vec<String>, name_columns: &[usize]) -> Self {
        let (mut text, mut line, mut spans) = (String::new(), 1, Vec::new());
        for row in &records.rows {
            text.extend(std::iter::repeat_n('\n', row.line.saturating_sub(std::mem::replace(&mut line, row.line))));
            let mut write = |(column, cell): (usize, &str)| {
                text.extend((column > 0).then_some(','));
                let start = text.len();
                text += &cell.replace('\n', " ");
                start..text.len()
            };
            spans.push(row.texts().enumerate().map(&mut write).collect());
        }
        let unnamed = table.without(&records.rows, name_columns);
        Self { table, records, missing, source: Source::new(table.name(), text), spans, unnamed }
    }

    pub fn origin_of_row(&self, row: usize) -> Origin {
        let cells = &self.spans[row];
        Origin::new(&self.source, cells[0].start..cells[cells.len() - 1].end)
    }

    /// One for each row, unless its cell is empty. What does not suit its key is left for the scenario's checks.
    pub fn values(
        &self,
        column: usize,
        mapping: &Mapping,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Option<Node>>, Problem> {
        let mut warn = |warning: String| warnings.push(format!("{}: {warning}", self.table.name()));
        let (takes_words, header) = (mapping.takes_words(), &mapping.header);
        let factor = mapping.factor(self.records.unit_under(column)).map_err(&mut warn).unwrap_or(1.0);
        let is_empty = |text: &str| {
            let says_nothing = NOTHING.iter().any(|word| text.eq_ignore_ascii_case(word));
            text.is_empty()
                || self.missing.iter().any(|word| is_same_value(text, word))
                || (says_nothing && !matches!(mapping.kind, Kind::Text))
        };
        let cells = || self.records.rows.iter().map(|row| (row.line, row.cell(column)));
        let has_failed = |text: &str| text.starts_with('#') && (text.ends_with(['!', '?']) || text == "#N/A");
        if let Some((line, text)) = cells().find(|&(_, text)| has_failed(text) && !is_empty(text)) {
            let problem = Problem::new(format!("\"{text}\" under \"{header}\" is a formula that has no value"));
            let help = "mend it, and save the file from a spreadsheet; if it marks a gap, list it in `missing`";
            return Err(problem.on_line(line).in_file(self.table.name()).with_help(help));
        }
        let holds_number = |text: &str| !takes_words && !is_empty(text) && is_number(text);
        // The decimal mark is found from the whole column.
        let texts: Vec<_> = cells().filter(|&(_, text)| holds_number(text)).collect();
        let numbers = self.table.numbers_among(&texts, &self.unnamed)?;
        if let Some(code) = numbers.iter().find(|number| GAP_CODES.contains(number)) {
            warn(format!("{code} under \"{header}\" is read as a number; if it marks a gap, list it in `missing`"));
        }
        let mut numbers = numbers.into_iter();
        let node = |((_, text), spans): ((usize, &str), &Vec<Range<usize>>)| {
            let origin = Origin::new(&self.source, spans.get(column).filter(|_| !is_empty(text))?.clone());
            let number = holds_number(text).then(|| numbers.next()).flatten();
            let value = match (mapping.kind, number) {
                (Kind::Flag, _) if let Some(flag) = flag(text, number) => Value::Flag(flag),
                (_, Some(number)) => Value::Number(number * factor),
                (Kind::Paths, _) => paths(text, &origin),
                _ if takes_words => Value::Text(without_decimals(text).to_owned()),
                _ => {
                    return Some(
                        listed(text, factor, &origin).unwrap_or_else(|| Node::new(Value::Text(text.into()), &origin)),
                    );
                }
            };
            Some(Node::new(value, &origin))
        };
        Ok(cells().zip(&self.spans).map(node).collect())
    }
}

fn flag(text: &str, number: Option<f64>) -> Option<bool> {
    match (text.to_lowercase().as_str(), number) {
        ("true" | "yes", _) | (_, Some(1.0)) => Some(true),
        ("false" | "no", _) | (_, Some(0.0)) => Some(false),
        _ => None,
    }
}

/// A column of whole numbers with a gap in it is often saved as `101.0`.
fn without_decimals(text: &str) -> &str {
    text.strip_suffix(".0")
        .filter(|whole| !whole.is_empty() && whole.bytes().all(|byte| byte.is_ascii_digit()))
        .unwrap_or(text)
}

/// A cell that holds a path, or a list of them, with or without its brackets and quotation marks.
fn paths(text: &str, origin: &Origin) -> Value {
    let items = text.trim_start_matches('[').trim_end_matches(']').split(',');
    let unquoted = |item: &'_ str| {
        let inside = ['"', '\''].into_iter().find_map(|mark| item.strip_prefix(mark)?.strip_suffix(mark));
        inside.unwrap_or(item).to_owned()
    };
    Value::List(items.map(|item| Node::new(Value::Text(unquoted(item.trim())), origin)).collect())
}

/// A cell that holds a list of numbers, such as `[20, 60, 100]`.
fn listed(text: &str, factor: f64, origin: &Origin) -> Option<Node> {
    let items = text.strip_prefix('[')?.strip_suffix(']')?.split(',');
    let numbers = items.map(|item| Some(Node::new(Value::Number(item.trim().parse::<f64>().ok()? * factor), origin)));
    Some(Node::new(Value::List(numbers.collect::<Option<_>>()?), origin))
}
