//! Fits a `[random]` table to measurements, so that its draws have their mean, spread and autocorrelation.

mod laws;
mod persistence;
mod table;

use chrono::{Datelike, Timelike};

use self::laws::Law;
use crate::error::Problem;
use crate::formats::table::Measurements;
use crate::formats::unit::Quantity;
use crate::report::chart::{Chart, Mark, PALETTE, staircase};

const HOUR_S: i64 = 3600;
/// 1 January 2001, where a file without times is taken to start.
const UNDATED_START_S: i64 = 978_307_200;
const FEWEST_VALUES: usize = 3;

pub struct Request {
    pub quantity: Quantity,
    /// Multiplies every value, as from one height to another.
    pub factor: f64,
    /// Added to the file's dates, to give hours and months in local standard time.
    pub shift_s: i64,
    pub by_month: bool,
    /// From 1.
    pub month: Option<u32>,
    pub levels: usize,
}

/// One valid measurement.
struct Reading {
    time_s: i64,
    value: f64,
    /// Which of the fit's laws it belongs to.
    group: usize,
}

pub struct Fit {
    /// For each month, if by month; within that, for each hour of the day, if by hour.
    laws: Vec<Law>,
    months: usize,
    hours: usize,
    /// Of the normal process, at one hour.
    pub autocorrelation: f64,
    /// Of the measurements themselves, at a lag of `lag_h`.
    pub measured_autocorrelation: f64,
    pub lag_h: f64,
    /// (value, share), by rising value.
    data: Vec<(f64, f64)>,
    model: Vec<(f64, f64)>,
}

pub fn fit(measurements: &Measurements, request: &Request) -> Result<Fit, Problem> {
    let interval_s = measurements.timeline.as_ref().map_or(HOUR_S, |timeline| timeline.interval);
    let is_daily_cycle =
        request.quantity == Quantity::Irradiance || (request.quantity == Quantity::Demand && request.by_month);
    let (months, hours) =
        (if request.by_month { 12 } else { 1 }, if is_daily_cycle && interval_s <= HOUR_S { 24 } else { 1 });
    let reading = |(row, &value): (usize, &f64)| {
        let undated = UNDATED_START_S + row as i64 * HOUR_S;
        let (time_s, date_s) = measurements
            .timeline
            .as_ref()
            .map_or((undated, undated), |timeline| (timeline.starts[row], timeline.dates[row] + request.shift_s));
        let date = chrono::DateTime::from_timestamp(date_s, 0)?;
        let value = request.factor
            * if request.quantity == Quantity::Demand || value.is_nan() { value } else { value.max(0.0) };
        let group = date.month0() as usize % months * hours + date.hour() as usize % hours;
        (value.abs() < 1e100 && request.month.is_none_or(|month| month == date.month())).then_some(Reading {
            time_s,
            value,
            group,
        })
    };
    let readings: Vec<Reading> = measurements.values.iter().enumerate().filter_map(reading).collect();
    let mut groups = vec![Vec::new(); months * hours];
    readings.iter().for_each(|reading| groups[reading.group].push(reading.value));
    let law = |(group, values): (usize, &Vec<f64>)| {
        let month = if months > 1 { format!(" in month {}", group / hours + 1) } else { String::new() };
        let hour = if hours > 1 { format!(" at hour {}", group % hours) } else { String::new() };
        let refuse = |what: &str| {
            Problem::new(format!("column \"{}\" has too few {what}{month}{hour} to fit", measurements.column()))
        };
        match request.quantity {
            _ if values.is_empty() || readings.len() < FEWEST_VALUES => Err(refuse("measurements")),
            Quantity::Wind => Law::weibull(values).ok_or_else(|| refuse("different speeds above 0")),
            Quantity::Irradiance => Ok(Law::beta(values)),
            _ if request.by_month => Ok(Law::normal(values)),
            _ => Ok(Law::levels(values, request.levels)),
        }
    };
    let laws: Vec<Law> = groups.iter().enumerate().map(law).collect::<Result<_, _>>()?;
    let lag_s = interval_s * (HOUR_S as f64 / interval_s as f64).round().max(1.0) as i64;
    let expansions: Vec<persistence::Expansion> =
        laws.iter().map(|law| persistence::Expansion::of(law, laws.len())).collect();
    let (measured_autocorrelation, at_lag) = persistence::matching(&readings, &expansions, lag_s);
    let share = 1.0 / readings.len() as f64;
    let mut data: Vec<(f64, f64)> = readings.iter().map(|reading| (reading.value, share)).collect();
    let points = expansions.iter().zip(&groups).flat_map(|(expansion, values)| {
        expansion.points.iter().map(move |&(value, chance)| (value, chance * share * values.len() as f64))
    });
    let mut model: Vec<(f64, f64)> = points.collect();
    [&mut data, &mut model].into_iter().for_each(|values| values.sort_by(|a, b| a.0.total_cmp(&b.0)));
    let lag_h = lag_s as f64 / HOUR_S as f64;
    Ok(Fit {
        laws,
        months,
        hours,
        autocorrelation: at_lag.powf(lag_h.recip()),
        measured_autocorrelation,
        lag_h,
        data,
        model,
    })
}

fn mean_and_std_dev(values: &[(f64, f64)]) -> (f64, f64) {
    let mean: f64 = values.iter().map(|(value, share)| value * share).sum();
    (mean, values.iter().map(|(value, share)| (value - mean).powi(2) * share).sum::<f64>().sqrt())
}

/// The share of `values` up to each of `edges`, which rise.
fn cumulative(values: &[(f64, f64)], edges: impl Iterator<Item = f64>) -> Vec<f64> {
    let (mut rest, mut below) = (values.iter().peekable(), 0.0);
    let up_to = |edge: f64| {
        while let Some((_, share)) = rest.next_if(|(value, _)| *value <= edge) {
            below += share;
        }
        below
    };
    edges.map(up_to).collect()
}

impl Fit {
    /// Mean and standard deviation, of the data and of the model.
    pub fn moments(&self) -> [(f64, f64); 2] {
        [&self.data, &self.model].map(|values| mean_and_std_dev(values))
    }

    /// Kolmogorov and Smirnov's: the widest gap between the two cumulative distributions.
    pub fn distance(&self) -> f64 {
        let mut edges: Vec<f64> = self.data.iter().chain(&self.model).map(|&(value, _)| value).collect();
        edges.sort_by(f64::total_cmp);
        let [data, model] = [&self.data, &self.model].map(|values| cumulative(values, edges.iter().copied()));
        data.iter().zip(model).map(|(data, model)| (data - model).abs()).fold(0.0, f64::max)
    }

    /// The bins' edges, and the shares in each of the data and of the model.
    pub fn histogram(&self, bins: usize) -> (Vec<f64>, [Vec<f64>; 2]) {
        let (low, high) = (self.data[0].0, self.data[self.data.len() - 1].0);
        let edges: Vec<f64> = (0..=bins).map(|bin| low + (high - low) * bin as f64 / bins as f64).collect();
        let shares = |values: &Vec<(f64, f64)>| {
            let below = cumulative(
                values,
                [f64::NEG_INFINITY].into_iter().chain(edges[1..bins].iter().copied()).chain([f64::INFINITY]),
            );
            below.windows(2).map(|pair| pair[1] - pair[0]).collect()
        };
        let both = [&self.data, &self.model].map(shares);
        (edges, both)
    }

    pub fn svg(&self, column: &str, unit: &str) -> String {
        let (edges, [data, model]) = self.histogram(20);
        let mut chart = Chart::new(
            format!("{column}: data against model"),
            if unit.is_empty() { "value".into() } else { format!("value ({unit})") },
            "share of the time (%)",
        );
        chart.y.includes_zero = true;
        chart.add(
            "measured",
            PALETTE[5],
            Mark::Bars(edges.windows(2).zip(data).map(|(ends, share)| (ends[0], ends[1], 100.0 * share)).collect()),
        );
        chart
            .add("model", PALETTE[1], Mark::Line(staircase(&edges, model.into_iter().map(|share| 100.0 * share)), 0.0))
            .svg()
    }
}
