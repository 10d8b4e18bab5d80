//! The Gaussian copula's covariances: which are possible, and their square roots.

/// Random inputs that correlations join, directly or through one another.
#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    /// Indices of random inputs, by name.
    pub members: Vec<usize>,
    /// Their correlations within one step, row by row.
    pub correlation: Vec<f64>,
    /// Each one's autocorrelation at a lag of one hour.
    pub autocorrelation: Vec<f64>,
}

impl Group {
    /// Each member's φ across `hours`. The first step, which has no past, is a gap of infinite hours.
    pub fn memory(&self, hours: f64) -> Vec<f64> {
        self.autocorrelation.iter().map(|rho| if hours.is_finite() { rho.powf(hours) } else { 0.0 }).collect()
    }

    /// A lower-triangular root of the innovations' covariance, value × (1 − φᵢφⱼ), if that is positive semidefinite.
    pub fn innovation_root(&self, hours: f64) -> Option<Vec<f64>> {
        const ZERO: f64 = 1e-12;
        let (size, phi) = (self.members.len(), self.memory(hours));
        let mut root = vec![0.0; size * size];
        // Cholesky's method, written out because a correlation of exactly 1 needs it to pass over zero pivots.
        for i in 0..size {
            for j in 0..=i {
                let explained: f64 = (0..j).map(|k| root[i * size + k] * root[j * size + k]).sum();
                let rest = self.correlation[i * size + j] * (1.0 - phi[i] * phi[j]) - explained;
                root[i * size + j] = match root[j * size + j] {
                    _ if i == j && rest < -ZERO => return None,
                    _ if i == j => {
                        if rest > ZERO {
                            rest.sqrt()
                        } else {
                            0.0
                        }
                    }
                    0.0 if rest.abs() > 1e-9 => return None,
                    0.0 => 0.0,
                    pivot => rest / pivot,
                };
            }
        }
        Some(root)
    }

    pub fn is_possible(&self, gaps_h: &[f64]) -> bool {
        gaps_h.iter().all(|&hours| self.innovation_root(hours).is_some())
    }

    /// The largest share of the correlations between `pairs` that is possible, if any share is.
    pub fn possible_share(&self, pairs: &[(usize, usize)], gaps_h: &[f64]) -> Option<f64> {
        let size = self.members.len();
        let possible = |share: f64| {
            let mut scaled = self.clone();
            for &(i, j) in pairs {
                scaled.correlation[i * size + j] *= share;
                scaled.correlation[j * size + i] *= share;
            }
            scaled.is_possible(gaps_h)
        };
        let (mut low, mut high) = (0.0, 1.0);
        possible(low).then(|| {
            for _ in 0..24 {
                let middle = (low + high) / 2.0;
                *(if possible(middle) { &mut low } else { &mut high }) = middle;
            }
            low
        })
    }
}
