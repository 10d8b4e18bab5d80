//! Power flow and grid limits, on a line whose solution has a closed form and on the bundled feeder.

use crate::support::*;

/// One 10 kV line of 0.05 + 0.1j p.u. on 10 MVA, to a bus of the given type with a load of 4 MW and 1 MVAr.
fn two_buses(work: &Workspace, far_type: u8, far_generator: &str) {
    let buses = format!("1 3 0 0 0 0 1 1 0 10 1 1.1 0.9; 2 {far_type} 4 1 0 0 1 1 0 10 1 1.1 0.97");
    let branch = "1 2 0.05 0.1 0 0 0 0 0 0 1 -360 360";
    work.write("line.m", format!("mpc.baseMVA = 10;\nmpc.bus = [{buses}];\nmpc.gen = [1 0 0 99 -99 1 10 1 999 0; {far_generator}];\nmpc.branch = [{branch}];"));
}

/// The far end's voltage under a load in MW and MVAr.
pub fn far_voltage(mw: f64, mvar: f64) -> f64 {
    let (p, q) = (mw / 10.0, mvar / 10.0);
    let half = 0.5 - (0.05 * p + 0.1 * q);
    (half + (half * half - 0.0125 * (p * p + q * q)).sqrt()).sqrt()
}

#[test]
fn voltage_current_and_losses_have_their_closed_form_with_plant_at_a_power_factor() {
    let work = Workspace::new();
    two_buses(&work, 1, "");
    let text = "time = { steps = 2, step_hours = [1, 3] }\ngrid = { case = 'line.m', ratings_a = { '2-1' = 200 } }
        solar.s = { bus = '2', capacity_mw = 2, irradiance = [0, 1000], power_factor = 0.8 }
        limits = { voltage = { max_probability = 0.2 }, thermal = { max_probability = 0.3, joint = true } }";
    let day = work.run_text(text, "");
    let loads = [(4.0_f64, 1.0), (2.0, -0.5)];
    let currents_pu = loads.map(|(mw, mvar)| mw.hypot(mvar) / 10.0 / far_voltage(mw, mvar));
    assert_all_near(&day.trace("bus.2", "voltage_pu"), &loads.map(|(mw, mvar)| far_voltage(mw, mvar)));
    assert_all_near(
        &day.trace("branch.1-2", "loading"),
        &currents_pu.map(|current| current * 1000.0 / 3.0_f64.sqrt() / 200.0),
    );
    assert_near(day.first("losses_mwh"), 0.5 * (currents_pu[0].powi(2) + 3.0 * currents_pu[1].powi(2)), 1e-8);
    let rows = [("voltage", "bus.2"), ("voltage", "system"), ("thermal", "branch.1-2"), ("thermal", "system")]
        .map(|(kind, element)| day.constraint(kind, element));
    assert!(rows.iter().all(|row| row.number("violation_probability") == 0.25));
    assert_eq!(
        rows.map(|row| format!("{} {}", row.text("enforced"), row.text("verdict"))),
        ["true fail", "false fail", "false pass", "true pass"]
    );
    assert_eq!(
        work.run_text(text, "--set limits.voltage.per=sample")
            .constraint("voltage", "bus.2")
            .number("violation_probability"),
        1.0
    );
}

#[test]
fn shedding_cuts_active_and_reactive_load_alike() {
    let work = Workspace::new();
    two_buses(&work, 1, "");
    let hour = work.run_text(
        "time.steps = 1\ngrid = { case = 'line.m', generators = false }\nmarket.m = { bus = '1', buy_mw = 3 }",
        "",
    );
    assert_all_near(&[hour.first("unserved_mwh"), hour.first("min_voltage_pu")], &[1.0, far_voltage(3.0, 0.75)]);
}

#[test]
fn a_pv_bus_holds_its_voltage_until_its_unit_is_off_or_at_its_reactive_limit() {
    let work = Workspace::new();
    two_buses(&work, 2, "2 0 0 0.5 -0.5 1.01 10 1 0 0");
    let voltage = |flags| {
        work.run_text("time.steps = 1\ngrid.case = 'line.m'\nmarket.m = { bus = '1', buy_mw = 9 }", flags)
            .trace("bus.2", "voltage_pu")[0]
    };
    assert_all_near(
        &["", "--set grid.reactive_limits=true", "--set grid.generators=false"].map(voltage),
        &[1.01, far_voltage(4.0, 0.5), far_voltage(4.0, 1.0)],
    );
}

#[test]
fn a_phase_shifter_and_a_tap_act_as_an_ideal_transformer() {
    let work = Workspace::new();
    two_buses(&work, 1, "");
    work.write(
        "line.m",
        [work.read("line.m"), b"\nmpc.bus(2, 3:4) = 0; mpc.branch(1, 9:10) = [1.05 150];".to_vec()].concat(),
    );
    let far = &work.json("flow line.m")["buses"][1];
    assert_all_near(&["voltage_pu", "angle_deg"].map(|key| far[key].as_f64().unwrap()), &[1.0 / 1.05, -150.0]);
}

#[test]
fn a_step_with_no_solution_breaks_every_limit_and_leaves_the_dispatch() {
    let work = Workspace::new();
    two_buses(&work, 1, "");
    let day = work.run_text(
        "time.steps = 2\ngrid = { case = 'line.m', load_factor = [0.1, 20], price = 1, ratings_a.default = 200 }",
        "",
    );
    assert_eq!(
        (day.samples().text("status").as_str(), day.first("profit"), day.first("losses_mwh").is_nan()),
        ("no_power_flow", 80.4, true)
    );
    for (kind, element) in [
        ("voltage", "bus.1"),
        ("voltage", "bus.2"),
        ("voltage", "system"),
        ("thermal", "branch.1-2"),
        ("thermal", "system"),
    ] {
        assert_eq!(day.constraint(kind, element).number("violation_probability"), 0.5);
    }
}

#[test]
fn distflow_curtails_just_enough_to_hold_a_voltage() {
    let work = Workspace::new();
    two_buses(&work, 1, "");
    let text = "time.steps = 1\ngrid = { case = 'line.m', dispatch = 'distflow' }\nlimits.voltage = { max_pu = 1.02, max_probability = 0 }
        solar.s = { bus = '2', capacity_mw = 20, irradiance = 1000 }\nmarket.m = { bus = '1', sell_mw = 99, sell_price = 10 }";
    let hour = work.run_text(text, "");
    let reached = far_voltage(4.0 - hour.trace("solar.s", "output_mw")[0], 1.0);
    assert!(
        (1.019..=1.02).contains(&reached) && hour.constraint("voltage", "bus.2").text("verdict") == "pass",
        "{reached}"
    );
}

#[test]
fn distflow_cuts_the_odds_on_a_feeder_that_overloads_and_costs_profit() {
    let work = Workspace::new();
    let line = "run {feeder33} --samples 60 --set grid.ratings_a.default=45 --set grid.ratings_a.1-2=300";
    let [free, held, plain] = [
        ("free", ""),
        ("held", "--set grid.dispatch=distflow"),
        ("plain", "--set grid.dispatch=distflow --solver reference"),
    ]
    .map(|(out, flags)| work.campaign(out, &format!("{line} {flags}")));
    for kind in ["voltage", "thermal"] {
        assert!(free.constraint(kind, "system").number("violation_probability") > 0.05);
        assert_eq!(held.constraint(kind, "system").number("violation_probability"), 0.0);
    }
    assert!(held.mean("profit").number("ci_high") < free.mean("profit").number("ci_low"));
    held.samples()
        .numbers("profit")
        .into_iter()
        .zip(plain.samples().numbers("profit"))
        .for_each(|(auto, reference)| assert_near(auto, reference, 1e-5 * reference.abs()));
}

#[test]
fn portable_code_gives_the_same_bits_as_simd() {
    let work = Workspace::new();
    work.campaign("simd", "run {feeder33} --samples 50");
    assert!(
        work.command("run {feeder33} --samples 50 --out portable")
            .env("GRIDODDS_PORTABLE", "1")
            .output()
            .unwrap()
            .status
            .success()
    );
    work.assert_same("simd", "portable");
}

#[test]
fn under_distflow_more_plant_that_can_be_curtailed_never_sheds_more_load() {
    let text = format!(
        "time.steps = 1\ngrid = {{ case = '{}', dispatch = 'distflow' }}\nlimits.voltage = {{ min_pu = 0.95, max_pu = 1.05, max_probability = 0 }}
         solar.s = {{ bus = '18', capacity_mw = 0, irradiance = 1000, power_factor = -0.8 }}\nmarket.m = {{ bus = '1', sell_mw = 99, sell_price = 10 }}",
        feeder_case()
    );
    let unserved = [0, 1, 2, 4, 8, 30].map(|mw| {
        let work = Workspace::new();
        let hour = work.run_text(&text, &format!("--set solar.s.capacity_mw={mw} --require-pass"));
        hour.first("unserved_mwh")
    });
    assert!(unserved.is_sorted_by(|smaller, larger| *larger < smaller + 0.01), "{unserved:?}");
}

#[test]
fn a_blackout_with_a_shunt_and_a_case_that_exports_are_both_valid() {
    let work = Workspace::new();
    let with = |statement: &str, text: &str| {
        two_buses(&work, 1, "");
        work.write("line.m", [&work.read("line.m"), statement.as_bytes()].concat());
        work.run_text(&format!("time.steps = 1\ngrid.case = 'line.m'\ngrid.generators = false\n{text}"), "")
            .first("unserved_mwh")
    };
    assert_eq!(with("mpc.bus(2, 5) = 0.5;", "grid.dispatch = 'dc'"), 4.0);
    assert_eq!(with("mpc.bus(2, 3) = -2;", "load.a = { bus = '1', demand_mw = 3 }"), 1.0);
}
