//! A JSON Schema of a preferences file. It is of draft 7, which the editors' TOML servers read.

use scratch_manifest::preferences::declared::{Declaration, Scalar};
use scratch_manifest::preferences::{CLEAR, INHERIT};
use scratch_manifest::spelling::same_key;
use serde_json::{Map, Value, json};

use super::subject::Subject;
use super::value::node_to_json;

// A schema cannot compare texts, so these have the form alone, without limits.
const DURATION: &str = r"^\s*([0-9.][0-9._ ]*([eE][-+]?[0-9]+)?\s*[a-zA-Zµμ]+\s*)+$";
const SIZE: &str = r"^\s*[0-9.][0-9._ ]*([eE][-+]?[0-9]+)?\s*([kKmMgGtTpPeE][iI]?)?[bB]?\s*$";

/// What may stand at one key.
#[derive(Default)]
struct KeySchema {
    /// One for each version that declares the key. A value must satisfy them all.
    values: Vec<Value>,
    keys: Vec<(String, KeySchema)>,
    /// `None` for a table of packages. In a package's table, whether only `keys` are allowed.
    is_closed: Option<bool>,
}

pub(super) fn of(subjects: &[Subject]) -> Value {
    let mut root = KeySchema::default();
    for subject in subjects {
        let own = subject.prefix.iter().fold(&mut root, |place, key| place.child(key));
        let is_closed = Some(subject.is_closed());
        own.is_closed = is_closed;
        let mut add = |key: &[String], schema: Value| {
            let place = key.iter().fold(&mut *own, |place, key| {
                place.is_closed = is_closed;
                place.child(key)
            });
            place.values.extend((!place.values.contains(&schema)).then_some(schema));
        };
        // These include the bad declarations, whose keys may have any value.
        for declaration in subject.package.declarations().iter() {
            add(&declaration.key, of_declaration(declaration));
            for former in &declaration.was {
                let mut schema = of_type(declaration, declaration.kind.depth);
                schema["deprecated"] = true.into();
                schema["description"] = format!("Now called `{}`.", declaration.name()).into();
                add(former, schema);
            }
        }
    }
    let mut schema = root.schema("#");
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema
}

impl KeySchema {
    fn child(&mut self, key: &str) -> &mut Self {
        let index = self.keys.iter().position(|(known, _)| same_key(known, key)).unwrap_or_else(|| {
            self.keys.push((key.to_owned(), Self::default()));
            self.keys.len() - 1
        });
        &mut self.keys[index].1
    }

    /// `pointer` leads to the result.
    fn schema(&self, pointer: &str) -> Value {
        let value = match &self.values[..] {
            [] => return self.table(pointer),
            [only] => only.clone(),
            all => json!({ "allOf": all }),
        };
        if self.keys.is_empty() {
            return value;
        }
        json!({ "anyOf": [value, self.table(&format!("{pointer}/anyOf/1"))] })
    }

    fn table(&self, pointer: &str) -> Value {
        let (mut properties, mut spellings) = (Map::new(), Map::new());
        for (key, place) in &self.keys {
            let pointer = format!("{pointer}/properties/{}", pointer_step(key));
            properties.insert(key.clone(), place.schema(&pointer));
            if key.chars().count() > 1 {
                spellings.insert(any_spelling(key), json!({ "$ref": pointer }));
            }
        }
        if self.is_closed.is_some() {
            let (keys, about) = (json!({ "type": "string" }), "Keys of lower layers to hide.");
            properties.insert(CLEAR.into(), json!({ "type": "array", "items": keys, "description": about }));
            let about = "`false` hides all lower layers.";
            properties.insert(INHERIT.into(), json!({ "type": "boolean", "description": about }));
        }
        let others = self.is_closed.map_or(json!({ "type": "object" }), |is_closed| (!is_closed).into());
        json!({ "type": "object", "properties": properties, "patternProperties": spellings, "additionalProperties": others })
    }
}

fn of_declaration(declaration: &Declaration) -> Value {
    let mut schema = of_type(declaration, declaration.kind.depth);
    let advice = declaration.deprecated.as_ref().map(|advice| format!("\n\nDeprecated: {advice}"));
    let description = declaration.doc.clone() + advice.as_deref().unwrap_or_default();
    if !description.is_empty() {
        schema["description"] = description.trim().into();
    }
    if advice.is_some() {
        schema["deprecated"] = true.into();
    }
    match &declaration.default {
        _ if declaration.is_secret => schema["writeOnly"] = true.into(),
        Some(default) => schema["default"] = node_to_json(default),
        None => {}
    }
    schema
}

fn of_type(declaration: &Declaration, depth: usize) -> Value {
    if depth > 0 {
        return json!({ "type": "array", "items": of_type(declaration, depth - 1) });
    }
    let scalar = declaration.kind.scalar;
    let name = match scalar {
        Scalar::Bool => "boolean",
        Scalar::Integer(_) => "integer",
        Scalar::Float(_) => "number",
        Scalar::String | Scalar::Path => "string",
        Scalar::Table => "object",
        Scalar::Duration => return json!({ "type": "string", "pattern": DURATION }),
        Scalar::Size => return json!({ "type": ["integer", "string"], "minimum": 0, "pattern": SIZE }),
        Scalar::Any => return json!({}),
    };
    let mut schema = json!({ "type": name });
    let (least, greatest) = scalar.range().unzip();
    let limits = [("minimum", &declaration.min, least), ("maximum", &declaration.max, greatest)];
    for (keyword, declared, of_type) in limits {
        let limit = declared.as_ref().map(node_to_json).or(of_type.map(Value::from));
        limit.into_iter().filter(Value::is_number).for_each(|limit| schema[keyword] = limit);
    }
    // Beyond TOML's 64 signed bits, an integer stands in quotes.
    let reaches_further = declaration.max.as_ref().is_none_or(|max| max.as_large_integer().is_some());
    if reaches_further && matches!(scalar, Scalar::Integer("u64" | "usize" | "u128" | "i128")) {
        schema["type"] = json!(["integer", "string"]);
        let sign = if scalar.name() == "i128" { "-?" } else { "" };
        schema["pattern"] = format!("^{sign}[0-9]{{19,39}}$").into();
    }
    if !declaration.choices.is_empty() {
        let mut choices = Vec::new();
        for choice in declaration.choices.iter().map(node_to_json) {
            choices.extend((!choices.contains(&choice)).then_some(choice));
        }
        schema["enum"] = choices.into();
    }
    schema
}

/// A pattern for `key` in either letter case, and with `-` for `_`.
fn any_spelling(key: &str) -> String {
    let one = |character: char| match character {
        '-' | '_' => "[-_]".to_owned(),
        _ if character.is_ascii_alphabetic() => {
            format!("[{}{}]", character.to_ascii_lowercase(), character.to_ascii_uppercase())
        }
        _ if r"\^$.|?*+()[]{}".contains(character) => format!("\\{character}"),
        _ => character.to_string(),
    };
    format!("^{}$", key.chars().map(one).collect::<String>())
}

/// `key` as one step of a JSON pointer inside a URI.
fn pointer_step(key: &str) -> String {
    let one = |byte: u8| match byte {
        b'~' => "~0".to_owned(),
        b'/' => "~1".to_owned(),
        _ if byte.is_ascii_alphanumeric() || b"-_.".contains(&byte) => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    key.bytes().map(one).collect()
}
