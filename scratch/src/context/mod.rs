//! Depots, the active project, every path, and the environment.

mod active;
mod build_output;
mod depot;
mod environment;
pub(crate) mod layout;
pub(crate) mod project;
mod temporary;

use std::ffi::OsStr;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

pub(crate) use self::active::ContextId;
pub(crate) use self::depot::Depot;
use self::environment::Environment;
use self::layout::SpacesRoot;
use self::project::Project;
use self::temporary::Temporary;
use crate::Result;
use crate::fs::lease::Tenure;

const DEFAULT_LOCK_TIMEOUT: Duration = Duration::from_secs(30);

/// The depots, project and variables that calls work with.
///
/// The process's environment is read once, on first use. A context replaces it for one closure on
/// one thread, so tests can run in parallel without touching the user's files. Contexts nest and
/// survive panics. A new thread starts with the process's; clone a context to take it along.
///
/// ```
/// use scratch::{Context, get_scratch};
///
/// let context = Context::temporary()?;
/// let here = context.run(|| get_scratch!("cache"))?;
///
/// let moved = context.clone();
/// let there = std::thread::spawn(move || moved.run(|| get_scratch!("cache"))).join().unwrap()?;
/// assert_eq!(here, there);
/// # scratch::Result::Ok(())
/// ```
#[derive(Clone)]
#[must_use = "a context has no effect until `run` is called"]
pub struct Context(Arc<Settings>);

#[derive(Clone)]
struct Settings {
    id: ContextId,
    environment: Environment,
    /// Never empty.
    depots: Vec<Depot>,
    moved_spaces: Option<PathBuf>,
    /// Shared by the contexts that inherit this place for spaces.
    tenure: Tenure,
    project: Project,
    _temporary: Option<Arc<Temporary>>,
}

impl Context {
    /// The context of the innermost [`run`](Self::run) on this thread, else the process's.
    pub fn current() -> Self {
        active::current()
    }

    /// A new, empty depot and project, removed when the last context made from this one drops.
    /// It sees none of the process's variables.
    ///
    /// # Errors
    /// If the system's temporary directory cannot be written.
    pub fn temporary() -> Result<Self> {
        let temporary = Temporary::create()?;
        Ok(Self(Arc::new(Settings {
            id: ContextId::fresh(),
            environment: Environment::default(),
            depots: vec![Depot::at(&temporary.depot())],
            moved_spaces: None,
            tenure: Tenure::default(),
            project: Project::at(&temporary.project()),
            _temporary: Some(Arc::new(temporary)),
        })))
    }

    /// Uses `directory` as the only depot, also for spaces that [`with_scratch_directory`] moved.
    pub fn with_depot(&self, directory: impl AsRef<Path>) -> Self {
        self.changed(|settings| settings.use_depots(vec![Depot::at(directory.as_ref())]))
    }

    /// Adds a depot that is only read, beneath the others.
    pub fn with_read_only_depot(&self, directory: impl AsRef<Path>) -> Self {
        let depot = Depot::at(directory.as_ref());
        self.changed(|settings| {
            if !settings.depots.contains(&depot) {
                settings.depots.push(depot);
            }
        })
    }

    /// Makes `root`, a workspace's directory or manifest, the active project. It is taken as given.
    pub fn with_project(&self, root: impl AsRef<Path>) -> Self {
        self.changed(|settings| settings.project = Project::at(root.as_ref()))
    }

    /// Has no active project, like an installed program.
    pub fn without_project(&self) -> Self {
        self.with_project("")
    }

    /// Acts as if one of the `SCRATCH_…` variables had this value. The process's are not changed.
    ///
    /// ```
    /// let context = scratch::Context::temporary()?.with_variable("SCRATCH_PROJECT", "");
    /// assert_eq!(context.project_manifest()?, None);
    /// # scratch::Result::Ok(())
    /// ```
    pub fn with_variable(&self, name: impl AsRef<str>, value: impl AsRef<OsStr>) -> Self {
        self.changed(|settings| {
            settings.environment.set(name.as_ref(), value.as_ref());
            match name.as_ref() {
                "SCRATCH_DEPOT_PATH" => settings.use_depots(Depot::list(&settings.environment)),
                "SCRATCH_PROJECT" => settings.project = Project::from_environment(&settings.environment),
                _ => {}
            }
        })
    }

    /// Runs `work` with this context as the current one on this thread.
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        let _entered = active::Entered::new(self);
        work()
    }

    /// The root `Cargo.toml` of the active project, if there is one.
    ///
    /// # Errors
    /// If a manifest on the way to the workspace root cannot be read or parsed.
    pub fn project_manifest(&self) -> Result<Option<&Path>> {
        self.0.project.manifest(&self.0.environment)
    }

    fn of_process() -> Self {
        let environment = Environment::of_process();
        Self(Arc::new(Settings {
            id: ContextId::PROCESS,
            depots: Depot::list(&environment),
            moved_spaces: None,
            tenure: Tenure::default(),
            project: Project::from_environment(&environment),
            environment,
            _temporary: None,
        }))
    }

    fn changed(&self, change: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = Settings { id: ContextId::fresh(), ..Settings::clone(&self.0) };
        change(&mut settings);
        Self(Arc::new(settings))
    }

    pub(crate) fn id(&self) -> ContextId {
        self.0.id
    }

    pub(crate) fn tenure(&self) -> &Tenure {
        &self.0.tenure
    }

    pub(crate) fn environment(&self) -> &Environment {
        &self.0.environment
    }

    /// The depot that is written, then those that are only read.
    pub(crate) fn depots(&self) -> &[Depot] {
        &self.0.depots
    }

    pub(crate) fn spaces(&self) -> Result<SpacesRoot> {
        let usual = self.depots()[0].spaces();
        match &self.0.moved_spaces {
            Some(moved) if !usual.as_ref().is_ok_and(|usual| usual.spaces == *moved) => {
                Ok(SpacesRoot::moved_to(moved.clone()))
            }
            _ => usual,
        }
    }

    /// How long to wait for one holder of a lock that is meant to be held briefly.
    pub(crate) fn lock_timeout(&self) -> Duration {
        let Some(text) = self.environment().get("SCRATCH_LOCK_TIMEOUT").filter(|text| !text.is_empty())
        else {
            return DEFAULT_LOCK_TIMEOUT;
        };
        let seconds = text.to_string_lossy().trim().parse().ok();
        seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).unwrap_or_else(|| {
            log::warn!(
                "SCRATCH_LOCK_TIMEOUT is {text:?}, not a number of seconds; using {DEFAULT_LOCK_TIMEOUT:?}"
            );
            DEFAULT_LOCK_TIMEOUT
        })
    }
}

impl Settings {
    fn use_depots(&mut self, depots: Vec<Depot>) {
        self.depots = depots;
        self.moved_spaces = None;
        self.tenure = Tenure::default();
    }
}

/// Leaves out the variables, which may hold secrets.
impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("depots", &self.0.depots)
            .field("scratch_directory", &self.0.moved_spaces)
            .field("project", &self.0.project)
            .finish_non_exhaustive()
    }
}

/// Runs `work` with spaces in `directory`, on this thread. Preferences and artifacts stay put.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// # let fast_disk = scratch::scratch_dir()?.with_file_name("fast");
/// let space = scratch::with_scratch_directory(&fast_disk, || scratch::get_scratch!("cache"))?;
/// assert!(space.starts_with(&fast_disk));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
pub fn with_scratch_directory<T>(directory: impl AsRef<Path>, work: impl FnOnce() -> T) -> T {
    Context::current()
        .changed(|settings| {
            settings.moved_spaces = Some(absolute(directory.as_ref()));
            settings.tenure = Tenure::default();
        })
        .run(work)
}

/// Fixes a path's meaning now, since the working directory may change.
fn absolute(path: &Path) -> PathBuf {
    // Joining makes an empty path, which `absolute` refuses, mean the working directory.
    std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.to_owned())
}
