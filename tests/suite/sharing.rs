//! Who loses load, on cases worked out on paper.

use crate::support::*;

/// 40, 20 and 20 MW of demand in a row, with 10, 30 and 14 MW of plant: 26 MW are lacking.
const AREAS: &str = "time.steps = 1\nbus = { west = {}, mid = {}, east = {} }
    load.west = { bus = 'west', demand_mw = 40 }\ngenerator.west = { bus = 'west', capacity_mw = 10 }
    load.mid = { bus = 'mid', demand_mw = 20 }\ngenerator.mid = { bus = 'mid', capacity_mw = 30 }
    load.east = { bus = 'east', demand_mw = 20 }\ngenerator.east = { bus = 'east', capacity_mw = 14 }
    link.w = { from = 'west', to = 'mid', capacity_mw = 99, two_way = true }
    link.e = { from = 'east', to = 'mid', capacity_mw = 99, two_way = true }";

fn unserved(results: &Results, loads: &[&str]) -> Vec<f64> {
    loads.iter().flat_map(|load| results.trace(&format!("load.{load}"), "unserved_mw")).collect()
}

#[test]
fn each_rule_shares_a_shortage_between_areas_as_worked_on_paper() {
    let (pro_rata, narrow) = ("--set operation.sharing=pro-rata", "--set link.w.capacity_mw=14");
    for (flags, expected) in [
        (pro_rata.to_owned(), [13.0, 6.5, 6.5]),
        // The west can import only 14 MW, and the others share what is left.
        (format!("{pro_rata} {narrow}"), [16.0, 5.0, 5.0]),
        // The middle has a surplus. Equal shares would take 8.7 MW from the east, whose own deficit is 6.
        (String::new(), [20.0, 0.0, 6.0]),
        ("--set generator.east.capacity_mw=8".to_owned(), [64.0 / 3.0, 0.0, 32.0 / 3.0]),
        ("--set operation.sharing=by-name".to_owned(), [26.0, 0.0, 0.0]),
        // Cost comes before any rule.
        ("--set load.mid.shortage_cost=9999".to_owned(), [4.0, 20.0, 2.0]),
    ] {
        for solver in ["auto", "reference"] {
            let hour = Workspace::new().run_text(AREAS, &format!("{flags} --solver {solver}"));
            assert_all_near(&unserved(&hour, &["west", "mid", "east"]), &expected);
        }
    }
}

#[test]
fn earlier_steps_are_served_first_and_a_store_counts_as_its_own_nodes_supply() {
    let text = "time.steps = 2\nbus = { a = {}, b = {} }\nlink.l = { from = 'a', to = 'b', capacity_mw = 99, two_way = true }
        load.a = { bus = 'a', demand_mw = 4 }\nload.b = { bus = 'b', demand_mw = 4 }\ngenerator.b = { bus = 'b', capacity_mw = 1 }
        storage.s = { bus = 'a', energy_mwh = 11, initial_mwh = 11 }";
    on_both_solvers(text, |day| assert_all_near(&unserved(day, &["a", "b"]), &[0.0, 0.0, 0.0, 3.0]));
}

/// 20 MWh of sun in the first step can be stored at `a` or at `c`, for a second in which `b` and `c` need 15 MW each.
const TWO_STORES: &str = "time.steps = 2\nbus = { a = {}, b = {}, c = {} }\nsolar.s = { bus = 'b', capacity_mw = 20, irradiance = [1000, 0] }
    link.a = { from = 'a', to = 'b', capacity_mw = 99, two_way = true }\nlink.c = { from = 'c', to = 'b', capacity_mw = 99, two_way = true }
    storage.a = { bus = 'a', energy_mwh = 20 }\nstorage.c = { bus = 'c', energy_mwh = 20 }
    load.b = { bus = 'b', demand_mw = [0, 15] }\nload.c = { bus = 'c', demand_mw = [0, 15] }";

#[test]
fn a_node_that_sheds_nothing_may_export_its_store_and_one_that_sheds_may_not() {
    let with_load_at_a = |keys: &str| format!("{TWO_STORES}\nload.a = {{ bus = 'a', demand_mw = [0, 2]{keys} }}");
    // `a` holds enough to be in surplus, so that the others can share the 12 MW that are lacking.
    on_both_solvers(&with_load_at_a(""), |day| {
        assert_all_near(&unserved(day, &["a", "b", "c"]), &[0.0, 0.0, 0.0, 6.0, 0.0, 6.0])
    });
    // Its cheap load is shed whole, so any export is beyond its deficit. So is `c`'s, unless `c` is fully served.
    on_both_solvers(&with_load_at_a(", shortage_cost = 1"), |day| {
        assert_all_near(&unserved(day, &["a", "b", "c"]), &[0.0, 2.0, 0.0, 10.0, 0.0, 0.0])
    });
}

#[test]
fn format_1_warns_of_loads_that_compete_through_stores_or_a_converter() {
    let one_way =
        "--set link.*.two_way=false --set link.a.from=b --set link.a.to=a --set link.c.from=b --set link.c.to=c";
    assert!(Workspace::new().run_format(1, TWO_STORES, &format!("{one_way} --set load.b.bus=a")).1.contains("sharing"));
    let text = "time.steps = 1\nbus = { a = {}, warm.carrier = 'heat' }\ngenerator.g = { bus = 'a', capacity_mw = 6 }
        converter.heater = { input = 'a', capacity_mw = 9, outputs.warm = 1 }
        load.heat = { bus = 'warm', demand_mw = 5 }\nload.light = { bus = 'a', demand_mw = 5 }";
    assert!(Workspace::new().run_format(1, text, "").1.contains("sharing"));
}

#[test]
fn loads_on_one_node_lose_equal_shares() {
    let text = "time.steps = 2\nbus.a = {}\ngenerator.g = { bus = 'a', capacity_mw = 9 }
        load.x = { bus = 'a', demand_mw = [3, 8] }\nload.y = { bus = 'a', demand_mw = 4 }\nload.z = { bus = 'a', demand_mw = 3, shortage_cost = 1e5 }";
    on_both_solvers(text, |day| {
        assert_all_near(&unserved(day, &["x", "y", "z"]), &[3.0 / 7.0, 4.0, 4.0 / 7.0, 2.0, 0.0, 0.0])
    });
}

#[test]
fn under_dc_the_least_sum_of_squares_stops_at_a_branchs_rating() {
    // A triangle of equal reactances: branch 1-2 carries 2/3 of what bus 2 is served, and 1/3 of what bus 3 is.
    let work = Workspace::new();
    work.write(
        "ring.m",
        "mpc.baseMVA = 100;\nmpc.gen = [1 0 0 99 -99 1 100 1 60 0];
         mpc.bus = [1 3 0 0 0 0 1 1 0 69 1 1.1 0.9; 2 1 60 0 0 0 1 1 0 69 1 1.1 0.9; 3 1 30 0 0 0 1 1 0 69 1 1.1 0.9];
         mpc.branch = [1 2 0 0.1 0 32 0 0 0 0 1; 1 3 0 0.1 0 0 0 0 0 0 1; 2 3 0 0.1 0 0 0 0 0 0 1];",
    );
    for (max_loading, expected) in [(2.0, [20.0, 10.0]), (1.0, [24.0, 6.0])] {
        let text = format!(
            "time.steps = 1\ngrid = {{ case = 'ring.m', dispatch = 'dc' }}\nlimits.thermal = {{ max_probability = 1, max_loading = {max_loading} }}"
        );
        let found = unserved(&work.run_text(&text, ""), &["grid#2", "grid#3"]);
        found.into_iter().zip(expected).for_each(|(found, expected)| assert_near(found, expected, 1e-4));
    }
}

#[test]
fn format_1_shares_by_name_and_warns_only_where_a_name_decided() {
    for (flags, warns) in [
        ("", true),
        ("--set operation.sharing=by-name", false),
        ("--set generator.mid.capacity_mw=60", false),
        ("--set link.w.capacity_mw=4", false),
        ("--set load.west.shortage_cost=50", false),
    ] {
        let (hour, warnings) = Workspace::new().run_format(1, AREAS, flags);
        assert_eq!(warnings.contains("`operation.sharing`"), warns, "{flags}");
        assert_all_near(&unserved(&hour, &["mid", "east"]), &[0.0, 0.0]);
    }
    let work = Workspace::new();
    assert_all_near(&unserved(&work.run_format(1, AREAS, "--set operation.sharing=local").0, &["east"]), &[6.0]);
    assert!(work.json("check s.toml")["warnings"][0].as_str().unwrap().contains("`operation.sharing`"));
}

#[test]
fn stating_the_formats_own_rule_makes_no_other_campaign() {
    let work = Workspace::new();
    for (format, rule) in [(1, "by-name"), (2, "local")] {
        work.run_format(format, AREAS, "");
        assert!(work.expect(0, &format!("run s.toml --out out --set operation.sharing={rule}")).contains("resuming"));
        work.expect(2, "run s.toml --out out --set operation.sharing=pro-rata");
    }
}
