//! Sweeps.

use crate::support::*;

#[test]
fn a_variants_rows_equal_those_of_the_matching_run_and_differences_are_paired() {
    let work = Workspace::new();
    let sweep = work.campaign("sweep", "sweep {north_dakota_hourly} --axes wind,expansion --samples 60 --set 'sweep.expansion.values=[1, 2]' --set sweep.expansion.scale=link.farm4_*.capacity_mw");
    let variant =
        work.table("sweep/variants.parquet").with("wind_level", "high").with("expansion_level", "2").number("variant");
    let run = work.campaign("run", "run {north_dakota_hourly} --samples 60 --set wind.*.speed_factor=1.1 --set link.farm4_station2.capacity_mw=3574").samples();
    let (own, base) = (sweep.samples().with("variant", variant), sweep.samples().with("variant", 2));
    let apart = ["variant", "investment_cost", "profit"];
    assert!(own.0.drop_many(apart).equals_missing(&run.0.drop_many(apart)));
    let investment = 315_000.0 * (2.0_f64.powf(0.9) - 1.0);
    assert_all_near(
        &own.numbers("profit"),
        &run.numbers("profit").iter().map(|profit| profit - investment).collect::<Vec<_>>(),
    );
    let gains: Vec<f64> =
        own.numbers("profit").iter().zip(base.numbers("profit")).map(|(own, base)| own - base).collect();
    let mean = gains.iter().sum::<f64>() / 60.0;
    let difference = work.table("sweep/differences.parquet").with("variant", variant).with("metric", "profit");
    assert_all_near(
        &["estimate", "std_error"].map(|column| difference.number(column)),
        &[mean, (gains.iter().map(|gain| (gain - mean).powi(2)).sum::<f64>() / 59.0 / 60.0).sqrt()],
    );
}

#[test]
fn scale_multiplies_a_default_a_list_and_a_random_series() {
    let work = Workspace::new();
    work.write(
        "s.toml",
        "format = 1\ntime.steps = 2\nbus.a = {}\nrandom.r = { distribution = 'levels', values = [7], probabilities = [1] }
         load.x = { bus = 'a', demand_mw = [1, 2] }\nload.y = { bus = 'a', demand_mw = 'r' }
         sweep.a = { scale = 'load.*.demand_mw', values = [2] }\nsweep.b = { scale = 'load.*.factor', values = [1, 10] }",
    );
    assert_eq!(work.campaign("out", "sweep s.toml --samples 1").samples().numbers("unserved_mwh"), [34.0, 340.0]);
}

#[test]
fn a_path_that_matches_nothing_or_a_level_out_of_range_is_refused() {
    let work = Workspace::new();
    for (flags, words) in [
        ("--set sweep.wind.set=solar.*.capacity_mw", "matches nothing"),
        ("--set 'sweep.wind.values.low=-1'", "at least 0"),
        ("--axes wnd", "did you mean \"wind\""),
    ] {
        assert!(work.expect(2, &format!("sweep {{north_dakota}} --out out {flags}")).contains(words), "{flags}");
    }
    assert!(!work.path("out").exists());
}

const ONE_LOAD: &str = "format = 1\ntime.steps = 1\nbus.a = {}\nload.x = { bus = 'a', demand_mw = 1 }
                        sweep.a = { scale = 'load.x.demand_mw', values = [1, 10] }
                        sweep.b = { set = 'load.x.demand_mw', values = [2, 3] }";

#[test]
fn a_scale_multiplies_what_another_axis_sets_whichever_comes_first() {
    let work = Workspace::new();
    work.write("s.toml", ONE_LOAD);
    assert_eq!(work.campaign("out", "sweep s.toml").samples().numbers("unserved_mwh"), [2.0, 3.0, 20.0, 30.0]);
}

#[test]
fn an_axis_that_undoes_another_is_refused_and_one_that_undoes_an_override_warns() {
    let work = Workspace::new();
    work.write("s.toml", ONE_LOAD);
    assert!(work.expect(0, "sweep s.toml --out out --set load.x.demand_mw=7").contains("has no effect"));
    work.write("s.toml", ONE_LOAD.replace("scale", "set"));
    assert!(work.expect(2, "sweep s.toml --out other").contains("both set `load.x.demand_mw`"));
}

#[test]
fn profits_that_never_differed_in_a_few_samples_may_still_differ_by_an_unseen_shortage() {
    let work = Workspace::new();
    let sweep = "sweep {rare_shortage} --set 'sweep.a={set=\"generator.diesel.capacity_mw\", values=[141, 150]}'";
    work.campaign("out", &format!("{sweep} --samples 100"));
    let gain = work.table("out/differences.parquet").with("variant", 1).with("metric", "profit");
    assert!(gain.number("estimate") == 0.0 && gain.number("ci_high") > 1.0);
}
