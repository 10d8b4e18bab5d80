//! `[[correlation]]`: joins random inputs into groups, and refuses a group whose correlations cannot be had.

use super::Reader;
use crate::bounds;
use crate::error::Problem;
use crate::input::correlation::Group;
use crate::input::fields::Fields;
use crate::input::node::Node;

struct Pair<'a> {
    inputs: (usize, usize),
    fields: Fields<'a>,
}

impl Reader<'_> {
    /// `tables` are those of the system's random inputs, in their order.
    pub(super) fn correlate(&mut self, root: &Fields, tables: &[Fields]) {
        let pairs = self.pairs(root, tables);
        self.group(tables, &pairs);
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
                .with_choices(name, self.randoms.iter().map(|input| &input.name)),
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
            self.time.hours[..self.time.steps() - 1].iter().copied().chain([f64::INFINITY]).collect();
        gaps_h.sort_by(f64::total_cmp);
        gaps_h.dedup();
        if size > 1 && !group.autocorrelation.iter().any(|rho| rho.is_nan()) && !group.is_possible(&gaps_h) {
            self.refuse(impossible(&group, &own, &gaps_h));
        }
        self.groups.push(group);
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
