//! Depots, and which ones the environment names.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::environment::{Environment, absolute};
use super::layout::SpacesRoot;
use crate::error::depots;
use crate::fs::imp;
use crate::{Error, ErrorKind, Result};

const DIRECTORY: &str = "scratch-spaces";

/// A user's store. The platform's default has three roots, any of which may be unknown.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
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

    pub(super) fn platform_default(environment: &Environment) -> Self {
        let root = |directory: Option<PathBuf>| Some(depots::register(directory?.join(DIRECTORY)));
        let [cache, config, data] = environment.user_directories().map(root);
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
            return vec![Self::default()];
        }
        let mut depots = Vec::new();
        for entry in std::env::split_paths(listed) {
            let depot = match entry.as_os_str().is_empty() {
                true if depots.is_empty() => Self::platform_default(environment),
                true => continue,
                false => environment.expand_home(&entry).as_deref().map(Self::at).unwrap_or_default(),
            };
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
    pub(crate) fn preferences(&self) -> Result<PathBuf> {
        self.config.as_deref().map(|config| config.join("preferences")).ok_or_else(no_depot)
    }
}

pub(super) fn no_depot() -> Error {
    let cause = if imp::HAS_FILES {
        let home = imp::HOME_VARIABLE;
        &format!("{home} does not name a home directory; set SCRATCH_DEPOT_PATH to a writable directory")
    } else {
        "this platform has no files that can be locked"
    };
    Error::new(ErrorKind::NoDepot, format!("there is no depot: {cause}"))
}
