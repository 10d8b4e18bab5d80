//! What `policy = "adequacy"` refuses, and the keys that it sets aside.

use crate::elements::Generator;
use crate::error::Problem;
use crate::input::keys::Kind;
use crate::input::validate::join;
use crate::input::{Fields, NetworkModel, Node};
use crate::scenario::keys::ROOT;
use crate::scenario::overrides::keys_of;
use crate::scenario::{LimitKind, System};

pub fn refusals(system: &System, root: &Fields) -> Vec<Problem> {
    const WAY_OUT: &str = "or set `operation.policy = \"foresight\"`";
    let mut problems = Vec::new();
    for (_, converter) in root.named("converter") {
        let message = format!(
            "`policy = \"adequacy\"` cannot take `{}`: only costs can say which carrier it should serve",
            converter.path
        );
        let problem = converter.problem("", message).with_key(&converter.path);
        problems.push(problem.with_help(format!("write it as a generator or a load, {WAY_OUT}")));
    }
    if let Some(grid) = root.table("grid") {
        if system.network_model() == NetworkModel::DistFlow {
            let message =
                "`policy = \"adequacy\"` runs no power flow, so it cannot take `grid.dispatch = \"distflow\"`";
            let help = format!("choose \"unconstrained\", \"zonal\" or \"dc\", {WAY_OUT}");
            problems.push(grid.problem("dispatch", message).with_help(help));
        }
        for plant in system.elements.all::<Generator>().filter(|plant| plant.capacity_mw < 0.0) {
            let message = format!("`policy = \"adequacy\"` cannot take `{}`, whose `Pmax` is below 0", plant.site.path);
            problems.push(grid.problem("case", message).with_help(format!("write it as a load, {WAY_OUT}")));
        }
    }
    for kind in [LimitKind::Voltage, LimitKind::Thermal] {
        if let Some(limits) = root.table("limits").filter(|limits| limits.has(kind.name())) {
            let message =
                format!("`policy = \"adequacy\"` runs no power flow, so it cannot judge `limits.{}`", kind.name());
            problems.push(
                limits
                    .problem(kind.name(), message)
                    .with_help(format!("leave the limit out, as `--set 'limits={{}}'` does for them all, {WAY_OUT}")),
            );
        }
    }
    problems
}

/// The path of each key that is typed, and plays no part.
pub fn keys_set_aside(tree: &Node) -> Vec<String> {
    let mut found = Vec::new();
    set_aside(tree, &ROOT, "", &mut found);
    let has_no_limits = |grid: &Fields| !matches!(grid.text("dispatch"), Some("zonal" | "dc"));
    if let Some(grid) = Fields::root(tree).table("grid").filter(has_no_limits) {
        found.extend(
            ["ratings_a", "rating_factor"].into_iter().filter(|key| grid.has(key)).map(|key| join("grid", key)),
        );
    }
    found
}

fn set_aside(node: &Node, kind: &Kind, path: &str, found: &mut Vec<String>) {
    let known = keys_of(node, kind);
    for (name, entry) in node.table().into_iter().flatten().filter(|(_, entry)| !entry.is_default) {
        match (kind, known.iter().find(|key| key.name == name)) {
            (Kind::Named(item), _) => set_aside(entry, item, &join(path, name), found),
            (_, Some(key)) if !key.bears_on_adequacy => found.push(join(path, name)),
            (_, Some(key)) if entry.table().is_some() => set_aside(entry, &key.kind, &join(path, name), found),
            _ => {}
        }
    }
}
