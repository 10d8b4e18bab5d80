//! `campaign.commitment_gap` and `profit_gap`, on a fleet too large to be searched to its optimum regardless.

use crate::support::*;

/// Twelve units, of which only one can run: the load is 110 MW, and two would give at least 120. So the optimum is one
/// unit at 100 MW and the peaker at 10, for 24 × (100 + 2,000 + 600) = 64,800. The relaxation runs 1.1 units, for
/// 24 × 2,310 = 55,440.
const FLEET: &str = "time.steps = 24\nbus.a = {}\nload.a = { bus = 'a', demand_mw = 110 }
    [generator.unit]
    bus = 'a'
    count = 12
    capacity_mw = 100
    min_mw = 60
    cost_curve = { mw = [60, 100], cost = [1300, 2100] }
    [generator.peaker]
    bus = 'a'
    capacity_mw = 10
    cost = 60";

fn fleet() -> Workspace {
    let work = Workspace::new();
    work.write("s.toml", format!("format = 2\n{FLEET}"));
    work
}

#[test]
fn a_gap_is_reported_in_the_rows_on_the_terminal_and_in_the_report() {
    let work = fleet();
    let printed = work.expect(0, "run s.toml --set campaign.commitment_gap=0.2 --out out");
    let samples = work.results("out").samples();
    assert_near(samples.number("profit"), -64_800.0, 1e-6);
    assert_near(samples.number("profit_gap"), 64_800.0 - 55_440.0, 1e-6);
    assert!(printed.contains("the optimum may earn up to 9,360 more a day"), "{printed}");
    assert!(String::from_utf8(work.read("out/report.html")).unwrap().contains("may earn up to 9,360 more"));
}

#[test]
fn a_search_that_runs_out_of_nodes_keeps_its_dispatch_and_says_so() {
    let work = fleet();
    let printed = work.expect(0, "run s.toml --set campaign.max_nodes=0 --out out");
    let samples = work.results("out").samples();
    assert_eq!(samples.text("status"), "ok");
    assert_near(samples.number("profit_gap"), 64_800.0 - 55_440.0, 1e-6);
    assert!(printed.contains("ran out of nodes"), "{printed}");
}

#[test]
fn no_gap_excuses_a_dispatch_that_sheds_more_than_its_bound() {
    // Without the peaker, every schedule sheds 10 MW where the relaxation sheds none.
    let (work, short) = (fleet(), "run s.toml --set generator.peaker.capacity_mw=0 --set campaign.commitment_gap=1");
    let cheap = "--set load.a.shortage_cost=70";
    let searched = work.campaign("searched", &format!("{short} {cheap}")).samples();
    assert_near(searched.number("unserved_mwh"), 240.0, 1e-6);
    assert!(searched.number("profit_gap") < 0.1);
    work.command(&format!("{short} {cheap} --set campaign.max_nodes=0 --out stopped")).output().unwrap();
    assert_eq!(work.results("stopped").samples().text("status"), "limit");
}

#[test]
fn each_format_has_its_own_default_and_stating_it_is_the_same_campaign() {
    let work = Workspace::new();
    for (format, default, other) in [(1, 0.0, 0.01), (2, 0.01, 0.0)] {
        work.write(
            "s.toml",
            format!("format = {format}\ntime.steps = 1\nbus.a = {{}}\nload.a = {{ bus = 'a', demand_mw = 1 }}"),
        );
        let hash = |flags: &str| work.json(&format!("check s.toml {flags}"))["scenario_hash"].clone();
        assert_eq!(hash(""), hash(&format!("--set campaign.commitment_gap={default}")));
        assert_ne!(hash(""), hash(&format!("--set campaign.commitment_gap={other}")));
    }
}

#[test]
fn one_windows_gap_does_not_leave_the_next_short() {
    // `block` is within 1% of `flex` on the first day, but once stopped it would miss ten hours of the second.
    let demand_mw = [[7050; 22].as_slice(), &[6900; 2], &[7160; 24]].concat();
    let text = format!(
        "time = {{ steps = 48, window = 24 }}\nbus.b = {{}}\nload.l = {{ bus = 'b', demand_mw = {demand_mw:?} }}
        generator.base = {{ bus = 'b', count = 7, capacity_mw = 1000, min_mw = 500, cost = 30, initially_on = true }}
        generator.block = {{ bus = 'b', capacity_mw = 80, min_mw = 80, cost = 50, startup_cost = 100, min_down_h = 12 }}
        generator.flex = {{ bus = 'b', capacity_mw = 90, min_mw = 10, cost = 52, startup_cost = 100 }}"
    );
    assert_eq!(Workspace::new().run_format(2, &text, "").0.first("unserved_mwh"), 0.0);
}

#[test]
fn a_peak_that_only_the_relaxation_sheds_is_served() {
    // At each bus, 0.625 of `block` and a shed peak is the cheapest relaxation. Whole units do best with `flex`.
    let demand_mw = [[7050; 12].as_slice(), &[7090], &[7050; 11]].concat();
    let bus = |bus: usize| {
        format!(
            "bus.b{bus} = {{}}\nload.l{bus} = {{ bus = 'b{bus}', demand_mw = {demand_mw:?}, shortage_cost = 1000 }}
            generator.base{bus} = {{ bus = 'b{bus}', capacity_mw = 7000, cost = 30 }}
            generator.block{bus} = {{ bus = 'b{bus}', capacity_mw = 80, min_mw = 80, cost = 50, startup_cost = 20000 }}
            generator.flex{bus} = {{ bus = 'b{bus}', capacity_mw = 90, min_mw = 10, cost = 50, startup_cost = 23400 }}\n"
        )
    };
    let text = format!("time = {{ steps = 24, step_hours = 0.25 }}\n{}", (0..24).map(bus).collect::<String>());
    assert_eq!(Workspace::new().run_format(2, &text, "").0.first("unserved_mwh"), 0.0);
}
