//! The forecast of each random input. Its errors have streams of their own, so drawing it changes no outcome.
//!
//! With skill ρ, the forecaster sees the signal ρ z + √(1 − ρ²) ε, where ε is a copy of the input's normal process z that
//! is independent of it. Given that signal, the median of z is ρ times it, and the forecast is the input's value there.

use super::Sampling;
use super::marginal::{self, Marginal};
use super::process::Process;
use crate::input::Forecast;
use crate::scenario::System;

pub struct Forecaster<'a> {
    skills: Vec<f64>,
    /// Of each group that has an input whose forecast is not exact.
    errors: Vec<Process<'a>>,
    marginals: Vec<Marginal<'a>>,
    /// For each input: first ε, and then the normal process behind its forecast.
    normals: Vec<Vec<f64>>,
}

impl<'a> Forecaster<'a> {
    /// `None` unless the system's inputs are forecast.
    pub fn new(system: &'a System, sampling: &Sampling) -> Option<Self> {
        let forecasts: Vec<&Forecast> =
            system.randoms.iter().map(|input| input.forecast.as_ref()).collect::<Option<_>>()?;
        let groups =
            system.groups.iter().filter(|group| group.members.iter().any(|&input| forecasts[input].skill < 1.0));
        Some(Self {
            skills: forecasts.iter().map(|forecast| forecast.skill).collect(),
            errors: groups.map(|group| Process::new(system, group, sampling, "forecast")).collect(),
            marginals: forecasts.iter().map(|forecast| Marginal::new(&forecast.distribution, sampling)).collect(),
            normals: vec![vec![0.0; system.steps()]; forecasts.len()],
        })
    }

    /// `outcomes` are the inputs' own normal processes.
    pub fn draw(&mut self, index: u64, outcomes: &[Vec<f64>], forecasts: &mut [Vec<f64>]) {
        self.errors.iter().for_each(|process| process.draw(index, &mut self.normals));
        for ((normals, outcomes), skill) in self.normals.iter_mut().zip(outcomes).zip(&self.skills) {
            let noise = (1.0 - skill * skill).sqrt();
            normals.iter_mut().zip(outcomes).for_each(|(own, z)| *own = skill * (skill * z + noise * *own));
        }
        marginal::transform_all(&self.marginals, index, &self.normals, forecasts);
    }
}
