//! What Bayatloo et al. say of their Figs. 4 to 8, each claim tested on our curves.

use super::{CONSERVING, PAPER, curve, day};
use crate::campaign::Finished;
use crate::error::Result;
use crate::model::Metric;
use crate::report::{number, percent};
use crate::study::reproduce::Finding;
use crate::study::reproduce::standing::{Basis, Tally, is_within};

pub const LEVELS: [&str; 3] = ["low", "medium", "high"];
/// The nine scenarios are numbered 3 × demand + wind, each level from 0 for low.
const MEDIUM_DEMAND_AND_WIND: usize = 4;
const HIGH_DEMAND_AND_WIND: usize = 8;

const THEIR_PEAK_PERCENT: f64 = 20.0;
const THEIR_SHORTAGE_END_PERCENT: f64 = 15.0;

/// The day is solved exactly, so this has only to cover the solver's rounding: a cent.
const PROFIT_TOLERANCE: f64 = 0.01;
/// The solver's rounding, too.
const UNSERVED_TOLERANCE_MWH: f64 = 1e-6;
/// Half of the paper's step of 5% in expansion.
const EXPANSION_TOLERANCE_PERCENT: f64 = 2.5;
/// A share of a curve's rise, about the width of a plotted line. The paper's word "concave" is for its figure: its
/// expansion cost has an exponent of 0.9, which makes profit slightly convex once more capacity earns nothing.
const SAG_TOLERANCE: f64 = 0.01;

/// The expansion in percent, or the shortage penalty, and a metric's value there.
type Point = (f64, f64);
/// A curve for each scenario.
type Nine = [Vec<Point>; 9];

pub fn all(by_expansion: &Finished, by_penalty: &Finished) -> Result<Vec<Finding>> {
    let curves = |sweep: &Finished, metric: Metric| -> Nine {
        std::array::from_fn(|at| {
            curve(sweep, at / 3, at % 3, metric).into_iter().map(|(x, estimate)| (x, estimate.value)).collect()
        })
    };
    let (profits, unserved) = (curves(by_expansion, Metric::Profit), curves(by_expansion, Metric::UnservedMwh));
    let gains = profits.each_ref().map(|profit| gain(profit));
    Ok(vec![
        concave_with_its_peak(&profits[MEDIUM_DEMAND_AND_WIND]),
        shortage_ends(&unserved[MEDIUM_DEMAND_AND_WIND], least_sufficient_expansion(&[])?),
        least_gain(&gains),
        most_gain(&gains),
        each_peaks(&profits),
        penalty_lowers_profit(&curves(by_penalty, Metric::Profit), &curves(by_penalty, Metric::UnservedMwh)),
    ])
}

fn concave_with_its_peak(profit: &[Point]) -> Finding {
    let (peak_percent, sag) = (peak(profit).0, sag(profit));
    let is_concave = rises_then_falls(profit) && sag <= SAG_TOLERANCE * gain(profit);
    let peaks_there = is_within(peak_percent, THEIR_PEAK_PERCENT, EXPANSION_TOLERANCE_PERCENT);
    Finding {
        paper: PAPER,
        claim: format!("Fig. 4: profit is concave, and peaks at {THEIR_PEAK_PERCENT}% expansion"),
        ours: format!(
            "with the expansion cost tuned, it rises by {} to a peak at {peak_percent}%, and sags at most {} $ below \
             a chord",
            millions(gain(profit)),
            number(sag.round())
        ),
        tolerance: format!(
            "a sag of {} of the rise, too little to see in a figure; {EXPANSION_TOLERANCE_PERCENT} points of \
             expansion, half a step",
            percent(SAG_TOLERANCE)
        ),
        standing: Tally::of([is_concave, peaks_there]).standing(Basis::TunedInput),
    }
}

/// `exact_percent` is where the shortage ends between the curve's steps.
fn shortage_ends(unserved: &[Point], exact_percent: Option<f64>) -> Finding {
    let served = unserved.iter().rev().take_while(|point| point.1 <= UNSERVED_TOLERANCE_MWH);
    let step_percent = served.map(|point| point.0).reduce(f64::min);
    let agrees =
        step_percent.is_some_and(|ours| is_within(ours, THEIR_SHORTAGE_END_PERCENT, EXPANSION_TOLERANCE_PERCENT));
    Finding {
        paper: PAPER,
        claim: format!("Fig. 5: shortage ends at {THEIR_SHORTAGE_END_PERCENT}% expansion"),
        ours: match (exact_percent, step_percent) {
            (Some(exact), Some(step)) => format!("it ends at {exact:.2}%, and the first step without it is {step}%"),
            (None, Some(step)) => format!("the first step without it is {step}%"),
            (_, None) => "it has not ended by the last step".into(),
        },
        tolerance: format!(
            "{EXPANSION_TOLERANCE_PERCENT} points of expansion, half a step; up to {UNSERVED_TOLERANCE_MWH} MWh \
             unserved is rounding"
        ),
        standing: Tally::of([agrees]).standing(Basis::PapersSystem),
    }
}

fn least_gain(gains: &[f64; 9]) -> Finding {
    let is_least = |wind: usize| (1..3_usize).all(|demand| gains[wind] + PROFIT_TOLERANCE < gains[3 * demand + wind]);
    let winds = Tally::of((0..3).map(is_least));
    Finding {
        paper: PAPER,
        claim: "Fig. 7: expansion gains least at low demand".into(),
        ours: format!("so at {winds} wind speeds"),
        tolerance: profit_tolerance(),
        standing: winds.standing(Basis::PapersSystem),
    }
}

/// The claim's two parts are the demand and the wind of the scenario that gains most.
fn most_gain(gains: &[f64; 9]) -> Finding {
    let is_best_among = |group: [usize; 3]| {
        let others = || (0..9).filter(|other| !group.contains(other));
        group.iter().any(|&own| others().all(|other| gains[own] > gains[other] + PROFIT_TOLERANCE))
    };
    let (high_demand, high_wind) = ([6, 7, 8], [2, 5, 8]);
    let most = highest(gains);
    let mut ours = format!("most at {}: {}", name(most), millions(gains[most]));
    if most != HIGH_DEMAND_AND_WIND {
        ours += &format!(", against {} at {}", millions(gains[HIGH_DEMAND_AND_WIND]), name(HIGH_DEMAND_AND_WIND));
    }
    Finding {
        paper: PAPER,
        claim: "Fig. 7: it gains most at high demand and high wind".into(),
        ours,
        tolerance: format!("{}; demand and wind are a part each", profit_tolerance()),
        standing: Tally::of([high_demand, high_wind].map(is_best_among)).standing(Basis::PapersSystem),
    }
}

fn each_peaks(profits: &Nine) -> Finding {
    let peaked = Tally::of(profits.iter().map(|profit| rises_then_falls(profit)));
    let peaks = profits.each_ref().map(|profit| peak(profit).0);
    let (earliest, latest) = (highest(&peaks.map(|expansion| -expansion)), highest(&peaks));
    Finding {
        paper: PAPER,
        claim: "Fig. 7: each scenario peaks, and then falls".into(),
        ours: format!(
            "{peaked} do; peaks run from {}% at {} to {}% at {}",
            peaks[earliest],
            name(earliest),
            peaks[latest],
            name(latest)
        ),
        tolerance: profit_tolerance(),
        standing: peaked.standing(Basis::PapersSystem),
    }
}

fn penalty_lowers_profit(profits: &Nine, unserved: &Nine) -> Finding {
    let falling = Tally::of(profits.iter().map(|profit| falls(profit)));
    let flat = profits.iter().filter(|profit| is_flat(profit)).count();
    let short = unserved.iter().filter(|curve| curve.iter().any(|point| point.1 > UNSERVED_TOLERANCE_MWH)).count();
    Finding {
        paper: PAPER,
        claim: "Fig. 8: profit falls as the shortage penalty rises".into(),
        ours: format!("it falls in {falling} scenarios, and is flat in {flat}; there is a shortage in {short}"),
        tolerance: profit_tolerance(),
        standing: falling.standing(Basis::PapersSystem),
    }
}

fn profit_tolerance() -> String {
    format!("profits within {PROFIT_TOLERANCE} $ are equal, as the day is solved exactly")
}

fn name(scenario: usize) -> String {
    format!("{} demand and {} wind", LEVELS[scenario / 3], LEVELS[scenario % 3])
}

fn millions(dollars: f64) -> String {
    format!("{:.2} M$", dollars / 1e6)
}

/// The scenario with the highest value.
fn highest(values: &[f64; 9]) -> usize {
    (0..9).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}

fn peak(profit: &[Point]) -> Point {
    profit.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((f64::NAN, f64::NAN))
}

/// The rise from no expansion to the peak.
fn gain(profit: &[Point]) -> f64 {
    profit.first().map_or(f64::NAN, |first| peak(profit).1 - first.1)
}

/// The furthest that a point lies below the chord between two others. It is 0 for a concave curve.
fn sag(profit: &[Point]) -> f64 {
    let mut deepest = 0.0_f64;
    for (at, point) in profit.iter().enumerate() {
        for left in &profit[..at] {
            for right in &profit[at + 1..] {
                let chord = left.1 + (right.1 - left.1) * (point.0 - left.0) / (right.0 - left.0);
                deepest = deepest.max(chord - point.1);
            }
        }
    }
    deepest
}

fn changes(profit: &[Point]) -> impl Iterator<Item = f64> {
    profit.windows(2).map(|pair| pair[1].1 - pair[0].1)
}

fn falls(profit: &[Point]) -> bool {
    profit.len() > 1 && changes(profit).all(|change| change < -PROFIT_TOLERANCE)
}

fn is_flat(profit: &[Point]) -> bool {
    profit.len() > 1 && changes(profit).all(|change| change.abs() <= PROFIT_TOLERANCE)
}

fn rises_then_falls(profit: &[Point]) -> bool {
    let rises = changes(profit).take_while(|&change| change > PROFIT_TOLERANCE).count();
    rises > 0 && falls(&profit[rises..])
}

/// The least expansion, in percent, that serves all the demand. `None` if doubling the lines does not.
fn least_sufficient_expansion(overrides: &[&str]) -> Result<Option<f64>> {
    let serves_all = |scale: f64| {
        day(scale, overrides).map(|day| day.outcome.metrics[Metric::UnservedMwh] <= UNSERVED_TOLERANCE_MWH)
    };
    let (mut short, mut enough) = (1.0, 2.0);
    if !serves_all(enough)? {
        return Ok(None);
    }
    while enough - short > 1e-6 {
        let middle = f64::midpoint(short, enough);
        if serves_all(middle)? {
            enough = middle;
        } else {
            short = middle;
        }
    }
    Ok(Some(100.0 * (enough - 1.0)))
}

pub fn batteries() -> Result<String> {
    let profit = |overrides: &[&str]| day(1.0, overrides).map(|day| day.outcome.metrics[Metric::Profit]);
    let (printed, conserving, without) = (profit(&[])?, profit(&[CONSERVING])?, profit(&["storage.*.energy_mwh=0"])?);
    let shortage = match least_sufficient_expansion(&[CONSERVING])? {
        Some(expansion) => format!("ends at {expansion:.0}% expansion"),
        None => "remains when the lines are doubled".into(),
    };
    Ok(format!(
        "The paper's storage equation leaves out the length of a period, so a battery can charge in a short period \
         and give back the same power for a long one. With energy conserved, profit is {} instead of {}, the \
         batteries earn {} instead of {}, and shortage {shortage}.",
        number(conserving),
        number(printed),
        number(conserving - without),
        number(printed - without)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::reproduce::standing::Standing::{Calibrated, DoesNotHold, Holds, HoldsInPart};

    /// A curve at 0%, 5%, 10% and so on.
    fn stepped(values: &[f64]) -> Vec<Point> {
        values.iter().enumerate().map(|(step, &value)| (5.0 * step as f64, value)).collect()
    }

    /// `count` scenarios with the first curve, and the rest with the second.
    fn nine(count: usize, first: &[f64], rest: &[f64]) -> Nine {
        std::array::from_fn(|at| stepped(if at < count { first } else { rest }))
    }

    #[test]
    fn fig_4_needs_both_a_concave_curve_and_its_peak_at_20_percent() {
        let standing = |profit: &[f64]| concave_with_its_peak(&stepped(profit)).standing;
        assert_eq!(standing(&[0.0, 40.0, 70.0, 90.0, 100.0, 90.0, 80.0]), Calibrated);
        // The last point but one sags by 0.9 and then by 1.1, in a rise of 100.
        assert_eq!(standing(&[0.0, 40.0, 70.0, 90.0, 100.0, 89.1, 80.0]), Calibrated);
        assert_eq!(standing(&[0.0, 40.0, 70.0, 90.0, 100.0, 88.9, 80.0]), HoldsInPart);
        assert_eq!(standing(&[0.0, 40.0, 70.0, 90.0, 100.0, 105.0, 80.0]), HoldsInPart);
        assert_eq!(standing(&[0.0, 1.0, 4.0, 9.0, 16.0, 25.0, 36.0]), DoesNotHold);
        assert_eq!(standing(&[5.0; 7]), DoesNotHold);
        assert_eq!(standing(&[]), DoesNotHold);
    }

    #[test]
    fn fig_5_holds_only_if_shortage_ends_for_good_at_15_percent() {
        let finding = |unserved: &[f64]| shortage_ends(&stepped(unserved), None);
        assert_eq!(finding(&[9.0, 6.0, 3.0, 1e-9, 0.0, 0.0]).standing, Holds);
        assert_eq!(finding(&[9.0, 6.0, 0.0, 0.0, 0.0, 0.0]).standing, DoesNotHold);
        assert_eq!(finding(&[9.0, 6.0, 3.0, 0.001, 0.0, 0.0]).standing, DoesNotHold);
        assert_eq!(finding(&[9.0, 6.0, 3.0, 0.0, 1.0, 0.0]).standing, DoesNotHold);
        let endless = finding(&[9.0; 6]);
        assert_eq!((endless.standing, endless.ours.as_str()), (DoesNotHold, "it has not ended by the last step"));
    }

    #[test]
    fn the_least_gain_is_judged_at_each_wind_speed_and_a_tie_is_not_least() {
        let standing = |[a, b, c]: [f64; 3]| least_gain(&[a, b, c, 5.0, 5.0, 5.0, 3.0, 7.0, 7.0]).standing;
        assert_eq!(standing([1.0, 1.0, 1.0]), Holds);
        assert_eq!(standing([4.0, 1.0, 1.0]), HoldsInPart);
        assert_eq!(standing([1.0, 6.0, 6.0]), DoesNotHold);
        assert_eq!(standing([2.999, 5.0, 5.0]), DoesNotHold);
    }

    #[test]
    fn the_most_gain_is_judged_on_its_demand_and_its_wind_and_a_tie_is_not_most() {
        let standing = |best: usize| most_gain(&std::array::from_fn(|at| if at == best { 2.0 } else { 1.0 })).standing;
        assert_eq!(standing(8), Holds);
        assert_eq!([2, 5, 6, 7].map(standing), [HoldsInPart; 4]);
        assert_eq!([0, 1, 3, 4].map(standing), [DoesNotHold; 4]);
        assert_eq!(most_gain(&[1.0; 9]).standing, DoesNotHold);
    }

    #[test]
    fn a_scenario_peaks_only_if_it_rises_and_then_falls_at_every_step() {
        let others: [&[f64]; 5] =
            [&[3.0, 2.0, 1.0], &[1.0, 2.0, 3.0], &[1.0, 2.0, 1.999], &[1.0, 3.0, 1.0, 2.0, 1.0], &[1.0, f64::NAN, 1.0]];
        for other in others {
            let standing = |count| each_peaks(&nine(count, &[1.0, 3.0, 2.0], other)).standing;
            assert_eq!([9, 8, 5, 4].map(standing), [Holds, HoldsInPart, HoldsInPart, DoesNotHold], "{other:?}");
        }
    }

    #[test]
    fn fig_8_counts_the_curves_that_fall_and_calls_flat_only_those_that_are() {
        let finding = |count, rest: &[f64]| {
            penalty_lowers_profit(&nine(count, &[3.0, 2.0, 1.0], rest), &nine(count, &[1.0; 3], &[0.0; 3]))
        };
        let (flat, rising) = ([2.0, 1.999, 1.998], [1.0, 2.0, 3.0]);
        assert_eq!([9, 8, 1].map(|count| finding(count, &flat).standing), [Holds, HoldsInPart, DoesNotHold]);
        assert!(finding(7, &flat).ours.contains("7 of 9 scenarios, and is flat in 2"));
        assert!(finding(7, &rising).ours.contains("7 of 9 scenarios, and is flat in 0"));
    }
}
