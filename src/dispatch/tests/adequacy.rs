//! The adequacy rule on seeded meshes: against its reference, against the physics, and against foresight.

use std::collections::BTreeMap;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use toml::{Table, Value};

use super::audit::{Shown, shown};
use super::{for_each_seed, solved};
use crate::dispatch::{Dispatcher, Solver};
use crate::sample::{Conditions, Purpose, Sampler, Sampling};
use crate::scenario::{System, from_text};

/// Few and round numbers, so that ties and full links are common. Lost load is the only cost.
struct Maker {
    random: Xoshiro256PlusPlus,
    steps: usize,
}

impl Maker {
    fn pick<T: Copy>(&mut self, values: &[T]) -> T {
        *values.choose(&mut self.random).unwrap()
    }

    fn series(&mut self, values: &[f64]) -> String {
        let length = self.pick(&[1, self.steps, self.steps]);
        format!("{:?}", (0..length).map(|_| self.pick(values)).collect::<Vec<_>>())
    }

    fn outages(&mut self) -> &'static str {
        self.pick(&["", "", ", mttf_h = 5, mttr_h = 2", ", mttf_h = { product = [5, 'level'] }, mttr_h = 2"])
    }

    fn storage(&mut self) -> String {
        let energy = self.pick(&[0.0, 10.0, 10.0, 30.0]);
        let inflow = format!(", inflow_mw = {}", self.series(&[0.0, 4.0, 25.0]));
        format!(
            "energy_mwh = {energy}, initial_mwh = {}, charge_efficiency = {}, discharge_efficiency = {}{}{}{}{}",
            energy * self.pick(&[0.0, 0.5, 1.0, 1.0]),
            self.pick(&[1.0, 0.9]),
            self.pick(&[1.0, 0.8]),
            self.pick(&["", ", charge_mw = 5, discharge_mw = 8", ", charge_mw = 0, discharge_mw = 3"]),
            self.pick(&["", "", "", ", self_discharge_per_h = 0.1"]),
            self.pick(&["", "", &inflow]),
            self.outages()
        )
    }

    fn element(&mut self, table: &str, buses: usize, loads: usize, has_losses: bool) -> String {
        let bus = self.random.random_range(0..buses);
        let keys = match table {
            "generator" => {
                let derated = format!(", available_mw = {}", self.series(&[0.0, 5.0, 10.0]));
                let (capacity, count) = (self.pick(&[10, 10, 25, 2_000_000]), self.pick(&[1, 1, 2]));
                let derated = if capacity > 25 { &derated } else { self.pick(&["", "", &derated]) };
                format!("capacity_mw = {capacity}, count = {count}{derated}{}", self.outages())
            }
            "wind" => format!("available_mw = {{ product = [20, 'level'] }}, capacity_mw = 25{}", self.outages()),
            "market" => format!("buy_mw = {}", self.series(&[0.0, 5.0])),
            "load" => format!(
                "demand_mw = {}, factor = {}",
                self.series(&[0.0, 10.0, 20.0, 35.0]),
                self.pick(&["1", "'level'"])
            ),
            "storage" => self.storage(),
            "demand_response" => {
                let payback = self.pick(&["", ", payback_h = 2", ", payback_h = 3, payback_mw = 3", ", payback_h = 6"]);
                let load = self.random.random_range(0..loads);
                return format!("load = 'e{load}', reduce_mw = {}{payback}", self.series(&[0.0, 5.0, 30.0]));
            }
            _ => {
                let to = (bus + self.random.random_range(1..buses)) % buses;
                return format!(
                    "from = 'b{bus}', to = 'b{to}', capacity_mw = {}, {}, efficiency = {}{}",
                    self.series(&[0.0, 5.0, 10.0, 30.0]),
                    self.pick(&["two_way = true", "two_way = true", "two_way = false", "reverse_capacity_mw = 7"]),
                    if has_losses { self.pick(&[1.0, 0.95, 0.5]) } else { 1.0 },
                    self.outages()
                );
            }
        };
        format!("bus = 'b{bus}', {keys}")
    }
}

fn scenario(seed: u64, policy: &str) -> String {
    let mut make = Maker { random: Xoshiro256PlusPlus::seed_from_u64(seed), steps: 0 };
    let (buses, has_losses) = (make.random.random_range(1..=6), make.random.random_bool(0.2));
    make.steps = make.random.random_range(1..=8);
    let mut text = format!(
        "time = {{ steps = {}, step_hours = {}{} }}\noperation = {{ policy = '{policy}', sharing = '{}' }}\ncampaign.mip_gap = 0\n\
         random.level = {{ distribution = 'levels', values = [0.5, 1, 1.5], probabilities = [0.25, 0.5, 0.25], per = 'step' }}\n",
        { make.steps },
        make.series(&[0.5, 1.0, 1.0, 2.0]),
        make.pick(&["", "", "", ", periods = [3, 2]"]),
        make.pick(&["by-name", "pro-rata", "local", "local"]),
    );
    text.extend((0..buses).map(|bus| format!("bus.b{bus} = {{}}\n")));
    let loads = make.random.random_range(1..=buses + 1);
    let most = [
        ("generator", buses + 1),
        ("wind", 2),
        ("market", 1),
        ("storage", 4),
        ("demand_response", 3),
        ("link", 3 * (buses - 1)),
    ];
    let counts = most.map(|(table, most)| (table, make.random.random_range(most / 2..=most)));
    for (table, count) in [("load", loads)].into_iter().chain(counts) {
        text.extend(
            (0..count).map(|at| format!("{table}.e{at} = {{ {} }}\n", make.element(table, buses, loads, has_losses))),
        );
    }
    text
}

fn drawn(system: &System, sample: u64) -> Conditions {
    let mut conditions = Conditions::new(system);
    conditions.update(system, Sampler::new(system, &Sampling::plain(7, Purpose::Campaign)).draw(sample));
    conditions
}

/// Every bus has plant enough for what it sends and serves, and every level follows from its flows. It reads only the
/// scenario's text and what `detail/` would show.
fn audit(text: &str, system: &System, shown: &Shown) -> Result<(), String> {
    let tables: Table = text.parse().unwrap();
    let each = |table: &'static str| {
        let named = tables.get(table).and_then(Value::as_table).into_iter().flatten();
        named.map(move |(name, keys)| (format!("{table}.{name}"), keys))
    };
    for step in 0..system.steps() {
        let at = |path: &str, quantity, step: usize| {
            shown.get(&(path.to_owned(), quantity)).map_or(0.0, |values| values[step])
        };
        let now = |path: &str, quantity| at(path, quantity, step);
        let number =
            |keys: &Value, key: &str| keys.get(key).map_or(0.0, |value| value.to_string().parse::<f64>().unwrap());
        let mut spare_mw: BTreeMap<String, f64> = BTreeMap::new();
        let mut give = |keys: &Value, key: &str, mw: f64| *spare_mw.entry(keys[key].to_string()).or_default() += mw;
        for (path, keys) in ["generator", "wind", "market"].into_iter().flat_map(each) {
            give(keys, "bus", now(&path, "available_mw"));
        }
        each("load").for_each(|(path, keys)| give(keys, "bus", now(&path, "unserved_mw") - now(&path, "demand_mw")));
        for (path, keys) in each("demand_response") {
            let load = &tables["load"][keys["load"].as_str().unwrap()];
            give(load, "bus", now(&path, "reduced_mw") - now(&path, "repaid_mw") - now(&path, "arrears_mw"));
        }
        for (path, keys) in each("link") {
            let (mw, ends) = (now(&path, "flow_mw"), ["from", "to"]);
            give(keys, ends[usize::from(mw < 0.0)], -mw.abs());
            give(keys, ends[usize::from(mw >= 0.0)], mw.abs() * number(keys, "efficiency"));
        }
        for (path, keys) in each("storage") {
            let (hours, [charge, discharge]) =
                (system.time.hours[step], ["charge_mw", "discharge_mw"].map(|own| now(&path, own)));
            give(keys, "bus", discharge - charge);
            let before =
                system.time.previous(step).map_or(number(keys, "initial_mwh"), |step| at(&path, "level_mwh", step));
            let gained = charge * number(keys, "charge_efficiency") - discharge / number(keys, "discharge_efficiency");
            let level = before * (1.0 - number(keys, "self_discharge_per_h")).powf(hours)
                + hours * (gained + now(&path, "inflow_mw") - now(&path, "spilled_inflow_mw"));
            if (level - now(&path, "level_mwh")).abs() > 1e-5 || charge.min(discharge) > 1e-5 {
                return Err(format!("{path} breaks its equation in step {step}"));
            }
        }
        if let Some((bus, mw)) = spare_mw.iter().find(|(_, mw)| **mw < -1e-5) {
            return Err(format!("bus {bus} lacks {mw} MW in step {step}"));
        }
    }
    Ok(())
}

fn unserved_mwh(system: &System, solver: Solver, conditions: &Conditions) -> f64 {
    let mut dispatcher = Dispatcher::new(system, solver);
    let schedule = solved(&mut dispatcher, conditions).unwrap();
    let of_step = |step: usize| system.model.loads.iter().map(|load| schedule.unserved_mw(load, step)).sum::<f64>();
    system.time.hours.iter().enumerate().map(|(step, hours)| hours * of_step(step)).sum()
}

/// Says whether two or more loads went short in one step.
fn compare(text: &str) -> Result<bool, String> {
    let system = from_text(text);
    let (mut fast, mut reference) =
        (Dispatcher::new(&system, Solver::Auto), Dispatcher::new(&system, Solver::Reference));
    // The sample before must leave no trace.
    let (mut conditions, mut sampler) =
        (drawn(&system, 0), Sampler::new(&system, &Sampling::plain(7, Purpose::Campaign)));
    solved(&mut fast, &conditions).map_err(|failure| format!("{failure:?}"))?;
    conditions.update(&system, sampler.draw(1));
    let brief = fast.solve(&conditions, &mut super::NoNetwork).map_err(|failure| format!("{failure:?}"))?.clone();
    let ours = shown(&system, &conditions, fast.unit_by_unit(&conditions));
    let fresh = drawn(&system, 1);
    let plain =
        shown(&system, &fresh, solved(&mut reference, &fresh).map_err(|failure| format!("reference: {failure:?}"))?);
    audit(text, &system, &ours)?;
    audit(text, &system, &plain)?;
    let brief = shown(&system, &conditions, &brief);
    // Which plant runs is left open, and so which way its power comes, and whether overflow is passed on or spilled.
    for (key, values) in
        ours.iter().filter(|((_, quantity), _)| !["flow_mw", "discharge_mw", "spilled_inflow_mw"].contains(quantity))
    {
        if !super::is_close(values, &plain[key])
            || (["unserved_mw", "reduced_mw"].contains(&key.1) && *values != brief[key])
        {
            return Err(format!("{key:?}: {values:?} against {:?}, and briefly {:?}", plain[key], brief[key]));
        }
    }
    let short = |step: usize| ours.iter().filter(|(key, values)| key.1 == "unserved_mw" && values[step] > 0.0).count();
    Ok((0..system.steps()).any(|step| short(step) > 1))
}

#[test]
fn adequacy_equals_its_reference_and_keeps_to_the_physics() {
    let shared = for_each_seed(2500, |seed| {
        let text = scenario(seed, "adequacy");
        compare(&text).map_err(|fault| format!("{fault}\n{text}"))
    });
    assert!(shared.iter().filter(|&&is_shared| is_shared).count() > shared.len() / 5);
}

#[test]
fn adequacy_never_leaves_less_unserved_than_foresight() {
    let gains = for_each_seed(1500, |seed| {
        let [rule, best] = ["adequacy", "foresight"].map(|policy| {
            let system = from_text(&scenario(seed, policy));
            unserved_mwh(&system, Solver::Auto, &drawn(&system, 0))
        });
        if rule >= best - 1e-5 {
            Ok(rule - best)
        } else {
            Err(format!("{rule} against {best}\n{}", scenario(seed, "adequacy")))
        }
    });
    let gaining = gains.iter().filter(|&&gain| gain > 1e-5).count();
    assert!((gains.len() / 50..gains.len() / 2).contains(&gaining), "foresight gains in {gaining}");
}
