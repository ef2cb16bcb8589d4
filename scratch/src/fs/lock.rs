//! Mutual exclusion among threads and processes, leaving no file behind.

use std::fmt::Display;
use std::fs::File;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use scratch_manifest::build_directory::is_same;

use super::file_lock::Request;
use super::{imp, lock_file, locked};
use crate::{Error, ErrorKind, Result};

/// The locks that this process holds, with the thread that took each.
static TAKEN: Mutex<Vec<(PathBuf, ThreadId, Holder)>> = Mutex::new(Vec::new());

/// A wait this long is worth a line in the log.
const NOTICEABLE: Duration = Duration::from_millis(100);

/// An exclusive lock that stays on its thread, which is how a nested attempt is recognised.
#[derive(Debug)]
pub(crate) struct Lock {
    _here: HeldHere,
    _lock: FileLock,
    _not_send: PhantomData<std::sync::MutexGuard<'static, ()>>,
}

impl Lock {
    /// Waits for the lock at `path`, which guards `subject`.
    ///
    /// `timeout` bounds the wait for one holder: the time starts again when the lock changes hands,
    /// so a busy but healthy file never fails.
    pub(crate) fn acquire(path: &Path, subject: &dyn Display, timeout: Option<Duration>) -> Result<Self> {
        let (started, mut is_logged) = (Instant::now(), false);
        let mut wait = |file: &File| {
            let opened = Instant::now();
            while !lock_file::try_lock(file, path)? {
                refuse_nesting(path, subject)?;
                let is_noticeable = timeout.is_none() || started.elapsed() >= NOTICEABLE;
                if is_noticeable && !std::mem::replace(&mut is_logged, true) {
                    log_wait(subject);
                }
                let Some(timeout) = timeout else { return lock_file::take(file, path, Request::Wait) };
                require_time_left(path, subject, opened, timeout)?;
                // No platform has a timed file lock, and a helper thread could not be stopped.
                thread::sleep(opened.elapsed().clamp(Duration::from_micros(100), Duration::from_millis(10)));
            }
            Ok(true)
        };
        let file = lock_file::obtain(path, &mut wait).map_err(|error| match error.io_error() {
            Some(_) => error.within(&format!("cannot change {subject}")),
            None => error,
        })?;
        let lock = FileLock { file, path: path.to_owned() };
        Ok(Self { _here: HeldHere::new(path), _lock: lock, _not_send: PhantomData })
    }
}

/// What a lock belongs to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Holder {
    /// The thread that took it, which would wait for ever if it asked again.
    Thread,
    /// A guard that may have moved to another thread since.
    Guard,
    /// A task, which shares its thread with others.
    Task,
}

/// Says, until it drops, that this thread took a lock.
#[derive(Debug)]
pub(crate) struct HeldHere((PathBuf, ThreadId, Holder));

impl HeldHere {
    pub(crate) fn new(path: &Path) -> Self {
        Self::by(path, Holder::Thread)
    }

    pub(crate) fn by(path: &Path, holder: Holder) -> Self {
        let note = (path.to_owned(), thread::current().id(), holder);
        locked(&TAKEN).push(note.clone());
        Self(note)
    }
}

impl Drop for HeldHere {
    fn drop(&mut self) {
        let mut taken = locked(&TAKEN);
        taken.iter().rposition(|note| *note == self.0).map(|index| taken.remove(index));
    }
}

/// An exclusive lock that may move between threads.
#[derive(Debug)]
pub(crate) struct FileLock {
    /// `None` only while it drops.
    file: Option<File>,
    path: PathBuf,
}

impl FileLock {
    /// `None` if another holds it.
    pub(crate) fn try_acquire(path: &Path) -> Result<Option<Self>> {
        let file = lock_file::obtain(path, &mut |file| lock_file::try_lock(file, path))?;
        Ok(file.map(|file| Self { file: Some(file), path: path.to_owned() }))
    }
}

#[cfg(feature = "cache")]
impl FileLock {
    /// Waits for the lock without blocking the thread.
    pub(crate) async fn acquire_async(
        path: &Path,
        subject: &Path,
        timeout: Option<Duration>,
    ) -> Result<Self> {
        let (started, subject, mut is_logged) = (Instant::now(), subject.display(), false);
        loop {
            if let Some(lock) = Self::try_acquire(path)? {
                return Ok(lock);
            } else if !std::mem::replace(&mut is_logged, true) {
                refuse_nesting(path, &subject).inspect(|()| log_wait(&subject))?;
            }
            require_time_left(path, &subject, started, timeout.unwrap_or(Duration::MAX))?;
            super::background::sleep(super::background::pause_after(started.elapsed())).await;
        }
    }

    /// Whether it still keeps others out, which it does not once its file was deleted.
    pub(crate) fn is_in_force(&self) -> bool {
        self.file.as_ref().is_some_and(|file| imp::is_linked(file, &self.path))
    }
}

impl Drop for FileLock {
    fn drop(&mut self) {
        if let Some(file) = self.file.take() {
            imp::discard_lock_file(file, &self.path);
        }
    }
}

/// What holds the lock at `path`, if this thread took it.
pub(crate) fn holder_here(path: &Path) -> Option<Holder> {
    let here = thread::current().id();
    locked(&TAKEN).iter().find(|(held, thread, _)| *thread == here && is_same(held, path)).map(|note| note.2)
}

pub(crate) fn is_held_by_this_thread(path: &Path) -> bool {
    holder_here(path) == Some(Holder::Thread)
}

pub(crate) fn count_held_here() -> usize {
    let here = thread::current().id();
    locked(&TAKEN).iter().filter(|(_, thread, holder)| (*thread, *holder) == (here, Holder::Thread)).count()
}

pub(crate) fn log_wait(subject: &dyn Display) {
    log::info!("waiting for another thread or process to release its lock on {subject}");
}

fn refuse_nesting(path: &Path, subject: &dyn Display) -> Result<()> {
    if !is_held_by_this_thread(path) {
        return Ok(());
    }
    let message = format!(
        "this thread already holds the lock on {subject}, so a nested call would wait for ever; \
         move the inner call out of the outer one"
    );
    Err(Error::new(ErrorKind::Nested, message).at(path))
}

fn require_time_left(path: &Path, subject: &dyn Display, since: Instant, timeout: Duration) -> Result<()> {
    if since.elapsed() < timeout {
        return Ok(());
    }
    let message = format!(
        "timed out after {timeout:?} waiting for the lock on {subject}: another thread or process holds {}; \
         let it finish or end it, or allow more seconds with SCRATCH_LOCK_TIMEOUT",
        path.display()
    );
    Err(Error::new(ErrorKind::LockTimeout, message).at(path))
}
