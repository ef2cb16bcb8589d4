//! The environment layer: `SCRATCH_PREFS_<NAME>__<KEY>[__<SUBKEY>]`.

use std::ffi::OsStr;

use super::LayerTable;
use crate::spelling::{excerpt, fold, same_name};
use crate::{Error, Fault, Layer, Node, Result, Table, sort_by};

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
    let prefix = variable_name(package, &[""]);
    let mut own: Vec<(String, &str, &OsStr)> = Vec::new();
    for (name, value) in variables.into_iter().filter(|(name, _)| is_preference_variable(name)) {
        own.extend(fold(name).strip_prefix(&*fold(&prefix)).map(|key| (key.to_owned(), name, value)));
    }
    sort_by(&mut own, |left, right| left.0.cmp(&right.0));
    let mut tables = Vec::new();
    for candidates in own.chunk_by(|left, right| left.0 == right.0) {
        let exact = variable_name(package, &[&candidates[0].0]);
        let chosen = candidates.iter().find(|(_, name, _)| *name == exact || candidates.len() == 1);
        let Some((key, name, value)) = chosen else {
            let names: Vec<&str> = candidates.iter().map(|(_, name, _)| *name).collect();
            let message = format!("the variables {} all mean {exact}; keep one", names.join(" and "));
            return Err(Error::new(Fault::Ambiguous, message));
        };
        tables.push(LayerTable { layer: Layer::Environment, table: table_of_variable(name, key, value)? });
    }
    Ok(tables)
}

/// Whether `name` starts with [`VARIABLE_PREFIX`], in any spelling.
pub fn is_preference_variable(name: &str) -> bool {
    name.get(..VARIABLE_PREFIX.len()).is_some_and(|start| same_name(start, VARIABLE_PREFIX))
}

/// Whether `node` is from a variable with an application's prefix. Others use that prefix too, so it
/// may be no preference at all.
pub fn is_only_offered(node: &Node) -> bool {
    node.origin.variable().is_some_and(|name| !is_preference_variable(name))
}

/// The elements of a variable that says `a,b`, each read as a variable is. `None` if the text is empty, or
/// is meant as TOML: that has brackets, and a mistake in it must not load as pieces.
pub fn list_in_variable(node: &Node) -> Option<Vec<Node>> {
    let text = node.variable_text.as_deref()?.trim();
    if text.is_empty() || text.starts_with(['[', '{']) {
        return None;
    }
    let pieces = text.split(',').map(str::trim).filter(|piece| !piece.is_empty());
    let mut elements = if pieces.clone().any(|piece| piece.starts_with(['"', '\''])) {
        // A comma may stand between the quotes.
        Node::from_variable("", &format!("[{text}]")).as_array()?.to_vec()
    } else {
        pieces.map(|piece| Node::from_variable("", piece)).collect()
    };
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
    Ok(nest(&parts, Node::from_variable(name, text)))
}

/// A table that has only `node`, at `key`. That takes its spelling from the layers below, as a variable's does.
pub fn nest(key: &[impl AsRef<str>], mut node: Node) -> Table {
    for part in key.iter().rev() {
        let (mut table, origin) = (Table::default(), node.origin.clone());
        table.insert(part.as_ref(), Node { adopts_spelling: true, ..node });
        node = Node { origin, ..table.into() };
    }
    node.as_table().cloned().unwrap_or_default()
}
