//! Joins shards into the folder that one run would have made.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::chunks::{self, Chunk};
use super::disk::in_the_way;
use super::folder::{self, DETAIL, EVENTS};
use super::manifest::{FOLDER_FORMAT, Manifest, StopReason};
use super::{Event, Finished, Listener, Saved, StopSignal, events, importance, opening, slurm};
use crate::error::{Error, Problem, Result};
use crate::frames;
use crate::model::Metric;
use crate::sample::Method;

pub fn merge(paths: &[PathBuf], out: &Path, overwrite: bool, listener: Listener) -> Result<Finished> {
    let shards = gather(paths, listener)?;
    let first = &shards[0];
    if shards.iter().any(|shard| fs::canonicalize(&shard.folder.path).ok() == fs::canonicalize(out).ok()) {
        return Err(Problem::new(format!("{} is one of the shards", out.display()))
            .with_help("merge into a folder of its own")
            .into());
    }
    let chunks = sound_chunks(&shards)?;
    let (snapshot, mut job) = (first.scenario()?.snapshot(), first.job()?);
    let mut manifest = Manifest {
        events: shards.iter().any(|shard| shard.manifest.events),
        format: FOLDER_FORMAT,
        shard: None,
        shard_totals: Vec::new(),
        samples_done: 0,
        ..first.manifest.clone()
    };
    manifest.stop(StopReason::Unfinished);
    let folder = opening::claim(out, &mut manifest, overwrite, listener)?;
    if manifest.samples_done > manifest.samples_requested {
        return Err(in_the_way(format!(
            "{} already holds {} samples of this campaign, more than the shards do",
            out.display(),
            manifest.samples_done
        )));
    }
    folder.clear(&[])?;
    (manifest.samples_done, manifest.pilot_samples, manifest.timings) =
        (0, first.manifest.pilot_samples, first.manifest.timings);
    manifest.timings.sampling_seconds = shards.iter().map(|shard| shard.manifest.timings.sampling_seconds).sum();
    opening::begin(&folder, &manifest, &snapshot)?;
    if job.sampling.method == Method::Importance {
        importance::save(&folder, &job.sampling.tilt)?;
    }
    // Shards of two releases may differ in their columns, and a reader that scans the folder needs them all alike.
    let held = |chunk: &Chunk| frames::metrics_in(&chunk.path).map_err(Error::io("read", &chunk.path));
    let held: Vec<Vec<Metric>> = chunks.iter().map(held).collect::<Result<_>>()?;
    let fewest = held.iter().min_by_key(|metrics| metrics.len()).cloned().unwrap_or_default();
    for (chunk, metrics) in chunks.iter().zip(held) {
        if metrics != fewest {
            chunk.copy_with(&fewest, &folder, manifest.identity.key(), &job.recorders)?;
            continue;
        }
        let copied = Chunk::at(&folder, chunk.rows.clone());
        folder.copy_in(&chunk.companion, &copied.companion)?;
        folder.copy_in(&chunk.path, &copied.path)?;
    }
    for path in shards.iter().flat_map(Saved::detail_files) {
        folder.copy_in(&path, &folder.path.join(DETAIL).join(path.file_name().unwrap_or_default()))?;
    }
    if manifest.events {
        for (rows, path) in shards.iter().flat_map(|shard| shard.folder.ranges(EVENTS, "parquet")) {
            folder.copy_in(&path, &events::path(&folder, &rows))?;
        }
        // Those of any shard that was run without them.
        job.keeps.events = true;
        let settings = first.settings();
        events::complete(&Arc::new(job), &folder, &settings.pool()?, &StopSignal::new(&settings), listener)?;
    }
    manifest.stop(StopReason::Samples);
    let merged = Saved { folder, manifest };
    let finished = merged.summarise()?;
    finished.warnings().iter().for_each(|warning| listener(Event::Warning(warning)));
    finished.publish(&merged.folder)?;
    Ok(finished)
}

/// One finished folder for each shard, in order.
fn gather(paths: &[PathBuf], listener: Listener) -> Result<Vec<Saved>> {
    let (mut shards, mut problems) = (BTreeMap::<u64, Saved>::new(), Vec::new());
    let go_on = how_to_go_on(paths);
    for path in paths {
        let saved = match Saved::open(path) {
            // A task that never started has no folder.
            Err(Error::Input(found)) if slurm::is_task_folder(path) && !path.exists() => {
                problems.extend(found.into_iter().map(|problem| problem.with_help(go_on.as_str())));
                continue;
            }
            Err(Error::Input(found)) => {
                problems.extend(found);
                continue;
            }
            opened => opened?,
        };
        match (saved.manifest.shard, shards.values().next().and_then(|first| mismatch(first, &saved, &go_on))) {
            (None, _) => {
                problems.push(Problem::new(format!("{} is not a shard: it was run without --shard", path.display())))
            }
            (_, Some(problem)) => problems.push(problem),
            (Some(shard), None) => {
                let earlier = shards.remove(&shard.index).inspect(|_| {
                    listener(Event::Warning(&format!("shard {shard} is given twice, and is counted once")))
                });
                shards.insert(shard.index, earlier.filter(|earlier| earlier.manifest.is_complete()).unwrap_or(saved));
            }
        }
    }
    for saved in shards.values().filter(|saved| !saved.manifest.is_complete()) {
        let reason = match saved.manifest.stop_reason {
            StopReason::MaxTime => "it reached its --max-time",
            StopReason::Signal => "it was stopped by a signal",
            _ => "it is still running, or was killed",
        };
        let problem = Problem::new(format!("the shard in {} is not finished: {reason}", saved.folder.path.display()));
        problems.push(problem.with_help(go_on.as_str()));
    }
    let count = shards.values().next().and_then(|saved| saved.manifest.shard).map_or(0, |shard| shard.count);
    let missing: Vec<String> = (0..count)
        .filter(|index| !shards.contains_key(index))
        .take(100)
        .map(|index| format!("{index}/{count}"))
        .collect();
    if !missing.is_empty() {
        problems.push(Problem::new(format!("these shards are missing: {}", missing.join(", "))).with_help(go_on));
    }
    problems.extend(paths.is_empty().then(|| Problem::new("there is no shard to merge")));
    if problems.is_empty() { Ok(shards.into_values().collect()) } else { Err(Error::Input(problems)) }
}

/// The help for shards that are missing or not finished.
fn how_to_go_on(paths: &[PathBuf]) -> String {
    if paths.iter().any(|path| slurm::is_task_folder(path)) {
        return format!("when the array has ended, {}", slurm::RESUBMIT);
    }
    "run each such shard's command again, without --overwrite: saved work is kept; then merge every shard".to_owned()
}

fn mismatch(first: &Saved, other: &Saved, go_on: &str) -> Option<Problem> {
    let (a, b) = (&first.manifest, &other.manifest);
    let totals =
        |manifest: &Manifest| manifest.shard_totals.iter().map(u64::to_string).collect::<Vec<_>>().join(" and then ");
    let tilt = |saved: &Saved| fs::read(saved.folder.path.join(folder::STATE).join(folder::TILT)).ok();
    let difference = a.identity.difference(&b.identity).or_else(|| match (a.shard?.count, b.shard?.count) {
        (own, theirs) if own != theirs => Some(format!("it is one of {theirs} shards, not {own}")),
        _ if a.shard_totals != b.shard_totals => {
            Some(format!("it was run to {} samples, not {}", totals(b), totals(a)))
        }
        _ => tilt(first)
            .zip(tilt(other))
            .filter(|(own, theirs)| own != theirs)
            .map(|_| "its pilot found another tilt, as on another build".into()),
    })?;
    let problem = Problem::new(format!(
        "{} is from a different campaign than {}: {difference}",
        other.folder.path.display(),
        first.folder.path.display()
    ));
    // An extension that has reached only some of the shards.
    let is_behind = a.identity == b.identity
        && a.shard.map(|shard| shard.count) == b.shard.map(|shard| shard.count)
        && a.shard_totals.len() != b.shard_totals.len()
        && a.shard_totals.iter().zip(&b.shard_totals).all(|(own, theirs)| own == theirs);
    Some(if is_behind {
        problem.with_help(format!("every shard needs the larger --samples; {go_on}"))
    } else {
        problem
    })
}

/// Every shard's chunks in order, if they hold each row once.
fn sound_chunks(shards: &[Saved]) -> Result<Vec<Chunk>> {
    let mend = |message: String| Problem::new(message).with_help("run that shard's command again, to mend it");
    let (mut all, mut problems) = (Vec::new(), Vec::new());
    for shard in shards {
        let chunks = chunks::list(&shard.folder);
        for chunk in &chunks {
            let is_damaged = !chunk.is_sound(shard.manifest.identity.key())?;
            problems.extend(is_damaged.then(|| mend(chunk.fault())));
        }
        let wanted = super::runner::rows(&shard.manifest);
        let is_wanted =
            |chunk: &Chunk| wanted.iter().any(|rows| rows.start <= chunk.rows.start && chunk.rows.end <= rows.end);
        let is_whole = chunks.iter().map(|chunk| chunk.rows.end - chunk.rows.start).sum::<u64>()
            == wanted.iter().map(|rows| rows.end - rows.start).sum::<u64>();
        if !is_whole || !chunks.iter().all(is_wanted) || !chunks.is_sorted_by(|a, b| a.rows.end <= b.rows.start) {
            problems
                .push(mend(format!("samples are missing from {}, or are there twice", shard.folder.path.display())));
        }
        all.extend(chunks);
    }
    all.sort_by_key(|chunk| chunk.rows.start);
    if problems.is_empty() { Ok(all) } else { Err(Error::Input(problems)) }
}
