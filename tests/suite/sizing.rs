//! `size` and `credit`: exact answers, honest intervals, and plain words where there is no answer.

use gridodds::{Answer, Cancel, Credit, Event, Method, Options, Scenario};
use serde_json::Value;
use statrs::distribution::{Binomial, Continuous, ContinuousCDF, Discrete, Normal};

use crate::support::*;

const NEW_UNIT: &str = "--set 'generator.new={bus=\"system\",capacity_mw=400,mttf_h=1100,mttr_h=150}'";
const FIRM: &str = "--set 'generator.firm={bus=\"system\",capacity_mw=0}' --vary generator.firm.capacity_mw";

fn figures(answer: &Value, name: &str) -> [f64; 3] {
    [name, "ci_low", "ci_high"].map(|key| answer[key].as_f64().unwrap())
}

#[test]
fn rts_79s_credits_and_firm_need_are_those_of_its_capacity_outage_table() {
    let work = Workspace::new();
    let questions = [
        (format!("credit {{rts79}} {NEW_UNIT} --of generator.new"), "credit_mw", 248.0),
        (format!("credit {{rts79}} {NEW_UNIT} --of generator.new --kind efc"), "credit_mw", 225.0),
        (format!("size {{rts79}} {FIRM} --between 0,1000 --target loss_of_load_hours=2.4"), "value", 174.2),
    ];
    for (line, name, exact) in questions {
        let answer = work.json(&format!("{line} --set operation.policy=adequacy --out out --overwrite"));
        let [value, low, high] = figures(&answer, name);
        assert_near(value, exact, 0.75 * (high - low));
        assert!(high - low < 20.0 && answer["trials"].as_array().unwrap().len() <= 12, "{answer}");
    }
}

/// One hour, ten units of 100 MW, a normal demand, and one more unit.
const SMALL: &str = "format = 2\ntime.steps = 1\nbus.a = {}
    random.demand = { distribution = 'normal', mean = 780, std_dev = 60 }\nload.l = { bus = 'a', demand_mw = 'demand' }
    generator.old = { bus = 'a', capacity_mw = 100, count = 10, mttf_h = 90, mttr_h = 10 }
    generator.new = { bus = 'a', capacity_mw = 150, mttf_h = 80, mttr_h = 20 }";

/// The unserved energy of the ten units alone, with so much more load.
fn exact_unserved_mwh(added_mw: f64) -> f64 {
    let (normal, units) = (Normal::standard(), Binomial::new(0.9, 10).unwrap());
    let with_up = |up: u64| {
        let z = (780.0 + added_mw - 100.0 * up as f64) / 60.0;
        units.pmf(up) * 60.0 * (z * normal.cdf(z) + normal.pdf(z))
    };
    (0..=10).map(with_up).sum()
}

/// Where a rising function is 0.
fn root(function: impl Fn(f64) -> f64) -> f64 {
    let halve = |(low, high): (f64, f64), _| {
        let middle = (low + high) / 2.0;
        if function(middle) < 0.0 { (middle, high) } else { (low, middle) }
    };
    (0..60).fold((-500.0, 500.0), halve).0
}

type Ask<'a> = &'a dyn Fn(&Options) -> Result<Answer, gridodds::Error>;

#[test]
fn the_intervals_cover_the_exact_value_about_95_times_in_100() {
    let (work, scenario) = (Workspace::new(), Scenario::from_toml(SMALL, ".").unwrap());
    let with_new =
        |unit_mw: f64, added_mw: f64| 0.8 * exact_unserved_mwh(added_mw - unit_mw) + 0.2 * exact_unserved_mwh(added_mw);
    let (out, new) = (work.path("out"), ["generator.new"]);
    let size = |options: &Options| {
        scenario.size(&out, "generator.new.capacity_mw", (0.0, 400.0), "unserved_mwh=5", options, |_| {})
    };
    let elcc = |options: &Options| scenario.credit(&out, &Credit::elcc(&new), options, |_| {});
    let efc = |options: &Options| scenario.credit(&out, &Credit::efc(&new), options, |_| {});
    let exact_elcc = root(|mw| with_new(150.0, mw) - exact_unserved_mwh(0.0));
    let questions: [(Ask, Method, f64); 4] = [
        (&size, Method::Plain, root(|mw| 5.0 - with_new(mw, 0.0))),
        (&elcc, Method::Plain, exact_elcc),
        (&elcc, Method::Sobol, exact_elcc),
        (&efc, Method::Plain, root(|mw| with_new(150.0, 0.0) - exact_unserved_mwh(-mw))),
    ];
    for (ask, method, exact) in questions {
        let covers = |&seed: &u64| {
            let answer =
                ask(&Options::new().samples(3000).seed(seed).method(method).overwrite(true).threads(1)).unwrap();
            (answer.ci_low().unwrap()..=answer.ci_high().unwrap()).contains(&exact)
        };
        // Binomial(200, 0.95) is in this range 999 times in 1,000.
        let count = (0..200).filter(covers).count();
        assert!((179..=199).contains(&count), "{count} of 200 cover {exact}");
    }
}

#[test]
fn a_unit_that_hardly_ever_fails_is_not_taken_for_a_firm_one() {
    let (work, new) = (Workspace::new(), ["generator.new"]);
    // Most runs of 1,000 samples draw no outage of the new unit at a time when it matters.
    for (method, mean_mw) in [(Method::Plain, 900.0), (Method::Importance, 400.0)] {
        let text = SMALL.replace("780", &mean_mw.to_string()).replace("80, mttr_h = 20", "9990, mttr_h = 10");
        let scenario = Scenario::from_toml(&text.replace("= 150", "= 400"), ".").unwrap();
        let without = |added_mw: f64| exact_unserved_mwh(added_mw + mean_mw - 780.0);
        let with = |added_mw: f64| 0.999 * without(added_mw - 400.0) + 0.001 * without(added_mw);
        let mut questions = vec![(Credit::elcc(&new), root(|mw| with(mw) - without(0.0)))];
        questions
            .extend((method == Method::Importance).then(|| (Credit::efc(&new), root(|mw| with(0.0) - without(-mw)))));
        for (credit, exact) in questions {
            let covers = |&seed: &u64| {
                let options = Options::new().samples(1000).seed(seed).method(method).overwrite(true).threads(1);
                let answer = scenario.credit(work.path("out"), &credit, &options, |_| {}).unwrap();
                answer.ci_low().zip(answer.ci_high()).is_some_and(|(low, high)| (low..=high).contains(&exact))
            };
            // Binomial(60, 0.95) is at least this 999 times in 1,000.
            let count = (0..60).filter(covers).count();
            assert!(count >= 51, "{credit:?} by {method:?}: {count} of 60 cover {exact}");
        }
    }
}

#[test]
fn a_capacity_is_the_most_that_the_resource_can_give() {
    let work = Workspace::new();
    work.write("s.toml", FIXED);
    let cases = [
        ("storage.r", "{bus=\"b\",energy_mwh=0.1,charge_mw=0,inflow_mw=4}", [4.0, 4.1]),
        ("link.r", "{from=\"b\",to=\"c\",capacity_mw=0,reverse_capacity_mw=3}", [3.0, 3.0]),
    ];
    for (path, keys, expected) in cases {
        let answer =
            work.json(&format!("credit s.toml --set '{path}={keys}' --of {path} --at b --out out --overwrite"));
        assert_all_near(&["credit_mw", "capacity_mw"].map(|key| answer[key].as_f64().unwrap()), &expected);
    }
}

#[test]
fn importance_sampling_gives_a_credit_where_plain_samples_see_no_event() {
    let work = Workspace::new();
    work.write("s.toml", SMALL.replace("780", "250"));
    let line = "credit s.toml --of generator.new --samples 4000 --overwrite --out out";
    assert!(work.expect(1, line).contains("too few events"));
    let [value, low, high] = figures(&work.json(&format!("{line} --method importance")), "credit_mw");
    let unserved_mwh = |added_mw: f64| exact_unserved_mwh(added_mw - 530.0);
    let exact = root(|mw| 0.8 * unserved_mwh(mw - 150.0) + 0.2 * unserved_mwh(mw) - unserved_mwh(0.0));
    assert!(
        (value - exact).abs() < 0.75 * (high - low) && high - low < 15.0,
        "{value} [{low}, {high}] against {exact}"
    );
}

/// Nothing is random. `b` lacks 20 MW and then 10 without its wind, which gives 15 and 0.
const FIXED: &str = "format = 2\ntime.steps = 2\nbus = { a = {}, b = {}, c = {} }
    generator.g = { bus = 'b', capacity_mw = 10, count = 8 }\nload.l = { bus = 'b', demand_mw = [100, 90] }
    wind.w1 = { bus = 'b', capacity_mw = 20, available_mw = [10, 0] }\nwind.w2 = { bus = 'b', capacity_mw = 20, available_mw = [5, 0] }
    solar.idle = { bus = 'b', capacity_mw = 5, available_mw = 0 }\ngenerator.far = { bus = 'c', capacity_mw = 1e6 }";

#[test]
fn with_nothing_random_the_answers_are_exact() {
    let work = Workspace::new();
    work.write("s.toml", FIXED);
    let cases = [
        ("credit s.toml --of 'wind.*'", "credit_mw", 7.5),
        ("credit s.toml --of wind.w1 --of wind.w2 --of wind.w1 --kind efc", "credit_mw", 7.5),
        ("credit s.toml --of 'wind.*' --metric peak_unserved_mw", "credit_mw", 10.0),
        ("credit s.toml --of generator.g", "credit_mw", 80.0),
        ("credit s.toml --of solar.idle", "credit_mw", 0.0),
        ("credit s.toml --of solar.idle --kind efc", "credit_mw", 0.0),
        ("size s.toml --vary generator.g.capacity_mw --between 20,10 --target unserved_mwh=0", "value", 11.25),
        ("size s.toml --vary generator.g.capacity_mw --between 10,20 --target loss_of_load=50%", "value", 10.625),
        ("size s.toml --vary generator.g.count --between 0,100 --target unserved_mwh=16", "value", 8.0),
        ("size s.toml --vary load.l.factor --between 0,1 --target unserved_mwh=1", "value", 0.9),
        ("size s.toml --vary generator.g.capacity_mw --between 10,20 --target unserved_mwh=15", "value", 10.0),
        ("size s.toml --vary generator.g.capacity_mw --between 0,1e11 --target loss_of_load=50%", "value", 10.625),
        ("credit s.toml --of generator.g --kind efc --set generator.g.capacity_mw=1e9", "credit_mw", 90.0),
        ("credit s.toml --of solar.idle --metric peak_unserved_mw", "credit_mw", 0.0),
    ];
    for ((line, name, exact), policy) in cases.into_iter().flat_map(|case| [(case, "foresight"), (case, "adequacy")]) {
        let answer = work.json(&format!("{line} --set operation.policy={policy} --out out --overwrite"));
        assert!(figures(&answer, name).iter().all(|found| (found - exact).abs() < 1e-5), "{line}: {answer}");
    }
    assert_eq!(work.json("credit s.toml --of 'wind.*' --out out --overwrite")["capacity_mw"], 40.0);
}

#[test]
fn what_could_mislead_is_said_beside_the_answer() {
    let work = Workspace::new();
    work.write("s.toml", FIXED);
    work.write("small.toml", SMALL.replace("780", "600"));
    let link = "--set 'link.k={from=\"c\",to=\"b\",capacity_mw=1,two_way=true}'";
    let cases = [
        ("size s.toml --vary generator.g.count --between 0,100 --target unserved_mwh=16".to_owned(), "jumps to 15 MWh"),
        (format!("credit s.toml {link} --of link.k"), "add --at c"),
        ("credit s.toml --of wind.w1 --metric unserved_ppm".into(), "flatters"),
        (
            "credit s.toml --of wind.w2 --metric loss_of_load_hours --set 'load.l.demand_mw=[91,20]'".into(),
            "more than the resource's capacity",
        ),
        (
            "size small.toml --vary generator.new.capacity_mw --between 0,400 --target profit=-1500 --samples 1000"
                .into(),
            "may be too narrow",
        ),
        (
            "size small.toml --set random.demand.mean=300 --vary load.l.price --between -1,1 --target profit=0".into(),
            "load is lost in 0 samples",
        ),
        ("size s.toml --vary generator.g.capacity_mw --between 11,20 --target loss_of_load=50%".into(), "is a bound"),
    ];
    for (line, words) in cases {
        let printed = work.expect(0, &format!("{line} --out out --overwrite"));
        assert!(printed.split_whitespace().collect::<Vec<_>>().join(" ").contains(words), "{line}: {printed}");
    }
}

#[test]
fn a_deeper_shortage_than_any_drawn_is_allowed_for() {
    let text = "format = 2\ntime.steps = 1\nbus.a = {}\nload.l = { bus = 'a', demand_mw = 420 }
        generator.g = { bus = 'a', capacity_mw = 50, count = 10, mttf_h = 950, mttr_h = 50 }
        generator.x = { bus = 'a', capacity_mw = 0 }";
    let (work, scenario, units) =
        (Workspace::new(), Scenario::from_toml(text, ".").unwrap(), Binomial::new(0.95, 10).unwrap());
    let exact =
        root(|mw| 0.02 - (0..=10).map(|up| units.pmf(up) * (420.0 - mw - 50.0 * up as f64).max(0.0)).sum::<f64>());
    // A third of these draw no sample with four units out, and those decide the answer.
    let misses = |&seed: &u64| {
        let options = Options::new().samples(1000).seed(seed).overwrite(true).threads(1);
        let answer = scenario
            .size(work.path("out"), "generator.x.capacity_mw", (0.0, 400.0), "unserved_mwh=0.02", &options, |_| {})
            .unwrap();
        answer.ci_high().is_some_and(|high| high < exact)
    };
    assert!((0..40).filter(misses).count() <= 2);
}

#[test]
fn added_load_is_not_shed_in_an_hour_when_another_load_is_cheap() {
    let work = Workspace::new();
    // At 20 a MWh, the second hour's load is not worth the dear plant, and all 50 MW go unserved with or without `x`.
    work.write("s.toml", "format = 2\ntime.steps = 2\nbus.a = {}
        load.l = { bus = 'a', demand_mw = [130, 50], shortage_cost = [1000, 20] }
        generator.g = { bus = 'a', capacity_mw = 100, cost = 50 }\ngenerator.x = { bus = 'a', capacity_mw = 10, cost = 50 }");
    assert_near(figures(&work.json("credit s.toml --of generator.x --out out"), "credit_mw")[0], 10.0, 1e-5);
}

#[test]
fn where_there_is_no_answer_it_says_why() {
    let work = Workspace::new();
    work.write("s.toml", FIXED);
    work.write("small.toml", SMALL);
    let cases = [
        (
            "size s.toml --vary generator.g.capacity_mw --between 0,5 --target unserved_mwh=1",
            "is not between the bounds",
        ),
        ("size s.toml --vary generator.far.capacity_mw --between 0,5 --target unserved_mwh=1", "does not move"),
        ("credit s.toml --of wind.w1 --at c", "is not between the bounds"),
        (
            "size small.toml --vary generator.old.capacity_mw --between 500,900 --target unserved_mwh=1",
            "too few events",
        ),
        (
            "size small.toml --vary generator.old.capacity_mw --between 90,900 --target unserved_mwh=1e-6",
            "too few events",
        ),
        (
            "size small.toml --set random.demand.mean=450 --vary generator.new.capacity_mw --between 0,2000 \
             --target unserved_mwh=0.3 --samples 2000",
            "it rests on",
        ),
        (
            "size s.toml --set generator.g.must_run=true --set generator.g.capacity_mw=50 --vary generator.g.min_mw --between 0,50 --target unserved_mwh=1",
            "infeasible",
        ),
    ];
    for (line, words) in cases {
        let output = work.command(&format!("{line} --out out --overwrite --json")).output().unwrap();
        let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(
            output.status.code() == Some(1) && answer["conclusion"].as_str().unwrap().contains(words),
            "{line}: {answer}"
        );
        assert!(["value", "credit_mw", "ci_low"].iter().all(|key| answer[key].is_null()));
        assert!(String::from_utf8(work.read("out/report.html")).unwrap().contains(words));
    }
}

#[test]
fn a_bad_question_is_refused_and_nothing_is_written() {
    let work = Workspace::new();
    work.write("s.toml", FIXED);
    let size = "size s.toml --vary generator.g.capacity_mw --between 0,20";
    let cases = [
        ("credit s.toml --of wind.w3".to_owned(), "matches no element"),
        ("credit s.toml --of load.l".into(), "no capacity to credit"),
        ("credit s.toml --of wind.w1 --at d".into(), "no bus is named"),
        ("credit s.toml --of wind.w1 --metric profit".into(), "judged by lost load"),
        (
            "credit s.toml --of generator.g --set generator.g.mttf_h=9 --set generator.g.mttr_h=1 --samples 1e9".into(),
            "past the limit",
        ),
        (format!("{size} --target unserved=1"), "did you mean"),
        (format!("{size} --target LOLE=1"), "write loss_of_load_days or"),
        (format!("{size} --target unserved_mwh=1%"), "cannot be a percentage"),
        (format!("{size} --target voltage=0.1"), "needs a `[grid]`"),
        (format!("{size} --target loss_of_load=5"), "write loss_of_load=5%"),
        ("size s.toml --vary generator.h.capacity_mw --between 0,1 --target unserved_mwh=1".into(), "--vary"),
        ("size s.toml --vary generator.g.capacity_mw --between -1,1 --target unserved_mwh=1".into(), "capacity_mw"),
        ("size s.toml --vary campaign.seed --between 0,9 --target unserved_mwh=1".into(), "cannot be varied"),
        ("credit s.toml --of wind.w1 --until decided".into(), "can stop only on its `answer`"),
        ("run s.toml --until answer=5%".into(), "only `size` and `credit`"),
        ("size s.toml --vary load.l.factor --between 1,1 --target unserved_mwh=1".into(), "two different numbers"),
    ];
    for (line, words) in cases {
        let printed = work.expect(2, &format!("{line} --out out"));
        assert!(printed.contains(words) && !work.path("out").exists(), "{printed}");
    }
}

#[test]
fn a_search_that_is_stopped_damaged_or_extended_ends_where_a_fresh_one_does() {
    let (work, scenario) = (Workspace::new(), Scenario::from_toml(SMALL, ".").unwrap());
    let (credit, options) = (Credit::elcc(&["generator.new"]), Options::new().samples(200_000));
    let fresh = scenario.credit(work.path("fresh"), &credit, &options.clone().threads(1), |_| {}).unwrap();
    scenario.credit(work.path("out"), &credit, &options.clone().samples(5000), |_| {}).unwrap();
    for after in [0, 2] {
        let (cancel, mut trials) = (Cancel::new(), 0);
        let stopped =
            scenario.credit(work.path("out"), &credit, &options.clone().cancel(&cancel), |event| match event {
                Event::Note(note) => trials += usize::from(note.starts_with("trial")),
                Event::Progress { done: 20_000.., .. } if trials >= after => cancel.cancel(),
                _ => {}
            });
        assert!(stopped.is_ok_and(|answer| !answer.is_complete() && answer.value().is_none()));
    }
    std::fs::write(&work.files("out/state")[1], "damaged").unwrap();
    let resumed = scenario.credit(work.path("out"), &credit, &options, |_| {}).unwrap();
    assert!(resumed.is_complete() && resumed.trials().equals(fresh.trials()) && resumed.value() == fresh.value());
    assert!(work.table("out/trials.parquet").0.equals(fresh.trials()));

    let page = work.read("out/report.html");
    work.expect(0, "report out");
    assert!(page == work.read("out/report.html") && work.path("out/figures/curve.svg").exists());
    let other = scenario.credit(work.path("out"), &Credit::efc(&["generator.new"]), &options, |_| {});
    assert!(other.is_err_and(|error| error.to_string().contains("another question")));
}

#[test]
fn a_stopping_rule_adds_samples_until_the_answer_is_sure_enough() {
    let work = Workspace::new();
    work.write("s.toml", SMALL);
    let with_new = |added_mw: f64| 0.8 * exact_unserved_mwh(added_mw - 150.0) + 0.2 * exact_unserved_mwh(added_mw);
    let (exact, line) = (root(|mw| with_new(mw) - exact_unserved_mwh(0.0)), "credit s.toml --of generator.new");

    let sure = work.json(&format!("{line} --samples 1000000 --until answer=2% --out sure"));
    let [value, low, high] = figures(&sure, "credit_mw");
    assert!((low..high).contains(&exact) && high - low < 0.04 * value, "{exact}: {sure}");
    assert!(sure["stop_reason"] == "until" && sure["interval_level"].as_f64().unwrap() > 0.99, "{sure}");
    assert!((1001..200_000).contains(&sure["samples_done"].as_u64().unwrap()), "{sure}");
    let page = work.read("sure/report.html");
    work.expect(0, "report sure");
    assert!(page == work.read("sure/report.html"));

    let capped = work.expect(0, &format!("{line} --samples 1200 --until answer=2% --out sure"));
    assert!(capped.contains("replaces one on") && capped.contains("not met within 1,200 samples"), "{capped}");
    assert!(String::from_utf8(work.read("sure/report.html")).unwrap().contains("not met within"));
}

#[test]
fn a_search_that_is_stopped_between_its_rounds_gives_the_last_rounds_answer() {
    let (work, scenario) = (Workspace::new(), Scenario::from_toml(SMALL, ".").unwrap());
    let (credit, options) = (Credit::efc(&["generator.new"]), Options::new().samples(1_000_000).until("answer=2%"));
    let (cancel, mut rounds) = (Cancel::new(), 0);
    let stop_in_second_round = |event: Event| {
        rounds += usize::from(matches!(event, Event::Note(note) if note.starts_with("searching on")));
        if rounds == 2 {
            cancel.cancel();
        }
    };
    let [out, fresh] = ["out", "fresh"].map(|name| work.path(name));
    let stopped = scenario.credit(&out, &credit, &options.clone().cancel(&cancel), stop_in_second_round).unwrap();
    assert!(!stopped.is_complete() && stopped.ci_low() < stopped.value(), "{}", stopped.conclusion());
    assert!(Rows(stopped.trials().clone()).numbers("samples").iter().all(|&samples| samples == 1000.0));

    let [resumed, whole] = [out, fresh].map(|out| scenario.credit(out, &credit, &options, |_| {}).unwrap());
    assert!(resumed.is_complete() && resumed.trials().equals(whole.trials()));
}
