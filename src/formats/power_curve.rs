//! A maker's power curve: a library with a row per turbine and a column per speed, or two columns of speed and power.

use std::sync::Arc;

use super::table::{Measurements, Table, Wanted};
use super::unit::{Quantity, Unit};
use crate::error::Problem;

pub struct PowerCurve {
    /// (speed, power), by rising speed.
    pub points: Vec<(f64, f64)>,
    /// How many points were left out as gaps.
    pub gaps: usize,
    /// The unit of the speeds and what turns it into m/s, if the file states another.
    pub speed_unit: Option<(String, f64)>,
}

/// `turbine` names a library's row, or the power column.
pub fn read(table: &Table, turbine: Option<&str>) -> Result<PowerCurve, Problem> {
    let library = library_header(table);
    let mut speed_unit = None;
    let (speeds, powers) = match &library {
        Some((header, speeds)) => (speeds.clone(), library_row(table, *header, turbine)?),
        None => {
            let [speeds, powers] = two_columns(table, turbine)?;
            speed_unit = speeds.stated_unit(Some(Quantity::Wind)).and_then(|text| match Unit::parse(text, None) {
                Some(Unit::Of(Quantity::Wind, scale)) if scale.factor != 1.0 => Some((text.to_owned(), scale.factor)),
                _ => None,
            });
            (speeds.values.clone(), powers.values.clone())
        }
    };
    let rows = speeds.len();
    let mut points: Vec<(f64, f64)> =
        speeds.into_iter().zip(powers).filter(|(speed, power)| !speed.is_nan() && !power.is_nan()).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    // A library has a column for every speed that any of its turbines gives, so most of its cells are empty.
    let gaps = if library.is_some() { 0 } else { rows - points.len() };
    Ok(PowerCurve { points, gaps, speed_unit })
}

/// The first row that is a label followed by rising speeds.
fn library_header(table: &Table) -> Option<(usize, Vec<f64>)> {
    table.rows().iter().take(50).enumerate().find_map(|(at, row)| {
        let labelled = table.numbers(&[(row.line, row.cell(0))]).is_err() || row.cell(0).is_empty();
        let speeds = table.numbers(&row.texts().skip(1).map(|text| (row.line, text)).collect::<Vec<_>>()).ok()?;
        (labelled && speeds.len() > 2 && speeds.is_sorted_by(|a, b| a < b)).then_some((at, speeds))
    })
}

fn library_row(table: &Table, header: usize, turbine: Option<&str>) -> Result<Vec<f64>, Problem> {
    let rows = &table.rows()[header + 1..];
    let found = match (turbine, rows) {
        (Some(name), _) => rows.iter().find(|row| row.cell(0).eq_ignore_ascii_case(name.trim())),
        (None, [only]) => Some(only),
        (None, _) => None,
    };
    let row = found.ok_or_else(|| {
        let message = turbine.map_or("the file holds several turbines: set `turbine`".into(), |name| {
            format!("no turbine is named \"{name}\"")
        });
        Problem::new(message)
            .in_file(table.name())
            .with_choices(turbine.unwrap_or_default(), rows.iter().map(|row| row.cell(0)))
    })?;
    table.numbers(&row.texts().skip(1).map(|text| (row.line, text)).collect::<Vec<_>>())
}

fn two_columns(table: &Table, turbine: Option<&str>) -> Result<[Arc<Measurements>; 2], Problem> {
    let named = |name: &str| table.measurements(&Wanted { column: Some(name.into()), ..Wanted::default() });
    let speeds = table
        .measurements(&Wanted { quantity: Some(Quantity::Wind), ..Wanted::default() })
        .or_else(|problem| named("1").map_err(|_| problem));
    let powers = match turbine {
        Some(name) => named(name),
        None => {
            let tried = ["power", "value", "output", "kW", "MW", "2"].into_iter().map(named);
            let mut found = tried.filter(|read| read.as_ref().err().is_none_or(|problem| problem.line().is_some()));
            found.next().unwrap_or_else(|| named("power"))
        }
    };
    // A problem with a line is about a cell, and has its own advice.
    let advice = |problem: Problem| match problem.line() {
        Some(_) => problem,
        None => problem.with_help("name the columns `speed` and `power`, or set `turbine` to the power column's name"),
    };
    Ok([speeds.map_err(advice)?, powers.map_err(advice)?])
}
