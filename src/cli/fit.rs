//! `fit`.

use serde_json::json;

use super::Reply;
use super::arguments;
use super::terminal::{complain, warning};
use crate::bounds;
use crate::campaign::write_atomically;
use crate::error::{Problem, Result};
use crate::formats::table::{Dialect, Measurements, Quantity, Table, Wanted};
use crate::formats::text;
use crate::report::{number, short, whole};
use crate::study::fit::{self, Fit, Request};

/// The height of a weather station's anemometer.
const STANDARD_HEIGHT_M: f64 = 10.0;
/// The power law's exponent over open, level ground.
const USUAL_SHEAR: f64 = 1.0 / 7.0;

fn read(arguments: &arguments::Fit, quantity: Quantity) -> Result<Measurements, Problem> {
    let flags = &arguments.dialect;
    let words = [
        ("encoding", &flags.encoding),
        ("separator", &flags.separator),
        ("decimal", &flags.decimal),
        ("date_order", &flags.date_order),
        ("times", &flags.times),
    ];
    let dialect =
        Dialect::from_words(|key| words.iter().find(|(name, _)| *name == key)?.1.as_deref(), flags.header_line);
    let bytes = text::read_bytes(&arguments.file, bounds::DATA_BYTES)?;
    let wanted = Wanted { column: arguments.column.clone(), quantity: Some(quantity), height_m: arguments.height };
    let read = Table::parse(&arguments.file.display().to_string(), &bytes, &dialect, crate::frames::read_cells)
        .and_then(|table| table.measurements(&wanted));
    // The reader names scenario keys, and here each is a flag.
    read.map_err(|problem| {
        let keys = ["column", "height", "encoding", "separator", "decimal", "header_line", "date_order", "times"];
        problem.reworded(|text| {
            keys.iter().fold(text.to_owned(), |text, key| {
                text.replace(&format!("`{key}`"), &format!("--{}", key.replace('_', "-")))
            })
        })
    })
}

pub fn fit(arguments: &arguments::Fit) -> Result<Reply> {
    let quantity = match arguments.quantity.as_str() {
        "wind" => Quantity::Wind,
        "irradiance" => Quantity::Irradiance,
        _ => Quantity::Demand,
    };
    if arguments.hub_height.is_some() && quantity != Quantity::Wind {
        return Err(Problem::new("only wind can be scaled to a height").in_file("--hub-height").into());
    }
    let measurements = read(arguments, quantity)?;
    let (height, missing, mut warnings) =
        (measurements.height_m.or(arguments.height), measurements.missing(), measurements.notes.clone());
    warnings
        .extend((missing > 0).then(|| format!("{} measurements are missing, and are left out", whole(missing as u64))));
    warnings.extend(
        measurements
            .timeline
            .is_none()
            .then(|| "the rows carry no times, and are taken as hours from 1 January".to_owned()),
    );
    warnings.extend(arguments.hub_height.filter(|_| height.is_none()).map(|_| {
        format!("the file names no height, so {STANDARD_HEIGHT_M} m is assumed; set --height if it is another")
    }));
    let negative = measurements.valid().filter(|&value| value < 0.0).count();
    warnings.extend(
        (negative > 0 && quantity != Quantity::Demand).then(|| format!("{negative} negative values count as 0")),
    );
    let factor = arguments
        .hub_height
        .map_or(1.0, |hub| (hub / height.unwrap_or(STANDARD_HEIGHT_M)).powf(arguments.shear.unwrap_or(USUAL_SHEAR)));
    let request = Request {
        quantity,
        factor,
        by_month: arguments.by_month,
        month: arguments.month.map(|month| month as u32),
        levels: arguments.levels as usize,
    };
    let fit =
        fit::fit(&measurements, &request).map_err(|problem| problem.in_file(&arguments.file.display().to_string()))?;
    warnings.iter().for_each(|text| complain(&warning(text)));
    let unit = match (quantity, measurements.unit.as_deref()) {
        (Quantity::Wind, None) => "m/s".to_owned(),
        (Quantity::Irradiance, unit) if unit.is_none_or(|unit| unit.to_lowercase().starts_with('w')) => {
            "W/m²".to_owned()
        }
        // Rows without times are hours, so their energy is their power.
        (_, Some(unit)) if measurements.is_energy() => unit.replacen(['h', 'H'], "", 1),
        (_, unit) => unit.unwrap_or("MW").to_owned(),
    };
    if let Some(path) = &arguments.plot {
        write_atomically(path, fit.svg(&measurements.column, &unit).as_bytes())?;
    }
    let step_hours = measurements.timeline.as_ref().map_or(1.0, |timeline| timeline.step_hours());
    let scaled = arguments.hub_height.map(|hub| format!(", scaled by {factor:.4} to {hub} m")).unwrap_or_default();
    let source = format!(
        "\"{}\" in {unit}: {} rows, {} h apart, {} missing{scaled}.",
        measurements.column,
        whole(measurements.rows as u64),
        number(step_hours),
        whole(missing as u64)
    );
    let comments: String = [source]
        .into_iter()
        .chain(judgement(&fit))
        .chain(fit.needs().map(str::to_owned))
        .map(|line| format!("# {}\n", line.replace(char::is_control, " ")).replace(" \n", "\n"))
        .collect();
    let (toml, [data, model]) = (fit.toml(arguments.name.as_deref().unwrap_or(&arguments.quantity)), fit.moments());
    let json = json!({
        "rows": measurements.rows,
        "missing": missing,
        "step_hours": step_hours,
        "mean": measurements.valid().sum::<f64>() / measurements.valid().count() as f64,
        "unit": unit,
        "random": fit.random(),
        "column": measurements.column,
        "height_m": height,
        "height_factor": factor,
        "ks_distance": fit.distance(),
        "data": { "mean": data.0, "std_dev": data.1, "autocorrelation": fit.measured_autocorrelation },
        "model": { "mean": model.0, "std_dev": model.1 },
        "toml": toml,
    });
    Ok(Reply::done(comments + &toml, json))
}

/// The measures of fit, and a plot in text.
fn judgement(fit: &Fit) -> Vec<String> {
    const WIDTH: f64 = 24.0;
    let ([data, model], (edges, shares)) = (fit.moments(), fit.histogram(10));
    let tallest = shares.iter().flatten().copied().fold(0.0, f64::max);
    let bar = |share: f64| "=".repeat((WIDTH * share / tallest).round() as usize);
    let mut lines = vec![
        format!(
            "Mean {} (model {}), standard deviation {} (model {}).",
            short(data.0),
            short(model.0),
            short(data.1),
            short(model.1)
        ),
        format!(
            "Autocorrelation {} at {} h. Kolmogorov-Smirnov distance {:.3}.",
            short(fit.measured_autocorrelation),
            number(fit.lag_h),
            fit.distance()
        ),
        format!("{:>10}  {:<26}model", "up to", "measured"),
    ];
    lines.extend((0..shares[0].len()).map(|bin| {
        format!("{:>10}  {:<26}{}", short(edges[bin + 1]), bar(shares[0][bin]), bar(shares[1][bin]))
            .trim_end()
            .to_owned()
    }));
    lines
}
