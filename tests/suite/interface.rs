//! The first promise, for scripts: every command, flag, scenario key, column and JSON key of a release stays.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::*;

type Lines = BTreeSet<String>;

/// The entries under a heading of `--help`, each on one line.
fn entries(help: &str, is_wanted: impl Fn(&str) -> bool) -> Vec<String> {
    let mut entries: Vec<String> = Vec::new();
    for section in help.split("\n\n").filter(|section| is_wanted(section.lines().next().unwrap())) {
        for line in section.lines().skip(1) {
            match entries.last_mut().filter(|_| line.starts_with("        ")) {
                Some(entry) => *entry += &format!("  {}", line.trim()),
                None => entries.push(line.trim().to_owned()),
            }
        }
    }
    entries
}

fn commands(work: &Workspace) -> Vec<String> {
    let listed = entries(&work.expect(0, "--help"), |heading| heading == "Commands:");
    listed.iter().map(|entry| entry.split(' ').next().unwrap().to_owned()).filter(|name| name != "help").collect()
}

fn flags(work: &Workspace, lines: &mut Lines) {
    for command in commands(work) {
        let help = work.expect(0, &format!("{command} --help"));
        assert!(help.contains(&format!("Example:\n  gridodds {command}")), "{command} has no example");
        lines.insert(format!("command {command}"));
        for entry in entries(&help, |heading| heading.ends_with(':') && heading != "Example:") {
            let flag = format!("flag {command} {}", entry.split("  ").next().unwrap());
            let words = entry.split_whitespace().collect::<Vec<_>>().join(" ");
            let choices = words.split_once("[possible values: ").map(|(_, rest)| rest.split(']').next().unwrap());
            lines.extend(
                choices.into_iter().flat_map(|list| list.split(", ")).map(|choice| format!("{flag} = {choice}")),
            );
            lines.insert(flag);
        }
    }
}

fn scenario_keys(path: &str, schema: &Value, lines: &mut Lines) {
    for (name, key) in schema["properties"].as_object().into_iter().flatten() {
        let path = format!("{path}.{name}");
        let is_required = schema["required"].as_array().unwrap().contains(&name.as_str().into());
        let absent = key.get("default").map_or(String::new(), |default| format!(" (default {default})"));
        lines.insert(format!("key {}{}", &path[1..], if is_required { " (required)" } else { &absent }));
        let choices = key["enum"].as_array().into_iter().flatten().chain(key.get("const"));
        lines.extend(choices.map(|choice| format!("key {} = {choice}", &path[1..])));
        scenario_keys(&path, key, lines);
    }
    for variant in schema["oneOf"].as_array().into_iter().flatten() {
        let tag = variant["properties"].as_object().unwrap().values().find_map(|key| key["const"].as_str()).unwrap();
        scenario_keys(&format!("{path}<{tag}>"), variant, lines);
    }
    for inner in ["additionalProperties", "items"].into_iter().filter_map(|key| schema.get(key)) {
        scenario_keys(&format!("{path}.*"), inner, lines);
    }
}

fn json_keys(path: &str, value: &Value, lines: &mut Lines) {
    match value {
        // The keys of these are counted things, not names of ours.
        _ if ["samples_by_solver_path", "samples_by_status"].iter().any(|key| path.ends_with(key)) => {}
        Value::Object(entries) => entries.iter().for_each(|(key, entry)| {
            lines.insert(format!("{path} {key}"));
            json_keys(&format!("{path} {key}"), entry, lines);
        }),
        Value::Array(items) => items.iter().for_each(|item| json_keys(path, item, lines)),
        _ => {}
    }
}

fn outputs(work: &Workspace, lines: &mut Lines) {
    let [village, island] = ["village", "island"].map(|name| format!("{FIXTURE_SCENARIOS}/{name}.toml"));
    work.write("load.csv", "MW\n3\n1\n4\n1\n5\n");
    let answers = [
        format!("sweep '{village}' --out sweep --samples 20 --detail 1 --events"),
        "size {rts79} --vary load.system.factor --between 2000,3500 --target loss_of_load_hours=20 --samples 200 --out size".into(),
        "credit {rts79} --of generator.coal_350 --samples 200 --out credit".into(),
        format!("plan '{island}' --out plan"),
        format!("check '{village}' --samples 2"),
        format!("slurm '{village}' --out big --shards 2 --print"),
        format!("flow '{}'", feeder_case()),
        "fit load.csv --quantity demand".into(),
        "explain sweep --sample 0".into(),
        "report sweep".into(),
        "design plan --out chosen".into(),
        "example".into(),
        "example ridge".into(),
    ];
    for line in answers {
        json_keys(&format!("json {}", line.split(' ').next().unwrap()), &work.json(&line), lines);
    }
    let refusal = work.command("check absent.toml --json").output().unwrap().stdout;
    json_keys("json error", &serde_json::from_slice(&refusal).unwrap(), lines);
    json_keys("manifest", &serde_json::from_slice(&work.read("sweep/manifest.json")).unwrap(), lines);

    let first = |folder: &str| work.files(folder)[0].display().to_string();
    let files = ["sweep", "plan", "size"].into_iter().flat_map(|folder| work.files(folder));
    let tables = files.filter(|path| path.extension().is_some_and(|extension| extension == "parquet"));
    let named = tables.map(|path| (path.file_stem().unwrap().display().to_string(), path.display().to_string()));
    for (name, path) in
        named.chain(["samples", "detail", "events"].map(|name| (name.into(), first(&format!("sweep/{name}")))))
    {
        let table = work.table(&path);
        lines.extend(
            table.0.columns().iter().map(|column| format!("column {name} {} {}", column.name(), column.dtype())),
        );
    }
    detail_quantities(work, "sweep/detail", lines);
}

/// What only a grid with failing branches has.
fn outputs_with_outages(work: &Workspace, lines: &mut Lines) {
    let changes = "--set grid.branch.*.mttf_h=99 --set grid.branch.*.mttr_h=1 \
                   --set 'generator.held={ bus = \"18\", capacity_mw = 1, min_mw = 0.1, must_run = true }'";
    columns_and_quantities(work, "outages", &format!("run {{feeder33}} --samples 2 --detail 1 {changes}"), lines);
}

/// What only forecasts, reserves and prices bring.
fn outputs_a_day_ahead(work: &Workspace, lines: &mut Lines) {
    let changes = "--set bus.spare={} --set 'storage.lake={ bus = \"island\", energy_mwh = 9, inflow_mw = 1 }' \
                   --set generator.steam.available_mw=100";
    columns_and_quantities(work, "ahead", &format!("run {{day_ahead}} --samples 2 --detail 1 {changes}"), lines);
    json_keys("json explain", &work.json("explain ahead --sample 0"), lines);
}

fn columns_and_quantities(work: &Workspace, out: &str, line: &str, lines: &mut Lines) {
    let results = work.campaign(out, line);
    let summary = Rows(results.0.summary().unwrap());
    lines.extend(summary.texts("metric").iter().map(|metric| format!("summary {metric}")));
    let samples = results.samples().0;
    lines.extend(samples.columns().iter().map(|own| format!("column samples {} {}", own.name(), own.dtype())));
    detail_quantities(work, &format!("{out}/detail"), lines);
}

fn detail_quantities(work: &Workspace, folder: &str, lines: &mut Lines) {
    let detail = work.table(&work.files(folder)[0].display().to_string());
    let quantities = detail.texts("element").into_iter().zip(detail.texts("quantity"));
    lines.extend(
        quantities.map(|(element, quantity)| format!("detail {} {quantity}", element.split('.').next().unwrap())),
    );
}

#[test]
fn every_released_name_is_still_there_and_every_new_one_is_listed() {
    let (work, mut lines) = (Workspace::new(), Lines::new());
    flags(&work, &mut lines);
    let schema = work.json("schema");
    scenario_keys("", &schema, &mut lines);
    schema["definitions"].as_object().unwrap().values().for_each(|form| scenario_keys(".SERIES", form, &mut lines));
    outputs(&work, &mut lines);
    outputs_with_outages(&work, &mut lines);
    outputs_a_day_ahead(&work, &mut lines);

    let promised: Lines = include_str!("../fixtures/interface.txt").lines().map(str::to_owned).collect();
    let only_in = |a: &Lines, b: &Lines| a.difference(b).cloned().collect::<Vec<_>>().join("\n");
    // A key that is no longer required breaks no script.
    let eased = promised.iter().filter(|line| line.strip_suffix(" (required)").is_some_and(|key| lines.contains(key)));
    lines.extend(eased.cloned().collect::<Vec<_>>());
    assert!(promised.is_subset(&lines), "scripts rely on these, which are gone:\n{}", only_in(&promised, &lines));
    assert!(lines == promised, "add these to tests/fixtures/interface.txt:\n{}", only_in(&lines, &promised));
}
