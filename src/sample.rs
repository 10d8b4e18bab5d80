//! Draws one sample's weather, demand and outages: a function of the scenario, the seed, the method and the index.

mod conditions;
mod forecast;
mod grid_states;
mod hazard;
mod marginal;
pub mod moments;
pub mod normal;
mod outages;
mod outlook;
mod process;
mod quantile;
mod sobol;
mod stream;
mod tilt;

use std::sync::Arc;

use rand::RngExt;
use serde::{Deserialize, Serialize};

pub use conditions::{Conditions, Pieces};
pub use grid_states::{GridState, Spell};
pub use marginal::at as series_at;
pub use outages::{Fallible, Outage, fallible};
pub use outlook::Outlook;
pub use quantile::{Standard, beta_quantile};
pub use sobol::REPLICATES;
pub use stream::Purpose;
pub use tilt::{Component, DEFENSIVE_SHARE, Tilt};

use self::forecast::Forecaster;
use self::marginal::Marginal;
use self::outages::OutageProcess;
use self::process::Process;
use self::stream::Stream;
use crate::scenario::System;

/// How samples are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Independent samples.
    #[default]
    Plain,
    /// Scrambled Sobol points, which cover the inputs more evenly.
    Sobol,
    /// Samples tilted towards violations and weighted back, for rare events.
    Importance,
}

impl Method {
    /// As `--method` spells it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Sobol => "sobol",
            Self::Importance => "importance",
        }
    }
}

/// All that a draw depends on, besides the system and the index.
#[derive(Clone, Debug)]
pub struct Sampling {
    pub seed: u64,
    pub purpose: Purpose,
    pub method: Method,
    pub tilt: Arc<Tilt>,
}

impl Sampling {
    pub fn plain(seed: u64, purpose: Purpose) -> Self {
        Self { seed, purpose, method: Method::Plain, tilt: Arc::default() }
    }
}

/// One sample's random inputs.
#[derive(Clone)]
pub struct Draws {
    /// For each input, the standard normal process behind it.
    pub normals: Vec<Vec<f64>>,
    /// For each input, its value in each step.
    pub values: Vec<Vec<f64>>,
    /// Likewise, its forecast. Empty but under `day-ahead`.
    pub forecasts: Vec<Vec<f64>>,
    pub outages: Vec<Outage>,
    /// The likelihood ratio: 1 unless the draw was tilted.
    pub weight: f64,
}

pub struct Sampler<'a> {
    processes: Vec<Process<'a>>,
    marginals: Vec<Marginal<'a>>,
    forecaster: Option<Forecaster<'a>>,
    outages: OutageProcess<'a>,
    tilt: Arc<Tilt>,
    tilt_stream: Stream,
    scratch: Vec<f64>,
    draws: Draws,
}

impl<'a> Sampler<'a> {
    pub fn new(system: &'a System, sampling: &Sampling) -> Self {
        let traces = || vec![vec![0.0; system.steps()]; system.randoms.len()];
        let forecaster = Forecaster::new(system, sampling);
        let forecasts = if forecaster.is_some() { traces() } else { Vec::new() };
        Self {
            forecaster,
            processes: system.groups.iter().map(|group| Process::new(system, group, sampling, "random")).collect(),
            marginals: system.randoms.iter().map(|input| Marginal::new(&input.distribution, sampling)).collect(),
            outages: OutageProcess::new(system, sampling),
            tilt: sampling.tilt.clone(),
            tilt_stream: Stream::new(sampling, "tilt", ""),
            scratch: vec![0.0; if sampling.tilt.components.is_empty() { 0 } else { system.steps() }],
            draws: Draws { normals: traces(), values: traces(), forecasts, outages: Vec::new(), weight: 1.0 },
        }
    }

    pub fn draw(&mut self, index: u64) -> &Draws {
        let draws = &mut self.draws;
        self.processes.iter().for_each(|process| process.draw(index, &mut draws.normals));
        let aim = self.tilt.aim(|| self.tilt_stream.open(index).random());
        if let Some((component, step)) = aim {
            self.processes.iter().for_each(|process| process.shift(&component.theta, step, &mut draws.normals));
        }
        marginal::transform_all(&self.marginals, index, &draws.normals, &mut draws.values);
        self.forecaster.iter_mut().for_each(|forecaster| forecaster.draw(index, &draws.normals, &mut draws.forecasts));
        self.outages.draw(index, aim, &draws.values, &mut draws.outages);
        draws.weight = self.tilt.weight(draws, &mut self.scratch);
        draws
    }

    /// The last sample drawn.
    pub fn draws(&self) -> &Draws {
        &self.draws
    }
}

#[cfg(test)]
mod tests;
