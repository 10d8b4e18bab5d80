//! From the first trials to a finding: the bounds, what each trial's interval is, and when there is no answer.

use std::collections::BTreeSet;

use super::journal::TrialSums;
use super::question::CreditKind;
use super::root::{self, Goal, Point, Root};
use super::subject::{Subject, Varied};
use super::trials::{Halt, Trials};
use crate::campaign::{Event, StopReason};
use crate::error::Result;
use crate::model::Amount;
use crate::report::{number, plus_minus};
use crate::sample::Conditions;
use crate::stats::{Estimate, Figure, Mean};

/// With fewer effective events than this behind it, there is no answer at all.
const FEWEST_EVENTS: f64 = 3.0;
/// With fewer than this, its interval is not to be trusted.
const ENOUGH_EVENTS: f64 = 10.0;
/// A credit is sought up to this many times the resource's capacity.
const MOST_TIMES_CAPACITY: f64 = 16.0;
/// Events are taken to be all of one size if their effective number is at least this share of their count.
const ALIKE: f64 = 0.9;

#[derive(Clone, Debug)]
pub enum Finding {
    Found(Root),
    /// The figure is on one side of the target at both bounds.
    NotBetween,
    DoesNotMove,
    TooFewEvents,
    /// At this value, a sample has no figure, for this reason.
    FailedSample(Option<f64>, String),
    Unfinished(StopReason),
}

#[derive(Clone, Copy)]
pub struct Trial {
    pub value: f64,
    pub figure: Estimate,
    /// The same, with the interval that says whether it differs from the target: for a credit, the paired one.
    pub compared: Estimate,
    /// The samples that lose any load.
    pub short_samples: u64,
    effective_events: f64,
}

pub struct Searched {
    /// In the order in which they were made. The first two are at the bounds.
    pub trials: Vec<Trial>,
    /// NaN if a credit's search stopped before it had measured its target.
    pub target: f64,
    /// For a credit: the figure that is the target, with its own interval.
    pub baseline: Option<Estimate>,
    pub finding: Finding,
    /// The effective number of events behind the answer. `None` unless the figure is of rare events and is random.
    pub effective_events: Option<f64>,
    pub caveats: BTreeSet<String>,
}

impl Searched {
    pub fn has_few_events(&self) -> bool {
        self.effective_events.is_some_and(|events| events < ENOUGH_EVENTS)
    }
}

struct Search<'a, 'b> {
    subject: &'a Subject,
    trials: &'a mut Trials<'b>,
    so_far: Searched,
    /// Twice the worst sample at either bound. It stands for the most that a sample not yet drawn could be, in place
    /// of a campaign's ceiling, which is all the demand and would leave the interval far too wide.
    worst: f64,
    /// For a credit: the variance that one sample not yet drawn may add to a paired difference.
    unseen_variance: f64,
}

pub fn search(subject: &Subject, trials: &mut Trials) -> Result<Searched> {
    let so_far = Searched {
        trials: Vec::new(),
        target: if let Varied::Key { target, .. } = subject.varied { target } else { f64::NAN },
        baseline: None,
        finding: Finding::Unfinished(StopReason::Unfinished),
        effective_events: None,
        caveats: BTreeSet::new(),
    };
    let mut search = Search { subject, trials, so_far, worst: 0.0, unseen_variance: 0.0 };
    let found = match &subject.varied {
        &Varied::Key { bounds, is_whole, .. } => search.size(bounds, is_whole),
        Varied::Credit { resource, kind, .. } => search.credit(resource.capacity_mw, *kind),
    };
    search.trials.journal.save()?;
    let finding = match found {
        Ok(finding) => finding,
        Err(Halt::Stopped(reason)) => Finding::Unfinished(reason),
        Err(Halt::Failed(value, why)) => Finding::FailedSample(value, why),
        Err(Halt::Error(error)) => return Err(error),
    };
    Ok(Searched { finding, ..search.so_far })
}

impl Search<'_, '_> {
    fn sums(&mut self, value: Option<f64>) -> Result<TrialSums, Halt> {
        let sums = self.trials.at(value)?;
        self.so_far.caveats.extend(sums.caveats.iter().cloned());
        Ok(sums)
    }

    /// A trial's figure, with its own interval.
    fn figure(&self, sums: &TrialSums) -> Estimate {
        let tighter = |ceiling: f64| if self.worst > 0.0 { ceiling.min(self.worst) } else { ceiling };
        let (confidence, mean, largest) = (self.subject.confidence, sums.figure.mean(), sums.figure.largest);
        let mut figure = confidence.up_to(sums.ceiling.map(|ceiling| tighter(ceiling).max(largest)), mean);
        // Near the capacity that would cover the deepest outage drawn, that outage is the only one still short. Its
        // events are all alike, so their variance is small. But one deeper outage that was not drawn would outweigh
        // them all, so the upper end allows for one.
        let is_depth =
            matches!(self.subject.figure, Figure::Metric(metric) if !["h", "days", "events"].contains(&metric.unit()));
        let are_alike = sums.events > 0 && mean.effective_events() >= ALIKE * sums.events as f64;
        if is_depth && are_alike && sums.ceiling.is_some() && !confidence.is_exact && 2.0 * largest < self.worst {
            figure.high += self.worst / sums.samples() as f64;
        }
        figure
    }

    /// 1, or −1 for a figure such as profit, which meets its target from above.
    fn sign(&self) -> f64 {
        if matches!(self.subject.figure, Figure::Metric(metric) if metric.is_worse_when_low()) { -1.0 } else { 1.0 }
    }

    /// Keeps a finished trial, tells the user of it, and gives it as the root finder takes it.
    fn record(&mut self, sums: &TrialSums) -> Point {
        let (value, figure, target) = (sums.value.unwrap_or_default(), self.figure(sums), self.so_far.target);
        let mut compared = figure;
        if self.so_far.baseline.is_some() {
            let mean = sums.difference.mean();
            let paired =
                self.subject.confidence.unbounded(Mean { variance: mean.variance + self.unseen_variance, ..mean });
            compared = Estimate {
                value: target + paired.value,
                low: target + paired.low,
                high: target + paired.high,
                ..paired
            };
        }
        let count = self.so_far.trials.len();
        let note =
            format!("trial {count}: at {}, {} is {}", number(value), self.subject.figure.name(), plus_minus(&figure));
        (self.trials.listener)(Event::Note(&note));
        self.so_far.trials.push(Trial {
            value,
            figure,
            compared,
            short_samples: sums.short_samples,
            effective_events: sums.figure.mean().effective_events(),
        });
        (value, compared.scaled(self.sign()))
    }

    fn trial(&mut self, value: f64) -> Result<Point, Halt> {
        self.sums(Some(value)).map(|sums| self.record(&sums))
    }

    /// `bounds` are the one that misses the target, and the one that meets it.
    fn root(&mut self, bounds: [Point; 2], is_rare: bool, is_whole: bool) -> Result<Root, Halt> {
        let goal = Goal {
            target: self.sign() * self.so_far.target,
            is_rare,
            is_exact: self.subject.confidence.is_exact,
            is_whole,
        };
        root::find(goal, bounds, &mut |value| Ok(self.trial(value)?.1))
    }

    /// Notes the effective events behind the answer, and says whether they are enough to give one.
    fn rests_on(&mut self, events: f64) -> bool {
        self.so_far.effective_events = (!self.subject.confidence.is_exact).then_some(events);
        self.so_far.effective_events.is_none_or(|events| events >= FEWEST_EVENTS)
    }

    fn size(&mut self, bounds: [f64; 2], is_whole: bool) -> Result<Finding, Halt> {
        let sums = [self.sums(Some(bounds[0]))?, self.sums(Some(bounds[1]))?];
        self.worst = 2.0 * sums[0].figure.largest.max(sums[1].figure.largest);
        let ([lower, upper], target) =
            (sums.each_ref().map(|sums| self.record(sums)), self.sign() * self.so_far.target);
        let is_rare = sums.iter().any(|sums| sums.ceiling.is_some()) && lower.1.value.min(upper.1.value) >= 0.0;
        let bounds = match (lower.1.value <= target, upper.1.value <= target) {
            (false, true) => [lower, upper],
            (true, false) => [upper, lower],
            _ if is_rare && self.worst == 0.0 && !self.rests_on(0.0) => return Ok(Finding::TooFewEvents),
            _ if (lower.1.value - upper.1.value).abs() <= 1e-12 * lower.1.value.abs() => {
                return Ok(Finding::DoesNotMove);
            }
            _ if lower.1.value == target && upper.1.value < target => [lower, upper],
            _ if upper.1.value == target && lower.1.value < target => [upper, lower],
            _ => return Ok(Finding::NotBetween),
        };
        let root = self.root(bounds, is_rare, is_whole)?;
        let nearest = self.so_far.trials.iter().find(|trial| trial.value == root.nearest_miss);
        let events = nearest.filter(|_| is_rare).map(|trial| trial.effective_events);
        Ok(if events.is_none_or(|events| self.rests_on(events)) { Finding::Found(root) } else { Finding::TooFewEvents })
    }

    fn credit(&mut self, capacity_mw: f64, kind: CreditKind) -> Result<Finding, Halt> {
        let baseline = self.sums(None)?;
        let mean = baseline.figure.mean();
        (self.so_far.baseline, self.so_far.target) = (Some(self.figure(&baseline)), mean.value);
        let note = format!(
            "the target: {} the resource, {} is {}",
            if kind == CreditKind::Elcc { "without" } else { "with" },
            self.subject.figure.name(),
            plus_minus(&self.figure(&baseline))
        );
        (self.trials.listener)(Event::Note(&note));
        if !self.rests_on(mean.effective_events()) {
            return Ok(Finding::TooFewEvents);
        }
        // A resource that has helped in every event drawn may yet fail in one, and the sampled variance would not
        // show that. So it gains one imagined sample, in which the resource fails to save what it typically does.
        let at_zero = self.sums(Some(0.0))?;
        let saved = Some(at_zero.difference.mean()).filter(|saved| saved.sum_of_squares > 0.0).unwrap_or(mean);
        let typical = (saved.sum_of_squares / saved.sum.abs()).min(saved.sum_of_squares.sqrt());
        self.unseen_variance = if typical > 0.0 { (typical / self.subject.samples as f64).powi(2) } else { 0.0 };
        let lower = self.record(&at_zero);
        // Added load meets the target up to the credit, and firm plant from it on.
        let is_past = |point: Point| (point.1.value > mean.value) == (kind == CreditKind::Elcc);
        let is_no_help = lower.1.value == mean.value;
        if is_no_help && mean.value == 0.0 {
            return Ok(Finding::DoesNotMove);
        }
        // The upper bound starts at the capacity, or at the peak demand if the capacity stands for "no limit". It
        // grows until the whole interval is past the target.
        let peak_mw = self.peak_demand_mw();
        let capacity_mw = if capacity_mw > 0.0 { capacity_mw } else { peak_mw };
        let mut upper = self.trial(capacity_mw.min(peak_mw))?;
        let is_clear = |(_, figure): Point| match kind {
            CreditKind::Elcc => figure.low > mean.value,
            CreditKind::Efc => figure.high <= mean.value,
        };
        while !(is_past(upper) && is_clear(upper)) && upper.0 < MOST_TIMES_CAPACITY * capacity_mw {
            upper = self.trial(if upper.0 < capacity_mw { capacity_mw.min(16.0 * upper.0) } else { 2.0 * upper.0 })?;
        }
        if is_no_help && upper.1.value == mean.value {
            return Ok(Finding::DoesNotMove);
        } else if !is_past(upper) || (is_past(lower) && !is_no_help) {
            return Ok(Finding::NotBetween);
        }
        if is_no_help && self.subject.confidence.is_exact {
            return Ok(Finding::Found(Root { value: 0.0, low: Some(0.0), high: Some(0.0), nearest_miss: 0.0 }));
        }
        let root = self.root(if kind == CreditKind::Elcc { [upper, lower] } else { [lower, upper] }, true, false)?;
        // Only what the resource saves can be credited, and nothing is less than 0.
        let value = if is_no_help { 0.0 } else { root.value };
        Ok(Finding::Found(Root { value, low: root.low.filter(|_| !is_no_help).or(Some(0.0)), ..root }))
    }

    fn peak_demand_mw(&self) -> f64 {
        let (system, typical) = (&self.subject.base, Conditions::typical(&self.subject.base));
        let demand_mw =
            |step| system.model.loads.iter().map(|load| typical.at(Amount::Profile(load.demand_mw), step)).sum();
        (0..system.steps()).map(demand_mw).fold(1.0, f64::max)
    }
}
