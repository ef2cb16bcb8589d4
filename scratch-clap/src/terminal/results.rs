//! Standard output.

use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use serde_json::Value;

use super::error::{Error, Result};
use super::options::wants_json;
use super::text;

/// Prints a command's result, as JSON if that was asked for.
pub fn show(json: Value, text: impl Display) -> Result<()> {
    if wants_json() { print_json(json) } else { print_text(text) }
}

/// The same, for a result that is one value.
pub fn show_bare(json: Value, value: impl AsRef<OsStr>) -> Result<()> {
    if wants_json() { print_json(json) } else { print_bare(value) }
}

/// Text that may be painted, and whose parts from disk are already escaped.
pub fn print_text(text: impl Display) -> Result<()> {
    write(anstream::stdout(), text.to_string().as_bytes())
}

/// One value on a line. A script gets its very bytes, and a terminal none that could drive it.
pub fn print_bare(value: impl AsRef<OsStr>) -> Result<()> {
    if io::stdout().is_terminal() {
        return print_text(text::lines(value.as_ref().display()) + "\n");
    }
    write(io::stdout(), &[value.as_ref().as_encoded_bytes(), b"\n"].concat())
}

/// Give paths as lossy text: serde's own way fails over one name that is not UTF-8.
pub fn print_json(json: Value) -> Result<()> {
    write(io::stdout(), text::json(&format!("{json:#}\n")).as_bytes())
}

fn write(mut stream: impl Write, bytes: &[u8]) -> Result<()> {
    match stream.write_all(bytes).and_then(|()| stream.flush()) {
        // A reader such as `head` has seen enough. The exit status stays that of the work.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}
