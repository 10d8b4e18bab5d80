//! A plan's Parquet tables.

use super::Planned;
use crate::frames::{DataFrame, FrameBuilder};

use crate::stats::{Estimate, Verdict};

type Part = fn(&Estimate) -> f64;

pub fn designs(planned: &Planned) -> DataFrame {
    let (evaluator, count) = (&planned.planner.evaluator, planned.designs.len());
    let (mut is_pareto, mut confirmed) = (vec![false; count], vec![None; count]);
    planned.front.iter().for_each(|&design| is_pareto[design] = true);
    planned.confirmed.iter().for_each(|(design, evaluation)| confirmed[*design] = Some(evaluation));
    let each = || planned.designs.iter().map(|(_, evaluation)| evaluation);
    let mut table = FrameBuilder::default()
        .whole("design", 0..count as u64)
        .flags("feasible", each().map(|evaluation| evaluation.is_feasible()))
        .flags("pareto", is_pareto.into_iter());
    for (at, goal) in evaluator.plan.goals.iter().enumerate() {
        table = table.numbers(&goal.name, each().map(|evaluation| evaluation.objectives[at].value));
    }
    let moments = planned.designs.iter().zip(&confirmed).map(|((design, _), confirmed)| {
        confirmed.and_then(|_| evaluator.moment_verdict(design).ok()?).map(Verdict::name)
    });
    table = table
        .optional_texts("verdict", each().map(|evaluation| evaluation.verdict.map(Verdict::name)))
        .optional_texts("obstacle", each().map(|evaluation| evaluation.obstacle.as_deref()))
        .optional_texts("moment_verdict", moments)
        .optional_flags(
            "confirmed",
            confirmed.iter().map(|evaluation| evaluation.map(|evaluation| evaluation.is_feasible())),
        );
    let parts: [(&str, Part); 3] =
        [("", |estimate| estimate.value), ("_ci_low", |estimate| estimate.low), ("_ci_high", |estimate| estimate.high)];
    for (at, goal) in evaluator.plan.goals.iter().enumerate() {
        for (suffix, part) in &parts[1..] {
            table = table
                .numbers(&format!("{}{suffix}", goal.name), each().map(|evaluation| part(&evaluation.objectives[at])));
        }
        for (suffix, part) in parts {
            table = table.numbers(
                &format!("{}_confirmed{suffix}", goal.name),
                confirmed
                    .iter()
                    .map(|evaluation| evaluation.map_or(f64::NAN, |evaluation| part(&evaluation.objectives[at]))),
            );
        }
    }
    table.frame()
}

pub fn placements(planned: &Planned) -> DataFrame {
    let evaluator = &planned.planner.evaluator;
    let each = || {
        planned.designs.iter().zip(0..).flat_map(|((design, _), number)| {
            evaluator.plan.placements(design).map(move |(bus, option)| (number, bus, option))
        })
    };
    FrameBuilder::default()
        .whole("design", each().map(|(design, _, _)| design))
        .texts("site", each().map(|(_, bus, _)| &evaluator.base.buses[bus].name))
        .texts("option", each().map(|(_, _, option)| &option.name))
        .frame()
}
