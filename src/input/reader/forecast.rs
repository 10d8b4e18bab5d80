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

    /// Once every series has been read.
    pub fn warn_of_forecasts(&mut self, root: &Fields) {
        if self.heeds_forecasts {
            return self.warn_of_inputs_known_in_advance(root);
        }
        let is_swept =
            root.named("sweep").iter().any(|(_, axis)| axis.texts("set").iter().any(|path| path == "operation.policy"));
        if let Some(path) = self.first_forecast.clone().filter(|_| self.heeds_costs && !is_swept) {
            self.warn(format!(
                "`{path}` has a forecast, but under `foresight` the operator knows the outcome: to commit plant on the \
                 forecast, set `operation.policy = \"day-ahead\"`"
            ));
        }
    }

    fn warn_of_inputs_known_in_advance(&mut self, root: &Fields) {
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
