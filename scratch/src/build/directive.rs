//! The lines that a build script prints for Cargo.

use std::io::{self, Write};
use std::path::Path;

use crate::{Error, ErrorKind, Result};

/// Prints one directive. A line break in `value` would start another, so it is refused.
#[inline]
pub(super) fn print(name: &str, value: &str) -> Result<()> {
    if value.contains(['\n', '\r']) {
        return Err(unprintable(name, &value));
    }
    Ok(writeln!(io::stdout(), "cargo::{name}={value}")?)
}

#[inline]
pub(super) fn watch_file(path: &Path) -> Result<()> {
    let name = "rerun-if-changed";
    print(name, path.to_str().ok_or_else(|| unprintable(name, &path))?)
}

#[inline]
pub(super) fn watch_variable(name: &str) -> Result<()> {
    print("rerun-if-env-changed", name)
}

#[inline]
fn unprintable(name: &str, value: &dyn std::fmt::Debug) -> Error {
    let message = format!("cannot give Cargo {value:?} as `{name}`: rename it to one line of UTF-8");
    Error::new(ErrorKind::Unrepresentable, message)
}
