//! `space.entry(key)`, and its options.

use std::fmt::{self, Debug};
use std::panic::Location;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime};

use super::code::{Code, Program, Version};
use super::inputs::Dependencies;
use super::key::writer::{Key, KeyWriter, hash_bytes};
use super::records::SharedRecords;
use super::request::{self, Options, Request, Wanted};
use super::store::{Check, EntryId, head};
use super::value::{self, Value};
use crate::spaces::stand_in;
use crate::{Context, Error, ErrorKind, Result, Space};

const MAX_LABEL_BYTES: usize = 256;

impl Space {
    /// One cached result in this space. `key` is any [`Key`]: a string, a path, a tuple, a struct.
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
    /// The result belongs to this build of the program, unless you give a [`version`](EntryBuilder::version). In a test
    /// program, a package's code has results of its own. Calls that stand in `tests/` or `benches/` count as any other program's.
    ///
    /// A preference that is loaded during the fill is an input: `preference!` by its one key, and the other loads by all of
    /// the package's.
    #[inline]
    #[track_caller]
    pub fn entry(&self, key: impl Key) -> EntryBuilder {
        EntryBuilder::new(self, KeyWriter::of(&key), None)
    }
}

/// Says when an entry is stale, and ends in how to make it. [`Space::entry`] begins one.
///
/// The error type `E` of each ending is your own. It needs `From<scratch::Error>` and `Debug`, as
/// `io::Error`, `anyhow::Error` and `Box<dyn Error>` have. The fill's error comes back untouched. The others
/// are [`InvalidKey`](ErrorKind::InvalidKey) if the options do not go together or a [`Serde`](crate::Serde) key does
/// not serialize, and for files, those of reading and writing the depot.
#[must_use = "nothing happens until it ends in `value`, `file`, `dir` or another of its endings"]
// The request is boxed, since each option would else move all of it.
pub struct EntryBuilder(pub(super) Result<Box<Request>>);

impl EntryBuilder {
    #[inline]
    #[track_caller]
    pub(super) fn new(space: &Space, key: KeyWriter, batch: Option<(&Arc<SharedRecords>, &Context)>) -> Self {
        let site = Location::caller();
        let request = key.hash().map(|id| Request {
            space: space.clone(),
            batch: batch.map(|(records, _)| Arc::clone(records)),
            id: EntryId(id),
            context: batch.map_or_else(Context::current, |(_, context)| context.clone()),
            site,
            called: request::process_began(),
            wanted: Wanted::default(),
            dependencies: Dependencies::default(),
            options: Options::default(),
            turned_down: OnceLock::new(),
            earlier: None,
        });
        Self(request.map(Box::new))
    }

    /// [`begin`](Self::begin) for a value. A mapped one is a file to the store, and its type is part of its code.
    #[inline]
    pub(super) fn begin_value<T: Value>(self) -> Result<Box<Request>> {
        let describe = |Request { wanted, options, batch, .. }: &mut Request| {
            (wanted.tag, wanted.exact_type) = value::tags::<T>();
            if T::IS_MAPPED && batch.is_none() {
                (wanted.code, wanted.tag, options.check) = (wanted.tag, head::FILE, Some(Check::Files));
            }
        };
        self.with(describe).begin(false)
    }

    /// [`begin`](Self::begin) for a file or a directory.
    pub(super) fn begin_files(self, tag: u64) -> Result<Box<Request>> {
        self.with(|request| request.wanted.tag = tag).begin(true)
    }

    /// The request of a call that begins now.
    #[inline]
    pub(super) fn begin(self, has_files: bool) -> Result<Box<Request>> {
        let mut request = self.0?;
        let (is_in_batch, is_shared) = (request.batch.is_some(), request.options.remote.is_some());
        let mistake = if is_in_batch && (has_files || is_shared) {
            "a batch holds only values, and cannot be shared; use `Space::entry` for this one"
        } else if is_shared && request.space.paths().is_callers {
            "an entry of `Space::at` cannot be shared, since no package names it on other machines; use `get_scratch!`"
        } else if is_shared && !matches!(request.options.version, Code::Number(_)) {
            "a shared entry needs a `version` that is a number, since each machine compiles it anew; add `.version(1)`, and raise it whenever the results change"
        } else if is_shared && !request.dependencies.files.is_empty() {
            "a shared entry cannot use `depends_on_file`, since a file's times differ among machines; use `depends_on_contents`"
        } else if request.options.link.is_some() && !has_files {
            "`link` leads to a file or a directory, and a value has neither"
        } else if request.options.adopted.is_some() && !has_files {
            "`adopt` takes a file or a directory, and a value has neither"
        } else {
            request.called = SystemTime::now();
            place(&mut request);
            return Ok(request);
        };
        Err(Error::new(ErrorKind::InvalidKey, mistake))
    }

    #[inline]
    pub(super) fn with(mut self, change: impl FnOnce(&mut Request)) -> Self {
        let _ = self.0.as_deref_mut().map(change);
        self
    }

    pub(super) fn for_task(self) -> Self {
        self.with(|request| request.options.is_async = true)
    }

    /// The result lasts until this changes, and not just until the program is built anew. Other programs with
    /// the same version share it.
    ///
    /// Give a whole number, and raise it whenever the results would change. A library can give
    /// [`release!()`](crate::release!). Only Linux, Android, macOS and Windows tell which program is running; elsewhere a
    /// result without a version is temporary.
    ///
    /// ```
    /// # scratch::Context::temporary()?.run(|| {
    /// let pages = scratch::get_scratch!("pages")?.entry("all").version(1).dir(|dir| std::fs::write(dir.join("tar"), ""))?;
    /// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
    /// ```
    #[inline]
    pub fn version(self, version: impl Version) -> Self {
        self.with(|request| request.options.version = version.code())
    }

    /// The next collection deletes the result once it was unused for this long. The default is 90 days, or 30 in a batch.
    pub fn keep_for(self, period: Duration) -> Self {
        self.with(|request| request.options.keep_for = Some(period))
    }

    /// The result is stale when its fill began longer ago than this.
    #[inline]
    pub fn max_age(self, age: Duration) -> Self {
        self.with(|request| request.options.max_age = Some(age))
    }

    /// The result is stale when this file, or anything beneath this directory, changes, appears or goes.
    /// With a pipe or a device, such as `/dev/stdin`, it is always stale.
    pub fn depends_on_file(self, path: impl AsRef<Path>) -> Self {
        // A batch is spared the look at the working directory. A change of that still only makes a miss.
        let is_in_batch = self.0.as_ref().is_ok_and(|request| request.batch.is_some());
        let path = if is_in_batch { path.as_ref().to_owned() } else { fixed(path.as_ref()) };
        self.with(|request| request.dependencies.files.push(path))
    }

    /// As [`depends_on_file`](Self::depends_on_file), but only the bytes, names, executable bits and links beneath
    /// the path count. So a new checkout hits, and so does a copy elsewhere. Files whose times are the same are not read again.
    pub fn depends_on_contents(self, path: impl AsRef<Path>) -> Self {
        self.with(|request| request.dependencies.contents.push(fixed(path.as_ref())))
    }

    /// The result is stale when this value differs. The new one replaces it, where a new key would add one.
    pub fn depends_on(self, value: impl Key) -> Self {
        match KeyWriter::of(&value).hash() {
            Ok(hash) => self.with(|request| request.dependencies.values.extend(hash.to_le_bytes())),
            Err(error) => Self(Err(error)),
        }
    }

    /// If the entry cannot be refreshed and an older result exists, logs the error and returns that. It must be
    /// of the same code, values and preferences, and of the same files, though those may have changed.
    pub fn stale_on_error(self) -> Self {
        self.with(|request| request.options.is_stale_on_error = true)
    }

    /// With [`stale_on_error`](Self::stale_on_error): after a fill has failed, no process tries again for this
    /// long, not even for a refresh, and all take the older result. An input that changes is tried at once.
    pub fn retry_after(self, pause: Duration) -> Self {
        self.with(|request| request.options.retry_after = Some(pause))
    }

    /// While another caller refreshes the entry, returns the older result at once. A refresh does not take it.
    pub fn stale_while_filling(self) -> Self {
        self.with(|request| request.options.is_stale_while_filling = true)
    }

    /// Waits no longer than this for another's fill whose files do not grow. Then it takes an older result if
    /// it may, and else fills too. A fill that uses the rayon pool that it runs on can cost one such wait, so give it a short one.
    pub fn patience(self, patience: Duration) -> Self {
        self.with(|request| request.options.patience = Some(patience))
    }

    /// How closely a process looks at a directory in its first hit.
    pub fn check(self, check: Check) -> Self {
        self.with(|request| request.options.check = Some(check))
    }

    /// Keeps a symbolic link at `path` to the current file or directory, for other programs. Anything else
    /// that is there is left, with a warning. Give it in every call. On Windows it needs Developer Mode.
    pub fn link(self, path: impl AsRef<Path>) -> Self {
        self.with(|request| request.options.link = Some(fixed(path.as_ref())))
    }

    /// Takes over the file or directory at `path`, which the program cached by itself before it had entries.
    ///
    /// While nothing is stored, that is the result, where it lies, and as old as its modification time. If the
    /// entry depends on anything, it is stale. An empty directory is no result. It is never deleted: once a result is
    /// stored, or after [`forget`](Self::forget), it is no longer used. If a [`link`](Self::link) needs its place, it is
    /// renamed to `NAME.old`.
    /// [`retry_after`](Self::retry_after) begins to count only after that fill.
    pub fn adopt(self, path: impl AsRef<Path>) -> Self {
        self.with(|request| request.options.adopted = Some(fixed(path.as_ref())))
    }

    /// A name for listings and the log, cut to 256 bytes. Unlike the key it is stored as it is, so keep secrets out.
    pub fn label(self, label: impl fmt::Display) -> Self {
        self.with(|request| request.options.label = Some(bounded(&label.to_string())))
    }

    /// The result is stale now, as for a `--refresh` flag. No fill that began before this call counts, or is waited for.
    pub fn refresh(self) -> Self {
        self.with(|request| request.options.is_refresh = true)
    }

    /// After a fill, the space's least recently used entries go until the rest fit in this many bytes of disk.
    /// Those that are held stay. A result that is larger by itself is returned, but not stored. Each entry takes at least
    /// one block of 4 KiB.
    pub fn space_limit(self, bytes: u64) -> Self {
        self.with(|request| request.options.limit = Some(bytes))
    }
}

/// Finds out where the result lies.
#[inline]
fn place(request: &mut Request) {
    let by_bytes = request.options.version == Code::Build && !request.space.paths().is_temporary;
    match Program::calling(request.site, by_bytes, &request.space) {
        Ok(program) => request.wanted.program = program,
        Err(cause) if by_bytes => {
            let problem = format!("cannot tell which program is running, since {cause}");
            stand_in::warn(&Error::new(ErrorKind::Io, problem + "; give its results a `version`"));
            request.space = request.space.new_stand_in().clone();
            request.batch = None;
        }
        Err(_) => {}
    }
    bind_to_code(request);
    if request.space.paths().is_temporary {
        // A link to it would dangle after the exit.
        request.options.link = None;
        if !request.context.has_cache() {
            (request.options.adopted, request.options.remote) = (None, None);
        }
    }
    if let Some(stand_in) = request.space.stand_in().filter(|_| request.batch.is_none()) {
        *request = request.moved_to(stand_in);
    }
}

/// Programs and releases may take turns, so each has its results under names of its own. A new build or number
/// replaces those of the last.
#[inline]
fn bind_to_code(Request { id, wanted, options, .. }: &mut Request) {
    let (owner, code) = match options.version {
        Code::Build => (wanted.program.place, wanted.program.build),
        Code::Release(release) => (release.into(), release),
        // What was stored before there were versions has no code.
        Code::Number(0) if options.function.is_none() => (0, 0),
        Code::Number(number) => (0, hash_bytes(format!("version {number}").as_bytes()) as u64),
    };
    (id.0, wanted.code) = (id.0 ^ owner, wanted.code ^ code);
    if !matches!(wanted.tag, head::FILE | head::DIRECTORY) {
        wanted.tag ^= code;
    }
    // A mock must not answer for the program.
    if wanted.program.is_under_test && options.version != Code::Build {
        (id.0, options.remote) = (!id.0, None);
    }
}

/// The fill, or another thread, may change the working directory.
fn fixed(path: &Path) -> PathBuf {
    // Without a slash at its end, which would name what a link leads to.
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components().collect()
}

pub(super) fn bounded(label: &str) -> String {
    let end = (0..=MAX_LABEL_BYTES.min(label.len())).rfind(|end| label.is_char_boundary(*end));
    label[..end.unwrap_or(0)].to_owned()
}

impl Debug for EntryBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("EntryBuilder").field(&self.0.as_ref().map(ToString::to_string)).finish()
    }
}
