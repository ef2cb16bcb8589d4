//! One call for one entry, and what makes a stored result stale for it.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime};

use super::cached::Provenance;
use super::code::{CallSite, Code, Program};
use super::inputs::{self, Dependencies};
use super::records::Records;
use super::store::head::{self, Facts, Head};
use super::store::holding::Check;
use super::store::state::EntryStore;
use super::store::turn::Turn;
use crate::context::layout::entries::EntryId;
use crate::fs::lock::FileLock;
use crate::{Context, Error, Result, Space};

/// Clocks that share a depot may disagree by this much. A result from further ahead has no known age.
const MAX_SKEW: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub(crate) struct Request {
    pub(super) space: Space,
    /// The batch that the entry is in, if it has no file of its own.
    pub(super) batch: Option<Arc<Records>>,
    pub(super) id: EntryId,
    pub(super) context: Context,
    pub(super) site: CallSite,
    /// When the call began.
    pub(super) called: SystemTime,
    pub(super) program: Program,
    /// Stands for the code that the result must belong to.
    pub(super) code: u64,
    pub(super) dependencies: Dependencies,
    pub(super) options: Options,
    /// The same call in the space that this one's stands in for. What is stored there still hits.
    pub(super) earlier: Option<Arc<Request>>,
}

#[derive(Clone, Default)]
pub(super) struct Options {
    pub(super) version: Code,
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
    #[cfg(feature = "shared")]
    pub(super) is_across_platforms: bool,
}

/// A store that machines share. Only a program that asks for one links it.
pub(super) trait Remote: Sync {
    /// The bytes of a value, and `facts` with its age. Files are put at `files`, which does not exist yet. `None` for
    /// a miss, whatever its cause.
    fn fetch(&self, request: &Request, facts: &Facts, files: Option<&Path>) -> Option<(Facts, Vec<u8>)>;

    /// Of `files`, or else of the `value`. A `refresh` or `put` `overtakes` earlier fills. A failure is only logged.
    fn upload(&self, request: &Request, facts: &Facts, files: Option<&Path>, value: &[u8], overtakes: bool);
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
        let level =
            if self.has_warned.swap(true, Ordering::Relaxed) { log::Level::Debug } else { log::Level::Warn };
        log::log!(level, "`{}` runs without its cache: {error}", self.name);
    }
}

/// Which stored result will do.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Accept {
    Fresh,
    /// Also one whose fill began during this call, and so is not this generation, which the first look saw.
    SinceCall(Option<u64>),
    /// Any that was made from the same values and the same files, though those may have changed since.
    Older,
    /// Any, and say whether it is stale.
    Peek,
}

/// A hit, or else the generation that would not do, if there is one.
pub(super) type Lookup<T> = std::result::Result<T, Option<u64>>;

#[derive(Clone, Copy)]
pub(super) enum Miss {
    Absent,
    Refreshed,
    Age,
    Input,
    Preference,
    Type,
    Code,
    Damaged,
}

/// When this process first used an entry, which stands for its start.
pub(super) fn process_began() -> SystemTime {
    static BEGAN: OnceLock<SystemTime> = OnceLock::new();
    *BEGAN.get_or_init(SystemTime::now)
}

impl Request {
    #[inline]
    pub(super) fn store(&self) -> &Arc<EntryStore> {
        self.space.entries_state(EntryStore::of)
    }

    /// The same call in the temporary `space` that stands in for its own.
    pub(super) fn moved_to(self: &Arc<Self>, space: &Space) -> Self {
        let options = Options { link: None, adopted: None, ..self.options.clone() };
        Self { space: space.clone(), options, earlier: Some(Arc::clone(self)), ..Self::clone(self) }
    }

    /// For an entry that has no stored result.
    pub(super) fn look_earlier<T>(
        &self,
        accept: Accept,
        look: impl Fn(&Self) -> Result<Lookup<T>>,
    ) -> Lookup<T> {
        let found = self.earlier.as_deref().and_then(|earlier| look(earlier).ok()?.ok());
        found.map_or_else(|| self.miss(Miss::Absent, None, accept), Ok)
    }

    pub(super) fn lock_path(&self) -> PathBuf {
        Turn::path(&self.store().paths, self.id, 0)
    }

    /// The time of a look. The first follows the call at once.
    pub(super) fn now(&self, accept: Accept) -> SystemTime {
        if accept == Accept::Fresh { self.called } else { SystemTime::now() }
    }

    /// Whether all that was stored before this process began is stale.
    pub(super) fn is_process_refreshing(&self) -> bool {
        self.context.environment().switch("SCRATCH_REFRESH", false)
    }

    /// What to tell the caller of a stored result of the right code and type, or why it will not do.
    pub(super) fn judge(
        &self,
        facts: &Facts,
        accept: Accept,
    ) -> Result<std::result::Result<Provenance, Miss>> {
        let made_at = head::time_of(facts.header.made);
        let is_own_fill = matches!(accept, Accept::SinceCall(seen) if seen != Some(facts.header.generation));
        let fault = match self.too_old(made_at, facts.lifetime) {
            _ if !inputs::are_unchanged(&facts.preferences) => Some(Miss::Preference),
            _ if accept == Accept::Older
                && facts.origin.is_some()
                && facts.origin == self.dependencies.origin() =>
            {
                None
            }
            Some(miss) if accept != Accept::Older && !(is_own_fill && made_at >= self.called) => Some(miss),
            _ => self.changed_input(facts)?,
        };
        let is_stale = fault.is_some() || accept == Accept::Older;
        Ok(fault
            .filter(|_| accept != Accept::Peek)
            .map_or(Ok(Provenance { made_at, is_stale, was_filled: false }), Err))
    }

    pub(super) fn too_old(&self, made_at: SystemTime, lifetime: Option<u64>) -> Option<Miss> {
        if self.options.is_refresh || (made_at < process_began() && self.is_process_refreshing()) {
            return Some(Miss::Refreshed);
        }
        let max_age = self.options.max_age.into_iter().chain(lifetime.map(Duration::from_nanos)).min()?;
        let is_young = match self.context.with_clock_offset(self.called).duration_since(made_at) {
            Ok(age) => age < max_age,
            Err(ahead) => ahead.duration() < max_age.min(MAX_SKEW),
        };
        (!is_young).then_some(Miss::Age)
    }

    /// If only their times have changed, those are noted, to spare later hits the reading of their contents.
    fn changed_input(&self, facts: &Facts) -> Result<Option<Miss>> {
        let Some(now) = self.dependencies.compare(facts.stamps, self.called)? else {
            return Ok(Some(Miss::Input));
        };
        if now != facts.stamps {
            let (id, generation) = (self.id, facts.header.generation);
            if let Some(batch) = &self.batch {
                batch.amend(id, Some(generation), &|facts| facts.stamps = now);
            } else if let Ok(Some(_lock)) = FileLock::try_acquire(&self.lock_path()) {
                let _ =
                    Head::amend(&self.store().paths.head(id), id, generation, &|facts, _| facts.stamps = now);
            }
        }
        Ok(None)
    }

    pub(super) fn miss<T>(&self, reason: Miss, facts: Option<&Facts>, accept: Accept) -> Lookup<T> {
        if matches!(accept, Accept::Fresh | Accept::Peek) && log::log_enabled!(log::Level::Debug) {
            self.log_miss(reason, facts.map_or(0, |facts| facts.header.made));
        }
        Err(facts.map(|facts| facts.header.generation))
    }

    fn log_miss(&self, reason: Miss, made: u64) {
        let age = self.context.with_clock_offset(self.called).duration_since(head::time_of(made));
        let reason = match (reason, age) {
            (Miss::Absent, _) => "it is absent",
            (Miss::Refreshed, _) => "a refresh was asked for",
            (Miss::Age, Ok(age)) => &format!("its age is {age:.1?}, which is too old"),
            (Miss::Age, Err(_)) => "its age is not known, since it is dated in the future",
            (Miss::Input, _) => {
                &format!("an input has changed: {}", self.dependencies.suspect(made, self.called))
            }
            (Miss::Preference, _) => "a preference that its fill read has changed",
            (Miss::Type, _) => "it was stored as another type",
            (Miss::Code, _) => "other code made it",
            (Miss::Damaged, _) => "its files are damaged",
        };
        log::debug!("{self} is a miss: {}", scratch_manifest::printable(reason));
    }

    /// The older result in the place of `failure`, if the caller wants that and there is one.
    pub(super) fn or_older<T, E>(
        &self,
        failure: E,
        describe: fn(&E) -> String,
        look: impl Fn(Accept) -> Result<Lookup<T>>,
    ) -> std::result::Result<T, E> {
        let Some(Ok(Ok(older))) = self.options.is_stale_on_error.then(|| look(Accept::Older)) else {
            return Err(failure);
        };
        let failure = scratch_manifest::printable(&describe(&failure));
        log::warn!("cannot refresh {self}, so its older result is used: {failure}");
        Ok(older)
    }

    /// Says that the call goes on without the cache.
    pub(super) fn warn(&self, error: &Error) {
        match self.options.function {
            _ if self.space.paths().is_temporary && error.io_error().is_some() => {
                log::debug!("{self}: {error}")
            }
            Some(function) => function.warn(error),
            None => log::warn!("{self} is not stored: {error}"),
        }
    }
}

/// Words the error of a fill for the log.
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
