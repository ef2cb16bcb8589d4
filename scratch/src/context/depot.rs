//! Depots, and which ones the environment names.

use std::path::Path;
use std::sync::Arc;

use super::environment::{Environment, absolute};
use super::layout::SpacesRoot;
use crate::error::depots;
use crate::fs::imp;
use crate::{Error, ErrorKind, Result};

const DIRECTORY: &str = "scratch-spaces";

/// A user's store. The platform's default has three roots, any of which may be unknown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Depot {
    cache: Option<Arc<Path>>,
    config: Option<Arc<Path>>,
    data: Option<Arc<Path>>,
}

impl Depot {
    pub(super) fn at(directory: &Path) -> Self {
        let root = imp::HAS_FILES.then(|| depots::register(absolute(directory)));
        Self { cache: root.clone(), config: root.clone(), data: root }
    }

    fn named(entry: &Path, environment: &Environment) -> Self {
        let nowhere = Self { cache: None, config: None, data: None };
        environment.expand_home(entry).map_or(nowhere, |directory| Self::at(&directory))
    }

    pub(super) fn platform_default(environment: &Environment) -> Self {
        let [cache, config, data] = environment
            .user_directories()
            .map(|directory| Some(depots::register(directory?.join(DIRECTORY))));
        Self { cache, config, data }
    }

    /// The depots of `SCRATCH_DEPOT_PATH`; there is always a first.
    ///
    /// An empty first entry is the default depot, so that appending `:/shared` to an unset
    /// variable does not make the shared depot the one that is written.
    pub(super) fn list(environment: &Environment) -> Vec<Self> {
        let listed = environment.get("SCRATCH_DEPOT_PATH").unwrap_or_default();
        if !imp::HAS_FILES {
            if !listed.is_empty() {
                log::warn!("SCRATCH_DEPOT_PATH is not used: {}", no_depot());
            }
            return vec![Self::platform_default(environment)];
        }
        let mut entries = std::env::split_paths(listed);
        let first = entries.next().filter(|entry| !entry.as_os_str().is_empty());
        let mut depots = vec![
            first.map_or_else(|| Self::platform_default(environment), |path| Self::named(&path, environment)),
        ];
        for depot in entries
            .filter(|entry| !entry.as_os_str().is_empty())
            .map(|entry| Self::named(&entry, environment))
        {
            if !depots.contains(&depot) {
                depots.push(depot);
            }
        }
        depots
    }

    /// What stands for it in `SCRATCH_DEPOT_PATH`. `None` if it is nowhere, as is `~/depot` without a home.
    pub(super) fn entry(&self, environment: &Environment) -> Option<&Path> {
        if *self == Self::platform_default(environment) { Some(Path::new("")) } else { self.cache.as_deref() }
    }

    pub(crate) fn spaces(&self) -> Result<SpacesRoot> {
        self.cache.as_deref().map(SpacesRoot::in_cache).ok_or_else(no_depot)
    }

    #[cfg(feature = "artifacts")]
    pub(crate) fn artifacts(&self) -> Result<super::layout::artifacts::ArtifactsRoot> {
        self.data.as_deref().map(super::layout::artifacts::ArtifactsRoot::in_data).ok_or_else(no_depot)
    }

    #[cfg(feature = "load-preferences")]
    pub(crate) fn preferences(&self) -> Result<std::path::PathBuf> {
        self.config.as_deref().map(super::layout::preferences_directory).ok_or_else(no_depot)
    }
}

pub(super) fn no_depot() -> Error {
    if !imp::HAS_FILES {
        return Error::new(
            ErrorKind::NoDepot,
            "there is no depot: this platform has no files that can be locked",
        );
    }
    let message = format!(
        "there is no depot: {} does not name a home directory; set SCRATCH_DEPOT_PATH to a writable directory",
        imp::HOME_VARIABLE
    );
    Error::new(ErrorKind::NoDepot, message)
}
