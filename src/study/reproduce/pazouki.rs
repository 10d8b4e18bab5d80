//! Pazouki et al.: the turbines' buses, and Table 3.

use super::{Desk, Finding, scenario};
use crate::error::{Error, Result};
use crate::frames::Table;
use crate::report::number;
use crate::sample::Purpose;
use crate::scenario::Design;
use crate::study::plan::Evaluator;

const THEIR_BUSES: [&str; 2] = ["6", "22"];
/// Each cost without wind and with it.
const TABLE_3: [(&str, &str, f64, f64); 3] = [
    ("operation", "operating_cost", 12_475.14, 11_487.09),
    ("loss", "loss_cost", 747.68, 709.18),
    ("voltage penalty", "voltage_penalty", 2_111.8, 1_987.7),
];

pub fn reproduce(desk: &mut Desk) -> Result<()> {
    let planned = desk.plan("pazouki", &scenario("pazouki_typical_days", &[])?)?;
    let goals = format!("plan.minimize={:?}", TABLE_3.map(|row| row.1));
    let year = Evaluator::new(&scenario("pazouki", &[&goals])?, &desk.settings(&[]))?;
    let chosen = planned
        .highlights(1)
        .first()
        .map(|&design| planned.designs[design].0.clone())
        .ok_or_else(|| Error::Failed("the search found no design".into()))?;
    let theirs: Design =
        year.plan.sites.iter().map(|&bus| THEIR_BUSES.contains(&year.base.buses[bus].name.as_str()).into()).collect();
    let evaluations = desk.evaluate(&year, &[vec![0; chosen.len()], chosen.clone(), theirs], Purpose::Campaign)?;
    let costs: Vec<Vec<f64>> =
        evaluations.iter().map(|design| design.objectives.iter().map(|cost| cost.value).collect()).collect();
    let change = |before: f64, after: f64| 100.0 * (after / before - 1.0);
    let changes: Vec<[f64; 3]> = TABLE_3
        .iter()
        .enumerate()
        .map(|(at, row)| [change(row.2, row.3), change(costs[0][at], costs[1][at]), change(costs[0][at], costs[2][at])])
        .collect();
    let buses: Vec<&str> = year.plan.placements(&chosen).map(|(bus, _)| year.base.buses[bus].name.as_str()).collect();
    let finding =
        |claim: String, ours: String| Finding { paper: "Pazouki et al.", claim, ours, standing: "reconstruction" };
    desk.page.section("Pazouki et al.: a reconstruction");
    desk.page.paragraph(&format!(
        "The paper leaves out its hourly wind and prices, its heat demand and some of its loads, so Table 3 cannot \
         be matched. We search over four typical days, and then cost the result over 8760 hours. The present-value \
         factor is {:.4}.",
        year.plan.present_value_factor()
    ));
    let mut findings = vec![finding(
        format!("turbines go at buses {}", THEIR_BUSES.join(" and ")),
        format!("buses {}", buses.join(" and ")),
    )];
    findings.extend(TABLE_3.iter().zip(&changes).map(|(row, [paper, ours, at_theirs])| {
        finding(
            format!("Table 3: {} cost changes by {paper:+.1}%", row.0),
            format!("{ours:+.1}% at our buses, and {at_theirs:+.1}% at theirs"),
        )
    }));
    desk.conclude(findings);
    let cells = |(at, row): (usize, &(&str, &str, f64, f64))| {
        vec![
            row.0.to_owned(),
            format!("{} to {}", row.2, row.3),
            format!("{} to {}", number(costs[0][at].round()), number(costs[1][at].round())),
        ]
    };
    desk.page.table(
        &["Cost", "Theirs, over a period not stated", "Ours, a year"],
        &TABLE_3.iter().enumerate().map(cells).collect::<Vec<_>>(),
    );
    let table = Table::default()
        .texts("cost", TABLE_3.iter().map(|row| row.1))
        .numbers("paper_without_wind", TABLE_3.iter().map(|row| row.2))
        .numbers("paper_with_wind", TABLE_3.iter().map(|row| row.3));
    let table = ["ours_without_wind", "ours_with_wind", "ours_at_their_buses"]
        .into_iter()
        .zip(&costs)
        .fold(table, |table, (name, costs)| table.numbers(name, costs.iter().copied()));
    desk.folder.write_frame("pazouki_table_3.parquet", &table.frame())?;
    desk.link("pazouki");
    desk.inputs("pazouki_typical_days")?;
    desk.copy("pazouki")
}
