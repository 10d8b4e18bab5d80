//! Demand response, on systems that can be worked out on paper.

use crate::support::*;

/// A town that takes 10 MW, from a plant that has `supply`.
fn town(time: &str, supply: &str, load_keys: &str, keys: &str) -> String {
    format!(
        "time = {{ {time} }}\nbus.a = {{}}\nload.town = {{ bus = 'a', demand_mw = 10{load_keys} }}
         generator.g = {{ bus = 'a', capacity_mw = 99, cost = 1, available_mw = {supply} }}
         demand_response.flex = {{ load = 'town', {keys} }}"
    )
}

fn flex(results: &Results, quantity: &str) -> Vec<f64> {
    results.trace("demand_response.flex", quantity)
}

#[test]
fn a_reduction_is_not_lost_load_and_earns_no_price() {
    on_both_solvers(&town("steps = 3", "[10, 7, 2]", ", price = 50", "reduce_mw = 5, cost = 200"), |results| {
        assert_all_near(&flex(results, "reduced_mw"), &[0.0, 3.0, 5.0]);
        let metrics =
            ["demand_response_mwh", "demand_response_cost", "unserved_mwh", "loss_of_load_hours", "income", "profit"];
        let expected = [8.0, 1600.0, 3.0, 1.0, 950.0, 950.0 - 19.0 - 1600.0 - 30_000.0];
        assert_all_near(&metrics.map(|metric| results.first(metric)), &expected);
    });
}

#[test]
fn reductions_never_add_up_to_more_than_their_load() {
    let more =
        "\ndemand_response.more = { load = 'load.town', reduce_mw = 8 }\nload.other = { bus = 'a', demand_mw = 30 }";
    on_both_solvers(&(town("steps = 1", "0", "", "reduce_mw = 8") + more), |results| {
        assert_all_near(&[results.first("demand_response_mwh"), results.first("unserved_mwh")], &[10.0, 30.0]);
        assert_all_near(&results.trace("load.town", "unserved_mw"), &[0.0]);
    });
}

#[test]
fn a_debt_is_repaid_in_time_across_windows_and_earns_its_price_then() {
    let keys = "reduce_mw = 6, cost = 5, payback_h = 3, payback_mw = 3";
    for time in ["steps = 4", "steps = 4, window = 2", "steps = 4, window = 1", "steps = 4, window = 2, keep = 1"] {
        on_both_solvers(&town(time, "[4, 10, 20, 20]", ", price = [10, 10, 20, 20]", keys), |results| {
            assert_all_near(&flex(results, "repaid_mw"), &[0.0, 0.0, 3.0, 3.0]);
            assert_all_near(&flex(results, "owed_mwh"), &[6.0, 6.0, 3.0, 0.0]);
            assert_all_near(&[results.first("unserved_mwh"), results.first("income")], &[0.0, 140.0 + 26.0 * 20.0]);
        });
    }
}

#[test]
fn a_window_runs_up_no_debt_to_save_money_and_sheds_no_load_to_repay_one() {
    let (time, keys) = ("steps = 4, window = 1", "reduce_mw = 5, payback_h = 2");
    let store = "storage.s = { bus = 'a', energy_mwh = 20, discharge_mw = 2, end_value = 6000 }";
    let cheaper = "load.mill = { bus = 'a', demand_mw = [10, 0, 10, 10], shortage_cost = 3000 }";
    let dear_plant = |cost: &str| town(time, "10", ", shortage_cost = 500", keys).replace("cost = 1,", cost);
    for text in [
        format!("{}\n{store}", town(time, "10", "", keys)),
        format!("{}\n{cheaper}", town(time, "[20, 5, 20, 30]", "", keys)),
        dear_plant("cost = 300,"),
    ] {
        on_both_solvers(&text, |results| assert_near(results.first("unserved_mwh"), 0.0, 1e-6));
        assert_eq!(Workspace::new().run_format(2, &text, "").1, "");
    }
    assert!(
        Workspace::new().run_format(2, &dear_plant("cost = 480,"), "").1.contains("raise the loads' `shortage_cost`")
    );
}

#[test]
fn what_is_owed_at_the_deadline_is_unserved_then_and_cannot_be_rolled_over() {
    // With no foresight it puts 6 MWh off, of which 1 can be repaid. Power is plentiful a step too late.
    on_both_solvers(
        &town("steps = 4, window = 1", "[4, 11, 10, 99]", "", "reduce_mw = 6, cost = 5, payback_h = 2"),
        |results| {
            assert_all_near(&results.trace("load.town", "unserved_mw"), &[0.0, 0.0, 5.0, 0.0]);
            assert_all_near(&[results.first("loss_of_load_hours"), results.first("shortage_cost")], &[1.0, 50_000.0]);
            assert_near(results.constraint("loss_of_load", "load.town").number("violation_probability"), 0.25, 1e-9);
        },
    );
    // With foresight it puts off only that 1 MWh, which it pays for.
    on_both_solvers(&town("steps = 4", "[4, 11, 10, 99]", "", "reduce_mw = 6, cost = 5, payback_h = 2"), |results| {
        assert_all_near(&results.trace("load.town", "unserved_mw"), &[5.0, 0.0, 0.0, 0.0]);
    });
}

#[test]
fn the_oldest_debt_is_repaid_first_even_where_defaulting_on_it_is_cheaper() {
    // 4 MWh are put off in each of the first two steps, and 4 can be repaid in the third, which settles the first debt.
    let (costs, keys) = (", shortage_cost = [900, 900, 100, 500]", "reduce_mw = 4, payback_h = 2");
    on_both_solvers(&town("steps = 4", "[6, 6, 14, 10]", costs, &format!("{keys}, payback_mw = 4")), |results| {
        assert_all_near(&results.trace("load.town", "unserved_mw"), &[0.0, 0.0, 0.0, 4.0]);
    });
}

#[test]
fn all_is_due_at_the_end_of_a_period() {
    on_both_solvers(
        &town("steps = 4, periods = 2, window = 1", "[4, 10, 99, 99]", "", "reduce_mw = 6, payback_h = 9"),
        |results| {
            assert_all_near(&results.trace("load.town", "unserved_mw"), &[0.0, 6.0, 0.0, 0.0]);
        },
    );
}

#[test]
fn reducing_a_cases_load_relieves_the_feeder_as_a_smaller_load_would() {
    let grid = format!("time.steps = 1\ngrid = {{ case = '{}'", feeder_case());
    let work = Workspace::new();
    let smaller = work.run_text(&format!("{grid}, load_factor = 0.8 }}"), "").first("min_voltage_pu");
    // A fifth of the feeder's 3.715 MW, which it is paid to give up.
    let flex = "demand_response.flex = { load = 'grid#all', reduce_mw = 0.743, cost = -1 }";
    assert_near(work.run_text(&format!("{grid} }}\n{flex}"), "").first("min_voltage_pu"), smaller, 1e-9);
    assert!(String::from_utf8(work.read("out/figures/dispatch.svg")).unwrap().contains("demand reduced"));
}

#[test]
fn a_load_that_does_not_exist_is_refused() {
    let work = Workspace::new();
    work.write(
        "s.toml",
        format!(
            "format = 2\n{}",
            town("steps = 1", "1", "", "reduce_mw = 1, payback_mw = 1").replace("load = 'town'", "load = 'twon'")
        ),
    );
    let printed = work.expect(2, "check s.toml");
    assert!(printed.contains("did you mean \"town\"") && printed.contains("needs `payback_h`"), "{printed}");
}
