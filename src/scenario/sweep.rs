//! `[sweep]`: axes, and their levels.

use super::overrides::{Change, KeyPath};
use crate::input::{Fields, Files, Node, Value};

use crate::bounds;
use crate::error::Problem;

#[derive(Clone, Debug)]
pub struct Axis {
    pub name: String,
    pub levels: Vec<Level>,
    /// The level that differences are taken from.
    pub base: usize,
    pub(super) paths: Vec<KeyPath>,
    /// The same, with a case's generators by their rows.
    pub(super) paths_by_row: Vec<KeyPath>,
}

#[derive(Clone, Debug)]
pub struct Level {
    pub label: String,
    /// `None` for a value such as a word.
    pub number: Option<f64>,
    pub(super) investment_cost: f64,
    pub(super) change: Change,
}

impl Axis {
    /// Whether its levels replace a value, and do not scale it.
    pub(super) fn sets(&self) -> bool {
        matches!(self.levels[0].change, Change::Set(_))
    }
}

/// Every axis, in the file's order. Each path is tried on `typed`.
pub fn axes(root: &Fields, typed: &Node, files: &Files, problems: &mut Vec<Problem>) -> Vec<Axis> {
    let Some(sweep) = root.table("sweep") else { return Vec::new() };
    let names = || sweep.node.table().into_iter().flatten().map(|(name, _)| name);
    let mut axes = Vec::new();
    for (name, fields) in names().filter_map(|name| Some((name, sweep.table(name)?))) {
        if ["variant", "investment_cost"].contains(&name.as_str())
            || names().any(|other| *name == format!("{other}_level"))
        {
            problems.push(fields.problem(
                "",
                format!("an axis cannot be named \"{name}\": `variants.parquet` has that column already"),
            ));
        }
        match axis(name, &fields, typed, files) {
            Ok(axis) => axes.extend(axis),
            Err(problem) => problems.push(problem),
        }
    }
    axes
}

fn axis(name: &str, fields: &Fields, typed: &Node, files: &Files) -> Result<Option<Axis>, Problem> {
    if fields.has("set") == fields.has("scale") {
        return Err(fields.problem("set", format!("`{}` needs either `set` or `scale`", fields.path)));
    }
    let key = if fields.has("set") { "set" } else { "scale" };
    let paths: Vec<KeyPath> =
        fields.items(key).iter().filter_map(|node| Some(KeyPath::parse(node.text()?, &node.origin))).collect();
    let fixed = |path: &&KeyPath| match path.parts.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["campaign", "mip_gap" | "commitment_gap" | "max_nodes"] => false,
        [table, ..] => ["campaign", "sweep", "plan", "format", "name"].contains(&table),
        [] => true,
    };
    if let Some(path) = paths.iter().find(fixed) {
        return Err(fields.problem(key, format!("`{}` cannot be swept: every variant shares it", path.parts.join("."))));
    }
    if let Some(path) = paths.iter().find(|path| path.parts[0] == super::element_tables::KEY) {
        let problem = fields.problem(key, format!("`{}` cannot be swept", path.parts.join(".")));
        return Err(problem.with_help("sweep the elements that it makes, as in `generator.*.cost`"));
    }
    let labelled: Vec<(String, &Node)> = match fields.node.get("values").map(|node| &node.value) {
        Some(Value::List(items)) if !items.is_empty() => items.iter().map(|node| (label(node), node)).collect(),
        Some(Value::Table(levels)) if !levels.is_empty() => {
            levels.iter().map(|(label, node)| (label.clone(), node)).collect()
        }
        Some(Value::Invalid) | None => return Ok(None),
        Some(_) => {
            return Err(fields.problem(
                "values",
                format!("`{}.values` must be a list, or a table of named levels, and not empty", fields.path),
            ));
        }
    };
    let levels = labelled.into_iter().map(|(label, node)| level(fields, label, node)).collect::<Result<Vec<_>, _>>()?;
    let base = fields.node.get("base").map_or(Ok(0), |base| {
        let found = levels
            .iter()
            .position(|level| level.label == label(base) || (level.number.is_some() && level.number == base.number()));
        found.ok_or_else(|| {
            fields
                .problem("base", format!("`{}` has no level {}", fields.path, base.describe()))
                .with_choices(&label(base), levels.iter().map(|level| &level.label))
        })
    })?;
    paths.iter().try_for_each(|path| path.apply(&mut typed.clone(), &levels[0].change, files))?;
    let paths_by_row = paths.iter().map(|path| path.by_row(typed, files)).collect();
    Ok(Some(Axis { name: name.to_owned(), levels, base, paths, paths_by_row }))
}

fn label(node: &Node) -> String {
    match &node.value {
        Value::Text(text) => text.clone(),
        Value::List(_) | Value::Table(_) => node.to_toml().to_string(),
        _ => node.describe(),
    }
}

fn level(fields: &Fields, label: String, node: &Node) -> Result<Level, Problem> {
    let here = |message: String| Problem::new(message).at(&node.origin).with_key(format!("{}.values", fields.path));
    let number = || {
        node.number().filter(|number| number.is_finite()).ok_or_else(|| {
            here(format!("a level of `{}` must be a finite number, found {}", fields.path, node.describe()))
        })
    };
    let change =
        if fields.has("set") { Change::Set(node.clone()) } else { Change::Scale(number()?, node.origin.clone()) };
    let investment_cost = match fields.table("cost").map(|cost| (cost.number("coefficient"), cost.number("exponent"))) {
        Some((coefficient, exponent)) if !(coefficient + exponent).is_nan() => {
            coefficient * (number()?.powf(exponent) - 1.0)
        }
        _ => 0.0,
    };
    if !investment_cost.is_finite() {
        return Err(here(format!("the investment cost of `{}` is not a number at {label}", fields.path)));
    }
    Ok(Level { label, number: node.number(), investment_cost, change })
}

/// Keeps the axes in `chosen`, in that order; an empty `chosen` keeps all.
pub fn select(axes: Vec<Axis>, chosen: &[String]) -> Result<Vec<Axis>, Problem> {
    if axes.is_empty() {
        return Err(Problem::new("the scenario has no `[sweep]` axes")
            .with_help("add `[sweep.NAME]` with `set` or `scale`, and `values`"));
    }
    let find = |(at, name): (usize, &String)| match axes.iter().find(|axis| axis.name == *name) {
        Some(_) if chosen[..at].contains(name) => {
            Err(Problem::new(format!("the axis \"{name}\" is named twice")).in_file("--axes"))
        }
        Some(axis) => Ok(axis.clone()),
        None => Err(Problem::new(format!("no axis is named \"{name}\""))
            .in_file("--axes")
            .with_choices(name, axes.iter().map(|axis| &axis.name))),
    };
    let selected =
        if chosen.is_empty() { axes.clone() } else { chosen.iter().enumerate().map(find).collect::<Result<_, _>>()? };
    check_overlap(&selected)?;
    let count: f64 = selected.iter().map(|axis| axis.levels.len() as f64).product();
    if count > bounds::VARIANTS as f64 {
        return Err(Problem::new(format!(
            "the sweep has {count} variants, past the limit of {} variants",
            bounds::VARIANTS
        ))
        .with_help("choose fewer axes with --axes"));
    }
    Ok(selected)
}

/// Of two axes that set one path, the first would have no effect.
fn check_overlap(axes: &[Axis]) -> Result<(), Problem> {
    let mut setters = std::collections::HashMap::new();
    for axis in axes.iter().filter(|axis| axis.sets()) {
        for path in &axis.paths_by_row {
            if let Some(other) = setters.insert(&path.parts, &axis.name).filter(|&other| *other != axis.name) {
                let message = format!("the axes \"{other}\" and \"{}\" both set `{}`", axis.name, path.parts.join("."));
                return Err(Problem::new(message)
                    .at(&path.origin)
                    .with_help("make one a `scale`, or choose with --axes"));
            }
        }
    }
    Ok(())
}
