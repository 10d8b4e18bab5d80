//! Means and variances in closed form, as Jin and Chen give them for wind and sun.

use statrs::function::gamma::{checked_gamma_lr, gamma};

use crate::elements::{Renewable, Resource, solar_derating};
use crate::input::{Curve, CurveForm, Distribution, Series};
use crate::model::Failures;
use crate::sample::normal;
use crate::scenario::System;

#[derive(Clone, Copy, Debug)]
pub struct Moments {
    pub mean: f64,
    /// E[X²].
    pub square: f64,
}

impl Moments {
    pub fn constant(value: f64) -> Self {
        Self { mean: value, square: value * value }
    }

    pub fn variance(self) -> f64 {
        (self.square - self.mean * self.mean).max(0.0)
    }

    /// Of the product with an independent variable.
    pub fn times(self, other: Self) -> Self {
        Self { mean: self.mean * other.mean, square: self.square * other.square }
    }

    /// Of 1 while a unit is up, and 0 while it is down.
    pub fn availability(failures: Option<&Failures>) -> Self {
        let up = 1.0 - failures.and_then(Failures::steady).map_or(0.0, |outages| outages.share_down());
        Self { mean: up, square: up }
    }

    fn of_weighted(values: impl Iterator<Item = (f64, f64)>) -> Self {
        values.fold(Self::constant(0.0), |sum, (value, chance)| Self {
            mean: sum.mean + chance * value,
            square: sum.square + chance * value * value,
        })
    }
}

/// Its random factors are taken to be independent, and a random parameter to be at its mean.
pub fn of_series(system: &System, series: &Series, step: usize) -> Moments {
    series
        .randoms
        .iter()
        .fold(Moments::constant(series.at(step)), |product, &input| product.times(of_input(system, input, step)))
}

fn of_input(system: &System, input: usize, step: usize) -> Moments {
    let at = |series| of_series(system, series, step).mean;
    match &system.randoms[input].distribution {
        Distribution::Weibull { shape, scale, calm_probability } => {
            let raw = |order: f64| (1.0 - calm_probability) * gamma(1.0 + order / at(shape));
            Moments { mean: raw(1.0), square: raw(2.0) }.times(of_series(system, scale, step))
        }
        Distribution::Beta { alpha, beta, max } => {
            let (a, total) = (at(alpha), (at(alpha) + at(beta)).max(f64::MIN_POSITIVE));
            Moments { mean: a / total, square: a / total * (a + 1.0) / (total + 1.0) }
                .times(of_series(system, max, step))
        }
        Distribution::Levels(levels) => Moments::of_weighted(levels.iter().copied()),
        Distribution::Normal { mean, std_dev, min, max } => truncated_normal(at(mean), at(std_dev), *min, *max),
        Distribution::History(history) => {
            let choices = &history.choices[step / history.block_steps % history.choices.len()];
            Moments::of_weighted(choices.iter().map(|&block| {
                (
                    history.values[block as usize * history.block_steps + step % history.block_steps],
                    1.0 / choices.len() as f64,
                )
            }))
        }
    }
}

fn truncated_normal(mean: f64, std_dev: f64, min: f64, max: f64) -> Moments {
    let [low, high] = [min, max].map(|bound| ((bound - mean) / std_dev).clamp(-30.0, 30.0));
    let mass = normal::cdf(high) - normal::cdf(low);
    if std_dev <= 0.0 || mass < 1e-12 {
        return Moments::constant(mean.clamp(min, max));
    }
    let density = |z: f64| (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt() / mass;
    let (first, second) = (density(low) - density(high), 1.0 + low * density(low) - high * density(high));
    Moments {
        mean: mean + std_dev * first,
        square: mean * mean + 2.0 * mean * std_dev * first + std_dev * std_dev * second,
    }
}

/// The curve as (from, to, polynomial) pieces, on each of which it is within 0 and 1.
fn pieces(curve: &Curve) -> Vec<(f64, f64, [f64; 4])> {
    match &curve.shape {
        CurveForm::Polynomial(terms) => {
            // A quadratic curve may dip below 0 just after cut-in, or pass 1 just before rated. Its ends are two of the
            // roots.
            let [_, b, c, _] = *terms;
            let other_root =
                |known: f64| Some(-b / c - known).filter(|root| c != 0.0 && (curve.cut_in..curve.rated).contains(root));
            let start = other_root(curve.cut_in).filter(|_| c > 0.0).unwrap_or(curve.cut_in);
            let full = other_root(curve.rated).filter(|_| c < 0.0).unwrap_or(curve.rated);
            vec![(start, full, *terms), (full, curve.cut_out, [1.0, 0.0, 0.0, 0.0])]
        }
        CurveForm::Points(points) => {
            let line = |(x0, y0): (f64, f64), (x1, y1): (f64, f64)| {
                (x0, x1, [y0 - x0 * (y1 - y0) / (x1 - x0), (y1 - y0) / (x1 - x0), 0.0, 0.0])
            };
            let last = points[points.len() - 1];
            let all = points.windows(2).map(|pair| line(pair[0], pair[1])).chain([(
                last.0,
                curve.cut_out,
                [last.1, 0.0, 0.0, 0.0],
            )]);
            all.map(|(from, to, terms)| (from.max(curve.cut_in), to.min(curve.cut_out), terms))
                .filter(|piece| piece.0 < piece.1)
                .collect()
        }
    }
}

/// Of a curve's share under a Weibull speed. Each power of the speed integrates to an incomplete gamma function.
fn of_wind(curve: &Curve, shape: f64, scale: f64) -> Moments {
    let below = |order: usize, speed: f64| {
        let (a, hazard) = (1.0 + order as f64 / shape, (speed / scale).powf(shape));
        scale.powi(order as i32) * gamma(a) * checked_gamma_lr(a, hazard).unwrap_or(f64::from(hazard > 0.0))
    };
    let mut moments = Moments::constant(0.0);
    for (from, to, terms) in pieces(curve) {
        let degree = terms.iter().rposition(|&term| term != 0.0).unwrap_or(0);
        let partial: Vec<f64> = (0..=2 * degree).map(|order| below(order, to) - below(order, from)).collect();
        for i in 0..=degree {
            moments.mean += terms[i] * partial[i];
            moments.square += (0..=degree).map(|j| terms[i] * terms[j] * partial[i + j]).sum::<f64>();
        }
    }
    moments
}

/// Of the power available, outages aside. `None` for a wind speed that is neither fixed nor one Weibull input.
pub fn of_renewable(system: &System, plant: &Renewable, step: usize) -> Option<Moments> {
    let share = match &plant.resource {
        Resource::Sun { irradiance, temperature_c, warming } => {
            let [celsius, sun] = [temperature_c, irradiance].map(|series| of_series(system, series, step).mean);
            let derating = solar_derating(celsius + warming * sun);
            of_series(system, irradiance, step).times(Moments::constant(derating / 1000.0))
        }
        Resource::Given { available_mw, most_mw } => {
            return (!available_mw.is_random()).then(|| Moments::constant(available_mw.at(step).min(*most_mw)));
        }
        Resource::Wind { speed, curve } => match speed.randoms[..] {
            [] => Moments::constant(curve.share(speed.at(step))),
            [input] => match &system.randoms[input].distribution {
                Distribution::Weibull { shape, scale, calm_probability }
                    if !shape.is_random() && !scale.is_random() =>
                {
                    let blows = 1.0 - calm_probability;
                    of_wind(curve, shape.at(step), (scale.at(step) * speed.at(step)).max(1e-9))
                        .times(Moments { mean: blows, square: blows })
                }
                _ => return None,
            },
            _ => return None,
        },
    };
    Some(share.times(Moments::constant(plant.capacity_mw)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wind_moments_equal_numerical_integration() {
        let table = Curve {
            cut_in: 3.0,
            rated: 11.0,
            cut_out: 22.0,
            shape: CurveForm::Points(vec![(2.0, 0.0), (6.0, 0.3), (11.0, 1.0), (20.0, 0.8)]),
        };
        for curve in [
            Curve::linear(3.0, 12.0, 25.0),
            Curve::quadratic(4.0, 10.0, 22.0),
            Curve::quadratic(2.0, 14.0, 25.0),
            Curve::cubic(3.0, 12.0, 25.0),
            table,
        ] {
            let (shape, scale, width) = (1.8, 8.5, 1e-4);
            let density =
                |speed: f64| shape / scale * (speed / scale).powf(shape - 1.0) * (-(speed / scale).powf(shape)).exp();
            let summed = Moments::of_weighted(
                (0..300_000)
                    .map(|at| (f64::from(at) + 0.5) * width)
                    .map(|speed| (curve.share(speed), density(speed) * width)),
            );
            let closed = of_wind(&curve, shape, scale);
            assert!(
                (closed.mean - summed.mean).abs() < 1e-8 && (closed.variance() - summed.variance()).abs() < 1e-8,
                "{curve:?}: {closed:?} {summed:?}"
            );
        }
    }

    #[test]
    fn a_half_normal_has_its_textbook_moments() {
        let half = truncated_normal(0.0, 2.0, 0.0, f64::INFINITY);
        assert!(
            (half.mean - 2.0 * (2.0 / std::f64::consts::PI).sqrt()).abs() < 1e-9 && (half.square - 4.0).abs() < 1e-9
        );
    }
}
