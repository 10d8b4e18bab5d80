//! How far one sample's forecasts were from its outcomes.

use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::checks::{Replay, Trace};
use crate::cli::terminal::table;
use crate::report::short;
use crate::scenario::System;
use crate::simd::sum_products;

/// The inputs whose forecast missed, by element and quantity: those in MW first, and then the furthest out.
pub struct Forecasts<'a>(IndexMap<(&'a str, &'a str), Miss<'a>>);

struct Miss<'a> {
    outcome: &'a Trace,
    forecast: &'a Trace,
    mean_outcome: f64,
    mean_forecast: f64,
    /// The forecast less the outcome, in `step`.
    largest: f64,
    step: usize,
}

impl Miss<'_> {
    fn is_in_mw(&self) -> bool {
        self.outcome.quantity.ends_with("_mw")
    }

    fn row(&self) -> Vec<String> {
        let [outcome, forecast, largest] = [self.mean_outcome, self.mean_forecast, self.largest.abs()]
            .map(|value| short(value) + if self.is_in_mw() { " MW" } else { "" });
        let side = if self.largest > 0.0 { "high" } else { "low" };
        vec![self.outcome.element.clone(), forecast, outcome, format!("{largest} too {side} in step {}", self.step)]
    }
}

impl<'a> Forecasts<'a> {
    pub fn new(system: &System, replay: &'a Replay) -> Self {
        let mean = |trace: &Trace| sum_products(&system.time.counted_hours, &trace.values) / system.time.total_hours();
        let miss = |[outcome, forecast]: [&'a Trace; 2]| {
            let errors = forecast.values.iter().zip(&outcome.values).map(|(forecast, outcome)| forecast - outcome);
            let (step, largest) = errors.enumerate().rev().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
            let (mean_outcome, mean_forecast) = (mean(outcome), mean(forecast));
            (largest != 0.0).then_some(Miss { outcome, forecast, mean_outcome, mean_forecast, largest, step })
        };
        let mut misses: Vec<Miss> = replay.beside_forecasts(&system.model).into_iter().filter_map(miss).collect();
        misses.sort_by(|a, b| b.is_in_mw().cmp(&a.is_in_mw()).then(b.largest.abs().total_cmp(&a.largest.abs())));
        Self(misses.into_iter().map(|miss| ((miss.outcome.element.as_str(), miss.outcome.quantity), miss)).collect())
    }

    /// The forecast of a step, if that was not its outcome.
    pub fn missed(&self, element: &str, quantity: &str, step: usize) -> Option<f64> {
        let miss = self.0.get(&(element, quantity))?;
        Some(miss.forecast.values[step]).filter(|&forecast| forecast != miss.outcome.values[step])
    }

    /// Of up to `most` inputs, after an empty line. Empty if no forecast missed.
    pub fn table(&self, most: usize) -> String {
        let header = ["", "mean forecast", "mean outcome", "largest error"].map(str::to_owned).to_vec();
        let more = (self.0.len() > most).then(|| vec![format!("and {} more", self.0.len() - most)]);
        let rows: Vec<_> = [header].into_iter().chain(self.0.values().take(most).map(Miss::row)).chain(more).collect();
        if self.0.is_empty() { String::new() } else { format!("\n{}", table(&rows)) }
    }

    pub fn json(&self) -> Value {
        let miss = |miss: &Miss| {
            json!({
                "element": miss.outcome.element,
                "quantity": miss.outcome.quantity,
                "mean_outcome": miss.mean_outcome,
                "mean_forecast": miss.mean_forecast,
                "largest_error": miss.largest,
                "step": miss.step,
            })
        };
        self.0.values().map(miss).collect()
    }
}
