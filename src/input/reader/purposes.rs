//! What each series is read for, which settles the units that its file may be in.

use std::collections::HashMap;

use crate::formats::table::Purpose;
use crate::formats::unit::Quantity;
use crate::input::node::{Node, Value};

pub fn of_key(key: &str) -> Purpose {
    let quantity = match key {
        "speed" => Some(Quantity::Wind),
        "irradiance" => Some(Quantity::Irradiance),
        "temperature_c" | "air_temperature_c" => Some(Quantity::Temperature),
        _ => key.ends_with("_mw").then_some(Quantity::Demand),
    };
    Purpose { quantity, is_price: key.ends_with("price") || key.ends_with("cost"), is_in_product: false }
}

/// By path. An input has the unit of the series that use it, if they agree.
pub fn of_inputs(tree: &Node) -> HashMap<String, Purpose> {
    let mut found = HashMap::new();
    if tree.get("random").is_some() {
        collect(tree, Purpose::default(), &mut found);
    }
    found
}

fn collect(node: &Node, purpose: Purpose, found: &mut HashMap<String, Purpose>) {
    match &node.value {
        Value::Text(name) if purpose.quantity.is_some() || purpose.is_price => {
            let known = found.entry(format!("random.{name}")).or_insert(purpose);
            known.is_in_product &= purpose.is_in_product;
            known.is_price &= purpose.is_price;
            known.quantity = known.quantity.filter(|_| known.quantity == purpose.quantity);
        }
        Value::List(items) => items.iter().for_each(|item| collect(item, purpose, found)),
        Value::Table(entries) => {
            for (key, entry) in entries {
                let inner = match key.as_str() {
                    "product" => Purpose { is_in_product: true, ..purpose },
                    "actual" | "forecast" => purpose,
                    _ => of_key(key),
                };
                match entry.table().filter(|_| key == "area_load_mw") {
                    Some(areas) => areas.values().for_each(|area| collect(area, inner, found)),
                    None => collect(entry, inner, found),
                }
            }
        }
        _ => {}
    }
}
