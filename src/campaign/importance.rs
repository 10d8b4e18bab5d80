//! Tunes importance sampling's tilt by cross-entropy, on pilot draws that the campaign itself never uses.
//!
//! Each round keeps the samples that came nearest to a violation, and tilts the next round towards what they had in
//! common in their critical step. It ends when the violations themselves are common.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;

use super::folder::{Folder, STATE, TILT};
use super::sample_loop::{Observer, SampleLoop};
use super::shared_tilt::{carried_tilt, with_outages_tilted};
use super::simulator::Simulator;
use super::{Event, Job, Listener, Manifest, StopSignal};
use crate::checks::{Nearness, Outcome, Target};
use crate::error::Result;
use crate::grid::Flows;
use crate::input::Grid;
use crate::sample::{Component, Purpose, Sampling, Tilt, fallible};
use crate::scenario::System;

const ROUND_SAMPLES: u64 = 1_000;
const MOST_ROUNDS: u32 = 8;
/// The samples of a round that the next is fitted to, unless more than this many violate.
const ELITE: usize = 60;
/// This share of the tilted samples picks its critical step evenly, in case the pilot missed some.
const EVEN_SHARE: f64 = 0.2;

/// A pilot sample, in the step where it came nearest to one target.
struct CriticalStep {
    target: Target,
    nearness: f64,
    step: usize,
    weight: f64,
    normals: Vec<f64>,
    units_down: Vec<f64>,
}

/// The search for one target's tilt.
struct Climb {
    target: Target,
    /// How near the last round's elite came.
    level: f64,
    has_violated: bool,
}

/// The tilt that a folder's samples were drawn with, if it holds one that fits `system`.
pub fn saved(folder: &Folder, system: &System) -> Option<Tilt> {
    let tilt: Tilt = serde_json::from_slice(&std::fs::read(folder.path.join(STATE).join(TILT)).ok()?).ok()?;
    let sizes = [system.randoms.len(), fallible(system).len(), fallible(system).len(), system.steps()];
    tilt.components
        .iter()
        .all(|part| [&part.theta, &part.eta, &part.share_down, &part.step_chances].map(Vec::len) == sizes)
        .then_some(tilt)
}

pub fn save(folder: &Folder, tilt: &Tilt) -> Result<()> {
    folder.write(Path::new(STATE).join(TILT), serde_json::json!(tilt).to_string().as_bytes())
}

/// Gives `job` its tilt, unless the stop signal comes first; no sample is then drawn. The tilt also mixes in one that is
/// tuned on each of `others`, for a search whose trials range from one system's risk to another's.
pub fn prepare(
    job: &mut Job,
    others: &[Job],
    folder: &Folder,
    manifest: &mut Manifest,
    pool: &rayon::ThreadPool,
    stop_signal: &StopSignal,
    listener: Listener,
) -> Result<()> {
    let tilt = match saved(folder, job.base()) {
        Some(tilt) => tilt,
        None => {
            listener(Event::Note("tuning the importance sampler on a pilot"));
            let began = Instant::now();
            let Some((mut tilt, mut samples)) = pool.install(|| tune(job, stop_signal)) else { return Ok(()) };
            for tuned in others {
                let Some((own, pilot_samples)) = pool.install(|| tune(tuned, stop_signal)) else { return Ok(()) };
                tilt.components.extend(carried_tilt(&own, tuned.base(), job.base()).unwrap_or_default().components);
                samples += pilot_samples;
            }
            (manifest.pilot_samples, manifest.timings.pilot_seconds) = (samples, began.elapsed().as_secs_f64());
            save(folder, &tilt)?;
            tilt
        }
    };
    if tilt.components.is_empty() {
        listener(Event::Note(
            "the pilot found no violation that is both rare and within reach, so the samples are not tilted",
        ));
    }
    job.sampling.tilt = Arc::new(tilt);
    Ok(())
}

/// The tilt, and the pilot samples that it took.
pub fn tune(job: &Job, stop_signal: &StopSignal) -> Option<(Tilt, u64)> {
    let system = job.base();
    let is_wanted = |target: Target| target == Target::LossOfLoad || system.limits[target.limit()].is_some();
    let mut climbing: Vec<Climb> = Target::ALL
        .into_iter()
        .filter(|&target| system.is_random() && is_wanted(target))
        .map(|target| Climb { target, level: f64::NEG_INFINITY, has_violated: false })
        .collect();
    let (mut reached, mut trial, mut rounds, mut is_any_rare) = (Vec::new(), Tilt::default(), 0, false);
    while !climbing.is_empty() && rounds < MOST_ROUNDS {
        let sampling = Sampling {
            tilt: Arc::new(std::mem::take(&mut trial)),
            ..Sampling::plain(job.sampling.seed, Purpose::Pilot(rounds))
        };
        let pilot = round(job, &sampling, stop_signal)?;
        rounds += 1;
        climbing.retain_mut(|climb| {
            let target = climb.target;
            let mut seen: Vec<&CriticalStep> = pilot.iter().filter(|step| step.target == target).collect();
            seen.sort_by(|a, b| b.nearness.total_cmp(&a.nearness));
            let violations = seen.partition_point(|critical| critical.nearness > 0.0);
            let level = seen.get(ELITE - 1).map_or(f64::NEG_INFINITY, |critical| critical.nearness);
            let is_stuck = level <= std::mem::replace(&mut climb.level, level) && violations < ELITE;
            // What plain sampling sees often enough needs no tilt.
            if (rounds == 1 && violations >= ELITE) || (is_stuck && violations == 0) {
                return false;
            }
            let component = fit(system, target, &seen[..violations.max(ELITE).min(seen.len())]);
            // A fit to violations is made twice, as the first draws on a poorer tilt.
            let is_done = is_stuck
                || (violations > 0 && rounds == MOST_ROUNDS)
                || (violations >= ELITE && std::mem::replace(&mut climb.has_violated, true));
            (if is_done { &mut reached } else { &mut trial.components }).push(component);
            !is_done
        });
        is_any_rare |= !climbing.is_empty() || !reached.is_empty();
        trial = with_branches_tilted(&trial, system);
    }
    let tilt = Tilt { components: reached };
    Some((if is_any_rare { with_branches_tilted(&tilt, system) } else { tilt }, u64::from(rounds) * ROUND_SAMPLES))
}

/// No margin shows that a branch is about to fail, so the pilot could never climb towards such an outage. Their
/// outages are therefore made common from its second round on, and in the campaign too.
fn with_branches_tilted(tilt: &Tilt, system: &System) -> Tilt {
    let fleets = system.model.branch_fleets.iter().flatten().map(|&fleet| &system.model.fleets[fleet]);
    let steady = fleets.filter(|fleet| fleet.failures.as_ref().is_some_and(|failures| failures.steady().is_some()));
    with_outages_tilted(tilt, system, &steady.map(|fleet| system.model.path(fleet.owner)).collect::<Vec<_>>())
}

struct Pilot {
    fleets: usize,
    nearness: Nearness,
    steps: Vec<CriticalStep>,
}

impl Observer for Pilot {
    fn flows(&mut self, grid: &Grid, flows: &Flows) {
        self.nearness.flows(grid, flows);
    }

    fn sample(&mut self, outcome: &Outcome, simulator: Option<&mut Simulator>) {
        let mut nearness = std::mem::replace(&mut self.nearness, Nearness::NONE);
        let Some(own) = simulator else { return };
        let (system, (draws, conditions, schedule)) = (own.system, own.last());
        if outcome.status.has_dispatch() {
            nearness.dispatch(system, conditions, schedule);
        }
        for target in Target::ALL {
            let ((nearness, step), mut units_down) = (nearness.to(target), vec![0.0; self.fleets]);
            let outages = draws.outages.iter().filter(|outage| outage.steps.contains(&step));
            outages.for_each(|outage| units_down[outage.place] += 1.0);
            let normals = draws.normals.iter().map(|normals| normals[step]).collect();
            self.steps.push(CriticalStep { target, nearness, step, weight: draws.weight, normals, units_down });
        }
    }
}

/// Each sample's critical step for each target, sample by sample.
fn round(job: &Job, sampling: &Sampling, stop_signal: &StopSignal) -> Option<Vec<CriticalStep>> {
    /// The samples that one thread takes at a time.
    const SHARE: u64 = 50;
    let fleets = fallible(job.base()).len();
    let of_share = |share: u64| {
        let mut pilot = Pilot { fleets, nearness: Nearness::NONE, steps: Vec::new() };
        let samples = (share * SHARE..(share + 1) * SHARE).take_while(|_| stop_signal.reason().is_none());
        SampleLoop::drawing(job, sampling).run(
            samples.map(|sample| job.row(job.variants.base(), sample)),
            None,
            &mut pilot,
        );
        pilot.steps
    };
    let steps = (0..ROUND_SAMPLES / SHARE).into_par_iter().flat_map_iter(of_share).collect();
    stop_signal.reason().is_none().then_some(steps)
}

/// The tilt whose means are those of `elite`. A shift that could be chance is left out: many such would add up to
/// noise.
fn fit(system: &System, target: Target, elite: &[&CriticalStep]) -> Component {
    let total: f64 = elite.iter().map(|critical| critical.weight).sum();
    let effective = total * total / elite.iter().map(|critical| critical.weight.powi(2)).sum::<f64>();
    let mean = |value: &dyn Fn(&CriticalStep) -> f64| {
        elite.iter().map(|critical| critical.weight * value(critical)).sum::<f64>() / total
    };
    let is_real = |shift: f64, variance: f64| shift * shift > (4.0 / effective).min(0.5) * variance;
    let (mut theta, mut log_normaliser) = (vec![0.0; system.randoms.len()], 0.0);
    for group in &system.groups {
        // With the correlation R = L Lᵀ, the shift R θ is the elite's mean.
        let (size, root) = (group.members.len(), group.innovation_root(f64::INFINITY).unwrap_or_default());
        let divide =
            |value: f64, at: usize| if root[at * size + at] > 1e-3 { value / root[at * size + at] } else { 0.0 };
        let mut y = vec![0.0; size];
        for (i, &input) in group.members.iter().enumerate() {
            let shift = divide(
                mean(&|critical| critical.normals[input]) - (0..i).map(|j| root[i * size + j] * y[j]).sum::<f64>(),
                i,
            );
            y[i] = if is_real(shift, 1.0) { shift } else { 0.0 };
        }
        for i in (0..size).rev() {
            theta[group.members[i]] =
                divide(y[i] - (i + 1..size).map(|j| root[j * size + i] * theta[group.members[j]]).sum::<f64>(), i);
        }
        let tilted =
            |at: usize| theta[group.members[at / size]] * group.correlation[at] * theta[group.members[at % size]];
        log_normaliser += 0.5 * (0..size * size).map(tilted).sum::<f64>();
    }
    let fleets = fallible(system);
    let untilted = Component::untilted(theta.len(), &fleets, step_chances(system, elite));
    let mut component = Component { target: target.name().to_owned(), theta, log_normaliser, ..untilted };
    // A rate that follows the weather is tilted only through the weather.
    for (place, fleet) in fleets.iter().enumerate().filter(|(_, fleet)| fleet.failures.steady().is_some()) {
        let (usual, units) = (fleet.usual_share_down(), fleet.units.len().max(1) as f64);
        let seen = (mean(&|critical| critical.units_down[place]) / units).min(0.95);
        if seen > usual && is_real(seen - usual, seen * (1.0 - seen) / units) {
            component.set_share_down(place, fleet, seen);
        }
    }
    component
}

/// A long horizon has more steps than the elite has samples, so its chances are a product: season times hour of day.
fn step_chances(system: &System, elite: &[&CriticalStep]) -> Vec<f64> {
    const SEASONS: usize = 52;
    let steps = system.steps();
    let season = |step: usize| step * SEASONS.min(steps) / steps;
    let hour = |step: usize| if steps > SEASONS { (system.time.starts_h[step] % 24.0) as usize } else { 0 };
    let (mut by_season, mut by_hour) = ([0.0; SEASONS], [0.0; 24]);
    for critical in elite {
        by_season[season(critical.step)] += critical.weight;
        by_hour[hour(critical.step)] += critical.weight;
    }
    let fitted: Vec<f64> = (0..steps).map(|step| by_season[season(step)] * by_hour[hour(step)]).collect();
    let total: f64 = fitted.iter().sum();
    fitted.iter().map(|chance| EVEN_SHARE / steps as f64 + (1.0 - EVEN_SHARE) * chance / total).collect()
}
