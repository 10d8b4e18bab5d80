//! Typical days: nothing crosses from one period into the next.

use crate::support::*;

/// A mild day of three steps that counts 300 times, and a hard one that counts 60 times.
const DAYS: &str = "time = { steps = 6, weight = [300, 300, 300, 60, 60, 60] }\nbus.a = {}
    generator.g = { bus = 'a', capacity_mw = 10, cost = 1 }";

#[test]
fn a_store_cannot_carry_one_typical_days_energy_into_another() {
    let text = format!(
        "{DAYS}\nload.a = {{ bus = 'a', demand_mw = [5, 5, 5, 9, 12, 12] }}\nstorage.s = {{ bus = 'a', energy_mwh = 8 }}"
    );
    for (format, flags, unserved_mwh, warns) in [
        (2, "", 180.0, false),
        (2, "--solver reference", 180.0, false),
        (2, "--set time.window=2 --set time.keep=1", 180.0, false),
        (2, "--set time.periods=[6]", 0.0, false),
        (1, "", 0.0, true),
        (1, "--set time.periods=[3]", 180.0, false),
    ] {
        let (year, warnings) = Workspace::new().run_format(format, &text, flags);
        assert_near(year.first("unserved_mwh"), unserved_mwh, 1e-6);
        assert_eq!(warnings.contains("`time.periods`"), warns, "{format} {flags}");
    }
}

#[test]
fn each_period_starts_at_the_initial_level_and_final_binds_its_end() {
    // Periods of 2, 1, 2, 1 and, cut short, 1.
    let text = "time = { steps = 7, periods = [2, 1] }\nbus.a = {}\nstorage.s = { bus = 'a', energy_mwh = 4, initial_mwh = 1, final = 'initial' }
        market.m = { bus = 'a', buy_mw = 9, sell_mw = 9, buy_price = [1, 5, 9, 5, 1, 1, 9], sell_price = [1, 5, 9, 5, 1, 1, 9] }";
    on_both_solvers(text, |week| {
        assert_all_near(&week.trace("storage.s", "level_mwh"), &[4.0, 1.0, 1.0, 0.0, 1.0, 1.0, 1.0]);
        assert_near(week.first("profit"), 3.0 * 4.0 + 4.0, 1e-6);
    });
}

#[test]
fn commitment_starts_afresh_in_each_period() {
    // Were the days joined, one start would do, and the minimum up time would hold the unit on in the fourth step.
    let text = format!(
        "{DAYS}\nload.a = {{ bus = 'a', demand_mw = [0, 0, 15, 0, 15, 15] }}\nmarket.dump = {{ bus = 'a', sell_mw = 9 }}
         generator.peak = {{ bus = 'a', capacity_mw = 5, min_mw = 5, cost = 2, startup_cost = 7, min_up_h = 4 }}"
    );
    for time in ["", "--set time.window=1"] {
        let year = Workspace::new().run_text(&text, time);
        assert_all_near(&year.trace("generator.peak", "on"), &[0.0, 0.0, 1.0, 0.0, 1.0, 1.0]);
        assert_near(year.first("startup_cost"), 7.0 * 360.0, 1e-9);
    }
}

#[test]
fn an_event_ends_with_its_period_and_format_1_warns_where_one_ran_on() {
    for (format, demand, events, warns) in [
        (2, "[1, 1, 11, 11, 1, 1]", 360.0, false),
        (1, "[1, 1, 11, 11, 1, 1]", 300.0, true),
        (1, "[1, 11, 1, 11, 1, 1]", 360.0, false),
    ] {
        let text = format!("{DAYS}\nload.a = {{ bus = 'a', demand_mw = {demand} }}");
        let (year, warnings) = Workspace::new().run_format(format, &text, "");
        assert_eq!((year.first("loss_of_load_events"), warnings.contains("`time.periods`")), (events, warns));
    }
}

#[test]
fn draws_and_outages_run_on_across_periods() {
    let text = "time.steps = 48\nbus.a = {}\nrandom.d = { distribution = 'normal', mean = 5, std_dev = 1, autocorrelation = 0.9 }
        load.a = { bus = 'a', demand_mw = 'd' }\ngenerator.g = { bus = 'a', capacity_mw = 2, count = 3, mttf_h = 9, mttr_h = 5 }";
    let [whole, cut] = ["", "--set time.periods=5"]
        .map(|flags| Workspace::new().run_text(text, &format!("--samples 1 {flags}")).trace("load.a", "unserved_mw"));
    assert!(whole == cut && whole.iter().any(|&mw| mw > 0.0));
}
