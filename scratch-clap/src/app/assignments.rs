//! Every `--set` of a command line.
//!
//! Of a global option, clap keeps only what follows the last subcommand that has it. So the parser of
//! the values keeps a list of its own.

use std::ffi::OsStr;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use clap::builder::{StringValueParser, TypedValueParser};
use clap::error::{ErrorKind, Result};
use clap::{Arg, Command};

/// Each with the length of the name of its command, which grows with every subcommand.
type Seen = Arc<Mutex<Vec<(usize, String)>>>;

#[derive(Clone, Default)]
pub(super) struct Parser(Seen);

/// What any one `--set` parses to: the way to all of them.
#[derive(Clone)]
pub(super) struct Assignments {
    seen: Seen,
    all: Arc<OnceLock<Vec<String>>>,
}

impl TypedValueParser for Parser {
    type Value = Assignments;

    fn parse_ref(&self, command: &Command, arg: Option<&Arg>, value: &OsStr) -> Result<Assignments> {
        // Not through a validator, whose error would quote what may be a secret.
        let text = StringValueParser::new().parse_ref(command, arg, value)?;
        if !text.contains('=') {
            let message = "--set takes KEY=VALUE, such as `threads=8`\n";
            return Err(clap::Error::raw(ErrorKind::ValueValidation, message).with_cmd(command));
        }
        let depth = command.get_bin_name().map_or(0, str::len);
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push((depth, text));
        Ok(Assignments { seen: self.0.clone(), all: Arc::default() })
    }
}

impl Assignments {
    /// In the order of the command line. The parser starts afresh, in case it is used again.
    pub(super) fn all(&self) -> &[String] {
        self.all.get_or_init(|| {
            let mut seen = std::mem::take(&mut *self.seen.lock().unwrap_or_else(PoisonError::into_inner));
            seen.sort_by_key(|(depth, _)| *depth);
            seen.into_iter().map(|(_, text)| text).collect()
        })
    }
}
