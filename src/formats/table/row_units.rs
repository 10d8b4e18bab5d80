//! A unit that a long table gives in each row: in a column of units, or in its series' labels.

use indexmap::IndexSet;

use super::classes::Class;
use super::columns::{Column, has_word};
use super::header::Layout;
use super::stated_unit::{self, Certainty, Stated};
use super::words::words;
use crate::error::Problem;
use crate::formats::unit::Unit;

/// The units in the column `other`, if each of its cells gives one.
fn units_in(layout: &Layout, other: usize, values: &Column) -> Option<Vec<Stated>> {
    // `Price unit` is about another column.
    let is_another = |word: &String| {
        layout
            .columns
            .iter()
            .any(|column| column.stem == *word && column.stem != values.stem && !stated_unit::names_units(word))
    };
    let name = &layout.columns[other].name;
    let is_units = stated_unit::names_units(name);
    let is_of_money = has_word(name, "price cost tariff billing rate");
    if is_of_money || (is_units && words(name).iter().any(is_another)) {
        return None;
    }
    // A column called `Unit` may as well name generating units.
    let unit = |text: &str| match stated_unit::whole(text)
        .filter(|unit| is_units && (text.len() > 1 || stated_unit::is_measure(&unit.text)))
    {
        Some(unit) => Some(Stated::certain(&unit.text)),
        None => stated_unit::in_name(text)
            .into_iter()
            .find(|unit| text.contains(['(', '[']) || (unit.certainty == Certainty::Certain && unit.text != text))
            .filter(|unit| stated_unit::is_measure(&unit.text))
            .map(|unit| Stated { certainty: Certainty::IfItFits, ..unit }),
    };
    let mut texts = layout.body.iter().map(|row| row.cell(other)).filter(|text| !text.is_empty()).peekable();
    unit(texts.peek()?)?;
    texts.collect::<IndexSet<_>>().into_iter().map(unit).collect()
}

/// The column `at`, with the unit that its rows give, unless it has one of its own.
pub fn with_unit_of_rows(layout: &Layout, at: usize) -> Result<Column, Problem> {
    let mut column = layout.columns[at].clone();
    if column.units.first().is_some_and(|unit| unit.certainty == Certainty::Certain) {
        return Ok(column);
    }
    let mut labels: Vec<usize> =
        (0..layout.columns.len()).filter(|&other| layout.classes[other] == Class::Text).collect();
    labels.sort_by_key(|&other| !stated_unit::names_units(&layout.columns[other].name));
    let Some(units) = labels.into_iter().find_map(|other| units_in(layout, other, &column)) else { return Ok(column) };
    let parsed = |unit: &Stated| Unit::parse(&unit.text, None);
    if let Some(other) = units.iter().find(|unit| parsed(unit) != parsed(&units[0])) {
        return Err(Problem::new(format!(
            "the rows are in different units, \"{}\" and \"{}\"",
            units[0].text, other.text
        ))
        .with_help("keep those of one unit with `where`"));
    }
    column.units.insert(0, units[0].clone());
    Ok(column)
}
