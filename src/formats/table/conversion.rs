//! Settles which unit a column is in, and what turns it into the model's.

use super::measurements::Measurements;
use super::stated_unit::{Certainty, Stated};
use crate::error::Problem;
use crate::formats::unit::{Quantity, Scale, Unit};

/// What a column is read for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Purpose {
    /// `None` for a price, a factor or the like.
    pub quantity: Option<Quantity>,
    pub is_price: bool,
    /// Whether it is one factor of a product, and so may measure anything.
    pub is_in_product: bool,
}

#[derive(Clone, Debug)]
pub struct Conversion {
    /// As it is written.
    pub unit: Option<String>,
    /// What the unit measures, if it is one that is converted.
    pub quantity: Option<Quantity>,
    pub scale: Scale,
    pub warning: Option<String>,
}

impl Conversion {
    pub fn none(unit: Option<String>) -> Self {
        Self { unit, quantity: None, scale: Scale::NONE, warning: None }
    }
}

fn advice(quantity: Option<Quantity>) -> String {
    let examples = quantity.map_or("km/h, W/m2, kW or F", Quantity::examples);
    format!("set `unit` to what the numbers are in: {examples}; or to \"1\", to take them as they are")
}

impl Measurements {
    /// The unit that the file gives this column, if it is read as `quantity`.
    pub fn stated_unit(&self, quantity: Option<Quantity>) -> Option<&str> {
        self.stated(quantity).map(|stated| stated.text.as_str())
    }

    fn stated(&self, quantity: Option<Quantity>) -> Option<&Stated> {
        let quantity = quantity.or(self.column.quantity());
        let counts = |stated: &&Stated| match (stated.certainty, Unit::parse(&stated.text, quantity)) {
            (Certainty::IfItFits, Some(Unit::Of(measures, _))) => quantity
                .map_or(stated.text.len() > 2 || stated.text.contains('W') && stated.text.len() > 1, |quantity| {
                    quantity == measures
                }),
            (Certainty::OneOf(measures), _) => quantity == Some(measures),
            // `(A)` on a load is amperes.
            (Certainty::IfItFits, _) => quantity == Some(Quantity::Demand) && stated.text == "A",
            (certainty, _) => certainty == Certainty::Certain,
        };
        let units = || self.column.units.iter();
        units().find(counts).or(units().find(|stated| stated.certainty == Certainty::Doubtful && quantity.is_some()))
    }

    /// The name, without its `h`, of an energy that every format divides by its row's hours.
    pub fn plain_energy_rate(&self, purpose: Purpose) -> Option<String> {
        let is_price = self.column.is_price() || (purpose.is_price && !purpose.is_in_product);
        self.column.plain_energy.as_ref().filter(|_| !is_price).map(|unit| unit.replacen(['h', 'H'], "", 1))
    }

    /// What format 1 does to the numbers, unless the user gives their `unit`.
    pub fn format_1_scale(&self, purpose: Purpose) -> Scale {
        Scale { is_per_row: self.plain_energy_rate(purpose).is_some(), ..Scale::NONE }
    }

    /// `typed` is the `unit` key.
    pub fn conversion(&self, typed: Option<&str>, purpose: Purpose) -> Result<Conversion, Problem> {
        let stated = typed.map(Stated::certain).or_else(|| self.stated(purpose.quantity).cloned());
        let is_settled = |stated: &&Stated| {
            matches!(stated.certainty, Certainty::Certain | Certainty::IfItFits) && stated.text != "1"
        };
        let unchanged = Conversion::none(stated.as_ref().filter(is_settled).map(|stated| stated.text.clone()));
        if purpose.is_price || (purpose.quantity.is_none() && typed.is_none() && self.column.is_price()) {
            let warning = typed.map(|_| "`unit` does nothing here, as prices and costs are never converted".to_owned());
            return Ok(Conversion { scale: self.format_1_scale(purpose), warning, ..unchanged });
        }
        let Some(Stated { text, certainty }) = stated else { return Ok(unchanged) };
        let refuse = |reason: String| {
            let subject =
                if typed.is_some() { "`unit` is".to_owned() } else { format!("column \"{}\" is in", self.column.name) };
            Err(Problem::new(format!("{subject} \"{text}\", which {reason}")).with_help(advice(purpose.quantity)))
        };
        let doubt = |what: String, quantity: Quantity| {
            let warning = format!("{what}; if the numbers are not in {}, set `unit`", quantity.unit());
            Ok(Conversion { warning: Some(warning), ..unchanged.clone() })
        };
        if let Certainty::OneOf(quantity) = certainty {
            return doubt(format!("the file's notes name both {text}"), quantity);
        }
        match (Unit::parse(&text, purpose.quantity.or(self.column.quantity())), purpose.quantity) {
            (Some(Unit::Of(measures, _)), Some(wanted)) if measures != wanted && !purpose.is_in_product => {
                refuse(format!("is a unit of {}, not of {}", measures.noun(), wanted.noun()))
            }
            (Some(Unit::Of(measures, scale)), _) => Ok(Conversion { quantity: Some(measures), scale, ..unchanged }),
            (Some(Unit::Number), _) => Ok(unchanged),
            (Some(Unit::Money), _) if purpose.is_in_product => Ok(unchanged),
            (_, None) if typed.is_none() => Ok(unchanged),
            (_, None) => refuse("is not a known unit".into()),
            // A word beside a load's name is more often a place than a unit.
            (None, Some(wanted))
                if certainty == Certainty::Doubtful && (wanted == Quantity::Demand || purpose.is_in_product) =>
            {
                doubt(format!("\"{text}\" is not taken for a unit"), wanted)
            }
            (_, Some(wanted)) => refuse(format!("is not a known unit of {}", wanted.noun())),
        }
    }
}
