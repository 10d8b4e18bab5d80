//! Finds a time zone in a column's name, a cell or a line of prose.

use super::columns::words;
use crate::formats::zone::{HOUR, Zone, parse_offset};

/// What a file says of its clock.
#[derive(Clone, Debug, PartialEq)]
pub enum StatedZone {
    /// UTC, or a place's local time with its clock changes.
    Zone(Zone),
    /// A clock that never changes, such as standard time.
    Steady {
        /// Ahead of UTC. Unknown for "local standard time".
        offset: Option<i64>,
        /// Whether the clock is an hour ahead of standard time, as EDT is.
        is_summer: bool,
        /// Whether publishers often use this name for local time with its changes, as they do CET.
        is_loose: bool,
    },
}

impl StatedZone {
    pub fn steady(offset: i64) -> Self {
        match offset {
            0 => Self::Zone(Zone::fixed(0)),
            _ => Self::Steady { offset: Some(offset), is_summer: false, is_loose: false },
        }
    }

    pub fn is_utc(&self) -> bool {
        *self == Self::steady(0)
    }
}

/// A zone's IANA name, its standard offset in hours, and its abbreviations: standard, summer, and either as it applies.
/// Of the abbreviations that several countries share, CST is taken as North America's, and IST is left out.
const REGIONS: [(&str, f64, [&str; 3]); 18] = [
    ("America/Halifax", -4.0, ["ast", "adt", "apt"]),
    ("America/New_York", -5.0, ["est", "edt", "ept et"]),
    ("America/Chicago", -6.0, ["cst", "cdt", "cpt"]),
    ("America/Denver", -7.0, ["mst", "mdt", "mpt"]),
    ("America/Los_Angeles", -8.0, ["pst", "pdt", "ppt"]),
    ("America/Anchorage", -9.0, ["akst", "akdt", ""]),
    ("Pacific/Honolulu", -10.0, ["hst", "", ""]),
    ("America/Sao_Paulo", -3.0, ["brt", "", ""]),
    ("Europe/London", 0.0, ["utc gmt ut", "bst", ""]),
    ("Europe/Lisbon", 0.0, ["wet", "west", ""]),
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

pub fn in_text(text: &str) -> Option<StatedZone> {
    let pieces = text.split(|c: char| !c.is_alphanumeric() && !"/_-+".contains(c));
    if let Some(zone) = pieces.filter(|piece| piece.contains('/')).find_map(Zone::parse) {
        return Some(StatedZone::Zone(zone));
    }
    let upper = text.to_uppercase();
    let after_utc = upper.split_once("UTC").or(upper.split_once("GMT")).map(|(_, rest)| rest.trim_start());
    if let Some(rest) = after_utc.filter(|rest| rest.starts_with(['+', '-', '−'])) {
        let number: String = rest.chars().take_while(|c| c.is_ascii_digit() || "+-−:. ".contains(*c)).collect();
        if number.contains(|c: char| c.is_ascii_digit()) {
            return parse_offset(number.trim_end_matches([' ', '.'])).map(StatedZone::steady);
        }
    }
    let text = abbreviated(text);
    let found: Vec<(usize, usize)> = text.split_whitespace().filter_map(look_up).collect();
    let Some(&(region, place)) = found.first() else {
        return text.contains(" lst ").then_some(StatedZone::Steady {
            offset: None,
            is_summer: false,
            is_loose: false,
        });
    };
    let name = REGIONS[region].0;
    // `CET/CEST` names both of a region's times.
    if place == 2 || found.iter().any(|other| other.0 == region && other.1 != place) {
        return Zone::parse(name).map(StatedZone::Zone);
    }
    Some(match offset_of((region, place)) {
        Some(0) if name == "Europe/London" => StatedZone::steady(0),
        offset => StatedZone::Steady { offset, is_summer: place == 1, is_loose: name.starts_with("Europe") },
    })
}

/// In a cell or field that is known to hold a zone, where a bare number is an offset in hours.
pub fn in_field(text: &str) -> Option<StatedZone> {
    let offset = || parse_offset(&text.trim().replace(',', ".")).map(StatedZone::steady);
    in_text(text).or_else(offset).or_else(|| Zone::parse(text).map(StatedZone::Zone))
}

/// Whether a word in a column's name tells of its clock, and not of what it holds.
pub fn is_zone_word(word: &str) -> bool {
    ["local", "lst"].contains(&word) || look_up(word).is_some()
}
