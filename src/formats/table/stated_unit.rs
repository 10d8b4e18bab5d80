//! Finds a unit in a column's name, in a row of units, or in a line of prose.

use super::cells::Row;
use super::words::{self, words};
use crate::formats::unit::{Quantity, Unit};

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
    /// Several units of this quantity are named, and nothing says which is the column's.
    OneOf(Quantity),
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

/// The text in each outermost pair of brackets, and the text outside them.
fn split_brackets(text: &str) -> (Vec<&str>, String) {
    let (mut inside, mut outside, mut depth, mut opened) = (Vec::new(), String::new(), 0, 0);
    for (at, mark) in text.char_indices() {
        match mark {
            '(' | '[' | '{' | '（' => {
                if depth == 0 {
                    opened = at + mark.len_utf8();
                    outside.push(' ');
                }
                depth += 1;
            }
            ')' | ']' | '}' | '）' if depth > 0 => {
                depth -= 1;
                inside.extend((depth == 0).then(|| text[opened..at].trim()));
            }
            _ if depth == 0 => outside.push(mark),
            _ => {}
        }
    }
    (inside, outside)
}

fn is_in(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|listed| word.eq_ignore_ascii_case(listed))
}

/// The unit that `text` is, where it fills a bracket or a cell.
pub fn whole(text: &str) -> Option<Stated> {
    let unit = Unit::parse(text, None).filter(|_| !text.contains(", ") && !["J", "1"].contains(&text))?;
    // `PA` and `CT` are states.
    let is_code = text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_uppercase());
    let certainty = match unit {
        Unit::Other if text == "VA" => return Some(Stated::new("(VA)", Certainty::Doubtful)),
        Unit::Other | Unit::Money if is_code && text != "HP" => return None,
        Unit::Other if text.contains(' ') && text.split([',', ' ']).any(is_measure) => return None,
        Unit::Other if text.split('/').any(is_qualifier) && !text.ends_with("min") => return None,
        _ if text.len() == 1 && !["%", "W", "$"].contains(&text) => Certainty::IfItFits,
        _ => Certainty::Certain,
    };
    Some(Stated::new(text, certainty))
}

/// A unit that is part of a bracket: `(10 m, km/h)`, `(avg kW)`. A longer remark may speak of anything.
fn in_part_of(bracket: &str) -> Option<Stated> {
    let unit = |piece: &str| {
        let rest = piece.split_once(' ').filter(|(word, _)| is_qualifier(word)).map_or(piece, |(_, rest)| rest);
        let rest = rest.rsplit_once(' ').filter(|(_, word)| is_qualifier(word)).map_or(rest, |(rest, _)| rest);
        whole(rest).filter(|_| is_measure(rest))
    };
    bracket.split([',', ';']).map(str::trim).find_map(unit)
}

/// A unit among the words of a name: `wind_speed_km_h`, `Load in kW`, `kwh_total`.
fn among_words(text: &str) -> Option<Stated> {
    const PLAIN: &str = "kw mw kwh mwh gwh kmh kph kmph mph mps fps knots kts wm2 degc degf °c °f";
    /// These are also the codes of countries, states and zones.
    const SHORT: &str = "c f k w wh gw kn kt ms";
    const UNKNOWN: &str = "bft beaufort mva kva mvar kvar amps mmbtu btu lux";
    const PLACES: &str = "zone area region feeder bus node phase site";
    // R turns `Load (kW)` into `Load..kW.`.
    let is_mark = |c: char| " _,;:|".contains(c) || (c == '.' && text.ends_with('.'));
    let words: Vec<&str> = text.split(is_mark).filter(|word| !word.is_empty()).take(24).collect();
    let at = |start: usize, end: usize| {
        let (run, before) = (&words[start..end], start.checked_sub(1).map_or("", |at| words[at]));
        let is_last = start > 0 && words[end..].iter().all(|word| is_qualifier(word));
        let is_whole = run.len() == words.len();
        if is_last && run.len() == 1 && is_in(UNKNOWN, run[0]) {
            return Some(Stated::certain(run[0]));
        }
        let text = [" ", "/"].map(|mark| run.join(mark)).into_iter().find(|text| is_measure(text))?;
        let is_rating = before.parse::<u32>().is_ok_and(|number| number >= 100)
            && text.to_lowercase().starts_with(['k', 'w', 'g'])
            && matches!(Unit::parse(&text, None), Some(Unit::Of(Quantity::Demand, _)));
        let certainty = if before.eq_ignore_ascii_case("per") {
            return is_last.then(|| Stated::certain("per unit"));
        } else if is_rating || (text == "KW" && start == 0 && !is_whole) {
            // `PV 500 kW` is named for its rating, and `KW` is also short for Kraftwerk.
            return Some(Stated::new(
                &words[start.saturating_sub(1)..(end + 1).min(words.len())].join(" "),
                Certainty::Doubtful,
            ));
        } else if is_in(SHORT, &text) {
            ((is_last || (start > 0 && is_in("kn kt", &text))) && !is_in(PLACES, before))
                .then_some(Certainty::IfItFits)?
        } else if is_in(PLAIN, &text)
            || run.iter().any(|word| word.contains('/') || (word.len() > 3 && (start > 0 || is_whole)))
        {
            Certainty::Certain
        } else {
            (run.len() > 1 && start > 0).then_some(Certainty::IfItFits)?
        };
        Some(Stated::new(&text, certainty))
    };
    // The longest run of words first, and of those the last.
    let lengths = (1..=words.len().min(6)).rev();
    lengths
        .flat_map(|length| (length..=words.len()).rev().map(move |end| (end - length, end)))
        .find_map(|(a, b)| at(a, b))
}

/// A unit at either end of a word: `LoadMWh`, `windspeedmph`, `Power/kW`, `kWhDelivered`.
fn glued(text: &str) -> Option<Stated> {
    let text = text.trim();
    if let Some((_, unit)) = text.split_once('/').filter(|(name, unit)| name.len() > 3 && is_measure(unit)) {
        return Some(Stated::new(unit, Certainty::IfItFits));
    }
    let last = text.rsplit([' ', '_']).next()?;
    let is_money = last.contains('/') && Unit::parse(last, None) == Some(Unit::Money);
    if last.ends_with('%') || last.eq_ignore_ascii_case("pu") || is_money {
        return Some(Stated::certain(if last.ends_with('%') { "%" } else { last }));
    }
    let in_any_case = "mwh kwh gwh mw kw kmh kph kmph mph knots wm2".split(' ').find_map(|unit| {
        let (name, end) = last.split_at_checked(last.len().checked_sub(unit.len())?)?;
        // `BHKW` is a word, and `turbine_500kW` is named for its rating.
        let is_name = name.len() > 3 || is_in("p pv net gen avg max", name);
        let is_rating = name.ends_with(|c: char| c.is_ascii_digit()) && unit == "kw";
        (end.eq_ignore_ascii_case(unit) && (is_name || is_rating))
            .then(|| if is_rating { Stated::new(last, Certainty::Doubtful) } else { Stated::certain(end) })
    });
    let after_a_word = |unit: &&str| {
        last.strip_suffix(unit)
            .is_some_and(|name| name.len() > 3 && name.ends_with(char::is_lowercase) && !name.ends_with("one"))
    };
    let before_a_word = |unit: &&str| {
        text.strip_prefix(unit).is_some_and(|name| name.trim_start_matches('-').starts_with(char::is_uppercase))
    };
    let by_capitals =
        "Kts Kt Kn GW Wh W F K".split(' ').find(after_a_word).or("kWh kW MWh".split(' ').find(before_a_word));
    in_any_case.or(by_capitals.map(|unit| Stated::new(unit, Certainty::IfItFits)))
}

/// Whether a word in brackets says how a thing was measured, and so is no unit.
fn is_qualifier(word: &str) -> bool {
    const WORDS: &str = "avg average mean median max maximum min minimum peak sum total net gross actual forecast \
                         measured observed estimated modelled modeled simulated calculated corrected adjusted scaled \
                         raw hourly daily instant instantaneous hub mast site station ground surface global direct \
                         diffuse horizontal tilted air ambient cell module north south east west onshore offshore \
                         high low base new old gust sustained scalar vector local clearsky";
    is_in(WORDS, word)
}

pub fn in_name(name: &str) -> Vec<Stated> {
    // The names of the Iowa Environmental Mesonet's airport archive.
    const CODES: [(&str, &str); 3] = [("sknt", "knots"), ("sped", "mph"), ("tmpf", "°F")];
    let name = &name[..name.floor_char_boundary(300)];
    let (brackets, outside) = split_brackets(name);
    let mut found: Vec<Stated> = brackets.iter().rev().filter_map(|text| whole(text)).collect();
    found.extend(among_words(&outside).or_else(|| glued(&outside)));
    found.extend(brackets.iter().find_map(|text| in_part_of(text)));
    found.extend(CODES.iter().filter(|&&(code, _)| name == code).map(|(_, unit)| Stated::certain(unit)));
    // In `Load (kW) (m)`, the unit that can be converted is the column's.
    found.sort_by_key(|stated| (stated.certainty == Certainty::Doubtful, !is_measure(&stated.text)));
    let could_be_unit = |text: &&&str| {
        let is_word = text.len() > 1 && text.chars().all(char::is_lowercase) && !is_qualifier(text);
        // `100 kW` and `m/s x 10` may be multiples, or ratings.
        let has_unit = |word: &str| is_measure(word) && word.len() > 1 && !word.starts_with('M');
        let is_multiple =
            text.split(' ').count() <= 3 && text.contains("10") && !text.contains(',') && text.split(' ').any(has_unit);
        is_word || (!is_measure(text) && (is_multiple || text.strip_prefix("1000").is_some_and(is_measure)))
    };
    found.extend(brackets.last().filter(could_be_unit).map(|text| Stated::new(text, Certainty::Doubtful)));
    found
}

/// In a line such as `Hourly mean wind speed (in 0.1 m/s)`, `all values are in kW` or `Load, kW`.
pub fn in_prose(text: &str) -> Option<Stated> {
    let (brackets, outside) = split_brackets(text);
    let words: Vec<&str> = outside.split([' ', '\t', ';']).filter(|word| !word.is_empty()).collect();
    let announced = (1..words.len()).filter(|&at| is_in("in are", words[at - 1])).find_map(|at| {
        // `in W Yorkshire` and `in KW 2` go on with a name or a number.
        let ends_there = |&end: &usize| {
            let goes_on = words.get(end).is_some_and(|next| !is_in("for per at from and of by on -", next));
            !(end == at + 1 && goes_on && words[at].len() <= 2 && !["MW", "kW"].contains(&words[at]))
        };
        let runs = (at + 1..=words.len().min(at + 6)).rev().filter(ends_there).map(|end| words[at..end].join(" "));
        runs.map(|run| run.trim_end_matches(['.', ',', ':']).to_owned()).find(|run| is_measure(run))
    });
    let bracketed = || brackets.iter().filter_map(|text| whole(text).or_else(|| in_part_of(text)));
    let mut cells = outside.split([',', ';', '\t']).flat_map(|cell| cell.split("  ")).map(str::trim);
    let found = announced
        .or_else(|| bracketed().map(|stated| stated.text).find(|text| is_measure(text)))
        .or_else(|| cells.find(|cell| is_measure(cell)).map(str::to_owned))
        .or_else(|| {
            // `Hourly kWh usage`, but not `a plant of 500 kW`.
            let is_unit = |at: &usize| {
                let is_figure = *at > 0 && words[at - 1].starts_with(|c: char| c.is_ascii_digit());
                ["kW", "kWh", "MW", "MWh", "knots", "mph", "km/h", "m/s"].contains(&words[*at])
                    && !is_figure
                    && (*at == 0 || !is_in("per from", words[at - 1]))
            };
            (0..words.len()).find(is_unit).map(|at| words[at].to_owned())
        });
    let other = || {
        let announced = brackets.iter().copied().find(|text| text.starts_with("in "));
        bracketed().next_back().or(announced.map(|text| Stated::new(text, Certainty::Doubtful)))
    };
    found.map(|text| Stated::certain(&text)).or_else(other)
}

pub fn without_brackets(text: &str) -> &str {
    let inner = [('[', ']'), ('(', ')')].iter().find_map(|&(open, close)| text.strip_prefix(open)?.strip_suffix(close));
    inner.unwrap_or(text).trim()
}

/// Whether a label, such as `Unit of measure`, says that units follow.
pub fn names_units(label: &str) -> bool {
    const WORDS: &str = "unit units uom einheit mengeneinheit maßeinheit unite unité unidad unidade enhet eenheid";
    let words = words(label);
    words.len() <= 3 && words.iter().any(|word| is_in(WORDS, word))
}

/// Whether a row gives units, not names.
pub fn is_unit_row(row: &Row) -> bool {
    let unit = |text: &str| {
        let text = without_brackets(text);
        words::is_plain_unit(text) || (text != "1" && Unit::parse(text, None).is_some())
    };
    let filler = |text: &str| {
        let lower = text.to_lowercase();
        ["", "-", "ts", "rn", "utc"].contains(&lower.as_str())
            || text.starts_with(['[', '('])
            || ["yy", "hh:"].iter().any(|pattern| lower.contains(pattern))
            || names_units(text)
    };
    let is_dashes = row.width() > 1 && row.texts().all(|text| text.is_empty() || text == "-");
    (is_dashes || row.texts().any(unit)) && row.texts().all(|text| unit(text) || filler(text))
}
