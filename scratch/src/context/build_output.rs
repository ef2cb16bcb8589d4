//! Whether the running program is part of the build that set `CARGO_MANIFEST_DIR`.
//!
//! Every descendant of a program that Cargo started inherits that variable, installed tools too.

use std::env;
use std::ffi::OsStr;
use std::path::Path;

use scratch_manifest::build_directory::{self, Location, is_same};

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
    let is_named_by_cargo =
        || env::var_os(format!("CARGO_BIN_EXE_{name}")).is_some_and(|it| is_same(Path::new(&it), executable));
    if STARTED_BY_THE_BUILD.contains(&name) || owner == Some(root) || is_named_by_cargo() {
        return true;
    }
    let Some(location) = Location::of(executable) else { return false };
    if let Some((compiled_from, running)) = location.package.zip(env::var_os("CARGO_PKG_NAME")) {
        return running == compiled_from;
    }
    // Projects may share one target directory, so the sources that Cargo noted decide if they can.
    let is_output = location.is_cargos()
        || location.package.is_some()
        || build_directory::is_named_like_a_test(executable);
    let sources = if is_output { build_directory::sources(executable) } else { Vec::new() };
    if !sources.is_empty() && sources.iter().all(|source| source.is_absolute()) {
        return sources.iter().any(|source| source.starts_with(root) || source.starts_with(package));
    }
    location.is_on_library_path(&env::var_os(LIBRARY_PATH).unwrap_or_default())
        // A debugger or a runner may drop the library path.
        || (owner.is_none() && sources.first().is_some_and(|source| root.join(source).is_file()))
}

/// The directory of the manifest in whose target directory `executable` was built.
pub(super) fn owner(executable: &Path) -> Option<&Path> {
    // `cargo install --root target/tools` puts other people's programs there.
    let is_installed = || executable.parent().is_some_and(|it| it.ends_with("bin"));
    let is_built = || Location::of(executable).is_some_and(|location| location.is_cargos());
    build_directory::owner(executable).filter(|_| !is_installed() || is_built())
}
