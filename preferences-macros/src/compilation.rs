//! The compiler in which the macro runs: what Cargo told it, and what is done only once in it.

use std::collections::HashSet;
use std::env;
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, OnceLock, PoisonError};

use scratch_manifest::build_directory::compiler_arguments;
use scratch_manifest::printable;

use crate::error::Result;

pub(crate) static COMPILATION: LazyLock<Compilation> =
    LazyLock::new(|| Compilation::parse(&compiler_arguments()));

pub(crate) struct Compilation {
    /// `None` in a doctest and in an editor's macro server, which Cargo does not start.
    pub(crate) crate_name: Option<String>,
    /// Cargo names the source by a relative path only for a package beneath the workspace root, and
    /// then starts the compiler in that root.
    pub(crate) runs_in_root: bool,
    /// Its output's and its dependencies'. A compiler cache's first pass is told only the latter.
    pub(crate) directories: Vec<PathBuf>,
    pub(crate) has_debug_assertions: bool,
}

impl Compilation {
    /// Whether this process is a compiler that Cargo started, and so serves one crate.
    pub(crate) fn is_compiler(&self) -> bool {
        self.crate_name.is_some()
    }

    fn parse(arguments: &[String]) -> Self {
        let after = |flag: &'static str| arguments.iter().skip_while(move |given| *given != flag).skip(1);
        let values = |option: &'static str| {
            arguments.iter().filter_map(move |it| it.trim_start_matches("-C").strip_prefix(option))
        };
        let mut named = after("--crate-name");
        let crate_name = named.next().filter(|name| env::var("CARGO_CRATE_NAME").as_ref() == Ok(name));
        // A compiler cache may part a flag from its value, which then looks like a file too.
        let mut files = named.filter(|argument| !argument.starts_with('-'));
        let source = files.clone().find(|file| file.ends_with(".rs")).or(files.next());
        let out_dir = after("--out-dir").next().map(String::as_str);
        Self {
            crate_name: crate_name.cloned(),
            runs_in_root: crate_name.is_some() && source.is_some_and(|file| Path::new(file).is_relative()),
            directories: out_dir.into_iter().chain(values("dependency=")).map(PathBuf::from).collect(),
            has_debug_assertions: match values("debug-assertions=").next_back() {
                Some(given) => !["n", "no", "off", "false"].contains(&given),
                None => values("opt-level=").next_back().is_none_or(|level| level == "0"),
            },
        }
    }
}

/// Works something out once for all the calls of a crate, but every time in an editor, whose macro server outlives
/// edits and serves many crates.
pub(crate) fn once_per_crate<T>(kept: &OnceLock<Arc<T>>, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
    let made = kept.get().cloned().map_or_else(|| make().map(Arc::new), Ok)?;
    Ok(if COMPILATION.is_compiler() { kept.get_or_init(|| made).clone() } else { made })
}

/// A compiler need hear of each thing once, and reading a file again for every call would be slow.
pub(crate) fn is_news(name: &impl AsRef<OsStr>) -> bool {
    static TOLD: LazyLock<Mutex<HashSet<OsString>>> = LazyLock::new(Mutex::default);
    !COMPILATION.is_compiler() || TOLD.lock().unwrap_or_else(PoisonError::into_inner).insert(name.into())
}

/// Not a lint: Cargo silences those in a dependency, and `#![deny(warnings)]` makes them errors.
/// It passes on whatever else the compiler prints.
pub(crate) fn warn(message: &str) {
    if is_news(&message) {
        let text = format!("warning: {}\n", message.replace('\n', "\n  = "));
        let _ = std::io::stderr().write_all(printable(&text).as_bytes());
    }
}
