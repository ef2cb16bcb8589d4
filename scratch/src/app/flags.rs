//! What the command line and the program set, as tables.

use scratch_manifest::preferences::{DottedKey, nest};
use scratch_manifest::spelling::excerpt;
use scratch_manifest::{Node, Origin, Table};
use serde_core::Serialize;

use crate::preferences::serde::ser;
use crate::{Error, ErrorKind, Result};

/// `key=value`, whose value is read as a variable's is.
#[inline]
pub(super) fn assignment(text: &str, flag: Option<&str>) -> Result<Table> {
    // A quoted key may hold `=` too.
    let split = |(at, _)| Some((DottedKey::parse(&text[..at]).ok()?, at));
    let Some((key, at)) = text.match_indices('=').find_map(split) else {
        // Where the key ends is not known, and the rest may be a secret.
        let start = text.split(|it: char| !it.is_alphanumeric() && !"_-.".contains(it)).next();
        let (flag, start) = (flag.unwrap_or("a setting on the command line"), excerpt(start.unwrap_or("")));
        let message =
            format!("{flag} takes KEY=VALUE; the one that starts with `{start}` is not of that form");
        return Err(Error::new(ErrorKind::InvalidKey, message));
    };
    // In `key = value`, the space after the sign is no more a part of it than the one before.
    let value = if text[..at].ends_with(' ') { text[at + 1..].trim_start() } else { &text[at + 1..] };
    let origin = Origin::of_flag(flag.map_or_else(|| format!("for `{key}`"), |flag| format!("{flag} {key}")));
    Ok(table_of(&key, Node::from_variable("", value), &origin))
}

/// A value that the program has parsed. `None` if it is itself `None`.
pub(super) fn parsed<T: Serialize>(key: &str, value: &T) -> Result<Option<Table>> {
    let key = DottedKey::parse(key)?;
    let origin = Origin::of_flag(match key.parts() {
        [name] => format!("--{}", name.replace('_', "-")),
        _ => format!("for `{key}`"),
    });
    let node = ser::to_unstored_node(&key, value).map_err(|error| error.within(&origin.to_string()))?;
    Ok(node.map(|node| table_of(&key, node, &origin)))
}

#[inline]
fn table_of(key: &DottedKey<'_>, mut node: Node, origin: &Origin) -> Table {
    node.set_origin(origin);
    nest(key.parts(), node)
}

/// A serialized struct, as the lowest layer.
pub(super) fn defaults(root: Result<Node>) -> Result<Node> {
    let mut root = root.map_err(|error| error.within("cannot use the application's defaults"))?;
    root.set_origin(&Origin::of_program_defaults());
    Ok(root)
}
