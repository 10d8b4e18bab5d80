//! A fit as a `[random]` table.

use serde_json::{Map, Value, json};

use super::Fit;
use super::laws::Law;

const MONTH_DAYS: [usize; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/// To six digits.
fn short(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

impl Fit {
    /// The law of each hour of the table's period: one, a day's, or a year's.
    fn cycle(&self) -> Vec<&Law> {
        if self.months == 1 {
            return self.laws.iter().collect();
        }
        let month = |(laws, days): (_, usize)| <[Law]>::iter(laws).cycle().take(24 * days);
        self.laws.chunks(self.hours).zip(MONTH_DAYS).flat_map(month).collect()
    }

    /// The table's keys.
    pub fn random(&self) -> Map<String, Value> {
        let cycle = self.cycle();
        let calm = |law: &&Law| if let Law::Weibull { calm_probability, .. } = law { *calm_probability } else { 0.0 };
        let (distribution, own) = match &self.laws[0] {
            Law::Weibull { .. } => (
                "weibull",
                json!({ "calm_probability": short(cycle.iter().map(calm).sum::<f64>() / cycle.len() as f64) }),
            ),
            Law::Beta { .. } => ("beta", json!({})),
            Law::Normal { .. } => ("normal", json!({})),
            Law::Levels(levels) => {
                // In millionths, with the rounding given to the likeliest, so that they sum to 1.
                let mut millionths: Vec<i64> = levels.iter().map(|level| (level.1 * 1e6).round() as i64).collect();
                let spare = 1_000_000 - millionths.iter().sum::<i64>();
                if let Some(likeliest) = millionths.iter_mut().max() {
                    *likeliest += spare;
                }
                let probabilities: Vec<f64> = millionths.into_iter().map(|parts| parts as f64 / 1e6).collect();
                let values: Vec<f64> = levels.iter().map(|level| short(level.0)).collect();
                ("levels", json!({ "values": values, "probabilities": probabilities, "per": "step" }))
            }
        };
        let mut table = Map::from_iter([("distribution".to_owned(), json!(distribution))]);
        for (at, (key, only)) in self.laws[0].parameters().into_iter().enumerate() {
            table.insert(
                key.to_owned(),
                if cycle.len() == 1 {
                    json!(short(only))
                } else {
                    cycle.iter().map(|law| short(law.parameters()[at].1)).collect()
                },
            );
        }
        table.extend(own.as_object().cloned().unwrap_or_default());
        table.insert("autocorrelation".to_owned(), json!(short(self.autocorrelation)));
        table
    }

    /// What the scenario's steps must be for the table's lists to line up, if it has any.
    pub fn needs(&self) -> Option<&'static str> {
        match (self.months, self.hours) {
            (1, 1) => None,
            (1, _) => Some("The lists are by hour of the day: use hourly steps from midnight, in whole days."),
            _ => Some("The lists cover a year of 365 days: use 8760 hourly steps from 1 January."),
        }
    }

    pub fn toml(&self, name: &str) -> String {
        let line = |(key, value): (&String, &Value)| match value.as_array() {
            Some(values) => {
                let rows: Vec<String> = values
                    .chunks(if values.len() > 100 { 24 } else { 8 })
                    .map(|row| row.iter().map(Value::to_string).collect::<Vec<_>>().join(", "))
                    .collect();
                if rows.len() == 1 {
                    format!("{key} = [{}]\n", rows[0])
                } else {
                    format!("{key} = [\n  {},\n]\n", rows.join(",\n  "))
                }
            }
            None => format!("{key} = {value}\n"),
        };
        let is_bare = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
        format!(
            "[random.{}]\n{}",
            if is_bare { name.to_owned() } else { json!(name).to_string() },
            self.random().iter().map(line).collect::<String>()
        )
    }
}
