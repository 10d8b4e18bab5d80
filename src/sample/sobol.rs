//! Scrambled Sobol points as standard normal innovations.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::normal;
use super::stream::Stream;

/// Sample `k` belongs to replicate `k % REPLICATES`. Replicates are independent, and their spread gives the intervals.
pub const REPLICATES: u64 = 32;
/// Past these, a Sobol point is no more even than a random one, at any count that a campaign reaches.
const DIMENSIONS: usize = 64;
/// The generator's length. A longer replicate goes on with a fresh scramble.
const POINTS: u64 = 1 << 16;
/// The generator's resolution. A jitter of this width makes each coordinate exactly uniform.
const GRAIN: f64 = 1.0 / (1 << 23) as f64;

pub struct Sobol {
    /// Unbalanced Haar splits, coarsest first: two places, and the weights that part their sum.
    splits: Vec<(usize, usize, f64, f64)>,
}

impl Sobol {
    /// A persistent trace is mostly its coarse averages, so those are given the first and best dimensions.
    pub fn new(length: usize, autocorrelation: f64) -> Self {
        let mut splits = Vec::new();
        let mut segments: std::collections::VecDeque<_> =
            (autocorrelation >= 0.5 || length > DIMENSIONS).then_some((0, length)).into_iter().collect();
        while let Some((start, end)) = segments.pop_front() {
            let middle = start + (end - start) / 2;
            if middle > start {
                let share = (middle - start) as f64 / (end - start) as f64;
                splits.push((start, middle, share.sqrt(), (1.0 - share).sqrt()));
                segments.extend([(start, middle), (middle, end)]);
            }
        }
        Self { splits }
    }

    pub fn fill(&self, stream: Stream, index: u64, innovations: &mut [f64]) {
        let (replicate, point) = (index % REPLICATES, index / REPLICATES);
        let scramble = stream.key(!(point / POINTS * REPLICATES + replicate)) as u32;
        let mut random = stream.open(index);
        let mut four = [0.0; 4];
        let mut coordinate = |dimension: usize| {
            if dimension >= DIMENSIONS {
                return random.sample(StandardNormal);
            }
            if dimension.is_multiple_of(4) {
                four = sobol_burley::sample_4d((point % POINTS) as u32, dimension as u32 / 4, scramble);
            }
            let uniform = f64::from(four[dimension % 4]) + GRAIN * random.random::<f64>();
            normal::quantile(uniform.clamp(f64::MIN_POSITIVE, 1.0_f64.next_down()))
        };
        if self.splits.is_empty() {
            return innovations.iter_mut().enumerate().for_each(|(step, innovation)| *innovation = coordinate(step));
        }
        innovations[0] = coordinate(0);
        for (at, &(left, right, a, b)) in self.splits.iter().enumerate() {
            let (sum, difference) = (innovations[left], coordinate(at + 1));
            (innovations[left], innovations[right]) = (a * sum + b * difference, b * sum - a * difference);
        }
    }
}
