//! Reads a table that has been validated. An invalid value reads as NaN or as nothing, and trips no further check.

use super::node::{Node, Value};
use super::validate::join;
use crate::error::Problem;
use crate::formats::table::Dialect;
use crate::formats::zone::Zone;

#[derive(Clone)]
pub struct Fields<'a> {
    pub node: &'a Node,
    pub path: String,
}

impl<'a> Fields<'a> {
    pub fn root(node: &'a Node) -> Self {
        Self { node, path: String::new() }
    }

    /// The table under `key`, unless it is absent or invalid.
    pub fn table(&self, key: &str) -> Option<Self> {
        self.node.get(key).filter(|node| node.table().is_some()).map(|node| Self { node, path: join(&self.path, key) })
    }

    /// Each `[key.NAME]`, by name.
    pub fn named(&self, key: &str) -> Vec<(&'a str, Self)> {
        let entries = self.node.get(key).and_then(Node::table).into_iter().flatten();
        let path = join(&self.path, key);
        let mut named: Vec<_> =
            entries.map(|(name, node)| (name.as_str(), Self { node, path: join(&path, name) })).collect();
        named.sort_by_key(|&(name, _)| name);
        named
    }

    /// Whether the user gave the key, rightly or wrongly.
    pub fn has(&self, key: &str) -> bool {
        self.node.get(key).is_some_and(|node| !node.is_default)
    }

    pub fn number(&self, key: &str) -> f64 {
        self.optional(key).unwrap_or(f64::NAN)
    }

    pub fn optional(&self, key: &str) -> Option<f64> {
        self.node.get(key).map(|node| node.number().unwrap_or(f64::NAN))
    }

    pub fn whole(&self, key: &str) -> Option<u64> {
        match self.node.get(key)?.value {
            Value::Whole(whole) => u64::try_from(whole).ok(),
            Value::Number(number) => Some(number as u64),
            _ => None,
        }
    }

    pub fn flag(&self, key: &str) -> bool {
        self.node.get(key).is_some_and(|node| matches!(node.value, Value::Flag(true)))
    }

    pub fn text(&self, key: &str) -> Option<&'a str> {
        self.node.get(key)?.text()
    }

    /// A list's items, or a lone value as a list of one.
    pub fn items(&self, key: &str) -> &'a [Node] {
        self.node.get(key).map_or(&[], |node| node.list().unwrap_or(std::slice::from_ref(node)))
    }

    /// `None` if any is invalid.
    pub fn numbers(&self, key: &str) -> Option<Vec<f64>> {
        self.items(key).iter().map(Node::number).collect::<Option<Vec<_>>>().filter(|numbers| !numbers.is_empty())
    }

    /// A list's words and numbers alike, as a cell would hold them.
    pub fn texts(&self, key: &str) -> Vec<String> {
        self.items(key).iter().map(|node| node.text().map_or_else(|| node.describe(), str::to_owned)).collect()
    }

    /// The `where` key.
    pub fn filter(&self) -> Vec<(String, Vec<String>)> {
        let Some(table) = self.table("where") else { return Vec::new() };
        self.named("where").into_iter().map(|(column, _)| (column.to_owned(), table.texts(column))).collect()
    }

    /// Points at the key's value, or at the table if the key is absent.
    pub fn problem(&self, key: &str, message: impl Into<String>) -> Problem {
        let origin = self.node.get(key).map_or(&self.node.key_origin, |node| &node.origin);
        Problem::new(message).at(origin).with_key(join(&self.path, key))
    }

    /// A problem inside the file that `key` names, shown at that key.
    pub fn file_problem(&self, key: &str, inner: &Problem) -> Problem {
        let problem = self.problem(key, inner.brief());
        inner.help().into_iter().fold(problem, Problem::with_help)
    }

    pub fn zone(&self) -> Result<Option<Zone>, Problem> {
        let read = |text| {
            let message = format!("`{}` must be a time zone, found \"{text}\"", join(&self.path, "zone"));
            Zone::typed(text).map_err(|help| self.problem("zone", message).with_help(help))
        };
        self.text("zone").map(read).transpose()
    }

    pub fn dialect(&self) -> Dialect {
        Dialect::from_words(|key| self.text(key), self.whole("header_line").map(|line| line as usize))
    }
}
