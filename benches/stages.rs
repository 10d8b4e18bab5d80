//! Each stage's cost, from campaigns that differ in that stage alone. `cargo bench` prints samples per second.
//!
//! Every figure is of a whole campaign on one thread, so a stage's own cost is its row less the `baseline` row.

use divan::Bencher;
use gridodds::{Method, Options, Scenario, Solver};

fn main() {
    divan::main();
}

/// A day with one generator and one load, and `more`.
fn day(more: &str) -> Scenario {
    let text = format!(
        "format = 2\ntime.steps = 24\nbus.1 = {{}}\nrandom.d = {{ distribution = 'normal', mean = 1, std_dev = 0.1 }}
         load.a = {{ bus = '1', demand_mw = 'd' }}\ngenerator.g = {{ bus = '1', capacity_mw = 9, cost = 50 }}\n{more}"
    );
    Scenario::from_toml(&text, concat!(env!("CARGO_MANIFEST_DIR"), "/scenario_defs")).expect("the scenario is valid")
}

fn campaign(bencher: Bencher, scenario: &Scenario, samples: u64, options: Options) {
    let options = options.samples(samples).threads(1);
    let folder = || tempfile::tempdir().expect("there is a folder for temporary files");
    bencher
        .counter(samples)
        .with_inputs(folder)
        .bench_local_refs(|out| scenario.run(out, &options, |_| {}).expect("the campaign runs"));
}

#[divan::bench(sample_count = 5)]
fn baseline(bencher: Bencher) {
    campaign(bencher, &day(""), 100_000, Options::new());
}

#[divan::bench(sample_count = 5, args = ["weibull", "beta", "outages", "sobol"])]
fn draw(bencher: Bencher, kind: &str) {
    let mut scenario = day("");
    match kind {
        "weibull" => {
            scenario.set("random.d", "{ distribution = 'weibull', shape = 2, scale = 1, autocorrelation = 0.85 }")
        }
        "beta" => {
            scenario.set("random.d", "{ distribution = 'beta', alpha = 2, beta = 3, max = 2, autocorrelation = 0.85 }")
        }
        "outages" => {
            scenario.set("generator.g.count", "30").set("generator.g.mttf_h", "900").set("generator.g.mttr_h", "50")
        }
        _ => &mut scenario,
    };
    campaign(
        bencher,
        &scenario,
        100_000,
        Options::new().method(if kind == "sobol" { Method::Sobol } else { Method::Plain }),
    );
}

#[divan::bench(sample_count = 5, args = ["min-cost flow", "flow with gains", "MILP", "reference"])]
fn dispatch(bencher: Bencher, path: &str) {
    let mut scenario = Scenario::example("north_dakota_hourly").expect("the example is bundled");
    let (samples, key) = match path {
        "flow with gains" => (10_000, Some("link.*.efficiency")),
        "MILP" => (500, Some("storage.*.charge_efficiency")),
        "reference" => (20, None),
        _ => (10_000, None),
    };
    if let Some(key) = key {
        scenario.set(key, "0.95");
    }
    campaign(
        bencher,
        &scenario,
        samples,
        Options::new().solver(if path == "reference" { Solver::Reference } else { Solver::Auto }),
    );
}

#[divan::bench(sample_count = 5)]
fn power_flow_and_checks(bencher: Bencher) {
    let grid = "grid = { case = 'data/baran_wu_33.m', generators = false, load_factor = 'd', ratings_a.default = 200 }";
    campaign(bencher, &day(grid), 20_000, Options::new());
}

#[divan::bench(sample_count = 5)]
fn detail_frames(bencher: Bencher) {
    campaign(bencher, &day(""), 5_000, Options::new().detail(5_000));
}

/// Loading a year from one file, for one of its columns and for all forty. The file is split and dated only once.
#[divan::bench(sample_count = 5, args = [1, 40])]
fn load_columns(bencher: Bencher, columns: usize) {
    let folder = tempfile::tempdir().expect("there is a folder for temporary files");
    let row = |hour: i64| {
        let time = chrono::DateTime::from_timestamp(1_609_459_200 + 3600 * hour, 0).unwrap_or_default().naive_utc();
        format!("{time}{}\n", (0..40).map(|column| format!(",{}.5", hour * column % 997)).collect::<String>())
    };
    let header: String = (0..40).map(|column| format!(",area{column}")).collect();
    std::fs::write(folder.path().join("year.csv"), format!("time{header}\n{}", (0..8760).map(row).collect::<String>()))
        .expect("the file is written");
    let load = |column| {
        format!("load.l{column} = {{ bus = 'a', demand_mw = {{ file = 'year.csv', column = 'area{column}' }} }}\n")
    };
    let text = format!("format = 2\ntime.steps = 8760\nbus.a = {{}}\n{}", (0..columns).map(load).collect::<String>());
    bencher.bench_local(|| {
        Scenario::from_toml(&text, folder.path()).and_then(|scenario| scenario.check()).expect("the scenario is valid")
    });
}
