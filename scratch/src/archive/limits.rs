//! How much an archive may hold.

use scratch_manifest::units;

use crate::{Context, Error, ErrorKind, Result};

const MAX_BYTES: &str = "SCRATCH_ARTIFACT_MAX_BYTES";
const MAX_ENTRIES: &str = "SCRATCH_ARTIFACT_MAX_ENTRIES";

#[derive(Clone, Copy, Default)]
pub(crate) struct SizeLimits {
    pub(super) bytes: u64,
    pub(crate) entries: u64,
}

impl SizeLimits {
    /// What is not given comes from its variable, else its default.
    pub(crate) fn new(context: &Context, bytes: Option<u64>, entries: Option<u64>) -> Result<Self> {
        let bytes =
            given_or_variable(context, bytes, MAX_BYTES, "bytes, such as 500MB or 64GiB", units::size)?;
        let entries = given_or_variable(context, entries, MAX_ENTRIES, "entries", |text| text.parse().ok())?;
        Ok(Self { bytes: bytes.unwrap_or(64 << 30), entries: entries.unwrap_or(1_000_000) })
    }

    pub(crate) fn is_too_long_a_download(&self, length: u64) -> bool {
        /// What an archive's own headers may add to its contents.
        const OVERHEAD_BYTES: u64 = 1 << 20;
        length > self.bytes.saturating_add(OVERHEAD_BYTES)
    }

    pub(crate) fn too_many_bytes(&self) -> String {
        exceeded(self.bytes, "bytes", MAX_BYTES)
    }

    pub(crate) fn too_many_entries(&self) -> String {
        exceeded(self.entries, "entries", MAX_ENTRIES)
    }
}

fn exceeded(limit: u64, unit: &str, variable: &str) -> String {
    format!("the archive holds more than the limit of {limit} {unit}; if that is right, raise {variable}")
}

/// A variable that does not parse is an error: a limit must not lapse unnoticed.
pub(crate) fn given_or_variable<T>(
    context: &Context,
    given: Option<T>,
    name: &str,
    unit: &str,
    parse: fn(&str) -> Option<T>,
) -> Result<Option<T>> {
    let text = context.environment().get(name).unwrap_or_default().to_string_lossy();
    if given.is_some() || text.trim().is_empty() {
        return Ok(given);
    }
    let invalid = || Error::new(ErrorKind::Parse, format!("{name} is {text:?}, not a number of {unit}"));
    parse(text.trim()).map(Some).ok_or_else(invalid)
}
