//! What a column's name says: its quantity, unit and height.

use super::stated_unit::{self, Stated};
use super::words::{is_plain_unit, words};
use crate::formats::unit::Quantity;

/// The names that publishers use, in lower case and without punctuation or units.
const NAMES: [(Quantity, &str); 4] = [
    (Quantity::Wind, "windspeed wspd ws speed wind windgeschwindigkeit"),
    (
        Quantity::Irradiance,
        "ghi gh gi globalhorizontalradiation globalhorizontalirradiance irradiance allskysfcswdwn shortwaveradiation",
    ),
    (Quantity::Demand, "demand load totalload actualtotalload gesamt netzlast demandmw loadmw mw"),
    (Quantity::Temperature, "temperature tdry t drybulb drybulbtemperature tempair airtemperature"),
];

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub unnamed: bool,
    /// What the file says of its unit, the most direct statement first.
    pub units: Vec<Stated>,
    /// An energy such as MWh, if that is the unit by its name or under it. Format 1 converts nothing else.
    pub plain_energy: Option<String>,
    pub height: Option<f64>,
    /// The height that the legend or the format gives, which the user's `height` overrides.
    pub likely_height: Option<f64>,
    /// The name without its unit, height and punctuation.
    pub stem: String,
    /// The format's own code for a gap: this value and any above it.
    missing_from: f64,
}

impl Column {
    pub fn named(name: &str) -> Self {
        let bracketed = |open, close| {
            name.split(open).skip(1).filter_map(move |rest: &str| rest.split_once(close)).map(|(inner, _)| inner.trim())
        };
        // `load_mw`, `LoadMWh` and `MW` name a unit; a column called `F` does not.
        let glued = ["mwh", "kwh", "gwh", "mw", "kw"].iter().find_map(|unit| {
            name.get(name.len().checked_sub(unit.len())?..)
                .filter(|end| end.eq_ignore_ascii_case(unit) && !name.contains('/'))
        });
        let last_word = glued.or(name.rsplit_once([' ', '_']).map(|(_, word)| word));
        let unit = bracketed('[', ']').chain(bracketed('(', ')')).chain(last_word).find(|text| is_plain_unit(text));
        // `G(h)` keeps its bracket; `Wspd (m/s)` and `Gesamt (Netzlast) [MWh]` lose theirs.
        let bare = name.split(" (").next().unwrap_or_default().split('[').next().unwrap_or_default();
        let bare = unit
            .and_then(|unit| bare.trim_end_matches(')').strip_suffix(unit))
            .filter(|rest| rest.len() > 1)
            .unwrap_or(bare);
        let (stem, height) = split_height(&bare.to_lowercase());
        Self {
            name: name.to_owned(),
            unnamed: false,
            units: stated_unit::in_name(name),
            plain_energy: unit
                .and_then(|unit| plain_energy(if unit.to_lowercase().starts_with("megawatth") { "MWh" } else { unit })),
            height,
            likely_height: None,
            stem,
            missing_from: f64::INFINITY,
        }
    }

    /// A column with no header is known by its place, from 1.
    pub fn unnamed(index: usize) -> Self {
        Self { unnamed: true, stem: String::new(), ..Self::named(&(index + 1).to_string()) }
    }

    pub fn quantity(&self) -> Option<Quantity> {
        NAMES.iter().find(|(_, names)| names.split(' ').any(|name| name == self.stem)).map(|&(quantity, _)| quantity)
    }

    /// Takes `text`, from a row under the header, as its unit.
    pub fn set_unit(&mut self, text: &str) {
        self.units.insert(0, Stated::certain(text));
        self.plain_energy = plain_energy(text);
    }

    /// Whether its name says that it holds money, whatever unit that ends in: `price_eur_mwh`.
    pub fn is_price(&self) -> bool {
        const WORDS: &str = "price cost tariff lmp preis prix precio eur usd gbp";
        words(&self.name).iter().any(|word| WORDS.split(' ').any(|known| word.trim_end_matches('s') == known))
    }

    /// Makes a gap of each code for one. `quantity` is what the column is read as, whatever its name.
    pub fn blank_codes(&self, values: &mut [f64], quantity: Option<Quantity>) {
        const OF_ANYTHING: [f64; 8] = [-99.9, -99.99, -999.0, -999.9, -9900.0, -9999.0, -9999.9, -99999.0];
        const OF_WEATHER: [f64; 7] = [-99.0, 99.9, 99.99, 999.0, 999.9, 9999.0, 9999.9];
        let distinct_from = |least: f64| {
            let large = values.iter().filter(|&&value| value >= least).map(|value| value.to_bits());
            large.collect::<std::collections::BTreeSet<_>>().len()
        };
        // A code stands alone. Sun in J/m² has many values past 9999, and a gale in km/h has others near 99.
        let is_alone_from =
            |least: f64, codes: usize| distinct_from(least) <= codes && values.iter().any(|&value| value < least);
        let is_weather = matches!(quantity, Some(Quantity::Wind | Quantity::Irradiance));
        let has_large_code = is_weather && is_alone_from(9999.0, 2);
        let has_buoy_code = quantity == Some(Quantity::Wind) && is_alone_from(50.0, 1);
        let is_code = |value: f64| {
            (is_weather && value <= -88.0)
                || (has_large_code && value >= 9999.0)
                || (has_buoy_code && value == 99.0)
                || (matches!(quantity, Some(Quantity::Wind | Quantity::Temperature)) && OF_WEATHER.contains(&value))
                || value >= self.missing_from
                || OF_ANYTHING.contains(&value)
        };
        values.iter_mut().filter(|value| is_code(**value)).for_each(|value| *value = f64::NAN);
    }
}

/// `wind speed at 100m` is `windspeed` at 100.
fn split_height(name: &str) -> (String, Option<f64>) {
    let letters = |text: &str| text.chars().filter(|c| c.is_alphanumeric()).collect::<String>();
    let number = name.trim_end_matches([' ', '_', '(']).strip_suffix('m').map(str::trim_end);
    let before = number.map(|number| number.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.'));
    match number.zip(before).and_then(|(number, before)| Some((before, number[before.len()..].parse().ok()?))) {
        Some((before, height)) => (letters(before.trim_end().trim_end_matches(" at")), Some(height)),
        None => (letters(name), None),
    }
}

pub fn plain_energy(unit: &str) -> Option<String> {
    ["wh", "kwh", "mwh", "gwh"].contains(&unit.to_lowercase().split('/').next()?).then(|| unit.to_owned())
}

/// Whether `text` has any word of `list`, which is in lower case with spaces between.
pub fn has_word(text: &str, list: &str) -> bool {
    words(text).iter().any(|word| list.split_whitespace().any(|listed| listed == word))
}

/// Equal but for letter case and stray spaces.
pub fn same_name(a: &str, b: &str) -> bool {
    a.to_lowercase().split_whitespace().eq(b.to_lowercase().split_whitespace())
}

/// An EPW file names no columns. These are the format's first 22, with its codes for a gap.
pub fn energy_plus() -> Vec<Column> {
    const NONE: f64 = f64::INFINITY;
    let columns = [
        ("Year", NONE),
        ("Month", NONE),
        ("Day", NONE),
        ("Hour Ending", NONE),
        ("Minute Ending", NONE),
        ("Flags", NONE),
        ("Dry Bulb Temperature (C)", 99.9),
        ("Dew Point Temperature (C)", 99.9),
        ("Relative Humidity (%)", 999.0),
        ("Pressure (Pa)", 999_999.0),
        ("Extraterrestrial Horizontal (Wh/m2)", 9999.0),
        ("Extraterrestrial Normal (Wh/m2)", 9999.0),
        ("Infrared (Wh/m2)", 9999.0),
        ("GHI (W/m2)", 9999.0),
        ("DNI (W/m2)", 9999.0),
        ("DHI (W/m2)", 9999.0),
        ("Global Illuminance", 999_900.0),
        ("Direct Illuminance", 999_900.0),
        ("Diffuse Illuminance", 999_900.0),
        ("Zenith Luminance", 9999.0),
        ("Wind Direction (deg)", 999.0),
        ("Wind Speed (m/s)", 999.0),
    ];
    columns.into_iter().map(|(name, missing_from)| Column { missing_from, ..Column::named(name) }).collect()
}
