//! Weighing the signs of which project is being built.

use std::env;
use std::path::{Path, PathBuf};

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
    let start = cargo.map(|cargo| cargo.directory.clone()).or_else(shell_directory).unwrap_or_default();
    let manifest = workspace::given_manifest(&start.join(path));
    if manifest.is_absolute() && manifest.is_file() {
        // A project's entry also reaches a workspace beneath it, `--manifest-path` from inside it,
        // and any Cargo that its programs start.
        let built = cargo_config::names_itself(path).then(|| search(package, compilation, cargo).manifest);
        return Ok(
            match built.flatten().filter(|built| !is_same(built, &manifest) && !is_generated(built)) {
                Some(built) => {
                    let reason = format!(
                        "whose .cargo/config.toml sets SCRATCH_PROJECT, although the project being built is {}",
                        built.display()
                    );
                    Finding::doubted(manifest, &reason)
                }
                None => Finding::certain(Some(manifest)),
            },
        );
    }
    Err(format!(
        "SCRATCH_PROJECT means {}, which cannot be found\n\
         help: set it to the absolute path of the project's root, or to nothing for no project",
        manifest.display()
    ))
}

/// Tools such as trybuild write a project into the target directory, to stand for the real one.
fn is_generated(manifest: &Path) -> bool {
    manifest
        .ancestors()
        .any(|above| above.join("CACHEDIR.TAG").exists() && above.join(".rustc_info.json").exists())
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
        let places = [env::current_dir().ok(), shell_directory(), own_directory];
        let nearby = || places.iter().flatten().find_map(|directory| with_package(directory));
        return Finding::certain(requested().or_else(nearby));
    };
    let in_root =
        env::current_dir().ok().filter(|_| compilation.runs_in_root).map(|root| root.join(MANIFEST));
    if let Some(manifest) = in_root.filter(|manifest| manifest.is_file()) {
        return Finding::certain(Some(manifest));
    }
    let (out_dir, requested) = (compilation.out_dir.as_deref(), requested());
    if requested.is_some() {
        return Finding::certain(requested);
    }
    let installs = cargo.is_some_and(|cargo| cargo.request == Request::InstallDownload);
    if installs || out_dir.is_some_and(is_in_temporary_install) {
        return match own_directory.filter(|_| env::var_os("CARGO_PRIMARY_PACKAGE").is_some()) {
            Some(installed) => Finding::certain(Some(installed.join(MANIFEST))),
            None => Finding::nothing(
                "because `cargo install` does not tell a dependency what it installs\n  \
                 = note: to try again, pass --force, or Cargo keeps what it has just installed",
            ),
        };
    }
    let by_output =
        out_dir.filter(|_| !is_output_moved(cargo)).and_then(|out_dir| owner(out_dir, &with_package));
    let started_in = cargo.map(|cargo| cargo.directory.clone()).or_else(shell_directory);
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

fn owner(out_dir: &Path, with_package: &dyn Fn(&Path) -> Option<PathBuf>) -> Option<PathBuf> {
    // A build script compiles one level deeper than a library.
    let mut outputs = ["output", "build-script-build"].into_iter().map(|name| out_dir.join(name));
    outputs.find_map(|output| with_package(workspace::owner_of_output(&output)?))
}

/// The root manifest that Cargo would use in `directory`. One that cannot be read is not the one
/// being built.
pub(super) fn root_around(directory: &Path) -> Option<PathBuf> {
    let directory = workspace::normalize(directory);
    let package = directory.ancestors().find(|directory| directory.join(MANIFEST).is_file())?;
    workspace::root_manifest(package, workspace::own_cargo_home().as_deref()).ok()?
}

pub(super) fn is_in_temporary_install(out_dir: &Path) -> bool {
    let inside = out_dir.strip_prefix(env::temp_dir()).ok().and_then(Path::to_str);
    inside.is_some_and(|inside| inside.starts_with("cargo-install"))
}

/// Where the shell that started Cargo was. Only shells keep `PWD` true.
pub(super) fn shell_directory() -> Option<PathBuf> {
    let given = PathBuf::from(env::var("PWD").ok()?);
    // Cargo looks for a manifest above the real directory, not above a link to it.
    if cfg!(unix) { given.canonicalize().ok() } else { Some(given) }.filter(|path| path.is_absolute())
}

pub(super) fn is_shell_in(directory: &Path) -> bool {
    shell_directory().is_some_and(|shell| shell == directory)
}

pub(super) fn is_same(left: &Path, right: &Path) -> bool {
    left == right
        || left.canonicalize().is_ok_and(|left| right.canonicalize().is_ok_and(|right| left == right))
}
