//! The words of a label.

/// The runs of letters in `text`, in lower case. `DateTimeUTC` has three.
pub fn words(text: &str) -> Vec<String> {
    let (mut words, mut previous) = (Vec::<String>::new(), ' ');
    for letter in text.chars() {
        if letter.is_alphabetic() {
            if !previous.is_alphabetic() || (previous.is_lowercase() && letter.is_uppercase()) {
                words.push(String::new());
            }
            words.last_mut().into_iter().for_each(|word| word.extend(letter.to_lowercase()));
        }
        previous = letter;
    }
    words
}

/// Whether `text` is a unit so common that it is no part of a column's name.
pub fn is_plain_unit(text: &str) -> bool {
    const UNITS: &str = "w kw mw gw wh kwh mwh gwh mvar mva m/s km/h mph mp/h megawatthours kn knots \
                         w/m2 w/m^2 w/m² wh/m2 wh/m^2 wh/m² kw/m2 kw/m^2 kw/m² \
                         c °c degc k f °f atm pa hpa mbar deg degree degrees ° % m pu p.u. $ € £ usd eur gbp";
    let lower = text.to_lowercase();
    UNITS.split_whitespace().any(|unit| unit == lower) || lower.ends_with("/mwh")
}
