//! Cases that are unusual and valid: transformers, slack buses, islands, reactive limits and placeholder sizes.

use serde_json::Value;

use crate::grid::far_voltage;
use crate::support::*;

/// Each bus is (type, MW, MVAr), numbered from 1 and on a base of 10 MVA. Each branch is 0.05 + 0.1j p.u.
fn write_case(
    work: &Workspace,
    buses: &[(u8, f64, f64)],
    branches: &[(u8, u8)],
    generators: &[&str],
    statements: &str,
) {
    let bus = |(number, &(kind, mw, mvar))| format!("{number} {kind} {mw} {mvar} 0 0 1 1 0 10 1 1.1 0.9;");
    let buses: String = (1_u8..).zip(buses).map(bus).collect();
    let branches: String =
        branches.iter().map(|(from, to)| format!("{from} {to} 0.05 0.1 0 0 0 0 0 0 1 0 0;")).collect();
    let generators = generators.join(";");
    work.write(
        "c.m",
        format!("mpc.baseMVA = 10;\nmpc.bus = [{buses}];\nmpc.gen = [{generators}];\nmpc.branch = [{branches}];\n{statements}"),
    );
}

/// In service, holding 1 p.u. with ample reactive power.
fn unit(bus: u8, max_mw: &str) -> String {
    format!("{bus} 0 0 99 -99 1 10 1 {max_mw} 0")
}

fn voltages(flow: &Value) -> Vec<f64> {
    flow["buses"].as_array().unwrap().iter().map(|bus| bus["voltage_pu"].as_f64().unwrap()).collect()
}

const HOUR: &str = "time.steps = 1\ngrid.case = 'c.m'";

#[test]
fn a_shift_on_a_radial_branch_changes_no_magnitude() {
    let work = Workspace::new();
    let buses = [(3, 0.0, 0.0), (1, 2.0, 0.5), (1, 1.0, 0.6), (2, 1.0, 0.0), (1, 0.3, 0.1)];
    let solve = |statements: &str| {
        write_case(&work, &buses, &[(1, 2), (3, 2), (2, 4), (4, 5)], &[&unit(1, "99"), &unit(4, "0")], statements);
        let day = work.run_text(HOUR, "--set time.steps=3 --set grid.load_factor=[0.1,1,2]");
        let in_campaign = (2..=5).flat_map(|bus| day.trace(&format!("bus.{bus}"), "voltage_pu"));
        voltages(&work.json("flow c.m")).into_iter().chain(in_campaign).collect::<Vec<f64>>()
    };
    let unshifted = solve("");
    // Every vector group's multiple of 30°, on each branch in turn, and on all at once.
    for clock in 1..12 {
        let shift = 30 * clock - if clock % 2 == 0 { 360 } else { 0 };
        assert_all_near(&solve(&format!("mpc.branch({}, 10) = {shift};", 1 + clock % 4)), &unshifted);
        assert_all_near(&solve(&format!("mpc.branch(:, 10) = {shift};")), &unshifted);
    }
}

#[test]
fn shifts_round_a_loop_are_spread_by_impedance_and_whole_turns_count_for_nothing() {
    let work = Workspace::new();
    let parallel = |statements: &str| {
        write_case(&work, &[(3, 0.0, 0.0), (1, 4.0, 1.0)], &[(1, 2), (1, 2)], &[&unit(1, "99")], statements);
        work.run_text(HOUR, "--set grid.dispatch=dc --set grid.ratings_a.default=900")
    };
    assert_near(parallel("mpc.branch(:, 10) = [-30; 330];").first("min_voltage_pu"), far_voltage(2.0, 0.5), 1e-8);
    // Sources 30° apart, behind equal impedances, act as one of cos 15° behind half.
    parallel("mpc.branch(:, 10) = [120; 150];");
    let source = 15.0_f64.to_radians().cos();
    let scale = 0.5 / (source * source);
    assert_near(voltages(&work.json("flow c.m"))[1], source * far_voltage(4.0 * scale, scale), 1e-8);
}

#[test]
fn printed_voltages_near_the_collapsed_solution_still_give_the_normal_one() {
    let work = Workspace::new();
    for printed in ["0.05 -50", "0.3 0", "1 170"] {
        let statements = format!("mpc.bus(2, 8:9) = [{printed}]; mpc.branch(1, 10) = 1e-9;");
        write_case(&work, &[(3, 0.0, 0.0), (1, 4.0, 1.0)], &[(1, 2)], &[&unit(1, "99")], &statements);
        assert_near(voltages(&work.json("flow c.m"))[1], far_voltage(4.0, 1.0), 1e-8);
        assert_near(work.run_text(HOUR, "").first("min_voltage_pu"), far_voltage(4.0, 1.0), 1e-8);
    }
}

#[test]
fn a_slack_with_no_unit_is_a_pq_bus_unless_its_island_has_no_other() {
    let work = Workspace::new();
    write_case(&work, &[(3, 4.0, 1.0), (3, 0.0, 0.0)], &[(1, 2)], &[&unit(2, "99")], "");
    let (hour, warnings) = work.run_format(2, HOUR, "");
    assert_near(hour.trace("bus.1", "voltage_pu")[0], far_voltage(4.0, 1.0), 1e-8);
    assert!(warnings.contains("slack bus 1"));
    // The second island's PV bus takes over from its idle slack, and the third's stands in for one.
    let buses = [(3, 0.0, 0.0), (3, 4.0, 1.0), (2, 0.0, 0.0), (1, 2.0, 1.0), (2, 0.0, 0.0)];
    write_case(&work, &buses, &[(2, 3), (4, 5)], &[&unit(1, "9"), &unit(3, "9"), &unit(5, "9")], "");
    assert_all_near(&voltages(&work.json("flow c.m")), &[1.0, far_voltage(4.0, 1.0), 1.0, far_voltage(2.0, 1.0), 1.0]);
    write_case(&work, &[(3, 0.0, 0.0), (1, 4.0, 1.0)], &[(1, 2)], &[&unit(2, "99")], "");
    assert!(work.run_format(2, HOUR, "").1.contains("slack bus 1 has no supply"));
}

#[test]
fn no_island_serves_another() {
    let work = Workspace::new();
    let buses = [(1, 4.0, 1.0), (3, 0.0, 0.0), (3, 0.0, 0.0), (1, 2.0, 1.0), (3, -5.0, 0.0)];
    write_case(&work, &buses, &[(1, 2), (3, 4)], &[&unit(2, "3"), &unit(3, "99"), &unit(5, "0")], "");
    let text = format!("{HOUR}\nmarket.m = {{ bus = '5', sell_mw = 9 }}");
    for dispatch in ["unconstrained", "dc", "distflow"] {
        let hour = work.run_text(&text, &format!("--set grid.dispatch={dispatch}"));
        assert_all_near(
            &[hour.first("unserved_mwh"), hour.trace("bus.1", "voltage_pu")[0], hour.trace("bus.4", "voltage_pu")[0]],
            &[1.0, far_voltage(3.0, 0.75), far_voltage(2.0, 1.0)],
        );
    }
    let hour = work.run_text(&text, "");
    assert_eq!(hour.trace("load.grid#all", "demand_mw"), [6.0]);
    assert_eq!(hour.constraint("loss_of_load", "load.grid#all").number("violation_probability"), 1.0);
}

#[test]
fn two_slacks_on_one_island_do_not_fix_the_dispatch() {
    let work = Workspace::new();
    write_case(
        &work,
        &[(3, 0.0, 0.0), (1, 6.0, 0.0), (3, 0.0, 0.0)],
        &[(1, 2), (2, 3)],
        &[&unit(1, "9"), &unit(3, "1")],
        "",
    );
    let (hour, warnings) = work.run_format(2, HOUR, "--set grid.dispatch=dc");
    assert!(hour.first("unserved_mwh") == 0.0 && warnings.contains("buses 1 and 3"));
    // As published, both hold their angle, and so each gives half.
    let flow = work.json("flow c.m");
    assert_near(voltages(&flow)[1], far_voltage(3.0, 0.0), 1e-8);
    assert!(flow["warnings"][0].as_str().unwrap().contains("buses 1 and 3"));
}

#[test]
fn a_bus_at_a_reactive_limit_returns_to_holding_its_voltage() {
    // At first, bus 3's high setpoint drives bus 2 to its lower limit. Once bus 3 is at its upper one, bus 2 must give.
    let work = Workspace::new();
    let units = [&unit(1, "99"), "2 0 0 50 -0.5 1 10 1 0 0", "3 0 0 0.5 -0.5 1.08 10 1 0 0"];
    write_case(&work, &[(3, 0.0, 0.0), (2, 0.0, 0.0), (2, 4.0, 1.5)], &[(1, 2), (2, 3)], &units, "");
    assert_all_near(&voltages(&work.json("flow c.m --reactive-limits")), &[1.0, 1.0, far_voltage(4.0, 1.0)]);
    let hour = work.run_text(HOUR, "--set grid.reactive_limits=true");
    assert_near(hour.first("min_voltage_pu"), far_voltage(4.0, 1.0), 1e-8);
}

#[test]
fn a_slack_outside_its_reactive_limits_is_warned_of() {
    let work = Workspace::new();
    for (max_mvar, warns) in [("1.1", true), ("1.3", false)] {
        // The load's 1 MVAr and the line's 0.18.
        write_case(&work, &[(3, 0.0, 0.0), (1, 4.0, 1.0)], &[(1, 2)], &[&format!("1 0 5 {max_mvar} 0 1 10 1 9 0")], "");
        assert_eq!(work.expect(0, "flow c.m --reactive-limits").contains("outside its reactive limits"), warns);
        assert_eq!(work.run_format(2, HOUR, "--set grid.reactive_limits=true").1.contains("reactive limits"), warns);
        assert_eq!(work.run_format(2, HOUR, "").1, "");
    }
}

#[test]
fn a_dispatchable_load_keeps_its_power_factor() {
    let work = Workspace::new();
    let costs = "mpc.gencost = [2 0 0 2 1 0; 2 0 0 2 90 0];";
    for (kind, limits, mvar) in [(1, "0 -4", 1.5), (2, "0 -4", 1.5), (1, "2 0", -0.75)] {
        let units = [unit(1, "3"), format!("2 -8 -4 {limits} 1 10 1 0 -8")];
        write_case(&work, &[(3, 0.0, 0.0), (kind, 0.0, 0.0)], &[(1, 2)], &[&units[0], &units[1]], costs);
        assert_near(work.run_text(HOUR, "").trace("bus.2", "voltage_pu")[0], far_voltage(3.0, mvar), 1e-8);
    }
}

#[test]
fn a_dispatchable_load_is_no_slack_and_sets_no_voltage() {
    let work = Workspace::new();
    let units = ["1 -4 -1 0 -1 1.04 10 1 0 -4", &unit(2, "99"), "2 -1 0 0 0 0.9 10 1 0 -1"];
    let costs = "mpc.gencost = [2 0 0 2 90 0; 2 0 0 2 1 0; 2 0 0 2 90 0];";
    write_case(&work, &[(3, 0.0, 0.0), (2, 0.0, 0.0)], &[(1, 2)], &units, costs);
    let hour = work.run_text(HOUR, "");
    assert_all_near(&[hour.first("min_voltage_pu"), hour.first("max_voltage_pu")], &[far_voltage(4.0, 1.0), 1.0]);
}

#[test]
fn an_isolated_bus_is_left_out_with_its_load_and_a_warning() {
    let work = Workspace::new();
    write_case(&work, &[(3, 0.0, 0.0), (4, 7.0, 0.0), (1, 4.0, 1.0)], &[(1, 2), (1, 3)], &[&unit(1, "5")], "");
    let (hour, warnings) = work.run_format(2, HOUR, "");
    assert_all_near(&[hour.first("unserved_mwh"), hour.first("min_voltage_pu")], &[0.0, far_voltage(4.0, 1.0)]);
    assert!(warnings.contains("7 MW") && warnings.contains("bus 2"), "{warnings}");
}

#[test]
fn a_version_1_cases_flows_are_not_angle_limits() {
    let work = Workspace::new();
    let matrices = "baseMVA = 10;\n@bus = [1 3 0 0 0 0 1 1 0 10 1 1.1 0.9; 2 1 4 0 0 0 1 1 0 10 1 1.1 0.9];
        @gen = [1 0 0 9 -9 1 10 1 9 0];\n@branch = [1 2 0 0.1 0 0 0 0 0 0 1 -1 1 -4 0];";
    // As limits of ±1°, the flow would stop at 100 MW a radian.
    let limited = 4.0 - 100.0 * 1.0_f64.to_radians();
    for (head, prefix, unserved_mwh) in [
        ("function [baseMVA, bus, gen, branch] = c\n", "", 0.0),
        ("function [baseMVA,bus,gen,branch,areas,gencost]=c()\nareas = [1 1];\n", "", 0.0),
        ("function mpc = c\nmpc.version = '1';\n", "mpc.", 0.0),
        ("function mpc = c\n", "mpc.", 0.0),
        ("function mpc = c\nmpc.version = '2';\n", "mpc.", limited),
    ] {
        work.write("c.m", format!("{head}{prefix}{}", matrices.replace('@', prefix)));
        assert_near(work.run_text(HOUR, "--set grid.dispatch=dc").first("unserved_mwh"), unserved_mwh, 1e-6);
    }
}

#[test]
fn a_placeholder_pmax_does_not_change_a_curved_costs_dispatch() {
    // Marginal costs of 2 + 2P and 4 + P meet at 8/3 and 10/3 MW. The third unit's 30 is never reached.
    let work = Workspace::new();
    let optimum = 64.0 / 9.0 + 16.0 / 3.0 + 50.0 / 9.0 + 40.0 / 3.0;
    let costs = "mpc.gencost = [2 0 0 3 1 2 0; 2 0 0 3 0.5 4 0; 2 0 0 3 0 30 0];";
    for max_mw in ["999", "9999", "Inf"] {
        let units = [unit(1, max_mw), unit(2, max_mw), unit(2, "50")];
        write_case(&work, &[(3, 0.0, 0.0), (2, 6.0, 0.0)], &[(1, 2)], &[&units[0], &units[1], &units[2]], costs);
        // A large demand elsewhere says nothing of what these units will give.
        let elsewhere =
            "bus.far = {}\nload.far = { bus = 'far', demand_mw = 5e4 }\nmarket.far = { bus = 'far', buy_mw = 5e4 }";
        for (more, flags) in [("", ""), ("", "--set grid.dispatch=dc"), (elsewhere, "")] {
            let cost = work.run_text(&format!("{HOUR}\n{more}"), flags).first("generation_cost");
            assert_near(cost / optimum, 1.0, 1e-4);
        }
    }
}

#[test]
fn placeholder_limits_on_both_sides_and_with_commitment_give_the_optimum() {
    let work = Workspace::new();
    for (units, costs, optimum) in [
        // Marginal costs of 2 + 0.2P and 12 + 0.2P meet at 28 and −22 MW, far past the demand of 6.
        (["1 0 0 99 -99 1 10 1 Inf 0", "1 0 0 99 -99 1 10 1 Inf -Inf"], "0 0.1 2 0; 2 0 0 4 0 0.1 12 0", -81.2),
        // The cubic unit alone costs 5 + 6 + 21.6. The other asks 40 just to be on.
        (["1 0 0 99 -99 1 10 1 Inf 1", "1 0 0 99 -99 1 10 1 Inf 1"], "0.1 0 1 5; 2 0 0 4 0 0.1 1 40", 32.6),
    ] {
        write_case(
            &work,
            &[(3, 0.0, 0.0), (1, 6.0, 0.0)],
            &[(1, 2)],
            &units,
            &format!("mpc.gencost = [2 0 0 4 {costs}];"),
        );
        for dispatch in ["unconstrained", "dc"] {
            let cost = work.run_text(HOUR, &format!("--set grid.dispatch={dispatch}")).first("generation_cost");
            assert_near(cost, optimum, 0.02);
        }
    }
}
