//! Numbers as people write them, with either decimal mark and any thousands mark.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Decimal {
    Point,
    Comma,
}

/// Whether a cell says "no measurement".
pub fn is_gap(text: &str) -> bool {
    const WORDS: [&str; 22] = [
        "",
        "m",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "<na>",
        "n/e",
        "n/d",
        "nan",
        "nat",
        "null",
        "\\n",
        "nil",
        "none",
        "missing",
        "no data",
        "nodata",
        "no value",
        "not available",
        "undefined",
        "invalid",
    ];
    if text.starts_with(|c: char| c.is_ascii_digit()) {
        return false;
    }
    // A spreadsheet's failed formula: `#DIV/0!`, `#WERT!`, `#NAME?`.
    let is_failed_formula =
        text.starts_with('#') && text.ends_with(['!', '?']) && !text.contains(|c: char| c == ' ' || c.is_lowercase());
    let is_marks = text.chars().count() <= 8 && text.chars().all(|c| "-–—−?*/.…_".contains(c));
    is_failed_formula || is_marks || text == "#NV" || WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// Whether a cell among numbers says "no measurement", in a word that could elsewhere name a column.
pub fn is_gap_among_numbers(text: &str) -> bool {
    const WORDS: &str = "x xx xxx mm mq nd n.d. nr nv n.v. k.a. s/d s.d. ip bad err error void fail miss unavailable";
    is_gap(text) || WORDS.split(' ').any(|word| text.eq_ignore_ascii_case(word))
}

/// Empties the cells of `texts` that hold one of `words`, or the same number as one.
pub fn blank(texts: &mut [(usize, &str)], words: &[String]) {
    for word in words {
        let code = parse(word, Decimal::Point);
        let is_code = |text: &str| code.is_some() && text.replace(',', ".").parse().ok() == code;
        let gaps = texts.iter_mut().filter(|(_, text)| text.eq_ignore_ascii_case(word.trim()) || is_code(text));
        gaps.for_each(|(_, text)| *text = "");
    }
}

/// Words that stand again and again where a number should: a publisher's own marks for a gap.
pub fn recurring_words(texts: &[(usize, &str)]) -> Vec<String> {
    // These are readings, of next to nothing.
    const READINGS: [&str; 6] = ["calm", "calme", "calma", "windstille", "zero", "trace"];
    let is_word = |text: &&str| {
        text.len() <= 24
            && !text.contains(|c: char| c.is_ascii_digit())
            && !is_gap_among_numbers(text)
            && !READINGS.iter().any(|word| text.eq_ignore_ascii_case(word))
    };
    let mut counts = std::collections::BTreeMap::new();
    texts.iter().map(|&(_, text)| text).filter(is_word).for_each(|word| *counts.entry(word).or_insert(0) += 1);
    // A column of many different words is no column of numbers.
    let is_few = counts.len() <= 4;
    counts.into_iter().filter(|&(_, count)| is_few && count > 1).map(|(word, _)| word.to_owned()).collect()
}

pub fn is_number(text: &str) -> bool {
    parse(text, Decimal::Point).or_else(|| parse(text, Decimal::Comma)).is_some()
}

pub fn parse(text: &str, decimal: Decimal) -> Option<f64> {
    let finite = |text: &str| text.parse().ok().filter(|value: &f64| value.is_finite());
    if let Some(value) = finite(text).filter(|_| decimal == Decimal::Point || !text.contains('.')) {
        return Some(value);
    }
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (sign, digits) =
        text.strip_prefix(['-', '−']).map_or(("", text.trim_start_matches('+')), |digits| ("-", digits));
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let groups: Vec<&str> = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
    if let [first, middle @ .., last] = groups.as_slice() {
        // Middle groups of two are the Indian 12,34,567.
        let grouped = (1..=3).contains(&first.len()) && !first.starts_with('0') && last.len() == 3;
        if !grouped || middle.iter().any(|group| !(2..=3).contains(&group.len())) {
            return None;
        }
    }
    let point = if digits.contains(mark) { "." } else { "" };
    finite(&format!("{sign}{}{point}{fraction}", groups.concat()))
}

/// The decimal mark that `text` can only be read with.
pub fn evidence(text: &str) -> Option<Decimal> {
    if !text.contains(['.', ',']) {
        return None;
    }
    match (parse(text, Decimal::Point), parse(text, Decimal::Comma)) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    }
}

pub fn majority<'a>(texts: impl Iterator<Item = &'a str>) -> Option<Decimal> {
    let (mut points, mut commas) = (0, 0);
    for decimal in texts.filter_map(evidence) {
        *(if decimal == Decimal::Point { &mut points } else { &mut commas }) += 1;
    }
    (points + commas > 0).then_some(if points >= commas { Decimal::Point } else { Decimal::Comma })
}
