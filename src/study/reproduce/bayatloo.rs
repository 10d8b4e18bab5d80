//! Bayatloo et al.: Tables 5 to 9 and Figs. 4 to 8, and then two steps past the paper.

mod claims;

use self::claims::LEVELS;
use super::standing::{Basis, Tally, is_within};
use super::{Finding, Reproduction, scenario};
use crate::campaign::{Finished, Job, RunSettings};
use crate::checks::Replay;
use crate::error::{Error, Result};
use crate::frames::FrameBuilder;
use crate::model::Metric;
use crate::report::chart::{Chart, DASHES, GREY, Mark, PALETTE};
use crate::report::{number, whole};
use crate::stats::Estimate;

pub const PAPER: &str = "Bayatloo et al.";
pub const CONSERVING: &str = "storage.*.accounting=energy";
const NINE: [&str; 3] = ["demand", "wind", "expansion"];
const WEIBULL_SAMPLES: u64 = 400;
/// Half of the last digit printed: the tables give up to one decimal, but Table 7 gives whole numbers.
const CELL_TOLERANCE: f64 = 0.05;
const TABLE_7_TOLERANCE: f64 = 0.5;

/// The table, our element and quantity, and the paper's value in each period.
const PUBLISHED: [(u64, &str, &str, [f64; 3]); 25] = [
    (5, "link.farm1_station1", "flow_mw", [172.0, 284.0, 228.0]),
    (5, "link.farm1_station2", "flow_mw", [223.0; 3]),
    (5, "link.farm2_station2", "flow_mw", [1114.0; 3]),
    (5, "link.farm3_station1", "flow_mw", [391.0; 3]),
    (5, "link.farm3_station2", "flow_mw", [783.0; 3]),
    (5, "link.farm4_station2", "flow_mw", [17.4, 177.4, 97.4]),
    (6, "link.farm2_near", "flow_mw", [310.0, 320.0, 320.0]),
    (7, "link.station1_denver", "flow_mw", [563.0, 675.0, 619.0]),
    (7, "link.station2_chicago", "flow_mw", [2137.0, 2297.0, 2217.0]),
    (8, "storage.farm1", "charge_mw", [56.0, 0.0, 0.0]),
    (8, "storage.farm1", "discharge_mw", [0.0, 56.0, 0.0]),
    (8, "storage.farm1", "level_mwh", [56.0, 0.0, 0.0]),
    (8, "storage.farm2", "charge_mw", [0.0, 50.0, 0.0]),
    (8, "storage.farm2", "discharge_mw", [0.0; 3]),
    (8, "storage.farm2", "level_mwh", [0.0, 50.0, 50.0]),
    (8, "storage.farm3", "charge_mw", [0.0, 60.0, 0.0]),
    (8, "storage.farm3", "discharge_mw", [0.0; 3]),
    (8, "storage.farm3", "level_mwh", [0.0, 60.0, 60.0]),
    (8, "storage.farm4", "charge_mw", [80.0, 0.0, 0.0]),
    (8, "storage.farm4", "discharge_mw", [0.0, 80.0, 0.0]),
    (8, "storage.farm4", "level_mwh", [80.0, 0.0, 0.0]),
    (9, "wind.farm1", "spilled_mw", [0.0; 3]),
    (9, "wind.farm2", "spilled_mw", [175.7, 115.7, 165.7]),
    (9, "wind.farm3", "spilled_mw", [673.0, 613.0, 673.0]),
    (9, "wind.farm4", "spilled_mw", [0.0; 3]),
];

/// The fixed day, with its lines scaled by `expansion`.
pub fn day(expansion: f64, overrides: &[&str]) -> Result<Replay> {
    let file = scenario("north_dakota", &[overrides, &[&format!("sweep.expansion.values=[{expansion:?}]")]].concat())?;
    let job = Job::new(&file, &RunSettings { axes: Some(vec!["expansion".into()]), ..RunSettings::default() })?;
    crate::campaign::replay(&job, 0, 0).ok_or_else(|| Error::Failed("the North Dakota day could not be solved".into()))
}

/// A metric along a sweep's last axis, in one of the nine scenarios. Expansion is in percent.
pub fn curve(sweep: &Finished, demand: usize, wind: usize, metric: Metric) -> Vec<(f64, Estimate)> {
    let variants = &sweep.job.variants;
    let own = variants.list.iter().zip(&sweep.by_variant).filter(|(variant, _)| variant.levels[..2] == [demand, wind]);
    let place = |value: f64| if variants.axes[2].name == "expansion" { (100.0 * (value - 1.0)).round() } else { value };
    own.filter_map(|(variant, results)| {
        Some((place(variants.axes[2].levels[variant.levels[2]].number?), results.mean(metric)?))
    })
    .collect()
}

pub fn reproduce(work: &mut Reproduction) -> Result<()> {
    let nine = work.sweep("nine_scenarios", &scenario("north_dakota", &[])?, &NINE)?;
    let penalty =
        work.sweep("nine_scenarios_penalty", &scenario("north_dakota", &[])?, &["demand", "wind", "penalty"])?;
    let conserving = work.sweep("nine_scenarios_conserving", &scenario("north_dakota", &[CONSERVING])?, &NINE)?;
    let weibull = work.sweep(
        "nine_scenarios_weibull",
        &scenario("north_dakota_hourly", &[&format!("campaign.samples={WEIBULL_SAMPLES}")])?,
        &NINE,
    )?;
    let base = day(1.0, &[])?;
    let cells: Vec<Cell> = PUBLISHED
        .iter()
        .flat_map(|row| (0..3).map(|period| Cell::new(row, period, &base)).collect::<Vec<_>>())
        .collect();
    work.page.section("Bayatloo et al.: the paper's claims");
    work.conclude([agreement(&cells)].into_iter().chain(claims::all(&nine, &penalty)?).collect());
    work.page.section("Bayatloo et al.: Figs. 4 to 8");
    let all_nine: Vec<(usize, usize)> = (0..9).map(|at| (at / 3, at % 3)).collect();
    let costs = [(Metric::SpillCost, "purge cost"), (Metric::ShortageCost, "shortage cost")];
    let terms = [
        (Metric::Income, "income"),
        (Metric::Profit, "profit"),
        costs[0],
        costs[1],
        (Metric::HoldingCost, "battery O&M"),
        (Metric::InvestmentCost, "expansion cost"),
    ];
    let profit = [(Metric::Profit, "profit")];
    let figures = [
        ("fig4_profit", "Fig. 4: profit against line expansion", &nine, &[(1, 1)][..], &profit[..]),
        ("fig5_purge_and_shortage", "Fig. 5: purge and shortage cost against expansion", &nine, &[(1, 1)], &costs),
        ("fig6_income_costs_profit", "Fig. 6: income, costs and profit against expansion", &nine, &[(1, 1)], &terms),
        ("fig7_nine_scenarios", "Fig. 7: profit against expansion in nine scenarios", &nine, &all_nine, &profit),
        ("fig8_penalty", "Fig. 8: profit against the shortage penalty in nine scenarios", &penalty, &all_nine, &profit),
    ];
    figures.into_iter().try_for_each(|(name, title, sweep, scenarios, metrics)| {
        figure(work, name, title, sweep, scenarios, metrics)
    })?;
    work.page.aside("The paper draws six of the nine scenarios in Figs. 7 and 8, and does not say which.");
    work.link("nine_scenarios");
    work.page.section("Past the paper: batteries that conserve energy");
    work.page.paragraph(&claims::batteries()?);
    figure(
        work,
        "nine_scenarios_conserving",
        "Profit in nine scenarios, with energy conserved",
        &conserving,
        &all_nine,
        &profit,
    )?;
    work.page.section("Past the paper: Weibull wind");
    work.page.paragraph(&format!(
        "The same nine scenarios over 24 hours, each farm with Weibull wind of the same mean speed. Bands are 95% \
         intervals from {} samples. Every variant sees the same draws, and a band is for a curve's height, not for \
         the difference between two of its points.",
        whole(WEIBULL_SAMPLES)
    ));
    for (demand, level) in LEVELS.iter().enumerate() {
        figure(
            work,
            &format!("weibull_{level}_demand"),
            &format!("Profit under Weibull wind, at {level} demand"),
            &weibull,
            &all_nine[3 * demand..][..3],
            &profit,
        )?;
    }
    work.link("nine_scenarios_weibull");
    tables(work, &cells)?;
    work.page.section("Bayatloo et al.: inputs");
    work.inputs("north_dakota").and_then(|()| work.inputs("north_dakota_hourly"))
}

/// A line for each scenario and metric.
fn figure(
    work: &mut Reproduction,
    name: &str,
    title: &str,
    sweep: &Finished,
    scenarios: &[(usize, usize)],
    metrics: &[(Metric, &str)],
) -> Result<()> {
    let is_expansion = sweep.job.variants.axes[2].name == "expansion";
    let (across, column) = if is_expansion {
        ("line expansion (%)", "expansion_percent")
    } else {
        ("shortage penalty ($/MWh)", "penalty_per_mwh")
    };
    let mut chart = Chart::new(
        title,
        across,
        if let [(_, only)] = metrics { format!("{only} ($ a day)") } else { "$ a day".into() },
    );
    let (mut rows, marks_peaks) = (Vec::new(), is_expansion && metrics.len() == 1 && !sweep.job.variants.is_random());
    for (&(demand, wind), (at, &(metric, label))) in
        scenarios.iter().flat_map(|scenario| metrics.iter().enumerate().map(move |metric| (scenario, metric)))
    {
        let (label, colour, dash) = match scenarios.len() {
            1 => (if metrics.len() > 1 { label.to_owned() } else { String::new() }, at, 0),
            3 => (format!("{} wind", LEVELS[wind]), wind, 0),
            _ => (if wind == 1 { format!("{} demand", LEVELS[demand]) } else { String::new() }, demand, (wind + 2) % 3),
        };
        let points = curve(sweep, demand, wind, metric);
        chart.estimates(label, PALETTE[colour], DASHES[dash], &points);
        let peak = points.iter().map(|(x, profit)| (*x, profit.value)).max_by(|a, b| a.1.total_cmp(&b.1));
        if marks_peaks {
            chart.add("", PALETTE[colour], Mark::Dots(peak.into_iter().collect(), 3.0));
        }
        rows.extend(points.into_iter().map(|(x, estimate)| (demand, wind, x, metric, estimate)));
    }
    for wind in (0..3).filter(|_| scenarios.len() == 9) {
        chart.add(format!("{} wind", LEVELS[wind]), GREY, Mark::Line(Vec::new(), DASHES[(wind + 2) % 3]));
    }
    if marks_peaks {
        chart.add("peak", if scenarios.len() == 1 { PALETTE[0] } else { GREY }, Mark::Dots(Vec::new(), 3.0));
    }
    let data = FrameBuilder::default()
        .texts("demand", rows.iter().map(|row| LEVELS[row.0]))
        .texts("wind", rows.iter().map(|row| LEVELS[row.1]))
        .numbers(column, rows.iter().map(|row| row.2))
        .texts("metric", rows.iter().map(|row| row.3.name()))
        .estimates(rows.iter().map(|row| row.4));
    work.figure(name, chart.svg(), "", data)
}

struct Cell {
    table: u64,
    element: &'static str,
    quantity: &'static str,
    period: usize,
    theirs: f64,
    ours: f64,
}

impl Cell {
    fn new(
        &(table, element, quantity, values): &(u64, &'static str, &'static str, [f64; 3]),
        period: usize,
        day: &Replay,
    ) -> Self {
        Self {
            table,
            element,
            quantity,
            period,
            theirs: values[period],
            ours: day.find(element, quantity).map_or(f64::NAN, |trace| trace[period]),
        }
    }

    fn agrees(&self) -> bool {
        is_within(self.ours, self.theirs, if self.table == 7 { TABLE_7_TOLERANCE } else { CELL_TOLERANCE })
    }
}

fn agreement(cells: &[Cell]) -> Finding {
    let tally = Tally::of(cells.iter().map(Cell::agrees));
    Finding {
        paper: PAPER,
        claim: "Tables 5-9: the day's flows, storage and purge".into(),
        ours: format!("{tally} cells agree, with outputs and batteries recovered from those tables"),
        tolerance: format!("{CELL_TOLERANCE} a cell, and {TABLE_7_TOLERANCE} in Table 7: half the last digit printed"),
        standing: tally.standing(Basis::PapersSystem),
    }
}

fn tables(work: &mut Reproduction, cells: &[Cell]) -> Result<()> {
    work.page.section("Bayatloo et al.: Tables 5 to 9");
    work.page.aside("Each cell is the paper's value, and then ours. Table 7 prints whole numbers.");
    let titles = ["farm to station", "farm to the near zone", "station to city", "batteries", "purged electricity"];
    for (table, title) in cells.chunk_by(|a, b| a.table == b.table).zip(titles) {
        let row = |row: &[Cell]| {
            let name = format!(
                "{} {}",
                row[0].element.split('.').next_back().unwrap_or_default().replace('_', " to "),
                row[0].quantity.split('_').next().unwrap_or_default()
            );
            [name]
                .into_iter()
                .chain(row.iter().map(|cell| format!("{} / {}", number(cell.theirs), number(cell.ours))))
                .collect()
        };
        work.page.table(
            &[&format!("FrameBuilder {}: {title}", table[0].table), "Period 1", "Period 2", "Period 3"],
            &table.chunks(3).map(row).collect::<Vec<_>>(),
        );
    }
    let table = FrameBuilder::default()
        .whole("table", cells.iter().map(|cell| cell.table))
        .texts("element", cells.iter().map(|cell| cell.element))
        .texts("quantity", cells.iter().map(|cell| cell.quantity))
        .whole("period", cells.iter().map(|cell| cell.period as u64 + 1))
        .numbers("paper", cells.iter().map(|cell| cell.theirs))
        .numbers("ours", cells.iter().map(|cell| cell.ours))
        .flags("agrees", cells.iter().map(Cell::agrees));
    work.folder.write_frame("bayatloo_tables_5_to_9.parquet", &table.frame())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::reproduce::standing::Standing::{self, DoesNotHold, Holds, HoldsInPart};

    /// The standing if we compute `ours(table, theirs)` for each published cell.
    fn standing(ours: impl Fn(u64, f64) -> f64) -> Standing {
        let mut cells = Vec::new();
        for (table, element, quantity, values) in PUBLISHED {
            for (period, theirs) in values.into_iter().enumerate() {
                cells.push(Cell { table, element, quantity, period, theirs, ours: ours(table, theirs) });
            }
        }
        agreement(&cells).standing
    }

    #[test]
    fn the_tables_hold_to_half_of_the_last_digit_printed() {
        let shifted = |only: u64, by: f64| standing(|table, theirs| if table == only { theirs + by } else { theirs });
        assert_eq!([shifted(5, 0.04), shifted(7, 0.4)], [Holds; 2]);
        assert_eq!([shifted(5, 0.06), shifted(7, -0.6), shifted(6, f64::NAN)], [HoldsInPart; 3]);
        assert_eq!(standing(|_, theirs| theirs + 1.0), DoesNotHold);
    }

    #[test]
    fn an_idle_system_earns_nothing_by_matching_the_tables_zeros() {
        assert_eq!(standing(|_, _| 0.0), DoesNotHold);
    }
}
