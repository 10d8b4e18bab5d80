//! `[bus]`: the buses, their carriers, and the names that elements find them by.

use super::Reader;
use crate::error::Problem;
use crate::formats::matpower::Case;
use crate::input::fields::Fields;
use crate::input::{Bus, ELECTRICITY, validate};

/// Words that people and other tools use for electricity, beside those that begin with "elec" or "elek".
const ELECTRIC_WORDS: [&str; 14] =
    ["ac", "dc", "hvac", "hvdc", "hv", "mv", "lv", "voltage", "power", "grid", "mains", "el", "ele", "strom"];

/// `carrier` is in lower case.
fn sounds_electric(carrier: &str) -> bool {
    let is_electric = |word: &str| {
        let has_stem = ["elec", "élec", "eléc", "elek", "elett"].iter().any(|stem| word.starts_with(stem));
        ELECTRIC_WORDS.contains(&word) || (has_stem && !word.contains("oly"))
    };
    carrier.is_empty() || carrier.split(|letter: char| !letter.is_alphabetic()).any(is_electric)
}

impl Reader<'_> {
    pub fn buses(&mut self, root: &Fields, case: Option<&Case>) {
        case.iter().flat_map(|case| &case.buses).for_each(|bus| self.add_bus(&bus.number.to_string(), ELECTRICITY));
        for (name, fields) in root.named("bus") {
            let carrier = fields.text("carrier").unwrap_or(ELECTRICITY).trim().to_lowercase();
            // A misspelt carrier would quietly take its loads out of the loss-of-load count.
            if carrier != ELECTRICITY && strsim::damerau_levenshtein(&carrier, ELECTRICITY) <= 3 {
                self.refuse(
                    fields
                        .problem("carrier", format!("the carrier \"{carrier}\" would not count as electricity"))
                        .with_help("did you mean \"electricity\"?"),
                );
            }
            if !self.bus_index.contains_key(name) {
                self.add_bus(name, &carrier);
            } else if carrier != ELECTRICITY {
                self.refuse(fields.problem("carrier", format!("bus {name} is the grid's, so it carries electricity")));
            }
        }
    }

    pub fn warn_if_a_load_looks_electric(&mut self, bus: usize) {
        let carrier = self.buses.get(bus).map(|bus| bus.carrier.clone());
        if let Some(carrier) = carrier.filter(|carrier| carrier != ELECTRICITY && sounds_electric(carrier)) {
            self.warn(format!(
                "loads on the carrier \"{carrier}\" count in no loss-of-load figure: \
                 if they are electric, set `carrier = \"electricity\"` on their buses"
            ));
        }
    }

    fn add_bus(&mut self, name: &str, carrier: &str) {
        self.bus_index.insert(name.to_owned(), self.buses.len());
        self.buses.push(Bus { name: name.to_owned(), carrier: carrier.to_owned() });
    }

    /// The bus that `name` stands for. `problem` places a message.
    pub fn find_bus(&mut self, name: &str, problem: impl FnOnce(String) -> Problem) -> Option<usize> {
        let found = self.bus_index.get(name).copied();
        if found.is_none() && self.knows_buses && self.problems.len() < validate::MOST_PROBLEMS {
            let problem = problem(format!("no bus is named \"{name}\""));
            self.refuse(if self.buses.is_empty() {
                problem.with_help(format!("add `[bus.{name}]`"))
            } else {
                problem.with_choices(name, self.buses.iter().map(|bus| &bus.name))
            });
        }
        found
    }

    pub fn bus(&mut self, fields: &Fields, key: &str) -> Option<usize> {
        self.find_bus(fields.text(key)?, |message| fields.problem(key, message))
    }
}
