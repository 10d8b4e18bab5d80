//! Whether the error bars are honest, against closed forms.

use gridodds::{Method, Options, Scenario};
use statrs::distribution::{ContinuousCDF, Normal};

use crate::support::*;

/// Normal demand that persists through the day, against a generator `z` standard deviations above its mean.
fn persistent(z: f64) -> (String, f64) {
    let text = format!(
        "time.steps = 24\nbus.a = {{}}\nrandom.d = {{ distribution = 'normal', mean = 100, std_dev = 10, autocorrelation = 0.97 }}
         load.a = {{ bus = 'a', demand_mw = 'd' }}\ngenerator.g = {{ bus = 'a', capacity_mw = {} }}\nlimits.loss_of_load.max_probability = 0.001",
        100.0 + 10.0 * z
    );
    (text, Normal::standard().sf(z))
}

/// The share of seeds whose interval covers the truth.
fn coverage(z: f64, seeds: u64, options: &Options) -> f64 {
    let (text, truth) = persistent(z);
    let scenario = Scenario::from_toml(&format!("format = 1\n{text}"), ".").unwrap();
    let covers = |&seed: &u64| {
        let work = Workspace::new();
        let campaign = scenario.run(work.path("out"), &options.clone().seed(seed).threads(1), |_| {}).unwrap();
        Results::from(campaign).constraint("loss_of_load", "system").covers(truth)
    };
    (0..seeds).filter(covers).count() as f64 / seeds as f64
}

/// Three binomial standard errors below 95%.
fn floor(seeds: u64) -> f64 {
    0.95 - 3.0 * (0.95 * 0.05 / seeds as f64).sqrt()
}

#[test]
fn intervals_cover_about_95_percent_of_the_time_at_an_autocorrelation_of_97_percent() {
    let share = coverage(1.5, 400, &Options::new().samples(400));
    assert!(share >= floor(400) && share <= 1.9 - floor(400), "{share}");
}

#[test]
fn intervals_keep_their_coverage_when_events_are_few() {
    assert!(coverage(2.8, 200, &Options::new().samples(200)) >= floor(200));
}

#[test]
fn sobol_intervals_keep_their_coverage() {
    assert!(coverage(1.5, 200, &Options::new().samples(1024).method(Method::Sobol)) >= floor(200));
}

#[test]
fn importance_intervals_keep_their_coverage() {
    assert!(coverage(4.0, 200, &Options::new().samples(1000).method(Method::Importance)) >= floor(200));
}

#[test]
fn intervals_keep_their_coverage_under_a_stopping_rule() {
    assert!(coverage(1.5, 200, &Options::new().samples(100_000).until("loss_of_load=0.15")) >= floor(200));
}

#[test]
fn no_events_in_300_samples_give_a_bound_near_one_percent_and_no_verdict() {
    let work = Workspace::new();
    let row = work.run_text(&persistent(9.0).0, "--samples 300").constraint("loss_of_load", "system");
    assert_eq!((row.number("violation_probability"), row.text("verdict").as_str()), (0.0, "undecided"));
    assert_near(row.number("ci_high"), 1.0 - 0.05_f64.powf(1.0 / 300.0), 1e-12);
    work.expect(3, "run s.toml --out out --samples 300 --require-pass");
    work.expect(0, "run s.toml --out out --samples 100000 --until decided --require-pass");
    assert!(work.results("out").0.samples_done() < 12_000);
}

#[test]
fn importance_sampling_finds_one_in_100000_to_a_tenth_with_50000_samples() {
    let demand = Normal::new(100.0, 10.5).unwrap();
    let short =
        |speed: f64| demand.sf(141.0 + if speed < 25.0 { 40.0 * ((speed - 3.0) / 9.0).clamp(0.0, 1.0) } else { 0.0 });
    let truth: f64 = (0..60_000)
        .map(|at| (f64::from(at) + 0.5) / 1000.0)
        .map(|speed| short(speed) * speed / 32.0 * (-(speed / 8.0).powi(2)).exp() / 1000.0)
        .sum();
    let work = Workspace::new();
    let results = work.campaign("out", "run {rare_shortage} --method importance");
    let (row, weights) = (results.constraint("loss_of_load", "system"), results.samples().numbers("weight"));
    assert!(row.number("ci_low") > 0.9 * truth && row.number("ci_high") < 1.1 * truth, "{truth} {:?}", row.0);
    assert!(weights.iter().all(|&weight| weight > 0.0 && weight <= 4.0));
    assert!(
        work.expect(0, "run {rare_shortage} --method importance --samples 40 --out few").contains("too small to trust")
    );
}
