//! The preferences that a binary carries with it.

use std::sync::OnceLock;

use crate::Package;

/// TOML documents, lowest first, each with a `[<name>]` table for every package.
static SHIPPED: OnceLock<&'static [&'static str]> = OnceLock::new();

/// Makes `documents` the lowest layer. A program has one `main`, so only the first call counts.
pub fn embed(documents: &'static [&'static str]) {
    let _ = SHIPPED.set(documents);
}

/// What the program has embedded, else what was compiled into `package`. The program is surer of its project.
pub(super) fn documents(package: &Package) -> &'static [&'static str] {
    SHIPPED.get().copied().filter(|embedded| !embedded.is_empty()).unwrap_or(package.shipped)
}
