//! What a column's name says: its quantity, unit and height.

use super::cells::Row;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantity {
    Wind,
    Irradiance,
    Demand,
    Temperature,
}

impl Quantity {
    /// The names that publishers use, in lower case and without punctuation or units.
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::Wind => &["windspeed", "wspd", "ws", "speed", "wind", "windgeschwindigkeit"],
            Self::Irradiance => &[
                "ghi",
                "gh",
                "gi",
                "globalhorizontalradiation",
                "globalhorizontalirradiance",
                "irradiance",
                "allskysfcswdwn",
                "shortwaveradiation",
            ],
            Self::Demand => {
                &["demand", "load", "totalload", "actualtotalload", "gesamt", "netzlast", "demandmw", "loadmw", "mw"]
            }
            Self::Temperature => {
                &["temperature", "tdry", "t", "drybulb", "drybulbtemperature", "tempair", "airtemperature"]
            }
        }
    }

    fn of(stem: &str) -> Option<Self> {
        [Self::Wind, Self::Irradiance, Self::Demand, Self::Temperature]
            .into_iter()
            .find(|quantity| quantity.names().contains(&stem))
    }
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub unnamed: bool,
    pub unit: Option<String>,
    pub height: Option<f64>,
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
        let unit = bracketed('[', ']').chain(bracketed('(', ')')).chain(last_word).find(|text| is_unit(text));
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
            unit: unit.map(|unit| if unit.to_lowercase().starts_with("megawatth") { "MWh" } else { unit }.to_owned()),
            height,
            stem,
            missing_from: f64::INFINITY,
        }
    }

    /// A column with no header is known by its place, from 1.
    pub fn unnamed(index: usize) -> Self {
        Self { unnamed: true, stem: String::new(), ..Self::named(&(index + 1).to_string()) }
    }

    pub fn quantity(&self) -> Option<Quantity> {
        Quantity::of(&self.stem)
    }

    /// `wanted` is what the column is read as, whatever its name.
    pub fn is_missing_code(&self, value: f64, wanted: Option<Quantity>) -> bool {
        let impossible_weather = match wanted.or(self.quantity()) {
            Some(Quantity::Wind | Quantity::Temperature) => {
                [-99.0, 99.9, 99.99, 999.0, 999.9, 9999.0, 9999.9].contains(&value)
            }
            Some(Quantity::Irradiance) => value >= 9999.0 || value == -99.0,
            _ => false,
        };
        impossible_weather
            || value >= self.missing_from
            || [-99.9, -99.99, -999.0, -999.9, -9900.0, -9999.0, -9999.9, -99999.0].contains(&value)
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

fn is_unit(text: &str) -> bool {
    const UNITS: &str = "w kw mw gw wh kwh mwh gwh mvar mva m/s km/h mph mp/h megawatthours kn knots \
                         w/m2 w/m^2 w/m² wh/m2 wh/m^2 wh/m² kw/m2 kw/m^2 kw/m² \
                         c °c degc k f °f atm pa hpa mbar deg degree degrees ° % m pu p.u. $ € £ usd eur gbp";
    let lower = text.to_lowercase();
    UNITS.split_whitespace().any(|unit| unit == lower) || lower.ends_with("/mwh")
}

/// Whether a row gives units, not names.
pub fn is_unit_row(row: &Row) -> bool {
    let unit = |text: &str| is_unit(text.trim_matches(['[', ']', '(', ')']));
    let filler = |text: &str| {
        text.is_empty()
            || text == "-"
            || text.starts_with(['[', '('])
            || text.to_lowercase().contains("yy")
            || text.to_lowercase().starts_with("unit")
    };
    let is_dashes = row.width() > 1 && row.texts().all(|text| text.is_empty() || text == "-");
    (is_dashes || row.texts().any(unit)) && row.texts().all(|text| unit(text) || filler(text))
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
