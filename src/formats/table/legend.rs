//! What the lines above and below a table say of it: units, heights, its clock, and its marks for a gap.

mod units;
mod zones;

use std::collections::HashSet;

use super::cells::Row;
use super::columns::{Column, has_word};
use super::numbers;
use super::stated_zone::{self, StatedZone};
use super::words::words;
use crate::formats::unit::Quantity;

/// Bounds the work on a long line, and on a wide table.
const LINE_BYTES: usize = 2_000;
const DESCRIBED_COLUMNS: usize = 2_000;

#[derive(Default)]
pub struct Legend {
    /// As written, less quotation marks, comment marks and numbering.
    lines: Vec<String>,
    /// Which of them stand over the table's own header. Those before are the file's, and those after are footnotes.
    titles: std::ops::Range<usize>,
    /// The parts of each line between its commas, semicolons and tabs.
    pieces: Vec<String>,
    /// Each `key: value`, and each name with a value under it. A key is its letters alone, in lower case.
    fields: Vec<(String, String)>,
    /// The zone that the file's format implies.
    convention: Option<StatedZone>,
    /// Whether the file calls itself a typical year.
    pub is_typical_year: bool,
}

/// Without `# 3. ` and the like.
fn unnumbered(line: &str) -> &str {
    let line = line.trim_start_matches(['#', '%', '*', '-', '{', ' ', '\t', ',', ';']);
    let rest = line.trim_start_matches(|c: char| c.is_ascii_digit());
    let after_number = rest.strip_prefix(". ").or(rest.strip_prefix(") ")).filter(|_| rest.len() < line.len());
    after_number.unwrap_or(line).trim()
}

impl Legend {
    /// `preamble` stands above an earlier table of the file, and the others round this one.
    pub fn read([preamble, above, below]: [&[Row]; 3], separator: Option<u8>) -> Self {
        let rows: Vec<&Row> = preamble.iter().chain(above).chain(below).collect();
        let mut legend = Self { titles: preamble.len()..preamble.len() + above.len(), ..Self::default() };
        let mark = char::from(separator.unwrap_or(b'\t')).to_string();
        for row in &rows {
            let line = row.cells.iter().take(row.width()).collect::<Vec<_>>().join(&mark).replace('"', "");
            let line = unnumbered(&line[..line.floor_char_boundary(LINE_BYTES)]);
            legend.add_field(line, &[':', '=', ',', ';', '\t']);
            for piece in line.split([',', ';', '\t', '{', '}']).map(str::trim).filter(|piece| !piece.is_empty()) {
                legend.add_field(piece, &[':', '=']);
                // `Units: time in UTC` is also about `time`.
                let after_key = piece.split_once(':').map(|(_, rest)| rest.trim()).filter(|rest| rest.contains(" in "));
                legend.pieces.extend([piece].into_iter().chain(after_key).map(str::to_owned));
            }
            // The Met Office's `long_name,wind_speed,Mean wind speed,knots` is about its second cell.
            legend.pieces.extend(line.strip_prefix("long_name,").map(str::to_owned));
            legend.lines.push(line.to_owned());
        }
        let filled: Vec<&Row> = rows.iter().copied().filter(|row| !row.texts().all(numbers::is_gap)).collect();
        for pair in filled.windows(2).filter(|pair| pair[0].width() > 2 && !pair[0].texts().any(numbers::is_number)) {
            let under = pair[0].texts().zip(pair[1].texts()).take(200);
            legend.fields.extend(under.map(|(key, value)| (words(key).concat(), value.to_owned())));
        }
        legend.is_typical_year = legend.lines.iter().any(|line| has_word(line, "tmy") || line.contains("ypical met"));
        legend.read_first_row(rows.first().copied());
        legend
    }

    fn add_field(&mut self, text: &str, marks: &[char]) {
        if let Some((key, value)) = text.split_once(marks) {
            let value = value.trim_start_matches([' ', ',', ';', '\t']).split([';', '\t']).next().unwrap_or_default();
            self.fields.push((words(key).concat(), value.trim().to_owned()));
        }
    }

    /// EPW and TMY3 files give their standard time's offset, unnamed, in their first row.
    fn read_first_row(&mut self, row: Option<&Row>) {
        let Some(row) = row.filter(|row| row.line == 1) else { return };
        let is_number = |at: usize| numbers::is_number(row.cell(at));
        let offset = if row.cell(0).eq_ignore_ascii_case("LOCATION") && row.width() == 10 {
            // PVGIS names the local zone there, and yet writes its rows in UTC, as in its CSV files.
            if self.lines.iter().any(|line| line.contains("Irradiance Time Offset")) { "0" } else { row.cell(8) }
        } else if row.width() == 7 && row.cell(0).len() == 6 && [0, 3, 4, 5, 6].into_iter().all(is_number) {
            row.cell(3)
        } else {
            return;
        };
        self.convention = stated_zone::in_field(offset);
        self.is_typical_year = true;
    }

    fn values<'a>(&'a self, keys: &'a str) -> impl Iterator<Item = &'a str> {
        let is_wanted = move |(key, _): &&(String, String)| keys.split(' ').any(|wanted| wanted == key);
        self.fields.iter().filter(is_wanted).map(|(_, value)| value.as_str())
    }

    /// What follows the column's name, wherever a line or a piece of one begins with it.
    fn descriptions<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let is_code = name.contains('_') || !name.contains(char::is_lowercase);
        let plain = |byte: u8| if byte == b'_' { b' ' } else { byte.to_ascii_lowercase() };
        // `GHI no corr.` is not about `GHI`, so a code and then one space counts last.
        let described = move |text: &'a String, is_loose: bool| {
            let (start, rest) = text.split_at_checked(name.len())?;
            let is_set_off = rest.starts_with("  ")
                || rest.starts_with(" in ")
                || rest.trim_start_matches(' ').starts_with([':', '=', '(', '[', ',', ';', '\t'])
                || [". ", " - "].iter().any(|mark| rest.starts_with(mark));
            let fits = if is_loose { is_code && !is_set_off && rest.starts_with(' ') } else { is_set_off };
            let is_name = start == name || (name.len() > 2 && start.bytes().map(plain).eq(name.bytes().map(plain)));
            (is_name && fits).then(|| rest.trim_start_matches([' ', ':', '=']))
        };
        let texts = self.pieces.iter().chain(&self.lines).filter(move |_| name.contains(char::is_alphabetic));
        texts
            .filter_map(move |text| described(text, false))
            .chain(self.lines.iter().filter_map(move |line| described(line, true)))
    }

    fn wind_height(&self, column: &Column) -> Option<f64> {
        let number = |text: &str| text.trim().split([' ', 'm']).next()?.parse().ok().filter(|height| *height > 0.0);
        let in_prose = |text: &str| {
            let words: Vec<&str> = text.split([' ', '-']).collect();
            let is_metres = |word: &str| ["m", "meters", "metres"].contains(&word.to_lowercase().as_str());
            words.windows(2).find(|pair| is_metres(pair[1])).and_then(|pair| number(pair[0]))
        };
        let named =
            "hubheight hubheightm anemometerheight measurementheight measurementheightm sensorheight windheight";
        // Elsewhere than among Renewables.ninja's parameters, a bare `height` is the ground's.
        let is_ninja = self.lines.iter().any(|line| line.to_lowercase().contains("renewables.ninja"));
        let is_nsrdb = self.values("source").any(|source| source.starts_with("NSRDB"));
        self.descriptions(&column.name)
            .find_map(in_prose)
            .or_else(|| self.values(named).find_map(number))
            .or_else(|| self.values("height").filter(|_| is_ninja).find_map(number))
            .or(is_nsrdb.then_some(2.0))
    }

    /// Adds the units and heights that it gives to `columns`. `above` are the rows over the table's own header.
    pub fn annotate(&self, columns: &mut [Column], above: &[Row]) {
        self.add_units(columns, above);
        let may_be_wind = |column: &&mut Column| column.quantity().is_none_or(|quantity| quantity == Quantity::Wind);
        for column in columns.iter_mut().take(DESCRIBED_COLUMNS).filter(may_be_wind) {
            column.likely_height = self.wind_height(column);
        }
    }

    /// The words and codes in its remarks on missing values. A count, as in `Missing values: 12`, is neither.
    pub fn gap_marks(&self) -> Vec<String> {
        let is_remark = |text: &str| {
            has_word(text, "missing nodata fehlwert fehlwerte")
                || ["novalue", "nodata", "fillvalue"].iter().any(|key| words(text).concat().contains(key))
        };
        let is_mark = |text: &&str| match text.parse::<f64>() {
            Ok(code) => {
                code.abs() >= 88.0 && text.trim_matches(['-', '.', '0']).chars().all(|c| "789.".contains(c))
                    || code <= -1.0
            }
            Err(_) => !text.is_empty() && text.len() <= 24 && !numbers::is_number(text),
        };
        let remarks = self.pieces.iter().map(String::as_str).filter(|piece| is_remark(piece));
        let in_fields = || {
            self.fields
                .iter()
                .filter(|(key, _)| is_remark(key) || key.starts_with("missing"))
                .map(|(_, value)| value.as_str())
        };
        let marks = remarks.chain(in_fields()).flat_map(|text| text.split([' ', ':', '=', '\t', '\'', '(', ')']));
        let marks: HashSet<&str> =
            marks.map(|mark| mark.trim_end_matches('.')).chain(in_fields()).filter(is_mark).take(100).collect();
        marks.into_iter().map(str::to_owned).collect()
    }
}
