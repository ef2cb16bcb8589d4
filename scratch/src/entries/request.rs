//! One call for one entry, and what makes a stored result stale for it.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime};

use super::cached::Provenance;
use super::inputs::{Dependencies, Stamps};
use super::records::Records;
use super::remote::{Body, Description, Form};
use super::store::head::{self, Facts, Head};
use super::store::holding::Check;
use super::store::state::EntryStore;
use super::store::turn::Turn;
use crate::context::layout::entries::EntryId;
use crate::fs::lock::FileLock;
use crate::{Context, Error, ErrorKind, Result, Space};

/// Clocks that share a depot may disagree by this much. A result from further ahead has no known age.
const MAX_SKEW: Duration = Duration::from_secs(60);

const ONE_KEY_TO_SERDE: &str = "its arguments differ from those of the stored result by `Debug` but not by what \
    serde writes, as with a skipped field or an untagged variant, so the two replace each other; `skip` that argument, and \
    name what counts of it with `key =`";

pub(crate) struct Request {
    pub(crate) space: Space,
    /// The batch that the entry is in, if it has no file of its own.
    pub(crate) batch: Option<Arc<Records>>,
    pub(crate) id: EntryId,
    pub(crate) context: Context,
    /// When the call began.
    pub(crate) called: SystemTime,
    pub(crate) dependencies: Dependencies,
    pub(crate) options: Options,
    pub(crate) function: Option<Function>,
}

#[derive(Default)]
pub(crate) struct Options {
    pub(crate) max_age: Option<Duration>,
    pub(crate) is_refresh: bool,
    pub(crate) is_stale_on_error: bool,
    pub(crate) is_stale_while_filling: bool,
    pub(crate) retry_after: Option<Duration>,
    pub(crate) patience: Option<Duration>,
    pub(crate) limit: Option<u64>,
    pub(crate) check: Option<Check>,
    pub(crate) link: Option<PathBuf>,
    pub(crate) adopted: Option<PathBuf>,
    pub(crate) label: Option<String>,
    pub(crate) sharing: Option<Sharing>,
}

/// A store that machines share. `shared/`, a layer above, has the one implementation.
pub(crate) trait Remote: Sync {
    /// `None` for a miss, whatever its cause. Files are put at `files`, which does not exist yet.
    fn fetch(&self, request: &Request, form: Form, files: Option<&Path>) -> Option<(Description, Vec<u8>)>;

    /// A failure is only logged.
    fn upload(&self, request: &Request, form: Form, description: Description, body: Body<'_>);
}

#[cfg_attr(not(feature = "shared"), allow(dead_code))]
pub(crate) struct Sharing {
    pub(crate) remote: &'static dyn Remote,
    pub(crate) is_across_platforms: bool,
}

/// What the call of a memoized function adds.
pub(crate) struct Function {
    pub(crate) name: &'static str,
    /// Stands for the code that makes the result.
    pub(crate) code: u64,
    /// Tells apart arguments that are one key to serde. 0 if nothing more can be seen of them.
    pub(crate) shown_arguments: u64,
    pub(crate) has_warned: &'static AtomicBool,
    /// Where an earlier release kept this result, if that is elsewhere.
    pub(crate) former_id: Option<EntryId>,
    /// The function and its arguments, as every machine names them.
    #[cfg_attr(not(feature = "shared"), allow(dead_code))]
    pub(crate) portable_id: u128,
}

/// Which stored result will do.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Accept {
    Fresh,
    /// Also one whose fill began during this call, and so is not this generation, which the first look saw.
    SinceCall(Option<u64>),
    /// Any that was not made from other files, in the place of a fresh one.
    Older,
    /// Any, and say whether it is stale.
    Peek,
}

pub(crate) enum Lookup<T> {
    Hit(T),
    /// With the generation that would not do, if there is one.
    Miss(Option<u64>),
}

impl<T> Lookup<T> {
    pub(crate) fn hit(self) -> Option<T> {
        if let Self::Hit(result) = self { Some(result) } else { None }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Miss {
    Absent,
    Refreshed,
    Age,
    Input,
    Type,
    Code,
    Arguments,
    Damaged,
}

/// When this process first used an entry, which stands for its start.
pub(super) fn process_began() -> SystemTime {
    static BEGAN: OnceLock<SystemTime> = OnceLock::new();
    *BEGAN.get_or_init(SystemTime::now)
}

impl Request {
    #[inline]
    pub(crate) fn store(&self) -> &Arc<EntryStore> {
        self.space.entries_state(EntryStore::of)
    }

    pub(crate) fn code(&self) -> u64 {
        self.function.as_ref().map_or(0, |function| function.code)
    }

    pub(crate) fn shown_arguments(&self) -> u64 {
        self.function.as_ref().map_or(0, |function| function.shown_arguments)
    }

    pub(crate) fn lock_path(&self) -> PathBuf {
        Turn::path(&self.store().paths, self.id, 0)
    }

    /// The time of a look. The first follows the call at once.
    pub(crate) fn now(&self, accept: Accept) -> SystemTime {
        if accept == Accept::Fresh { self.called } else { SystemTime::now() }
    }

    /// What to tell the caller of a stored result, or why it will not do.
    pub(crate) fn judge(
        &self,
        facts: &Facts,
        accept: Accept,
    ) -> Result<std::result::Result<Provenance, Miss>> {
        if facts.extras.as_ref().is_some_and(|extras| extras.arguments != self.shown_arguments()) {
            self.warn(&Error::new(ErrorKind::InvalidKey, ONE_KEY_TO_SERDE));
            return Ok(Err(Miss::Arguments));
        }
        let made_at = head::time_of(facts.header.made);
        let fault = match accept {
            Accept::Older if self.is_of_other_files(facts)? => return Ok(Err(Miss::Input)),
            Accept::Older => Some(Miss::Age),
            // An earlier release noted when a fill ended, and not when it began.
            Accept::SinceCall(seen) if seen != Some(facts.header.generation) && made_at >= self.called => {
                if self.options.is_refresh && facts.extras.is_none() {
                    Some(Miss::Refreshed)
                } else {
                    self.changed_input(facts)?
                }
            }
            _ => match self.too_old(made_at, facts.extras.as_ref().and_then(|extras| extras.lifetime)) {
                None => self.changed_input(facts)?,
                fault => fault,
            },
        };
        Ok(match (fault, accept) {
            (Some(miss), Accept::Fresh | Accept::SinceCall(_)) => Err(miss),
            _ => Ok(Provenance { made_at, is_stale: fault.is_some(), was_filled: false }),
        })
    }

    pub(crate) fn too_old(&self, made_at: SystemTime, lifetime: Option<u64>) -> Option<Miss> {
        let is_from_before =
            || made_at < process_began() && self.context.environment().switch("SCRATCH_REFRESH", false);
        if self.options.is_refresh || is_from_before() {
            return Some(Miss::Refreshed);
        }
        let max_age = self.options.max_age.into_iter().chain(lifetime.map(Duration::from_nanos)).min()?;
        let is_young = match self.called.duration_since(made_at) {
            Ok(age) => age < max_age,
            Err(ahead) => ahead.duration() < max_age.min(MAX_SKEW),
        };
        (!is_young).then_some(Miss::Age)
    }

    fn is_of_other_files(&self, facts: &Facts) -> Result<bool> {
        let both = facts.extras.as_ref().and_then(|extras| extras.places).zip(self.dependencies.places());
        Ok(both.is_some_and(|(then, now)| then != now) && self.changed_input(facts)?.is_some())
    }

    fn changed_input(&self, facts: &Facts) -> Result<Option<Miss>> {
        let then = Stamps::of(facts);
        let Some(now) = self.dependencies.compare(then, self.called)? else { return Ok(Some(Miss::Input)) };
        if now != then {
            self.note_stamps(facts.header.generation, now);
        }
        Ok(None)
    }

    /// Spares later hits the reading of the inputs' contents.
    fn note_stamps(&self, generation: u64, stamps: Stamps) {
        if let Some(batch) = &self.batch {
            batch.note_stamps(self.id, generation, stamps);
        } else if let Ok(Some(_lock)) = FileLock::try_acquire(&self.lock_path()) {
            let _ = Head::amend(&self.store().paths.head(self.id), self.id, generation, &|facts, _| {
                stamps.put_into(facts)
            });
        }
    }

    pub(crate) fn miss<T>(&self, reason: Miss, facts: Option<&Facts>, accept: Accept) -> Lookup<T> {
        if matches!(accept, Accept::Fresh | Accept::Peek) && log::log_enabled!(log::Level::Debug) {
            self.log_miss(reason, facts.map_or(0, |facts| facts.header.made));
        }
        Lookup::Miss(facts.map(|facts| facts.header.generation))
    }

    fn log_miss(&self, reason: Miss, made: u64) {
        let reason = match (reason, self.called.duration_since(head::time_of(made))) {
            (Miss::Absent, _) => "it is absent".to_owned(),
            (Miss::Refreshed, _) => "a refresh was asked for".to_owned(),
            (Miss::Age, Ok(age)) => format!("its age is {age:.1?}, which is too old"),
            (Miss::Age, Err(_)) => "its age is not known, since it is dated in the future".to_owned(),
            (Miss::Input, _) => {
                format!("an input has changed: {}", self.dependencies.suspect(made, self.called))
            }
            (Miss::Type, _) => "it was stored as another type".to_owned(),
            (Miss::Code, _) => "other code made it".to_owned(),
            (Miss::Arguments, _) => "it was made from other arguments".to_owned(),
            (Miss::Damaged, _) => "its files are damaged".to_owned(),
        };
        log::debug!("{self} is a miss: {}", scratch_manifest::printable(&reason));
    }

    /// The older result to return in place of `failure`, if the caller wants that and there is one.
    pub(crate) fn fall_back<T>(
        &self,
        failure: &dyn Fn() -> String,
        look: impl Fn(Accept) -> Result<Lookup<T>>,
    ) -> Option<T> {
        let older = self.options.is_stale_on_error.then(|| look(Accept::Older))?.ok()?.hit()?;
        log::warn!(
            "cannot refresh {self}, so its older result is used: {}",
            scratch_manifest::printable(&failure())
        );
        Some(older)
    }

    /// Says that the call goes on without the cache. A function says so once: it may be called a million times.
    pub(crate) fn warn(&self, error: &Error) {
        match &self.function {
            Some(function) => warn_once(function.name, function.has_warned, error),
            None => log::warn!("{self} is not stored: {error}"),
        }
    }
}

pub(crate) fn warn_once(function: &str, has_warned: &AtomicBool, error: &Error) {
    let level = if has_warned.swap(true, Ordering::Relaxed) { log::Level::Debug } else { log::Level::Warn };
    log::log!(level, "`{function}` runs without its cache: {error}");
}

/// The key may hold a secret, so only its hash is ever shown.
impl Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the entry {:032x}", self.id.0)?;
        self.options.label.iter().try_for_each(|label| write!(f, " ({label:?})"))?;
        write!(f, " of {}", self.space.display())
    }
}
