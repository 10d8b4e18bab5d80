//! Takes hold of a folder: as a new campaign's, or as the one to resume.

use std::path::Path;

use super::disk::{in_the_way, unsealed};
use super::folder::{Folder, JOURNAL, STATE, TRIALS};
use super::manifest::{Identity, Manifest};
use super::{Event, Job, Listener, RunSettings, Study, chunks};
use crate::error::Result;
use crate::scenario::{ScenarioFile, Snapshot};
use crate::stats::{Figure, Until};

pub fn identity(job: &Job) -> Identity {
    let axes = job.variants.axes.iter().map(|axis| axis.name.clone()).collect();
    Identity {
        command: job.study,
        scenario_hash: job.hash.clone(),
        seed: job.sampling.seed,
        method: job.sampling.method,
        solver: job.solver,
        axes,
        question: None,
    }
}

pub fn open(
    file: &ScenarioFile,
    job: &Job,
    out: &Path,
    settings: &RunSettings,
    listener: Listener,
) -> Result<(Folder, Manifest)> {
    let snapshot = file.snapshot();
    let mut manifest = Manifest {
        samples_requested: job.samples,
        variants: job.width(),
        shard: settings.shard,
        events: settings.events,
        ..Manifest::new(identity(job), job.base(), &snapshot)
    };
    if !settings.overwrite {
        check_rules(out, &settings.until)?;
    }
    let folder = claim(out, &mut manifest, settings.overwrite, listener)?;
    if settings.shard.is_some() && manifest.shard_totals.last().is_none_or(|&total| total < job.samples) {
        manifest.shard_totals.push(job.samples);
    }
    // Only a folder that has lost its manifest can hold another part of the campaign than it is told to.
    let wanted = super::runner::rows(&manifest);
    let is_wanted = |rows: &std::ops::Range<u64>| {
        settings.shard.is_none() || wanted.iter().any(|own| own.start <= rows.start && rows.end <= own.end)
    };
    if chunks::list(&folder)
        .iter()
        .any(|chunk| !is_wanted(&chunk.rows) && chunk.is_sound(manifest.identity.key()).unwrap_or(false))
    {
        return Err(in_the_way(format!("{} holds samples that are not this shard's", out.display())));
    }
    begin(&folder, &manifest, &snapshot)?;
    Ok((folder, manifest))
}

/// A folder keeps the columns that it began with, so a rule on any other would never be met.
fn check_rules(out: &Path, rules: &[Until]) -> Result<()> {
    for rule in rules {
        let &Until::Tight(Figure::Metric(metric), _) = rule else { continue };
        if chunks::metrics_held(&Folder::unlocked(out)).is_some_and(|held| !held.contains(&metric)) {
            let (shown, name) = (out.display(), metric.name());
            return Err(in_the_way(format!("the samples in {shown} have no `{name}`, so --until cannot watch it")));
        }
    }
    Ok(())
}

/// The manifest goes first, so that a folder is never a campaign's without saying so.
pub fn begin(folder: &Folder, manifest: &Manifest, snapshot: &Snapshot) -> Result<()> {
    manifest.write(folder)?;
    folder.write_inputs(snapshot)
}

/// Locks `out` for the campaign of `manifest`, which takes over the progress of the same campaign if that is there.
pub fn claim(out: &Path, manifest: &mut Manifest, overwrite: bool, listener: Listener) -> Result<Folder> {
    let mut folder = Folder::unlocked(out);
    // Once before the lock, so that a refusal writes nothing, and once under it, in case another writer came between.
    saved(&folder, manifest, overwrite)?;
    folder.lock()?;
    match saved(&folder, manifest, overwrite)? {
        saved if overwrite => {
            folder.clear(&[&manifest.inputs[..], saved.as_ref().map_or(&[], |saved| &saved.inputs)].concat())?
        }
        Some(saved) => {
            if saved.version != manifest.version {
                listener(Event::Warning(&format!(
                    "this folder was begun by gridodds {}; new samples may differ from its in their last digits",
                    saved.version
                )));
            }
            let Manifest { samples_done, shard_totals, pilot_samples, timings, events, .. } = saved;
            *manifest = Manifest {
                events: events || manifest.events,
                samples_done,
                shard_totals,
                pilot_samples,
                timings,
                ..manifest.clone()
            };
        }
        None => {}
    }
    Ok(folder)
}

fn saved(folder: &Folder, wanted: &Manifest, overwrite: bool) -> Result<Option<Manifest>> {
    let shown = folder.path.display();
    let Ok(saved) = Manifest::try_read(folder)? else {
        return match folder
            .own_files(&wanted.inputs)
            .last()
            .filter(|_| !overwrite && !holds_work_of(folder, wanted.identity.key()))
        {
            Some(path) => Err(in_the_way(format!(
                "{shown} is not this campaign's folder, and {} would be written over",
                path.display()
            ))),
            None => Ok(None),
        };
    };
    let part =
        |manifest: &Manifest| manifest.shard.map_or("the whole campaign".to_owned(), |shard| format!("shard {shard}"));
    let shard = || (saved.shard != wanted.shard).then(|| format!("it is {}, not {}", part(&saved), part(wanted)));
    // A plan's count of samples is in its hash, but it is better named.
    let (theirs, own) = (saved.samples_requested, wanted.samples_requested);
    let are_plans = [&saved, wanted].iter().all(|manifest| manifest.identity.command == Study::Plan);
    let samples = (are_plans && theirs != own).then(|| format!("it judges designs on {theirs} samples, not {own}"));
    match samples.or_else(|| wanted.identity.difference(&saved.identity)).or_else(shard).filter(|_| !overwrite) {
        Some(difference) => Err(in_the_way(format!("{shown} holds a different campaign: {difference}"))),
        None => Ok(Some(saved)),
    }
}

/// Saved work passes its checksum only in its own campaign, so it can stand in for a lost manifest.
fn holds_work_of(folder: &Folder, key: u64) -> bool {
    let is_sealed = |path: &Path| std::fs::read(path).is_ok_and(|bytes| unsealed(&bytes, key).is_some());
    chunks::list(folder).iter().any(|chunk| chunk.is_sound(key).unwrap_or(false))
        || [JOURNAL, TRIALS].into_iter().flat_map(|kind| folder.ranges(STATE, kind)).any(|(_, path)| is_sealed(&path))
}
