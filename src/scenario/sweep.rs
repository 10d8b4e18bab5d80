//! `[sweep]`: axes, and the variant of the scenario at each combination of their levels.

use super::fields::Fields;
use super::node::{Node, Value};
use super::overrides::{Change, KeyPath};
use super::{ScenarioFile, System};
use crate::bounds;
use crate::error::Problem;

#[derive(Clone, Debug)]
pub struct Axis {
    pub name: String,
    pub levels: Vec<Level>,
    /// The level that differences are taken from.
    pub base: usize,
    paths: Vec<KeyPath>,
}

#[derive(Clone, Debug)]
pub struct Level {
    pub label: String,
    /// `None` for a value such as a word.
    pub number: Option<f64>,
    investment_cost: f64,
    change: Change,
}

#[derive(Clone, Debug)]
pub struct Variant {
    pub system: System,
    /// One for each axis.
    pub levels: Vec<usize>,
    pub investment_cost: f64,
}

/// What a campaign runs. A plain run has no axes, and one variant.
#[derive(Clone, Debug)]
pub struct Variants {
    pub axes: Vec<Axis>,
    /// The last axis changes fastest.
    pub list: Vec<Variant>,
}

impl Variants {
    pub fn single(system: System) -> Self {
        Self { axes: Vec::new(), list: vec![Variant { system, levels: Vec::new(), investment_cost: 0.0 }] }
    }

    pub fn base(&self) -> usize {
        self.axes.iter().fold(0, |variant, axis| variant * axis.levels.len() + axis.base)
    }

    /// `demand = low, wind = 0.9`.
    pub fn label(&self, variant: usize) -> String {
        let each = self.axes.iter().zip(&self.list[variant].levels);
        each.map(|(axis, &level)| format!("{} = {}", axis.name, axis.levels[level].label))
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub fn is_random(&self) -> bool {
        self.list.iter().any(|variant| variant.system.is_random())
    }

    pub fn warnings(&self) -> Vec<String> {
        let all: indexmap::IndexSet<&String> = self.list.iter().flat_map(|variant| &variant.system.warnings).collect();
        all.into_iter().cloned().collect()
    }
}

/// Every axis, in the file's order. Each path is tried on `typed`.
pub fn axes(root: &Fields, typed: &Node, problems: &mut Vec<Problem>) -> Vec<Axis> {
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
        match axis(name, &fields, typed) {
            Ok(axis) => axes.extend(axis),
            Err(problem) => problems.push(problem),
        }
    }
    axes
}

fn axis(name: &str, fields: &Fields, typed: &Node) -> Result<Option<Axis>, Problem> {
    if fields.has("set") == fields.has("scale") {
        return Err(fields.problem("set", format!("`{}` needs either `set` or `scale`", fields.path)));
    }
    let key = if fields.has("set") { "set" } else { "scale" };
    let paths: Vec<KeyPath> =
        fields.items(key).iter().filter_map(|node| Some(KeyPath::parse(node.text()?, &node.origin))).collect();
    let fixed = |path: &&KeyPath| match path.parts.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["campaign", "mip_gap" | "max_nodes"] => false,
        [table, ..] => ["campaign", "sweep", "plan", "format", "name"].contains(&table),
        [] => true,
    };
    if let Some(path) = paths.iter().find(fixed) {
        return Err(fields.problem(key, format!("`{}` cannot be swept: every variant shares it", path.parts.join("."))));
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
    paths.iter().try_for_each(|path| path.apply(&mut typed.clone(), &levels[0].change))?;
    Ok(Some(Axis { name: name.to_owned(), levels, base, paths }))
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

pub fn expand(file: &ScenarioFile, axes: Vec<Axis>) -> Result<Variants, Vec<Problem>> {
    let count = axes.iter().map(|axis| axis.levels.len()).product();
    let mut bare = file.tree.clone();
    bare.table_mut().into_iter().for_each(|table| table.retain(|key, _| key != "sweep" && key != "plan"));
    let (mut list, mut problems) = (Vec::new(), indexmap::IndexMap::new());
    let mut steps = 0;
    for variant in 0..count {
        let mut rest = variant;
        let mut levels: Vec<usize> =
            axes.iter().rev().map(|axis| (rest % axis.levels.len(), rest /= axis.levels.len()).0).collect();
        levels.reverse();
        let chosen = || axes.iter().zip(&levels).map(|(axis, &level)| (axis, &axis.levels[level]));
        let mut tree = bare.clone();
        let changed = chosen()
            .try_for_each(|(axis, level)| axis.paths.iter().try_for_each(|path| path.apply(&mut tree, &level.change)));
        match changed.map_err(|problem| vec![problem]).and_then(|()| super::build::build(&tree, &file.files).0.finish())
        {
            Ok(system) => list.push(Variant {
                investment_cost: chosen().map(|(_, level)| level.investment_cost).sum::<f64>() + 0.0,
                system,
                levels,
            }),
            Err(found) => problems.extend(found.into_iter().map(|problem| (problem.brief(), problem))),
        }
        steps += list.last().map_or(0, |variant| variant.system.steps());
        if steps > bounds::STEP_ELEMENTS {
            return Err(vec![Problem::new(format!(
                "the sweep is past the limit of {} on steps times variants",
                bounds::STEP_ELEMENTS
            ))]);
        }
    }
    if problems.is_empty() {
        Ok(Variants { axes, list })
    } else {
        Err(problems.into_values().take(super::validate::MOST_PROBLEMS).collect())
    }
}
