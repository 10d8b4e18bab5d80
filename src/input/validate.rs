//! Checks a tree against the grammar, and fills in defaults. What is wrong is reported and marked invalid.

use super::keys::{self, Absent, FILE_COLUMN, Keys, Kind, Range};
use super::node::{Node, Value};
use crate::error::{Origin, Problem};

/// Enough to mend in one sitting; a long list of bad numbers would otherwise flood the terminal.
pub const MOST_PROBLEMS: usize = 200;

/// The keys of a series that has a forecast.
pub const FORECAST_PAIR: [&str; 2] = ["actual", "forecast"];

pub fn validate(node: &mut Node, kind: &Kind, path: &str, problems: &mut Vec<Problem>) {
    if problems.len() >= MOST_PROBLEMS {
        node.value = Value::Invalid;
    } else if let Err(problem) = check(node, kind, path, problems) {
        problems.push(problem.with_key(path));
        node.value = Value::Invalid;
    }
}

pub fn join(path: &str, key: &str) -> String {
    if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") }
}

pub fn default_node(absent: Absent, origin: &Origin) -> Option<Node> {
    let value = match absent {
        Absent::Refused | Absent::Nothing => return None,
        Absent::Number(number) => Value::Number(number),
        Absent::Flag(flag) => Value::Flag(flag),
        Absent::Word(word) => Value::Text(word.into()),
    };
    Some(Node { is_default: true, ..Node::new(value, origin) })
}

fn must_be(node: &Node, path: &str, allowed: &str) -> Problem {
    Problem::new(format!("`{path}` must be {allowed}, found {}", node.describe())).at(&node.origin)
}

fn is_top_level(path: &str) -> bool {
    !path.contains('.')
}

/// For `[wind]` written in place of `[wind.NAME]`.
fn needs_name(node: &Node, path: &str, table: &str) -> Problem {
    must_be(node, path, "a table").with_help(format!("each has its own name: `[{table}.NAME]`"))
}

fn check(node: &mut Node, kind: &Kind, path: &str, problems: &mut Vec<Problem>) -> Result<(), Problem> {
    match (*kind, &mut node.value) {
        (Kind::Any, _) | (_, Value::Invalid) | (Kind::Flag, Value::Flag(_)) | (Kind::Text, Value::Text(_)) => {}
        (Kind::Flag, _) => return Err(must_be(node, path, "true or false")),
        (Kind::Text, Value::Whole(whole)) => node.value = Value::Text(whole.to_string()),
        (Kind::Text, _) => return Err(must_be(node, path, "text in quotation marks")),
        (Kind::Choice(words), _) => drop(choice(node, words.iter().copied(), path)?),
        (Kind::Number(range), _) => number(node, range, path)?,
        (Kind::Whole(low, high), _) => whole(node, low, high, path)?,
        (Kind::Series(range), _) => series(node, range, path, problems)?,
        (Kind::List(Kind::Table(_)), Value::List(items)) if items.is_empty() => {}
        (Kind::List(item) | Kind::OneOrList(item), Value::List(items)) if !items.is_empty() => {
            items.iter_mut().for_each(|node| validate(node, item, path, problems));
        }
        (Kind::List(Kind::Table(_)), _) => {
            return Err(must_be(node, path, "a list of tables").with_help(format!("write `[[{path}]]`")));
        }
        (Kind::List(_), _) => return Err(must_be(node, path, "a list of one or more values")),
        (Kind::Paths, Value::List(items)) => {
            items.iter_mut().for_each(|node| validate(node, &Kind::Text, path, problems))
        }
        (Kind::Paths, _) => check(node, &Kind::Text, path, problems)?,
        (Kind::OneOrList(item), _) => check(node, item, path, problems)?,
        (Kind::Table(keys), Value::Table(_)) => table(node, keys, None, path, problems),
        (Kind::Tagged { tag, variants }, Value::Table(entries)) => {
            let words = variants.iter().map(|&(word, _)| word);
            let Some(word) = entries.get(tag) else {
                return Err(Problem::new(format!("`{path}` needs `{tag}`"))
                    .at(&node.key_origin)
                    .with_choices("", words));
            };
            let keys = variants[choice(word, words, &join(path, tag))?].1;
            table(node, keys, Some(tag), path, problems);
        }
        (Kind::Named(item), Value::Table(entries)) => {
            for (name, entry) in entries {
                if name.is_empty() || name.contains(char::is_control) {
                    let message = format!("a name in `{path}` must not be empty or hold control characters");
                    problems.push(Problem::new(message).at(&entry.key_origin).with_key(path));
                }
                if is_top_level(path) && entry.table().is_none() && problems.len() < MOST_PROBLEMS {
                    problems.push(needs_name(entry, &join(path, name), path).with_key(join(path, name)));
                    entry.value = Value::Invalid;
                }
                validate(entry, item, &join(path, name), problems);
            }
        }
        (Kind::Named(_), _) if is_top_level(path) => return Err(needs_name(node, path, path)),
        (Kind::Table(_) | Kind::Tagged { .. } | Kind::Named(_), _) => return Err(must_be(node, path, "a table")),
    }
    Ok(())
}

fn choice<'a>(node: &Node, words: impl Iterator<Item = &'a str> + Clone, path: &str) -> Result<usize, Problem> {
    words.clone().position(|word| node.text() == Some(word)).ok_or_else(|| {
        let list: Vec<String> = words.clone().map(|word| format!("{word:?}")).collect();
        let problem = must_be(node, path, &format!("one of {}", list.join(", ")));
        match node.text().and_then(|found| crate::error::nearest(found, words)) {
            Some(word) => problem.with_help(format!("did you mean \"{word}\"?")),
            None => problem,
        }
    })
}

fn number(node: &Node, range: Range, path: &str) -> Result<(), Problem> {
    match node.number() {
        Some(number) if range.contains(number) => Ok(()),
        Some(number) if range.high <= 20.0 && number > 1.0 && number <= 100.0 && range.contains(number / 100.0) => {
            Err(must_be(node, path, &range.describe(number))
                .with_help(format!("for {number}%, write {}", number / 100.0)))
        }
        Some(number) => Err(must_be(node, path, &range.describe(number))),
        None => Err(must_be(node, path, "a number")),
    }
}

fn whole(node: &mut Node, low: u64, high: u64, path: &str) -> Result<(), Problem> {
    let found = match &node.value {
        Value::Whole(whole) => Some(*whole),
        Value::Number(number) if number.fract() == 0.0 => Some(*number as i128),
        Value::Text(digits) => digits.parse().ok().filter(|&whole: &i128| whole > i128::from(i64::MAX)),
        _ => None,
    };
    match found {
        Some(whole) if whole > i128::from(high) => Err(must_be(node, path, &format!("within the limit of {high}"))),
        Some(whole) if whole >= i128::from(low) => {
            node.value = Value::Whole(whole);
            Ok(())
        }
        _ => Err(must_be(node, path, &format!("a whole number from {low}"))),
    }
}

fn series(node: &mut Node, range: Range, path: &str, problems: &mut Vec<Problem>) -> Result<(), Problem> {
    match &mut node.value {
        Value::Text(_) => {}
        Value::Whole(_) | Value::Number(_) => number(node, range, path)?,
        Value::List(items) if !items.is_empty() => {
            items.iter_mut().for_each(|item| validate(item, &Kind::Number(range), path, problems))
        }
        Value::Table(entries) if entries.contains_key("product") => {
            for (key, entry) in entries {
                match &mut entry.value {
                    // The range is that of the product, and is checked once it is known.
                    Value::List(factors) if key == "product" && !factors.is_empty() => {
                        factors
                            .iter_mut()
                            .for_each(|factor| validate(factor, &Kind::Series(Range::ANY), path, problems));
                    }
                    _ if key == "product" => return Err(must_be(entry, &join(path, key), "a list of series")),
                    _ => {
                        return Err(Problem::new(format!("`{key}` cannot stand beside `product` in `{path}`"))
                            .at(&entry.key_origin));
                    }
                }
            }
        }
        Value::Table(entries) if FORECAST_PAIR.iter().any(|&side| entries.contains_key(side)) => {
            if let Some((key, entry)) = entries.iter().find(|(key, _)| !FORECAST_PAIR.contains(&key.as_str())) {
                let message = format!("`{key}` cannot stand beside `actual` and `forecast` in `{path}`");
                return Err(Problem::new(message).at(&entry.key_origin).with_choices(key, FORECAST_PAIR));
            } else if entries.len() < 2 {
                return Err(Problem::new(format!("`{path}` needs both `actual` and `forecast`")).at(&node.origin));
            }
            entries
                .iter_mut()
                .for_each(|(side, entry)| validate(entry, &Kind::Series(range), &join(path, side), problems));
        }
        Value::Table(entries) => {
            let forms = ["product", "actual", "forecast"];
            let is_file_key =
                |key: &str| matches!(FILE_COLUMN, Kind::Table(own) if keys::each(own).any(|own| own.name == key));
            let is_misspelt = |key: &str| !is_file_key(key) && crate::error::nearest(key, forms.into_iter()).is_some();
            if let Some((key, entry)) = entries.iter().find(|(key, _)| is_misspelt(key)) {
                return Err(Problem::new(format!("`{path}` has no key `{key}`"))
                    .at(&entry.key_origin)
                    .with_choices(key, forms));
            }
            check(node, &FILE_COLUMN, path, problems)?;
        }
        _ => {
            return Err(must_be(
                node,
                path,
                "a number, a list, a random input's name, `{ file, column }`, `{ product }` or `{ actual, forecast }`",
            ));
        }
    }
    Ok(())
}

fn table(node: &mut Node, keys: Keys, tag: Option<&str>, path: &str, problems: &mut Vec<Problem>) {
    let (origin, Value::Table(entries)) = (&node.key_origin, &mut node.value) else { return };
    let names = || keys::each(keys).map(|key| key.name);
    let subject = if path.is_empty() { "a scenario".to_owned() } else { format!("`{path}`") };
    let unknown: Vec<String> =
        entries.keys().filter(|name| tag != Some(name) && !names().any(|known| known == *name)).cloned().collect();
    for name in unknown.into_iter().take(MOST_PROBLEMS) {
        let Some(entry) = entries.shift_remove(&name) else { continue };
        problems.push(
            Problem::new(format!("{subject} has no key `{name}`"))
                .at(&entry.key_origin)
                .with_key(join(path, &name))
                .with_choices(&name, names()),
        );
        // The key that was meant is not also reported as missing, and a misspelt table's content is still checked.
        if let Some(meant) = crate::error::nearest(&name, names()) {
            let value = if entry.table().is_some() { entry.value.clone() } else { Value::Invalid };
            entries.entry(meant.to_owned()).or_insert(Node { value, ..entry });
        }
    }
    for key in keys::each(keys) {
        match entries.get_mut(key.name) {
            Some(entry) => validate(entry, &key.kind, &join(path, key.name), problems),
            None if key.absent == Absent::Refused => {
                let help = if key.name == "format" {
                    format!("start the file with `format = {}`", super::FORMAT)
                } else {
                    format!("`{}`: {}", key.name, key.doc)
                };
                problems.push(
                    Problem::new(format!("{subject} needs `{}`", key.name))
                        .at(origin)
                        .with_key(join(path, key.name))
                        .with_help(help),
                );
                entries.insert(key.name.into(), Node::new(Value::Invalid, origin));
            }
            None => entries.extend(default_node(key.absent, origin).map(|default| (key.name.to_owned(), default))),
        }
    }
}
