//! What Cargo told the compiler in which the macro runs.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

pub(crate) struct Compilation {
    /// `None` in a doctest and in an editor's macro server, which Cargo does not start.
    pub(crate) crate_name: Option<String>,
    /// Cargo names the source by a relative path only for a package beneath the workspace root, and
    /// then starts the compiler in that root.
    pub(super) runs_in_root: bool,
    /// Its output's and its dependencies'. A compiler cache's first pass is told only the latter.
    pub(crate) directories: Vec<PathBuf>,
    pub(crate) has_debug_assertions: bool,
}

impl Compilation {
    pub(crate) fn current() -> &'static Self {
        static CURRENT: LazyLock<Compilation> = LazyLock::new(|| Compilation::parse(&arguments()));
        &CURRENT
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

/// Cargo moves the arguments into an `@file` when they are too long for the system.
fn arguments() -> Vec<String> {
    let opened = |argument: String| {
        let file = argument.strip_prefix('@').and_then(|file| std::fs::read_to_string(file).ok());
        file.map_or_else(|| vec![argument], |lines| lines.lines().map(str::to_owned).collect())
    };
    env::args_os().map(|argument| argument.to_string_lossy().into_owned()).flat_map(opened).collect()
}
