//! Values as TOML 1.0 text, which every Cargo reads.

use toml_writer::{ToTomlKey, ToTomlValue, TomlKeyBuilder, TomlStringBuilder};

use crate::{Node, Table, Value, spelling};

/// One key, quoted if it needs to be.
pub fn key(key: &str) -> String {
    let builder = TomlKeyBuilder::new(key);
    builder.as_unquoted().unwrap_or_else(|| builder.as_basic()).to_toml_key()
}

/// A dotted key.
pub fn dotted(path: &[impl AsRef<str>]) -> String {
    path.iter().map(|part| key(part.as_ref())).collect::<Vec<_>>().join(".")
}

/// A value on one line. Multi-line strings are avoided because a change of line endings would
/// change their meaning.
pub fn inline(value: &Value) -> String {
    match value {
        Value::String(text) => {
            let builder = TomlStringBuilder::new(text);
            let unescaped = builder.as_basic_pretty().or_else(|| builder.as_literal());
            unescaped.unwrap_or_else(|| builder.as_basic()).to_toml_value()
        }
        Value::Integer(integer) => integer.to_string(),
        Value::Float(float) if float.is_nan() && float.is_sign_negative() => "-nan".to_owned(),
        Value::Float(float) if float.is_nan() => "nan".to_owned(),
        Value::Float(float) => format!("{float:?}"),
        Value::Boolean(boolean) => boolean.to_string(),
        Value::Datetime(datetime) => {
            let mut datetime = *datetime;
            if let Some(time) = &mut datetime.time {
                // Only TOML 1.1 may leave the seconds out.
                time.second.get_or_insert(0);
            }
            datetime.to_string()
        }
        Value::Array(elements) => {
            let elements: Vec<String> = elements.iter().map(|node| inline(&node.value)).collect();
            format!("[{}]", elements.join(", "))
        }
        Value::Table(table) if table.is_empty() => "{}".to_owned(),
        Value::Table(table) => {
            let pairs: Vec<String> = table.iter().map(|(name, node)| pair(&[name], node)).collect();
            format!("{{ {} }}", pairs.join(", "))
        }
    }
}

/// `dotted.key = value`.
pub fn pair(path: &[&str], node: &Node) -> String {
    format!("{} = {}", dotted(path), inline(&node.value))
}

/// The tables of a non-empty array that holds nothing else.
pub fn array_of_tables(node: &Node) -> Option<Vec<&Table>> {
    let elements = node.as_array().filter(|elements| !elements.is_empty())?;
    elements.iter().map(Node::as_table).collect()
}

/// Whether a value reads better under a header than after `=`.
pub fn is_section(node: &Node) -> bool {
    node.as_table().is_some() || array_of_tables(node).is_some()
}

/// A whole file.
pub fn document(root: &Table) -> String {
    let mut text = String::new();
    body(&mut text, &[], root);
    text.trim_start_matches('\n').to_owned()
}

/// Appends a value that [`is_section`] under its headers, each after a blank line.
fn sections(text: &mut String, path: &[&str], node: &Node) {
    if let Some(table) = node.as_table() {
        if table.is_empty() || table.iter().any(|(_, child)| !is_section(child)) {
            *text += &format!("\n[{}]\n", dotted(path));
        }
        body(text, path, table);
    }
    for table in array_of_tables(node).unwrap_or_default() {
        array_element(text, path, table);
    }
}

/// Appends one element of an array of tables, after a blank line.
fn array_element(text: &mut String, path: &[&str], table: &Table) {
    *text += &format!("\n[[{}]]\n", dotted(path));
    body(text, path, table);
}

fn body(text: &mut String, path: &[&str], table: &Table) {
    let (nested, plain): (Vec<_>, Vec<_>) = table.iter().partition(|(_, node)| is_section(node));
    for (name, node) in plain {
        *text += &pair(&[name], node);
        text.push('\n');
    }
    for (name, node) in nested {
        sections(text, &[path, &[name]].concat(), node);
    }
}

impl Node {
    /// The value as TOML, cut short for a message. What is in a table is left out: it may be a
    /// secret, and has nothing to do with the mistake.
    pub fn excerpt(&self) -> String {
        spelling::excerpt(&self.masked()).into_owned()
    }

    fn masked(&self) -> String {
        match &self.value {
            Value::Table(table) if !table.is_empty() => "{…}".to_owned(),
            Value::Array(elements) => {
                format!("[{}]", Vec::from_iter(elements.iter().map(Self::masked)).join(", "))
            }
            // Such as JSON in a variable.
            Value::String(text) if text.trim_start_matches(['[', ' ']).starts_with('{') => {
                "\"{…}\"".to_owned()
            }
            value => inline(value),
        }
    }
}
