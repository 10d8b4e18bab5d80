//! The variant of a scenario at each combination of a sweep's levels.

use super::overrides::{Change, KeyPath};
use super::sweep::Axis;
use super::{ScenarioFile, System};
use crate::bounds;
use crate::error::Problem;
use crate::input::{FileSeries, Node, Value};
use crate::model::Policy;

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

    /// What the base variant reads from files, and then whatever another reads otherwise.
    pub fn file_series(&self) -> Vec<FileSeries> {
        /// Enough for a reader; a sweep over thousands of files would bury the rest.
        const MOST_OF_OTHERS: usize = 200;
        let base = &self.list[self.base()].system.file_series;
        let mut others: Vec<&FileSeries> = Vec::new();
        for read in self.list.iter().map(|variant| &variant.system.file_series).filter(|own| *own != base).flatten() {
            if others.len() < MOST_OF_OTHERS && !base.contains(read) && !others.contains(&read) {
                others.push(read);
            }
        }
        base.iter().chain(others).cloned().collect()
    }

    pub fn warnings(&self) -> Vec<String> {
        let systems = || self.list.iter().map(|variant| &variant.system);
        let mut all: indexmap::IndexSet<&String> = systems().flat_map(|system| &system.warnings).collect();
        // A sweep over the policy has a use for its forecasts.
        if systems().any(|system| system.operation.policy == Policy::DayAhead) {
            systems().flat_map(|system| &system.unused_forecast).for_each(|warning| _ = all.shift_remove(warning));
        }
        all.into_iter().cloned().collect()
    }
}

fn levels_of(axes: &[Axis], variant: usize) -> Vec<usize> {
    let (mut levels, mut rest) = (vec![0; axes.len()], variant);
    for (level, axis) in levels.iter_mut().zip(axes).rev() {
        *level = rest % axis.levels.len();
        rest /= axis.levels.len();
    }
    levels
}

/// Every `set` first, as one that came later would undo a `scale` of the same key. The case comes before all, as
/// other paths name its generators.
fn changes<'a>(axes: &'a [Axis], levels: &[usize]) -> impl Iterator<Item = (&'a KeyPath, &'a Change)> {
    let mut chosen: Vec<_> = axes.iter().zip(levels).map(|(axis, &level)| (axis, &axis.levels[level].change)).collect();
    chosen.sort_by_key(|(axis, _)| (!axis.sets(), !axis.paths.iter().any(|path| path.parts == ["grid", "case"])));
    chosen.into_iter().flat_map(|(axis, change)| axis.paths.iter().map(move |path| (path, change)))
}

/// Over all the variants, without building any.
fn total_steps(file: &ScenarioFile, axes: &[Axis]) -> f64 {
    let steps = |tree: &Node| tree.get("time")?.get("steps")?.number();
    let Some(typed) = file.tree.get("time").and_then(|time| time.get("steps")) else { return 0.0 };
    let holding = |key: &str, node: Node| Node::new(Value::Table([(key.to_owned(), node)].into()), &typed.origin);
    let of_variant = |variant| {
        let mut tree = holding("time", holding("steps", typed.clone()));
        // What is wrong with a change is reported when its variant is built.
        changes(axes, &levels_of(axes, variant))
            .filter(|(path, _)| path.parts[0] == "time")
            .for_each(|(path, change)| drop(path.apply(&mut tree, change, &file.files)));
        steps(&tree).filter(|&steps| steps <= bounds::STEPS as f64)
    };
    (0..axes.iter().map(|axis| axis.levels.len()).product()).filter_map(of_variant).sum()
}

fn past_limit(limit: usize, what: &str) -> Vec<Problem> {
    vec![
        Problem::new(format!("the sweep is past the limit of {limit} on {what} times variants"))
            .with_help("choose fewer axes with --axes"),
    ]
}

pub fn expand(file: &ScenarioFile, axes: Vec<Axis>) -> Result<Variants, Vec<Problem>> {
    let count = axes.iter().map(|axis| axis.levels.len()).product();
    let mut bare = file.tree.clone();
    bare.remove(&["sweep", "plan"]);
    let (mut list, mut problems) = (Vec::new(), indexmap::IndexMap::new());
    if total_steps(file, &axes) > bounds::STEP_ELEMENTS as f64 {
        return Err(past_limit(bounds::STEP_ELEMENTS, "steps"));
    }
    let mut elements = 0;
    for variant in 0..count {
        let levels = levels_of(&axes, variant);
        let investment_cost: f64 =
            axes.iter().zip(&levels).map(|(axis, &level)| axis.levels[level].investment_cost).sum();
        let mut tree = bare.clone();
        let changed = changes(&axes, &levels).try_for_each(|(path, change)| path.apply(&mut tree, change, &file.files));
        match changed.map_err(|problem| vec![problem]).and_then(|()| super::build::build(&tree, &file.files).finish()) {
            Ok(system) => list.push(Variant { investment_cost: investment_cost + 0.0, system, levels }),
            Err(found) => problems.extend(found.into_iter().map(|problem| (problem.brief(), problem))),
        }
        // Refused as soon as the variants so far, if the rest are like them, would be past the limit.
        elements += list.last().map_or(0, |variant| variant.system.size);
        if elements / (variant + 1) * count > bounds::VARIANT_ELEMENTS {
            return Err(past_limit(bounds::VARIANT_ELEMENTS, "elements"));
        }
    }
    if problems.is_empty() {
        list[0].system.warnings.extend(file.expansion.warnings.iter().cloned());
        list[0].system.warnings.extend(undone_overrides(file, &axes));
        Ok(Variants { axes, list })
    } else {
        Err(problems.into_values().take(crate::input::validate::MOST_PROBLEMS).collect())
    }
}

fn undone_overrides(file: &ScenarioFile, axes: &[Axis]) -> Vec<String> {
    let warning = |path: &KeyPath| {
        let by_row = path.by_row(&file.tree, &file.files);
        let covers = |axis: &Axis| {
            axis.paths.iter().any(|own| own.covers(path)) || axis.paths_by_row.iter().any(|own| own.covers(&by_row))
        };
        let axis = axes.iter().find(|axis| axis.sets() && covers(axis))?;
        Some(format!("the override of `{}` has no effect, as the axis \"{}\" sets it", path.parts.join("."), axis.name))
    };
    file.overridden.iter().filter_map(warning).collect()
}
