//! The units that a legend gives: for one column, for the columns under it, or for the whole table.

use super::{DESCRIBED_COLUMNS, Legend, has_word};
use crate::formats::table::cells::Row;
use crate::formats::table::columns::Column;
use crate::formats::table::numbers;
use crate::formats::table::stated_unit::{self, Certainty, Stated};
use crate::formats::table::words::words;
use crate::formats::unit::{Quantity, Unit};

/// For each column, the unit in a row of units over the header, or in a heading that spans several columns.
fn by_place(above: &[Row], width: usize) -> Vec<Option<Stated>> {
    let is_unit_row = |row: &&Row| {
        let is_labelled = stated_unit::names_units(row.cell(0)) && row.texts().skip(1).any(stated_unit::is_measure);
        row.width() == width && (is_labelled || stated_unit::is_unit_row(row))
    };
    if let Some(row) = above.iter().rev().find(is_unit_row) {
        return row.texts().map(|text| stated_unit::whole(stated_unit::without_brackets(text))).collect();
    }
    let unit =
        |text: &str| stated_unit::in_name(text).into_iter().next().filter(|unit| stated_unit::is_measure(&unit.text));
    let Some(row) = above
        .last()
        .filter(|row| unit(row.cell(0)).is_none() && !row.is_comment() && row.texts().filter_map(unit).count() > 1)
    else {
        return Vec::new();
    };
    let spanning = |heading: &mut Option<Stated>, at: usize| {
        if !row.cell(at).is_empty() {
            *heading = unit(row.cell(at));
        }
        Some(heading.clone())
    };
    (0..width).scan(None, spanning).collect()
}

/// The unit of a title such as `Hourly load (MW), 2021`. `Capacity (kW): 500` gives a figure, and is none.
fn of_title(line: &str) -> Option<String> {
    let is_figure = |part: &str| {
        let first = part.trim().split([' ', '(']).next().unwrap_or_default();
        numbers::is_number(first) && !first.parse().is_ok_and(|year: i32| (1950..2100).contains(&year))
    };
    let is_about_something_else = line.split([':', '=', ',', ';', '\t']).skip(1).any(is_figure)
        || has_word(line, "capacity rated rating nominal installed size gust gusts tariff price prices")
        || line.split_once(':').is_some_and(|(key, _)| has_word(key, "station site region location name place"));
    let unit = stated_unit::in_prose(line).filter(|_| !is_about_something_else)?.text;
    // A lone letter in a list of facts is a direction or a code.
    let is_letter_alone =
        unit.len() == 1 && !["(", "[", "in "].iter().any(|before| line.contains(&format!("{before}{unit}")));
    (stated_unit::is_measure(&unit) && !is_letter_alone).then_some(unit)
}

/// `Wind in knots, gusts in km/h` is two titles.
fn clauses(line: &str) -> Vec<&str> {
    if line.matches(" in ").count() > 1 { line.split([',', ';']).collect() } else { vec![line] }
}

/// One statement for each quantity that `units` are of.
fn one_for_each_quantity(units: &[String]) -> Vec<Stated> {
    let of = |quantity: Quantity| {
        let parsed = |text: &str| Unit::parse(text, Some(quantity));
        let mut own =
            units.iter().filter(|text| matches!(parsed(text), Some(Unit::Of(measures, _)) if measures == quantity));
        let first = own.next()?;
        Some(match own.find(|other| parsed(other) != parsed(first)) {
            Some(other) => Stated::new(&format!("{first} and {other}"), Certainty::OneOf(quantity)),
            None => Stated::new(first, Certainty::IfItFits),
        })
    };
    [Quantity::Demand, Quantity::Wind, Quantity::Irradiance, Quantity::Temperature].into_iter().filter_map(of).collect()
}

impl Legend {
    fn unit_of(&self, column: &Column) -> Option<Stated> {
        let name = words(&column.name).concat();
        let in_field = self.values(&format!("{name}unit {name}units")).next().map(Stated::certain);
        let found = || self.descriptions(&column.name).filter_map(stated_unit::in_prose);
        let unknown = || {
            let after_in = self.descriptions(&column.name).find_map(|text| text.strip_prefix("in "));
            after_in.filter(|text| text.split(' ').count() <= 3).map(|text| {
                Stated::new(
                    text,
                    if Unit::parse(text, None).is_some() { Certainty::Certain } else { Certainty::Doubtful },
                )
            })
        };
        in_field
            .filter(|stated| !name.is_empty() && !numbers::is_gap(&stated.text))
            .or_else(|| found().find(|stated| stated_unit::is_measure(&stated.text)))
            .or_else(|| found().next())
            .or_else(unknown)
    }

    /// Units that are said of no one column: in a field such as `Unit: kW`, or else a title, or else a footnote.
    fn units_of_all(&self) -> Vec<Stated> {
        let keys = "unit units uom unitofmeasure unitofmeasurement einheit unite unité unidad enhet eenheid";
        let listed = self.values(keys).flat_map(|units| units.split(", "));
        let listed: Vec<String> =
            listed.map(|text| stated_unit::without_brackets(text.trim_end_matches(',')).to_owned()).collect();
        // `Unit: B` may name a generating unit.
        let unknown = listed
            .iter()
            .filter_map(|text| stated_unit::whole(text))
            .find(|unit| unit.certainty == Certainty::Certain && Unit::parse(&unit.text, None) == Some(Unit::Other));
        let in_lines = |lines: &[String]| {
            one_for_each_quantity(&lines.iter().flat_map(|line| clauses(line)).filter_map(of_title).collect::<Vec<_>>())
        };
        let in_fields = one_for_each_quantity(&listed);
        let unknown =
            unknown.filter(|_| in_fields.is_empty()).map(|unit| Stated { certainty: Certainty::Doubtful, ..unit });
        let (titles, footnotes) = (&self.lines[self.titles.clone()], &self.lines[self.titles.end..]);
        [in_fields, in_lines(titles), in_lines(footnotes), unknown.into_iter().collect()].concat()
    }

    pub(super) fn add_units(&self, columns: &mut [Column], above: &[Row]) {
        let (by_place, mut is_by_column) = (by_place(above, columns.len()), false);
        for (at, column) in columns.iter_mut().enumerate().take(DESCRIBED_COLUMNS) {
            let unit = by_place.get(at).cloned().flatten().or_else(|| self.unit_of(column));
            is_by_column |= unit.as_ref().is_some_and(|unit| stated_unit::is_measure(&unit.text));
            let after_certain = column.units.iter().take_while(|unit| unit.certainty != Certainty::Doubtful).count();
            column.units.splice(after_certain..after_certain, unit);
        }
        let shared = if is_by_column { Vec::new() } else { self.units_of_all() };
        let is_number = |column: &Column| has_word(&column.name, "share factor fraction ratio percent pu cf index");
        columns.iter_mut().filter(|column| !is_number(column)).for_each(|column| column.units.extend(shared.clone()));
    }
}
