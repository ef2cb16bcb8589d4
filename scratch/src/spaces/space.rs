//! The handle to a space.

use std::ffi::OsStr;
use std::fmt;
use std::fs::File;
use std::hash::{Hash, Hasher};
use std::io;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use scratch_manifest::key::Key;

use super::once::{file, fill};
use super::ownership;
use crate::context::layout::SpacePaths;
use crate::error::IoContext;
use crate::fs::imp;
use crate::fs::lease::Lease;
use crate::fs::lock::{FileLock, Lock, TakenHere};
use crate::{Context, Error, Result};

/// A directory that a package may fill with anything that it can rebuild.
///
/// It dereferences to a [`Path`] and is cheap to clone. While a handle lives, no collection removes
/// the directory.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let space = scratch::get_scratch!("notes")?;
/// std::fs::write(space.join("today.txt"), "rain")?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
#[derive(Clone)]
pub struct Space(Arc<Handle>);

struct Handle {
    paths: SpacePaths,
    /// `None` where the depot is read-only or has no locks.
    lease: Option<Arc<Lease>>,
    /// Runs the automatic collection if it is due. `None` for a space outside any depot.
    #[cfg_attr(not(feature = "cache"), expect(dead_code))]
    collect: Option<fn(&Context)>,
    /// What `cache/`, a layer above, remembers of this space. The `dyn` hides that it is unwind safe.
    #[cfg(feature = "cache")]
    entries: std::panic::AssertUnwindSafe<std::sync::OnceLock<Box<dyn std::any::Any + Send + Sync>>>,
}

impl Space {
    pub(super) fn new(paths: SpacePaths, lease: Option<Arc<Lease>>, collect: Option<fn(&Context)>) -> Self {
        Self(Arc::new(Handle {
            paths,
            lease,
            collect,
            #[cfg(feature = "cache")]
            entries: Default::default(),
        }))
    }

    #[cfg(feature = "cache")]
    #[inline]
    pub(crate) fn entries_state<T: Send + Sync + std::panic::RefUnwindSafe + 'static>(
        &self,
        make: fn(&SpacePaths) -> T,
    ) -> &T {
        self.0
            .entries
            .get_or_init(|| Box::new(make(&self.0.paths)))
            .downcast_ref()
            .expect("entries keep one type here")
    }

    /// A program that only ever adds entries to one space must set off collections too.
    #[cfg(feature = "cache")]
    pub(crate) fn collect_if_due(&self, context: &Context) {
        if let Some(collect) = self.0.collect
            && context.spaces().is_ok_and(|root| self.starts_with(root.spaces))
        {
            collect(context);
        }
    }

    pub(super) fn lease(&self) -> Option<&Arc<Lease>> {
        self.0.lease.as_ref()
    }

    /// Runs `read` once no `init_once` is under way and nobody else holds [`lock`](Self::lock).
    #[cfg(feature = "artifacts")]
    pub(crate) fn while_at_rest<T>(&self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        super::once::at_rest::run(&self.0.paths, read)
    }

    /// A space in exactly this directory, for a program that has a cache directory of its own.
    ///
    /// The directory is created if it is missing. Nothing that is there already is touched, and no collection
    /// takes more of it than entries that are no longer used. The library keeps its own files in `.scratch-v1` inside it. They follow the umask, so
    /// several users can share the space.
    ///
    /// ```
    /// # scratch::Context::temporary()?.run(|| {
    /// # let cache_dir = scratch::scratch_dir()?.with_file_name("own");
    /// let space = scratch::Space::at(&cache_dir)?;
    /// assert_eq!(space.file_once("table", |_| Ok(()))?, cache_dir.join("table"));
    /// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// If the path is empty, or the directory cannot be created.
    pub fn at(directory: impl AsRef<Path>) -> Result<Self> {
        let given = directory.as_ref();
        if !imp::HAS_FILES {
            return Err(Error::io("open", given, io::ErrorKind::Unsupported.into()));
        }
        let paths = SpacePaths::inside(std::path::absolute(given).cannot("open the directory", given)?);
        if !paths.directory.is_dir() {
            ownership::create(&paths)?;
        }
        Ok(Self::new(paths, None, None))
    }

    /// Whether the last two names of its path are its package's UUID and its key.
    #[cfg(feature = "cache")]
    pub(crate) fn is_in_depot(&self) -> bool {
        !self.0.paths.is_callers
    }

    #[cfg(feature = "cache")]
    pub(crate) fn program_note(&self, hash_of_path: u128) -> PathBuf {
        self.0.paths.program_note(hash_of_path)
    }

    /// The directory.
    pub fn path(&self) -> &Path {
        &self.0.paths.directory
    }

    /// Fills the space in place, once among all threads and processes. The others wait for it.
    ///
    /// After an error, a panic, a kill or a power cut, the next caller removes what `fill` had made and
    /// runs its own. So it does if some of that was removed: leave it in place. Files that were there
    /// before, and those of [`file_once`](Self::file_once), stay.
    ///
    /// ```
    /// # scratch::Context::temporary()?.run(|| {
    /// let index = scratch::get_scratch!("index")?;
    /// index.init_once(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
    /// index.init_once(|_| unreachable!("already filled"))?;
    /// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// The error of `fill`. [`Nested`](crate::ErrorKind::Nested) inside its own `fill`.
    /// [`LockTimeout`](crate::ErrorKind::LockTimeout) if another thread's `fill` stands still for ten minutes.
    /// If there is work to do, [`ReadOnly`](crate::ErrorKind::ReadOnly) and
    /// [`LocksUnsupported`](crate::ErrorKind::LocksUnsupported).
    pub fn init_once(&self, fill: impl FnOnce(&Path) -> io::Result<()>) -> Result<()> {
        self.try_init_once(|directory| {
            fill(directory).map_err(|cause| Error::from_closure("fill", directory, cause))
        })
    }

    /// [`init_once`](Self::init_once) with an error type of your own, such as `anyhow::Error`.
    ///
    /// ```
    /// # scratch::Context::temporary()?.run(|| {
    /// scratch::get_scratch!("limits")?.try_init_once(|dir| -> Result<(), Box<dyn std::error::Error>> {
    ///     let limit: u8 = "42".parse()?;
    ///     Ok(std::fs::write(dir.join("limit"), [limit])?)
    /// })
    /// # })?; Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// The error of `fill`, untouched, and those of `init_once`.
    pub fn try_init_once<E: From<Error>>(
        &self,
        fill: impl FnOnce(&Path) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        if let Some(attempt) = fill::Attempt::begin(&self.0.paths)? {
            fill(self.path())?;
            attempt.finish()?;
        }
        Ok(())
    }

    /// Writes the file `name` once among all threads and processes, and returns its path.
    ///
    /// The file appears whole or not at all. Calls for different names do not wait for each other.
    ///
    /// ```
    /// use std::io::Write;
    /// # scratch::Context::temporary()?.run(|| {
    /// let tables = scratch::get_scratch!("tables")?;
    /// let squares = tables.file_once("squares.bin", |file| file.write_all(&[0, 1, 4, 9]))?;
    /// assert_eq!(std::fs::read(squares)?, [0, 1, 4, 9]);
    /// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// [`InvalidKey`](crate::ErrorKind::InvalidKey) unless `name` would be a valid key, and those
    /// of [`init_once`](Self::init_once).
    pub fn file_once(
        &self,
        name: impl AsRef<str>,
        write: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> Result<PathBuf> {
        let name = name.as_ref();
        self.try_file_once(name, |file| {
            write(file).map_err(|cause| Error::from_closure("write", &self.join(name), cause))
        })
    }

    /// [`file_once`](Self::file_once) with an error type of your own, such as `anyhow::Error`.
    ///
    /// # Errors
    /// The error of `write`, untouched, and those of `file_once`.
    pub fn try_file_once<E: From<Error>>(
        &self,
        name: impl AsRef<str>,
        write: impl FnOnce(&mut File) -> std::result::Result<(), E>,
    ) -> std::result::Result<PathBuf, E> {
        let name = Key::file_name(name.as_ref()).map_err(Error::from)?;
        if let Some(mut attempt) = file::Attempt::begin(&self.0.paths, &name)? {
            write(attempt.file())?;
            attempt.finish()?;
        }
        Ok(self.join(name.as_str()))
    }

    /// Waits until no other thread or process holds this lock, for your own read-modify-write.
    ///
    /// It keeps out only other callers of `lock`.
    ///
    /// ```
    /// # scratch::Context::temporary()?.run(|| {
    /// let space = scratch::get_scratch!("history")?;
    /// let _guard = space.lock()?;
    /// let before = std::fs::read_to_string(space.join("runs")).unwrap_or_default();
    /// std::fs::write(space.join("runs"), before + "x")?;
    /// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// [`Nested`](crate::ErrorKind::Nested) if this thread holds it already,
    /// [`LockTimeout`](crate::ErrorKind::LockTimeout) if a guard from this thread's `try_lock` outlasts the timeout,
    /// [`ReadOnly`](crate::ErrorKind::ReadOnly) and
    /// [`LocksUnsupported`](crate::ErrorKind::LocksUnsupported).
    pub fn lock(&self) -> Result<SpaceLock> {
        let path = self.0.paths.callers_lock();
        // That guard may have moved to another thread, which will release it. Or this one still has it.
        let is_own = TakenHere::is_by_this_thread(&path, false) || TakenHere::is_by_this_thread(&path, true);
        let timeout = is_own.then(|| Context::current().lock_timeout());
        let lock = Lock::acquire(&path, &self.display(), timeout);
        Ok(SpaceLock { _lock: lock.map_err(Error::in_depot)?, _space: self.clone() })
    }

    /// [`lock`](Self::lock) without waiting: `None` if anyone holds it, this thread too.
    ///
    /// ```
    /// # scratch::Context::temporary()?.run(|| {
    /// let space = scratch::get_scratch!("history")?;
    /// let guard = space.try_lock()?;
    /// assert!(guard.is_some() && space.try_lock()?.is_none());
    /// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// [`ReadOnly`](crate::ErrorKind::ReadOnly) and [`LocksUnsupported`](crate::ErrorKind::LocksUnsupported).
    pub fn try_lock(&self) -> Result<Option<OwnedSpaceLock>> {
        let lock = FileLock::try_acquire(&self.0.paths.callers_lock()).map_err(Error::in_depot)?;
        Ok(lock.map(|lock| self.guard(lock, false)))
    }

    fn guard(&self, lock: FileLock, was_awaited: bool) -> OwnedSpaceLock {
        OwnedSpaceLock {
            _here: TakenHere::new(self.0.paths.callers_lock(), was_awaited),
            _lock: lock,
            _space: self.clone(),
        }
    }

    /// [`lock`](Self::lock) for a task, on any runtime. It waits without blocking its thread, and its guard
    /// may be held across an `await`. A task that asks again while it holds the lock waits for ever.
    ///
    /// ```
    /// async fn append(space: &scratch::Space) -> scratch::Result<()> {
    ///     let _guard = space.lock_async().await?;
    ///     Ok(std::fs::write(space.join("runs"), "x")?)
    /// }
    /// ```
    ///
    /// # Errors
    /// As [`lock`](Self::lock).
    #[cfg(feature = "cache")]
    pub async fn lock_async(&self) -> Result<OwnedSpaceLock> {
        let path = self.0.paths.callers_lock();
        let timeout = TakenHere::is_by_this_thread(&path, false).then(|| Context::current().lock_timeout());
        let lock = FileLock::acquire_async(&path, self, timeout).await;
        Ok(self.guard(lock.map_err(Error::in_depot)?, true))
    }
}

/// The guard of [`Space::try_lock`] and `Space::lock_async`. Unlike [`SpaceLock`] it may move to another thread.
#[derive(Debug)]
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct OwnedSpaceLock {
    _here: TakenHere,
    _lock: FileLock,
    _space: Space,
}

/// The guard of [`Space::lock`]. Dropping it, or the end of the process, releases the lock.
#[derive(Debug)]
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct SpaceLock {
    _lock: Lock,
    _space: Space,
}

impl Deref for Space {
    type Target = Path;

    fn deref(&self) -> &Path {
        self.path()
    }
}

impl AsRef<Path> for Space {
    fn as_ref(&self) -> &Path {
        self.path()
    }
}

impl AsRef<OsStr> for Space {
    fn as_ref(&self) -> &OsStr {
        self.as_os_str()
    }
}

impl PartialEq for Space {
    fn eq(&self, other: &Self) -> bool {
        self.path() == other.path()
    }
}

impl Eq for Space {}

impl Hash for Space {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.path().hash(state);
    }
}

impl fmt::Debug for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Space").field(&self.path()).finish()
    }
}
