//! A campaign that has stopped: its results, and the files that carry them.

use std::sync::Arc;

use super::folder::Folder;
use super::job::{Job, Study};
use super::manifest::Manifest;
use super::provenance::provenance;
use super::sample_loop::replay_part;
use crate::checks::{Replay, Status};
use crate::dispatch::SolverPath;
use crate::error::Result;
use crate::frames;
use crate::model::Metric;
use crate::report::{self, Provenance, Report};
use crate::results::Counter;
use crate::sample::Method;
use crate::stats::{Accumulator, ENOUGH_EVENTS, Results, VariantResults, Verdict};

/// Under this many effective samples, a weighted interval is not to be trusted.
const FEWEST_EFFECTIVE_SAMPLES: f64 = 100.0;
/// The report shows one sample's dispatch only if replaying it is likely to take less than this.
const LONGEST_REPLAY_SECONDS: f64 = 20.0;

pub struct Finished {
    pub job: Arc<Job>,
    pub sums: Accumulator,
    pub manifest: Manifest,
    pub by_variant: Vec<VariantResults>,
}

/// Brings the manifest's counts up to date.
pub fn record(manifest: &mut Manifest, sums: &Accumulator) {
    let named = |(name, count): (&str, u64)| (count > 0).then(|| (name.to_owned(), count));
    manifest.samples_done = sums.samples();
    manifest.samples_by_solver_path = SolverPath::ALL
        .into_iter()
        .map(|path| (path.name(), sums.tally.counted(Counter::Path(path))))
        .filter_map(named)
        .collect();
    manifest.samples_by_status =
        Status::ALL.into_iter().map(|status| (status.name(), sums.with_status(status).0)).filter_map(named).collect();
}

impl Finished {
    pub fn new(job: Arc<Job>, sums: Accumulator, mut manifest: Manifest) -> Self {
        record(&mut manifest, &sums);
        let mut finished = Self { job, sums, manifest, by_variant: Vec::new() };
        finished.by_variant =
            (0..finished.job.variants.list.len()).map(|variant| finished.results().of(variant)).collect();
        finished.manifest.effective_samples =
            Some(finished.results().effective_samples()).filter(|samples| samples.is_finite());
        finished
    }

    pub fn results(&self) -> Results<'_> {
        Results {
            variants: &self.job.variants,
            recorders: &self.job.recorders,
            sums: &self.sums,
            alpha: 1.0 - self.manifest.interval_level,
        }
    }

    pub fn base(&self) -> &VariantResults {
        &self.by_variant[self.job.variants.base()]
    }

    /// The worst of any variant's. `None` if no limit is set.
    pub fn verdict(&self) -> Option<Verdict> {
        Verdict::worst(self.by_variant.iter().filter_map(VariantResults::verdict))
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let negative = self.sums.tally.counted(Counter::NegativeDraw);
        if negative > 0 {
            warnings.push(format!(
                "{negative} samples drew a negative demand, speed, irradiance or capacity, which counts as 0"
            ));
        }
        warnings.extend(
            self.sums
                .tally
                .caveats()
                .map(|(caveat, count)| format!("in {}, {}", report::counted(count, "sample"), caveat.words())),
        );
        if let [first, others @ ..] = &self.results().branches_never_out(self.job.variants.base())[..] {
            let others = if others.is_empty() { String::new() } else { format!(" or {} more", others.len()) };
            warnings.push(format!(
                "no sample had an outage of `{first}`{others}, and the intervals do not allow for the harm that one \
                 could do: draw more samples"
            ));
        }
        warnings.extend(self.saifi_warning());
        if self.job.sampling.method == Method::Importance && self.job.variants.is_random() {
            if let Some(effective) =
                self.manifest.effective_samples.filter(|&samples| samples < FEWEST_EFFECTIVE_SAMPLES)
            {
                warnings.push(format!(
                    "the effective sample size is only {effective:.0}, too small to trust the intervals: \
                     draw more samples"
                ));
            }
            for row in self.base().constraints.iter().filter(|row| {
                row.element == "system" && row.estimate.value > 0.0 && row.effective_events < ENOUGH_EVENTS
            }) {
                warnings.push(format!(
                    "the estimate for {} rests on {:.1} effective events, too few to trust: draw more samples",
                    row.kind.words(),
                    row.effective_events
                ));
            }
        }
        warnings
    }

    /// How far the steps put SAIFI from a count in continuous time. A sweep may change that from variant to variant.
    fn saifi_warning(&self) -> Option<String> {
        let caveats: Vec<_> =
            self.job.variants.list.iter().map(|variant| report::saifi_caveat(&variant.system)).collect();
        let (variant, caveat) = caveats.iter().enumerate().find_map(|(at, caveat)| Some((at, caveat.as_ref()?)))?;
        Some(if caveats.iter().all(|other| other.as_ref() == Some(caveat)) {
            format!("in SAIFI, {caveat}")
        } else {
            format!("SAIFI is biased by more in some variants than in others: in variant {variant}, {caveat}")
        })
    }

    /// The manifest is last: once it says `complete`, everything else is there.
    pub fn publish(&self, folder: &Folder) -> Result<()> {
        folder.write_frame("summary.parquet", &frames::summary(&self.by_variant))?;
        folder.write_frame("constraints.parquet", &frames::constraints(&self.by_variant))?;
        folder.write_frame("risk.parquet", &frames::risk(&self.by_variant))?;
        if self.job.study == Study::Sweep {
            folder.write_frame("variants.parquet", &frames::variants(&self.job.variants))?;
            folder
                .write_frame("differences.parquet", &frames::differences(&self.by_variant, self.job.variants.base()))?;
        }
        folder.write_report(&self.report(self.worst_replay().as_ref(), None))?;
        self.manifest.write(folder)
    }

    /// The base variant's samples that are worth a look, each with why, the most telling first.
    pub fn worst_samples(&self) -> Vec<(Metric, &[(u64, f64)])> {
        let (base, system) = (self.base(), self.job.base());
        let band = |pick: fn(&(f64, f64)) -> f64, fold: fn(f64, f64) -> f64| {
            system
                .grid
                .iter()
                .flat_map(|grid| grid.band_pu.iter().filter(|band| band.0 < band.1))
                .map(pick)
                .reduce(fold)
        };
        let matters = |metric: Metric, value: f64| match metric {
            Metric::UnservedMwh => value > 0.0,
            Metric::MinVoltagePu => band(|band| band.0, f64::max).is_some_and(|low| value < low),
            Metric::MaxVoltagePu => {
                band(|band| band.1, f64::min).is_some_and(|high| value > high + crate::grid::TOLERANCE)
            }
            Metric::MaxLoading => system.grid.as_ref().is_some_and(|grid| value > grid.max_loading),
            _ => true,
        };
        let telling = base.worst.iter().map(|worst| {
            (worst.metric, &worst.samples[..worst.samples.partition_point(|&(_, value)| matters(worst.metric, value))])
        });
        telling.filter(|(_, samples)| !samples.is_empty()).collect()
    }

    /// The most telling sample, solved again, unless that would be a long wait.
    pub fn worst_replay(&self) -> Option<(Metric, Replay)> {
        let is_quick = self.manifest.timings.sampling_seconds < LONGEST_REPLAY_SECONDS * self.sums.rows as f64;
        let &(metric, samples) = self.worst_samples().first().filter(|_| is_quick)?;
        Some((metric, replay_part(&self.job, self.job.variants.base(), samples[0].0, report::STEPS_DRAWN)?))
    }

    /// `shown` is from `worst_replay`. `warning` is shown with the campaign's own.
    pub fn report(&self, shown: Option<&(Metric, Replay)>, warning: Option<String>) -> Report {
        report::campaign(
            self.results(),
            &self.by_variant,
            shown.map(|(metric, replay)| (*metric, replay)),
            &self.provenance(warning),
        )
    }

    fn provenance(&self, warning: Option<String>) -> Provenance {
        let mut provenance = provenance(&self.manifest);
        provenance.warnings = [warning.into_iter().collect(), self.job.variants.warnings(), self.warnings()].concat();
        provenance
    }
}
