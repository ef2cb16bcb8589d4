//! The environment layer: `SCRATCH_PREFS_<NAME>__<KEY>[__<SUBKEY>]`.

use std::ffi::OsStr;

use super::LayerTable;
use crate::spelling::{excerpt, fold, same_name};
use crate::{Error, Fault, Layer, Node, Result, Table};

/// What the name of every variable of this layer starts with.
pub const VARIABLE_PREFIX: &str = "SCRATCH_PREFS_";

const MAX_PARTS: usize = 64;

/// The usual spelling of the variable for the key with these `parts`.
pub fn variable_name(package: &str, parts: &[impl AsRef<str>]) -> String {
    let mut name = format!("{VARIABLE_PREFIX}{package}");
    for part in parts {
        name = name + "__" + part.as_ref();
    }
    name.to_uppercase().replace('-', "_")
}

/// One table for each of `variables` that belongs to `package`, lowest first: a variable for a
/// subkey wins over one for its whole table.
pub fn variable_tables<'a>(
    package: &str,
    variables: impl IntoIterator<Item = (&'a str, &'a OsStr)>,
) -> Result<Vec<LayerTable>> {
    // Sorted by key.
    let mut own: Vec<(String, &str, &OsStr)> = Vec::new();
    let mut prefix = None;
    for (name, value) in variables {
        let start = name.get(..VARIABLE_PREFIX.len());
        if !start.is_some_and(|start| same_name(start, VARIABLE_PREFIX)) {
            continue;
        }
        let prefix = prefix.get_or_insert_with(|| fold(&variable_name(package, &[""])).into_owned());
        if let Some(key) = fold(name).strip_prefix(prefix.as_str()) {
            own.insert(
                own.partition_point(|(earlier, ..)| earlier.as_str() <= key),
                (key.to_owned(), name, value),
            );
        }
    }
    let mut tables = Vec::new();
    for candidates in own.chunk_by(|left, right| left.0 == right.0) {
        let key = &candidates[0].0;
        let exact = variable_name(package, &[key]);
        let (_, name, value) = match (candidates.iter().find(|(_, name, _)| *name == exact), candidates) {
            (Some(chosen), _) | (None, [chosen]) => chosen,
            (None, _) => {
                let names: Vec<&str> = candidates.iter().map(|(_, name, _)| *name).collect();
                let message = format!("the variables {} all mean {exact}; keep one", names.join(" and "));
                return Err(Error::new(Fault::Ambiguous, message));
            }
        };
        tables.push(LayerTable { layer: Layer::Environment, table: table_of_variable(name, key, value)? });
    }
    Ok(tables)
}

/// Whether `node` is from a variable with an application's prefix. Others use that prefix too, so it
/// may be no preference at all.
pub fn is_only_offered(node: &Node) -> bool {
    let is_ours =
        |name: &str| name.get(..VARIABLE_PREFIX.len()).is_some_and(|start| same_name(start, VARIABLE_PREFIX));
    node.origin.variable().is_some_and(|name| !is_ours(name))
}

/// The elements of a variable that says `a,b`, each read as a variable is. `None` if the text is empty, or
/// is meant as TOML: that has brackets, and a mistake in it must not load as pieces.
pub fn list_in_variable(node: &Node) -> Option<Vec<Node>> {
    let text = node.variable_text.as_deref()?.trim();
    if text.is_empty() || text.starts_with(['[', '{']) {
        return None;
    }
    let is_quoted = |piece: &str| piece.trim_start().starts_with(['"', '\'']);
    let mut elements = Vec::new();
    if text.split(',').any(is_quoted) {
        // A comma may stand between the quotes.
        elements.extend_from_slice(Node::from_variable("", &format!("[{text}]")).as_array()?);
    } else {
        for piece in text.split(',').map(str::trim).filter(|piece| !piece.is_empty()) {
            elements.push(Node::from_variable("", piece));
        }
    }
    elements.iter_mut().for_each(|element| element.set_origin(&node.origin));
    Some(elements)
}

/// The table that the variable `name` stands for. `key` is the end of its name, in lower case.
pub fn table_of_variable(name: &str, key: &str, value: &OsStr) -> Result<Table> {
    let invalid =
        |problem: &str| Error::new(Fault::Syntax, format!("the variable {} {problem}", excerpt(name)));
    let parts: Vec<&str> = key.split("__").collect();
    if parts.contains(&"") || parts.len() > MAX_PARTS {
        return Err(invalid("names no key; write SCRATCH_PREFS_<NAME>__<KEY>[__<SUBKEY>]"));
    }
    let text = value.to_str().ok_or_else(|| invalid("is not UTF-8; set it again as UTF-8"))?;
    let mut node = Node::from_variable(name, text);
    for part in parts.into_iter().rev() {
        let origin = node.origin.clone();
        let mut table = Table::default();
        table.insert(part, Node { adopts_spelling: true, ..node });
        node = Node { origin, ..table.into() };
    }
    Ok(node.as_table_mut().map(std::mem::take).unwrap_or_default())
}
