//! Which column the user means.

use super::classes::Class;
use super::columns::{Column, same_name};
use super::header::Layout;
use super::request::{Wanted, millimetres};
use super::stated_unit::Certainty;
use super::words::words;
use crate::error::Problem;
use crate::formats::unit::{Quantity, Unit};

/// Of `several` columns that no name settles, the only one that can be meant: it alone is in a unit of `quantity`, or
/// it alone is no code for a station or a region.
fn only_candidate(layout: &Layout, several: &[usize], quantity: Option<Quantity>) -> Option<usize> {
    let only = |test: &dyn Fn(&Column) -> bool| {
        let mut found = several.iter().copied().filter(|&at| test(&layout.columns[at]));
        found.next().filter(|_| found.next().is_none())
    };
    let kind = |column: &Column| {
        let stated = column.units.first().filter(|stated| stated.certainty == Certainty::Certain)?;
        Unit::parse(&stated.text, quantity)
    };
    let may_fit = |column: &Column| match kind(column) {
        Some(Unit::Of(measures, _)) => quantity.is_none_or(|quantity| quantity == measures),
        other => other.is_none() || quantity.is_none(),
    };
    let is_code = |column: &Column| {
        words(&column.name).last().is_some_and(|word| ["id", "ptid", "code", "stn"].contains(&word.as_str()))
    };
    only(&|column| may_fit(column) && !is_code(column)).filter(|&at| !layout.columns[at].unnamed)
}

/// `not_data` are the columns that date or select the rows.
pub fn choose(layout: &Layout, not_data: &[usize], wanted: &Wanted) -> Result<usize, Problem> {
    let columns = &layout.columns;
    let matching = |test: &dyn Fn(&Column) -> bool| {
        Some((0..columns.len()).filter(|&at| test(&columns[at])).collect::<Vec<_>>()).filter(|found| !found.is_empty())
    };
    let of_quantity =
        |quantity: Option<Quantity>| matching(&|column| quantity.is_some() && column.quantity() == quantity);
    let counters = ["index", "step", "id", "row", "hour", "period", "t", "time", "unnamed0"];
    let is_data = |at: &usize| layout.classes[*at] == Class::Number && !not_data.contains(at);
    let data: Vec<usize> = (0..columns.len()).filter(is_data).collect();
    let names = || data.iter().map(|&at| columns[at].name.as_str());
    let found = match &wanted.column {
        Some(name) => {
            let asked = Column::named(name);
            matching(&|column| column.name == *name)
                .or_else(|| Some(vec![layout.column_at_place(name)?]))
                .or_else(|| matching(&|column| same_name(&column.name, name)))
                .or_else(|| {
                    matching(&|column| {
                        !asked.stem.is_empty()
                            && column.stem == asked.stem
                            && asked.height.is_none_or(|_| asked.height == column.height)
                    })
                })
                // One publisher's name for a kind of weather finds another's.
                .or_else(|| {
                    of_quantity(asked.quantity().filter(|&quantity| {
                        quantity != Quantity::Demand && asked.height.is_none() && asked.stem.len() > 2
                    }))
                })
                .ok_or_else(|| Problem::new(format!("no column is named \"{name}\"")).with_choices(name, names()))?
        }
        None => of_quantity(wanted.quantity).unwrap_or_else(|| {
            let is_counter = |at: usize| {
                data.len() > 1
                    && (counters.contains(&columns[at].stem.as_str())
                        || (at == 0 && columns[at].unnamed && !columns[1].unnamed))
            };
            let measures_something_else = |at: usize| wanted.quantity.is_some() && columns[at].quantity().is_some();
            data.iter().copied().filter(|&at| !is_counter(at) && !measures_something_else(at)).collect()
        }),
    };
    let heights: Vec<String> =
        found.iter().filter_map(|&at| columns[at].height).map(|height| height.to_string()).collect();
    let at_height = |at: &usize| {
        wanted.height_mm.is_none() || heights.is_empty() || columns[*at].height.map(millimetres) == wanted.height_mm
    };
    let by_height = heights.len() == found.len()
        && !found.is_empty()
        && found.iter().all(|&at| columns[at].stem == columns[found[0]].stem);
    match (found.iter().copied().filter(at_height).collect::<Vec<_>>().as_slice(), wanted.height_mm) {
        (&[only], _) => Ok(only),
        ([], Some(height)) if !heights.is_empty() => {
            Err(Problem::new(format!("nothing was measured at {} m", height as f64 / 1000.0))
                .with_help(format!("set `height` to one of {}", heights.join(", "))))
        }
        (_, None) if by_height => {
            Err(Problem::new(format!("\"{}\" was measured at {} m", columns[found[0]].name, heights.join(" m and ")))
                .with_help("set `height` to one of them"))
        }
        _ if wanted.column.is_some() => {
            Err(Problem::new(format!("{} columns are named \"{}\"", found.len(), columns[found[0]].name)).with_help(
                format!(
                    "set `column` to the full name, or to a place: \"#{}\" or \"#{}\"",
                    found[0] + 1,
                    found[found.len() - 1] + 1
                ),
            ))
        }
        (several, _) if let Some(only) = only_candidate(layout, several, wanted.quantity) => Ok(only),
        _ => Err(Problem::new("the file does not say which column is meant: set `column`").with_choices("", names())),
    }
}
