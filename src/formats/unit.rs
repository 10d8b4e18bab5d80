//! Units of speed, irradiance, power and temperature, in the spellings that publishers use.

/// What a series measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantity {
    Wind,
    Irradiance,
    /// Or any other power.
    Demand,
    Temperature,
}

impl Quantity {
    /// The unit that the model works in.
    pub fn unit(self) -> &'static str {
        match self {
            Self::Wind => "m/s",
            Self::Irradiance => "W/m²",
            Self::Demand => "MW",
            Self::Temperature => "°C",
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Wind => "speed",
            Self::Irradiance => "irradiance",
            Self::Demand => "power",
            Self::Temperature => "temperature",
        }
    }

    /// Some of the units that are known, for a message.
    pub fn examples(self) -> &'static str {
        match self {
            Self::Wind => "m/s, km/h, mph, knots or 0.1 m/s",
            Self::Irradiance => "W/m2 or kW/m2, or for each row Wh/m2, J/cm2 or MJ/m2",
            Self::Demand => "W, kW, MW or GW, or for each row kWh or MWh",
            Self::Temperature => "C, F or K",
        }
    }
}

/// Turns a number into the model's unit: number × `factor` + `offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    pub factor: f64,
    pub offset: f64,
    /// Whether the number is an amount for its row, such as kWh, and so is also divided by the row's hours.
    pub is_per_row: bool,
}

impl Scale {
    pub const NONE: Self = Self::by(1.0);

    const fn by(factor: f64) -> Self {
        Self { factor, offset: 0.0, is_per_row: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Of(Quantity, Scale),
    /// Per unit, a percentage, or the like.
    Number,
    Money,
    /// Plainly a unit, and none that is converted.
    Other,
}

const NUMBERS: &str = "1 % pu perunit percent pct none dimensionless unitless fraction share ratio factor";
const CURRENCIES: &str = "eur euro usd gbp chf aud cad nzd dkk nok sek pln inr jpy cny ct cent cents";
const OTHERS: &str = "a amp amps ampere amperes ka v kv va kva mva var kvar mvar kvah kvarh mvarh hp horsepower ps btu \
                      kbtu mbtu mmbtu mbh therm therms dth toe ktoe kcal gcal mcf ccf m3 tons beaufort bft bf mach \
                      furlongs lux lx klux lm okta oktas rankine réaumur reaumur atm pa hpa kpa mbar mb bar deg degree \
                      degrees m mm cm km ft imperial tenths hz rpm mv sec";

impl Unit {
    /// `None` for text that is not known as a unit. `wanted` settles a spelling that could be of two quantities.
    pub fn parse(text: &str, wanted: Option<Quantity>) -> Option<Self> {
        let is_date_pattern = text.contains("yy") || text.contains("YY");
        if text.len() > 60 || is_date_pattern {
            return None;
        }
        let lower = text.trim().to_lowercase().replace('_', " ");
        let (multiple, rest) = split_multiple(lower.strip_prefix("in ").unwrap_or(&lower));
        let squashed = squashed(rest);
        let is_listed = |list: &str, word: &str| list.split_whitespace().any(|listed| listed == word);
        // In lower case, a milliwatt looks like a megawatt.
        let is_milli = text.contains("mW") && squashed.ends_with("m2");
        if let Some((quantity, scale)) = temperature(&squashed).or_else(|| measure(&squashed, wanted, is_milli)) {
            return Some(Self::Of(quantity, Scale { factor: scale.factor * multiple, ..scale }));
        }
        let (top, bottom) = squashed.split_once('/').unwrap_or((&squashed, ""));
        let is_power = |text: &str| power_or_energy(text.trim_end_matches('p')).is_some();
        if squashed.contains(['$', '€', '£', '¥', '¢']) || is_listed(CURRENCIES, top) {
            Some(Self::Money)
        } else if is_listed(NUMBERS, &squashed) || (is_power(top) && is_power(bottom)) {
            Some(Self::Number)
        } else if ["mwh", "kwh"].contains(&bottom) {
            Some(Self::Money)
        } else {
            let is_per_something = !bottom.is_empty() && top.len() > 1 && is_power(top);
            let is_other = is_listed(OTHERS, top) || squashed.starts_with('°') || squashed.contains("beaufort");
            (is_other || is_per_something || is_ratio(text, bottom)).then_some(Self::Other)
        }
    }
}

/// Whether text such as `furlongs/fortnight` or `Btu/h` is one thing per another, and no label such as `DE/AT`.
fn is_ratio(text: &str, bottom: &str) -> bool {
    let is_words = !bottom.is_empty() && !text.contains(|c: char| c.is_uppercase() || c.is_ascii_digit());
    let is_date = text.contains("dd");
    let last = bottom.rsplit('/').next().unwrap_or_default();
    let is_time = hours(last).is_some();
    (is_words && !is_date && text != "n/a" && !text.starts_with("w/"))
        || (is_time && (last.len() > 1 || !text.ends_with(char::is_uppercase)))
        || last.ends_with("m2")
        || last.ends_with("ft2")
}

/// `0.1 m/s` is a tenth, and `m/s`. A larger number, as in `500 kW`, is a rating and no unit.
fn split_multiple(text: &str) -> (f64, &str) {
    const WORDS: [(&str, f64); 15] = [
        ("x1000", 1e3),
        ("x 1000", 1e3),
        ("'000", 1e3),
        ("10^3", 1e3),
        ("10^4", 1e4),
        ("tenths", 0.1),
        ("tenth", 0.1),
        ("1/100", 0.01),
        ("1/10", 0.1),
        ("hundredths", 0.01),
        ("thousands", 1e3),
        ("thousand", 1e3),
        ("millions", 1e6),
        ("million", 1e6),
        ("万", 1e4),
    ];
    let in_words = WORDS.iter().find_map(|&(word, multiple)| Some((multiple, text.strip_prefix(word)?)));
    let in_digits = || {
        let text = text.trim_start_matches(['x', '×', '*', ' ']);
        let (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.' && c != ',')?);
        Some((digits.replace(',', ".").parse().ok().filter(|multiple| [0.1, 0.01, 0.001].contains(multiple))?, rest))
    };
    match in_words.or_else(in_digits).filter(|(_, rest)| !rest.trim().is_empty()) {
        Some((multiple, rest)) => (multiple, rest.trim_start().trim_start_matches("of ").trim_start_matches("a ")),
        None => (1.0, text),
    }
}

/// One spelling for `W m**-2`, `W/m²` and `watts per square metre`, with no spaces.
fn squashed(lower: &str) -> String {
    const SPELLINGS: [(&str, &str); 33] = [
        // UTF-8 that was read as Latin-1 on its way.
        ("â", ""),
        ("квт", "kw"),
        ("мвт", "mw"),
        ("minutes", "min"),
        ("j/mm", "j/m2"),
        ("\\u00b2", "2"),
        ("²", "2"),
        ("㎡", "m2"),
        ("¹", "1"),
        ("⁻", "-"),
        ("−", "-"),
        ("º", "°"),
        ("˚", "°"),
        ("℃", "°c"),
        ("℉", "°f"),
        ("metre", "meter"),
        ("meters", "meter"),
        ("centimeter", "cm"),
        ("kilometer", "km"),
        ("meter", "m"),
        ("squarecm", "cm2"),
        ("squarem", "m2"),
        ("msquared", "m2"),
        ("sqm", "m2"),
        ("msq", "m2"),
        ("cm-2", "/cm2"),
        ("m-2", "/m2"),
        ("s-1", "/s"),
        ("hr-1", "/h"),
        ("h-1", "/h"),
        ("day-1", "/d"),
        ("d-1", "/d"),
        ("-", ""),
    ];
    let mut text = if lower.starts_with("per ") { lower.to_owned() } else { lower.replace(" per ", "/") };
    text.retain(|c| !c.is_whitespace() && !"^*·.".contains(c));
    for (from, to) in SPELLINGS {
        if text.contains(from) {
            text = text.replace(from, to);
        }
    }
    text
}

fn temperature(text: &str) -> Option<(Quantity, Scale)> {
    let degrees = ["degrees", "degree", "deg", "graden", "grad", "°"];
    let scale = match degrees.iter().find_map(|word| text.strip_prefix(word)).unwrap_or(text) {
        "c" | "celsius" | "centigrade" => Scale::NONE,
        "f" | "fahrenheit" => Scale { offset: -160.0 / 9.0, ..Scale::by(5.0 / 9.0) },
        "k" | "kelvin" | "kelvins" => Scale { offset: -273.15, ..Scale::NONE },
        _ => return None,
    };
    Some((Quantity::Temperature, scale))
}

fn speed(text: &str) -> Option<f64> {
    let per_hour = |metres: f64| Some(metres / 3600.0);
    let (length, time) = text.split_once('/').unwrap_or((text, ""));
    let is_second = ["s", "sec", "second", "seg", "sek", "sekund", "sekunde", "seconde"].contains(&time);
    match (length, hours(time)) {
        ("mps" | "ms", _) if time.is_empty() => Some(1.0),
        ("kmh" | "kph" | "kmph" | "kmhr", _) if time.is_empty() => per_hour(1000.0),
        ("mph", _) if time.is_empty() => per_hour(1609.344),
        ("kn" | "kt" | "kts" | "knot" | "knots" | "knoten" | "knopen" | "nudos" | "noeuds", _) if time.is_empty() => {
            per_hour(1852.0)
        }
        ("m", _) if is_second => Some(1.0),
        ("dm", _) if is_second => Some(0.1),
        ("fps", _) if time.is_empty() => Some(0.3048),
        ("cm", _) if is_second => Some(0.01),
        ("ft" | "feet", _) if is_second => Some(0.3048),
        ("km", Some(1.0)) => per_hour(1000.0),
        ("mi" | "mp" | "mile" | "miles", Some(1.0)) => per_hour(1609.344),
        _ => None,
    }
}

fn hours(text: &str) -> Option<f64> {
    match text {
        "s" | "sec" | "second" => Some(1.0 / 3600.0),
        "quarterhour" => Some(0.25),
        "hh" | "halfhour" => Some(0.5),
        "h" | "hr" | "hour" | "u" | "std" => Some(1.0),
        "d" | "day" => Some(24.0),
        _ => match text.strip_suffix("min")? {
            "" => Some(1.0 / 60.0),
            minutes => minutes.parse::<u8>().ok().filter(|&count| count > 0).map(|count| f64::from(count) / 60.0),
        },
    }
}

/// In W, or in Wh if it is an energy, and whether it is.
pub fn power_or_energy(text: &str) -> Option<(f64, bool)> {
    const PREFIXES: [(&str, f64); 9] = [
        ("kilo", 1e3),
        ("mega", 1e6),
        ("giga", 1e9),
        ("tera", 1e12),
        ("k", 1e3),
        ("m", 1e6),
        ("g", 1e9),
        ("t", 1e12),
        ("", 1.0),
    ];
    let base = |word: &str| match word {
        "w" | "watt" | "watts" => Some((1.0, false)),
        "wh" | "whr" | "watthour" | "watthours" => Some((1.0, true)),
        "j" | "joule" | "joules" => Some((1.0 / 3600.0, true)),
        _ => None,
    };
    // MWe, MWth and MWmed are megawatts too.
    let qualified = |word: &str| {
        ["e", "el", "th", "ac", "dc", "med", "avg"].iter().find_map(|ending| base(word.strip_suffix(ending)?))
    };
    PREFIXES.iter().find_map(|&(prefix, multiple)| {
        let word = text.strip_prefix(prefix)?;
        let (size, is_energy) = base(word).or_else(|| qualified(word).filter(|_| !prefix.is_empty()))?;
        Some((multiple * size, is_energy))
    })
}

fn measure(text: &str, wanted: Option<Quantity>, is_milli: bool) -> Option<(Quantity, Scale)> {
    if let Some(factor) = speed(text) {
        return Some((Quantity::Wind, Scale::by(factor)));
    }
    let langleys = ["langleys", "langley", "ly", "cal/cm2"].iter().find_map(|word| text.strip_prefix(word));
    let text = langleys.map_or_else(|| text.to_owned(), |rest| format!("j/cm2{rest}"));
    // The area may stand anywhere below the line, or be glued on: `kWh/m2/day`, `Wm2`.
    let area = [("cm2", 1e-4), ("m2", 1.0)].into_iter().find(|(area, _)| text.contains(area));
    let text = area.map_or_else(|| text.clone(), |(area, _)| text.replacen(area, "/", 1));
    let mut parts = text.split('/').filter(|part| !part.is_empty());
    let top = parts.next()?;
    let (mut factor, is_energy) = power_or_energy(top)?;
    let per_hours = match (parts.next(), parts.next()) {
        (None, _) if area.is_some() || !text.ends_with('/') => None,
        (Some("interval" | "intervall" | "period"), None) if is_energy => None,
        // `MW/h` and `W/m²/h` are common slips for an hour's mean.
        (Some("h"), None) if !is_energy && (top == "mw" || (top == "w" && area.is_some())) => None,
        (Some(time), None) if is_energy => Some(hours(time)?),
        _ => return None,
    };
    factor *= if langleys.is_some() { 4.184 } else { 1.0 } * if is_milli { 1e-9 } else { 1.0 };
    // NASA POWER writes its MJ/m² in an hour as `MJ/hr`.
    let is_sun = area.is_some() || (wanted == Some(Quantity::Irradiance) && top.ends_with('j'));
    let (quantity, divisor) =
        if is_sun { (Quantity::Irradiance, area.map_or(1.0, |(_, m2)| m2)) } else { (Quantity::Demand, 1e6) };
    let factor = factor / divisor / per_hours.unwrap_or(1.0);
    Some((quantity, Scale { is_per_row: is_energy && per_hours.is_none(), ..Scale::by(factor) }))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What a number of 36 in a row of half an hour comes to.
    fn converted(text: &str, wanted: Quantity) -> Option<f64> {
        let Some(Unit::Of(quantity, scale)) = Unit::parse(text, Some(wanted)) else { return None };
        (quantity == wanted).then_some(36.0 * scale.factor * if scale.is_per_row { 2.0 } else { 1.0 } + scale.offset)
    }

    #[test]
    fn each_spelling_has_the_factor_of_its_definition() {
        let spellings = [
            (Quantity::Wind, 36.0, "m/s|m s-1|m s**-1|ms⁻¹|metres per second|M/SEC|mps"),
            (Quantity::Wind, 10.0, "km/h|kmh|kph|km/hr|km h-1|kilometers per hour"),
            (Quantity::Wind, 16.093_44, "mph|mp/h|mi/h|miles per hour"),
            (Quantity::Wind, 18.52, "kn|kt|Knots"),
            (Quantity::Wind, 3.6, "0.1 m/s|in 0,1 m/s|tenths of m/s|1/10 m/s|tenths of a meter per second"),
            (Quantity::Irradiance, 36.0, "W/m²|W/m^2|W m-2|Wm2|watts per square metre|W/sq.m|Wh/m2/h"),
            (Quantity::Irradiance, 36_000.0, "kW/m²|kW m^-2"),
            (Quantity::Irradiance, 360.0, "mW/cm2"),
            (Quantity::Irradiance, 72.0, "Wh/m2|Wh m-2"),
            (Quantity::Irradiance, 200.0, "J/cm2|J/cm²|J/cm sq."),
            (Quantity::Irradiance, 20_000.0, "MJ/m2|MJ/m^2|MJ/m*m"),
            (Quantity::Irradiance, 0.02, "J m**-2"),
            (Quantity::Irradiance, 10_000.0, "MJ/hr"),
            (Quantity::Irradiance, 1_500.0, "kW-hr/m^2/day|kWh/day/m2"),
            (Quantity::Irradiance, 17.433_333_333, "Ly/day"),
            (Quantity::Demand, 36.0, "MW|mw|MWe|megawatts|MWh/h|thousand kW|x1000 kW"),
            (Quantity::Demand, 72.0, "MWh|megawatthours|Megawatt-hours"),
            (Quantity::Demand, 0.036, "kW|kilowatt"),
            (Quantity::Demand, 0.072, "kWh|kWh/hh|kWh/30 minutes|kWh/interval"),
            (Quantity::Demand, 36e-6, "W"),
            (Quantity::Demand, 36e3, "GW"),
            (Quantity::Temperature, 36.0, "C|°C|ºC|degC|degree Celsius"),
            (Quantity::Temperature, 3.6, "0.1 degrees Celsius"),
            (Quantity::Temperature, 2.222_222_222, "F|°F|deg F|Fahrenheit"),
            (Quantity::Temperature, -237.15, "K|kelvin"),
        ];
        for (quantity, expected, texts) in spellings {
            for text in texts.split('|') {
                let found = converted(text, quantity).unwrap_or_else(|| panic!("{text} is not known"));
                assert!((found / expected - 1.0).abs() < 1e-9, "{text}: {found}");
            }
        }
    }

    #[test]
    fn other_units_are_told_from_labels() {
        for (expected, texts) in [
            (Some(Unit::Other), "Beaufort|MVA|Btu/h|furlongs/fortnight|°R|m/h|kW/h|MWh/yr|Beaufort scale"),
            (Some(Unit::Money), "EUR/MWh|$|p/kWh"),
            (Some(Unit::Number), "p.u.|%|kWh/kWp|per unit"),
            (None, "North|DE/AT/LU|500 kW|10 m|MM/DD/YYYY|N/S|w/|w/o losses"),
        ] {
            texts.split('|').for_each(|text| assert_eq!(Unit::parse(text, None), expected, "{text}"));
        }
    }
}
