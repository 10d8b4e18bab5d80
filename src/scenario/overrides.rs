//! Changes to a scenario by path: `--set`, and a sweep's `set` and `scale`.

use super::case_rows::{self, Reach};
use super::keys::ROOT;
use crate::error::{Origin, Problem, Source};
use crate::input::keys::{self, Absent, FILE_COLUMN, Key, Kind};
use crate::input::paths::{matches, parts_of};
use crate::input::validate::{FORECAST_PAIR, default_node};
use crate::input::{Files, Node, Value};

#[derive(Clone, Debug)]
pub enum Change {
    Set(Node),
    Scale(f64, Origin),
}

/// A dotted path, such as `load.*.factor` or `wind."R.1".capacity_mw`.
#[derive(Clone, Debug)]
pub struct KeyPath {
    pub parts: Vec<String>,
    pub origin: Origin,
}

impl KeyPath {
    pub fn parse(text: &str, origin: &Origin) -> Self {
        Self { parts: parts_of(text), origin: origin.clone() }
    }

    /// Applies `change` wherever the path leads. To lead nowhere is an error.
    pub fn apply(&self, root: &mut Node, change: &Change, files: &Files) -> Result<(), Problem> {
        if let ([grid, table, name, _, ..], Change::Set(_)) = (&self.parts[..], change)
            && (grid.as_str(), table.as_str()) == ("grid", "branch")
        {
            case_rows::add_branch_tables(root, files, |other| matches(name, other), &self.origin);
        }
        let outcome = self.apply_to_case(root, change, files).unwrap_or_else(|| self.walk(root, &ROOT, 0, change));
        outcome.map_err(|problem| problem.with_key(self.parts.join(".")))
    }

    /// `None` unless the path names generators of the grid's case. Under `generator`, the scenario's own come first.
    fn apply_to_case(&self, root: &mut Node, change: &Change, files: &Files) -> Option<Result<(), Problem>> {
        let (name, rest, is_under_grid) = match &self.parts[..] {
            [grid, table, name, rest @ ..] if grid == "grid" && table == "generator" => (name, rest, true),
            [table, name, rest @ ..] if table == "generator" && !rest.is_empty() => (name, rest, false),
            _ => return None,
        };
        let mut own = root.get("generator").and_then(Node::table).into_iter().flat_map(|own| own.keys());
        if !is_under_grid && own.any(|own| matches(name, own)) {
            return None;
        } else if !is_under_grid && name == "*" {
            let problem = self.nothing("the scenario has no generator of its own");
            return root.get("grid").map(|_| Err(problem.with_help("those of the case are `grid.generator.*`")));
        }
        let reach = Reach {
            is_named: &|other| matches(name, other),
            pattern: name,
            by_number: is_under_grid,
            rest,
            is_scaled: matches!(change, Change::Scale(..)),
            origin: &self.origin,
        };
        let paths =
            case_rows::paths(root, files, &reach)?.into_iter().map(|parts| Self { parts, origin: self.origin.clone() });
        let outcome = paths
            .map(|path| path.walk(root, &ROOT, 0, change))
            .reduce(|first, next| if next.is_ok() { next } else { first });
        outcome.or_else(|| {
            is_under_grid.then(|| Err(self.nothing(&format!("no generator of the case answers to \"{name}\""))))
        })
    }

    /// The same path, in the one spelling that all the names for a case's generator share.
    pub fn by_row(&self, root: &Node, files: &Files) -> Self {
        Self { parts: case_rows::by_row(root, files, &self.parts), origin: self.origin.clone() }
    }

    /// Whether this path leads everywhere that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        self.parts.len() <= other.parts.len()
            && self.parts.iter().zip(&other.parts).all(|(own, theirs)| matches(own, theirs))
    }

    fn nothing(&self, why: &str) -> Problem {
        Problem::new(format!("`{}` matches nothing: {why}", self.parts.join("."))).at(&self.origin)
    }

    fn walk(&self, node: &mut Node, kind: &Kind, depth: usize, change: &Change) -> Result<(), Problem> {
        let Some(part) = self.parts.get(depth) else { return self.change(node, kind, change) };
        let parent = if depth == 0 { "a scenario".to_owned() } else { format!("`{}`", self.parts[..depth].join(".")) };
        let is_last = depth + 1 == self.parts.len();
        if let Value::List(items) = &mut node.value {
            let item = match kind {
                Kind::List(item) | Kind::OneOrList(item) => item,
                other => other,
            };
            let count = items.len();
            let chosen =
                items.iter_mut().enumerate().filter(|(at, _)| matches(part, &at.to_string())).map(|(_, node)| node);
            return self
                .walk_each(chosen, item, depth, change)
                .unwrap_or_else(|| Err(self.nothing(&format!("{parent} has {count} items, counted from 0"))));
        }
        let known = keys_of(node, kind);
        let Some(table) = node.table_mut() else { return Err(self.nothing(&format!("{parent} is not a table"))) };
        if let Kind::Named(_) | Kind::Any = kind {
            let item = if let Kind::Named(item) = kind { item } else { &Kind::Any };
            // A whole new entry may be added, but a misspelt name must not make half of one.
            if let (true, false, Change::Set(value)) = (is_last, part.contains('*'), change) {
                table.entry(part.clone()).or_insert_with(|| value.clone());
            }
            let chosen = table.iter_mut().filter(|(name, _)| matches(part, name)).map(|(_, node)| node);
            let outcome = self.walk_each(chosen, item, depth, change);
            return outcome.unwrap_or_else(|| {
                Err(self.nothing(&format!("nothing in {parent} is named \"{part}\"")).with_choices(part, table.keys()))
            });
        }
        let Some(key) = known.iter().find(|key| key.name == part) else {
            return Err(self
                .nothing(&format!("{parent} has no key `{part}`"))
                .with_choices(part, known.iter().map(|key| key.name)));
        };
        if !table.contains_key(part) {
            let fresh = match change {
                _ if !is_last => Node::empty_table(&self.origin),
                Change::Set(value) => value.clone(),
                Change::Scale(..) => default_node(key.absent, &self.origin)
                    .ok_or_else(|| self.nothing(&format!("{parent} has no `{part}` to scale")))?,
            };
            let mut fresh = Node { is_default: false, ..fresh };
            self.walk(&mut fresh, &key.kind, depth + 1, change)?;
            table.insert(part.clone(), fresh);
            return Ok(());
        }
        self.walk(&mut table[part], &key.kind, depth + 1, change)
    }

    /// Succeeds if any of `nodes` takes the change: `random.*.scale` passes over inputs that have no scale.
    fn walk_each<'a>(
        &self,
        nodes: impl Iterator<Item = &'a mut Node>,
        kind: &Kind,
        depth: usize,
        change: &Change,
    ) -> Option<Result<(), Problem>> {
        nodes
            .map(|node| self.walk(node, kind, depth + 1, change))
            .reduce(|first, next| if next.is_ok() { next } else { first })
    }

    fn change(&self, node: &mut Node, kind: &Kind, change: &Change) -> Result<(), Problem> {
        match change {
            Change::Set(value) => *node = value.clone(),
            Change::Scale(factor, origin) => {
                let scaled = |node: &Node| Some(Node::new(Value::Number(node.number()? * factor), origin));
                let numbers = node.list().and_then(|items| items.iter().map(scaled).collect::<Option<Vec<_>>>());
                *node = match (scaled(node), numbers, kind) {
                    (Some(number), ..) => number,
                    (_, Some(numbers), _) => Node::new(Value::List(numbers), &node.origin),
                    (.., Kind::Series(_)) => {
                        let factors = Value::List(vec![node.clone(), Node::new(Value::Number(*factor), origin)]);
                        Node::new(Value::Table([("product".to_owned(), Node::new(factors, origin))].into()), origin)
                    }
                    _ => return Err(self.nothing(&format!("{} cannot be scaled", node.describe()))),
                };
            }
        }
        Ok(())
    }
}

/// The keys that `node` may hold.
pub fn keys_of(node: &Node, kind: &Kind) -> Vec<Key> {
    let plain = |name, kind| keys::key(name, kind, Absent::Nothing, "");
    match *kind {
        Kind::Table(keys) => keys::each(keys).copied().collect(),
        Kind::Series(_) if node.get("product").is_some() => vec![plain("product", *kind)],
        Kind::Series(_) if FORECAST_PAIR.iter().any(|side| node.get(side).is_some()) => {
            FORECAST_PAIR.map(|side| plain(side, *kind)).to_vec()
        }
        Kind::Series(_) => keys_of(node, &FILE_COLUMN),
        Kind::Tagged { tag, variants } => {
            let chosen = variants.iter().filter(|(word, _)| node.get(tag).and_then(Node::text) == Some(word));
            chosen.flat_map(|&(_, keys)| keys::each(keys)).copied().chain([plain(tag, Kind::Text)]).collect()
        }
        _ => Vec::new(),
    }
}

/// Applies `PATH=VALUE`. The value is TOML, or else a bare word.
pub fn set(root: &mut Node, flag: &str, assignment: &str, files: &Files) -> Result<KeyPath, Problem> {
    let source = Source::new(flag, assignment);
    let Some((path, value)) = assignment.split_once('=') else {
        let problem =
            Problem::new("an override needs the form PATH=VALUE").at(&Origin::new(&source, 0..assignment.len()));
        return Err(problem.with_help("for example, load.town.factor=1.1"));
    };
    let start = assignment.len() - value.trim_start().len();
    let value = match Node::parse_value(&source, start) {
        Err(_) if !value.trim().starts_with(['[', '{', '"']) => {
            Node::new(Value::Text(value.trim().into()), &Origin::new(&source, start..assignment.len()))
        }
        parsed => parsed?,
    };
    let path = KeyPath::parse(path, &Origin::new(&source, 0..path.len()));
    path.apply(root, &Change::Set(value), files)?;
    Ok(path)
}
