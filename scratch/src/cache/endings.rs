//! The calls that end an `EntryBuilder`.

use std::fmt::Debug;
use std::fs::File;
use std::future::ready;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::builder::EntryBuilder;
use super::cached::Cached;
use super::entry::Entry;
use super::request::{Accept, Request, describe};
use super::store::head::{DIRECTORY, FILE};
use super::store::{RunningFill, eviction};
use super::value::Value;
use super::waiting::at_once;
use super::{adopted, files, link, values};
use crate::error::IoContext;
use crate::fs::imp;
use crate::{Error, ErrorKind};

impl EntryBuilder {
    /// A directory. `fill` gets a new and empty one, in the place where it will stay.
    ///
    /// # Errors
    /// See [`EntryBuilder`].
    pub fn dir<E: From<Error> + Debug>(self, fill: impl FnOnce(&Path) -> Result<(), E>) -> Result<Entry, E> {
        at_once(files::obtain(self.begin_files(DIRECTORY), |path| ready(fill(&path))))
    }

    /// A file, which `fill` writes.
    ///
    /// # Errors
    /// See [`EntryBuilder`].
    pub fn file<E: From<Error> + Debug>(
        self,
        fill: impl FnOnce(&mut File) -> Result<(), E>,
    ) -> Result<Entry, E> {
        let write = |path: PathBuf| {
            let file = imp::private_file().read(true).write(true).create_new(true).open(&path);
            fill(&mut file.cannot("create", &path).map_err(Error::in_depot)?)
        };
        at_once(files::obtain(self.begin_files(FILE), |path| ready(write(path))))
    }

    /// A [`Value`]. One that was stored as another type is a miss. If the new one does not come back equal, or the
    /// depot cannot take it, it is returned with a warning.
    ///
    /// # Errors
    /// See [`EntryBuilder`].
    #[inline]
    pub fn value<T: Value, E: From<Error> + Debug>(
        self,
        fill: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let request = self.begin_value::<T>()?;
        values::obtain_now(request, describe, |_| Ok((fill()?, None))).map(Cached::into_inner)
    }

    /// [`dir`](Self::dir) with an async fill. The future needs no particular runtime, and is `Send` if
    /// the fill is. It never blocks its thread on another's fill.
    ///
    /// # Errors
    /// See [`EntryBuilder`].
    pub async fn dir_async<E, F>(self, fill: impl FnOnce(PathBuf) -> F) -> Result<Entry, E>
    where
        E: From<Error> + Debug,
        F: Future<Output = Result<(), E>>,
    {
        files::obtain(self.for_task().begin_files(DIRECTORY), fill).await
    }

    /// [`file`](Self::file) with an async fill, which creates the file itself and flushes it.
    ///
    /// # Errors
    /// See [`EntryBuilder`].
    pub async fn file_async<E, F>(self, fill: impl FnOnce(PathBuf) -> F) -> Result<Entry, E>
    where
        E: From<Error> + Debug,
        F: Future<Output = Result<(), E>>,
    {
        files::obtain(self.for_task().begin_files(FILE), fill).await
    }

    /// [`value`](Self::value) with an async fill.
    ///
    /// # Errors
    /// As [`value`](Self::value).
    pub async fn value_async<T, E, F>(self, fill: impl FnOnce() -> F) -> Result<T, E>
    where
        T: Value,
        E: From<Error> + Debug,
        F: Future<Output = Result<T, E>>,
    {
        let fill = |_: &Request| async { Ok((fill().await?, None)) };
        values::obtain(self.for_task().begin_value::<T>()?, describe, fill).await.map(Cached::into_inner)
    }

    /// A value whose fill gets the stale one, and gives the new one with its lifetime.
    ///
    /// ```
    /// use std::time::Duration;
    /// # scratch::Context::temporary()?.run(|| {
    /// let visits = scratch::get_scratch!("counts")?.entry("visits").renew(|old: Option<u32>| {
    ///     std::io::Result::Ok((old.unwrap_or(0) + 1, Duration::from_secs(60)))
    /// })?;
    /// assert!(*visits == 1 && visits.was_filled());
    /// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// As [`value`](Self::value).
    pub fn renew<T, E>(self, fill: impl FnOnce(Option<T>) -> Result<(T, Duration), E>) -> Result<Cached<T>, E>
    where
        T: Value,
        E: From<Error> + Debug,
    {
        let fill = |request: &Request| fill(older(request)).map(with_lifetime);
        values::obtain_now(self.begin_value::<T>()?, describe, fill)
    }

    /// [`renew`](Self::renew) with an async fill.
    ///
    /// # Errors
    /// As [`value`](Self::value).
    pub async fn renew_async<T, E, F>(self, fill: impl FnOnce(Option<T>) -> F) -> Result<Cached<T>, E>
    where
        T: Value,
        E: From<Error> + Debug,
        F: Future<Output = Result<(T, Duration), E>>,
    {
        let fill = |request: &Request| {
            let filling = fill(older(request));
            async { filling.await.map(with_lifetime) }
        };
        values::obtain(self.for_task().begin_value::<T>()?, describe, fill).await
    }

    /// The stored value, stale or not. It never fills or waits, and works in a read-only depot.
    ///
    /// # Errors
    /// If the depot cannot be read.
    pub fn peek_value<T: Value>(self) -> crate::Result<Option<Cached<T>>> {
        values::look(&*self.begin_value::<T>()?, Accept::Peek)
    }

    /// [`peek_value`](Self::peek_value) for a file.
    ///
    /// # Errors
    /// As [`peek_value`](Self::peek_value).
    pub fn peek_file(self) -> crate::Result<Option<Entry>> {
        files::look(&*self.begin_files(FILE)?, Accept::Peek)
    }

    /// [`peek_value`](Self::peek_value) for a directory.
    ///
    /// # Errors
    /// As [`peek_value`](Self::peek_value).
    pub fn peek_dir(self) -> crate::Result<Option<Entry>> {
        files::look(&*self.begin_files(DIRECTORY)?, Accept::Peek)
    }

    /// Stores a value now. No fill that began before this call replaces it.
    ///
    /// # Errors
    /// [`Unrepresentable`](ErrorKind::Unrepresentable) if it would not come back equal,
    /// [`InvalidKey`](ErrorKind::InvalidKey) if the entry has input files, and if the depot cannot take it.
    pub fn put<T: Value>(self, value: &T) -> crate::Result<()> {
        const UNKNOWN_INPUTS: &str = "`put` cannot know in which state the input files were read; read them in the fill \
            of `value`, with `refresh()` to replace a fresh result";
        let request = self.refresh().begin_value::<T>()?;
        if request.dependencies.has_files() {
            return Err(Error::new(ErrorKind::InvalidKey, UNKNOWN_INPUTS));
        }
        values::put(&request.into(), value)
    }

    /// Removes the entry, and its link. Absent is fine. No fill that began before this call stores it again.
    /// Whoever holds its files keeps them until they let go.
    ///
    /// # Errors
    /// If the depot cannot be written.
    pub fn forget(self) -> crate::Result<()> {
        let has_files = self.0.as_ref().is_ok_and(|request| request.batch.is_none());
        let request = self.begin(has_files)?;
        if let Some(batch) = &request.batch {
            batch.lock().forget(request.id);
            return Ok(());
        }
        for request in [Some(&*request), request.earlier.as_deref()].into_iter().flatten() {
            adopted::end(request, false)?;
            RunningFill::all(request.paths(), request.id)?.iter().try_for_each(RunningFill::overtake)?;
            eviction::remove_if(request.paths(), request.id, &|_| Ok(true))?;
            link::follow(request)?;
        }
        Ok(())
    }
}

fn older<T: Value>(request: &Request) -> Option<T> {
    values::look(request, Accept::Older).ok()?.map(Cached::into_inner)
}

fn with_lifetime<T>((value, lifetime): (T, Duration)) -> (T, Option<Duration>) {
    (value, Some(lifetime))
}
