//! The stationary normal process behind a group of correlated inputs: z(t) = φ z(t − 1) + innovation.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::sobol::Sobol;
use super::stream::Stream;
use super::{Method, Sampling};
use crate::input::Group;
use crate::scenario::System;

pub struct Process<'a> {
    group: &'a Group,
    sources: Vec<Source>,
    /// One for each different gap between steps.
    transitions: Vec<Transition>,
    /// The transition into each step.
    entering: Vec<u32>,
}

/// Where one input's innovations come from.
struct Source {
    stream: Stream,
    /// An input that keeps its first value needs only one.
    count: usize,
    sobol: Option<Sobol>,
}

struct Transition {
    phi: Vec<f64>,
    root: Vec<f64>,
}

impl<'a> Process<'a> {
    /// `kind` names its streams.
    pub fn new(system: &System, group: &'a Group, sampling: &Sampling, kind: &str) -> Self {
        let source = |(&input, &autocorrelation): (&usize, &f64)| {
            let count = if autocorrelation == 1.0 { 1 } else { system.steps() };
            let stream = Stream::new(sampling, kind, &system.randoms[input].name);
            Source {
                stream,
                count,
                sobol: (sampling.method == Method::Sobol).then(|| Sobol::new(count, autocorrelation)),
            }
        };
        let gaps_h = [f64::INFINITY].into_iter().chain(system.time.hours.iter().copied()).take(system.steps());
        let mut distinct = indexmap::IndexSet::new();
        let entering = gaps_h.map(|hours| distinct.insert_full(hours.to_bits()).0 as u32).collect();
        let transition = |hours: f64| Transition {
            phi: group.memory(hours),
            root: group.innovation_root(hours).expect("a system's correlations have been checked"),
        };
        Self {
            group,
            sources: group.members.iter().zip(&group.autocorrelation).map(source).collect(),
            transitions: distinct.into_iter().map(f64::from_bits).map(transition).collect(),
            entering,
        }
    }

    pub fn draw(&self, index: u64, normals: &mut [Vec<f64>]) {
        let members = &self.group.members;
        for (source, &input) in self.sources.iter().zip(members) {
            let innovations = &mut normals[input][..source.count];
            match &source.sobol {
                Some(sobol) => sobol.fill(source.stream, index, innovations),
                None => {
                    let mut random = source.stream.open(index);
                    innovations.iter_mut().for_each(|innovation| *innovation = random.sample(StandardNormal));
                }
            }
        }
        // The last member first, so that the innovations of those before it are still in place.
        for (row, &input) in members.iter().enumerate().rev() {
            let mut trace = std::mem::take(&mut normals[input]);
            let (drawn, held) = trace.split_at_mut(self.sources[row].count);
            let mut previous = 0.0;
            for (step, (z, &transition)) in drawn.iter_mut().zip(&self.entering).enumerate() {
                let Transition { phi, root } = &self.transitions[transition as usize];
                let root = &root[row * members.len()..][..=row];
                let shared: f64 =
                    root[..row].iter().zip(members).map(|(weight, &other)| weight * normals[other][step]).sum();
                previous = phi[row] * previous + (root[row] * *z + shared);
                *z = previous;
            }
            held.fill(previous);
            normals[input] = trace;
        }
    }

    /// Tilts the density by exp(θ · z(step)), which moves each z by its covariance with θ · z(step).
    pub fn shift(&self, theta: &[f64], step: usize, normals: &mut [Vec<f64>]) {
        let members = &self.group.members;
        let phi = |member: usize, into: usize| self.transitions[self.entering[into] as usize].phi[member];
        for (i, &moved) in members.iter().enumerate() {
            for (j, &tilted) in members.iter().enumerate().filter(|&(_, &tilted)| theta[tilted] != 0.0) {
                let at_step = self.group.correlation[i * members.len() + j] * theta[tilted];
                let (mut ahead, mut behind) = (at_step, at_step);
                normals[moved][step] += at_step;
                for (later, z) in normals[moved].iter_mut().enumerate().skip(step + 1) {
                    ahead *= phi(i, later);
                    *z += ahead;
                }
                for earlier in (0..step).rev() {
                    behind *= phi(j, earlier + 1);
                    normals[moved][earlier] += behind;
                }
            }
        }
    }
}
