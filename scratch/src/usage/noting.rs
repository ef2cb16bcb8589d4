//! Writing uses into a record.

use std::path::Path;
use std::time::{Duration, SystemTime};

use super::record::{Reading, Record};
use super::time::DAY;
use super::user::User;
use crate::fs::lock::Lock;
use crate::{Context, Result};

/// Bookkeeping must not hold a program up for long.
const PATIENCE: Duration = Duration::from_millis(500);

/// Whether uses are recorded at all.
pub(crate) fn is_tracked(context: &Context) -> bool {
    context.environment().switch("SCRATCH_TRACK_ACCESS", true)
}

/// What came of noting a use.
#[derive(Clone, Copy)]
pub(crate) struct Noted {
    /// When this is next due.
    pub(crate) next: SystemTime,
    /// Whether it was due now.
    pub(crate) is_written: bool,
}

/// Records, at most daily, that `user` is using what the record at `path` is about; `name` says
/// whose that is. It never fails: a miss is only logged.
pub(crate) fn note_use(path: &Path, name: &str, user: &User) -> Noted {
    let now = SystemTime::now();
    if let Reading::Sound(record) = Record::read(path)
        && let Some(next) = record.last_use_by(user).and_then(|last| last.checked_add(DAY))
        && now < next
    {
        return Noted { next, is_written: false };
    }
    let noted = lock(path).and_then(|_lock| match Record::read(path) {
        Reading::Foreign => Record::touch(path),
        reading => {
            let mut record = reading.or_starting(now);
            record.note(name, user, now);
            record.write(path)
        }
    });
    written(noted, now)
}

/// With tracking off no record is begun, and so nothing ages. One that exists must still learn of
/// the use, though not whose it is.
pub(crate) fn note_untracked_use(path: &Path) -> Noted {
    let now = SystemTime::now();
    let next = match Record::read(path) {
        Reading::Lost => Some(now + DAY),
        Reading::Sound(record) => record.last_unknown_use().and_then(|last| last.checked_add(DAY)),
        Reading::Foreign => None,
    };
    if let Some(next) = next.filter(|next| now < *next) {
        return Noted { next, is_written: false };
    }
    let noted = update(path, |reading| {
        let mut record = reading.or_starting(now);
        record.note_unknown_use(now);
        Some(record)
    });
    written(noted, now)
}

fn written(outcome: Result<()>, now: SystemTime) -> Noted {
    if let Err(error) = outcome {
        log::debug!("the use was not recorded: {error}");
    }
    Noted { next: now + DAY, is_written: true }
}

/// Gives something whose record is missing or damaged a new one, so that it ages from `now`.
pub(crate) fn restart_clock(path: &Path, now: SystemTime) -> Result<()> {
    update(path, |reading| matches!(reading, Reading::Lost).then(|| Record::starting(now)))
}

/// Changes the fields of a record that say something other than its uses.
#[cfg(feature = "artifacts")]
pub(crate) fn amend(path: &Path, change: impl FnOnce(&mut scratch_manifest::Table)) -> Result<()> {
    update(path, |reading| {
        let mut record = reading.or_starting(SystemTime::now());
        change(&mut record.fields);
        Some(record)
    })
}

fn update(path: &Path, change: impl FnOnce(Reading) -> Option<Record>) -> Result<()> {
    let _lock = lock(path)?;
    match Record::read(path) {
        Reading::Foreign => Record::touch(path),
        reading => change(reading).map_or(Ok(()), |record| record.write(path)),
    }
}

fn lock(record: &Path) -> Result<Lock> {
    Lock::acquire(&record.with_extension("lock"), &record.display(), Some(PATIENCE))
}
