//! `plan` and `design`.

use serde_json::{Value, json};

use super::answer_json::estimate_json;
use super::arguments::{Design, Plan};
use super::progress::{Progress, stop_on_signal};
use super::terminal::{headed, paragraph, saved_in, typed};
use super::{Exit, Reply};
use crate::campaign::{RunSettings, Saved, StopReason, write_new};
use crate::error::{Problem, Result};
use crate::stats::Verdict;

use crate::study::plan::{self, Planned};

const LISTED: usize = 9;

pub fn plan(arguments: &Plan) -> Result<Reply> {
    let Plan { destination, input, max_time } = arguments;
    let settings = RunSettings {
        overwrite: destination.overwrite,
        cancel: stop_on_signal(),
        max_time: *max_time,
        ..input.settings()
    };
    let mut progress = Progress::new("designs");
    let planned = plan::run(&input.file()?, &destination.out, &settings, &mut |event| progress.hear(event))?;
    drop(progress);
    let (out, listed) = (&destination.out, planned.highlights(LISTED));
    let mut text = paragraph(&planned.account()) + &saved_in(out);
    text.extend(listed.first().map(|design| {
        paragraph(&format!(
            "to write one out as a scenario: gridodds design {} --design {design} --out design",
            typed(out)
        ))
    }));
    text.extend(
        (!planned.manifest.is_complete())
            .then(|| paragraph("the search stopped early, and the same command resumes it")),
    );
    let (header, policies) = planned.policies();
    text.extend((!policies.is_empty()).then(|| format!("\n{}", headed(&header.map(str::to_owned), &policies))));
    let (header, rows) = planned.table(&listed);
    text += &format!(
        "\n{}{}",
        paragraph(&planned.conclusion()),
        if rows.is_empty() { String::new() } else { headed(&header, &rows) }
    );
    let exit = match planned.manifest.stop_reason {
        StopReason::Signal => Exit::Interrupted,
        _ if destination.require_pass && !planned.confirmed.iter().any(|(_, evaluation)| evaluation.is_feasible()) => {
            Exit::DidNotPass
        }
        _ => Exit::Done,
    };
    let mut json = json!(planned.manifest);
    json["out"] = json!(out.to_string_lossy());
    json["search"] = json!(if planned.planner.is_exhaustive { "exhaustive" } else { "genetic" });
    json["present_value_factor"] = json!(planned.planner.evaluator.plan.present_value_factor());
    json["front"] = planned.front.iter().map(|&design| describe(&planned, design)).collect();
    json["nearest"] = json!(planned.nearest().map(|design| describe(&planned, design)));
    json["replacement"] = replacement(&planned);
    Ok(Reply { text, json, exit })
}

fn describe(planned: &Planned, design: usize) -> Value {
    let (evaluator, merit) = (&planned.planner.evaluator, planned.merit(design));
    let placements = evaluator
        .plan
        .placements(&planned.designs[design].0)
        .map(|(bus, option)| json!({ "site": evaluator.base.buses[bus].name, "option": option.name }));
    let objectives = evaluator
        .plan
        .goals
        .iter()
        .zip(&merit.objectives)
        .map(|(goal, estimate)| (goal.name.clone(), estimate_json(estimate, "estimate", json!({}))));
    json!({
        "design": design,
        "placements": placements.collect::<Vec<_>>(),
        "objectives": objectives.collect::<serde_json::Map<_, _>>(),
        "confirmed": planned.confirmation(design).map(|evaluation| evaluation.is_feasible()),
        "verdict": merit.verdict.map(Verdict::name),
        "obstacle": merit.obstacle,
    })
}

fn replacement(planned: &Planned) -> Value {
    let options =
        planned.planner.evaluator.plan.options.iter().filter_map(|option| Some((&option.name, option.policy?)));
    let each = options.map(|(name, policy)| {
        json!({
            "option": name,
            "interval_h": policy.interval_h,
            "availability": 1.0 - policy.cycle.share_down(),
            "cost_per_hour": policy.cost_per_hour,
        })
    });
    each.collect()
}

pub fn design(arguments: &Design) -> Result<Reply> {
    let saved = Saved::open(&arguments.folder)?;
    let planned = plan::open(&saved)?;
    let number = arguments.design.or(planned.highlights(1).first().copied()).unwrap_or(0);
    let unknown = || {
        Problem::new(format!("there is no design {number}: the plan has {}, counted from 0", planned.designs.len()))
            .in_file("--design")
    };
    let (evaluator, (design, _)) = (&planned.planner.evaluator, planned.designs.get(number).ok_or_else(unknown)?);
    let snapshot = saved.scenario()?.with_design(&evaluator.base, &evaluator.plan, design).snapshot();
    // `--out` may name the scenario file itself. Its data goes beside it.
    let scenario = if arguments.out.extension().is_some_and(|extension| extension == "toml") {
        arguments.out.clone()
    } else {
        arguments.out.join(crate::scenario::SCENARIO_FILE)
    };
    let data = snapshot.files.iter().map(|(name, bytes)| (scenario.with_file_name(name), &bytes[..]));
    write_new(
        &[(scenario.clone(), snapshot.text.as_bytes())].into_iter().chain(data).collect::<Vec<_>>(),
        arguments.overwrite,
    )?;
    let text = format!(
        "wrote design {number} ({}) to {}\nnext: gridodds run {} --out results\n",
        evaluator.describe(design),
        scenario.display(),
        typed(&scenario)
    );
    Ok(Reply::done(text, json!({ "design": number, "scenario": scenario.to_string_lossy() })))
}
