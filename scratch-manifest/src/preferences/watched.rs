//! Which variables a build must watch for one key.

use super::declared::{Declaration, Declarations, Scalar, leaves, overlap};
use super::variables::variable_name;
use crate::Table;
use crate::spelling::fold;

/// Cargo watches variables by name, so it cannot learn of a new one beyond these.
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
    let declared = || declarations.iter().filter(|declaration| overlap(&declaration.key, key));
    let mut keys = vec![key.to_vec()];
    keys.extend(declared().flat_map(Declaration::keys).cloned());
    let set = leaves(merged).into_iter().filter(|(_, node)| node.origin.variable().is_none());
    keys.extend(set.map(|(inner, _)| inner).filter(|inner| overlap(inner, key)));
    let home = if cfg!(windows) { "USERPROFILE" } else { "HOME" };
    let mut names =
        Vec::from_iter(declared().any(|it| it.kind.scalar == Scalar::Path).then(|| home.to_owned()));
    for parts in &keys {
        for name in (1..=parts.len()).map(|end| variable_name(package, &parts[..end])) {
            if !names.contains(&name) {
                names.extend([name.clone(), name.to_lowercase()]);
            }
        }
    }
    let as_prefix = |name: &str| format!("{}__", fold(name));
    let prefixes = Vec::from_iter(keys.iter().map(|parts| as_prefix(&variable_name(package, parts))));
    let mut warnings = Vec::new();
    for name in present {
        let (other, usual) = (as_prefix(name), name.to_uppercase().replace('-', "_"));
        let is_related = prefixes.iter().any(|own| own.starts_with(&other) || other.starts_with(own));
        // Windows ignores the case of a variable's name.
        let is_watched = |it: &String| it == name || (cfg!(windows) && it.eq_ignore_ascii_case(name));
        if is_related && !names.iter().any(is_watched) {
            let remedy =
                if names.contains(&usual) { &format!("write {usual}") } else { "set its key in a file too" };
            warnings.push(format!(
                "{name} counts now, but Cargo does not compile {package} again when that variable is newly set; {remedy}"
            ));
            names.push(name.to_owned());
        }
    }
    // A quoted key may hold what no shell can put in a name, and what would break Cargo's line.
    names.retain(|name| !name.contains(|c: char| c == '=' || c.is_control()));
    WatchedVariables { names, warnings }
}
