//! `[plan]`.

use super::past_bounds;
use crate::bounds;
use crate::elements::{BUILDABLE, Elements, Unplaced};
use crate::error::Problem;
use crate::formats::matpower::BusKind;
use crate::input::{Fields, Reader};
use crate::scenario::plan::{Goal, Plan, PlanOption, SearchMethod, VoltagePenalty};
use crate::scenario::replacement::{Policy, Replacement};

/// `size` and `elements` are those of the system with nothing built.
pub fn read(reader: &mut Reader, fields: &Fields, size: usize, elements: &Elements) -> Plan {
    let goal = |key: &'static str| {
        fields.items(key).iter().filter_map(move |node| {
            Some(Goal { name: node.text()?.to_owned(), maximize: key == "maximize", origin: node.origin.clone() })
        })
    };
    if !fields.has("minimize") && !fields.has("maximize") {
        reader.refuse(fields.problem("minimize", "`plan` needs `minimize` or `maximize`"));
    }
    let mut named = fields.named("option");
    if fields.table("option").is_some() && !(1..=bounds::OPTIONS).contains(&named.len()) {
        reader.refuse(
            fields.problem(
                "option",
                format!("`plan.option` must hold from 1 to the limit of {} options", bounds::OPTIONS),
            ),
        );
    }
    let sites = read_sites(reader, fields);
    let max_units = fields.whole("max_units").map_or(sites.len(), |units| sites.len().min(units as usize));
    let counts = named
        .iter()
        .map(|(_, option)| option.table("generator").and_then(|plant| plant.whole("count")).unwrap_or(1) as usize);
    if let Some(message) =
        past_bounds(size + (max_units * counts.clone().max().unwrap_or(0)).max(counts.sum()), reader.time.steps())
    {
        reader.refuse(fields.problem("option", format!("with what the plan may build, {message}")));
        named.clear();
    }
    let mut options: Vec<PlanOption> = named
        .iter()
        .filter_map(|(name, option)| read_option(reader, name, option, fields.flag("maintenance")))
        .collect();
    options.sort_by(|a, b| a.table.cmp(b.table).then(a.installed_mw.total_cmp(&b.installed_mw)));

    let plan = Plan {
        goals: goal("minimize").chain(goal("maximize")).collect(),
        max_units,
        max_penetration: fields.optional("max_penetration"),
        method: match fields.text("method") {
            Some("exhaustive") => SearchMethod::Exhaustive,
            Some("genetic") => SearchMethod::Genetic,
            _ => SearchMethod::Auto,
        },
        evaluations: fields.whole("evaluations"),
        population: fields.whole("population").unwrap_or(4) as usize,
        confirm_samples: fields.whole("confirm_samples"),
        screens: fields.text("screen") == Some("moments"),
        interest_rate: fields.number("interest_rate"),
        inflation_rate: fields.number("inflation_rate"),
        lifetime_years: fields.number("lifetime_years"),
        loss_price: reader.series(fields, "loss_price"),
        voltage_penalty: fields.table("voltage_penalty").map(|penalty| read_voltage_penalty(reader, &penalty)),
        carbon_price: fields.number("carbon_price"),
        std_dev_multiple: fields.number("std_dev_multiple"),
        origin: fields.node.key_origin.clone(),
        sites,
        options,
    };
    check_names_are_free(reader, &plan, elements);
    plan
}

/// `all` is every electric bus but a slack, where plant would change no flow.
fn read_sites(reader: &mut Reader, fields: &Fields) -> Vec<usize> {
    if fields.text("sites") == Some("all") {
        let is_slack = |bus: usize| {
            reader.grid.as_ref().and_then(|grid| grid.case.buses.get(bus)).is_some_and(|bus| bus.kind == BusKind::Slack)
        };
        return (0..reader.buses.len()).filter(|&bus| reader.buses[bus].is_electric() && !is_slack(bus)).collect();
    }
    let mut sites = Vec::new();
    for (node, name) in fields.items("sites").iter().filter_map(|node| Some((node, node.text()?))) {
        let here = |message| Problem::new(message).at(&node.origin).with_key("plan.sites");
        match reader.find_bus(name, here) {
            Some(bus) if sites.contains(&bus) => reader.refuse(here(format!("site \"{name}\" is listed twice"))),
            found => sites.extend(found),
        }
    }
    sites
}

fn read_voltage_penalty(reader: &mut Reader, fields: &Fields) -> VoltagePenalty {
    reader.check_order(fields, "min_pu", "rated_pu", true);
    reader.check_order(fields, "rated_pu", "max_pu", true);
    let [cost, rated_pu, min_pu, max_pu, exponent] =
        ["cost", "rated_pu", "min_pu", "max_pu", "exponent"].map(|key| fields.number(key));
    VoltagePenalty { cost, rated_pu, min_pu, max_pu, exponent }
}

fn read_option(reader: &mut Reader, name: &str, fields: &Fields, is_maintained: bool) -> Option<PlanOption> {
    fields.node.table()?;
    let [table] = BUILDABLE.iter().map(|table| table.name).filter(|table| fields.has(table)).collect::<Vec<_>>()[..]
    else {
        reader.refuse(
            fields
                .problem(
                    "",
                    format!("`{}` needs exactly one of `wind`, `solar`, `generator` and `storage`", fields.path),
                )
                .with_key(&fields.path),
        );
        return None;
    };
    let element = fields.table(table)?;
    let policy = read_policy(reader, fields, &element, table).filter(|_| is_maintained);
    let outages = policy.map(|policy| policy.cycle).filter(|cycle| cycle.mttr_h > 0.0);
    let units = element.whole("count").unwrap_or(1) as f64;
    let element = Unplaced::read(reader, table, &element, outages)?;
    Some(PlanOption {
        name: name.to_owned(),
        capital_cost: fields.number("capital_cost"),
        maintenance_cost: fields.number("maintenance_cost")
            + policy.map_or(0.0, |policy| policy.cost_per_hour * 8760.0 * units),
        carbon_t_per_mwh: fields.number("carbon_t_per_mwh"),
        installed_mw: element.installed_mw(),
        policy,
        table,
        element,
    })
}

fn read_policy(reader: &mut Reader, option: &Fields, element: &Fields, table: &str) -> Option<Policy> {
    let fields = option.table("replacement")?;
    if table == "storage" || element.has("mttf_h") {
        reader.refuse(option.problem(
            "replacement",
            "`replacement` sets outages, so it needs wind, solar or a generator with no `mttf_h` of its own",
        ));
    }
    let numbers = ["shape", "scale_h", "failure_cost", "preventive_cost", "failure_h", "preventive_h"]
        .map(|key| fields.number(key));
    let [shape, scale_h, failure_cost, preventive_cost, failure_h, preventive_h] = numbers;
    (!numbers.iter().any(|number| number.is_nan()))
        .then(|| Replacement { shape, scale_h, failure_cost, preventive_cost, failure_h, preventive_h }.best())
}

fn check_names_are_free(reader: &mut Reader, plan: &Plan, elements: &Elements) {
    let buses = &reader.buses;
    let is_taken = |path: &&str| {
        path.contains('@')
            && plan.options.iter().any(|option| plan.sites.iter().any(|&bus| option.path_at(&buses[bus]) == **path))
    };
    let taken = elements.iter().map(|element| element.path()).find(is_taken);
    if let Some(path) = taken {
        reader.refuse(
            Problem::new(format!("the plan would build `{path}`, which the scenario already has"))
                .at(&plan.origin)
                .with_help("rename the option"),
        );
    }
}
