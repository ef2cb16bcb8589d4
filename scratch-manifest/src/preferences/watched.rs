//! Which variables a build must watch for one key.

use super::declared::{Declarations, Scalar, node_at, overlap};
use super::variables::variable_name;
use crate::spelling::fold;
use crate::{Node, Table};

/// Cargo watches variables by name, so it cannot learn of a new one beyond these.
#[derive(Default)]
pub struct WatchedVariables {
    /// Those that can change the value.
    pub names: Vec<String>,
    /// One for each that is among them only because it is set now.
    pub warnings: Vec<String>,
}

/// The variables that can change the value at `key`, in upper and in lower case: its own, those of the
/// tables around it, and those of the keys beneath it that are declared, former, or in a file that is
/// `merged`. Then whichever of the `present` ones are other spellings of these or lie beneath them.
pub fn watched_variables<'a>(
    package: &str,
    declarations: &Declarations,
    merged: &Table,
    key: &[String],
    present: impl IntoIterator<Item = &'a str>,
) -> WatchedVariables {
    let (mut keys, mut watched) = (vec![key.to_vec()], WatchedVariables::default());
    for declaration in declarations.iter().filter(|declaration| overlap(&declaration.key, key)) {
        keys.extend(declaration.keys().cloned());
        if declaration.kind.scalar == Scalar::Path {
            watched.add(if cfg!(windows) { "USERPROFILE" } else { "HOME" });
        }
    }
    keys.extend(node_at(merged, key).map(|node| keys_in_files(key, node)).unwrap_or_default());
    for parts in &keys {
        for name in (1..=parts.len()).map(|end| variable_name(package, &parts[..end])) {
            watched.add(&name);
            watched.add(&name.to_lowercase());
        }
    }
    let prefixes =
        Vec::from_iter(keys.iter().map(|parts| format!("{}__", fold(&variable_name(package, parts)))));
    for name in present {
        let other = format!("{}__", fold(name));
        let is_related = prefixes.iter().any(|own| own.starts_with(&other) || other.starts_with(own));
        let usual = name.to_uppercase().replace('-', "_");
        let is_misspelt = watched.names.contains(&usual);
        // Windows ignores the case of a variable's name.
        let is_seen = cfg!(windows) && is_misspelt && !name.contains('-');
        if is_related && watched.add(name) && !is_seen {
            let remedy =
                if is_misspelt { format!("write {usual}") } else { "set its key in a file too".to_owned() };
            watched.warnings.push(format!(
                "{name} counts now, but Cargo does not compile {package} again when that variable is newly set; {remedy}"
            ));
        }
    }
    watched
}

impl WatchedVariables {
    /// Whether it is new.
    fn add(&mut self, name: &str) -> bool {
        // A quoted key may hold what no shell can put in a name, and what would break Cargo's line.
        let is_new = !self.names.iter().any(|known| known == name)
            && !name.contains(|c: char| c == '=' || c.is_control());
        self.names.extend(is_new.then(|| name.to_owned()));
        is_new
    }
}

/// The keys beneath `key`, where `node` is, that have a value from anything but a variable.
fn keys_in_files(key: &[String], node: &Node) -> Vec<Vec<String>> {
    let mut keys = Vec::new();
    for (name, inner) in node.as_table().into_iter().flat_map(Table::iter) {
        let key = [key, &[name.to_owned()]].concat();
        keys.extend(keys_in_files(&key, inner));
        keys.extend(inner.origin.variable().is_none().then_some(key));
    }
    keys
}
