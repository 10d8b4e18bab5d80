//! A JSON Schema of the scenario file, from the same description of its keys that checks it.

use serde_json::{Map, Value, json};

use super::keys::ROOT;
use crate::input::keys::{self, Absent, FILE_COLUMN, Keys, Kind, LARGEST, Range};

pub fn json_schema() -> Value {
    let product = json!({
        "type": "object",
        "required": ["product"],
        "additionalProperties": false,
        "properties": { "product": list(&Kind::Series(Range::ANY)) },
    });
    let side = of(&Kind::Series(Range::ANY));
    let with_forecast = json!({
        "type": "object",
        "required": ["actual", "forecast"],
        "additionalProperties": false,
        "properties": { "actual": side, "forecast": side },
    });
    let mut schema = json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A gridodds scenario",
        "definitions": { "file": of(&FILE_COLUMN), "product": product, "with_forecast": with_forecast },
    });
    of(&ROOT).as_object().into_iter().flatten().for_each(|(key, value)| schema[key] = value.clone());
    schema
}

fn list(item: &Kind) -> Value {
    json!({ "type": "array", "minItems": usize::from(!matches!(item, Kind::Table(_))), "items": of(item) })
}

fn of(kind: &Kind) -> Value {
    match *kind {
        Kind::Any => json!({}),
        Kind::Flag => json!({ "type": "boolean" }),
        Kind::Text => json!({ "type": ["string", "integer"] }),
        Kind::Choice(words) => json!({ "enum": words }),
        Kind::Whole(low, high) => json!({ "type": "integer", "minimum": low, "maximum": high }),
        Kind::Number(range) => {
            let mut number = json!({ "type": "number" });
            if range.low > -LARGEST {
                number[if range.excludes_zero && range.low == 0.0 { "exclusiveMinimum" } else { "minimum" }] =
                    json!(range.low);
            }
            if range.high < LARGEST {
                number["maximum"] = json!(range.high);
            }
            number
        }
        Kind::Series(range) => {
            let number = Kind::Number(range);
            let [file, product, with_forecast] =
                ["file", "product", "with_forecast"].map(|name| json!({ "$ref": format!("#/definitions/{name}") }));
            json!({ "anyOf": [of(&number), list(&number), { "type": "string" }, file, product, with_forecast] })
        }
        Kind::List(item) => list(item),
        Kind::OneOrList(item) => json!({ "anyOf": [of(item), list(item)] }),
        Kind::Paths => json!({ "anyOf": [of(&Kind::Text), { "type": "array", "items": of(&Kind::Text) }] }),
        Kind::Named(item) => json!({ "type": "object", "additionalProperties": of(item) }),
        Kind::Table(keys) => table(keys, None),
        Kind::Tagged { tag, variants } => {
            json!({ "oneOf": variants.iter().map(|&(word, keys)| table(keys, Some((tag, word)))).collect::<Vec<_>>() })
        }
    }
}

fn table(keys: Keys, tag: Option<(&str, &str)>) -> Value {
    let mut properties: Map<String, Value> =
        tag.into_iter().map(|(tag, word)| (tag.to_owned(), json!({ "const": word }))).collect();
    for key in keys::each(keys) {
        let mut property = of(&key.kind);
        property["description"] = json!(key.doc);
        match key.absent {
            Absent::Number(number) => property["default"] = json!(number),
            Absent::Flag(flag) => property["default"] = json!(flag),
            Absent::Word(word) => property["default"] = json!(word),
            Absent::Refused | Absent::Nothing => {}
        }
        properties.insert(key.name.to_owned(), property);
    }
    let required: Vec<&str> = tag
        .map(|(tag, _)| tag)
        .into_iter()
        .chain(keys::each(keys).filter(|key| key.absent == Absent::Refused).map(|key| key.name))
        .collect();
    json!({ "type": "object", "properties": properties, "required": required, "additionalProperties": false })
}
