//! A scenario as typed: a tree of TOML values, each of which knows where it came from.

use std::sync::Arc;

use indexmap::IndexMap;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::bounds;
use crate::error::{MOST_PER_FILE, Origin, Problem, Source};

#[derive(Clone, Debug)]
pub struct Node {
    pub value: Value,
    pub origin: Origin,
    /// Where its key stands.
    pub key_origin: Origin,
    /// Filled in from the key's default, not typed.
    pub is_default: bool,
}

#[derive(Clone, Debug)]
pub enum Value {
    Flag(bool),
    Whole(i128),
    Number(f64),
    Text(String),
    List(Vec<Node>),
    Table(IndexMap<String, Node>),
    /// Already reported. Later checks pass over it, so that one mistake gives one message.
    Invalid,
}

impl Node {
    pub fn new(value: Value, origin: &Origin) -> Self {
        Self { value, origin: origin.clone(), key_origin: origin.clone(), is_default: false }
    }

    pub fn empty_table(origin: &Origin) -> Self {
        Self::new(Value::Table(IndexMap::new()), origin)
    }

    pub fn parse(source: &Arc<Source>) -> Result<Self, Vec<Problem>> {
        if source.text.bytes().filter(|&byte| byte == b',').count() > bounds::LISTED_VALUES {
            let problem =
                Problem::new(format!("the scenario is past the limit of {} listed values", bounds::LISTED_VALUES));
            return Err(vec![problem.in_file(&source.name).with_help("keep a long series in a file")]);
        }
        let (table, errors) = DeTable::parse_recoverable(&source.text);
        let mut problems: Vec<Problem> =
            errors.iter().take(10 * MOST_PER_FILE).map(|error| syntax_problem(source, error)).collect();
        problems.sort_by_key(Problem::line);
        problems.dedup_by_key(|problem| problem.line());
        problems.truncate(MOST_PER_FILE);
        if !problems.is_empty() {
            return Err(problems);
        }
        Self::convert(&Spanned::new(0..0, DeValue::Table(table.into_inner())), source, 0, 0)
            .map_err(|problem| vec![problem])
    }

    /// The TOML value that `source` holds from byte `start` on.
    pub fn parse_value(source: &Arc<Source>, start: usize) -> Result<Self, Problem> {
        let whole = Origin::new(source, start..source.text.len());
        let value = DeValue::parse(&source.text[start..])
            .map_err(|error| if is_too_deep(&error) { too_deep() } else { Problem::new(error.message()) }.at(&whole))?;
        Self::convert(&value, source, start, 0)
    }

    fn convert(value: &Spanned<DeValue>, source: &Arc<Source>, shift: usize, depth: usize) -> Result<Self, Problem> {
        let locate = |span: std::ops::Range<usize>| Origin::new(source, span.start + shift..span.end + shift);
        let origin = locate(value.span());
        if depth > bounds::NESTING {
            return Err(too_deep().at(&origin));
        }
        let child = |value| Self::convert(value, source, shift, depth + 1);
        let converted = match value.get_ref() {
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Integer(whole) => {
                i128::from_str_radix(whole.as_str(), whole.radix()).map_or(Value::Number(f64::MAX), Value::Whole)
            }
            DeValue::Float(number) => Value::Number(number.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Datetime(moment) => Value::Text(moment.to_string()),
            DeValue::Array(items) => Value::List(items.iter().map(child).collect::<Result<_, _>>()?),
            DeValue::Table(entries) => {
                let mut table = IndexMap::new();
                for (key, value) in entries {
                    table.insert(key.get_ref().to_string(), Self { key_origin: locate(key.span()), ..child(value)? });
                }
                Value::Table(table)
            }
        };
        Ok(Self::new(converted, &origin))
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.table()?.get(key)
    }

    pub fn table(&self) -> Option<&IndexMap<String, Self>> {
        if let Value::Table(table) = &self.value { Some(table) } else { None }
    }

    pub fn table_mut(&mut self) -> Option<&mut IndexMap<String, Self>> {
        if let Value::Table(table) = &mut self.value { Some(table) } else { None }
    }

    pub fn remove(&mut self, keys: &[&str]) {
        if let Some(table) = self.table_mut() {
            table.retain(|key, _| !keys.contains(&key.as_str()));
        }
    }

    pub fn list(&self) -> Option<&[Self]> {
        if let Value::List(items) = &self.value { Some(items) } else { None }
    }

    pub fn number(&self) -> Option<f64> {
        match self.value {
            Value::Number(number) => Some(number),
            Value::Whole(whole) => Some(whole as f64),
            _ => None,
        }
    }

    pub fn text(&self) -> Option<&str> {
        if let Value::Text(text) = &self.value { Some(text) } else { None }
    }

    /// For "found ..." in a message.
    pub fn describe(&self) -> String {
        match &self.value {
            Value::Flag(flag) => flag.to_string(),
            Value::Whole(whole) => whole.to_string(),
            Value::Number(number) if number.abs() >= 1e16 => format!("{number:e}"),
            Value::Number(number) => number.to_string(),
            Value::Text(text) => format!("\"{}\"", text.chars().take(60).collect::<String>()),
            Value::List(items) if items.is_empty() => "an empty list".into(),
            Value::List(_) => "a list".into(),
            Value::Table(_) | Value::Invalid => "a table".into(),
        }
    }

    pub fn to_toml(&self) -> toml::Value {
        match &self.value {
            Value::Flag(flag) => (*flag).into(),
            // TOML's integers end at 2^63; a larger seed is read back from its digits.
            Value::Whole(whole) => i64::try_from(*whole).map_or_else(|_| whole.to_string().into(), Into::into),
            Value::Number(number) => (*number).into(),
            Value::Text(text) => text.as_str().into(),
            Value::List(items) => toml::Value::Array(items.iter().map(Self::to_toml).collect()),
            Value::Table(table) => {
                toml::Value::Table(table.iter().map(|(key, node)| (key.clone(), node.to_toml())).collect())
            }
            Value::Invalid => f64::NAN.into(),
        }
    }
}

fn is_too_deep(error: &toml::de::Error) -> bool {
    error.message().contains("recurs")
}

fn too_deep() -> Problem {
    Problem::new(format!("values are nested past the limit on nesting of {}", bounds::NESTING))
}

fn syntax_problem(source: &Arc<Source>, error: &toml::de::Error) -> Problem {
    let problem = if is_too_deep(error) {
        too_deep()
    } else {
        Problem::new(format!("this is not valid TOML: {}", error.message()))
    };
    let Some(span) = error.span() else { return problem.in_file(&source.name) };
    let text = &source.text;
    let at = text.floor_char_boundary(span.start);
    let line = text[text[..at].rfind('\n').map_or(0, |start| start + 1)..].lines().next().unwrap_or_default();
    let decimal_comma = line
        .as_bytes()
        .windows(3)
        .any(|three| three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit());
    let problem = problem.at(&Origin::new(source, span));
    if line.contains(['“', '”', '„', '‘', '’']) {
        problem.with_help("use straight quotation marks")
    } else if line.contains(['−', '–']) {
        problem.with_help("write a minus sign as a plain hyphen")
    } else if line.contains('\u{a0}') {
        problem.with_help("this line holds a no-break space; use a plain one")
    } else if decimal_comma && !line.contains(['[', '{']) {
        problem.with_help("write numbers with a decimal point and no thousands mark")
    } else if line.contains('\\') {
        problem.with_help("write a path with `/`, or in single quotes")
    } else {
        problem
    }
}
