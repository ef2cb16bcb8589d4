//! Standard output.

use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use serde::{Serialize, Serializer};

use super::failure::{Failure, Result};
use super::{messages, style, text, units};

/// Text that may be painted, and whose parts from disk are already escaped.
pub fn styled(text: &str) -> Result<()> {
    write(anstream::stdout(), text.as_bytes())
}

/// Tables, and under them so many things of so many bytes.
pub fn with_total(tables: impl Display, counts: &str, bytes: u64) -> Result<()> {
    let total = messages::labelled(style::STRONG, "total", format!("{counts}, {}", units::size(bytes)));
    styled(&format!("{tables}{total}"))
}

/// One value on a line. A script gets its very bytes, and a terminal none that could drive it.
pub fn bare(value: impl AsRef<OsStr>) -> Result<()> {
    let value = value.as_ref();
    if io::stdout().is_terminal() {
        return styled(&(text::lines(value.display()) + "\n"));
    }
    write(io::stdout(), &[value.as_encoded_bytes(), b"\n"].concat())
}

pub fn json(result: &impl Serialize) -> Result<()> {
    let json = serde_json::to_string_pretty(result).map_err(Failure::new)?;
    write(io::stdout(), (text::json(&json) + "\n").as_bytes())
}

/// A path in JSON. Serde's own way fails the whole result over one name that is not UTF-8.
pub struct JsonPath<'a>(pub &'a Path);

impl Serialize for JsonPath<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0.display())
    }
}

fn write(mut stream: impl Write, bytes: &[u8]) -> Result<()> {
    match stream.write_all(bytes).and_then(|()| stream.flush()) {
        // A reader such as `head` has seen enough. The exit status stays that of the work.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}
