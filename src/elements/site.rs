//! The keys that many kinds share: a bus, a power factor and outages.

use super::kind::Reading;
use crate::input::keys::Absent::{Nothing, Refused};
use crate::input::keys::Kind::{self, Number, Text};
use crate::input::keys::{AMOUNT, Key, LARGEST, ONE, Range, ZERO, key};
use crate::input::{Fields, NetworkModel, Series};
use crate::model::{Declaration, Failures, Variable};

pub const ON_BUS: &[Key] = &[key("bus", Text, Refused, "The bus it is connected to.")];

const MTTF_H: Range = Range::between(Failures::SHORTEST_MTTF_H, LARGEST);

pub const OUTAGES: &[Key] = &[
    key("mttf_h", Kind::Series(MTTF_H), Nothing, "Mean time to failure, at the rate of each step."),
    key("mttr_h", AMOUNT, Nothing, "Mean time to repair."),
];

pub const POWER_FACTOR: Kind = Number(Range::between(-1.0, 1.0).without_zero());

pub const PLANT: &[Key] =
    &[key("power_factor", POWER_FACTOR, ONE, "On a grid bus: positive injects reactive power, negative absorbs it.")
        .set_aside_by_adequacy()];

/// `doc` says which MWh it is for.
pub const fn co2(doc: &'static str) -> Key {
    key("co2_t_per_mwh", Number(Range::ANY), ZERO, doc).set_aside_by_adequacy()
}

/// Where an element is connected.
#[derive(Clone, Debug)]
pub struct Site {
    /// Its table's path: `wind.ridge`.
    pub path: String,
    pub bus: usize,
    /// Reactive power per unit of active power.
    pub mvar_per_mw: f64,
}

impl Site {
    pub fn moved(&self, path: &str, bus: usize) -> Self {
        Self { path: path.to_owned(), bus, ..*self }
    }

    /// Plant's reactive power has the sign of its power factor, whichever way its active power flows.
    pub fn gives(&self, variable: Variable) -> Variable {
        variable.injects(self.bus, 1.0, self.mvar_per_mw)
    }

    pub fn takes(&self, variable: Variable) -> Variable {
        variable.injects(self.bus, -1.0, self.mvar_per_mw)
    }

    /// Whether giving and taking at once would make reactive power that the dispatch has a use for.
    pub fn could_fake_reactive_power(&self, model: &Declaration) -> bool {
        self.mvar_per_mw != 0.0 && model.grid.is_some_and(|grid| grid.model == NetworkModel::DistFlow)
    }
}

pub fn mvar_per_mw(power_factor: f64) -> f64 {
    (1.0 - power_factor * power_factor).sqrt() / power_factor
}

impl Reading<'_, '_> {
    /// `key` names the bus.
    pub fn site(&mut self, fields: &Fields, key: &str) -> Site {
        let (bus, power_factor) = (self.reader.bus(fields, key).unwrap_or(0), fields.number("power_factor"));
        Site { path: fields.path.clone(), bus, mvar_per_mw: mvar_per_mw(power_factor) }
    }

    /// No solve foresees a failure from its rate, so that has no forecast.
    pub fn mttf_h(&mut self, fields: &Fields) -> Series {
        Series { forecast: None, ..self.reader.series_in(fields, "mttf_h", MTTF_H) }
    }

    pub fn failures(&mut self, fields: &Fields) -> Option<Failures> {
        match (fields.has("mttf_h"), fields.optional("mttr_h")) {
            (true, Some(mttr_h)) => {
                let mttf_h = self.mttf_h(fields);
                return (mttr_h > 0.0).then_some(Failures { mttf_h, mttr_h });
            }
            (true, None) => self.needs(fields, "mttf_h", "mttr_h"),
            (false, Some(_)) => self.needs(fields, "mttr_h", "mttf_h"),
            (false, None) => {}
        }
        self.imposed_outages.map(Failures::from)
    }

    /// Reads `available_mw`, for plant that gives no more than `capacity_mw`.
    pub fn available_mw(&mut self, fields: &Fields, capacity_mw: f64) -> Series {
        let files_before = self.reader.file_series.len();
        let series = self.reader.amounts(fields, "available_mw");
        let (path, peak_mw) = (&fields.path, series.peak());
        let is_measured = self.reader.file_series.len() > files_before && series.pattern.len() >= 24;
        if series.is_random() {
            return series;
        } else if peak_mw > 1.001 * capacity_mw {
            self.reader.warn(format!(
                "`{path}.available_mw` reaches {peak_mw}, and is cut to its `capacity_mw` of {capacity_mw}"
            ));
        } else if is_measured && 0.0 < peak_mw && peak_mw <= 1.0 && (5.0..f64::INFINITY).contains(&capacity_mw) {
            self.reader.warn(format!(
                "`{path}.available_mw` is never above 1 MW: if it is a share of capacity, write it as a `product` \
                 with {capacity_mw}"
            ));
        }
        series
    }

    /// Refuses each of `others` beside `key`.
    pub fn excludes(&mut self, fields: &Fields, key: &str, others: &[&str], help: &str) {
        for other in others.iter().filter(|other| fields.has(key) && fields.has(other)) {
            let problem = fields.problem(other, format!("`{}.{other}` cannot stand beside `{key}`", fields.path));
            self.reader.refuse(problem.with_help(help));
        }
    }

    /// Refuses `key` without `other`.
    pub fn needs(&mut self, fields: &Fields, key: &str, other: &str) {
        if fields.has(key) && !fields.has(other) {
            self.reader.refuse(fields.problem(key, format!("`{}.{key}` needs `{other}` beside it", fields.path)));
        }
    }
}
