//! The figures that regulators ask for, under every policy: days, parts per million, events, and risk by month and hour.

use crate::support::*;

/// 10 MW of plant, and a demand of 5 MW but in the steps that are listed with what they lack.
fn short_in(time: &str, steps: usize, shortages: &[(usize, f64)]) -> String {
    let lack = |step| shortages.iter().find(|&&(short, _)| short == step).map_or(5.0, |(_, mw)| 10.0 + mw);
    format!(
        "time = {{ steps = {steps}{time} }}\nbus.a = {{}}\ngenerator.g = {{ bus = 'a', capacity_mw = 10 }}
         load.l = {{ bus = 'a', demand_mw = {:?} }}\nlimits.loss_of_load = {{ max_probability = 0.5, per = 'day' }}",
        (0..steps).map(lack).collect::<Vec<_>>()
    )
}

fn under_both_policies(text: &str, check: impl Fn(&Results)) {
    for policy in ["foresight", "adequacy"] {
        check(&Workspace::new().run_text(text, &format!("--events --set operation.policy={policy}")));
    }
}

#[test]
fn days_events_and_parts_per_million_are_those_counted_by_hand() {
    // The second event runs over midnight, and the fourth day is clear.
    under_both_policies(&short_in("", 96, &[(3, 7.0), (22, 1.0), (23, 2.0), (24, 3.0), (50, 1.0)]), |results| {
        let metrics =
            ["loss_of_load_days", "loss_of_load_events", "longest_event_hours", "peak_unserved_mw", "unserved_ppm"];
        assert_all_near(&metrics.map(|metric| results.first(metric)), &[3.0, 3.0, 3.0, 7.0, 1e6 * 14.0 / 519.0]);
        let events = Rows(results.0.events().unwrap());
        let expected = [
            ("first_step", [3.0, 22.0, 50.0]),
            ("hours", [1.0, 3.0, 1.0]),
            ("unserved_mwh", [7.0, 6.0, 1.0]),
            ("peak_mw", [7.0, 3.0, 1.0]),
        ];
        expected.iter().for_each(|(column, values)| assert_all_near(&events.numbers(column), values));
        for element in ["system", "load.l"] {
            let row = results.constraint("loss_of_load", element);
            assert_eq!((row.number("violation_probability"), row.text("verdict")), (0.75, "fail".into()));
        }
    });
}

#[test]
fn neue_is_eens_over_the_expected_demand() {
    // With a negative draw counted as 0, a normal demand has the mean μ Φ(μ / σ) + σ φ(μ / σ).
    let cases = [
        ("distribution = 'levels', values = [4, 20], probabilities = [0.75, 0.25]", 8.0),
        ("distribution = 'normal', mean = 9, std_dev = 1", 9.0),
        ("distribution = 'normal', mean = 10, std_dev = 10", 10.833_154_706),
        ("distribution = 'weibull', shape = 1, scale = 6", 6.0),
    ];
    for (distribution, mean_mw) in cases {
        let text = format!(
            "time = {{ steps = 2, weight = 3 }}\nbus.a = {{}}\ngenerator.g = {{ bus = 'a', capacity_mw = 10 }}
             random.d = {{ {distribution} }}\nload.l = {{ bus = 'a', demand_mw = 'd' }}\ncampaign.samples = 100"
        );
        under_both_policies(&text, |results| {
            let [ppm, mwh] = ["unserved_ppm", "unserved_mwh"].map(|metric| results.mean(metric).number("estimate"));
            assert_near(1e6 * mwh / ppm, 6.0 * mean_mw, 1e-6);
        });
    }
}

#[test]
fn a_day_follows_the_zone_and_counts_as_often_as_its_weight() {
    let cases = [
        // Clocks go forward on the second day, so its 23 hours end with step 28.
        (", start = '2021-03-13 18:00', zone = 'America/New_York'", 48, vec![5, 6, 28], 2.0),
        (", start = '2021-03-13 18:00', zone = 'America/New_York'", 48, vec![28, 29], 2.0),
        ("", 48, vec![5, 6], 1.0),
        (", step_hours = 12, weight = [100, 100, 265, 265]", 4, vec![0, 1, 2], 365.0),
        (", start = '2021-01-01 06:00', zone = 'UTC', periods = [24], weight = 182.5", 48, vec![0, 23, 24], 365.0),
        (", periods = [6], weight = 90", 24, vec![0, 5, 6], 180.0),
        (", step_hours = 168", 4, vec![1], 7.0),
        (", step_hours = 0.1", 480, vec![239, 240], 2.0),
        // Midnight falls between steps 11 and 12, whatever the weight.
        (", start = '2021-07-01 12:00', zone = 'America/New_York', weight = 2", 48, vec![11, 12, 35], 4.0),
        (", start = '2021-07-01 12:00', zone = 'UTC', periods = [168], weight = 26", 336, vec![167, 168], 52.0),
        // Ten minutes and five, as they are typed.
        (", step_hours = 0.1667", 144, vec![0, 143], 1.0),
        (", step_hours = 0.1667, weight = 365", 144, vec![0, 143], 365.0),
        (", step_hours = 0.0833", 576, vec![288, 575], 1.0),
        // The peak hours of three typical days.
        (", weight = [10, 100, 255]", 3, vec![0], 10.0),
    ];
    for (time, steps, short, days) in cases {
        let shortages: Vec<(usize, f64)> = short.into_iter().map(|step| (step, 1.0)).collect();
        under_both_policies(&short_in(time, steps, &shortages), |results| {
            assert_eq!(results.first("loss_of_load_days"), days, "{time}")
        });
    }
}

#[test]
fn a_load_duration_curve_has_no_days() {
    for (weights, hours) in [("[760, 3000, 5000]", 760.0), ("[10, 58, 100]", 10.0)] {
        let (work, text) = (Workspace::new(), short_in(&format!(", weight = {weights}"), 3, &[(0, 1.0)]));
        work.write("days.toml", &text);
        assert!(work.expect(2, "check days.toml").contains("not whole days"));
        let results = work.run_text(&text.replace("'day'", "'step'"), "");
        assert_eq!(results.first("loss_of_load_hours"), hours);
        assert_eq!(results.samples().0.column("loss_of_load_days").unwrap().null_count(), 1);
    }
}

#[test]
fn risk_is_by_the_month_and_hour_of_the_wall_clock() {
    // 18:00 on 1 February, and on two days of March. With the start, they are six hours and five months later.
    let shortages = [31, 59, 60].map(|day| (24 * day + 18, 1.0));
    let cases = [
        ("", [(2, 18, 1.0 / 28.0), (3, 18, 2.0 / 31.0)]),
        (", start = '2021-06-01 06:00'", [(7, 0, 2.0 / 31.0), (8, 0, 1.0 / 31.0)]),
    ];
    for (start, cells) in cases {
        under_both_policies(&short_in(start, 8760, &shortages), |results| {
            let risk = Rows(results.0.risk().unwrap());
            assert_eq!(risk.0.height(), 288);
            assert_near(risk.numbers("violation_probability").iter().sum(), cells[0].2 + cells[1].2, 1e-12);
            for (month, hour, chance) in cells {
                assert_near(
                    risk.with("month", month).with("hour", hour).number("violation_probability"),
                    chance,
                    1e-12,
                );
            }
        });
    }
}

#[test]
fn a_grids_limit_counts_days_too() {
    // At full load the feeder's far end is at 0.913 p.u., and at a fifth of it over 0.98.
    let text = format!(
        "time = {{ steps = 8, step_hours = 12 }}\ngrid = {{ case = '{}', load_factor = [1, 1, 0.2, 0.2, 0.2, 1, 0.2, 0.2] }}
         limits.voltage = {{ min_pu = 0.95, max_probability = 0.4, per = 'day' }}",
        feeder_case()
    );
    let results = Workspace::new().run_text(&text, "");
    let chance = |element| results.constraint("voltage", element).number("violation_probability");
    assert_eq!(["system", "bus.18", "bus.2"].map(chance), [0.5, 0.5, 0.0]);
}

#[test]
fn the_daily_peaks_of_rts_79_give_its_exact_lole() {
    let work = Workspace::new();
    let hourly = std::fs::read_to_string(example("rts79").replace("rts79.toml", "data/rts79_hourly.csv")).unwrap();
    let shares: Vec<f64> = hourly.lines().filter_map(|line| line.rsplit(',').next()?.parse().ok()).collect();
    let peaks: Vec<f64> = shares.chunks(24).map(|day| day.iter().copied().fold(0.0, f64::max)).collect();
    for policy in ["foresight", "adequacy"] {
        let flags = format!(
            "--set 'time={{steps=364,step_hours=24}}' --set 'load.system.demand_mw={peaks:?}' --set operation.policy={policy}"
        );
        assert!(
            work.expect(0, &format!("run {{rts79}} --samples 50000 --out {policy} {flags}")).contains(" days a year")
        );
        let days = work.results(policy).mean("loss_of_load_days");
        // From the capacity outage table.
        assert_near(days.number("estimate"), 1.36886, 3.0 * days.number("std_error"));
    }
}

#[test]
fn events_are_whole_however_the_campaign_was_put_together() {
    let (work, run) = (Workspace::new(), "run {rts79} --set operation.policy=adequacy");
    let whole = work.campaign("whole", &format!("{run} --samples 300 --events"));
    let events = Rows(whole.0.events().unwrap());
    let total = |rows: &Rows, column| rows.numbers(column).iter().sum::<f64>();
    assert_eq!(events.0.height() as f64, total(&whole.samples(), "loss_of_load_events"));
    assert_near(total(&events, "unserved_mwh"), total(&whole.samples(), "unserved_mwh"), 1e-3);

    // They are asked for late, one file is lost, and the last run does not ask again.
    work.campaign("late", &format!("{run} --samples 100"));
    work.campaign("late", &format!("{run} --samples 200 --events"));
    std::fs::remove_file(&work.files("late/events")[0]).unwrap();
    assert!(work.results("late").0.events().is_err());
    work.campaign("late", &format!("{run} --samples 300"));
    work.campaign("part0", &format!("{run} --samples 300 --shard 0/2"));
    work.campaign("part1", &format!("{run} --samples 300 --shard 1/2 --events"));
    work.campaign("merged", "merge part0 part1");
    for other in ["late", "merged"] {
        assert!(work.results(other).0.events().unwrap().equals(&events.0), "{other}");
    }
    work.campaign("late", &format!("{run} --samples 10 --overwrite"));
    assert!(!work.path("late/events").exists());
}
