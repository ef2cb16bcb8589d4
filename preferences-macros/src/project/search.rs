//! Weighing the signs of which project is being built.
//!
//! In order: `SCRATCH_PROJECT`, the compiler's directory for a package beneath the root, Cargo's command line, the
//! project that holds the target directory, and the shell's directory. The last three count only if that project's
//! `Cargo.lock` has the package.

use std::env;
use std::path::{Path, PathBuf};

use scratch_manifest::build_directory::{self, is_same};
use scratch_manifest::workspace::{self, MANIFEST};

use super::cargo_process::{CargoProcess, Request};
use super::{Compilation, cargo_config};

/// The variables that move Cargo's output.
pub(super) const OUTPUT_VARIABLES: [&str; 3] =
    ["CARGO_TARGET_DIR", "CARGO_BUILD_TARGET_DIR", "CARGO_BUILD_BUILD_DIR"];

/// A root manifest, or none, and what the user should be told if it may be wrong.
pub(super) struct Finding {
    pub(super) manifest: Option<PathBuf>,
    pub(super) doubt: Option<String>,
}

impl Finding {
    pub(super) fn certain(manifest: Option<PathBuf>) -> Self {
        Self { manifest, doubt: None }
    }

    fn doubted(manifest: PathBuf, reason: &str) -> Self {
        let doubt = format!("takes its preferences from {}, {reason}", manifest.display());
        Self { manifest: Some(manifest), doubt: Some(doubt) }
    }

    fn nothing(reason: &str) -> Self {
        Self { manifest: None, doubt: Some(format!("is compiled without a project's preferences, {reason}")) }
    }
}

/// The project that `SCRATCH_PROJECT` names. A relative path starts where Cargo was started.
pub(super) fn given(
    path: &Path,
    package: &str,
    compilation: Option<&Compilation>,
    cargo: Option<&CargoProcess>,
) -> Result<Finding, String> {
    if path.as_os_str().is_empty() {
        return Ok(Finding::certain(None));
    }
    let start = starting_directory(cargo).unwrap_or_default();
    let manifest = workspace::given_manifest(&start.join(path));
    if manifest.is_absolute() && manifest.is_file() {
        // A project's entry also reaches a workspace beneath it, `--manifest-path` from inside it,
        // and any Cargo that its programs start.
        let built = cargo_config::names_itself(path).then(|| search(package, compilation, cargo).manifest);
        // Tools such as trybuild write a project into the target directory, to stand for the real one.
        let is_another = |built: &PathBuf| !is_same(built, &manifest) && !build_directory::contains(built);
        return Ok(match built.flatten().filter(is_another) {
            Some(built) => {
                let reason = format!(
                    "whose .cargo/config.toml sets SCRATCH_PROJECT, although the project being built is {}",
                    built.display()
                );
                Finding::doubted(manifest, &reason)
            }
            None => Finding::certain(Some(manifest)),
        });
    }
    Err(format!(
        "SCRATCH_PROJECT means {}, which cannot be found\n\
         help: set it to the absolute path of the project's root, or to nothing for no project",
        manifest.display()
    ))
}

/// The project, when nothing names it.
pub(super) fn search(
    package: &str,
    compilation: Option<&Compilation>,
    cargo: Option<&CargoProcess>,
) -> Finding {
    let with_package = |directory: &Path| {
        let root = root_around(directory)?;
        workspace::locked_packages(&root).ok()??.contains(package).then_some(root)
    };
    let own_directory = env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
    let requested = || match cargo.map(|cargo| (&cargo.request, &cargo.directory)) {
        Some((Request::Here, directory) | (Request::At(directory), _)) => with_package(directory),
        // No guess, and no lock file to check: `cargo install` does not write one.
        Some((Request::InstallFrom(directory), _)) => root_around(directory),
        _ => None,
    };
    let Some(compilation) = compilation else {
        // Editors and doctests expand a package's macros in its own directory, also a dependency's.
        let places = [env::current_dir().ok(), shell_directory(cargo), own_directory];
        let nearby = || places.iter().flatten().find_map(|directory| with_package(directory));
        return Finding::certain(requested().or_else(nearby));
    };
    let in_root =
        env::current_dir().ok().filter(|_| compilation.runs_in_root).map(|root| root.join(MANIFEST));
    if let Some(manifest) = in_root.filter(|manifest| manifest.is_file()) {
        return Finding::certain(Some(manifest));
    }
    let (output, requested) = (compilation.build_directory(), requested());
    if requested.is_some() {
        return Finding::certain(requested);
    }
    let installs = cargo.is_some_and(|cargo| cargo.request == Request::InstallDownload);
    if installs || output.is_some_and(build_directory::is_temporary) {
        return match own_directory.filter(|_| env::var_os("CARGO_PRIMARY_PACKAGE").is_some()) {
            Some(installed) => Finding::certain(Some(installed.join(MANIFEST))),
            None => Finding::nothing(
                "because `cargo install` does not tell a dependency what it installs\n  \
                 = note: to try again, pass --force, or Cargo keeps what it has just installed",
            ),
        };
    }
    let owner = |output: &Path| with_package(build_directory::owner(&output.join(&compilation.stem))?);
    let by_output = output.filter(|_| !is_output_moved(cargo)).and_then(owner);
    let started_in = starting_directory(cargo);
    match (by_output, started_in.and_then(|directory| with_package(&directory))) {
        (Some(owner), Some(other)) if !is_same(&owner, &other) => Finding::doubted(
            owner,
            &format!("which holds the target directory, although Cargo was started in {}", other.display()),
        ),
        (Some(owner), Some(_)) if cargo.is_some_and(may_be_sent_elsewhere) => Finding::doubted(
            owner,
            "which holds the target directory, although an alias may build another project",
        ),
        (Some(owner), _) => Finding::certain(Some(owner)),
        (None, Some(root)) => Finding::doubted(root, "going by the working directory alone"),
        (None, None) => Finding::nothing("because no project with it in Cargo.lock was found"),
    }
}

fn starting_directory(cargo: Option<&CargoProcess>) -> Option<PathBuf> {
    cargo.map(|cargo| cargo.directory.clone()).or_else(|| shell_directory(None))
}

fn may_be_sent_elsewhere(cargo: &CargoProcess) -> bool {
    match &cargo.request {
        Request::Alias(name) => {
            cargo_config::alias_moves(name, &cargo.directory, workspace::own_cargo_home().as_deref())
        }
        request => *request == Request::Unknown,
    }
}

/// Whether the user chose where the output goes, which may be anywhere, also inside another project.
pub(super) fn is_output_moved(cargo: Option<&CargoProcess>) -> bool {
    cargo.is_some_and(|cargo| cargo.has_target_dir)
        || OUTPUT_VARIABLES.iter().any(|name| env::var_os(name).is_some())
}

/// The root manifest that Cargo would use in `directory`. One that cannot be read is not the one
/// being built.
pub(super) fn root_around(directory: &Path) -> Option<PathBuf> {
    let directory = workspace::normalize(directory);
    let package = directory.ancestors().find(|directory| directory.join(MANIFEST).is_file())?;
    workspace::root_manifest(package, workspace::own_cargo_home().as_deref()).ok()?
}

/// The value that Cargo has for `PWD`, or else the one that reached the compiler.
pub(super) fn shell_variable(cargo: Option<&CargoProcess>) -> Option<String> {
    cargo.map_or_else(|| env::var("PWD").ok(), |cargo| cargo.shell_variable.clone())
}

/// Where the shell that started Cargo was. Only shells keep `PWD` true.
pub(super) fn shell_directory(cargo: Option<&CargoProcess>) -> Option<PathBuf> {
    let given = PathBuf::from(shell_variable(cargo)?);
    // Cargo looks for a manifest above the real directory, not above a link to it.
    if cfg!(unix) { given.canonicalize().ok() } else { Some(given) }.filter(|path| path.is_absolute())
}
