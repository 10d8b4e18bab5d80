//! A search's report: the answer, the curve that it was read from, and the trials.

use super::Sizing;
use super::search::Trial;
use crate::campaign::provenance;
use crate::report::chart::{Chart, DASHES, GREY, INK, Mark, PALETTE};
use crate::report::page::Page;
use crate::report::{Report, capitalised, inputs};
use crate::stats::Estimate;

impl Sizing {
    pub fn report(&self) -> Report {
        let (base, mut provenance) = (&self.subject.base, provenance(&self.manifest));
        let subject = if self.subject.capacity_mw().is_some() { "Capacity credit" } else { "Sizing" };
        let mut page = Page::new(if base.name.is_empty() { subject } else { &base.name });
        page.aside(&format!("{}.", capitalised(&self.account())));
        page.verdict(subject, None, &self.conclusion());
        self.doubts().iter().for_each(|doubt| page.verdict("Take care", None, &format!("{}.", capitalised(doubt))));
        page.section("The curve");
        self.curves(&mut page);
        page.section("The trials");
        let (header, rows) = self.rows();
        page.table(&header, &rows);
        inputs::section(&mut page, &base.file_series);
        provenance.command += &self.subject.question.flags();
        // The page has said already if the search is unfinished.
        provenance.caveats.clear();
        provenance.warnings.clone_from(&self.subject.warnings);
        provenance.facts.retain(|(_, value)| !value.is_empty());
        page.provenance(&provenance);
        page.finish()
    }

    fn curves(&self, page: &mut Page) {
        let (mut trials, [value, low, high]) = (self.searched.by_rising_value(), self.answer());
        if trials.len() < 2 {
            return;
        }
        let band = match self.searched.baseline {
            _ if self.subject.confidence.is_exact => "",
            Some(_) => " The band is the interval of each trial's difference from the target, taken sample by sample.",
            None => " The band is each trial's interval.",
        };
        let whole = self.chart("Between the bounds", &trials);
        let floor = if whole.y.is_logarithmic { " A figure too small for the axis is drawn at its foot." } else { "" };
        page.figure("curve", whole.svg(), &format!("Lines join the trials.{band}{floor}"));
        // The band must reach both ends of the interval, so the view goes out to the first trial about at each or past it.
        let (reach, slack, values) = (2.0 * (high - low), (high - low) / 20.0, trials.iter().map(|trial| trial.value));
        let from = values.clone().rfind(|&at| at <= low + slack).unwrap_or(low).min(value - reach);
        let to = values.clone().find(|&at| at >= high - slack).unwrap_or(high).max(value + reach);
        trials.retain(|trial| (from..=to).contains(&trial.value));
        if trials.len() > 2 && high > low {
            let caption = "The answer's interval is where the band holds the target.";
            page.figure("curve_near_the_answer", self.chart("Near the answer", &trials).svg(), caption);
        }
    }

    fn chart(&self, title: &str, trials: &[Trial]) -> Chart {
        let ((factor, unit), [value, low, high]) = (self.unit(), self.answer());
        let mut chart = Chart::new(title, self.varied(), format!("{} ({})", self.subject.figure.name(), unit.trim()));
        let points: Vec<(f64, Estimate)> =
            trials.iter().map(|trial| (trial.value, trial.compared.scaled(factor))).collect();
        let target = factor * self.searched.target;
        let heights = || points.iter().map(|(_, figure)| figure.value).chain([target]);
        let (least, most) = (heights().fold(f64::INFINITY, f64::min), heights().fold(0.0, f64::max));
        chart.y.is_logarithmic = target > 0.0 && least >= 0.0 && most > 20.0 * least.max(target / 20.0);
        // A logarithmic axis has no place for 0, so the least figures stand on its floor.
        let floor = if chart.y.is_logarithmic { least.max(target / 100.0) / 2.0 } else { f64::NEG_INFINITY };
        let raised = |&(at, own): &(f64, Estimate)| {
            (at, Estimate { value: own.value.max(floor), low: own.low.max(floor), high: own.high.max(floor), ..own })
        };
        let points: Vec<(f64, Estimate)> = points.iter().map(raised).collect();
        chart.estimates("", PALETTE[0], DASHES[0], &points);
        chart.add("trials", PALETTE[0], Mark::Dots(points.iter().map(|&(at, own)| (at, own.value)).collect(), 2.5));
        chart.add("target", GREY, Mark::Rule(target));
        if high > low {
            chart.add("interval", INK, Mark::Line(vec![(low, target), (high, target)], DASHES[0]));
        }
        if value.is_finite() {
            chart.add("answer", PALETTE[1], Mark::Dots(vec![(value, target)], 3.5));
        }
        chart
    }
}
