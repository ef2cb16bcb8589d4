//! Which variables a build must watch for one key.

use super::{DottedKey, variable_name};
use crate::spelling::fold;

/// The variables that can change the value at `key`: its own, those of the tables around it, and
/// whichever of the `present` ones are other spellings of these or lie beneath the key.
///
/// Cargo watches variables by name, so it cannot learn of a new one beyond these.
pub fn watched_variables<'a>(
    package: &str,
    key: &DottedKey<'_>,
    present: impl IntoIterator<Item = &'a str>,
) -> Vec<String> {
    let parts = key.parts();
    let mut names: Vec<String> = (1..=parts.len()).map(|end| variable_name(package, &parts[..end])).collect();
    let own = format!("{}__", fold(&variable_name(package, parts)));
    for name in present {
        let other = format!("{}__", fold(name));
        if (own.starts_with(&other) || other.starts_with(&own)) && !names.iter().any(|known| known == name) {
            names.push(name.to_owned());
        }
    }
    // A quoted key may hold what no shell can put in a name, and what would break Cargo's line.
    names.retain(|name| !name.contains(|c: char| c == '=' || c.is_control()));
    names
}
