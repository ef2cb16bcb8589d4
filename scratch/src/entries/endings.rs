//! The calls that end an `EntryBuilder`.

use std::fmt::Debug;
use std::fs::File;
use std::future::ready;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use super::builder::EntryBuilder;
use super::cached::{Cached, Provenance};
use super::entry::Entry;
use super::request::{Accept, Lookup, Request};
use super::store::eviction;
use super::store::head::{DIRECTORY, FILE};
use super::values::{self, Obtained, Shape};
use super::waiting::{WaitMode, at_once};
use super::{adopted, files, link};
use crate::Error;
use crate::error::IoContext;
use crate::fs::modes;

impl EntryBuilder {
    /// A directory. `fill` gets a new and empty one, in the place where it will stay.
    ///
    /// # Errors
    /// See [`EntryBuilder`].
    pub fn dir<E: From<Error> + Debug>(self, fill: impl FnOnce(&Path) -> Result<(), E>) -> Result<Entry, E> {
        at_once(files::obtain(self.begin(true), DIRECTORY, WaitMode::Block, |path| ready(fill(&path))))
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
            let file = modes::new_file(&path).read(true).write(true).create_new(true).open(&path);
            fill(&mut file.cannot("create", &path).map_err(Error::in_depot)?)
        };
        at_once(files::obtain(self.begin(true), FILE, WaitMode::Block, |path| ready(write(path))))
    }

    /// A value. One that was stored as another type is a miss. If the depot cannot take the new one, that is
    /// returned with a warning.
    ///
    /// # Errors
    /// [`Unrepresentable`](crate::ErrorKind::Unrepresentable) if it would not come back equal, and see
    /// [`EntryBuilder`].
    #[inline]
    pub fn value<T, E>(self, fill: impl FnOnce() -> Result<T, E>) -> Result<T, E>
    where
        T: Serialize + DeserializeOwned,
        E: From<Error> + Debug,
    {
        plain(values::obtain(self.begin(false)?, plain_shape(), |_| fill()))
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
        files::obtain(self.begin(true), DIRECTORY, WaitMode::Yield, fill).await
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
        files::obtain(self.begin(true), FILE, WaitMode::Yield, fill).await
    }

    /// [`value`](Self::value) with an async fill.
    ///
    /// # Errors
    /// As [`value`](Self::value).
    pub async fn value_async<T, E, F>(self, fill: impl FnOnce() -> F) -> Result<T, E>
    where
        T: Serialize + DeserializeOwned,
        E: From<Error> + Debug,
        F: Future<Output = Result<T, E>>,
    {
        plain(values::obtain_async(self.begin(false)?, plain_shape(), |_| fill()).await)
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
        T: Serialize + DeserializeOwned,
        E: From<Error> + Debug,
    {
        renewed(values::obtain(self.begin(false)?, renewal_shape(), |request| fill(older(request))))
    }

    /// [`renew`](Self::renew) with an async fill.
    ///
    /// # Errors
    /// As [`value`](Self::value).
    pub async fn renew_async<T, E, F>(self, fill: impl FnOnce(Option<T>) -> F) -> Result<Cached<T>, E>
    where
        T: Serialize + DeserializeOwned,
        E: From<Error> + Debug,
        F: Future<Output = Result<(T, Duration), E>>,
    {
        renewed(
            values::obtain_async(self.begin(false)?, renewal_shape(), |request| fill(older(request))).await,
        )
    }

    /// The stored value, stale or not. It never fills or waits, and works in a read-only depot.
    ///
    /// # Errors
    /// If the key does not serialize, or the depot cannot be read.
    pub fn peek_value<T: Serialize + DeserializeOwned>(self) -> crate::Result<Option<Cached<T>>> {
        values::look(&self.begin(false)?, Accept::Peek).map(Lookup::hit)
    }

    /// [`peek_value`](Self::peek_value) for a file.
    ///
    /// # Errors
    /// As [`peek_value`](Self::peek_value).
    pub fn peek_file(self) -> crate::Result<Option<Entry>> {
        files::look(&self.begin(true)?, FILE, Accept::Peek).map(Lookup::hit)
    }

    /// [`peek_value`](Self::peek_value) for a directory.
    ///
    /// # Errors
    /// As [`peek_value`](Self::peek_value).
    pub fn peek_dir(self) -> crate::Result<Option<Entry>> {
        files::look(&self.begin(true)?, DIRECTORY, Accept::Peek).map(Lookup::hit)
    }

    /// Stores a value now. No fill that began before this call replaces it.
    ///
    /// # Errors
    /// As [`value`](Self::value), and if the depot cannot take it.
    pub fn put<T: Serialize + DeserializeOwned>(self, value: &T) -> crate::Result<()> {
        values::put(self.begin(false)?, value)
    }

    /// Removes the entry, and its link. Absent is fine. No fill that began before this call stores it again.
    /// Whoever holds its files keeps them until they let go.
    ///
    /// # Errors
    /// If the key does not serialize, or the depot cannot be written.
    pub fn forget(self) -> crate::Result<()> {
        let request = self.0?;
        match &request.batch {
            Some(batch) => batch.forget(request.id),
            None => {
                adopted::remove(&request)?;
                eviction::forget(&request.store().paths, request.id).and_then(|()| link::follow(&request))?
            }
        }
        Ok(())
    }
}

fn older<T: Serialize + DeserializeOwned>(request: &Request) -> Option<T> {
    values::look(request, Accept::Older).ok().and_then(Lookup::hit).map(Cached::into_inner)
}

/// What the fill of `renew` returns.
type Renewal<T, E> = Result<(T, Duration), E>;

fn renewal_shape<T, E: Debug>() -> Shape<Renewal<T, E>, T> {
    Shape::new(|it| it.as_ref().ok().map(|(value, lifetime)| (value, Some(*lifetime))), describe)
}

fn renewed<T, E: From<Error>>(obtained: crate::Result<Obtained<Renewal<T, E>, T>>) -> Result<Cached<T>, E> {
    match obtained? {
        Obtained::Cached(cached) => Ok(cached),
        Obtained::Returned(returned, began) => returned.map(|(value, _)| filled(value, began)),
    }
}

fn plain_shape<T, E: Debug>() -> Shape<Result<T, E>, T> {
    Shape::new(|it| it.as_ref().ok().map(|value| (value, None)), describe)
}

fn plain<T, E: From<Error>>(obtained: crate::Result<Obtained<Result<T, E>, T>>) -> Result<T, E> {
    match obtained? {
        Obtained::Cached(cached) => Ok(cached.value),
        Obtained::Returned(returned, _) => returned,
    }
}

pub(crate) fn describe<T, E: Debug>(returned: &Result<T, E>) -> String {
    returned.as_ref().err().map(|error| format!("{error:?}")).unwrap_or_default()
}

fn filled<T>(value: T, made_at: SystemTime) -> Cached<T> {
    Cached { value, provenance: Provenance { made_at, is_stale: false, was_filled: true } }
}
