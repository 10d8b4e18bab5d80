//! `[random]`.

use chrono::Datelike;

use super::Reader;
use crate::bounds;
use crate::formats::zone::{DAY, calendar, written};
use crate::input::fields::Fields;
use crate::input::keys::Range;
use crate::input::node::{Node, Value};
use crate::input::series::{Series, common_period};
use crate::input::validate::FORECAST_PAIR;
use crate::input::{Distribution, RandomInput};

impl Reader<'_> {
    pub fn randoms(&mut self, root: &Fields) {
        let (names, tables): (Vec<&str>, Vec<Fields>) = self.in_order_of_use(root.named("random")).into_iter().unzip();
        self.random_index = names.iter().enumerate().map(|(at, &name)| (name.to_owned(), at)).collect();
        for (name, fields) in names.into_iter().zip(&tables) {
            let distribution = self.distribution(fields).unwrap_or(Distribution::Levels(vec![(f64::NAN, 1.0)]));
            let is_by_hour =
                distribution.parameters().iter().any(|series| series.pattern.len() == 24 && self.time.steps() > 24);
            if is_by_hour && self.time.hours.iter().any(|&hours| hours != 1.0) {
                self.warn(format!(
                    "`{}` has lists of 24 values, which repeat every 24 steps, and the steps are not hours",
                    fields.path
                ));
            }
            self.warn_if_lists_are_off_the_calendar(fields, &distribution);
            self.randoms.push(RandomInput { name: name.to_owned(), distribution, forecast: None });
        }
        self.align_histories(&tables);
        self.forecast_randoms(&tables);
        self.correlate(root, &tables);
    }

    /// Lists by hour or for a year, as `fit` prints them, begin at midnight in standard time, and on 1 January.
    fn warn_if_lists_are_off_the_calendar(&mut self, fields: &Fields, distribution: &Distribution) {
        let study = &self.time.calendar;
        let (Some(start), Some(wall)) = (study.start, study.wall(0)) else { return };
        // The sun keeps standard time.
        let in_standard_time = study.zone.as_ref().filter(|_| matches!(distribution, Distribution::Beta { .. }));
        let at = in_standard_time.map_or(wall, |zone| start + zone.standard_offset(start));
        let has_list = |length: usize| {
            fields.node.table().is_some_and(|keys| {
                keys.iter().any(|(key, node)| {
                    !["values", "probabilities"].contains(&key.as_str())
                        && node.list().is_some_and(|list| list.len() == length)
                })
            })
        };
        let is_midnight = at.rem_euclid(DAY) == 0;
        if (has_list(24) && !is_midnight) || (has_list(8760) && !(is_midnight && calendar(at).ordinal() == 1)) {
            self.warn(format!(
                "the lists of `{}` begin with step 0, which is {}{}; if they were made to begin at midnight, or on 1 \
                 January, move `time.start` to match",
                fields.path,
                written(at),
                if at == wall { "" } else { " in standard time" }
            ));
        }
    }

    /// By name, except that an input comes after those that its parameters use.
    fn in_order_of_use<'a>(&mut self, mut waiting: Vec<(&'a str, Fields<'a>)>) -> Vec<(&'a str, Fields<'a>)> {
        fn uses(node: &Node, test: &dyn Fn(&str) -> bool) -> bool {
            match &node.value {
                Value::Text(name) => test(name),
                _ => {
                    let factors = node.get("product").and_then(Node::list).into_iter().flatten();
                    factors.chain(FORECAST_PAIR.iter().filter_map(|side| node.get(side))).any(|part| uses(part, test))
                }
            }
        }
        let (mut ordered, mut depth) = (Vec::new(), 0);
        while !waiting.is_empty() {
            depth += 1;
            let names: std::collections::HashSet<&str> = waiting.iter().map(|&(name, _)| name).collect();
            let waits = |fields: &Fields| {
                let parameters = ["shape", "scale", "alpha", "beta", "max", "mean", "std_dev"]
                    .into_iter()
                    .filter_map(|key| fields.node.get(key));
                parameters.into_iter().any(|node| uses(node, &|name| names.contains(name)))
            };
            let (blocked, ready): (Vec<_>, Vec<_>) = waiting.into_iter().partition(|(_, fields)| waits(fields));
            if let Some((_, first)) = blocked.first()
                && (ready.is_empty() || depth > bounds::NESTING)
            {
                let fault = if ready.is_empty() {
                    "lead back to a random input that needs them".to_owned()
                } else {
                    format!("use inputs past the limit on nesting of {}", bounds::NESTING)
                };
                self.refuse(first.problem("", format!("the parameters of `{}` {fault}", first.path)));
                ordered.extend(ready);
                ordered.extend(blocked);
                break;
            }
            ordered.extend(ready);
            waiting = blocked;
        }
        ordered
    }

    fn distribution(&mut self, fields: &Fields) -> Option<Distribution> {
        Some(match fields.text("distribution")? {
            "weibull" => Distribution::Weibull {
                shape: self.series_in(fields, "shape", Range::between(0.1, 1e3)),
                scale: self.amounts(fields, "scale"),
                calm_probability: fields.number("calm_probability"),
            },
            "beta" => {
                let max = self.amounts(fields, "max");
                let [alpha, beta] = ["alpha", "beta"].map(|key| self.beta_shape(fields, key, &max));
                Distribution::Beta { alpha, beta, max }
            }
            "levels" => Distribution::Levels(self.levels(fields)?),
            "normal" => {
                let (min, max) = (
                    fields.optional("min").unwrap_or(f64::NEG_INFINITY),
                    fields.optional("max").unwrap_or(f64::INFINITY),
                );
                if min > max {
                    self.refuse(
                        fields
                            .problem("min", format!("`{}.min` must be at most `max`, {max}, found {min}", fields.path)),
                    );
                }
                Distribution::Normal {
                    mean: self.series(fields, "mean"),
                    std_dev: self.amounts(fields, "std_dev"),
                    min,
                    max,
                }
            }
            _ => Distribution::History(self.history(fields)?),
        })
    }

    fn beta_shape(&mut self, fields: &Fields, key: &str, max: &Series) -> Series {
        let shape = self.series_in(fields, key, Range::between(0.0, 1e4));
        let is_zero_at = |[shape, max]: [&Series; 2]| {
            (0..common_period([shape, max])).find(|&step| shape.at(step) == 0.0 && max.at(step) > 0.0)
        };
        if let Some(step) = is_zero_at([&shape, max]).or(is_zero_at([&shape, max].map(Series::as_forecast))) {
            self.refuse(fields.problem(
                key,
                format!("`{}.{key}` must be above 0 wherever `max` is, found 0 in step {step}", fields.path),
            ));
        }
        shape
    }

    fn levels(&mut self, fields: &Fields) -> Option<Vec<(f64, f64)>> {
        let probabilities = fields.numbers("probabilities")?;
        let total: f64 = probabilities.iter().sum();
        if (total - 1.0).abs() > 1e-6 {
            self.refuse(fields.problem(
                "probabilities",
                format!("`{}.probabilities` must sum to 1, found {}", fields.path, (total * 1e9).round() / 1e9),
            ));
        }
        let values = fields.numbers("values")?;
        if values.len() != probabilities.len() {
            self.refuse(fields.problem(
                "probabilities",
                format!("`{}` has {} values and {} probabilities", fields.path, values.len(), probabilities.len()),
            ));
        }
        if fields.text("per") == Some("sample") && fields.number("autocorrelation") > 0.0 {
            self.warn(format!(
                "`{}` is drawn once per sample, so its `autocorrelation` does nothing; did you mean `per = \"step\"`?",
                fields.path
            ));
        }
        let mut levels: Vec<(f64, f64)> = values
            .into_iter()
            .zip(probabilities)
            .filter(|level| level.1 > 0.0)
            .map(|(value, chance)| (value, chance / total))
            .collect();
        levels.sort_by(|a, b| a.0.total_cmp(&b.0));
        Some(levels)
    }

    pub fn warn_of_unused_randoms(&mut self) {
        let unused = self.randoms.iter().enumerate().filter(|(at, _)| !self.used_randoms.contains(at));
        let unused: Vec<&str> = unused.map(|(_, input)| input.name.as_str()).collect();
        if !unused.is_empty() {
            self.warn(format!("no element uses the random input {}", unused.join(", nor ")));
        }
    }
}
