//! The steps of every fill: lock, look again, make, sync, publish.

use std::ops::ControlFlow::{self, Break, Continue};
use std::path::Path;
use std::time::Duration;
use std::{fs, io};

use scratch_manifest::is_absent;

use super::list::{FileList, change_time};
use crate::error::IoContext;
use crate::fs::lock::Lock;
use crate::fs::{imp, walk};
use crate::{Error, Result};

/// Beyond this many paths, one call for the whole file system is quicker than one for each.
const FEW: usize = 32;
/// Milliseconds that no kernel's clock tick outlasts.
const LONGEST_TICK: usize = 30;

/// What `look` finds, at once or after another's fill. Or else the lock, with which the caller makes `subject`.
pub(crate) fn claim<T>(
    lock: &Path,
    subject: &Path,
    look: &dyn Fn() -> Result<Option<T>>,
) -> Result<ControlFlow<T, Lock>> {
    if let Some(found) = look()? {
        return Ok(Break(found));
    }
    let lock = Lock::acquire(lock, &subject.display(), None).map_err(Error::in_depot)?;
    Ok(look()?.map_or(Continue(lock), Break))
}

/// What is left of such a fill may be only its second half.
pub(crate) fn removed_meanwhile(path: &Path) -> Error {
    Error::io("write", path, io::Error::new(io::ErrorKind::NotFound, "the space was removed during the fill"))
}

/// For what stays where it was `made`, and is published by its `list`. Returns once it is on disk, and any later
/// change would show in the times that are listed.
pub(crate) fn seal(made: &Path, list: &mut FileList, clock: &Path) -> Result<()> {
    sync(made)?;
    // The file system's own clock counts, which setting a mode reads.
    let tell_time = || {
        fs::set_permissions(clock, fs::metadata(clock).ok()?.permissions()).ok()?;
        Some(change_time(clock, &fs::metadata(clock).ok()?))
    };
    let latest = list.rows.iter().map(|row| row.changed).max().unwrap_or(0);
    let mut now = tell_time();
    for _ in 0..LONGEST_TICK {
        if now.is_none_or(|now| now > latest) {
            return Ok(());
        }
        std::thread::sleep(Duration::from_millis(1));
        now = tell_time();
    }
    // It keeps whole seconds, so these prove nothing yet.
    list.rows.iter_mut().filter(|row| Some(row.changed) >= now).for_each(|row| row.changed = 1);
    Ok(())
}

/// Puts what was `made` on disk, and then under its name, so that not even a power cut leaves half of it there.
pub(crate) fn publish(made: &Path, destination: &Path) -> Result<()> {
    flush(made).cannot("sync", destination)?;
    imp::patiently(|| fs::rename(made, destination)).cannot("write", destination).map_err(Error::in_depot)?;
    sync_name(destination)
}

fn sync(path: &Path) -> Result<()> {
    flush(path).cannot("sync", path).and_then(|()| sync_name(path))
}

/// This empties the drive's own cache too, for all that was flushed before.
pub(crate) fn sync_name(path: &Path) -> Result<()> {
    path.parent()
        .map_or(Ok(true), |parent| is_allowed(imp::sync_directory(parent)))
        .map(drop)
        .cannot("sync", path)
}

/// Hands a file or a tree to the drive.
fn flush(root: &Path) -> io::Result<()> {
    let most = if imp::SYNCS_FILE_SYSTEMS { FEW + 1 } else { usize::MAX };
    let paths: Vec<_> = walk::all(root).take(most).collect::<io::Result<_>>()?;
    let mut is_flushed = paths.len() < most;
    for found in paths.iter().rev().take(if is_flushed { most } else { 0 }) {
        if found.file_type().is_file() || found.file_type().is_dir() || found.depth() == 0 {
            is_flushed &= is_allowed(imp::flush(found.path()))?;
        }
    }
    if is_flushed { Ok(()) } else { imp::sync_file_system(root) }
}

/// `false` for what may not be opened. What has gone meanwhile needs nothing.
fn is_allowed(outcome: io::Result<()>) -> io::Result<bool> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(false),
        Err(error) if !is_absent(&error) => Err(error),
        _ => Ok(true),
    }
}
