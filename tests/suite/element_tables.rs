//! Elements from tables, keys laid over a case's generators, loads by area, and `zonal` dispatch.

use crate::support::*;

/// Two areas. The first has 90 MW of load and a cheap unit, and the second 60 MW and a dear one. Two ties join them.
const CASE: &str = "function mpc = two
mpc.baseMVA = 100;
mpc.bus = [
  1 3 30 5 0 0 1 1 0 138 1 1.1 0.9;
  2 1 60 9 0 0 1 1 0 138 1 1.1 0.9;
  3 2 60 9 0 0 2 1 0 138 1 1.1 0.9;
];
mpc.gen = [
  1 0 0 99 -99 1 100 1 200 0;
  3 0 0 99 -99 1 100 1 100 0;
  3 0 0 99 -99 1 100 0 500 0;
];
mpc.branch = [1 2 0.01 0.05 0 5 0 0 0 0 1; 1 3 0.01 0.05 0 10 0 0 0 0 1; 3 2 0.01 0.05 0 15 0 0 0 0 1];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 40 0; 2 0 0 2 1 0];
mpc.gen_name = {
  'West coal'  'ST';
  'East_gas'  'CT';
  'Retired'  'ST';
};
";

fn with_case() -> Workspace {
    let work = Workspace::new();
    work.write("two.m", CASE);
    work
}

const GRID: &str = "time.steps = 2\n[grid]\ncase = 'two.m'\n";

fn outputs(results: &Results) -> Vec<f64> {
    ["generator.grid#1", "generator.grid#2"].map(|path| results.trace(path, "output_mw")[0]).into()
}

#[test]
fn zonal_dispatch_sees_the_ties_between_areas_and_no_branch_within_one() {
    let work = with_case();
    for (flags, tie_mw) in [("", 25.0), ("--set grid.rating_factor=2", 50.0), ("--solver reference", 25.0)] {
        let results = work.run_text(&format!("{GRID}dispatch = 'zonal'"), flags);
        assert_all_near(&outputs(&results), &[90.0 + tie_mw, 60.0 - tie_mw]);
        assert_all_near(&results.trace("link.grid#1-2", "flow_mw"), &[tie_mw; 2]);
    }
    let short = work.run_text(&format!("{GRID}dispatch = 'zonal'\ngenerator.2.count = 0"), "");
    assert_all_near(&short.trace("load.grid#area2", "unserved_mw"), &[35.0; 2]);
    // The power flow sees the tie's power once, and the area's load as it was served.
    let alike = work.run_text(&format!("{GRID}generator.2.count = 0\narea_load_mw.2 = 25"), "");
    assert_near(short.first("losses_mwh"), alike.first("losses_mwh"), 1e-7);
}

#[test]
fn a_rating_factor_scales_the_loading() {
    let work = with_case();
    let [plain, halved] =
        ["", "rating_factor = 0.5"].map(|key| work.run_text(&format!("{GRID}{key}"), "").first("max_loading"));
    assert_near(halved, 2.0 * plain, 1e-9);
}

#[test]
fn an_areas_loads_are_scaled_to_its_total_under_every_dispatch() {
    let work = with_case();
    work.write("areas.csv", "West (kW)\n45000\n180000\n");
    let text = format!("{GRID}rating_factor = 99\nload_factor = 1.1\narea_load_mw.1 = {{ file = 'areas.csv' }}");
    let dc = work.run_text(&text, "--set grid.dispatch=dc");
    assert_all_near(&dc.trace("load.grid#2", "demand_mw"), &[33.0, 132.0]);
    assert_all_near(&dc.trace("load.grid#3", "demand_mw"), &[66.0; 2]);
    let (voltages, cost) = (dc.trace("bus.2", "voltage_pu"), 10.0 * (115.5 + 200.0) + 40.0 * 64.0);
    for dispatch in ["unconstrained", "zonal"] {
        let results = work.run_text(&text, &format!("--set grid.dispatch={dispatch}"));
        assert_near(results.first("generation_cost"), cost, 1e-6);
        assert_all_near(&results.trace("bus.2", "voltage_pu"), &voltages);
    }
    work.write("s.toml", format!("format = 2\n{GRID}area_load_mw.7 = 1"));
    assert!(work.expect(2, "check s.toml").contains("no area 7"));
}

#[test]
fn keys_are_laid_over_a_cases_generator_by_its_row_or_its_name() {
    let work = with_case();
    for (typed, flags) in [
        ("generator.1.available_mw = 70", ""),
        ("generator.'West coal'.capacity_mw = 70", ""),
        ("generator.'West coal'.capacity_mw = 5", "--set grid.generator.1.capacity_mw=70"),
        ("", "--set 'grid.generator.West*.capacity_mw=70'"),
        ("", "--set 'generator.West coal.capacity_mw=70'"),
        ("generator.2 = { must_run = true, min_mw = 80 }", ""),
    ] {
        assert_all_near(&outputs(&work.run_text(&format!("{GRID}{typed}"), flags)), &[70.0, 80.0]);
    }
    let (results, warnings) =
        work.run_format(2, &format!("{GRID}generator.East_gas.cost = 2\ngenerator.Retired.cost = 0"), "");
    assert_near(results.first("generation_cost"), 2.0 * (100.0 * 2.0 + 50.0 * 10.0), 1e-6);
    assert!(warnings.contains("stays out"), "{warnings}");
    work.write(
        "s.toml",
        format!("format = 2\n{GRID}generator = {{ 2.cost = 1, East_gas.cost = 2, East_gaz.cost = 3 }}"),
    );
    let printed = work.expect(2, "check s.toml");
    assert!(printed.contains("both set `cost`") && printed.contains("did you mean \"East_gas\""), "{printed}");
}

#[test]
fn a_sweep_scales_what_the_case_says() {
    let work = with_case();
    let axes = "[sweep.fuel]\nscale = 'grid.generator.*.cost'\nvalues = [1, 3]
                [sweep.size]\nscale = 'grid.generator.1.capacity_mw'\nvalues = [1, 0.5]";
    work.write("s.toml", format!("format = 2\n{GRID}{axes}"));
    let costs = work.campaign("out", "sweep s.toml").samples().numbers("generation_cost");
    assert_all_near(&costs, &[3000.0, 6000.0, 9000.0, 18_000.0]);
}

const TOWN: &str = "time.steps = 2\nbus.a = {}\nload.town = { bus = 'a', demand_mw = [30, 70] }\n";

#[test]
fn a_table_gives_the_campaign_that_typing_it_would() {
    let work = Workspace::new();
    work.write(
        "units.csv",
        "Plant list\nname;bus;capacity_mw;cost;mttf_h;mttr_h;must_run\nold;a;40,5;30;9;3;no\nnew;a;20;;0;0;TRUE\n",
    );
    let typed = "generator.old = { bus = 'a', capacity_mw = 40.5, cost = 30, mttf_h = 9, mttr_h = 3 }
                 generator.new = { bus = 'a', capacity_mw = 20, must_run = true }";
    for (out, elements) in [("typed", typed), ("read", "elements = [{ kind = 'generator', file = 'units.csv' }]")] {
        work.write("s.toml", format!("format = 1\n{TOWN}{elements}"));
        work.campaign(out, "run s.toml --samples 50 --set generator.old.capacity_mw=45");
    }
    work.assert_same("typed", "read");
    std::fs::remove_file(work.path("units.csv")).unwrap();
    work.expect(0, "explain read --sample 3");
    assert!(work.path("read/inputs/units.csv").exists());
}

#[test]
fn columns_where_and_set_map_a_publishers_table() {
    let work = Workspace::new();
    work.write("plant.csv", "ID,Type,Size (kW),Share\nW1,WIND,20000,50\nG1,GAS,90000,NA\nW2,wind,8000,25\n");
    work.write("wind.csv", "W2,W1\n1,10\n2,20\n");
    let table = "[[elements]]\nkind = 'wind'\nfile = 'plant.csv'\nwhere = { Type = ['WIND', 'wind'] }
        columns = { name = 'ID', capacity_mw = 'Size (kW)', spill_cost = { column = 'Share', factor = 0.01 } }
        set = { bus = 'a', available_mw = { file = 'wind.csv', column = '{name}' } }
        [sweep.size]\nscale = 'wind.*.capacity_mw'\nvalues = [1, 0.5]";
    let results = work.run_text(&format!("{TOWN}{table}"), "--set load.town.demand_mw=0");
    assert_near(results.first("spill_cost"), 30.0 * 0.5 + 3.0 * 0.25, 1e-9);
    assert_all_near(&work.campaign("swept", "sweep s.toml").samples().numbers("renewable_mwh"), &[33.0, 23.0]);
    let printed = work.expect(0, "run s.toml --set wind.W2.capacity_mw=1 --set elements.0.where.Type=wind --out fewer");
    assert_near(work.results("fewer").first("renewable_mwh"), 2.0, 1e-9);
    assert!(printed.contains("leaves out the rows with \"WIND\""), "{printed}");
}

#[test]
fn a_table_lays_keys_over_a_case_and_what_is_typed_over_both() {
    let work = with_case();
    work.write("limits.csv", "name,available_mw\nWest coal,10\n2,80\n");
    let text =
        format!("{GRID}generator.1.available_mw = 60\n[[elements]]\nkind = 'grid.generator'\nfile = 'limits.csv'");
    assert_all_near(&outputs(&work.run_text(&text, "")), &[60.0, 80.0]);
}

#[test]
fn a_mistake_in_a_table_names_its_row() {
    let work = Workspace::new();
    work.write("s.toml", format!("format = 2\n{TOWN}elements = [{{ kind = 'generator', file = 'units.csv' }}]"));
    for (rows, line, words) in [
        ("name,bus,capacity_mw\ng,a,1\n\nh,a,-5\n", 4, "at least 0"),
        ("name,bus,capacity_mw\ng,a,1\nh,b,5\n", 3, "no bus is named"),
        ("name,bus,capacity_mw\ng,a,lots\n", 2, "must be a number"),
        ("name,bus,capacity_mw\ng,a,1\nh,a,\n", 3, "needs `capacity_mw`"),
        ("name,bus,capacity_mw\ng,a,1\ng,a,2\n", 3, "already"),
        ("name,bus,capacity_mw\ng,a,1\n,a,2\n", 3, "no name"),
    ] {
        work.write("units.csv", rows);
        let output = work.command("check s.toml --json").output().unwrap().stdout;
        let problem = &serde_json::from_slice::<serde_json::Value>(&output).unwrap()["problems"][0];
        assert!(problem["file"].as_str().unwrap().ends_with("units.csv") && problem["line"] == line, "{problem}");
        assert!(problem["message"].as_str().unwrap().contains(words), "{problem}");
    }
    for (rows, words) in [
        ("name,bus,capacity_mw,cots\ng,a,1,2\n", "did you mean \"cost\""),
        ("name,bus,capacity_mw,cost\ng,a,1,#N/A\n", "units.csv:2: \"#N/A\" under \"cost\" is a formula"),
        ("name,bus,capacity_mw\ng,a,1\ni,a,1\nh,a,1,000\n", "4 cells"),
    ] {
        work.write("units.csv", rows);
        assert!(work.expect(2, "check s.toml").contains(words), "{rows}");
    }
}

/// The cost of `TOWN`'s load on the generators of `rows`, and the warnings. `keys` are more keys of `[[elements]]`.
fn cost_with_table(rows: impl AsRef<[u8]>, keys: &str) -> (f64, String) {
    let work = Workspace::new();
    work.write("units", rows);
    let table = format!("[[elements]]\nkind = 'generator'\nfile = 'units'\nset.bus = 'a'\n{keys}");
    let (results, warnings) =
        work.run_format(2, &format!("{TOWN}{table}"), "--set load.town.demand_mw=10 --set time.steps=1");
    (results.first("generation_cost"), warnings)
}

#[test]
fn rows_that_are_no_elements_are_left_out_and_doubts_are_told() {
    for (rows, cost, warning) in [
        ("A,6,30\nB,8,40\nGrand total,14,", 340.0, "line 4, \"Grand total\", is left out"),
        ("A,6,30\nTotal Leuna,8,40", 340.0, "is read as an element"),
        ("A,6,30\nB,8,40\n\nSource: the regulator, 2024", 340.0, ""),
        (",kW,ct/kWh\nA,6000,3\nB,8000,4", 340.0, ""),
        ("A,6,30\n#CT1,9,1\nB,8,40", 340.0, "\"#CT1\", is left out as a comment"),
        ("A,10,-999", -9990.0, "list it in `missing`"),
    ] {
        let (found, warnings) = cost_with_table(format!("name,capacity_mw,cost\n{rows}\n"), "");
        assert_near(found, cost, 1e-9);
        assert!(warnings.contains(warning) && warnings.is_empty() == warning.is_empty(), "{rows}: {warnings}");
    }
    assert_eq!(cost_with_table("name,capacity_mw,cost\nA,10,-999.0\n", "missing = -999"), (0.0, String::new()));
    assert_near(cost_with_table("name;capacity_mw;cost\n1.1;1.200;30,5\n1.2;800;40,5\n", "").0, 305.0, 1e-9);
    let fuel = "name,MW,Fuel $/MMBtu\nA,10,4\n";
    assert!(
        cost_with_table(fuel, "columns = { capacity_mw = 'MW', cost = 'Fuel $/MMBtu' }").1.contains("factor = NUMBER")
    );
    let by_heat_rate = "columns = { capacity_mw = 'MW', cost = { column = 'Fuel $/MMBtu', factor = 7 } }";
    assert_eq!(cost_with_table(fuel, by_heat_rate), (280.0, String::new()));
}

#[test]
fn a_parquet_table_may_hold_categories_and_lists() {
    use gridodds::polars::prelude::*;
    let costs = [Series::new("".into(), [1.234_567_891])];
    let mut units = df!("name" => ["A"], "capacity_mw" => [10.0], "cost" => costs).unwrap();
    units.try_apply("name", |names| names.cast(&DataType::from_categories(Categories::global()))).unwrap();
    let mut bytes = Vec::new();
    ParquetWriter::new(&mut bytes).finish(&mut units).unwrap();
    assert_near(cost_with_table(bytes, "").0, 12.345_678_91, 1e-12);
}

#[test]
fn a_path_reaches_only_the_generators_that_it_names() {
    let work = with_case();
    // No name begins with `g`, though results call each unit `grid#N`.
    work.write("s.toml", format!("format = 2\n{GRID}"));
    assert!(work.expect(2, "check s.toml --set grid.generator.g*.count=0").contains("no generator of the case"));
    let axes = "sweep.a = { set = 'grid.generator.East_gas.cost', values = [5, 6] }
                sweep.b = { set = 'grid.generator.2.cost', values = [7, 8] }";
    work.write("s.toml", format!("format = 2\n{axes}\n{GRID}"));
    assert!(work.expect(2, "sweep s.toml --out both").contains("both set `grid.generator.2.cost`"));
    // In this case the second name is the first row's.
    work.write("swapped.m", CASE.replace("East_gas", "Other").replace("West coal", "East_gas"));
    let results = work.run_text(GRID, "--set grid.generator.East_gas.capacity_mw=70 --set grid.case=swapped.m");
    assert_all_near(&outputs(&results), &[70.0, 80.0]);
}

#[test]
fn a_cases_generator_with_a_power_factor_of_1_holds_no_voltage() {
    let voltage = |keys: &str| {
        let text = format!("{GRID}generator.2 = {{ must_run = true, min_mw = 20, {keys} }}");
        with_case().run_text(&text, "").trace("bus.3", "voltage_pu")[0]
    };
    assert_near(voltage("power_factor = 1"), voltage("power_factor = 0.99999999"), 1e-5);
    assert!((voltage("power_factor = 1") - voltage("count = 1")).abs() > 1e-3);
}
