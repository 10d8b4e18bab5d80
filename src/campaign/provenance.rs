//! What a report says about where its figures came from, and how to have them again.

use super::Manifest;
use crate::report::{self, Provenance};

pub fn provenance(manifest: &Manifest) -> Provenance {
    let identity = &manifest.identity;
    let (method, solver) = (identity.method.name(), identity.solver.name());
    let samples = if manifest.shard.is_some() || manifest.samples_done == 0 {
        manifest.samples_requested
    } else {
        manifest.samples_done
    };
    let mut command = format!(
        "gridodds {} inputs/scenario.toml --out again --samples {samples} --seed {} --method {method} --solver \
         {solver}",
        identity.command.name(),
        identity.seed
    );
    command.extend(
        (!identity.axes.is_empty())
            .then(|| format!(" --axes {}", shlex::try_quote(&identity.axes.join(",")).unwrap_or_default())),
    );
    command.extend(manifest.events.then_some(" --events"));
    command.extend(manifest.shard.map(|shard| format!(" --shard {shard}")));
    let paths: Vec<String> = manifest
        .samples_by_solver_path
        .iter()
        .map(|(path, count)| format!("{} {}", report::whole(*count), path.replace('_', " ")))
        .collect();
    let facts = vec![
        ("Version", format!("gridodds {}", manifest.version)),
        ("Scenario hash", identity.scenario_hash.clone()),
        ("Seed", identity.seed.to_string()),
        ("Sampling", method.to_owned()),
        ("Solved by", paths.join(", ")),
        ("Input files", manifest.inputs.join(", ")),
    ];
    let unfinished = (!manifest.is_complete()).then(|| {
        format!(
            "This campaign stopped after {} of {} samples. Its command resumes it.",
            report::whole(manifest.samples_done),
            report::whole(manifest.samples_requested)
        )
    });
    let part =
        manifest.shard.map(|shard| format!("This is shard {shard} alone. Merge the shards for the whole answer."));
    Provenance { command, facts, caveats: unfinished.into_iter().chain(part).collect(), warnings: Vec::new() }
}
