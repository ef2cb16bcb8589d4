//! `space.entry(key)`, and the calls that end it.

use std::fmt::{self, Debug};
use std::fs::File;
use std::future::{Future, ready};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use super::codec;
use super::entry::Entry;
use super::inputs::Dependencies;
use super::request::{Accept, Lookup, Request, ResultKind, Turn, WaitMode, at_once};
use super::store::eviction;
use crate::context::layout::entries::EntryId;
use crate::error::IoContext;
use crate::fs::imp;
use crate::{Error, ErrorKind, Space};

impl Space {
    /// One cached result in this space. `key` is anything that serializes: a URL, a tuple, a struct.
    ///
    /// Say what makes the result stale, then how to make it. A missing or stale entry is filled once among
    /// all threads, tasks and processes, and other keys do not wait for it.
    ///
    /// ```
    /// use std::time::Duration;
    /// # scratch::Context::temporary()?.run(|| {
    /// let rates = scratch::get_scratch!("rates")?;
    /// let rate: f64 = rates
    ///     .entry(("EUR", "NOK"))
    ///     .max_age(Duration::from_secs(3600))
    ///     .stale_on_error()
    ///     .value(|| std::io::Result::Ok(11.6))?;
    /// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
    /// ```
    ///
    /// Equal maps are one key, in whatever order they iterate. A `HashSet` looks like a list to serde, so
    /// its order does count: use a `BTreeSet`.
    #[inline]
    pub fn entry(&self, key: impl Serialize) -> EntryBuilder {
        EntryBuilder(codec::hash(&key, "the entry's key").map(|id| Request {
            space: self.clone(),
            id: EntryId(id),
            code: 0,
            dependencies: Dependencies::default(),
            max_age: None,
            limit: None,
            is_refresh: false,
            is_stale_on_error: false,
        }))
    }
}

/// Says when an entry is stale, and ends in how to make it. [`Space::entry`] begins one.
///
/// The error type `E` of each ending is your own. It needs `From<scratch::Error>` and `Debug`, as
/// `io::Error`, `anyhow::Error` and `Box<dyn Error>` have. The fill's error comes back untouched. The others
/// are [`InvalidKey`](ErrorKind::InvalidKey) if the key does not serialize, [`Nested`](ErrorKind::Nested)
/// inside the entry's own fill or if a blocking call holds up the task that fills it, and those of reading
/// and writing the depot.
#[must_use = "nothing happens until it ends in `dir`, `file`, `value`, one of their async forms, or `forget`"]
pub struct EntryBuilder(pub(crate) crate::Result<Request>);

impl EntryBuilder {
    #[inline]
    pub(crate) fn with(mut self, change: impl FnOnce(&mut Request)) -> Self {
        self.0.iter_mut().next().map(change);
        self
    }

    /// The result is stale when it was made longer ago than this.
    #[inline]
    pub fn max_age(self, age: Duration) -> Self {
        self.with(|request| request.max_age = Some(age))
    }

    /// The result is stale when this file, or anything beneath this directory, changes, appears or goes.
    /// With a pipe or a device, such as `/dev/stdin`, it is always stale.
    pub fn depends_on_file(self, path: impl AsRef<Path>) -> Self {
        // The fill, or another thread, may change the working directory.
        let path = std::path::absolute(&path).unwrap_or_else(|_| path.as_ref().to_owned());
        self.with(|request| request.dependencies.files.push(path))
    }

    /// The result is stale when this value differs. The new one replaces it, where a new key would add one.
    pub fn depends_on(self, value: impl Serialize) -> Self {
        match codec::hash(&value, "a value that the entry depends on") {
            Ok(hash) => self.with(|request| request.dependencies.values.extend(hash.to_le_bytes())),
            Err(error) => Self(Err(error)),
        }
    }

    /// If the entry cannot be refreshed and an older result exists, logs the error and returns that.
    #[inline]
    pub fn stale_on_error(self) -> Self {
        self.with(|request| request.is_stale_on_error = true)
    }

    /// The result is stale now, as for a `--refresh` flag.
    pub fn refresh(self) -> Self {
        self.with(|request| request.is_refresh = true)
    }

    /// After a fill, the space's least recently used entries go until the rest fit in this many bytes.
    /// Those that are held stay. A value that is larger by itself is returned, but not stored.
    #[inline]
    pub fn space_limit(self, bytes: u64) -> Self {
        self.with(|request| request.limit = Some(bytes))
    }

    /// A directory. `fill` gets a new and empty one, in the place where it will stay.
    ///
    /// # Errors
    /// See [`EntryBuilder`].
    pub fn dir<E: From<Error> + Debug>(self, fill: impl FnOnce(&Path) -> Result<(), E>) -> Result<Entry, E> {
        at_once(files(self.0, ResultKind::Directory, WaitMode::Block, |path| ready(fill(&path))))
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
        at_once(files(self.0, ResultKind::File, WaitMode::Block, |path| ready(write(path))))
    }

    /// A value. One that was stored as another type, or no longer decodes as `T`, is a miss.
    ///
    /// # Errors
    /// [`Unrepresentable`](ErrorKind::Unrepresentable) if it would not come back equal, and see
    /// [`EntryBuilder`].
    #[inline]
    pub fn value<T, E>(self, fill: impl FnOnce() -> Result<T, E>) -> Result<T, E>
    where
        T: Serialize + DeserializeOwned,
        E: From<Error> + Debug,
    {
        let request = self.0?;
        match request.look_for_value(Accept::Fresh)? {
            Lookup::Hit(value) => Ok(value),
            Lookup::Miss(seen) => at_once(make_value(request, seen, WaitMode::Block, || ready(fill()))),
        }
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
        files(self.0, ResultKind::Directory, WaitMode::Yield, fill).await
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
        files(self.0, ResultKind::File, WaitMode::Yield, fill).await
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
        let request = self.0?;
        let seen = match request.look_for_value(Accept::Fresh)? {
            Lookup::Hit(value) => return Ok(value),
            Lookup::Miss(seen) => seen,
        };
        make_value(request, seen, WaitMode::Yield, fill).await
    }

    /// Removes the entry. Absent is fine. Whoever holds its files keeps them until they let go.
    ///
    /// # Errors
    /// If the key does not serialize, or the depot cannot be written.
    pub fn forget(self) -> crate::Result<()> {
        let request = self.0?;
        eviction::forget(&request.store().paths, request.id).map_err(Error::in_depot)
    }
}

impl Debug for EntryBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("EntryBuilder").field(&self.0.as_ref().map(ToString::to_string)).finish()
    }
}

async fn make_value<T, E, F>(
    request: Request,
    seen: Option<u64>,
    wait: WaitMode,
    fill: impl FnOnce() -> F,
) -> Result<T, E>
where
    T: Serialize + DeserializeOwned,
    E: From<Error> + Debug,
    F: Future<Output = Result<T, E>>,
{
    let look = |accept| request.look_for_value(accept);
    let filling = match request.take_turn(wait, seen, look).await {
        Ok(Turn::Fill(filling)) => filling,
        Ok(Turn::Ready(value)) => return Ok(value),
        Err(error) => return request.fall_back(&error, look).ok_or_else(|| error.into()),
    };
    let value = match filling.run(fill).await {
        Ok(value) => value,
        Err(error) => return request.fall_back(&format_args!("{error:?}"), look).ok_or(error),
    };
    match request.store_value(filling, &value) {
        // Whoever would take an old value would rather have the new one.
        Err(error) if request.is_stale_on_error && error.kind() != ErrorKind::Unrepresentable => {
            log::warn!("{error}")
        }
        stored => stored?,
    }
    Ok(value)
}

async fn files<E, F>(
    request: crate::Result<Request>,
    form: ResultKind,
    wait: WaitMode,
    fill: impl FnOnce(PathBuf) -> F,
) -> Result<Entry, E>
where
    E: From<Error> + Debug,
    F: Future<Output = Result<(), E>>,
{
    let request = request?;
    let look = |accept| request.look_for_files(form, accept);
    let or_older = |error: Error| request.fall_back(&error, look).ok_or_else(|| E::from(error));
    let seen = match look(Accept::Fresh)? {
        Lookup::Hit(entry) => return Ok(entry),
        Lookup::Miss(seen) => seen,
    };
    let filling = match request.take_turn(wait, seen, look).await {
        Ok(Turn::Fill(filling)) => filling,
        Ok(Turn::Ready(entry)) => return Ok(entry),
        Err(error) => return or_older(error),
    };
    let hold = match request.make_room(&filling, form) {
        Ok(hold) => hold,
        Err(error) => return or_older(error),
    };
    let path = hold.location.path.clone();
    if let Err(error) = filling.run(|| fill(path)).await {
        return request.fall_back(&format_args!("{error:?}"), look).ok_or(error);
    }
    request.store_files(filling, hold, form).or_else(or_older)
}
