//! One sample's dispatch.

use std::collections::HashMap;
use std::ops::Range;

use indexmap::IndexMap;

use super::chart::{Chart, INK, Mark, PALETTE, staircase};
use super::forecast;
use super::numbers::{number, with_unit};
use super::page::Page;
use crate::checks::Replay;
use crate::model::{Metric, Output, Policy, Role, Source, State};
use crate::scenario::System;

/// Of a longer horizon, this many steps about the worst one are drawn.
pub const STEPS_DRAWN: usize = 168;

type Colour = (u8, u8, u8);

/// The layers of supply and demand from the axis outwards, with their colours. Any other goes before `unserved`.
const LAYERS: [(&str, Colour); 10] = [
    ("generators", (140, 140, 140)),
    ("converters", PALETTE[6]),
    ("wind", PALETTE[0]),
    ("sun", PALETTE[4]),
    ("bought", PALETTE[5]),
    ("from storage", PALETTE[2]),
    ("unserved", PALETTE[1]),
    ("spilled", (205, 215, 225)),
    ("into storage", (140, 212, 192)),
    ("sold", PALETTE[3]),
];
const OTHER_COLOURS: [Colour; 4] = [(106, 61, 154), (202, 178, 214), (140, 86, 75), (196, 156, 148)];
/// This one is drawn as a line.
const DEMAND: &str = "demand";

pub fn section(page: &mut Page, system: &System, metric: Metric, replay: &Replay) {
    let sample = replay.outcome.sample;
    if !replay.outcome.status.has_dispatch() {
        return;
    }
    page.section(if system.is_random() { "One sample's dispatch" } else { "The dispatch" });
    if system.is_random() {
        let value = with_unit(number(replay.outcome.metrics[metric]), metric.unit());
        page.paragraph(&format!(
            "Sample {sample} is the worst by {} ({value}). For its full story, run: \
             gridodds explain . --sample {sample}",
            metric.plain_words()
        ));
    }
    let steps = replay.steps.clone();
    let caption = if steps.len() < system.steps() {
        format!("Steps {} to {} of {}.", steps.start, steps.end - 1, system.steps())
    } else {
        String::new()
    };
    let traces =
        replay.traces.iter().map(|trace| ((trace.element.as_str(), trace.quantity), &trace.values[..])).collect();
    let view = View { system, traces, edges: &system.time.starts_h[steps.start..=steps.end], steps };
    page.figure("dispatch", view.balance().svg(), &caption);
    if let Some(chart) = forecast::chart(system, replay) {
        page.figure("forecast", chart.svg(), &caption);
    }
    if view.stores().next().is_some() {
        page.figure("storage", view.storage().svg(), &caption);
    }
}

struct View<'a> {
    system: &'a System,
    /// By element and quantity.
    traces: HashMap<(&'a str, &'a str), &'a [f64]>,
    steps: Range<usize>,
    edges: &'a [f64],
}

impl View<'_> {
    fn values(&self, output: &Output) -> &[f64] {
        self.traces.get(&(self.system.model.path(output.owner), output.quantity.name)).copied().unwrap_or_default()
    }

    /// Each layer's MW of electricity in the steps that are drawn, by its name.
    fn totals(&self) -> IndexMap<&'static str, Vec<f64>> {
        let (model, mut totals) = (&self.system.model, IndexMap::new());
        for (output, layer) in
            model.inputs.iter().chain(&model.outputs).filter_map(|output| Some((output, output.layer?)))
        {
            let total = totals.entry(layer.name).or_insert_with(|| vec![0.0; self.steps.len()]);
            total.iter_mut().zip(self.values(output)).for_each(|(total, value)| *total += layer.mw * value);
        }
        totals
    }

    /// Each state that power is stored in, with the output that shows its level.
    fn stores(&self) -> impl Iterator<Item = (&State, &Output)> {
        let model = &self.system.model;
        let is_store =
            |state: &&State| state.flows.iter().any(|&(flow, _)| model.variables[flow].role == Role::Throughput);
        model.outputs.iter().filter_map(move |output| match output.terms[..] {
            [(_, Source::Used(level))] => {
                Some((model.state_of(level).filter(|state| state.level == level).filter(is_store)?, output))
            }
            _ => None,
        })
    }

    fn balance(&self) -> Chart {
        let title = match self.system.operation.policy {
            Policy::Foresight | Policy::DayAhead => "Supply and demand of electricity",
            Policy::Adequacy => "Available supply, and demand",
        };
        let mut chart = Chart::new(title, "hours from the start", "power (MW)");
        chart.y.includes_zero = true;
        let mut totals = self.totals();
        let demand_mw = totals.shift_remove(DEMAND).unwrap_or_else(|| vec![0.0; self.steps.len()]);
        let mut layers: Vec<_> = LAYERS
            .into_iter()
            .map(|(name, colour)| (name, colour, totals.shift_remove(name).unwrap_or_default()))
            .collect();
        let others =
            totals.into_iter().zip(OTHER_COLOURS.into_iter().cycle()).map(|((name, mw), colour)| (name, colour, mw));
        let before_unserved = LAYERS.iter().take_while(|(name, _)| *name != "unserved").count();
        layers.splice(before_unserved..before_unserved, others);
        // The top of the stack above zero, and of the one below it.
        let mut stacks = vec![[0.0; 2]; self.steps.len()];
        for (name, colour, values) in
            layers.into_iter().filter(|(_, _, values)| values.iter().any(|mw| mw.abs() > 1e-9))
        {
            let is_below = values.iter().sum::<f64>() < 0.0;
            let spans = stacks.iter_mut().zip(values).map(|(stack, mw)| {
                let top = &mut stack[usize::from(mw < 0.0 || (mw == 0.0 && is_below))];
                *top += mw;
                (*top - mw, *top)
            });
            chart.add(
                name,
                colour,
                Mark::Band(
                    staircase(self.edges, spans).into_iter().map(|(x, (from, to))| (x, from, to)).collect(),
                    0.9,
                ),
            );
        }
        chart.add("demand", INK, Mark::Line(staircase(self.edges, demand_mw), 0.0));
        chart
    }

    fn storage(&self) -> Chart {
        let mut chart = Chart::new("Energy in storage", "hours from the start", "level (MWh)");
        chart.y.includes_zero = true;
        for ((state, output), colour) in self.stores().zip(PALETTE) {
            let (model, levels) = (&self.system.model, self.values(output));
            let (initial_mwh, _) = model.variables[state.level].initial.unwrap_or_default();
            let mut points = Vec::new();
            for ((step, edges), &level_mwh) in self.steps.clone().zip(self.edges.windows(2)).zip(levels) {
                // Each period starts again from the initial level.
                points.extend(self.system.time.previous(step).is_none().then_some((edges[0], initial_mwh)));
                points.push((edges[1], level_mwh));
            }
            chart.add(model.path(output.owner), colour, Mark::Line(points, 0.0));
        }
        chart
    }
}
