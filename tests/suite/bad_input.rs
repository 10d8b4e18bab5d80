//! Bad input is refused before any work, with every mistake at once, and nothing panics.

use gridodds::{Error, Options, Scenario};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::*;

/// Each patches one line of a working example: what is there, what replaces it, and words of the message.
const MISTAKES: [(&str, &str, &str); 9] = [
    ("shape = 2.0", "shape = nan", "a finite number, found NaN"),
    ("probabilities = [0.25, 0.6, 0.15]", "probabilities = [0.25, 0.6, 0.25]", "must sum to 1, found 1.1"),
    ("speed = \"gust\"", "speed = { file = \"absent.csv\", column = \"v\" }", "no such file"),
    ("to = \"town\"", "to = \"twon\"", "did you mean \"town\"?"),
    ("capacity_mw = 45", "capacity_mw = -45", "at least 0, found -45"),
    ("capacity_mw = 36", "capcity_mw = 36", "did you mean \"capacity_mw\"?"),
    ("discharge_mw = 10", "discharge_efficiency = 95", "for 95%, write 0.95"),
    ("factor = \"weather\"", "factor = [1, 2, 3, 4, 5]", "has 5 values"),
    ("price = 90", "price = \"gusts\"", "did you mean \"gust\"?"),
];

#[test]
fn every_mistake_is_named_at_once_with_its_line_and_nothing_is_written() {
    let (work, good) = (Workspace::new(), std::fs::read_to_string(example("ridge")).unwrap());
    work.write("bad.toml", MISTAKES.iter().fold(good.clone(), |text, (right, wrong, _)| text.replace(right, wrong)));
    let printed = work.expect(2, "run bad.toml --out out");
    let errors: Vec<&str> = printed.split("error: ").skip(1).collect();
    assert_eq!(errors.len(), MISTAKES.len(), "{printed}");
    for (error, (right, _, words)) in errors.into_iter().zip(MISTAKES) {
        let line = 1 + good.lines().position(|line| line.starts_with(right)).unwrap();
        assert!(error.contains(words) && error.contains(&format!("bad.toml:{line}:")), "{error}");
    }
    assert!(!work.path("out").exists());
}

#[test]
fn an_impossible_correlation_is_refused_with_the_largest_that_can_be_had() {
    let printed =
        Workspace::new().expect(2, "check {feeder33} --set random.sun.autocorrelation=0 --set correlation.0.value=0.9");
    // With φ of 0.85 and 0, the innovations allow at most √(1 − 0.85²).
    assert!(printed.contains("the largest that can be had is 0.5267"), "{printed}");
}

#[test]
fn a_newer_scenario_is_refused_with_advice_to_upgrade_and_not_for_its_keys() {
    let work = Workspace::new();
    work.write("newer.toml", "format = 999\nwarp = 9");
    let printed = work.expect(2, "run newer.toml --out out");
    assert!(printed.contains("upgrade gridodds") && !printed.contains("warp"), "{printed}");
}

const PIECES: [&str; 24] = [
    "",
    "0",
    "-1",
    "1e308",
    "nan",
    "999999999999",
    "0.5",
    "\"",
    "'",
    "[",
    "]",
    "{",
    "}",
    "(",
    ")",
    ",",
    ";",
    ":",
    "=",
    "\n",
    "é",
    "end",
    "\"gust\"",
    "24:00",
];

/// A few stretches of `text`, each replaced by something awkward.
fn mangled(text: String) -> impl Strategy<Value = String> {
    let edit = (any::<prop::sample::Index>(), 0..5usize, prop::sample::select(&PIECES[..]));
    prop::collection::vec(edit, 1..4).prop_map(move |edits| {
        edits.into_iter().fold(text.clone(), |mut text, (place, length, piece)| {
            let start = text.floor_char_boundary(place.index(text.len()));
            text.replace_range(start..text.floor_char_boundary(start + length), piece);
            text
        })
    })
}

fn is_accepted_or_refused(text: &str, folder: impl AsRef<std::path::Path>) -> bool {
    match Scenario::from_toml(text, folder).and_then(|scenario| scenario.check()) {
        Ok(_) => true,
        Err(error) => {
            matches!(&error, Error::Input(problems) if !problems.is_empty()) && error.to_string().starts_with("error: ")
        }
    }
}

fn bare(name: &str) -> String {
    std::fs::read_to_string(example(name))
        .unwrap()
        .lines()
        .filter(|line| !line.starts_with('#'))
        .collect::<Vec<_>>()
        .join("\n")
}

const EXTREMES: [&str; 8] = ["0", "1", "2", "1e-300", "1e-9", "1e9", "1e12", "-1e12"];

/// A few of the numbers in `text`, each replaced by an extreme that is often still valid.
fn with_extremes(text: String) -> impl Strategy<Value = String> {
    let edit = (any::<prop::sample::Index>(), prop::sample::select(&EXTREMES[..]));
    prop::collection::vec(edit, 1..4).prop_map(move |edits| {
        let mut words: Vec<&str> = text.split_inclusive([' ', ',', '[', ']', '\n']).collect();
        let numbers: Vec<usize> =
            (0..words.len()).filter(|&at| words[at].starts_with(|c: char| c.is_ascii_digit())).collect();
        let changed: Vec<(usize, String)> = edits
            .iter()
            .map(|(place, extreme)| {
                let at = *place.get(&numbers);
                (at, format!("{extreme}{}", &words[at][words[at].len() - 1..]))
            })
            .collect();
        changed.iter().for_each(|(at, word)| words[*at] = word);
        words.concat()
    })
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(format!("{FIXTURE_SCENARIOS}/{name}.toml")).unwrap()
}

proptest! {
    #![proptest_config(Config { cases: 300 * effort() as u32, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_mangled_number_panics_a_campaign_or_its_report(text in prop_oneof![3 => with_extremes(fixture("village")), 1 => with_extremes(bare("ridge") + "\n")]) {
        let (work, options) = (Workspace::new(), Options::new().samples(3).threads(1).detail(1));
        match Scenario::from_toml(&text, FIXTURE_SCENARIOS).and_then(|scenario| scenario.run(work.path("out"), &options, |_| {})) {
            Ok(campaign) => prop_assert_eq!(Results::from(campaign).samples().with("status", "panic").0.height(), 0),
            Err(error) => prop_assert!(matches!(error, Error::Input(_)), "{error}"),
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 1500 * effort() as u32, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_mangled_scenario_panics(text in prop_oneof![mangled(bare("feeder33")), mangled(bare("north_dakota")), mangled(bare("jin_chen")), mangled(bare("energy_hub"))]) {
        prop_assert!(is_accepted_or_refused(&text, concat!(env!("CARGO_MANIFEST_DIR"), "/scenario_defs")));
    }

    #[test]
    fn no_mangled_case_panics(text in mangled(std::fs::read_to_string(feeder_case()).unwrap())) {
        let work = Workspace::new();
        work.write("case.m", text);
        prop_assert!(is_accepted_or_refused("format = 1\ntime.steps = 1\ngrid.case = 'case.m'", work.path("")));
    }

    #[test]
    fn no_mangled_table_panics(text in prop_oneof![
        mangled("Title\nDate;Time;MW\n30.10.2022;01:00;1,5\n30.10.2022;02:00;2\n30.10.2022;02:00;\n30.10.2022;03:00;4\n".into()),
        mangled("Year,Month,Day,Hour,MW\n2020,2,28,23,1\n2020,2,28,24,\"1,002.5\"\n2020,3,1,1,3\n2020,3,1,2,4\n".into()),
    ]) {
        let work = Workspace::new();
        work.write("t.csv", text);
        let scenario = "format = 1\ntime.steps = 4\nbus.a = {}\nload.a = { bus = 'a', demand_mw = { file = 't.csv', column = 'MW' } }";
        prop_assert!(is_accepted_or_refused(scenario, work.path("")));
    }
}
