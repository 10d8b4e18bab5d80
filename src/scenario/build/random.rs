//! `[random]` and `[[correlation]]`.

use super::Builder;
use crate::bounds;
use crate::error::Problem;
use crate::scenario::correlation::Group;
use crate::scenario::fields::Fields;
use crate::scenario::keys::Range;
use crate::scenario::node::{Node, Value};
use crate::scenario::series::{Series, common_period};
use crate::scenario::system::{Distribution, RandomInput};

struct Pair<'a> {
    inputs: (usize, usize),
    fields: Fields<'a>,
}

impl Builder<'_> {
    pub(super) fn randoms(&mut self, root: &Fields) {
        let (names, tables): (Vec<&str>, Vec<Fields>) = self.in_order_of_use(root.named("random")).into_iter().unzip();
        self.random_index = names.iter().enumerate().map(|(at, &name)| (name.to_owned(), at)).collect();
        for (name, fields) in names.into_iter().zip(&tables) {
            let distribution = self.distribution(fields).unwrap_or(Distribution::Levels(vec![(f64::NAN, 1.0)]));
            let is_by_hour =
                distribution.parameters().iter().any(|series| series.pattern.len() == 24 && self.system.steps() > 24);
            if is_by_hour && self.system.time.hours.iter().any(|&hours| hours != 1.0) {
                self.warn(format!(
                    "`{}` has lists of 24 values, which repeat every 24 steps, and the steps are not hours",
                    fields.path
                ));
            }
            self.system.randoms.push(RandomInput { name: name.to_owned(), distribution });
        }
        self.align_histories(&tables);
        let pairs = self.pairs(root, &tables);
        self.group(&tables, &pairs);
    }

    /// By name, except that an input comes after those that its parameters use.
    fn in_order_of_use<'a>(&mut self, mut waiting: Vec<(&'a str, Fields<'a>)>) -> Vec<(&'a str, Fields<'a>)> {
        fn uses(node: &Node, test: &dyn Fn(&str) -> bool) -> bool {
            match &node.value {
                Value::Text(name) => test(name),
                _ => node
                    .get("product")
                    .and_then(Node::list)
                    .is_some_and(|factors| factors.iter().any(|factor| uses(factor, test))),
            }
        }
        let mut ordered = Vec::new();
        while !waiting.is_empty() {
            let names: std::collections::HashSet<&str> = waiting.iter().map(|&(name, _)| name).collect();
            let waits = |fields: &Fields| {
                let parameters = ["shape", "scale", "alpha", "beta", "max", "mean", "std_dev"]
                    .into_iter()
                    .filter_map(|key| fields.node.get(key));
                parameters.into_iter().any(|node| uses(node, &|name| names.contains(name)))
            };
            let (blocked, ready): (Vec<_>, Vec<_>) = waiting.into_iter().partition(|(_, fields)| waits(fields));
            if ready.is_empty() {
                self.refuse(blocked[0].1.problem(
                    "",
                    format!("the parameters of `{}` lead back to a random input that needs them", blocked[0].1.path),
                ));
                ordered.extend(blocked);
                break;
            }
            ordered.extend(ready);
            waiting = blocked;
        }
        ordered
    }

    fn distribution(&mut self, fields: &Fields) -> Option<Distribution> {
        Some(match fields.text("distribution")? {
            "weibull" => Distribution::Weibull {
                shape: self.series_in(fields, "shape", Range::between(0.1, 1e3)),
                scale: self.amounts(fields, "scale"),
                calm_probability: fields.number("calm_probability"),
            },
            "beta" => {
                let max = self.amounts(fields, "max");
                let [alpha, beta] = ["alpha", "beta"].map(|key| self.beta_shape(fields, key, &max));
                Distribution::Beta { alpha, beta, max }
            }
            "levels" => Distribution::Levels(self.levels(fields)?),
            "normal" => {
                let (min, max) = (
                    fields.optional("min").unwrap_or(f64::NEG_INFINITY),
                    fields.optional("max").unwrap_or(f64::INFINITY),
                );
                if min > max {
                    self.refuse(
                        fields
                            .problem("min", format!("`{}.min` must be at most `max`, {max}, found {min}", fields.path)),
                    );
                }
                Distribution::Normal {
                    mean: self.series(fields, "mean"),
                    std_dev: self.amounts(fields, "std_dev"),
                    min,
                    max,
                }
            }
            _ => Distribution::History(self.history(fields)?),
        })
    }

    fn beta_shape(&mut self, fields: &Fields, key: &str, max: &Series) -> Series {
        let shape = self.series_in(fields, key, Range::between(0.0, 1e4));
        if let Some(step) = (0..common_period([&shape, max])).find(|&step| shape.at(step) == 0.0 && max.at(step) > 0.0)
        {
            self.refuse(fields.problem(
                key,
                format!("`{}.{key}` must be above 0 wherever `max` is, found 0 in step {step}", fields.path),
            ));
        }
        shape
    }

    fn levels(&mut self, fields: &Fields) -> Option<Vec<(f64, f64)>> {
        let probabilities = fields.numbers("probabilities")?;
        let total: f64 = probabilities.iter().sum();
        if (total - 1.0).abs() > 1e-6 {
            self.refuse(fields.problem(
                "probabilities",
                format!("`{}.probabilities` must sum to 1, found {}", fields.path, (total * 1e9).round() / 1e9),
            ));
        }
        let values = fields.numbers("values")?;
        if values.len() != probabilities.len() {
            self.refuse(fields.problem(
                "probabilities",
                format!("`{}` has {} values and {} probabilities", fields.path, values.len(), probabilities.len()),
            ));
        }
        if fields.text("per") == Some("sample") && fields.number("autocorrelation") > 0.0 {
            self.warn(format!(
                "`{}` is drawn once per sample, so its `autocorrelation` does nothing; did you mean `per = \"step\"`?",
                fields.path
            ));
        }
        let mut levels: Vec<(f64, f64)> = values
            .into_iter()
            .zip(probabilities)
            .filter(|level| level.1 > 0.0)
            .map(|(value, chance)| (value, chance / total))
            .collect();
        levels.sort_by(|a, b| a.0.total_cmp(&b.0));
        Some(levels)
    }

    fn pairs<'a>(&mut self, root: &Fields<'a>, tables: &[Fields]) -> Vec<Pair<'a>> {
        let mut pairs: Vec<Pair> = Vec::new();
        let mut seen = std::collections::HashSet::new();
        for node in root.items("correlation").iter().filter(|node| node.table().is_some()) {
            let fields = Fields { node, path: "correlation".into() };
            let inputs: Vec<Option<usize>> =
                fields.items("between").iter().map(|name| self.correlated_input(name, tables)).collect();
            match inputs[..] {
                [Some(a), Some(b)] if a == b => {
                    self.refuse(fields.problem("between", "`between` needs two different inputs"))
                }
                [Some(a), Some(b)] if !seen.insert((a.min(b), a.max(b))) => {
                    self.refuse(fields.problem("between", "these two inputs already have a correlation"))
                }
                [Some(a), Some(b)] if fields.number("value").abs() > 0.0 => pairs.push(Pair { inputs: (a, b), fields }),
                [_, _] | [None] => {}
                _ => self.refuse(
                    fields.problem("between", format!("`between` needs two random inputs, found {}", inputs.len())),
                ),
            }
        }
        pairs
    }

    fn correlated_input(&mut self, node: &Node, tables: &[Fields]) -> Option<usize> {
        let name = node.text()?;
        let here = |message: String| Problem::new(message).at(&node.origin).with_key("correlation.between");
        let problem = match self.random_index.get(name) {
            Some(&input) if tables[input].text("distribution") != Some("history") => return Some(input),
            Some(_) => here(format!("\"{name}\" is resampled history, which takes no correlation"))
                .with_help("columns of one file stay aligned by themselves"),
            None => here(format!("no random input is named \"{name}\""))
                .with_choices(name, self.system.randoms.iter().map(|input| &input.name)),
        };
        self.refuse(problem);
        None
    }

    fn group(&mut self, tables: &[Fields], pairs: &[Pair]) {
        let mut neighbours = vec![Vec::new(); tables.len()];
        for &Pair { inputs: (a, b), .. } in pairs {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        let mut grouped: Vec<bool> =
            tables.iter().map(|fields| fields.text("distribution") == Some("history")).collect();
        for first in 0..tables.len() {
            let (mut members, mut frontier) = (Vec::new(), vec![first]);
            while let Some(input) = frontier.pop() {
                if !std::mem::replace(&mut grouped[input], true) {
                    members.push(input);
                    frontier.extend(&neighbours[input]);
                }
            }
            if members.len() > bounds::CORRELATED_INPUTS {
                self.refuse(tables[first].problem(
                    "",
                    format!("{} inputs are correlated, past the limit of {}", members.len(), bounds::CORRELATED_INPUTS),
                ));
            } else if !members.is_empty() {
                self.add_group(members, tables, pairs);
            }
        }
    }

    fn add_group(&mut self, mut members: Vec<usize>, tables: &[Fields], pairs: &[Pair]) {
        members.sort_by_key(|&input| &tables[input].path);
        let size = members.len();
        let memory = |&input: &usize| {
            if tables[input].text("per") == Some("sample") { 1.0 } else { tables[input].number("autocorrelation") }
        };
        let place = |input: usize| members.iter().position(|&member| member == input);
        let own: Vec<((usize, usize), &Fields)> = pairs
            .iter()
            .filter_map(|pair| Some((place(pair.inputs.0).zip(place(pair.inputs.1))?, &pair.fields)))
            .collect();
        let mut correlation: Vec<f64> = (0..size * size).map(|at| f64::from(at % (size + 1) == 0)).collect();
        for &((i, j), fields) in &own {
            (correlation[i * size + j], correlation[j * size + i]) = (fields.number("value"), fields.number("value"));
        }
        let group = Group { autocorrelation: members.iter().map(memory).collect(), members, correlation };
        let mut gaps_h: Vec<f64> =
            self.system.time.hours[..self.system.steps() - 1].iter().copied().chain([f64::INFINITY]).collect();
        gaps_h.sort_by(f64::total_cmp);
        gaps_h.dedup();
        if size > 1 && !group.autocorrelation.iter().any(|rho| rho.is_nan()) && !group.is_possible(&gaps_h) {
            self.refuse(impossible(&group, &own, &gaps_h));
        }
        self.system.groups.push(group);
    }

    pub(super) fn warn_of_unused_randoms(&mut self) {
        let parameters = self.system.randoms.iter().flat_map(|input| input.distribution.parameters());
        let fullest = self.plan.as_ref().map(|plan| plan.with_every_option(&self.system));
        let used: std::collections::HashSet<usize> = fullest
            .as_ref()
            .unwrap_or(&self.system)
            .series()
            .into_iter()
            .chain(self.plan.iter().map(|plan| &plan.loss_price))
            .chain(parameters)
            .flat_map(|series| series.randoms.iter().copied())
            .collect();
        let unused: Vec<&str> = self
            .system
            .randoms
            .iter()
            .enumerate()
            .filter(|(at, _)| !used.contains(at))
            .map(|(_, input)| input.name.as_str())
            .collect();
        if !unused.is_empty() {
            self.warn(format!("no element uses the random input {}", unused.join(", nor ")));
        }
    }
}

/// Names the largest value that one correlation can have, or else the share of them all that is possible.
fn impossible(group: &Group, pairs: &[((usize, usize), &Fields)], gaps_h: &[f64]) -> Problem {
    const TRIED: usize = 10;
    let down = |value: f64| (value * 1e4 + 1e-3_f64.copysign(value)).trunc() / 1e4;
    let single = pairs
        .iter()
        .rev()
        .take(TRIED)
        .find_map(|&(pair, fields)| Some((fields, group.possible_share(&[pair], gaps_h)?)));
    let reason = "the innovations' covariance would not be positive semidefinite";
    match single {
        Some((fields, share)) => {
            let value = fields.number("value");
            let message = format!(
                "a correlation of {value} is not possible here: the largest that can be had is {}",
                down(value * share) + 0.0
            );
            fields.problem("value", message).with_help(format!("{reason}; closer autocorrelations allow more"))
        }
        None => {
            let all: Vec<(usize, usize)> = pairs.iter().map(|&(pair, _)| pair).collect();
            let (fields, share) = (pairs[0].1, group.possible_share(&all, gaps_h).unwrap_or(0.0));
            let message = format!(
                "these correlations are not possible together: the largest that can be had is {} times each, {} here",
                down(share),
                down(share * fields.number("value"))
            );
            fields.problem("value", message).with_help(reason)
        }
    }
}
