//! Which variables a build must watch for one key.

use super::declared::{Declarations, Scalar, overlap};
use super::variables::variable_name;
use crate::spelling::fold;

/// The variables that can change the value at `key`: its own, those of the tables around it, those of
/// declared and former keys at or beneath it, and whichever of the `present` ones are other spellings
/// of these or lie beneath them.
///
/// Cargo watches variables by name, so it cannot learn of a new one beyond these.
pub fn watched_variables<'a>(
    package: &str,
    declarations: &Declarations,
    key: &[String],
    present: impl IntoIterator<Item = &'a str>,
) -> Vec<String> {
    let (mut keys, mut names) = (vec![key], Vec::new());
    for declaration in declarations.iter().filter(|declaration| overlap(&declaration.key, key)) {
        keys.extend(declaration.keys().map(Vec::as_slice));
        if declaration.kind.scalar == Scalar::Path {
            names.push(if cfg!(windows) { "USERPROFILE" } else { "HOME" }.to_owned());
        }
    }
    let present: Vec<&str> = present.into_iter().collect();
    for parts in keys {
        let own = format!("{}__", fold(&variable_name(package, parts)));
        let is_related = |name: &&&str| {
            let other = format!("{}__", fold(name));
            own.starts_with(&other) || other.starts_with(&own)
        };
        let usual = (1..=parts.len()).map(|end| variable_name(package, &parts[..end]));
        for name in usual.chain(present.iter().filter(is_related).map(|name| (*name).to_owned())) {
            // A quoted key may hold what no shell can put in a name, and what would break Cargo's line.
            if !names.contains(&name) && !name.contains(|c: char| c == '=' || c.is_control()) {
                names.push(name);
            }
        }
    }
    names
}
