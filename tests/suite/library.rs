//! The first promise, for Rust programs: this one was written against 0.1.0, and uses every public item.

use std::path::Path;
use std::time::Duration;

use gridodds::polars::prelude::DataFrame;
use gridodds::{Campaign, Cancel, Error, Event, Method, Options, Problem, Scenario, Solver, StopReason};

use crate::support::*;

#[test]
fn a_program_gets_the_commands_own_rows_and_hears_of_progress() -> Result<(), Error> {
    let work = Workspace::new();
    let mut scenario = Scenario::load(example("ridge"))?;
    assert_eq!(scenario.set("generator.engine.cost", "75").check()?, Vec::<String>::new());
    let options = Options::new().samples(40).seed(3).threads(1).detail(2).solver(Solver::Auto).method(Method::Sobol);
    let mut heard = Vec::new();
    let campaign: Campaign = scenario.run(work.path("library"), &options, |event| {
        if let Event::Progress { done, total, .. } = event {
            heard.push((done, total));
        }
    })?;
    assert_eq!(heard.last(), Some(&(40, 40)));
    assert_eq!(
        (campaign.samples_done(), campaign.is_complete(), campaign.stop_reason()),
        (40, true, StopReason::Samples)
    );

    work.campaign(
        "command",
        "run {ridge} --samples 40 --seed 3 --method sobol --detail 2 --set generator.engine.cost=75",
    );
    work.assert_same("library", "command");
    let opened = Campaign::open(campaign.folder())?;
    let frames: [DataFrame; 4] = [opened.samples()?, opened.summary()?, opened.constraints()?, opened.detail()?];
    assert!(frames.iter().all(|frame| frame.height() > 0));
    Ok(())
}

#[test]
fn a_sweep_gives_its_variants_and_differences() -> Result<(), Error> {
    let (work, options) = (Workspace::new(), Options::default().solver(Solver::Reference).method(Method::Plain));
    let sweep = Scenario::example("north_dakota")?.sweep(work.path("out"), &["demand"], &options, |_| {})?;
    assert_eq!(Rows(sweep.variants()?).texts("demand_level"), ["low", "medium", "high"]);
    assert_eq!(Rows(sweep.differences()?).with("metric", "profit").0.height(), 3);
    Ok(())
}

#[test]
fn a_campaign_says_why_it_stopped() -> Result<(), Error> {
    let (work, scenario, cancel) = (Workspace::new(), Scenario::example("rare_shortage")?, Cancel::new());
    let mut notes = Vec::new();
    let mut run = |options: Options| {
        let campaign = scenario.run(work.path("out"), &options.samples(1_000_000_000).overwrite(true), |event| {
            if let Event::Note(text) | Event::Warning(text) = event {
                notes.push(text.to_owned());
            }
        });
        campaign.map(|campaign| campaign.stop_reason())
    };
    assert_eq!(run(Options::new().until("profit=10%").method(Method::Importance))?, StopReason::Until);
    assert_eq!(run(Options::new().max_time(Duration::ZERO))?, StopReason::MaxTime);
    cancel.clone().cancel();
    let reason = run(Options::new().cancel(&cancel))?;
    assert!(reason == StopReason::Signal && reason != StopReason::Unfinished);
    assert!(notes[0].contains("pilot"));
    Ok(())
}

#[test]
fn each_kind_of_failure_has_its_type() {
    let work = Workspace::new();
    let text = "format = 1\ntime.steps = 1\nbus.town = {}\nload.a = { bus = 'twon', demand_mw = 1 }";
    let Err(Error::Input(problems)) = Scenario::from_toml(text, ".").unwrap().check() else { panic!() };
    let problem: &Problem = &problems[0];
    assert_eq!((problem.file(), problem.line(), problem.key()), (Some("scenario"), Some(4), Some("load.a.bus")));
    assert!(problem.message().contains("twon") && problem.help().unwrap().contains("town"));

    let campaign = work.campaign("out", "run {ridge} --samples 5").0;
    let Err(Error::Io { action, path, source, .. }) = campaign.variants() else { panic!() };
    assert_eq!((action, source.kind()), ("read", std::io::ErrorKind::NotFound));
    assert!(path.ends_with(Path::new("variants.parquet")));

    std::fs::remove_file(&work.files("out/samples")[0]).unwrap();
    assert!(matches!(campaign.samples(), Err(Error::Failed(message)) if message.contains("missing")));
}

/// Programs move these between threads, print them, and box the error.
const _: () = {
    const fn is_portable<T: Send + Sync + std::fmt::Debug + 'static>() {}
    const fn is_error<T: std::error::Error>() {}
    is_portable::<(Scenario, Options, Cancel, Campaign, Error, Problem, Event<'static>, Method, Solver, StopReason)>();
    is_error::<Error>();
};
