//! One sample's dispatch.

use std::ops::Range;

use super::chart::{Chart, INK, Mark, PALETTE, staircase};
use super::numbers::{number, with_unit};
use super::page::Page;
use crate::checks::{Metric, Replay};
use crate::scenario::System;

/// Of a longer horizon, this many steps about the worst one are drawn.
const MOST_STEPS: usize = 168;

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
    let worst = replay.violations.iter().min_by(|a, b| {
        (a.kind, -(a.value - a.limit).abs())
            .partial_cmp(&(b.kind, -(b.value - b.limit).abs()))
            .unwrap_or(std::cmp::Ordering::Equal)
    });
    let start = worst
        .map_or(0, |violation| violation.step)
        .saturating_sub(MOST_STEPS / 2)
        .min(system.steps().saturating_sub(MOST_STEPS));
    let steps = start..(start + MOST_STEPS).min(system.steps());
    let caption = if steps.len() < system.steps() {
        format!("Steps {} to {} of {}.", steps.start, steps.end - 1, system.steps())
    } else {
        String::new()
    };
    let view = View { system, replay, edges: &system.time.starts_h[steps.start..=steps.end], steps };
    page.figure("dispatch", view.balance().svg(), &caption);
    if !system.storages.is_empty() {
        page.figure("storage", view.storage().svg(), &caption);
    }
}

struct View<'a> {
    system: &'a System,
    replay: &'a Replay,
    steps: Range<usize>,
    edges: &'a [f64],
}

impl View<'_> {
    /// A quantity summed over the elements on electric buses whose paths start with `table`.
    fn total(&self, table: &str, quantity: &str) -> Vec<f64> {
        let system = self.system;
        let paths: std::collections::HashSet<&str> = system
            .sites()
            .filter(|site| system.is_electric(site.bus) && site.path.starts_with(table))
            .map(|site| site.path.as_str())
            .collect();
        let traces: Vec<_> = self
            .replay
            .traces
            .iter()
            .filter(|trace| trace.quantity == quantity && paths.contains(trace.element.as_str()))
            .collect();
        self.steps.clone().map(|step| traces.iter().map(|trace| trace.values[step]).sum()).collect()
    }

    /// The electricity that converters make, less what they use.
    fn converted(&self) -> Vec<f64> {
        let system = self.system;
        let net = |converter: &crate::scenario::Converter| {
            let flows = converter.outputs.iter().copied().chain([(converter.site.bus, -1.0)]);
            flows.filter(|&(bus, _)| system.is_electric(bus)).map(|(_, mw)| mw).sum::<f64>()
        };
        let inputs: Vec<(&[f64], f64)> = system
            .converters
            .iter()
            .filter_map(|converter| Some((self.replay.find(&converter.site.path, "input_mw")?, net(converter))))
            .collect();
        self.steps.clone().map(|step| inputs.iter().map(|(input_mw, net)| input_mw[step] * net).sum()).collect()
    }

    fn balance(&self) -> Chart {
        let mut chart = Chart::new("Supply and demand of electricity", "hours from the start", "power (MW)");
        chart.y.includes_zero = true;
        let negated = |values: Vec<f64>| values.into_iter().map(|mw| -mw).collect();
        let layers = [
            ("generators", (140, 140, 140), self.total("generator.", "output_mw")),
            ("converters", PALETTE[6], self.converted()),
            ("wind", PALETTE[0], self.total("wind.", "output_mw")),
            ("sun", PALETTE[4], self.total("solar.", "output_mw")),
            ("bought", PALETTE[5], self.total("market.", "buy_mw")),
            ("from storage", PALETTE[2], self.total("storage.", "discharge_mw")),
            ("unserved", PALETTE[1], self.total("load.", "unserved_mw")),
            ("spilled", (205, 215, 225), self.total("", "spilled_mw")),
            ("into storage", (140, 212, 192), negated(self.total("storage.", "charge_mw"))),
            ("sold", PALETTE[3], negated(self.total("market.", "sell_mw"))),
        ];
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
        chart.add("demand", INK, Mark::Line(staircase(self.edges, self.total("load.", "demand_mw")), 0.0));
        chart
    }

    fn storage(&self) -> Chart {
        let mut chart = Chart::new("Energy in storage", "hours from the start", "level (MWh)");
        chart.y.includes_zero = true;
        for (storage, colour) in self.system.storages.iter().zip(PALETTE) {
            let levels = self.replay.find(&storage.site.path, "level_mwh").unwrap_or_default();
            let mut points = Vec::new();
            for (step, edges) in self.steps.clone().zip(self.edges.windows(2)).filter(|&(step, _)| step < levels.len())
            {
                // Each period starts again from the initial level.
                match self.system.time.previous(step) {
                    None => points.push((edges[0], storage.initial_mwh)),
                    Some(previous) if points.is_empty() => points.push((edges[0], levels[previous])),
                    Some(_) => {}
                }
                points.push((edges[1], levels[step]));
            }
            chart.add(&storage.site.path, colour, Mark::Line(points, 0.0));
        }
        chart
    }
}
