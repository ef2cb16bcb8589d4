//! Whether the running program is part of the build that set `CARGO_MANIFEST_DIR`.
//!
//! Every descendant of a program that Cargo started inherits that variable, installed tools too.

use std::env;
use std::ffi::OsStr;
use std::path::Path;

use scratch_manifest::workspace;

/// Where Cargo lists the output directories of a build for the programs that it starts.
const LIBRARY_PATH: &str = if cfg!(windows) {
    "PATH"
} else if cfg!(target_vendor = "apple") {
    "DYLD_FALLBACK_LIBRARY_PATH"
} else {
    "LD_LIBRARY_PATH"
};

/// A doctest, and the programs in which a proc macro runs.
const STARTED_BY_THE_BUILD: [&str; 5] =
    ["rust_out", "rustc", "rustdoc", "clippy-driver", "rust-analyzer-proc-macro-srv"];

/// Whether `executable` was built with the package in `package`, whose workspace is in `root`.
pub(super) fn is_built_with(executable: &Path, package: &Path, root: &Path) -> bool {
    let name = executable.file_stem().and_then(OsStr::to_str).unwrap_or_default();
    let owner = owner(executable);
    if STARTED_BY_THE_BUILD.contains(&name) || owner == Some(root) {
        return true;
    }
    let Some(profile) = workspace::profile_directory(executable) else { return false };
    let listed = env::var_os(LIBRARY_PATH).unwrap_or_default();
    let is_listed = |directory: &Path| env::split_paths(&listed).any(|entry| is_same(&entry, directory));
    let has_lock = profile.join(".cargo-lock").exists();
    if env::var_os(format!("CARGO_BIN_EXE_{name}")).is_some_and(|path| is_same(Path::new(&path), executable))
    {
        return true;
    }
    // Projects may share one target directory, so the sources that Cargo noted decide if they can.
    let sources = if has_lock { sources(executable) } else { Vec::new() };
    let sources = || sources.iter().map(Path::new);
    if sources().next().is_some() && sources().all(Path::is_absolute) {
        return sources().any(|source| source.starts_with(root) || source.starts_with(package));
    }
    is_listed(&profile.join("deps"))
        || (has_lock && is_listed(profile))
        // A debugger or a runner may drop the library path.
        || (owner.is_none() && sources().next().is_some_and(|source| root.join(source).is_file()))
}

/// The directory of the manifest in whose target directory `executable` was built.
pub(super) fn owner(executable: &Path) -> Option<&Path> {
    // `cargo install --root target/tools` puts other people's programs there.
    let directory = executable.parent()?;
    let is_installed = directory.ends_with("bin") && !directory.join(".cargo-lock").exists();
    workspace::owner_of_output(executable).filter(|_| !is_installed)
}

fn is_same(left: &Path, right: &Path) -> bool {
    left == right || matches!((left.canonicalize(), right.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

/// From the `.d` file beside an output. Cargo's has absolute paths; rustc's start at the workspace.
fn sources(executable: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(executable.with_extension("d")).unwrap_or_default();
    let list = text.lines().next().and_then(|rule| rule.split_once(": ")).map_or("", |(_, list)| list);
    list.replace("\\ ", "\0").split_whitespace().map(|source| source.replace('\0', " ")).collect()
}
