//! The one loop over samples. Every study runs its rows through it, and watches them as an [`Observer`].

use std::panic::{AssertUnwindSafe, catch_unwind};

use rustc_hash::FxHashMap;

use super::job::{Job, Study};
use super::simulator::Simulator;
use crate::checks::{Outcome, Replay, Status};
use crate::grid::{Flows, Network};
use crate::input::Grid;
use crate::model::Metrics;
use crate::results::Tally;
use crate::sample::{Method, Sampler, Sampling};

/// A loop keeps each variant's simulator, up to this many, and up to this many values in their buffers.
const KEPT_SIMULATORS: u64 = 256;
const KEPT_VALUES: u64 = 4_000_000;

/// What a study wants of each sample, beside its tally.
pub trait Observer {
    /// Each batch of a sample's power flows, in order. A campaign solves a variant with nothing random only once.
    fn flows(&mut self, _grid: &Grid, _flows: &Flows) {}

    /// `simulator` still holds the sample. It is `None` if the sample met a fault in this program.
    fn sample(&mut self, _outcome: &Outcome, _simulator: Option<&mut Simulator>) {}
}

/// For a study that wants only the tally.
impl Observer for () {}

impl Observer for Vec<Outcome> {
    fn sample(&mut self, outcome: &Outcome, _: Option<&mut Simulator>) {
        self.push(*outcome);
    }
}

/// One thread's simulators.
pub struct SampleLoop<'a> {
    job: &'a Job,
    sampling: &'a Sampling,
    base: usize,
    /// The last place is shared by all the variants that have none of their own.
    places: Vec<Option<Place<'a>>>,
}

struct Place<'a> {
    variant: usize,
    simulator: Simulator<'a>,
    is_random: bool,
    last: Option<Outcome>,
}

impl<'a> SampleLoop<'a> {
    pub fn new(job: &'a Job) -> Self {
        Self::drawing(job, &job.sampling)
    }

    /// With other draws than the job's own.
    pub fn drawing(job: &'a Job, sampling: &'a Sampling) -> Self {
        let places = job.width().min(KEPT_SIMULATORS).min(1 + KEPT_VALUES / (1 + Replay::rows(job.base())));
        Self { job, sampling, base: job.variants.base(), places: (0..places).map(|_| None).collect() }
    }

    /// A panic costs its own row and no more. The simulators that it may have spoilt are built again.
    pub fn run(
        &mut self,
        rows: impl IntoIterator<Item = u64>,
        mut tally: Option<&mut Tally>,
        observer: &mut impl Observer,
    ) {
        for row in rows {
            let (variant, sample) = self.job.locate(row);
            if catch_unwind(AssertUnwindSafe(|| self.simulate(variant, sample, tally.as_deref_mut(), observer)))
                .is_err()
            {
                self.places.fill_with(|| None);
                let draw = || Sampler::new(self.job.system(variant), self.sampling).draw(sample).weight;
                let weight = catch_unwind(AssertUnwindSafe(draw)).unwrap_or(1.0);
                let outcome =
                    Outcome { variant: variant as u32, sample, weight, status: Status::Panic, metrics: Metrics::NULL };
                tally.iter_mut().for_each(|tally| tally.count_status(self.sampling.method, &outcome));
                observer.sample(&outcome, None);
            }
        }
    }

    fn simulate(&mut self, variant: usize, sample: u64, tally: Option<&mut Tally>, observer: &mut impl Observer) {
        let (job, at) = (self.job, variant.min(self.places.len() - 1));
        let (system, recorders, is_plan) = (job.system(variant), &job.recorders[variant], job.study == Study::Plan);
        self.places[at].take_if(|place| place.variant != variant);
        let place = self.places[at].get_or_insert_with(|| Place {
            variant,
            simulator: Simulator::new(job, variant, self.sampling),
            // A plan's own prices may be random where its system is not.
            is_random: system.is_random() || is_plan,
            last: None,
        });
        let is_shown =
            tally.is_some() && variant == self.base && job.study.keeps_samples() && (place.is_random || sample == 0);
        let (histogram, mut shares) =
            (recorders.voltages.filter(|own| is_shown && sample < own.samples), FxHashMap::default());
        let mut outcome = match place.last {
            Some(last) if !place.is_random && sample > 0 && self.sampling.tilt.components.is_empty() => {
                Outcome { sample, ..last }
            }
            _ => place.simulator.outcome(variant as u32, sample, |grid, flows| {
                histogram.iter().for_each(|histogram| histogram.add(&system.time.counted_hours, flows, &mut shares));
                observer.flows(grid, flows);
            }),
        };
        place.last = Some(outcome);
        job.charge(&mut outcome);
        observer.sample(&outcome, Some(&mut place.simulator));
        if let Some(tally) = tally {
            place.simulator.tally(&outcome, recorders, tally);
            // The histogram has no interval, so it needs no replicates.
            shares.into_iter().for_each(|(slot, share)| tally.add(Method::Plain, &outcome, slot, share));
        }
    }
}

/// One sample in full. `None` if it meets a fault in this program.
pub fn replay(job: &Job, variant: usize, sample: u64) -> Option<Replay> {
    replay_part(job, variant, sample, usize::MAX)
}

/// The same, for up to `most_steps` about its worst step.
pub fn replay_part(job: &Job, variant: usize, sample: u64, most_steps: usize) -> Option<Replay> {
    struct Replayer<'a>(Replay, Option<&'a Network>, usize);

    impl Observer for Replayer<'_> {
        fn flows(&mut self, grid: &Grid, flows: &Flows) {
            self.1.iter().for_each(|network| self.0.flows(grid, network, flows));
        }

        fn sample(&mut self, outcome: &Outcome, simulator: Option<&mut Simulator>) {
            self.0.outcome = *outcome;
            simulator.into_iter().for_each(|own| self.0.finish(own.system, own.last(), self.2));
        }
    }

    let unsolved =
        Outcome { variant: variant as u32, sample, weight: 1.0, status: Status::Panic, metrics: Metrics::NULL };
    let mut replayer = Replayer(Replay::new(unsolved), job.network(variant), most_steps);
    SampleLoop::new(job).run([job.row(variant, sample)], None, &mut replayer);
    Some(replayer.0).filter(|replay| replay.outcome.status != Status::Panic)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::campaign::RunSettings;
    use crate::model::Metric;
    use crate::results::Counter;

    /// Panics in sample 2.
    struct Faulty(Vec<Outcome>);

    impl Observer for Faulty {
        fn sample(&mut self, outcome: &Outcome, simulator: Option<&mut Simulator>) {
            assert!(outcome.sample != 2 || simulator.is_none(), "a fault");
            self.0.push(*outcome);
        }
    }

    #[test]
    fn a_panic_keeps_its_row_and_spoils_no_other() {
        let file = crate::study::examples::find("north_dakota_hourly").unwrap().scenario().unwrap();
        let (job, mut tally, mut seen) =
            (Job::new(&file, &RunSettings::default()).unwrap(), Tally::default(), Faulty(Vec::new()));
        SampleLoop::new(&job).run([1, 2, 1], Some(&mut tally), &mut seen);
        let [before, failed, after] = seen.0[..] else { panic!("a row is lost") };
        assert_eq!((failed.sample, failed.status, failed.metrics[Metric::Profit].is_nan()), (2, Status::Panic, true));
        assert_eq!(after.metrics[Metric::Profit], before.metrics[Metric::Profit]);
        assert_eq!((tally.counted(Counter::Failed), tally.counted(Counter::Dispatched)), (1, 2));
    }
}
