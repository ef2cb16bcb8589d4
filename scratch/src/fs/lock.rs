//! Mutual exclusion among threads and processes, leaving no file behind.

use std::cell::RefCell;
use std::fmt::Display;
use std::fs::File;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use super::{imp, lock_file, locked};
use crate::{Error, ErrorKind, Result};

thread_local! {
    static HELD: RefCell<Vec<PathBuf>> = const { RefCell::new(Vec::new()) };
}

/// A wait this long is worth a line in the log.
const NOTICEABLE: Duration = Duration::from_millis(100);

/// An exclusive lock that stays on its thread, which is how a nested attempt is recognised.
#[derive(Debug)]
pub(crate) struct Lock {
    _here: HeldHere,
    _lock: FileLock,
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
                if (timeout.is_none() || started.elapsed() >= NOTICEABLE)
                    && !std::mem::replace(&mut is_logged, true)
                {
                    log_wait(subject);
                }
                match timeout {
                    None => return lock_file::wait(file, path).map(|()| true),
                    Some(timeout) if opened.elapsed() >= timeout => return Ok(false),
                    // No platform has a timed file lock, and a helper thread could not be stopped.
                    Some(_) => thread::sleep(
                        opened.elapsed().clamp(Duration::from_micros(100), Duration::from_millis(10)),
                    ),
                }
            }
            Ok(true)
        };
        let file = lock_file::obtain(path, &mut wait).map_err(|error| match error.io_error() {
            Some(_) => error.within(&format!("cannot change {subject}")),
            None => error,
        })?;
        let file = Some(file.ok_or_else(|| timed_out(path, subject, timeout.unwrap_or_default()))?);
        Ok(Self { _here: HeldHere::new(path), _lock: FileLock { file, path: path.to_owned() } })
    }
}

/// Says, until it drops, that this thread runs the code that holds a lock.
#[derive(Debug)]
pub(crate) struct HeldHere {
    path: PathBuf,
    not_send: PhantomData<std::sync::MutexGuard<'static, ()>>,
}

impl HeldHere {
    pub(crate) fn new(path: &Path) -> Self {
        let _ = HELD.try_with(|held| held.borrow_mut().push(path.to_owned()));
        Self { path: path.to_owned(), not_send: PhantomData }
    }
}

impl Drop for HeldHere {
    fn drop(&mut self) {
        let _ = HELD.try_with(|held| {
            let mut held = held.borrow_mut();
            held.iter().rposition(|path| path.as_os_str() == self.path.as_os_str()).map(|at| held.remove(at))
        });
    }
}

/// Says, until it drops, which thread took a lock that may have moved since.
#[derive(Debug)]
pub(crate) struct TakenHere(PathBuf);

/// With whether the lock was awaited, and so belongs to a task more than to the thread.
static TAKERS: Mutex<Vec<(PathBuf, ThreadId, bool)>> = Mutex::new(Vec::new());

impl TakenHere {
    pub(crate) fn new(path: PathBuf, was_awaited: bool) -> Self {
        locked(&TAKERS).push((path.clone(), thread::current().id(), was_awaited));
        Self(path)
    }

    pub(crate) fn is_by_this_thread(path: &Path, was_awaited: bool) -> bool {
        locked(&TAKERS).contains(&(path.to_owned(), thread::current().id(), was_awaited))
    }
}

impl Drop for TakenHere {
    fn drop(&mut self) {
        locked(&TAKERS).retain(|(path, ..)| *path != self.0);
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
        if let Some(lock) = Self::try_acquire(path)? {
            return Ok(lock);
        }
        refuse_nesting(path, &subject.display())?;
        log_wait(&subject.display());
        let started = Instant::now();
        loop {
            super::pause::sleep(super::pause::after(started.elapsed())).await;
            if let Some(lock) = Self::try_acquire(path)? {
                return Ok(lock);
            }
            if let Some(timeout) = timeout.filter(|timeout| started.elapsed() >= *timeout) {
                return Err(timed_out(path, &subject.display(), timeout));
            }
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

pub(crate) fn is_held_by_this_thread(path: &Path) -> bool {
    let is_this_lock = |held: &PathBuf| {
        held == path || matches!((held.canonicalize(), path.canonicalize()), (Ok(a), Ok(b)) if a == b)
    };
    HELD.try_with(|held| held.borrow().iter().any(is_this_lock)).unwrap_or(false)
}

#[cfg(feature = "cache")]
pub(crate) fn count_held_here() -> usize {
    HELD.try_with(|held| held.borrow().len()).unwrap_or(0)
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

fn timed_out(path: &Path, subject: &dyn Display, timeout: Duration) -> Error {
    let message = format!(
        "timed out after {timeout:?} waiting for the lock on {subject}: another thread or process holds {}; \
         let it finish or end it, or allow more seconds with SCRATCH_LOCK_TIMEOUT",
        path.display()
    );
    Error::new(ErrorKind::LockTimeout, message).at(path)
}
