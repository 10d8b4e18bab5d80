//! The forecasts that `policy = "day-ahead"` commits on, and warnings where one is missing or does nothing.

use super::Reader;
use crate::input::fields::Fields;
use crate::input::random::{Distribution, Forecast};
use crate::input::series::Series;

impl Reader<'_> {
    /// `tables` are those of the random inputs, in their order.
    pub(super) fn forecast_randoms(&mut self, tables: &[Fields]) {
        if let Some(fields) = tables.iter().find(|fields| fields.number("forecast_skill") < 1.0) {
            self.first_forecast.get_or_insert_with(|| fields.path.clone());
        }
        for (input, fields) in self.randoms.iter_mut().zip(tables).filter(|_| self.heeds_forecasts) {
            let skill = fields.optional("forecast_skill").unwrap_or(1.0);
            input.forecast = Some(Forecast { skill, distribution: input.distribution.as_forecast() });
        }
    }

    /// No real forecast is a hundred times too high or too low on average.
    pub(super) fn warn_if_a_forecast_is_in_another_unit(&mut self, path: &str, actual: &Series, forecast: &Series) {
        let size =
            |series: &Series| series.pattern.iter().map(|value| value.abs()).sum::<f64>() / series.pattern.len() as f64;
        let ratio = size(forecast) / size(actual);
        if !actual.is_random() && !forecast.is_random() && ratio.is_normal() && !(0.01..=100.0).contains(&ratio) {
            self.warn(format!(
                "the forecast of `{path}` is {ratio:.1e} times its outcome on average: check their units"
            ));
        }
    }

    /// Days that are resampled from two files are picked apart, so one says nothing of the other.
    pub(super) fn warn_if_histories_are_unrelated(&mut self, path: &str, sides: [&Series; 2]) {
        let [actual, forecast] = sides.map(|side| {
            side.randoms.iter().find_map(|&input| match &self.randoms.get(input)?.distribution {
                Distribution::History(history) => Some(history.file),
                _ => None,
            })
        });
        if self.heeds_forecasts && actual.zip(forecast).is_some_and(|(actual, forecast)| actual != forecast) {
            self.warn(format!(
                "the outcome and the forecast of `{path}` are resampled from two files, and so from unrelated days: put \
                 both columns in one file"
            ));
        }
    }

    /// The warning for a forecast that is given under `foresight`.
    pub fn unused_forecast(&self) -> Option<String> {
        let path = self.first_forecast.as_ref().filter(|_| self.heeds_costs && !self.heeds_forecasts)?;
        Some(format!(
            "`{path}` has a forecast, but under `foresight` the operator knows the outcome: to commit plant on the \
             forecast, set `operation.policy = \"day-ahead\"`"
        ))
    }

    /// Once every series has been read.
    pub fn warn_of_inputs_known_in_advance(&mut self, root: &Fields) {
        if !self.heeds_forecasts {
            return;
        }
        let has_skill = |name: &str| {
            root.table("random").and_then(|all| all.table(name)).is_some_and(|own| own.has("forecast_skill"))
        };
        let unforecast = self
            .randoms
            .iter()
            .enumerate()
            .filter(|(at, input)| self.unpaired_randoms.contains(at) && !has_skill(&input.name));
        let (histories, others): (Vec<_>, Vec<_>) = unforecast
            .map(|(_, input)| input)
            .partition(|input| matches!(input.distribution, Distribution::History(_)));
        let warnings = [
            (others, "set `forecast_skill`, to 1 if that is meant"),
            (histories, "where it is used, write `{ actual, forecast }`"),
        ]
        .map(|(inputs, advice)| {
            let more = if inputs.len() > 1 { format!(" and {} more", inputs.len() - 1) } else { String::new() };
            let name = &inputs.first()?.name;
            Some(format!("the day-ahead commitment knows the outcome of `random.{name}`{more} in advance: {advice}"))
        });
        warnings.into_iter().flatten().for_each(|warning| self.warn(warning));
    }
}
