//! The preferences that a binary carries with it.

use std::sync::OnceLock;

/// TOML documents, lowest first, each with a `[<name>]` table for every package.
static SHIPPED: OnceLock<&'static [&'static str]> = OnceLock::new();

/// Makes `documents` the lowest layer. A program has one `main`, so only the first call counts.
pub fn embed(documents: &'static [&'static str]) {
    let _ = SHIPPED.set(documents);
}

pub(super) fn documents() -> &'static [&'static str] {
    SHIPPED.get().copied().unwrap_or_default()
}
