//! Finds a unit in a column's name, in a row under the header, or in a line of prose.

use super::cells::Row;
use super::columns::{self, Column};
use crate::formats::unit::Unit;

#[derive(Clone, Debug, PartialEq)]
pub struct Stated {
    pub text: String,
    pub certainty: Certainty,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Certainty {
    Certain,
    /// It counts only for a series of its own quantity. The `F` of `zone_f` is no unit, and that of `temp_f` is.
    IfItFits,
    /// It stands where a unit would, and may be a label.
    Doubtful,
}

impl Stated {
    pub fn new(text: &str, certainty: Certainty) -> Self {
        Self { text: text.trim().trim_start_matches("in ").to_owned(), certainty }
    }

    pub fn certain(text: &str) -> Self {
        Self::new(text, Certainty::Certain)
    }
}

pub fn is_measure(text: &str) -> bool {
    matches!(Unit::parse(text, None), Some(Unit::Of(..)))
}

/// The text in each outermost pair of brackets, with its opening bracket, and the text outside them.
fn split_brackets(text: &str) -> (Vec<(char, &str)>, String) {
    let (mut inside, mut outside, mut depth, mut opened) = (Vec::new(), String::new(), 0, (0, '('));
    for (at, mark) in text.char_indices() {
        match mark {
            '(' | '[' | '{' => {
                if depth == 0 {
                    opened = (at + 1, mark);
                    outside.push(' ');
                }
                depth += 1;
            }
            ')' | ']' | '}' if depth > 0 => {
                depth -= 1;
                inside.extend((depth == 0).then(|| (opened.1, text[opened.0..at].trim())));
            }
            _ if depth == 0 => outside.push(mark),
            _ => {}
        }
    }
    (inside, outside)
}

/// A unit that fills a bracket, or is part of one: `(km/h)`, `(10 m, km/h)`, `(avg kW)`.
fn in_bracket(text: &str) -> Option<Stated> {
    if Unit::parse(text, None).is_some() && !text.contains(", ") && (is_measure(text) || !text.contains(' ')) {
        let is_letter = text.len() == 1 && !["%", "W"].contains(&text);
        return Some(Stated::new(text, if is_letter { Certainty::IfItFits } else { Certainty::Certain }));
    }
    // `(500 kW)` is a rating.
    let mut pieces =
        text.split([',', ';']).map(str::trim).filter(|piece| !piece.starts_with(|c: char| c.is_ascii_digit()));
    pieces.find_map(among_words).or_else(|| Unit::parse(text, None).map(|_| Stated::certain(text)))
}

/// A unit among the words of a name: `wind_speed_km_h`, `Load in kW`, `kwh_total`.
fn among_words(text: &str) -> Option<Stated> {
    const PLAIN: &str = "kw mw kwh mwh gwh kmh kph mph mps knots kts wm2 degc degf °c °f";
    /// These are also the codes of countries, states and zones.
    const SHORT: &str = "c f k w wh gw kn kt ms";
    let words: Vec<&str> =
        text.split([' ', '_', ',', ';', ':', '|']).filter(|word| !word.is_empty()).take(24).collect();
    let is_in = |list: &str, word: &str| list.split(' ').any(|listed| word.eq_ignore_ascii_case(listed));
    let at = |start: usize, end: usize| {
        let run = &words[start..end];
        if start > 0 && words[start - 1].eq_ignore_ascii_case("per") {
            return (end == words.len() && is_measure(&run.join(" "))).then(|| Stated::certain("per unit"));
        }
        let text = [" ", "/"].map(|mark| run.join(mark)).into_iter().find(|text| is_measure(text))?;
        let is_last = end == words.len() && start > 0;
        if is_in(SHORT, &text) {
            is_last.then(|| Stated::new(&text, Certainty::IfItFits))
        } else if is_in(PLAIN, &text) || run.iter().any(|word| word.contains('/') || word.len() > 3) {
            Some(Stated::certain(&text))
        } else {
            (run.len() > 1 && start > 0).then(|| Stated::new(&text, Certainty::IfItFits))
        }
    };
    // The longest run of words first, and of those the last.
    let lengths = (1..=words.len().min(6)).rev();
    lengths
        .flat_map(|length| (length..=words.len()).rev().map(move |end| (end - length, end)))
        .find_map(|(a, b)| at(a, b))
}

/// A unit at the end of a word: `LoadMWh`, `windspeedmph`, `Power/kW`.
fn glued(text: &str) -> Option<Stated> {
    let text = text.trim();
    if let Some((_, unit)) = text.split_once('/').filter(|(name, unit)| name.len() > 3 && is_measure(unit)) {
        return Some(Stated::new(unit, Certainty::IfItFits));
    }
    let last = text.rsplit([' ', '_']).next()?;
    if last.ends_with('%')
        || last.eq_ignore_ascii_case("pu")
        || (last.contains('/') && Unit::parse(last, None) == Some(Unit::Money))
    {
        return Some(Stated::certain(if last.ends_with('%') { "%" } else { last }));
    }
    ["mwh", "kwh", "gwh", "mw", "kw", "kmh", "kph", "mph", "knots", "wm2"].into_iter().find_map(|unit| {
        let (name, end) = last.split_at_checked(last.len().checked_sub(unit.len())?)?;
        // `BHKW` is a word, and `turbine_500kW` is named for its rating.
        let is_name = name.len() > 3 || ["p", "pv", "net", "gen", "avg", "max"].contains(&name.to_lowercase().as_str());
        let is_rating = name.ends_with(|c: char| c.is_ascii_digit());
        (end.eq_ignore_ascii_case(unit) && (is_name || is_rating))
            .then(|| if is_rating { Stated::new(last, Certainty::Doubtful) } else { Stated::certain(end) })
    })
}

/// Whether a word in brackets says how a thing was measured, and so is no unit.
fn is_qualifier(word: &str) -> bool {
    const WORDS: &str = "avg average mean median max maximum min minimum peak sum total net gross actual forecast \
                         measured observed estimated modelled modeled simulated calculated corrected adjusted scaled \
                         raw hourly daily instant instantaneous hub mast site station ground surface global direct \
                         diffuse horizontal tilted air ambient cell module north south east west onshore offshore \
                         high low base new old gust sustained scalar vector local";
    WORDS.split_whitespace().any(|known| word.eq_ignore_ascii_case(known))
}

pub fn in_name(name: &str) -> Vec<Stated> {
    // The names of the Iowa Environmental Mesonet's airport archive.
    const CODES: [(&str, &str); 3] = [("sknt", "knots"), ("sped", "mph"), ("tmpf", "°F")];
    let name = &name[..name.floor_char_boundary(300)];
    let (brackets, outside) = split_brackets(name);
    let mut found: Vec<Stated> = brackets.iter().rev().filter_map(|&(_, text)| in_bracket(text)).collect();
    // In `Load (kW) (m)`, the unit that can be converted is the column's.
    found.sort_by_key(|stated| !is_measure(&stated.text));
    found.extend(among_words(&outside).or_else(|| glued(&outside)));
    found.extend(CODES.iter().filter(|&&(code, _)| name == code).map(|(_, unit)| Stated::certain(unit)));
    let could_be_unit = |&&(bracket, text): &&(char, &str)| {
        let is_word = text.len() > 1 && text.chars().all(char::is_alphabetic) && !is_qualifier(text);
        is_word && (bracket == '[' || !text.contains(char::is_uppercase))
    };
    found.extend(brackets.last().filter(could_be_unit).map(|(_, text)| Stated::new(text, Certainty::Doubtful)));
    found
}

/// In a line such as `Hourly mean wind speed (in 0.1 m/s)` or `all values are in kW`.
pub fn in_prose(text: &str) -> Option<Stated> {
    let (brackets, outside) = split_brackets(text);
    let bracketed = || brackets.iter().filter_map(|&(_, text)| in_bracket(text));
    let after_in = |rest: &str| {
        let words: Vec<&str> = rest.split([';', '\t']).next()?.split_whitespace().take(6).collect();
        let runs = (1..=words.len()).rev().map(|length| words[..length].join(" "));
        runs.map(|run| run.trim_end_matches(['.', ',', ':']).to_owned()).find(|run| is_measure(run))
    };
    let found = bracketed().map(|stated| stated.text).find(|text| is_measure(text));
    let found = found.or_else(|| format!(" {outside}").split(" in ").skip(1).find_map(after_in));
    let alone = || outside.split([',', ';', '\t']).map(str::trim).find(|cell| is_measure(cell)).map(str::to_owned);
    let other = || {
        let announced = brackets.iter().map(|&(_, text)| text).find(|text| text.starts_with("in "));
        bracketed().next_back().or(announced.map(|text| Stated::new(text, Certainty::Doubtful)))
    };
    found.or_else(alone).map(|text| Stated::certain(&text)).or_else(other)
}

/// `load_w` beside `load_e` is a region, and in no unit.
pub fn forget_lettered_labels(columns: &mut [Column]) {
    let split = |column: &Column| {
        let (rest, last) = column.name.trim_end_matches([')', ']']).rsplit_once([' ', '_', '(', '['])?;
        (last.len() <= 2 && last.chars().all(char::is_alphabetic)).then(|| (rest.to_owned(), last.to_owned()))
    };
    let labelled: std::collections::HashSet<String> =
        columns.iter().filter_map(split).filter(|(_, last)| !is_measure(last)).map(|(rest, _)| rest).collect();
    for column in columns {
        if let Some((_, last)) = split(column).filter(|(rest, _)| labelled.contains(rest)) {
            column
                .units
                .retain(|stated| stated.text != last || last.len() > 1 && stated.certainty == Certainty::Certain);
        }
    }
}

pub fn without_brackets(text: &str) -> &str {
    let inner = [('[', ']'), ('(', ')')].iter().find_map(|&(open, close)| text.strip_prefix(open)?.strip_suffix(close));
    inner.unwrap_or(text).trim()
}

/// Whether a row gives units, not names.
pub fn is_unit_row(row: &Row) -> bool {
    let unit = |text: &str| {
        let text = without_brackets(text);
        columns::is_plain_unit(text) || (text != "1" && Unit::parse(text, None).is_some())
    };
    let filler = |text: &str| {
        let lower = text.to_lowercase();
        ["", "-", "ts", "rn", "utc"].contains(&lower.as_str())
            || text.starts_with(['[', '('])
            || ["yy", "hh:"].iter().any(|pattern| lower.contains(pattern))
            || lower.starts_with("unit")
    };
    let is_dashes = row.width() > 1 && row.texts().all(|text| text.is_empty() || text == "-");
    (is_dashes || row.texts().any(unit)) && row.texts().all(|text| unit(text) || filler(text))
}
