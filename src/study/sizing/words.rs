//! A search's answer, in the words that the terminal and the report share.

use super::Sizing;
use super::question::CreditKind;
use super::root::Root;
use super::search::{Finding, Trial};
use super::subject::Varied;
use crate::model::Metric;
use crate::report::{counted, interval, number, percent, plus_minus, short, unit_of};
use crate::stats::{Estimate, Figure};

/// With fewer samples than this that lose load, the cost of those few outweighs the spread of all other profits.
const ENOUGH_SHORT_SAMPLES: u64 = 30;
/// A longer portfolio is counted, and not listed.
const MOST_NAMED: usize = 4;

impl Finding {
    /// As `--json` spells it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Found(_) => "found",
            Self::NotBetween => "not_between_bounds",
            Self::DoesNotMove => "does_not_move",
            Self::TooFewEvents => "too_few_events",
            Self::FailedSample(..) => "failed_sample",
            Self::Unfinished(_) => "unfinished",
        }
    }
}

impl Sizing {
    /// What multiplies the figure for a reader, and its unit then.
    pub fn unit(&self) -> (f64, String) {
        match self.subject.figure {
            Figure::Metric(metric) => {
                (1.0, format!(" {}", unit_of(metric, &self.subject.base)).replace(" currency", ""))
            }
            Figure::Risk(kind) => (100.0, format!("% of {}", self.subject.base.per(kind).words())),
        }
    }

    fn amount(&self, figure: Estimate) -> String {
        let (factor, unit) = self.unit();
        format!("{}{unit}", plus_minus(&figure.scaled(factor)))
    }

    /// What a trial's value is.
    pub fn varied(&self) -> String {
        match &self.subject.varied {
            Varied::Key { path, .. } => path.clone(),
            Varied::Credit { kind: CreditKind::Elcc, .. } => "load added (MW)".into(),
            Varied::Credit { kind: CreditKind::Efc, .. } => "firm plant added (MW)".into(),
        }
    }

    pub fn account(&self) -> String {
        let (subject, trials) = (&self.subject, counted(self.searched.trials.len() as u64, "trial"));
        match subject.confidence.is_exact {
            true => format!("{trials}; nothing is random, so there is no sampling error"),
            false => format!(
                "{trials} of {}, all on the same draws; {} intervals{}",
                counted(subject.samples, "sample"),
                percent(subject.level),
                self.manifest.stop_reason.words()
            ),
        }
    }

    /// `174.2 [168.0, 180.9]`, with the digits that the interval supports.
    fn value_and_interval(&self, unit: &str) -> String {
        let [value, low, high] = self.answer();
        if matches!(self.subject.varied, Varied::Key { is_whole: true, .. }) || (low + high).is_nan() {
            let end = |end: f64| if end.is_nan() { "past the bound".to_owned() } else { short(end) };
            let ends = format!(" [{}, {}]", end(low), end(high));
            return format!("{}{unit}{}", short(value), if self.subject.confidence.is_exact { "" } else { &ends });
        }
        let (value, ends) = interval(&Estimate { value, std_error: f64::NAN, low, high });
        format!("{value}{unit} {ends}").trim_end().to_owned()
    }

    fn resource(&self) -> String {
        match &self.subject.varied {
            Varied::Credit { resource, .. } if resource.paths.len() > MOST_NAMED => {
                counted(resource.paths.len() as u64, "element")
            }
            Varied::Credit { resource, .. } => resource.paths.join(", "),
            Varied::Key { .. } => String::new(),
        }
    }

    /// The answer, or why there is none.
    pub fn conclusion(&self) -> String {
        let (searched, name) = (&self.searched, self.subject.figure.name());
        let target = self.amount(searched.baseline.unwrap_or(Estimate::exact(searched.target)));
        let at = |trial: &Trial| format!("{} at {}", self.amount(trial.figure), number(trial.value));
        let ends = searched.trials.first().into_iter().chain(searched.trials.iter().skip(1).last());
        let ends = ends.map(at).collect::<Vec<_>>().join(", and ");
        let is_size = self.subject.capacity_mw().is_none();
        match &searched.finding {
            Finding::Found(_) if is_size => {
                let answer = format!("{} = {}", self.varied(), self.value_and_interval(""));
                match self.overshoot() {
                    Some(figure) => {
                        format!("{answer} meets the target of {target}: {name} jumps to {} there.", self.amount(figure))
                    }
                    None => format!("{answer} brings {name} to {target}."),
                }
            }
            Finding::Found(_) => self.credit(&target),
            Finding::NotBetween if is_size => format!(
                "No answer: the target of {target} is not between the bounds, where {name} is {ends}. Choose a --between \
                 with one bound on each side of it."
            ),
            Finding::NotBetween => format!(
                "No answer: the credit is not between the bounds. By {}, {name} is {ends}, against a target of {target}. \
                 The resource may add to the risk, --at may be a bus that the risk does not reach, or {name} may have \
                 no room to move.",
                self.varied()
            ),
            Finding::DoesNotMove if is_size => {
                format!(
                    "No answer: {name} does not move between the bounds. By {}, it is {ends}. Widen --between, or vary \
                     another key.",
                    self.varied()
                )
            }
            Finding::DoesNotMove => format!(
                "No answer: {name} does not move. It is {target} with {} and without, so nothing measures a credit.",
                self.resource()
            ),
            Finding::TooFewEvents if searched.effective_events == Some(0.0) => format!(
                "No answer: too few events were seen. No sample had any {name}{}, so it does not move. Raise --samples{}.",
                if is_size { " at either bound" } else { " in the system that trials are compared with" },
                if is_size {
                    ", or choose a riskier bound"
                } else {
                    ", or bring the system to the risk that it is planned for"
                }
            ),
            Finding::TooFewEvents => format!(
                "No answer: too few events were seen. Where {name} is near the target, it rests on {:.1} effective events. \
                 Raise --samples.",
                searched.effective_events.unwrap_or_default()
            ),
            Finding::FailedSample(value, why) => format!(
                "No answer: {} has no {name}, as {why}. A mean of the other samples could mislead.",
                value.map_or("the system that trials are compared with".into(), |value| format!(
                    "the trial at {}",
                    number(value)
                ))
            ),
            Finding::Unfinished(_) => {
                "No answer yet: the search stopped early, and the same command resumes it.".into()
            }
        }
    }

    /// The figure at the answer, if that is past the target and not on it.
    fn overshoot(&self) -> Option<Estimate> {
        let (target, [value, ..]) = (self.searched.target, self.answer());
        let figure = self.searched.trials.iter().find(|trial| trial.value == value)?.figure;
        let scale = self.searched.trials[..2].iter().map(|trial| trial.figure.value.abs()).fold(0.0, f64::max);
        let rounding = 1e-5 * if target == 0.0 { scale } else { target.abs() };
        ((figure.value - target).abs() > rounding.max(figure.std_error / 2.0)).then_some(figure)
    }

    fn credit(&self, target: &str) -> String {
        let Varied::Credit { resource, kind, .. } = &self.subject.varied else { return String::new() };
        let share = match resource.capacity_mw > 0.0 {
            true => format!(
                ", or {} of {} MW",
                percent(self.answer()[0] / resource.capacity_mw),
                number(resource.capacity_mw)
            ),
            false => String::new(),
        };
        let place = match resource.sites[..] {
            [(bus, _)] => format!("at bus {}", self.subject.base.buses[bus].name),
            _ => format!("over its {}, in proportion to capacity", counted(resource.sites.len() as u64, "bus")),
        };
        let meaning = match kind {
            CreditKind::Elcc => format!(
                "With that much more load {place}, {} is no more than it is without the resource",
                self.subject.figure.name()
            ),
            CreditKind::Efc => format!(
                "With that much firm plant in its stead {place}, {} is no more than it is now",
                self.subject.figure.name()
            ),
        };
        format!(
            "The {} of {} is {}{share}. {meaning}: {target}.",
            kind.words(),
            self.resource(),
            self.value_and_interval(" MW")
        )
    }

    /// What a reader must know beside the answer.
    pub fn doubts(&self) -> Vec<String> {
        let (searched, name) = (&self.searched, self.subject.figure.name());
        let mut doubts: Vec<String> =
            searched.caveats.iter().map(|caveat| format!("in some samples, {caveat}")).collect();
        let Finding::Found(root) = searched.finding else { return doubts };
        doubts.extend(searched.effective_events.filter(|_| searched.has_few_events()).map(|events| {
            format!("too few events were seen to trust the interval: it rests on {events:.1} effective events; raise --samples")
        }));
        if root.low.is_none() || root.high.is_none() {
            doubts.push(format!(
                "the interval has no end on one side, as {name} there cannot be told from the target: raise --samples{}",
                if self.subject.capacity_mw().is_none() { ", or widen --between" } else { "" }
            ));
        }
        if searched.baseline.is_some() && searched.trials[0].compared.value == searched.target {
            doubts.push(format!(
                "{name} does not move in any sample when the resource is taken away, so its credit is 0"
            ));
        }
        doubts.extend(self.doubt_of_credit(root));
        let nearest = searched.trials.iter().find(|trial| trial.value == root.nearest_miss);
        let is_drawn_profit =
            self.subject.figure == Figure::Metric(Metric::Profit) && !self.subject.confidence.is_exact;
        if is_drawn_profit && searched.trials.iter().any(|trial| trial.short_samples > 0) {
            doubts.extend(nearest.filter(|trial| trial.short_samples < ENOUGH_SHORT_SAMPLES).map(|trial| format!(
                "near the answer load is lost in {}, too few to tell its cost by, so the interval may be too narrow: \
                 raise --samples", counted(trial.short_samples, "sample"))));
        }
        if self.turns_back() {
            doubts.push(format!(
                "{name} both rises and falls between the bounds, so it may meet the target elsewhere too"
            ));
        }
        doubts
    }

    fn doubt_of_credit(&self, root: Root) -> Option<String> {
        let Varied::Credit { resource, kind, .. } = &self.subject.varied else { return None };
        if *kind == CreditKind::Elcc && self.subject.figure == Figure::Metric(Metric::UnservedPpm) {
            return Some("added load also adds to the demand that unserved_ppm is a share of, which flatters the credit; unserved_mwh does not".into());
        }
        let is_over = resource.capacity_mw > 0.0 && root.low? > (1.0 + 1e-3) * resource.capacity_mw;
        is_over.then(|| format!(
            "the credit is more than the resource's capacity: {} may move only in jumps, or what is added may be on a \
             bus that barely reaches the risk; try another --metric or --at", self.subject.figure.name()))
    }

    /// Whether any trial is clearly outside the range of those on either side of it.
    fn turns_back(&self) -> bool {
        let mut trials = self.searched.trials.clone();
        trials.sort_by(|a, b| a.value.total_cmp(&b.value));
        let rises = |a: &Trial, b: &Trial| b.compared.low - a.compared.high > 1e-6 * a.compared.high.abs();
        let pairs = || trials.iter().enumerate().flat_map(|(at, a)| trials[at + 1..].iter().map(move |b| (a, b)));
        pairs().any(|(a, b)| rises(a, b)) && pairs().any(|(a, b)| rises(b, a))
    }

    /// The trials, by rising value.
    pub fn rows(&self) -> ([String; 3], Vec<Vec<String>>) {
        let (mut trials, (factor, unit)) = (self.searched.trials.clone(), self.unit());
        trials.sort_by(|a, b| a.value.total_cmp(&b.value));
        let row = |trial: &Trial| {
            let (Estimate { value, low, high, std_error }, target) = (trial.compared, self.searched.target);
            let difference = Estimate { value: value - target, low: low - target, high: high - target, std_error };
            vec![number(trial.value), plus_minus(&trial.figure.scaled(factor)), plus_minus(&difference.scaled(factor))]
        };
        let header =
            [self.varied(), format!("{} ({})", self.subject.figure.name(), unit.trim()), "against the target".into()];
        (header, trials.iter().map(row).collect())
    }
}
