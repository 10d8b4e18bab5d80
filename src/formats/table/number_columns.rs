//! A column of numbers, whose decimal mark is found from the whole of it.

use super::cells::Cells;
use super::numbers::{Decimal, evidence, is_gap_among_numbers, is_number, majority, parse};
use super::stamps::Stamp;
use crate::error::Problem;

/// The column settles its own decimal mark if it can, and else the rest of the file does.
fn decimal_mark(texts: &[(usize, &str)], file: &Cells) -> Result<Decimal, Problem> {
    let Some(&(line, example)) = texts.iter().find(|(_, text)| text.contains(['.', ',']) && is_number(text)) else {
        return Ok(Decimal::Point);
    };
    let body = file.rows.iter().skip_while(|row| row.line < texts[0].0).take(5_000);
    let has_comma = texts.iter().any(|(_, text)| text.contains(','));
    // Without commas, one number that needs a decimal point spares a vote over the whole column.
    let mut own = texts.iter().map(|&(_, text)| text);
    let plain = own.clone().take(50).filter_map(evidence).next().filter(|&mark| mark == Decimal::Point && !has_comma);
    if let Some(decimal) = plain.or_else(|| majority(&mut own)).or_else(|| majority(body.flat_map(|row| row.texts()))) {
        return Ok(decimal);
    }
    if example.contains('.') && !may_group_with_points(texts, file) {
        return Ok(Decimal::Point);
    }
    let [point, comma] = [Decimal::Point, Decimal::Comma].map(|decimal| parse(example, decimal).unwrap_or_default());
    Err(Problem::new(format!(
        "\"{example}\" could be {point} or {comma}, and nothing in the file says which is the decimal mark"
    ))
    .on_line(line)
    .with_help("set `decimal` to \".\" or \",\""))
}

/// Whether `1.020` could be a thousand and twenty: the file looks continental, or the column also holds such as `950`.
fn may_group_with_points(texts: &[(usize, &str)], file: &Cells) -> bool {
    let is_hundreds = |&(_, text): &(usize, &str)| text.parse().is_ok_and(|whole: i16| (100..1000).contains(&whole));
    let is_dotted_date = |text: &str| text.matches('.').count() >= 2 && Stamp::parse(text).is_some();
    let first_row = file.rows.iter().find(|row| row.line == texts[0].0);
    match file.separator {
        Some(b';') => true,
        Some(b',') => false,
        _ => texts.iter().any(is_hundreds) || first_row.is_some_and(|row| row.texts().any(is_dotted_date)),
    }
}

/// NaN stands for a gap.
pub fn read(texts: &[(usize, &str)], decimal: Option<Decimal>, file: &Cells) -> Result<Vec<f64>, Problem> {
    let decimal = decimal.map_or_else(|| decimal_mark(texts, file), Ok)?;
    let read = |&(line, text): &(usize, &str)| match parse(text, decimal) {
        Some(value) => Ok(value),
        None if is_gap_among_numbers(text) => Ok(f64::NAN),
        None if is_number(text) => {
            Err(Problem::new(format!("\"{text}\" has another decimal mark than the rest of its column"))
                .on_line(line)
                .with_help("mend the cell, or set `decimal` to \".\" or \",\""))
        }
        None => Err(Problem::new(format!("\"{}\" is not a number", text.chars().take(60).collect::<String>()))
            .on_line(line)
            .with_help(
                "mend the cell; if it marks a gap, list it in `missing`; if the row is split wrongly, set `separator`",
            )),
    };
    texts.iter().map(read).collect()
}
