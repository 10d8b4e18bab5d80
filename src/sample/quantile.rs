//! The Weibull and Beta quantiles of a standard normal value: exactly, and from tables that are checked against that.

use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::{Arc, LazyLock, Mutex, OnceLock, PoisonError, Weak};

use statrs::function::beta::{checked_beta_reg, ln_beta};

use super::normal;

/// A distribution of unit scale.
#[derive(Clone, Copy, Debug)]
pub enum Standard {
    Weibull { shape: f64, calm_probability: f64 },
    Beta { alpha: f64, beta: f64 },
}

impl Standard {
    pub fn exact(self, z: f64) -> f64 {
        match self {
            Self::Weibull { shape, calm_probability } => {
                let log_survival =
                    if z < 0.0 { (-normal::cdf(z)).ln_1p() } else { normal::cdf(-z).max(f64::MIN_POSITIVE).ln() };
                ((-calm_probability).ln_1p() - log_survival).max(0.0).powf(shape.recip())
            }
            Self::Beta { alpha, beta } if alpha <= 0.0 || beta <= 0.0 => f64::from(alpha > 0.0),
            Self::Beta { alpha, beta } if z <= 0.0 => beta_quantile(alpha, beta, normal::cdf(z)),
            Self::Beta { alpha, beta } => 1.0 - beta_quantile(beta, alpha, normal::cdf(-z)),
        }
    }

    fn key(self) -> (bool, u64, u64) {
        match self {
            Self::Weibull { shape, calm_probability } => (false, shape.to_bits(), calm_probability.to_bits()),
            Self::Beta { alpha, beta } => (true, alpha.to_bits(), beta.to_bits()),
        }
    }
}

/// Newton's method on ln x, where the lower tail is nearly straight, kept inside a shrinking bracket.
pub fn beta_quantile(alpha: f64, beta: f64, probability: f64) -> f64 {
    let (mut low, mut high, normaliser) = (-700.0, 0.0, ln_beta(alpha, beta));
    let mut log_x = (alpha / (alpha + beta)).ln();
    for _ in 0..200 {
        let x = log_x.exp();
        let below = checked_beta_reg(alpha, beta, x).unwrap_or(1.0);
        *(if below < probability { &mut low } else { &mut high }) = log_x;
        let slope = (alpha * log_x + (beta - 1.0) * (-x).ln_1p() - normaliser).exp() / below;
        let step = (probability / below).ln() / slope;
        if step.abs() < 1e-14 && slope.is_finite() || high - low < 1e-15 {
            break;
        }
        log_x = if log_x + step > low && log_x + step < high { log_x + step } else { (low + high) / 2.0 };
    }
    log_x.exp()
}

/// A table is this close to the exact quantile, relative to the larger of it and 1.
pub const TOLERANCE: f64 = 1e-9;
const REACH: f64 = 6.0;
const PIECES: usize = 96;
const TERMS: usize = 6;

/// Polynomial pieces, each fitted when first needed. One that misses the tolerance is replaced by the exact function.
pub struct QuantileTable {
    standard: Standard,
    pieces: [OnceLock<Option<[f64; TERMS]>>; PIECES],
}

impl QuantileTable {
    /// Threads and variants share a table for as long as any of them holds it.
    pub fn shared(standard: Standard) -> Arc<Self> {
        type Tables = HashMap<(bool, u64, u64), Weak<QuantileTable>>;
        static TABLES: LazyLock<Mutex<Tables>> = LazyLock::new(Mutex::default);
        let mut tables = TABLES.lock().unwrap_or_else(PoisonError::into_inner);
        tables.get(&standard.key()).and_then(Weak::upgrade).unwrap_or_else(|| {
            let table = Arc::new(Self { standard, pieces: std::array::from_fn(|_| OnceLock::new()) });
            tables.retain(|_, table| table.strong_count() > 0);
            tables.insert(standard.key(), Arc::downgrade(&table));
            table
        })
    }

    #[inline]
    pub fn value(&self, z: f64) -> f64 {
        let place = (z + REACH) * (PIECES as f64 / (2.0 * REACH));
        let piece = place as u32;
        match self
            .pieces
            .get(piece as usize)
            .filter(|_| place >= 0.0)
            .and_then(|fitted| fitted.get_or_init(|| self.fit(piece)).as_ref())
        {
            Some(terms) => evaluate(terms, place - f64::from(piece) - 0.5).max(0.0),
            None => self.standard.exact(z),
        }
    }

    #[cold]
    fn fit(&self, piece: u32) -> Option<[f64; TERMS]> {
        let exact = |x: f64| self.standard.exact((f64::from(piece) + 0.5 + x) * (2.0 * REACH / PIECES as f64) - REACH);
        // Newton's divided differences at the Chebyshev nodes, multiplied out.
        let nodes: [f64; TERMS] = std::array::from_fn(|at| 0.5 * (PI * (at as f64 + 0.5) / TERMS as f64).cos());
        let mut terms = nodes.map(exact);
        for order in 1..TERMS {
            for at in (order..TERMS).rev() {
                terms[at] = (terms[at] - terms[at - 1]) / (nodes[at] - nodes[at - order]);
            }
        }
        for order in (0..TERMS - 1).rev() {
            for at in order..TERMS - 1 {
                terms[at] -= nodes[order] * terms[at + 1];
            }
        }
        // The error of such a fit peaks at the extrema between the nodes.
        let mut peaks =
            (0..=TERMS).map(|at| 0.5 * (PI * at as f64 / TERMS as f64).cos()).map(|x| (evaluate(&terms, x), exact(x)));
        peaks.all(|(fitted, exact)| (fitted - exact).abs() <= 0.5 * TOLERANCE * exact.max(1.0)).then_some(terms)
    }
}

#[inline]
fn evaluate([a, b, c, d, e, f]: &[f64; TERMS], x: f64) -> f64 {
    let square = x * x;
    (a + b * x) + square * ((c + d * x) + square * (e + f * x))
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Weibull};

    use super::*;

    fn across_the_range() -> impl Iterator<Item = f64> {
        (-7000..=7000).step_by(7).map(|at| f64::from(at) / 1000.0)
    }

    #[test]
    fn tables_are_within_their_tolerance_of_the_exact_quantile() {
        let betas = [(0.05, 0.05), (0.5, 3.0), (2.0, 2.0), (40.0, 0.7), (900.0, 2000.0)]
            .map(|(alpha, beta)| Standard::Beta { alpha, beta });
        let weibulls = [(0.3, 0.0), (2.0, 0.0), (2.4, 0.12), (30.0, 0.5)]
            .map(|(shape, calm_probability)| Standard::Weibull { shape, calm_probability });
        for standard in betas.into_iter().chain(weibulls) {
            let table = QuantileTable::shared(standard);
            for z in across_the_range() {
                let exact = standard.exact(z);
                assert!((table.value(z) - exact).abs() <= TOLERANCE * exact.max(1.0), "{standard:?} at {z}");
            }
        }
    }

    #[test]
    fn exact_quantiles_invert_closed_form_distributions() {
        for z in across_the_range().filter(|z| z.abs() < 5.0) {
            let probability = normal::cdf(z);
            let speed = Standard::Weibull { shape: 1.7, calm_probability: 0.0 }.exact(z);
            assert!((Weibull::new(1.7, 1.0).unwrap().cdf(speed) - probability).abs() < 1e-12);
            let arcsine = (PI * probability / 2.0).sin().powi(2);
            assert!((Standard::Beta { alpha: 0.5, beta: 0.5 }.exact(z) - arcsine).abs() < 1e-11, "{z}");
            assert!((Standard::Beta { alpha: 3.0, beta: 1.0 }.exact(z) - probability.cbrt()).abs() < 1e-11, "{z}");
        }
    }
}
