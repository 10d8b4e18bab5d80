//! Draws against their declared distributions. Each tolerance is four standard errors, or Kolmogorov's 0.1% point.

use statrs::distribution::{Beta, ContinuousCDF, Normal, Weibull};
use statrs::function::gamma::{gamma, gamma_lr};

use super::*;
use crate::scenario::from_text;

const SAMPLES: u64 = 20_000;

fn collect<T>(system: &System, method: Method, mut read: impl FnMut(&Draws) -> T) -> Vec<T> {
    let mut sampler = Sampler::new(system, &Sampling { method, ..Sampling::plain(3, Purpose::Campaign) });
    (0..SAMPLES).map(|index| read(sampler.draw(index))).collect()
}

fn assert_follows(mut values: Vec<f64>, cdf: impl Fn(f64) -> f64) {
    values.sort_by(f64::total_cmp);
    let count = values.len() as f64;
    let distance = values
        .iter()
        .zip(0..)
        .map(|(&value, rank)| (cdf(value) - (f64::from(rank) + 0.5) / count).abs())
        .fold(0.0, f64::max);
    assert!(distance * count.sqrt() < 1.95, "the distance is {distance}");
}

fn assert_mean(values: impl Iterator<Item = f64> + Clone, expected: f64) {
    let count = values.clone().count() as f64;
    let mean = values.clone().sum::<f64>() / count;
    let std_error = (values.map(|value| (value - mean).powi(2)).sum::<f64>()).sqrt() / count;
    assert!((mean - expected).abs() <= 4.0 * std_error, "{mean} ± {std_error} against {expected}");
}

const WEATHER: &str = "time = { steps = 4, step_hours = [1, 3, 0.5, 1] }
random.a = { distribution = 'weibull', shape = 1.8, scale = [8, 6], autocorrelation = 0.85 }
random.b = { distribution = 'beta', alpha = 0.7, beta = 2.5, max = 900, autocorrelation = 0.7 }
random.c = { distribution = 'normal', mean = 10, std_dev = 4, min = 8, max = 30 }
random.d = { distribution = 'levels', values = [3, 1, 2], probabilities = [0.1, 0.6, 0.3] }
random.e = { distribution = 'weibull', shape = 2, scale = 5, calm_probability = 0.2 }
correlation = [{ between = ['a', 'b'], value = -0.6 }]";

#[test]
fn every_marginal_is_as_declared_in_the_first_step_and_the_last() {
    let (system, normal) = (from_text(WEATHER), Normal::new(10.0, 4.0).unwrap());
    for (method, step, scale) in [(Method::Plain, 0, 8.0), (Method::Plain, 3, 6.0), (Method::Sobol, 3, 6.0)] {
        let input = |at: usize| collect(&system, method, |draws| draws.values[at][step]);
        assert_follows(input(0), |speed| Weibull::new(1.8, scale).unwrap().cdf(speed));
        assert_follows(input(1), |irradiance| Beta::new(0.7, 2.5).unwrap().cdf(irradiance / 900.0));
        assert_follows(input(2), |demand| {
            (normal.cdf(demand) - normal.cdf(8.0)) / (normal.cdf(30.0) - normal.cdf(8.0))
        });
        [(1.0, 0.6), (2.0, 0.3), (3.0, 0.1)]
            .into_iter()
            .for_each(|(level, chance)| assert_mean(input(3).iter().map(|&value| f64::from(value == level)), chance));
        assert_mean(input(4).iter().map(|&speed| f64::from(speed == 0.0)), 0.2);
        assert_follows(input(4).into_iter().filter(|&speed| speed > 0.0).collect(), |speed| {
            Weibull::new(2.0, 5.0).unwrap().cdf(speed)
        });
    }
    assert!(
        collect(&system, Method::Plain, |draws| draws.values[3][0] == draws.values[3][3])
            .into_iter()
            .all(|is_held| is_held)
    );
}

#[test]
fn correlations_are_as_declared_across_uneven_steps() {
    for method in [Method::Plain, Method::Sobol] {
        let normals = collect(&from_text(WEATHER), method, |draws| draws.normals.clone());
        let product = |(a, s): (usize, usize), (b, t): (usize, usize)| normals.iter().map(move |z| z[a][s] * z[b][t]);
        (0..4).for_each(|step| assert_mean(product((0, step), (1, step)), -0.6));
        assert_mean(product((0, 0), (0, 1)), 0.85);
        assert_mean(product((0, 1), (0, 2)), 0.85_f64.powi(3));
        assert_mean(product((1, 2), (1, 3)), 0.7_f64.sqrt());
        assert_mean(product((0, 2), (2, 2)), 0.0);
    }
}

#[test]
fn adding_an_uncorrelated_input_leaves_the_others_draws_alone() {
    let more = format!("{WEATHER}\nrandom.0 = {{ distribution = 'normal', mean = 0, std_dev = 1 }}");
    for method in [Method::Plain, Method::Sobol] {
        assert_eq!(
            collect(&from_text(WEATHER), method, |draws| draws.values.clone()),
            collect(&from_text(&more), method, |draws| draws.values[1..].to_vec())
        );
    }
}

#[test]
fn wind_and_solar_power_have_jin_and_chens_means_and_variances() {
    let system = from_text(
        "time.steps = 1\nbus.a = {}
         random.gust = { distribution = 'weibull', shape = 2.2, scale = 9 }
         random.sun = { distribution = 'beta', alpha = 2, beta = 3, max = 950 }
         wind.w = { bus = 'a', capacity_mw = 2, speed = 'gust', curve = { kind = 'cubic', cut_in = 3, rated = 12, cut_out = 20 } }
         solar.s = { bus = 'a', area_m2 = 5000, efficiency = 0.2, irradiance = 'sun', temperature_c = 45 }",
    );
    let mut conditions = Conditions::new(&system);
    let power = collect(&system, Method::Plain, |draws| {
        conditions.update(&system, draws);
        [0, 1].map(|plant| conditions.upper(&system.model, crate::model::VariableId::new(plant), 0))
    });
    let hazard = |speed: f64| (speed / 9.0).powf(2.2);
    let between = |order: f64| {
        9.0_f64.powf(order)
            * gamma(1.0 + order / 2.2)
            * (gamma_lr(1.0 + order / 2.2, hazard(12.0)) - gamma_lr(1.0 + order / 2.2, hazard(3.0)))
    };
    let (slope, at_rated) = (2.0 / 12.0_f64.powi(3), (-hazard(12.0)).exp() - (-hazard(20.0)).exp());
    let wind_mean = slope * between(3.0) + 2.0 * at_rated;
    let peak = 950.0 * 0.2 * 5000.0 * (1.0 - 0.005 * 20.0) / 1e6;
    let expected = [
        (peak * 2.0 / 5.0, peak * peak * 6.0 / (25.0 * 6.0)),
        (wind_mean, slope * slope * between(6.0) + 4.0 * at_rated - wind_mean * wind_mean),
    ];
    for (plant, (mean, variance)) in expected.into_iter().enumerate() {
        assert_mean(power.iter().map(|power| power[plant]), mean);
        assert_mean(power.iter().map(|power| (power[plant] - mean).powi(2)), variance);
    }
}

#[test]
fn outages_start_from_the_long_run_state_and_follow_the_markov_chain() {
    for hours in ["[2, 30, 1]", "2"] {
        let plant = "generator.g = { bus = 'a', capacity_mw = 1, mttf_h = 12, mttr_h = 4 }";
        let system = from_text(&format!("time = {{ steps = 3, step_hours = {hours} }}\nbus.a = {{}}\n{plant}"));
        let down = collect(&system, Method::Plain, |draws| {
            [0, 1, 2].map(|step| f64::from(draws.outages.iter().any(|outage| outage.steps.contains(&step))))
        });
        (0..3).for_each(|step| assert_mean(down.iter().map(|down| down[step]), 0.25));
        assert_mean(down.iter().map(|down| down[0] * down[1]), 0.25 * (0.25 + 0.75 * (-2.0_f64 / 3.0).exp()));
    }
}

const FORECAST: &str = "time.steps = 3\noperation.policy = 'day-ahead'
random.a = { distribution = 'normal', mean = 0, std_dev = 1, autocorrelation = 0.7, forecast_skill = 0.8 }
random.b = { distribution = 'normal', mean = 0, std_dev = 1, autocorrelation = 0.7, forecast_skill = 0.5 }
random.c = { distribution = 'weibull', shape = 2, scale = { actual = 8, forecast = 10 }, forecast_skill = 0 }
random.d = { distribution = 'weibull', shape = 2, scale = 8 }
correlation = [{ between = ['a', 'b'], value = -0.6 }]";

/// A forecast of a standard normal input has a spread of ρ, and so a covariance with it of ρ².
#[test]
fn a_forecast_has_its_stated_correlation_with_the_outcome() {
    for method in [Method::Plain, Method::Sobol] {
        let draws = collect(&from_text(FORECAST), method, Draws::clone);
        let mean = |term: &dyn Fn(&Draws) -> f64, expected| assert_mean(draws.iter().map(term), expected);
        for (input, skill) in [(0, 0.8_f64), (1, 0.5)] {
            mean(&|own| own.forecasts[input][2].powi(2), skill.powi(2));
            mean(&|own| own.forecasts[input][2] * own.values[input][2], skill.powi(2));
            mean(&|own| own.forecasts[input][2] * own.forecasts[input][1], 0.7 * skill.powi(2));
        }
        // The errors are correlated as the inputs are.
        mean(&|own| own.forecasts[0][1] * own.forecasts[1][1], -0.6 * 0.4 * (0.4 + (0.36_f64 * 0.75).sqrt()));
        let median = 10.0 * 2.0_f64.ln().sqrt();
        assert!(
            draws.iter().all(|own| (own.forecasts[2][0] - median).abs() < 1e-7 && own.forecasts[3] == own.values[3])
        );
    }
}

#[test]
fn a_forecast_changes_no_outcome() {
    let plant =
        "\nbus.x = {}\ngenerator.g = { bus = 'x', capacity_mw = 1, mttf_h = { actual = 3, forecast = 9 }, mttr_h = 2 }";
    let outcomes = |text: &str| {
        let outages = |draws: &Draws| draws.outages.iter().map(|outage| outage.steps.clone()).collect::<Vec<_>>();
        collect(&from_text(&format!("{text}{plant}")), Method::Plain, |draws| (draws.values.clone(), outages(draws)))
    };
    assert!(outcomes(FORECAST) == outcomes(&FORECAST.replace("day-ahead", "foresight")));
}
