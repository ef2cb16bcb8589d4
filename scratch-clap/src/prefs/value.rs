//! A preference's value on its way from the command line, and into JSON.

use scratch_manifest::{Node, render};
use toml::Value;

/// A TOML value, else a string: the rule of the environment layer.
pub fn parse(text: &str) -> Value {
    text.trim().parse().unwrap_or_else(|_| Value::String(text.to_owned()))
}

pub fn node_to_json(node: &Node) -> serde_json::Value {
    to_json(&parse(&render::inline(&node.value)))
}

/// JSON has no dates, `inf` or `nan`, so those become strings.
pub fn to_json(value: &Value) -> serde_json::Value {
    match value {
        Value::String(text) => text.as_str().into(),
        Value::Integer(integer) => (*integer).into(),
        Value::Float(float) if float.is_finite() => (*float).into(),
        Value::Float(_) => value.to_string().into(),
        Value::Boolean(boolean) => (*boolean).into(),
        Value::Datetime(datetime) => datetime.to_string().into(),
        Value::Array(elements) => elements.iter().map(to_json).collect(),
        Value::Table(table) => table.iter().map(|(key, value)| (key, to_json(value))).collect(),
    }
}
