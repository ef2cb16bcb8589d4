//! The store that a context names, and leaving it alone once it has failed.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, SystemTime};

use scratch_manifest::{SmallHash, printable, units};

use super::directory::Directory;
use super::store::{OPENERS, Store};
use crate::Context;
use crate::fs::{draft, locked};
use crate::url::{self, ParsedUrl};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(5);
const REST: Duration = Duration::from_secs(60);

/// A store that refuses uploads may still be read.
#[derive(Clone, Copy, Debug)]
pub(super) enum Task {
    Read,
    Write,
    /// Checking an object. One that is damaged says nothing yet of the others.
    Verify,
}

pub(super) struct Connection<'a> {
    context: &'a Context,
    location: &'a std::ffi::OsStr,
    pub(super) may_write: bool,
}

impl<'a> Connection<'a> {
    /// `None` if the operator has named no store.
    pub(super) fn of(context: &'a Context) -> Option<Self> {
        let location = context.environment().get("SCRATCH_SHARED").filter(|location| !location.is_empty())?;
        let may_write = context.environment().switch("SCRATCH_SHARED_WRITE", false);
        Some(Self { context, location, may_write })
    }

    /// `None` for a directory. A mistyped URL counts, since it may hold a password and must not become a folder.
    fn url(&self) -> Option<&str> {
        let is_scheme = |start: &str| start.len() > 1 && !start.contains(['/', '\\']);
        self.location.to_str().filter(|text| text.split_once(':').is_some_and(|(start, _)| is_scheme(start)))
    }

    /// Without any credentials.
    pub(super) fn name(&self) -> String {
        printable(&match self.url() {
            Some(text) if is_ambiguous(text) => "in SCRATCH_SHARED".to_owned(),
            Some(text) => url::without_secrets(text),
            None => self.location.to_string_lossy().into(),
        })
    }

    /// Contacts nothing, so an error is a mistake in this program's set-up.
    pub(super) fn open(&self) -> io::Result<Arc<dyn Store>> {
        type Opened = ((String, Duration), Arc<dyn Store>);
        /// Kept, so that their connections are too.
        static OPEN: Mutex<Vec<Opened>> = Mutex::new(Vec::new());
        let (timeout, may_be_absent) = (self.timeout()?, self.may_write);
        let directory = |root| Arc::new(Directory { root, may_be_absent, timeout }) as Arc<dyn Store>;
        let Some(text) = self.url() else {
            return Ok(directory(self.context.as_typed(Path::new(self.location))));
        };
        if text.get(..5).is_some_and(|scheme| scheme.eq_ignore_ascii_case("file:")) {
            return match ParsedUrl::parse(text) {
                Ok(ParsedUrl::File(path)) => Ok(directory(path)),
                _ => Err(io::Error::other("a file URL has an absolute path, as in file:///mnt/store")),
            };
        }
        if is_ambiguous(text) {
            const AMBIGUOUS: &str = "its URL does not tell its host from its password; write @ # / ? in a password as \
                %40 %23 %2F %3F, and @ in a path as %40";
            return Err(io::Error::other(AMBIGUOUS));
        }
        let (key, mut open) = ((text.to_owned(), timeout), locked(&OPEN));
        if let Some((_, store)) = open.iter().find(|(other, _)| *other == key) {
            return Ok(Arc::clone(store));
        }
        let openers = locked(&OPENERS);
        let unknown = if openers.is_empty() {
            "this program knows only directories as stores; for others it must call `scratch_remote::install`"
        } else {
            "its URL must start with a scheme that this program knows, such as s3:// or https://"
        };
        let store = openers.iter().find_map(|opener| opener(text, timeout));
        let store: Arc<dyn Store> = store.ok_or_else(|| io::Error::other(unknown))??.into();
        open.push((key, Arc::clone(&store)));
        Ok(store)
    }

    /// Leaves no mark in the depot, since other programs there may well be able to use the store.
    pub(super) fn open_or_warn(&self) -> Option<Arc<dyn Store>> {
        static WARNED: LazyLock<Mutex<HashSet<String>>> = LazyLock::new(Mutex::default);
        let opened =
            self.open().map_err(|error| format!("the shared store {} is not used: {error}", self.name()));
        if let Err(message) = &opened
            && locked(&WARNED).insert(message.clone())
        {
            log::warn!("{}", printable(message));
        }
        opened.ok()
    }

    fn timeout(&self) -> io::Result<Duration> {
        let text = self.context.environment().get("SCRATCH_SHARED_TIMEOUT").filter(|text| !text.is_empty());
        let Some(text) = text.map(|text| text.to_string_lossy()) else { return Ok(DEFAULT_TIMEOUT) };
        let seconds = text.trim().parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let timeout = seconds.or_else(|| units::duration(&text)).filter(|timeout| !timeout.is_zero());
        let problem = || format!("SCRATCH_SHARED_TIMEOUT is {text:?}, not a number of seconds above zero");
        timeout.ok_or_else(|| io::Error::other(problem()))
    }

    /// In the depot, so that a build of a thousand short processes waits only once too.
    fn failure_mark(&self, task: Task) -> Option<PathBuf> {
        let (store, task) = (SmallHash::of(self.name().as_bytes()), format!("{task:?}").to_lowercase());
        Some(self.context.spaces().ok()?.store_failure(store, &task))
    }

    /// What went wrong within the last minute, if anything did.
    pub(super) fn recent_failure(&self, task: Task) -> Option<String> {
        let mark = self.failure_mark(task)?;
        let now = self.context.with_clock_offset(SystemTime::now());
        let age = crate::usage::distance(now, mark.metadata().ok()?.modified().ok()?);
        (age < REST).then(|| printable(&std::fs::read_to_string(mark).unwrap_or_default()))
    }

    pub(super) fn note_failure(&self, task: Task, problem: &str) {
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let guard = locked(&ONE_AT_A_TIME);
        let is_news = self.recent_failure(task).is_none();
        if let Some(mark) = self.failure_mark(task)
            && draft::write_unsynced(&mark, problem).is_err()
        {
            // A full disk may still take an empty file.
            let _ = std::fs::File::create(mark);
        }
        drop(guard);
        let level = if is_news { log::Level::Warn } else { log::Level::Debug };
        let consequence = match task {
            Task::Read => "; it is left alone for a minute",
            Task::Write => "; nothing is uploaded for a minute",
            Task::Verify => "",
        };
        log::log!(level, "the shared store {}: {}{consequence}", self.name(), printable(problem));
    }

    pub(super) fn note_success(&self, task: Task) {
        self.failure_mark(task).into_iter().for_each(|mark| _ = std::fs::remove_file(mark));
    }
}

/// Whether a URL has an `@` besides the one before its host, or a `#`. A password may then end at either.
fn is_ambiguous(url: &str) -> bool {
    let Some((scheme, rest)) = url.split_once("://") else { return false };
    let credentials = rest.rsplit_once('@').unwrap_or_default().0;
    !scheme.eq_ignore_ascii_case("file")
        && (credentials.contains(['@', '/', '?', '\\']) || rest.contains('#'))
}
