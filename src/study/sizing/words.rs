//! A search's answer, in the words that the terminal and the report share.

use super::Sizing;
use super::question::CreditKind;
use super::search::{Finding, Trial};
use super::subject::{Case, Varied};
use crate::report::{counted, interval, number, percent, plus_minus, short, unit_of};
use crate::sample::Method;
use crate::stats::{Estimate, Figure};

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
                // Where a key of `[time]` is varied, each trial has another horizon.
                let is_of_time = matches!(&self.subject.varied, Varied::Key { path, .. } if path.starts_with("time."));
                let unit = if is_of_time { metric.unit().to_owned() } else { unit_of(metric, &self.subject.base) };
                (1.0, format!(" {unit}").replace(" currency", ""))
            }
            Figure::Risk(kind) => (100.0, format!("% of {}", self.subject.base.per(kind).words())),
        }
    }

    fn amount(&self, figure: Estimate) -> String {
        let (factor, unit) = self.unit();
        let figure = plus_minus(&figure.scaled(factor));
        match figure.split_once(" [") {
            Some((value, ends)) => format!("{value}{unit} [{ends}"),
            None => format!("{figure}{unit}"),
        }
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
        let is_size = self.subject.capacity_mw().is_none();
        let text = match &searched.finding {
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
                "No answer: the target of {target} is not between the bounds, where {name} is {}. Choose a --between with \
                 one bound on each side of it.{}",
                self.at_the_bounds(),
                searched.unsure_bound().map_or(String::new(), |trial| format!(
                    " At {}, it cannot be told from the target, so the answer may lie near there.",
                    number(trial.value)
                ))
            ),
            Finding::NotBetween => format!(
                "No answer: the credit is not between the bounds, where {name} is {}, against a target of {target}. The \
                 resource may add to the risk, --at may be a bus that the risk does not reach, or {name} may be as high \
                 as it can be already.",
                self.at_the_bounds()
            ),
            Finding::DoesNotMove if is_size => format!(
                "No answer: {name} does not move between the bounds of {}. It is {}. Widen --between, or vary another key.",
                self.varied(),
                self.at_the_bounds()
            ),
            Finding::DoesNotMove => format!(
                "No answer: {name} does not move. It is {target} with {} and without, so nothing measures a credit.",
                self.resource()
            ),
            Finding::TooFewEvents => format!("No answer: too few events were seen. {}", self.too_few_events(is_size)),
            Finding::FailedSample(case, why) => {
                let system = match case {
                    Case::Target => "the system that trials are compared with".into(),
                    Case::Trial(value) => format!("the trial at {}", number(*value)),
                    Case::ResourceOut(mw) => format!("the system with the resource out and {} MW added", number(*mw)),
                };
                format!("No answer: {system} has no {name}, as {why}. A mean of the other samples could mislead.")
            }
            Finding::Unfinished(_) => {
                "No answer yet: the search stopped early, and the same command resumes it.".into()
            }
        };
        text.replace("p.u..", "p.u.")
    }

    /// The figure in the first trial and in the last, which are the bounds where there is no answer.
    fn at_the_bounds(&self) -> String {
        let unit = match &self.subject.varied {
            Varied::Key { .. } => "",
            Varied::Credit { kind: CreditKind::Elcc, .. } => " MW of added load",
            Varied::Credit { kind: CreditKind::Efc, .. } => " MW of firm plant",
        };
        let at = |trial: &Trial| format!("{} at {}{unit}", self.amount(trial.figure), number(trial.value));
        let trials = &self.searched.trials;
        trials.first().into_iter().chain(trials.iter().skip(1).last()).map(at).collect::<Vec<_>>().join(", and ")
    }

    /// How few, and the remedy.
    fn too_few_events(&self, is_size: bool) -> String {
        let (events, name) = (self.searched.effective_events.unwrap_or_default(), self.subject.figure.name());
        let has_none = self.searched.trials.iter().all(|trial| trial.figure.value == 0.0) && events == 0.0;
        let seen = match (has_none, is_size) {
            (true, true) => format!("No sample had any {name} at either bound, so it does not move."),
            (true, false) => format!("No sample had any {name} in the system that trials are compared with."),
            (false, _) => format!("Where {name} is near the target, it rests on {events:.1} effective events."),
        };
        let remedy = if is_size && self.searched.target == 0.0 && !has_none {
            "Samples cannot show that a risk is 0, so choose a small target above it."
        } else if is_size && self.subject.confidence.method == Method::Importance {
            "Importance sampling is tuned at the bounds and midway, so bring --between closer around the answer, or raise \
             --samples."
        } else if has_none && is_size {
            "Raise --samples, or choose a riskier bound."
        } else if has_none {
            "Raise --samples, or bring the system to the risk that it is planned for."
        } else {
            "Raise --samples."
        };
        format!("{seen} {remedy}")
    }

    /// The figure at the answer, if that is past the target and not on it.
    fn overshoot(&self) -> Option<Estimate> {
        let (target, [value, ..]) = (self.searched.target, self.answer());
        let figure = self.searched.trial_at(value)?.figure;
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

    /// The trials, by rising value.
    pub fn rows(&self) -> ([String; 3], Vec<Vec<String>>) {
        let (trials, (factor, unit), target) = (self.searched.by_rising_value(), self.unit(), self.searched.target);
        let row = |trial: &Trial| {
            let mut difference = trial.against(target);
            if difference.value.abs() < 1e-12 * target.abs() {
                difference.value = 0.0;
            }
            vec![number(trial.value), plus_minus(&trial.figure.scaled(factor)), plus_minus(&difference.scaled(factor))]
        };
        let header =
            [self.varied(), format!("{} ({})", self.subject.figure.name(), unit.trim()), "against the target".into()];
        (header, trials.iter().map(row).collect())
    }
}
