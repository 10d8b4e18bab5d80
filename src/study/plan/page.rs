//! A plan's report: the front, the chosen sites, voltage before and after, and the search's progress.

use super::{Objective, Planned, front};
use crate::campaign::provenance;
use crate::report::chart::{Chart, DASHES, INK, Mark, PALETTE};
use crate::report::map::Map;
use crate::report::page::Page;
use crate::report::{BusAxis, Report, inputs};
use crate::stats::Verdict;

const LISTED: usize = 20;

fn label(objective: Objective) -> String {
    format!("{} ({})", objective.name(), objective.unit())
}

/// The first two objectives of every design.
fn figure_of_front(planned: &Planned) -> Chart {
    let objectives = &planned.planner.evaluator.objectives;
    let mut chart = Chart::new("The Pareto front", label(objectives[0]), label(objectives[1]));
    let point = |evaluation: &super::Evaluation| (evaluation.objectives[0].value, evaluation.objectives[1].value);
    for (name, colour, feasible) in [("not feasible", (240, 200, 170), false), ("feasible", (180, 180, 180), true)] {
        let points: Vec<_> = planned
            .designs
            .iter()
            .filter(|(_, evaluation)| evaluation.is_feasible() == feasible)
            .map(|(_, evaluation)| point(evaluation))
            .collect();
        if !points.is_empty() {
            chart.add(name, colour, Mark::Dots(points, 1.75));
        }
    }
    chart.add(
        "front",
        PALETTE[0],
        Mark::Dots(planned.front.iter().map(|&design| point(planned.merit(design))).collect(), 2.5),
    );
    chart
}

impl Planned {
    pub fn report(&self) -> Report {
        let (evaluator, mut provenance) = (&self.planner.evaluator, provenance(&self.manifest));
        let mut page = Page::new(if evaluator.base.name.is_empty() { "Plan report" } else { &evaluator.base.name });
        page.aside(&self.account());
        if !self.manifest.is_complete() {
            page.verdict("Not the whole search", None, "It stopped early. Its command resumes it.");
        }
        page.verdict("The plan", self.nearest().map(|_| Verdict::Fail), &self.conclusion());
        page.section("The chosen designs");
        if evaluator.objectives.len() > 1 && !self.designs.is_empty() {
            page.figure(
                "front",
                figure_of_front(self).svg(),
                if evaluator.objectives.len() > 2 { "The first two objectives." } else { "" },
            );
        }
        self.progress(&mut page);
        let listed = self.highlights(LISTED);
        let (header, rows) = self.table(&listed);
        page.table(&header, &rows);
        // With several objectives there is no one best, so the middle of the front stands for it.
        if let Some(&design) =
            listed.get(if evaluator.objectives.len() > 1 { listed.len().saturating_sub(1) / 2 } else { 0 })
        {
            self.one_design(&mut page, design);
        }
        page.section("Maintenance");
        let (header, rows) = self.policies();
        page.table(&header, &rows);
        provenance.warnings.clone_from(&evaluator.base.warnings);
        provenance.facts.retain(|(_, value)| !value.is_empty());
        inputs::section(&mut page, &evaluator.base.file_series);
        page.provenance(&provenance);
        page.finish()
    }

    fn one_design(&self, page: &mut Page, number: usize) {
        let (evaluator, design) = (&self.planner.evaluator, &self.designs[number].0);
        page.section(&format!(
            "Design {number}{}",
            if self.front.len() > 2 && evaluator.objectives.len() > 1 { ", from the middle of the front" } else { "" }
        ));
        page.paragraph(&format!(
            "To write it out as a scenario for a full campaign: gridodds design . --design {number} --out design"
        ));
        if evaluator.base.buses.len() > 1 {
            let mut map = Map::new(&evaluator.base);
            evaluator.plan.placements(design).for_each(|(bus, option)| {
                map.buses[bus] = (0.7, format!("{}: {}", evaluator.base.buses[bus].name, option.name))
            });
            page.figure("sites", map.svg("The chosen sites", "Each coloured bus takes the option named.", None), "");
        }
        if let Some(grid) = evaluator.base.ac_grid() {
            let (before, after) = (evaluator.voltages(&vec![0; design.len()]), evaluator.voltages(design));
            let axis = BusAxis::new(grid, |bus| before[bus].0);
            let mut chart = axis.chart("Voltage before and after");
            for (name, colour, voltages) in [("before", PALETTE[1], &before), ("after", PALETTE[0], &after)] {
                let line = |part: fn(&(f64, f64)) -> f64| axis.trace(|bus| part(&voltages[bus]));
                chart.add(format!("{name}, mean"), colour, Mark::Line(line(|bus| bus.0), 0.0));
                if voltages.iter().any(|(mean, lowest)| mean - lowest > 1e-9) {
                    chart.add(format!("{name}, lowest"), colour, Mark::Line(line(|bus| bus.1), DASHES[2]));
                }
            }
            page.figure("voltage_before_after", chart.svg(), "");
        }
    }

    /// With one objective, the best so far. With more, how much of the final front had been found.
    fn progress(&self, page: &mut Page) {
        let (evaluator, maximized) = (&self.planner.evaluator, self.planner.evaluator.maximized());
        let (name, mut steps): (String, Vec<(f64, f64)>) = if let [objective] = evaluator.objectives[..] {
            let mut best = f64::INFINITY;
            let feasible = self.designs.iter().zip(1..).filter(|((_, evaluation), _)| evaluation.is_feasible());
            let records = feasible.filter(|((_, evaluation), _)| {
                let cost = front::costs(evaluation, &maximized)[0];
                best = best.min(cost);
                cost == best
            });
            (
                format!("best {}", label(objective)),
                records.map(|((_, evaluation), tried)| (f64::from(tried), evaluation.objectives[0].value)).collect(),
            )
        } else {
            let mut found = self.front.clone();
            found.sort_unstable();
            (
                "share of the final front found (%)".into(),
                found
                    .iter()
                    .zip(1..)
                    .map(|(&design, count)| (design as f64 + 1.0, 100.0 * f64::from(count) / found.len() as f64))
                    .collect(),
            )
        };
        let Some(&(_, last)) = steps.last() else { return };
        steps.push((self.designs.len() as f64, last));
        let line = steps
            .windows(2)
            .step_by(1 + steps.len() / 1000)
            .flat_map(|pair| [pair[0], (pair[1].0, pair[0].1)])
            .collect();
        let mut chart = Chart::new("The search's progress", "designs tried", name);
        chart.x.is_count = true;
        page.figure("search", chart.add("", INK, Mark::Line(line, 0.0)).svg(), "");
    }
}
