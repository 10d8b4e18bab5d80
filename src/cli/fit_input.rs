//! Reads the column that `fit` is given, and says what is doubtful about it.

use std::sync::Arc;

use indexmap::IndexMap;

use super::arguments::Fit;
use crate::bounds;
use crate::error::Problem;
use crate::formats::table::{
    Conversion, Dialect, Measurements, Purpose, RowChoice, Spread, Table, Wanted, sun_peak_hour,
};
use crate::formats::text;
use crate::formats::unit::{Quantity, Scale, Unit};
use crate::report::whole;

pub struct Input {
    /// In m/s, W/m² or MW.
    pub measurements: Measurements,
    /// The unit that `measurements` are in: the model's, unless they are of something else, such as prices.
    pub unit: String,
    /// As measured, except that an energy such as MWh is given as its power.
    pub measured_mean: f64,
    pub measured_unit: String,
    /// Turns the measured unit into `unit`.
    pub unit_factor: f64,
    /// From the file's dates to local standard time.
    pub shift_s: i64,
    pub warnings: Vec<String>,
}

/// The reader names scenario keys, and here each is a flag.
fn with_flags(text: &str) -> String {
    const KEYS: &str = "column height encoding separator decimal header_line date_order times unit \
                        zone where combine time_column sheet missing";
    KEYS.split(' ')
        .fold(text.to_owned(), |text, key| text.replace(&format!("`{key}`"), &format!("--{}", key.replace('_', "-"))))
}

fn column(arguments: &Fit, quantity: Quantity) -> Result<Arc<Measurements>, Problem> {
    let flags = &arguments.dialect;
    let words = [
        ("encoding", &flags.encoding),
        ("separator", &flags.separator),
        ("decimal", &flags.decimal),
        ("sheet", &flags.sheet),
        ("date_order", &flags.date_order),
        ("times", &flags.times),
        ("time_column", &flags.time_column),
        ("combine", &arguments.combine),
    ];
    let word = |key: &str| words.iter().find(|(name, _)| *name == key)?.1.as_deref();
    let mut filter: IndexMap<String, Vec<String>> = IndexMap::new();
    arguments.filter.iter().cloned().for_each(|(column, value)| filter.entry(column).or_default().push(value));
    let rows = RowChoice {
        filter: filter.into_iter().collect(),
        zone: flags.zone.clone(),
        study_zone: arguments.local_zone.clone(),
        ..RowChoice::from_words(word)
    };
    let wanted = Wanted {
        column: arguments.column.clone(),
        quantity: Some(quantity),
        missing: flags.missing.clone(),
        rows,
        height_mm: None,
    };
    let (name, bytes) = (arguments.file.display().to_string(), text::read_bytes(&arguments.file, bounds::DATA_BYTES)?);
    Table::parse(&name, &bytes, &Dialect::from_words(word, flags.header_line), crate::frames::read_cells)?
        .measurements(&wanted.at_height(arguments.height))
}

pub fn read(arguments: &Fit, quantity: Quantity) -> Result<Input, Problem> {
    let mut input = convert(arguments, quantity)
        .map_err(|problem| problem.in_file(&arguments.file.display().to_string()).reworded(with_flags))?;
    input.warnings.extend(doubts(&input, arguments, quantity));
    input.warnings.iter_mut().for_each(|warning| *warning = with_flags(warning));
    Ok(input)
}

fn convert(arguments: &Fit, quantity: Quantity) -> Result<Input, Problem> {
    let (as_written, typed) = (column(arguments, quantity)?, arguments.dialect.unit.as_deref());
    // Levels of a price are fitted as those of a demand are.
    let is_price = typed.is_none()
        && as_written.stated_unit(Some(quantity)).is_some_and(|unit| Unit::parse(unit, None) == Some(Unit::Money));
    let purpose = Purpose { quantity: Some(quantity), is_price, is_in_product: false };
    let Conversion { unit: stated, quantity: measures, scale, warning } = as_written.conversion(typed, purpose)?;
    let as_power = as_written.plain_energy_rate(purpose).filter(|_| scale.is_per_row && typed.is_none());
    let measurements = as_written.scaled(scale);
    let measured_mean =
        Spread::of(&as_written.scaled(Scale { is_per_row: as_power.is_some(), ..Scale::NONE }).values).mean;
    let unit_factor = match &measurements.timeline {
        // Rows such as months differ in length.
        Some(timeline) if scale.is_per_row && as_power.is_none() => {
            let is_even = timeline.step_hours() < 24.0 || measured_mean == 0.0;
            if is_even {
                scale.factor / timeline.step_hours()
            } else {
                Spread::of(&measurements.values).mean / measured_mean
            }
        }
        _ => scale.factor,
    };
    let unit = stated.clone().filter(|_| measures.is_none()).unwrap_or_else(|| quantity.unit().to_owned());
    let measured_unit = as_power.or(stated).filter(|_| quantity != Quantity::Irradiance || unit_factor != 1.0);
    let shift = measurements.timeline.as_ref().filter(|timeline| timeline.step_hours() < 24.0).and_then(|timeline| {
        let typed = arguments.local_zone.as_ref().map(|zone| zone.standard_offset(timeline.dates[0]));
        Some(typed.or(timeline.clock.local_standard)? - timeline.clock.offset?)
    });
    Ok(Input {
        warnings: measurements.notes.iter().cloned().chain(warning).collect(),
        measured_unit: measured_unit.unwrap_or_else(|| unit.clone()),
        shift_s: shift.unwrap_or(0),
        measurements,
        unit,
        measured_mean,
        unit_factor,
    })
}

fn doubts(input: &Input, arguments: &Fit, quantity: Quantity) -> Vec<String> {
    let (measurements, timeline) = (&input.measurements, input.measurements.timeline.as_deref());
    let (missing, negative) = (measurements.missing(), measurements.valid().filter(|&value| value < 0.0).count());
    let is_by_date = arguments.by_month || arguments.month.is_some();
    let is_in_utc = timeline.is_some_and(|timeline| timeline.clock.offset == Some(0) && input.shift_s == 0)
        && arguments.local_zone.is_none();
    let peak_hour = if quantity == Quantity::Irradiance { sun_peak_hour(measurements, input.shift_s) } else { None };
    let sun = peak_hour.map(|hour| {
        let advice = if is_in_utc {
            "the file is in UTC, so set --local-zone"
        } else {
            "set --zone to the zone of the file's times, and --local-zone"
        };
        format!("the sun peaks at hour {}, far from noon: {advice} to the place's", hour.floor())
    });
    let hourly_demand = is_in_utc && quantity == Quantity::Demand && arguments.by_month;
    [
        (missing > 0).then(|| format!("{} measurements are missing, and are left out", whole(missing as u64))),
        timeline.is_none().then(|| "the rows carry no times, and are taken as hours from 1 January".to_owned()),
        (negative > 0 && quantity != Quantity::Demand).then(|| format!("{negative} negative values count as 0")),
        timeline
            .filter(|timeline| timeline.is_order_guessed && is_by_date)
            .map(|_| "the dates are read with the day first; if the month is first, set --date-order".to_owned()),
        hourly_demand.then(|| "the hours of the day are in UTC; for local ones, set --local-zone".to_owned()),
        Spread::of(&measurements.values)
            .fault(quantity, measurements.hours())
            .filter(|_| input.unit == quantity.unit()),
        (input.unit != quantity.unit())
            .then(|| format!("the column is in {}, so the table is too, and not in {}", input.unit, quantity.unit())),
        sun,
    ]
    .into_iter()
    .flatten()
    .collect()
}
