//! Writing uses into a record.

use std::fs::{self, File};
use std::path::Path;
use std::time::{Duration, SystemTime};

use super::record::{DAY, Reading, Record};
use super::user;
use crate::error::{IoContext, tolerate};
use crate::fs::draft;
use crate::fs::lock::Lock;
use crate::{Context, Package, Result};

/// Bookkeeping must not hold a program up for long.
const PATIENCE: Duration = Duration::from_millis(500);

/// Whether it is recorded who uses what.
pub(crate) fn is_tracked(context: &Context) -> bool {
    context.environment().switch("SCRATCH_TRACK_ACCESS", true)
}

/// Records, at most daily, that `package` is using what the record at `path` is about; `name` says whose that is.
/// It never fails: a miss is only logged. Returns when this is next due, unless it was due now.
///
/// With tracking off no record is begun, and so nothing ages. One that exists must still learn of the use.
pub(crate) fn note_use(context: &Context, path: &Path, name: &str, package: &Package) -> Option<SystemTime> {
    let (user, now) = (is_tracked(context).then(|| user::current(context, package)), SystemTime::now());
    let last = match Record::read(path) {
        Reading::Sound(record) => record.last_use_by(user.as_ref()),
        Reading::Lost if user.is_none() => Some(now),
        _ => None,
    };
    let next = last.and_then(|last| last.checked_add(DAY)).filter(|next| now < *next);
    if next.is_none() {
        tolerate(amend(path, now, &mut |record| {
            user.iter().for_each(|_| record.top.set_text("name", name));
            record.note(user.clone(), now);
        }));
    }
    next
}

/// Changes a record under its lock. One that is missing or damaged begins anew at `since`.
pub(crate) fn amend(path: &Path, since: SystemTime, change: &mut dyn FnMut(&mut Record)) -> Result<()> {
    let _lock = Lock::acquire(&path.with_extension("lock"), &path.display(), Some(PATIENCE))?;
    let mut record = match Record::read(path) {
        Reading::Sound(record) => record,
        Reading::Lost => Record::starting(since),
        // All that can be said to a later release: the file's time is a use by an earlier one.
        Reading::Foreign => {
            let file = File::options().write(true).open(path);
            return file.and_then(|file| file.set_modified(SystemTime::now())).cannot("touch", path);
        }
    };
    change(&mut record);
    // An empty folder in its place is damage too.
    let _ = fs::remove_dir(path);
    draft::write_unsynced(path, &record.into_text()).cannot("write", path)
}
