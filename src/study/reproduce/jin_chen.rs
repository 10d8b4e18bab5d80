//! Jin and Chen: the front of cost against carbon, their eight solutions, and the replacement intervals.

use super::{Desk, Finding, scenario};
use crate::error::Result;
use crate::frames::Table;
use crate::report::chart::{Chart, Mark, PALETTE};
use crate::report::{plus_minus, whole};
use crate::sample::Purpose;
use crate::scenario::Design;
use crate::stats::Verdict;
use crate::study::plan::{Evaluation, Planned};

/// A shorter search than the example's own, to keep within a minute.
const SHORTER: [&str; 3] = ["plan.evaluations=1000", "campaign.samples=1500", "plan.confirm_samples=1500"];
const TYPES: [&str; 5] = ["wt1", "wt2", "wt3", "pv1", "pv2"];
/// In the first solution that has each type.
const INTERVALS_H: [f64; 5] = [2_860.0, 2_820.0, 2_869.0, 10_732.0, 7_644.0];
/// Cost a year, tonnes a year, and the type at each of nodes 2 to 13, from 1.
type Solution = (f64, f64, [usize; 12]);
const SOLUTIONS: [Solution; 8] = [
    (1.913e6, 27_370.0, [5, 4, 5, 0, 0, 5, 2, 1, 2, 1, 4, 1]),
    (2.035e6, 31_340.0, [4, 5, 5, 2, 2, 1, 2, 0, 1, 2, 5, 0]),
    (2.103e6, 34_650.0, [4, 5, 5, 2, 2, 1, 2, 0, 3, 0, 5, 2]),
    (2.347e6, 38_030.0, [4, 5, 5, 2, 3, 2, 2, 2, 1, 1, 1, 1]),
    (2.368e6, 40_820.0, [5, 4, 5, 2, 1, 2, 3, 0, 3, 2, 2, 2]),
    (2.597e6, 44_500.0, [3, 5, 5, 1, 3, 3, 3, 1, 2, 1, 1, 2]),
    (2.716e6, 47_740.0, [1, 5, 5, 2, 3, 3, 3, 1, 3, 3, 1, 2]),
    (2.942e6, 51_400.0, [3, 5, 5, 2, 3, 3, 3, 2, 2, 3, 3, 2]),
];

fn finding(claim: &str, ours: String, standing: &'static str) -> Finding {
    Finding { paper: "Jin and Chen", claim: claim.to_owned(), ours, standing }
}

pub fn reproduce(desk: &mut Desk) -> Result<()> {
    let first =
        desk.plan("jin_chen_stage_1", &scenario("jin_chen", &[&SHORTER[..], &["plan.maintenance=false"]].concat())?)?;
    let second = desk.plan("jin_chen_stage_2", &scenario("jin_chen", &SHORTER)?)?;
    let evaluator = &second.planner.evaluator;
    let option = |name: &str| evaluator.plan.options.iter().position(|option| option.name == name);
    let design = |types: &[usize; 12]| {
        types
            .iter()
            .map(|kind| kind.checked_sub(1).and_then(|kind| option(TYPES[kind])).map_or(0, |at| at as u16 + 1))
            .collect::<Design>()
    };
    let ours = desk.evaluate(evaluator, &SOLUTIONS.map(|solution| design(&solution.2)), Purpose::Confirmation)?;
    let gap = |goal: usize| {
        SOLUTIONS
            .iter()
            .zip(&ours)
            .map(|(theirs, ours)| 100.0 * (ours.objectives[goal].value / [theirs.0, theirs.1][goal] - 1.0).abs())
            .fold(0.0, f64::max)
    };
    let intervals = TYPES.map(|name| {
        option(name).and_then(|at| evaluator.plan.options[at].policy).map_or(f64::NAN, |policy| policy.interval_h)
    });
    let list = |hours: [f64; 5]| hours.map(|hours| whole(hours.round() as u64)).join(", ");
    desk.page.section("Jin and Chen: a reconstruction");
    desk.page.paragraph(
        "The paper prints no network, loads, costs or lifetimes. Stage 1 sites and sizes the units; stage 2 sets \
         each type's replacement interval, and feeds its availability and cost back into the search. We count the \
         substation's supply against lost load, and narrow the voltage band with its spread where the paper's sign \
         would widen it.",
    );
    desk.conclude(vec![
        finding(
            "eight solutions cost 1.9 to 2.9 M$ a year, and save 27,000 to 51,000 t",
            format!("the same designs come within {:.1}% in cost and {:.1}% in carbon", gap(0), gap(1)),
            "calibrated",
        ),
        finding(
            &format!("replacement intervals are about {} h", list(INTERVALS_H)),
            format!("{} h", list(intervals)),
            "calibrated",
        ),
        screening(&first),
    ]);
    front(desk, [&first, &second])?;
    let word = |verdict: Option<Verdict>| verdict.map_or("", Verdict::name).to_owned();
    let row = |(at, (theirs, ours)): (usize, (&Solution, &Evaluation))| {
        let pair =
            |theirs: f64, goal: usize| format!("{} / {}", whole(theirs as u64), plus_minus(&ours.objectives[goal]));
        vec![
            format!("Solution {}", at + 1),
            pair(theirs.0, 0),
            pair(theirs.1, 1),
            word(ours.verdict),
            word(evaluator.moment_verdict(&design(&theirs.2)).ok().flatten()),
        ]
    };
    desk.page.table(
        &["Their design", "Cost, theirs / ours", "Tonnes, theirs / ours", "Monte Carlo", "Moments"],
        &SOLUTIONS.iter().zip(&ours).enumerate().map(row).collect::<Vec<_>>(),
    );
    let table = Table::default()
        .whole("solution", 1..=SOLUTIONS.len() as u64)
        .numbers("paper_cost", SOLUTIONS.iter().map(|solution| solution.0))
        .numbers("our_cost", ours.iter().map(|ours| ours.objectives[0].value))
        .numbers("paper_carbon_t", SOLUTIONS.iter().map(|solution| solution.1))
        .numbers("our_carbon_t", ours.iter().map(|ours| ours.objectives[1].value));
    desk.folder.write_frame("jin_chen_solutions.parquet", &table.frame())?;
    desk.link("jin_chen_stage_2");
    desk.inputs("jin_chen")
}

/// Sets the two methods' verdicts side by side, for every design that the search tried.
fn screening(planned: &Planned) -> Finding {
    let moments = |design: &Design| planned.planner.evaluator.moment_verdict(design).ok().flatten();
    let verdicts: Vec<_> =
        planned.designs.iter().map(|(design, evaluation)| (moments(design), evaluation.verdict)).collect();
    let count = |by_moments, by_sampling| {
        verdicts.iter().filter(|&&pair| pair == (Some(by_moments), Some(by_sampling))).count()
    };
    let (too_kind, too_harsh) = (count(Verdict::Pass, Verdict::Fail), count(Verdict::Fail, Verdict::Pass));
    let ours = format!(
        "of {} designs, moments pass {too_kind} that Monte Carlo fails, and fail {too_harsh} that it passes",
        whole(verdicts.len() as u64)
    );
    finding("normal moments can judge the chance constraints", ours, "reconstruction")
}

fn front(desk: &mut Desk, stages: [&Planned; 2]) -> Result<()> {
    let mut chart =
        Chart::new("Cost against carbon saved", "carbon saved (tonnes a year)", "annualised cost ($ a year)");
    let ours = stages.map(|planned| {
        planned
            .confirmed
            .iter()
            .map(|(_, merit)| (merit.objectives[1].value, merit.objectives[0].value))
            .collect::<Vec<_>>()
    });
    let series = [
        ("our stage 1", ours[0].clone(), 1.75),
        ("our stage 2", ours[1].clone(), 1.75),
        ("the paper's solutions", SOLUTIONS.map(|solution| (solution.1, solution.0)).into(), 3.5),
    ];
    for ((name, points, radius), colour) in series.iter().zip([PALETTE[5], PALETTE[0], PALETTE[1]]) {
        chart.add(*name, colour, Mark::Dots(points.clone(), *radius));
    }
    let rows = || series.iter().flat_map(|(name, points, _)| points.iter().map(move |point| (name, point)));
    let data = Table::default()
        .texts("series", rows().map(|row| row.0))
        .numbers("carbon_saved_t", rows().map(|row| row.1.0))
        .numbers("annualised_cost", rows().map(|row| row.1.1));
    desk.figure("jin_chen_front", chart.svg(), "Our fronts are on fresh draws.", data)
}
