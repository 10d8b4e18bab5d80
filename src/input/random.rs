//! A random input, and its distribution.

use std::sync::Arc;

use super::series::Series;

#[derive(Clone, Debug, PartialEq)]
pub struct RandomInput {
    pub name: String,
    pub distribution: Distribution,
    /// Only under `day-ahead`.
    pub forecast: Option<Forecast>,
}

/// How a random input is forecast.
#[derive(Clone, Debug, PartialEq)]
pub struct Forecast {
    /// The correlation of the forecast's normal process with the input's own.
    pub skill: f64,
    /// The input's, with the forecast of each parameter in its place.
    pub distribution: Distribution,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Distribution {
    Weibull {
        shape: Series,
        scale: Series,
        calm_probability: f64,
    },
    Beta {
        alpha: Series,
        beta: Series,
        max: Series,
    },
    /// (value, probability), by rising value.
    Levels(Vec<(f64, f64)>),
    Normal {
        mean: Series,
        std_dev: Series,
        min: f64,
        max: f64,
    },
    History(History),
}

impl Distribution {
    pub fn as_forecast(&self) -> Self {
        let mut own = self.clone();
        let parameters = match &mut own {
            Self::Weibull { shape, scale, .. } => vec![shape, scale],
            Self::Beta { alpha, beta, max } => vec![alpha, beta, max],
            Self::Normal { mean, std_dev, .. } => vec![mean, std_dev],
            Self::Levels(_) | Self::History(_) => Vec::new(),
        };
        parameters.into_iter().for_each(|series| *series = series.as_forecast().clone());
        own
    }

    pub fn parameters(&self) -> Vec<&Series> {
        match self {
            Self::Weibull { shape, scale, .. } => vec![shape, scale],
            Self::Beta { alpha, beta, max } => vec![alpha, beta, max],
            Self::Normal { mean, std_dev, .. } => vec![mean, std_dev],
            Self::Levels(_) | Self::History(_) => Vec::new(),
        }
    }
}

/// Measurements, cut into blocks.
#[derive(Clone, Debug, PartialEq)]
pub struct History {
    /// Names the stream: of the inputs that read this file, the first by name.
    pub stream: String,
    /// A hash of the file's bytes, to tell which inputs read the same one.
    pub file: u128,
    pub block_steps: usize,
    /// Block after block.
    pub values: Arc<[f64]>,
    /// The blocks that may be picked, for each block of the horizon in turn; repeats if shorter.
    pub choices: Arc<[Vec<u32>]>,
}
