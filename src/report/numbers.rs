//! Numbers with only the digits that they can support.

use crate::stats::Estimate;

pub const UNKNOWN: &str = "n/a";

fn grouped(digits: &str) -> String {
    let (sign, digits) = digits.strip_prefix('-').map_or(("", digits), |digits| ("-", digits));
    let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
    let mut text = String::from(if digits.contains(|c: char| ('1'..='9').contains(&c)) { sign } else { "" });
    for (at, digit) in whole.chars().enumerate() {
        text.extend((at > 0 && (whole.len() - at).is_multiple_of(3)).then_some(','));
        text.push(digit);
    }
    text + fraction
}

pub fn whole(count: u64) -> String {
    grouped(&count.to_string())
}

/// Rounded to the digit worth 10 to the power `place`.
pub fn rounded(value: f64, place: i32) -> String {
    let unit = 10.0_f64.powi(place.max(0));
    match place {
        _ if !value.is_finite() => UNKNOWN.into(),
        ..-12 if value != 0.0 => format!("{value:.1e}"),
        ..0 => grouped(&format!("{value:.*}", -place.max(-12) as usize)),
        _ => grouped(&format!("{:.0}", (value / unit).round() * unit)),
    }
}

pub fn magnitude(value: f64) -> i32 {
    if value == 0.0 || !value.is_finite() { 0 } else { value.abs().log10().floor() as i32 }
}

fn trimmed(text: String) -> String {
    if text.contains('.') && !text.contains('e') {
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    } else {
        text
    }
}

/// An exact value, to six digits, and always to a tenth.
pub fn number(value: f64) -> String {
    if value.abs() < 1e-9 { "0".into() } else { trimmed(rounded(value, (magnitude(value) - 5).min(-1))) }
}

/// To four digits.
pub fn short(value: f64) -> String {
    if value.abs() < 1e-9 { "0".into() } else { trimmed(rounded(value, magnitude(value) - 3)) }
}

/// A share as a percentage, to three digits.
pub fn percent(share: f64) -> String {
    trimmed(rounded(100.0 * share, magnitude(100.0 * share) - 2)) + if share.is_finite() { "%" } else { "" }
}

/// The last digit worth printing: the second of the interval's half-width. `None` if there is no error.
fn last_place(estimate: &Estimate) -> Option<i32> {
    (estimate.half_width() > 1e-12 * estimate.value.abs().max(1e-3)).then(|| magnitude(estimate.half_width()) - 1)
}

/// The estimate, and its interval as `[low, high]`, which is empty for an exact value.
pub fn interval(estimate: &Estimate) -> (String, String) {
    match last_place(estimate) {
        Some(place) => {
            let show = |value: f64| if value == 0.0 { "0".into() } else { rounded(value, place) };
            let value = if estimate.value == 0.0 {
                "0".into()
            } else {
                rounded(estimate.value, place.min(magnitude(estimate.value)))
            };
            (value, format!("[{}, {}]", show(estimate.low), show(estimate.high)))
        }
        None => (number(estimate.value), String::new()),
    }
}

/// `41,300 ± 200`, or both ends where the interval is far from even.
pub fn plus_minus(estimate: &Estimate) -> String {
    let (value, ends) = interval(estimate);
    let (below, above) = (estimate.value - estimate.low, estimate.high - estimate.value);
    match last_place(estimate) {
        Some(place) if below.max(above) < 1.5 * below.min(above) => {
            format!("{value} ± {}", rounded(below.max(above), place))
        }
        Some(_) => format!("{value} {ends}"),
        None => value,
    }
}

/// Money is in the scenario's own currency, which has no name here.
pub fn with_unit(text: String, unit: &str) -> String {
    if ["currency", "events", "interruptions", "share of rating"].contains(&unit) || text == UNKNOWN {
        text
    } else if text == "1" && unit == "days" {
        "1 day".into()
    } else {
        format!("{text} {unit}")
    }
}

/// `1 step`, `24 steps`, `33 buses`.
pub fn counted(count: u64, noun: &str) -> String {
    let ending = if count == 1 {
        ""
    } else if noun.ends_with(['s', 'h']) {
        "es"
    } else {
        "s"
    };
    format!("{} {noun}{ending}", whole(count))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_digits_that_the_interval_supports_are_printed() {
        let around = |value: f64, below: f64, above: f64| {
            plus_minus(&Estimate { value, std_error: 0.0, low: value - below, high: value + above })
        };
        assert_eq!(around(5_941_312.7, 2_140.0, 2_140.0), "5,941,300 ± 2,100");
        assert_eq!(around(0.0, 0.0, 0.0299), "0 [0, 0.030]");
        assert_eq!(around(-1_234.56, 0.0, 0.0), "-1,234.56");
        assert_eq!(number(5_976_374.4), "5,976,374.4");
    }
}
