//! `[plan]`.

use super::Builder;
use crate::bounds;
use crate::error::Problem;
use crate::formats::matpower::BusKind;
use crate::scenario::fields::Fields;
use crate::scenario::plan::{Goal, Plan, PlanOption, SearchMethod, VoltagePenalty};
use crate::scenario::replacement::{Policy, Replacement};

const TABLES: [&str; 4] = ["wind", "solar", "generator", "storage"];

impl Builder<'_> {
    pub(super) fn read_plan(&mut self, fields: &Fields) -> Plan {
        let goal = |key: &'static str| {
            fields.items(key).iter().filter_map(move |node| {
                Some(Goal { name: node.text()?.to_owned(), maximize: key == "maximize", origin: node.origin.clone() })
            })
        };
        if !fields.has("minimize") && !fields.has("maximize") {
            self.refuse(fields.problem("minimize", "`plan` needs `minimize` or `maximize`"));
        }
        let mut named = fields.named("option");
        if fields.table("option").is_some() && !(1..=bounds::OPTIONS).contains(&named.len()) {
            self.refuse(fields.problem(
                "option",
                format!("`plan.option` must hold from 1 to the limit of {} options", bounds::OPTIONS),
            ));
        }
        let sites = self.sites(fields);
        let max_units = fields.whole("max_units").map_or(sites.len(), |units| sites.len().min(units as usize));
        let counts = named
            .iter()
            .map(|(_, option)| option.table("generator").and_then(|plant| plant.whole("count")).unwrap_or(1) as usize);
        if let Some(message) = self.past_bounds((max_units * counts.clone().max().unwrap_or(0)).max(counts.sum())) {
            self.refuse(fields.problem("option", format!("with what the plan may build, {message}")));
            named.clear();
        }
        let mut options: Vec<PlanOption> =
            named.iter().filter_map(|(name, option)| self.option(name, option, fields.flag("maintenance"))).collect();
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
            loss_price: self.series(fields, "loss_price"),
            voltage_penalty: fields.table("voltage_penalty").map(|penalty| self.voltage_penalty(&penalty)),
            carbon_price: fields.number("carbon_price"),
            std_dev_multiple: fields.number("std_dev_multiple"),
            origin: fields.node.key_origin.clone(),
            sites,
            options,
        };
        self.check_names_are_free(&plan);
        plan
    }

    /// `all` is every electric bus but a slack, where plant would change no flow.
    fn sites(&mut self, fields: &Fields) -> Vec<usize> {
        if fields.text("sites") == Some("all") {
            let is_slack = |bus: usize| {
                self.system
                    .grid
                    .as_ref()
                    .and_then(|grid| grid.case.buses.get(bus))
                    .is_some_and(|bus| bus.kind == BusKind::Slack)
            };
            return (0..self.system.buses.len())
                .filter(|&bus| self.system.is_electric(bus) && !is_slack(bus))
                .collect();
        }
        let mut sites = Vec::new();
        for (node, name) in fields.items("sites").iter().filter_map(|node| Some((node, node.text()?))) {
            let here = |message| Problem::new(message).at(&node.origin).with_key("plan.sites");
            match self.find_bus(name, here) {
                Some(bus) if sites.contains(&bus) => self.refuse(here(format!("site \"{name}\" is listed twice"))),
                found => sites.extend(found),
            }
        }
        sites
    }

    fn voltage_penalty(&mut self, fields: &Fields) -> VoltagePenalty {
        self.check_order(fields, "min_pu", "rated_pu", true);
        self.check_order(fields, "rated_pu", "max_pu", true);
        let [cost, rated_pu, min_pu, max_pu, exponent] =
            ["cost", "rated_pu", "min_pu", "max_pu", "exponent"].map(|key| fields.number(key));
        VoltagePenalty { cost, rated_pu, min_pu, max_pu, exponent }
    }

    fn option(&mut self, name: &str, fields: &Fields, is_maintained: bool) -> Option<PlanOption> {
        fields.node.table()?;
        let [table] = TABLES.into_iter().filter(|table| fields.has(table)).collect::<Vec<_>>()[..] else {
            self.refuse(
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
        let before = (self.system.renewables.len(), self.system.generators.len(), self.system.storages.len());
        let policy = self.policy(fields, &element, table).filter(|_| is_maintained);
        self.imposed_outages = policy.map(|policy| policy.cycle).filter(|cycle| cycle.mttr_h > 0.0);
        self.element(table, &element);
        self.imposed_outages = None;
        let system = &mut self.system;
        let (renewables, generators, storages) = (
            system.renewables.split_off(before.0),
            system.generators.split_off(before.1),
            system.storages.split_off(before.2),
        );
        let units = element.whole("count").unwrap_or(1) as f64;
        let power = renewables
            .iter()
            .map(|plant| plant.capacity_mw)
            .chain(generators.iter().map(|plant| plant.capacity_mw() * plant.units.len() as f64));
        Some(PlanOption {
            name: name.to_owned(),
            capital_cost: fields.number("capital_cost"),
            maintenance_cost: fields.number("maintenance_cost")
                + policy.map_or(0.0, |policy| policy.cost_per_hour * 8760.0 * units),
            carbon_t_per_mwh: fields.number("carbon_t_per_mwh"),
            // A store without a limit on power counts as able to empty itself in an hour.
            installed_mw: power
                .chain(
                    storages.iter().map(|store| {
                        if store.discharge_mw.is_finite() { store.discharge_mw } else { store.energy_mwh }
                    }),
                )
                .sum(),
            policy,
            table,
            renewables,
            generators,
            storages,
        })
    }

    fn policy(&mut self, option: &Fields, element: &Fields, table: &str) -> Option<Policy> {
        let fields = option.table("replacement")?;
        if table == "storage" || element.has("mttf_h") {
            self.refuse(option.problem(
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

    fn check_names_are_free(&mut self, plan: &Plan) {
        let system = &self.system;
        let is_taken = |path: &&String| {
            path.contains('@')
                && plan.options.iter().any(|option| plan.sites.iter().any(|&bus| option.path_at(system, bus) == **path))
        };
        let taken = system.sites().map(|site| &site.path).find(is_taken);
        if let Some(path) = taken {
            self.refuse(
                Problem::new(format!("the plan would build `{path}`, which the scenario already has"))
                    .at(&plan.origin)
                    .with_help("rename the option"),
            );
        }
    }
}
