//! One call for one entry, and what makes a stored result stale for it.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime};

use super::code::{CallSite, Code, Program};
use super::inputs::{self, Dependencies};
use super::records::SharedRecords;
use super::store::{Check, EntryId, EntryPaths, EntryStore, Head, Summary, head};
use crate::{Context, Error, Space};

/// A fill's error is of the caller's own type.
pub(super) type Result<T, E = Error> = std::result::Result<T, E>;

/// Clocks that share a depot may disagree by this much. A result from further ahead has no known age.
const MAX_SKEW: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub(crate) struct Request {
    pub(super) space: Space,
    /// The batch that the entry is in, if it has no file of its own.
    pub(super) batch: Option<Arc<SharedRecords>>,
    pub(super) id: EntryId,
    pub(super) context: Context,
    pub(super) site: CallSite,
    /// When the call began.
    pub(super) called: SystemTime,
    pub(super) wanted: Wanted,
    pub(super) dependencies: Dependencies,
    pub(super) options: Options,
    /// Set once the first look has missed: the generation that would not do, or 0 if there was none.
    pub(super) turned_down: OnceLock<u64>,
    /// The same call in the space that this one's stands in for. What is stored there still hits.
    pub(super) earlier: Option<Arc<Request>>,
}

/// What a result must be, and whose. The numbers are those of a [`Summary`].
#[derive(Clone, Copy, Default)]
pub(super) struct Wanted {
    pub(super) tag: u64,
    pub(super) exact_type: u64,
    pub(super) code: u64,
    pub(super) program: Program,
}

#[derive(Clone, Default)]
pub(super) struct Options {
    pub(super) version: Code,
    /// Whether the caller is a task, which must not block its thread.
    pub(super) is_async: bool,
    pub(super) max_age: Option<Duration>,
    pub(super) keep_for: Option<Duration>,
    pub(super) is_refresh: bool,
    pub(super) is_stale_on_error: bool,
    pub(super) is_stale_while_filling: bool,
    pub(super) retry_after: Option<Duration>,
    pub(super) patience: Option<Duration>,
    pub(super) limit: Option<u64>,
    /// The limit grows until it holds this many results of the new one's size.
    pub(super) room_for: u64,
    pub(super) check: Option<Check>,
    pub(super) link: Option<PathBuf>,
    pub(super) adopted: Option<PathBuf>,
    pub(super) label: Option<String>,
    pub(super) remote: Option<&'static dyn Remote>,
    pub(super) function: Option<&'static Function>,
}

/// A store that machines share. Only a program that asks for one links it.
pub(super) trait Remote: Sync {
    /// The bytes of a value. Files are put at `files`, which does not exist yet, and the `summary` gets their age. `None`
    /// for a miss, whatever its cause.
    fn fetch(&self, request: &Request, summary: &mut Summary, files: Option<&Path>) -> Option<Vec<u8>>;

    /// A `refresh` or `put` `overtakes` earlier fills. A failure is only logged.
    fn upload(&self, request: &Request, summary: &Summary, body: Body<'_>, overtakes: bool);
}

/// What is uploaded.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "shared"), allow(dead_code))]
pub(super) enum Body<'a> {
    Value(&'a [u8]),
    Files(&'a Path),
}

/// A memoized function.
#[derive(Debug)]
pub(super) struct Function {
    pub(super) name: &'static str,
    pub(super) has_warned: AtomicBool,
}

impl Function {
    /// It warns only once, since it may be called a million times.
    pub(super) fn warn(&self, error: &Error) {
        let is_repeat = self.has_warned.swap(true, Ordering::Relaxed);
        let level = if is_repeat { log::Level::Debug } else { log::Level::Warn };
        log::log!(level, "`{}` runs without its cache: {error}", self.name);
    }
}

/// Which stored result will do.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Accept {
    Fresh,
    /// Also one whose fill began during this call.
    SinceCall,
    /// Any that was made from the same values and the same files, though those may have changed since.
    Older,
    /// Any, and say whether it is stale.
    Peek,
}

/// How a result came to the caller.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Provenance {
    pub(super) made_at: SystemTime,
    pub(super) is_stale: bool,
    pub(super) was_filled: bool,
}

/// Looks for the stored result, as a value or as files.
pub(super) type Look<T> = fn(&Request, Accept) -> Result<Option<T>>;

pub(super) const OTHER_TYPE: &str = "it was stored as another type";

/// When this process first used an entry, which stands for its start.
pub(super) fn process_began() -> SystemTime {
    static BEGAN: OnceLock<SystemTime> = OnceLock::new();
    *BEGAN.get_or_init(SystemTime::now)
}

impl Request {
    #[inline]
    pub(super) fn store(&self) -> &Arc<EntryStore> {
        EntryStore::of(&self.space)
    }

    #[inline]
    pub(super) fn paths(&self) -> &EntryPaths {
        &self.store().paths
    }

    /// The same call in the temporary `space` that stands in for its own.
    pub(super) fn moved_to(&self, space: &Space) -> Self {
        let (space, earlier) = (space.clone(), Some(Arc::new(self.clone())));
        let options = Options { link: None, adopted: None, ..self.options.clone() };
        Self { space, options, earlier, turned_down: OnceLock::new(), ..self.clone() }
    }

    /// Runs what waits for the disk or the network, but not on an executor's thread.
    pub(super) async fn offload<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> T {
        if self.options.is_async { crate::fs::background::run(work).await } else { work() }
    }

    /// The time of a look. The first follows the call at once.
    pub(super) fn now(&self, accept: Accept) -> SystemTime {
        if accept == Accept::Fresh { self.called } else { SystemTime::now() }
    }

    /// Whether all that was stored before this process began is stale.
    pub(super) fn is_process_refreshing(&self) -> bool {
        self.context.environment().switch("SCRATCH_REFRESH", false)
    }

    /// Whether this very build stored it.
    pub(super) fn is_own(&self, stored: &Summary) -> bool {
        stored.build == self.wanted.program.build && stored.build != 0
    }

    /// What to tell the caller of a stored result, or `None` if it will not do.
    pub(super) fn judge(&self, stored: &Summary, accept: Accept) -> Result<Option<Provenance>> {
        let (Wanted { tag, exact_type, code, .. }, Summary { header, origin, .. }) = (self.wanted, stored);
        let is_other_type = header.tag != tag || (self.is_own(stored) && stored.exact_type != exact_type);
        // A value's tag covers its code, which earlier releases wrote nowhere else.
        if is_other_type || (header.has_files() && stored.code != code) {
            let reason = if stored.code == code { OTHER_TYPE } else { "other code made it" };
            return Ok(self.miss(header.generation, accept, reason));
        }
        let made_at = head::time_of(header.made);
        let is_new = || made_at >= self.called && self.turned_down.get() != Some(&header.generation);
        let is_any_age = accept == Accept::Older || (accept == Accept::SinceCall && is_new());
        let fault = if !inputs::are_unchanged(&stored.preferences) {
            Some("a preference that its fill read has changed".to_owned())
        } else if let Some(fault) = self.too_old(made_at, stored.lifetime).filter(|_| !is_any_age) {
            Some(fault)
        } else if accept == Accept::Older && origin.is_some() && *origin == self.dependencies.origin() {
            None
        } else {
            self.changed_input(stored)?
        };
        let is_stale = fault.is_some() || accept == Accept::Older;
        Ok(match fault.filter(|_| accept != Accept::Peek) {
            Some(fault) => self.miss(header.generation, accept, &fault),
            None => Some(Provenance { made_at, is_stale, was_filled: false }),
        })
    }

    /// Why a result of this age will not do, if it will not.
    pub(super) fn too_old(&self, made_at: SystemTime, lifetime: Option<u64>) -> Option<String> {
        if self.options.is_refresh || (made_at < process_began() && self.is_process_refreshing()) {
            return Some("a refresh was asked for".to_owned());
        }
        let max_age = self.options.max_age.into_iter().chain(lifetime.map(Duration::from_nanos)).min()?;
        match self.context.with_clock_offset(self.called).duration_since(made_at) {
            Ok(age) => (age >= max_age).then(|| format!("its age is {age:.1?}, which is too old")),
            Err(ahead) if ahead.duration() < max_age.min(MAX_SKEW) => None,
            Err(_) => Some("its age is not known, since it is dated in the future".to_owned()),
        }
    }

    /// If only their times have changed, those are noted, to spare later hits the reading of their contents.
    fn changed_input(&self, Summary { stamps, header, .. }: &Summary) -> Result<Option<String>> {
        let Some(now) = self.dependencies.compare(*stamps, self.called)? else {
            return Ok(Some(format!("an input has changed: {}", self.dependencies.suspect(header.made))));
        };
        let restamp = |it: &mut Summary| it.stamps = if it.header == *header { now } else { it.stamps };
        match &self.batch {
            _ if now == *stamps => {}
            Some(batch) => batch.lock().amend(self.id, &restamp),
            None => _ = Head::amend(self.paths(), self.id, header.generation, &|it| restamp(&mut it.summary)),
        }
        Ok(None)
    }

    /// Turns down the result of this `generation`. Only a call's first look is worth a line in the log.
    pub(super) fn miss<T>(&self, generation: u64, accept: Accept, reason: &str) -> Option<T> {
        if matches!(accept, Accept::Fresh | Accept::Peek) && self.turned_down.set(generation).is_ok() {
            log::debug!("{self} is a miss: {}", scratch_manifest::printable(reason));
        }
        None
    }

    /// For an entry that has no stored result here.
    pub(super) fn absent<T>(&self, accept: Accept, look: Look<T>) -> Option<T> {
        let found = self.earlier.as_deref().and_then(|earlier| look(earlier, accept).ok()?);
        found.or_else(|| self.miss(0, accept, "it is absent"))
    }

    /// The older result in the place of `failure`, if the caller wants that and there is one.
    pub(super) fn or_older<T, E>(&self, failure: E, describe: Describe<E>, look: Look<T>) -> Result<T, E> {
        let Some(Ok(Some(older))) = self.options.is_stale_on_error.then(|| look(self, Accept::Older)) else {
            return Err(failure);
        };
        let failure = scratch_manifest::printable(&describe(&failure));
        log::warn!("cannot refresh {self}, so its older result is used: {failure}");
        Ok(older)
    }

    /// Says that the call goes on without the cache. That is no news where it had to move to a temporary space.
    pub(super) fn warn(&self, error: &Error) {
        let is_expected = self.space.paths().is_temporary && error.io_error().is_some();
        match self.options.function {
            _ if is_expected => log::debug!("{self}: {error}"),
            Some(function) => function.warn(error),
            None => log::warn!("{self} is not stored: {error}"),
        }
    }
}

/// Words the error of a fill for the log.
pub(super) type Describe<E> = fn(&E) -> String;

pub(super) fn describe(error: &impl fmt::Debug) -> String {
    format!("{error:?}")
}

/// The key may hold a secret, so only its hash is ever shown.
impl Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the entry {:032x}", self.id.0)?;
        self.options.label.iter().try_for_each(|label| write!(f, " ({label:?})"))?;
        write!(f, " of {}", self.space.display())
    }
}
