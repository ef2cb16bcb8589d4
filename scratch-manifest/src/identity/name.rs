//! What follows from a package's name.

use uuid::Uuid;

use crate::spelling::excerpt;
use crate::{Error, Fault, Result};

/// Leaves room for an extension and a lock's affixes in a 255-byte file name.
const MAX_NAME_BYTES: usize = 200;

/// Checks that Cargo could call a package `name`, which also makes it safe in a path.
pub fn check_name(name: &str) -> Result<()> {
    let is_allowed = |c: char| match c {
        '-' | '_' => true,
        _ if c.is_ascii() => c.is_ascii_alphanumeric(),
        _ => !c.is_control() && !c.is_whitespace(),
    };
    if (1..=MAX_NAME_BYTES).contains(&name.len()) && name.chars().all(is_allowed) {
        return Ok(());
    }
    let message = format!(
        "invalid package name {:?}: use 1 to {MAX_NAME_BYTES} letters, digits, `-` and `_`, as in Cargo.toml",
        excerpt(name)
    );
    Err(Error::new(Fault::Package, message))
}

/// The UUID of a package that pins none.
pub fn derived_uuid(name: &str) -> Uuid {
    let url = format!("pkg:cargo/{}", name.to_lowercase().replace('_', "-"));
    Uuid::new_v5(&Uuid::NAMESPACE_URL, url.as_bytes())
}
