//! Siting and sizing.

use serde_json::json;

use crate::support::*;

/// A peak hour on `case`, with an engine of each size as options `s0`, `s1`, ...
pub fn siting(case: &str, plan: &str, sizes_mw: &[f64]) -> String {
    let option = |(at, mw): (usize, &f64)| {
        format!(
            "option.s{at} = {{ capital_cost = {}, generator = {{ capacity_mw = {mw}, min_mw = {mw}, must_run = true }} }}\n",
            (1e6 * mw.powf(0.9)).round()
        )
    };
    format!(
        "format = 2\ntime.steps = 1\ngrid.case = '{case}'\n[plan]\n{plan}\n{}",
        sizes_mw.iter().enumerate().map(option).collect::<String>()
    )
}

#[test]
fn the_33_bus_feeders_best_units_have_their_published_losses() {
    let work = Workspace::new();
    work.write(
        "one.toml",
        siting(&feeder_case(), "minimize = 'losses_mwh'\nsites = 'all'\nmax_units = 1", &[2.3, 2.5753, 2.8]),
    );
    let best = &work.json("plan one.toml --out one")["front"][0];
    assert_eq!(best["placements"], json!([{ "site": "6", "option": "s1" }]));
    assert_near(best["objectives"]["losses_mwh"]["estimate"].as_f64().unwrap(), 0.103_966, 1e-6);
    work.write(
        "three.toml",
        siting(
            &feeder_case(),
            "minimize = 'losses_mwh'\nsites = 'all'\nmax_units = 3",
            &(4..=14).map(|tenths| f64::from(tenths) / 10.0).collect::<Vec<_>>(),
        ),
    );
    let search = work.json("plan three.toml --out three");
    assert_eq!(search["search"], "genetic");
    assert_near(search["front"][0]["objectives"]["losses_mwh"]["estimate"].as_f64().unwrap() / 0.071_457, 1.0, 0.005);
}

#[test]
fn pareto_marks_exactly_the_feasible_designs_that_none_dominates() {
    let work = Workspace::new();
    work.expect(0, "plan {siting} --out plan --set plan.max_units=2");
    let designs = work.table("plan/designs.parquet");
    let [feasible, pareto, cost, losses] =
        ["feasible", "pareto", "capital_cost", "losses_mwh"].map(|column| designs.numbers(column));
    assert_eq!(cost.len(), 1 + 10 * 3 + 45 * 9);
    assert!(feasible.contains(&0.0) && pareto.contains(&1.0));
    for own in 0..cost.len() {
        let dominates = |other: usize| {
            feasible[other] == 1.0
                && cost[other] <= cost[own]
                && losses[other] <= losses[own]
                && (cost[other], losses[other]) != (cost[own], losses[own])
        };
        assert_eq!(pareto[own] == 1.0, feasible[own] == 1.0 && !(0..cost.len()).any(dominates));
    }
}

const SHORT_SEARCH: &str = "plan {jin_chen} --samples 500 --set limits.loss_of_load.max_probability=0.05 --set plan.evaluations=200 --set plan.confirm_samples=500";

#[test]
fn a_search_tries_no_design_twice_and_is_the_same_on_any_threads_or_when_resumed() {
    let work = Workspace::new();
    work.expect(0, &format!("{SHORT_SEARCH} --out one --threads 1"));
    work.expect(0, &format!("{SHORT_SEARCH} --out two --threads 3 --set plan.evaluations=70"));
    assert!(work.expect(0, &format!("{SHORT_SEARCH} --out two --threads 2")).contains("resuming"));
    assert!(
        ["designs", "placements"]
            .iter()
            .all(|table| work.read(&format!("one/{table}.parquet")) == work.read(&format!("two/{table}.parquet")))
    );
    let placements = work.table("one/placements.parquet");
    let built =
        |design| [placements.with("design", design).texts("site"), placements.with("design", design).texts("option")];
    assert_eq!((0..200).map(built).collect::<std::collections::HashSet<_>>().len(), 200);
    // Node 4 has a mean demand of 1.5 MW, so a cap of 1.2 times that rules out the 2 MW turbine.
    assert_eq!(placements.with("site", "4").with("option", "wt3").0.height(), 0);
    let front = work.table("one/designs.parquet").with("pareto", true);
    assert!(
        front.0.height() > 3
            && front
                .numbers("carbon_saved_t")
                .iter()
                .zip(front.numbers("carbon_saved_t_confirmed"))
                .all(|(searched, fresh)| *searched != fresh || fresh == 0.0)
    );
}

#[test]
fn a_design_written_out_and_run_gives_the_plans_own_figure() {
    let work = Workspace::new();
    work.expect(0, &format!("{SHORT_SEARCH} --set plan.evaluations=20 --set plan.minimize=losses_mwh --out plan"));
    work.expect(0, "design plan --design 7 --out chosen");
    let run = work.campaign("run", "run chosen/scenario.toml");
    assert_eq!(run.mean("losses_mwh").number("estimate"), work.table("plan/designs.parquet").numbers("losses_mwh")[7]);
}

#[test]
fn with_no_feasible_design_the_limit_and_the_nearest_are_named() {
    let printed = Workspace::new()
        .expect(3, "plan {siting} --out plan --set plan.max_units=1 --set limits.voltage.min_pu=0.99 --require-pass")
        .replace('\n', " ");
    assert!(
        printed.contains("No design is feasible. The nearest is design")
            && printed.contains("the voltage limit fails at bus."),
        "{printed}"
    );
}

#[test]
fn costs_equal_a_case_worked_on_paper() {
    let work = Workspace::new();
    work.write(
        "s.toml",
        "format = 2\ntime = { steps = 2, weight = 100 }\nbus.a = {}
         load.a = { bus = 'a', demand_mw = 3 }\nmarket.a = { bus = 'a', buy_mw = 9, buy_price = 50 }
         [plan]\nminimize = ['present_cost', 'annualised_cost', 'operating_cost']\nmaximize = 'carbon_saved_t'\nsites = 'a'
         interest_rate = 0.14\ninflation_rate = 0.12\ncarbon_price = 10
         option.pv = { capital_cost = 1e6, maintenance_cost = 2e4, carbon_t_per_mwh = 0.5, solar = { capacity_mw = 2, irradiance = [0, 1000] } }",
    );
    assert_near(work.json("plan s.toml --out plan")["present_value_factor"].as_f64().unwrap(), 16.9928, 5e-5);
    let built = work.table("plan/designs.parquet").with("design", 1);
    // On average the panels give 1 MW, and 2 MW are bought.
    let (operating, carbon, real_rate) = (2.0 * 50.0 * 8760.0, 0.5 * 8760.0, 1.14_f64 / 1.12 - 1.0);
    let running = operating + 2e4 - 10.0 * carbon;
    assert_all_near(&["operating_cost", "carbon_saved_t"].map(|column| built.number(column)), &[operating, carbon]);
    assert_near(built.number("present_cost"), 1e6 + 16.9928 * running, 50.0);
    assert_near(built.number("annualised_cost"), 1e6 * real_rate / (1.0 - (1.0 + real_rate).powi(-20)) + running, 1e-3);
}

#[test]
fn moments_can_pass_a_design_that_monte_carlo_fails() {
    let work = Workspace::new();
    // This wind is nothing for 4% of the time, yet its mean is three standard deviations above zero.
    work.write(
        "s.toml",
        "format = 2\ntime.steps = 1\nbus.a = {}\nload.a = { bus = 'a', demand_mw = 0.1 }\nlimits.loss_of_load.max_probability = 0.01
         random.v = { distribution = 'weibull', shape = 6, scale = 16, calm_probability = 0.04 }
         [plan]\nminimize = 'capital_cost'\nsites = 'a'
         option.w.wind = { capacity_mw = 1, speed = 'v', curve = { kind = 'cubic', cut_in = 3, rated = 10, cut_out = 30 } }",
    );
    let printed = work.expect(0, "plan s.toml --out plan --samples 4000 --set plan.screen=moments");
    assert_eq!(
        printed.lines().last().unwrap().split_whitespace().collect::<Vec<_>>(),
        ["1", "0", "fail", "pass", "w", "at", "a"]
    );
    assert!(work.table("plan/designs.parquet").texts("obstacle")[0].contains("moment method"));
}

#[test]
fn a_damaged_plan_is_named_and_its_command_mends_it() {
    let (work, line) = (Workspace::new(), "plan {siting} --set plan.max_units=1 --out plan");
    work.expect(0, line);
    let (designs, page) = (work.read("plan/designs.parquet"), work.read("plan/report.html"));
    work.write("plan/manifest.json", "{");
    assert!(work.expect(0, line).contains("resuming"));
    std::fs::write(&work.files("plan/state")[0], "damage").unwrap();
    assert!(work.expect(1, "report plan").contains("damaged") && work.read("plan/report.html") == page);
    work.expect(0, line);
    work.expect(0, "report plan");
    assert!(work.read("plan/designs.parquet") == designs);
}

#[test]
fn max_time_stops_a_plan_inside_a_design() {
    let stopped = Workspace::new().json("plan {jin_chen} --samples 100000000000 --max-time 0.2s --out plan");
    assert_eq!((&stopped["stop_reason"], &stopped["designs_done"]), (&json!("max_time"), &json!(0)));
}

#[test]
fn a_penalty_with_only_its_defaults_makes_another_plan() {
    let (work, line) = (Workspace::new(), "plan {siting} --set plan.max_units=0 --out plan");
    work.expect(0, line);
    work.expect(0, &format!("{line} --set plan.lifetime_years=20"));
    assert!(work.expect(2, &format!("{line} --set plan.voltage_penalty={{}}")).contains("different"));
}

#[test]
fn a_design_with_a_failed_sample_is_never_feasible() {
    // The engine's minimum has nowhere to go in one sample in ten, and the objective does not depend on any sample.
    let work = Workspace::new();
    work.write(
        "s.toml",
        "format = 2\ntime.steps = 1\nbus.a = {}\nload.a = { bus = 'a', demand_mw = 'd' }
         random.d = { distribution = 'levels', values = [1, 5], probabilities = [0.1, 0.9] }
         [plan]\nmaximize = 'installed_mw'\nsites = 'a'\noption.big.generator = { capacity_mw = 9, min_mw = 2, must_run = true }
         option.small.generator = { capacity_mw = 6 }",
    );
    let front = &work.json("plan s.toml --out plan --samples 100")["front"];
    assert_eq!(front[0]["placements"], json!([{ "site": "a", "option": "small" }]));
    assert!(work.table("plan/designs.parquet").with("feasible", false).text("obstacle").contains("infeasible"));
    // With no limit on the grid, nothing else would count a power flow that has no solution.
    work.write("s.toml", siting(&feeder_case(), "minimize = 'capital_cost'\nsites = '18'", &[0.1]));
    assert_eq!(
        work.json("plan s.toml --out flows --set grid.load_factor=20 --set 'market.m={bus=1,buy_mw=99}'")["front"],
        json!([])
    );
}
