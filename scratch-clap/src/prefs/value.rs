//! Keys, values and their origins, on their way from the command line and into results.

use scratch::Origin;
use scratch::inspect::Setting;
use scratch_manifest::preferences::DottedKey;
use scratch_manifest::{Node, Value, render};

use crate::terminal::{Error, Result, short_path};

pub fn parse_key(key: &str) -> Result<Vec<String>> {
    Ok(DottedKey::parse(key).map_err(Error::new)?.to_path())
}

pub(super) fn key_of(setting: &Setting) -> Vec<String> {
    parse_key(&setting.key).unwrap_or_else(|_| vec![setting.key.clone()])
}

/// A TOML value, else a string: the rule of the environment layer.
pub(super) fn parse(text: &str) -> Node {
    Node::from_variable("", text)
}

/// JSON has no dates, `inf` or `nan`, so those become strings.
pub(super) fn node_to_json(node: &Node) -> serde_json::Value {
    match &node.value {
        Value::String(text) => text.as_str().into(),
        Value::Integer(integer) => (*integer).into(),
        Value::Float(float) if float.is_finite() => (*float).into(),
        Value::Boolean(boolean) => (*boolean).into(),
        Value::Array(elements) => elements.iter().map(node_to_json).collect(),
        Value::Table(table) => table.iter().map(|(key, node)| (key, node_to_json(node))).collect(),
        other => render::inline(other).into(),
    }
}

/// `file:line`, or the name of a variable or a flag.
pub(super) fn place_of(origin: &Origin) -> String {
    let file = origin.path().zip(origin.line()).map(|(path, line)| format!("{}:{line}", short_path(path)));
    let name = origin.variable().or(origin.flag().filter(|flag| flag.starts_with('-')));
    file.or(name.map(str::to_owned)).unwrap_or_else(|| origin.to_string())
}
