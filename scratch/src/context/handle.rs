//! `Context`, as programs and the rest of the library use it.

use std::ffi::OsStr;
use std::fmt;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use scratch_manifest::units;

#[cfg(feature = "load-preferences")]
use super::application::Application;
use super::depot::Depot;
use super::environment::Environment;
use super::layout::SpacesRoot;
use super::project::Project;
use super::settings::{ContextId, DEPOT_PATH, PROJECT, SPACES_DIRECTORY, Settings};
use super::{active, child};
use crate::Result;
use crate::fs::kept::LeaseScope;

const DEFAULT_LOCK_TIMEOUT: Duration = Duration::from_secs(30);

/// The depots, project and variables that calls work with.
///
/// The process's environment is read once, on first use. A context replaces it, so tests can run
/// without touching the user's files. A leading `~` or `$HOME` in a variable's path is expanded.
///
/// In a context with spaces of its own, a literal key is held while that context lasts. Afterwards the 32 most
/// recent stay held.
///
/// | to cover | use |
/// |---|---|
/// | a closure, on this thread | [`run`](Self::run) |
/// | a future, on whichever thread polls it | [`scope`](Self::scope) |
/// | every thread, from now on | [`install`](Self::install) |
/// | a child process | [`apply`](Self::apply) |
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
#[must_use = "a context has no effect until `run`, `scope`, `install` or `apply` is called"]
pub struct Context(Arc<Settings>);

impl Context {
    /// The context of the innermost [`run`](Self::run) on this thread, else the one that is
    /// [installed](Self::install), else the process's.
    pub fn current() -> Self {
        Self(active::current())
    }

    /// A new, empty depot and project, removed when the last context made from this one drops.
    /// It sees none of the process's variables.
    ///
    /// # Errors
    /// If the system's temporary directory cannot be written.
    pub fn temporary() -> Result<Self> {
        Ok(Self(Arc::new(Settings::temporary()?)))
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

    /// Has its spaces in `directory`. Preferences and artifacts stay put.
    pub fn with_scratch_directory(&self, directory: impl AsRef<Path>) -> Self {
        self.changed(|settings| settings.move_spaces(Some(directory.as_ref())))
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
                DEPOT_PATH => settings.use_depots(Depot::list(&settings.environment)),
                SPACES_DIRECTORY => {
                    settings.move_spaces(settings.environment.path(SPACES_DIRECTORY).as_deref())
                }
                PROJECT => settings.project = Project::from_environment(&settings.environment),
                _ => {}
            }
        })
    }

    /// Runs `work` with this context as the current one on this thread. Calls nest, and survive panics.
    ///
    /// The context ends when `work` returns. So `context.run(|| async { … })` covers nothing: the
    /// future runs later. Write `context.scope(async { … })`. A thread or a process that `work` starts
    /// is not covered either; see [`install`](Self::install) and [`apply`](Self::apply).
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        let _entered = active::Entered::new(&self.0);
        work()
    }

    /// `future`, in this context on whichever thread polls or drops it. A task that it spawns needs
    /// a `scope` of its own.
    ///
    /// ```
    /// async fn test() -> scratch::Result<()> {
    ///     scratch::Context::temporary()?.scope(async { scratch::get_scratch!("cache").map(drop) }).await
    /// }
    /// ```
    pub fn scope<F: Future>(&self, future: F) -> impl Future<Output = F::Output> + use<F> {
        active::scope(self.0.clone(), future)
    }

    /// Makes this the context of every thread, from now on. A [`run`](Self::run) or a
    /// [`scope`](Self::scope) still wins.
    ///
    /// It is kept until another is installed. The directory of a [temporary](Self::temporary) one that
    /// is still installed is removed when the process exits.
    ///
    /// ```
    /// let (before, context) = (scratch::Context::current(), scratch::Context::temporary()?);
    /// context.install();
    /// let space = std::thread::spawn(|| scratch::get_scratch!("cache")).join().unwrap()?;
    /// assert!(space.starts_with(context.run(scratch::scratch_dir)?));
    /// before.install();
    /// # scratch::Result::Ok(())
    /// ```
    pub fn install(&self) {
        active::install(self.0.clone());
    }

    /// Gives the process that `command` starts this context's depots, project and variables.
    ///
    /// Other variables that are set on `command` stay. Keep a [temporary](Self::temporary) context until
    /// the process has ended. If a depot's path cannot be written in a variable, the process does not start.
    ///
    /// ```no_run
    /// let context = scratch::Context::temporary()?;
    /// let status = context.apply(std::process::Command::new("my-app").arg("login")).status()?;
    /// # scratch::Result::Ok(())
    /// ```
    #[inline]
    pub fn apply<'c>(&self, command: &'c mut Command) -> &'c mut Command {
        child::pass_on(&self.0, command);
        command
    }

    /// The root `Cargo.toml` of the active project, if there is one. The name that Cargo gives to a program does
    /// not count for others that this starts, and a package under Cargo's home is no project. Without preferences
    /// and artifacts no manifest is parsed, and a workspace's root is where its `Cargo.lock` lies.
    ///
    /// # Errors
    /// If a manifest on the way to the workspace root cannot be read or parsed.
    pub fn project_manifest(&self) -> Result<Option<&Path>> {
        self.0.project.manifest(&self.0.environment)
    }

    /// The project that a usage record names.
    pub(crate) fn project_with_lock_file(&self) -> Option<std::path::PathBuf> {
        self.0.project.with_lock_file(&self.0.environment)
    }

    /// Whether this looks like a test whose project was not found, and whose first depot is the user's own.
    #[cfg(feature = "preferences")]
    pub(crate) fn is_stray_test(&self) -> bool {
        self.0.project.is_sought_by_a_test()
            && self.0.depots[0] == Depot::platform_default(&self.0.environment)
    }

    fn changed(&self, change: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = Settings { id: ContextId::fresh(), ..Settings::clone(&self.0) };
        change(&mut settings);
        Self(Arc::new(settings))
    }

    pub(crate) fn id(&self) -> ContextId {
        self.0.id
    }

    pub(crate) fn lease_scope(&self) -> &LeaseScope {
        &self.0.lease_scope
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
            Some(moved)
                if crate::fs::imp::HAS_FILES && !usual.as_ref().is_ok_and(|usual| usual.spaces == *moved) =>
            {
                Ok(SpacesRoot::moved_to(moved.clone()))
            }
            _ => usual,
        }
    }

    /// Whether stored results are read, and new ones kept.
    pub(crate) fn has_cache(&self) -> bool {
        self.environment().switch("SCRATCH_CACHE", true)
    }

    /// `now` as ages are judged by it, so that a test of expiry need not sleep.
    pub(crate) fn with_clock_offset(&self, now: SystemTime) -> SystemTime {
        let offset = self.environment().parsed(
            "SCRATCH_CLOCK_OFFSET",
            "a period such as 15s or 200d",
            units::duration,
        );
        offset.and_then(|offset| now.checked_add(offset)).unwrap_or(now)
    }

    /// How long to wait for one holder of a lock that is meant to be held briefly.
    pub(crate) fn lock_timeout(&self) -> Duration {
        let parse = |text: &str| units::duration(text).or_else(|| units::duration(&format!("{text}s")));
        let given = self.environment().parsed("SCRATCH_LOCK_TIMEOUT", "a number of seconds", parse);
        given.unwrap_or(DEFAULT_LOCK_TIMEOUT)
    }
}

#[cfg(feature = "load-preferences")]
impl Context {
    pub(crate) fn application(&self) -> Option<&Application> {
        self.0.application.as_deref()
    }

    pub(crate) fn with_application(&self, application: Application) -> Self {
        self.changed(|settings| {
            // A temporary context sees none of the process's variables.
            for (name, value) in
                settings.temporary.is_none().then(crate::fs::imp::variables).into_iter().flatten()
            {
                let name = name.to_str().filter(|name| application.strip_prefix(name).is_some());
                if let Some(name) = name.filter(|name| settings.environment.get(name).is_none()) {
                    settings.environment.set(name, &value);
                }
            }
            settings.application = Some(Arc::new(application));
        })
    }

    /// Installs this context. A `run` around this call gets it too, or the very code that installs an
    /// application would not see it.
    pub(crate) fn install_here(&self) {
        self.install();
        active::replace_entered(&self.0);
    }

    /// The directory that holds each application's directory of settings.
    pub(crate) fn config_home(&self) -> Option<std::path::PathBuf> {
        self.0.config_home()
    }
}

#[cfg(any(feature = "load-preferences", feature = "shared"))]
impl Context {
    /// What a path on the command line means. No shell expands the `~` of `--config=~/file`.
    pub(crate) fn as_typed(&self, path: &Path) -> std::path::PathBuf {
        super::environment::absolute(&self.environment().expand_home(path).unwrap_or_else(|| path.to_owned()))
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
/// A future that `work` returns runs later, and so is not covered. For one, write
/// `Context::current().with_scratch_directory(directory).scope(future)`.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// # let fast_disk = scratch::scratch_dir()?.with_file_name("fast");
/// let space = scratch::with_scratch_directory(&fast_disk, || scratch::get_scratch!("cache"))?;
/// assert!(space.starts_with(&fast_disk));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
pub fn with_scratch_directory<T>(directory: impl AsRef<Path>, work: impl FnOnce() -> T) -> T {
    Context::current().with_scratch_directory(directory).run(work)
}
