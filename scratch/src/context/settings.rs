//! What a context consists of.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

#[cfg(feature = "load-preferences")]
use super::application::Application;
use super::depot::Depot;
use super::environment::{Environment, absolute};
use super::project::Project;
use super::temporary::Temporary;
use crate::Result;
use crate::fs::kept::LeaseScope;

pub(super) const DEPOT_PATH: &str = "SCRATCH_DEPOT_PATH";
pub(super) const PROJECT: &str = "SCRATCH_PROJECT";
/// Moves spaces, as `with_scratch_directory` does.
pub(super) const SPACES_DIRECTORY: &str = "SCRATCH_SPACES_DIR";
/// Holds each application's directory of settings.
pub(super) const CONFIG_HOME: &str = "SCRATCH_CONFIG_HOME";

/// Names one context for as long as the process lives. Caches are keyed by it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ContextId(pub(super) u64);

impl ContextId {
    /// Of the context that the process's environment gives.
    pub(super) const PROCESS: Self = Self(0);

    pub(super) fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

#[derive(Clone, Default)]
pub(super) struct Settings {
    pub(super) id: ContextId,
    pub(super) environment: Environment,
    /// Never empty.
    pub(super) depots: Vec<Depot>,
    pub(super) moved_spaces: Option<PathBuf>,
    /// Shared by the contexts that inherit this place for spaces.
    pub(super) lease_scope: LeaseScope,
    pub(super) project: Project,
    #[cfg(feature = "load-preferences")]
    pub(super) application: Option<Arc<Application>>,
    pub(super) temporary: Option<Arc<Temporary>>,
}

impl Settings {
    pub(super) fn of_process() -> Self {
        let environment = Environment::of_process();
        Self {
            id: ContextId::PROCESS,
            depots: Depot::list(&environment),
            moved_spaces: environment.path(SPACES_DIRECTORY),
            project: Project::from_environment(&environment),
            environment,
            ..Self::default()
        }
    }

    pub(super) fn temporary() -> Result<Self> {
        let temporary = Temporary::create()?;
        Ok(Self {
            id: ContextId::fresh(),
            depots: vec![Depot::at(&temporary.0.join("depot"))],
            project: Project::at(&temporary.project()),
            temporary: Some(Arc::new(temporary)),
            ..Self::default()
        })
    }

    pub(super) fn use_depots(&mut self, depots: Vec<Depot>) {
        self.depots = depots;
        self.move_spaces(None);
    }

    pub(super) fn move_spaces(&mut self, directory: Option<&Path>) {
        self.moved_spaces = directory.map(absolute);
        self.lease_scope = LeaseScope::default();
    }

    /// The platform's directory for settings. A temporary context has one of its own.
    pub(super) fn config_home(&self) -> Option<PathBuf> {
        let [_, platform, _] = self.environment.user_directories();
        self.environment
            .path(CONFIG_HOME)
            .or(platform)
            .or_else(|| Some(self.temporary.as_ref()?.0.join("config")))
    }
}
