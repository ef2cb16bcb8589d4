//! Finding the active project.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use once_cell::sync::OnceCell;
use scratch_manifest::workspace;

use super::build_output;
use super::environment::{Environment, absolute};
use crate::Result;
use crate::fs::imp;

/// The root manifest of the active project, if there is one.
#[derive(Clone, Debug)]
pub(super) enum Project {
    Given(Option<PathBuf>),
    /// Looked for on first use. A failure is not remembered, since the user may mend the manifest.
    Discovered(Arc<OnceCell<Option<PathBuf>>>),
}

impl Project {
    pub(super) fn from_environment(environment: &Environment) -> Self {
        match environment
            .get("SCRATCH_PROJECT")
            .filter(|name| !is_meant_for_another(Path::new(name), environment))
        {
            Some(path) => Self::at(&environment.expand_home(Path::new(path)).unwrap_or_else(|| path.into())),
            None => Self::Discovered(Arc::default()),
        }
    }

    /// An empty path means no project.
    pub(super) fn at(path: &Path) -> Self {
        Self::Given((!path.as_os_str().is_empty()).then(|| workspace::given_manifest(&absolute(path))))
    }

    pub(super) fn manifest(&self, environment: &Environment) -> Result<Option<&Path>> {
        match self {
            Self::Given(manifest) => Ok(manifest.as_deref()),
            Self::Discovered(found) => Ok(found.get_or_try_init(|| discover(environment))?.as_deref()),
        }
    }

    /// Whether the project was left to be found, by a program that looks like a test or a benchmark.
    #[cfg(feature = "preferences")]
    pub(super) fn is_sought_by_a_test(&self) -> bool {
        matches!(self, Self::Discovered(_))
            && executable().is_some_and(scratch_manifest::build_directory::is_named_like_a_test)
    }
}

/// Cargo gives a project's name to the program that it runs, and so to any other that this starts.
fn is_meant_for_another(name: &Path, environment: &Environment) -> bool {
    let running = environment.absolute_path("CARGO_MANIFEST_DIR");
    let root = running.and_then(|package| root_of(&package, environment).ok()?);
    root.and_then(|root| workspace::name_in_config(&root)).is_some_and(|given| given == name)
        && matches!(running_build(environment), Ok(None))
}

fn discover(environment: &Environment) -> Result<Option<PathBuf>> {
    if let Some((_, root)) = running_build(environment)? {
        return Ok(Some(root));
    }
    executable().and_then(build_output::owner).map_or(Ok(None), |owner| root_of(owner, environment))
}

/// The directory of the package that `cargo run` or `cargo test` started, if this program is of that build.
#[cfg(any(feature = "load-preferences", feature = "artifacts"))]
pub(crate) fn running_package(environment: &Environment) -> Option<PathBuf> {
    Some(running_build(environment).ok()??.0)
}

/// That package's directory, and its root manifest.
fn running_build(environment: &Environment) -> Result<Option<(PathBuf, PathBuf)>> {
    let Some(package) = environment.absolute_path("CARGO_MANIFEST_DIR") else { return Ok(None) };
    let Some(executable) = executable() else { return Ok(None) };
    let is_built_in = |root: &Path| build_output::is_built_with(executable, &package, root);
    match root_of(&package, environment) {
        Ok(root) => {
            Ok(root.filter(|root| root.parent().is_some_and(is_built_in)).map(|root| (package.clone(), root)))
        }
        // A stranger's broken manifest is no concern of an installed program's.
        Err(error) => {
            if is_built_in(&package) {
                Err(error)
            } else {
                Ok(None)
            }
        }
    }
}

/// The root manifest of the workspace of the package in `directory`.
pub(crate) fn root_of(directory: &Path, environment: &Environment) -> Result<Option<PathBuf>> {
    let home = environment.absolute_path(imp::HOME_VARIABLE);
    let cargo_home = workspace::cargo_home(environment.get("CARGO_HOME").map(Path::new), home.as_deref());
    Ok(workspace::root_manifest(directory, cargo_home.as_deref())?)
}

/// The running program's file.
pub(crate) fn executable() -> Option<&'static Path> {
    static EXECUTABLE: OnceLock<Option<PathBuf>> = OnceLock::new();
    let find = || {
        let path = std::env::current_exe().ok()?;
        // Linux appends this once the file has been replaced, as every rebuild does.
        let replaced = path.to_str().and_then(|path| path.strip_suffix(" (deleted)"));
        Some(replaced.map(PathBuf::from).unwrap_or(path))
    };
    EXECUTABLE.get_or_init(find).as_deref()
}

/// Whether this program is a build script that Cargo runs.
#[cfg(feature = "artifacts")]
pub(crate) fn is_build_script() -> bool {
    ["OUT_DIR", "TARGET", "CARGO_CFG_TARGET_OS"].iter().all(|name| std::env::var_os(name).is_some())
}
