//! Runs plain array code with the widest vector instructions that the processor has, chosen at run time.
//!
//! Only the instructions differ: operations are never fused or reordered, so every choice gives the same bits.

use std::sync::LazyLock;

/// Set this variable to keep to the instructions that every processor of the architecture has.
pub const PORTABLE: &str = "GRIDODDS_PORTABLE";

static INSTRUCTIONS: LazyLock<pulp::Arch> =
    LazyLock::new(|| if std::env::var_os(PORTABLE).is_some() { pulp::Arch::Scalar } else { pulp::Arch::new() });

/// `work`, and all that it calls, must be inlined to gain anything.
#[inline(always)]
pub fn widest<R>(work: impl FnOnce() -> R) -> R {
    INSTRUCTIONS.dispatch(work)
}

/// Steps that are worked side by side.
pub const LANES: usize = 8;

/// Σ aᵢbᵢ, summed in [`LANES`] interleaved parts so that it vectorises.
#[inline(always)]
pub fn sum_products(a: &[f64], b: &[f64]) -> f64 {
    let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// One value for each of [`LANES`] steps.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// Pads a short slice with zeros.
    #[inline(always)]
    pub fn load(values: &[f64]) -> Self {
        values
            .first_chunk()
            .map_or_else(|| Self::each(|lane| values.get(lane).copied().unwrap_or(0.0)), |&full| Self(full))
    }

    #[inline(always)]
    pub fn each(value: impl Fn(usize) -> f64) -> Self {
        let mut lanes = Self::ZERO;
        for lane in 0..LANES {
            lanes.0[lane] = value(lane);
        }
        lanes
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self::each(|lane| self.0[lane].sqrt())
    }

    /// `other` where either is NaN.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self::each(|lane| if self.0[lane] > other.0[lane] { self.0[lane] } else { other.0[lane] })
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self::each(|lane| if self.0[lane] < other.0[lane] { self.0[lane] } else { other.0[lane] })
    }

    /// `yes` where this is above zero, else `no`.
    #[inline(always)]
    pub fn select(self, yes: Self, no: Self) -> Self {
        Self::each(|lane| if self.0[lane] > 0.0 { yes.0[lane] } else { no.0[lane] })
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident $operator:tt),*) => {$(
        impl std::ops::$name for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::each(|lane| self.0[lane] $operator other.0[lane])
            }
        }

        impl std::ops::$name<f64> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                Self::each(|lane| self.0[lane] $operator other)
            }
        }
    )*};
}

arithmetic!(Add add +, Sub sub -, Mul mul *, Div div /);
