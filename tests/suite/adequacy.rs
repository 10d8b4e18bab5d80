//! `policy = "adequacy"`, on cases that are worked out on paper.

use crate::support::*;

const POLICY: &str = "operation.policy = 'adequacy'\n";

fn on_one_bus(steps: usize, elements: &str, check: impl Fn(&Results)) {
    on_both_solvers(&format!("{POLICY}time.steps = {steps}\nbus.a = {{}}\n{elements}"), check);
}

#[test]
fn the_store_that_takes_longest_to_empty_gives_first_and_the_shortest_is_charged_first() {
    // `long` lasts 4 h and `short` 1 h. Had `short` given first, 10 MW would be lost in the second step.
    let elements = "generator.g = { bus = 'a', capacity_mw = 50 }\nload.l = { bus = 'a', demand_mw = [60, 80, 35, 35] }
        storage.long = { bus = 'a', energy_mwh = 40, initial_mwh = 40, charge_mw = 10, discharge_mw = 10 }
        storage.short = { bus = 'a', energy_mwh = 20, initial_mwh = 20, discharge_mw = 20, charge_efficiency = 0.8 }";
    on_one_bus(4, elements, |results| {
        assert_eq!(results.first("unserved_mwh"), 0.0);
        assert_all_near(&results.trace("storage.short", "level_mwh"), &[20.0, 0.0, 12.0, 20.0]);
        assert_all_near(&results.trace("storage.long", "level_mwh"), &[30.0, 20.0, 20.0, 25.0]);
    });
}

#[test]
fn a_store_never_charges_another_and_keeps_nothing_back() {
    // With foresight, the full store would fill the quick one in the first step, and nothing would be lost.
    let elements = "load.l = { bus = 'a', demand_mw = [0, 20] }
        storage.full = { bus = 'a', energy_mwh = 100, initial_mwh = 100, discharge_mw = 10, final = 'initial' }
        storage.quick = { bus = 'a', energy_mwh = 10 }";
    on_one_bus(2, elements, |results| assert_all_near(&results.trace("load.l", "unserved_mw"), &[0.0, 10.0]));
}

#[test]
fn inflow_serves_before_any_store_and_what_would_spill_charges_another() {
    let elements = "load.l = { bus = 'a', demand_mw = [4, 0, 0, 30] }
        storage.battery = { bus = 'a', energy_mwh = 20, initial_mwh = 10, discharge_mw = 1 }
        storage.dam = { bus = 'a', energy_mwh = 5, charge_mw = 0, discharge_mw = 8, inflow_mw = [6, 6, 20, 0] }";
    on_one_bus(4, elements, |results| {
        assert_all_near(&results.trace("storage.dam", "level_mwh"), &[2.0, 5.0, 5.0, 0.0]);
        assert_all_near(&results.trace("storage.battery", "level_mwh"), &[10.0, 13.0, 20.0, 19.0]);
        assert_all_near(&results.trace("storage.dam", "spilled_inflow_mw"), &[0.0, 0.0, 13.0, 0.0]);
        assert_near(results.first("unserved_mwh"), 24.0, 1e-6);
    });
}

#[test]
fn demand_response_comes_after_stores_is_repaid_before_they_charge_and_is_lost_at_its_deadline() {
    let elements = "generator.g = { bus = 'a', capacity_mw = 50 }\nload.l = { bus = 'a', demand_mw = [65, 46, 48, 40] }
        storage.s = { bus = 'a', energy_mwh = 5, initial_mwh = 5 }
        demand_response.d = { load = 'l', reduce_mw = 30, payback_h = 2 }";
    on_one_bus(4, elements, |results| {
        assert_all_near(&results.trace("demand_response.d", "reduced_mw"), &[10.0, 0.0, 0.0, 0.0]);
        assert_all_near(&results.trace("demand_response.d", "repaid_mw"), &[0.0, 4.0, 2.0, 0.0]);
        assert_all_near(&results.trace("load.l", "unserved_mw"), &[0.0, 0.0, 4.0, 0.0]);
        assert_all_near(&results.trace("storage.s", "level_mwh"), &[0.0, 0.0, 0.0, 5.0]);
        assert_near(results.first("demand_response_mwh"), 10.0, 1e-6);
    });
}

#[test]
fn six_rounded_steps_of_ten_minutes_are_within_an_hours_payback() {
    for policy in ["adequacy", "foresight"] {
        let text =
            "time = { steps = 8, step_hours = 0.1667 }\nbus.a = {}\ngenerator.g = { bus = 'a', capacity_mw = 10 }
            load.l = { bus = 'a', demand_mw = [16, 10, 10, 10, 10, 10, 0, 10] }
            demand_response.d = { load = 'l', reduce_mw = 6, payback_h = 1 }";
        let results = Workspace::new().run_text(text, &format!("--set operation.policy={policy}"));
        assert_near(results.first("unserved_mwh"), 0.0, 1e-9);
    }
}

#[test]
fn a_debt_that_is_lost_all_at_once_brings_a_warning() {
    let work = Workspace::new();
    work.write(
        "s.toml",
        "format = 2\noperation.policy = 'adequacy'\ntime.steps = 4\nbus.a = {}
        generator.g = { bus = 'a', capacity_mw = 2 }\nload.l = { bus = 'a', demand_mw = 10 }
        demand_response.d = { load = 'l', reduce_mw = 10, payback_h = 24 }",
    );
    assert!(work.expect(0, "run s.toml --out out").contains("could not pay back"));
    assert_near(work.results("out").first("unserved_mwh"), 32.0, 1e-6);
}

#[test]
fn a_shortage_is_shared_by_the_rule_as_far_as_the_links_allow() {
    // 50 MW are short in all. `c` can be sent only 5 MW, so it lacks 25 whatever the rule.
    let system = "time.steps = 1\nbus = { a = {}, b = {}, c = {} }
        generator = { a = { bus = 'a', capacity_mw = 110 }, b = { bus = 'b', capacity_mw = 70 }, c = { bus = 'c', capacity_mw = 20 } }
        load = { a = { bus = 'a', demand_mw = 100 }, b = { bus = 'b', demand_mw = 100 }, c = { bus = 'c', demand_mw = 50 } }
        link = { ab = { from = 'a', to = 'b', capacity_mw = 99, two_way = true }, bc = { from = 'b', to = 'c', capacity_mw = 5 } }";
    for (sharing, expected) in
        [("pro-rata", [12.5, 12.5, 25.0]), ("local", [0.0, 25.0, 25.0]), ("by-name", [0.0, 20.0, 30.0])]
    {
        on_both_solvers(&format!("{POLICY}operation.sharing = '{sharing}'\n{system}"), |results| {
            assert_all_near(
                &["load.a", "load.b", "load.c"].map(|load| results.trace(load, "unserved_mw")[0]),
                &expected,
            );
        });
    }
}

#[test]
fn an_area_behind_a_failing_link_is_short_for_as_long_as_that_is_down() {
    let text = "time.steps = 200\nbus = { a = {}, b = {} }\ngenerator.g = { bus = 'a', capacity_mw = 1e9 }
        link.l = { from = 'a', to = 'b', capacity_mw = 10, efficiency = 0.9, mttf_h = 90, mttr_h = 10 }
        load.b = { bus = 'b', demand_mw = 9 }";
    let hours = Workspace::new().run_text(&format!("{POLICY}{text}"), "--samples 4000").mean("loss_of_load_hours");
    assert_near(hours.number("estimate"), 20.0, 3.0 * hours.number("std_error"));
}

#[test]
fn money_and_output_are_null_and_check_lists_what_is_set_aside() {
    // Under foresight, the unit could not run below its minimum, and the derating would take it out.
    let text = "time.steps = 2\nbus.a = {}\nload.l = { bus = 'a', demand_mw = [1, 5], price = 9 }
        generator.g = { bus = 'a', capacity_mw = 10, min_mw = 8, available_mw = [10, 3], ramp_mw_per_h = 0.1, co2_t_per_mwh = 1 }";
    let work = Workspace::new();
    let results = work.run_text(&format!("{POLICY}{text}"), "");
    assert_near(results.first("unserved_mwh"), 2.0, 1e-9);
    for metric in ["profit", "income", "shortage_cost", "investment_cost", "renewable_mwh", "spilled_mwh", "co2_t"] {
        assert!(results.first(metric).is_nan() && results.mean(metric).number("ci_high").is_nan(), "{metric}");
    }
    let keys = ["load.l.price", "generator.g.min_mw", "generator.g.ramp_mw_per_h", "generator.g.co2_t_per_mwh"];
    assert_eq!(work.json("check s.toml")["keys_set_aside"], serde_json::json!(keys));
    assert!(work.expect(0, "check s.toml").contains(&keys.join(", ")));
}

#[test]
fn what_it_cannot_honour_is_refused_by_name() {
    let (work, policy) = (Workspace::new(), "--set operation.policy=adequacy --out out");
    let refusals = [
        ("run {energy_hub}", "converter."),
        ("run {feeder33}", "`limits.voltage`"),
        ("run {feeder33} --set grid.dispatch=distflow", "grid.dispatch = \"distflow\""),
        ("run {rts79} --until profit=0.1", "no `profit`"),
        ("plan {siting}", "\"losses_mwh\" needs a dispatch"),
    ];
    for (line, named) in refusals {
        let printed = work.expect(2, &format!("{line} {policy}"));
        assert!(printed.contains(named) && !work.path("out").exists(), "{printed}");
    }
}

#[test]
fn on_a_grid_it_runs_no_power_flow() {
    let work = Workspace::new();
    let [rule, best] = ["adequacy", "foresight"].map(|policy| {
        let flags = format!(
            "--samples 300 --set limits={{}} --set storage.battery.energy_mwh=0 --set operation.policy={policy}"
        );
        work.campaign(policy, &format!("run {{feeder33}} {flags}"))
    });
    assert_all_near(&rule.samples().numbers("unserved_mwh"), &best.samples().numbers("unserved_mwh"));
    assert!(rule.mean("unserved_mwh").number("estimate") > 0.0 && rule.samples().known("min_voltage_pu").is_empty());
    let checked = work.json("check {feeder33} --set limits={} --set operation.policy=adequacy");
    assert!(checked["keys_set_aside"].as_array().unwrap().contains(&"grid.ratings_a".into()));
    assert_eq!(Rows(rule.0.constraints().unwrap()).texts("kind"), ["loss_of_load"; 2]);
}

#[test]
fn the_policies_see_the_same_draws_in_a_sweep() {
    let (work, axis) = (Workspace::new(), "sweep.policy={set='operation.policy',values=['foresight','adequacy']}");
    let sweep = work.campaign("out", &format!("sweep {{rts79}} --samples 200 --set \"{axis}\""));
    let [best, rule] = [0, 1].map(|variant| sweep.samples().with("variant", variant));
    for metric in ["unserved_mwh", "loss_of_load_days", "longest_event_hours", "peak_unserved_mw"] {
        assert_all_near(&rule.numbers(metric), &best.numbers(metric));
    }
    assert!(sweep.mean("unserved_mwh").numbers("estimate")[1] > 0.0);
}

#[test]
fn resuming_shards_and_stopping_rules_give_the_same_rows() {
    let (work, run) = (Workspace::new(), "run {three_areas} --set load.*.factor=3400");
    work.campaign("whole", &format!("{run} --samples 60 --threads 1"));
    for samples in [25, 60] {
        work.campaign("resumed", &format!("{run} --samples {samples}"));
    }
    (0..2)
        .for_each(|shard| _ = work.campaign(&format!("part{shard}"), &format!("{run} --samples 60 --shard {shard}/2")));
    work.campaign("merged", "merge part0 part1");
    for other in ["resumed", "merged"] {
        work.assert_same("whole", other);
        assert!(work.read("whole/risk.parquet") == work.read(&format!("{other}/risk.parquet")));
    }
    assert_eq!(work.campaign("sure", &format!("{run} --until decided")).0.samples_done(), 1000);
}

#[test]
fn importance_sampling_finds_a_rare_shortage_in_two_areas() {
    // Load is lost only with all three units down: (1 / 100)³ of the time.
    let text = "time.steps = 1\nbus = { a = {}, b = {} }\nload.l = { bus = 'b', demand_mw = 8 }
        generator.g = { bus = 'a', capacity_mw = 10, count = 3, mttf_h = 99, mttr_h = 1 }
        link.l = { from = 'a', to = 'b', capacity_mw = 100 }";
    let results = Workspace::new().run_text(&format!("{POLICY}{text}"), "--samples 5000 --method importance");
    let hours = results.mean("loss_of_load_hours");
    assert_near(hours.number("estimate"), 1e-6, 1e-7);
}

#[test]
fn a_plan_builds_the_cheapest_design_that_is_adequate() {
    let work = Workspace::new();
    work.write(
        "s.toml",
        format!(
            "format = 2\n{POLICY}time.steps = 24\nbus.a = {{}}\nload.l = {{ bus = 'a', demand_mw = 10 }}
            generator.g = {{ bus = 'a', capacity_mw = 10, mttf_h = 80, mttr_h = 20 }}
            limits.loss_of_load = {{ max_probability = 0.05, per = 'day' }}
            [plan]\nminimize = 'capital_cost'\nsites = 'a'
            option.small = {{ capital_cost = 1, generator = {{ capacity_mw = 9 }} }}
            option.large = {{ capital_cost = 2, generator = {{ capacity_mw = 10 }} }}
            option.larger = {{ capital_cost = 3, generator = {{ capacity_mw = 20 }} }}"
        ),
    );
    assert_eq!(work.json("plan s.toml --out plan")["front"][0]["placements"][0]["option"], "large");
}
