//! Runs the command in a folder of its own, and reads what it writes.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use gridodds::Campaign;
use gridodds::polars::prelude::*;
use serde_json::Value;

pub const FIXTURE_SCENARIOS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format1/scenario");

pub struct Workspace(Arc<tempfile::TempDir>);

pub fn example(name: &str) -> String {
    format!("{}/scenario_defs/{name}.toml", env!("CARGO_MANIFEST_DIR"))
}

pub fn feeder_case() -> String {
    format!("{}/scenario_defs/data/baran_wu_33.m", env!("CARGO_MANIFEST_DIR"))
}

/// So many hours after 2021 began.
pub fn hour_of_2021(hour: i64) -> chrono::NaiveDateTime {
    chrono::DateTime::from_timestamp(1_609_459_200 + 3600 * hour, 0).unwrap().naive_utc()
}

/// New York's offset at that hour of UTC. Summer time ran from 07:00 UTC on 14 March to 06:00 UTC on 7 November.
pub fn new_york_offset_h(hour: i64) -> i64 {
    if (72 * 24 + 7..310 * 24 + 6).contains(&hour) { -4 } else { -5 }
}

/// Multiplies the number of seeded cases.
pub fn effort() -> u64 {
    std::env::var("GRIDODDS_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

#[track_caller]
pub fn assert_all_near(found: &[f64], expected: &[f64]) {
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6),
        "{found:?} against {expected:?}"
    );
}

pub fn on_both_solvers(text: &str, check: impl Fn(&Results)) {
    ["--solver auto", "--solver reference"]
        .into_iter()
        .for_each(|solver| check(&Workspace::new().run_text(text, solver)));
}

fn one_load(time: &str, series: &str) -> String {
    format!("time = {{ {time} }}\nbus.a = {{}}\nload.a = {{ bus = 'a', demand_mw = {series} }}")
}

impl Workspace {
    pub fn new() -> Self {
        Self(Arc::new(tempfile::tempdir().unwrap()))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// `line` is split as a shell would, with `{NAME}` standing for a bundled scenario.
    pub fn command(&self, line: &str) -> Command {
        let word =
            |word: String| word.strip_prefix('{').and_then(|word| word.strip_suffix('}')).map_or(word.clone(), example);
        let mut command = Command::new(env!("CARGO_BIN_EXE_gridodds"));
        command
            .args(shlex::split(line).unwrap().into_iter().map(word))
            .current_dir(self.0.path())
            .env_remove("COLUMNS");
        command
    }

    /// Gives what it printed on both streams.
    #[track_caller]
    pub fn expect(&self, status: i32, line: &str) -> String {
        let Output { status: found, stdout, stderr } = self.command(line).output().unwrap();
        let printed = String::from_utf8([stderr, stdout].concat()).unwrap();
        assert_eq!(found.code(), Some(status), "gridodds {line}\n{printed}");
        printed
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        let output = self.command(line).arg("--json").output().unwrap();
        assert!(output.status.success(), "gridodds {line}\n{}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// Runs `line` into the folder `out`.
    #[track_caller]
    pub fn campaign(&self, out: &str, line: &str) -> Results {
        self.expect(0, &format!("{line} --out {out}"));
        self.results(out)
    }

    pub fn results(&self, out: &str) -> Results {
        Results(Campaign::open(self.path(out)).unwrap(), Some(self.0.clone()))
    }

    /// Runs a scenario's text afresh, with detail for its first sample.
    #[track_caller]
    pub fn run_text(&self, text: &str, flags: &str) -> Results {
        self.run_format(2, text, flags).0
    }

    /// The same in any format. Also gives the warnings.
    #[track_caller]
    pub fn run_format(&self, format: u8, text: &str, flags: &str) -> (Results, String) {
        self.write("s.toml", format!("format = {format}\n{text}"));
        let printed = self.expect(0, &format!("run s.toml --overwrite --detail 1 {flags} --out out"));
        (self.results("out"), printed.lines().filter(|line| line.starts_with("warning")).collect())
    }

    /// The demand in each step of a load that takes `series`, and the warnings. `time` holds the keys of `[time]`.
    #[track_caller]
    pub fn demand(&self, format: u8, time: &str, series: &str) -> (Vec<f64>, String) {
        let (results, warnings) = self.run_format(format, &one_load(time, series), "");
        (results.trace("load.a", "demand_mw"), warnings)
    }

    /// What `check` says in refusing such a load.
    #[track_caller]
    pub fn refusal(&self, time: &str, series: &str) -> String {
        self.write("s.toml", format!("format = 2\n{}", one_load(time, series)));
        self.expect(2, "check s.toml")
    }

    pub fn table(&self, name: &str) -> Rows {
        Rows(ParquetReader::new(std::fs::File::open(self.path(name)).unwrap()).finish().unwrap())
    }

    pub fn files(&self, folder: &str) -> Vec<PathBuf> {
        let mut files: Vec<PathBuf> =
            std::fs::read_dir(self.path(folder)).into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
        files.sort();
        files
    }

    /// Rows, summary and constraints, to the last bit.
    #[track_caller]
    pub fn assert_same(&self, a: &str, b: &str) {
        assert!(
            self.results(a).samples().0.equals_missing(&self.results(b).samples().0),
            "the rows of {a} and {b} differ"
        );
        for table in ["summary.parquet", "constraints.parquet"] {
            assert!(
                self.read(&format!("{a}/{table}")) == self.read(&format!("{b}/{table}")),
                "{table} of {a} and {b} differ"
            );
        }
    }
}

pub struct Results(pub Campaign, #[expect(dead_code, reason = "keeps the folder")] Option<Arc<tempfile::TempDir>>);

impl From<Campaign> for Results {
    fn from(campaign: Campaign) -> Self {
        Self(campaign, None)
    }
}

impl Results {
    pub fn samples(&self) -> Rows {
        Rows(self.0.samples().unwrap())
    }

    pub fn first(&self, metric: &str) -> f64 {
        self.samples().numbers(metric)[0]
    }

    pub fn mean(&self, metric: &str) -> Rows {
        Rows(self.0.summary().unwrap()).with("metric", metric).with("element", "system").with("statistic", "mean")
    }

    pub fn constraint(&self, kind: &str, element: &str) -> Rows {
        Rows(self.0.constraints().unwrap()).with("kind", kind).with("element", element)
    }

    pub fn trace(&self, element: &str, quantity: &str) -> Vec<f64> {
        Rows(self.0.detail().unwrap()).with("element", element).with("quantity", quantity).numbers("value")
    }
}

pub struct Rows(pub DataFrame);

impl Rows {
    /// Null is NaN.
    pub fn numbers(&self, column: &str) -> Vec<f64> {
        self.0
            .column(column)
            .unwrap()
            .cast(&DataType::Float64)
            .unwrap()
            .f64()
            .unwrap()
            .iter()
            .map(|value| value.unwrap_or(f64::NAN))
            .collect()
    }

    /// Without the nulls.
    pub fn known(&self, column: &str) -> Vec<f64> {
        self.numbers(column).into_iter().filter(|value| !value.is_nan()).collect()
    }

    pub fn texts(&self, column: &str) -> Vec<String> {
        let column = self.0.column(column).unwrap();
        (0..column.len()).map(|row| column.get(row).unwrap().str_value().into_owned()).collect()
    }

    pub fn with(&self, column: &str, value: impl ToString) -> Self {
        let (wanted, texts) = (value.to_string(), self.texts(column));
        Self(self.0.filter(&texts.iter().map(|text| *text == wanted).collect()).unwrap())
    }

    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        assert_eq!(self.0.height(), 1);
        self.numbers(column)[0]
    }

    #[track_caller]
    pub fn text(&self, column: &str) -> String {
        assert_eq!(self.0.height(), 1);
        self.texts(column).remove(0)
    }

    pub fn covers(&self, truth: f64) -> bool {
        (self.number("ci_low")..=self.number("ci_high")).contains(&truth)
    }
}

/// The rows of a plain CSV file, after its header.
pub fn csv_rows(path: &Path) -> Vec<Vec<String>> {
    std::fs::read_to_string(path)
        .unwrap()
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(str::to_owned).collect())
        .collect()
}
