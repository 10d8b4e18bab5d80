//! Marginal prices, on systems that can be worked out on paper.

use crate::support::*;

fn priced(time: &str, rest: &str) -> String {
    format!("time = {{ {time} }}\noperation.prices = true\nbus.a = {{}}\n{rest}")
}

const TWO_UNITS: &str = "generator.cheap = { bus = 'a', capacity_mw = 50, cost = 10 }
                         generator.dear = { bus = 'a', capacity_mw = 50, cost = 40 }\n";

#[test]
fn the_price_is_the_cost_of_the_next_mwh_whatever_a_steps_length_and_weight() {
    let load = "load.town = { bus = 'a', demand_mw = [20, 50, 80, 120], price = 90, shortage_cost = 1000 }";
    let text = priced("steps = 4, step_hours = [1, 2, 0.5, 1], weight = 3", &[TWO_UNITS, load].concat());
    on_both_solvers(&text, |results| {
        assert_all_near(&results.trace("bus.a", "price"), &[10.0, 40.0, 40.0, 1090.0]);
        assert_near(results.first("average_price"), (200.0 + 4000.0 + 1600.0 + 130_800.0) / 280.0, 1e-6);
    });
    let without = Workspace::new().run_text(&text, "--set operation.prices=false");
    assert!(without.samples().0.column("average_price").is_err() && without.trace("bus.a", "price").is_empty());
}

#[test]
fn a_store_and_a_link_carry_a_price_with_their_losses() {
    let rest = "bus.b = {}\nlink.l = { from = 'a', to = 'b', capacity_mw = 99, efficiency = 0.5 }
                load.far = { bus = 'b', demand_mw = [5, 30] }
                storage.s = { bus = 'a', energy_mwh = 99, charge_efficiency = 0.8 }";
    on_both_solvers(&priced("steps = 2", &[TWO_UNITS, rest].concat()), |results| {
        assert_all_near(&results.trace("bus.a", "price"), &[10.0, 12.5]);
        assert_all_near(&results.trace("bus.b", "price"), &[20.0, 25.0]);
        let summary = Rows(results.0.summary().unwrap()).with("metric", "bus_price");
        assert_all_near(&summary.numbers("estimate"), &[11.25, 22.5]);
    });
}

#[test]
fn a_unit_at_its_minimum_sets_no_price_and_spilled_wind_sets_a_negative_one() {
    let rest = "generator.dear = { bus = 'a', capacity_mw = 50, min_mw = 30, cost = 40, startup_cost = 500 }
                wind.w = { bus = 'a', available_mw = 20, spill_cost = 7 }\nload.town = { bus = 'a', demand_mw = [40, 60] }";
    on_both_solvers(&priced("steps = 2", rest), |results| {
        assert_all_near(&results.trace("bus.a", "price"), &[-7.0, 40.0])
    });
}

#[test]
fn a_scarce_reserve_raises_the_price_but_not_once_day_ahead_has_released_it() {
    let rest = "load.town = { bus = 'a', demand_mw = [60, 95], shortage_cost = 500 }\nreserve.r = { requirement_mw = 20, providers = '*' }";
    let text = priced("steps = 2", &[TWO_UNITS, rest].concat());
    on_both_solvers(&text, |results| assert_all_near(&results.trace("bus.a", "price"), &[40.0, 1040.0]));
    assert!(Workspace::new().run_format(2, &text, "").1.contains("served ahead of a reserve"));
    on_both_solvers(&(text + "\noperation.policy = 'day-ahead'"), |results| {
        assert_all_near(&results.trace("bus.a", "price"), &[40.0, 40.0])
    });
}

#[test]
fn a_feeders_voltage_limit_raises_the_price_at_its_far_end() {
    let text = format!(
        "time.steps = 1\noperation.prices = true\nlimits.voltage = {{ max_probability = 0, min_pu = 0.925 }}
         grid = {{ case = '{}', dispatch = 'distflow', generators = false }}
         market.m = {{ bus = '1', buy_mw = 9, buy_price = 50 }}
         generator.far = {{ bus = '18', capacity_mw = 2, cost = 200 }}\ngenerator.other = {{ bus = '33', capacity_mw = 2, cost = 200 }}",
        feeder_case()
    );
    on_both_solvers(&text, |results| {
        let [source, between, far] = ["bus.1", "bus.10", "bus.18"].map(|bus| results.trace(bus, "price")[0]);
        assert_all_near(&[source, far], &[50.0, 200.0]);
        assert!(source < between && between < far, "{between}");
    });
}

#[test]
fn no_price_is_above_the_worth_of_its_nodes_dearest_load() {
    let rest = "generator.g = { bus = 'a', capacity_mw = 50, cost = 300 }\nload.x = { bus = 'a', demand_mw = 20, shortage_cost = 200 }
                demand_response.d = { load = 'x', reduce_mw = 20, cost = 20 }";
    on_both_solvers(&priced("steps = 1", rest), |results| assert_all_near(&results.trace("bus.a", "price"), &[200.0]));
}

#[test]
fn a_price_that_rests_on_a_debt_past_its_window_is_warned_of() {
    let rest =
        "generator.g = { bus = 'a', capacity_mw = 50, cost = 10 }\nload.x = { bus = 'a', demand_mw = [30, 55, 30, 30] }
                demand_response.d = { load = 'x', reduce_mw = 10, payback_h = 1 }";
    assert!(
        Workspace::new()
            .run_format(2, &priced("steps = 4, window = 2", rest), "")
            .1
            .contains("prices there are too high")
    );
    let (overlapping, warnings) = Workspace::new().run_format(2, &priced("steps = 4, window = 2, keep = 1", rest), "");
    assert_all_near(&overlapping.trace("bus.a", "price"), &[10.0; 4]);
    assert_eq!(warnings, "");
}
