//! A plan's answer, in the sentences and tables that the terminal and the report share.

use super::Planned;
use crate::report::{number, percent, plus_minus, whole};
use crate::stats::Verdict;

impl Planned {
    /// How the search went, in a sentence.
    pub fn account(&self) -> String {
        let (planner, feasible) =
            (&self.planner, self.designs.iter().filter(|(_, evaluation)| evaluation.is_feasible()).count());
        let size = if planner.space.size < 1e15 {
            whole(planner.space.size as u64)
        } else {
            format!("{:.1e}", planner.space.size)
        };
        let draws = if planner.evaluator.is_random {
            format!(", each on the same {} samples", whole(planner.evaluator.samples))
        } else {
            String::new()
        };
        let kind = if planner.is_exhaustive { "An exhaustive" } else { "A genetic" };
        format!(
            "{kind} search tried {} of {size} designs{draws}; {} are feasible.",
            whole(self.designs.len() as u64),
            whole(feasible as u64)
        )
    }

    /// The answer, in a sentence or two.
    pub fn conclusion(&self) -> String {
        let evaluator = &self.planner.evaluator;
        let named = |design: usize| format!("design {design} ({})", evaluator.describe(&self.designs[design].0));
        let lapsed = self.confirmed.iter().filter(|(_, evaluation)| !evaluation.is_feasible()).count();
        let fresh = match (evaluator.is_random && !self.confirmed.is_empty(), lapsed) {
            (false, _) => String::new(),
            (true, 0) => format!(
                " The figures shown are from {} fresh samples, on which the limits were checked again.",
                whole(evaluator.confirm_samples())
            ),
            (true, _) => format!(
                " The figures shown are from {} fresh samples, on which {lapsed} of {} did not pass again.",
                whole(evaluator.confirm_samples()),
                self.confirmed.len()
            ),
        };
        match (self.nearest(), &self.front[..]) {
            (Some(nearest), _) => {
                let evaluation = &self.designs[nearest].1;
                let advice =
                    if evaluation.verdict == Some(Verdict::Undecided) { " More samples may decide it." } else { "" };
                format!(
                    "No design is feasible. The nearest is {}: {}.{advice}",
                    named(nearest),
                    evaluation.obstacle.as_deref().unwrap_or_default()
                )
            }
            (None, []) => "No design has been evaluated yet.".into(),
            (None, [best, ..]) if evaluator.plan.goals.len() == 1 || self.front.len() == 1 => {
                format!("The best is {}.{fresh}", named(*best))
            }
            (None, front) => format!("{} designs are on the Pareto front.{fresh}", whole(front.len() as u64)),
        }
    }

    /// A header, and a row for each of `designs`.
    pub fn table(&self, designs: &[usize]) -> (Vec<String>, Vec<Vec<String>>) {
        let evaluator = &self.planner.evaluator;
        let moments = |design: usize| {
            evaluator.moment_verdict(&self.designs[design].0).ok().flatten().filter(|_| evaluator.is_random)
        };
        let (has_limits, has_moments) = (
            evaluator.base.limits.iter().any(Option::is_some),
            designs.iter().any(|&design| moments(design).is_some()),
        );
        let verdicts = |monte_carlo: &str, by_moments: &str| {
            has_limits
                .then_some(monte_carlo)
                .into_iter()
                .chain(has_moments.then_some(by_moments))
                .map(str::to_owned)
                .collect::<Vec<_>>()
        };
        let row = |&design: &usize| {
            let merit = self.merit(design);
            let words = verdicts(merit.verdict.map_or("", Verdict::name), moments(design).map_or("", Verdict::name));
            [design.to_string()]
                .into_iter()
                .chain(merit.objectives.iter().map(plus_minus))
                .chain(words)
                .chain([evaluator.describe(&self.designs[design].0)])
                .collect()
        };
        let names = evaluator.plan.goals.iter().map(|goal| goal.name.clone());
        let header = ["design".to_owned()]
            .into_iter()
            .chain(names)
            .chain(verdicts(if has_moments { "Monte Carlo" } else { "limits" }, "moments"))
            .chain(["builds".to_owned()]);
        (header.collect(), designs.iter().map(row).collect())
    }

    /// A header, and a row for each option with a replacement policy.
    pub fn policies(&self) -> ([&'static str; 4], Vec<Vec<String>>) {
        let row = |option: &crate::scenario::PlanOption| {
            let policy = option.policy?;
            let interval = if policy.interval_h.is_finite() {
                format!("{} h", whole(policy.interval_h.round() as u64))
            } else {
                "at failure".into()
            };
            Some(vec![
                option.name.clone(),
                interval,
                percent(1.0 - policy.cycle.share_down()),
                number((policy.cost_per_hour * 8760.0).round()),
            ])
        };
        (
            ["option", "replace after", "available", "cost a year"],
            self.planner.evaluator.plan.options.iter().filter_map(row).collect(),
        )
    }
}
