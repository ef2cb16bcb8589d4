//! Who used something in the depot, and when.

mod presence;
mod record;
mod user;

use std::path::Path;
use std::time::{Duration, SystemTime};

pub(crate) use self::presence::Presence;
pub(crate) use self::record::{Reading, Record};
pub(crate) use self::user::User;
#[cfg(feature = "artifacts")]
pub(crate) use self::user::{text, this_host};
use crate::fs::lock::Lock;
use crate::{Context, Result};

pub(crate) const DAY: Duration = Duration::from_secs(24 * 60 * 60);

/// Bookkeeping must not hold a program up for long.
const PATIENCE: Duration = Duration::from_millis(500);

/// Whether uses are recorded at all.
pub(crate) fn is_tracked(context: &Context) -> bool {
    context.environment().switch("SCRATCH_TRACK_ACCESS", true)
}

/// Records, at most daily, that `user` is using what the record at `path` is about; `name` says
/// whose that is. Returns when this is next due. It never fails: a miss is only logged.
pub(crate) fn note_use(path: &Path, name: &str, user: &User) -> SystemTime {
    let now = SystemTime::now();
    if let Reading::Sound(record) = Record::read(path)
        && let Some(due) = record.last_use_by(user).and_then(|last| last.checked_add(DAY))
        && now < due
    {
        return due;
    }
    let noted = update(path, |reading| {
        let mut record = reading.or_starting(now);
        record.note(name, user, now);
        Some(record)
    });
    if let Err(error) = noted {
        log::debug!("the use was not recorded: {error}");
    }
    now + DAY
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
    let _lock = Lock::acquire(&path.with_extension("lock"), &path.display(), Some(PATIENCE))?;
    match Record::read(path) {
        Reading::Foreign => Record::touch(path),
        reading => change(reading).map_or(Ok(()), |record| record.write(path)),
    }
}

/// A time as bookkeeping files hold it: milliseconds since 1970.
pub(crate) fn time_to_node(time: SystemTime) -> scratch_manifest::Node {
    let milliseconds = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_millis();
    scratch_manifest::Value::Integer(milliseconds.try_into().unwrap_or(i64::MAX)).into()
}

pub(crate) fn time_from_node(node: &scratch_manifest::Node) -> Option<SystemTime> {
    SystemTime::UNIX_EPOCH.checked_add(Duration::from_millis(node.as_integer()?.try_into().ok()?))
}
