//! Finds a time zone in a column's name, a cell or a line of prose.

use super::words::words;
use crate::formats::zone::{HOUR, Zone, parse_offset};

/// What a file says of its clock.
#[derive(Clone, Debug, PartialEq)]
pub enum StatedZone {
    /// UTC, or a place's local time with its clock changes.
    Zone(Zone),
    Steady(Steady),
}

/// A clock that never changes, such as standard time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Steady {
    /// Ahead of UTC. Unknown for "local standard time".
    pub offset: Option<i64>,
    /// If that is how it was named, in capitals.
    pub abbreviation: Option<String>,
    /// Whether the clock is an hour ahead of standard time, as EDT is.
    pub is_summer: bool,
    /// Whether publishers often use this name for local time with its changes, as they do CET.
    pub is_loose: bool,
}

impl Steady {
    pub fn standard_offset(&self) -> Option<i64> {
        Some(self.offset? - i64::from(self.is_summer) * HOUR)
    }
}

impl StatedZone {
    pub fn steady(offset: i64) -> Self {
        Self::Steady(Steady { offset: Some(offset), ..Steady::default() })
    }

    pub fn is_utc(&self) -> bool {
        match self {
            Self::Zone(zone) => *zone == Zone::fixed(0),
            Self::Steady(steady) => steady.offset == Some(0),
        }
    }

    /// As the zone of a place, which UTC is not.
    pub fn place(self) -> Option<Zone> {
        match self {
            _ if self.is_utc() => None,
            Self::Zone(zone) => Some(zone),
            Self::Steady(steady) => steady.standard_offset().map(Zone::fixed),
        }
    }
}

/// A zone's IANA name, its standard offset in hours, and its abbreviations: standard, summer, and either as it applies.
/// Of the abbreviations that several countries share, CST is taken as North America's, and IST is left out.
const REGIONS: [(&str, f64, [&str; 3]); 17] = [
    ("America/Halifax", -4.0, ["ast", "adt", "apt"]),
    ("America/New_York", -5.0, ["est", "edt", "ept et"]),
    ("America/Chicago", -6.0, ["cst", "cdt", "cpt"]),
    ("America/Denver", -7.0, ["mst", "mdt", "mpt"]),
    ("America/Los_Angeles", -8.0, ["pst", "pdt", "ppt"]),
    ("America/Anchorage", -9.0, ["akst", "akdt", ""]),
    ("Pacific/Honolulu", -10.0, ["hst", "", ""]),
    ("America/Sao_Paulo", -3.0, ["brt", "", ""]),
    ("Europe/London", 0.0, ["utc gmt ut", "bst", ""]),
    ("Europe/Berlin", 1.0, ["cet mez", "cest mesz", ""]),
    ("Europe/Athens", 2.0, ["eet", "eest", ""]),
    ("Africa/Johannesburg", 2.0, ["sast", "", ""]),
    ("Australia/Perth", 8.0, ["awst", "", ""]),
    ("Asia/Tokyo", 9.0, ["jst kst", "", ""]),
    ("Australia/Adelaide", 9.5, ["acst", "acdt", ""]),
    ("Australia/Sydney", 10.0, ["aest", "aedt", ""]),
    ("Pacific/Auckland", 12.0, ["nzst", "nzdt", ""]),
];

const SPELT_OUT: [(&str, &str); 9] = [
    ("universal time", "utc"),
    ("greenwich mean time", "utc"),
    ("central european summer time", "cest"),
    ("central european time", "cet"),
    ("local standard time", "lst"),
    ("local solar time", "lst"),
    ("true solar time", "lst"),
    ("tst", "lst"),
    ("prevailing time", "time"),
];

/// The region and the place in its list of `word`, which is in lower case.
fn look_up(word: &str) -> Option<(usize, usize)> {
    let place = |names: &[&str; 3]| names.iter().position(|names| names.split_whitespace().any(|name| name == word));
    REGIONS.iter().enumerate().find_map(|(region, (_, _, names))| Some((region, place(names)?)))
}

fn offset_of((region, place): (usize, usize)) -> Option<i64> {
    (place < 2).then(|| (REGIONS[region].1 * HOUR as f64) as i64 + place as i64 * HOUR)
}

/// Of `Z`, `UTC`, `EDT` and the like.
pub fn abbreviation_offset(text: &str) -> Option<i64> {
    match text {
        "" => None,
        "Z" => Some(0),
        _ => offset_of(look_up(&text.to_lowercase())?),
    }
}

/// The words of `text`, with each zone that is spelt out abbreviated.
fn abbreviated(text: &str) -> String {
    let mut text = format!(" {} ", words(text).join(" "));
    for (long, short) in SPELT_OUT {
        text = text.replace(&format!(" {long} "), &format!(" {short} "));
    }
    if !text.contains("australia") {
        for region in ["eastern", "central", "mountain", "pacific"] {
            for (long, short) in [("standard time", "st"), ("daylight time", "dt"), ("time", "pt")] {
                text = text.replace(&format!(" {region} {long} "), &format!(" {}{short} ", &region[..1]));
            }
        }
    }
    text
}

/// In prose, where an abbreviation must be in capitals.
pub fn in_text(text: &str) -> Option<StatedZone> {
    find(text, None)
}

/// In a column's name, which may end in an abbreviation in lower case.
pub fn in_name(name: &str) -> Option<StatedZone> {
    find(name, words(name).last().map(String::as_str))
}

fn find(text: &str, in_any_case: Option<&str>) -> Option<StatedZone> {
    let pieces = text.split(|c: char| !c.is_alphanumeric() && !"/_-+".contains(c));
    if let Some(zone) = pieces.filter(|piece| piece.contains('/')).find_map(Zone::parse) {
        return Some(StatedZone::Zone(zone));
    }
    // `et` and `est` are words too.
    let (as_written, short) = (words(text), abbreviated(text));
    let counts = |word: &&str| {
        let is_spelt_out = !as_written.iter().any(|written| written == word);
        is_spelt_out
            || ["utc", "gmt"].contains(word)
            || in_any_case == Some(word)
            || text.contains(&word.to_uppercase())
    };
    let found: Vec<(&str, (usize, usize))> =
        short.split_whitespace().filter(counts).filter_map(|word| Some((word, look_up(word)?))).collect();
    // `EPT` and `CET/CEST` name both of a region's times.
    let is_both = |&&(_, (region, place)): &&(&str, (usize, usize))| {
        place == 2 || found.iter().any(|(_, other)| other.0 == region && other.1 != place)
    };
    if let Some((_, (region, _))) = found.iter().find(is_both) {
        return Zone::parse(REGIONS[*region].0).map(StatedZone::Zone);
    }
    if let Some(number) = offset_from_utc(text) {
        // Windows calls Berlin's zone `(UTC+01:00) Amsterdam, Berlin`.
        let steady =
            Steady { offset: Some(parse_offset(&number)?), is_loose: text.starts_with("(UTC"), ..Steady::default() };
        return Some(StatedZone::Steady(steady));
    }
    let Some(&(word, (region, place))) = found.first() else {
        return short.contains(" lst ").then(|| StatedZone::Steady(Steady::default()));
    };
    let offset = offset_of((region, place));
    Some(StatedZone::Steady(Steady {
        offset,
        abbreviation: (offset != Some(0)).then(|| word.to_uppercase()),
        is_summer: place == 1,
        is_loose: offset != Some(0) && REGIONS[region].0.starts_with("Europe"),
    }))
}

/// The `+05:30` of `UTC+05:30`.
fn offset_from_utc(text: &str) -> Option<String> {
    let upper = text.to_uppercase();
    let rest = upper.split_once("UTC").or(upper.split_once("GMT"))?.1.trim_start();
    let number: String = rest.chars().take_while(|c| c.is_ascii_digit() || "+-−:. ".contains(*c)).collect();
    (number.starts_with(['+', '-', '−']) && number.contains(|c: char| c.is_ascii_digit()))
        .then(|| number.trim_end_matches([' ', '.']).to_owned())
}

/// In a cell or field that is known to hold a zone, where a bare number is an offset in hours.
pub fn in_field(text: &str) -> Option<StatedZone> {
    let offset = || parse_offset(&text.trim().replace(',', ".")).map(StatedZone::steady);
    in_name(text).or_else(offset).or_else(|| Zone::parse(text).map(StatedZone::Zone))
}

/// Whether a word in a column's name tells of its clock, and not of what it holds.
pub fn is_zone_word(word: &str) -> bool {
    ["local", "lst"].contains(&word) || look_up(word).is_some()
}
