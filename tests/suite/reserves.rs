//! Reserves, on systems that can be worked out on paper.

use crate::support::*;

fn town(time: &str, load_keys: &str, rest: &str) -> String {
    format!("time = {{ {time} }}\nbus.a = {{}}\nload.town = {{ bus = 'a', {load_keys} }}\n{rest}")
}

/// What one provider holds of a reserve that is too large and too cheap to change the dispatch.
fn assert_holds(time: &str, plant: &str, reserve_keys: &str, expected: &[f64]) {
    let reserve = format!("reserve.r = {{ requirement_mw = 500, shortage_cost = 1e-3, {reserve_keys} }}");
    let dear = "generator.dear = { bus = 'a', capacity_mw = 99, cost = 99 }";
    on_both_solvers(&town(time, "demand_mw = 30", &format!("{dear}\n{plant}\n{reserve}")), |results| {
        assert_all_near(&results.trace("reserve.r", "held_mw"), expected);
    });
}

#[test]
fn each_kind_of_provider_holds_what_it_could_still_give_or_take_back() {
    let unit =
        "generator.p = { bus = 'a', capacity_mw = 70, min_mw = 10, available_mw = [70, 45, 5], ramp_mw_per_h = 120 }";
    assert_holds("steps = 3", unit, "providers = 'generator.p'", &[40.0, 15.0, 0.0]);
    assert_holds("steps = 3", unit, "providers = 'generator.p', direction = 'down'", &[20.0, 20.0, 0.0]);
    assert_holds("steps = 3", unit, "providers = 'generator.p', response_minutes = 10", &[20.0, 15.0, 0.0]);
    let wind = "wind.p = { bus = 'a', available_mw = [50, 20] }";
    assert_holds("steps = 2", wind, "providers = 'wind.*'", &[20.0, 0.0]);
    assert_holds("steps = 2", wind, "providers = 'wind.*', direction = 'down'", &[30.0, 20.0]);
    let response = "demand_response.p = { load = 'town', reduce_mw = [8, 80], cost = [5, 500] }";
    assert_holds("steps = 2", response, "providers = 'demand_response.p'", &[0.0, 30.0]);
    assert_holds("steps = 2", response, "providers = 'demand_response.p', direction = 'down'", &[8.0, 0.0]);
}

#[test]
fn a_store_must_hold_the_energy_or_have_the_room_for_the_whole_step() {
    let store = "storage.p = { bus = 'a', energy_mwh = 29, initial_mwh = 20, final = 'initial', discharge_mw = 12, \
                 charge_efficiency = 0.9, discharge_efficiency = 0.8 }";
    let time = "steps = 2, step_hours = [1, 4]";
    assert_holds(time, store, "providers = 'storage.p'", &[12.0, 4.0]);
    assert_holds(time, store, "providers = 'storage.p', direction = 'down'", &[10.0, 2.5]);
}

#[test]
fn no_mw_and_no_ramp_serves_two_reserves() {
    let unit = "generator.g = { bus = 'a', capacity_mw = 100, ramp_mw_per_h = 60 }";
    for (first, second, expected) in
        [("600", "600", [50.0, 20.0]), ("10", "30", [10.0, 20.0]), ("30", "10", [30.0, 0.0])]
    {
        let rest = format!(
            "{unit}\nreserve.a = {{ requirement_mw = 50, providers = '*', response_minutes = {first} }}
             reserve.b = {{ requirement_mw = 50, providers = '*', response_minutes = {second}, shortage_cost = 500 }}"
        );
        on_both_solvers(&town("steps = 1", "demand_mw = 30", &rest), |results| {
            assert_all_near(&["reserve.a", "reserve.b"].map(|path| results.trace(path, "held_mw")[0]), &expected);
        });
    }
}

#[test]
fn a_unit_is_started_to_hold_a_reserve_if_that_costs_less_than_the_shortfall() {
    let rest = "generator.base = { bus = 'a', capacity_mw = 50, cost = 10 }
                generator.spare = { bus = 'a', capacity_mw = 40, min_mw = 10, cost = 30 }
                reserve.r = { requirement_mw = 25, providers = 'generator.*', shortage_cost = [50, 5] }";
    on_both_solvers(&town("steps = 2", "demand_mw = 45", rest), |results| {
        assert_all_near(&results.trace("generator.spare", "on"), &[1.0, 0.0]);
        assert_all_near(&results.trace("reserve.r", "shortfall_mw"), &[0.0, 20.0]);
        assert_all_near(&[results.first("reserve_cost"), results.first("profit")], &[100.0, -1200.0]);
    });
}

#[test]
fn a_reserve_runs_short_before_load_is_shed_whatever_they_cost() {
    let unit = "generator.g = { bus = 'a', capacity_mw = 50, cost = 10 }\nreserve.r = { requirement_mw = 20, providers = '*' }";
    on_both_solvers(&town("steps = 2", "demand_mw = [45, 60], shortage_cost = 300", unit), |results| {
        assert_all_near(&results.trace("load.town", "unserved_mw"), &[0.0, 10.0]);
        assert_all_near(&results.trace("reserve.r", "held_mw"), &[5.0, 0.0]);
    });
    // Each MWh that was kept would hold 1,000 of reserve for 24 hours, against a shortage cost of 10,000.
    let store = "storage.s = { bus = 'a', energy_mwh = 5, initial_mwh = 5 }\nreserve.r = { requirement_mw = 5, providers = '*' }";
    let demand = format!("demand_mw = {:?}", [&[4][..], &[0; 23]].concat());
    on_both_solvers(&town("steps = 24", &demand, store), |results| {
        assert_all_near(&[results.first("unserved_mwh"), results.first("reserve_shortfall_mwh")], &[0.0, 96.0]);
    });
}

#[test]
fn a_store_that_an_earlier_window_spent_on_a_reserve_is_warned_of() {
    let rest = "generator.g = { bus = 'a', capacity_mw = 50, cost = 10 }
                storage.s = { bus = 'a', energy_mwh = 10, initial_mwh = 10, discharge_mw = 15, end_value = 100 }
                reserve.r = { requirement_mw = 10, providers = 'generator.g' }";
    for (first_mw, flags, unserved_mwh, is_warned) in [
        // The store gives 10 MW in the first hour, only to leave the generator that much room.
        (50, "", 12.0, true),
        (50, "--set time.window=2", 2.0, false),
        (50, "--set operation.policy=day-ahead", 2.0, false),
        (50, "--set storage.s.discharge_mw=4", 8.0, false),
        (40, "", 2.0, false),
    ] {
        let text = town("steps = 2, window = 1", &format!("demand_mw = [{first_mw}, 62]"), rest);
        let (results, warnings) = Workspace::new().run_format(2, &text, flags);
        assert_near(results.first("unserved_mwh"), unserved_mwh, 1e-6);
        assert_eq!(warnings.contains("spent to hold a reserve"), is_warned, "{first_mw} {flags}: {warnings}");
    }
}

#[test]
fn a_provider_that_is_not_there_is_refused_and_adequacy_sets_reserves_aside() {
    let (work, unit) = (Workspace::new(), "generator.coal = { bus = 'a', capacity_mw = 50 }");
    let text = |providers| {
        town(
            "steps = 1",
            "demand_mw = 45",
            &format!("{unit}\nreserve.r = {{ requirement_mw = 20, providers = {providers} }}"),
        )
    };
    for (providers, words) in
        [("['generator.coal', 'generator.cole']", "generator.coal"), ("'load.town'", "name a generator, a store")]
    {
        work.write("s.toml", format!("format = 2\n{}", text(providers)));
        let refusal = work.expect(2, "check s.toml");
        assert!(refusal.contains("matches no provider") && refusal.contains(words), "{refusal}");
    }
    let results = work.run_text(&text("'*'"), "--set operation.policy=adequacy --set operation.prices=true");
    assert!(results.first("reserve_shortfall_mwh").is_nan() && results.first("average_price").is_nan());
    assert_eq!(results.first("unserved_mwh"), 0.0);
}

#[test]
fn a_river_that_is_being_spilled_holds_reserve() {
    let river = "storage.p = { bus = 'a', energy_mwh = 1, charge_mw = 0, discharge_mw = 60, inflow_mw = 50 }";
    assert_holds("steps = 1", river, "providers = 'storage.p'", &[20.0]);
}

#[test]
fn reserves_and_their_providers_can_come_from_a_table() {
    let work = Workspace::new();
    work.write("r.csv", "name,requirement_mw,providers\nr,99,\"[\"\"generator.g\"\", \"\"wind.*\"\"]\"\n");
    let rest = "generator.g = { bus = 'a', capacity_mw = 50 }\nwind.w = { bus = 'a', available_mw = 7 }
                elements = [{ kind = 'reserve', file = 'r.csv' }]";
    assert_all_near(
        &work.run_text(&town("steps = 1", "demand_mw = 30", rest), "").trace("reserve.r", "held_mw"),
        &[27.0],
    );
}

#[test]
fn a_plans_option_can_provide_a_reserve_and_a_design_without_it_still_runs() {
    let (work, rest) = (
        Workspace::new(),
        "generator.g = { bus = 'a', capacity_mw = 50 }\nreserve.r = { requirement_mw = 5, providers = 'storage.cell@a' }
         plan = { sites = 'a', minimize = ['capital_cost', 'reserve_cost'], \
         option.cell = { capital_cost = 1, storage = { energy_mwh = 9, initial_mwh = 9 } } }",
    );
    work.write("s.toml", format!("format = 2\n{}", town("steps = 1", "demand_mw = 30", rest)));
    work.expect(0, "plan s.toml --out plan");
    let short_mwh = [0, 1].map(|design| {
        work.expect(0, &format!("design plan --design {design} --out design{design}"));
        work.campaign(&format!("run{design}"), &format!("run design{design}/scenario.toml"))
            .first("reserve_shortfall_mwh")
    });
    assert_all_near(&short_mwh, &[5.0, 0.0]);
}
