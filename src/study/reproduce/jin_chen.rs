//! Jin and Chen: the front of cost against carbon, their eight solutions, and the replacement intervals.

use super::standing::{Basis, Standing, Tally, is_within};
use super::{Finding, Reproduction, scenario};
use crate::error::Result;
use crate::frames::FrameBuilder;
use crate::report::chart::{Chart, Mark, PALETTE};
use crate::report::{number, percent, plus_minus, whole};
use crate::sample::Purpose;
use crate::scenario::Design;
use crate::stats::{Estimate, Verdict};
use crate::study::plan::{Evaluation, Planned};

const PAPER: &str = "Jin and Chen";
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
/// For cost and for carbon, as shares. Our inputs are tuned to one rate for a MW of wind and one for a MW of solar,
/// and the paper's own solutions lie up to this far from those rates.
const SOLUTION_TOLERANCES: [f64; 2] = [0.029, 0.025];
/// A share. We have one interval for each type, and the paper's differ by more than this between its solutions.
const INTERVAL_TOLERANCE: f64 = 0.01;

pub fn reproduce(work: &mut Reproduction) -> Result<()> {
    let first =
        work.plan("jin_chen_stage_1", &scenario("jin_chen", &[&SHORTER[..], &["plan.maintenance=false"]].concat())?)?;
    let second = work.plan("jin_chen_stage_2", &scenario("jin_chen", &SHORTER)?)?;
    let evaluator = &second.planner.evaluator;
    let option = |name: &str| evaluator.plan.options.iter().position(|option| option.name == name);
    let design = |types: &[usize; 12]| {
        types
            .iter()
            .map(|kind| kind.checked_sub(1).and_then(|kind| option(TYPES[kind])).map_or(0, |at| at as u16 + 1))
            .collect::<Design>()
    };
    let ours = work.evaluate(evaluator, &SOLUTIONS.map(|solution| design(&solution.2)), Purpose::Confirmation)?;
    let intervals = TYPES.map(|name| {
        option(name).and_then(|at| evaluator.plan.options[at].policy).map_or(f64::NAN, |policy| policy.interval_h)
    });
    let moments = |design: &Design| first.planner.evaluator.moment_verdict(design).ok().flatten();
    let verdicts: Vec<_> =
        first.designs.iter().map(|(design, evaluation)| (moments(design), evaluation.verdict)).collect();
    work.page.section("Jin and Chen: a reconstruction");
    work.page.paragraph(
        "The paper prints no network, loads, costs or lifetimes. Stage 1 sites and sizes the units; stage 2 sets \
         each type's replacement interval, and feeds its availability and cost back into the search. We count the \
         substation's supply against lost load, and narrow the voltage band with its spread where the paper's sign \
         would widen it.",
    );
    work.conclude(vec![
        solutions(&std::array::from_fn(|at| [ours[at].objectives[0], ours[at].objectives[1]])),
        replacement(intervals),
        screening(&verdicts),
    ]);
    front(work, [&first, &second])?;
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
    work.page.table(
        &["Their design", "Cost, theirs / ours", "Tonnes, theirs / ours", "Monte Carlo", "Moments"],
        &SOLUTIONS.iter().zip(&ours).enumerate().map(row).collect::<Vec<_>>(),
    );
    let table = FrameBuilder::default()
        .whole("solution", 1..=SOLUTIONS.len() as u64)
        .numbers("paper_cost", SOLUTIONS.iter().map(|solution| solution.0))
        .numbers("our_cost", ours.iter().map(|ours| ours.objectives[0].value))
        .numbers("paper_carbon_t", SOLUTIONS.iter().map(|solution| solution.1))
        .numbers("our_carbon_t", ours.iter().map(|ours| ours.objectives[1].value));
    work.folder.write_frame("jin_chen_solutions.parquet", &table.frame())?;
    work.link("jin_chen_stage_2");
    work.inputs("jin_chen")
}

/// `ours` is the cost and the carbon of each of the paper's designs.
fn solutions(ours: &[[Estimate; 2]; 8]) -> Finding {
    let pairs =
        |goal: usize| SOLUTIONS.iter().zip(ours).map(move |(theirs, ours)| (ours[goal], [theirs.0, theirs.1][goal]));
    let agreements = |goal: usize| {
        pairs(goal).map(move |(ours, theirs)| {
            is_within(ours.value, theirs, SOLUTION_TOLERANCES[goal] * theirs + ours.half_width())
        })
    };
    let summary = |goal: usize, noun: &str| {
        format!(
            "{} {noun} agree, with gaps of up to {:.1}% and intervals of up to ±{:.1}%",
            Tally::of(agreements(goal)),
            100.0 * largest(pairs(goal).map(|(ours, theirs)| ours.value / theirs - 1.0)),
            100.0 * largest(pairs(goal).map(|(ours, theirs)| ours.half_width() / theirs))
        )
    };
    Finding {
        paper: PAPER,
        claim: "eight solutions cost 1.9 to 2.9 M$ a year, and save 27,000 to 51,000 t".into(),
        ours: format!("with both tuned, {}; {}", summary(0, "costs"), summary(1, "carbon savings")),
        tolerance: format!(
            "{} in cost and {} in carbon, the paper's own scatter about the rates per MW that we tuned to, plus our \
             95% interval",
            percent(SOLUTION_TOLERANCES[0]),
            percent(SOLUTION_TOLERANCES[1])
        ),
        standing: Tally::of(agreements(0).chain(agreements(1))).standing(Basis::TunedInput),
    }
}

/// The largest in size, or NaN if any is.
fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}

fn replacement(intervals_h: [f64; 5]) -> Finding {
    let list = |hours: [f64; 5]| hours.map(|hours| number(hours.round())).join(", ");
    let pairs = intervals_h.into_iter().zip(INTERVALS_H);
    let types = Tally::of(pairs.map(|(ours, theirs)| is_within(ours, theirs, INTERVAL_TOLERANCE * theirs)));
    Finding {
        paper: PAPER,
        claim: format!("replacement intervals are about {} h", list(INTERVALS_H)),
        ours: format!("with the lifetimes tuned, {} h: {types} agree", list(intervals_h)),
        tolerance: format!(
            "{}, less than the paper's interval for any type varies between its solutions",
            percent(INTERVAL_TOLERANCE)
        ),
        standing: types.standing(Basis::TunedInput),
    }
}

/// `verdicts` has the moment method's and then Monte Carlo's, for every design that the search tried.
fn screening(verdicts: &[(Option<Verdict>, Option<Verdict>)]) -> Finding {
    let [passes, failures] = [Verdict::Pass, Verdict::Fail].map(|verdict| {
        let designs = verdicts.iter().filter(|(_, by_sampling)| *by_sampling == Some(verdict));
        Tally::of(designs.map(|(by_moments, _)| *by_moments == Some(verdict)))
    });
    let decided = Tally { agreeing: passes.agreeing + failures.agreeing, parts: passes.parts + failures.parts };
    // A method that passed every design would agree throughout on a feeder whose limits never bind.
    let is_half_tested = passes.parts == 0 || failures.parts == 0;
    Finding {
        paper: PAPER,
        claim: "normal moments can judge the chance constraints".into(),
        ours: format!(
            "of {} designs, Monte Carlo passes {} and fails {}; moments agree on {decided}",
            whole(verdicts.len() as u64),
            whole(passes.parts as u64),
            whole(failures.parts as u64)
        ),
        tolerance: "none: the same verdict wherever Monte Carlo decides; in part at best, unless it both passes and \
                    fails some designs"
            .into(),
        standing: match decided.standing(Basis::AssumedSystem) {
            Standing::Reconstruction if is_half_tested => Standing::HoldsInPart,
            standing => standing,
        },
    }
}

fn front(work: &mut Reproduction, stages: [&Planned; 2]) -> Result<()> {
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
    let data = FrameBuilder::default()
        .texts("series", rows().map(|row| row.0))
        .numbers("carbon_saved_t", rows().map(|row| row.1.0))
        .numbers("annualised_cost", rows().map(|row| row.1.1));
    work.figure("jin_chen_front", chart.svg(), "Our fronts are on fresh draws.", data)
}

#[cfg(test)]
mod tests {
    use super::Standing::{Calibrated, DoesNotHold, HoldsInPart, Reconstruction};
    use super::Verdict::{Fail, Pass, Undecided};
    use super::*;

    /// The paper's costs and carbon, each times a factor, with intervals of ± `share` of the paper's value.
    fn scaled(cost: f64, carbon: f64, share: f64) -> Finding {
        let estimate = |theirs: f64, factor: f64| Estimate {
            low: theirs * (factor - share),
            high: theirs * (factor + share),
            ..Estimate::exact(theirs * factor)
        };
        solutions(&SOLUTIONS.map(|theirs| [estimate(theirs.0, cost), estimate(theirs.1, carbon)]))
    }

    #[test]
    fn the_solutions_are_calibrated_only_within_the_tolerance_and_our_interval() {
        assert_eq!(scaled(1.028, 0.976, 0.0).standing, Calibrated);
        assert_eq!(scaled(1.03, 1.0, 0.0).standing, HoldsInPart);
        assert_eq!(scaled(1.0, 0.974, 0.0).standing, HoldsInPart);
        assert_eq!(scaled(1.04, 0.96, 0.02).standing, Calibrated);
        assert_eq!(scaled(1.04, 0.96, 0.01).standing, DoesNotHold);
    }

    #[test]
    fn a_solution_that_could_not_be_costed_shows_no_gap_of_zero() {
        let finding = scaled(f64::NAN, f64::NAN, 0.0);
        assert_eq!(finding.standing, DoesNotHold);
        assert!(!finding.ours.contains("0.0%"), "{}", finding.ours);
    }

    #[test]
    fn the_solutions_tolerances_are_the_papers_scatter_about_its_rates_per_mw() {
        let sizes_mw = [1.0, 1.5, 2.0, 0.5, 1.0];
        for (goal, (wind, solar)) in [(0.1356e6, 0.2696e6), (2_553.0, 3_154.0)].into_iter().enumerate() {
            let unit = |kind: usize| sizes_mw[kind] * if TYPES[kind].starts_with("wt") { wind } else { solar };
            let scatter = largest(SOLUTIONS.iter().map(|theirs| {
                let by_rates: f64 = theirs.2.iter().filter_map(|kind| kind.checked_sub(1)).map(unit).sum();
                by_rates / [theirs.0, theirs.1][goal] - 1.0
            }));
            assert!(is_within(scatter, SOLUTION_TOLERANCES[goal], 0.001), "{scatter}");
        }
    }

    #[test]
    fn the_intervals_are_calibrated_only_within_one_percent() {
        let standing =
            |factors: [f64; 5]| replacement(std::array::from_fn(|at| factors[at] * INTERVALS_H[at])).standing;
        assert_eq!(standing([1.009, 0.991, 1.0, 1.0, 1.0]), Calibrated);
        assert_eq!(standing([1.011, 1.0, 1.0, 1.0, 1.0]), HoldsInPart);
        assert_eq!(standing([0.989, f64::INFINITY, f64::NAN, 1.0, 1.0]), DoesNotHold);
    }

    #[test]
    fn moments_must_agree_with_monte_carlo_on_passes_and_on_failures() {
        let standing = |pairs: &[(Verdict, Verdict)]| {
            let verdicts: Vec<_> = pairs.iter().map(|&(moments, sampling)| (Some(moments), Some(sampling))).collect();
            screening(&verdicts).standing
        };
        assert_eq!(standing(&[(Pass, Pass), (Fail, Fail), (Pass, Undecided)]), Reconstruction);
        assert_eq!(standing(&[(Pass, Pass), (Fail, Fail), (Pass, Fail)]), HoldsInPart);
        assert_eq!(standing(&[(Pass, Pass), (Pass, Pass)]), HoldsInPart);
        assert_eq!(standing(&[(Pass, Pass), (Fail, Pass), (Pass, Fail)]), DoesNotHold);
        assert_eq!(standing(&[(Pass, Undecided)]), DoesNotHold);
        assert_eq!(screening(&[(None, Some(Pass)), (None, Some(Fail))]).standing, DoesNotHold);
    }
}
