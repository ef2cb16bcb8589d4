//! Finding the active project.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use scratch_manifest::workspace::{self, MANIFEST};

use super::build_output;
use super::environment::{Environment, absolute};
use crate::Result;
use crate::fs::imp;

/// Gives the root manifest of the workspace of the package in a directory.
type FindRoot = fn(&Path, &Environment) -> Result<Option<PathBuf>>;

/// What is known of the active project.
#[derive(Clone, Debug, Default)]
pub(super) struct Project {
    /// Its root manifest or that there is none, if that was said.
    given: Option<Option<PathBuf>>,
    /// What `SCRATCH_PROJECT` holds, if that said so.
    #[cfg_attr(not(any(feature = "load-preferences", feature = "artifacts")), expect(dead_code))]
    name: Option<PathBuf>,
    /// Settled on first use. A failure is not remembered, since the user may mend the manifest.
    found: Arc<OnceLock<Option<PathBuf>>>,
}

impl Project {
    pub(super) fn from_environment(environment: &Environment) -> Self {
        let Some(name) = environment.get("SCRATCH_PROJECT").map(Path::new) else { return Self::default() };
        Self { name: Some(name.into()), ..Self::at(environment.expand_home(name).as_deref().unwrap_or(name)) }
    }

    /// An empty path means no project.
    pub(super) fn at(path: &Path) -> Self {
        let manifest = (!path.as_os_str().is_empty()).then(|| workspace::given_manifest(&absolute(path)));
        Self { given: Some(manifest), ..Self::default() }
    }

    pub(super) fn manifest(&self, environment: &Environment) -> Result<Option<&Path>> {
        if let Some(found) = self.found.get() {
            return Ok(found.as_deref());
        }
        #[cfg(any(feature = "load-preferences", feature = "artifacts"))]
        let manifest = match &self.given {
            Some(given) if !self.is_meant_for_another(environment) => given.clone(),
            _ => discover(environment, root_of)?,
        };
        #[cfg(not(any(feature = "load-preferences", feature = "artifacts")))]
        let manifest = self.with_lock_file(environment);
        Ok(self.found.get_or_init(|| manifest).as_deref())
    }

    /// The project whose `Cargo.lock` lists this program's packages. No manifest is parsed for it, so a
    /// program that only opens spaces links no parser.
    pub(super) fn with_lock_file(&self, environment: &Environment) -> Option<PathBuf> {
        self.given.clone().or_else(|| discover(environment, beside_lock_file).ok()).flatten()
    }

    /// Cargo gives a project's name to the program that it runs, and so to any other that this starts.
    #[cfg(any(feature = "load-preferences", feature = "artifacts"))]
    fn is_meant_for_another(&self, environment: &Environment) -> bool {
        let running = self.name.as_ref().and(environment.absolute_path("CARGO_MANIFEST_DIR"));
        let root = running.and_then(|package| root_of(&package, environment).ok()?);
        root.is_some_and(|root| workspace::name_in_config(&root) == self.name)
            && matches!(running_build(environment, root_of), Ok(None))
    }

    /// Whether this program looks like a test or a benchmark, and was not told that there is no project.
    #[cfg(feature = "preferences")]
    pub(super) fn is_sought_by_a_test(&self) -> bool {
        self.given != Some(None)
            && executable().is_some_and(scratch_manifest::build_directory::is_named_like_a_test)
    }
}

fn discover(environment: &Environment, find_root: FindRoot) -> Result<Option<PathBuf>> {
    if let Some((_, root)) = running_build(environment, find_root)? {
        return Ok(Some(root));
    }
    executable().and_then(build_output::owner).map_or(Ok(None), |owner| find_root(owner, environment))
}

/// The directory of the package that `cargo run` or `cargo test` started, if this program is of that build.
#[cfg(any(feature = "load-preferences", feature = "artifacts"))]
pub(crate) fn running_package(environment: &Environment) -> Option<PathBuf> {
    Some(running_build(environment, root_of).ok()??.0)
}

/// That package's directory, and its root manifest.
fn running_build(environment: &Environment, find_root: FindRoot) -> Result<Option<(PathBuf, PathBuf)>> {
    let Some(package) = environment.absolute_path("CARGO_MANIFEST_DIR") else { return Ok(None) };
    let is_built_in = |root: &Path| {
        executable().is_some_and(|program| build_output::is_built_with(program, &package, root))
    };
    match find_root(&package, environment) {
        Ok(Some(root)) if root.parent().is_some_and(is_built_in) => Ok(Some((package, root))),
        Err(error) if is_built_in(&package) => Err(error),
        // A stranger's broken manifest is no concern of an installed program's.
        _ => Ok(None),
    }
}

#[cfg(any(feature = "load-preferences", feature = "artifacts"))]
pub(crate) fn root_of(directory: &Path, environment: &Environment) -> Result<Option<PathBuf>> {
    Ok(workspace::root_manifest(directory, cargo_home(environment).as_deref())?)
}

/// Cargo writes the lock file in the workspace's root.
fn beside_lock_file(directory: &Path, environment: &Environment) -> Result<Option<PathBuf>> {
    let root = directory.ancestors().find(|above| above.join("Cargo.lock").is_file()).unwrap_or(directory);
    let is_downloaded = cargo_home(environment).is_some_and(|home| workspace::is_within(directory, &home));
    Ok(Some(root.join(MANIFEST)).filter(|manifest| !is_downloaded && manifest.is_file()))
}

fn cargo_home(environment: &Environment) -> Option<PathBuf> {
    let home = environment.absolute_path(imp::HOME_VARIABLE);
    workspace::cargo_home(environment.get("CARGO_HOME").map(Path::new), home.as_deref())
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
