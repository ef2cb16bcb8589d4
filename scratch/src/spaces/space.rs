//! The handle to a space.

use std::ffi::OsStr;
use std::fmt;
use std::fs::File;
use std::hash::{Hash, Hasher};
use std::io;
use std::ops::{ControlFlow, Deref};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use scratch_manifest::key::Key;

use super::once::{file, fill};
use super::open::{self, Opened};
use super::stand_in;
use crate::context::layout::SpacePaths;
use crate::fs::draft::Draft;
use crate::fs::lock::{self, FileLock, HeldHere, Holder, Lock};
use crate::fs::{directory, lock_file};
use crate::{Context, Error, ErrorKind, Result};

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
    opened: Opened,
    /// Takes the new results of a space that cannot be written.
    stand_in: OnceLock<Space>,
    /// Where `init_once` has filled that in its place.
    filled_elsewhere: OnceLock<PathBuf>,
    /// What `cache/`, a layer above, remembers of this space. The `dyn` hides that it is unwind safe.
    #[cfg(feature = "cache")]
    entries: std::panic::AssertUnwindSafe<OnceLock<Box<dyn std::any::Any + Send + Sync>>>,
}

impl Space {
    pub(crate) fn new(opened: Opened) -> Self {
        let filled = stand_in::existing(&opened.paths).filter(SpacePaths::has_begun_a_fill);
        Self(Arc::new(Handle {
            opened,
            stand_in: OnceLock::new(),
            filled_elsewhere: filled.map_or_else(OnceLock::new, |paths| paths.directory.into()),
            #[cfg(feature = "cache")]
            entries: Default::default(),
        }))
    }

    pub(super) fn opened(&self) -> &Opened {
        &self.0.opened
    }

    pub(crate) fn paths(&self) -> &SpacePaths {
        &self.0.opened.paths
    }

    /// What this process has had to use in its place, if anything.
    #[cfg(feature = "cache")]
    #[inline]
    pub(crate) fn stand_in(&self) -> Option<&Self> {
        self.0.stand_in.get().or_else(|| stand_in::existing(self.paths()).map(|_| self.new_stand_in()))
    }

    pub(crate) fn new_stand_in(&self) -> &Self {
        self.0.stand_in.get_or_init(|| Self::new(Opened::outside(stand_in::create(self.paths()))))
    }

    /// Where to try again after `error`, if the trouble is this space.
    pub(crate) fn elsewhere(&self, error: Error) -> Result<&Self> {
        if self.paths().is_temporary || !stand_in::could_help(&error) {
            return Err(error);
        }
        stand_in::warn(&error);
        Ok(self.new_stand_in())
    }

    /// Begins some work here, or else in the stand-in.
    fn begin<'a, T>(&'a self, work: impl Fn(&'a SpacePaths) -> Result<T>) -> Result<T> {
        work(self.paths()).or_else(|error| work(self.elsewhere(error)?.paths()))
    }

    #[cfg(feature = "cache")]
    #[inline]
    pub(crate) fn entries_state<T: Send + Sync + std::panic::RefUnwindSafe + 'static>(
        &self,
        make: fn(&SpacePaths) -> T,
    ) -> &T {
        let state = self.0.entries.get_or_init(|| Box::new(make(self.paths())));
        state.downcast_ref().expect("entries keep one type here")
    }

    /// A program that only ever adds entries to one space must set off collections too.
    #[cfg(feature = "cache")]
    pub(crate) fn collect_if_due(&self, context: &Context) {
        if let Some(collect) = self.0.opened.collect
            && context.spaces().is_ok_and(|root| self.starts_with(root.spaces))
        {
            collect(context);
        }
    }

    /// Runs `read` once no `init_once` is under way and nobody else holds [`lock`](Self::lock).
    #[cfg(feature = "artifacts")]
    pub(crate) fn while_at_rest<T>(&self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        fill::while_at_rest(self.paths(), read)
    }

    /// A space in exactly this directory, for a program that has a cache directory of its own.
    ///
    /// The directory is created if it is missing. Nothing that is there already is touched, and no collection
    /// takes more of it than entries that are no longer used. The library keeps its own files in `.scratch-v1`
    /// inside it. They are private, unless the directory is setgid and writable by its group.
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
    /// If the path is empty, or names a file.
    pub fn at(directory: impl AsRef<Path>) -> Result<Self> {
        open::at(directory.as_ref()).map(Self::new)
    }

    /// The directory. If [`init_once`](Self::init_once) has had to fill a temporary one, it is that from then on.
    pub fn path(&self) -> &Path {
        self.0.filled_elsewhere.get().unwrap_or(&self.paths().directory)
    }

    /// Fills the space in place, once among all threads and processes. The others wait for it.
    ///
    /// The space is then yours to change. `fill` runs again only if some of its files are gone and none of the rest
    /// has another length or modification time. After an error, a panic, a kill or a power cut, what appeared since its
    /// start is moved aside, but for the files of `file_once`. Only the last such folder is kept, unless the space is a
    /// link to a folder of yours.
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
    /// The error of `fill`. [`Nested`](ErrorKind::Nested) inside its own `fill`. [`Io`](ErrorKind::Io) if the folder was
    /// removed or replaced once it had files, or on Windows at all: only half of the result may be left.
    /// [`InvalidKey`](ErrorKind::InvalidKey) in a space of [`at`](Self::at), which others may write to as well.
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
        let (attempt, paths) = self.begin(|paths| Ok((fill::Attempt::begin(paths)?, paths)))?;
        if paths.is_temporary {
            self.0.filled_elsewhere.get_or_init(|| paths.directory.clone());
        }
        if let Some(attempt) = attempt {
            fill(self.path())?;
            attempt.finish()?;
        }
        Ok(())
    }

    /// Writes the file `name` once among all threads and processes, and returns its path.
    ///
    /// The file appears whole or not at all, and any file of that name counts as done. Calls for different names do not wait for each other.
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
    /// The error of `write`. [`InvalidKey`](ErrorKind::InvalidKey) unless `name` would be a valid key, and
    /// [`Nested`](ErrorKind::Nested) inside its own `write`.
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
        match self.begin(|paths| file::Attempt::begin(paths, &name))? {
            ControlFlow::Break(path) => Ok(path),
            ControlFlow::Continue(mut attempt) => write(attempt.file()).and_then(|()| Ok(attempt.finish()?)),
        }
    }

    /// Waits until no other thread or process holds this lock, for your own read-modify-write.
    ///
    /// It keeps out only other callers of `lock`, and on Unix only while nobody deletes its file in the bookkeeping.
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
    /// [`Nested`](ErrorKind::Nested) if this thread holds it already,
    /// [`LockTimeout`](ErrorKind::LockTimeout) if a guard from this thread's `try_lock` outlasts the timeout,
    /// [`ReadOnly`](ErrorKind::ReadOnly) if the space can be written but its lock cannot, as after `sudo`,
    /// and [`LocksUnsupported`](ErrorKind::LocksUnsupported).
    pub fn lock(&self) -> Result<SpaceLock> {
        let path = self.lock_path()?;
        // That guard may have moved to another thread, which will release it. Or this one still has it.
        let timeout = lock::holder_here(&path).map(|_| Context::current().lock_timeout());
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
    /// [`LocksUnsupported`](ErrorKind::LocksUnsupported).
    pub fn try_lock(&self) -> Result<Option<OwnedSpaceLock>> {
        let path = self.lock_path()?;
        let lock = FileLock::try_acquire(&path).map_err(Error::in_depot)?;
        Ok(lock.map(|lock| self.guard(lock, &path, Holder::Guard)))
    }

    /// Where the space cannot be written either, only this process's threads can be in each other's way.
    fn lock_path(&self) -> Result<PathBuf> {
        let path = self.paths().callers_lock();
        let can_write = || Draft::create(&self.paths().draft_in_space(&directory::unique_suffix())).is_ok();
        match lock_file::open_or_create(&path).map_err(Error::in_depot) {
            Err(error)
                if error.kind() == ErrorKind::ReadOnly
                    && (self.path() != self.paths().directory || !can_write()) =>
            {
                Ok(self.elsewhere(error)?.paths().callers_lock())
            }
            opened => opened.map(|_| path),
        }
    }

    fn guard(&self, lock: FileLock, path: &Path, holder: Holder) -> OwnedSpaceLock {
        OwnedSpaceLock { _here: HeldHere::by(path, holder), _lock: lock, _space: self.clone() }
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
        let path = self.lock_path()?;
        let is_own = lock::holder_here(&path) == Some(Holder::Guard);
        let timeout = is_own.then(|| Context::current().lock_timeout());
        let lock = FileLock::acquire_async(&path, self, timeout).await;
        Ok(self.guard(lock.map_err(Error::in_depot)?, &path, Holder::Task))
    }
}

/// The guard of [`Space::try_lock`] and `Space::lock_async`. Unlike [`SpaceLock`] it may move to another thread.
#[derive(Debug)]
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct OwnedSpaceLock {
    _here: HeldHere,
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
