//! Which column of a table of elements holds which key.

use super::units;
use crate::error::{Problem, nearest};
use crate::formats::table::Records;
use crate::input::Fields;
use crate::input::keys::{self, Kind, Range};

pub struct Mapping {
    /// From the element down: `curve`, `rated`.
    pub key: Vec<String>,
    pub kind: Kind,
    pub header: String,
    /// Multiplies the column's numbers, in place of what the header's unit asks for.
    factor: Option<f64>,
}

/// The keys that a table of this kind may hold, each with its own kind.
fn inner_keys(kind: &Kind) -> Vec<(&'static str, Kind)> {
    let of = |keys| keys::each(keys).map(|key| (key.name, key.kind));
    match *kind {
        Kind::Table(keys) => of(keys).collect(),
        Kind::Tagged { tag, variants } => {
            variants.iter().flat_map(|&(_, keys)| of(keys)).chain([(tag, Kind::Text)]).collect()
        }
        Kind::Series(_) => inner_keys(&keys::FILE_COLUMN),
        _ => Vec::new(),
    }
}

impl Mapping {
    /// The error is the part of `key` that `element` has not.
    fn new(element: &Kind, key: Vec<String>, header: &str, factor: Option<f64>) -> Result<Self, Problem> {
        let mut kind = *element;
        for (depth, part) in key.iter().enumerate() {
            let known = inner_keys(&kind).into_iter().chain((depth == 0).then_some(("name", Kind::Text)));
            kind = match (kind, known.clone().find(|(name, _)| name == part)) {
                (Kind::Named(inner), _) => *inner,
                (_, Some((_, inner))) => inner,
                (_, None) => {
                    let problem = Problem::new(format!("such an element has no key `{}`", key[..=depth].join(".")));
                    return Err(problem.with_choices(part, known.map(|(name, _)| name)));
                }
            };
        }
        Ok(Self { key, kind, header: header.to_owned(), factor })
    }

    pub fn is_name(&self) -> bool {
        self.key == ["name"]
    }

    pub fn takes_words(&self) -> bool {
        matches!(self.kind, Kind::Text | Kind::Choice(_))
    }

    /// What multiplies the column's numbers. A unit under the header comes before one in it. The error is a warning.
    pub fn factor(&self, unit_under: Option<&str>) -> Result<f64, String> {
        let (key, header) = (self.key.join("."), &self.header);
        let stated = unit_under.map_or_else(|| header.clone(), |unit| format!("({unit})"));
        match self.factor {
            Some(factor) => Ok(factor),
            None if self.takes_words() || matches!(self.kind, Kind::Flag) => Ok(1.0),
            None => units::factor(&self.key, &stated).map_err(|unit| {
                format!(
                    "the column \"{header}\" says `{unit}`, which is not converted for `{key}`, so its numbers are \
                     taken as they are; give their factor, as in \
                     `columns.{key} = {{ column = \"{header}\", factor = NUMBER }}`"
                )
            }),
        }
    }
}

/// Those of `columns`, if it is given.
pub fn stated(fields: &Fields, element: &Kind) -> Result<Option<Vec<Mapping>>, Problem> {
    fn gather(entry: &Fields, key: Vec<String>, element: &Kind, all: &mut Vec<Mapping>) -> Result<(), Problem> {
        let place = |problem: Problem| problem.at(&entry.node.origin).with_key(&entry.path);
        let Some(table) = entry.node.table() else {
            let header = entry.node.text().map(str::to_owned).or(entry.node.number().map(|_| entry.node.describe()));
            let header = header.ok_or_else(|| place(Problem::new(format!("`{}` must name a column", entry.path))))?;
            all.push(Mapping::new(element, key, &header, None).map_err(place)?);
            return Ok(());
        };
        if table.contains_key("factor") && table.contains_key("column") && !key.is_empty() {
            let (header, factor) =
                (entry.text("column"), entry.optional("factor").filter(|&factor| Range::ANY.contains(factor)));
            let (Some(header), Some(_), 2) = (header, factor, table.len()) else {
                return Err(place(Problem::new(format!(
                    "`{}` must be {{ column = \"NAME\", factor = NUMBER }}",
                    entry.path
                ))));
            };
            all.push(Mapping::new(element, key, header, factor).map_err(place)?);
            return Ok(());
        }
        table.iter().try_for_each(|(name, node)| {
            let inner = Fields { node, path: format!("{}.{name}", entry.path) };
            gather(&inner, key.iter().cloned().chain(name.split('.').map(str::to_owned)).collect(), element, all)
        })
    }
    let (Some(columns), mut all) = (fields.table("columns"), Vec::new()) else { return Ok(None) };
    gather(&columns, Vec::new(), element, &mut all)?;
    if !all.iter().any(Mapping::is_name) {
        all.push(Mapping::new(element, vec!["name".into()], "name", None)?);
    }
    Ok(Some(all))
}

/// Each header is a key, unless `where` or `set` has a use for its column. A misspelt one must not pass unseen.
pub fn of_header(fields: &Fields, records: &Records, element: &Kind) -> Result<Vec<Mapping>, Problem> {
    records.column("name").map_err(|problem| problem.with_help("name it under `columns`, as `name = \"HEADER\"`"))?;
    let shared = fields.node.get("set").map(|set| set.to_toml().to_string()).unwrap_or_default();
    let has_other_use = |at: usize, header: &str| {
        fields.filter().iter().any(|(name, _)| records.column(name).is_ok_and(|column| column == at))
            || shared.contains(&format!("{{{header}}}"))
    };
    let mut all = Vec::new();
    // pandas saves its row numbers under such a name.
    let is_named = |header: &str| !header.is_empty() && !header.starts_with("__index_level_");
    for (at, header) in records.header.texts().enumerate().filter(|(_, header)| is_named(header)) {
        // The names of buses, as under a converter's `outputs`, keep their case.
        let key = header
            .split('.')
            .enumerate()
            .map(|(depth, part)| if depth == 0 { part.to_lowercase() } else { part.to_owned() });
        match Mapping::new(element, key.collect(), header, None) {
            Ok(mapping) => all.push(mapping),
            Err(_) if has_other_use(at, header) => {}
            Err(problem) => {
                let help = match nearest(header, inner_keys(element).into_iter().map(|(name, _)| name)) {
                    Some(key) => format!("did you mean \"{key}\"?"),
                    None => "to read only some columns, list them under `columns`".to_owned(),
                };
                return Err(problem.on_line(records.header.line).with_help(help));
            }
        }
    }
    Ok(all)
}

/// For a header that is a key, and that `columns` leaves out.
pub fn warn_of_unread_keys(fields: &Fields, records: &Records, element: &Kind, stated: &[Mapping]) -> Option<String> {
    let is_given = |key: &str| {
        fields.table("set").is_some_and(|set| set.has(key))
            || fields.table("where").is_some_and(|filter| filter.has(key))
            || stated.iter().any(|mapping| mapping.key[0] == key || mapping.header == key)
    };
    let keys = inner_keys(element);
    let unread: Vec<&str> =
        records.header.texts().filter(|text| keys.iter().any(|(key, _)| key == text) && !is_given(text)).collect();
    (!unread.is_empty()).then(|| {
        format!(
            "`{}.columns` leaves out {}, so that is not read from {}",
            fields.path,
            unread.join(" and "),
            fields.text("file").unwrap_or_default()
        )
    })
}
