//! Pazouki et al.: the turbines' buses, and Table 3.

use super::standing::{Basis, Tally, is_within};
use super::{Finding, Reproduction, scenario};
use crate::error::{Error, Result};
use crate::frames::FrameBuilder;
use crate::report::number;
use crate::sample::Purpose;
use crate::scenario::Design;
use crate::study::plan::Evaluator;

const PAPER: &str = "Pazouki et al.";
const THEIR_BUSES: [&str; 2] = ["6", "22"];
/// Each cost without wind and with it.
const TABLE_3: [(&str, &str, f64, f64); 3] = [
    ("operation", "operating_cost", 12_475.14, 11_487.09),
    ("loss", "loss_cost", 747.68, 709.18),
    ("voltage penalty", "voltage_penalty", 2_111.8, 1_987.7),
];
/// The paper's text quotes its savings in whole percent.
const CHANGE_TOLERANCE_POINTS: f64 = 0.5;

pub fn reproduce(work: &mut Reproduction) -> Result<()> {
    let planned = work.plan("pazouki", &scenario("pazouki_typical_days", &[])?)?;
    let goals = format!("plan.minimize={:?}", TABLE_3.map(|row| row.1));
    let year = Evaluator::new(&scenario("pazouki", &[&goals])?, &work.settings(&[]))?;
    let chosen = planned
        .highlights(1)
        .first()
        .map(|&design| planned.designs[design].0.clone())
        .ok_or_else(|| Error::Failed("the search found no design".into()))?;
    let theirs: Design =
        year.plan.sites.iter().map(|&bus| THEIR_BUSES.contains(&year.base.buses[bus].name.as_str()).into()).collect();
    let evaluations = work.evaluate(&year, &[vec![0; chosen.len()], chosen.clone(), theirs], Purpose::Campaign)?;
    let costs: Vec<Vec<f64>> =
        evaluations.iter().map(|design| design.objectives.iter().map(|cost| cost.value).collect()).collect();
    let buses: Vec<&str> = year.plan.placements(&chosen).map(|(bus, _)| year.base.buses[bus].name.as_str()).collect();
    work.page.section("Pazouki et al.: a reconstruction");
    work.page.paragraph(&format!(
        "The paper leaves out its hourly wind and prices, its heat demand and some of its loads, so we assume \
         them. We search over four typical days, and then cost the result over 8760 hours. The present-value \
         factor is {:.4}.",
        year.plan.present_value_factor()
    ));
    let mut findings = vec![siting(&buses)];
    findings.extend(TABLE_3.iter().enumerate().map(|(at, row)| {
        let ours = |design: usize| change_percent(costs[0][at], costs[design][at]);
        saving(row.0, change_percent(row.2, row.3), ours(2), ours(1))
    }));
    work.conclude(findings);
    let cells = |(at, row): (usize, &(&str, &str, f64, f64))| {
        vec![
            row.0.to_owned(),
            format!("{} to {}", row.2, row.3),
            format!("{} to {}", number(costs[0][at].round()), number(costs[1][at].round())),
        ]
    };
    work.page.table(
        &["Cost", "Theirs, over a period not stated", "Ours, a year"],
        &TABLE_3.iter().enumerate().map(cells).collect::<Vec<_>>(),
    );
    let table = FrameBuilder::default()
        .texts("cost", TABLE_3.iter().map(|row| row.1))
        .numbers("paper_without_wind", TABLE_3.iter().map(|row| row.2))
        .numbers("paper_with_wind", TABLE_3.iter().map(|row| row.3));
    let table = ["ours_without_wind", "ours_with_wind", "ours_at_their_buses"]
        .into_iter()
        .zip(&costs)
        .fold(table, |table, (name, costs)| table.numbers(name, costs.iter().copied()));
    work.folder.write_frame("pazouki_table_3.parquet", &table.frame())?;
    work.link("pazouki");
    work.inputs("pazouki_typical_days")?;
    work.copy("pazouki")
}

fn change_percent(before: f64, after: f64) -> f64 {
    100.0 * (after / before - 1.0)
}

/// A turbine too many counts against the claim, as one too few does.
fn siting(buses: &[&str]) -> Finding {
    let shared = THEIR_BUSES.into_iter().filter(|&theirs| buses.contains(&theirs)).count();
    Finding {
        paper: PAPER,
        claim: format!("turbines go at buses {}", THEIR_BUSES.join(" and ")),
        ours: match buses {
            [] => "no turbine".into(),
            [only] => format!("bus {only}"),
            _ => format!("buses {}", buses.join(" and ")),
        },
        tolerance: "none: each turbine must be at the same bus".into(),
        standing: Tally { agreeing: shared, parts: buses.len().max(THEIR_BUSES.len()) }.standing(Basis::AssumedSystem),
    }
}

/// Each change is in percent. Table 3 is for turbines at the paper's buses, so it is judged there.
fn saving(cost: &str, paper: f64, at_their_buses: f64, at_our_buses: f64) -> Finding {
    Finding {
        paper: PAPER,
        claim: format!("Table 3: {cost} cost changes by {paper:+.1}%"),
        ours: format!("{at_their_buses:+.1}% at their buses, and {at_our_buses:+.1}% at ours"),
        tolerance: format!("{CHANGE_TOLERANCE_POINTS} points at their buses, as the paper's text quotes whole percent"),
        standing: Tally::of([is_within(at_their_buses, paper, CHANGE_TOLERANCE_POINTS)]).standing(Basis::AssumedSystem),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::reproduce::standing::Standing::{DoesNotHold, HoldsInPart, Reconstruction};

    #[test]
    fn the_siting_is_judged_bus_by_bus() {
        assert_eq!(siting(&["22", "6"]).standing, Reconstruction);
        assert_eq!(siting(&["6", "21"]).standing, HoldsInPart);
        assert_eq!(siting(&["6", "22", "30"]).standing, HoldsInPart);
        assert_eq!(siting(&["10", "16"]).standing, DoesNotHold);
        assert_eq!(siting(&[]).standing, DoesNotHold);
    }

    #[test]
    fn a_saving_must_come_within_half_a_point_at_the_papers_buses() {
        let standing = |at_their_buses| saving("loss", -5.0, at_their_buses, -5.0).standing;
        assert_eq!([-5.4, -4.6].map(standing), [Reconstruction; 2]);
        assert_eq!([-5.6, -4.4, 5.0, f64::NAN].map(standing), [DoesNotHold; 4]);
    }
}
