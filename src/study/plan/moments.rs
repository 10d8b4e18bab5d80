//! The mean and variance of wind and solar power in closed form, as Jin and Chen give them.

use statrs::function::gamma::{checked_gamma_lr, gamma};

use crate::elements::{Renewable, Resource, solar_derating};
use crate::input::{Curve, CurveForm, Distribution};
use crate::sample::moments::{Moments, of_series};
use crate::scenario::System;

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
}
